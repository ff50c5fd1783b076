"""The fast path: whole blocks of plain rows through a compiled parser.

It gives the careful parser's answer or none. It never judges a line, so the only thing to get right
here is when to decline.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import accumulate, chain

import numpy as np

from streamuq._reading.cells.convert import Converter
from streamuq._reading.cells.kinds import SWAP_MARKS, kind_of
from streamuq._reading.model import SPACES, Batch, Column, Floats, Kind
from streamuq._reading.text.engines import parse_columns
from streamuq._reading.text.lines import Block, decode
from streamuq._reading.text.syntax import COMMENT_MARKS, TRAILING_COMMENT, OpenQuoteError, split

_PROBE_FROM_BYTES = 1 << 20
_PROBES = 32
_NO_BRACKETS = bytes.maketrans(b"()[]{}", b"      ")
_SWAP_MARKS = bytes.maketrans(b",.", b".,")
_STARTS_LIKE_A_COMMENT = rf"\n[ \t]*+[^\t-~]*+(?:{COMMENT_MARKS})".encode()
_STARTS_UNLIKE_A_NUMBER = rb'\n[ \t"]*+[^-+.,\d]'


class BulkParser:
    """Parses a block in one call, or returns None."""

    def __init__(self, converter: Converter) -> None:
        self._converter = converter
        self._layout = layout = converter.layout
        self._delimiter = layout.delimiter or SPACES
        # Between spaces, a vector without its brackets is so many more columns.
        self._flattens = self._delimiter == SPACES and bool(layout.parts) and not layout.units
        sizes = (len(layout.parts.get(name, " ")) if self._flattens else 1 for name in layout.names)
        self._starts = [0, *accumulate(sizes)]
        joins = layout.joins_timestamps or (layout.joins_words and not self._flattens)
        self._usable = not joins and self._delimiter != layout.decimal and self._delimiter.isascii()
        self._numeric_header = b""
        if Kind.NUMBER in map(kind_of, layout.header):
            cells = (re.escape(cell.encode()) for cell in layout.header if cell)
            self._numeric_header = b"(?i)" + rb"\W+".join(cells)

    def parse(self, block: Block, big: bool) -> Batch | None:
        data, lines = block.data, range(block.first, block.end)
        if not self._usable or self._converter.chosen.series:
            return None
        if batch := self._attempt(data, lines, big):
            return batch
        if data.startswith(b"\n") or b"\n\n" in data:
            texts = data.split(b"\n")
            filled = [line for line, text in zip(lines, texts, strict=False) if text]
            return self._attempt(b"\n".join([*filter(None, texts), b""]), filled, big)
        if (patched := self._with_gaps_as_nan(data)) and (
            batch := self._attempt(patched, lines, big)
        ):
            texts_changed = any(isinstance(c, list) and "nan" in c for c in batch.columns.values())
            return None if texts_changed else batch
        return None

    def _with_gaps_as_nan(self, data: bytes) -> bytes | None:
        """Under --skip-missing, empty cells and R's NA may be too common to take one by one."""
        if not self._converter.options.skip_missing or self._delimiter == SPACES or b'"' in data:
            return None
        mark, data = re.escape(self._delimiter).encode(), b"\n" + data
        if re.search(rb"\n[^0-9\n]*\n", data):  # perhaps no row at all
            return None
        return re.sub(rb"([%s\n])(?:NA)?(?=[%s\n])" % (mark, mark), rb"\1nan", data)[1:]

    def _attempt(self, data: bytes, lines: Sequence[int], big: bool) -> Batch | None:
        probed, layout = self._probed_clock(data, len(lines)), self._layout
        numbers, texts = (
            [at for at in each if at not in probed] for each in self._converter.wanted()
        )
        vectors = [at for at in numbers if layout.names[at] in layout.parts and not self._flattens]
        numbers = [at for at in numbers if at not in vectors]
        if not self._looks_plain(data, first_is_parsed=0 in numbers):
            return None
        try:
            columns = self._columns(data, numbers, texts + vectors, big)
        except ValueError:
            return None
        # Fewer rows than lines means blank lines or line breaks in cells: line numbers would slip.
        sizes = {
            len(each) if isinstance(each, list) else each.shape[-1] for each in columns.values()
        }
        return Batch(lines, columns | probed) if sizes == {len(lines)} else None

    def _probed_clock(self, data: bytes, count: int) -> dict[int, Floats]:
        """A stand-in for a clock that is only watched, if it rises at lines all over a big block.

        The probes are also spaced by doubling, so that no run is short enough to fall between them.
        """
        chosen, size = self._converter.chosen, len(data)
        if chosen.time is None or size < _PROBE_FROM_BYTES or self._converter.options.time:
            return {}
        if chosen.time in chosen.values or chosen.labels:
            return {}
        offsets = {size - 1, *range(0, size, size // _PROBES), *(size >> k for k in range(1, 16))}
        starts = sorted({data.rfind(b"\n", 0, at) + 1 for at in offsets})
        texts = (decode(data[at : data.index(b"\n", at)]) for at in starts)
        try:
            rows = [split(text, self._delimiter, False, self._layout.joins_words) for text in texts]
            times = self._converter.times.read([row[chosen.time] for row in rows])
        except (IndexError, OpenQuoteError):
            return {}
        rises = (np.diff(times) >= 0).all()
        return {chosen.time: np.linspace(times[0], times[-1], count)} if rises else {}

    def _looks_plain(self, data: bytes, *, first_is_parsed: bool) -> bool:
        """Rule out the odd lines that could pass for rows because their oddity is not parsed."""
        if self._numeric_header and re.search(self._numeric_header, data):
            return False
        if b'"' in data:
            last_line = data[data.rfind(b"\n", 0, -1) + 1 :]
            if self._delimiter == SPACES or b' "' in data or last_line.count(b'"') % 2:
                return False
        if b"#" in data and re.search(TRAILING_COMMENT.encode(), data):
            return False
        labelled = self._layout.kinds[0] not in (Kind.NUMBER, Kind.TIME)
        odd_start = _STARTS_LIKE_A_COMMENT if labelled else _STARTS_UNLIKE_A_NUMBER
        return first_is_parsed or not re.search(odd_start, b"\n" + data)

    def _columns(
        self, data: bytes, numbers: list[int], texts: list[int], big: bool
    ) -> dict[int, Column]:
        layout, starts, trailing = self._layout, self._starts, f"{self._delimiter}\n".encode()
        if data.endswith(trailing) and layout.kinds[-1] == Kind.NUMBER:
            data = data.replace(trailing, b"\n")
        data = data.translate(_SWAP_MARKS) if layout.decimal == "," else data
        data = data.translate(_NO_BRACKETS) if self._flattens else data
        spans = {at: range(starts[at], starts[at + 1]) for at in numbers}
        wanted = [*chain(*spans.values())], [starts[at] for at in texts]
        flat = parse_columns(data, self._delimiter, starts[-1], *wanted, big=big)
        columns = {at: flat[starts[at]] for at in [*numbers, *texts]}
        columns |= {at: np.array([flat[k] for k in span]) for at, span in spans.items() if span[1:]}
        if layout.decimal == ",":
            columns |= {at: [cell.translate(SWAP_MARKS) for cell in columns[at]] for at in texts}
        return columns
