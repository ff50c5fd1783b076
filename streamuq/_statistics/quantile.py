"""Quantiles, and the base class of statistics that are defined by probabilities."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from streamuq import _checks
from streamuq._arrays import Array, Value
from streamuq._batching import moments, ranks
from streamuq._batching.layout import Layout
from streamuq._batching.sample import Sample
from streamuq._inference import skew
from streamuq._statistics.base import Linear, Measure, Statistic
from streamuq._statistics.evaluation import joined
from streamuq._statistics.followers import Components, RunningQuantile, RunningWeightedQuantile
from streamuq._stream.options import Options


@dataclass(frozen=True)
class Tail(Statistic):
    """Flat estimates run through the components for the first probability, then for the next."""

    p: Any

    def __post_init__(self) -> None:
        given = np.asarray(self.p, dtype=object)
        if given.ndim > 1 or not given.size:
            raise ValueError(f"p must be a probability or a list of them, not {self.p!r}")
        checked = tuple(_checks.fraction("p", each) for each in given.ravel())
        object.__setattr__(self, "p", checked if given.ndim else checked[0])

    @property
    def probabilities(self) -> tuple[float, ...]:
        return self.p if isinstance(self.p, tuple) else (self.p,)

    @cached_property
    def _ratios(self) -> list[tuple[int, int]]:
        return [_checks.as_ratio(each) for each in self.probabilities]

    def estimate_shape(self, observed: tuple[int, ...]) -> tuple[int, ...]:
        return (len(self.p), *observed) if isinstance(self.p, tuple) else observed

    def ranks(self, n: int) -> list[int]:
        """The rank from 0 of each quantile by the inverted cdf: ceil(p * n) - 1, in integers."""
        return [-(-top * n // bottom) - 1 for top, bottom in self._ratios]

    def _weighted(self, rows: Array, weights: Array) -> Array:
        columns = rows.reshape(len(rows), -1).T
        return np.column_stack([ranks.weighted(x, weights, self.probabilities) for x in columns])

    def _quantiles(self, samples: Sequence[Sample]) -> Array:
        """The quantiles of all the runs together by the inverted cdf, as (p, component)."""
        if samples[0].timed:
            return self._weighted(*joined(sample.values() for sample in samples))  # type: ignore[arg-type]
        wanted = self.ranks(sum(sample.n for sample in samples))
        return np.column_stack(
            [ranks.overall(samples, each, wanted) for each in _parts(samples[0])]
        )

    def _weighted_batches(self, sample: Sample, size: int, offset: int) -> Array:
        starts = range(sample.start, sample.start + int(sample.length) - size + 1, offset)
        return np.array([self.weighted(*sample.store.values(start, size)) for start in starts])

    def follower(self, sample: Sample, steps: int) -> Any:
        each = [self._follow(sample, at, ranks.tracker(sample, at, steps)) for at in _parts(sample)]
        return Components(each) if sample.shape else each[0]

    @abstractmethod
    def _follow(self, sample: Sample, component: int, tracker: Any) -> Any: ...


@dataclass(frozen=True)
class Quantile(Tail):
    interpolation: str = "inverted_cdf"
    memory: str = "exact"
    slides_exactly = True

    def __post_init__(self) -> None:
        super().__post_init__()
        _checks.choice("interpolation", self.interpolation, ("inverted_cdf", "linear"))
        _checks.choice("memory", self.memory, ("exact", "bounded"))

    def estimate(self, values: Array) -> Any:
        wanted, shares = self.positions(len(values))
        found = _between(np.sort(values.reshape(len(values), -1), axis=0)[wanted].T, shares)
        return found.T.reshape(self.estimate_shape(values.shape[1:]))

    def weighted(self, values: Array, weights: Array) -> Any:
        return self._weighted(values, weights).ravel()

    @property
    def stored_as(self) -> str:
        return "sketches" if self.memory == "bounded" else "rows"

    def conflict(self, options: Options) -> str | None:
        if options.timed and self.interpolation == "linear":
            return "a quantile that is weighted by time is a level that held; it cannot be 'linear'"
        if self.memory == "exact":
            return None
        if options.timed or options.period:
            return "memory='bounded' goes with neither weighting by time nor a period; use a window"
        if any(schedule.offset != "auto" for schedule in options.schedules):
            return "memory='bounded' needs offset='auto': batches must start on its blocks"
        return None

    @cached_property
    def tail_share(self) -> float:
        return min(min(top, bottom - top) / bottom for top, bottom in self._ratios)

    def positions(self, n: int) -> tuple[list[int], list[float] | None]:
        """The ranks needed; if interpolating, two for each p and how far to go between them."""
        if self.interpolation == "inverted_cdf":
            return self.ranks(n), None
        places = [(*divmod(top * (n - 1), bottom), bottom) for top, bottom in self._ratios]
        pairs = [rank for low, rest, _ in places for rank in (low, low + bool(rest))]
        return pairs, [rest / bottom for _, rest, bottom in places]

    def of_runs(self, samples: Sequence[Sample], origin: Value) -> Array:
        if samples[0].timed:
            return super().of_runs(samples, origin)
        wanted, shares = self.positions(sum(each.n for each in samples))
        found = np.array([ranks.overall(samples, each, wanted) for each in _parts(samples[0])])
        return _between(found, shares).T.ravel()

    def of_batches(self, sample: Sample, size: int, offset: int, origin: Value) -> Array:
        if sample.timed:
            return self._weighted_batches(sample, size, offset)
        wanted, shares = self.positions(size)
        found = [ranks.in_batches(sample, size, offset, each, wanted) for each in _parts(sample)]
        estimates = np.stack([_between(each, shares) for each in found], axis=2)
        return estimates.reshape(len(estimates), -1)

    def linearised(self, samples: Sequence[Sample], size: int) -> Linear:
        """The share above each quantile and, if it has ties, minus the share below it."""
        quantiles = self._quantiles(samples)
        sides = [_shares(sample, size, quantiles) for sample in samples]
        means = np.concatenate(sides, axis=1).mean(axis=1)
        atoms = 1 - means.sum(axis=0)
        atoms[atoms * sum(sample.n for sample in samples) < 1.5] = 0  # The quantile itself.
        used = 2 if atoms.any() else 1
        cells = [np.hstack([above, -below][:used]) for above, below in sides]
        return Linear(
            cells,
            np.sqrt(np.abs(means * (1 - means)))[:used].ravel(),
            True,
            atoms,
            quantiles.ravel(),
        )

    def read_off(
        self, samples: Sequence[Sample], below: Value, above: Value
    ) -> tuple[Array, Array]:
        dim, n = len(_parts(samples[0])), sum(sample.n for sample in samples)
        p = np.repeat(self.probabilities, dim)
        pairs = enumerate(zip((p - below).tolist(), (p + above).tolist(), strict=True))
        if samples[0].timed:
            rows, weights = joined(sample.values() for sample in samples)
            ends = [ranks.weighted(rows[:, at % dim], weights, pair) for at, pair in pairs]  # type: ignore[arg-type]
        else:
            wanted = [(at, [ranks.nearest(n, share) for share in pair]) for at, pair in pairs]
            ends = [ranks.overall(samples, at % dim, pair) for at, pair in wanted]
        low, high = np.transpose(ends)
        return low, high

    def skewed_bounds(self, samples: Sequence[Sample], measure: Measure) -> tuple[Array, Array]:
        """Find the interval for the share above the quantile, and read its ends off the data."""
        quantiles, length = self._quantiles(samples), sum(sample.length for sample in samples)

        def batches(layout: Layout) -> Array:
            size, offset, counts, _ = layout
            cell = math.gcd(size, offset)
            used = [sample for sample, count in zip(samples, counts, strict=True) if count]
            runs = [_shares(sample, cell, quantiles)[0] for sample in used]
            return np.vstack([moments.rolling_means(x, size // cell, offset // cell) for x in runs])

        whole = [sample for sample in samples if sample.length >= 1]
        means = [_shares(s, s.store.grain, quantiles)[0].mean(axis=0) * s.length for s in whole]
        half, lean = measure(np.sum(means, axis=0) / length, batches)
        # Reading the ends off the data makes the first-order correction; this is the second.
        fewer, more = skew.reaches(half, lean * np.abs(lean) / 2)
        rank = 0 if samples[0].timed else 1 / length
        return self.read_off(samples, fewer + rank, more + rank)

    def _follow(self, sample: Sample, component: int, tracker: Any) -> Any:
        if sample.timed:
            return RunningWeightedQuantile(self.probabilities, tracker)
        return RunningQuantile(self.probabilities, self.positions, tracker)


def _parts(sample: Sample) -> range:
    return range(math.prod(sample.shape))


def _shares(sample: Sample, size: int, quantiles: Array) -> Array:
    """The share of each cell beyond each quantile, as ((above, below), cell, quantile)."""
    found = [ranks.shares(sample, size, at[1], q) for at, q in np.ndenumerate(quantiles)]
    return np.array(found).transpose(1, 2, 0)


def _between(found: Array, shares: list[float] | None) -> Array:
    if shares is None:
        return found
    low, high = found[:, ::2], found[:, 1::2]
    result: Array = low + (high - low) * shares
    return result
