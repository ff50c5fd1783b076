import itertools
import math
import sys

import numpy as np
import pytest
from scipy import stats

import streamuq as uq
from benchmarks.processes import ar1, exponential, mm1, queue_length, switching
from streamuq._sequential import stopping
from streamuq._snapshot.snapshot import Snapshot
from tests.rates import assert_rate_at_least, assert_rate_at_most, generators


def endless(rng, mean=1.0):
    while True:
        yield from rng.normal(mean, size=1000).tolist()


@pytest.mark.parametrize(
    ("method", "process", "relative", "ideal", "most"),
    [
        ("OB-I", mm1(0.7), 0.15, 10_523, 2.0),
        ("OB-I", exponential(), 0.02, 9604, 1.6),
        ("auto", mm1(0.7), 0.15, 10_523, 1.7),
        ("auto", exponential(), 0.02, 9604, 1.15),
    ],
)
def test_coverage_and_cost(method, process, relative, ideal, most):
    runs = (process.draw(rng, 8 * ideal) for rng in generators(50))
    results = [uq.run_until(run, uq.Mean(), relative, method=method) for run in runs]
    assert all(
        r.reached and r.interval.half_width <= relative * r.interval.estimate for r in results
    )
    assert_rate_at_least([process.mean in result.interval for result in results], 0.95)
    assert stats.trim_mean([result.n for result in results], 0.02) < most * ideal


def stopped_on(runs, **options):
    """How much wider a rule's interval is than those from batches of a fifth and a twentieth."""
    sources = []
    for beta in 0.2, 0.05:
        means = [uq.Mean(interval_batches=uq.Proportional(beta)) for _ in runs]
        for mean, run in zip(means, runs, strict=True):
            mean.update_many(run)
        sources.append(uq.pool(means) if means[1:] else means[0])
    result = uq.StoppingRule(sources[0], absolute=1e9, **options).finish()
    half = result.interval.half_width if result.reached else math.nan
    return [half / source.interval().half_width for source in sources]


def test_a_rule_judges_the_wider_of_long_and_short_batches():
    ratios = np.array([stopped_on([rng.normal(size=5120)]) for rng in generators(20)])
    assert ratios.min(axis=1) == pytest.approx(1, abs=0.005)
    assert (ratios.max(axis=0) > 1.1).all()


def test_a_rule_allows_for_skew_at_an_early_stop_and_less_later():
    def margin(n):
        runs = (mm1(0.5).draw(rng, n) for rng in generators(9, seed=1))
        return np.nanmedian([stopped_on([run])[1] for run in runs])

    assert (
        margin(10_240) > 1.1 and min(stopped_on([mm1(0.5).draw(generators(1)[0], 655_360)])) < 1.01
    )


def test_the_automatic_rule_stops_on_the_estimators_own_interval(rng):
    mean = uq.Mean()
    mean.update_many(mm1(0.5).draw(rng, 16_384))
    result = uq.StoppingRule(mean, absolute=1, method="auto").finish()
    assert result.reached and result.interval == mean.interval(method="auto")


def test_a_rule_on_the_sign_alone_asks_for_no_fixed_interval(monkeypatch, rng):
    monkeypatch.delattr(Snapshot, "interval")
    assert uq.run_until(endless(rng), uq.Mean(), sign=True).reached


def test_a_rule_widens_a_pools_interval(rng):
    assert min(stopped_on(rng.normal(size=(40, 256)))) == pytest.approx(1.05, abs=0.005)


@pytest.mark.parametrize(("method", "fewest"), [("OB-I", 400), ("auto", 200)])
def test_a_rule_waits_for_enough_correlation_times(method, fewest):
    def spans(**options):
        runs = (ar1(0.98).draw(rng, 100_000) for rng in generators(7))
        results = [uq.run_until(x, uq.Mean(), absolute=1, method=method, **options) for x in runs]
        return np.median([result.n for result in results]) / 99

    assert spans() == pytest.approx(fewest, rel=0.25) and spans(min_ess=1) < 120


def test_a_loop_an_iterator_and_an_array_stop_alike(rng):
    data, mean = rng.exponential(size=30_000), uq.Mean(warmup=10)
    rule, items = uq.StoppingRule(mean, relative=0.03), iter(data.tolist())
    assert rule.remaining == math.inf and rule.result.reason == "running"
    for x in data:
        mean.update(x)
        if rule.done:
            break
    result = uq.run_until(items, uq.Mean(warmup=10), relative=0.03)
    assert rule.result == result == uq.run_until(data, uq.Mean(warmup=10), relative=0.03)
    assert result.n == mean.n + 10 == 30_000 - len(list(items))
    assert mean.interval().half_width <= result.interval.half_width
    mean.update_many([1e6] * 100)
    assert rule.done and rule.interval == result.interval and rule.remaining == 0
    assert "\n" not in str(result) and result.to_dict()["reason"] == "reached"


def test_looks_are_geometrically_spaced(rng):
    mean = uq.Mean()
    rule, looks = uq.StoppingRule(mean, relative=0.005), []
    while not rule.done:
        looks.append(rule.next_look)
        mean.update_many(rng.exponential(size=rule.next_look - mean.n))
    assert all(1.02 <= b / a <= 2 for a, b in itertools.pairwise(looks))


def test_the_estimate_of_what_remains():
    remaining = []
    for rng in generators(40):
        mean = uq.Mean()
        mean.update_many(rng.exponential(size=5000))
        remaining.append(uq.StoppingRule(mean, relative=0.01).remaining)
    assert np.mean(remaining) + 5000 == pytest.approx(1.4 * 38_416, rel=0.25)


def test_a_mean_of_zero_ends_at_the_budget_and_suggests_absolute(rng):
    result = uq.run_until(endless(rng, 0), uq.Mean(), relative=0.05, max_n=50_000)
    assert (result.reached, result.reason, result.n) == (False, "max_n", 50_000)
    assert "absolute" in result.advice and "absolute" in str(result)
    either = uq.run_until(endless(rng, 0), uq.Mean(), relative=0.05, absolute=0.05)
    assert either.reached and either.interval.half_width <= 0.05


@pytest.mark.parametrize("data", [[], [1.0], [0.1] * 5000, np.arange(1e6, 1e6 + 5000)])
def test_a_source_that_runs_dry_without_an_ok(data):
    result = uq.run_until(iter(data), uq.Mean(), relative=0.5)
    assert (result.reached, result.reason, result.n) == (False, "exhausted", len(data))
    assert result.interval.status != "ok" and result.advice == result.interval.advice


def test_a_full_window_cannot_get_narrower(rng):
    result = uq.run_until(endless(rng), uq.Mean(window=1000), relative=0.01, max_n=5000)
    assert result.remaining == math.inf and "window is full" in result.advice


@pytest.mark.parametrize("wrap", [np.array, iter])
def test_a_bad_value_ends_the_run_at_its_own_place(wrap, rng):
    with pytest.raises(ValueError, match=r"position 5000 \(from 0\) is not"):
        uq.run_until(wrap([*rng.normal(size=5000), np.nan]), mean := uq.Mean(), relative=0.01)
    assert mean.n == 5000


def test_skipped_observations_spend_the_budget():
    result = uq.run_until(itertools.repeat(math.nan), uq.Mean(on_nonfinite="skip"), 0.1, max_n=500)
    assert (result.reason, result.n) == ("max_n", 500)


def test_a_budget_in_seconds(monkeypatch, rng):
    clock = [0.0]
    monkeypatch.setattr(stopping.time, "monotonic", lambda: clock[0])

    def slow():
        for x in endless(rng):
            clock[0] += 1
            yield x

    result = uq.run_until(slow(), uq.Mean(), relative=1e-6, max_seconds=99.5)
    assert (result.reached, result.reason, result.n) == (False, "max_seconds", 100)


def test_every_estimator_and_component_must_be_precise(rng):
    data = rng.normal(10, [0.1, 5], size=(200_000, 2))
    result = uq.run_until(data, [uq.Mean(), uq.Quantile(0.1)], relative=0.05)
    assert result.reached and len(result.interval) == 2 and result.intervals == result.interval
    assert all(np.all(ci.half_width <= 0.05 * ci.estimate) for ci in result.intervals)


def test_estimators_that_grow_at_different_rates(rng):
    rare, common = uq.Mean(), uq.Mean()
    rule = uq.StoppingRule([rare, common], relative=0.2, max_n=10**5, min_n=100)
    for index, x in enumerate(endless(rng)):
        (common if index % 10 else rare).update(x)
        if rule.done:
            break
    assert rule.reached and 400 <= rare.n < 1000


def test_a_time_average(rng):
    result = uq.run_until(zip(*queue_length(rng, 10**5, 0.5), strict=True), uq.TimeAverage(), 0.1)
    assert result.reached and result.interval.half_width <= 0.1 * result.interval.estimate


def test_a_slowly_switching_chain_is_not_stopped_in_its_first_state():
    chain = switching()
    results = [uq.run_until(chain.draw(rng, 20_000), uq.Mean(), 0.1) for rng in generators(100)]
    assert_rate_at_most([r.reached and chain.mean not in r.interval for r in results], 0.06)


def test_a_short_source_or_budget_gets_its_last_look(rng):
    assert uq.run_until(rng.normal(9, size=900), uq.Mean(), 0.1).reached
    assert uq.run_until(endless(rng, 9), uq.Mean(), 0.1, max_n=900).reached


def test_a_few_costly_observations(rng):
    assert 30 <= uq.run_until(endless(rng, 100), uq.Mean(), 0.05, min_ess=30, min_n=30).n < 100


def test_ctrl_c_loses_nothing_and_the_run_can_go_on(rng):
    data, mean = rng.exponential(size=50_000), uq.Mean()

    def interrupted():
        yield from data[:777]
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        uq.run_until(interrupted(), mean, relative=0.03)
    assert mean.n == 777
    assert uq.run_until(data[777:], mean, relative=0.03).reached
    assert mean.get() == pytest.approx(data[: mean.n].mean())


@pytest.mark.parametrize("make", [uq.Mean, lambda: uq.Quantile(0.9)])
def test_ctrl_c_at_any_call_inside_a_query_loses_nothing(make, rng):
    data = rng.exponential(size=1100).tolist()
    for step in range(0, 500, 7):
        estimator, calls = make(), itertools.count()
        estimator.update_many(data[:1015])
        estimator.interval(), estimator.update(data[1015]), estimator.interval()

        def interrupt(frame, event, arg, calls=calls, step=step):
            if "streamuq" in frame.f_code.co_filename and event == "call" and next(calls) == step:
                raise KeyboardInterrupt

        with pytest.raises(KeyboardInterrupt):
            for x in data[1016:]:
                estimator.update(x)
                try:
                    sys.setprofile(interrupt)
                    estimator.interval()
                finally:
                    sys.setprofile(None)
        whole = make()
        for upto in estimator.n, estimator.n + 1, len(data):
            for each in estimator, whole:
                each.update_many(data[each.n : upto])
            assert estimator.interval() == whole.interval()


def test_progress_bar(capsys, rng):
    assert uq.run_until(endless(rng), uq.Mean(), relative=0.05, progress=True).reached
    assert "100%" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "relative=, absolute= or both"),
        ({"relative": 5}, "write 0.05"),
        ({"absolute": -1}, "positive"),
        ({"relative": 0.1, "max_n": 0}, "at least 1"),
        ({"relative": 0.1, "max_seconds": 0}, "positive"),
        ({"relative": 0.1, "estimator": uq.Mean}, "such as Mean"),
        ({"relative": 0.1, "estimator": []}, "such as Mean"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        uq.StoppingRule(**{"estimator": uq.Mean()} | arguments)
