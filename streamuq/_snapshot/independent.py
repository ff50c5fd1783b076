"""The automatic interval for independent observations: Student's, or from order statistics."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from streamuq._arrays import Array, compact, rms
from streamuq._batching import ranks
from streamuq._batching.layout import placed
from streamuq._inference import critical, independent, status
from streamuq._inference.interval import Interval
from streamuq._snapshot.data import Data
from streamuq._snapshot.report import Report, finite, judge
from streamuq._statistics import evaluation
from streamuq._thresholds.verdicts import JACKKNIFE_GROUPS

if TYPE_CHECKING:
    from streamuq._snapshot.snapshot import Snapshot


def interval(at: Snapshot, level: float, simultaneous: bool) -> Interval | None:
    data, linear = at.data, at.study.linear
    estimate, n = np.atleast_1d(data.origin + data.grand()), data.n
    each = level ** (1 / len(estimate)) if simultaneous else level
    if linear.atoms is not None:
        low, high = _order_statistics(data, each)
        low, high = np.minimum(low, estimate), np.maximum(high, estimate)
        error, constant = (high - low) / 2 / critical.deviate(each), linear.atoms >= 1 - 1e-12
    else:
        error, freedom = _linearised(data) if linear.exact else _jackknife(data)
        if not finite(error + np.abs(estimate)):
            return None
        half, constant = critical.student(freedom, each) * error, error == 0
        low, high = data.statistic.confined(
            estimate, estimate - half, estimate + half, error, n, each
        )
    report = Report(at, level, "auto", placed(data.samples, 1, 1))
    verdict = judge(at, None, np.flatnonzero(constant).tolist())
    if not finite(high - low) and verdict is not status.FEW_OBSERVATIONS:
        verdict = status.FEW_IN_TAIL
    figures = estimate, low, high, (high - low) / 2, error
    return report.interval(n, tuple(map(compact, figures)), report.saying(verdict))


def _linearised(data: Data) -> tuple[Array, int]:
    return data.statistic.linearised(data.samples, 1).spread / math.sqrt(data.n - 1), data.n - 1


def _jackknife(data: Data) -> tuple[Array, int]:
    """Leaving out groups, and not single observations, suits a function like the median too."""
    groups = min(data.n, JACKKNIFE_GROUPS)
    found = evaluation.leaving_out(data.statistic, data.samples, groups).reshape(groups, -1)
    found = found - found[0]
    return rms(found - found.mean(axis=0)) * math.sqrt(groups - 1), groups - 1


def _order_statistics(data: Data, level: float) -> tuple[Array, Array]:
    ends = []
    for p in data.statistic.probabilities:
        pair = np.array(independent.ranks(data.n, p, level))
        for component in range(math.prod(data.samples[0].shape)):
            found = ranks.overall(data.samples, component, pair.clip(0, data.n - 1).tolist())
            ends.append(np.where((pair < 0) | (pair >= data.n), [-math.inf, math.inf], found))
    low, high = np.transpose(ends)
    return low, high
