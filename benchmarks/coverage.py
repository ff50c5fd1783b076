"""Coverage at a fixed n, beside other libraries: python -m benchmarks.coverage"""

from __future__ import annotations

from functools import partial

import numpy as np

from benchmarks import peers, processes, study, suite
from benchmarks.study import header, judged, percent, replicated, row

SIZES = (2000, 10_000, 50_000)


def _fixed(name, p, rng):
    data, truth, rows = suite.PROCESSES[name].draw(rng, SIZES[-1]), suite.truth(name, p), []
    for n in SIZES:
        estimator = suite.estimator(p, data[:n], warmup="auto")
        ci, theirs = estimator.interval(), peers.half_widths(data[estimator.discarded : n], p)
        widths = np.array([ci.half_width, *theirs])
        covered = np.where(np.isnan(widths), np.nan, abs(ci.estimate - truth) <= widths)
        ok = ci.status == "ok"
        rows.append([ok, ok and truth not in ci, ci.half_width, theirs[0], *covered])
    return rows


def fixed(runs):
    """Every library gets the same data, after our automatic warm-up."""
    for wanted in None, suite.P:
        names = peers.NAMES[:1] if wanted else peers.NAMES
        print(f"\n{suite.statistic(wanted)}\n")
        header("process", "n", "streamuq", *names, "says ok", "ok but misses", "width / ArviZ's")
        for name, p in suite.cases():
            if p == wanted:
                suite.truth(name, p)
                means = replicated(partial(_fixed, name, p), name, runs).mean(axis=0)
                for n, (ok, fooled, ours, theirs, *covered) in zip(SIZES, means, strict=True):
                    shares = map(percent, [*covered[: 1 + len(names)], ok])
                    fooled = judged(percent(fooled), fooled <= 0.08)
                    row(name, f"{n:,}", *shares, fooled, f"{ours / theirs:.2f}")


def _walk(rng, n):
    return rng.standard_normal(n).cumsum()


def _overloaded(rng, n):
    return processes.waits(rng.standard_exponential(n), rng.standard_exponential(n) / 1.05)


def _says_ok(draw, n, p, rng):
    return suite.estimator(p, draw(rng, n), warmup="auto").interval().status == "ok"


def unsteady(runs):
    header("says ok, %", *(f"n = {n:,}" for n in (200, *SIZES)))
    for name, draw in ("random walk", _walk), ("M/M/1 1.05", _overloaded):
        for p in None, suite.P:
            jobs = (partial(_says_ok, draw, n, p) for n in (200, *SIZES))
            shares = [replicated(job, name, runs).mean() for job in jobs]
            row(f"{name}, {suite.statistic(p)}", *(judged(percent(s), s < 0.02) for s in shares))


def _skew(name, n, p, rng):
    estimator = suite.estimator(p, suite.PROCESSES[name].draw(rng, n))
    both = estimator.interval(), estimator.interval(skew=True)
    return [suite.truth(name, p) in ci for ci in both] + [ci.half_width for ci in both]


def skew(runs):
    header("n = 5,000", "plain", "`skew=True`", "width / plain")
    for name in "M/M/1 0.9", "M/Pareto/1 0.6", "AR(1) 0.9":
        for p in None, suite.P:
            suite.truth(name, p)
            plain, skewed, *widths = replicated(partial(_skew, name, 5000, p), name, runs).mean(0)
            ratio = widths[1] / widths[0]
            wider = judged(f"{ratio:.2f}", ratio <= 1.15 or not name.startswith("AR"))
            covers = judged(percent(skewed), skewed >= 0.88)
            row(f"{name}, {suite.statistic(p)}", percent(plain), covers, wider)


def _warmup(p, rng):
    steady, n = processes.ar1(0.9), 20_000
    far, calm = processes.ar1(0.9, first=50).draw(rng, n), steady.draw(rng, n)
    ci = suite.estimator(p, far, warmup="auto").interval()
    dropped = [
        suite.estimator(p, data, warmup="auto").discarded / n
        for data in (calm, processes.mm1(0.9, first=None).draw(rng, n))
    ]
    truth = steady.quantile(p) if p else steady.mean
    return truth in ci, ci.half_width, suite.estimator(p, calm).interval().half_width, *dropped


def warmup(runs):
    header("n = 20,000", "coverage", "width / stationary", "dropped of AR(1), %", "of M/M/1, %")
    for p in None, suite.P:
        covered, far, calm, *dropped = replicated(partial(_warmup, p), "warmup", runs).mean(axis=0)
        row(
            suite.statistic(p),
            judged(percent(covered), covered >= 0.92),
            judged(f"{far / calm:.2f}", far / calm <= 1.15),
            *(judged(percent(share), share < 0.05) for share in dropped),
        )


if __name__ == "__main__":
    study.main(__doc__, {"fixed": fixed, "unsteady": unsteady, "skew": skew, "warmup": warmup})
