"""What a statistic must say about itself, and what it may say to be faster or sharper."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

from streamuq._arrays import Array, Value, larger, smaller
from streamuq._batching import moments
from streamuq._batching.layout import Layout
from streamuq._batching.sample import Sample
from streamuq._statistics import evaluation
from streamuq._stream.options import Options

Measure = Callable[[Array, Callable[[Layout], Array]], tuple[Array, Array]]
"""From an estimate and a way to get its batch estimates: the half-width, and the lean."""


class Linear(NamedTuple):
    """The series whose mean is, to first order and up to a shift, the estimator's error."""

    runs: list[Array]  # Its mean in each cell of each run, as (cell, series).
    spread: Array  # Its standard deviation.
    exact: bool = True  # Otherwise it shows the correlation and the skew, but not the scale.
    atoms: Array | None = None  # For a quantile, whose series are shares: the share tied with it.
    centre: Array | None = None  # The estimate from these cells, if it came at no cost.


@dataclass(frozen=True)
class Statistic(ABC):
    """The base class for a statistic of your own, which ``Estimator`` then keeps up to date.

    Make the subclass a frozen dataclass, with a field for each parameter, and write ``estimate``.
    Write ``weighted`` too if it is to be weighted by time, and set ``limits`` if it has any. It
    keeps every observation; a ``FunctionOfMeans`` need not. The other members are for streamuq.

    >>> import dataclasses, numpy as np, streamuq as uq
    >>> @dataclasses.dataclass(frozen=True)
    ... class TrimmedMean(uq.Statistic):
    ...     share: float
    ...     def estimate(self, values):
    ...         cut = int(self.share * len(values))
    ...         return np.sort(values)[cut : len(values) - cut].mean()
    >>> trimmed = uq.Estimator(TrimmedMean(0.25))
    >>> trimmed.update_many([1, 2, 3, 1000])
    >>> trimmed.get()
    2.5
    """

    limits: ClassVar[tuple[float, float]] = (-math.inf, math.inf)
    """The least and the most that it can be; automatic intervals stay between them."""

    @abstractmethod
    def estimate(self, values: Array) -> Any:
        """A number or an array from a copy of some observations, in order; rows are vectors."""

    def weighted(self, values: Array, weights: Array) -> Any:
        """The same, where each observation counts in proportion to its positive weight."""
        raise NotImplementedError

    # What the stream asks.

    @property
    def stored_as(self) -> str:
        """``"rows"``, ``"moments"`` or ``"sketches"``."""
        return "rows"

    @property
    def probabilities(self) -> tuple[float, ...]:
        """The quantiles on which it rests."""
        return ()

    @property
    def has_domain(self) -> bool:
        """Whether ``to_store`` may fail on finite values, which must then be refused one by one."""
        return False

    def conflict(self, options: Options) -> str | None:
        """Why it cannot be estimated with these options, if it cannot."""
        # A ``weighted`` that is older than ``estimate`` belongs to another statistic.
        latest = next(c for c in type(self).__mro__ if {"estimate", "weighted"} & set(vars(c)))
        if options.timed and self.stored_as == "rows" and "weighted" not in vars(latest):
            return (
                f"{type(self).__name__} cannot be weighted by time: that takes a Statistic with a "
                "method weighted(values, weights) beside its estimate, or a FunctionOfMeans"
            )
        return None

    def refusal(self, shape: tuple[int, ...]) -> str | None:
        """What an observation must be, if one of this shape will not do."""
        return None if len(shape) < 2 and 0 not in shape else "a number or a 1-D vector"

    def stored_width(self, shape: tuple[int, ...]) -> int:
        """How many numbers are stored of each observation."""
        return math.prod(shape)

    def to_store(self, rows: Array, shape: tuple[int, ...]) -> Array:
        """What is stored of each flattened observation."""
        return rows

    def settling(self, blocks: Array) -> Array:
        """The figures of each cell that must have settled down when the warm-up ends."""
        return moments.about(blocks, blocks[-1, moments.ANCHOR]).shift

    # What a snapshot asks. There is a sample for each run, and estimates are less ``origin``.

    def estimate_shape(self, observed: tuple[int, ...]) -> tuple[int, ...] | None:
        """None if only the estimates themselves show it, which are then not flattened."""
        return None

    def origin_in(self, sample: Sample) -> Value:
        """A value near the estimate, where subtracting one saves digits."""
        return 0.0

    def of_runs(self, samples: Sequence[Sample], origin: Value) -> Array:
        """The estimate from all the samples together."""
        return evaluation.overall(self, samples)

    def of_batches(self, sample: Sample, size: int, offset: int, origin: Value) -> Array:
        """A row for each batch. The sample ends where its last batch does."""
        return evaluation.in_batches(self, sample, size, offset)

    def linearised(self, samples: Sequence[Sample], size: int) -> Linear:
        return Linear(*evaluation.influence(self, samples, size), exact=False)

    @property
    def tail_share(self) -> float:
        """The share of the observations that decides the estimate."""
        return 1.0

    def confined(
        self, estimate: Value, low: Value, high: Value, error: Value, n: int, level: float
    ) -> tuple[Value, Value]:
        """The ends of an automatic interval, given what is known of the statistic's range."""
        if self.limits is Statistic.limits:
            return low, high
        least, most = self.limits
        return larger(low, smaller(least, estimate)), smaller(high, larger(most, estimate))

    def read_off(
        self, samples: Sequence[Sample], below: Value, above: Value
    ) -> tuple[Array, Array]:
        """If its series are shares: the values that lie these shares to either side."""
        raise NotImplementedError

    def skewed_bounds(
        self, samples: Sequence[Sample], measure: Measure
    ) -> tuple[Array, Array] | None:
        """Bounds for ``skew=True``, if there is a better way than from the batch estimates."""
        return None

    def follower(self, sample: Sample, steps: int) -> Any:
        """One that goes on from a sample for at most so many steps; see ``followers.py``."""
        return None

    slides_exactly: ClassVar[bool] = False
    """Whether in a sliding window ``of_batches`` has the bits of a follower of each batch."""
