"""Every estimator, with data that it takes and its slow reference.

``test_contract.py`` fails if a public estimator is missing here.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import signal

import streamuq as uq
from tests import reference


@dataclass
class Kind:
    name: str
    make: Callable
    statistic: Callable

    @property
    def timed(self):
        return self.name == "TimeAverage"

    def observations(self, values):
        """Observations from a series of numbers or vectors."""
        values = np.asarray(values, dtype=float)
        if self.name == "Ratio":
            return np.stack([values, 1.0 + (values > 1)], axis=1)
        return values

    def data(self, n, seed=0, dim=None):
        noise = np.random.default_rng(seed).exponential(size=(n, dim) if dim else n)
        return self.observations(signal.lfilter([0.5], [1, -0.5], noise, axis=0))

    def update(self, estimator, x):
        """Add an observation; a time average gets it for one unit of time."""
        if not self.timed:
            return estimator.update(x)
        now = _taken(estimator)
        estimator.update(x, t=now)
        return estimator.advance(_taken(estimator))

    def update_many(self, estimator, xs):
        if not self.timed:
            return estimator.update_many(xs)
        kept = np.array([isinstance(x, float) and not np.isfinite(x) for x in xs]) == 0
        estimator.update_many(xs, t=_taken(estimator) + kept.cumsum() - kept)
        return estimator.advance(_taken(estimator))

    def fed(self, xs, **options):
        estimator = self.make(**options)
        self.update_many(estimator, xs)
        return estimator


def _taken(estimator):
    return estimator.position() - estimator.skipped


def _with(cls, *args, **fixed):
    return lambda **options: cls(*args, **fixed, **options)


def cube_mean(x):
    return np.mean(x**3, axis=0)


KINDS = [
    Kind("Mean", uq.Mean, reference.mean),
    Kind("Variance", uq.Variance, lambda x: np.var(x, axis=0)),
    Kind("Probability", _with(uq.Probability, above=1), lambda x: np.mean(x > 1, axis=0)),
    Kind("Ratio", uq.Ratio, lambda x: x[:, 0].sum(axis=0) / x[:, 1].sum(axis=0)),
    Kind("TimeAverage", uq.TimeAverage, reference.mean),
    Kind("Quantile", _with(uq.Quantile, 0.7), reference.quantile(0.7)),
    Kind("Quantile-linear", _with(uq.Quantile, 0.7, "linear"), reference.quantile(0.7, "linear")),
    Kind("Quantile-list", _with(uq.Quantile, [0.8, 0.3]), reference.quantile([0.8, 0.3])),
    Kind("TailMean", _with(uq.TailMean, 0.7), reference.tail_mean(0.7)),
    Kind("Functional", _with(uq.Functional, cube_mean), cube_mean),
]
COUNTED = [kind for kind in KINDS if not kind.timed]


def name(kind):
    return kind.name
