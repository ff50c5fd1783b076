"""The result of ``interval()`` and ``anytime_interval()``."""

from __future__ import annotations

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

    The first four fields are floats, or read-only arrays if the estimate is a vector. Where no
    interval exists the bounds are infinite, and with no data ``estimate`` is None. ``ess`` is the
    number of independent observations that would be as informative, for the worst component.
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

    def __iter__(self) -> Iterator[Value]:
        return iter((self.low, self.high))

    def __contains__(self, value: ArrayLike) -> bool:
        point = np.asarray(value)
        if point.ndim and point.shape != np.shape(self.low):
            raise ValueError(f"the estimate has shape {np.shape(self.low)}, not {point.shape}")
        return bool(np.all((self.low <= point) & (point <= self.high)))

    def _moved(self, estimate: float, half: float, n: int) -> Interval:
        """A third of the cost of ``replace``, for the query at every step."""
        moved = object.__new__(Interval)
        fields = vars(moved)
        fields.update(vars(self))
        fields["estimate"], fields["half_width"], fields["n"] = estimate, half, n
        fields["low"], fields["high"] = estimate - half, estimate + half
        return moved

    def _with_half_width(self, half: Value) -> Interval:
        ends = {"low": self.estimate - half, "high": self.estimate + half, "half_width": half}
        return replace(self, **{name: published(end) for name, end in ends.items()})

    def __repr__(self) -> str:
        columns = np.broadcast_arrays(self.half_width, self.estimate, self.low, self.high)
        rows = zip(*(column.ravel().tolist() for column in columns), strict=True)
        parts = ["{} [{}, {}]".format(*rounded(*row)) for row in rows]
        text = listed(parts) if np.ndim(self.low) else parts[0]
        return f"{text} ({percent(self.level)} {self.method}, n={self.n:,}, {self.status})"
