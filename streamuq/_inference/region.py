"""The result of ``region()``: section 5 of the paper."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from streamuq._arrays import Array, rms
from streamuq._inference.formatting import listed, percent, rounded
from streamuq._inference.multivariate import lengths
from streamuq._inference.result import Result
from streamuq._inference.status import Status
from streamuq._thresholds.numerics import COLLINEAR

_BAND = "take a band with interval(simultaneous=True)"


@dataclass(frozen=True, eq=False, repr=False)
class Region(Result):
    """All theta with ``|covariance ** -0.5 @ (theta - center)| <= radius`` in the ``norm``.

    ``covariance`` is the paper's Sigma over n, its root is the symmetric one, and ``radius`` is the
    critical value. It answers ``theta in region``, and has a ``volume`` and the other fields of an
    ``Interval``.

    >>> import numpy as np, streamuq as uq
    >>> mean = uq.Mean()
    >>> mean.update_many(np.random.default_rng(0).normal(size=(5000, 2)))
    >>> (0, 0) in mean.region(), (0, 1) in mean.region()
    (True, False)
    """

    center: Array
    covariance: Array
    radius: float
    volume: float
    norm: float
    level: float
    method: str
    n: int
    batch_size: float
    offset: float
    batches: int
    ess: float
    status: Status
    advice: str
    _scales: Array
    _whitener: Array

    def __contains__(self, theta: ArrayLike) -> bool:
        point = np.asarray(theta, dtype=float).ravel()
        if point.shape != self.center.shape:
            raise ValueError(f"theta must have {len(self.center)} components, not {len(point)}")
        if not np.isfinite(point).all():
            return False
        standard = self._whitener @ ((point - self.center) / self._scales)
        return bool(lengths(standard, self.norm) <= self.radius)

    def outline(self, first: int = 0, second: int = 1) -> Array:
        """720 points, as two rows, on the edge of the region's shadow on these two components."""
        # The furthest point in each direction, which finds corners and shadows exactly.
        pair = [first, second]
        root = np.linalg.inv(self._whitener)[pair]
        angles = np.linspace(0, 2 * np.pi, 720, endpoint=False) + 1e-3  # Never square on to a face.
        axes = np.linalg.svd(root, full_matrices=False)[2]
        directions = axes.T @ [np.cos(angles), np.sin(angles)]
        shares = abs(directions) / abs(directions).max(axis=0)
        # Hölder's inequality is an equality at these points of the unit ball.
        ball = np.sign(directions) * shares ** (1 / max(self.norm - 1, 1e-300))
        ball /= np.linalg.norm(ball, self.norm, axis=0)
        reach = self.radius * self._scales[pair, None]
        outline: Array = self.center[pair, None] + reach * (root @ ball)
        return outline

    def __repr__(self) -> str:
        pairs = zip((self.radius * self._scales).tolist(), self.center.tolist(), strict=True)
        centre = listed(rounded(*pair)[0] for pair in pairs)
        summary = f"{percent(self.level)} {self.method}, n={self.n:,}, {self.status}"
        return f"region about {centre}, norm {self.norm:g}, volume {self.volume:.3g} ({summary})"


def geometry(errors: Array, radius: float, norm: float) -> tuple[Array, float, Array, Array]:
    """Covariance, volume, scales and whitening matrix, from errors scaled by sqrt(m / n).

    Components are standardised first, so that units a long way apart cost no accuracy.
    """
    scales, dim = rms(errors), errors.shape[1]
    if not scales.all():
        raise ValueError(
            f"component {int(scales.argmin())} is the same in every batch, so the region would be "
            f"flat. Leave that component out, or {_BAND}"
        )
    unit = errors / scales / math.sqrt(len(errors))
    _, singular, axes = np.linalg.svd(unit, full_matrices=False)
    if singular[-1] < COLLINEAR:
        involved = np.flatnonzero(np.abs(axes[-1]) > 1e-4).tolist()
        raise ValueError(
            f"components {involved} are collinear: one follows from the others, so the region "
            f"would be flat. Leave one of them out, or {_BAND}"
        )
    whitener = axes / singular[:, None]
    # Any whitening matrix is the symmetric one followed by a rotation; undo that rotation.
    left, _, right = np.linalg.svd(whitener * (scales.min() / scales))
    ball = dim * math.lgamma(1 + 1 / norm) - math.lgamma(1 + dim / norm)
    volume = np.exp(ball + np.log(2 * radius * scales).sum() + np.log(singular).sum())
    covariance = unit.T @ unit * scales[:, None] * scales
    return covariance, float(volume), scales, (left @ right).T @ whitener
