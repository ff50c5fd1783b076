"""The result of ``error()``: Table 2 of the paper."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from streamuq import _checks
from streamuq._arrays import Array, Value, frozen, published, rms, shaped
from streamuq._inference.formatting import listed
from streamuq._inference.result import Result
from streamuq._inference.status import Status


@dataclass(frozen=True, eq=False, repr=False)
class ErrorDistribution(Result):
    """An estimate of the distribution of (estimate - truth).

    ``samples`` holds the batch errors, scaled by sqrt(batch size / n). For a vector estimate
    ``variance`` is the covariance matrix, and the rest is by component. With fewer than two
    batches there are no samples, and ``bias``, ``variance`` and ``std`` are infinite.
    The other fields are those of an ``Interval``.

    >>> import numpy as np, streamuq as uq
    >>> mean = uq.Mean()
    >>> mean.update_many(np.random.default_rng(0).normal(size=10_000))
    >>> error = mean.error(method="auto")
    >>> round(error.std, 2), error.quantile(0.1) < 0 < error.quantile(0.9)
    (0.01, True)
    """

    bias: Value
    variance: Value
    std: Value
    samples: Array
    method: str
    n: int
    batch_size: float
    offset: float
    batches: int
    status: Status
    advice: str

    def quantile(self, g: ArrayLike) -> Value:
        """The smallest sample with at least a share ``g`` of the samples at or below it.

        For a vector estimate ``g`` is one number or one a component; for a scalar, any array.
        """
        shares, count = np.asarray(g, dtype=object), len(self.samples)
        ratios = [_checks.as_ratio(_checks.fraction("g", share)) for share in shares.ravel()]
        ranks = np.reshape([-(-top * count // bottom) - 1 for top, bottom in ratios], shares.shape)
        if self.samples.ndim > 1:
            ranks = self._by_component("g", ranks)
        if not count:
            return published(np.broadcast_to(np.where(shares < 0.5, -np.inf, np.inf), ranks.shape))
        ordered = np.sort(self.samples, axis=0)
        if self.samples.ndim == 1:
            return published(ordered[ranks])
        return np.take_along_axis(ordered, ranks[None], axis=0)[0]

    def cdf(self, t: ArrayLike) -> Value:
        """The share of samples at or below ``t``; for a vector estimate, in all components."""
        limit, count = np.asarray(t, dtype=float), len(self.samples)
        if np.isnan(limit).any():
            raise ValueError(f"t must be a number or an array of numbers, not {t!r}")
        if self.samples.ndim > 1:
            below = self.samples <= self._by_component("t", limit)
            return float(below.reshape(count, -1).all(axis=1).mean()) if count else 0.5
        if not count:
            return published(np.full(limit.shape, 0.5))
        return published(np.searchsorted(np.sort(self.samples), limit, "right") / count)

    def _by_component(self, name: str, values: Value) -> Value:
        shape = self.samples.shape[1:]
        if values.ndim and values.shape != shape:
            raise ValueError(f"{name} must be a number or have shape {shape}, not {values.shape}")
        return np.broadcast_to(values, shape)

    def __repr__(self) -> str:
        def show(value: Value) -> str:
            return listed(f"{v:.3g}" for v in value.ravel()) if np.ndim(value) else f"{value:.3g}"

        summary = f"{self.method}, n={self.n:,}, {self.batches:,} batches, {self.status}"
        return f"error: bias {show(self.bias)}, std {show(self.std)} ({summary})"


def describe(samples: Array, shape: tuple[int, ...], centred: bool) -> tuple[Value, ...]:
    """Bias, variance, standard deviation and samples, shaped for users."""
    dim = math.prod(shape)
    if len(samples):
        mean = samples.mean(axis=0)
        bias, std = np.zeros(dim) if centred else mean, rms(samples - mean)
        unit = (samples - mean) / np.where(std > 0, std, 1.0)
        variance = unit.T @ unit / len(samples) * std[:, None] * std
    else:
        bias, std, variance = np.full(dim, np.inf), np.full(dim, np.inf), np.full(dim**2, np.inf)
    matrix = shaped(variance, (dim, dim) if shape else ())
    return shaped(bias, shape), matrix, shaped(std, shape), frozen(samples.reshape(-1, *shape))
