"""The mean, and the probability of an event, which is the mean of its indicator."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

from streamuq import _checks
from streamuq._arrays import Array, Value, larger, listed, smaller
from streamuq._batching import moments
from streamuq._batching.sample import Sample
from streamuq._inference.critical import deviate
from streamuq._statistics.base import Linear
from streamuq._statistics.evaluation import of_data
from streamuq._statistics.moments import Summed
from streamuq._statistics.sums import Finish, sliding_means


@dataclass(frozen=True)
class Mean(Summed):
    def estimate(self, values: Array) -> Any:
        return self.to_store(values, ()).mean(axis=0)

    def estimate_shape(self, observed: tuple[int, ...]) -> tuple[int, ...]:
        return observed

    def origin_in(self, sample: Sample) -> Value:
        return sample.store.first(sample.start + sample.lead)

    def _finish(self, shape: tuple[int, ...]) -> Finish:
        return lambda means, centre: listed(means)

    def of_batches(self, sample: Sample, size: int, offset: int, origin: Value) -> Array:
        if sample.slides:
            means, centres = sliding_means(sample, size, offset, squares=False)
            shifted: Array = means + (centres - origin)
            return shifted
        cell = math.gcd(size, offset)
        return moments.rolling_means(sample.means(cell, origin)[0], size // cell, offset // cell)

    def linearised(self, samples: Sequence[Sample], size: int) -> Linear:
        cells, spread, mean = of_data(samples, size)
        return Linear(cells, spread, centre=mean)

    def follower(self, sample: Sample, steps: int) -> Any:
        sums, plain = self._sums(sample), self._stored(()) is list
        plain = plain and not (sample.shape or sample.timed or sample.expires)
        return SimpleNamespace(advance=sums.of_one_number()) if plain else sums


@dataclass(frozen=True)
class Probability(Mean):
    above: float | None = None
    below: float | None = None
    limits = (0.0, 1.0)

    def __post_init__(self) -> None:
        if self.above is None and self.below is None:
            raise ValueError("give a threshold: above=, below= or both")
        for name in "above", "below":
            if (given := getattr(self, name)) is not None:
                object.__setattr__(self, name, _checks.number(name, given))
        if self._band[0] >= self._band[1]:
            raise ValueError(f"nothing is both above {self.above!r} and below {self.below!r}")

    @property
    def _band(self) -> tuple[float, float]:
        above, below = self.above, self.below
        return -math.inf if above is None else above, math.inf if below is None else below

    def to_store(self, rows: Array, shape: tuple[int, ...]) -> Array:
        return ((rows > self._band[0]) & (rows < self._band[1])).astype(float)

    def _stored(self, shape: tuple[int, ...]) -> Callable[[list[Any]], list[Any]]:
        above, below = self._band
        if shape:
            return lambda fresh: [[float(above < x < below) for x in row] for row in fresh]
        return lambda fresh: [float(above < x < below) for x in fresh]

    def confined(
        self, estimate: Value, low: Value, high: Value, error: Value, n: int, level: float
    ) -> tuple[Value, Value]:
        """No narrower than Wilson's interval at the effective sample size; with no event, at n."""
        variance = larger(estimate * (1 - estimate), 0.0)
        plain = variance == 0
        share = deviate(level) ** 2 * (error * error + plain / max(n, 1)) / (variance + plain)
        middle = (estimate + share / 2) / (1 + share)
        half = (share * (variance + share / 4)) ** 0.5 / (1 + share)
        low, high = smaller(low, middle - half), larger(high, middle + half)
        return super().confined(estimate, low, high, error, n, level)
