"""Checkpoints of each released format version, which every later release must open.

The files are never rewritten. ``python -m tests.checkpoints`` adds those of a new version.
"""

import numpy as np

import streamuq as uq
from tests.kinds import KINDS, cube_mean


def series(start, stop):
    """Irregular data from integer arithmetic, which no release of numpy can change."""
    return np.array([pow(7, index + 40, 1_000_003) % 4096 / 2048 for index in range(start, stop)])


def _estimator(kind, n, **options):
    return (
        lambda: kind.make(**options),
        lambda estimator, values: kind.update_many(estimator, kind.observations(values)),
        n,
    )


def _feed_rule(rule, values):
    for x in values:
        if not rule.done:
            for estimator in rule.estimator:
                estimator.update(x)


def _feed_twins(monitor, values):
    for x in values:
        monitor.target.update(x)
        monitor.update(x + 0.5)


def _feed(watcher, values):
    watcher.update_many(values)


def _rule(relative):
    return lambda: uq.StoppingRule(
        [uq.Mean(), uq.Functional(cube_mean)], relative, max_n=10**6, min_n=64
    )


_BY_NAME = {kind.name: kind for kind in KINDS}

# Each case: how to make it, how to feed it, and how many values it had when it was saved.
VERSION_1 = {kind.name: _estimator(kind, 137, warmup=3) for kind in KINDS} | {
    "Mean-folded": _estimator(_BY_NAME["Mean"], 4200, warmup="auto"),
    "Mean-window": _estimator(_BY_NAME["Mean"], 137, window=50, error_batches=uq.Fixed(5, 1)),
    "TimeAverage-folded": _estimator(_BY_NAME["TimeAverage"], 8200),
    "TimeAverage-window": _estimator(_BY_NAME["TimeAverage"], 137, window=50.5),
    "Quantile-bounded": (
        lambda: uq.Quantile(0.9, memory="bounded"),
        lambda estimator, values: estimator.update_many((values * 2).round()),
        2**17 + 5,
    ),
    "StoppingRule": (_rule(0.01), _feed_rule, 137),
    "StoppingRule-done": (_rule(0.5), _feed_rule, 600),
    "Monitor": (lambda: uq.Monitor(uq.Mean(window=200), (0.9, np.inf)), _feed, 500),
    "Monitor-twins": (lambda: uq.Monitor(uq.Mean(window=200), uq.Mean()), _feed_twins, 600),
}


def _feed_in_time(estimator, values):
    estimator.update_many(values, t=3 * (estimator.position() + np.arange(len(values))))


def _feed_runs(runs):
    def feed(source, values):
        for shift, run in enumerate(runs(source)):
            run.update_many(values * (1 + shift))

    return feed


CASES = VERSION_1 | {
    "Mean-period": _estimator(_BY_NAME["Mean"], 3200, period=3),
    "Mean-independent": _estimator(_BY_NAME["Mean"], 37, independent=True),
    "Quantile-window-time": (
        lambda: uq.Quantile(0.7, window_time=200, warmup_time=9),
        _feed_in_time,
        137,
    ),
    "TimeWeighted": (
        lambda: uq.TimeWeighted(uq.TailMean(0.7), warmup_time=10, period=12),
        _feed_in_time,
        137,
    ),
    "Pool": (
        lambda: uq.pool([uq.Mean(), uq.Mean()], live=True),
        _feed_runs(lambda p: p.estimators),
        137,
    ),
    "Difference": (
        lambda: uq.Difference(uq.Mean(), uq.Mean(), paired=True),
        _feed_runs(lambda d: (d.a, d.b)),
        137,
    ),
    "Summary": (
        lambda: uq.Summary({"mean": uq.Mean(), "slow": uq.Quantile(0.9)}),
        _feed_runs(uq.Summary.values),
        137,
    ),
    "ChangeDetector": (lambda: uq.ChangeDetector(learn=1000), _feed, 1300),
}


def build(name):
    make, feed, n = CASES[name]
    feed(saved := make(), series(0, n))
    return saved
