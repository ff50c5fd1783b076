"""The store that keeps the observations themselves: all of them, or the latest few.

Every store is an immutable value. ``extended`` returns the next one, so taking in data is a single
assignment that an error or Ctrl-C cannot leave half done.
"""

from __future__ import annotations

import sys
from typing import Any, Protocol, Self

import numpy as np

from streamuq._arrays import Array
from streamuq._batching import moments
from streamuq._batching.rows import Rows


class Store(Protocol):
    @property
    def end(self) -> int:
        """How many observations have been stored."""

    @property
    def grain(self) -> int:
        """The store answers for stretches that start and end on multiples of this."""

    def extended(self, rows: Array) -> Self: ...

    def state(self) -> dict[str, Any]: ...

    def restored(self, state: dict[str, Any]) -> Self:
        """This (empty) store with the contents that ``state`` returned."""


class RawStore:
    __slots__ = ("_rows", "_window", "end")
    grain = 1
    room = sys.maxsize  # It never folds.

    def __init__(self, rows: Rows, window: int | None = None, end: int = 0) -> None:
        self._rows, self._window, self.end = rows, window, end

    @classmethod
    def empty(cls, dim: int, window: int | None) -> RawStore:
        return cls(Rows(np.empty((0, dim))), window)

    def extended(self, rows: Array) -> RawStore:
        if self._window is None:
            return RawStore(self._rows.extended(rows), None, self.end + len(rows))
        kept = self._rows.extended(rows[-self._window :]).last(self._window)
        return RawStore(kept, self._window, self.end + len(rows))

    def rows(self, start: int, length: float) -> Array:
        values = self._rows.values
        first = start - self.end + len(values)
        return values[first : first + int(length)]

    def first(self, start: int) -> Array:
        row: Array = self.rows(start, 1)[0]
        return row

    def cells(self, start: int, size: int, count: int) -> Array:
        """Blocks of moments for ``count`` stretches of ``size`` observations."""
        return moments.summarise(self.rows(start, size * count), size)

    def whole(self, start: int) -> Array:
        """One block of moments for everything from ``start`` on."""
        return self.cells(start, self.end - start, 1)

    def mean(self, start: int, origin: Array) -> Array:
        """The mean from ``start`` on, less ``origin``."""
        length = self.end - start
        result: Array = np.add.reduce(self.rows(start, length) - origin) / length
        return result

    def state(self) -> dict[str, Any]:
        return {"rows": self._rows.values, "end": self.end}

    def restored(self, state: dict[str, Any]) -> RawStore:
        return RawStore(Rows(state["rows"]), self._window, state["end"])
