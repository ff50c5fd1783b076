"""Warm-up, windows, other statistics and detectors in ``observe``; and its result as a summary."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import simpy
from hypothesis import given, settings
from hypothesis import strategies as st

import streamuq as uq
from streamuq.integrations.simpy import observe, when_done
from tests.integrations.models import Shop, close, mm1


def queue(seed=0, load=0.5, **options):
    server = simpy.Resource(env := simpy.Environment())
    mm1(env, server, seed, load=load)
    return env, server, observe(server, **options)


@settings(max_examples=30)
@given(st.integers(0, 1000), st.booleans(), st.integers(1, 40), st.booleans())
def test_a_warm_up_counts_from_attaching(seed, whole, warmup, in_estimators):
    shop, start = Shop(simpy.PriorityResource, seed, whole=whole), 7.5
    shop.env.run(until=start)
    own, shared = ({"warmup_time": warmup}, {})[:: 1 if in_estimators else -1]
    sinks = {"waits": uq.Functional(np.sort, **own), "queue_length": uq.TimeAverage(**own)}
    seen = observe(shop.resource, **sinks, utilisation=uq.TimeAverage(**own), **shared)
    shop.env.run(until=(opens := start + warmup) - 0.25)
    assert seen.waits.n == 0 and seen.queue_length.get() is None
    for end in (0.25, 60):
        shop.env.run(until=opens + end)
        assert seen.queue_length.get() == close(shop.queue_length(opens))
        assert seen.utilisation.get() == close(shop.utilisation(opens))
    served = [v for v in shop.visits if v.asked >= start and opens <= v.granted < np.inf]
    assert seen.waits.get().tolist() == sorted(v.granted - v.asked for v in served)


def test_a_window_of_time_follows_the_models_clock():
    shop = Shop(simpy.Resource)
    waits, busy = uq.Mean(window_time=50), uq.TimeAverage(window=50)
    observe(shop.resource, waits=waits, utilisation=busy)
    for now in range(100, 400, 37):
        shop.env.run(until=now)
        served = [v for v in shop.visits if now - 50 < v.granted < np.inf]
        assert waits.n == len(served)
        assert waits.get() == close(np.mean([v.granted - v.asked for v in served]))
        assert busy.get() == close(shop.utilisation(now - 50))


def test_time_weighted_statistics_are_as_if_fed_by_update():
    kinds = [uq.Probability(above=2), uq.Quantile(0.9), uq.Variance(), uq.Mean()]
    quick = [uq.TimeWeighted(kind) for kind in kinds]

    class Logged(uq.TimeAverage):
        def update(self, level, t=None):
            log.append((level, t))

    log = []
    env, _, _ = queue(queue_length=[*quick, Logged()])
    env.run(until=10_000)  # More than a buffer's worth.
    assert len(quick[0].stream.buffer) < len(log)
    for kind, observed in zip(kinds, quick, strict=True):
        slow = uq.TimeWeighted(kind)
        slow.update_many(log)
        slow.advance(10_000)
        assert observed.interval(method="auto") == slow.interval(method="auto")
    assert quick[0].get() == pytest.approx(0.5**4, rel=0.4)


def test_a_change_detector_alarms_in_model_time():
    watch = uq.ChangeDetector()
    off = dict.fromkeys(["reneged", "queue_length", "utilisation"], False)
    env, server, seen = queue(waits=watch, **off)
    env.run(until=20_000)
    assert watch.ready and not watch.alarm
    mm1(env, server, seed=1, load=0.6)
    env.run(until=22_000)
    assert 20_000 < watch.alarm.time < 22_000
    assert str(seen) == f"waits: {watch}" and len(seen) == 0


def test_the_observer_prints_pools_saves_and_pickles_without_the_model(tmp_path):
    waits = [uq.Monitor(uq.Mean(), (0, 5)), uq.Quantile(0.9), uq.Quantile(0.9)]
    env, _, seen = queue(waits=waits, warmup_time=10)
    env.run(until=3000)
    assert len(seen) == 6 and seen["waits"] is waits[0].estimator
    assert all(name in str(seen) for name in [*seen, "no alarm"])
    assert seen.intervals()["reneged"].high > 0 == seen.reneged.get()
    pickled = pickle.dumps(seen)
    assert b"simpy.core" not in pickled
    seen.save(tmp_path / "seen")
    twin = pickle.loads(pickled)
    assert twin.intervals() == uq.load(tmp_path / "seen").intervals() == seen.intervals()
    assert twin.waits[1] is twin["waits quantile_0.9"]
    assert uq.pool([seen, twin])["utilisation"].get() == close(seen.utilisation.get())


def test_a_rule_on_the_observer_does_not_wait_for_reneging(tmp_path):
    env, _, seen = queue(load=0.3)
    rule = uq.StoppingRule(seen, relative=0.4, max_n=50_000)
    result = env.run(until=when_done(env, rule))
    assert result.reached and [*result.interval] == [*seen]
    rule.save(tmp_path / "rule")
    assert uq.load(tmp_path / "rule").result == result


def replication(rng):
    env, _, seen = queue(int(rng.integers(2**63)), load=0.3, warmup_time=50)
    env.run(until=5000)
    return seen


def test_replicate_takes_the_observer_from_other_processes():
    result = uq.replicate(replication, relative=0.3, workers=2, max_runs=30)
    assert result.reached and result.interval["utilisation"].estimate == pytest.approx(
        0.3, abs=0.03
    )
    with ThreadPoolExecutor(1) as thread:
        assert uq.replicate(replication, relative=0.3, executor=thread, workers=1) == result
