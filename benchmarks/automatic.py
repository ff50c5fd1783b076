"""``period=``, named cycles and ``error(method="auto")``: python -m benchmarks.automatic"""

from __future__ import annotations

import re
from functools import partial

import numpy as np

from benchmarks import processes, study, suite
from benchmarks.study import header, judged, percent, replicated, row

_CYCLIC = [name for name, process in suite.PROCESSES.items() if process.period]
_PERIODIC = {each.name: each for each in [*map(suite.PROCESSES.get, _CYCLIC), processes.days()]}


def _periodic(name, p, turns, rng):
    process = _PERIODIC[name]
    truth = process.quantile(p) if p else process.mean
    data = process.draw(rng, turns * process.period + rng.integers(process.period))
    ci = suite.estimator(p, data, period=process.period).interval(method="auto")
    whole = suite.estimator(p, data[: turns * process.period]).get()
    return truth in ci, ci.status == "ok", ci.half_width, whole - truth


def period(runs):
    """Runs end anywhere in a cycle. The ideal width knows the error of their whole cycles."""
    header("with `period=`", "cycles", "coverage", "says ok", "width / ideal")
    for name in _PERIODIC:
        for p in None, suite.P:
            for turns in 20, 100:
                table = replicated(partial(_periodic, name, p, turns), name, runs)
                covered, ok = table[:, :2].mean(axis=0)
                width = np.median(table[:, 2]) / 1.96 / np.sqrt(np.mean(table[:, 3] ** 2))
                row(
                    f"{name}, {suite.statistic(p)}",
                    turns,
                    judged(percent(covered), covered >= 0.91),
                    percent(ok),
                    judged(f"{width:.2f}", width <= 1.25),
                )


def _named(name, n, rng):
    advice = suite.estimator(None, suite.PROCESSES[name].draw(rng, n)).interval().advice
    found = re.search(r"cycle of length about ([\d.]+)", advice)
    return float(found[1]) if found else np.nan


def cycles(runs):
    sizes = 2000, 10_000, 50_000
    header("cycle named, %", *(f"n = {n:,}" for n in sizes))
    for name in *_CYCLIC, "ringing AR(2)", "AR(1) 0.995", "M/M/1 0.9", "i.i.d. exponential":
        lengths = [replicated(partial(_named, name, n), name, runs) for n in sizes]
        if length := suite.PROCESSES[name].period:
            row(
                f"{name}, within 1%",
                *(percent(np.mean(abs(x / length - 1) < 0.01)) for x in lengths),
            )
        else:
            row(f"{name}, which has none", *(percent(np.mean(x > 0)) for x in lengths))


def _spread(name, p, n, rng):
    estimator = suite.estimator(p, suite.PROCESSES[name].draw(rng, n))
    ours, papers = estimator.error(method="auto"), estimator.error()
    return estimator.get() - suite.truth(name, p), ours.std, papers.std, papers.status == "ok"


def _estimates(name, n, rng):
    data = suite.PROCESSES[name].draw(rng, n)
    return data.mean(), np.quantile(data, suite.P, method="inverted_cdf")


def error(runs):
    """Each n gives the mean an ESS of about 100, and the last rows far more."""
    header("median `std` / true", "n", "auto", "OB-I", "OB-I says ok")
    for name, n in [
        ("AR(1) 0.97", 6600),
        ("M/M/1 0.8", 8200),
        ("M/Pareto/1 0.6", 3200),
        ("tandem 0.5, 0.7", 3000),
        ("switching chain", 10_000),
        ("AR(1) 0.97", 50_000),
        ("i.i.d. exponential", 2000),
    ]:
        # Estimates alone are cheap, and under skew their spread takes many runs to measure.
        many = replicated(partial(_estimates, name, n), name, 20 * runs).T
        for p, estimates in zip((None, suite.P), many, strict=True):
            true = np.sqrt(np.mean((estimates - suite.truth(name, p)) ** 2))
            table = replicated(partial(_spread, name, p, n), name, runs)
            ours, papers = np.median(table[:, 1:3], axis=0) / true
            ratio = judged(f"{ours:.2f}", abs(ours - 1) <= 0.15)
            label = f"{name}, {suite.statistic(p)}"
            row(label, f"{n:,}", ratio, f"{papers:.2f}", percent(table[:, 3].mean()))


if __name__ == "__main__":
    study.main(__doc__, {"period": period, "cycles": cycles, "error": error})
