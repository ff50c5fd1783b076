"""Models that change their resources as they run, and stores that are pools."""

import gc
import types

import pytest
import simpy

import streamuq as uq
from streamuq.integrations.simpy import observe, when_done
from tests.integrations.models import Shop, close, hold, recorder, reneged, schedule


class Staffed(simpy.Resource):
    def __init__(self, env):
        super().__init__(env)
        self.roster = types.SimpleNamespace(staff=1)

    @property
    def capacity(self):
        return self.roster.staff


def plain(env):
    resource = simpy.Resource(env)
    return resource, lambda staff: setattr(resource, "_capacity", staff)


def computed(env):
    resource = Staffed(env)
    return resource, lambda staff: setattr(resource.roster, "staff", staff)


def test_an_overridden_capacity():
    desk, staff = computed(env := simpy.Environment())
    staff(4)
    seen = observe(desk)
    for _ in range(3):
        hold(env, desk, 0, 10)
    env.run()
    assert seen.utilisation.get() == 0.75


@pytest.mark.parametrize("from_outside", [False, True])
@pytest.mark.parametrize("make", [plain, computed])
@pytest.mark.parametrize(
    ("staff", "leaves", "expected"), [(4, 100, 0.325), (0, 30, 0.3), (float("inf"), 100, 0.1)]
)
def test_a_capacity_that_changes(make, staff, leaves, expected, from_outside):
    desk, change = make(env := simpy.Environment())
    seen = observe(desk)
    hold(env, desk, 0, leaves)
    if from_outside:
        env.run(until=10)
        change(staff)
    else:
        env.timeout(10).callbacks.append(lambda _: change(staff))
    env.run(until=when_done(env, uq.StoppingRule(seen.waits, 0.1)) | env.timeout(100 - env.now))
    assert seen.utilisation.get() == close(expected)


def newest_first(resource):
    resource.put_queue = sorted(resource.put_queue, key=lambda request: -request.serial)


class Numbered(simpy.Resource):
    """After each request, the model swaps the queue for a sorted copy."""

    serial = 0

    def request(self):
        request = simpy.resources.resource.Request(self)
        request.serial = self.serial = self.serial + 1
        newest_first(self)
        return request


class Reversing(simpy.Resource):
    """It swaps its queue in the middle of a request."""

    def _trigger_put(self, event):
        self.put_queue = self.put_queue[::-1]
        super()._trigger_put(event)


@pytest.mark.parametrize("kind", [Numbered, Reversing])
def test_a_queue_that_is_rebound(kind):
    bare, shop = Shop(kind), Shop(kind)
    seen = observe(shop.resource, waits=recorder())
    assert schedule(bare.env, 5000) == schedule(shop.env, 5000)
    shop.env.run(until=shop.env.now + 1e-9)
    assert seen.waits.get().tolist() == shop.waits()
    assert seen.reneged.get() == close(reneged(shop.visits))
    assert seen.queue_length.get() == close(shop.queue_length())
    assert seen.utilisation.get() == close(shop.utilisation())
    assert isinstance(shop.resource, kind) and type(shop.resource).__name__ == kind.__name__


@pytest.mark.parametrize(("capacity", "pool"), [(10, True), (float("inf"), 10)])
def test_a_store_or_a_container_as_a_pool_of_machines(capacity, pool):
    env = simpy.Environment()
    machines, tools = simpy.Store(env, capacity), simpy.Container(env, capacity, init=10)
    seen = [observe(each, pool=pool) for each in (machines, tools)]
    machines.items = list(range(10))
    machines.get(), tools.get(1)
    env.run(until=50)
    assert [each.utilisation.get() for each in seen] == close([0.1, 0.1])


def test_those_still_waiting_when_a_model_is_collected_do_not_renege():
    def run():
        desk = simpy.Resource(env := simpy.Environment())
        seen = observe(desk, queue_length=False, utilisation=False)
        for _ in range(3):
            hold(env, desk, 0, 10)
        env.run(until=5)
        return seen

    seen = run()
    gc.collect()
    assert (seen.reneged.n, seen.reneged.get()) == (1, 0)
