"""Critical values for any layout of batches: rounding, caching and the public function."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache, lru_cache
from statistics import NormalDist

from streamuq import _checks
from streamuq._arrays import Array
from streamuq._inference import multivariate, spectrum, univariate
from streamuq._inference.spectrum import Spectrum
from streamuq._thresholds.numerics import GRID, HIGHEST_LEVEL, MANY_DEGREES, MOST_BATCHES

_COUNTLESS = 10**9


@lru_cache(maxsize=1024, typed=True)
def critical_value(
    method: str,
    beta: float,
    batches: float = math.inf,
    level: float = 0.95,
    dim: int = 1,
    norm: float = 2,
) -> float:
    """The ``level``-quantile of the norm of the limiting OB-I or OB-II statistic.

    Values are computed, to 0.3% in one dimension and about 1% in more, and cached.

    Args:
        method: ``"OB-I"`` or ``"OB-II"``.
        beta: The share of the data in each batch.
        batches: How many there are, spread evenly from the first observation to the last.
        level: The confidence level.
        dim: The number of components of the estimate.
        norm: Which p-norm measures a vector, from 1 to ``math.inf``.

    >>> round(critical_value("OB-I", 0.2), 2)
    2.62
    >>> round(critical_value("OB-II", 0.2, batches=5, level=0.99), 2)
    5.15
    """
    method = _checks.choice("method", method, _checks.PAPER_METHODS)
    beta, level = _checks.fraction("beta", beta), _checks.fraction("level", level)
    dim, norm = _checks.count("dim", dim, 1), _checks.norm(norm)
    count = _COUNTLESS if batches == math.inf else _checks.count("batches", batches, 2, "inf or ")
    return for_layout(method, level, (count,), (1 / beta - 1) / (count - 1), beta, dim, norm)


def for_layout(
    method: str,
    level: float,
    counts: tuple[int, ...],
    step: float,
    beta: float,
    dim: int = 1,
    norm: float = 2.0,
) -> float:
    """The critical value for batches that need not reach the end of the data."""
    standard = along(method, level, counts, step, dim, norm)(beta)
    return spectrum.scale(method, counts, step)(beta) * standard


@lru_cache(maxsize=1024)
def along(
    method: str, level: float, counts: tuple[int, ...], step: float, dim: int = 1, norm: float = 2.0
) -> Callable[[float], float]:
    """The critical value over ``spectrum.scale``, for a beta: all that changes at most steps."""
    if dim > 1:
        _check_joint(counts, step, level, dim)
    if freedom := _many_degrees(counts, step, dim):
        value = _student(freedom, level, dim, norm)
        return lambda beta: value
    if len(counts) > 1:
        return lambda beta: _standard(method, level, counts, step, beta, dim, norm)

    if dim > 1 and step * dim <= 0.2 and 16 * dim <= counts[0] <= 8 / step:
        # Sampling is slow, so densely overlapping layouts share a few values, within its tolerance.
        span = math.exp(round(math.log(counts[0] * step) * 64) / 64)
        key = round(math.log(span / MOST_BATCHES) * GRID)
        return lambda beta: _node(method, level, MOST_BATCHES, key, 1.0, dim, norm)

    total, count = counts[0], min(counts[0], MOST_BATCHES)
    key, agree = round(math.log(step * total / count) * GRID), 0.005 if dim == 1 else 0.04
    node = cache(lambda slack: _node(method, level, count, key, slack, dim, norm))
    if method == "OB-II":  # It never sees the data after the last batch.
        return lambda beta: node(0.0)

    bracket = [(0.0, 0.0, 0.0, 0.0)]  # The latest, which the next step nearly always needs again.

    def interpolate(beta: float) -> float:
        # The slack is the room after the last batch, in offsets. Bisect until two nodes agree.
        slack = 1 + ((1 / beta - 1) / step - total) * count / total
        if dim > 1 and count >= 16:
            slack = round(2 * slack) / 2
        if not 1e-12 < slack < 1 - 1e-6 or slack == 0.5:
            return node(round(2 * slack) / 2)
        low, high, at_low, at_high = bracket[0]
        if not low <= slack < high:
            low, high = 0.0, 1.0
            while abs(node(high) / node(low) - 1) > agree and high - low > 1e-12:
                middle = (low + high) / 2
                low, high = (low, middle) if slack < middle else (middle, high)
            bracket[0] = low, high, at_low, at_high = low, high, node(low), node(high)
        return at_low + (at_high - at_low) * (slack - low) / (high - low)

    return interpolate


def for_band(
    method: str, level: float, counts: tuple[int, ...], step: float, beta: float, errors: Array
) -> float:
    """The critical value that covers all components at once; never above Sidak's."""
    pointwise = for_layout(method, level, counts, step, beta)
    if errors.shape[1] < 2:
        return pointwise
    independent = for_layout(method, level ** (1 / errors.shape[1]), counts, step, beta)
    if level > 0.999:  # The draws do not resolve the tail any further.
        return independent
    freedom = _many_degrees(counts, step, 1)
    law = spectrum.flat(freedom) if freedom else _spectrum(method, counts, step, beta)
    value = multivariate.band_quantile(law, level, errors)
    return min(max(value * spectrum.scale(method, counts, step)(beta), pointwise), independent)


def _check_joint(counts: tuple[int, ...], step: float, level: float, dim: int) -> None:
    usable = sum(counts) if _many_degrees(counts, step, dim) else min(sum(counts), MOST_BATCHES)
    if usable <= dim:
        raise ValueError(
            f"too few batches for a region in {dim} dimensions: it needs more than {dim}, and "
            f"{usable} are usable. Add data, shorten the batches, or take a band with "
            "interval(simultaneous=True), which works for any number of components"
        )
    if level > HIGHEST_LEVEL:
        raise ValueError(
            f"in more than one dimension level must be at most {HIGHEST_LEVEL}, "
            f"not {level!r}; interval(simultaneous=True) takes any level"
        )


def _many_degrees(counts: tuple[int, ...], step: float, dim: int) -> float:
    """The rounded degrees of freedom if Student's law will do, else 0."""
    if sum(counts) <= MOST_BATCHES:
        return 0.0
    freedom = spectrum.freedom(counts, step)
    if freedom < max(MANY_DEGREES, 2 * dim):
        return 0.0
    return math.exp(round(math.log(freedom) * 50) / 50)


def _spectrum(method: str, counts: tuple[int, ...], step: float, beta: float) -> Spectrum:
    return spectrum.spectrum(method, [count for count in counts if count], step, beta)


def _quantile(law: Spectrum, level: float, dim: int, norm: float) -> float:
    if dim == 1:
        return univariate.quantile(law, level)
    return multivariate.quantile(law, level, dim, norm)


@lru_cache(maxsize=4096)
def _student(freedom: float, level: float, dim: int, norm: float) -> float:
    return _quantile(spectrum.flat(freedom), level, dim, norm)


@lru_cache(maxsize=64)
def deviate(level: float) -> float:
    """The ``level``-quantile of |z|."""
    return -NormalDist().inv_cdf((1 - level) / 2)


def student(freedom: float, level: float) -> float:
    """The ``level``-quantile of |t|."""
    return _student(freedom, level, 1, 2.0)


@lru_cache(maxsize=1024)
def _standard(
    method: str, level: float, counts: tuple[int, ...], step: float, beta: float, dim: int, p: float
) -> float:
    return _quantile(_spectrum(method, counts, step, beta), level, dim, p)


@lru_cache(maxsize=16384)
def _node(
    method: str, level: float, count: int, key: int, slack: float, dim: int, p: float
) -> float:
    step = math.exp(key / GRID)
    return _standard(method, level, (count,), step, 1 / (1 + (count - 1 + slack) * step), dim, p)
