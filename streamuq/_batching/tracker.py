"""Order statistics of a sample that values join and leave one at a time."""

from __future__ import annotations

import math
from bisect import bisect_left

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

    If the sample slides, it does so for at most ``steps`` values, and not past its own length.
    """

    def __init__(self, values: Array, slides: bool, steps: int) -> None:
        self.n, self._values = len(values), values
        self._leaving: list[float] | None = values[:steps].tolist() if slides else None
        self._added: list[float] = []
        self._near: dict[int, _Near] = {}

    def add(self, value: float) -> None:
        gone = None if self._leaving is None else self._leaving[len(self._added)]
        self._added.append(value)
        self.n += gone is None
        for near in self._near.values():
            if value <= near.low:
                near.below += 1
            elif value < near.high:
                near.window.add(value)
                near.known = {}
            if gone is None or gone > near.high:
                continue
            # Copies of an end value lie on both sides of the edge, and any one of them will do.
            if gone >= near.low and gone in near.window:
                near.window.remove(gone)
                near.known = {}
            elif gone <= near.low:
                near.below -= 1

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
    """The same for levels that gain weight: each slot walks along the distinct levels."""

    def __init__(self, values: Array, weights: Array) -> None:
        levels, masses = order.masses(values, weights)
        self._levels: list[float] = levels.tolist()
        self._masses: list[float] = masses.tolist()
        self._total = float(masses.sum())
        self._places: dict[int, list[float]] = {}  # A level, and the weight below it.

    def add(self, value: float, weight: float) -> None:
        if weight <= 0:
            return
        at = bisect_left(self._levels, value)
        if self._levels[at : at + 1] != [value]:
            self._levels.insert(at, value)
            self._masses.insert(at, 0.0)
        self._masses[at] += weight
        self._total += weight
        for place in self._places.values():
            place[1] += weight * (value < place[0])

    def select(self, slot: int, share: float) -> float:
        """As ``ranks.weighted``."""
        levels, masses, wanted = self._levels, self._masses, share * (self._total * (1 - 1e-12))
        level, below = self._places.get(slot) or (levels[0], 0.0)
        at = bisect_left(levels, level)
        while at and below >= wanted:
            at -= 1
            below -= masses[at]
        while at + 1 < len(levels) and below + masses[at] < wanted:
            below += masses[at]
            at += 1
        self._places[slot] = [levels[at], below]
        return levels[at]
