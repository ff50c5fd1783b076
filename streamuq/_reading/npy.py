"""NumPy's .npy files, a block of rows at a time. Pickled objects are never loaded."""

from __future__ import annotations

import contextlib
import math
import os
import tempfile
import tokenize
import zlib
from collections.abc import Iterator
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from streamuq._reading.base import Format
from streamuq._reading.collect import SKIP_HINT
from streamuq._reading.columns import column_names
from streamuq._reading.messages import InputError, quoted
from streamuq._reading.model import BLOCK_BYTES, Floats, Kind, Layout, Rows, check_width
from streamuq._reading.source import Chunks
from streamuq._reading.times import check_order

MAGIC = b"\x93NUMPY"

_KINDS = dict.fromkeys("biuf", Kind.NUMBER) | dict.fromkeys("mM", Kind.TIME)


class ArrayFile:
    """Rows of an array on disk. Read rather than mapped, as mapped pages count as memory used."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        try:
            old = np.lib.format.read_magic(file) == (1, 0)
            read = (
                np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
            )
            shape, self._by_column, self._dtype = read(file)
        except (ValueError, TypeError, SyntaxError, tokenize.TokenError) as error:
            raise InputError(f"the .npy header is damaged ({error})") from error
        self._start = file.tell()
        fields = self._dtype.names or ()
        types = [self._dtype[name] for name in fields] or [self._dtype]
        if any(dtype.kind not in "biufmMSU" or not dtype.itemsize for dtype in types):
            raise InputError(f"the array holds {self._dtype}, and only real numbers can be read")
        if len(shape) not in ((1,) if fields else (1, 2)) or min(shape) < 1:
            raise InputError(f"the array has shape {shape}; it should be rows, or rows by columns")
        self.length, self._across = shape[0], math.prod(shape[1:])
        check_width(width := len(fields) or self._across)
        self.row_bytes = self._across * self._dtype.itemsize
        if file.seek(0, os.SEEK_END) != self._start + self.length * self.row_bytes:
            raise InputError(
                f"the file is cut short, or holds more than one array of shape {shape}"
            )
        kinds: list[str] = [_KINDS.get(dtype.kind, Kind.TEXT) for dtype in types * self._across]
        self.layout = Layout(column_names(fields, width), kinds)

    def columns(self, start: int, stop: int) -> list[NDArray[Any]]:
        count = stop - start
        if self._by_column and self._across > 1:
            return [self._read(at * self.length + start, count) for at in range(self._across)]
        items = self._read(start * self._across, count * self._across)
        return [items[name] for name in self._dtype.names or ()] or [*items.reshape(count, -1).T]

    def _read(self, item: int, count: int) -> NDArray[Any]:
        self._file.seek(self._start + item * self._dtype.itemsize)
        return np.frombuffer(self._file.read(count * self._dtype.itemsize), self._dtype)


class NpyFormat(Format):
    """A vector, a matrix of rows by columns, or a structured array with named fields."""

    def rows(self, head: bytes, chunks: Chunks) -> Iterator[Rows | None]:
        if self.source.follow:
            raise InputError("a .npy file states its length in advance, so it cannot be followed")
        with contextlib.ExitStack() as stack:
            file: IO[bytes]
            if self.source.is_file and self.source.path != "-" and not self.source.compressed:
                file = stack.enter_context(open(self.source.path, "rb"))
            else:
                # An array stored by columns can only be read with seeks.
                file = stack.enter_context(tempfile.TemporaryFile())
                for data in chunks:
                    file.write(data)
                    if not data:
                        yield None
                file.seek(0)
            if not self.source.stopped():
                yield from self._read(ArrayFile(file))

    def _read(self, array: ArrayFile) -> Iterator[Rows]:
        self.adopt(array.layout)
        resumed = self.bookmark
        start, end = (
            self.options.first_line - 1,
            min(array.length, self.options.last_line or 1 << 62),
        )
        counted = resumed.end - 1 if resumed else start
        if resumed and (counted > end or resumed.layout != array.layout):
            raise resumed.mismatch()
        while start < end:
            if self.source.stopped():
                return
            stop = min(
                start + 1 + BLOCK_BYTES // array.row_bytes, counted if start < counted else end
            )
            columns = array.columns(start, stop)
            if self.options.bookmarks:
                self.checksum = zlib.crc32(np.rec.fromarrays(columns).tobytes(), self.checksum)
            if self.source.size:
                self.source.bytes_read = self.source.size * stop // end
            if start >= counted:
                rows = self._rows(columns, start + 1)
                self.mark(stop + 1)
                yield rows
            elif resumed and stop == counted and self.checksum != resumed.checksum:
                raise resumed.mismatch()
            start = stop
        self.source.exhausted = True

    def _rows(self, columns: list[NDArray[Any]], first: int) -> Rows:
        chosen, skip = self.selection, self.options.skip_missing
        values = np.array([self._floats(columns, at, first, skip) for at in chosen.values])
        times = None if chosen.time is None else self._floats(columns, chosen.time, first, False)
        labels = None
        if chosen.by is not None:
            labels = [_label(item) for item in columns[chosen.by].tolist()]
        rows = Rows(values, range(first, first + values.shape[1]), times, labels)
        check_order(rows, self.memory.latest_times, "row")
        return rows

    def _floats(self, columns: list[NDArray[Any]], at: int, first: int, skip: bool) -> Floats:
        assert self.layout is not None
        column, name = columns[at], quoted(self.layout.names[at])
        if column.dtype.kind in "SU":
            raise InputError(f"column {name} holds text, not numbers")
        if column.dtype.kind in "mM":
            elapsed = column - np.datetime64(0, "s") if column.dtype.kind == "M" else column
            column = elapsed.astype("m8[ns]") / np.timedelta64(1, "s")
        with np.errstate(over="ignore"):
            values = column.astype(float)
        if (bad := ~np.isfinite(values)).any() and not skip:
            row = int(bad.argmax())
            hint = "" if at == self.selection.time else f"; {SKIP_HINT}"
            raise InputError(
                f"row {first + row}, column {name}: {values[row]} is not a finite number{hint}"
            )
        values[bad] = np.nan
        return values


def _label(item: object) -> str:
    if isinstance(item, bytes):
        return item.decode(errors="backslashreplace")
    return str(item).removesuffix(".0") if isinstance(item, float) else str(item)
