"""Coverage and cost of stopping rules: python -m benchmarks.stopping"""

from __future__ import annotations

from functools import partial

import streamuq as uq
from benchmarks import peers, study, suite
from benchmarks.study import header, judged, percent, replicated, row

_QUEUE_VARIANCE = 0.9 * (2 + 5 * 0.9 - 4 * 0.9**2 + 0.9**3) / 0.1**4  # Long-run, of the waits.


def _stop(name, p, relative, budget, warmup, rng):
    data = suite.PROCESSES[name].draw(rng, budget)
    result = uq.run_until(data, suite.estimator(p, warmup=warmup), relative)
    return suite.truth(name, p) in result.interval, result.n, result.reached


def _stopped(name, p, relative, runs, warmup=0):
    """Coverage, mean n and share reached, with a budget of four times a pilot's mean n."""
    suite.truth(name, p)
    pilot = replicated(partial(_stop, name, p, relative, 5 * 10**6, warmup), "pilot", 10)
    job = partial(_stop, name, p, relative, int(4 * pilot[:, 1].mean()), warmup)
    return replicated(job, f"{name} {p} {relative}", runs).mean(axis=0)


def _kim(name, relative, budget, rng):
    mean, half, n = peers.kim_stop(suite.PROCESSES[name].draw(rng, budget), relative)
    return abs(mean - suite.truth(name, None)) <= half, n


def queue(runs):
    """The ideal n is what a run would need if its long-run variance were known."""
    header("process", "statistic", "precision", "coverage", "mean n", "n / ideal", "reached")
    for name, p, relative, variance, least, most in [
        ("M/M/1 0.9", None, 0.15, _QUEUE_VARIANCE, 0.925, 2.0),
        ("M/M/1 0.9", None, 0.075, _QUEUE_VARIANCE, 0.925, 1.5),
        ("M/M/1 0.9", None, 0.0375, _QUEUE_VARIANCE, 0.925, 1.4),
        ("M/M/1 0.9", 0.9, 0.1, None, 0.92, None),
        ("i.i.d. exponential", None, 0.02, 1.0, 0.91, 1.6),
    ]:
        covered, n, reached = _stopped(name, p, relative, runs)
        cost = "-"
        if variance:
            ratio = n / (variance * (peers.Z / relative / suite.truth(name, p)) ** 2)
            cost = judged(f"{ratio:.2f}", ratio <= most)
        covers = judged(percent(covered), covered >= least)
        row(
            name, suite.statistic(p), f"{relative:.2%}", covers, f"{n:,.0f}", cost, percent(reached)
        )


def kim(runs):
    runs = max(runs // 4, 1)  # A run takes it seconds.
    header(f"kim-convergence, M/M/1 0.9, mean, {runs} runs", "coverage", "mean n")
    covered, n = replicated(partial(_kim, "M/M/1 0.9", 0.15, 500_000), "kim", runs).mean(axis=0)
    row("15%", percent(covered), f"{n:,.0f}")


def everything(runs):
    """Every process at 5%, or at 15% where 5% would take millions of observations a run."""
    header("process", "statistic", "precision", "coverage", "mean n", "reached")
    for name, p in suite.cases():
        slow = name.startswith(("M/M/1 0.9", "AR(1) 0.995", "rare"))
        relative = 0.15 if slow else 0.05
        covered, n, reached = _stopped(name, p, relative, runs, warmup="auto")
        covers = judged(percent(covered), covered >= 0.91)
        row(name, suite.statistic(p), f"{relative:.0%}", covers, f"{n:,.0f}", percent(reached))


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
    study.main(__doc__, {"queue": queue, "kim": kim, "everything": everything, "early": early})
