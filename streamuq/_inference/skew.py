"""Asymmetric intervals for skewed output."""

from __future__ import annotations

import numpy as np

from streamuq._arrays import Array, rms


def skewness(batches: Array, share: float) -> Array:
    """The estimator's skewness, from estimates on batches that each hold ``share`` of the data."""
    centred = batches - batches.mean(axis=0)
    spread = rms(centred)
    result: Array = ((centred / np.where(spread > 0, spread, 1.0)) ** 3).mean(axis=0) * share**0.5
    return result


def reaches(half_width: Array, critical: float, skew: Array) -> tuple[Array, Array]:
    """How far the interval reaches below and above the estimate."""
    lean = critical * skew
    return half_width * (np.hypot(1, lean) - lean) ** 0.5, half_width * (np.hypot(1, lean) + lean)
