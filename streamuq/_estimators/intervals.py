"""Intervals from batch estimates: plain, skewed, simultaneous and anytime."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from streamuq._arrays import Array, Value, rms
from streamuq._batching.layout import NOWHERE, Layout, evenly, into_cells, lay_out, settled
from streamuq._batching.schedules import Schedule
from streamuq._estimators.analysis import Analysis
from streamuq._estimators.batches import centre
from streamuq._inference import anytime, critical, skew, status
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
        return _unbounded(data, level, method, layout, status.FEW_BATCHES)
    spread = data.spread(layout)
    middle = data.grand() if method == "OB-I" else spread.base + spread.shift
    error = math.sqrt(size / length) * spread.about(middle)
    if not (error if type(error) is float else error.max()) < math.inf:
        return _unbounded(data, level, method, layout, status.UNDEFINED)
    if simultaneous:
        errors = _band_errors(data, layout)
        value = critical.for_band(method, level, counts, offset / size, size / length, errors)
    else:
        value = critical.for_layout(method, level, counts, offset / size, size / length)
    estimate, half = data.absolute(middle), value * error
    low, high = estimate - half, estimate + half
    if skewed:
        low, high = _skewed(data, layout, middle, value, method)
        low, high = np.minimum(low, estimate), np.maximum(high, estimate)
        half = (high - low) / 2
    if skewed or data.statistic._estimate_shape():
        estimate, low, high, half = map(data.shaped, (estimate, low, high, half))
    ess, verdict = data.judge(spread.constant)
    return Interval(estimate, low, high, half, level, method, *data.where(layout), ess, *verdict)


def _unbounded(data: Analysis, level: float, method: str, layout: Layout, why: Verdict) -> Interval:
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


@np.errstate(all="ignore")
def anytime_interval(data: Analysis, level: float, window: float | None) -> Interval:
    if not data.samples:
        return _unbounded(data, level, "anytime", NOWHERE, status.FEW_OBSERVATIONS)
    sample = data.samples[0]
    # A warm-up may have taken up to half of a window that is full.
    full = window is not None and sample.length * sample.unit >= window / 2
    key = data.version, settled(sample.length), level, full
    layout, radius = data.memory.recall(
        "anytime", key, lambda: _radius(data, level, window is not None, full)
    )
    ess, verdict = data.judge(constant=radius is None and not data.diagnosis().memories)
    if radius is None or verdict is status.FEW_IN_TAIL:
        if verdict is status.OK:
            verdict = status.CONSTANT if layout.size else status.NO_BOUND
        return _unbounded(data, level, "anytime", layout, verdict)
    half = radius / math.sqrt(sum(sample.length for sample in data.samples))
    estimate = data.absolute(data.grand())
    estimate, low, high, half = map(data.shaped, (estimate, estimate - half, estimate + half, half))
    return Interval(estimate, low, high, half, level, "anytime", *data.where(layout), ess, *verdict)


def _radius(data: Analysis, level: float, windowed: bool, full: bool) -> tuple[Layout, Value]:
    """The half-width times the root of the length, or None if the data justify no bound."""
    diagnosis, heads = data.diagnosis(), into_cells(data.samples)[0]
    count = anytime.batch_count(diagnosis, full)
    if not count:
        return NOWHERE, None
    layout = evenly(heads, sum(head.n for head in heads) // count, overlap=1)
    if sum(layout.counts) < 2:
        return NOWHERE, None
    spread = anytime.batch_spread(data.batches(layout)) * math.sqrt(layout.size)
    if not (spread.all() and np.isfinite(spread).all()):
        return layout, None
    each = 1 - (1 - level) / len(spread)
    spread *= anytime.boundary(each, sum(layout.counts), diagnosis, windowed)
    return layout, spread if len(spread) > 1 else spread.item()
