"""Collecting calm observations, and deciding when they make a baseline, or a better one."""

from __future__ import annotations

from typing import Any

import numpy as np

from streamuq import _checks
from streamuq._arrays import Array
from streamuq._change import inputs, verdicts
from streamuq._change.baseline import Baseline
from streamuq._change.inputs import Settings
from streamuq._inference.status import Status, Verdict
from streamuq._thresholds import change as thresholds


def wanted(baseline: Baseline) -> int:
    """The observations that make a baseline half as long again, and fill the longest window."""
    return len(baseline.values) * 3 // 2 + int(baseline.windows[-1])


class Learner:
    """Holds the observations from position ``start`` on. Ask for a baseline when ``due`` is 0."""

    def __init__(self, settings: Settings, start: int) -> None:
        self._settings, self._start = settings, start
        self._most = settings.at_least(thresholds.MOST, thresholds.MOST_CYCLES)
        self._parts: list[Array] = [np.empty(0)]
        first = settings.at_least(thresholds.FIRST_TRY, thresholds.FEWEST_CYCLES)
        self.due = settings.learn or first
        self.verdict = verdicts.LEARNING

    def add(self, values: Array) -> None:
        self._parts.append(values)
        self.due -= len(values)

    def _values(self) -> Array:
        self._parts = [np.concatenate(self._parts)]
        return self._parts[0]

    def first(self) -> Baseline:
        """A baseline to begin watching with. If it is provisional, ``verdict`` says why."""
        values, settings = self._values(), self._settings
        baseline = Baseline(values, self._start, settings)
        sound = baseline.verdict is verdicts.WATCHING
        self.verdict = verdicts.LEARNING if sound else baseline.verdict
        if not settings.learn and baseline.verdict is verdicts.DRIFTING:
            baseline = self._later_half(values) or baseline
        if not baseline.provisional:
            self.follow(baseline)
            return baseline
        if len(values) >= self._most:
            self._drop(len(values) // 2)
        self.due = max(1 << (self.held.bit_length() - 3), thresholds.FIRST_TRY)  # Four a doubling.
        if self.held < thresholds.FIRST_TRUSTED:
            self.due = min(self.due, thresholds.FIRST_TRUSTED - self.held)
        return baseline

    def better(self, old: Baseline) -> Baseline | None:
        """A longer baseline, of what has passed through the longest window without an alarm.

        One that drifts is refused: it may hold the start of a slow fault, and would hide the rest.
        """
        values = self._values()
        passed = values[: len(values) - old.windows[-1]]
        new: Baseline | None = Baseline(passed, self._start, self._settings)
        if new and new.verdict is verdicts.DRIFTING:
            new = self._later_half(passed) if old.verdict is not verdicts.WATCHING else None
        if new and not new.provisional:
            self.follow(new)
            return new
        self.due = len(values) // 2
        return None

    def _later_half(self, values: Array) -> Baseline | None:
        """The baseline that is left once a transient is dropped, if it is sound."""
        half = len(values) // 2
        if half < self._settings.at_least(thresholds.FIRST_TRUSTED, thresholds.FEWEST_CYCLES):
            return None
        baseline = Baseline(values[half:], self._start + half, self._settings)
        if baseline.verdict is not verdicts.WATCHING:
            return None
        self._drop(half)
        return baseline

    def _drop(self, count: int) -> None:
        self._parts, self._start = [self._values()[count:].copy()], self._start + count

    def follow(self, baseline: Baseline) -> None:
        """Be due again when there is enough to better this baseline."""
        self.due = max(wanted(baseline) - self.held, 1)

    def can_improve(self, baseline: Baseline) -> bool:
        enough = max(thresholds.ENOUGH, thresholds.ENOUGH_CYCLES * baseline.period)
        settled = baseline.verdict is verdicts.WATCHING and len(baseline.values) >= enough
        return not settled and self.held + self.due <= self._most

    @property
    def held(self) -> int:
        return sum(map(len, self._parts))

    def since(self, position: int) -> Array:
        return self._values()[position - self._start :]

    def state(self) -> dict[str, Any]:
        status, advice = self.verdict
        return {"values": self._values(), "due": self.due, "verdict": [status.value, advice]}

    @classmethod
    def restored(cls, settings: Settings, state: dict[str, Any], position: int) -> Learner:
        """The learner whose ``state`` was taken at ``position``."""
        values = inputs.saved(state["values"], 0, position)
        self = cls(settings, position - len(values))
        self._parts, self.due = [values], _checks.count("due", state["due"], 1)
        self.verdict = Verdict(Status(state["verdict"][0]), str(state["verdict"][1]))
        enough = len(values) + self.due >= settings.fewest
        _checks.agree("what the detector holds and when it is to learn", enough)
        return self
