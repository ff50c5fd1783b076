"""Followers of tail means. Their sums are whole numbers, and so the same in whatever order."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from streamuq._arrays import Array, Value, listed
from streamuq._batching.tracker import Ranks, WeightedRanks

Ratios = Sequence[tuple[int, int]]
_UNIT = 1074  # Every float is a whole multiple of 2 ** -1074.
_SHRINK = 2.0**-32  # Takes any weight below 1, so that its product with a level cannot overflow.


class RunningTailMean:
    """For each probability: the quantile, and the sum of the excesses over it."""

    def __init__(self, ratios: Ratios, values: Array, tracker: Ranks) -> None:
        self._ratios, self._ranks = ratios, tracker
        self._quantiles: list[float] = []
        self._excesses: list[int] = []
        for top, bottom in ratios:
            rank = -(-top * len(values) // bottom) - 1
            beyond = np.partition(values, rank)[rank:]
            self._quantiles.append(quantile := float(beyond[0]))
            self._excesses.append(_exact_sum(beyond) - len(beyond) * _exact(quantile))

    def advance(self, fresh: list[float]) -> Value:
        for value in fresh:
            self._step(value, self._ranks.add(value))
        found = zip(self._quantiles, self._excesses, self._ratios, strict=True)
        return listed([_tail_mean(q, excess, self._ranks.n << _UNIT, p) for q, excess, p in found])

    def drop(self) -> None:
        self._step(-math.inf, self._ranks.drop())

    def _step(self, value: float, gone: float | None) -> None:
        """A step moves a quantile at most to a neighbour, so it is known how many feel the move."""
        n, quantiles, excesses = self._ranks.n, self._quantiles, self._excesses
        for slot, (top, bottom) in enumerate(self._ratios):
            old, rank = quantiles[slot], -(-top * n // bottom) - 1
            if value > old:
                excesses[slot] += _exact(value) - _exact(old)
            if gone is not None and gone > old:
                excesses[slot] -= _exact(gone) - _exact(old)
            if (new := self._ranks.select(slot, rank)) != old:
                excesses[slot] -= (_exact(new) - _exact(old)) * (n - rank - (new < old))
                quantiles[slot] = new


class RunningWeightedTailMean:
    """For each probability: the quantile, and the weight and the weighted sum of what is above."""

    def __init__(self, ratios: Ratios, tracker: WeightedRanks) -> None:
        self._ratios, self._ranks = ratios, tracker
        self._tails: list[list[Any]] = []
        for slot, (top, bottom) in enumerate(ratios):
            quantile = tracker.select(slot, top / bottom)
            levels, masses = np.array(tracker.between(quantile, math.inf))
            masses *= _SHRINK
            self._tails.append([quantile, _exact_sum(masses), _exact_sum(masses * levels)])

    def advance(self, fresh: list[float], weights: list[float], length: float) -> Value:
        tracked, found = self._ranks, []
        for at, weight in enumerate(weights):
            if at:
                tracked.change(fresh[at - 1])
            before, after = tracked.lasts(weight)
            for tail in self._tails:
                if tracked.level > tail[0] and after != before:
                    _count(tail, tracked.level, before, -1)
                    _count(tail, tracked.level, after, 1)
        for slot, (tail, ratio) in enumerate(zip(self._tails, self._ratios, strict=True)):
            if (new := tracked.select(slot, ratio[0] / ratio[1])) != (old := tail[0]):
                for level, mass in zip(*tracked.between(*sorted([old, new])), strict=True):
                    _count(tail, level, mass, 1 if new < old else -1)
                tail[0] = new
            top, bottom = new.as_integer_ratio()
            excess, whole = tail[2] * bottom - tail[1] * top, _exact(length * _SHRINK) * bottom
            found.append(_tail_mean(new, max(excess, 0), whole, ratio))
        return listed(found)


def _count(tail: list[Any], level: float, mass: float, sign: int) -> None:
    tail[1] += sign * _exact(mass * _SHRINK)
    tail[2] += sign * _exact(mass * _SHRINK * level)


def _tail_mean(quantile: float, excess: int, whole: int, ratio: tuple[int, int]) -> float:
    try:
        return quantile + excess * ratio[1] / ((ratio[1] - ratio[0]) * whole)
    except OverflowError:
        return math.inf


def _exact(value: float) -> int:
    top, bottom = value.as_integer_ratio()
    return top << _UNIT + 1 - bottom.bit_length()


def _exact_sum(values: Array) -> int:
    """Mantissas are added in pieces of 18 bits, by exponent, which no float rounds."""
    fractions, exponents = np.frexp(values)
    mantissas, total = (fractions * 2.0**53).astype(np.int64), 0
    least = int(exponents.min(initial=0))
    for shift in 0, 18, 36:
        piece: Any = mantissas >> shift if shift == 36 else mantissas >> shift & (1 << 18) - 1
        sums = np.bincount(exponents - least, piece).tolist()
        total += sum(int(each) << at + shift for at, each in enumerate(sums) if each)
    scale = least - 53 + _UNIT
    return total << scale if scale >= 0 else total >> -scale
