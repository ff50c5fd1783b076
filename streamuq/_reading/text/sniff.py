"""Working out the layout of a text input from its first lines, or saying why it cannot be done."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from itertools import chain

from streamuq._reading.cells.kinds import column_kind, may_be_thousands, number
from streamuq._reading.cells.vocabulary import says_total
from streamuq._reading.messages import InputError, LineError, counted, quoted
from streamuq._reading.model import (
    NUMERIC,
    SAMPLE_ROWS,
    SPACES,
    Finding,
    Kind,
    Layout,
    Line,
    ReadOptions,
)
from streamuq._reading.plan import column_names
from streamuq._reading.text.delimiters import best_grid
from streamuq._reading.text.grid import Grid
from streamuq._reading.text.header import Header, find_header
from streamuq._reading.text.jsonl import sniff_json
from streamuq._reading.text.lines import Block
from streamuq._reading.text.names import names_in_rows
from streamuq._reading.text.shapes import SHAPES, Blocks
from streamuq._reading.text.syntax import comment_text, record_tag, trimmed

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
    shape: list[object] = []
    for title, kind in SHAPES.items():
        if found := kind.find(sample, options):
            start, names, *arguments = found
            rewrite, shape = kind(*arguments).rewrite, [title, *arguments]
            grid = Grid([(at, rewrite(at, text)) for at, text in sample if at >= start], "\t")
            break
    else:
        grid = best_grid(sample, options, warnings)
    if not grid.rows:
        raise NoTableError(_why_no_table(sample))
    header = Header(start, names, names) if shape else find_header(grid, options.header)
    width = min(max(grid.width, len(trimmed(header.names))), grid.full_width)
    rows = [row for row in grid.rows if row.number >= header.start] or grid.rows
    if tag := header.names and grid.spaced and record_tag(rows[0].cells[:1]):
        tagged = [row for row in rows if row.cells[0] == tag]
        rows = tagged if len(tagged) > 1 else rows
    columns = [*zip(*(row.cells[:width] for row in rows), strict=True)]
    words = Counter(cell for row in rows if Kind.TEXT in row.kinds for cell in row.cells)
    layout = Layout(
        names=column_names(header.names or names_in_rows(grid), width),
        kinds=[*map(column_kind, zip(*(row.kinds[:width] for row in rows), strict=True))],
        start=header.start,
        delimiter=grid.delimiter,
        decimal=options.decimal or _decimal_mark(grid, rows[0].number, warnings),
        joins_timestamps=grid.joins_timestamps,
        joins_words=grid.joins_words,
        header=[*trimmed(header.cells)],
        labels=[word for word, count in words.items() if count > 1 and says_total(word)],
        shape=shape,
    )
    if shape and kind is Blocks:  # The first cell after the heading's names the row's place.
        layout.metric = [arguments[1]]
    if grid.spaced and grid.kinds[0] == Kind.TEXT:
        layout.tags = sorted(tags) if 2 * len(tags := {*columns[0]}) <= len(rows) else []
        layout.bare_labels = 2 * sum(":" in row.text for row in rows) < len(rows)
    return layout, columns, [*warnings, *header.warnings, *_unread(grid, header)]


def _decimal_mark(grid: Grid, first: int, warnings: list[str]) -> str:
    """The mark that the numbers use. 1,234 alone says nothing."""
    marked = [(at, x) for at, x in grid.numbers if at >= first and ("." in x or "," in x)]
    if not (commas := [(at, cell) for at, cell in marked if "," in cell]):
        return "."
    telling = (cell for _, cell in marked if not may_be_thousands(cell))
    if votes := Counter("," if number(cell) is None else "." for cell in telling):
        return votes.most_common(1)[0][0]
    line, cell = commas[0]
    if grid.delimiter == ";" and len(commas) == len(marked):
        warnings.append(f"the comma in {quoted(cell)} was read as a decimal mark (see --decimal)")
        return ","
    advice = "name the decimal mark with --decimal , or --decimal ."
    raise LineError(line, f"the comma in {quoted(cell)} may mark decimals or thousands; {advice}")


def _unread(grid: Grid, header: Header) -> list[str]:
    """Lines of numbers above the header may be another table, so they are not passed in silence."""
    rows = {row.number for row in grid.rows}
    above = [line for line in grid.between(0, header.start) if line.cells != header.cells]
    if lines := [line.number for line in above if line.kinds[0] in NUMERIC or line.number in rows]:
        what = f"{counted(len(lines), 'line')} of numbers above the header"
        return [f"left out {what}, from line {lines[0]}; choose a table with --lines"]
    return []


def _why_no_table(sample: Sequence[Line]) -> str:
    if content := [(at, text) for at, text in sample if comment_text(text) is None]:
        at, text = content[:2][-1]
        return f"no rows of numbers were found; line {at} reads {quoted(text)}"
    return f"no rows of data: {'there are only comments' if sample else 'it is empty'}"
