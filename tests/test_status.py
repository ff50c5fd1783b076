"""Inputs on which ``ok`` is easily said of a wrong answer, through the public API."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import streamuq as uq
from benchmarks import processes, suite
from benchmarks.processes import ar1, mm1
from streamuq._inference import cycles
from tests.rates import assert_rate_at_least, assert_rate_at_most, generators

methods = pytest.mark.parametrize("method", ["OB-I", "auto"])


def fed(estimator, data):
    estimator.update_many(data)
    return estimator


def intervals(make, draw, n, count, method="OB-I"):
    return [fed(make(), draw(rng, n)).interval(method=method) for rng in generators(count)]


def statuses(*arguments):
    return np.array([str(ci.status) for ci in intervals(*arguments)])


@pytest.mark.parametrize("sign", [1, -1])
def test_a_capped_ramp_drifts_whichever_way_it_points(sign):
    ramp = sign * np.minimum(np.arange(20_000) / 100, 100)
    assert fed(uq.Quantile(0.5 + 0.4 * sign), ramp).interval().status == "drifting"


@settings(max_examples=40)
@given(
    st.sampled_from(sorted(suite.PROCESSES)),
    st.sampled_from([None, 0.5, 0.875]),
    st.sampled_from([0, 0.5]),
    st.sampled_from([-1, -(2.0**-40), 2.0**40]),
)
def test_mirror_shift_and_scale_leave_the_answer_alone(name, p, step, scale):
    data = suite.PROCESSES[name].draw(np.random.default_rng(0), 4099)
    data = np.round(data / step) * step if step else data
    ours = suite.estimator(p, data).interval(method="auto")
    mirrored = p and (p if scale > 0 else 1 - p)
    theirs = suite.estimator(mirrored, (data + 64) * scale).interval(method="auto")
    assert ours.status == theirs.status
    ends = sorted(end / scale - 64 for end in theirs)
    # A quantile's two sides differ by the one observation that is the quantile.
    assert ends == pytest.approx([*ours], abs=(0.1 if p else 1e-6) * ours.half_width + 1e-9)


@methods
def test_the_median_of_a_slow_chain_of_two_values_is_not_ok(method):
    chain = processes.on_off(800, 1200).draw
    assert "ok" not in statuses(lambda: uq.Quantile(0.5), chain, 10_000, 40, method)


@methods
def test_a_rule_covers_a_quantile_of_whole_milliseconds(method):
    runs = (processes.whole_milliseconds().draw(rng, 8000) for rng in generators(40))
    results = [uq.run_until(run, uq.Quantile(0.95), 0.05, method=method) for run in runs]
    assert_rate_at_least([15 in result.interval for result in results], 0.95)


@methods
def test_a_rule_stops_once_counts_settle_their_median(method, rng):
    result = uq.run_until(rng.poisson(3, 9000), uq.Quantile(0.5), absolute=0.1, method=method)
    assert result.reached and 3 in result.interval and result.n < 9000


def test_a_rule_names_the_constant_component(rng):
    rows = np.column_stack([rng.normal(size=9000), np.ones(9000)])
    result = uq.run_until(rows, uq.Mean(), absolute=0.1)
    assert not result.reached and "Component 1" in result.advice


@methods
@pytest.mark.parametrize("place", [5000, 10_040, 10_199])
def test_one_event_is_too_few_wherever_it_falls(place, method):
    assert fed(uq.Mean(), np.arange(10_200) == place).interval(method=method).status == "too_few"


@pytest.mark.parametrize("n", [10_000, 100_000])
def test_short_fixed_batches_are_correlated_on_a_queue_only(n):
    def make():
        return uq.Mean(interval_batches=uq.Fixed(20))

    assert "ok" not in statuses(make, mm1(0.8).draw, n, 20)
    assert_rate_at_least(statuses(make, processes.exponential().draw, n, 20) == "ok", 0.98)


def test_the_advice_for_short_batches_leads_to_an_ok(rng):
    mean = uq.Mean(interval_batches=uq.Fixed(20), error_batches=uq.Fixed(100))
    mean.update_many(mm1(0.8).draw(rng, 60_000))
    for result in mean.interval(), mean.error():
        assert result.status == "correlated" and "batches are short" in result.advice
    assert mean.interval(method="auto").status == mean.error(method="auto").status == "ok"


def test_a_fixed_batch_size_is_kept(rng):
    mean = fed(uq.Mean(interval_batches=uq.Fixed(365)), rng.normal(size=50_000))
    assert mean.interval().batch_size == 365


@methods
@pytest.mark.parametrize(("period", "turns", "noise"), [(256, 400.5, 0.005), (100, 96.3, 0.02)])
def test_an_unfinished_cycle_is_covered_or_not_ok_and_is_named(period, turns, noise, method):
    draw = processes.sine(period, 0.2, noise, mean=0.3).draw
    found = intervals(
        lambda: uq.Mean(interval_batches=uq.Fixed(period)), draw, int(turns * period), 30, method
    )
    assert_rate_at_most([ci.status == "ok" and 0.3 not in ci for ci in found], 0.05)
    assert all(f"cycle of length about {period}" in ci.advice for ci in found)


def test_a_cycle_that_the_batches_outweigh_is_ok_and_named(rng):
    ci = fed(uq.Mean(), processes.sine(100, 1, 2).draw(rng, 50_000)).interval()
    assert ci.status == "ok" and "about 100" in ci.advice and "period=" in ci.advice


@pytest.mark.parametrize("n", [10_000, 300_000])
@pytest.mark.parametrize("make", [uq.Mean, uq.Variance, lambda: uq.Quantile(0.5)])
def test_a_cycle_shorter_than_the_stored_blocks_is_named(make, n, rng):
    assert "about 7:" in fed(make(), processes.roster().draw(rng, n)).interval().advice


@pytest.mark.parametrize("make", [uq.Mean, lambda: uq.Quantile(0.9)])
def test_noise_is_seldom_searched_for_a_cycle(make, monkeypatch):
    searches = []
    monkeypatch.setattr(cycles, "find", lambda *arguments: searches.append(arguments))
    statuses(make, ar1(0.5).draw, 10_000, 20)
    assert len(searches) <= 5


def test_a_cycle_shorter_than_a_cell_is_no_drift():
    draw = processes.sine(11, noise=0.1).draw
    assert "drifting" not in statuses(uq.Mean, draw, 10_000, 40)


def test_a_function_is_diagnosed_and_not_its_data():
    def draw(rng, n):
        return ar1(0.998).draw(rng, n) * rng.choice([-1, 1], n)

    found = intervals(lambda: uq.Functional(np.std), draw, 5000, 10)
    assert "ok" not in [ci.status for ci in found] and np.median([ci.ess for ci in found]) < 40


@methods
def test_a_function_that_moves_in_steps_is_not_ok(method):
    def make():
        return uq.Functional(lambda x: np.sort(x)[int(0.95 * len(x))])

    assert "ok" not in statuses(make, processes.whole_milliseconds().draw, 8000, 5, method)
    assert "constant" not in statuses(make, processes.exponential().draw, 1000, 5, method)


@methods
def test_a_ratio_that_a_few_weights_decide_is_not_ok(method):
    def draw(rng, n):
        x = ar1(0.8).draw(rng, n)
        return np.column_stack([x, np.ones(n)]) * np.exp(2 * x)[:, None]

    assert_rate_at_most(statuses(uq.Ratio, draw, 20_000, 100, method) == "ok", 0.04)


@pytest.mark.parametrize(("slow", "share", "n"), [(0.9995, 0.005, 16_000), (0.998, 0.02, 4000)])
def test_a_weak_slow_component_is_mostly_correlated(slow, share, n):
    found = statuses(uq.Mean, processes.two_scales(0, slow, share).draw, n, 60)
    assert_rate_at_least(found != "ok", 0.85)
    assert np.mean(found == "correlated") > 0.5


def test_a_symmetric_run_with_an_ess_of_100_is_ok():
    assert_rate_at_least(statuses(uq.Mean, ar1(0.9).draw, 2000, 100) == "ok", 0.9)


def test_a_skewed_run_must_be_longer():
    assert_rate_at_most(statuses(uq.Mean, mm1(0.7).draw, 3000, 100) == "ok", 0.1)


@pytest.mark.parametrize("make", [uq.Mean, uq.Variance, lambda: uq.Quantile(0.5)])
@pytest.mark.parametrize("frozen_from", [0, 2500])
def test_a_frozen_run_of_a_pool_is_named(make, frozen_from):
    runs = [ar1(0.8).draw(rng, 5000) for rng in generators(4)]
    runs[2][frozen_from:] = np.mean(runs)
    ci = uq.pool([make(), fed(make(), [1.0]), *(fed(make(), run) for run in runs)]).interval()
    assert ci.status == "constant" and "Run 4 " in ci.advice


def test_a_frozen_run_adds_nothing_to_the_ess():
    moving = [fed(uq.Mean(), ar1(0.5).draw(rng, 8192)) for rng in generators(2)]
    frozen = fed(uq.Mean(), np.full(8192, uq.pool(moving).get()))
    ess = uq.pool(moving).interval().ess
    assert uq.pool([*moving, frozen]).interval().ess == pytest.approx(ess, rel=0.1)


def test_a_single_run_that_freezes_is_not_ok(rng):
    ci = fed(uq.Mean(), np.append(rng.normal(size=8000), np.zeros(2000))).interval()
    assert ci.status == "constant" and "stuck" in ci.advice


def test_runs_without_a_rare_event_are_not_taken_for_frozen():
    for rng in generators(10):
        runs = [fed(uq.Mean(), rng.random(300) < 0.005) for _ in range(40)]
        assert uq.pool(runs).interval().status != "constant"


def test_a_rule_says_that_a_full_window_limits_the_precision(rng):
    result = uq.run_until(rng.normal(1, 1, 20_000), uq.Mean(window=5000), 0.001)
    assert "window" in result.advice and "run longer" not in result.advice


def test_a_short_run_of_a_queue_is_seldom_ok_and_wrong_about_its_tail():
    found = intervals(lambda: uq.Quantile(0.9), mm1(0.5).draw, 500, 300)
    assert_rate_at_most([ci.status == "ok" and 2 * np.log(5) not in ci for ci in found], 0.04)
