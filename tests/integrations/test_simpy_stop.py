import time

import pytest
import simpy

import streamuq as uq
from streamuq.integrations.simpy import observe, when_done
from tests.integrations.models import Shop, mm1
from tests.rates import assert_rate_at_least


def queue(**model):
    env = simpy.Environment()
    server = simpy.Resource(env)
    mm1(env, server, **model)
    return env, observe(server)


def ticking(env, act=lambda: None):
    def ticks():
        while True:
            yield env.timeout(1)
            act()

    env.process(ticks())


@pytest.mark.parametrize("watched", ["waits", "utilisation"])
def test_it_stops_where_asking_after_every_event_would(watched):
    (env, seen), (slow_env, slow_seen) = queue(load=0.4), queue(load=0.4)
    rule = uq.StoppingRule(getattr(seen, watched), relative=0.2)
    slow_rule = uq.StoppingRule(getattr(slow_seen, watched), relative=0.2)
    result = env.run(until=when_done(env, rule))
    while not slow_rule.done:
        slow_env.step()
    assert result.reached
    assert result is rule.result
    assert (env.now, result.to_dict()) == (slow_env.now, slow_rule.result.to_dict())


def test_the_interval_at_the_stop_covers_the_true_utilisation():
    covered = []
    for seed in range(40):
        env, seen = queue(seed=seed, load=0.3)
        rule = uq.StoppingRule(seen.utilisation, relative=0.15, method="auto", min_n=1000)
        result = env.run(until=when_done(env, rule))
        covered.append(result.reached and 0.3 in result.interval)
    assert_rate_at_least(covered, 0.95)


def test_the_model_runs_as_it_does_without_a_rule():
    bare, ruled = (Shop(simpy.PreemptiveResource, whole=True) for _ in "ab")
    rule = uq.StoppingRule(observe(ruled.resource).waits, relative=0.001, max_n=500)
    ruled.env.run(until=when_done(ruled.env, rule))
    assert 0 < ruled.env.now < 2000
    ruled.env.run(until=2000)
    bare.env.run(until=2000)
    assert ruled.visits == bare.visits


def test_a_model_that_ends_first_is_exhausted_at_its_own_last_event():
    (env, seen), (bare, _) = queue(customers=700), queue(customers=700)
    result = env.run(until=when_done(env, uq.StoppingRule(seen.waits, relative=0.001)))
    bare.run()
    assert (result.reason, result.n, env.now) == ("exhausted", 700, bare.now)


def test_an_empty_model_is_exhausted_at_once():
    env = simpy.Environment()
    result = env.run(until=when_done(env, uq.StoppingRule(uq.Mean(), relative=0.1)))
    assert (result.reason, result.n, env.now) == ("exhausted", 0, 0)


def test_a_rule_that_nobody_waits_for_is_not_finished_by_an_empty_schedule():
    env, seen = queue(customers=10)
    rule = uq.StoppingRule(seen.waits, relative=0.1)
    event = when_done(env, rule)
    env.run()
    assert not event.triggered
    assert not rule.done


@pytest.mark.parametrize("at_once", [1, 50])
def test_an_endless_model_stops_at_max_n(at_once):
    env, stuck = simpy.Environment(), uq.Mean()
    ticking(env, lambda: stuck.update_many([1.0] * at_once))
    result = env.run(until=when_done(env, uq.StoppingRule(stuck, relative=0.1, max_n=5000)))
    assert (result.reason, result.n, env.now) == ("max_n", 5000, 5000 / at_once)


def test_an_endless_model_without_data_stops_at_max_seconds(monkeypatch):
    env = simpy.Environment()
    monkeypatch.setattr(time, "monotonic", lambda: env.now)  # Each event takes a second.
    ticking(env)
    result = env.run(until=when_done(env, uq.StoppingRule(uq.Mean(), 0.1, max_seconds=300)))
    assert result.reason == "max_seconds"
    assert 300 <= env.now <= 320


def test_a_limit_on_model_time_and_then_carrying_on():
    env, seen = queue()
    rule = uq.StoppingRule(seen.waits, relative=0.001, max_n=400)
    event = when_done(env, rule)
    env.run(until=event | env.timeout(100))
    assert (env.now, rule.done) == (100, False)
    assert env.run(until=event).n == 400


def test_asking_again_and_again_piles_nothing_up():
    env, seen = queue()
    rule = uq.StoppingRule(seen.waits, relative=0.001, max_n=800)
    while not rule.done:
        env.run(until=when_done(env, rule) | env.timeout(1))
    assert env.now > 1000  # More calls than nested wrappers could survive.
    assert rule.result.n == 800


def test_the_model_may_call_off_the_run_through_the_event():
    env, seen = queue()
    rule = uq.StoppingRule(seen.waits, relative=0.001, max_n=200)
    event = when_done(env, rule)
    env.timeout(50).callbacks.append(lambda _: event.succeed("called off"))
    assert (env.run(until=event), env.now) == ("called off", 50)
    event = when_done(env, rule)
    assert not event.triggered
    event.succeed("called off again")
    env.run(until=1000)
    assert seen.waits.n > 200
    assert event.value == "called off again"


def test_a_rule_that_is_already_done_takes_no_time():
    env, seen = queue()
    rule = uq.StoppingRule(seen.waits, relative=0.001, max_n=100)
    first, now = env.run(until=when_done(env, rule)), env.now
    assert env.run(until=when_done(env, rule)) is first
    assert env.now == now


@pytest.mark.parametrize("order", [(900, 1500), (1500, 900)])
def test_a_process_may_wait_for_one_rule_while_the_run_waits_for_another(order):
    env, seen = queue()
    events = {n: when_done(env, uq.StoppingRule(seen.waits, 0.001, max_n=n)) for n in order}

    def waiter():
        return (yield events[900]).n

    process = env.process(waiter())
    assert env.run(until=events[1500]).n == 1500
    assert process.value == 900


def test_a_tracer_on_step_sees_every_event_and_stays():
    env, mean, times = simpy.Environment(), uq.Mean(), []
    ticking(env, lambda: mean.update(1.0))
    event, step = when_done(env, uq.StoppingRule(mean, 0.1, max_n=500)), env.step
    env.step = lambda: (step(), times.append(env.now))
    env.run(until=event)
    env.run(until=510.5)
    assert sorted(set(times)) == list(range(511))


def test_the_models_exception_reaches_the_caller():
    env = simpy.Environment()
    ticking(env, lambda: 1 / (env.now - 500))
    with pytest.raises(ZeroDivisionError):
        env.run(until=when_done(env, uq.StoppingRule(uq.Mean(), relative=0.1)))


def test_refusals():
    with pytest.raises(TypeError, match="rule must be a StoppingRule"):
        when_done(simpy.Environment(), uq.Mean())
    with pytest.raises(TypeError, match="env must be"):
        when_done(None, uq.StoppingRule(uq.Mean(), relative=0.1))
