"""Intervals and error distributions against known truth."""

import itertools
import math

import numpy as np
import pytest
from scipy import special, stats

import streamuq as uq
from benchmarks import processes, suite
from benchmarks.estimators import CASES
from benchmarks.processes import ar1, mm1
from tests.kinds import KINDS
from tests.rates import assert_rate_at_least, assert_rate_at_most, generators

_LAGS = 0.8 ** np.abs(np.arange(-60, 61))


def _long_run(function):
    """The long-run variance of a function of the cases' AR(1), by Mehler's formula."""
    x = np.linspace(-9, 9, 20_001)
    weighted = function(x) * stats.norm.pdf(x) * (x[1] - x[0])
    terms = [
        (weighted @ special.eval_hermitenorm(k, x)) ** 2 / math.factorial(k) for k in range(20)
    ]
    rest = weighted @ function(x) - sum(terms)
    return rest + sum(term * (_LAGS**k).sum() for k, term in enumerate(terms) if k)


_AT_90, _AT_95 = stats.norm.ppf([0.9, 0.95])
# The long-run variance of each case's influence.
VARIANCES = {
    "Mean": _long_run(lambda x: x),
    "Variance": _long_run(np.square),
    "Probability": _long_run(lambda x: x > 1.5),
    "Ratio": (9 + _long_run(lambda x: x - CASES["Ratio"][2] * np.exp(x / 2))) / math.exp(1 / 4),
    "Quantile": _long_run(lambda x: (x > _AT_90) / stats.norm.pdf(_AT_90)),
    "TailMean": _long_run(lambda x: np.maximum(x - _AT_95, 0) / 0.05),
    "Functional": 1 - 0.8**2,
    "TimeAverage": 2
    * 0.6
    * 1.6
    / 0.4**4
    * 2
    * 0.6,  # For each update, of which there are 1.2 a unit.
}


def test_every_estimator_has_a_case():
    assert {type(kind.make()) for kind in KINDS} <= {type(make()) for make, _, _ in CASES.values()}


@pytest.mark.parametrize("name", CASES)
def test_each_estimator_has_the_width_that_its_errors_call_for(name):
    """Widths show a fault of 10% in a few runs, where counting misses would take a thousand."""
    make, draw, truth = CASES[name]
    rows = []
    for rng in generators(25):
        estimator = make()
        estimator.update_many(*draw(rng, 20_000))
        found = [estimator.interval(method=method) for method in ("auto", "OB-I", "OB-II")]
        rows.append([(truth in ci, ci.standard_error) for ci in found])
    covered, errors = np.transpose(rows)
    for each in covered:
        assert_rate_at_least(each, 0.95)
    if name in VARIANCES:
        expected = math.sqrt(VARIANCES[name] / 20_000)
        automatic = np.median(errors[0]) / expected
        papers = np.sqrt(np.mean(errors[1:] ** 2, axis=1)) / expected
        assert automatic == pytest.approx(1, abs=0.08) and papers == pytest.approx([1, 1], abs=0.25)


def test_coverage_of_thousands_of_means():
    """The components of a vector are so many runs. Under 93.9% fails at a level of 95%."""
    noise = np.random.default_rng(0).normal(size=(512, 4000))
    mean = uq.Mean()
    mean.update_many(noise + 0.7 * np.roll(noise, 1, axis=0))
    for level, method in itertools.product([0.8, 0.95], ["auto", "OB-I", "OB-II"]):
        ci = mean.interval(level, method)
        covered = (ci.low < 0) & (ci.high > 0)
        assert_rate_at_least(covered, level)
        assert_rate_at_most(covered, level + 0.015)


@pytest.mark.parametrize(("p", "sign"), [(None, 1), (None, -1), (0.9, 1), (0.1, -1)])
def test_the_automatic_interval_covers_a_short_run_of_a_busy_queue(p, sign):
    runs = np.column_stack([sign * mm1(0.9).draw(rng, 5000) for rng in generators(500)])
    ci = suite.estimator(p, runs).interval(method="auto")
    truth = sign * suite.truth("M/M/1 0.9", p and 0.9)
    assert_rate_at_least((ci.low <= truth) & (truth <= ci.high), 0.9)


@pytest.mark.parametrize("phi", [-0.5, 0, 0.8])
def test_the_automatic_interval_of_a_long_run_is_near_the_ideal_width(phi):
    runs = np.column_stack([ar1(phi).draw(rng, 16_384) for rng in generators(100)])
    ci = suite.estimator(None, runs).interval(method="auto")
    ideal = 1.96 * math.sqrt((1 + phi) / (1 - phi) / len(runs))
    assert 0.97 < np.median(ci.half_width) / ideal < 1.05


@pytest.mark.parametrize(("period", "turns"), [(24, 20.9), (288, 20.3), (365, 40.5)])
def test_a_period_gives_the_width_of_the_noise_alone(period, turns):
    process = processes.sine(period, amplitude=5, noise=1)
    runs = np.column_stack([process.draw(rng, int(period * turns)) for rng in generators(300)])
    ci = suite.estimator(None, runs, period=period).interval(method="auto")
    assert_rate_at_least((ci.low < 1) & (ci.high > 1), 0.95)
    assert np.median(ci.half_width) < 1.1 * 1.96 / math.sqrt(period * int(turns))
    assert ci.status == "ok" and ci.batch_size % period == 0


@pytest.mark.parametrize("period", [7, 48])
def test_cycles_that_differ_as_wholes_get_about_students_width(period, rng):
    runs = rng.normal(size=(20 * period, 400)) + rng.normal(size=(20, 400)).repeat(period, axis=0)
    ci = suite.estimator(None, runs, period=period).interval(method="auto")
    assert_rate_at_least((ci.low < 0) & (ci.high > 0), 0.95)
    assert np.median(ci.half_width) < 1.25 * 1.96 * math.sqrt((1 + 1 / period) / 20)


def test_the_standard_error_of_a_skewed_run_makes_up_for_its_calm():
    runs = np.column_stack([mm1(0.8, None).draw(rng, 8192) for rng in generators(200)])
    true = math.sqrt(0.8 * (2 + 5 * 0.8 - 4 * 0.8**2 + 0.8**3) / 0.2**4 / 8192)
    ci = suite.estimator(None, runs).interval(method="auto")
    assert np.median(ci.standard_error) == pytest.approx(true, rel=0.1)


def test_a_quantiles_standard_error_comes_from_the_values_near_it(rng):
    """The interval's long side reaches far into the tail, where the values lie far apart."""
    runs = np.column_stack([processes.lognormal(2, 0.8).draw(rng, 500) for _ in range(400)])
    ci = suite.estimator(0.9, runs).interval(method="auto")
    assert np.median(ci.standard_error) == pytest.approx(ci.estimate.std(), rel=0.3)


@pytest.mark.parametrize(("count", "length"), [(3, 3000), (200, 40)])
def test_the_automatic_interval_of_a_pool(count, length):
    def run(rng):
        return suite.estimator(None, ar1(0.9).draw(rng, 300 * length).reshape(300, -1).T)

    ci = uq.pool(map(run, generators(count))).interval(method="auto")
    assert_rate_at_least((ci.low < 0) & (ci.high > 0), 0.95)
    assert np.median(ci.half_width) < 1.15 * 1.96 * ci.estimate.std()


def test_the_error_distribution_has_the_estimators_spread():
    means = [suite.estimator(None, ar1(0.8).draw(rng, 100_000)) for rng in generators(40)]
    std = math.sqrt(1.8 / 0.2 / 100_000)
    assert np.mean([mean.error().std for mean in means]) == pytest.approx(std, rel=0.04)
    error = means[0].error("OB-II")
    assert error.bias == 0 and error.cdf(error.quantile(0.8)) == pytest.approx(0.8, abs=1e-3)
    assert error.quantile([0.2, 0.8]) == pytest.approx([-0.84 * std, 0.84 * std], rel=0.2)


def test_the_automatic_error_has_it_from_an_ess_of_100():
    means = [suite.estimator(None, ar1(0.98).draw(rng, 10_000)) for rng in generators(40)]
    errors, std = [mean.error(method="auto") for mean in means], math.sqrt(99 / 10_000)
    assert np.median([error.std for error in errors]) == pytest.approx(std, rel=0.12)
    assert np.median([error.quantile(0.9) for error in errors]) == pytest.approx(
        1.28 * std, rel=0.15
    )
    assert {mean.error().status for mean in means} == {"correlated"}
