"""The result of ``interval()`` and ``anytime_interval()``."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from streamuq._arrays import Value, published
from streamuq._inference.formatting import listed, percent, rounded
from streamuq._inference.result import Result
from streamuq._inference.status import Status


@dataclass(frozen=True, eq=False, repr=False)
class Interval(Result):
    """A confidence interval. It unpacks as ``low, high``, and answers ``value in interval``.

    Attributes:
        estimate, low, high, half_width, standard_error: Floats, or read-only arrays if the estimate
            is a vector. Where no interval exists the bounds are infinite, and with no data
            ``estimate`` is None. ``half_width`` is half the length, if the two sides differ.
        level, method: As asked for.
        n: The observations in use.
        batch_size, offset, batches: How long the batches were, how far apart, and how many.
        ess: How many independent observations would be as informative, for the worst component.
        status, advice: Whether to trust it, and if not what to do.

    >>> import numpy as np, streamuq as uq
    >>> mean = uq.Mean()
    >>> mean.update_many(np.random.default_rng(0).normal(size=10_000))
    >>> ci = mean.interval()
    >>> 0 in ci, round(ci.standard_error, 2), str(ci.status)
    (True, 0.01, 'ok')
    """

    estimate: Value
    low: Value
    high: Value
    half_width: Value
    level: float
    method: str
    n: int
    batch_size: float
    offset: float
    batches: int
    ess: float
    status: Status
    advice: str
    standard_error: Value = math.nan

    def __iter__(self) -> Iterator[Value]:
        return iter((self.low, self.high))

    def __contains__(self, value: ArrayLike) -> bool:
        point = np.asarray(value)
        if point.ndim and point.shape != np.shape(self.low):
            raise ValueError(f"the estimate has shape {np.shape(self.low)}, not {point.shape}")
        return bool(np.all((self.low <= point) & (point <= self.high)))

    def __repr__(self) -> str:
        columns = np.broadcast_arrays(self.half_width, self.estimate, self.low, self.high)
        rows = zip(*(column.ravel().tolist() for column in columns), strict=True)
        parts = ["{} [{}, {}]".format(*rounded(*row)) for row in rows]
        text = listed(parts) if np.ndim(self.low) else parts[0]
        return f"{text} ({percent(self.level)} {self.method}, n={self.n:,}, {self.status})"


def between(interval: Interval, low: Value, high: Value) -> Interval:
    """The same interval with other ends."""
    ends = {"low": low, "high": high, "half_width": (high - low) / 2}
    return replace(interval, **{name: published(end) for name, end in ends.items()})


def widened(interval: Interval, factor: Value) -> Interval:
    """The same interval with each side longer by a factor."""
    estimate = interval.estimate
    below, above = estimate - interval.low, interval.high - estimate
    return between(interval, estimate - factor * below, estimate + factor * above)
