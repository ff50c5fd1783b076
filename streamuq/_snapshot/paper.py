"""The paper's intervals, OB-I and OB-II: plain, skewed and simultaneous."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from streamuq._arrays import Array, Value, compact, larger, rms, smaller
from streamuq._batching.layout import Layout, evenly
from streamuq._inference import critical, skew, spectrum
from streamuq._inference.interval import Interval
from streamuq._snapshot.cache import centre
from streamuq._snapshot.data import Data, Now
from streamuq._snapshot.report import Answer, Report, finite
from streamuq._thresholds.verdicts import SKEW_SHORTER, SKEW_SHORTEST

if TYPE_CHECKING:
    from streamuq._snapshot.snapshot import Snapshot


def prepare(
    at: Snapshot, layout: Layout, level: float, method: str, skewed: bool, simultaneous: bool
) -> Answer:
    data, (size, offset, counts, length) = at.data, layout
    fixed = data.spread(layout)  # A function's fault shows here first, on a batch that it names.
    scalar, slides, centred = type(fixed.base) is float, data.samples[0].slides, method == "OB-I"
    hypot: Any = math.hypot if scalar else np.hypot
    origin, report, tied = data.origin, Report(at, level, method, layout, True), at.study.tied
    shape = counts, offset / size
    standard, scale = critical.along(method, level, *shape), spectrum.scale(method, *shape)
    band = simultaneous and critical.for_band(
        method, level, *shape, size / length, _band_errors(data, layout)
    )
    if tied is not None:
        each = level ** (1 / len(tied)) if simultaneous else level
        shares = [compact(side * (tied > 0)) for side in at.study.shares(each)]

    def answer(now: Now) -> Interval | None:
        base, shift, deviation, constant = now.spread(layout) if slides else fixed
        middle, share = now.grand() if centred else base + shift, size / now.length
        error = math.sqrt(share) * hypot(deviation, base - middle + shift)
        if not (error < math.inf if scalar else finite(error)):
            return None
        unbiased = scale(share)
        multiple = band or unbiased * standard(share)
        estimate, half = origin + middle, multiple * error
        low, high = estimate - half, estimate + half
        if skewed:
            low, high = map(compact, _skewed(data, layout, middle, multiple, method))
            low, high = smaller(low, estimate), larger(high, estimate)
            half = (high - low) / 2
            constant = tuple({*constant, *np.flatnonzero(low == high).tolist()})
        if tied is not None:  # The ends must take in every value that the shares allow.
            least, most = now.read_off(*shares)
            least, most = smaller(low, least), larger(high, most)
            low, high, half = least, most, half + (low - least + most - high) / 2
        error *= unbiased
        said = report.verdict(constant, report.moved(now, error), error)
        return report.interval(now.n, (estimate, low, high, half, error), said)

    return answer


def _shorter(data: Data, layout: Layout, size: int) -> Layout:
    """Half-overlapping batches of about ``size``, to estimate what long batches are too few for."""
    short = evenly(data.samples, size, overlap=2)
    return short if 0 < short.size < layout.size else layout


def _band_errors(data: Data, layout: Layout) -> Array:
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
    data: Data, layout: Layout, middle: Value, value: float, method: str
) -> tuple[Array, Array]:
    short = _shorter(data, layout, max(layout.size // SKEW_SHORTER, SKEW_SHORTEST))

    def measure(mean: Array, batches_for: Callable[[Layout], Array]) -> tuple[Array, Array]:
        batches = batches_for(layout)
        errors = batches - (mean if method == "OB-I" else centre(batches))
        half = value * math.sqrt(layout.size / layout.length) * rms(errors)
        return half, value * skew.skewness(batches_for(short), short.size / short.length)

    if bounds := data.statistic.skewed_bounds(data.samples, measure):
        return bounds
    below, above = skew.reaches(*measure(middle, data.batches))
    return data.origin + (middle - below), data.origin + (middle + above)
