"""A detector's course: learning, watching, an alarm, and the way back to watching."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from streamuq import _checks
from streamuq._arrays import Array
from streamuq._change import inputs, verdicts
from streamuq._change.baseline import Baseline
from streamuq._change.inputs import Settings
from streamuq._change.learner import Learner
from streamuq._change.scan import Finding, Scan
from streamuq._change.scores import LEAD
from streamuq._inference.status import Verdict
from streamuq._thresholds import change as thresholds
from streamuq._thresholds.change import LEAST_PAUSE, MOST_PAUSE, SHORTEST_QUIET


@dataclass
class _Incident:
    """A change that has raised an alarm. It is over once ``quiet`` values have not shown it."""

    quiet: int
    worst: Array  # As ``Scan.worst``, over all of it.
    learner: Learner  # Of a new baseline, in case it lasts.
    reset_at: int = 0  # Positions, which are 0 while the alarm stands.
    last_seen: int = 0


class Course:
    """Takes a series from ``position`` on, ``pause`` values at a time, or fewer.

    It learns, or scans, or both while a baseline can still be improved. During an incident it
    scans for the end of that, and learns apart.
    """

    def __init__(self, settings: Settings, position: int) -> None:
        self._settings, self.position = settings, position
        self._learner: Learner | None = Learner(settings, position)
        self._scan: Scan | None = None
        self._incident: _Incident | None = None
        self._proven = self._warned = self._eventful = False
        self.pause = self._bounded(MOST_PAUSE)

    @property
    def baseline(self) -> Baseline | None:
        return self._scan.baseline if self._scan else None

    @property
    def calm(self) -> bool:
        """Whether there is no incident, during which much would look odd and little be news."""
        return not self._incident

    @property
    def alarmed(self) -> bool:
        return bool(self._incident and not self._incident.reset_at)

    @property
    def _recovering(self) -> bool:
        return bool(self._incident and self._incident.reset_at)

    @property
    def ready(self) -> bool:
        """Left to itself, it watches from a poor baseline, but waits for a better to be ready."""
        return self._proven and not self._recovering

    @property
    def verdict(self) -> Verdict:
        baseline = self.baseline
        if self._recovering:
            return verdicts.RECOVERING
        if not baseline or (baseline.scant and baseline.verdict is verdicts.WATCHING):
            return verdicts.LEARNING
        status, advice = baseline.verdict
        return Verdict(status, advice + verdicts.EAGER * (self._eventful and baseline.wanders))

    def warning(self) -> str | None:
        """Once, when the detector is blind or nearly so, and more data were to have mended that."""
        baseline, learner = self.baseline, self._learner
        if self._warned or self._incident or not baseline or baseline.verdict is verdicts.WATCHING:
            return None
        patience = max(thresholds.PATIENCE, self._settings.trusted)
        if not self._settings.learn and learner and learner.held < patience:
            return None
        self._warned = True
        state = "has a poor baseline" if self.ready else "is not ready"
        return f"the change detector {state} at n={self.position:,}. {self.verdict.advice}"

    def look(self, values: Array) -> Finding | None:
        """Take the next values, and return what has changed, if anything."""
        self.position += len(values)
        pause = MOST_PAUSE
        if learner := self._listener():
            learner.add(values)
        if scan := self._scan:
            scan.add(values)
            pause = self._follow(self._incident, scan) if self._incident else scan.pause()
            if not pause:
                return self._alarm(scan)
        if (learner := self._listener()) and self.position >= learner.due and self._learn(learner):
            pause = thresholds.FIRST_PAUSE
        self.pause = self._bounded(pause)
        return None

    def _listener(self) -> Learner | None:
        return self._incident.learner if self._incident else self._learner

    def _bounded(self, pause: int) -> int:
        learner = self._listener()
        return max(min(pause, learner.due - self.position), 1) if learner else pause

    def _watch(self, baseline: Baseline, recent: Array) -> None:
        self._scan = Scan(baseline, self._eventful, recent, self.position)

    def _learn(self, learner: Learner) -> bool:
        """Begin to scan against a new baseline, if the learner has one."""
        incident = self._incident
        new = learner.learn(None if incident else self.baseline)
        if not new or (incident and not self._lasts(incident, new)):
            return False
        if incident:
            self._incident, self._proven, self._eventful = None, False, False
        self._eventful |= learner.found_incident
        self._watch(new, learner.since(new.start + len(new.values) - LEAD))
        constant = new.steady and new.verdict is verdicts.CONSTANT
        self._proven |= new.sound or constant or bool(self._settings.learn)
        # A period that is no whole number is never known well enough, and is timed ever anew.
        self._learner = None if new.settled and not new.period % 1 else learner
        return True

    def _alarm(self, scan: Scan) -> Finding:
        found, worst = scan.finding(), scan.worst()
        if self._incident:
            worst = np.maximum(worst, self._incident.worst)
        elif self._learner:
            self._learner.forget(found.suspect)
        quiet = max(
            thresholds.QUIET_WINDOWS * found.window, SHORTEST_QUIET, round(scan.baseline.period)
        )
        self._incident = _Incident(quiet, worst, Learner(self._settings, self.position))
        self.pause = MOST_PAUSE
        return found

    def resume(self, position: int, at_once: bool) -> None:
        """Go on from ``position`` with empty sums, at once or when the incident is over."""
        assert self.baseline
        self.position = position
        if (incident := self._incident) and not at_once:
            incident.reset_at = incident.last_seen = position
            incident.learner, self._eventful = Learner(self._settings, position), True
        else:
            self._eventful = False
            self._end_incident(self.baseline)
        self._watch(self.baseline, np.empty(0))
        self.pause = self._bounded(LEAST_PAUSE)

    def _follow(self, incident: _Incident, scan: Scan) -> int:
        """As ``Scan.pause``, but only what is far worse than the incident has been is news."""
        worst = scan.worst()
        worse = worst > np.maximum(thresholds.WORSE * incident.worst, 1)
        if worse.any() and self.position >= incident.reset_at + SHORTEST_QUIET:
            return 0
        incident.worst = np.maximum(incident.worst, worst)
        if worst.max() > thresholds.LIKELY:
            incident.last_seen = self.position
            scan.clear()
        elif self.position >= incident.last_seen + incident.quiet:
            self._end_incident(scan.baseline)
        return SHORTEST_QUIET // 2

    def _lasts(self, incident: _Incident, new: Baseline) -> bool:
        """Whether the series has settled on a new baseline, so that the old one can be let go."""
        assert self.baseline
        count, period = self.position - incident.reset_at, self.baseline.period
        recent = self.position - incident.last_seen < max(count / 2, period)
        fit = new.steady or new.verdict is verdicts.WATCHING or count >= thresholds.PATIENCE
        cycles = self._settings.period or count >= thresholds.SOUND_CYCLES * period
        return bool(recent and fit and cycles)

    def _end_incident(self, baseline: Baseline) -> None:
        self._incident = None
        if self._learner:
            self._learner.skip_to(self.position, baseline.period)

    def state(self) -> dict[str, Any]:
        """Only observations and counts: all that is derived from them is derived again."""
        scan, incident = self._scan, self._incident
        return {
            "position": self.position,
            "pause": self.pause,
            "flags": [self._proven, self._warned, self._eventful],
            "learner": self._learner and self._learner.state(),
            "baseline": scan and {"values": scan.baseline.values, "start": scan.baseline.start},
            "recent": scan and scan.recent(),
            "incident": incident and vars(incident) | {"learner": incident.learner.state()},
        }

    @classmethod
    def restored(cls, settings: Settings, state: dict[str, Any]) -> Course:
        position = _checks.count("position", state["position"], 0)
        self = cls(settings, position)
        self._proven, self._warned, self._eventful = map(bool, state["flags"])
        self._learner = state["learner"] and Learner.restored(settings, state["learner"], position)
        if state["baseline"]:
            start = _checks.count("start", state["baseline"]["start"], 0)
            values = inputs.saved(state["baseline"]["values"], settings.fewest, position - start)
            self._watch(
                Baseline(values, start, settings), inputs.saved(state["recent"], 0, position)
            )
        if saved := state["incident"]:
            names = "quiet", "reset_at", "last_seen"
            quiet, reset_at, last_seen = (_checks.count(name, saved[name], 0) for name in names)
            worst = inputs.saved(np.ravel(saved["worst"]), 4, 4).reshape(2, 2)
            learner = Learner.restored(settings, saved["learner"], position)
            self._incident = _Incident(quiet, worst, learner, reset_at, last_seen)
        self.pause = _checks.count("pause", state["pause"], 1)
        _checks.agree("the detector's parts", self._has_its_parts())
        return self

    def _has_its_parts(self) -> bool:
        """Whether a restored course can go on."""
        learner, baseline = self._listener(), self.baseline
        if self.pause > MOST_PAUSE or (learner and learner.end != self.position):
            return False
        if not baseline:
            return bool(learner) and not (self._incident or self._proven)
        return not self._learner or self._learner.can_follow(baseline)
