"""The store that keeps the observations themselves: all of them, or the latest few.

Every store is an immutable value. ``extended`` returns the next one, so taking in data is a single
assignment that an error or Ctrl-C cannot leave half done.
"""

from __future__ import annotations

import sys
from typing import Any

import numpy as np

from streamuq import _checks
from streamuq._arrays import Array
from streamuq._batching import moments
from streamuq._batching.rows import Rows


class RawStore:
    """Like every store, it answers for stretches that start and end on multiples of ``grain``.

    ``end`` counts the observations ever stored, and ``room`` more of them bring the next fold.
    """

    __slots__ = ("_rows", "end")
    grain = 1
    room = sys.maxsize

    def __init__(self, rows: Rows, end: int = 0) -> None:
        self._rows, self.end = rows, end

    @classmethod
    def empty(cls, dim: int) -> RawStore:
        return cls(Rows(np.empty((0, dim))))

    @property
    def held(self) -> int:
        return len(self._rows.values)

    def extended(self, rows: Array, keep: int | None = None) -> RawStore:
        """With these rows too, and perhaps only the latest ``keep`` of all."""
        if keep is None:
            return RawStore(self._rows.extended(rows), self.end + len(rows))
        return RawStore(self._rows.extended(rows[-keep:]).last(keep), self.end + len(rows))

    def tally(self, start: int, length: int) -> int:
        """How many observations a stretch holds."""
        return length

    def rows(self, start: int, length: float) -> Array:
        values = self._rows.values
        first = start - self.end + len(values)
        return values[first : first + int(length)]

    def values(self, start: int, length: float) -> tuple[Array, None]:
        return self.rows(start, length), None

    def first(self, start: int) -> Array:
        row: Array = self.rows(start, 1)[0]
        return row

    def cells(self, start: int, size: int, count: int) -> Array:
        """Blocks of moments for ``count`` stretches of ``size`` observations."""
        return moments.summarise(self.rows(start, size * count), size)

    def whole(self, start: int, length: int) -> Array:
        """One block of moments for a stretch."""
        return self.cells(start, length, 1)

    def split(self, start: int, length: int) -> tuple[Array | None, float, Array, Array | None]:
        """One block for a stretch's folded part, that part's length, the rest and its weights."""
        return None, 0, self.rows(start, length), None

    def state(self) -> dict[str, Any]:
        return {"rows": self._rows.values, "end": self.end}

    def restored(self, state: dict[str, Any]) -> RawStore:
        """This (empty) store with the contents that ``state`` returned, once they are checked."""
        rows = _checks.array("rows", state["rows"], None, self._rows.values.shape[1])
        return RawStore(Rows(rows), _checks.count("end", state["end"], len(rows)))
