"""Choosing the best system, and ``replicate`` on models that give results and not observations."""

import functools
import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import streamuq as uq
from benchmarks.decisions import Inline
from streamuq._decisions.screening import Race
from tests.rates import assert_rate_at_least, generators

select = functools.partial(uq.select_best, executor=Inline(), workers=1)
replicate = functools.partial(uq.replicate, executor=Inline(), workers=1)


def day(rng):
    return {"wait": rng.gamma(40), "cost": rng.normal(10, 1.4), "served": int(rng.poisson(60))}


def fed(estimator, xs, t=None):
    estimator.update_many(xs, t)
    return estimator


def test_a_number_from_each_run_is_an_independent_observation():
    result = replicate(lambda rng: rng.normal(10, 1.4), relative=0.05, max_runs=12)
    values = [rng.normal(10, 1.4) for rng in generators(12)]
    wanted = stats.ttest_1samp(values, 0).confidence_interval()
    assert tuple(result.interval) == pytest.approx(tuple(wanted), rel=1e-3)
    median = replicate(lambda rng: np.float32(rng.random()), uq.Quantile(0.5), absolute=0.1)
    assert median.reached and median.n == median.runs == median.interval.n < 300


def test_three_metrics_take_tens_of_runs():
    results = [replicate(day, relative=0.05, seed=seed) for seed in range(12)]
    assert all(result.reached for result in results)
    assert 38 < np.mean([result.runs for result in results]) < 60  # The ideal is 38.
    assert_rate_at_least([40 in result.interval["wait"] for result in results], 0.95)


def test_each_metric_may_have_its_own_statistic_and_tolerance():
    wanted = uq.Summary({"wait": uq.Quantile(0.5), "cost": uq.Mean(), "served": uq.Mean()})
    result = replicate(day, wanted, {"cost": 0.05}, {"wait": 0.01}, max_runs=50)
    waits = sorted(day(rng)["wait"] for rng in generators(50))
    assert result.waiting_for == "wait" and result.interval["wait"].estimate == waits[24]
    assert wanted.position() == 0
    assert replicate(day, relative={"cost": 0.05}, max_seconds=1e-9).reason == "max_seconds"


def rows(rng):
    return [{"wait": x, "cost": 2 * x} for x in rng.exponential(size=500).tolist()]


def own(rng):
    summary = uq.Summary({"wait": uq.Mean(), "cost": uq.Mean()})
    summary.update_many(rows(rng))
    return summary


def test_named_observations_and_a_models_own_estimators_are_pooled_alike():
    models = [
        own,
        lambda rng: dict(own(rng)),
        lambda rng: iter(rows(rng)),
        lambda rng: pd.DataFrame(rows(rng)),
        lambda rng: pd.DataFrame(rows(rng)).to_dict("list"),
    ]
    first, *others = (replicate(model, relative=0.03) for model in models)
    assert first.reached and first.n == 500 * first.runs and others == [first] * 4
    pooled = uq.pool([own(rng) for rng in generators(first.runs)])
    assert first.interval["cost"].estimate == pooled["cost"].get()
    assert replicate(lambda rng: own(rng)["wait"], relative=0.03).interval == first.interval["wait"]


def test_own_estimates_may_be_independent_observations():
    result = replicate(own, uq.Mean(independent=True), relative=0.03)
    assert result.reached and result.interval["wait"].n == result.runs


def test_nested_metrics_keep_what_is_incidental():
    def model(rng):
        desk = uq.Summary({"waits": own(rng)["wait"], "reneged": fed(uq.Mean(), [0] * 50)})
        desk.incidental = ("reneged",)
        return {"desk": desk, "cost": rng.normal(10)}

    result = replicate(model, relative=0.05, max_runs=100)
    assert result.reached and list(result.interval) == ["desk waits", "desk reneged", "cost"]


@pytest.mark.parametrize(
    ("model", "estimator", "why"),
    [
        (lambda rng: None, None, "returns None"),
        (lambda rng: {"a": np.nan}, None, "'a'.*not finite"),
        (lambda rng: {str(rng.integers(9)): 1.0}, None, "but run 0 gave"),
        (lambda rng: 1.0 if rng.random() < 0.5 else [1.0], None, "in some runs"),
        (day, {"wait": uq.Mean()}, "'cost'"),
        (day, uq.Mean(warmup=5), "nothing to apply to"),
        (own, uq.Quantile(0.9), "brings its own"),
    ],
)
def test_results_that_make_no_sense(model, estimator, why):
    with pytest.raises((TypeError, ValueError), match=why):
        replicate(model, estimator, relative=0.01)


def normal(index, mean, spread, rng):
    """Each index has noise of its own, so that common random numbers do not help."""
    return mean + spread * rng.standard_normal(10)[index]


def normals(means, spread):
    return {i: functools.partial(normal, i, mean, spread) for i, mean in enumerate(means)}


HARD = {  # A run of each system. The last is the best, by 1.
    "normal": lambda rng: rng.normal([1, 1, 0], 2),
    "skewed": lambda rng: [4 * rng.exponential() - 3, 0.0],
    "rare": lambda rng: 25.0 * (rng.random() < np.array([0.07, 0.03])),
}


@pytest.mark.parametrize("case", HARD)
def test_the_best_is_chosen_when_every_rival_is_worse_by_the_indifference(case):
    def right(rng):  # Without an executor, whose cost would be most of the test's.
        race = Race(names := range(len(HARD[case](rng))), uq.Mean(), 1.0, 0.95)
        while len(race.left) > 1:
            race.add(dict(zip(map(str, names), map(float, HARD[case](rng)), strict=True)))
            race.screen()
        return names[-1] in race.left

    assert_rate_at_least([right(rng) for rng in generators(70)], 0.95)


def test_losers_are_dropped_early():
    found = [select(normals(range(10), 4), indifference=1, seed=seed) for seed in range(2)]
    # Equal allocation needs 2 (2.42 * 4)**2 runs of each, even if the variance is known.
    assert np.mean([each.n for each in found]) < 0.5 * 10 * 2 * (2.42 * 4) ** 2
    assert all(each.runs[9] < each.runs[each.best] for each in found)


def test_the_bias_of_short_runs_does_not_decide():
    """The 0.95-quantiles are 3.0 and 2.6; the largest of five values averages 2.3 and 2.6."""
    systems = {
        "wild": lambda rng: rng.exponential(size=5),
        "tame": lambda rng: rng.uniform(2.55, 2.6, 5),
    }
    found = [select(systems, uq.Quantile(0.95), 0.4, seed=seed) for seed in range(3)]
    assert_rate_at_least([each.best == "tame" for each in found], 0.95)


def test_the_result_is_the_same_on_any_executor():
    systems = normals([0, 0.5, 2], 2)
    result = uq.select_best(systems, uq.Mean(), indifference=1, best="max", workers=1)
    with ThreadPoolExecutor(3) as threads:
        assert result == uq.select_best(systems, None, 1, "max", executor=threads, workers=5)
    assert (result.best, result.contenders) == (2, (2,)) and "chosen" in repr(result)
    assert json.loads(json.dumps(result.to_dict()))["n"] == sum(result.runs.values())


@pytest.mark.parametrize("make", [uq.Mean, lambda: uq.Quantile(0.7)])
def test_a_metric_of_the_models_own_decides(make):
    def model(shift, rng):
        t = rng.exponential(size=50).cumsum() * rng.uniform(1, 5)
        return {"cost": -shift, "queue": fed(uq.TimeWeighted(make()), rng.random(50) + shift, t)}

    systems = {shift: functools.partial(model, shift) for shift in (1, 0)}
    result = select(systems, indifference=0.2, metric="queue")
    pooled = uq.pool([model(0, rng)["queue"] for rng in generators(result.runs[0])])
    assert result.best == 0 and result.estimates[0] == pytest.approx(pooled.get())
    for metric in None, "wait":
        with pytest.raises(ValueError, match=r"\['cost', 'queue'\]"):
            select(systems, indifference=0.2, metric=metric)


def test_equal_systems_end_too():
    for model in (lambda rng: 1.0), (lambda rng: rng.normal()):
        result = select({"a": model, "b": model}, indifference=1)
        assert result.reached and result.best == "a" and result.runs["a"] < 400


@pytest.mark.parametrize(
    ("budget", "runs"), [({"max_runs": 12}, 12), ({"max_n": 5}, 3), ({"max_seconds": 1e-9}, 0)]
)
def test_budgets(budget, runs):
    result = select(normals([0, 0], 1), indifference=1e-6, **budget)
    assert not result.reached and [result.reason] == list(budget) and result.runs[1] == runs
    assert (result.best is None) == (runs == 0) and len(result.contenders) == 2


def test_bad_selections():
    with pytest.raises(TypeError, match="indifference="):
        select(normals([0, 1], 1))
    with pytest.raises(ValueError, match="vector"):
        select(dict.fromkeys("ab", lambda rng: rng.random((5, 2))), uq.Mean(), 1)
    with pytest.raises(ValueError, match="same thing"):
        select({"a": lambda rng: uq.Mean(), "b": lambda rng: uq.Variance()}, indifference=1)


def test_on_dask_with_a_progress_bar(capsys):
    from distributed import Client, LocalCluster

    systems = {
        name: functools.partial(lambda mean, rng: rng.normal(mean, size=200), at)
        for at, name in enumerate("abc")
    }
    local = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, silence_logs=50, **local) as cluster, Client(cluster) as client:
        found = uq.select_best(systems, uq.Mean(), indifference=0.1, executor=client, progress=True)
    assert found == select(systems, uq.Mean(), indifference=0.1) and found.best == "a"
    assert "100%" in capsys.readouterr().err


def test_ctrl_c_ends_a_selection_and_its_runs():
    calls = []

    def system(rng):
        calls.append(1)
        if len(calls) == 7:
            raise KeyboardInterrupt
        return rng.normal()

    with ThreadPoolExecutor(1) as executor, pytest.raises(KeyboardInterrupt):
        uq.select_best({"a": system, "b": system}, uq.Mean(), 0.01, executor=executor, workers=1)
    assert len(calls) < 15
