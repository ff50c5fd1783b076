"""A confidence sequence for dependent data: a cautious variance, and a boundary for it."""

from __future__ import annotations

import math

import numpy as np

from streamuq._arrays import Array, rms
from streamuq._inference import critical

_ENOUGH_MEMORIES = 400
_ENOUGH_IN_WINDOW = 60
_MOST_SKEW = 0.2
_MEMORIES_PER_BATCH = 12
_TIGHTEST = 200.0  # The normal mixture is tightest at about ten times this many memories.


def batch_count(memories: float, skewness: float, windowed: bool) -> int:
    """How many disjoint batches are long enough to be independent; 0 if no bound is justified."""
    if memories < (_ENOUGH_IN_WINDOW if windowed else _ENOUGH_MEMORIES) or skewness > _MOST_SKEW:
        return 0
    return int(min(max(memories / _MEMORIES_PER_BATCH, 8), 128))


def batch_spread(batches: Array) -> Array:
    """The batches' standard deviation, from successive differences.

    A shift in level enters one or two differences, so it cannot hide behind the variance that it
    would add to deviations from the mean.
    """
    return rms(np.diff(batches, axis=0)) / math.sqrt(2)


def boundary(level: float, batches: int, ess: float, windowed: bool) -> float:
    """Standard errors that the estimate strays beyond with chance 1 - level.

    That is at any time at all (Robbins's normal mixture), or under a window in any stretch of one
    window (Slepian's process). The normal deviate becomes Student's of the same tail probability.
    """
    alpha = 1 - level
    if windowed:
        square = 2 * math.log(2 / alpha)
        for _ in range(4):  # A moving average crosses z with chance 2 * (z + 2 / z) * density(z).
            square = 2 * math.log(2 * (square + 2) / math.sqrt(2 * math.pi * square) / alpha)
    else:
        square = (1 + _TIGHTEST / ess) * math.log((1 + ess / _TIGHTEST) / alpha**2)
    tail = max(math.erfc(math.sqrt(square / 2)), 1e-15)
    return critical.student(2 * (batches - 1) ** 2 / (3 * batches - 4), 1 - tail)
