"""Alarms on one series: for a change, and for a statistic that leaves its band."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

import numpy as np

import streamuq as uq
from streamuq._cli.settings import Settings
from streamuq._inference.formatting import rounded
from streamuq._reading.model import Floats

_KEPT_BEFORE, _KEPT_AFTER = 8192, 256
_RECORD_GROWTH = 1.05


@dataclass
class Alert:
    """An alarm of the library's, placed among the observations of the series."""

    alarm: uq.Alarm | uq.ChangeAlarm
    n: int
    time: float | None
    picture: Floats
    """For a change, the values around it; for a band, rows of (n, estimate, low, high)."""
    first: int = 0
    """How many observations come before the values of a picture."""

    @property
    def onset(self) -> int:
        alarm = self.alarm
        return self.n - (alarm.n - alarm.onset if isinstance(alarm, uq.ChangeAlarm) else 0)

    def to_dict(self) -> dict[str, Any]:
        found = {"kind": "band", **self.alarm.to_dict(), "n": self.n, "time": self.time}
        found.pop("component", None)
        return found | ({"onset": self.onset} if "onset" in found else {})

    def sentence(self, *, dated: bool) -> str:
        alarm, when = self.alarm, f"at observation {self.n:,}"
        if self.time is not None:
            moment = datetime.fromtimestamp(self.time, UTC) if dated else None
            when += f" ({moment:%Y-%m-%d %H:%M:%S})" if moment else f" (time {self.time:.10g})"
        if isinstance(alarm, uq.Alarm):
            low, high = rounded(alarm.interval.half_width, *alarm.interval)
            return f"{when}, the interval [{low}, {high}] is {alarm.direction} the band"
        what = repr(alarm).partition(": ")[2].rpartition(", since")[0]
        return f"{when}, {what}, since about observation {self.onset + 1:,}"


@dataclass
class Lookout:
    """A detector or a monitor, up to its first alarm. It is not shown a warm-up."""

    guard: Any
    fed: int = 0
    alert: Alert | None = None
    recent: Floats = field(default_factory=lambda: np.empty(0))
    """What would become the alert's picture."""

    @property
    def doubt(self) -> str:
        """Why no alarm is not yet good news, or nothing."""
        if self.alert:
            return ""
        if isinstance(self.guard, uq.ChangeDetector):
            return "" if self.guard.status is uq.Status.OK else self.guard.advice
        interval = self.guard.interval
        return "" if math.isfinite(interval.half_width) else interval.advice

    def feed(self, values: Floats, times: Floats | None, before: int, *, drawn: bool) -> None:
        """Add values that follow `before` observations of the series."""
        if self.alert is None:
            is_band = isinstance(self.guard, uq.Monitor)
            (self._feed_monitor if is_band else self._feed_detector)(values, times, before, drawn)
            self.fed += len(values)
        elif isinstance(self.alert.alarm, uq.ChangeAlarm) and drawn:
            room = self.alert.n + _KEPT_AFTER - self.alert.first - len(self.alert.picture)
            self.alert.picture = np.append(self.alert.picture, values[: max(room, 0)])

    def _feed_detector(
        self, values: Floats, times: Floats | None, before: int, drawn: bool
    ) -> None:
        self.guard.update_many(values)
        stop = self.guard.alarm.n - self.fed + _KEPT_AFTER if self.guard.alarm else len(values)
        shown = values[:stop]
        self.recent = np.append(self.recent, shown)[-_KEPT_BEFORE:] if drawn else self.recent
        if self.guard.alarm:
            self._raise(times, before, before + len(shown) - len(self.recent))

    def _feed_monitor(self, values: Floats, times: Floats | None, before: int, drawn: bool) -> None:
        monitor, start, rows = self.guard, 0, self.recent.reshape(-1, 4).tolist()
        stamps = times if monitor.estimator.options.needs_time else None
        while start < len(values) and not monitor.alarm:
            # The pauses lie on a fixed grid, so that a picture does not depend on the blocks.
            steps = math.floor(math.log(self.fed + start + 1, _RECORD_GROWTH)) + 1
            due = max(math.ceil(_RECORD_GROWTH**steps) - self.fed, start + 1)
            monitor.update_many(values[start:due], None if stamps is None else stamps[start:due])
            start = due
            if drawn and (monitor.alarm or due <= len(values)):
                at = monitor.alarm.n - self.fed if monitor.alarm else due
                found = monitor.alarm.interval if monitor.alarm else monitor.interval
                rows += [[before + at, found.estimate, *found]] * math.isfinite(found.half_width)
        self.recent = np.array(rows, float).reshape(-1, 4)
        if monitor.alarm:
            self._raise(times, before, 0)

    def _raise(self, times: Floats | None, before: int, first: int) -> None:
        at = self.guard.alarm.n - self.fed
        time = None if times is None else float(times[at - 1])
        self.alert = Alert(self.guard.alarm, before + at, time, self.recent, first)

    def to_tree(self) -> dict[str, Any]:
        return vars(self) | {"alert": self.alert and vars(self.alert)}

    @classmethod
    def from_tree(cls, tree: dict[str, Any]) -> Lookout:
        return dataclasses.replace(cls(**tree), alert=tree["alert"] and Alert(**tree["alert"]))


def lookouts(settings: Settings) -> dict[str, Lookout]:
    """By the name of the statistic that each watches; a change concerns them all, as ""."""
    found = {}
    if settings.change is not None:
        found[""] = Lookout(uq.ChangeDetector(**settings.change))
    for name, estimator in settings.template.items() if settings.band else ():
        warmup: Any = "auto" if estimator.options.warmup == "auto" else 0
        plain = estimator.fresh(warmup=warmup, warmup_time=None)
        found[name] = Lookout(uq.Monitor(plain, settings.band, settings.level))
    return found
