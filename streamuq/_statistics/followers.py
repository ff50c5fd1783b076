"""Followers keep an estimate up to date in O(1) or O(log n) a step, with a snapshot's very bits.

One has ``advance(fresh)``, which takes further observations and returns the estimate less its
origin. Under weighting by time it has instead ``hold(weight, level)``, which ends the present level
after so many ticks and starts another, and ``until(weight, length)``, which returns the estimate if
the present level has lasted so long. Any of them raises IndexError once it can follow no further.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from streamuq._arrays import Array, Value, listed
from streamuq._batching import ranks
from streamuq._batching.sample import Sample
from streamuq._batching.tracker import Ranks, WeightedRanks
from streamuq._checks import as_ratio

Positions = Callable[[int], tuple[list[int], list[float] | None]]
_UNIT = 1074  # Every float is a whole multiple of 2 ** -1074.


def _ends(p: Sequence[float], below: Value, above: Value) -> list[tuple[float, float]]:
    if type(below) is float:
        return [(p[0] - below, p[0] + above)]
    return [(x - b, x + a) for x, b, a in zip(p, below.tolist(), above.tolist(), strict=True)]


class RunningQuantile:
    def __init__(
        self, p: Sequence[float], positions: Positions, sample: Sample, steps: int
    ) -> None:
        self._p, self._positions = p, positions
        self._ranks = Ranks(sample.values()[0][:, 0], sample.slides, steps)
        self._lone = as_ratio(p[0]) if len(positions(1)[0]) == 1 else None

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

    def read_off(self, below: Value, above: Value) -> tuple[Value, Value]:
        lows, highs, tracked = [], [], self._ranks
        for at, pair in enumerate(_ends(self._p, below, above), 1):
            low, high = ranks.nearest(tracked.n, *pair)
            lows.append(tracked.select(-2 * at, low))
            highs.append(tracked.select(1 - 2 * at, high))
        return listed(lows), listed(highs)


class RunningWeightedQuantile:
    def __init__(self, p: Sequence[float], sample: Sample) -> None:
        values, weights = sample.values()
        assert weights is not None
        _, _, levels, held = sample.store.split(sample.start, sample.length)
        self._p, self._ranks = p, WeightedRanks(values[:, 0], weights)
        self._level, self._counted = float(levels[-1, 0]), float(held[-1])

    def hold(self, weight: float, level: float) -> None:
        self._ranks.add(self._level, weight - self._counted)
        self._level, self._counted = level, 0.0

    def until(self, weight: float, length: float) -> Value:
        self._ranks.add(self._level, weight - self._counted)
        self._counted = weight
        return listed([self._ranks.select(slot, p) for slot, p in enumerate(self._p)])

    def read_off(self, below: Value, above: Value) -> tuple[Value, Value]:
        pairs = list(enumerate(_ends(self._p, below, above), 1))
        lows = [self._ranks.select(-2 * at, low) for at, (low, _) in pairs]
        return listed(lows), listed(
            [self._ranks.select(1 - 2 * at, high) for at, (_, high) in pairs]
        )


class RunningTailMean:
    """Sums are whole numbers, and so the same in whatever order the values came."""

    def __init__(self, values: Array, top: int, bottom: int) -> None:
        self._top, self._bottom = top, bottom
        self._ranks = Ranks(values, False, 0)
        self._rank = -(-top * len(values) // bottom) - 1
        beyond = np.partition(values, self._rank)[self._rank :]
        self._quantile, self._total = float(beyond[0]), _exact_sum(beyond)

    def advance(self, fresh: list[float]) -> float:
        tracked = self._ranks
        for value in fresh:
            # The values from the quantile on, with this one in place of the least, less one more
            # place at the bottom unless the rank moves up.
            self._total += _exact(value) - _exact(self._quantile) if value > self._quantile else 0
            tracked.add(value)
            rank, self._rank = self._rank, -(-self._top * tracked.n // self._bottom) - 1
            self._quantile = tracked.select(0, self._rank)
            self._total += _exact(self._quantile) if rank == self._rank else 0
        excess = self._total - (tracked.n - self._rank) * _exact(self._quantile)
        try:
            return self._quantile + excess * self._bottom / (
                (self._bottom - self._top) * tracked.n << _UNIT
            )
        except OverflowError:
            return math.inf


def _exact(value: float) -> int:
    top, bottom = value.as_integer_ratio()
    return top << _UNIT + 1 - bottom.bit_length()


def _exact_sum(values: Array) -> int:
    """Mantissas are added in pieces of 18 bits, by exponent, which no float rounds."""
    fractions, exponents = np.frexp(values)
    mantissas, least, total = (fractions * 2.0**53).astype(np.int64), int(exponents.min()), 0
    for shift in 0, 18, 36:
        piece: Any = mantissas >> shift if shift == 36 else mantissas >> shift & (1 << 18) - 1
        sums = np.bincount(exponents - least, piece).tolist()
        total += sum(int(each) << at + shift for at, each in enumerate(sums) if each)
    scale = least - 53 + _UNIT
    return total << scale if scale >= 0 else total >> -scale
