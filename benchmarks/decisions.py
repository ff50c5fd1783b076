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


def _queue(load, rounded, seed, n):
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
    "M/M/1 0.7 and 0.6": (_queue, _queue_truth, (0.7, False), (0.6, False)),
    "M/M/1 0.8 and 0.79": (_queue, _queue_truth, (0.8, False), (0.79, False)),
    "whole waits, 0.7 and 0.6": (_queue, _queue_truth, (0.7, True), (0.6, True)),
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


def differences(runs, lengths=(4000, 32_000)):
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


if __name__ == "__main__":
    study.main(__doc__, {"differences": differences})
