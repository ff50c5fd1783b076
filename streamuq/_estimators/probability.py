from __future__ import annotations

import math
from typing import Any, Unpack

from streamuq import _checks
from streamuq._arrays import Array, Value
from streamuq._batching.layout import Sample
from streamuq._estimators.base import Options
from streamuq._estimators.mean import Mean
from streamuq._estimators.statistic import Follower


class Probability(Mean):
    """The chance of being strictly ``above`` a threshold, strictly ``below`` one, or between both.

    >>> late = Probability(above=10)
    >>> late.update_many([3, 12, 10, 25])
    >>> late.get()
    0.5
    """

    def __init__(
        self, above: float | None = None, below: float | None = None, **options: Unpack[Options]
    ) -> None:
        if above is None and below is None:
            raise ValueError("give a threshold: above=, below= or both")
        self._above = -math.inf if above is None else _checks.number("above", above)
        self._below = math.inf if below is None else _checks.number("below", below)
        if self._above >= self._below:
            raise ValueError(f"nothing is both above {above!r} and below {below!r}")
        super().__init__(**options)

    def _parameters(self) -> dict[str, Any]:
        limits = {"above": self._above, "below": self._below}
        return {name: limit for name, limit in limits.items() if math.isfinite(limit)}

    def _follower(self, sample: Sample, origin: Value) -> Follower | None:
        follow, above, below = super()._follower(sample, origin), self._above, self._below
        return follow and (lambda values: follow([float(above < x < below) for x in values]))

    def _features(self, rows: Array) -> Array:
        return ((rows > self._above) & (rows < self._below)).astype(float)
