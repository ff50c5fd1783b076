"""The fast path: whole blocks of plain rows through a compiled parser.

It gives the careful parser's answer or none. It never judges a line, so the only thing to get right
here is when to decline.
"""

from __future__ import annotations

import re

import numpy as np

from streamuq._reading.cells import kind_of, label
from streamuq._reading.collect import Collector
from streamuq._reading.engines import Columns, parse_columns
from streamuq._reading.lines import Block, decode
from streamuq._reading.model import SPACES, Floats, Kind, Rows
from streamuq._reading.syntax import COMMENT_MARKS, TRAILING_COMMENT
from streamuq._reading.times import NUMBER_STYLE, iso_seconds

ARROW_FROM_BYTES = 1 << 20
"""Below this much input, importing Arrow takes longer than it saves."""

_SWAP_MARKS = bytes.maketrans(b",.", b".,")
_STARTS_LIKE_A_COMMENT = re.compile(rf"\n[ \t]*+[^\t-~]*+(?:{COMMENT_MARKS})".encode())
_STARTS_UNLIKE_A_NUMBER = re.compile(rb'\n[ \t"]*+[^-+.,\d]')
_TRAILING_COMMENT = re.compile(TRAILING_COMMENT.encode())


class BulkParser:
    """Parses a block in one call, or returns None."""

    def __init__(self, collector: Collector) -> None:
        self._collector = collector
        self._layout, self._selection = layout, selection = collector.layout, collector.selection
        self._numbers = list(selection.values)
        self._texts = [] if selection.by is None else [selection.by]
        self._numeric_time = False
        if selection.time is not None:
            plain = collector.options.time_format is None
            self._numeric_time = plain and layout.kinds[selection.time] == Kind.NUMBER
            (self._numbers if self._numeric_time else self._texts).append(selection.time)
        self._usable = not (
            layout.joins_timestamps
            or layout.delimiter == layout.decimal
            or not (layout.delimiter or SPACES).isascii()
            or {*self._numbers} & {*self._texts}
        )
        self._numeric_header = None
        if Kind.NUMBER in map(kind_of, layout.header):
            cells = rb"\W+".join(re.escape(cell.encode()) for cell in layout.header if cell)
            self._numeric_header = re.compile(cells, re.IGNORECASE)
        self._bytes_seen = 0

    def parse(self, block: Block) -> Rows | None:
        data, lines = block.data, range(block.first, block.end)
        if not self._usable or not data:
            return None
        self._bytes_seen += len(data)
        rows = self._attempt(data, lines)
        if rows is None and (data.startswith(b"\n") or b"\n\n" in data):
            texts = data.split(b"\n")
            filled = [line for line, text in zip(lines, texts, strict=False) if text]
            rows = self._attempt(b"\n".join([*filter(None, texts), b""]), filled)
        elif rows is None and (patched := self._with_gaps_as_nan(data)):
            rows = self._attempt(patched, lines)
        return rows

    def _with_gaps_as_nan(self, data: bytes) -> bytes | None:
        """Under --skip-missing, empty cells and R's NA may be too common to take one by one."""
        delimiter = self._layout.delimiter or SPACES
        if not self._collector.options.skip_missing or delimiter == SPACES or b'"' in data:
            return None
        mark, data = re.escape(delimiter).encode(), b"\n" + data
        if re.search(rb"\n[^0-9\n]*\n", data):  # perhaps no row at all
            return None
        return re.sub(rb"([%s\n])(?:NA)?(?=[%s\n])" % (mark, mark), rb"\1nan", data)[1:]

    def _attempt(self, data: bytes, lines: range | list[int]) -> Rows | None:
        if not data or not self._looks_plain(data):
            return None
        try:
            numbers, texts = self._columns(data)
        except ValueError:
            return None
        # Fewer rows than lines means blank lines or line breaks in cells: line numbers would slip.
        if numbers.shape[1] != len(lines):
            return None
        values = numbers[: len(self._selection.values)]
        if not np.isfinite(numbers).all():
            if not self._collector.options.skip_missing:
                return None
            if not np.isfinite(numbers[len(values) :]).all():
                return None
            values = np.where(np.isfinite(values), values, np.nan)
        return self._rows(lines, values, numbers[-1], texts)

    def _looks_plain(self, data: bytes) -> bool:
        """Rule out the odd lines that could pass for rows because their oddity is not parsed."""
        if self._numeric_header and self._numeric_header.search(data):
            return False
        if b'"' in data:
            last_line = data[data.rfind(b"\n", 0, -1) + 1 :]
            if self._layout.delimiter == SPACES or b' "' in data or last_line.count(b'"') % 2:
                return False
        if b"#" in data and _TRAILING_COMMENT.search(data):
            return False
        if 0 in self._numbers:
            return True
        labelled = self._layout.kinds[0] not in (Kind.NUMBER, Kind.TIME)
        odd_start = _STARTS_LIKE_A_COMMENT if labelled else _STARTS_UNLIKE_A_NUMBER
        return not odd_start.search(b"\n" + data)

    def _columns(self, data: bytes) -> Columns:
        width, delimiter = self._layout.width, (self._layout.delimiter or SPACES).encode()
        if data.endswith(delimiter + b"\n") and self._layout.kinds[-1] == Kind.NUMBER:
            data = data.replace(delimiter + b"\n", b"\n")
        if self._layout.decimal == ",":
            data = data.translate(_SWAP_MARKS)
        big = self._bytes_seen >= ARROW_FROM_BYTES
        return parse_columns(data, delimiter.decode(), width, self._numbers, self._texts, big=big)

    def _rows(
        self,
        lines: range | list[int],
        values: Floats,
        last_numbers: Floats,
        texts: dict[int, list[bytes]],
    ) -> Rows | None:
        time, by = self._selection.time, self._selection.by
        times = labels = None
        if by is not None:
            names = {cell: label(self._text(cell)) for cell in {*texts[by]}}
            if {"", "nan"} & {*names.values()}:  # "nan" may be a gap that was filled in
                return None
            labels = [names[cell] for cell in texts[by]]
        if time is not None:
            cells = None if self._numeric_time else texts[time]
            if (times := self._times(lines, last_numbers, cells)) is None:
                return None
        return Rows(values, lines, times, labels)

    def _times(
        self, lines: range | list[int], numbers: Floats, cells: list[bytes] | None
    ) -> Floats | None:
        collector = self._collector
        if cells is None:
            found: tuple[Floats, str] | None = numbers, NUMBER_STYLE
        else:
            plain = collector.options.time_format is None and self._layout.decimal == "."
            found = iso_seconds(cells) if plain else None
            if found is None:
                parsed = [*map(collector.time, lines, map(self._text, cells))]
                return None if None in parsed else np.array(parsed, dtype=float)
        if found is None or collector.memory.time_style not in (None, found[1]):
            return None
        collector.memory.time_style = found[1]
        return found[0]

    def _text(self, cell: bytes) -> str:
        return decode(cell.translate(_SWAP_MARKS) if self._layout.decimal == "," else cell).strip()
