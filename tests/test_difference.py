"""Differences of two systems, and the comparison of several."""

import json
import pickle

import numpy as np
import pytest
from scipy import signal, stats

import streamuq as uq
from benchmarks.decisions import queue
from tests import kinds
from tests.rates import assert_rate_at_least, assert_rate_at_most, generators


def fed(estimator, xs, t=None):
    estimator.update_many(xs, t)
    return estimator


def ar1(rng, n, phi=0.7):
    return signal.lfilter([np.sqrt(1 - phi**2)], [1, -phi], rng.normal(size=n + 50))[50:]


def twins(rng, n):
    """Two series with the same law that move together."""
    common = ar1(rng, n)
    return common + 0.2 * ar1(rng, n), common + 0.2 * ar1(rng, n)


@pytest.mark.parametrize("paired", [False, True])
@pytest.mark.parametrize("dim", [None, 2])
@pytest.mark.parametrize("kind", kinds.KINDS, ids=kinds.name)
def test_every_estimator_has_differences(kind, dim, paired, tmp_path):
    a, b = (kind.fed(kind.data(2048, seed, dim)) for seed in (1, 2))
    difference = uq.Difference(a, b, paired)
    ci = difference.interval()
    np.testing.assert_allclose([ci.estimate, difference.get()], [a.get() - b.get()] * 2, atol=1e-9)
    # These two are independent, so pairing must gain nothing.
    alone = np.hypot(*(side.interval(method="auto").standard_error for side in (a, b)))
    np.testing.assert_allclose(ci.standard_error, alone, rtol=0.6)
    assert ci.method == "auto" and ci.n == (a.n if paired else a.n + b.n)
    assert np.all(difference.anytime_interval().half_width > ci.standard_error)
    difference.save(tmp_path / "d")
    assert uq.load(tmp_path / "d", kinds.cube_mean).interval() == ci


@pytest.mark.parametrize("method", ["auto", "OB-I", "OB-II"])
def test_paired_means_are_the_mean_of_the_differences(method, rng):
    x, y = twins(rng, 10_001)
    difference = uq.Difference(fed(uq.Mean(), x + 1e6), fed(uq.Mean(), y + 1e6), paired=True)
    direct = fed(uq.Mean(), x - y)
    assert tuple(difference.interval(0.9, method)) == pytest.approx(
        tuple(direct.interval(0.9, method)), rel=1e-4
    )
    assert difference.error(method).std == pytest.approx(direct.error(method).std, rel=1e-4)


@pytest.mark.parametrize(
    ("first", "second", "start"),
    [({}, {}, 0), ({"warmup": 64}, {"warmup": 640}, 640), ({"window": 58_000}, {}, 2000)],
)
def test_pairs_are_the_stretch_that_both_have(first, second, start, rng):
    x, y = twins(rng, 60_000)
    a, b = fed(uq.Mean(**first), x), fed(uq.Mean(**second), y[:9001])
    difference = uq.Difference(a, b, paired=True)
    for stop in 9001, 30_000:
        b.update_many(y[b.position() : stop])
        assert difference.position() == stop and 0 <= stop - start - difference.n < 64
        assert difference.get() == pytest.approx((x - y)[start:][: difference.n].mean())


def test_the_side_that_lags_may_have_the_longer_blocks(rng):
    x, y = twins(rng, 60_001)
    a, b = fed(uq.Mean(window=10**6), x), fed(uq.Mean(), y[:49_155])
    difference = uq.Difference(a, b, paired=True)
    assert difference.get() == pytest.approx((x - y)[: difference.n].mean(), abs=1e-12)


def test_pairs_start_after_the_later_automatic_cut(rng):
    x, y = twins(rng, 20_000)
    x[:3000] += np.linspace(30, 0, 3000)
    a, b = fed(uq.Mean(warmup="auto"), x), fed(uq.Mean(warmup="auto"), y)
    ci = uq.Difference(a, b, paired=True).interval()
    assert a.discarded > 2500 + b.discarded and ci.n == a.n
    assert ci.estimate == pytest.approx((x - y)[a.discarded :].mean()) and ci.half_width < 0.02


@pytest.mark.parametrize("make", [uq.Mean, lambda: uq.Quantile(0.7)])
def test_levels_are_paired_by_time(make, rng):
    t, (x, y) = rng.exponential(size=30_000).cumsum(), twins(rng, 30_000)
    a = fed(uq.TimeWeighted(make(), warmup_time=500), x, t)
    b = fed(uq.TimeWeighted(make()), np.repeat(y, 2)[:12_000], np.repeat(t, 2)[:12_000])
    paired, apart = uq.Difference(a, b, paired=True).interval(), uq.Difference(a, b).interval()
    assert paired.status == "ok" and 0 in paired and paired.half_width < 0.6 * apart.half_width


def test_pools_are_paired_run_by_run(rng):
    runs = [twins(rng, n) for n in (2000, 3000, 2500)]
    a, b = (uq.pool([fed(uq.Mean(), run[side]) for run in runs[: 3 - side]]) for side in (0, 1))
    direct = uq.pool([fed(uq.Mean(), x - y) for x, y in runs[:2]]).interval(method="auto")
    assert tuple(uq.Difference(a, b, paired=True).interval()) == pytest.approx(tuple(direct))


def test_independent_means_get_welch_or_the_paired_t(rng):
    x, y = rng.normal(size=12), rng.normal(0, 3, size=20)
    a, b = fed(uq.Mean(independent=True), x), fed(uq.Mean(independent=True), y)
    welch, pairs = stats.ttest_ind(x, y, equal_var=False), stats.ttest_rel(x, y[:12])
    for paired, test in enumerate([welch, pairs]):
        ci = uq.Difference(a, b, bool(paired)).interval(0.9)
        assert tuple(ci) == pytest.approx(tuple(test.confidence_interval(0.9)))


CASES = {
    "mean": (uq.Mean, lambda x: x, 2000),
    "quantile": (lambda: uq.Quantile(0.8), lambda x: x, 2000),
    "tied": (lambda: uq.Quantile(0.7), lambda x: np.ceil(2 * x), 2000),  # At an atom's very edge.
    "independent": (lambda: uq.Quantile(0.5, independent=True), lambda x: x[::10], 300),
}


@pytest.mark.parametrize("paired", [False, True])
@pytest.mark.parametrize("case", CASES)
def test_coverage(case, paired):
    make, seen, n = CASES[case]
    found = []
    for rng in generators(40):
        x, y = twins(rng, n)
        y = y if paired else twins(rng, 2 * n)[0]
        found.append(uq.Difference(fed(make(), seen(x)), fed(make(), seen(y)), paired).interval())
    assert_rate_at_least([0 in ci for ci in found], 0.95)
    assert_rate_at_least([ci.status == "ok" for ci in found], 0.8)


def test_close_queues_are_not_trusted_on_a_short_run():
    """Their quantiles differ by what happens in long busy spells, of which a run may have none."""
    found = []
    for seed in range(25):
        a, b = (fed(uq.Quantile(0.9), queue(load, False, seed, 8000)) for load in (0.8, 0.79))
        found.append(uq.Difference(a, b, paired=True).interval().status == "ok")
    assert_rate_at_most(found, 0.05)


def test_bounded_quantiles_are_paired_too(rng):
    x, y = twins(rng, 150_000)
    exact, bounded = (
        uq.Difference(*(fed(uq.Quantile(0.9, memory=memory), z) for z in (x, y[:147_456])), True)
        for memory in ("exact", "bounded")
    )
    half = exact.interval().half_width
    assert tuple(bounded.interval()) == pytest.approx(tuple(exact.interval()), abs=half / 2)


def test_the_status_names_the_side(rng):
    steady, rising = ar1(rng, 4000), ar1(rng, 4000) + np.linspace(0, 9, 4000)
    ci = uq.Difference(fed(uq.Mean(), steady), fed(uq.Mean(), rising)).interval()
    assert ci.status == "drifting" and ci.advice.startswith("Side b")
    # The two drift as one, which a difference of means survives and one of quantiles need not.
    for make, status in (uq.Mean, "ok"), (lambda: uq.Quantile(0.5), "drifting"):
        sides = fed(make(), rising + 0.1 * steady), fed(make(), rising)
        assert uq.Difference(*sides, paired=True).interval().status == status


@pytest.mark.parametrize("make", [uq.Mean, lambda: uq.Quantile(0.5)])
@pytest.mark.parametrize("offset", [0, 1e4])
def test_systems_that_differ_by_a_shift_are_constant(make, offset, rng):
    x = ar1(rng, 4001) + offset
    ci = uq.Difference(fed(make(), x + 0.1), fed(make(), x), paired=True).interval()
    assert ci.status == "constant" and ci.estimate == pytest.approx(0.1)


@pytest.mark.parametrize("paired", [False, True])
def test_no_data(paired):
    difference = uq.Difference(uq.Mean(), fed(uq.Mean(), [1.0, 2.0]), paired)
    assert difference.get() is None and difference.interval().status == "too_few"
    assert not uq.StoppingRule(difference, absolute=1, sign=True).result.reached


def test_mismatches_are_refused():
    mean = uq.Mean()
    for other, why in [
        (uq.Variance(), "same thing"),
        (uq.TimeAverage(), "same thing"),
        (mean, "both sides"),
        (uq.Mean(independent=True), "independent="),
    ]:
        with pytest.raises(ValueError, match=why):
            uq.Difference(mean, other, paired=True)
    with pytest.raises(TypeError, match="one metric"):
        uq.Difference(uq.Summary({"wait": uq.Mean()}), mean)
    with pytest.raises(ValueError, match="a number where the other has a vector"):
        uq.Difference(fed(uq.Mean(), [1.0]), fed(uq.Mean(), [[1.0, 2.0]]))
    with pytest.raises(ValueError, match="paired=True"):
        uq.Difference(mean, uq.Mean()).error()


@pytest.mark.parametrize("paired", [False, True])
def test_a_rule_runs_until_the_difference_is_precise(paired, rng):
    rows = np.column_stack(twins(rng, 100_000))
    first, second = (
        uq.run_until(source, uq.Difference(uq.Mean(), uq.Mean(), paired), absolute=0.05)
        for source in (rows, map(tuple, rows.tolist()))
    )
    assert first == second and first.reached and first.interval.half_width <= 0.05
    assert first.n == 4096 if paired else 25_000 < first.n < 100_000


@pytest.mark.parametrize("paired", [False, True])
def test_the_sign_is_found_in_tens_of_runs_and_seldom_invented(paired):
    def sign(rng, gap):
        sides = uq.Mean(independent=True), uq.Mean(independent=True)
        rows = rng.normal([gap, 0], size=(150, 2))
        return uq.run_until(rows, uq.Difference(*sides, paired), sign=True)

    found = [sign(rng, 1.0) for rng in generators(9)]
    assert all(each.reached and each.interval.low > 0 for each in found)
    assert np.median([each.n for each in found]) < 40 * (2 - paired)
    assert_rate_at_most([sign(rng, 0.0).reached for rng in generators(20)], 0.05)


@pytest.mark.parametrize("paired", [False, True])
def test_a_monitor_watches_a_difference(paired, rng):
    a, b = uq.Mean(window=3000), uq.Mean(window=3000)
    monitor, alarms = uq.Monitor(uq.Difference(a, b, paired), 0, 0.999), []
    for shift in [0] * 5 + [1] * 2:
        x, y = twins(rng, 1500)
        a.update_many(x + shift), b.update_many(y)
        alarms.append(monitor.check())
    assert alarms[4] is None and alarms[-1].direction == "above"
    assert pickle.loads(pickle.dumps(monitor)).interval == monitor.interval


def systems(rng, means, n=20):
    return {i: fed(uq.Mean(independent=True), rng.normal(x, size=n)) for i, x in enumerate(means)}


def test_all_differences_hold_at_once_and_the_best_is_kept():
    found = [uq.compare(systems(rng, [0] * 5), level=0.9) for rng in generators(40)]
    assert_rate_at_least([all(0 in ci for ci in c.differences.values()) for c in found], 0.9)
    assert_rate_at_least([0 in c.best for c in found], 0.9)


def test_a_comparison_reads_either_way_and_prints(rng):
    given = systems(rng, [5, 0.1, 0], 50)
    low, high = uq.compare(given), uq.compare(given, best="max")
    assert set(low.best) == {1, 2} and high.best == (0,) and low.status == "ok"
    assert low.differences[0, 1].low == -low.differences[1, 0].high > 0
    assert "The highest is 0 " in repr(high) and "one of" in low._repr_html_()
    assert low.to_pandas().index.tolist() == ["0 - 1", "0 - 2", "1 - 2"]
    assert json.loads(json.dumps(low.to_dict(), allow_nan=False))["differences"][2]["b"] == 2


def test_a_comparison_says_which_system_is_in_doubt(rng):
    found = uq.compare({"old": fed(uq.Mean(), ar1(rng, 4000)), "new": uq.Mean()})
    assert found.best == ("old", "new") and found.status == "too_few"
    assert "System 'new'" in found.advice and "Do not rely" in repr(found)


def test_bad_comparisons():
    for given, why in [
        ({"a": uq.Mean()}, "at least two"),
        ({"a": uq.Mean(), "b": uq.Quantile(0.5)}, "'a' cannot be compared with 'b'"),
        ({name: uq.Quantile([0.5, 0.9]) for name in "ab"}, "vector"),
    ]:
        with pytest.raises(ValueError, match=why):
            uq.compare(given)
