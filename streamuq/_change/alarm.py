"""What a change detector reports."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

from streamuq._inference.result import Result


@dataclass(frozen=True, eq=False, repr=False)
class ChangeAlarm(Result):
    """The moment at which a ``ChangeDetector`` found a change, and what it found.

    Attributes:
        time: The ``t`` of the observation that raised the alarm, or else ``n``.
        n: How many observations the detector had been given, those that it learned from included.
        kind: ``"level"``, ``"spread"``, or ``"stuck"`` when one value repeats as it never did.
        direction: Whether the level or spread is ``"above"`` or ``"below"`` the usual one.
        onset: The estimated number of observations before the change, so the index of the first
            changed one.
        size: For a level, the shift of the mean since the onset, in the data's units. For a
            spread, the factor by which the steps between observations have grown. 0 when stuck.

    >>> import numpy as np, streamuq as uq
    >>> rng, watch = np.random.default_rng(0), uq.ChangeDetector(learn=5000)
    >>> watch.update_many(np.r_[rng.normal(size=6000), rng.normal(scale=3, size=200)])
    >>> watch.alarm.kind, watch.alarm.direction, round(watch.alarm.size)
    ('spread', 'above', 3)
    """

    time: Any
    n: int
    kind: Literal["level", "spread", "stuck"]
    direction: Literal["above", "below"]
    onset: int
    size: float

    def __repr__(self) -> str:
        what = {
            "level": f"the level is {abs(self.size):.3g} {self.direction} the usual",
            "spread": f"the spread is {self.size:.3g} times the usual",
            "stuck": "the value is stuck",
        }[self.kind]
        when = f"{self.time:.10g}" if isinstance(self.time, float | int) else self.time
        return f"alarm at {when}: {what}, since about n={self.onset:,}"
