"""A confidence sequence for dependent data: a cautious variance, and a boundary for it."""

from __future__ import annotations

import math

import numpy as np

from streamuq._arrays import Array, rms
from streamuq._inference import critical
from streamuq._inference.diagnostics import Diagnosis
from streamuq._thresholds import monitoring as limits


def justified(diagnosis: Diagnosis, full_window: bool = False) -> bool:
    enough = limits.ENOUGH_IN_WINDOW if full_window else limits.ENOUGH_SPANS
    return diagnosis.spans >= enough and diagnosis.skewness <= limits.MOST_SKEW


def batch_count(diagnosis: Diagnosis) -> int:
    """How many disjoint batches are long enough to be independent."""
    count = diagnosis.spans / limits.SPANS_PER_BATCH
    return int(min(max(count, limits.FEWEST_BATCHES), limits.MOST_BATCHES))


def batch_spread(batches: Array) -> Array:
    """The batches' standard deviation, from successive differences.

    A shift in level enters one or two differences, so it cannot hide behind the variance that it
    would add to deviations from the mean.
    """
    return rms(np.diff(batches, axis=0)) / math.sqrt(2)


def boundary(level: float, batches: int, diagnosis: Diagnosis, windowed: bool) -> float:
    """Standard errors that the estimate strays beyond with chance 1 - level.

    That is at any time at all (Robbins's normal mixture), or under a window in any stretch of one
    window (Slepian's process). The normal deviate becomes Student's of the same tail probability,
    and is stretched for skew as the long side of a skewed interval is.
    """
    if windowed:
        deviate = _window_deviate(level)
        return _student(deviate, batches) * (1 + deviate * diagnosis.lean)
    # A drift deflates the ESS, though what is left of the data has justified a bound.
    ess = max(diagnosis.ess, limits.ENOUGH_SPANS)
    deviate = math.sqrt(
        (1 + limits.TIGHTEST / ess) * math.log((1 + ess / limits.TIGHTEST) / (1 - level) ** 2)
    )
    # The first bound comes when the run looks calm, and is most harmed by skew. Both effects fade.
    fade = math.sqrt(limits.ENOUGH_SPANS / max(diagnosis.spans, limits.ENOUGH_SPANS))
    return _student(deviate, batches) * (
        1 + (limits.FIRST_MARGIN + deviate * diagnosis.lean) * fade
    )


def gain(level: float, batches: int, windows: int) -> float:
    """By what factor a window's bound shrinks when so many windows tell the variance."""
    deviate = _window_deviate(level)
    return _student(deviate, batches * windows) / _student(deviate, batches)


def _window_deviate(level: float) -> float:
    """In one window a moving average crosses z with chance about 2 * (z + 2 / z) * density(z)."""
    square = 2 * math.log(2 / (1 - level))
    for _ in range(4):
        square = 2 * math.log(2 * (square + 2) / math.sqrt(2 * math.pi * square) / (1 - level))
    return math.sqrt(square)


def _student(deviate: float, batches: int) -> float:
    deviate = math.ceil(deviate * 200) / 200  # Rounded up, so that values are cached.
    tail = max(math.erfc(deviate / math.sqrt(2)), 1e-15)
    return critical.student(2 * (batches - 1) ** 2 / (3 * batches - 4), 1 - tail)
