"""Working out the layout of a text input from its first lines, or saying why it cannot be done."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import chain

from streamuq._reading.messages import InputError, quoted
from streamuq._reading.model import (
    SAMPLE_ROWS,
    SPACES,
    Finding,
    Kind,
    Line,
    ReadOptions,
)
from streamuq._reading.text.jsonl import sniff_json
from streamuq._reading.text.lines import Block
from streamuq._reading.text.shapes import SHAPES
from streamuq._reading.text.syntax import comment_text
from streamuq._reading.text.table.delimiters import best_grid
from streamuq._reading.text.table.grid import Grid
from streamuq._reading.text.table.header import Header, find_header
from streamuq._reading.text.table.layout import find_layout

MAX_PREAMBLE_LINES = 200_000

_SAMPLE_CHARACTERS = 128 << 10
_MAX_HELD_BYTES = 128 << 20
_FEWEST_ROWS = 3
_CONVINCING_ROWS = 20
_VALUE = re.compile(r"\d|true|false", re.IGNORECASE)


class NoTableError(InputError):
    """No rows so far. A live input may still bring some."""


class Sample:
    """The start of the input. Its extent depends on the text alone, not on how the text came."""

    full = False
    _is_utf8 = True
    _rows = _characters = _bytes = _rows_when_tried = 0

    def __init__(self) -> None:
        self._lines: list[Line] = []

    def add(self, block: Block) -> bool:
        """Take lines from a block, and return whether the sample is full."""
        for part in block.parts(1 + len(block.data) // _SAMPLE_CHARACTERS):
            self._bytes += len(part.data)
            self._is_utf8 &= part.data.decode(errors="ignore").encode() == part.data
            for at, text in () if part.data.isspace() else part.lines():
                self._lines += [(at, text)] if text.strip() else []
                if _VALUE.search(text) and comment_text(text) is None:
                    self._rows, self._characters = self._rows + 1, self._characters + len(text)
                    long = self._characters >= _SAMPLE_CHARACTERS and self._rows >= _FEWEST_ROWS
                    if long or self._rows >= SAMPLE_ROWS:
                        self.full = True
                        return True
            if len(self._lines) > MAX_PREAMBLE_LINES or self._bytes > _MAX_HELD_BYTES:
                advice = "give its first line with --lines"
                raise InputError(f"no table starts before line {part.end:,}; {advice}")
        return False

    def finding(self, options: ReadOptions) -> Finding:
        """The layout, from whatever there is."""
        layout, columns, warnings = sniff_json(self._lines) or _sniff_table(self._lines, options)
        if not (self._is_utf8 or "".join(chain(layout.names, *columns[:100])).isascii()):
            warnings.append(
                "the text is not UTF-8, so names were read as Windows-1252 (see --encoding)"
            )
        return layout, columns, warnings

    def early_finding(self, options: ReadOptions) -> Finding | None:
        """The layout if a slow writer's few lines leave little doubt; a banner must not pass."""
        if self._rows == self._rows_when_tried:
            return None
        self._rows_when_tried = self._rows
        try:
            layout, columns, warnings = found = self.finding(options)
        except InputError as error:
            if isinstance(error, NoTableError) or self._rows < 10 * _CONVINCING_ROWS:
                return None
            raise
        settings_list = layout.delimiter == SPACES and layout.kinds[0] == Kind.TEXT
        plain = layout.header and not settings_list and not warnings
        return found if len(columns[0]) >= (_FEWEST_ROWS if plain else _CONVINCING_ROWS) else None


def _sniff_table(sample: Sequence[Line], options: ReadOptions) -> Finding:
    warnings: list[str] = []
    if shaped := _sniff_shape(sample, options):
        return shaped
    if not (grid := best_grid(sample, options, warnings)).rows:
        raise NoTableError(_why_no_table(sample))
    return find_layout(grid, find_header(grid, options.header), options.decimal, warnings)


def _sniff_shape(sample: Sequence[Line], options: ReadOptions) -> Finding | None:
    for title, shape in SHAPES.items():
        if found := shape.find(sample, options):
            start, rewrite = found.start, shape(*found.arguments).rewrite
            grid = Grid([(at, rewrite(at, text)) for at, text in sample if at >= start], "\t")
            if grid.rows:
                header = Header(start, found.names, found.names)
                layout, columns, warnings = find_layout(grid, header, options.decimal, [])
                layout.shape = [title, *found.arguments]
                layout.metric = [] if found.place is None else [found.place]
                return layout, columns, warnings
    return None


def _why_no_table(sample: Sequence[Line]) -> str:
    if content := [(at, text) for at, text in sample if comment_text(text) is None]:
        at, text = content[:2][-1]
        return f"no rows of numbers were found; line {at} reads {quoted(text)}"
    return f"no rows of data: {'there are only comments' if sample else 'it is empty'}"
