import copy
import math
import pickle
import sys
import threading
from fractions import Fraction

import numpy as np
import pytest
import simpy
from hypothesis import given
from hypothesis import strategies as st

import streamuq as uq
from streamuq.integrations.simpy import observe
from tests.integrations.models import Depot, Shop, close, hold, mm1, recorder, reneged, schedule

RESOURCES = [simpy.Resource, simpy.PriorityResource, simpy.PreemptiveResource]
STORES = [simpy.Store, simpy.FilterStore, simpy.PriorityStore]


@pytest.fixture
def env():
    return simpy.Environment()


@pytest.fixture
def desk(env):
    """Busy from 0 to 8, with one customer waiting from 1 to 4."""
    resource = simpy.Resource(env)
    hold(env, resource, 0, 4)
    hold(env, resource, 1, 4)
    return resource


@pytest.mark.parametrize("whole", [False, True])
@pytest.mark.parametrize("kind", RESOURCES)
def test_a_resource_agrees_with_the_models_own_log(kind, whole):
    shop = Shop(kind, whole=whole)
    seen = observe(shop.resource, waits=recorder())
    shop.env.run(until=6000.5)  # Long enough for the time averages to fold their events.
    assert any(visit.gave_up < math.inf for visit in shop.visits)
    assert any(visit.preempted for visit in shop.visits) == (kind is simpy.PreemptiveResource)
    assert seen.waits.get().tolist() == shop.waits()
    assert seen.reneged.get() == close(reneged(shop.visits))
    assert seen.queue_length.get() == close(shop.queue_length())
    assert seen.utilisation.get() == close(shop.utilisation())


@given(
    st.sampled_from(RESOURCES),
    st.integers(0, 1000),
    st.integers(1, 3),
    st.booleans(),
    st.integers(0, 40),
)
def test_attaching_in_mid_run_counts_from_then_on(kind, seed, capacity, whole, start):
    shop, start = Shop(kind, seed, capacity, whole), start + 0.5
    shop.env.run(until=start)
    seen = observe(shop.resource, waits=recorder())
    for end in (0.25, 7, 150):
        shop.env.run(until=start + end)
        assert seen.queue_length.get() == close(shop.queue_length(start))
        assert seen.utilisation.get() == close(shop.utilisation(start))
    assert seen.waits.get().tolist() == shop.waits(start)


@pytest.mark.parametrize("waiting", ["gets", "puts", "items"])
@pytest.mark.parametrize("kind", STORES)
def test_a_store_agrees_with_the_models_own_log(kind, waiting):
    depot = Depot(kind)
    seen = observe(depot.resource, waits=recorder(), waiting=waiting)
    depot.env.run(until=500)
    assert all(any(v.gave_up < math.inf for v in depot.log[side]) for side in ("puts", "gets"))
    assert seen.waits.get().tolist() == depot.waits(waiting)
    assert waiting == "items" or seen.reneged.get() == close(reneged(depot.log[waiting]))
    assert seen.queue_length.get() == close(depot.length(waiting))
    assert seen.utilisation.get() == close(depot.length("items") / 3)


@pytest.mark.parametrize("kind", RESOURCES + STORES)
def test_the_model_runs_exactly_as_it_does_unobserved(kind):
    bare, watched = (Shop(kind, whole=True) if kind in RESOURCES else Depot(kind) for _ in "ab")
    assert schedule(bare.env, 200) == schedule(watched.env, 200)
    seen = observe(watched.resource)
    for _ in range(5):
        assert schedule(bare.env, 1000) == schedule(watched.env, 1000)
        assert seen.queue_length.interval().estimate > 0
    record = "visits" if kind in RESOURCES else "log"
    assert getattr(bare, record) == getattr(watched, record)
    assert bare.rng.getstate() == watched.rng.getstate()


def test_items_that_are_one_object_unhashable_or_there_from_the_start(env):
    store, job = simpy.Store(env), {"unhashable": True}
    store.items.append(job)
    seen = observe(store, waits=recorder(), waiting="items")
    for time, act in enumerate([lambda: store.put(job)] * 2 + [store.get] * 3, 1):
        env.run(until=time * time)
        act()
    assert seen.waits.get().tolist() == [16 - 1, 25 - 4]
    assert seen.queue_length.get() == close((9 + 15 + 21) / 25)
    assert seen.utilisation is None


def test_a_container(env):
    tank = simpy.Container(env, capacity=10, init=2)
    seen = observe(tank)
    tank.get(5)
    env.run(until=3)
    tank.put(8)
    env.run(until=10)
    assert seen.waits.get() == 3
    assert seen.queue_length.get() == close(0.3)
    assert seen.utilisation.get() == close((3 * 0.2 + 7 * 0.5) / 10)


@pytest.mark.parametrize(
    "read",
    [
        lambda average, path: average.get(),
        lambda average, path: average.interval().estimate,
        lambda average, path: average.anytime_interval().estimate,
        lambda average, path: uq.pool([average]).get(),
        lambda average, path: uq.StoppingRule(average, relative=0.1).interval.estimate,
        lambda average, path: copy.deepcopy(average).get(),
        lambda average, path: pickle.loads(pickle.dumps(average)).get(),
        lambda average, path: average.save(path) or uq.load(path).get(),
    ],
)
def test_every_way_of_reading_a_time_average_reaches_the_present(env, desk, read, tmp_path):
    average = uq.TimeAverage()
    observe(desk, utilisation=average)
    env.run(until=32)
    assert read(average, tmp_path / "saved") == close(0.25)


def test_a_process_reads_the_present_too(env, desk):
    seen, readings = observe(desk), []

    def reader():
        for _ in range(3):
            yield env.timeout(2)
            readings.append(seen.queue_length.get())

    env.run(until=env.process(reader()))
    assert readings == close([1 / 2, 3 / 4, 3 / 6])


def test_a_copy_stays_where_it_was_made(env, desk):
    seen = observe(desk)
    env.run(until=16)
    kept = copy.deepcopy(seen)
    env.run(until=32)
    assert (kept.utilisation.get(), seen.utilisation.get()) == close((0.5, 0.25))


def test_a_second_thread_may_read_while_the_model_runs():
    shop, finished, readings = Shop(simpy.PreemptiveResource), threading.Event(), []
    seen = observe(shop.resource)
    shop.env.run(until=1)

    def read():
        while not finished.is_set():
            readings.append(seen.utilisation.get())
        readings.append(None)  # It ended without an exception.

    reader, pace = threading.Thread(target=read), sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    reader.start()
    try:
        while len(readings) < 100 and reader.is_alive():
            shop.env.run(until=shop.env.now + 50)
    finally:
        finished.set()
        reader.join()
        sys.setswitchinterval(pace)
    assert readings.pop() is None
    assert all(0 <= reading <= 1 + 1e-12 for reading in readings)
    assert seen.utilisation.get() == close(shop.utilisation())


def test_estimators_can_be_chosen_or_turned_off(env, desk):
    mean, longest = uq.Mean(), uq.Quantile(0.9)
    seen = observe(desk, waits=[mean, longest], queue_length=False, utilisation=None)
    env.run()
    assert (seen.waits, seen.queue_length, seen.utilisation) == ((mean, longest), None, None)
    assert (mean.get(), longest.get()) == (1.5, 3)


def test_two_observers_of_one_resource_and_one_estimator_of_two(env, desk):
    other, both = simpy.Resource(env), uq.Mean()
    hold(env, other, 0, 1)
    first, second = observe(desk, waits=both), observe(desk, waits=False)
    observe(other, waits=both)
    env.run()
    assert (both.n, both.get()) == (3, 1)
    assert first.queue_length.get() == second.queue_length.get() == close(3 / 8)


def test_monitors_alarm_in_model_time_when_the_queue_overloads(env):
    server = simpy.Resource(env)
    waits = uq.Monitor(uq.Mean(window=3000), target=(0, 1), level=0.99)
    busy = uq.Monitor(uq.TimeAverage(window=10_000), target=(0, 0.5), level=0.99)
    observe(server, waits=waits, utilisation=busy, queue_length=False)
    mm1(env, server, load=0.3)
    env.run(until=30_000)
    assert (waits.alarm, busy.alarm) == (None, None)
    mm1(env, server, seed=1, load=0.8)
    env.run(until=40_000)
    for monitor in (waits, busy):
        assert monitor.alarm.direction == "above"
        assert 30_000 < monitor.alarm.time < 40_000


@pytest.mark.parametrize("number", [int, np.float32, Fraction])
def test_the_clock_may_be_any_kind_of_number(number):
    env = simpy.Environment(initial_time=number(-5))
    desk = simpy.Resource(env)
    hold(env, desk, number(0), number(4))
    hold(env, desk, number(1), number(4))
    seen = observe(desk)
    env.run()
    assert (seen.waits.get(), seen.queue_length.get()) == close((1.5, 3 / 8))


def test_a_reference_to_the_queue_from_before_stays_live(env, desk):
    line = desk.queue
    observe(desk)
    env.run(until=2)
    assert len(line) == 1
    assert desk.queue is desk.put_queue
    queue = desk.queue
    assert queue == line == list(queue) == queue[:] == queue.copy() == copy.copy(queue)
    assert queue + line == line + queue == line * 2
    assert line[0] in queue
    assert repr(queue) == repr(line)


@pytest.mark.parametrize(
    "drop",
    [
        lambda queue: queue.remove(queue[0]),
        lambda queue: queue.pop(),
        lambda queue: queue.clear(),
        lambda queue: queue.__delitem__(0),
        lambda queue: queue.__setitem__(slice(None), []),
    ],
)
def test_a_model_may_take_requests_out_of_the_queue_itself(env, drop):
    desk = simpy.Resource(env)
    seen = observe(desk)
    desk.request()
    env.run(until=1)
    desk.request()
    env.run(until=2)
    drop(desk.queue)
    env.run(until=10)
    assert (seen.waits.n, seen.queue_length.get()) == (1, close(0.1))
    desk.request()
    assert (seen.reneged.n, seen.reneged.get()) == (2, 0.5)


def test_a_model_may_reorder_the_queue(env, desk):
    hold(env, desk, 2, 1)
    seen = observe(desk, waits=recorder())
    env.run(until=3)
    desk.queue.insert(0, desk.queue.pop())
    env.run()
    assert seen.waits.get().tolist() == [0, 4 - 2, 5 - 1]
    assert (seen.queue_length.get(), seen.reneged.get()) == (close(6 / 9), 0)


def test_a_sorted_queue_keeps_its_limit(env):
    desk = simpy.PriorityResource(env)
    seen = observe(desk)
    desk.queue.maxlen = 1
    desk.request(), desk.request()
    with pytest.raises(RuntimeError, match="full"):
        desk.request()
    env.run(until=1)
    assert (desk.queue.maxlen, seen.queue_length.get()) == (1, 1)


def started(time):
    average = uq.TimeAverage()
    average.update(0, t=time)
    return average


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"waits": uq.Mean}, TypeError, "waits must be an estimator"),
        ({"waits": uq.TimeAverage()}, TypeError, "waits must be an estimator of numbers"),
        ({"waits": [uq.Mean(), uq.Ratio()]}, TypeError, "not <Ratio"),
        ({"waits": [uq.Mean()] * 2}, ValueError, "given twice"),
        ({"utilisation": uq.Mean()}, TypeError, "utilisation must be a TimeAverage"),
        ({"utilisation": uq.Monitor(uq.Mean(), 1)}, TypeError, "must be a TimeAverage"),
        ({"utilisation": started(7)}, ValueError, "initial_time=7"),
        ({"utilisation": uq.ChangeDetector()}, TypeError, "how long a level holds"),
        ({"pool": True}, ValueError, "stores and containers"),
        ({"warmup_time": -1}, ValueError, "warmup_time must be"),
        ({"waiting": "items"}, ValueError, "one queue"),
    ],
)
def test_a_refused_call_attaches_nothing(desk, options, error, message):
    length, queue = uq.TimeAverage(), desk.queue
    with pytest.raises(error, match=message):
        observe(desk, queue_length=length, **options)
    assert desk.queue is queue
    assert length.n == 0


def test_other_refusals(env, desk):
    with pytest.raises(TypeError, match="must be a SimPy Resource"):
        observe(env)
    with pytest.raises(ValueError, match="capacity is infinite"):
        observe(simpy.Store(env), utilisation=uq.TimeAverage())
    with pytest.raises(ValueError, match="'gets' or 'puts', not 'items'"):
        observe(simpy.Container(env), waiting="items")
    with pytest.raises(ValueError, match="pool=10"):
        observe(simpy.Store(env), pool=True)
    with pytest.raises(ValueError, match="do not renege"):
        observe(simpy.Store(env), waiting="items", reneged=uq.Mean())
    with pytest.raises(ValueError, match="another model's clock"):
        recent = observe(desk, waits=uq.Mean(window_time=5)).waits
        observe(simpy.Resource(simpy.Environment()), waits=recent)
    with pytest.raises(ValueError, match="already follows"):
        observe(simpy.Resource(env), utilisation=observe(desk).utilisation)


def test_a_long_run_that_nobody_asks_about_is_not_held_in_full(env):
    desk = simpy.Resource(env)
    seen = observe(desk)
    for _ in range(9000):
        desk.release(desk.request())
    assert max(len(each.stream.buffer) for each in seen.values()) < 9000 == seen.waits.n


def test_what_happens_at_the_end_of_time_is_not_counted(env):
    desk = simpy.Resource(env)
    seen, first = observe(desk), desk.request()
    desk.request()
    env.timeout(math.inf).callbacks.append(lambda _: (desk.release(first), desk.request()))
    env.run(until=5)
    before = [each.get() for each in seen.values()]
    env.run()
    assert env.now == math.inf and [each.get() for each in seen.values()] == before
