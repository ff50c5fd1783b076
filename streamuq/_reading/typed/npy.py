"""NumPy's .npy files, a block of rows at a time. Pickled objects are never loaded."""

from __future__ import annotations

import math
import os
import tokenize
from collections.abc import Iterator, Sequence
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from streamuq._reading.messages import InputError
from streamuq._reading.model import BLOCK_BYTES, MAX_LINE_BYTES, Kind, check_expansion, check_width

_KINDS = dict.fromkeys("biufm", Kind.NUMBER) | {"M": Kind.TIME}


class NpyTable:
    """A vector, a matrix of rows by columns, or a structured array with named fields.

    It is read rather than mapped, as mapped pages count as memory used.
    """

    title = "a NumPy array"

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
        self.length: int = shape[0]
        self._across = math.prod(shape[1:])
        check_width(len(fields) or self._across)
        self._row_bytes = self._across * self._dtype.itemsize
        check_expansion(self._row_bytes, MAX_LINE_BYTES, "row")
        if file.seek(0, os.SEEK_END) != self._start + self.length * self._row_bytes:
            raise InputError(
                f"the file is cut short, or holds more than one array of shape {shape}"
            )
        self.names = [*fields]
        self.kinds: list[str] = [_KINDS.get(dtype.kind, "") for dtype in types * self._across]

    def batches(self, wanted: Sequence[int]) -> Iterator[dict[int, NDArray[Any]]]:
        size = 1 + BLOCK_BYTES // self._row_bytes
        for start in range(0, self.length, size):
            count = min(size, self.length - start)
            if self._by_column and self._across > 1:
                columns = [
                    self._read(at * self.length + start, count) for at in range(self._across)
                ]
            else:
                items = self._read(start * self._across, count * self._across)
                columns = [items[name] for name in self.names] or [*items.reshape(count, -1).T]
            yield dict(enumerate(columns))

    def _read(self, item: int, count: int) -> NDArray[Any]:
        self._file.seek(self._start + item * self._dtype.itemsize)
        return np.frombuffer(self._file.read(count * self._dtype.itemsize), self._dtype)
