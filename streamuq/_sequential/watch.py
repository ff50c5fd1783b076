"""One side of a monitor: what it watches, and the width that its interval usually has."""

from __future__ import annotations

import math
import warnings
from functools import lru_cache
from typing import Any

import numpy as np

from streamuq import _checks
from streamuq._arrays import Value, published
from streamuq._estimators.source import Source
from streamuq._inference import anytime
from streamuq._inference.interval import Interval, between
from streamuq._inference.status import FEW_EVENTS, Status
from streamuq._snapshot.report import unanswered
from streamuq._statistics.evaluation import BatchError
from streamuq._stream.observations import as_array
from streamuq._thresholds import monitoring as limits


class Watch:
    """A fault can wreck the very data that would measure it.

    When a queue overloads, or a sensor sticks, the anytime interval becomes infinite, and on its
    own would never exclude the target. So the watch notes the width while all is well, and falls
    back on a generous multiple of the usual one. Each method takes a snapshot of ``source``.
    """

    def __init__(self, source: Source) -> None:
        self.source = source
        self._note([])
        self._correlation = 0.0  # The usual correlation time, as a share of the window.
        self._windows, self._note_at, self._warned = 0, 0.0, False

    def pause(self, at: Any) -> tuple[int, float]:
        """After how many more updates, or how much more time, to look again."""
        total, held = at.progress, min(at.progress, at.window or math.inf)
        stride = held / limits.LOOKS if total > held else held / limits.LOOKS / 4
        if not (at.by_time and total):
            return max(int(stride), limits.SHORTEST_PAUSE), math.inf
        seen = self.source.position()
        updates = max(int(seen * stride / total), limits.SHORTEST_PAUSE)
        return 2 * updates, max(stride, limits.SHORTEST_PAUSE * total / seen)

    def learn(self, at: Any, level: float) -> None:
        """Note the width once in each full window, or else whenever the data have grown by half."""
        total, window = at.progress, at.window
        if not total or total < max(self._note_at, window or 0):
            return
        self._note_at = total + (window or total / 2)
        interval = self._anytime(at, level)
        half, self._windows = interval.half_width, min(self._windows + 1, limits.KEPT_WIDTHS)
        if window and interval.estimate is not None:
            spans = min(interval.ess, at.diagnosis.spans)
            self._correlation += (1 / max(spans, 1) - self._correlation) / self._windows
            # Only calm windows would be noted, were those too short for a bound all left out.
            steady = self._windows > 1 and self._correlation * limits.GUIDING_SPANS < 1
            if steady and interval.status is Status.CORRELATED and np.all(half == math.inf):
                half = at.interval(1 - (1 - level) / limits.LOOKS, "OB-I").half_width
        if interval.status is not Status.DRIFTING and np.any(half < math.inf):
            self._note([*self._widths, half * _root(at)][-limits.KEPT_WIDTHS :])
        overdue = (
            self._windows >= limits.PATIENT_WINDOWS if window else at.n > limits.PATIENT_UPDATES
        )
        if overdue and not self._widths and not self._warned:
            self._warned = True
            fixed = interval if interval.estimate is None else at.interval()
            warnings.warn(
                f"the monitor of {self.source} cannot raise an alarm, as its data have yet to "
                f"justify a bound (status {interval.status}, ESS {interval.ess:.0f}). "
                + (interval if fixed.status is Status.OK else fixed).advice,
                stacklevel=5,
            )

    def _note(self, widths: list[Value]) -> None:
        self._widths = widths  # Half-widths, times the root of the amount of data.
        # One or two widths might both be from a burst of noise.
        usual = self._usual(widths[-1])[0] if widths[2:] else 0.0
        self._rough: Value = published(np.where(usual < math.inf, usual, 0.0))

    def _anytime(self, at: Any, level: float) -> Interval:
        """A function that cannot answer is waited for, unless it could before on as many data."""
        try:
            interval: Interval = at.anytime_interval(level)
        except BatchError as error:
            if self._widths and at.progress >= (at.window or 0):
                raise
            return unanswered(at.n, level, "anytime", error)
        return interval

    def roughly(self, at: Any, level: float) -> tuple[Value, Value]:
        """Bounds that the interval is all but sure to enclose, for the price of one estimate."""
        try:
            estimate = at.get()
        except BatchError:
            return tuple(self._anytime(at, 0.5))
        if estimate is None or not at.progress:
            return -math.inf, math.inf
        share = _least_gain(level) if at.progress >= (at.window or math.inf) else limits.ROUGH
        half = self._rough * (share / _root(at))
        return estimate - half, estimate + half

    def interval(self, at: Any, level: float) -> Interval:
        interval, window = self._anytime(at, level), at.window
        # The usual width says nothing about a window that is still filling, or about a lone spike.
        if not self._widths or interval.estimate is None or at.progress < (window or 0):
            return interval
        if at.diagnosis.verdict is FEW_EVENTS:
            return interval
        half = interval.half_width
        usual, count = self._usual(half * _root(at))
        usual /= _root(at)
        if window and np.any(half < math.inf):
            # One window that happens to be calm is no reason for a narrower bound.
            wider = np.maximum(half, np.where(usual < math.inf, usual, 0))
            half = wider * anytime.gain(level, interval.batches, count)
        half = np.where(half < math.inf, half, limits.FALLBACK * usual)
        return between(interval, interval.estimate - half, interval.estimate + half)

    def _usual(self, present: Value) -> tuple[Value, int]:
        """The mean and the count of the noted widths, less any that a burst of noise blew up."""
        widths = np.sort(self._widths, axis=0)
        typical = np.minimum(widths[(len(widths) - 1) // 2], present)
        kept = (widths <= limits.OUTLANDISH * typical) & (widths < math.inf)
        counts = kept.sum(axis=0)
        mean = np.where(kept, widths, 0).sum(axis=0) / np.maximum(counts, 1)
        return np.where(counts, mean, math.inf), int(
            np.min(counts, where=counts > 0, initial=len(widths)) if counts.any() else 1
        )

    def restart(self, windowed: bool) -> None:
        self._note_at = 0.0
        self._note(self._widths if windowed else [])

    def state(self) -> dict[str, Any]:
        return {
            "widths": self._widths,
            "correlation": self._correlation,
            "windows": self._windows,
            "note_at": self._note_at,
        }

    def restore(self, state: dict[str, Any]) -> None:
        widths = as_array(list(state["widths"]), "widths")
        self._note(list(widths) if widths.ndim > 1 else widths.tolist())
        self._correlation = _checks.number("correlation", state["correlation"])
        self._windows = _checks.count("windows", state["windows"], 0)
        self._note_at = _checks.number("note_at", state["note_at"])


@lru_cache
def _least_gain(level: float) -> float:
    """The smallest share of the usual width that a full window's interval is given."""
    return anytime.gain(level, limits.FEWEST_BATCHES, limits.KEPT_WIDTHS)


def _root(at: Any) -> float:
    return math.sqrt(min(at.progress, at.window or math.inf))
