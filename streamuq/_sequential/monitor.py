"""Watch a stream all the time, and raise an alarm when it has left its target."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Iterable, Sized
from typing import Any, Self

import numpy as np

from streamuq import _checks
from streamuq._checkpoint import Saveable, StrPath
from streamuq._estimators.base import Estimator, check_estimator
from streamuq._estimators.observations import as_bulk
from streamuq._estimators.time_average import TimeAverage
from streamuq._inference.interval import Interval
from streamuq._sequential.alarm import Alarm, outside, parse_target
from streamuq._sequential.watch import Watch


class Monitor(Saveable):
    """Sets ``alarm`` once the estimator's anytime interval lies wholly off ``target``.

    Without a window, 1 - ``level`` bounds the chance of ever raising a false alarm; with one, the
    chance in any stretch of one window. The promise is asymptotic, as the interval's is.

    Args:
        estimator: What to watch. Update it through the monitor.
        target: A number, a band ``(low, high)``, or another estimator that you update yourself, at
            any rate. For a vector estimate, a number, ``low`` and ``high`` may be arrays.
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
        estimator: Estimator,
        target: Any,
        level: float = 0.95,
        callback: Callable[[Alarm], object] | None = None,
    ) -> None:
        self._watch = Watch(check_estimator("estimator", estimator))
        if target is estimator:
            raise ValueError("the target must be another estimator than the one that is watched")
        self._target = Watch(target) if isinstance(target, Estimator) else parse_target(target)
        self._level = _checks.fraction("level", level)
        if callback is not None and not callable(callback):
            raise TypeError(f"callback must be a function that takes the alarm, not {callback!r}")
        self.callback = callback
        self._alarm: Alarm | None = None
        self._lock = threading.RLock()
        self._add: Callable[..., None] = estimator.update
        self._timed = isinstance(estimator, TimeAverage)
        self._time: float | None = None
        self._n = self._look_at = 0
        self._look_by = math.inf

    @property
    def estimator(self) -> Any:
        """The estimator that is watched."""
        return self._watch.estimator

    @property
    def target(self) -> Any:
        """The other estimator, or the band (low, high)."""
        return self._target.estimator if isinstance(self._target, Watch) else self._target

    @property
    def alarm(self) -> Alarm | None:
        """The first alarm since the last ``reset``, or None."""
        return self._alarm

    @property
    def interval(self) -> Interval:
        """The interval that the monitor judges. While it is infinite, no alarm can come."""
        return self._watch.interval(self._each_level)

    @property
    def _each_level(self) -> float:
        """Two estimators share the chance of error."""
        return (1 + self._level) / 2 if isinstance(self._target, Watch) else self._level

    def update(self, x: Any, t: float | None = None) -> None:
        """Add an observation. ``t`` stamps an alarm, and is required for a ``TimeAverage``."""
        with self._lock:
            if self._timed:
                self._add(x, t)
            else:
                t = t if t is None or type(t) is float else _checks.number("t", t)
                self._add(x)
            self._time = t
            self._n += 1
            if self._n < self._look_at and (t is None or t < self._look_by):
                return
            alarm = self._look()
        self._announce(alarm)

    def update_many(self, xs: Iterable[Any], t: Iterable[float] | None = None) -> None:
        """As ``update`` on each in turn.

        An array or list of numbers is checked first, and refused whole. With other iterables, or a
        bad time, what came before the fault stays added, as it may already have raised an alarm.
        """
        items = as_bulk(xs)
        if isinstance(items, np.ndarray):
            if isinstance(t, Sized) and len(t) != len(items):
                raise ValueError(f"t must hold one time for each of the {len(items)} observations")
            if t is not None or not self._timed:
                self.estimator._vet(items)
        if t is not None:
            for x, time in zip(items, t, strict=True):
                self.update(x, time)
        elif self._timed or not isinstance(items, np.ndarray):
            for x in items:
                self.update(*(x if self._timed else (x,)))
        else:
            while len(items):
                with self._lock:
                    chunk, items = np.split(items, [max(self._look_at - self._n, 1)])
                    self.estimator.update_many(chunk)
                    self._time, self._n = None, self._n + len(chunk)
                    alarm = self._look() if self._n >= self._look_at else None
                self._announce(alarm)

    def check(self) -> Alarm | None:
        """Look now, as after ``advance`` or updates of the target alone; returns ``alarm``."""
        with self._lock:
            alarm = self._judge(thorough=True)
        self._announce(alarm)
        return self._alarm

    def _announce(self, alarm: Alarm | None) -> None:
        """Outside the lock, so that a callback may wait for a thread that reads this monitor."""
        if alarm and self.callback:
            self.callback(alarm)

    def _look(self) -> Alarm | None:
        updates, self._look_by = self._watch.pause()
        self._look_at = self._n + updates
        return self._judge(thorough=False)

    def _judge(self, thorough: bool) -> Alarm | None:
        """Raise and return a new alarm, if there is cause for one."""
        if self._alarm:
            return None
        level, target = self._each_level, self._target
        watches = [self._watch, target] if isinstance(target, Watch) else [self._watch]
        for watch in watches:
            watch.learn(level)
        # A rough look costs one estimate, and nearly always shows that there is no cause for alarm.
        if not thorough:
            band = target.roughly() if isinstance(target, Watch) else target
            if not outside(self._watch.roughly(), band):
                return None
        interval = self._watch.interval(level)
        band = tuple(target.interval(level)) if isinstance(target, Watch) else target
        if found := outside(tuple(interval), band):
            time = self.estimator._clock if self._timed else self._time
            self._alarm = Alarm(self._n if time is None else time, self._n, *found, interval)
        return self._alarm

    def reset(self, keep_data: bool = False) -> None:
        """Clear the alarm, and empty the estimator lest the same data raise it again."""
        with self._lock, self.estimator._lock:
            if not keep_data:
                self.estimator._clear()
                self._watch.restart()
            self._alarm, self._look_at = None, self._n

    def save(self, path: StrPath) -> None:
        """Write a checkpoint for ``load``. Updates from another thread wait for it."""
        with self._lock:
            super().save(path)

    def _state(self) -> dict[str, Any]:
        target = self._target
        return {
            "arguments": {"estimator": self.estimator, "target": self.target, "level": self._level},
            "learned": [w.state() for w in (self._watch, target) if isinstance(w, Watch)],
            "alarm": self._alarm,
            "time": self._time,
            "n": self._n,
            "look_at": self._look_at,
            "look_by": self._look_by,
        }

    @classmethod
    def _from_state(cls, state: dict[str, Any]) -> Self:
        self = cls(**state["arguments"])
        for watch, learned in zip((self._watch, self._target), state["learned"], strict=False):
            assert isinstance(watch, Watch)
            watch.restore(learned)
        self._alarm, self._time, self._n = state["alarm"], state["time"], state["n"]
        self._look_at, self._look_by = state["look_at"], state["look_by"]
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return *super().__reduce__(), {"callback": self.callback}

    def __repr__(self) -> str:
        return f"<Monitor of {self.estimator}: {self._alarm or 'no alarm'}>"
