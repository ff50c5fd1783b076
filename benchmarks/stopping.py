"""Coverage and cost of stopping rules: python -m benchmarks.stopping"""

from __future__ import annotations

from functools import partial
from unittest import mock

import streamuq as uq
from benchmarks import peers, study, suite
from benchmarks.study import header, judged, percent, replicated, row
from streamuq._thresholds import stopping as limits

METHODS = ("auto", "OB-I")
_QUEUE_VARIANCE = 0.9 * (2 + 5 * 0.9 - 4 * 0.9**2 + 0.9**3) / 0.1**4  # Long-run, of the waits.


def _stop(name, p, relative, budget, warmup, methods, rng):
    data = suite.PROCESSES[name].draw(rng, budget)
    results = (
        uq.run_until(data, suite.estimator(p, warmup=warmup), relative, method=method)
        for method in methods
    )
    return [(suite.truth(name, p) in each.interval, each.n, each.reached) for each in results]


def _stopped(name, p, relative, runs, warmup=0, methods=METHODS):
    """By method: coverage, mean n and share reached. The budget is 2.5 times a pilot's mean n."""
    suite.truth(name, p)
    pilot = replicated(partial(_stop, name, p, relative, 3 * 10**6, warmup, METHODS), "pilot", 6)
    budget = int(2.5 * pilot[..., 1].mean(axis=0).max())
    job = partial(_stop, name, p, relative, budget, warmup, methods)
    return replicated(job, f"{name} {p} {relative}", runs).mean(axis=0)


def _kim(name, relative, budget, rng):
    mean, half, n = peers.kim_stop(suite.PROCESSES[name].draw(rng, budget), relative)
    return abs(mean - suite.truth(name, None)) <= half, n


def queue(runs):
    """The ideal n is what a run would need if its long-run variance were known."""
    header("M/M/1 0.9, mean", "method", "runs", "coverage", "mean n", "n / ideal", "reached")
    for relative, method, share, least, most in [
        (0.15, "auto", 1, 0.94, 1.5),
        (0.075, "auto", 1, 0.94, 1.2),
        (0.15, "OB-I", 0.3, 0.925, 2.0),
        (0.075, "OB-I", 0.3, 0.925, 1.5),
        (0.0375, "auto", 1, 0.94, 1.15),
    ]:
        ideal = _QUEUE_VARIANCE * (peers.Z / relative / suite.truth("M/M/1 0.9", None)) ** 2
        count = max(round(share * runs), 1)  # The dearer cases get fewer runs.
        [(covered, n, reached)] = _stopped("M/M/1 0.9", None, relative, count, methods=(method,))
        covers = judged(percent(covered), covered >= least)
        cost = judged(f"{n / ideal:.2f}", n / ideal <= most)
        row(f"{100 * relative:g}%", method, count, covers, f"{n:,.0f}", cost, percent(reached))


def kim(runs):
    runs = max(runs // 4, 1)  # A run takes it seconds.
    header(f"kim-convergence, M/M/1 0.9, mean, {runs} runs", "coverage", "mean n")
    covered, n = replicated(partial(_kim, "M/M/1 0.9", 0.15, 500_000), "kim", runs).mean(axis=0)
    row("15%", percent(covered), f"{n:,.0f}")


# Processes, each with a precision that takes it past the rule's first look.
_OTHERS = [
    ("i.i.d. exponential", None, 0.02),
    ("AR(1) 0.97", None, 0.1),
    ("M/M/1 0.8", None, 0.15),
    ("M/M/1 0.8", suite.P, 0.15),
    ("M/M/1 0.9, overfull", None, 0.15),
    ("M/Pareto/1 0.6", None, 0.1),
    ("tandem 0.5, 0.7", None, 0.05),
    ("rounded M/M/1 0.8", suite.P, 0.15),
    ("switching chain", None, 0.1),
    ("AR(1) 0.5 + 0.1 of 0.99", None, 0.05),
]


def others(runs):
    """With automatic warm-up."""
    columns = (f"{column}, {method}" for column in ("mean n", "reached") for method in METHODS)
    header("process", "statistic", "precision", *METHODS, *columns)
    for name, p, relative in _OTHERS:
        covered, sizes, reached = _stopped(name, p, relative, runs, warmup="auto").T
        row(
            name + " †" * (name in suite.HELD_OUT),
            suite.statistic(p),
            f"{relative:.0%}",
            *(judged(percent(share), share >= 0.91) for share in covered),
            *(f"{n:,.0f}" for n in sizes),
            *map(percent, reached),
        )


def _one_run(data):
    return uq.run_until(data, uq.Mean(), 0.15)


def _growing_pool(data):
    means = []
    for run in data.reshape(-1, 4000):
        means.append(suite.estimator(None, run, warmup=100))
        if len(means) > 3 and (result := uq.StoppingRule(uq.pool(means), 0.1).finish()).reached:
            break
    return result


_MARGINS = [
    ("one run, to 15%", _one_run, "nothing", {}),
    ("", _one_run, "the shorter batches", {"SHORTER": 1}),
    ("", _one_run, "the allowance for skew", {"SKEW_MARGIN": 0}),
    ("", _one_run, "`min_ess`", {"MIN_ESS": 1}),
    ("a growing pool, to 10%", _growing_pool, "nothing", {}),
    ("", _growing_pool, "the allowance for a pool", {"POOLED": 1}),
]


def _without(rng):
    data, rows = suite.PROCESSES["M/M/1 0.7"].draw(rng, 100_000), []
    for _, stop, _, constants in _MARGINS:
        with mock.patch.dict(vars(limits), constants):
            result = stop(data)
        rows.append((suite.truth("M/M/1 0.7", None) in result.interval, result.interval.n))
    return rows


def margins(runs):
    """The OB-I rule with each safeguard taken out, on the same data."""
    header("M/M/1 0.7, mean", "without", "coverage", "mean n")
    found = replicated(_without, "margins", runs).mean(axis=0)
    for (case, _, name, _), (covered, n) in zip(_MARGINS, found, strict=True):
        row(case, name, percent(covered), f"{n:,.0f}")


def _early(rng):
    chain = suite.PROCESSES["switching chain"]
    result = uq.run_until(chain.draw(rng, 500_000), uq.Mean(), 0.05, min_n=400)
    return chain.mean in result.interval, result.n


def early(runs):
    """What no rule can do: a first look that comes before a slow chain has ever switched."""
    header("switching chain, mean to 5%", "coverage", "mean n")
    covered, n = replicated(_early, "early", runs).mean(axis=0)
    row("`min_n=400`", percent(covered), f"{n:,.0f}")


if __name__ == "__main__":
    study.main(__doc__, {part.__name__: part for part in (queue, kim, others, margins, early)})
