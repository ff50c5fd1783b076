"""Asymmetric intervals for skewed output."""

from __future__ import annotations

import numpy as np

from streamuq._arrays import Array, rms


def skewness(batches: Array, share: float) -> Array:
    """The estimator's skewness, from estimates on batches that each hold ``share`` of the data."""
    centred = batches - batches.mean(axis=0)
    spread = rms(centred)
    standard = centred / np.where(spread > 0, spread, 1.0)
    result: Array = np.nan_to_num((standard**3).mean(axis=0)) * share**0.5
    return result


def reaches(half_width: Array, lean: Array) -> tuple[Array, Array]:
    """How far an interval reaches below and above; ``lean`` is skewness times the critical value.

    Under skew the standard error grows with the parameter, by ``lean / 2`` at the interval's end to
    first order. The runs that miss are those that have seen too little of the tail, and they
    understate the skewness as well; so the long side gets twice that, and the short side stays.
    """
    return half_width * (1 + np.maximum(-lean, 0)), half_width * (1 + np.maximum(lean, 0))
