"""Series that are calm and then change, for the change detector's studies and tests."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from benchmarks.processes import Process, ar1, exponential, mm1, waits


@dataclass(frozen=True)
class Fault:
    """``draw(rng, calm, after)`` gives that many values of ``process``, then of the fault."""

    name: str
    process: Process
    draw: Callable[[np.random.Generator, int, int], np.ndarray]
    kind: str = "level"


def _altered(name, process, alter, kind="level"):
    def draw(rng, calm, after):
        x = process.draw(rng, calm + after)
        x[calm:] = alter(x[calm:], x[:calm])
        return x

    return Fault(name, process, draw, kind)


def shift(process, size):
    """By ``size`` standard deviations."""
    return _altered(f"{size:+g} sd", process, lambda x, calm: x + size * calm.std())


def drift(process, span=10_000):
    """By a standard deviation in each ``span`` observations."""

    def alter(x, calm):
        return x + np.arange(len(x)) * calm.std() / span

    return _altered(f"1 sd in {span:,}", process, alter)


def spread(process, factor):
    def alter(x, calm):
        return process.mean + factor * (x - process.mean)

    return _altered(f"spread times {factor:.2g}", process, alter, "spread")


def stuck(process):
    return _altered("stuck", process, lambda x, calm: calm[-1], "stuck")


def overload(before, later):
    """More arrivals at an M/M/1 queue."""

    def draw(rng, calm, after):
        loads = np.repeat([before, later], [calm, after])
        return waits(*rng.standard_exponential((2, calm + after)) / [np.ones(len(loads)), loads])

    return Fault(f"load to {later}", mm1(before), draw)


# Each with the most that its median delay may be.
TARGETS = [
    (shift(exponential(), 1), 45),
    (shift(ar1(0.9), 1), 600),
    (shift(ar1(0.9), 3), 120),
    (overload(0.7, 0.85), 1800),
    (overload(0.7, 1.05), 500),
]
