"""Reading any format that stores typed columns, a batch of rows at a time."""

from __future__ import annotations

import zlib
from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import IO, Any

import numpy as np

from streamuq._reading.cells.kinds import texts
from streamuq._reading.messages import InputError
from streamuq._reading.model import SAMPLE_ROWS, Batch, Column, Finding, Layout, ReadOptions
from streamuq._reading.plan import Plan, column_names
from streamuq._reading.source import Source
from streamuq._reading.typed.arrow import ArrowTable, ParquetTable
from streamuq._reading.typed.npy import NpyTable

_SAMPLE_CELLS = 30_000
_SAMPLE_CHARACTERS = 1 << 20


@dataclass(frozen=True)
class Slab:
    """Consecutive rows, as a `Block` is consecutive lines."""

    arrays: dict[int, np.ndarray]
    first: int
    end: int

    def __len__(self) -> int:
        return max(self.end - self.first, 0)

    @property
    def data(self) -> bytes:
        """Row by row, so that a checksum does not depend on where slabs end."""
        columns = [
            np.array([zlib.crc32(cell.encode()) for cell in each]) if each.dtype == object else each
            for each in self.arrays.values()
        ]
        return np.rec.fromarrays(columns).tobytes()

    def between(self, first: int, end: int | None = None) -> Slab:
        first, end = max(first, self.first), min(end or self.end, self.end)
        rows = slice(first - self.first, max(end - self.first, 0))
        return Slab({at: array[rows] for at, array in self.arrays.items()}, first, end)


class TypedFormat:
    """It has the methods of `TextFormat`, which says what they do.

    A table has `names`, `kinds` (empty where the cells must tell), a `length` (0 if it does not
    say), and `batches(wanted)`, which gives at least those columns from the first row on.
    """

    def __init__(self, source: Source, options: ReadOptions, head: bytes, file: IO[bytes]) -> None:
        self._source, self.options = source, options
        kinds: dict[bytes, Any] = {b"\x93NUM": NpyTable, b"PAR1": ParquetTable}
        self._table = kinds.get(head[:4], ArrowTable)(file)
        self.name = self._table.title

    def sniff(self, known: Layout | None) -> Generator[None, None, Finding]:
        yield from ()
        table = self._table
        names = column_names(table.names, len(table.kinds))
        if known and names != (known.header or known.names):
            raise InputError("its columns are not those of the checkpoint; remove that to go on")
        columns: list[list[str]] = [[] for _ in names]
        size = min(max(_SAMPLE_CELLS // len(names), 3), SAMPLE_ROWS)
        for slab in self._slabs(range(len(names))):
            for at, cells in enumerate(columns):
                cells += texts(_column(slab.arrays[at][: size - len(cells)]))
            if len(columns[0]) == size or sum(map(len, chain(*columns))) > _SAMPLE_CHARACTERS:
                break
        if not columns[0]:
            raise InputError("no rows of data")
        layout = Layout([*names], [*table.kinds], header=names if table.names else [])
        return known or layout, columns, []

    def spans(self, plan: Plan) -> Iterator[Slab]:
        source, self._plan = self._source, plan
        # A checksum covers the same columns, whichever of them are still wanted.
        for slab in self._slabs(sorted({*plan.wanted(), *plan.used, *dict(plan.layout.steady)})):
            if source.stopped():
                return
            if source.size and self._table.length:
                source.bytes_read = source.size * (slab.end - 1) // self._table.length
            yield slab
        source.exhausted = True

    def parse(self, span: Slab) -> list[Batch]:
        columns = {at: _column(span.arrays[at]) for at in self._plan.wanted()}
        return [Batch(range(span.first, span.end), columns)]

    def pass_over(self, span: Slab) -> None:
        """Rows do not depend on those before them."""

    def finish(self) -> list[Batch]:
        return []

    def warnings(self) -> list[str]:
        return []

    def _slabs(self, wanted: Sequence[int]) -> Iterator[Slab]:
        """The rows within --lines."""
        first, last = 1, self.options.last_line
        for arrays in self._table.batches(wanted):
            slab = Slab(arrays, first, first + len(arrays[wanted[0]]))
            if part := slab.between(self.options.first_line, last and last + 1):
                yield part
            if (first := slab.end) > (last or first):
                return


def _column(array: np.ndarray) -> Column:
    """Numbers and typed times go as they are, and all else as text."""
    if array.dtype.kind == "S":
        array = np.char.decode(array, "utf-8", "backslashreplace")
    return [cell.strip() for cell in array.tolist()] if array.dtype.kind in "OU" else array
