"""The mean of the upper tail."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from streamuq._arrays import Array, Value, magnitude
from streamuq._batching import order
from streamuq._batching.sample import Sample
from streamuq._statistics.base import Linear
from streamuq._statistics.evaluation import joined
from streamuq._statistics.quantile import Tail
from streamuq._statistics.tail_followers import RunningTailMean, RunningWeightedTailMean
from streamuq._thresholds.speed import DENSE_OVERLAP


@dataclass(frozen=True)
class TailMean(Tail):
    """q + mean(max(x - q, 0)) / (1 - p), with q the p-quantile; right even when q is an atom."""

    @cached_property
    def _tails(self) -> Array:
        return np.array([(bottom - top) / bottom for top, bottom in self._ratios])

    @cached_property
    def tail_share(self) -> float:
        return float(self._tails.min())

    def estimate(self, values: Array) -> Any:
        means = self._tail_means(values.reshape(len(values), -1), len(values), 1)
        return means.reshape(self.estimate_shape(values.shape[1:]))

    def weighted(self, values: Array, weights: Array) -> Any:
        quantiles = self._weighted(values, weights)
        return quantiles.ravel() + weights @ self._excess(values, quantiles) / weights.sum()

    def _excess(self, rows: Array, quantiles: Array) -> Array:
        excess = np.maximum(rows.reshape(len(rows), 1, -1) - quantiles, 0) / self._tails[:, None]
        result: Array = excess.reshape(len(rows), -1)
        return result

    def of_runs(self, samples: Sequence[Sample], origin: Value) -> Array:
        if not samples[1:]:
            [sample], held = samples, []
            if sample.timed:
                held = [
                    [sample.store.split(sample.start, sample.length)[3].item(-1)],
                    sample.length,
                ]
            return np.atleast_1d(self.follower(sample, 0).advance([], *held))
        rows, weights = joined(sample.values() for sample in samples)
        return np.ravel(self.estimate(rows) if weights is None else self.weighted(rows, weights))

    def _follow(self, sample: Sample, component: int, tracker: Any) -> Any:
        if sample.timed:
            return RunningWeightedTailMean(self._ratios, tracker)
        return RunningTailMean(self._ratios, sample.values()[0][:, component], tracker)

    def of_batches(self, sample: Sample, size: int, offset: int, origin: Value) -> Array:
        if sample.timed:
            return self._weighted_batches(sample, size, offset)
        return self._tail_means(sample.values()[0], size, offset)

    def linearised(self, samples: Sequence[Sample], size: int) -> Linear:
        quantiles = self._quantiles(samples)
        cells = [s.cell_means(size, lambda rows: self._excess(rows, quantiles)) for s in samples]
        rows, weights = joined(sample.values() for sample in samples)
        centred = self._excess(rows, quantiles) - np.concatenate(cells).mean(axis=0)
        scale = magnitude(centred)[0]
        return Linear(cells, scale * np.sqrt(np.average((centred / scale) ** 2, 0, weights)))

    def _tail_means(self, rows: Array, size: int, offset: int) -> Array:
        dense = ((len(rows) - size) // offset + 1) * size > DENSE_OVERLAP * len(rows)
        method = _sliding if dense else _one_by_one
        tails = [(bottom - top) * size / bottom for top, bottom in self._ratios]
        pairs = zip(self.ranks(size), tails, strict=True)
        return np.column_stack([method(x, size, offset, *pair) for pair in pairs for x in rows.T])


def _one_by_one(values: Array, size: int, offset: int, rank: int, tail: float) -> Array:
    means = []
    for batches in order.windows(values, size, offset):
        quantile = order.select(batches, [rank])
        means.append(quantile[:, 0] + (batches[:, rank:] - quantile).sum(axis=1) / tail)
    return np.concatenate(means)


def _sliding(values: Array, size: int, offset: int, rank: int, tail: float) -> Array:
    """Carry the sum of excesses from each window to the next, in O(n log size).

    A step moves the quantile at most to a neighbouring value, so the number of values that feel the
    move is known: those above the rank, and on the way down the old quantile too.
    """
    quantiles = order.sliding(values, size, rank)
    moves, new = np.diff(quantiles), quantiles[1:]
    changes = np.maximum(values[size:] - new, 0) - np.maximum(values[:-size] - new, 0)
    changes -= moves * (size - rank - (moves > 0))
    excess = np.cumsum(np.append(np.maximum(values[:size] - quantiles[0], 0).sum(), changes))
    result: Array = (quantiles + excess / tail)[::offset]
    return result
