from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, Unpack

import numpy as np

from streamuq._arrays import Array, Value
from streamuq._batching import ranks
from streamuq._batching.layout import Sample
from streamuq._estimators.base import Estimator, Options
from streamuq._estimators.observations import as_array, describe_shape


class BatchError(ValueError):
    """A ``Functional``'s function failed, or gave no finite value, on the batch that this names."""


class Functional(Estimator):
    """Any estimator at all: ``function`` maps an array of observations to a number or a vector.

    The function gets a copy of a batch, 1-D for numbers and with a row an observation for vectors.
    It is called only when a result is asked for, and not again for a batch that it has done. OB-II
    never calls it on the whole run. The ESS and the status describe the observations themselves.

    >>> spread = Functional(np.ptp)
    >>> spread.update_many([4, 9, 2])
    >>> spread.get()
    7.0
    """

    _reused = math.inf

    def __init__(self, function: Callable[[Array], Any], **options: Unpack[Options]) -> None:
        if not callable(function):
            raise TypeError(f"function must be callable, such as numpy.median, not {function!r}")
        self._function = function
        super().__init__(**options)

    def _parameters(self) -> dict[str, Any]:
        return {"function": self._function}

    def _forget(self) -> None:
        super()._forget()
        self._returns: tuple[int, ...] | None = None

    def _estimate_shape(self) -> tuple[int, ...]:
        return self._returns or ()

    def _evaluate(self, rows: Array, start: int, kind: str) -> Array:
        first = start + self._warmup_count
        where = f"{kind} observations {first} to {first + len(rows) - 1} (from 0)"
        try:
            value = as_array(self._function(rows if self._shape else rows[:, 0]), "its result")
        except Exception as error:
            raise BatchError(f"the function failed on {where}: {error!r}") from error
        if not np.isfinite(value).all():
            raise BatchError(f"the function returned {value}, which is not finite, on {where}")
        if not value.size or self._returns not in (None, value.shape):
            wanted = describe_shape(self._returns or ())
            raise BatchError(
                f"the function returned {describe_shape(value.shape)}, not {wanted}, on {where}"
            )
        self._returns = value.shape
        return value.ravel()

    def _estimate(self, samples: Sequence[Sample], origin: Value) -> Array:
        def compute() -> Array:
            return self._evaluate(ranks.joined(samples), samples[0].start, "the batch of all")

        return self._memory.recall("estimate", [(s.start, s.n) for s in samples], compute)

    def _batch_estimates(self, sample: Sample, size: int, offset: int, origin: Value) -> Array:
        starts = range(sample.start, sample.start + sample.n - size + 1, offset)
        rows = sample.store.rows
        return np.array(
            [self._evaluate(rows(at, size).copy(), at, "the batch of") for at in starts]
        )
