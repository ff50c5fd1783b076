"""Is the run long enough, and is it stationary?

Everything is read from an estimator's influence series, averaged over a few hundred equal cells:
the series whose mean is, to first order, the estimator's error.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamuq._arrays import Array
from streamuq._inference import longrun, stationarity, status
from streamuq._inference.status import Verdict
from streamuq._thresholds import diagnostics as limits


class Influence(NamedTuple):
    """An influence series in cells, with any shift. Larger values mean a larger estimate."""

    runs: list[Array]  # For each run, as (cells, series).
    spread: Array  # The standard deviation of one observation's influence, by series.
    size: int  # The positions in a cell: observations, or ticks of time.
    n: int  # The observations covered.
    step: int = 1  # The cells in a period, once each phase's mean has been removed.
    shares: bool = False  # Whether the series are a quantile's shares of the data.
    exact: bool = True  # Otherwise they lack the scale, which real batch estimates must give.


class Reading(NamedTuple):
    """The series that vary, as centred rows in units of ``scale``, and their long-run variance."""

    varying: NDArray[np.bool_]
    scale: Array
    series: Array
    power: Array  # Of each wave of the transform.
    variance: Array
    long_run: longrun.LongRun


class Diagnosis(NamedTuple):
    """Each figure is the worst over the series.

    ``spans`` counts how many correlation times fit into the run. It is near the effective sample
    size, except that fast noise on top of a slow signal does not inflate it. ``skewness`` is the
    estimator's if the cells were independent: large when a few of them decide the estimate.
    ``lean`` is the same allowing for their correlation. These three describe what is left once a
    drift, if any, has been taken out. ``lag`` is the mean lag of the autocovariances, in positions.
    """

    verdict: Verdict
    ess: float = 0.0
    spans: float = 0.0
    skewness: float = 0.0
    lean: float = 0.0
    lag: float = 0.0
    reading: Reading | None = None  # For the automatic interval; None if nothing varies.
    stuck: int | None = None  # Which of the runs has stopped varying.
    brief: bool = False  # Long enough only for an interval that allows for skew.


def too_short(diagnosis: Diagnosis, batch_size: float) -> bool:
    """Whether batches of so many positions understate the variance by enough to matter."""
    return batch_size < limits.LAGS_PER_BATCH * diagnosis.lag


def diagnose(influence: Influence) -> Diagnosis:
    runs, n = influence.runs, influence.n
    cells = np.concatenate(runs) if len(runs) > 1 else runs[0]
    series = np.subtract(cells.T, cells[:1].T, order="C")
    scale, count = np.abs(series).max(axis=1), len(cells)
    if not all(map(math.isfinite, scale.tolist())):
        return Diagnosis(status.UNDEFINED)
    unjudged = status.FEW_OBSERVATIONS if n < limits.FEWEST else status.OK
    varying, spread = scale > 0, influence.spread
    if 0 in scale.tolist():
        if not varying.any():
            return Diagnosis(unjudged, float(n))
        series, scale, spread = series[varying], scale[varying], spread[varying]
    series /= scale[:, None]
    series -= series.sum(axis=1, keepdims=True) / count

    fourier = longrun.transform(series)
    power = np.abs(fourier) ** 2
    total, long_run = longrun.geyer(fourier)
    fit = longrun.fit(fourier)
    if influence.step > 1:
        fit = longrun.fit_cycles(series, influence.step, fit)
    reading = Reading(varying, scale, series, power, total, fit)
    if count < limits.SHORTEST_COMPARED:
        return Diagnosis(unjudged, float(n), reading=reading)

    drifts, steady, time = stationarity.detrended(series, total, long_run, power)
    thirds = np.vecdot(steady * steady, steady)
    columns = spread / scale, total, long_run, fit.variance, time, thirds
    rows = zip(*[column.tolist() for column in columns], strict=True)
    worst = map(max, zip(*[_figures(influence, count, *row) for row in rows], strict=True))
    per_sample, excess, skew, lean, shortfall, in_full, within = worst
    ess, slow = 1 / per_sample if per_sample else math.inf, max(fit.slow.tolist())

    lengths = [len(run) for run in runs]
    stuck, flat = stationarity.stuck(series, lengths) or (None, 0)
    if min(n, count) < limits.FEWEST:
        verdict = status.FEW_OBSERVATIONS
    elif flat and (len(runs) > 1 or not drifts):
        verdict, ess = status.STUCK, ess * (1 - flat / count)
    elif len(runs) > 1 and (problem := stationarity.compare(series, lengths)):
        verdict = problem
    elif drifts:
        verdict = status.DRIFTING
    elif shortfall > 1:
        verdict = status.CORRELATED
    # Among many series one looks slow by chance, so more of them need longer odds.
    elif slow > (1 - slow) * limits.SLOW_ODDS * len(series):
        verdict = status.SLOW
    else:
        verdict = status.FEW_EVENTS if skew > limits.MOST_SKEW else status.OK

    # The spectrum does not show a lag of about a cell or less. That is taken to be the lag of an
    # autoregression with the same correlation time.
    within = max(within / limits.LAG_NOISE, 1)
    lag = max(*fit.lag.tolist(), (within - 1 / within) / 2 / n) * count * influence.size
    spans = min(count / max(excess, 1e-30), n)
    brief = n < limits.BRIEF and in_full > 1
    return Diagnosis(verdict, ess, spans, skew, lean, lag, reading, stuck, brief)


def _figures(
    influence: Influence,
    count: int,
    spread: float,
    variance: float,
    long_run: float,
    fitted: float,
    time: float,
    third: float,
) -> tuple[float, ...]:
    """One series' figures, each the worse the larger it is. Floats are far quicker than arrays."""
    gain = max(spread * spread / variance, 1.0)  # The variance of an observation over a cell's.
    white = 1 + limits.NOISE / math.sqrt(count)
    skewness = abs(third) / (count * variance**1.5)
    counted = skewness * (limits.QUANTILE_SKEW if influence.shares else 1)
    needed = [limits.FEWEST_SPANS + limits.SPANS_PER_SKEW * each**2 for each in (counted, skewness)]
    return (
        long_run / (count * gain * variance),  # One over the effective sample size.
        time - white,  # The correlation time in cells, beyond what chance gives.
        skewness / math.sqrt(count),
        skewness * math.sqrt(time / count),
        # The status goes by the fitted variance, which is steadier and sees through a cycle.
        *[min(each, limits.ENOUGH_SPANS) * (fitted / variance - white) / count for each in needed],
        max(fitted / variance, 1) / gain * influence.n / count,  # The time in observations.
    )
