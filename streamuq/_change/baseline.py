"""What is usual for a series: all that is learned from a calm stretch of it."""

from __future__ import annotations

import math

import numpy as np

from streamuq._arrays import Array
from streamuq._change import noise, verdicts
from streamuq._change.cycle import Cycle, find_period, learn_cycle
from streamuq._change.inputs import LARGEST, Settings
from streamuq._change.lookout import Lookout
from streamuq._change.noise import Noise
from streamuq._change.scores import (
    JUMP,
    LEVEL,
    SPREAD,
    Scorer,
    Scores,
    drawn_in,
    steady_mean,
    without_spikes,
)
from streamuq._inference.status import Verdict
from streamuq._thresholds import change as thresholds


class Baseline:
    """Learned from ``values``, whose first was at position ``start``, and never changed.

    Attributes:
        period: That of its cycle, given or found, or else 0.
        verdict: How far it can be trusted.
        wanders: Whether that is ``correlated`` or ``drifting``.
        scant: Whether it only serves to catch gross changes while a longer one is awaited.
        steady: Whether it is not that, and has a level to which the series keeps returning.
        settled: Whether it needs to grow no more.
        centre: The mean of each kind of score.
        windows: The lengths over which centred scores are summed.
        limits: The farthest that each sum may go, by side (above, below), kind of score and window.
        close_limits: The same, for a series that has had an incident.
        tame: The least and the greatest value that need no look at once.
        mean, step, longest_run: The usual departure, the usual distance between two in a row, and
            the longest run of equal values.
        mostly_still: Whether most values equal the one before, as with rare events.
        suspect: Whether it is still growing, and as slow or skewed as an incident would make it.
    """

    def __init__(self, values: Array, start: int, settings: Settings) -> None:
        self.values, self.start = values, start
        self.period = period = settings.period or find_period(values)
        self._cycle: Cycle | None = None
        departures = residuals = values
        if period:
            self._cycle, departures, residuals = learn_cycle(values, start, period)
        self._scorer = Scorer(residuals)
        scores = without_spikes(self._scorer(residuals)).astype(float)
        centre = scores.mean(axis=1, keepdims=True)
        scores -= centre
        noises = [noise.measure(row) for row in scores[:JUMP]]
        few_cycles = len(values) < thresholds.SOUND_CYCLES * period
        self.verdict = verdicts.FEW_CYCLES if few_cycles else _judge(scores, noises)
        self._grade(noises[LEVEL], settings)
        self.wanders = self.verdict in (verdicts.CORRELATED, verdicts.DRIFTING)
        if self.wanders or noises[LEVEL].lingering > thresholds.SLOW_LEVEL:
            noises.append(noise.measure(scores[JUMP]))
        else:
            self._scorer.drop_jumps()
        self.centre: Scores = centre[: len(noises)].astype(np.float32)
        self.windows = noise.windows_for(len(residuals))
        self.limits, self.close_limits = self._limits(scores[: len(noises)], noises, settings)

        self.lookout = Lookout(values, start, self._cycle, settings.false_alarm_every)
        # A few wild values in a row raise an alarm, so the looks that they prompt never go on long.
        wild = np.maximum(self.limits[:, LEVEL, 1] / self.windows[1], thresholds.WILD)
        tame = self._scorer.values_at(wild * [1, -1])[:, None]
        tame = self._cycle.centre + tame / self._cycle.gain if self._cycle else tame
        tame = np.append(tame, drawn_in(values)).clip(-LARGEST, LARGEST)
        self.tame = float(tame.min()), float(tame.max())

        steps = np.abs(np.diff(departures))
        self.mean, self.step = steady_mean(departures), steady_mean(steps)
        self.mostly_still = bool(np.count_nonzero(steps) < len(steps) / 2)
        blurred = len(noises) > JUMP or noises[LEVEL].events < thresholds.SUSPECT_EVENTS
        self.suspect = blurred and not (self.scant or self.settled or self.mostly_still)
        self.longest_run = int(np.diff(np.flatnonzero(np.r_[1, np.diff(values), 1])).max())

    def _grade(self, level: Noise, settings: Settings) -> None:
        count, verdict = len(self.values), self.verdict
        fewest = thresholds.PATIENCE if verdict is verdicts.CONSTANT else settings.trusted
        self.scant = not settings.learn and count < fewest
        restless = verdict is verdicts.DRIFTING or level.times < thresholds.RESTLESS
        self.steady = not (self.scant or restless)
        enough = max(thresholds.ENOUGH, thresholds.ENOUGH_CYCLES * self.period)
        self.settled = self.steady and count >= (enough if self.sound else settings.most / 2)

    @property
    def sound(self) -> bool:
        return self.steady and self.verdict is verdicts.WATCHING

    def _limits(self, scores: Array, noises: list[Noise], settings: Settings) -> Array:
        """``limits`` and ``close_limits``: those that the noise calls for, within reason."""
        windows, every = self.windows, settings.false_alarm_every
        limits = np.stack([noise.limits(each, windows, every) for each in noises], axis=1)
        caution = math.log(every, thresholds.TESTS_AT)
        times = np.array([[each.times] for each in noises])
        if not self.scant:
            gross = caution * (thresholds.GROSS + thresholds.GROSS_DOUBT / times)
            limits = np.minimum(limits, gross * windows + thresholds.CAP)
        limits = np.minimum(limits, thresholds.SUREST * windows)
        # The noise is measured on cells, which tell little of the tails of the briefest sums.
        records = noise.records(scores, windows)
        brief = windows <= thresholds.BRIEF
        limits = np.maximum(limits, caution * thresholds.BRIEF_RECORD * records * brief)
        far = np.maximum(records, thresholds.FAR * windows + thresholds.CAP)
        far *= caution**0.5 * (thresholds.RECORD + thresholds.RECORD_DOUBT / times)
        both = np.array([limits, np.minimum(limits, far) if self.wanders else limits])
        both[..., JUMP:, windows > thresholds.SLOW_LEVEL] = np.inf
        if self.scant:
            both = np.maximum(both, thresholds.BEYOND * windows)
        constant = self.verdict is verdicts.CONSTANT
        if not (constant and settings.learn):  # Rare events may come in longer bursts than so far.
            events = 0 if constant else noises[LEVEL].events
            burst = thresholds.BURST / max(events / thresholds.BURST_EVENTS, 1)
            both = np.maximum(both, burst * thresholds.CAP)
        return both

    def departures(self, values: Array, position: int) -> Array:
        """The values, of which the first is at ``position``, less their cycle."""
        return self._cycle.measure(values, position)[0] if self._cycle else values

    def scores(self, values: Array, position: int) -> Scores:
        """The scores of the values from ``position`` on, less the first ``LEAD``."""
        return without_spikes(self._scored(values, position))

    def uncapped_scores(self, values: Array, position: int) -> Scores:
        """The same, centred and as wild as they come, which marks an onset best."""
        return self._scored(values, position)[:, 2:] - self.centre

    def _scored(self, values: Array, position: int) -> Scores:
        return self._scorer(self._cycle.measure(values, position)[1] if self._cycle else values)


def _judge(scores: Array, noises: list[Noise]) -> Verdict:
    if np.count_nonzero(scores[LEVEL] != np.median(scores[LEVEL])) <= 1:
        return verdicts.CONSTANT
    if noise.drifts(scores[LEVEL]) or noise.drifts(scores[SPREAD]):
        return verdicts.DRIFTING
    if min(each.times for each in noises) < thresholds.FEWEST_TIMES:
        return verdicts.CORRELATED
    if min(each.events for each in noises) < thresholds.FEWEST_EVENTS:
        return verdicts.FEW_EVENTS
    return verdicts.WATCHING
