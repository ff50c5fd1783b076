"""Sums of the latest scores over windows of many lengths, held against a baseline's limits."""

from __future__ import annotations

import math
from typing import Literal, NamedTuple

import numpy as np

from streamuq._arrays import Array
from streamuq._change.baseline import Baseline, steady_mean
from streamuq._change.scores import LEAD, LEVEL, SPREAD
from streamuq._thresholds.change import LIKELY, LONGEST_PAUSE, NEAR, SHORTEST_PAUSE, WIDER

_ABOVE, _BELOW = 0, 1


class Finding(NamedTuple):
    kind: Literal["level", "spread", "stuck"]
    direction: Literal["above", "below"]
    length: int  # How many of the latest observations have changed.
    size: float


class Scan:
    """Follows a series whose latest ``values`` end before ``position``.

    The first ``LEAD`` of them are not scored, and all scores before count as 0. It remembers twice
    the longest window, to find an onset in.
    """

    def __init__(self, baseline: Baseline, values: Array, position: int) -> None:
        self.baseline = baseline
        self._reach = 2 * int(baseline.windows[-1])
        self._gains = np.array([1, -1])[:, None, None] / baseline.limits
        values = values[-self._reach - LEAD :]
        self._end = self._reach + LEAD
        self._values = np.zeros(2 * self._end + LONGEST_PAUSE)
        self._sums = np.zeros((2, len(self._values)), np.int64)
        self._values[self._reach : self._end] = values[:LEAD]
        self._position, self._scored = position - len(values) + LEAD, 0
        self.add(values[LEAD:])

    def recent(self) -> Array:
        """The latest values, from which an equal scan can be built."""
        return self._values[self._end - self._scored - LEAD : self._end].copy()

    def add(self, values: Array) -> None:
        """Score at most ``LONGEST_PAUSE`` more values."""
        first = self._end
        if first + len(values) > len(self._values):
            kept = slice(first - self._reach - LEAD, first)
            first = self._reach + LEAD
            self._values[:first] = self._values[kept]
            self._sums[:, :first] = self._sums[:, kept] - self._sums[:, kept.start, None]
        self._end = end = first + len(values)
        self._values[first:end] = values
        sums = self._sums[:, first - 1 : end]
        sums[:, 1:] = self.baseline.scores(self._values[first - LEAD : end], self._position - LEAD)
        np.add.accumulate(sums, axis=1, out=sums)
        self._position += len(values)
        self._scored = min(self._scored + len(values), self._reach)

    def _shares(self) -> Array:
        """Each sum as a share of its limit, by side, kind of score and window."""
        starts = self._sums.take(self._end - 1 - self.baseline.windows, axis=1)
        shares: Array = (self._sums[:, self._end - 1, None] - starts) * self._gains
        return shares

    def pause(self) -> int:
        """How many observations may pass before the next look, or 0 if a limit is crossed."""
        shares = self._shares()
        if (highest := np.maximum.reduce(shares, axis=None)) < NEAR:
            return LONGEST_PAUSE
        if highest > 1:
            return 0
        # A change that a window is suited to fills it to its limit in about its own length.
        left = ((1 - shares) * self.baseline.windows)[shares >= NEAR].min()
        return min(max(int(left / 2), SHORTEST_PAUSE), LONGEST_PAUSE)

    def finding(self) -> Finding:
        """What has changed, once a limit is crossed."""
        shares = self._shares().max(axis=2)
        level, spread = (self._change(row, int(shares[:, row].argmax())) for row in (LEVEL, SPREAD))
        wider = (
            shares[_ABOVE, SPREAD] > NEAR and spread.size > WIDER and not self.baseline.mostly_still
        )
        found = spread if wider or shares[:, LEVEL].max() < LIKELY else level
        values = self.recent()
        run = len(values) - 1 - int(np.flatnonzero(values != values[-1]).max(initial=0))
        if run > self.baseline.longest_run and run >= max(found.length / 2, SHORTEST_PAUSE / 2):
            return Finding("stuck", found.direction, run, 0.0)
        return found

    def _change(self, row: int, side: int) -> Finding:
        """The likeliest step in one kind of score: the stretch whose sum stands out the most."""
        values = self.recent()[LEAD - 1 :]
        scores = self.baseline.uncapped_scores(values, self._position - len(values))[row]
        standing = scores[::-1].cumsum() / np.sqrt(np.arange(1, len(values)))
        length = int(standing.argmax() if side == _ABOVE else standing.argmin()) + 1
        departures = self.baseline.departures(values[-length - 1 :], self._position - length - 1)
        direction: Literal["above", "below"] = "above" if side == _ABOVE else "below"
        if row == LEVEL:
            shift = steady_mean(departures[1:]) - self.baseline.mean
            return Finding("level", direction, length, shift)
        step, usual = steady_mean(np.abs(np.diff(departures))), self.baseline.step
        return Finding("spread", direction, length, step / usual if usual else math.inf)
