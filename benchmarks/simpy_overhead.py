"""What watching a SimPy M/M/1 model costs, as a multiple of the bare model's time.

Run ``python -m benchmarks.simpy_overhead``. Every variant serves the same customers. The rule asks
for a precision that it does not reach, so it keeps looking until its budget ends the run.
"""

from __future__ import annotations

import argparse
import gc
import random
import statistics
import time

import simpy

import streamuq as uq
from streamuq.integrations.simpy import observe, when_done

LOAD = 0.8


def _model(customers, estimators=None):
    """The textbook model, with a process a customer; it feeds ``estimators`` if there are any."""
    env, rng = simpy.Environment(), random.Random(0)
    server = simpy.Resource(env)
    mean, quantile = estimators or (None, None)

    def customer():
        with server.request() as turn:
            yield turn
            yield env.timeout(rng.expovariate(1.0))

    def reporting_customer():
        arrived = env.now
        with server.request() as turn:
            yield turn
            wait = env.now - arrived
            mean.update(wait)
            quantile.update(wait)
            yield env.timeout(rng.expovariate(1.0))

    def arrivals(visit):
        for _ in range(customers):
            yield env.timeout(rng.expovariate(LOAD))
            env.process(visit())

    env.process(arrivals(reporting_customer if estimators else customer))
    return env, server


def _run(env, estimators, customers):
    rule = uq.StoppingRule(estimators, relative=0.001, max_n=customers)
    result = env.run(until=when_done(env, rule))
    assert result.n == customers, result


def bare(customers):
    _model(customers)[0].run()


def in_model(customers):
    estimators = [uq.Mean(), uq.Quantile(0.9)]
    _run(_model(customers, estimators)[0], estimators, customers)


def observed(customers, levels=False):
    env, server = _model(customers)
    estimators = [uq.Mean(), uq.Quantile(0.9)]
    seen = observe(server, waits=estimators, queue_length=levels, utilisation=levels)
    _run(env, estimators, customers)
    if levels:
        seen.queue_length.interval(), seen.utilisation.interval()


VARIANTS = {
    "updated in the model": in_model,
    "observe, waits only": observed,
    "observe, everything": lambda customers: observed(customers, levels=True),
}


def _seconds(run, customers):
    gc.collect()
    start = time.process_time()
    run(customers)
    return time.process_time() - start


def _samples(customers, repeats):
    """Each variant's time over that of the bare runs on either side of it, which cancels drift."""
    for run in VARIANTS.values():
        run(min(customers, 5000))  # Imports and caches are paid for once in a process.
    samples = {name: [] for name in VARIANTS}
    before = _seconds(bare, customers)
    for _ in range(repeats):
        for name, run in VARIANTS.items():
            spent, after = _seconds(run, customers), _seconds(bare, customers)
            samples[name].append(2 * spent / (before + after))
            before = after
    return samples


def ratios(customers: int = 100_000, repeats: int = 5) -> dict[str, float]:
    """The median, for each variant, of its process time over the bare model's."""
    return {name: statistics.median(each) for name, each in _samples(customers, repeats).items()}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--customers", type=int, default=100_000)
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()
    print(f"M/M/1 at load {LOAD}, {options.customers:,} customers; time over bare, median (range)")
    for name, each in _samples(options.customers, options.repeats).items():
        print(f"{name:22}{statistics.median(each):6.3f}  ({min(each):.2f} to {max(each):.2f})")


if __name__ == "__main__":
    main()
