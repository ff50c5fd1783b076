"""Intervals from batch estimates: plain, skewed and simultaneous."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from streamuq._arrays import Array, Value, rms
from streamuq._batching.layout import Layout, evenly, lay_out
from streamuq._batching.schedules import Schedule
from streamuq._estimators.analysis import Analysis
from streamuq._estimators.batches import centre
from streamuq._inference import critical, skew, status
from streamuq._inference.interval import Interval
from streamuq._inference.status import Verdict


@np.errstate(all="ignore")
def interval(
    data: Analysis,
    schedule: Schedule,
    level: float,
    method: str,
    skewed: bool = False,
    simultaneous: bool = False,
    shrink: int = 1,
) -> Interval:
    layout = lay_out(schedule, data.samples, shrink)
    size, offset, counts, length = layout
    if sum(counts) < 2:
        return unbounded(data, level, method, layout, status.FEW_BATCHES)
    spread = data.spread(layout)
    middle = data.grand() if method == "OB-I" else spread.base + spread.shift
    error = math.sqrt(size / length) * spread.about(middle)
    if not (error if type(error) is float else error.max()) < math.inf:
        return unbounded(data, level, method, layout, status.UNDEFINED)
    if simultaneous:
        errors = _band_errors(data, layout)
        value = critical.for_band(method, level, counts, offset / size, size / length, errors)
    else:
        value = critical.for_layout(method, level, counts, offset / size, size / length)
    estimate, half, constant = data.absolute(middle), value * error, spread.constant
    low, high = estimate - half, estimate + half
    if skewed:
        low, high = _skewed(data, layout, middle, value, method)
        low, high = np.minimum(low, estimate), np.maximum(high, estimate)
        half, constant = (high - low) / 2, constant or bool(np.any(low == high))
    if skewed or data.statistic._estimate_shape():
        estimate, low, high, half = map(data.shaped, (estimate, low, high, half))
    ess, verdict = data.judge(constant)
    return Interval(estimate, low, high, half, level, method, *data.where(layout), ess, *verdict)


def unbounded(data: Analysis, level: float, method: str, layout: Layout, why: Verdict) -> Interval:
    estimate, ess = data.estimate(), data.diagnosis().ess
    low, high = data.shaped(-math.inf), data.shaped(math.inf)
    return Interval(estimate, low, high, high, level, method, *data.where(layout), ess, *why)


def _shorter(data: Analysis, layout: Layout, size: int) -> Layout:
    """Half-overlapping batches of about ``size``, to estimate what long batches are too few for."""
    short = evenly(data.samples, size, overlap=2)
    return short if 0 < short.size < layout.size else layout


def _band_errors(data: Analysis, layout: Layout) -> Array:
    """Standardised batch errors of the components that vary, which show their correlation."""
    size = max(math.isqrt(int(layout.length)), layout.size // 16)
    batches = data.batches(_shorter(data, layout, size))
    errors = batches - centre(batches)
    if not np.isfinite(errors).all():
        return np.eye(errors.shape[1])
    scales = rms(errors)
    result: Array = errors[:, scales > 0] / scales[scales > 0]
    return result


def _skewed(
    data: Analysis, layout: Layout, middle: Value, value: float, method: str
) -> tuple[Array, Array]:
    short = _shorter(data, layout, max(layout.size // skew.SHORTER, skew.SHORTEST))

    def measure(mean: Array, batches_for: Callable[[Layout], Array]) -> tuple[Array, Array]:
        batches = batches_for(layout)
        errors = batches - (mean if method == "OB-I" else centre(batches))
        half = value * math.sqrt(layout.size / layout.length) * rms(errors)
        return half, value * skew.skewness(batches_for(short), short.size / short.length)

    if bounds := data.statistic._skewed_bounds(data.samples, measure):
        return bounds
    below, above = skew.reaches(*measure(middle, data.batches))
    return data.origin + (middle - below), data.origin + (middle + above)
