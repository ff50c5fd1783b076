"""Calls whose figures are fixed for good. ``figures.json`` has those of commit 66934a0."""

from functools import cache, partial

import numpy as np
from scipy import signal

import streamuq as uq


@cache
def series(n, dim=1, seed=0):
    """Correlated, skewed data from integer arithmetic, which no release of numpy can change."""
    mixed = (np.arange(n * dim, dtype=np.uint64) + np.uint64(seed << 32)) * np.uint64(
        2**64 // 7 | 1
    )
    for shift in 31, 27, 33:
        mixed = (mixed ^ (mixed >> np.uint64(shift))) * np.uint64(0x9E3779B97F4A7C15)
    noise = ((mixed >> np.uint64(11)) / 2.0**53).reshape(n, dim) ** 3
    data = signal.lfilter([1.0], [1.0, -0.6], noise, axis=0)
    return data if dim > 1 else data[:, 0]


MAKERS = {
    "Mean": uq.Mean,
    "Variance": uq.Variance,
    "Probability": partial(uq.Probability, above=0.4, below=1.2),
    "Ratio": uq.Ratio,
    "TimeAverage": uq.TimeAverage,
    "Quantile": partial(uq.Quantile, 0.9),
    "Quantile-list": partial(uq.Quantile, [0.8, 0.3], "linear"),
    "Quantile-bounded": partial(uq.Quantile, 0.9, memory="bounded"),
    "TailMean": partial(uq.TailMean, 0.9),
    "Functional": partial(uq.Functional, partial(np.std, axis=0)),
}

# Each setting: the lengths of the runs, the components of an observation, and the options.
SETTINGS = {
    "short": ([57], 1, {}),
    "long": ([150_001], 1, {}),
    "warmup": ([5003], 1, {"warmup": 100}),
    "window": ([5003], 1, {"window": 1500}),
    "vector": ([9001], 2, {}),
    "fixed": ([5003], 1, {"interval_batches": uq.Fixed(256), "error_batches": uq.Fixed(20)}),
    "pool": ([9001, 700, 3000], 1, {}),
}


def _fed(name, n, dim, options, seed):
    estimator, data = MAKERS[name](**options), series(n, dim, seed)
    if name == "TimeAverage":
        estimator.update_many(data, t=(1 + seed) * series(n, 1, seed + 9).cumsum())
    elif name == "Ratio":
        estimator.update_many(np.stack([data, series(n, dim, seed + 9)], axis=1))
    else:
        estimator.update_many(data)
    return estimator


def figures(name, setting):
    lengths, dim, options = SETTINGS[setting]
    runs = [_fed(name, n, dim, options, seed) for seed, n in enumerate(lengths)]
    source = uq.pool(runs) if runs[1:] else runs[0]
    found = [source.n, source.discarded, source.get()]
    found += [*source.interval(skew=True), *source.interval(0.9, simultaneous=True)]
    for method in "OB-I", "OB-II":
        ci, error = source.interval(method=method), source.error(method)
        found += [ci.estimate, *ci, ci.batch_size, ci.offset, ci.batches]
        found += [error.bias, error.std, error.quantile(0.8), error.batch_size, error.batches]
        if dim > 1:
            region = source.region(method=method)
            found += [region.center, region.covariance, region.radius]
    return np.concatenate([np.ravel(each) for each in found]).tolist()
