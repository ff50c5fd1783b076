"""Two statistics of one's own, which get windows, pools, rules, replication and checkpoints."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

import streamuq as uq


@dataclass(frozen=True)
class GeometricMean(uq.FunctionOfMeans):
    """A function of a mean, so it needs little memory and can be weighted by time."""

    limits = (0.0, np.inf)

    def features(self, values):
        return np.log(values)

    def value(self, means):
        return np.exp(means)


@dataclass(frozen=True)
class Autocorrelation(uq.Statistic):
    """It looks at neighbours, so it needs the observations themselves."""

    lag: int = 1
    limits = (-1.0, 1.0)

    def estimate(self, values):
        centred = values - values.mean()
        return centred[self.lag :] @ centred[: -self.lag] / (centred @ centred)


def growth(rng, n=20_000):
    """Positive values with geometric mean 1, whose logarithms have correlation 0.8 ** lag."""
    return np.exp(signal.lfilter([0.6], [1, -0.8], rng.standard_normal(n)))


def log_growth(rng):
    return np.log(growth(rng))


def main():
    typical = uq.Estimator(GeometricMean(), window=10_000)
    typical.update_many(growth(np.random.default_rng(0)))
    print("geometric mean, truth 1:", typical.interval(method="auto"))
    for lag in 1, 2:
        correlation = uq.Estimator(Autocorrelation(lag))
        result = uq.replicate(log_growth, correlation, absolute=0.01, workers=2, method="auto")
        print(f"lag {lag}, truth {0.8**lag:.2f}:", result.interval)


if __name__ == "__main__":
    main()
