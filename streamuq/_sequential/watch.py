"""One side of a monitor: an estimator, and the width that its interval usually has."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from streamuq._arrays import Value, published
from streamuq._estimators.base import Estimator
from streamuq._estimators.observations import as_array
from streamuq._estimators.time_average import TimeAverage
from streamuq._inference import anytime
from streamuq._inference.interval import Interval
from streamuq._inference.status import Status

_LOOKS = 16  # Looks in a window; without one, four times as many while the run doubles.
_SHORTEST_PAUSE = 8
_LESSONS = 8  # The usual width is an average over about this many of the latest.
_FALLBACK = 3.0
_ROUGH = 0.4


class Watch:
    """A fault can wreck the very data that would measure it.

    When a queue overloads, or a sensor sticks, the anytime interval becomes infinite, and on its
    own would never exclude the target. So the watch learns the usual width while all is well, and
    falls back on a generous multiple of it.
    """

    def __init__(self, estimator: Estimator) -> None:
        self.estimator = estimator
        self._usual: Value = None  # The half-width, times the root of the amount of data.
        self._lessons = 0
        self._lesson_at = 0.0

    def _progress(self) -> tuple[float, float]:
        """How far the stream has come, and how much of it is held: in time, or in observations."""
        estimator = self.estimator
        if isinstance(estimator, TimeAverage):
            total = estimator._elapsed()
        else:
            total = max(estimator._seen - estimator._warmup_count, 0)
        return total, min(total, estimator._window or math.inf)

    def pause(self) -> tuple[int, float]:
        """After how many more updates, or by what time, to look again."""
        estimator, (total, held) = self.estimator, self._progress()
        stride = held / _LOOKS if total > held else held / _LOOKS / 4
        if not isinstance(estimator, TimeAverage):
            return max(int(stride), _SHORTEST_PAUSE), math.inf
        if not total:
            return _SHORTEST_PAUSE, math.inf
        updates = max(int(estimator._seen * stride / total), _SHORTEST_PAUSE)
        return 2 * updates, estimator._clock + max(
            stride, _SHORTEST_PAUSE * total / estimator._seen
        )

    def learn(self, level: float) -> None:
        """Note the width once in each full window, or else whenever the data have grown by half."""
        total, held = self._progress()
        window = self.estimator._window
        if not total or total < max(self._lesson_at, window or 0):
            return
        self._lesson_at = total + (window or held / 2)
        interval = self.estimator.anytime_interval(level)
        if interval.status is not Status.DRIFTING and np.all(interval.half_width < math.inf):
            width = interval.half_width * math.sqrt(held)
            usual = width if self._usual is None else self._usual
            self._lessons = min(self._lessons + 1, _LESSONS)
            self._usual = usual + (width - usual) / self._lessons

    def roughly(self) -> tuple[Value, Value]:
        """Bounds that the interval is all but sure to enclose, for the price of one estimate."""
        estimate, held = self.estimator.get(), self._progress()[1]
        if estimate is None or not held:
            return -math.inf, math.inf
        half = 0.0 if self._usual is None else _ROUGH * self._usual / math.sqrt(held)
        return estimate - half, estimate + half

    def interval(self, level: float) -> Interval:
        with self.estimator._lock:
            interval, (total, held) = self.estimator.anytime_interval(level), self._progress()
            usual, lessons, window = self._usual, self._lessons, self.estimator._window
        # The usual width says nothing about a window that is still filling after a reset.
        if usual is None or interval.estimate is None or total < (window or 0) or not held:
            return interval
        usual = usual / math.sqrt(held)
        if not np.all(interval.half_width < math.inf):
            return interval._with_half_width(_FALLBACK * usual)
        if window:  # One window that happens to be calm is no reason for a narrower bound.
            gain = anytime.gain(level, interval.batches, max(lessons, 1))
            return interval._with_half_width(gain * np.maximum(interval.half_width, usual))
        return interval

    def restart(self) -> None:
        self._lesson_at = 0.0
        if self.estimator._window is None:
            self._usual, self._lessons = None, 0

    def state(self) -> dict[str, Any]:
        return {"usual": self._usual, "lessons": self._lessons, "lesson_at": self._lesson_at}

    def restore(self, state: dict[str, Any]) -> None:
        self._usual, self._lessons = state["usual"], state["lessons"]
        self._lesson_at = state["lesson_at"]


def parse_target(target: object) -> tuple[Value, Value]:
    """The band (low, high). A tuple or list of two is a band; an array is a vector's target."""
    allowed = "a number, a band (low, high), an array with a value a component, or an estimator"
    pair = target if isinstance(target, tuple | list) and len(target) == 2 else (target, target)
    try:
        low, high = np.broadcast_arrays(*(as_array(end, "target") for end in pair))
    except (TypeError, ValueError):
        raise TypeError(f"target must be {allowed}, not {target!r}") from None
    if not (np.all(low <= high) and np.all(low < math.inf) and np.all(high > -math.inf)):
        raise ValueError(f"target must be {allowed}, with low <= high and no NaN, not {target!r}")
    return published(low), published(high)
