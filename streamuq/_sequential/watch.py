"""One side of a monitor: an estimator, and the width that its interval usually has."""

from __future__ import annotations

import math
import warnings
from typing import Any

import numpy as np

from streamuq._arrays import Value, published
from streamuq._estimators.base import Estimator
from streamuq._estimators.time_average import TimeAverage
from streamuq._inference import anytime
from streamuq._inference.diagnostics import Diagnosis
from streamuq._inference.interval import Interval
from streamuq._inference.status import FEW_EVENTS, Status

_LOOKS = 16  # Looks in a window; without one, four times as many while the run doubles.
_SHORTEST_PAUSE = 8
_LESSONS = 8  # The usual width is an average over about this many of the latest.
_FALLBACK = 3.0
_ROUGH = 0.4
_FEWEST_MEMORIES = 10  # In a usual window, for its plain interval to be a guide to the width.
_PATIENCE, _LONG_RUN = 4, 100_000  # Windows, or else updates, before a blind monitor says so.
_SAVED = "usual", "memory", "lessons", "windows", "lesson_at"


class Watch:
    """A fault can wreck the very data that would measure it.

    When a queue overloads, or a sensor sticks, the anytime interval becomes infinite, and on its
    own would never exclude the target. So the watch learns the usual width while all is well, and
    falls back on a generous multiple of it.
    """

    def __init__(self, estimator: Estimator) -> None:
        self.estimator = estimator
        self._usual: Value = math.inf  # The half-width, times the root of the amount of data.
        self._memory = 0.0  # The data's usual memory, as a share of the window.
        self._lessons = self._windows = 0
        self._lesson_at = 0.0
        self._warned = False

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
        (total, held), window = self._progress(), self.estimator._window
        if not total or total < max(self._lesson_at, window or 0):
            return
        self._lesson_at = total + (window or held / 2)
        interval = self.estimator.anytime_interval(level)
        half = interval.half_width
        if window:
            memories = min(interval.ess, self._diagnosis().memories)
            self._windows = min(self._windows + 1, _LESSONS)
            self._memory += (1 / max(memories, 1) - self._memory) / self._windows
            # Only calm windows would teach, were those too short for a bound all left out.
            steady = self._windows > 1 and self._memory * _FEWEST_MEMORIES < 1
            if steady and interval.status is Status.CORRELATED and np.all(half == math.inf):
                half = self.estimator.interval(1 - (1 - level) / _LOOKS).half_width
        if interval.status is not Status.DRIFTING and np.any(half < math.inf):
            self._lessons = min(self._lessons + 1, _LESSONS)
            width = half * math.sqrt(held)
            usual = np.where(self._usual < math.inf, self._usual, width)
            with np.errstate(invalid="ignore"):
                mixed = usual + (width - usual) / self._lessons
            self._usual = published(np.where(width < math.inf, mixed, usual))
        overdue = self._windows == _PATIENCE if window else self.estimator._seen > _LONG_RUN
        if overdue and not self._lessons and not self._warned:
            self._warned = True
            warnings.warn(
                f"the monitor of {self.estimator} cannot raise an alarm, as its data have yet to "
                f"justify a bound (status {interval.status}, ESS {interval.ess:.0f})"
                + ("; it may need a longer window" if window else ""),
                stacklevel=5,
            )

    def _diagnosis(self) -> Diagnosis:
        with self.estimator._lock:
            return self.estimator._analysis().diagnosis()

    def roughly(self) -> tuple[Value, Value]:
        """Bounds that the interval is all but sure to enclose, for the price of one estimate."""
        estimate, held, usual = self.estimator.get(), self._progress()[1], self._usual
        if estimate is None or not held:
            return -math.inf, math.inf
        known = np.where(usual < math.inf, usual, 0) if np.ndim(usual) else usual
        half = _ROUGH * known / math.sqrt(held) if self._lessons else 0.0
        return estimate - half, estimate + half

    def interval(self, level: float) -> Interval:
        with self.estimator._lock:
            interval, (total, held) = self.estimator.anytime_interval(level), self._progress()
            usual, lessons, window = self._usual, self._lessons, self.estimator._window
            spiked = self._diagnosis().verdict is FEW_EVENTS
        # The usual width says nothing about a window that is still filling, or about a lone spike.
        if not lessons or interval.estimate is None or total < (window or 0) or spiked:
            return interval
        half, usual = interval.half_width, usual / math.sqrt(held)
        if window and np.any(half < math.inf):
            # One window that happens to be calm is no reason for a narrower bound.
            wider = np.maximum(half, np.where(usual < math.inf, usual, 0))
            half = wider * anytime.gain(level, interval.batches, lessons)
        return interval._with_half_width(np.where(half < math.inf, half, _FALLBACK * usual))

    def restart(self) -> None:
        self._lesson_at = 0.0
        if self.estimator._window is None:
            self._usual, self._lessons = math.inf, 0

    def state(self) -> dict[str, Any]:
        return {name: getattr(self, f"_{name}") for name in _SAVED}

    def restore(self, state: dict[str, Any]) -> None:
        for name in _SAVED:
            setattr(self, f"_{name}", state[name])
