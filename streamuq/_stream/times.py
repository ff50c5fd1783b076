"""Times and lengths of time as floats. A datetime is seconds since 1970, and a naive one is UTC."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Mapping, Set
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from typing import Any

import numpy as np

from streamuq import _checks
from streamuq._arrays import Array

NEVER = -sys.float_info.max
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def seconds(t: Any, name: str = "t") -> float:
    """One time: a finite number, or a date or datetime of Python, numpy or pandas.

    >>> seconds(datetime(1970, 1, 2)), seconds(np.datetime64("1970-01-02")), seconds(7)
    (86400.0, 86400.0, 7.0)
    """
    if getattr(t, "nanosecond", 0) > 0 or getattr(t, "nanoseconds", 0) > 0:  # Only in pandas.
        t = t.to_numpy()
    if isinstance(t, np.datetime64 | np.timedelta64):
        t = _from_numpy(np.asarray(t)).item()
    elif isinstance(t, date | timedelta) and t == t:  # Not pandas' NaT.
        if isinstance(t, date):
            t = t if isinstance(t, datetime) else datetime(t.year, t.month, t.day)
            t = (t if t.tzinfo else t.replace(tzinfo=UTC)) - _EPOCH
        t = t.days * 86400 + t.seconds + t.microseconds / 1e6
    return _checks.number(name, t, "a finite number or a datetime")


def kept(t: Any) -> Any:
    """A time for a result to show: None, a float, or a datetime if it was given as one."""
    if t is None or not isinstance(t, date | np.datetime64):
        return None if t is None else seconds(t)
    return (
        t if isinstance(t, date) else (_EPOCH + timedelta(seconds=seconds(t))).replace(tzinfo=None)
    )


def _from_numpy(times: Any) -> Array:
    """Whole seconds and then the rest, so that every type of datetime gives the same float."""
    whole = times.astype(f"{times.dtype.kind}8[s]")
    finer = np.datetime_data(times.dtype)[0].endswith("s")
    rest = (times - whole) / np.timedelta64(1, "s") if finer else 0.0
    return np.where(np.isnat(times), np.nan, whole.astype(np.int64) + rest)


def many(times: Any) -> Array:
    """Times from any array, index or iterable. A missing one may come out as NaN."""
    if isinstance(times, str | bytes | Mapping | Set) or not np.iterable(times):
        raise TypeError(f"t must hold one time for each observation, not {times!r}")
    if np.any(mask := getattr(times, "recordmask", False)):  # Of a masked array.
        raise ValueError(f"at index {np.argmax(mask)} of this call, the time is masked")
    if hasattr(times, "__array__"):
        times = np.asarray(times)
        if times.dtype.kind in "Mm":
            return _from_numpy(times)
        if times.dtype.kind in "fiu":
            return np.asarray(times, dtype=float)
    return np.array([t if type(t) is float else seconds(t, "each time in t") for t in times])


def duration(name: str, value: Any, zero: bool = False) -> float:
    """A length of time: a number, or a timedelta in seconds."""
    allowed = f"a {'' if zero else 'positive '}length of time, as a number or a timedelta"
    is_delta = isinstance(value, timedelta | np.timedelta64)
    length = seconds(value, name) if is_delta else _checks.number(name, value, allowed)
    if length < 0 or not (length or zero):
        raise ValueError(f"{name} must be {allowed}, not {value!r}")
    return length


@dataclass(slots=True)
class Clock:
    """The times that a stream has been told of."""

    latest: float = NEVER  # By an update or by ``advance``. The next may not be earlier.
    advanced: float = NEVER  # By ``advance`` or by ``model``.
    first: float = math.inf  # By ``advance``.
    model: Callable[[], float] | None = None  # A simulation's clock, to follow when read.

    def checked(self, t: Any, where: Callable[[], str]) -> float:
        if type(t) is int and self.latest <= t < 1e308:
            return max(float(t), self.latest)
        time = seconds(t, f"the time of {where()}")
        if time < self.latest:
            dated = isinstance(t, date | np.datetime64)
            previous = np.datetime64(round(self.latest * 1e6), "us") if dated else self.latest
            raise ValueError(f"time goes back, from {previous} to {t}, at {where()}")
        return time

    def check_all(self, times: Array, count: int, ordered: bool) -> None:
        """Raise for the first of ``count`` times that is missing or, if that matters, goes back."""
        if times.shape != (count,):
            raise ValueError(f"t must hold one time for each of the {count} observations")
        faults = ~np.isfinite(times) | (ordered & (times < np.append(self.latest, times[:-1])))
        if faults.any():
            at = int(faults.argmax())
            fault = "time goes back" if np.isfinite(times[at]) else "the time is not finite"
            raise ValueError(f"at index {at} of this call, {fault}: {times[at]}")

    def advance(self, time: float) -> None:
        self.latest, self.advanced, self.first = time, time, min(self.first, time)

    def now(self) -> float:
        """How far time has advanced. Read it before the buffer, lest a change be missing."""
        if self.model and self.advanced < (now := float(self.model())) < math.inf:
            self.advanced = now
        return self.advanced

    def state(self) -> dict[str, float]:
        return {
            "clock": max(self.latest, self.advanced),
            "advanced": self.advanced,
            "first": self.first,
        }

    @classmethod
    def restored(cls, state: dict[str, Any]) -> Clock:
        first = math.inf if state["first"] == math.inf else _checks.number("first", state["first"])
        latest, advanced = (_checks.number(key, state[key]) for key in ("clock", "advanced"))
        return cls(latest, advanced, first)
