"""Coverage of the other estimators, of regions, bands and pools: python -m benchmarks.estimators"""

from __future__ import annotations

import math
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
from scipy import stats

import streamuq as uq
from benchmarks import processes, study
from benchmarks.study import header, judged, percent, replicated, row

METHODS, NORMS = ("OB-I", "OB-II"), (1, 2, math.inf)
_SERIES = processes.ar1(0.8).draw


def _pairs(rng, n):
    x = _SERIES(rng, n)
    return (np.column_stack([x + 3 + _SERIES(rng, n), np.exp(x / 2)]),)


def _series(rng, n):
    return (_SERIES(rng, n),)


def _levels(rng, n):
    return processes.queue_length(rng, n // 2, 0.6)


def _timed(kind, *arguments, **options):
    return uq.TimeWeighted(kind(*arguments, **options))


def _lag_one(x):
    return x[1:] @ x[:-1] / (x @ x)


# For each estimator: how to make it, the arguments of its ``update_many``, and the truth.
CASES = {
    "Mean": (uq.Mean, _series, 0.0),
    "Variance": (uq.Variance, _series, 1.0),
    "Probability": (partial(uq.Probability, above=1.5), _series, stats.norm.sf(1.5)),
    "Ratio": (uq.Ratio, _pairs, 3 / math.exp(1 / 8)),
    "Quantile": (partial(uq.Quantile, 0.9), _series, stats.norm.ppf(0.9)),
    "TailMean": (partial(uq.TailMean, 0.95), _series, stats.norm.pdf(stats.norm.ppf(0.95)) / 0.05),
    "Functional": (partial(uq.Functional, _lag_one), _series, 0.8),
    "TimeAverage": (uq.TimeAverage, _levels, 0.6 / 0.4),
    # The number in the system is geometric: it exceeds k with chance 0.6 ** (k + 1).
    "TimeWeighted(Quantile)": (partial(_timed, uq.Quantile, 0.9), _levels, 4.0),
    "TimeWeighted(Probability)": (partial(_timed, uq.Probability, above=2), _levels, 0.6**3),
    "TimeWeighted(Variance)": (partial(_timed, uq.Variance), _levels, 0.6 / 0.4**2),
    "TimeWeighted(TailMean)": (partial(_timed, uq.TailMean, 0.9), _levels, 4 + 0.6**5 / 0.4 / 0.1),
}


def covers(name, n, rng):
    """For each method: whether its interval holds the truth, and its half-width."""
    make, draw, truth = CASES[name]
    estimator = make()
    estimator.update_many(*draw(rng, n))
    found = (estimator.interval(method=method) for method in ("auto", *METHODS))
    return [(truth in ci, ci.half_width) for ci in found]


def each(runs):
    header("n = 20,000", "auto", *METHODS, "width, auto / OB-I")
    for name in CASES:
        shares, widths = replicated(partial(covers, name, 20_000), name, runs).mean(axis=0).T
        marked = (judged(percent(share), share >= 0.92) for share in shares)
        row(f"`{name}`", *marked, f"{widths[0] / widths[1]:.2f}")


def regions_cover(n, rng):
    mean = uq.Mean()
    mean.update_many(processes.var1(rng, n))
    return [[(0, 0, 0) in mean.region(0.95, method, norm) for norm in NORMS] for method in METHODS]


def regions(runs):
    header("VAR(1), n = 20,000", *(f"norm {norm}" for norm in NORMS))
    table = replicated(partial(regions_cover, 20_000), "regions", runs).mean(axis=0)
    for method, shares in zip(METHODS, table, strict=True):
        row(method, *(judged(percent(share), 0.93 <= share <= 0.97) for share in shares))


def _band(p, n, rng):
    estimator, spread = uq.Quantile(p) if p else uq.Mean(), np.sqrt(np.arange(1, 101))
    estimator.update_many(rng.standard_normal((n, 100)).cumsum(axis=1))
    band, bonferroni = estimator.interval(simultaneous=True), estimator.interval(1 - 0.05 / 100)
    truth = spread * stats.norm.ppf(p or 0.5)
    return (
        truth in band,
        truth in estimator.interval(),
        band.half_width[0] / bonferroni.half_width[0],
    )


def bands(runs):
    header("100 steps of a random walk", "band", "pointwise intervals", "width / Bonferroni")
    for p, n in (None, 200), (None, 2000), (0.2, 2000):
        band, pointwise, ratio = replicated(partial(_band, p, n), "bands", runs).mean(axis=0)
        label = f"{f'{p}-quantile' if p else 'mean'} of {n:,} curves"
        row(label, judged(percent(band), band >= 0.93), percent(pointwise), f"{ratio:.2f}")


def _queue(rng):
    return processes.mm1(0.8).draw(rng, int(rng.integers(5000, 25_000)))


def _replicate(method, rng):
    with ThreadPoolExecutor(1) as executor:
        options = {"executor": executor, "workers": 1, "seed": int(rng.integers(2**63))}
        result = uq.replicate(_queue, uq.Mean(warmup=200), 0.05, method=method, **options)
    return 4 in result.interval, result.reached, result.runs


def pooled(runs):
    """Runs of 5,000 to 25,000 waits of M/M/1 at load 0.8."""
    header("`replicate` to 5%", "coverage", "reached", "mean runs")
    for method in "auto", "OB-I":
        covered, reached, used = replicated(partial(_replicate, method), "pooled", runs).mean(
            axis=0
        )
        row(method, judged(percent(covered), covered >= 0.93), percent(reached), f"{used:.0f}")


if __name__ == "__main__":
    study.main(__doc__, {"each": each, "regions": regions, "bands": bands, "pooled": pooled})
