"""``method="auto"``: a standard error, its degrees of freedom and its skewness, from the data."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from streamuq._arrays import Array
from streamuq._inference import critical
from streamuq._inference.diagnostics import Diagnosis, Influence, diagnose
from streamuq._thresholds import auto as limits

# Student's quantiles are interpolated between these reciprocals of the degrees of freedom.
_DOUBTS = np.array([1e-3, 0.03, 0.08, 0.15, 0.25, 0.37, 0.5, 0.75, 1.0])


class Plan(NamedTuple):
    """Arrays are by series. A series that does not vary has no error."""

    size: int  # Batches of so many cells have about the error's degrees of freedom.
    error: Array  # The standard error of the series' mean.
    inflation: Array  # That, over the root mean square of the batch errors scaled to the run.
    allowance: Array  # A factor on the interval, for dependence that may be of long range.
    freedom: Array
    skewness: Array  # Of the series' mean, as far as the interval must allow for it.
    unseen: Array  # The factor by which a run this short may understate that.

    def reach(self, level: float) -> tuple[Array, Array]:
        """How many standard errors the interval reaches below and above the estimate.

        Under skew the runs that miss have seen too little of the long tail, and so understate the
        variance and the skewness too. The long side makes up for that, and the other stays.
        """
        student = self.allowance * np.exp(np.interp(1 / self.freedom, _DOUBTS, _students(level)))
        lean = critical.deviate(level) * self.unseen * np.abs(self.skewness)
        long, upward = student * (1 + lean * lean / (1 + lean)), self.skewness > 0
        return np.where(upward, student, long), np.where(upward, long, student)

    @property
    def calm(self) -> Array:
        """By how much a typical run understates the error, as it lacks the rarest excursions."""
        return np.hypot(1, limits.CALM * self.skewness)


@lru_cache(maxsize=256)
def _students(level: float) -> Array:
    return np.log([critical.student(1 / doubt, level) for doubt in _DOUBTS.tolist()])


def plan(influence: Influence, diagnosis: Diagnosis | None = None) -> Plan:
    """Give the ``diagnosis`` of the same series if it is at hand, since most of the work is its."""
    diagnosis = diagnosis or diagnose(influence)
    step, figures = influence.step, np.empty((6, len(influence.spread)))
    figures.T[:] = 0.0 if diagnosis.ess else math.inf, 1.0, 1.0, math.inf, 0.0, 1.0
    if diagnosis.reading is None:
        return Plan(step, *figures)
    varying, scale, series, _, variance, fit = diagnosis.reading
    (dim, count), long_run = series.shape, fit.variance
    sums = np.zeros((dim, count + 1))
    series.cumsum(axis=1, out=sums[:, 1:])

    # Overlapping batches that hold a share b of the run have 1.5 / b degrees of freedom.
    freedom = fit.freedom
    if not influence.exact:
        freedom = np.minimum(freedom, 1.5 / limits.SHORTEST_REAL_BATCH)
    share = min(max(1.5 / float(freedom.min()), limits.SHORTEST_BATCH), limits.LONGEST_BATCH)
    size = min(int(share * count), max(map(len, influence.runs)))
    size = max(size // step, 1) * step
    batches = sums[:, size::step] - sums[:, : max(count + 1 - size, 0) : step]
    plain = np.vecdot(batches, batches) / (size * max(batches.shape[1], 1))
    inflation = np.sqrt(long_run / np.where(plain > 1e-20 * long_run, plain, long_run))

    times = np.maximum(long_run / variance, 1)
    skewness = [_skewness(row, time) for row, time in zip(sums, times.tolist(), strict=True)]
    left = limits.READ_OFF if influence.shares else 1.0
    error = scale * np.sqrt(long_run / count)
    unseen = 1 + limits.UNSEEN * np.minimum(limits.FEW_SPANS * (times - 1) / count, 1) ** 2
    figures[:, varying] = (
        error,
        inflation,
        fit.allowance,
        freedom,
        np.multiply(left, skewness),
        unseen,
    )
    return Plan(size, *figures)


def _skewness(sums: Array, time: float) -> float:
    """The skewness of a series' mean, from its partial sums and its correlation time in cells."""
    count = len(sums) - 1
    size = max(min(round(limits.SKEW_BATCH * time), count // 8), 1)
    batches = sums[size:] - sums[:-size]
    squares = batches * batches
    second, third = float(squares.sum()), float(squares @ batches)
    return third * math.sqrt(len(batches) * min(max(size, time) / count, 1) / (second**3 or 1))
