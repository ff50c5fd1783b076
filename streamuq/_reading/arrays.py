"""Reading any format that stores typed columns, a batch of rows at a time."""

from __future__ import annotations

import contextlib
import zlib
from collections.abc import Callable, Iterator, Sequence
from typing import IO, Any, Protocol

import numpy as np
from numpy.typing import NDArray

from streamuq._reading.base import Format
from streamuq._reading.collect import Column
from streamuq._reading.columns import column_names
from streamuq._reading.meaning import understand
from streamuq._reading.messages import InputError
from streamuq._reading.model import SAMPLE_ROWS, Layout, Piece
from streamuq._reading.source import Chunks

Batch = dict[int, NDArray[Any]]
"""Columns of one length by position: numbers, times, or text."""

_SAMPLE_CELLS = 30_000


class Table(Protocol):
    """An open file of typed columns."""

    names: list[str]
    kinds: list[str]
    """Empty for a column of text, whose cells decide."""
    length: int
    """The number of rows, or 0 if the file does not say."""

    def batches(self, wanted: Sequence[int]) -> Iterator[Batch]:
        """At least the wanted columns, from the first row on."""


class ArrayFormat(Format):
    """A row counts as a line."""

    open: Callable[[IO[bytes]], Table]

    def blocks(self, head: bytes, chunks: Chunks) -> Iterator[list[Piece] | None]:
        with contextlib.ExitStack() as stack:
            file = yield from self.source.seekable(chunks, stack, idle=None)
            if not self.source.stopped():
                yield from self._read(self.open(file))

    def _read(self, table: Table) -> Iterator[list[Piece]]:
        resumed, names = self.bookmark, column_names(table.names, len(table.kinds))
        if resumed and (resumed.layout.header or resumed.layout.names) != names:
            raise resumed.mismatch()
        layout = (
            resumed.layout
            if resumed
            else Layout([*names], [*table.kinds], header=names * bool(table.names))
        )
        warnings = [] if resumed else understand(layout, self._sample(table), self.options)
        self.adopt(layout)
        for warning in warnings:
            self.warn(warning)
        chosen, counted = self.collector.selection, resumed.end if resumed else 0
        for lines, batch in self._batches(table, chosen.used, counted):
            if self.source.stopped():
                return
            if self.options.bookmarks:
                self.checksum = zlib.crc32(_fingerprint(batch), self.checksum)
            if self.source.size and table.length:
                self.source.bytes_read = self.source.size * lines[-1] // table.length
            if lines.start >= counted:
                pieces = self._parse(lines, batch)
                self.mark(lines.stop)
                yield pieces
            elif resumed and lines.stop == counted and self.checksum == resumed.checksum:
                resumed = None
            elif lines.stop == counted:
                break
        if resumed:
            raise resumed.mismatch()
        self.source.exhausted = True

    def _batches(
        self, table: Table, wanted: Sequence[int], cut: int = 0
    ) -> Iterator[tuple[range, Batch]]:
        """The rows that the user asked for, in batches of which none spans row `cut`."""
        first, end, start = self.options.first_line, (self.options.last_line or 1 << 62) + 1, 1
        for batch in table.batches(wanted):
            stop = start + len(batch[wanted[0]])
            for low, high in (first, min(cut, end)), (max(cut, first), end):
                if lines := range(max(low, start), min(high, stop)):
                    rows = slice(lines.start - start, lines.stop - start)
                    yield lines, {at: column[rows] for at, column in batch.items()}
            if (start := stop) >= end:
                return

    def _sample(self, table: Table) -> list[list[str]]:
        columns: list[list[str]] = [[] for _ in table.kinds]
        size = min(max(_SAMPLE_CELLS // len(columns), 3), SAMPLE_ROWS)
        for _, batch in self._batches(table, range(len(columns))):
            for at, cells in enumerate(columns):
                cells += _cells(batch[at][: size - len(cells)])
            if (
                len(columns[0]) == size
                or sum(len(cell) for cells in columns for cell in cells) > 1 << 20
            ):
                break
        if not columns[0]:
            raise InputError("no rows of data")
        return columns

    def _parse(self, lines: range, batch: Batch) -> list[Piece]:
        collector, chosen = self.collector, self.collector.selection
        columns: dict[int, Column] = {
            at: _cells(batch[at])
            if at in (*chosen.labels, collector.layout.phase, *collector.layout.stamp)
            or batch[at].dtype.kind in "OSU"
            else _floats(batch[at])
            for each in collector.wanted()
            for at in each
        }
        if rows := collector.at_once(lines, columns):
            return self.runs.pieces([rows])
        cells = {
            at: _cells(each) if isinstance(each, np.ndarray) else each
            for at, each in columns.items()
        }
        row = [""] * collector.layout.width
        for line, found in zip(lines, zip(*cells.values(), strict=True), strict=True):
            for at, cell in zip(cells, found, strict=True):
                row[at] = cell
            collector.add(line, row)
        return self.runs.pieces(collector.take())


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


def _fingerprint(batch: Batch) -> bytes:
    """Row by row, so that a checksum does not depend on where batches end."""
    columns = [
        np.array([zlib.crc32(cell.encode()) for cell in column])
        if column.dtype == object
        else column
        for column in batch.values()
    ]
    return np.rec.fromarrays(columns).tobytes()
