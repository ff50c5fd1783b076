"""SimPy models that keep their own log, with no help from the observer."""

import math
import random
from dataclasses import dataclass

import numpy as np
import pytest
import simpy

import streamuq as uq


@dataclass
class Visit:
    """When a request was made, granted, gave up and ended; infinite until then."""

    asked: float
    granted: float = math.inf
    gave_up: float = math.inf
    ended: float = math.inf
    preempted: bool = False


class Shop:
    """Customers with priorities who renege and are preempted. ``whole`` times make many ties."""

    def __init__(self, kind, seed=0, capacity=2, whole=False):
        self.env, self.rng, self.whole = simpy.Environment(), random.Random(seed), whole
        self.resource, self.visits = kind(self.env, capacity), []
        self.env.process(self.arrivals(3 / capacity))

    def delay(self, mean):
        time = self.rng.expovariate(1 / mean)
        return self.env.timeout(round(time) if self.whole else time)

    def arrivals(self, gap):
        while True:
            yield self.delay(gap)
            self.env.process(self.customer())

    def customer(self):
        visit = Visit(self.env.now)
        self.visits.append(visit)
        ranked = isinstance(self.resource, simpy.PriorityResource)
        options = (self.rng.randrange(3), self.rng.random() < 0.7) if ranked else ()
        with self.resource.request(*options) as turn:
            try:
                yield turn | self.delay(5)
                if not turn.triggered:
                    visit.gave_up = self.env.now
                    return
                visit.granted = self.env.now
                yield self.delay(3)
            except simpy.Interrupt:  # Possibly in the very instant of being granted.
                visit.granted, visit.preempted = min(visit.granted, self.env.now), True
            visit.ended = self.env.now

    def average(self, spans, start):
        now = self.env.now
        return sum(max(min(end, now) - max(begin, start), 0) for begin, end in spans) / (
            now - start
        )

    def queue_length(self, start=0):
        return self.average([(v.asked, min(v.granted, v.gave_up)) for v in self.visits], start)

    def utilisation(self, start=0):
        busy = self.average([(v.granted, v.ended) for v in self.visits], start)
        return busy / self.resource.capacity

    def waits(self, start=0):
        served = [v for v in self.visits if v.granted < math.inf and v.asked >= start]
        return sorted(v.granted - v.asked for v in served)


class Depot:
    """Impatient producers and consumers at a store of three."""

    def __init__(self, kind, seed=0):
        self.env, self.rng = simpy.Environment(), random.Random(seed)
        self.resource = kind(self.env, 3)
        self.log = {"puts": [], "gets": [], "items": []}
        self.stored = {}
        self.env.process(self.arrivals())

    def arrivals(self):
        while True:
            yield self.env.timeout(self.rng.expovariate(2))
            self.env.process(self.visit(self.rng.choice(["puts", "gets"])))

    def visit(self, side):
        env, store, visit = self.env, self.resource, Visit(self.env.now)
        self.log[side].append(visit)
        item, least = self.rng.random(), self.rng.random() / 2
        wish = [lambda item: item > least] if isinstance(store, simpy.FilterStore) else []
        with store.put(item) if side == "puts" else store.get(*wish) as request:
            yield request | env.timeout(self.rng.expovariate(0.3))
            if not request.triggered:
                visit.gave_up = env.now
                return
        visit.granted = env.now
        # A put and the get that it satisfies may resume in either order.
        item = item if side == "puts" else request.value
        if item not in self.stored:
            self.stored[item] = Visit(env.now)
            self.log["items"].append(self.stored[item])
        if side == "gets":
            self.stored[item].granted = env.now

    def length(self, side):
        now = self.env.now
        return sum(min(v.granted, v.gave_up, now) - v.asked for v in self.log[side]) / now

    def waits(self, side):
        return sorted(v.granted - v.asked for v in self.log[side] if v.granted < math.inf)


def mm1(env, server, seed=0, customers=math.inf, load=0.5):
    """Start an M/M/1 queue with unit service rate."""
    rng = random.Random(seed)

    def customer():
        with server.request() as turn:
            yield turn
            yield env.timeout(rng.expovariate(1))

    def arrivals(left):
        while left:
            yield env.timeout(rng.expovariate(load))
            env.process(customer())
            left -= 1

    env.process(arrivals(customers))


def close(value):
    return pytest.approx(value, rel=1e-12, abs=1e-14)


def hold(env, resource, start, duration):
    def visit():
        yield env.timeout(start)
        with resource.request() as turn:
            yield turn
            yield env.timeout(duration)

    env.process(visit())


def reneged(visits):
    return np.mean([v.gave_up < math.inf for v in visits if min(v.granted, v.gave_up) < math.inf])


def recorder():
    """An estimator whose estimate is all of its observations, sorted."""
    return uq.Functional(np.sort)


def schedule(env, steps):
    """Take steps, and return the time, priority, serial number and kind of each event."""
    events = []
    for _ in range(steps):
        *order, event = env._queue[0]
        events.append((*order, type(event)))
        env.step()
    return events
