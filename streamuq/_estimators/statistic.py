"""What an estimator must say about itself. Everything else is done by the inference path."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

import numpy as np

from streamuq._arrays import Array, Value
from streamuq._batching import moments
from streamuq._batching.layout import Layout, Sample

Measure = Callable[[Array, Callable[[Layout], Array]], tuple[Array, Array]]
"""From an estimate and a way to get its batch estimates: the half-width, and the lean."""

Follower = Callable[[list[float]], float | None]
"""From further observations to the new estimate, less its origin; None if it has lost track."""


class Statistic(ABC):
    """Estimates are flat arrays, given relative to ``origin``; there is a sample for each run."""

    _reused: float = 0  # Up to this many batch estimates are kept, rather than worked out again.

    @abstractmethod
    def _estimate(self, samples: Sequence[Sample], origin: Value) -> Array:
        """The estimate from all the samples together."""

    @abstractmethod
    def _batch_estimates(self, sample: Sample, size: int, offset: int, origin: Value) -> Array:
        """A row for each batch. The sample ends where its last batch does."""

    def _influence(self, samples: Sequence[Sample], size: int) -> tuple[list[Array], Array]:
        """The series whose mean is the estimator's error, up to scale and shift, for diagnostics.

        Returns its means over each sample's cells of ``size``, and its standard deviation.
        By default it is the stored observations themselves.
        """
        runs = cells_of(samples, size)
        whole = moments.whole(np.concatenate(runs))[0]
        cells = [moments.about(run, whole[moments.ANCHOR]).shift for run in runs]
        return cells, whole[moments.SPREAD]

    @abstractmethod
    def _estimate_shape(self) -> tuple[int, ...]:
        """The shape in which users get the estimate."""

    def _origin(self, sample: Sample) -> Value:
        """A value near the estimate, where subtracting one saves digits."""
        return 0.0

    def _follower(self, sample: Sample, origin: Value) -> Follower | None:
        """A way to keep a one-number estimate up to date in O(1) a step, if there is one."""
        return None

    def _tail_count(self, n: int) -> float:
        """How many of ``n`` observations decide the estimate."""
        return n

    def _skewed_bounds(
        self, samples: Sequence[Sample], measure: Measure
    ) -> tuple[Array, Array] | None:
        """Bounds for ``skew=True``, if there is a better way than from the batch estimates."""
        return None


def cells_of(samples: Sequence[Sample], size: int) -> list[Array]:
    """Blocks of moments for each sample's whole cells of ``size``."""
    return [sample.store.cells(sample.start, size, sample.n // size) for sample in samples]
