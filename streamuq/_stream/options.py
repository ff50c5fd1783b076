"""The options that every estimator takes. ``Estimator`` documents them."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from datetime import timedelta
from typing import Any, Literal, TypedDict

import numpy as np

from streamuq import _checks
from streamuq._batching.schedules import Power, Proportional, Schedule
from streamuq._stream import times


class Keywords(TypedDict, total=False):
    interval_batches: Schedule
    error_batches: Schedule
    warmup: int | Literal["auto"]
    warmup_time: float | timedelta | None
    window: float | timedelta | None
    window_time: float | timedelta | None
    period: float | timedelta | None
    independent: bool
    on_nonfinite: Literal["raise", "skip"]


@dataclass(frozen=True)
class Options:
    """Checked values, with lengths of time as floats. A period that is a timedelta stays one."""

    interval_batches: Schedule = Proportional(0.2)  # noqa: RUF009
    error_batches: Schedule = Power(0.5)  # noqa: RUF009
    warmup: Any = 0
    warmup_time: Any = None
    window: Any = None
    window_time: Any = None
    period: Any = None
    independent: bool = False
    on_nonfinite: str = "raise"
    timed: bool = False  # Whether observations are weighted by time.

    def __post_init__(self) -> None:
        for name in "interval_batches", "error_batches":
            if not isinstance(getattr(self, name), Schedule):
                raise TypeError(
                    f"{name} must be a schedule, Proportional(beta), Power(gamma) or Fixed(size), "
                    f"not {getattr(self, name)!r}"
                )
        _checks.choice("on_nonfinite", self.on_nonfinite, ("raise", "skip"))
        if not isinstance(self.independent, bool | np.bool_):
            raise TypeError(f"independent must be True or False, not {self.independent!r}")
        if not (isinstance(self.warmup, str) and self.warmup == "auto"):
            object.__setattr__(
                self, "warmup", _checks.count("warmup", self.warmup, 0, "'auto' or ")
            )
        for name in "warmup_time", "window", "window_time", "period":
            if getattr(self, name) is not None:
                object.__setattr__(self, name, self._length(name, getattr(self, name)))
        if conflict := self._conflict():
            raise ValueError(conflict)

    def _length(self, name: str, value: Any) -> Any:
        if self.timed or name.endswith("_time"):
            return times.duration(name, value, zero=name == "warmup_time")
        if name == "period" and isinstance(value, timedelta | np.timedelta64):
            return timedelta(seconds=times.duration(name, value))  # For TimeWeighted to take over.
        try:
            return _checks.count(name, value, 1, "None or ")
        except ValueError as error:
            timed = "window_time=" if name == "window" else "TimeWeighted(..., period=)"
            raise ValueError(f"{error}; a length of time goes in {timed}") from None

    def _conflict(self) -> str | None:
        if self.window and self.window_time:
            return "give window or window_time, not both"
        if self.independent and (self.timed or self.period):
            return "independent observations are neither weighted by time nor have a period"
        if not isinstance(self.period, int | float):
            return None
        if (self.window or self.timed) and self.span == 0:
            return f"the window must hold at least one period of {self.period:g}"
        if self.on_nonfinite == "skip" and not self.timed:
            return (
                "period counts observations, so one that is skipped would shift the cycle: fill in "
                "missing values, or weight by time"
            )
        return None

    @property
    def span(self) -> float | None:
        """The window, of observations or of time, less any part of a cycle."""
        span: float | None = self.window or self.window_time
        if span and isinstance(self.period, int | float) and (self.window or self.timed):
            return int(span / self.period + 1e-9) * self.period
        return span

    @property
    def by_time(self) -> bool:
        """Whether the window, and so a stream's progress, is measured in time."""
        return self.timed or self.window_time is not None

    @property
    def needs_time(self) -> bool:
        return self.by_time or self.warmup_time is not None

    @property
    def schedules(self) -> tuple[Schedule, Schedule]:
        return self.interval_batches, self.error_batches

    def changed(self) -> dict[str, Any]:
        """The keywords that are not at their defaults."""
        fields = (field for field in dataclasses.fields(self) if field.name != "timed")
        return {f.name: value for f in fields if (value := getattr(self, f.name)) != f.default}
