"""Live intervals on the waits of a SimPy M/M/1 queue, which runs until they are narrow enough.

Run: python examples/simpy_queue.py
"""

import math
import random

import simpy

import streamuq as uq
from streamuq.integrations.simpy import observe, when_done

LOAD = 0.7  # The arrival rate; the service rate is 1.
EXACT_MEAN = LOAD / (1 - LOAD)
EXACT_QUANTILE = math.log(LOAD / 0.1) / (1 - LOAD)


def customer(env, server, rng):
    with server.request() as turn:
        yield turn
        yield env.timeout(rng.expovariate(1))


def arrivals(env, server, rng):
    while True:
        yield env.timeout(rng.expovariate(LOAD))
        env.process(customer(env, server, rng))


def progress(env, mean, quantile):
    print(f"{'':16}{'mean wait':52}0.9-quantile of the wait")
    print(f"{'exact':16}{EXACT_MEAN:<52.3f}{EXACT_QUANTILE:.3f}")
    while True:
        yield env.timeout(max(env.now, 500))
        first, second = mean.interval(method="auto"), quantile.interval(method="auto")
        print(f"time {env.now:<11,.0f}{first!s:52}{second}")


env = simpy.Environment()
server = simpy.Resource(env)
env.process(arrivals(env, server, random.Random(0)))

mean, quantile = uq.Mean(), uq.Quantile(0.9)
seen = observe(server, waits=[mean, quantile])
rule = uq.StoppingRule([mean, quantile], relative=0.1, method="auto", max_n=500_000)

env.process(progress(env, mean, quantile))
result = env.run(until=when_done(env, rule))

print(f"\nstopped at time {env.now:,.0f} after {result.n:,} customers: {result.reason}")
rows = [
    ("mean wait", EXACT_MEAN, result.interval[0]),
    ("0.9-quantile", EXACT_QUANTILE, result.interval[1]),
    ("queue length", LOAD * EXACT_MEAN, seen.queue_length.interval(method="auto")),
    ("utilisation", LOAD, seen.utilisation.interval(method="auto")),
]
for name, exact, interval in rows:
    print(f"{name:14}exact {exact:.3f}   {interval}")
