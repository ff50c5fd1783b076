"""The interval on which a rule may stop."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from streamuq._inference.interval import Interval, between, widened
from streamuq._snapshot import independent
from streamuq._thresholds import stopping as limits

if TYPE_CHECKING:
    from streamuq._snapshot.snapshot import Snapshot


def cautious(at: Snapshot, own: Interval, short_by: float) -> Interval:
    """A rule tends to stop when the width happens to be underestimated, so it judges a wider one.

    Under skew a small width goes with a wrong estimate. The allowance for that is largest at the
    earliest stop allowed, where ``short_by`` is 1, and fades as the run outgrows it.
    """
    if at.independent:
        return independent.cautious(at, own)
    if own.method == "auto":  # It is steady, and already allows for skew.
        return own
    margin = 1 + min(limits.SKEW_MARGIN * at.diagnosis.lean, 1) * short_by**limits.FADING
    # Long batches are robust to correlation but give a noisy width; short ones give a steady one.
    half = at.answer(own.level, own.method, shrink=limits.SHORTER)[0].half_width * margin
    if not np.all(half < math.inf):
        return own
    wider = between(
        own, np.minimum(own.low, own.estimate - half), np.maximum(own.high, own.estimate + half)
    )
    return widened(wider, limits.POOLED) if at.data.samples[1:] else wider
