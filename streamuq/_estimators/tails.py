"""The base class of estimators that are defined by one or more probabilities."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np

from streamuq import _checks
from streamuq._arrays import Array
from streamuq._batching import ranks
from streamuq._batching.layout import Sample
from streamuq._estimators.base import Estimator, Options


class Tails(Estimator):
    """Flat estimates run through the components for the first probability, then for the next."""

    def __init__(self, p: float | Sequence[float], **options: Unpack[Options]) -> None:
        given = np.asarray(p, dtype=object)
        if given.ndim > 1 or not given.size:
            raise ValueError(f"p must be a probability or a list of them, not {p!r}")
        self._p = tuple(_checks.fraction("p", each) for each in given.ravel())
        self._p_shape: tuple[int, ...] = given.shape
        self._ratios = [_checks.as_ratio(each) for each in self._p]
        self._rarest = min(min(top, bottom - top) / bottom for top, bottom in self._ratios)
        super().__init__(**options)

    def _parameters(self) -> dict[str, Any]:
        return {"p": list(self._p) if self._p_shape else self._p[0]}

    def _estimate_shape(self) -> tuple[int, ...]:
        return self._p_shape + (self._shape or ())

    def _tail_count(self, n: int) -> float:
        return n * self._rarest

    @property
    def _components(self) -> range:
        return range(self._shape[0] if self._shape else 1)

    def _ranks(self, n: int) -> list[int]:
        """The rank from 0 of each quantile by the inverted cdf: ceil(p * n) - 1, in integers."""
        return [-(-top * n // bottom) - 1 for top, bottom in self._ratios]

    def _quantiles(self, samples: Sequence[Sample]) -> Array:
        """The quantiles of all the runs together by the inverted cdf, as (p, component)."""
        wanted = self._ranks(sum(sample.n for sample in samples))
        return np.column_stack([ranks.overall(samples, each, wanted) for each in self._components])
