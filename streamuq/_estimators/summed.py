"""The base classes of estimators that are functions of means and standard deviations."""

from __future__ import annotations

from abc import abstractmethod
from bisect import bisect_right
from collections.abc import Sequence
from functools import lru_cache, partial
from math import gcd

import numpy as np

from streamuq._arrays import Array, Value, rms
from streamuq._batching import moments
from streamuq._batching.layout import Sample, cell_size
from streamuq._batching.moments import Moments
from streamuq._batching.raw import Store
from streamuq._batching.schedules import Schedule
from streamuq._batching.sums import SumStore
from streamuq._estimators.base import Estimator
from streamuq._estimators.statistic import cells_of

_NEVER = 1 << 60


class Summed(Estimator):
    """Block moments suffice for these, so with the default batches memory is O(sqrt n)."""

    def _new_store(self, width: int) -> Store:
        schedules = self._interval_batches, self._error_batches
        outgrown = partial(_outgrown, schedules, self._auto)
        if self._window is not None or outgrown(2) == _NEVER:  # A block is three numbers.
            return super()._new_store(width)
        return SumStore.empty(width, outgrown)


class FromMoments(Summed):
    """A subclass gives its value, and its influence, in terms of moments."""

    @abstractmethod
    def _value(self, part: Moments, first: Array) -> Array:
        """The estimate for each row of moments, whose shifts are relative to ``first``."""

    @abstractmethod
    def _linear(self, part: Moments, whole: Moments, first: Array) -> Array:
        """The mean influence in each row of moments."""

    def _estimate(self, samples: Sequence[Sample], origin: Value) -> Array:
        first = samples[0].store.first(samples[0].start)
        estimate: Array = self._value(moments.about(overall(samples), first), first)[0]
        return estimate

    def _batch_estimates(self, sample: Sample, size: int, offset: int, origin: Value) -> Array:
        first = sample.store.first(sample.start)
        cells, span, step = tiles(sample, size, offset, first)
        means = moments.rolling_means(cells.shift, span, step)
        return self._value(Moments(means, moments.rolling_spreads(cells, span, step)), first)

    def _influence(self, samples: Sequence[Sample], size: int) -> tuple[list[Array], Array]:
        runs = cells_of(samples, size)
        first = runs[0][0, moments.ANCHOR]
        whole = moments.about(moments.whole(np.concatenate(runs)), first)
        # The spread of one observation's influence comes from the one that each block keeps.
        blocks = [cells_of([sample], sample.store.grain)[0] for sample in samples]
        kept = np.concatenate(blocks)[:, moments.ANCHOR] - first
        single = self._linear(Moments(kept, np.zeros_like(kept)), whole, first)
        cells = [self._linear(moments.about(run, first), whole, first) for run in runs]
        return cells, rms(single - single.mean(axis=0))


def overall(samples: Sequence[Sample]) -> Array:
    """One block of moments for all the runs."""
    blocks = np.concatenate([sample.store.whole(sample.start) for sample in samples])
    return moments.whole(blocks, np.array([sample.length for sample in samples], dtype=float))


def tiles(sample: Sample, size: int, offset: int, origin: Array) -> tuple[Moments, int, int]:
    """The longest cells that tile every batch, and the batch size and offset in cells."""
    cell = gcd(size, offset)
    blocks = sample.store.cells(sample.start, cell, sample.n // cell)
    return moments.about(blocks, origin), size // cell, offset // cell


@lru_cache(maxsize=1024)
def _outgrown(schedules: tuple[Schedule, ...], auto: bool, size: int) -> int:
    """The count from which every batch and cell lies on blocks larger than ``size``."""

    def widest(n: int) -> int:
        used = n // 2 if auto else n  # Automatic warm-up may yet drop half the data.
        return min(cell_size(used), *(schedule._grain(used) for schedule in schedules))

    return bisect_right(range(_NEVER), size, key=widest)
