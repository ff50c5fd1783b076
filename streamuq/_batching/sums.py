"""The store that keeps block moments, merging neighbours as the batches grow."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from streamuq import _checks
from streamuq._arrays import Array, power_of_two_below
from streamuq._batching import moments
from streamuq._batching.rows import Rows
from streamuq._thresholds.layout import SUM_PAGE


class _Folded:
    """The blocks, which change once a page; so what is worked out from them is remembered."""

    __slots__ = ("_known", "blocks", "end", "page", "size")

    def __init__(self, blocks: Rows, size: int) -> None:
        self.blocks, self.size, self.end = blocks, size, len(blocks.values) * size
        self.page = size * max(power_of_two_below(SUM_PAGE // size), 2)
        self._known: tuple[tuple[int, int], Array] | None = None

    def whole(self, start: int, length: int) -> Array:
        known = self._known  # One attribute, since a pool on another thread may share the blocks.
        if known is None or known[0] != (start, length):
            blocks = self.blocks.values[start // self.size : (start + length) // self.size]
            self._known = known = (start, length), moments.whole(blocks)
        return known[1]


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
    def empty(cls, dim: int, size: int, outgrown: Callable[[int], int]) -> SumStore:
        """Blocks start at ``size``. From ``outgrown(size)`` on, larger ones will do."""
        return cls(_Folded(Rows(np.empty((0, 3, dim))), size), Rows(np.empty((0, dim))), outgrown)

    def extended(self, rows: Array) -> SumStore:
        folded, tail, end = self._folded, self._tail.values, self.end + len(rows)
        while (page := folded.page) + folded.end - folded.end % page <= end:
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
            return np.asarray(self._folded.blocks.values[start // self.grain, moments.ANCHOR])
        return np.asarray(self._tail.values[start - self._folded.end])

    def cells(self, start: int, size: int, count: int) -> Array:
        return moments.merge(self._blocks(start, start + size * count), size // self.grain)

    def tally(self, start: int, length: int) -> int:
        return length

    def split(self, start: int, length: int) -> tuple[Array | None, float, Array, None]:
        edge, stop = self._folded.end, start + length
        covered = max(min(edge, stop) - start, 0)
        tail = self._tail.values[max(start - edge, 0) : max(stop - edge, 0)]
        return self._folded.whole(start, covered) if covered else None, covered, tail, None

    def whole(self, start: int, length: int) -> Array:
        head, covered, tail, _ = self.split(start, length)
        blocks = [] if head is None else [head]
        blocks += [moments.summarise(tail, len(tail))] if len(tail) else []
        weights = [float(each) for each in (covered, len(tail)) if each]
        return moments.whole(np.concatenate(blocks), np.array(weights))

    def is_finite(self) -> bool:
        """Whether all that it has taken in was finite, and not so large as to overflow."""
        return math.isfinite(self._folded.blocks.values.sum() + self._tail.values.sum())

    @property
    def room(self) -> int:
        return self._folded.page - self.end % self._folded.page

    def state(self) -> dict[str, Any]:
        blocks, tail = self._folded.blocks.values, self._tail.values
        return {"blocks": blocks, "block_size": self.grain, "tail": tail}

    def restored(self, state: dict[str, Any]) -> SumStore:
        dim, size = self._tail.values.shape[1], _checks.count("block_size", state["block_size"], 1)
        blocks = _checks.array("blocks", state["blocks"], None, 3, dim, finite=False)
        folded = _Folded(Rows(blocks), size)
        tail = _checks.array("tail", state["tail"], None, dim, finite=False)
        doubled = size % self.grain == 0 and (size // self.grain).bit_count() == 1
        paged = folded.end % folded.page + len(tail) < folded.page
        _checks.agree("the blocks and the tail", doubled and paged)
        return SumStore(folded, Rows(tail), self._outgrown)
