"""The base class for a user's statistic that needs only means."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from streamuq._arrays import Array
from streamuq._batching.moments import Moments
from streamuq._statistics.evaluation import BatchError
from streamuq._statistics.moments import FromMoments

Shape = tuple[int, ...]


@dataclass(frozen=True)
class FunctionOfMeans(FromMoments):
    """The base class for a statistic of your own that is a smooth function of some means.

    Make the subclass a frozen dataclass, as for ``Statistic``, and write ``features`` and
    ``value``. It then runs in O(sqrt n) memory, and can be weighted by time.

    >>> import dataclasses, numpy as np, streamuq as uq
    >>> @dataclasses.dataclass(frozen=True)
    ... class RootMeanSquare(uq.FunctionOfMeans):
    ...     def features(self, values):
    ...         return values**2
    ...     def value(self, means):
    ...         return np.sqrt(means)
    >>> rms = uq.Estimator(RootMeanSquare())
    >>> rms.update_many([1, -7])
    >>> rms.get()
    5.0
    """

    has_domain = True

    @abstractmethod
    def features(self, values: Array) -> Any:
        """The number or the row to average, for each observation and from that one alone."""

    @abstractmethod
    def value(self, means: Any) -> Any:
        """A number or an array, from the mean of the features."""

    def estimate(self, values: Array) -> Any:
        return self.value(np.mean(self.features(values), axis=0))

    @cached_property
    def _tried(self) -> dict[Shape, tuple[Shape, Shape]]:
        return {}

    def _shapes(self, observed: Shape) -> tuple[Shape, Shape]:
        """Those of an observation's features, and of the estimate."""
        if observed not in self._tried:
            self._tried[observed] = self._try(observed)
        return self._tried[observed]

    @np.errstate(all="ignore")
    def _try(self, observed: Shape) -> tuple[Shape, Shape]:
        """Call the user's methods on the first of several ranges of values that they accept."""
        name, waves = type(self).__name__, np.sin(np.arange(19.0 * math.prod(observed)))
        waves = waves.reshape(19, *observed)
        for values in 1000**waves, 0.5 + waves / 3, 2 + 1000**waves, -(1000**waves):
            try:
                features = self._features(values)
                alone = np.concatenate([self._features(each[None]) for each in values])
                estimate = np.asarray(self.value(features.mean(axis=0))) + 0.0
            except Exception as error:
                fault = error
                continue
            if not np.allclose(features, alone, equal_nan=True):
                raise TypeError(
                    f"{name}.features must come from each observation alone, but depend on the "
                    "others; for such a statistic, subclass Statistic"
                )
            return features.shape[1:], estimate.shape
        raise TypeError(
            f"{name} fails on made-up observations of shape {observed}: {fault!r}. If they are "
            "merely outside its domain, let it give NaN"
        ) from fault

    def refusal(self, shape: Shape) -> str | None:
        if not (refusal := super().refusal(shape)):
            self._shapes(shape)
        return refusal

    def stored_width(self, shape: Shape) -> int:
        return math.prod(self._shapes(shape)[0])

    def estimate_shape(self, observed: Shape) -> Shape:
        with suppress(TypeError):  # Until there are observations, they are taken to be numbers.
            return self._shapes(observed)[1]
        return ()

    def _stored(self, shape: Shape) -> Callable[[list[Any]], list[Any]]:
        @np.errstate(all="ignore")
        def stored(fresh: list[Any]) -> list[Any]:
            return fresh and self.to_store(np.reshape(fresh, (len(fresh), -1)), shape).tolist()

        return stored

    def to_store(self, rows: Array, shape: Shape) -> Array:
        return self._features(rows.reshape(-1, *shape)).reshape(len(rows), -1)

    def _features(self, values: Array) -> Array:
        features = np.asarray(self.features(values.copy()), dtype=float)
        if features.shape[:1] != values.shape[:1]:
            raise ValueError(f"{type(self).__name__}.features must give one entry an observation")
        return features

    def _value(self, part: Moments, first: Array, shape: Shape) -> Array:
        means, found = (first + part.shift).reshape(-1, *self._shapes(shape)[0]), []
        for each in means:
            try:
                found.append(self.value(each))
            except Exception as error:
                raise BatchError(f"the function failed on the means {each}: {error!r}") from error
        return np.array(found, dtype=float).reshape(len(means), -1)

    def _influence(self, part: Moments, whole: Moments, first: Array, shape: Any) -> Array:
        """By central differences, with steps that are small beside the features' own spread."""
        steps = np.maximum(1e-6 * whole.spread, 1e-9 * np.abs(first + whole.shift))[0]
        steps[steps == 0] = 1e-9
        up, down = (
            self._value(whole._replace(shift=whole.shift + sign * np.diag(steps)), first, shape)
            for sign in (1, -1)
        )
        return np.asarray(part.shift @ ((up - down) / (2 * steps[:, None])))
