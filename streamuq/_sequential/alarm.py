"""A monitor's target, and the alarm for an interval that lies off it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from streamuq._arrays import Value, published
from streamuq._inference.interval import Interval
from streamuq._inference.result import Result
from streamuq._stream.observations import as_array


@dataclass(frozen=True, eq=False, repr=False)
class Alarm(Result):
    """The moment at which a monitor found its parameter off target.

    ``n`` counts the monitor's updates, and ``time`` is the last ``t`` given, or else ``n``.
    ``interval`` lies wholly ``"above"`` or ``"below"`` the target, in the given ``component``.

    >>> import numpy as np, streamuq as uq
    >>> monitor = uq.Monitor(uq.Mean(), target=0)
    >>> monitor.update_many(np.random.default_rng(0).normal(-1, size=2000))
    >>> monitor.alarm.direction, monitor.alarm.interval.high < 0
    ('below', True)
    """

    time: Any
    n: int
    direction: Literal["above", "below"]
    component: int
    interval: Interval

    def __repr__(self) -> str:
        when = f"{self.time:.10g}" if isinstance(self.time, float | int) else self.time
        return f"alarm at {when}: {self.interval} is {self.direction} the target"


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


def outside(
    ends: tuple[Value, ...], band: tuple[Value, ...]
) -> tuple[Literal["above", "below"], int] | None:
    """On which side, and in which component, an interval lies wholly outside a band."""
    if type(ends[0]) is float and type(band[0]) is float:
        return ("above", 0) if ends[0] > band[1] else ("below", 0) if ends[1] < band[0] else None
    if np.shape(band[0]) not in ((), np.shape(ends[0])) and np.isfinite(ends[0]).any():
        raise ValueError(
            f"the target has shape {np.shape(band[0])}, but the estimate {np.shape(ends[0])}"
        )
    above, below = np.ravel(ends[0] > band[1]), np.ravel(ends[1] < band[0])
    if above.any():
        return "above", int(above.argmax())
    return ("below", int(below.argmax())) if below.any() else None
