"""``independent=True``: the textbook's intervals, and a rule that stops after tens of runs."""

import numpy as np
import pytest
from scipy import signal, stats

import streamuq as uq
from benchmarks import decisions
from tests import kinds
from tests.rates import assert_rate_at_least, assert_rate_at_most, generators


def fed(estimator, xs):
    estimator.update_many(xs)
    return estimator


def pooled(make, xs):
    return uq.pool([fed(make(), part) for part in np.split(xs, [1, len(xs) // 3])])


@pytest.mark.parametrize("n", [3, 10, 77, 5001])
@pytest.mark.parametrize("level", [0.8, 0.99])
def test_a_mean_gets_students_interval(n, level, rng):
    xs = rng.exponential(size=(n, 2)) + 1000
    wanted = stats.ttest_1samp(xs, 0).confidence_interval(level)
    for source in fed(uq.Mean(independent=True), xs), pooled(lambda: uq.Mean(independent=True), xs):
        ci = source.interval(level)
        np.testing.assert_allclose(ci.half_width, (wanted.high - wanted.low) / 2, rtol=1e-6)
        np.testing.assert_allclose(ci.standard_error, stats.sem(xs))
        assert ci.status == ("ok" if n >= 10 else "too_few")


@pytest.mark.parametrize("n", [10, 40, 333, 5001])
@pytest.mark.parametrize("p", [0.05, 0.5, 0.9])
@pytest.mark.parametrize("seen", [np.asarray, np.ceil])
def test_a_quantile_gets_order_statistics(n, p, seen, rng):
    xs = seen(5 * rng.exponential(size=n))
    low, high = stats.quantile_test(xs, p=p).confidence_interval()
    wanted = np.nan_to_num(low, nan=-np.inf), np.nan_to_num(high, nan=np.inf)
    make = lambda: uq.Quantile(p, independent=True)  # noqa: E731
    for ci in fed(make(), xs).interval(), pooled(make, xs).interval():
        assert tuple(ci) == wanted and (ci.status == "ok") == np.isfinite(wanted).all()


@pytest.mark.parametrize("kind", kinds.COUNTED, ids=kinds.name)
def test_every_standard_error_is_near_a_bootstraps(kind, rng):
    xs = kind.observations(rng.gamma(4, 0.25, size=600))
    ci = kind.fed(xs, independent=True).interval()
    redrawn = [kind.statistic(xs[rng.integers(600, size=600)]) for _ in range(300)]
    np.testing.assert_allclose(ci.standard_error, np.std(redrawn, axis=0), rtol=0.35)
    both = pooled(lambda: kind.make(independent=True), xs).interval()
    np.testing.assert_allclose(tuple(both), tuple(ci))
    assert ci.status == "ok" and ci.method == "auto"


def test_a_variance_needs_more_than_a_mean_and_leans_upwards(rng):
    variance = fed(uq.Variance(independent=True), rng.normal(size=20))
    assert variance.interval().status == "too_few"
    ci = fed(variance, rng.normal(size=20)).interval()
    assert ci.status == "ok" and ci.high - ci.estimate > 1.2 * (ci.estimate - ci.low)


def test_plain_correlation_is_warned_of(rng):
    xs = signal.lfilter([1], [1, -0.8], rng.normal(size=200))
    with pytest.warns(UserWarning, match="plainly correlated"):
        assert fed(uq.Mean(independent=True), xs).interval().status == "correlated"
    found = [
        fed(uq.Mean(independent=True), g.lognormal(size=60)).interval() for g in generators(200)
    ]
    assert_rate_at_most([ci.status != "ok" for ci in found], 0.002)


@pytest.mark.parametrize("tolerance", [{"relative": 0.3}, {"absolute": 0.3}])
def test_the_studys_rule_is_the_real_one(tolerance, rng):
    rows = rng.exponential(size=(12, 400))
    results = [uq.run_until(xs, uq.Mean(independent=True), **tolerance) for xs in rows]
    real = [(*result.interval, result.n) for result in results]
    np.testing.assert_allclose(np.transpose(decisions.stops(rows, **tolerance)), real)


@pytest.mark.parametrize("law", decisions.LAWS.values(), ids=decisions.LAWS)
def test_the_rule_covers_at_little_cost(law, rng):
    rows = law.rvs((2000, 400), random_state=rng)
    low, high, n = decisions.stops(rows, absolute=1.96 * law.std() / np.sqrt(40))
    assert_rate_at_least((low <= law.mean()) & (law.mean() <= high), 0.93)
    assert n.mean() < 1.4 * 40


def test_a_rule_can_stop_at_ten(rng):
    assert uq.run_until(rng.normal(100, size=99), uq.Mean(independent=True), 0.05).n == 10


def test_the_anytime_interval_holds_throughout():
    def holds(rng):
        mean = uq.Mean(independent=True)
        found = [fed(mean, rng.gamma(4, size=n)).anytime_interval() for n in (9, 1, 3, 7, 20, 60)]
        assert [ci.half_width < np.inf for ci in found] == [False] + [True] * 5
        return all(4 in ci for ci in found)

    assert_rate_at_least([holds(rng) for rng in generators(50)], 0.95)
