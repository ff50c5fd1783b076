"""Turning values of any law into scores that are about standard normal while nothing changes."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamuq._arrays import Array
from streamuq._thresholds.change import CAP, FASTEST_GROWTH, HIGHEST_SCORE, LAG

# Scores are summed as whole multiples of 1 / UNIT, so sums are exact however they are grouped.
UNIT = 2.0**20
LEVEL, SPREAD, JUMP = 0, 1, 2
LEAD = LAG + 2  # A score depends on this many values before its own.
Scores = NDArray[np.int32]
_SHIFT, _CAP = 48, np.int32(CAP * UNIT)
_KNOTS = 21  # One more than a multiple of four, so that 0 and CAP / 2 are among them.


class Table(NamedTuple):
    """The scores of some values, to interpolate between."""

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
        np.concatenate([-low.scores[::-1], scores, high.scores]),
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
    """Scores each value for its level, and the step that led to it for the spread.

    Until ``drop_jumps`` it also scores the rise over the last ``LAG`` values, which is well known
    even where the level wanders slowly.

    A score is looked up by the leading 16 bits of a float, which is several times quicker than
    interpolating. They give a step, a rise, or a level's distance from the median to within 6%.
    """

    def __init__(self, sample: Array) -> None:
        self._median = np.partition(sample, len(sample) // 2)[len(sample) // 2]
        # Cells are laid in the data's own scale, so that a change of units moves none.
        self._gain = 1 / (math.frexp(steady_mean(abs(sample - self._median)))[0] or 1)
        self._tables = [_tabulated(normal_scores(row)) for row in self._rows(sample)]

    def drop_jumps(self) -> None:
        del self._tables[JUMP]

    def _rows(self, values: Array) -> Iterator[Array]:
        values = (values - self._median) * self._gain
        yield (latest := values[LAG:])
        yield abs(latest - values[LAG - 1 : -1])
        yield latest - values[:-LAG]

    def __call__(self, values: Array) -> Scores:
        """A row for each kind of score, in units, for all values but the first ``LAG``."""
        rows = zip(self._tables, self._rows(values), strict=False)
        return np.array([table.take(row.view(np.int64) >> _SHIFT) for table, row in rows])


def _tabulated(table: Table) -> Scores:
    """The score, in units, of each float that has only its leading bits."""
    scores = np.interp((np.arange(1 << 16) << _SHIFT).view(float), *table)
    # The bits of NaN are among those floats, and a slope between tiny values can overflow.
    scores = np.fmin(np.fmax(scores, table.scores[0]), table.scores[-1])
    return np.array(scores * UNIT, np.int32)


def without_spikes(scores: Scores) -> Scores:
    """All scores but the first two, each beyond the cap only as far as the last but one went too.

    A spike makes one wild level and two wild steps, so it never gets past the cap. The scores are
    changed in place, with their rows end to end, which is quicker.
    """
    flat = scores.reshape(-1)
    earlier, later = flat[:-2], flat[2:]
    floor, ceiling = np.minimum(earlier, -_CAP), np.maximum(earlier, _CAP)
    np.minimum(np.maximum(later, floor, out=floor), ceiling, out=later)
    return scores[:, 2:]


def drawn_in(values: Array) -> Array:
    """The values, with the farthest on each side drawn in: two, and one in a thousand."""
    far = min(2 + len(values) // 1000, (len(values) - 1) // 2)
    return values.clip(*np.partition(values, [far, -1 - far])[[far, -1 - far]])


def steady_mean(values: Array) -> float:
    """A mean that a lone spike does not move, and that is exact for a constant."""
    values = drawn_in(values)
    return float(values[0] + (values - values[0]).mean())
