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
from typing import Any

import numpy as np

from streamuq._reading.cells.convert import Converter
from streamuq._reading.cells.kinds import SWAP_MARKS, kind_of
from streamuq._reading.model import SPACES, Columns, Floats, Kind, Rows
from streamuq._reading.text.lines import Block, decode
from streamuq._reading.text.syntax import COMMENT_MARKS, TRAILING_COMMENT, OpenQuoteError, split

ARROW_FROM_BYTES = 1 << 20
"""Below this much input, importing Arrow takes longer than it saves."""
_ARROW_BLOCK_BYTES = 1 << 18
_PROBE_FROM_BYTES = 1 << 20
_PROBES = 32


class BulkParser:
    """Parses a block in one call, or returns None."""

    def __init__(self, converter: Converter) -> None:
        self._converter, self._plan = converter, converter.plan
        self._layout = layout = converter.plan.layout
        self._delimiter = layout.delimiter or SPACES
        self._bytes_seen = 0
        joins = layout.joins_timestamps or (layout.joins_words and self._delimiter == SPACES)
        self._usable = not joins and self._delimiter != layout.decimal and self._delimiter.isascii()
        self._odd_start = rb'\n[ \t"]*+[^-+.,\d]'
        """How a line starts that could pass for a row, as long as its first cell is not parsed."""
        if layout.tags:
            tags = "|".join(map(re.escape, layout.tags))
            self._odd_start = rf"\n(?!\s*+(?:(?:{tags})\s|\Z))".encode()
        elif layout.kinds[0] not in (Kind.NUMBER, Kind.TIME):
            self._odd_start = rf"\n[ \t]*+[^\t-~]*+(?:{COMMENT_MARKS})".encode()
        self._numeric_header = b""
        if Kind.NUMBER in map(kind_of, layout.header):
            cells = (re.escape(cell.encode()) for cell in layout.header if cell)
            self._numeric_header = b"(?i)" + rb"\W+".join(cells)

    def parse(self, block: Block) -> list[Rows] | None:
        data, lines = block.data, range(block.first, block.end)
        self._bytes_seen += len(data)
        if not self._usable or self._plan.series:
            return None
        if columns := self._attempt(data, len(lines)):
            return self._converter.rows(lines, columns)
        if data.startswith(b"\n") or b"\n\n" in data:
            texts = data.split(b"\n")
            filled = [line for line, text in zip(lines, texts, strict=False) if text]
            columns = self._attempt(b"\n".join([*filter(None, texts), b""]), len(filled))
            return self._converter.rows(filled, columns) if columns else None
        # Under --skip-missing, empty cells and R's NA may be too common to take one by one.
        has_gaps = self._plan.options.skip_missing and self._delimiter != SPACES
        if has_gaps and not re.search(rb'"|\n[^0-9\n]*\n', data := b"\n" + data):
            mark = re.escape(self._delimiter).encode()
            data = re.sub(rb"([%s\n])(?:NA)?(?=[%s\n])" % (mark, mark), rb"\1nan", data)
            columns = self._attempt(data[1:], len(lines))
            if columns and not any(isinstance(x, list) and "nan" in x for x in columns.values()):
                return self._converter.rows(lines, columns)
        return None

    def _attempt(self, data: bytes, count: int) -> Columns | None:
        plan, layout, probed = self._plan, self._layout, self._probed_clock(data, count)
        worded = {*plan.labels, layout.phase, plan.time if plan.options.time_format else None}
        compound = layout.units.keys() | layout.parts.keys()
        types = {
            at: layout.kinds[at] == Kind.NUMBER
            and not (at in worded or layout.names[at] in compound)
            for at in plan.wanted()
            if at not in probed
        }
        # Only a cell that is parsed as a number shows that its line is no header or message.
        if not any(types.values()) or not self._looks_plain(data, types.get(0, False)):
            return None
        trailing = f"{self._delimiter}\n".encode()
        if data.endswith(trailing) and layout.kinds[-1] == Kind.NUMBER:
            data = data.replace(trailing, b"\n")
        if layout.decimal == ",":
            data = data.translate(bytes.maketrans(b",.", b".,"))
        try:
            columns = self._cut(data, types)
        except ValueError:
            return None
        for at, cells in columns.items():
            # Fewer rows than lines means blank lines or line breaks in cells: line numbers slip.
            # A cell like 1e999 is to be cited as it was written.
            sound = not types[at] or plan.options.skip_missing or np.isfinite(cells).all()
            if len(cells) != count or not sound:
                return None
            if not types[at] and layout.decimal == ",":
                columns[at] = [cell.translate(SWAP_MARKS) for cell in cells]
        return columns | probed

    def _probed_clock(self, data: bytes, count: int) -> Columns:
        """A stand-in for a clock that is only watched, if it rises at lines all over a big block.

        The probes are also spaced by doubling, so that no run is short enough to fall between them.
        """
        plan, size = self._plan, len(data)
        is_read = plan.options.time or plan.labels or plan.time in plan.values
        if plan.time is None or is_read or size < _PROBE_FROM_BYTES:
            return {}
        offsets = {size - 1, *range(0, size, size // _PROBES), *(size >> k for k in range(1, 16))}
        starts = sorted({data.rfind(b"\n", 0, at) + 1 for at in offsets})
        texts = (decode(data[at : data.index(b"\n", at)]) for at in starts)
        try:
            times = self._converter.times.read(
                [split(x, self._delimiter)[plan.time] for x in texts]
            )
        except (IndexError, OpenQuoteError):
            return {}
        rises = (np.diff(times) >= 0).all()
        return {plan.time: np.linspace(times[0], times[-1], count)} if rises else {}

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
        mark, width = self._delimiter, self._layout.width
        if self._bytes_seen >= ARROW_FROM_BYTES and (arrow := _optional_arrow()):
            if mark == SPACES and width == 1:
                return _with_arrow(arrow, data, ",", width, types)
            if mark != SPACES or _single_spaced(data):
                return _with_arrow(arrow, data, mark, width, types)
        # Every column gets a field, as `usecols` would let rows of the wrong length through.
        fields = [
            (str(at), {True: "f8", False: "O", None: "U1"}[types.get(at)]) for at in range(width)
        ]
        texts = data.decode("ascii", "surrogateescape").split("\n")
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # "contained no data"
            table = np.loadtxt(
                texts,
                fields,
                comments=None,
                delimiter=mark.strip(" ") or None,
                quotechar='"',
                ndmin=1,
            )
        return {
            at: table[str(at)]
            if numeric
            else _decoded("\n".join(table[str(at)]).encode("ascii", "surrogateescape"))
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
