"""Status, effective sample size, automatic warm-up and skewed intervals, against known truth."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import streamuq as uq
from benchmarks.processes import ar1, exponential, mm1, rare_event, switching, waits
from streamuq._inference.longrun import geyer, transform
from tests.kinds import KINDS, name
from tests.rates import assert_rate_at_least, assert_rate_at_most, generators

statistics = pytest.mark.parametrize("p", [None, 0.9], ids=["mean", "quantile"])


def runs(draw, n, p=None, count=200, **options):
    for rng in generators(count):
        estimator = uq.Quantile(p, **options) if p else uq.Mean(**options)
        estimator.update_many(draw(rng, n))
        yield estimator


def truth(process, p):
    return process.quantile(p) if p else process.mean


@given(st.integers(4, 300), st.floats(-0.9, 0.99))
def test_long_run_variance_against_geyers_definition(n, phi):
    x = ar1(phi).draw(np.random.default_rng(n), n)
    x -= x.mean()
    lags = [x[: n - k] @ x[k:] / n for k in range(n // 4 * 2 + 2)]
    total, smallest = -lags[0], np.inf
    for even, odd in zip(lags[::2], lags[1::2], strict=True):
        smallest = min(smallest, max(even + odd, 0))
        total += 2 * smallest
    assert_allclose(geyer(transform(x)), [lags[0], max(total, lags[0] / n**0.5)], rtol=1e-9)


@pytest.mark.parametrize("phi", [-0.5, 0, 0.9, 0.99])
def test_effective_sample_size(phi):
    sizes = [each.interval().ess for each in runs(ar1(phi).draw, 100_000, count=30)]
    assert np.median(sizes) == pytest.approx(100_000 * (1 - phi) / (1 + phi), rel=0.15)


@pytest.mark.parametrize("kind", KINDS, ids=name)
def test_independent_data_have_an_ess_near_n(kind):
    intervals = [
        kind.fed(kind.observations(rng.uniform(0, 2, 20_000))).interval() for rng in generators(9)
    ]
    assert np.median([ci.ess for ci in intervals]) == pytest.approx(20_000, rel=0.2)


@statistics
@pytest.mark.parametrize(("process", "n"), [(exponential(), 2000), (ar1(0.9), 20_000)])
def test_good_runs_say_ok(process, n, p):
    assert_rate_at_least([e.interval().status == "ok" for e in runs(process.draw, n, p)], 0.97)


@statistics
@pytest.mark.parametrize(
    ("process", "n"), [(mm1(0.5), 500), (mm1(0.9), 5000), (mm1(0.9), 50_000), (switching(), 20_000)]
)
def test_few_runs_both_miss_and_say_ok(process, n, p):
    intervals, value = [each.interval() for each in runs(process.draw, n, p)], truth(process, p)
    assert_rate_at_most([ci.status == "ok" and value not in ci for ci in intervals], 0.06)


def walk(rng, n):
    return rng.normal(size=n).cumsum()


def overloaded(rng, n):
    return waits(rng.exponential(size=n), rng.exponential(size=n) / 1.1)


@statistics
@pytest.mark.parametrize("draw", [walk, overloaded])
@pytest.mark.parametrize("n", [300, 20_000])
def test_runs_with_no_steady_state_are_not_ok(draw, n, p):
    statuses = [
        each.interval().status for each in runs(draw, n, p, 200 if n < 1000 else 80, warmup="auto")
    ]
    assert_rate_at_most([status == "ok" for status in statuses], 0.005)


@pytest.mark.parametrize(
    ("draw", "status"),
    [
        (lambda rng, n: rng.normal(size=n) + np.arange(n) / n, "drifting"),
        (lambda rng, n: rng.normal(size=n) + (np.arange(n) > 0.8 * n), "drifting"),
        (overloaded, "drifting"),
        (ar1(0.99).draw, "correlated"),
        (lambda rng, n: rng.random(n) < 4 / n, "too_few"),
    ],
)
def test_the_status_names_the_trouble(draw, status):
    assert_rate_at_least([e.interval().status == status for e in runs(draw, 10_000, count=60)], 0.9)


def test_one_bad_component_spoils_a_vector(rng):
    mean = uq.Mean()
    mean.update_many(np.column_stack([rng.normal(size=5000), ar1(0.98).draw(rng, 5000)]))
    assert mean.interval().status == "correlated" and mean.interval().ess < 150


@pytest.mark.parametrize("kind", KINDS, ids=name)
@pytest.mark.parametrize("spike", [[], [1e6]])
def test_a_decaying_start_is_dropped(kind, spike):
    dropped = []
    for rng in generators(30):
        data = np.append(spike, 20 * np.exp(-np.arange(3000) / 50) + rng.normal(size=3000))
        dropped.append(kind.fed(kind.observations(data), warmup="auto").discarded)
    assert_rate_at_least([150 <= count <= 400 for count in dropped], 0.95)


def test_a_flat_tail_is_not_the_steady_state():
    draw = lambda rng, n: np.append(rng.normal(size=n), [4, 4])  # noqa: E731
    assert_rate_at_least([e.discarded == 0 for e in runs(draw, 200, warmup="auto")], 0.99)


@statistics
def test_warm_up_restores_coverage_at_little_cost(p):
    far = [e.interval() for e in runs(ar1(0.9, first=50).draw, 20_000, p, 100, warmup="auto")]
    steady = [e.interval() for e in runs(ar1(0.9).draw, 20_000, p, 100)]
    assert_rate_at_least([truth(ar1(0.9), p) in ci for ci in far], 0.95)
    assert np.mean([ci.half_width for ci in far]) < 1.05 * np.mean([ci.half_width for ci in steady])


@pytest.mark.parametrize(
    "draw", [ar1(0.9).draw, mm1(0.9, None).draw, lambda rng, n: rng.standard_cauchy(n)]
)
def test_stationary_data_are_left_alone(draw):
    assert (
        np.mean([e.discarded for e in runs(draw, 20_000, 0.5, 100, warmup="auto")]) < 0.02 * 20_000
    )


def test_the_cut_is_revised_as_data_come(rng):
    mean, data = uq.Mean(warmup="auto"), rng.normal(size=9000) + 10 * (np.arange(9000) < 1500)
    mean.update_many(data[:1400])
    assert mean.discarded == 0
    mean.update_many(data[1400:])
    assert 1500 <= mean.discarded <= 2400 and mean.interval().status == "ok"


@pytest.mark.parametrize(
    ("process", "n", "p", "sign"),
    [
        (mm1(0.9), 5000, None, -1),
        (mm1(0.9), 5000, 0.9, 1),
        (mm1(0.9), 5000, 0.9, -1),
        (rare_event(), 20_000, None, 1),
    ],
)
def test_skewed_intervals_cover_skewed_output(process, n, p, sign):
    estimators = runs(lambda rng, n: sign * process.draw(rng, n), n, p and (0.5 + 0.4 * sign), 250)
    intervals = [each.interval(skew=True) for each in estimators]
    assert_rate_at_least([sign * truth(process, p) in ci for ci in intervals], 0.9)
    assert np.median([sign * (ci.high + ci.low - 2 * ci.estimate) for ci in intervals]) > 0


@statistics
def test_skewed_intervals_cost_little_on_gaussian_data(p):
    estimators = list(runs(ar1(0.9).draw, 20_000, p, 50))
    skewed, plain = ([e.interval(skew=s).half_width for e in estimators] for s in (True, False))
    assert np.mean(skewed) < 1.1 * np.mean(plain)
