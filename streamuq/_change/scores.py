"""Turning values of any law into scores that are about standard normal while nothing changes."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamuq._arrays import Array
from streamuq._thresholds.change import CAP, FASTEST_GROWTH, HIGHEST_SCORE

# Scores are whole multiples of 1 / UNIT, so their sums are exact however they are grouped.
UNIT = 2.0**20
LEVEL, SPREAD = 0, 1
LEAD = 3  # A score depends on this many values before its own.
Scores = NDArray[np.int64]
_KNOTS = 21  # One more than a multiple of four, so that 0 and CAP / 2 are among them.


class Table(NamedTuple):
    """The scores of some values, in units, to interpolate between."""

    values: Array
    scores: Array


def normal_scores(sample: Array) -> Table:
    """The normal quantiles of the sample's ranks out to ``CAP``, and extrapolated beyond."""
    from scipy.special import ndtr, ndtri

    ordered, count = np.sort(sample), len(sample)
    ranks = (ndtr(np.linspace(-CAP, CAP, _KNOTS)) * count).astype(int)
    knots = ordered[ranks.clip(1, count - 2)]  # A lone spike is never a knot.
    values = np.unique(knots)
    middles = (ordered.searchsorted(values) + ordered.searchsorted(values, "right")) / 2
    scores = ndtri(middles / count).clip(-CAP, CAP)
    low, high = _tail(-knots[::-1], -scores[0]), _tail(knots, scores[-1])
    return Table(
        np.concatenate([-low.values[::-1], values, high.values]),
        np.concatenate([-low.scores[::-1], scores, high.scores]) * UNIT,
    )


def _tail(knots: Array, score: float) -> Table:
    """Knots above the last one, whose gaps grow as they did: right for normal and lognormal."""
    middle, half, last = knots[_KNOTS // 2 :: _KNOTS // 4].tolist()
    if half == last:  # Ties give no scale: all that lies beyond them is extreme.
        return Table(np.array([math.nextafter(last, math.inf)]), np.array([CAP]))
    growth = min(max((last - half) / (half - middle), 1), FASTEST_GROWTH) if half > middle else 1
    steps = np.arange(1, (HIGHEST_SCORE - CAP) / (CAP / 2) + 1)
    return Table(last + (last - half) * (growth**steps).cumsum(), score + steps * CAP / 2)


class Scorer:
    """Scores each value for its level, and the step that led to it for the spread."""

    def __init__(self, sample: Array) -> None:
        self._levels, self._steps = normal_scores(sample), normal_scores(np.abs(np.diff(sample)))

    def __call__(self, values: Array) -> Array:
        """Rows ``LEVEL`` and ``SPREAD``, in units, for all values but the first."""
        steps = np.abs(values[1:] - values[:-1])
        return np.array([np.interp(values[1:], *self._levels), np.interp(steps, *self._steps)])


def without_spikes(scores: Array) -> Scores:
    """All scores but the first two, each beyond the cap only as far as the last but one went too.

    A spike makes one wild level and two wild steps, so it never gets past the cap.
    """
    earlier = scores[:, :-2]
    floor, ceiling = np.minimum(earlier, -CAP * UNIT), np.maximum(earlier, CAP * UNIT)
    return np.minimum(np.maximum(scores[:, 2:], floor), ceiling).astype(np.int64)
