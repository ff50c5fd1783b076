"""A detector's course: learning, watching, an alarm, and the way back to watching."""

from __future__ import annotations

from typing import Any

import numpy as np

from streamuq import _checks
from streamuq._arrays import Array
from streamuq._change import inputs, verdicts
from streamuq._change.baseline import Baseline
from streamuq._change.inputs import Settings
from streamuq._change.learner import Learner, wanted
from streamuq._change.scan import Finding, Scan
from streamuq._change.scores import LEAD
from streamuq._inference.status import Verdict
from streamuq._thresholds import change as thresholds
from streamuq._thresholds.change import LONGEST_PAUSE


class Course:
    """Takes a series from ``position`` on, ``pause`` values at a time, or fewer.

    It learns, or scans, or both while a baseline can still be improved. After an alarm it scans
    without raising another, until ``_quiet`` observations in a row have looked usual.
    """

    def __init__(self, settings: Settings, position: int) -> None:
        self._settings, self.position = settings, position
        self._learner: Learner | None = Learner(settings, position)
        self._scan: Scan | None = None
        self._quiet = self._quiet_left = 0
        self._proven = self._warned = False
        self.pause = self._bounded(thresholds.PATIENCE)

    @property
    def baseline(self) -> Baseline | None:
        return self._scan.baseline if self._scan else None

    @property
    def kept(self) -> Baseline | None:
        """The baseline, unless it is provisional."""
        return self.baseline if self.baseline and not self.baseline.provisional else None

    @property
    def _trusted(self) -> Baseline | None:
        return None if self._quiet else self.kept

    @property
    def ready(self) -> bool:
        """Left to itself, it watches from a short baseline, but waits for more to be ready."""
        return bool(self._trusted and (self._proven or self._settings.learn))

    @property
    def verdict(self) -> Verdict:
        if self._trusted:
            return self._trusted.verdict
        assert self._learner
        waiting = self._quiet and self._learner.verdict == verdicts.LEARNING
        return verdicts.RECOVERING if waiting else self._learner.verdict

    def warning(self) -> str | None:
        """Once, when the detector is blind or nearly so, and more data were to have mended that."""
        verdict, learner = self.verdict, self._learner
        if self._warned or verdict in (verdicts.WATCHING, verdicts.LEARNING, verdicts.RECOVERING):
            return None
        if not self._settings.learn and learner and learner.held < thresholds.PATIENCE:
            return None
        self._warned = True
        state = "has a poor baseline" if self.ready else "is not ready"
        return f"the change detector {state} at n={self.position:,}. {verdict.advice}"

    def look(self, values: Array) -> Finding | None:
        """Take the next values, and return what has changed, if anything."""
        self.position += len(values)
        pause = thresholds.PATIENCE
        if self._learner:
            self._learner.add(values)
        if self._scan:
            self._scan.add(values)
            pause = self._scan.pause()
            if self._quiet:
                pause = self._recover(self._scan, pause, len(values))
            elif not pause:
                self._learner, self.pause = None, LONGEST_PAUSE
                return self._scan.finding()
        if self._learner and not self._learner.due and self._learn(self._learner):
            pause = thresholds.SHORTEST_PAUSE
        self.pause = self._bounded(pause)
        return None

    def _bounded(self, pause: int) -> int:
        pause = min(pause, self._learner.due) if self._learner else pause
        return min(pause, self._quiet_left) if self._quiet else pause

    def _learn(self, learner: Learner) -> bool:
        """Begin to scan against a new baseline, if the learner has one."""
        old = self._trusted
        new = learner.better(old) if old else learner.first()
        if self._quiet and new and new.provisional and learner.held < thresholds.PATIENCE:
            new = None  # The old baseline may yet hold again.
        if new:
            recent = learner.since(new.start + len(new.values) - LEAD)
            self._scan, self._quiet = Scan(new, recent, self.position), 0
            self._proven |= _proves(new)
        if self._trusted and not learner.can_improve(self._trusted):
            self._learner = None
        return new is not None

    def _recover(self, scan: Scan, pause: int, count: int) -> int:
        self._quiet_left -= count
        if not pause:
            self._scan, self._quiet_left = _afresh(scan, self.position), self._quiet
            return LONGEST_PAUSE
        if not self._quiet_left:
            self._watch(scan)
        return pause

    def _watch(self, scan: Scan) -> None:
        """Go on with an old baseline, and learn a longer one if it is short."""
        learner = Learner(self._settings, self.position)
        learner.follow(scan.baseline)
        self._scan, self._quiet = scan, 0
        self._proven = _proves(scan.baseline)
        self._learner = learner if learner.can_improve(scan.baseline) else None

    def resumed(self, position: int, delay: int | None) -> Course:
        """A course from ``position`` on with the same baseline, if there is one, and empty sums.

        Given an alarm's ``delay``, it first waits to see whether the series returns to normal.
        """
        course = Course(self._settings, position)
        if not (self._scan and self.kept):
            return course
        if delay is None:
            course._watch(_afresh(self._scan, position))
            course._warned = self._warned
        else:
            course._scan = _afresh(self._scan, position)
            quiet = max(thresholds.QUIET * delay, thresholds.SHORTEST_QUIET, self.kept.period)
            course._quiet = course._quiet_left = quiet
        course.pause = course._bounded(thresholds.SHORTEST_PAUSE)
        return course

    def state(self) -> dict[str, Any]:
        """Only observations and counts: all that is derived from them is derived again."""
        scan = self._scan
        return {
            "position": self.position,
            "pause": self.pause,
            "quiet": [self._quiet, self._quiet_left],
            "proven": self._proven,
            "warned": self._warned,
            "learner": self._learner and self._learner.state(),
            "baseline": scan and {"values": scan.baseline.values, "start": scan.baseline.start},
            "recent": scan and scan.recent(),
        }

    @classmethod
    def restored(cls, settings: Settings, state: dict[str, Any]) -> Course:
        position = _checks.count("position", state["position"], 0)
        self = cls(settings, position)
        self._learner = state["learner"] and Learner.restored(settings, state["learner"], position)
        if state["baseline"]:
            start = _checks.count("start", state["baseline"]["start"], 0)
            values = inputs.saved(state["baseline"]["values"], settings.fewest, position - start)
            recent = inputs.saved(state["recent"], 0, position)
            self._scan = Scan(Baseline(values, start, settings), recent, position)
        self._quiet, self._quiet_left = (_checks.count("quiet", q, 0) for q in state["quiet"])
        self.pause = _checks.count("pause", state["pause"], 1)
        self._proven, self._warned = bool(state["proven"]), bool(state["warned"])
        longest = self._bounded(LONGEST_PAUSE if self._scan else thresholds.PATIENCE)
        _checks.agree("the detector's pause and what is due", self.pause <= longest)
        _checks.agree("the detector's parts", self._has_its_parts())
        return self

    def _has_its_parts(self) -> bool:
        """Whether a restored course can go on: an improved baseline is never a shorter one."""
        scan, learner = self._scan, self._learner
        if self._trusted:
            return not learner or learner.held + learner.due >= wanted(self._trusted)
        return learner is not None and (scan is not None or not self._quiet)


def _proves(baseline: Baseline) -> bool:
    return not baseline.provisional and baseline.verdict is not verdicts.CORRELATED


def _afresh(scan: Scan, position: int) -> Scan:
    """A scan with empty sums, whose next value will be at ``position``."""
    return Scan(scan.baseline, np.empty(0), position)
