"""A mergeable summary of a block's distribution, sharpest near the quantiles asked for.

A sketch keeps a few hundred of the block's values (knots) with the count of observations below and
up to each, and takes the distribution as uniform between knots. Counting both ways keeps atoms
exact. Knots are chosen by rank, so scale, offset and heavy tails do not matter.
"""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from streamuq._arrays import Array, Indices
from streamuq._thresholds.layout import END_KNOT_GAP, KNOT_GAP

ROUNDING = 1e-6  # Interpolated counts add up only to within this.

# Knots lie at these distances in rank from the least value, the greatest and, scaled, a quantile.
_FROM_END = np.exp(np.arange(0, 44, END_KNOT_GAP))
_AWAY = np.sinh(np.arange(0, 44, KNOT_GAP))
_UP: list[float] = [-math.inf, *_FROM_END.tolist()]
_DOWN = [-distance for distance in reversed(_UP)]
_AROUND: list[float] = np.concatenate([-_AWAY[:0:-1], _AWAY]).tolist()


class Sketch(NamedTuple):
    knots: Array  # Rows: value, count below it, count up to and including it.
    mean: float

    @property
    def size(self) -> int:
        return round(float(self.knots[2, -1]))


def _families(
    size: int, probabilities: tuple[float, ...]
) -> list[tuple[float, float, list[float]]]:
    """A block of ``size`` values keeps a knot at each centre + scale * distance, rounded up."""
    around = [
        (p * size, max((size * p * (1 - p)) ** 0.5, 1 / KNOT_GAP), _AROUND) for p in probabilities
    ]
    return [(0, 1, _UP), (size + 1, 1, _DOWN), *around]


@lru_cache(maxsize=256)
def _ranks(size: int, probabilities: tuple[float, ...]) -> Indices:
    """The ranks, from 1, of those knots."""
    parts = [c + scale * np.array(away) for c, scale, away in _families(size, probabilities)]
    return np.unique(np.clip(np.ceil(np.concatenate(parts)), 1, size).astype(np.intp))


class Knots:
    """Where ``sketch`` puts its knots, without the cost of listing them."""

    def __init__(self, size: int, probabilities: tuple[float, ...], distinct: int) -> None:
        self._families = _families(size, probabilities)
        counts = [
            bisect_right(away, (size - centre) / scale) - bisect_right(away, -centre / scale)
            for centre, scale, away in self._families
        ]
        # Knots around one quantile are at least a rank apart, but families may share some.
        if distinct <= sum(counts) and (
            distinct <= counts[-1] or distinct <= len(_ranks(size, probabilities))
        ):
            self._families = []  # Every value is a knot.

    def around(self, rank: int) -> tuple[int, int]:
        """The last knot at or before ``rank`` and the next one; beyond the ends, 0 and size + 1."""
        if not self._families:
            return rank, rank + 1
        low, high = 0.0, self._families[1][0]
        for centre, scale, away in self._families:
            at = bisect_right(away, (rank - centre) / scale)
            if (knot := centre + scale * away[at - 1]) > low:
                low = knot
            if (knot := centre + scale * away[at]) < high:
                high = knot
        return (min(math.ceil(low), rank), max(math.ceil(high), rank + 1)) if rank else (0, 1)


def sketch(values: Array, probabilities: tuple[float, ...]) -> Sketch:
    ordered, ranks = np.sort(values), _ranks(len(values), probabilities)
    kept = ordered[np.append(True, ordered[1:] != ordered[:-1])]
    if len(kept) > len(ranks):
        kept = np.unique(ordered[ranks - 1])
    counts = np.searchsorted(ordered, kept), np.searchsorted(ordered, kept, "right")
    middle = ordered[len(ordered) // 2]
    return Sketch(np.array([kept, *counts]), float(middle + (ordered - middle).mean()))


def merged(first: Sketch, second: Sketch, probabilities: tuple[float, ...]) -> Sketch:
    """One sketch for two blocks of equal size."""
    table = Table([first, second])
    below, upto = table.counts(np.array([[0], [1]]), table.grid)
    knots = np.array([table.grid, below.sum(axis=0), upto.sum(axis=0)])
    ranks = _ranks(2 * first.size, probabilities)
    if len(table.grid) > len(ranks):
        kept = np.append(np.searchsorted(knots[2], ranks[:-1]), len(table.grid) - 1)
        knots = knots[:, np.unique(kept)]
    return Sketch(knots, first.mean + (second.mean - first.mean) / 2)


class Table:
    """Many sketches side by side, so that any groups of them can be read at once."""

    def __init__(self, sketches: Sequence[Sketch]) -> None:
        self._values, self._below, self._upto = np.concatenate([s.knots for s in sketches], axis=1)
        self.grid: Array = np.unique(self._values)
        lengths = np.array([s.knots.shape[1] for s in sketches])
        self._ends = np.cumsum(lengths)
        self._starts, self.size = self._ends - lengths, round(self._upto[self._ends - 1].sum())
        # Complex numbers sort as pairs (sketch, value), which lets one search serve every sketch.
        self._keys = np.repeat(np.arange(len(sketches), dtype=complex), lengths)
        self._keys.imag = self._values

    def counts(self, which: Indices, x: Array | float) -> tuple[Array, Array]:
        """For each of these sketches, the count of values below ``x``, and not above it."""
        left = self._keys.searchsorted(which + 1j * x, "right") - 1
        reached = left >= self._starts[which]
        right = np.minimum(left + 1, self._ends[which] - 1)
        width, past = self._values[right] - self._values[left], x - self._values[left]
        share = np.divide(past, width, out=np.zeros(left.shape), where=reached & (width > 0))
        upto = self._upto[left] + share * (self._below[right] - self._upto[left])
        return np.where(past == 0, self._below[left], upto) * reached, upto * reached

    def counts_at(self, x: float) -> tuple[Array, Array]:
        return self.counts(np.arange(len(self._ends)), x)

    def select(self, groups: Indices, rank: int) -> Array:
        """The order statistic, from 0, of each row of sketches: bisect the grid, interpolate."""

        def totals(place: Indices) -> tuple[Array, Array]:
            below, upto = self.counts(groups, self.grid[place, None])
            return below.sum(axis=1), upto.sum(axis=1)

        wanted = rank + 1 - ROUNDING
        low, high = np.zeros(len(groups), np.intp), np.full(len(groups), len(self.grid) - 1)
        while (low < high).any():
            middle = (low + high) // 2
            enough = totals(middle)[1] >= wanted
            low, high = np.where(enough, low, middle + 1), np.where(enough, middle, high)
        before = np.maximum(high - 1, 0)
        top, bottom = totals(high)[0], totals(before)[1]
        back = np.divide(top - rank - 1, top - bottom, out=np.zeros(len(top)), where=top > rank + 1)
        result: Array = self.grid[high] - back * (self.grid[high] - self.grid[before])
        return result
