from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, Literal, Unpack

import numpy as np

from streamuq import _checks
from streamuq._arrays import Array, Value
from streamuq._batching import moments, ranks
from streamuq._batching.layout import Layout, Sample
from streamuq._batching.raw import Store
from streamuq._batching.sketched import SketchStore
from streamuq._batching.tracker import RankTracker
from streamuq._estimators.base import Options
from streamuq._estimators.statistic import Follower, Measure
from streamuq._estimators.tails import Tails
from streamuq._inference import skew


class Quantile(Tails):
    """The ``p``-quantile; a list of probabilities shares one store.

    Args:
        p: A probability strictly between 0 and 1, or a list of them.
        interpolation: ``"inverted_cdf"``, the paper's definition, or numpy's ``"linear"``.
        memory: ``"exact"`` keeps every observation; ``"bounded"`` a few megabytes of sketches.

    >>> quartiles = Quantile([0.25, 0.75])
    >>> quartiles.update_many(range(1, 101))
    >>> quartiles.get()
    array([25., 75.])
    """

    def __init__(
        self,
        p: float | Sequence[float],
        interpolation: Literal["inverted_cdf", "linear"] = "inverted_cdf",
        memory: Literal["exact", "bounded"] = "exact",
        **options: Unpack[Options],
    ) -> None:
        self._interpolation = _checks.choice(
            "interpolation", interpolation, ("inverted_cdf", "linear")
        )
        self._bounded = _checks.choice("memory", memory, ("exact", "bounded")) == "bounded"
        self._reused = 0 if self._bounded else 1 << 16
        super().__init__(p, **options)
        if self._bounded and {self._interval_batches.offset, self._error_batches.offset} != {
            "auto"
        }:
            raise ValueError(
                "memory='bounded' needs offset='auto': batches must start on its blocks"
            )

    def _parameters(self) -> dict[str, Any]:
        memory = "bounded" if self._bounded else "exact"
        return super()._parameters() | {"interpolation": self._interpolation, "memory": memory}

    def _new_store(self, width: int) -> Store:
        if self._bounded and self._window is None:
            return SketchStore.empty(width, self._p)
        return super()._new_store(width)

    def _forget(self) -> None:
        super()._forget()
        self._trackers: dict[tuple[int, int], RankTracker] = defaultdict(RankTracker)
        self._tracked = 0

    def _positions(self, n: int) -> tuple[list[int], list[float] | None]:
        """The ranks needed; if interpolating, two for each p and how far to go between them."""
        if self._interpolation == "inverted_cdf":
            return self._ranks(n), None
        places = [(*divmod(top * (n - 1), bottom), bottom) for top, bottom in self._ratios]
        pairs = [rank for low, rest, _ in places for rank in (low, low + bool(rest))]
        return pairs, [rest / bottom for _, rest, bottom in places]

    def _estimate(self, samples: Sequence[Sample], origin: Value) -> Array:
        sample = samples[0]
        if len(samples) == 1 and self._window is None and not ranks.is_sketched(sample):
            wanted, shares = self._positions(sample.n)
            found = self._track(sample, wanted)
        else:
            wanted, shares = self._positions(sum(each.n for each in samples))
            found = np.array([ranks.overall(samples, each, wanted) for each in self._components])
        return _between(found, shares).T.ravel()

    def _track(self, sample: Sample, wanted: list[int]) -> Array:
        if self._tracked != sample.start:
            self._trackers.clear()
            self._tracked = sample.start
        rows, each = sample.store.rows(sample.start, sample.n), len(wanted) // len(self._p)
        found = []
        for component in self._components:
            row: list[float] = []
            for first in range(0, len(wanted), each):
                tracker = self._trackers[component, first]
                row += tracker.select(rows[:, component], wanted[first : first + each])
            found.append(row)
        return np.array(found)

    def _follower(self, sample: Sample, origin: Value) -> Follower | None:
        if ranks.is_sketched(sample):
            return None
        self._track(sample, self._positions(sample.n)[0])
        tracker, n = self._trackers[0, 0], sample.n

        def follow(values: list[float]) -> float | None:
            nonlocal n
            n += len(values)
            wanted, shares = self._positions(n)
            found = tracker.follow(values, wanted)
            if found is None:
                return None
            return found[0] + (found[1] - found[0]) * shares[0] if shares else found[0]

        return follow

    def _batch_estimates(self, sample: Sample, size: int, offset: int, origin: Value) -> Array:
        wanted, shares = self._positions(size)
        found = [ranks.in_batches(sample, size, offset, each, wanted) for each in self._components]
        return np.stack([_between(each, shares) for each in found], axis=2).reshape(
            len(found[0]), -1
        )

    def _indicator(self, sample: Sample, size: int, quantiles: Array) -> Array:
        """The share of each cell's observations that exceed each quantile."""
        shares = [ranks.share_upto(sample, size, at[1], q) for at, q in np.ndenumerate(quantiles)]
        return 1 - np.column_stack(shares)

    def _influence(self, samples: Sequence[Sample], size: int) -> tuple[list[Array], Array]:
        quantiles = self._quantiles(samples)
        cells = [self._indicator(sample, size, quantiles) for sample in samples]
        share = np.concatenate(cells).mean(axis=0)
        return cells, np.sqrt(share * (1 - share))

    def _skewed_bounds(self, samples: Sequence[Sample], measure: Measure) -> tuple[Array, Array]:
        """Find the interval for the share above the quantile, and read its ends off the data."""
        quantiles, n = self._quantiles(samples), sum(sample.n for sample in samples)

        def batches(layout: Layout) -> Array:
            size, offset, counts, _ = layout
            cell = math.gcd(size, offset)
            used = [sample for sample, count in zip(samples, counts, strict=True) if count]
            runs = [self._indicator(sample, cell, quantiles) for sample in used]
            return np.vstack([moments.rolling_means(x, size // cell, offset // cell) for x in runs])

        means = [self._indicator(s, s.store.grain, quantiles).mean(axis=0) * s.n for s in samples]
        half, lean = measure(np.sum(means, axis=0) / n, batches)
        # Reading the ends off the data makes the first-order correction; this is the second.
        fewer, more = skew.reaches(half, lean * np.abs(lean) / 2)
        p = np.repeat(self._p, quantiles.shape[1])
        ends = np.clip([np.ceil((p - fewer) * n) - 2, np.ceil((p + more) * n)], 0, n - 1)
        bounds = [
            ranks.overall(samples, index % quantiles.shape[1], pair)
            for index, pair in enumerate(ends.T.astype(int).tolist())
        ]
        low, high = np.transpose(bounds)
        return low, high


def _between(found: Array, shares: list[float] | None) -> Array:
    if shares is None:
        return found
    low, high = found[:, ::2], found[:, 1::2]
    result: Array = low + (high - low) * shares
    return result
