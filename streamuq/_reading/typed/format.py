"""Reading any format that stores typed columns, a batch of rows at a time."""

from __future__ import annotations

import zlib
from collections.abc import Generator, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamuq._reading.base import Format
from streamuq._reading.cells.convert import Converter
from streamuq._reading.messages import InputError
from streamuq._reading.model import SAMPLE_ROWS, Batch, Column, Finding, Layout, Mark, Rows
from streamuq._reading.series.columns import column_names
from streamuq._reading.source import Chunks
from streamuq._reading.typed.arrow import ArrowTable, ParquetTable
from streamuq._reading.typed.npy import NpyTable

_SAMPLE_CELLS = 30_000
_SAMPLE_CHARACTERS = 1 << 20


@dataclass(frozen=True)
class Slab:
    """Consecutive rows, as an array for each column in use."""

    arrays: dict[int, NDArray[Any]]
    first: int
    count: int

    @property
    def end(self) -> int:
        return self.first + self.count

    @property
    def data(self) -> bytes:
        """Row by row, so that a checksum does not depend on where slabs end."""
        columns = [
            np.array([zlib.crc32(cell.encode()) for cell in each]) if each.dtype == object else each
            for each in self.arrays.values()
        ]
        return np.rec.fromarrays(columns).tobytes()

    def between(self, first: int, end: int | None = None) -> Slab:
        rows = slice(max(first - self.first, 0), end and max(end - self.first, 0))
        arrays = {at: array[rows] for at, array in self.arrays.items()}
        return Slab(arrays, max(first, self.first), len(range(self.count)[rows]))


class TypedFormat(Format):
    """Its spans are slabs of the columns in use.

    A table has `names`, `kinds` (empty where the cells must tell), a `length` (0 if it does not
    say), and `batches(wanted)`, which gives those columns from the first row on.
    """

    _table: Any = None

    def open(self, head: bytes, chunks: Chunks, stack: ExitStack) -> Generator[None, None, None]:
        file = yield from self.source.seekable(chunks, stack)
        if not self.source.stopped():
            self._table = {b"\x93NUM": NpyTable, b"PAR1": ParquetTable}.get(head[:4], ArrowTable)(
                file
            )
            self.name = self._table.title
            self._names = column_names(self._table.names, len(self._table.kinds))

    def sniff(self) -> Generator[None, None, Finding | None]:
        yield from ()
        if not (table := self._table):
            return None
        columns: list[list[str]] = [[] for _ in table.kinds]
        size = min(max(_SAMPLE_CELLS // len(columns), 3), SAMPLE_ROWS)
        for slab in self._slabs(range(len(columns))):
            for at, cells in enumerate(columns):
                cells += _cells(slab.arrays[at][: size - len(cells)])
            if len(columns[0]) == size or sum(map(len, chain(*columns))) > _SAMPLE_CHARACTERS:
                break
        if not columns[0]:
            raise InputError("no rows of data")
        header = self._names * bool(table.names)
        return Finding(Layout([*self._names], [*table.kinds], header=header), columns)

    def adopt(self, converter: Converter) -> None:
        self._converter, layout = converter, converter.layout
        names = layout.header or column_names([], layout.width)
        if self._table and names != self._names:
            raise InputError("its columns are not those of the checkpoint; remove that to go on")

    def spans(self) -> Iterator[Slab]:
        for slab in self._slabs(self._converter.chosen.used) if self._table else ():
            if self.source.stopped():
                return
            if self.source.size and self._table.length:
                self.source.bytes_read = self.source.size * (slab.end - 1) // self._table.length
            yield slab
        self.source.exhausted = self._table is not None

    def parse(self, span: Slab) -> list[Rows | Mark]:
        """Numbers and typed times go as they are, and all else as text."""
        converter, columns = self._converter, dict[int, Column]()
        numbers, texts = converter.wanted()
        for at, are_numbers in (dict.fromkeys(numbers, True) | dict.fromkeys(texts, False)).items():
            is_time = at == converter.chosen.time and not converter.layout.stamp
            as_they_are = "biufm" * are_numbers + "mM" * is_time
            typed = span.arrays[at].dtype.kind in as_they_are and not converter.chosen.series
            columns[at] = (_floats if typed else _cells)(span.arrays[at])
        return converter.rows(Batch(range(span.first, span.end), columns))

    def _slabs(self, wanted: Sequence[int]) -> Iterator[Slab]:
        """The rows within --lines."""
        first, last = 1, self.options.last_line
        for arrays in self._table.batches(wanted):
            slab = Slab({at: arrays[at] for at in wanted}, first, len(arrays[wanted[0]]))
            if (part := slab.between(self.options.first_line, last and last + 1)).count:
                yield part
            if (first := slab.end) > (last or first):
                return


def _floats(column: NDArray[Any]) -> NDArray[np.float64]:
    """Dates and durations become seconds."""
    if column.dtype.kind in "mM":
        elapsed = column - np.datetime64(0, "s") if column.dtype.kind == "M" else column
        column = elapsed / np.timedelta64(1, "s")
    with np.errstate(over="ignore"):
        return column.astype(float, copy=False)


def _cells(column: NDArray[Any]) -> list[str]:
    """The column as a text file would have it."""
    if column.dtype.kind == "M":
        return ["" if cell == "NaT" else cell for cell in column.astype(str).tolist()]
    if column.dtype.kind == "S":
        return [cell.decode(errors="backslashreplace").strip() for cell in column.tolist()]
    if column.dtype.kind in "OUiu":
        return [str(cell).strip() for cell in column.tolist()]
    return [repr(cell).removesuffix(".0") for cell in _floats(column).tolist()]
