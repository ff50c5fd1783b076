"""Checks of what a change detector is given: arguments, observations, times and saved series."""

from __future__ import annotations

import reprlib
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from streamuq import _checks
from streamuq._arrays import Array
from streamuq._stream import times
from streamuq._stream.observations import as_array, as_bulk, describe_shape
from streamuq._thresholds import change as thresholds

LARGEST = 1e290  # Values are drawn in, lest a sum or difference overflow.
_SHORTEST_SPELL = 100  # Between false alarms. Less is likely to be a chance or a share.


class Settings(NamedTuple):
    learn: int | None  # None for "auto".
    false_alarm_every: float
    period: int | None

    @classmethod
    def checked(cls, learn: object, false_alarm_every: object, period: object) -> Settings:
        every = _checks.number("false_alarm_every", false_alarm_every)
        if every < _SHORTEST_SPELL:
            raise ValueError(
                f"false_alarm_every must be a number of observations, at least {_SHORTEST_SPELL}, "
                f"not {false_alarm_every!r}"
            )
        self = cls(None, every, None if period is None else _checks.count("period", period, 2))
        if isinstance(learn, str) and learn == "auto":
            return self
        name = "learn, which spans two periods or more," if self.period else "learn"
        return cls(_checks.count(name, learn, self.fewest, '"auto" or '), every, self.period)

    def at_least(self, count: int, cycles: int) -> int:
        """``count`` observations, or that many cycles if they are more."""
        return max(count, cycles * (self.period or 0))

    @property
    def fewest(self) -> int:
        """The length of the shortest baseline."""
        return self.at_least(thresholds.FEWEST_LEARNED, 2)

    @property
    def trusted(self) -> int:
        """The length of the shortest that is trusted, if none was given."""
        return self.at_least(thresholds.FIRST_TRUSTED, thresholds.SOUND_CYCLES)

    @property
    def most(self) -> int:
        """The length past which a baseline does not grow."""
        return self.at_least(thresholds.MOST, thresholds.MOST_CYCLES)


def observation(x: Any) -> float:
    """One finite number."""
    if isinstance(x, (float, int)) and abs(x) <= LARGEST:
        return float(x)
    value = as_array(x, "an observation", gaps=True)
    if value.ndim:
        raise ValueError(_one_series(value.shape))
    if not np.isfinite(value):
        raise ValueError(_not_finite(x))
    return float(value.clip(-LARGEST, LARGEST))


def observations(xs: Any) -> Array:
    """A series of finite numbers, all checked before any is used."""
    values = as_bulk(xs)
    if not isinstance(values, np.ndarray):
        checked: list[float] = []
        try:
            checked.extend(map(observation, values))
        except (TypeError, ValueError) as error:
            raise type(error)(f"at index {len(checked)} of this call, {error}") from None
        return np.array(checked)
    if values.shape[1:] not in ((), (1,)):
        raise ValueError(_one_series(values.shape[1:]))
    values = values.reshape(-1)
    if not (finite := np.isfinite(values)).all():
        at = int(finite.argmin())
        raise ValueError(f"at index {at} of this call, {_not_finite(float(values[at]))}")
    return values.clip(-LARGEST, LARGEST)


def _one_series(shape: tuple[int, ...]) -> str:
    return (
        f"an observation must be a number, not {describe_shape(shape)}: use update_many for "
        "several, and a detector for each series"
    )


def _not_finite(x: object) -> str:
    return (
        f"an observation must be finite, not {reprlib.repr(x)}: leave out a missing one or, under "
        "period=, repeat the one before, so that the phase is kept"
    )


def stamps(t: Any, count: int) -> Any:
    """The times of ``count`` observations, as they were given, in a form that can be sliced."""
    times.Clock().check_all(times.many(t), count, ordered=False)
    return np.asarray(t) if hasattr(t, "__array__") else list(t)


def iterable_times(t: Iterable[Any]) -> Iterable[Any]:
    if isinstance(t, str | bytes) or not np.iterable(t):
        raise TypeError(f"t must hold one time for each observation, not {t!r}")
    return t


def saved(values: object, fewest: int, most: float) -> Array:
    """A series from a checkpoint."""
    if not (isinstance(values, np.ndarray) and values.ndim == 1 and fewest <= len(values) <= most):
        raise ValueError(f"a saved series is not {fewest} to {most} observations in a row")
    if not (np.abs(values) <= LARGEST).all():
        raise ValueError("a saved observation is not finite")
    return values.astype(float)
