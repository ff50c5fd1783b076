"""Inputs that break libraries of this kind."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import streamuq as uq
from benchmarks.processes import ar1
from tests import reference
from tests.kinds import KINDS, name
from tests.rates import generators

LOCATIONS = [kind for kind in KINDS if kind.name.startswith(("Mean", "Time", "Quantile", "Tail"))]


def fed(estimator, values):
    estimator.update_many(values)
    return estimator


@pytest.mark.parametrize("kind", KINDS, ids=name)
@pytest.mark.parametrize("n", [1000, 20_000])
def test_constant_data(kind, n):
    data = kind.observations([0.1] * n)
    estimator = kind.fed(data, warmup="auto")
    assert estimator.interval().status == estimator.error().status == "constant"
    assert estimator.anytime_interval().status == "constant"
    assert np.all(estimator.anytime_interval().half_width == math.inf)
    assert_allclose(estimator.interval(skew=True).half_width, 0, atol=1e-15)
    assert_allclose(estimator.get(), kind.statistic(data), atol=1e-15)
    assert kind not in LOCATIONS or np.all(estimator.get() == 0.1)
    for method in "OB-I", "auto":
        rule = uq.StoppingRule(estimator, relative=0.5, absolute=1.0, min_n=100, method=method)
        assert not rule.done and rule.next_look > n and rule.interval.status == "constant"


@pytest.mark.parametrize("kind", [*LOCATIONS, KINDS[1]], ids=name)
def test_a_large_offset_costs_no_digits(kind, rng):
    data = rng.integers(0, 4096, 30_000) / 64  # Exact with or without the offset.
    plain, offset = kind.fed(data).interval(), kind.fed(data + 1e9).interval()
    interpolated = kind.name in ("Quantile-linear", "TailMean")
    assert_allclose(offset.half_width, plain.half_width, rtol=1e-5 if interpolated else 1e-9)
    assert offset.status == plain.status == "ok"


@pytest.mark.parametrize("kind", LOCATIONS, ids=name)
@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_results_scale_with_the_data(kind, scale):
    data = kind.data(9000, dim=2)
    data[:50] += 40
    plain, scaled = kind.fed(data, warmup="auto"), kind.fed(data * scale, warmup="auto")
    assert plain.discarded == scaled.discarded > 0
    for query in (
        lambda e: e.interval(),
        lambda e: e.interval(skew=True),
        lambda e: e.interval(simultaneous=True),
        lambda e: e.anytime_interval(),
    ):
        ours, theirs = query(plain), query(scaled)
        assert_allclose(np.divide(tuple(theirs), scale), tuple(ours), rtol=1e-7)
        assert theirs.status == ours.status and theirs.ess == pytest.approx(ours.ess)
    assert_allclose(scaled.error().std / scale, plain.error().std, rtol=1e-9)
    assert scaled.get() in scaled.region() and 2 * scaled.get() not in scaled.region()


def test_overflow_gives_no_interval_rather_than_nan(rng):
    ci = fed(uq.Variance(), rng.normal(size=500) * 1e200).interval()
    assert (ci.low, ci.high, ci.status) == (-math.inf, math.inf, "too_few")


@pytest.mark.parametrize("kind", LOCATIONS, ids=name)
def test_the_largest_floats_give_no_wrong_number_and_no_warning(kind):
    estimator = kind.fed(np.tile([1.7e308, -1.7e308, 1.0], 3000), warmup="auto")
    for ci in estimator.interval(), estimator.anytime_interval(), estimator.interval(skew=True):
        assert not np.isnan([ci.low, ci.high]).any()
        assert ci.status != "ok" or (kind.name.startswith("Quantile") and estimator.get() in ci)
        assert ci.estimate is None or np.isfinite(ci.estimate).all()


def test_float32_is_summed_in_double_precision():
    values, single = np.array([2**24, 1, 1, 1], np.float32), uq.Mean()
    for x in values:
        single.update(x)
    assert single.get() == fed(uq.Mean(), values).get() == 4194304.75


@pytest.mark.parametrize("kind", KINDS, ids=name)
@pytest.mark.parametrize("options", [{"window": 3}, {"warmup": 1}])
def test_a_value_that_has_left_leaves_no_trace(kind, options):
    data = kind.observations([1e15, 2, 4, 6])
    assert_allclose(kind.fed(data, **options).get(), kind.statistic(data[1:]), rtol=1e-15)


@pytest.mark.parametrize("spike", [1e15, 1e200])
def test_nor_does_one_dropped_by_automatic_warm_up(spike, rng):
    data = np.append(spike, rng.normal(size=50_000))
    mean = fed(uq.Mean(warmup="auto"), data)
    assert 0 < mean.discarded < 500
    assert mean.get() == pytest.approx(data[mean.discarded :].mean(), abs=1e-14)


@pytest.mark.parametrize("memory", ["exact", "bounded"])
@pytest.mark.parametrize(("repeats", "status"), [(1, "too_few"), (300, "ok")])
def test_quantiles_on_an_atom(memory, repeats, status, rng):
    data = rng.permutation(([0] * 990 + [50] * 10) * repeats)
    ci = fed(uq.Quantile([0.5, 0.95], memory=memory), data).interval()
    assert ci.low.tolist() == ci.high.tolist() == [0, 0] and ci.status == status


def test_a_skewed_interval_shrinks_to_an_atom_only_if_that_is_the_truth():
    intervals = [
        fed(uq.Quantile(0.9), rng.poisson(1, 3000)).interval(skew=True) for rng in generators(20)
    ]
    assert {(ci.low, ci.status) for ci in intervals if not ci.half_width} == {(2, "ok")}


def test_too_few_points_in_the_tail(rng):
    assert fed(uq.Quantile(0.999), rng.normal(size=200)).interval().status == "too_few"
    ci = fed(uq.Quantile([0.1, 0.9]), [9, 1, 1]).interval()
    assert ci.estimate.tolist() == [1, 9] and ci.status == "too_few"


@pytest.mark.parametrize("kind", KINDS, ids=name)
def test_alternating_data(kind):
    estimator = kind.fed(kind.observations([0, 2] * 500))
    assert np.all(estimator.error().std >= 0) and np.all(estimator.interval().half_width >= 0)
    assert 0 < estimator.interval().ess < math.inf


def test_negative_correlation_gives_an_ess_above_n(rng):
    ci = fed(uq.Mean(), ar1(-0.9).draw(rng, 20_000)).interval()
    assert ci.ess > 5 * ci.n and ci.status == "ok"


def test_a_ratio_has_no_interval_while_a_batch_has_no_denominator(rng):
    pairs = np.column_stack([rng.random(1000), np.append(rng.random(500), np.zeros(500))])
    ci = fed(uq.Ratio(), pairs).interval()
    assert ci.estimate == pytest.approx(pairs[:, 0].sum() / pairs[:, 1].sum())
    assert ci.half_width == math.inf and "denominator" in ci.advice
    assert fed(uq.Ratio(), [(1, 0), (2, 0)]).get() is None


def test_a_window_after_ten_million_updates(rng):
    estimators = uq.Mean(window=500), uq.Quantile(0.7, window=500)
    for _ in range(100):
        data = rng.normal(1e3, size=100_000)
        for estimator in estimators:
            estimator.update_many(data[:-30])
            for x in data[-30:]:
                estimator.update(x)
    for estimator, statistic in zip(estimators, (np.mean, reference.quantile(0.7)), strict=True):
        error = estimator.error()
        assert_allclose(error.samples, reference.errors(statistic, data[-500:], error)[1], 0, 1e-12)
        alone = fed(estimator.fresh(), data[-500:])
        assert_allclose(tuple(estimator.interval()), tuple(alone.interval()), 1e-15)
