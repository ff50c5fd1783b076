"""Differences, independent observations and the choice of the best, against known truths.

python -m benchmarks.decisions --runs 400
"""

from __future__ import annotations

import math
import zlib
from concurrent.futures import Executor, Future
from functools import partial

import numpy as np
from scipy import signal, stats

import streamuq as uq
from benchmarks import processes, study
from benchmarks.study import header, judged, percent, row
from streamuq._sequential.precision import next_look
from streamuq._thresholds import independent as limits


class Inline(Executor):
    """Runs each job at once, which for models this small is many times quicker than any pool."""

    def submit(self, job):
        future = Future()
        future.set_result(job())
        return future


def repeated(job, label, runs):
    """As ``study.replicated``, but in this process: the jobs are short."""
    seed = zlib.crc32(label.encode())
    return np.array([job(np.random.default_rng([seed, index])) for index in range(runs)], float)


def covering(hits, target=0.93):
    """A share, marked if it is below the target by more than chance explains."""
    plausible = not len(hits) or stats.binom.cdf(hits.sum(), len(hits), target) > 0.025
    return judged(percent(hits.mean()) if len(hits) else "-", plausible)


# Differences. Each pair of systems takes two seeds, which are equal under common random numbers.


def queue(load, rounded, seed, n):
    """Waits with arrivals at unit rate, and service of mean ``load``."""
    rng = np.random.default_rng(seed)
    draws = rng.standard_exponential((n, 2))
    waits = processes.waits(load * draws[:, 0], draws[:, 1])
    return np.ceil(waits) if rounded else waits


def _queue_truth(load, rounded, p):
    rate = 1 / load - 1
    if p is None:
        return load / -math.expm1(-rate) if rounded else load / rate
    quantile = max(math.log(load / (1 - p)) / rate, 0.0)
    return math.ceil(quantile) if rounded else quantile


def _gaussian(phi, scale, seed, n):
    noise = np.random.default_rng(seed).standard_normal(n + 500) * math.sqrt(1 - phi * phi)
    return scale * signal.lfilter([1], [1, -phi], noise)[500:]


def _gaussian_truth(phi, scale, p):
    return 0.0 if p is None else scale * stats.norm.ppf(p)


PAIRS = {
    "M/M/1 0.7 and 0.6": (queue, _queue_truth, (0.7, False), (0.6, False)),
    "M/M/1 0.8 and 0.79": (queue, _queue_truth, (0.8, False), (0.79, False)),
    "whole waits, 0.7 and 0.6": (queue, _queue_truth, (0.7, True), (0.6, True)),
    "AR(1) 0.9 and 0.8": (_gaussian, _gaussian_truth, (0.9, 1.0), (0.8, 1.2)),
}


def _difference(name, p, paired, n, rng):
    draw, truth, first, second = PAIRS[name]
    seeds = rng.integers(2**63, size=2)
    a, b = (uq.Quantile(p, warmup="auto") if p else uq.Mean(warmup="auto") for _ in "ab")
    a.update_many(draw(*first, seeds[0], n))
    b.update_many(draw(*second, seeds[0 if paired else 1], n * 3 // 2))
    ci, wanted = uq.Difference(a, b, paired).interval(), truth(*first, p) - truth(*second, p)
    return wanted in ci, ci.status == "ok", ci.half_width, ci.estimate - wanted


def differences(runs, lengths=(20_000,)):
    header("systems", "statistic", "paired", "n", "covers", "ok", "covers if ok", "width / ideal")
    for name in PAIRS:
        for p in None, 0.5, 0.9:
            for paired in False, True:
                for n in lengths:
                    job = partial(_difference, name, p, paired, n)
                    hit, ok, half, error = repeated(job, f"{name}{p}{paired}{n}", runs).T
                    ideal = 1.96 * math.sqrt(np.mean(error**2))
                    row(
                        *(name, f"{p}-quantile" if p else "mean", "yes" * paired or "no", f"{n:,}"),
                        *(covering(hit), percent(ok.mean()), covering(hit[ok > 0])),
                        f"{np.median(half) / ideal:.2f}" if ideal else "-",
                    )


def _in_system(load, seed, n):
    """The number in an M/M/1 system, whose mean over time is load / (1 - load)."""
    services, gaps = np.random.default_rng(seed).standard_exponential((n, 2)).T * [[load], [1]]
    arrivals = gaps.cumsum() - gaps
    times = np.append(arrivals, arrivals + processes.waits(services, gaps) + services)
    order = times.argsort()
    order = order[times[order] <= arrivals[-1]]
    estimator = uq.TimeAverage()
    estimator.update_many(np.where(order < n, 1, -1).cumsum(), times[order])
    return estimator


def _timed(paired, rng):
    seeds = rng.integers(2**63, size=2)
    a, b = _in_system(0.7, seeds[0], 20_000), _in_system(0.6, seeds[0 if paired else 1], 30_000)
    return 0.7 / 0.3 - 0.6 / 0.4 in uq.Difference(a, b, paired).interval()


def _medians(paired, rng):
    """Lognormal results of 30 runs, with medians 1 and 1.2."""
    common, own = rng.standard_normal((2, 30))
    a, b = (uq.Quantile(0.5, independent=True) for _ in "ab")
    a.update_many(np.exp(common))
    b.update_many(1.2 * np.exp(0.9 * common + 0.3 * own if paired else own))
    return -0.2 in uq.Difference(a, b, paired).interval()


def kinds(runs):
    header("difference of", "covers unpaired", "covers paired")
    for name, job in ("time averages", _timed), ("medians of 30 runs", _medians):
        found = (
            repeated(partial(job, paired), f"{name}{paired}", runs) for paired in (False, True)
        )
        row(name, *map(covering, found))


def _pairs(draw, first, second, paired, n, rng):
    seeds = rng.integers(2**63, size=2)
    return np.column_stack([draw(*first, seeds[0], n), draw(*second, seeds[0 if paired else 1], n)])


def _precise(p, paired, rng):
    draw, truth, first, second = PAIRS["M/M/1 0.7 and 0.6"]
    sides = (uq.Quantile(p) if p else uq.Mean() for _ in "ab")
    rows = _pairs(draw, first, second, paired, 400_000, rng)
    result = uq.run_until(rows, uq.Difference(*sides, paired), relative=0.2)
    return truth(*first, p) - truth(*second, p) in result.interval, result.n / (2 - paired)


def _false_sign(independent, paired, rng):
    """The two systems have one law, and under pairing share about half of their variance."""
    if independent:
        draws = rng.exponential(size=(3, 500))
    else:
        draws = [queue(0.7, False, seed, 60_000) for seed in rng.integers(2**63, size=3)]
    rows = np.column_stack([draws[side] + paired * draws[2] for side in (0, 1)])
    sides = (uq.Mean(independent=independent) for _ in "ab")
    return uq.run_until(rows, uq.Difference(*sides, paired), sign=True).reached


def sequential(runs):
    header("M/M/1 0.7 and 0.6, to 20%", "paired", "covers", "observations a side")
    for p in None, 0.9:
        for paired in False, True:
            hit, n = repeated(partial(_precise, p, paired), f"precise{p}{paired}", runs).T
            what = f"{p}-quantile" if p else "mean"
            row(what, "yes" * paired or "no", covering(hit), f"{n.mean():,.0f}")
    print()
    header("equal systems", "paired", "no sign is claimed")
    for independent in False, True:
        for paired in False, True:
            job = partial(_false_sign, independent, paired)
            claimed = repeated(job, f"sign{independent}{paired}", runs)
            what = "500 independent runs" if independent else "60,000 waits"
            row(what, "yes" * paired or "no", covering(1 - claimed, 0.95))


# Independent observations.

LAWS = {
    "normal": stats.norm(3, 1),
    "gamma(4)": stats.gamma(4),
    "exponential": stats.expon(),
    "uniform*": stats.uniform(),
    "Poisson(3)*": stats.poisson(3),
    "beta(8, 2)*": stats.beta(8, 2),
    "Weibull(1.5)*": stats.weibull_min(1.5),
    "lognormal(0.5)*": stats.lognorm(0.5),
}
HEAVY = {"lognormal(1)*": stats.lognorm(1), "lognormal(1.5)*": stats.lognorm(1.5)}


def stops(rows, relative=0.0, absolute=0.0):
    """The ends and n at which the rule stops on each row. A test holds it to the real rule."""
    n = np.arange(1, rows.shape[1] + 1)
    first, second, third = ((rows**power).cumsum(axis=1) / n for power in (1, 2, 3))
    student, each = stats.t.ppf(0.975, n - 1), np.arange(len(rows))
    at = np.full(len(rows), limits.FEWEST_INDEPENDENT)
    while True:
        mean, cube = first[each, at - 1], third[each, at - 1]
        variance = second[each, at - 1] - mean**2
        half = student[at - 1] * np.sqrt(variance / (at - 1))
        lean = limits.STOPPING_STRETCH * (cube - 3 * mean * variance - mean**3)
        lean /= variance**1.5 * np.sqrt(at)
        wider = half * (1 + (limits.FEWEST_INDEPENDENT / at) ** 2)
        below, above = wider * (1 + np.maximum(-lean, 0)), wider * (1 + np.maximum(lean, 0))
        allowed = np.maximum(relative * np.abs(mean), absolute)
        excess = np.where(half <= allowed, (below + above) / 2, half) / allowed
        if (done := (excess <= 1) | (at == n[-1])).all():
            return mean - below, mean + above, at
        needed = np.ceil(at * excess**2)
        later = [next_look(*pair) for pair in zip(at.tolist(), needed.tolist(), strict=True)]
        at = np.where(done, at, np.minimum(later, n[-1]))


def independent(runs):
    """Coverage at the stop / runs over the ideal. A star marks a law that was not tuned on."""
    cells = [(kind, ideal) for kind in ("relative", "absolute") for ideal in (30, 50, 100)]
    header("law", *(f"{kind}, ideal {ideal}" for kind, ideal in cells))
    for name, law in (LAWS | HEAVY).items():
        shown = []
        for kind, ideal in cells:
            half = 1.96 * law.std() / math.sqrt(ideal) / (law.mean() if kind == "relative" else 1)
            rng = np.random.default_rng(zlib.crc32(f"{name}{kind}{ideal}".encode()))
            low, high, n = stops(law.rvs((runs, 10 * ideal), random_state=rng), **{kind: half})
            hit = (low <= law.mean()) & (law.mean() <= high)
            cost, heavy = n.mean() / ideal, name in HEAVY
            covers = percent(hit.mean()) if heavy else covering(hit)
            shown.append(f"{covers} / {judged(f'{cost:.2f}', heavy or cost <= 1.4)}")
        row(name, *shown)


STATISTICS = {  # With their truths for gamma(4).
    "Mean": (uq.Mean, 4.0),
    "Variance": (uq.Variance, 4.0),
    "Probability": (partial(uq.Probability, above=6), stats.gamma(4).sf(6)),
    "Quantile(0.5)": (partial(uq.Quantile, 0.5), stats.gamma(4).median()),
    "Quantile(0.9)": (partial(uq.Quantile, 0.9), stats.gamma(4).ppf(0.9)),
    "TailMean(0.8)": (partial(uq.TailMean, 0.8), 20 * stats.gamma(5).sf(stats.gamma(4).ppf(0.8))),
    "Functional(np.median)": (partial(uq.Functional, np.median), stats.gamma(4).median()),
}


def _fixed(make, truth, n, rng):
    estimator = make(independent=True)
    estimator.update_many(rng.gamma(4, size=n))
    ci = estimator.interval()
    return truth in ci, ci.status == "ok"


def statistics(runs, lengths=(15, 50, 200)):
    """Coverage (and the share that is ok) at a fixed n, on gamma(4)."""
    header("statistic", *(f"n = {n}" for n in lengths))
    for name, (make, truth) in STATISTICS.items():
        found = [repeated(partial(_fixed, make, truth, n), f"{name}{n}", runs).T for n in lengths]
        row(name, *(f"{percent(hit.mean())} ({percent(ok.mean())})" for hit, ok in found))


# The choice of the best. The last system is the best, by the indifference.


def _own_noise(index, law, mean, rng):
    """Runs that common random numbers do nothing for."""
    return mean + law(np.random.default_rng(rng.integers(2**63, size=10)[index]))


def _apart(*systems):
    return [partial(_own_noise, index, *system) for index, system in enumerate(systems)]


def _normal(rng):
    return 3 * rng.standard_normal()


def _lognormal(rng):
    return 4 * (rng.lognormal(0, 0.6) - math.exp(0.18))


def _steady(rng):
    return 0.5 * rng.standard_normal()


def _event(chance, rng):
    return float(rng.random() < chance)


def _waits(load, rng):
    return queue(load, False, rng.integers(2**63), 300)


def _short(law, rng):
    return law.rvs(10, random_state=rng)


CONTESTS = {
    "2 normal": (_apart((_normal, 1), (_normal, 0)), uq.Mean(), 1),
    "5 normal": (_apart(*[(_normal, 1)] * 4, (_normal, 0)), uq.Mean(), 1),
    "lognormal rival, steady best": (_apart((_lognormal, 1), (_steady, 0)), uq.Mean(), 1),
    "events of chance 0.15 and 0.1": ([partial(_event, 0.15), partial(_event, 0.1)], None, 0.05),
    "3 queues": (
        _apart(*[(partial(_waits, 0.7), 0.15)] * 2, (partial(_waits, 0.7), 0)),
        uq.Mean(warmup=50),
        0.15,
    ),
    "0.9-quantiles of runs of 10": (
        [partial(_short, stats.expon()), partial(_short, stats.norm(math.log(10) - 0.328, 0.1))],
        uq.Quantile(0.9),
        0.2,
    ),
}


def _chosen(models, estimator, indifference, rng):
    options = {"seed": int(rng.integers(2**63)), "executor": Inline(), "workers": 1}
    found = uq.select_best(dict(enumerate(models)), estimator, indifference, **options)
    return found.best == len(models) - 1, sum(found.runs.values())


def selection(runs):
    header("systems", "correct", "runs in all")
    for name, contest in CONTESTS.items():
        right, made = repeated(partial(_chosen, *contest), name, runs).T
        row(name, covering(right, 0.94), f"{made.mean():.0f}")


def spread(runs):
    """Ten systems, an indifference apart. Bechhofer's equal allocation is told the variance."""
    models = _apart(*[(_normal, mean) for mean in range(9, -1, -1)])
    right, made = repeated(partial(_chosen, models, uq.Mean(), 1), "ten", runs // 10).T
    equal = 10 * math.ceil((3.4182 * 3) ** 2)
    share = made.mean() / equal
    header("correct", "runs in all", "equal allocation", "share")
    row(covering(right, 0.94), f"{made.mean():.0f}", equal, judged(f"{share:.2f}", share <= 0.5))


if __name__ == "__main__":
    parts = differences, kinds, sequential, independent, statistics, selection, spread
    study.main(__doc__, {part.__name__: part for part in parts})
