"""The tables' figures, each with its Monte Carlo error, from the answers of many runs."""

from __future__ import annotations

import math
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import stats

from benchmarks.paper import published

FUNCTIONALS = {"bias": np.mean, "std": np.std, "0.8-quantile": partial(np.quantile, q=0.8)}
_SECTIONS = 50

# Equal experiments have about a 1% chance, at most, of a gap this large anywhere in one table.
STANDARD_ERRORS = float(
    stats.norm.isf(0.01 / 2 / (len(published.TABLES["gamma"]) * len(published.SIZES)))
)


class Figure(NamedTuple):
    value: float
    error: float
    papers_error: float  # The standard error that the paper's numbers of runs would leave.

    @property
    def tolerance(self):
        return STANDARD_ERRORS * math.hypot(self.error, self.papers_error) + published.ROUNDING

    def agrees(self, theirs):
        return abs(self.value - theirs) <= self.tolerance


def _figure(value, spread, runs, side_spread=0.0, side_runs=1):
    def error(runs, side_runs):
        return math.hypot(spread / math.sqrt(runs), side_spread / math.sqrt(side_runs))

    return Figure(float(value), error(runs, side_runs), error(published.RUNS, published.SIDE_RUNS))


def average(values):
    return _figure(values.mean(), values.std(ddof=1), len(values))


def coverage(hits):
    share = (hits.sum() + 1) / (
        len(hits) + 2
    )  # So that a few runs that all hit claim no certainty.
    return _figure(100 * hits.mean(), 100 * math.sqrt(share * (1 - share)), len(hits))


def true_value(quantity, errors):
    """A functional of the side runs' errors. Sections of those runs give its standard error."""
    functional = FUNCTIONALS[quantity]
    sections = [functional(part) for part in np.array_split(errors, _SECTIONS)]
    spread = np.std(sections, ddof=1) * math.sqrt(len(errors) / _SECTIONS)
    return _figure(functional(errors), 0.0, 1, spread, len(errors))


def rmse(estimates, target):
    """By the delta method, counting the error of the ``target``, which is itself simulated."""
    misses = estimates - target.value
    root = math.sqrt(np.mean(misses**2))
    own, slope = _figure(root, np.std(misses**2, ddof=1) / (2 * root), len(misses)), misses.mean()
    return Figure(
        root,
        math.hypot(own.error, slope / root * target.error),
        math.hypot(own.papers_error, slope / root * target.papers_error),
    )


def cell(row, answers, truth, side=None):
    """The figure in one ``row`` of a table; the RMSE rows need the ``side`` estimates."""
    quantity, variant = row
    if quantity == "half-width":
        return average(answers[row])
    if quantity == "coverage":
        return coverage(abs(answers["centre", variant] - truth) <= answers["half-width", variant])
    return rmse(answers[row], true_value(quantity, side - truth))


def table(rows, answers, truth, side):
    """Figures by row, one for each n; ``answers`` and ``side`` are by n."""
    return {row: [cell(row, answers[n], truth, side[n]) for n in published.SIZES] for row in rows}
