"""Processes whose steady-state mean and quantiles are known, for the studies and the tests."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize, signal, stats


@dataclass(frozen=True)
class Process:
    name: str
    draw: Callable[[np.random.Generator, int], np.ndarray]
    mean: float
    quantile: Callable[[float], float]


def waits(service, gaps, first=0.0):
    """Lindley's recursion for a single-server queue, as a walk less its running minimum."""
    walk = np.concatenate([[first], first + np.cumsum(service - gaps)[:-1]])
    return walk - np.minimum(np.minimum.accumulate(walk), 0)


def mm1(load, first=0.0):
    """Waits in an M/M/1 queue with unit service rate; ``first=None`` starts in steady state."""

    def draw(rng, n):
        start = first
        if start is None:
            start = rng.exponential(1 / (1 - load)) * (rng.random() < load)
        return waits(rng.standard_exponential(n), rng.standard_exponential(n) / load, start)

    def quantile(p):
        return max(math.log(load / (1 - p)) / (1 - load), 0.0)

    name = f"M/M/1 {load}" + (", overfull" if first else "")
    return Process(name, draw, load / (1 - load), quantile)


def pareto_queue(load=0.6, shape=4.5):
    """M/G/1 waits with Lomax service of unit mean, so the wait has no moment past ``shape - 1``.

    Quantiles come from the Pollaczek-Khinchine series, summed on a grid by Fourier transform.
    """
    scale = shape - 1

    def draw(rng, n):
        return waits(scale * rng.pareto(shape, n), rng.standard_exponential(n) / load)

    def quantile(p):
        edges = (np.arange(2**20 + 1) - 0.5).clip(0) * 0.002
        residual = np.diff(stats.lomax.cdf(edges, shape - 1, scale=scale))
        masses = np.fft.irfft((1 - load) / (1 - load * np.fft.rfft(residual)))
        return float(edges[1 + np.searchsorted(masses.cumsum(), p)])

    return Process(f"M/Pareto/1 {load}", draw, load * scale / (shape - 2) / (1 - load), quantile)


def ar1(phi, mean=0.0, first=None):
    """A Gaussian AR(1) with unit marginal variance, started at ``mean + first`` or stationary."""

    def draw(rng, n):
        noise = rng.standard_normal(n) * math.sqrt(1 - phi * phi)
        noise[0] = rng.standard_normal() if first is None else first
        return mean + signal.lfilter([1.0], [1.0, -phi], noise)

    return Process(f"AR(1) {phi}", draw, mean, lambda p: mean + float(stats.norm.ppf(p)))


def exponential():
    return Process(
        "i.i.d. exponential", lambda rng, n: rng.standard_exponential(n), 1.0, stats.expon.ppf
    )


def rare_event(load=0.5, chance=0.002):
    """Whether an M/M/1 wait is among the longest ``chance`` of all; such waits come in bursts."""
    queue = mm1(load)
    limit = queue.quantile(1 - chance)
    return Process(
        "rare event",
        lambda rng, n: (queue.draw(rng, n) > limit).astype(float),
        chance,
        lambda p: float(p > 1 - chance),
    )


def switching(chance=0.002, gap=1.0):
    """Unit noise about a level that switches between 1 and 1 + ``gap`` with the given chance."""

    def draw(rng, n):
        state = (rng.integers(2) + np.cumsum(rng.random(n) < chance)) % 2
        return 1 + gap * state + rng.standard_normal(n)

    def quantile(p):
        return optimize.brentq(lambda x: stats.norm.cdf(x, [1, 1 + gap]).mean() - p, -50, 50)

    return Process("switching chain", draw, 1 + gap / 2, quantile)


def queue_length(rng, n, load):
    """Levels and times of the number in an M/M/1 system; its time average is load / (1 - load)."""
    service, gaps = rng.standard_exponential(n), rng.standard_exponential(n) / load
    arrivals = np.cumsum(gaps) - gaps
    times = np.concatenate([arrivals, arrivals + waits(service, gaps) + service])
    order = np.argsort(times, kind="stable")
    order = order[times[order] <= arrivals[-1]]
    return np.where(order < n, 1, -1).cumsum(), times[order]


def var1(rng, n):
    """A VAR(1) with mean 0: three AR(1) modes, mixed into correlated components of unlike scale."""
    modes = np.column_stack([ar1(phi).draw(rng, n) for phi in (0.8, 0.5, -0.3)])
    return modes @ np.array([[1.0, 0.8, 4.0], [0.0, 0.6, -3.0], [0.0, 0.0, 9.0]])
