from __future__ import annotations

from collections.abc import Sequence

from streamuq._arrays import Array, Value
from streamuq._batching import moments
from streamuq._batching.layout import Sample
from streamuq._batching.sums import SumStore
from streamuq._estimators.statistic import Follower
from streamuq._estimators.summed import Summed, overall, tiles


class Mean(Summed):
    """The long-run mean, in O(sqrt n) memory with the default batches. See ``Estimator``.

    >>> import numpy as np
    >>> mean = Mean()
    >>> mean.update_many(np.random.default_rng(0).exponential(2.0, 10_000))
    >>> mean.interval()
    1.986 [1.919, 2.053] (95% OB-I, n=10,000, ok)
    """

    def _origin(self, sample: Sample) -> Value:
        return sample.store.first(sample.start)

    def _estimate(self, samples: Sequence[Sample], origin: Value) -> Array:
        if len(samples) == 1:
            mean: Array = samples[0].store.mean(samples[0].start, origin)
        else:
            mean = moments.about(overall(samples), origin).shift[0]
        return mean

    def _follower(self, sample: Sample, origin: Value) -> Follower | None:
        if not isinstance(sample.store, SumStore):
            return None
        total, first, n = sample.store.total(sample.start, origin).item(), origin.item(), sample.n

        def follow(values: list[float]) -> float:
            nonlocal total, n
            for value in values:
                total += value - first
            n += len(values)
            return float(total / n)

        return follow

    def _batch_estimates(self, sample: Sample, size: int, offset: int, origin: Value) -> Array:
        cells, span, step = tiles(sample, size, offset, origin)
        return moments.rolling_means(cells.shift, span, step)
