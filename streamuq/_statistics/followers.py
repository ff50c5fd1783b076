"""Followers keep an estimate up to date in O(1) or O(log n) a step, with a snapshot's very bits.

One has ``advance(fresh)``, which takes further observations and returns the estimate less its
origin. Under weighting by time that is ``advance(fresh, weights, length)``: the weights are how
long the present level and each fresh one have lasted, and ``length`` is the sum of all so far.
In a window of time, ``drop()`` lets the oldest go. A follower raises IndexError once it can
follow no further.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from streamuq._arrays import Array, Value, listed
from streamuq._batching import ranks
from streamuq._batching.tracker import WeightedRanks
from streamuq._checks import as_ratio

Positions = Callable[[int], tuple[list[int], list[float] | None]]


class Components:
    """A follower for each component of a vector."""

    def __init__(self, followers: list[Any]) -> None:
        self._followers = followers

    def advance(self, fresh: list[Any], *timed: Any) -> Value:
        each = enumerate(self._followers)
        return _woven([one.advance([row[at] for row in fresh], *timed) for at, one in each])

    def drop(self) -> None:
        for one in self._followers:
            one.drop()

    def read_off(self, below: Array, above: Array) -> tuple[Value, Value]:
        count, each = len(self._followers), enumerate(self._followers)
        ends = [one.read_off(below[at::count], above[at::count]) for at, one in each]
        return _woven([low for low, _ in ends]), _woven([high for _, high in ends])


def _woven(estimates: list[Value]) -> Array:
    return np.array(estimates).T.ravel()


class _Quantiles:
    """Slots 0, 1, ... of the tracker follow the quantiles, and negative ones an interval's ends."""

    _p: Sequence[float]
    _at_share: Callable[[int, float], float]

    def read_off(self, below: Value, above: Value) -> tuple[Value, Value]:
        select = self._at_share
        if type(below) is float:
            return select(-1, self._p[0] - below), select(-2, self._p[0] + above)
        lows, highs = [], []
        for at, (p, b, a) in enumerate(zip(self._p, below.tolist(), above.tolist(), strict=True)):
            lows.append(select(-1 - 2 * at, p - b))
            highs.append(select(-2 - 2 * at, p + a))
        return listed(lows), listed(highs)


class RunningQuantile(_Quantiles):
    def __init__(self, p: Sequence[float], positions: Positions, tracker: Any) -> None:
        self._p, self._positions, self._ranks = p, positions, tracker
        self._lone = as_ratio(p[0]) if len(positions(1)[0]) == 1 else None
        self._at_share = lambda slot, share: tracker.select(slot, ranks.nearest(tracker.n, share))

    def drop(self) -> None:
        self._ranks.drop()

    def advance(self, fresh: list[float]) -> Value:
        tracked = self._ranks
        for value in fresh:
            tracked.add(value)
        if self._lone:  # The usual case, without the lists.
            return tracked.select(0, -(-self._lone[0] * tracked.n // self._lone[1]) - 1)
        wanted, shares = self._positions(tracked.n)
        found = [tracked.select(at // 2 if shares else at, rank) for at, rank in enumerate(wanted)]
        if shares:
            pairs = zip(found[::2], found[1::2], shares, strict=True)
            found = [low + (high - low) * share for low, high, share in pairs]
        return listed(found)


class RunningWeightedQuantile(_Quantiles):
    def __init__(self, p: Sequence[float], tracker: WeightedRanks) -> None:
        self._p, self._ranks, self._at_share = p, tracker, tracker.select

    def advance(self, fresh: list[float], weights: list[float], length: float) -> Value:
        tracked = self._ranks
        tracked.lasts(weights[0])
        for at, level in enumerate(fresh, 1):
            tracked.change(level)
            tracked.lasts(weights[at])
        return listed([tracked.select(slot, p) for slot, p in enumerate(self._p)])
