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
from streamuq._thresholds.auto import READ_OFF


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
    if not scale.max() < math.inf:
        return Diagnosis(status.UNDEFINED)
    varying = scale > 0
    if not varying.all():
        if not varying.any():
            return Diagnosis(status.FEW_OBSERVATIONS if n < limits.FEWEST else status.OK, float(n))
        series, scale = series[varying], scale[varying]
    series /= scale[:, None]
    series -= series.sum(axis=1, keepdims=True) / count

    fourier = longrun.transform(series)
    total, raw_long_run = longrun.geyer(fourier)
    fit = longrun.fit(fourier)
    power = np.abs(fourier) ** 2
    reading = Reading(varying, scale, series, power, total, fit)
    if count < limits.SHORTEST_COMPARED:
        verdict = status.FEW_OBSERVATIONS if n < limits.FEWEST else status.OK
        return Diagnosis(verdict, float(n), reading=reading)
    # The variance of one observation, over that of a cell.
    gain = np.maximum((influence.spread[varying] / scale) ** 2 / total, 1)
    ess = count * float((gain * total / raw_long_run).min())

    drifts, steady, time = stationarity.detrended(series, total, raw_long_run, power)
    white = 1 + limits.NOISE / math.sqrt(count)
    spans = min(count / max(float(time.max()) - white, 1e-30), n)
    skewness = np.abs(np.vecdot(steady * steady, steady)) / (count * total**1.5)
    skew = float(skewness.max()) / math.sqrt(count)
    lean = math.sqrt(float((skewness * skewness * time).max()) / count)
    per_skew = limits.SPANS_PER_SKEW * (READ_OFF**2 if influence.shares else 1)
    needed = np.minimum(limits.FEWEST_SPANS + per_skew * skewness * skewness, limits.ENOUGH_SPANS)

    excess = fit.variance / total - white
    in_full = np.minimum(
        limits.FEWEST_SPANS + limits.SPANS_PER_SKEW * skewness**2, limits.ENOUGH_SPANS
    )
    brief = influence.shares and n < limits.BRIEF and bool((in_full * excess).max() > count)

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
    # The status goes by the fitted variance, which is steadier and sees through a cycle.
    elif (needed * excess).max() > count:
        verdict = status.CORRELATED
    # Among many series one looks slow by chance, so more of them need longer odds.
    elif ((fit.freedom < limits.FEWEST_FREEDOM) & (fit.slow >= 1 - 1 / len(series))).any():
        verdict = status.SLOW
    else:
        verdict = status.FEW_EVENTS if skew > limits.MOST_SKEW else status.OK

    # The spectrum does not show a lag of about a cell or less. That is taken to be the lag of an
    # autoregression with the same correlation time.
    times = np.maximum(fit.variance / total, 1) / gain
    within = max(n / count * float(times.max()) / limits.LAG_NOISE, 1)
    lag = max(float(fit.lag.max()), (within - 1 / within) / 2 / n) * count * influence.size
    return Diagnosis(verdict, ess, spans, skew, lean, lag, reading, stuck, brief)
