"""Intervals for independent observations: Student's, or from order statistics."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from streamuq._arrays import Array, compact, rms
from streamuq._batching import ranks
from streamuq._batching.layout import NOWHERE, placed
from streamuq._inference import critical, independent, skew, status
from streamuq._inference.interval import Interval, between
from streamuq._snapshot.data import Data
from streamuq._snapshot.report import Report, finite, judge, unbounded
from streamuq._statistics import evaluation
from streamuq._statistics.mean import Mean
from streamuq._thresholds import independent as limits
from streamuq._thresholds.diagnostics import FEWEST

if TYPE_CHECKING:
    from streamuq._snapshot.snapshot import Snapshot


class _Scatter(NamedTuple):
    """An estimate's standard error, with its degrees of freedom, and the estimate's skewness."""

    error: Array
    freedom: float
    skewness: Array


def interval(at: Snapshot, level: float, method: str, simultaneous: bool) -> Interval:
    if method == "anytime":
        return _anytime(at, level)
    # A mean keeps the interval that everyone knows.
    found = _interval(at, level, simultaneous, 0.0 if _averages(at) else limits.STRETCH)
    return found or unbounded(at, level, method, NOWHERE, status.UNDEFINED)


def _averages(at: Snapshot) -> bool:
    """Whether the statistic is a mean, or a contrast of means."""
    return isinstance(getattr(at.statistic, "of", at.statistic), Mean)


def _anytime(at: Snapshot, level: float) -> Interval:
    """The ordinary interval, at a level that grows with n so that it holds for all n at once."""
    now = independent.level_at_all_times(at.n, level ** (1 / math.prod(at.data.shape or [1])))
    enough = at.n >= limits.FEWEST_INDEPENDENT and now < 1
    if not (found := enough and _interval(at, now, False, limits.STRETCH)):
        return unbounded(at, level, "anytime", NOWHERE, status.NO_BOUND)
    if found.status is not status.Status.OK:
        return unbounded(at, level, "anytime", NOWHERE, status.Verdict(found.status, found.advice))
    return replace(found, level=level, method="anytime")


def cautious(at: Snapshot, own: Interval) -> Interval:
    """A rule tends to stop when few runs happen to agree, or have missed the long tail."""
    if at.study.linear.atoms is not None:  # Order statistics have coverage to spare.
        return own
    lean = at.data.shaped(limits.STOPPING_STRETCH * _scatter(at).skewness)
    margin = 1 + (limits.FEWEST_INDEPENDENT / own.n) ** 2
    below = margin * (own.estimate - own.low) * (1 + np.maximum(-lean, 0))
    above = margin * (own.high - own.estimate) * (1 + np.maximum(lean, 0))
    figures = own.estimate, own.estimate - below, own.estimate + above, own.standard_error
    return between(own, *at.statistic.confined(*figures, own.n, own.level))


def _interval(at: Snapshot, level: float, simultaneous: bool, stretch: float) -> Interval | None:
    data, atoms = at.data, at.study.linear.atoms
    estimate = np.atleast_1d(data.origin + data.grand())
    each = level ** (1 / len(estimate)) if simultaneous else level
    if atoms is not None:
        low, high = _order_statistics(data, each)
        low, high = np.minimum(low, estimate), np.maximum(high, estimate)
        error, constant = (high - low) / 2 / critical.deviate(each), atoms >= 1 - 1e-12
    else:
        error, freedom, skewness = _scatter(at)
        if not finite(error + np.abs(estimate)):
            return None
        below, above = skew.reaches(independent.student(freedom, each) * error, stretch * skewness)
        constant = error == 0
        low, high = data.statistic.confined(
            estimate, estimate - below, estimate + above, error, data.n, each
        )
    report = Report(at, level, "auto", placed(data.samples, 1, 1))
    verdict = judge(at, None, np.flatnonzero(constant).tolist())
    if not finite(high - low) and verdict is not status.FEW_OBSERVATIONS:
        verdict = status.FEW_IN_TAIL
    elif atoms is None and data.n < FEWEST and not _averages(at):
        verdict = status.FEW_OBSERVATIONS
    figures = estimate, low, high, (high - low) / 2, error
    return report.interval(data.n, tuple(map(compact, figures)), verdict)


def _scatter(at: Snapshot) -> _Scatter:
    key = tuple([sample.key for sample in at.data.samples])
    return at.data.cache.recall("scatter", key, lambda: _measure(at.data, at.study.linear.exact))


def _measure(data: Data, exact: bool) -> _Scatter:
    """From each observation's influence, or where that has no exact scale from a bootstrap."""
    n, statistic = data.n, data.statistic
    if exact:
        size, freedom = 1, n - 1.0
        found = np.concatenate(statistic.linearised(data.samples, 1).runs)
    else:
        size, freedom = min(n, limits.RESAMPLED), 1 / (1 / (n - 1) + 1 / limits.RESAMPLES)
        found = evaluation.resampled(statistic, data.samples, size, limits.RESAMPLES)
    found = (found - found[0]).reshape(len(found), -1)
    error = rms(found - found.mean(axis=0)) * math.sqrt(size / (n - 1))
    return _Scatter(error, freedom, skew.skewness(found, size / n))


def _order_statistics(data: Data, level: float) -> tuple[Array, Array]:
    ends = []
    for p in data.statistic.probabilities:
        pair = np.array(independent.ranks(data.n, p, level))
        for component in range(math.prod(data.samples[0].shape)):
            found = ranks.overall(data.samples, component, pair.clip(0, data.n - 1).tolist())
            ends.append(np.where((pair < 0) | (pair >= data.n), [-math.inf, math.inf], found))
    low, high = np.transpose(ends)
    return low, high
