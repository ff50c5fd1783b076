"""The fast path: whole blocks of plain rows through Arrow's or numpy's compiled parser.

It gives the careful parser's answer or none. It never judges a line, so the only thing to get right
here is when to decline.
"""

from __future__ import annotations

import functools
import importlib
import re
import warnings
from typing import Any

import numpy as np

from streamuq._cli.reading.cells import kind_of, label
from streamuq._cli.reading.collect import Collector
from streamuq._cli.reading.lines import Block, decode
from streamuq._cli.reading.model import SPACES, Floats, Kind, Rows
from streamuq._cli.reading.syntax import COMMENT_MARKS, TRAILING_COMMENT

ARROW_FROM_BYTES = 2 << 20
"""Below this much input, importing Arrow takes longer than it saves."""

_ARROW_BLOCK_BYTES = 1 << 19
_SWAP_MARKS = bytes.maketrans(b",.", b".,")
_STARTS_LIKE_A_COMMENT = re.compile(rf"\n[ \t]*+[^\t-~]*+(?:{COMMENT_MARKS})".encode())
_STARTS_UNLIKE_A_NUMBER = re.compile(rb'\n[ \t"]*+[^-+.,\d]')
_TRAILING_COMMENT = re.compile(TRAILING_COMMENT.encode())

Columns = tuple[Floats, dict[int, list[bytes]]]
"""The numeric columns as one array of shape (columns, rows), and the text columns by position."""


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
        if not (self._usable and block.count) or not self._looks_plain(block.data):
            return None
        self._bytes_seen += len(block.data)
        try:
            with warnings.catch_warnings(action="ignore", category=UserWarning):  # "no data"
                numbers, texts = self._columns(block.data)
        except ValueError:
            return None
        # Fewer rows than lines means blank lines or line breaks in cells: line numbers would slip.
        if numbers.shape[1] != block.count:
            return None
        values = numbers[: len(self._selection.values)]
        if not np.isfinite(numbers).all():
            if not self._collector.options.skip_missing:
                return None
            if not np.isfinite(numbers[len(values) :]).all():
                return None
            values = np.where(np.isfinite(values), values, np.nan)
        return self._rows(range(block.first, block.end), values, numbers[-1], texts)

    def _looks_plain(self, data: bytes) -> bool:
        """Rule out the odd lines that could pass for rows because their oddity is not parsed."""
        if self._numeric_header and self._numeric_header.search(data):
            return False
        if b'"' in data:
            last_line = data[data.rfind(b"\n", 0, -1) + 1 :]
            spaced = self._layout.delimiter == SPACES and self._layout.width > 1
            if spaced or b' "' in data or last_line.count(b'"') % 2:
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
        if self._bytes_seen >= ARROW_FROM_BYTES and (arrow := _arrow()):
            if delimiter == b" " and width == 1:
                return _with_arrow(arrow, data, ",", width, self._numbers, self._texts)
            if delimiter != b" " or _single_spaced(data):
                return _with_arrow(
                    arrow, data, delimiter.decode(), width, self._numbers, self._texts
                )
        return _with_numpy(data, delimiter.decode(), width, self._numbers, self._texts)

    def _rows(
        self, lines: range, values: Floats, last_numbers: Floats, texts: dict[int, list[bytes]]
    ) -> Rows | None:
        time, by = self._selection.time, self._selection.by
        times = labels = None
        if by is not None:
            names = {cell: label(self._text(cell)) for cell in {*texts[by]}}
            if not all(names.values()):
                return None
            labels = [names[cell] for cell in texts[by]]
        if self._numeric_time:
            memory = self._collector.memory
            if memory.time_style not in (None, "a number"):
                return None
            memory.time_style, times = "a number", last_numbers
        elif time is not None:
            parsed = [*map(self._collector.time, lines, map(self._text, texts[time]))]
            if None in parsed:
                return None
            times = np.array(parsed, dtype=float)
        return Rows(values, lines, times, labels)

    def _text(self, cell: bytes) -> str:
        return decode(cell.translate(_SWAP_MARKS) if self._layout.decimal == "," else cell).strip()


def _single_spaced(data: bytes) -> bool:
    """Whether one space stands between cells and nowhere else, as Arrow needs."""
    gaps = np.frombuffer(data, np.uint8) <= 32
    return not (gaps[0] or b"\t" in data or (gaps[1:] & gaps[:-1]).any())


@functools.cache
def _arrow() -> Any:
    """pyarrow with its CSV reader loaded, or None: it is optional, and only faster."""
    try:
        importlib.import_module("pyarrow.csv")
    except ImportError:
        return None
    return importlib.import_module("pyarrow")


def _with_arrow(
    arrow: Any, data: bytes, delimiter: str, width: int, numbers: list[int], texts: list[int]
) -> Columns:
    types = {str(at): arrow.float64() for at in numbers} | {str(at): arrow.binary() for at in texts}
    table = arrow.csv.read_csv(
        arrow.py_buffer(data),
        arrow.csv.ReadOptions(
            column_names=[*map(str, range(width))], block_size=_ARROW_BLOCK_BYTES
        ),
        arrow.csv.ParseOptions(delimiter=delimiter),
        arrow.csv.ConvertOptions(column_types=types, include_columns=[*types], null_values=[]),
    )
    values = np.empty((len(numbers), table.num_rows))
    for row, column in zip(values, numbers, strict=True):
        # Straight from the buffers, because to_numpy imports pandas.
        pieces = [
            np.frombuffer(chunk.buffers()[1], np.float64, len(chunk), 8 * chunk.offset)
            for chunk in table[str(column)].chunks
        ]
        np.concatenate(pieces, out=row)
    return values, {column: table[str(column)].to_pylist() for column in texts}


def _with_numpy(
    data: bytes, delimiter: str, width: int, numbers: list[int], texts: list[int]
) -> Columns:
    # Every column gets a field, as `usecols` would let rows of the wrong length through.
    types = dict.fromkeys(range(width), "U1") | dict.fromkeys(texts, "O")
    types |= dict.fromkeys(numbers, "f8")
    table = np.loadtxt(
        data.decode("ascii", "surrogateescape").split("\n"),
        dtype=[(str(column), kind) for column, kind in types.items()],
        delimiter=None if delimiter == SPACES else delimiter,
        comments=None,
        quotechar='"',
        ndmin=1,
    )
    return np.array([table[str(column)] for column in numbers]), {
        column: [cell.encode("ascii", "surrogateescape") for cell in table[str(column)]]
        for column in texts
    }
