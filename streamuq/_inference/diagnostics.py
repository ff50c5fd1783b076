"""Is the run long enough, and is it stationary?

Everything is read from an estimator's influence series, averaged over a few hundred equal cells:
the series whose mean is, to first order, the estimator's error.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from streamuq._arrays import Array, magnitude
from streamuq._inference import status
from streamuq._inference.status import Verdict

FEWEST = 30  # Observations, or cells, below which nothing can be judged.
# A skewed run that has missed its rare long excursions looks calm, so it must be longer.
_SYMMETRIC_MEMORIES, _SKEWED_MEMORIES = 200, 400
_MOST_SKEW = 1 / 3  # The skewness of a count of nine events.
_DRIFT_CHANCE = 1e-4
SHORTEST_COMPARED = 4  # Cells.
_UNEXPLAINED = (
    0.2  # A step or line that leaves less of the variance is a drift, whatever the noise.
)
_NOISE = 4.0  # About the largest autocorrelation time, less 1, of white noise, times sqrt(cells).


class Diagnosis(NamedTuple):
    """Each figure is the worst over the components.

    ``memories`` counts how many times the run's slowest fluctuation fits into it. It is near the
    effective sample size, except that fast noise on top of a slow signal does not inflate it.
    It and the figures after it describe what is left once a drift, if any, has been taken out.
    ``skewness`` is the estimator's if the cells were independent: large when a few of them decide
    the estimate. ``lean`` is the same allowing for their correlation.
    """

    verdict: Verdict
    ess: float = 0.0
    memories: float = 0.0
    skewness: float = 0.0
    lean: float = 0.0


def long_run_variance(series: Array) -> tuple[Array, Array]:
    """Variance and long-run variance of centred rows, by Geyer's initial monotone sequence."""
    count = series.shape[-1]
    transform = np.fft.rfft(series, 1 << (count + count // 2).bit_length())
    lags = np.fft.irfft(transform.real**2 + transform.imag**2)[..., : count // 4 * 2 + 2] / count
    pairs = np.minimum.accumulate(np.maximum(lags[..., ::2] + lags[..., 1::2], 0), axis=-1)
    variance = lags[..., 0]
    # Under negative correlation the sum is a small difference of noisy terms, so it needs a floor.
    return variance, np.maximum(2 * pairs.sum(axis=-1) - variance, variance / math.sqrt(count))


def diagnose(runs: Sequence[Array], spread: Array, n: int) -> Diagnosis:
    """Judge the cells of each run. ``spread`` is the standard deviation of one observation."""
    series = np.concatenate(runs)
    series = series - series[0]
    scale, count = magnitude(series)[0], len(series)
    if not np.isfinite(scale).all():
        return Diagnosis(status.UNDEFINED)
    varying = series.any(axis=0)
    if count < 4 or not varying.any():
        return Diagnosis(status.FEW_OBSERVATIONS if n < FEWEST else status.OK, float(n))
    series = np.ascontiguousarray((series / scale).T[varying])
    series -= series.mean(axis=1, keepdims=True)

    total = (series * series).mean(axis=1)
    marginal = np.maximum((spread / scale)[varying] ** 2, total)
    raw_long_run, drifts, steady, variance, long_run = _fit(series)
    ess = float((count * marginal / raw_long_run).min())
    # A residual that is mere rounding, as a noiseless step leaves, has no memory.
    variance = np.maximum(variance, 1e-20)
    time = long_run / variance
    memories = count / np.maximum(time - 1 - _NOISE / math.sqrt(count), 1e-30)
    skewness = np.abs((steady * steady * steady).mean(axis=1)) / total**1.5
    skew = float(skewness.max()) / math.sqrt(count)
    lean = float((skewness * np.sqrt(time / count)).max())

    if min(n, count) < FEWEST:
        verdict = status.FEW_OBSERVATIONS
    elif len(runs) > 1 and (problem := _compare(series, [len(run) for run in runs])):
        verdict = problem
    elif drifts.any():
        verdict = status.DRIFTING
    elif (memories < np.interp(skewness, [0, 1], [_SYMMETRIC_MEMORIES, _SKEWED_MEMORIES])).any():
        verdict = status.CORRELATED
    else:
        verdict = status.FEW_EVENTS if skew > _MOST_SKEW else status.OK
    return Diagnosis(verdict, ess, min(float(memories.min()), n), skew, lean)


class _Fit(NamedTuple):
    raw_long_run: Array
    drifts: Array
    steady: Array  # The series less its drift, in the components that have one.
    variance: Array
    long_run: Array


def _fit(series: Array) -> _Fit:
    """A CUSUM test for drift, against the noise that is left by the best step or straight line.

    A drift inflates the long-run variance of the series itself, and so would hide.
    """
    dim, count = series.shape
    sums, before = series.cumsum(axis=1)[:, :-1], np.arange(1.0, count)
    gains = sums * sums / (before * (count - before))
    cut = gains.argmax(axis=1)[:, None] + 1
    head = np.take_along_axis(sums, cut - 1, axis=1)
    step = np.where(np.arange(count) < cut, head / cut, -head / (count - cut))
    time = np.arange(count) - (count - 1) / 2
    slope = series @ time / (time @ time)
    stepped = count * gains.max(axis=1) > slope * slope * (time @ time)
    residual = series - np.where(stepped[:, None], step, slope[:, None] * time)
    variance, long_run = long_run_variance(np.stack([series, residual]))

    # Kolmogorov's bound, widened where the residual's own long-run variance is uncertain.
    doubt = 1 + 30 * long_run[1] / np.maximum(variance[1], 1e-20) / count
    bound = math.log(2 * dim / _DRIFT_CHANCE) / 2 * doubt * doubt * count * long_run[1]
    drifts = ((sums * sums).max(axis=1) > bound) | (variance[1] < _UNEXPLAINED * variance[0])
    steady, pick = np.where(drifts[:, None], residual, series), (drifts * 1, np.arange(dim))
    return _Fit(long_run[0], drifts, steady, variance[pick], long_run[pick])


def _compare(series: Array, lengths: list[int]) -> Verdict | None:
    """What pooled runs show that one run cannot: disagreement, or a transient common to all."""
    from scipy.special import chdtri

    # Runs of a few cells have no variation of their own to be compared with.
    series = series[:, np.repeat(np.array(lengths) >= SHORTEST_COMPARED, lengths)]
    lengths = [length for length in lengths if length >= SHORTEST_COMPARED]
    if len(lengths) < 2:
        return None
    series = series - series.mean(axis=1, keepdims=True)
    shortest, firsts = sorted(lengths)[len(lengths) // 10], np.cumsum([0, *lengths[:-1]])
    means = np.add.reduceat(series, firsts, axis=1) / lengths
    within = series - np.repeat(means, lengths, axis=1)
    aligned = firsts[np.array(lengths) >= shortest, None] + np.arange(shortest)
    sums = within[:, aligned].cumsum(axis=2)
    sums -= sums[:, :, -1:] * np.arange(1, shortest + 1) / shortest
    if len(aligned) >= 8:
        # The runs are independent, so their spread gives the noise in their average CUSUM.
        noise = sums.var(axis=1, ddof=1).max(axis=1) / len(aligned)
        bound = 2 * math.log(2 * len(series) / _DRIFT_CHANCE) * (1 + 20 / len(aligned))
        if ((sums.mean(axis=1) ** 2).max(axis=1) > bound * noise).any():
            return status.DRIFTING_RUNS

    # Many runs would detect any difference at all; it matters once it dominates the variance.
    freedom = len(lengths) - 1
    bound = max(1.5 * float(chdtri(freedom, 10 * _DRIFT_CHANCE / len(series))) / freedom, 4.0)
    between = means**2 @ lengths / freedom
    noise = np.maximum(*long_run_variance(within))
    return status.DISAGREEING if (between > bound * noise).any() else None
