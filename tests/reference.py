"""A slow, literal reading of the paper, against which every fast path is tested."""

import math
from fractions import Fraction

import numpy as np


def rank(p, n):
    return math.ceil(Fraction(str(p)) * n) - 1


def quantile(p, interpolation="inverted_cdf"):
    if interpolation == "linear":
        return lambda x: np.quantile(x, p, axis=0)
    if np.ndim(p):
        return lambda x: np.array([quantile(each)(x) for each in p])
    return lambda x: np.sort(x, axis=0)[rank(p, len(x))]


def tail_mean(p):
    """The integral of the empirical quantile function from p to 1, over 1 - p."""

    def statistic(x):
        weights = np.clip(np.arange(1, len(x) + 1) - p * len(x), 0, 1)
        return np.average(np.sort(x, axis=0), axis=0, weights=weights)

    return statistic


def mean(x):
    return np.mean(x, axis=0)


def batch_estimates(statistic, data, size, offset):
    return np.array([statistic(data[i : i + size]) for i in range(0, len(data) - size + 1, offset)])


def studentise(grand, batches, share, method):
    """The centre, and the errors times sqrt(m / n)."""
    centre = grand if method == "OB-I" else batches.mean(axis=0)
    return centre, (batches - centre) * math.sqrt(share)


def errors(statistic, data, result):
    """Centre and scaled errors for the batch size, offset and method that a result reports."""
    batches = batch_estimates(statistic, data, result.batch_size, result.offset)
    assert len(batches) == result.batches
    return studentise(statistic(data), batches, result.batch_size / len(data), result.method)


def standard_error(scaled_errors):
    return np.sqrt((scaled_errors**2).mean(axis=0))


def time_average(times, levels, start, stop):
    """The average over [start, stop] of a level that holds from each time to the next."""
    edges = np.clip(np.append(times, stop), start, stop)
    return np.diff(edges) @ np.asarray(levels) / (stop - start)


def tail_probability(method, runs, size, offset, t):
    """P(|T| > t) on white noise, by Imhof's integral over the eigenvalues of the quadratic form.

    ``runs`` lists the lengths of the runs. Each average is written out as a row of weights.
    """
    from scipy.integrate import quad

    n, firsts = sum(runs), np.cumsum([0, *runs[:-1]])
    starts = [
        f + i for f, r in zip(firsts, runs, strict=True) for i in range(0, r - size + 1, offset)
    ]
    rows = np.array([(np.arange(n) >= s) & (np.arange(n) < s + size) for s in starts]) / size
    centre, scaled = studentise(np.full(n, 1 / n), rows, size / n, method)
    form = np.outer(centre, centre) - t * t * scaled.T @ scaled / len(rows)
    values = np.linalg.eigvalsh(form)
    values /= values.max()
    values = values[np.abs(values) > 1e-10]

    def integrand(log_u):
        u = math.exp(log_u) * values
        return math.sin(np.arctan(u).sum() / 2) * math.exp(-np.log1p(u * u).sum() / 4)

    return 0.5 + quad(integrand, -40, 40, limit=500)[0] / math.pi
