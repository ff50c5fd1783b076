"""The interval on which a rule may stop."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from streamuq._inference.critical import deviate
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
    if own.method == "auto":
        return _at_higher_level(at, own)
    margin = 1 + min(limits.SKEW_MARGIN * at.diagnosis.lean, 1) * short_by**limits.FADING
    # Long batches are robust to correlation but give a noisy width; short ones give a steady one.
    half = at.answer(own.level, own.method, shrink=limits.SHORTER)[0].half_width * margin
    if not np.all(half < math.inf):
        return own
    wider = between(
        own, np.minimum(own.low, own.estimate - half), np.maximum(own.high, own.estimate + half)
    )
    return widened(wider, limits.POOLED) if at.data.samples[1:] else wider


def _at_higher_level(at: Snapshot, own: Interval) -> Interval:
    """The automatic interval is steady and already stretched for skew, so it needs little more.

    Raising its level, and not its width, keeps its ends among the values that they can take.
    """
    margin = min(limits.AUTO_SKEW_MARGIN * at.diagnosis.lean, limits.MOST_AUTO_MARGIN)
    margin = round(margin * 200) / 200  # Each new level costs several critical values.
    level = math.erf(deviate(own.level) * (1 + margin) / math.sqrt(2))
    if not (margin and own.level < level < 1):
        return own
    return replace(at.answer(level, "auto")[0], level=own.level)
