"""The public change detector: its arguments, its lock, and when it looks at the data."""

from __future__ import annotations

import math
import threading
import warnings
from collections.abc import Callable, Iterable, Sized
from itertools import repeat
from math import isfinite
from typing import Any, Literal

import numpy as np
from numpy import float64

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
        # An update only appends here, and counts ``_left`` down to the lookout's next glance. That
        # needs no lock: at worst, a race brings a look early. All else is done under the lock, at
        # lengths that the data alone decide, so that chunks and checkpoints change no alarm.
        self._pending: list[float] = []
        self._begin(Course(self._settings, 0))

    def _begin(self, course: Course) -> None:
        self._course, self._n = course, course.position
        self._alarm: ChangeAlarm | None = None
        self._plan()

    def _plan(self) -> None:
        """It looks when the course asks, and sooner after a wild value or an unusual chunk."""
        baseline, pause = self._course.baseline, self._course.pause
        self._waits, self._low, self._high = iter([pause]), -inputs.LARGEST, inputs.LARGEST
        if baseline and self._course.calm:
            self._waits = baseline.lookout.glances(self._pending, self._n, pause)
            self._low, self._high = baseline.tame
        left = -len(self._pending)
        while left <= 0 and (wait := next(self._waits, 0)):
            left += wait
        self._left = left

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
            advice += (
                f" It has found a cycle of {baseline.period:,.6g} observations, and follows it."
            )
        return advice

    def update(self, x: float, t: Any = None) -> None:
        """Add an observation. ``t``, a number or a datetime, only stamps an alarm."""
        # One test passes nearly every call. Two comparisons beat a chain, and NaN fails them.
        if not (x.__class__ is float and x <= self._high and x >= self._low and t is None):
            x = float(x) if type(x) is float64 or type(x) is float else inputs.observation(x)
            if t is not None and not (type(t) is float and isfinite(t)):
                times.seconds(t)
            if not (x <= self._high and x >= self._low):
                x = inputs.observation(x)
                if x > self._high or x < self._low:
                    self._left = 0
        self._pending.append(x)
        self._left -= 1
        if self._left <= 0 and (news := self._advance(x, t)):
            self._announce(news)

    def update_many(self, xs: Iterable[float], t: Iterable[Any] | None = None) -> None:
        """As ``update`` on each in turn.

        An array or list is checked first, with its times, and refused whole. With iterators, what
        came before a fault stays added, as it may already have raised an alarm.
        """
        if isinstance(xs, Sized) and isinstance(t, Sized | None):
            values = inputs.observations(xs)
            self._add(values, repeat(None) if t is None else inputs.stamps(t, len(values)))
        elif t is None:
            for x in as_bulk(xs):
                self.update(x)
        else:
            for x, time in zip(as_bulk(xs), inputs.iterable_times(t), strict=True):
                self.update(x, time)

    def _add(self, values: Array, stamps: Iterable[Any]) -> None:
        """Warnings wait for the end, lest one that is turned into an error lose the rest."""
        notes = []
        for x, t in zip(values.data, stamps, strict=False):
            self._pending.append(x)
            self._left -= 1
            if self._left <= 0 or x > self._high or x < self._low:
                if isinstance(news := self._advance(x, t), str):
                    notes.append(news)
                elif news:
                    self._announce(news)
        for note in notes:
            warnings.warn(note, stacklevel=3)

    def _advance(self, x: float, t: Any) -> ChangeAlarm | str | None:
        """Do what is due once ``x`` has been added, and return any alarm or warning."""
        try:
            if x <= self._high and x >= self._low and (wait := next(self._waits, 0)):
                self._left += wait
                return None
        except (ValueError, IndexError):  # Another thread is in the lookout, or took its values.
            pass
        with self._lock:
            count = min(len(self._pending), self._course.pause)
            return self._look(count, t) if count else None

    def _look(self, count: int, t: Any) -> ChangeAlarm | str | None:
        values = unpacked(self._pending[:count])
        del self._pending[:count]
        self._n += count
        news: ChangeAlarm | str | None = None
        if not self._alarm:
            if found := self._course.look(values):
                time, onset = self._n if t is None else times.kept(t), self._n - found.length
                self._alarm = ChangeAlarm(
                    time, self._n, found.kind, found.direction, onset, found.size
                )
            news = self._alarm or self._course.warning()
        self._plan()
        return news

    def _announce(self, news: ChangeAlarm | str) -> None:
        """Outside the lock, so that a callback may wait for a thread that reads this detector."""
        if isinstance(news, str):
            warnings.warn(news, stacklevel=3)
        elif self.callback:
            self.callback(news)

    def reset(self, keep_baseline: bool = False) -> None:
        """Clear the alarm, and carry on. ``n`` and the phase of a cycle go on counting.

        After an alarm it waits for the series to return to the old baseline, or to settle on a new
        one, and is not ``ready`` meanwhile. Without an alarm it starts anew.

        Args:
            keep_baseline: Watch against the old baseline at once. If the change has lasted, the
                alarm soon comes again.
        """
        with self._lock:
            if keep_baseline and not self._course.baseline:
                return
            count = len(self._pending)
            del self._pending[:count]
            if keep_baseline or self._alarm:
                self._course.resume(self._n + count, keep_baseline)
                self._begin(self._course)
            else:
                self._begin(Course(self._settings, self._n + count))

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
            fits = course.alarmed and 0 <= alarm.onset < alarm.n == course.position
        else:
            fits = alarm is None and n == course.position and not course.alarmed
        _checks.agree("the detector's count, course and alarm", fits)
        self._course, self._n, self._alarm = course, n, alarm
        self._pending += inputs.saved(state["pending"], 0, math.inf).tolist()
        self._plan()

    def __repr__(self) -> str:
        with self._lock:
            state = self._alarm or ("watching" if self.ready else "not ready")
            return f"<ChangeDetector: {state} (n={self.n:,}, {self.status})>"
