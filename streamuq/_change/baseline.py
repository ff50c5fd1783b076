"""What is usual for a series: all that is learned from a calm stretch of it."""

from __future__ import annotations

import numpy as np

from streamuq._arrays import Array
from streamuq._change import noise, verdicts
from streamuq._change.cycle import Cycle, learn_cycle
from streamuq._change.inputs import Settings
from streamuq._change.lookout import Lookout
from streamuq._change.scores import LEAD, LEVEL, SPREAD, UNIT, Scorer, Scores, without_spikes
from streamuq._inference.status import Verdict
from streamuq._thresholds import change as thresholds


class Baseline:
    """Learned from ``values``, whose first was at position ``start``, and never changed.

    Attributes:
        windows: The lengths over which scores are summed.
        limits: The farthest that each sum may go, by side (above, below), kind of score and window.
        mean, step, longest_run: The usual departure, the usual distance between two in a row, and
            the longest run of equal values.
        mostly_still: Whether most values equal the one before, as with rare events.
        verdict: How far it can be trusted.
    """

    def __init__(self, values: Array, start: int, settings: Settings) -> None:
        self.values, self.start = values, start
        period, false_alarm_every = settings.period, settings.false_alarm_every
        self._period = period or 1
        self._cycle: Cycle | None = None
        departures = residuals = values
        if period:
            self._cycle, departures, residuals = learn_cycle(values, start, period)
        self._scorer = Scorer(residuals)
        scores = without_spikes(self._scorer(residuals))
        self._centre = scores.sum(axis=1, keepdims=True) // scores.shape[1]
        centred = (scores - self._centre) / UNIT
        noises = [noise.measure(row) for row in centred]
        self.windows = noise.windows_for(len(residuals))
        limits = [noise.limits(each, self.windows, false_alarm_every) for each in noises]
        self.limits = np.stack(limits, axis=1) * UNIT
        self.lookout = Lookout(residuals, self._cycle)

        steps = np.abs(np.diff(departures))
        self.mean, self.step = steady_mean(departures), steady_mean(steps)
        self.mostly_still = bool(np.count_nonzero(steps) < len(steps) / 2)
        self.longest_run = int(np.diff(np.flatnonzero(np.r_[1, np.diff(values), 1])).max())
        few_cycles = bool(period and len(values) < thresholds.FEWEST_CYCLES * period)
        self.verdict = verdicts.FEW_CYCLES if few_cycles else _judge(centred, noises)

    def lead_in(self, position: int) -> Array:
        """Calm values, of the right phases, to stand before one at ``position``."""
        end = len(self.values) - (self.start + len(self.values) - position) % self._period
        return self.values[end - LEAD : end]

    def departures(self, values: Array, position: int) -> Array:
        """The values, of which the first is at ``position``, less their cycle."""
        return self._cycle.departures(values, position) if self._cycle else values

    def scores(self, values: Array, position: int) -> Scores:
        """The centred scores of the values from ``position`` on, less the first ``LEAD``."""
        scores = without_spikes(self._scored(values, position))
        scores -= self._centre
        return scores

    def uncapped_scores(self, values: Array, position: int) -> Array:
        """The same less only the first, and as wild as they come, which marks an onset best."""
        scores = self._scored(values, position)
        scores -= self._centre
        return scores

    def _scored(self, values: Array, position: int) -> Array:
        return self._scorer(self._cycle.residuals(values, position) if self._cycle else values)


def _judge(scores: Array, noises: list[noise.Noise]) -> Verdict:
    if np.count_nonzero(scores[LEVEL] != np.median(scores[LEVEL])) <= 1:
        return verdicts.CONSTANT
    if noise.drifts(scores[LEVEL]) or noise.drifts(scores[SPREAD]):
        return verdicts.DRIFTING
    # Cells of which there are a few hundred show the slow correlation, and count a burst once.
    _, cells, _, time, skewness, _ = np.array(noises)[:, :, -4:][:, :, 0].T
    if (cells / time).min() < thresholds.FEWEST_TIMES:
        return verdicts.CORRELATED
    if (skewness**2 / cells).max() > 1 / thresholds.FEWEST_EVENTS:
        return verdicts.FEW_EVENTS
    return verdicts.WATCHING


def steady_mean(values: Array) -> float:
    """The mean, with the farthest values on each side drawn in: two, and one in a thousand."""
    far = min(2 + len(values) // 1000, (len(values) - 1) // 2)
    low, high = np.partition(values, [far, -1 - far])[[far, -1 - far]]
    return float(low + (values.clip(low, high) - low).mean())
