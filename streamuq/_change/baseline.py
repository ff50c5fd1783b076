"""What is usual for a series: all that is learned from a calm stretch of it."""

from __future__ import annotations

import numpy as np

from streamuq._arrays import Array
from streamuq._change import noise, verdicts
from streamuq._change.cycle import Cycle, find_period, learn_cycle
from streamuq._change.inputs import Settings
from streamuq._change.lookout import Lookout
from streamuq._change.scores import (
    JUMP,
    LEVEL,
    SPREAD,
    UNIT,
    Scorer,
    Scores,
    steady_mean,
    without_spikes,
)
from streamuq._inference.status import Verdict
from streamuq._thresholds import change as thresholds

_WANDERING = verdicts.CORRELATED, verdicts.DRIFTING


class Baseline:
    """Learned from ``values``, whose first was at position ``start``, and never changed.

    Attributes:
        period: That of its cycle, given or found, or else 0.
        windows: The lengths over which scores are summed.
        limits: The farthest that each sum may go, by side (above, below), kind of score and window.
        mean, step, longest_run: The usual departure, the usual distance between two in a row, and
            the longest run of equal values.
        mostly_still: Whether most values equal the one before, as with rare events.
        verdict: How far it can be trusted.
        provisional: Whether it only serves to catch gross changes while a better one is awaited.
    """

    def __init__(self, values: Array, start: int, settings: Settings) -> None:
        self.values, self.start = values, start
        self.period = period = settings.period or find_period(values)
        self._cycle: Cycle | None = None
        departures = residuals = values
        if period:
            self._cycle, departures, residuals = learn_cycle(values, start, period)
        self._scorer = Scorer(residuals)
        scores = without_spikes(self._scorer(residuals)) / UNIT
        centre = scores.mean(axis=1, keepdims=True)
        scores -= centre
        noises = [noise.measure(row) for row in scores[:JUMP]]
        few_cycles = len(values) < thresholds.FEWEST_CYCLES * period
        self.verdict = verdicts.FEW_CYCLES if few_cycles else _judge(scores, noises)
        if self.verdict in _WANDERING or noises[LEVEL].slow_time > thresholds.SLOW:
            noises.append(noise.measure(scores[JUMP]))
        else:
            self._scorer.drop_jumps()
        self._centre: Scores = np.round(centre[: len(noises)] * UNIT).astype(np.int32)

        self.windows = noise.windows_for(len(residuals))
        limits = [noise.limits(each, self.windows, settings.false_alarm_every) for each in noises]
        self.limits = np.stack(limits, axis=1) * UNIT
        self.limits[:, JUMP:, self.windows > thresholds.SLOW] = np.inf
        self.provisional = False
        if not settings.learn:
            self._hold_back(scores)
        self.lookout = Lookout(residuals, self._cycle, settings.false_alarm_every)

        steps = np.abs(np.diff(departures))
        self.mean, self.step = steady_mean(departures), steady_mean(steps)
        self.mostly_still = bool(np.count_nonzero(steps) < len(steps) / 2)
        self.longest_run = int(np.diff(np.flatnonzero(np.r_[1, np.diff(values), 1])).max())

    def _hold_back(self, scores: Array) -> None:
        """Widen the limits of a baseline that nobody has vouched for, if it is not yet fit."""
        verdict, drifting = self.verdict, self.verdict is verdicts.DRIFTING
        enough = thresholds.PATIENCE if verdict is verdicts.CONSTANT else thresholds.FIRST_TRUSTED
        scant = len(self.values) < enough or verdict is verdicts.FEW_EVENTS
        self.provisional = scant or drifting
        if scant or (drifting and noise.drifts(scores[SPREAD])):
            self.limits = np.maximum(self.limits, thresholds.BEYOND * UNIT * self.windows)
        if self.provisional and verdict in _WANDERING:
            self.limits[:, LEVEL] = np.inf

    def departures(self, values: Array, position: int) -> Array:
        """The values, of which the first is at ``position``, less their cycle."""
        return self._cycle.departures(values, position) if self._cycle else values

    def scores(self, values: Array, position: int) -> Scores:
        """The centred scores of the values from ``position`` on, less the first ``LEAD``."""
        return without_spikes(self._scored(values, position)) - self._centre

    def uncapped_scores(self, values: Array, position: int) -> Scores:
        """The same, as wild as they come, which marks an onset best."""
        return self._scored(values, position)[:, 2:] - self._centre

    def _scored(self, values: Array, position: int) -> Scores:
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
