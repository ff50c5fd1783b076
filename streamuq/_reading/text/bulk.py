"""The fast path: whole blocks of plain rows through a compiled parser, Arrow's or numpy's.

It gives the careful parser's answer or none. It never judges a line, so the only thing to get right
here is when to decline. Both compiled parsers round correctly.
"""

from __future__ import annotations

import contextlib
import functools
import importlib
import re
import warnings
from collections.abc import Sequence
from itertools import accumulate, compress
from typing import Any

import numpy as np

from streamuq._reading.cells.kinds import SWAP_MARKS, kind_of
from streamuq._reading.cells.times import Times
from streamuq._reading.model import SPACES, Batch, Column, Columns, Floats, Kind, Layout
from streamuq._reading.plan import Plan
from streamuq._reading.text.lines import Block, decode
from streamuq._reading.text.syntax import COMMENT_MARKS, TRAILING_COMMENT, OpenQuoteError, split

ARROW_FROM_BYTES = 1 << 20
"""Below this much input, importing Arrow takes longer than it saves."""
_ARROW_BLOCK_BYTES = 1 << 18
_PROBE_FROM_BYTES = 1 << 20
_PROBES = 32
_NO_BRACKETS = bytes.maketrans(b"()[]{}", b"      ")
_SWAP_MARKS = bytes.maketrans(b",.", b".,")
_RAW = "ascii", "surrogateescape"


class BulkParser:
    """Parses a block in one call, or declines."""

    def __init__(self, plan: Plan) -> None:
        self._plan, self._layout = plan, (layout := plan.layout)
        self._delimiter = layout.delimiter or SPACES
        self._bytes_seen = 0
        # Between spaces, a vector without its brackets is so many more columns.
        self._flattens = self._delimiter == SPACES and bool(layout.parts) and not layout.units
        sizes = (len(plan.parts(at)) if self._flattens else 1 for at in range(layout.width))
        self._starts = [0, *accumulate(sizes)]
        joins = layout.joins_timestamps or (layout.joins_words and not self._flattens)
        plain_mark = self._delimiter != layout.decimal and self._delimiter.isascii()
        self._usable = plain_mark and not (joins or plan.series)
        self._numeric = {*filter(self._is_numeric, range(layout.width))}
        self._odd_start, self._numeric_header = _odd_start(layout), _numeric_header(layout)

    def parse(self, block: Block) -> Batch | None:
        data, lines = block.data, range(block.first, block.end)
        self._bytes_seen += len(data)
        if not self._usable:
            return None
        if batch := self._attempt(data, lines):
            return batch
        if data.startswith(b"\n") or b"\n\n" in data:
            texts = data.split(b"\n")
            return self._attempt(b"\n".join([*filter(None, texts), b""]), [*compress(lines, texts)])
        # Under --skip-missing, empty cells and R's NA may be too common to take one by one.
        has_gaps = self._plan.options.skip_missing and self._delimiter != SPACES
        if has_gaps and not re.search(rb'"|\n[^0-9\n]*\n', data := b"\n" + data):
            mark = re.escape(self._delimiter).encode()
            data = re.sub(rb"([%s\n])(?:NA)?(?=[%s\n])" % (mark, mark), rb"\1nan", data)
            return self._attempt(data[1:], lines, patched=True)
        return None

    def _is_numeric(self, at: int) -> bool:
        """Whether a column can be parsed as numbers: its cells are bare, and no labels or dates."""
        plan, layout, name = self._plan, self._layout, self._layout.names[at]
        worded = *plan.labels, layout.phase, plan.time if plan.options.time_format else None
        compound = name in layout.units or (name in layout.parts and not self._flattens)
        return layout.kinds[at] == Kind.NUMBER and at not in worded and not compound

    def _attempt(self, data: bytes, lines: Sequence[int], patched: bool = False) -> Batch | None:
        probed = self._probed(data)
        times = self._rising(probed.pop(self._plan.time, None), len(lines))
        wanted = {*self._plan.wanted()} - {*probed, None if times is None else self._plan.time}
        # Only a cell that is parsed as a number shows that its line is no header or message.
        if not (parsed := wanted & self._numeric) or not self._looks_plain(data, 0 in parsed):
            return None
        spans = {at: range(*self._starts[at : at + 2]) for at in sorted(wanted)}
        try:
            flat = self._cut(data, {place: at in parsed for at in spans for place in spans[at]})
            columns = {
                at: self._checked([flat[place] for place in span], len(lines), patched)
                for at, span in spans.items()
            }
        except ValueError:
            return None
        return Batch(lines, {**columns, **probed}, times)

    def _checked(self, parts: list[Column], count: int, patched: bool) -> Column:
        """One column from its components. A ValueError leaves it to the careful parser."""
        cells = np.column_stack(parts) if parts[1:] else parts[0]
        if isinstance(cells, np.ndarray):  # A cell like 1e999 is to be cited as it was written.
            sound = self._plan.options.skip_missing or np.isfinite(cells).all()
        else:
            sound = not (patched and "nan" in cells)
            if self._layout.decimal == ",":
                cells = [cell.translate(SWAP_MARKS) for cell in cells]
        # Fewer rows than lines means blank lines or line breaks in cells: line numbers slip.
        if len(cells) != count or not sound:
            raise ValueError
        return cells

    def _probed(self, data: bytes) -> dict[Any, list[str]]:
        """The cells of the columns that are only watched, from lines all over a big block.

        The probes are also spaced by doubling, so that no run is short enough to fall between them.
        """
        watched, size = self._plan.watched(), len(data)
        if not watched or size < _PROBE_FROM_BYTES:
            return {}
        offsets = {size - 1, *range(0, size, size // _PROBES), *(size >> k for k in range(1, 16))}
        starts = sorted({data.rfind(b"\n", 0, at) + 1 for at in offsets})
        texts = (decode(data[at : data.index(b"\n", at)]) for at in starts)
        try:
            rows = [split(text, self._delimiter, False, self._flattens) for text in texts]
            return {at: [row[at] for row in rows] for at in watched}
        except (IndexError, OpenQuoteError):
            return {}

    def _rising(self, cells: list[str] | None, count: int) -> Floats | None:
        """A stand-in for a clock whose probes show no step back."""
        if cells is None:
            return None
        times = Times(self._layout, None, self._plan.state).read(cells)
        return np.linspace(times[0], times[-1], count) if (np.diff(times) >= 0).all() else None

    def _looks_plain(self, data: bytes, first_is_parsed: bool) -> bool:
        """Rule out the odd lines that could pass for rows because their oddity is not parsed."""
        if self._numeric_header and re.search(self._numeric_header, data):
            return False
        if b'"' in data:
            last_line = data[data.rfind(b"\n", 0, -1) + 1 :]
            if self._delimiter == SPACES or b' "' in data or last_line.count(b'"') % 2:
                return False
        if b"#" in data and re.search(TRAILING_COMMENT.encode(), data):
            return False
        return first_is_parsed or not re.search(self._odd_start, b"\n" + data)

    def _cut(self, data: bytes, types: dict[int, bool]) -> Columns:
        """The columns, as numbers where `types` is true. A row of another width is a ValueError."""
        mark, width = self._delimiter, self._starts[-1]
        if data.endswith(end := f"{mark}\n".encode()) and self._layout.kinds[-1] == Kind.NUMBER:
            data = data.replace(end, b"\n")
        data = data.translate(_SWAP_MARKS) if self._layout.decimal == "," else data
        data = data.translate(_NO_BRACKETS) if self._flattens else data
        if self._bytes_seen >= ARROW_FROM_BYTES and (arrow := _optional_arrow()):
            if mark == SPACES and width == 1:
                return _with_arrow(arrow, data, ",", width, types)
            if mark != SPACES or _single_spaced(data):
                return _with_arrow(arrow, data, mark, width, types)
        return _with_numpy(data, mark, width, types)


def _odd_start(layout: Layout) -> bytes:
    """How a line starts that could pass for a row, as long as its first cell is not parsed."""
    if layout.tags:
        return rf"\n(?!\s*+(?:(?:{'|'.join(map(re.escape, layout.tags))})\s|\Z))".encode()
    if layout.kinds[0] in (Kind.NUMBER, Kind.TIME):
        return rb'\n[ \t"]*+[^-+.,\d]'
    return rf"\n[ \t]*+[^\t-~]*+(?:{COMMENT_MARKS})".encode()


def _numeric_header(layout: Layout) -> bytes:
    """A pattern for the header, if it has numbers and so could pass for a row when repeated."""
    if Kind.NUMBER not in map(kind_of, layout.header):
        return b""
    return b"(?i)" + rb"\W+".join(re.escape(cell.encode()) for cell in layout.header if cell)


def _with_numpy(data: bytes, mark: str, width: int, types: dict[int, bool]) -> Columns:
    # Every column gets a field, as `usecols` would let rows of the wrong length through.
    kinds = dict.fromkeys(range(width), "U1") | {at: "f8" if types[at] else "O" for at in types}
    fields = [(str(at), kind) for at, kind in kinds.items()]
    texts, between = data.decode(*_RAW).split("\n"), None if mark == SPACES else mark
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # "contained no data"
        table = np.loadtxt(texts, fields, None, between, quotechar='"', ndmin=1)
    return {
        at: table[str(at)] if numeric else _decoded("\n".join(table[str(at)]).encode(*_RAW))
        for at, numeric in types.items()
    }


def _single_spaced(data: bytes) -> bool:
    """Whether one space stands between cells and nowhere else, as Arrow needs."""
    gaps = np.frombuffer(data, np.uint8) <= 32
    return not (gaps[0] or b"\t" in data or (gaps[1:] & gaps[:-1]).any())


@functools.cache
def _optional_arrow() -> Any:
    """For text, pyarrow is only faster."""
    with contextlib.suppress(ImportError):
        importlib.import_module("pyarrow.csv")
        return importlib.import_module("pyarrow")
    return None


def _with_arrow(arrow: Any, data: bytes, mark: str, width: int, types: dict[int, bool]) -> Columns:
    kinds = {
        str(at): arrow.float64() if numeric else arrow.binary() for at, numeric in types.items()
    }
    # Arrow fails on a line that spans whole blocks, and in version 17 its threads then hang.
    half = _ARROW_BLOCK_BYTES // 2
    short = all(data.find(b"\n", at, at + half) >= 0 for at in range(0, len(data), half))
    size, names = _ARROW_BLOCK_BYTES if short else len(data) + 1, [*map(str, range(width))]
    table = arrow.csv.read_csv(
        arrow.py_buffer(data),
        arrow.csv.ReadOptions(column_names=names, block_size=size, use_threads=short),
        arrow.csv.ParseOptions(delimiter=mark),
        arrow.csv.ConvertOptions(column_types=kinds, include_columns=[*kinds], null_values=[]),
        memory_pool=arrow.system_memory_pool(),  # Arrow's own pool holds on to what is freed.
    )
    return {
        at: arrow_floats(column) if types[at] else _decoded(b"\n".join(column.to_pylist()))
        for at, column in zip(types, table.columns, strict=True)
    }


def arrow_floats(column: Any, kind: str = "f8") -> Floats:
    """An Arrow column of 8-byte numbers, with NaN for null. `to_numpy` would import pandas."""
    parts = [np.empty(0)]
    for chunk in filter(len, getattr(column, "chunks", [column])):
        valid, data = chunk.buffers()
        parts.append(np.frombuffer(data, kind, len(chunk), 8 * chunk.offset))
        if chunk.null_count:
            bits = np.unpackbits(np.frombuffer(valid, np.uint8), bitorder="little")
            parts[-1] = np.where(bits[chunk.offset :][: len(chunk)], parts[-1], np.nan)
    return np.concatenate(parts)


def _decoded(cells: bytes) -> list[str]:
    """A line break in a cell makes the column too long, which is how it is noticed."""
    return decode(cells).split("\n")
