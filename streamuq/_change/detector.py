"""The public change detector: its arguments, its lock, and when it looks at the data."""

from __future__ import annotations

import math
import threading
import warnings
from collections.abc import Callable, Iterable, Sized
from math import isfinite
from typing import Any, Literal

import numpy as np

from streamuq import _checks
from streamuq._arrays import Array, unpacked
from streamuq._change import inputs
from streamuq._change.alarm import ChangeAlarm
from streamuq._change.course import Course
from streamuq._change.inputs import Settings
from streamuq._checkpoint import Saveable
from streamuq._inference.status import Status
from streamuq._stream import times
from streamuq._stream.observations import as_bulk

_SLAB = 4096  # Values of an array that are turned into Python's floats at a time.


class ChangeDetector(Saveable):
    """Learns what is usual for a series, and sets ``alarm`` soon after that changes.

    It finds shifts and drifts of the level, changes of spread and a stuck value, in data that may
    be correlated, skewed, discrete or cyclic. It needs no window, target or size of shift.

    Args:
        learn: How many calm observations to learn from before watching, or ``"auto"`` to begin as
            soon as there are enough. A short baseline goes on growing while no alarm comes.
        false_alarm_every: The mean number of calm observations between false alarms.
        period: The length of the series' cycle in observations, if it has one. Each value is then
            judged against its phase, so leave none out. A strong cycle is found without this.
        callback: Called with the ``ChangeAlarm`` when one is raised. It may call ``reset``.

    >>> import numpy as np, streamuq as uq
    >>> rng, watch = np.random.default_rng(0), uq.ChangeDetector()
    >>> watch.update_many(rng.exponential(size=10_000))
    >>> watch.ready, watch.alarm
    (True, None)
    >>> watch.update_many(rng.exponential(size=100) + 1)
    >>> watch.alarm.kind, watch.alarm.direction, round(watch.alarm.onset, -1)
    ('level', 'above', 10000)
    """

    def __init__(
        self,
        learn: int | Literal["auto"] = "auto",
        false_alarm_every: float = 500_000,
        period: int | None = None,
        callback: Callable[[ChangeAlarm], object] | None = None,
    ) -> None:
        self._settings = Settings.checked(learn, false_alarm_every, period)
        if callback is not None and not callable(callback):
            raise TypeError(f"callback must be a function that takes the alarm, not {callback!r}")
        self.callback = callback
        self._lock = threading.RLock()
        # An update only appends here, which needs no lock. All else is done under the lock, at
        # lengths that the data alone decide, so that chunks and threads change no alarm. ``_left``
        # counts down to the next of those, and is only a hint.
        self._pending: list[float] = []
        self._begin(Course(self._settings, 0))

    def _begin(self, course: Course) -> None:
        self._course, self._n = course, course.position
        self._alarm: ChangeAlarm | None = None
        self._plan()

    def _plan(self) -> None:
        """The sums are looked at when the course asks, and sooner after an unusual chunk."""
        baseline, pause = self._course.baseline, self._course.pause
        self._dues = iter([pause])
        if baseline and not self._alarm:
            self._dues = baseline.lookout.glances(self._pending, self._n, pause)
        self._due = next(self._dues)
        self._left = self._due - len(self._pending)

    @property
    def learn(self) -> int | Literal["auto"]:
        """As given."""
        return self._settings.learn or "auto"

    @property
    def false_alarm_every(self) -> float:
        """As given."""
        return self._settings.false_alarm_every

    @property
    def period(self) -> int | None:
        """As given."""
        return self._settings.period

    @property
    def n(self) -> int:
        """How many observations it has been given, those before a ``reset`` included."""
        with self._lock:
            return self._n + len(self._pending)

    @property
    def alarm(self) -> ChangeAlarm | None:
        """The first alarm since the last ``reset``, or None."""
        return self._alarm

    @property
    def ready(self) -> bool:
        """Whether it has learned enough to be watching. If not, ``advice`` says why."""
        with self._lock:
            return self._course.ready

    @property
    def status(self) -> Status:
        """``ok`` if the baseline is sound; else what is wrong with it, or with the data so far."""
        with self._lock:
            return self._course.verdict.status

    @property
    def advice(self) -> str:
        """The status in words, and what to do about it."""
        with self._lock:
            if self._alarm:
                return "An alarm stands, and no other can come until reset() is called."
            advice, baseline = self._course.verdict.advice, self._course.baseline
        if baseline and baseline.period and not self.period:
            advice += f" It has found a cycle of {baseline.period:,} observations, and follows it."
        return advice

    def update(self, x: float, t: Any = None) -> None:
        """Add an observation. ``t``, a number or a datetime, only stamps an alarm."""
        if not (type(x) is float and x < 1e290 and x > -1e290):  # Quicker than a chain or a name.
            x = inputs.observation(x)
        if t is not None and not (type(t) is float and isfinite(t)):
            times.seconds(t)
        self._pending.append(x)
        self._left -= 1
        if self._left <= 0 and (news := self._advance((t,))):
            self._announce(news)

    def update_many(self, xs: Iterable[float], t: Iterable[Any] | None = None) -> None:
        """As ``update`` on each in turn.

        An array or list is checked first, with its times, and refused whole. With iterators, what
        came before a fault stays added, as it may already have raised an alarm.
        """
        if isinstance(xs, Sized) and isinstance(t, Sized | None):
            values = inputs.observations(xs)
            self._add(values, None if t is None else inputs.stamps(t, len(values)))
        elif t is None:
            for x in as_bulk(xs):
                self.update(x)
        else:
            for x, time in zip(as_bulk(xs), inputs.iterable_times(t), strict=True):
                self.update(x, time)

    def _add(self, values: Array, stamps: Any) -> None:
        """Warnings wait for the end, lest one that is turned into an error lose the rest."""
        pending, notes = self._pending, []
        for first in range(0, len(values), _SLAB):
            rest = values[first : first + _SLAB].tolist()
            latest = (None,) if stamps is None else stamps[first : first + _SLAB]
            while rest:
                with self._lock:
                    pending += rest
                    # What follows an alarm is taken back, as the callback may reset or save.
                    rest = pending[:] if (news := self._advance(latest)) else []
                    del pending[: len(rest)]
                    self._left = self._due - len(pending)
                if isinstance(news, str):
                    notes.append(news)
                elif news:
                    self._announce(news)
        for note in notes:
            warnings.warn(note, stacklevel=3)

    def _advance(self, stamps: Any) -> ChangeAlarm | str | None:
        """Do what is due, up to an alarm or warning. ``stamps`` are the latest values' times."""
        with self._lock:
            while (left := self._due - len(self._pending)) <= 0:
                if due := next(self._dues, 0):
                    self._due = due
                elif news := self._look(self._due, stamps):
                    return news
            self._left = left
        return None

    def _look(self, count: int, stamps: Any) -> ChangeAlarm | str | None:
        values = unpacked(self._pending[:count])
        del self._pending[:count]
        self._n += count
        if self._alarm:
            return None
        if found := self._course.look(values):
            kind, direction, length, size = found
            t = stamps[max(len(stamps) - len(self._pending) - 1, 0)]
            time = self._n if t is None else times.kept(t)
            self._alarm = ChangeAlarm(time, self._n, kind, direction, self._n - length, size)
        self._plan()
        return self._alarm or self._course.warning()

    def _announce(self, news: ChangeAlarm | str) -> None:
        """Outside the lock, so that a callback may wait for a thread that reads this detector."""
        if isinstance(news, str):
            warnings.warn(news, stacklevel=3)
        elif self.callback:
            self.callback(news)

    def reset(self, keep_baseline: bool = False) -> None:
        """Clear the alarm, and carry on. ``n`` and the phase of a cycle go on counting.

        After an alarm it learns a new baseline, and is not ``ready`` meanwhile. If the series
        returns to the old baseline first, it goes back to that. Without an alarm it starts anew.

        Args:
            keep_baseline: Watch against the old baseline at once. If the change has lasted, the
                alarm soon comes again.
        """
        with self._lock:
            if keep_baseline and not (self._course.kept or self._alarm):
                return
            count, alarm = len(self._pending), self._alarm
            del self._pending[:count]
            position = self._n + count
            if keep_baseline:
                self._begin(self._course.resumed(position, None))
            elif alarm:
                self._begin(self._course.resumed(position, alarm.n - alarm.onset))
            else:
                self._begin(Course(self._settings, position))

    def __getstate__(self) -> dict[str, Any]:
        with self._lock:
            names = "learn", "false_alarm_every", "period"
            return {
                "arguments": {name: getattr(self, name) for name in names},
                "course": self._course.state(),
                "pending": np.array(self._pending[:], float),
                "n": self._n,
                "alarm": self._alarm,
                "callback": self.callback,
            }

    def __setstate__(self, state: dict[str, Any]) -> None:
        ChangeDetector.__init__(self, **state["arguments"], callback=state.get("callback"))
        course, alarm = Course.restored(self._settings, state["course"]), state["alarm"]
        n = _checks.count("n", state["n"], course.position)
        if isinstance(alarm, ChangeAlarm):
            fits = course.baseline and 0 <= alarm.onset < alarm.n == course.position
        else:
            fits = alarm is None and n == course.position
        _checks.agree("the detector's count, course and alarm", fits)
        self._course, self._n, self._alarm = course, n, alarm
        self._pending += inputs.saved(state["pending"], 0, math.inf).tolist()
        self._plan()

    def __repr__(self) -> str:
        with self._lock:
            state = self._alarm or ("watching" if self.ready else "not ready")
            return f"<ChangeDetector: {state} (n={self.n:,}, {self.status})>"
