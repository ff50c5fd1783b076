"""Each estimator covers known truth on a long correlated run."""

import math

import numpy as np
import pytest
from scipy import stats

import streamuq as uq
from benchmarks.processes import ar1, queue_length
from tests.rates import assert_rate_at_least, generators

N = 30_000
SERIES = ar1(0.8).draw


def pairs(rng, n):
    return np.column_stack([(x := SERIES(rng, n)) + 3 + SERIES(rng, n), np.exp(x / 2)])


@pytest.mark.parametrize(
    ("make", "draw", "truth"),
    [
        (uq.Mean, SERIES, 0),
        (uq.Variance, SERIES, 1),
        (lambda: uq.Probability(above=1.5), SERIES, stats.norm.sf(1.5)),
        (uq.Ratio, pairs, 3 / math.exp(1 / 8)),
        (lambda: uq.Quantile(0.9), SERIES, stats.norm.ppf(0.9)),
        (lambda: uq.TailMean(0.95), SERIES, stats.norm.pdf(stats.norm.ppf(0.95)) / 0.05),
        (lambda: uq.Functional(lambda x: x[1:] @ x[:-1] / (x @ x)), SERIES, 0.8),
    ],
    ids=["Mean", "Variance", "Probability", "Ratio", "Quantile", "TailMean", "Functional"],
)
def test_coverage(make, draw, truth):
    covered = {"OB-I": [], "OB-II": []}
    for rng in generators(300):
        estimator = make()
        estimator.update_many(draw(rng, N))
        for method, hits in covered.items():
            hits.append(truth in estimator.interval(method=method))
    for hits in covered.values():
        assert_rate_at_least(hits, 0.945)


def test_time_average_of_a_queue_length():
    covered = []
    for rng in generators(300):
        estimator = uq.TimeAverage()
        estimator.update_many(*queue_length(rng, N, load=0.6))
        covered.append(0.6 / 0.4 in estimator.interval())
    assert_rate_at_least(covered, 0.94)


def test_the_error_distribution_has_the_estimators_spread():
    means = [uq.Mean() for _ in range(40)]
    for mean, rng in zip(means, generators(40), strict=True):
        mean.update_many(SERIES(rng, 100_000))
    std = math.sqrt(1.8 / 0.2 / 100_000)
    assert np.mean([mean.error().std for mean in means]) == pytest.approx(std, rel=0.04)
    error = means[0].error("OB-II")
    assert error.bias == 0 and error.cdf(error.quantile(0.8)) == pytest.approx(0.8, abs=1e-3)
    assert error.quantile([0.2, 0.8]) == pytest.approx([-0.84 * std, 0.84 * std], rel=0.2)
