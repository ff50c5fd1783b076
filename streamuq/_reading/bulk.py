"""The fast path: whole blocks of plain rows through a compiled parser.

It gives the careful parser's answer or none. It never judges a line, so the only thing to get right
here is when to decline.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import accumulate, pairwise

import numpy as np

from streamuq._reading.cells import SWAP_MARKS, kind_of
from streamuq._reading.collect import Collector
from streamuq._reading.engines import Columns, parse_columns
from streamuq._reading.lines import Block, decode
from streamuq._reading.model import SPACES, Floats, Kind, Rows
from streamuq._reading.syntax import COMMENT_MARKS, TRAILING_COMMENT, OpenQuoteError, split

ARROW_FROM_BYTES = 1 << 20
"""Below this much input, importing Arrow takes longer than it saves."""

_PROBE_FROM_BYTES = 1 << 20
_PROBES = 32
_NO_BRACKETS = bytes.maketrans(b"()[]{}", b"      ")
_SWAP_MARKS = bytes.maketrans(b",.", b".,")
_STARTS_LIKE_A_COMMENT = re.compile(rf"\n[ \t]*+[^\t-~]*+(?:{COMMENT_MARKS})".encode())
_STARTS_UNLIKE_A_NUMBER = re.compile(rb'\n[ \t"]*+[^-+.,\d]')
_TRAILING_COMMENT = re.compile(TRAILING_COMMENT.encode())


class BulkParser:
    """Parses a block in one call, or returns None."""

    def __init__(self, collector: Collector) -> None:
        self._collector = collector
        self._layout = layout = collector.layout
        # Between spaces, a vector without its brackets is so many more columns.
        self._starts = [0, *accumulate(len(layout.parts.get(name, " ")) for name in layout.names)]
        spaced = layout.delimiter == SPACES
        self._flattens = spaced and bool(layout.parts) and not layout.units
        self._usable = not (
            layout.joins_timestamps
            or layout.heading
            or layout.wraps > 1
            or (layout.joins_words and not self._flattens)
            or layout.delimiter == layout.decimal
            or not (layout.delimiter or SPACES).isascii()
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

    def _attempt(self, data: bytes, lines: Sequence[int]) -> Rows | None:
        collector, clock = self._collector, self._collector.selection.time
        numbers, texts = collector.wanted()
        probed = self._probed_clock(data, len(lines))
        if probed is not None:
            numbers, texts = ([at for at in each if at != clock] for each in (numbers, texts))
        if not self._flattens:
            texts += [at for at in numbers if self._layout.names[at] in self._layout.parts]
            numbers = [at for at in numbers if at not in texts]
        if not data or not self._looks_plain(data, first_is_parsed=0 in numbers):
            return None
        try:
            columns = self._columns(data, numbers, texts)
        except ValueError:
            return None
        # Fewer rows than lines means blank lines or line breaks in cells: line numbers would slip.
        sizes = {
            len(each) if isinstance(each, list) else each.shape[-1] for each in columns.values()
        }
        if sizes != {len(lines)}:
            return None
        if clock is not None and probed is not None:
            columns[clock] = probed
        return collector.at_once(lines, columns)

    def _probed_clock(self, data: bytes, count: int) -> Floats | None:
        """A stand-in for a clock that is only watched, if it rises at lines all over a big block.

        The probes are also spaced by doubling, so that no run is short enough to fall between them.
        """
        collector, layout = self._collector, self._layout
        clock, size = collector.selection.time, len(data)
        if clock is None or size < _PROBE_FROM_BYTES or collector.options.time is not None:
            return None
        if clock in collector.selection.values or collector.selection.labels:
            return None
        offsets = {size - 1, *range(0, size, size // _PROBES), *(size >> k for k in range(1, 16))}
        starts, cells = sorted({data.rfind(b"\n", 0, at) + 1 for at in offsets}), []
        try:
            for at in starts:
                text = decode(data[at : data.index(b"\n", at)])
                cells.append(
                    split(text, layout.delimiter or SPACES, False, layout.joins_words)[clock]
                )
        except (IndexError, OpenQuoteError):
            return None
        found = collector.times.read_all(cells)
        if found is None or any(one > other for one, other in pairwise(found[0])):
            return None
        return np.linspace(found[0][0], found[0][-1], count)

    def _looks_plain(self, data: bytes, *, first_is_parsed: bool) -> bool:
        """Rule out the odd lines that could pass for rows because their oddity is not parsed."""
        if self._numeric_header and self._numeric_header.search(data):
            return False
        if b'"' in data:
            last_line = data[data.rfind(b"\n", 0, -1) + 1 :]
            if self._layout.delimiter == SPACES or b' "' in data or last_line.count(b'"') % 2:
                return False
        if b"#" in data and _TRAILING_COMMENT.search(data):
            return False
        if first_is_parsed:
            return True
        labelled = self._layout.kinds[0] not in (Kind.NUMBER, Kind.TIME)
        odd_start = _STARTS_LIKE_A_COMMENT if labelled else _STARTS_UNLIKE_A_NUMBER
        return not odd_start.search(b"\n" + data)

    def _columns(self, data: bytes, numbers: list[int], texts: list[int]) -> Columns:
        layout, delimiter = self._layout, (self._layout.delimiter or SPACES).encode()
        if data.endswith(delimiter + b"\n") and layout.kinds[-1] == Kind.NUMBER:
            data = data.replace(delimiter + b"\n", b"\n")
        if layout.decimal == ",":
            data = data.translate(_SWAP_MARKS)
        starts: Sequence[int] = range(layout.width + 1)
        if self._flattens:
            data, starts = data.translate(_NO_BRACKETS), self._starts
        spans = {at: range(starts[at], starts[at + 1]) for at in numbers}
        flat = parse_columns(
            data,
            delimiter.decode(),
            starts[-1],
            [each for span in spans.values() for each in span],
            [starts[at] for at in texts],
            big=self._bytes_seen >= ARROW_FROM_BYTES,
        )
        columns = {at: flat[starts[at]] for at in [*numbers, *texts]}
        columns |= {at: np.array([flat[k] for k in span]) for at, span in spans.items() if span[1:]}
        if layout.decimal == ",":
            columns |= {at: [cell.translate(SWAP_MARKS) for cell in columns[at]] for at in texts}
        return columns
