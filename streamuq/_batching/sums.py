"""The store that keeps block moments, merging neighbours as the batches grow."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from streamuq._arrays import Array
from streamuq._batching import moments
from streamuq._batching.rows import Rows

PAGE = 1024


class _Folded:
    """The blocks, which change once a page; so what is worked out from them is remembered."""

    __slots__ = ("_known", "blocks", "end", "size")

    def __init__(self, blocks: Rows, size: int) -> None:
        self.blocks, self.size, self.end = blocks, size, len(blocks.values) * size
        self._known: tuple[int, Array, Array] | None = None

    def total(self, start: int) -> tuple[Array, Array]:
        """The observation at ``start``, and the sum of all differences from it."""
        known = self._known  # One attribute, since a pool on another thread may share the blocks.
        if known is None or known[0] != start:
            blocks = self.blocks.values[start // self.size :]
            first = blocks[0, moments.ANCHOR]
            with np.errstate(all="ignore"):
                total = moments.about(blocks, first).shift.sum(axis=0) * self.size
            self._known = known = start, first, total
        return known[1:]


class SumStore:
    """Blocks for the data up to the last page boundary, then the raw tail.

    Folding and merging happen at fixed positions in the stream, never because of a query or the end
    of a chunk. So the contents depend, bit for bit, on the data alone.
    """

    __slots__ = ("_folded", "_outgrown", "_tail", "end", "grain")

    def __init__(self, folded: _Folded, tail: Rows, outgrown: Callable[[int], int]) -> None:
        self._folded, self._tail, self._outgrown = folded, tail, outgrown
        self.end, self.grain = folded.end + len(tail.values), folded.size

    @classmethod
    def empty(cls, dim: int, outgrown: Callable[[int], int]) -> SumStore:
        """From ``outgrown(size)`` observations on, blocks larger than ``size`` will do."""
        return cls(_Folded(Rows(np.empty((0, 3, dim))), 1), Rows(np.empty((0, dim))), outgrown)

    def extended(self, rows: Array) -> SumStore:
        folded, tail, end = self._folded, self._tail.values, self.end + len(rows)
        while (page := max(PAGE, 2 * folded.size)) + folded.end - folded.end % page <= end:
            first = folded.end - folded.end % page + page
            stop = min(
                end // page * page, max(-(-self._outgrown(folded.size) // page) * page, first)
            )
            if len(tail) and len(rows) > 32 * page:
                stop = first  # Finish the tail's page, then read long input without a copy.
            taken = stop - folded.end - len(tail)
            data = np.concatenate([tail, rows[:taken]]) if len(tail) else rows[:taken]
            blocks, size = folded.blocks.extended(moments.summarise(data, folded.size)), folded.size
            while stop >= self._outgrown(size) and len(blocks.values) % 2 == 0:
                blocks, size = Rows(moments.merge(blocks.values, 2)), 2 * size
            folded, tail, rows = _Folded(blocks, size), np.empty((0, rows.shape[1])), rows[taken:]
        held = self._tail if folded is self._folded else Rows(tail)
        return SumStore(folded, held.extended(rows), self._outgrown)

    def _blocks(self, start: int, stop: int) -> Array:
        folded, size = self._folded, self.grain
        blocks = folded.blocks.values[start // size : stop // size]
        if stop <= folded.end:
            return blocks
        tail = self._tail.values[max(start - folded.end, 0) : stop - folded.end]
        return np.concatenate([blocks, moments.summarise(tail, size)])

    def first(self, start: int) -> Array:
        if start < self._folded.end:
            return self._folded.total(start)[0]
        row: Array = self._tail.values[start - self._folded.end]
        return row

    def cells(self, start: int, size: int, count: int) -> Array:
        return moments.merge(self._blocks(start, start + size * count), size // self.grain)

    def whole(self, start: int) -> Array:
        blocks = self._blocks(start, self._folded.end)
        tail = self._tail.values[max(start - self._folded.end, 0) :]
        weights = np.full(len(blocks), float(self.grain))
        if len(tail):
            blocks = np.concatenate([blocks, moments.summarise(tail, len(tail))])
            weights = np.append(weights, len(tail))
        return moments.whole(blocks, weights)

    def total(self, start: int, origin: Array) -> Array:
        """The sum from ``start`` on of differences from ``origin``, which is ``first(start)``.

        The tail is added one value at a time, so a caller can carry on and get the same bits.
        """
        folded = self._folded
        terms = self._tail.values[max(start - folded.end, 0) :] - origin
        if start < folded.end:
            terms = np.concatenate([folded.total(start)[1][None], terms])
        total: Array = terms.cumsum(axis=0)[-1]
        return total

    def mean(self, start: int, origin: Array) -> Array:
        return self.total(start, origin) / (self.end - start)

    @property
    def room(self) -> int:
        """How many more observations bring the next fold, at the least."""
        return PAGE - self.end % PAGE

    def state(self) -> dict[str, Any]:
        blocks, tail = self._folded.blocks.values, self._tail.values
        return {"blocks": blocks, "block_size": self.grain, "tail": tail}

    def restored(self, state: dict[str, Any]) -> SumStore:
        folded = _Folded(Rows(state["blocks"]), state["block_size"])
        return SumStore(folded, Rows(state["tail"]), self._outgrown)
