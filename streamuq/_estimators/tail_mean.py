from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from streamuq._arrays import Array, Value, rms
from streamuq._batching import order, ranks
from streamuq._batching.layout import Sample
from streamuq._estimators.tails import Tails


class TailMean(Tails):
    """The mean of the largest share 1 - ``p`` of the observations: the expected long delay.

    This is the conditional value at risk, q + mean(max(x - q, 0)) / (1 - p) with q the
    ``p``-quantile, which stays right when q is an atom. It keeps every observation.

    >>> worst_tenth = TailMean(0.9)
    >>> worst_tenth.update_many(range(1, 101))
    >>> worst_tenth.get()
    95.5
    """

    def _tail_count(self, n: int) -> float:
        return n * min((bottom - top) / bottom for top, bottom in self._ratios)

    def _estimate(self, samples: Sequence[Sample], origin: Value) -> Array:
        rows = ranks.joined(samples)
        estimate: Array = self._tail_means(rows, len(rows), 1)[0]
        return estimate

    def _batch_estimates(self, sample: Sample, size: int, offset: int, origin: Value) -> Array:
        return self._tail_means(sample.store.rows(sample.start, sample.n), size, offset)

    def _tail_means(self, rows: Array, size: int, offset: int) -> Array:
        dense = ((len(rows) - size) // offset + 1) * size > order.DENSE_OVERLAP * len(rows)
        method = _sliding if dense else _one_by_one
        tails = [(bottom - top) * size / bottom for top, bottom in self._ratios]
        pairs = zip(self._ranks(size), tails, strict=True)
        return np.column_stack([method(x, size, offset, *pair) for pair in pairs for x in rows.T])

    def _influence(self, samples: Sequence[Sample], size: int) -> tuple[list[Array], Array]:
        quantiles = self._quantiles(samples)
        excess = np.maximum(ranks.joined(samples)[:, None] - quantiles, 0).reshape(
            -1, quantiles.size
        )
        cells = excess.reshape(-1, size, quantiles.size).mean(axis=1)
        runs = np.split(cells, np.cumsum([sample.n // size for sample in samples])[:-1])
        return runs, rms(excess - excess.mean(axis=0))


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
