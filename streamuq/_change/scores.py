"""Turning values of any law into scores that are about standard normal while nothing changes."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamuq._arrays import Array
from streamuq._thresholds.change import CAP, FASTEST_GROWTH, HIGHEST_SCORE, LAG, OUTERMOST, SELDOM

LEVEL, SPREAD, JUMP = 0, 1, 2
LEAD = LAG + 2  # A score depends on this many values before its own.
Scores = NDArray[np.float32]
_SHIFT = np.uint64(48)
_CELLS = np.nan_to_num((np.arange(1 << 16, dtype=np.uint64) << _SHIFT).view(float))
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
    # A long sample shows a tail that is heavier than its shoulder, as that of rare shocks is.
    rank = int(count * ndtr(-OUTERMOST))
    lowest, highest = (ordered[rank], ordered[-1 - rank]) if rank > 2 else (knots[0], knots[-1])
    low, high = _tail(-knots[::-1], -scores[0], -lowest), _tail(knots, scores[-1], highest)
    return Table(
        np.concatenate([-low.values[::-1], values, high.values]),
        np.concatenate([-low.scores[::-1], scores, high.scores]),
    )


def _tail(knots: Array, score: float, outermost: float) -> Table:
    """Knots above the last one, whose gaps grow as they did: right for normal and lognormal.

    Gaps never shrink, since a tail that looks short may only have been visited seldom.
    """
    middle, half, last = knots[_KNOTS // 2 :: _KNOTS // 4].tolist()
    inner, outer = half - middle, last - half
    seen = (float(outermost) - last) * (CAP / 2) / (OUTERMOST - CAP)  # The next gap, by that.
    growth = min(max(outer / inner, seen / outer, 1), FASTEST_GROWTH) if inner and outer else 1
    gap = max(inner, outer) if outer else last - float(knots[0])
    steps = np.arange(1, (HIGHEST_SCORE - CAP) / (CAP / 2) + 1 if gap else 0)
    values, scores = last + gap * (growth**steps).cumsum(), steps * CAP / 2
    if outer:
        return Table(values, score + scores)
    # All that lies beyond many ties is extreme.
    return Table(np.append(math.nextafter(last, math.inf), values), CAP + np.append(0, scores))


class Scorer:
    """Scores each value for its level, and the step that led to it for the spread.

    Until ``drop_jumps`` it also scores the rise over the last ``LAG`` values, which is well known
    even where the level wanders slowly.

    A rest at one of the sample's ``_stops`` tells nothing of the spread, and scores 0 for that.

    A score is looked up by the leading 16 bits of a float, which is several times quicker than
    interpolating. They give a step, a rise, or a level's distance from the median to within 6%.
    """

    def __init__(self, sample: Array) -> None:
        self._median = np.partition(sample, len(sample) // 2)[len(sample) // 2]
        # Cells are laid in the data's own scale, so that a change of units moves none.
        self._gain = 1 / (math.frexp(steady_mean(abs(sample - self._median)))[0] or 1)
        tables = [normal_scores(row) for row in self._rows(sample)]
        self._tables = [_tabulated(table) for table in tables]
        self._level, self._stops = tables[LEVEL], _stops(sample)

    def values_at(self, scores: Array) -> Array:
        """The values whose levels have these scores."""
        scaled = np.interp(scores, self._level.scores, self._level.values)
        result: Array = scaled / self._gain + self._median
        return result

    def drop_jumps(self) -> None:
        del self._tables[JUMP]

    def _rows(self, values: Array) -> Iterator[Array]:
        values = values - self._median
        values *= self._gain
        yield (latest := values[LAG:])
        yield abs(latest - values[LAG - 1 : -1])
        yield latest - values[:-LAG]

    def __call__(self, values: Array) -> Scores:
        """A row for each kind of score, for all values but the first ``LAG``."""
        scores = np.empty((len(self._tables), len(values) - LAG), np.float32)
        for out, table, row in zip(scores, self._tables, self._rows(values), strict=False):
            table.take((row.view(np.uint64) >> _SHIFT).view(np.int64), out=out, mode="clip")
        for stop in self._stops:
            there = values[LAG - 1 :] == stop
            scores[SPREAD] *= ~(there[1:] & there[:-1])
        return scores


def _stops(sample: Array) -> list[float]:
    """A floor or ceiling at which the values rest, too seldom to show how long they may."""
    drawn, rests = drawn_in(sample), sample[1:][sample[1:] == sample[:-1]]
    ends = {float(drawn.min()), float(drawn.max())}
    return [end for end in ends if end in rests and np.mean(sample == end) < SELDOM]


def _tabulated(table: Table) -> Scores:
    """The score of each float that has only its leading bits."""
    # A slope between tiny values can overflow.
    scores: Array = np.interp(_CELLS, *table).clip(table.scores[0], table.scores[-1])
    return scores.astype(np.float32)


def without_spikes(scores: Scores) -> Scores:
    """All scores but the first two, each beyond the cap only as far as an earlier one went too.

    A spike makes one wild level and two wild steps. So a level is held to the one before it and a
    step to the last but one, and a spike never gets past the cap.
    """
    earlier, later = scores[:, 1:-1].copy(), scores[:, 2:]
    earlier[SPREAD] = scores[SPREAD, :-2]
    ceiling = np.full(earlier.shape, CAP, np.float32)  # An array is quicker here than a number.
    floor = np.minimum(earlier, -ceiling)
    np.maximum(earlier, ceiling, out=ceiling)
    return np.minimum(np.maximum(later, floor, out=floor), ceiling, out=floor)


def drawn_in(values: Array) -> Array:
    """The values, with the farthest on each side drawn in: two, and one in a thousand."""
    far = min(2 + len(values) // 1000, (len(values) - 1) // 2)
    return values.clip(*np.partition(values, [far, -1 - far])[[far, -1 - far]])


def steady_mean(values: Array) -> float:
    """A mean that a lone spike does not move, and that is exact for a constant."""
    values = drawn_in(values)
    return float(values[0] + (values - values[0]).mean())
