"""A statistic applied to the data in use: its estimate and its batch estimates."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from streamuq._arrays import Array, Value, compact, shaped
from streamuq._batching.layout import Layout
from streamuq._batching.sample import Sample
from streamuq._snapshot.cache import Cache, Spread
from streamuq._statistics.base import Statistic
from streamuq._statistics.evaluation import BatchError
from streamuq._stream.observations import describe_shape
from streamuq._thresholds.speed import KEPT_BATCHES, KEPT_LAYOUTS


class Now(Protocol):
    """All that an interval needs which changes from step to step. ``Data`` explains each."""

    n: int
    length: float

    def grand(self) -> Value: ...

    def spread(self, layout: Layout) -> Spread: ...

    def read_off(self, below: Value, above: Value) -> tuple[Value, Value]: ...


class Data:
    """There is a sample for each run. Estimates are flat, compact, and relative to ``origin``."""

    def __init__(
        self,
        statistic: Statistic,
        samples: Sequence[Sample],
        observed: tuple[int, ...],
        cache: Cache,
    ) -> None:
        self.statistic, self.samples, self.cache = statistic, samples, cache
        self.n, self.length = sum([s.n for s in samples]), sum([s.length for s in samples])
        self._origin: Value = statistic.origin_in(samples[0]) if samples else 0.0
        self.origin: Value = compact(np.atleast_1d(self._origin))
        self._shape = cache.recall("shape", observed, lambda: statistic.estimate_shape(observed))
        self.opaque = self._shape is None  # A function, of which only the values are known.

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape in which users get the estimate."""
        return self.cache.shape or () if self._shape is None else self._shape

    def shaped(self, values: Value) -> Value:
        shape = self.shape
        if not shape and type(values) is float:
            return values
        size = math.prod(shape)
        return shaped(values if np.shape(values) == (size,) else np.full(size, values), shape)

    def _flat(self, rows: Array) -> Array:
        if self._shape is None:
            if self.cache.shape not in (None, rows.shape[1:]):
                shapes = describe_shape(rows.shape[1:]), describe_shape(self.cache.shape or ())
                raise BatchError("the function returned {}, and before that {}".format(*shapes))
            self.cache.shape = rows.shape[1:]
        return rows.reshape(len(rows), -1)

    def grand(self) -> Value:
        """The estimate from all the data."""
        return self.cache.recall("grand", tuple([s.key for s in self.samples]), self._grand)

    def _grand(self) -> Value:
        return compact(self._flat(self.statistic.of_runs(self.samples, self._origin)[None])[0])

    def estimate(self) -> Value:
        """The same as users get it, or None if there is none."""
        if not self.samples:
            return None
        with np.errstate(all="ignore"):
            estimate = self.origin + self.grand()
        finite = math.isfinite(estimate) if type(estimate) is float else np.isfinite(estimate).all()
        return self.shaped(estimate) if finite else None

    def batches(self, layout: Layout) -> Array:
        """A row for each batch."""
        size, offset, counts, _ = layout

        def compute(sample: Sample, first: int, last: int) -> Array:
            part = sample.part(first * offset, (last - first - 1) * offset + size)
            return self._flat(self.statistic.of_batches(part, size, offset, self._origin))

        # From rows a batch is costly, and has the same bits whichever others come with it.
        if len(counts) == 1 and counts[0] <= KEPT_BATCHES and self.statistic.stored_as == "rows":
            [sample] = self.samples
            return self.cache.batches(
                sample, size, offset, counts[0], lambda *part: compute(sample, *part)
            )
        return np.concatenate(
            [compute(s, 0, c) for s, c in zip(self.samples, counts, strict=True) if c]
        )

    def spread(self, layout: Layout) -> Spread:
        key = layout[:3], *[(sample.version, sample.start) for sample in self.samples]
        return self.cache.recall(
            "spread", key, lambda: Spread.of(self.batches(layout)), KEPT_LAYOUTS
        )

    def read_off(self, below: Value, above: Value) -> tuple[Value, Value]:
        """For a quantile, the values that lie these shares below and above it."""
        low, high = self.statistic.read_off(self.samples, below, above)
        return compact(low), compact(high)

    def of(self, samples: Sequence[Sample]) -> Data:
        """The same statistic on other samples."""
        return Data(self.statistic, samples, samples[0].shape, Cache())
