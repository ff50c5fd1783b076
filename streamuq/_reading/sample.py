"""Holding back the first lines of a text input until its layout can be told."""

from __future__ import annotations

import re

from streamuq._reading.jsonl import sniff_json
from streamuq._reading.lines import Block
from streamuq._reading.messages import InputError
from streamuq._reading.model import SAMPLE_ROWS, Finding, Kind, Line, ReadOptions
from streamuq._reading.sniff import NoTableError, sniff_table
from streamuq._reading.syntax import comment_text

MAX_PREAMBLE_LINES = 200_000

_SAMPLE_CHARACTERS = 128 << 10
_MAX_HELD_BYTES = 128 << 20
_FEWEST_ROWS = 3
_CONVINCING_ROWS = 20
_VALUE = re.compile(r"\d|true|false", re.IGNORECASE)


class Sample:
    """The start of the input. Its extent depends on the text alone, not on how the text came."""

    def __init__(self, options: ReadOptions) -> None:
        self.blocks: list[Block] = []
        self._options = options
        self._lines: list[Line] = []
        self._rows = self._characters = self._held_bytes = self._rows_when_tried = 0

    @property
    def full(self) -> bool:
        enough_text = self._characters >= _SAMPLE_CHARACTERS and self._rows >= _FEWEST_ROWS
        return enough_text or self._rows >= SAMPLE_ROWS

    def add(self, block: Block) -> None:
        self.blocks.append(block)
        self._held_bytes += len(block.data)
        for part in block.parts(1 + len(block.data) // _SAMPLE_CHARACTERS):
            for line in () if part.data.isspace() else part.lines():
                if line.text.strip():
                    self._lines.append(line)
                    if _VALUE.search(line.text) and comment_text(line.text) is None:
                        self._rows += 1
                        self._characters += len(line.text)
                    if self.full:
                        return
            if len(self._lines) > MAX_PREAMBLE_LINES or self._held_bytes > _MAX_HELD_BYTES:
                raise InputError(
                    f"no table starts before line {part.end:,}; give its first line with --lines"
                )

    def finding(self) -> Finding:
        """The layout, from whatever there is."""
        return sniff_json(self._lines, self._options) or sniff_table(self._lines, self._options)

    def early_finding(self) -> Finding | None:
        """The layout if a slow writer's few lines leave little doubt; a banner must not pass."""
        if self._rows < _FEWEST_ROWS or self._rows == self._rows_when_tried:
            return None
        self._rows_when_tried = self._rows
        try:
            found = self.finding()
        except InputError as error:
            if isinstance(error, NoTableError) or self._rows < 10 * _CONVINCING_ROWS:
                return None
            raise
        layout = found.layout
        settings_list = layout.delimiter == " " and layout.kinds[0] == Kind.TEXT
        plain = bool(layout.header) and not settings_list and not found.warnings
        return found if found.rows >= (_FEWEST_ROWS if plain else _CONVINCING_ROWS) else None
