"""Watch a stream all the time, and raise an alarm when it has left its target."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Iterable, Sized
from typing import Any

import numpy as np

from streamuq import _checks
from streamuq._checkpoint import Saveable, StrPath
from streamuq._estimators.source import Source, check_source
from streamuq._inference.interval import Interval
from streamuq._sequential.alarm import Alarm, outside, parse_target
from streamuq._sequential.watch import Watch
from streamuq._stream import times
from streamuq._stream.stream import Stream


class Monitor(Saveable):
    """Sets ``alarm`` once the estimator's anytime interval lies wholly off ``target``.

    Without a window, 1 - ``level`` bounds the chance of ever raising a false alarm; with one, the
    chance in any stretch of one window. The promise is asymptotic, as the interval's is.

    Args:
        estimator: What to watch, with its window and its period. Update it through the monitor.
            For a pool or a difference, update its estimators and call ``check``.
        target: A number, a band ``(low, high)``, or another estimator that you update yourself, at
            any rate. For a vector estimate, a number, ``low`` and ``high`` may be arrays.
        level: The confidence level.
        callback: Called with the ``Alarm`` when one is raised.

    >>> import numpy as np, streamuq as uq
    >>> rng, monitor = np.random.default_rng(0), Monitor(uq.Mean(window=1000), target=5.0)
    >>> monitor.update_many(rng.normal(5.0, 1.0, 2000))
    >>> monitor.alarm is None
    True
    >>> monitor.update_many(rng.normal(6.0, 1.0, 500))
    >>> monitor.alarm.direction
    'above'
    """

    def __init__(
        self,
        estimator: Source,
        target: Any,
        level: float = 0.95,
        callback: Callable[[Alarm], object] | None = None,
    ) -> None:
        self._watch = Watch(check_source("estimator", estimator).live())
        if target is estimator:
            raise ValueError("the target must be another estimator than the one that is watched")
        self._target = Watch(target.live()) if isinstance(target, Source) else parse_target(target)
        self._level = _checks.fraction("level", level)
        if callback is not None and not callable(callback):
            raise TypeError(f"callback must be a function that takes the alarm, not {callback!r}")
        self.callback = callback
        self._alarm: Alarm | None = None
        self._lock = threading.RLock()
        self._stream: Stream | None = getattr(estimator, "stream", None)
        self._add: Callable[..., Any] = getattr(estimator, "update", _not_fed)
        self._stamped = bool(self._stream and self._stream.options.needs_time)
        self._time: Any = None
        self._n = self._look_at = 0
        self._look_by = math.inf

    @property
    def estimator(self) -> Any:
        """What is watched."""
        return self._watch.source

    @property
    def target(self) -> Any:
        """The other estimator, or the band (low, high)."""
        return self._target.source if isinstance(self._target, Watch) else self._target

    @property
    def alarm(self) -> Alarm | None:
        """The first alarm since the last ``reset``, or None."""
        return self._alarm

    @property
    def interval(self) -> Interval:
        """The interval that the monitor judges. While it is infinite, no alarm can come."""
        return self._watch.interval(self.estimator.snapshot(), self._each_level)

    @property
    def _each_level(self) -> float:
        """Two estimators share the chance of error."""
        return (1 + self._level) / 2 if isinstance(self._target, Watch) else self._level

    def update(self, x: Any, t: Any = None) -> None:
        """Add an observation. ``t`` stamps an alarm, and goes to an estimator that needs it."""
        try:  # A ``with`` would add a fifth to the cost.
            self._lock.acquire()
            now = t if t is None or (type(t) is float and -1e308 < t < 1e308) else times.seconds(t)
            if self._stamped:
                self._add(x, now)
            else:
                self._add(x)
            self._time = t
            self._n += 1
            if self._n < self._look_at and (now is None or now < self._look_by):
                return
            alarm = self._look()
        finally:
            try:  # noqa: SIM105
                self._lock.release()
            except RuntimeError:  # Ctrl-C came while it was waiting for the lock.
                pass
        self._announce(alarm)

    def update_many(self, xs: Iterable[Any], t: Iterable[Any] | None = None) -> None:
        """As ``update`` on each in turn.

        An array or list of numbers is checked first, with its times, and refused whole. With other
        iterables what came before a fault stays added, as it may already have raised an alarm.
        """
        stream = self._stream or _not_fed()
        pairs = t is None and stream.options.timed
        items = xs if pairs else stream.gate.bulk(xs)
        if isinstance(items, np.ndarray) and not pairs and len(items):
            stream.gate.finite(items)
            if isinstance(t, Sized):
                stream.clock.check_all(times.many(t), len(items), ordered=self._stamped)
        if t is not None:
            for x, time in zip(items, t, strict=True):
                self.update(x, time)
        elif self._stamped or not isinstance(items, np.ndarray):
            for x in np.asarray(items) if pairs and hasattr(items, "__array__") else items:
                self.update(*(x if pairs else (x,)))
        else:
            while len(items):
                with self._lock:
                    chunk, items = np.split(items, [max(self._look_at - self._n, 1)])
                    self.estimator.update_many(chunk)
                    self._time, self._n = None, self._n + len(chunk)
                    alarm = self._look() if self._n >= self._look_at else None
                self._announce(alarm)

    def check(self) -> Alarm | None:
        """Look now, as after ``advance`` or updates made elsewhere; returns ``alarm``."""
        with self._lock:
            alarm = self._judge(self.estimator.snapshot(), thorough=True)
        self._announce(alarm)
        return self._alarm

    def _announce(self, alarm: Alarm | None) -> None:
        """Outside the lock, so that a callback may wait for a thread that reads this monitor."""
        if alarm and self.callback:
            self.callback(alarm)

    def _look(self) -> Alarm | None:
        at = self.estimator.snapshot()
        updates, time = self._watch.pause(at)
        self._look_at = self._n + updates
        self._look_by = (
            time + self._stream.clock.latest if self._stream and at.by_time else math.inf
        )
        return self._judge(at, thorough=False)

    def _judge(self, at: Any, thorough: bool) -> Alarm | None:
        """Raise and return a new alarm, if there is cause for one."""
        if self._alarm:
            return None
        level, target = self._each_level, self._target
        self._watch.learn(at, level)
        if isinstance(target, Watch):
            target.learn(theirs := target.source.snapshot(), level)
        # A rough look costs one estimate, and nearly always shows that there is no cause for alarm.
        if not thorough:
            band = target.roughly(theirs, level) if isinstance(target, Watch) else target
            if not outside(self._watch.roughly(at, level), band):
                return None
        interval = self._watch.interval(at, level)
        band = tuple(target.interval(theirs, level)) if isinstance(target, Watch) else target
        if found := outside(tuple(interval), band):
            n = self._n if self._stream else self.estimator.position()
            self._alarm = Alarm(n if (time := self._now()) is None else time, n, *found, interval)
        return self._alarm

    def _now(self) -> Any:
        """The latest time, as it was given if that was to this monitor."""
        given = times.NEVER if self._time is None else times.seconds(self._time)
        if self._stream and self._stamped and self._stream.clock.latest > given:
            return self._stream.clock.latest
        return times.kept(self._time)

    def reset(self, keep_data: bool = False) -> None:
        """Clear the alarm, and empty the estimator lest the same data raise it again.

        The estimators of a pool or a difference are never emptied.
        """
        with self._lock:
            if self._stream and not keep_data:
                self._stream.clear()
                self._watch.restart(self._stream.options.span is not None)
            self._alarm, self._look_at = None, self._n

    def save(self, path: StrPath) -> None:
        """Write a checkpoint for ``load``. Updates from another thread wait for it."""
        with self._lock:
            super().save(path)

    def __getstate__(self) -> dict[str, Any]:
        target = self._target
        return {
            "arguments": {"estimator": self.estimator, "target": self.target, "level": self._level},
            "learned": [w.state() for w in (self._watch, target) if isinstance(w, Watch)],
            "alarm": self._alarm,
            "time": times.kept(self._time),
            "n": self._n,
            "look_at": self._look_at,
            "look_by": self._look_by,
            "callback": self.callback,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        Monitor.__init__(self, **state["arguments"], callback=state.get("callback"))
        watches = [each for each in (self._watch, self._target) if isinstance(each, Watch)]
        for watch, learned in zip(watches, state["learned"], strict=True):
            watch.restore(learned)
        self._alarm, self._time = state["alarm"], times.kept(state["time"])
        _checks.agree("the monitor and its alarm", isinstance(self._alarm, Alarm | None))
        self._n, self._look_at = (_checks.count(key, state[key], 0) for key in ("n", "look_at"))
        self._look_by = float(state["look_by"])

    def __repr__(self) -> str:
        return f"<Monitor of {self.estimator}: {self._alarm or 'no alarm'}>"


def _not_fed(*observation: object) -> Stream:
    raise TypeError("this monitor watches several estimators: update them, then call check()")
