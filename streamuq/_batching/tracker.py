"""Order statistics of a sample that values join and leave one at a time."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right

import numpy as np
from sortedcontainers import SortedList

from streamuq._arrays import Array
from streamuq._batching import order


class _Near:
    """A sorted window of the values near one rank, and the count of those below it."""

    __slots__ = ("below", "high", "known", "low", "window")

    def __init__(self, values: Array, rank: int) -> None:
        # The rank takes at least this many steps to leave, which pays for building it in O(n).
        reach = len(values) // 512 + 4 * math.isqrt(len(values))
        first, last = max(rank - reach, 0), min(rank + reach, len(values) - 1)
        self.low, self.high = order.select(values, [first, last]).tolist()
        self.below, self.window = first, SortedList(np.sort(values[first : last + 1]).tolist())
        self.known: dict[int, float] = {}  # Places in the window, until it changes.


class Ranks:
    """Each ``slot`` follows a rank that moves slowly, in O(log n) a step and little memory.

    At most ``steps`` of the first values may leave: one with each that joins, if it ``slides``.
    """

    def __init__(self, values: Array, slides: bool, steps: int) -> None:
        self.n, self._values, self._slides = len(values), values, slides
        self._leaving: list[float] = values[:steps][::-1].tolist()
        self._added: list[float] = []
        self._near: dict[int, _Near] = {}

    def add(self, value: float) -> float | None:
        """Returns the value that leaves, if one does."""
        self._added.append(value)
        self.n += 1
        for near in self._near.values():
            if value <= near.low:
                near.below += 1
            elif value < near.high:
                near.window.add(value)
                near.known = {}
        return self.drop() if self._slides else None

    def drop(self) -> float:
        gone = self._leaving.pop()
        self.n -= 1
        for near in self._near.values():
            # Copies of an end value lie on both sides of the edge, and any one of them will do.
            if near.low <= gone <= near.high and gone in near.window:
                near.window.remove(gone)
                near.known = {}
            elif gone <= near.low:
                near.below -= 1
        return gone

    def select(self, slot: int, rank: int) -> float:
        """The order statistic, from 0."""
        near = self._near.get(slot)
        if near is not None and (known := near.known.get(rank - near.below)) is not None:
            return known
        if near is None or not 0 <= rank - near.below < len(near.window):
            values = np.append(self._values, self._added)[-self.n :]
            near = self._near[slot] = _Near(values, rank)
        value: float = near.window[rank - near.below]
        near.known[rank - near.below] = value
        return value


class WeightedRanks:
    """The same for levels that gain weight: each slot walks along the distinct levels.

    The last of the values is the ``level`` that still holds.
    """

    def __init__(self, values: Array, weights: Array) -> None:
        levels, masses = order.masses(values[weights > 0], weights[weights > 0])
        self._levels: list[float] = levels.tolist()
        self._masses: list[float] = masses.tolist()
        self._total = float(masses.sum())
        self._places: dict[int, list[float]] = {}  # A level, and the weight below it.
        self.change(float(values[-1]))
        earlier = weights[:-1][values[:-1] == self.level]
        self._earlier = float(earlier.cumsum()[-1]) if len(earlier) else 0.0

    def change(self, level: float) -> None:
        self.level, self._at = level, bisect_left(self._levels, level)
        self._listed = self._levels[self._at : self._at + 1] == [level]
        self._earlier = self._masses[self._at] if self._listed else 0.0

    def lasts(self, weight: float) -> tuple[float, float]:
        """The level has now held so long since the change. Returns its mass before and after."""
        if not self._listed:
            if weight <= 0:
                return 0.0, 0.0
            self._levels.insert(self._at, self.level)
            self._masses.insert(self._at, 0.0)
            self._listed = True
        before = self._masses[self._at]
        after = self._masses[self._at] = self._earlier + weight
        self._total += after - before
        for place in self._places.values():
            if self.level < place[0]:
                place[1] += after - before
        return before, after

    def between(self, low: float, high: float) -> tuple[list[float], list[float]]:
        """The levels above ``low`` and not above ``high``, and their masses."""
        span = slice(bisect_right(self._levels, low), bisect_right(self._levels, high))
        return self._levels[span], self._masses[span]

    def select(self, slot: int, share: float) -> float:
        """As ``ranks.weighted``."""
        levels, masses, wanted = self._levels, self._masses, share * (self._total * (1 - 1e-12))
        if slot not in self._places:
            totals = np.cumsum([0.0, *masses[:-1]])
            at = max(int(np.searchsorted(totals, wanted)) - 1, 0)
            self._places[slot] = [levels[at], float(totals[at])]
        level, below = self._places[slot]
        at = bisect_left(levels, level)
        while at and below >= wanted:
            at -= 1
            below -= masses[at]
        while at + 1 < len(levels) and below + masses[at] < wanted:
            below += masses[at]
            at += 1
        self._places[slot] = [levels[at], below]
        return levels[at]
