"""Collecting calm observations, and deciding when they make a baseline, or a better one."""

from __future__ import annotations

from typing import Any

import numpy as np

from streamuq import _checks
from streamuq._arrays import Array
from streamuq._change import inputs, verdicts
from streamuq._change.baseline import Baseline
from streamuq._change.cycle import whole_cycles
from streamuq._change.episode import without_incident
from streamuq._change.inputs import Settings
from streamuq._thresholds import change as thresholds


class Learner:
    """Holds the observations from position ``start`` to ``end``. At ``due``, ask for a baseline."""

    def __init__(self, settings: Settings, start: int) -> None:
        self._settings, self._start, self.end = settings, start, start
        self._most = max(settings.most, settings.learn or 0)
        self._parts: list[Array] = [np.empty(0)]
        self.found_incident = False  # Whether the latest baseline had one taken out.
        self.due = start + (settings.learn or settings.at_least(thresholds.FIRST_TRY, 2))

    @property
    def held(self) -> int:
        return self.end - self._start

    def add(self, values: Array) -> None:
        self._parts.append(values)
        self.end += len(values)

    def since(self, position: int) -> Array:
        self._parts = [np.concatenate(self._parts)]
        return self._parts[0][max(position - self._start, 0) :]

    def _keep(self, start: int, end: int) -> None:
        self._parts = [self.since(start)[: end - start].copy()]
        self._start, self.end = start, end

    def forget(self, count: int) -> None:
        """Drop the latest observations, which were not calm."""
        self._keep(self._start, max(self.end - count, self._start))

    def skip_to(self, position: int, period: float) -> None:
        """Fill a short gap with earlier cycles, so that the phase is kept. A long one ends all."""
        gap = position - self.end
        span = whole_cycles(gap, period)
        if span <= self.held // 2:
            self.add(self.since(self.end - span)[:gap])
        else:
            self.due = position + self.due - self._start
            self._parts, self._start, self.end = [np.empty(0)], position, position

    def learn(self, old: Baseline | None) -> Baseline | None:
        """A baseline to follow ``old``, of what has passed its longest window without an alarm.

        One that drifts is refused if the old one was steady: it may hold the start of a slow fault,
        and would hide the rest.
        """
        values = self.since(self._start)[: self.held - _lag(old)]
        new = Baseline(values, self._start, self._settings)
        refused = self.found_incident = False
        if new.verdict is verdicts.DRIFTING:
            if not (old.sound if old else self._settings.learn):
                new = self._later_half(values) or new
            refused = bool(old and old.steady and not new.steady)
        if rest := not refused and new.suspect and without_incident(new, self._settings):
            self._parts = [rest.values, self.since(rest.start + len(rest.values))]
            # One that the series began with is a warm-up, and no sign of more to come.
            new, self.found_incident = rest, bool(rest.values[0] == new.values[0])
        if self.held >= self._most:
            self._keep(self.end - self._most // 2, self.end)
        wanted = self.held * 3 // 2 if refused else self._wanted(new)
        self.due = max(self._start + min(wanted, self._most), self.end + 1)
        return None if refused else new

    def _wanted(self, baseline: Baseline) -> int:
        """How many observations to hold for the baseline that follows this one."""
        count, settings = len(baseline.values), self._settings
        if baseline.scant:
            enough = settings.trusted if count < settings.trusted else thresholds.PATIENCE
            return min(count + settings.at_least(thresholds.FIRST_TRY, 1), enough)
        return (2 * count if baseline.sound else count * 3 // 2) + _lag(baseline)

    def _later_half(self, values: Array) -> Baseline | None:
        """The baseline that is left once a transient is dropped, if it is sound."""
        half = len(values) // 2
        if half < self._settings.trusted:
            return None
        baseline = Baseline(values[half:], self._start + half, self._settings)
        if not baseline.sound:
            return None
        self._keep(baseline.start, self.end)
        return baseline

    def can_follow(self, baseline: Baseline) -> bool:
        """Whether it will hold enough for another baseline when it is due."""
        return self.due - self._start - _lag(baseline) >= self._settings.fewest

    def state(self) -> dict[str, Any]:
        return {"values": self.since(self._start), "start": self._start, "due": self.due}

    @classmethod
    def restored(cls, settings: Settings, state: dict[str, Any], position: int) -> Learner:
        """The learner whose ``state`` was taken at ``position``."""
        start = _checks.count("start", state["start"], 0)
        self = cls(settings, start)
        self.add(inputs.saved(state["values"], 0, position - start))
        self.due = _checks.count("due", state["due"], start + settings.fewest)
        return self


def _lag(baseline: Baseline | None) -> int:
    """How many of the latest values may still raise an alarm, and so are not yet learned from."""
    return int(baseline.windows[-1]) if baseline and baseline.steady else 0
