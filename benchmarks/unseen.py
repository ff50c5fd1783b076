"""Calm processes on which the change detector was first run after its constants were fixed.

The AR(1) with Student's noise has since led to a change of the method, so it is no longer a test.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import signal

from benchmarks.processes import Process, ar1, waits


def _batch_queue(rng, n):
    """Fixed service times, and customers who come in groups of two on average, at load 0.75."""
    return waits(np.ones(n), rng.exponential(2 / 0.75, n) * (rng.random(n) < 0.5))


def _thermostat(rng, n):
    """A sawtooth whose teeth are 60 to 140 long, and noise."""
    lengths = rng.integers(60, 141, n // 60 + 1)
    teeth = np.interp(np.arange(n), np.r_[0, lengths.cumsum()], np.arange(len(lengths) + 1)) % 1
    return teeth + rng.normal(0, 0.1, n)


def _days(rng, n):
    """A daily wave whose height differs from day to day."""
    heights = np.repeat(rng.normal(5, 0.5, n // 144 + 1), 144)[:n]
    return heights * np.sin(np.pi * np.arange(n) / 144) ** 2 + rng.standard_normal(n)


def _shots(rng, n):
    return signal.lfilter([1], [1, -0.9], rng.standard_exponential(n) * (rng.random(n) < 0.02))


_DRAWS = {
    "queue with group arrivals": _batch_queue,
    "thermostat": _thermostat,
    "days of unlike height": _days,
    "fading shocks": _shots,
    "AR(1) 0.7 with Student's t3 noise": lambda rng, n: signal.lfilter(
        [1], [1, -0.7], rng.standard_t(3, n)
    ),
    "coarse sensor": lambda rng, n: np.round(1.5 * ar1(0.95).draw(rng, n)),
    "errors in 3% of requests": lambda rng, n: (rng.random(n) < 0.03).astype(float),
    "counts with a wandering rate": lambda rng, n: (
        1.0 * rng.poisson(2 * np.exp(0.5 * ar1(0.97).draw(rng, n)))
    ),
    "cache hits and misses": lambda rng, n: rng.lognormal(4 * (rng.random(n) < 0.2), 0.3),
    "wind power": lambda rng, n: np.clip(1 + 0.5 * ar1(0.98).draw(rng, n), 0.3, 1.6) ** 3,
}
# No period is given, and the study needs neither their means nor their quantiles.
PROCESSES = {
    name: Process(name, draw, math.nan, lambda p: math.nan) for name, draw in _DRAWS.items()
}
