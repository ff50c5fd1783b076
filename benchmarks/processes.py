"""Processes whose steady-state mean and quantiles are known, for the studies and the tests."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft, optimize, signal, special, stats


@dataclass(frozen=True)
class Process:
    name: str
    draw: Callable[[np.random.Generator, int], np.ndarray]
    mean: float
    quantile: Callable[[float], float]
    period: int | None = None  # The length of its cycle, if it has a strict one.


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


def _gaussian(name, draw, variance=1.0):
    return Process(name, draw, 1.0, stats.norm(1, math.sqrt(variance)).ppf)


def _inverse(cdf, low=-1e3, high=1e3):
    return lambda p: optimize.brentq(lambda x: cdf(x) - p, low, high, xtol=1e-12)


def whole_milliseconds():
    """Independent exponential latencies of mean 5, rounded up."""
    law = stats.geom(-math.expm1(-1 / 5))
    return Process(
        "whole milliseconds",
        lambda rng, n: np.ceil(5 * rng.standard_exponential(n)),
        law.mean(),
        law.ppf,
    )


def counts(rate=3.0, phi=0.8):
    """Poisson counts, correlated through a hidden AR(1)."""
    law, hidden = stats.poisson(rate), ar1(phi)
    steps = stats.norm.isf(law.sf(np.arange(law.isf(1e-14))))
    return Process(
        f"Poisson({rate:g}) counts",
        lambda rng, n: np.searchsorted(steps, hidden.draw(rng, n)).astype(float),
        rate,
        law.ppf,
    )


def rounded_waits(load=0.8):
    """M/M/1 waits, rounded up to whole service times."""
    queue = mm1(load, None)
    return Process(
        f"rounded M/M/1 {load}",
        lambda rng, n: np.ceil(queue.draw(rng, n)),
        -load / math.expm1(load - 1),
        lambda p: float(math.ceil(queue.quantile(p))),
    )


def capped_waits(load=0.8, cap=12.0):
    """M/M/1 waits, as a clock that stops at ``cap`` records them."""
    queue = mm1(load, None)
    return Process(
        f"capped M/M/1 {load}",
        lambda rng, n: np.minimum(queue.draw(rng, n), cap),
        -queue.mean * math.expm1((load - 1) * cap),
        lambda p: min(queue.quantile(p), cap),
    )


def on_off(on, off):
    """A stationary chain that stays at 1 for ``on`` steps on average, and at 0 for ``off``."""
    share = on / (on + off)

    def draw(rng, n):
        first, pairs = int(rng.random() < share), int(3 * n / (on + off)) + 50
        states = (first + np.arange(2 * pairs)) % 2
        return np.repeat(states, rng.geometric(1 / np.where(states, on, off)))[:n].astype(float)

    return Process(f"on {on}, off {off}", draw, share, lambda p: float(p > 1 - share))


def _cyclic(name, shape, noise, cdf):
    """``noise(rng, levels)`` about a repeating ``shape``, entered at a random phase."""

    def draw(rng, n):
        return noise(rng, shape[(rng.integers(len(shape)) + np.arange(n)) % len(shape)])

    return Process(name, draw, shape.mean(), _inverse(lambda x: cdf(x).mean()), len(shape))


def sine(period=256, amplitude=1.0, noise=0.5, phi=0.0, mean=1.0):
    """A sine wave plus AR(1) noise."""
    shape = mean + amplitude * np.sin(2 * np.pi * np.arange(period) / period)
    return _cyclic(
        f"sine of {period}",
        shape,
        lambda rng, levels: levels + noise * ar1(phi).draw(rng, len(levels)),
        lambda x: special.ndtr((x - shape) / noise),
    )


def rush_hours(period=288):
    """Exponential delays whose mean has a morning and an evening peak."""
    hour = 24 * np.arange(period) / period
    shape = 1 + 3 * np.exp(-((hour - 8) ** 2) / 2) + 2 * np.exp(-((hour - 17) ** 2) / 4)
    return _cyclic(
        f"rush hours of {period}",
        shape,
        lambda rng, levels: levels * rng.standard_exponential(len(levels)),
        lambda x: -np.expm1(-max(x, 0) / shape),
    )


def roster():
    """Five busy days and two quiet ones, plus AR(1) noise."""
    shape = np.array([5.0, 4.0, 4.0, 4.0, 6.0, 1.0, 0.0])
    return _cyclic(
        "roster of 7",
        shape,
        lambda rng, levels: levels + ar1(0.6).draw(rng, len(levels)),
        lambda x: special.ndtr(x - shape),
    )


def days(period=24, scatter=0.5):
    """A daily sine wave and unit noise, about a level that is drawn afresh for each day."""
    shape, spread = 1 + np.sin(2 * np.pi * np.arange(period) / period), math.hypot(1, scatter)

    def draw(rng, n):
        day, hour = np.divmod(np.arange(n), period)
        return shape[hour] + scatter * rng.standard_normal(day[-1] + 1)[day] + rng.normal(size=n)

    quantile = _inverse(lambda x: special.ndtr((x - shape) / spread).mean())
    return Process(f"unlike days of {period}", draw, 1.0, quantile, period)


def ringing(length=40, damping=0.97):
    """A Gaussian AR(2) that swings about once in ``length`` steps, but keeps no phase."""
    a, b = 2 * damping * math.cos(2 * math.pi / length), -(damping**2)
    scale, lead = math.sqrt((1 + b) * ((1 - b) ** 2 - a * a) / (1 - b)), int(20 / (1 - damping))

    def draw(rng, n):
        return 1 + signal.lfilter([scale], [1, -a, -b], rng.standard_normal(n + lead))[lead:]

    return _gaussian("ringing AR(2)", draw)


def two_scales(fast, slow, share):
    """An AR(1) of unit variance plus a slower one of variance ``share``."""

    def draw(rng, n):
        return ar1(fast, 1).draw(rng, n) + math.sqrt(share) * ar1(slow).draw(rng, n)

    return _gaussian(f"AR(1) {fast} + {share} of {slow}", draw, 1 + share)


def moving_average(length=50):
    def draw(rng, n):
        sums = rng.standard_normal(n + length).cumsum()
        return 1 + (sums[length:] - sums[:-length]) / math.sqrt(length)

    return _gaussian(f"moving average of {length}", draw)


def mirrored(process):
    """The negative of a process. Its quantiles must not fall where the cdf is flat."""
    return Process(
        f"minus {process.name}",
        lambda rng, n: -process.draw(rng, n),
        -process.mean,
        lambda p: -process.quantile(1 - p),
    )


def yields(power=8, phi=0.9):
    """Beta(``power``, 1) shares, mostly near 1, correlated through a hidden AR(1)."""
    return Process(
        "yields near 1",
        lambda rng, n: special.ndtr(ar1(phi).draw(rng, n)) ** (1 / power),
        power / (power + 1),
        lambda p: p ** (1 / power),
    )


def lognormal(sigma, phi):
    """Importance weights: the exponential of an AR(1) with standard deviation ``sigma``."""
    return Process(
        f"lognormal {sigma} of AR(1) {phi}",
        lambda rng, n: np.exp(sigma * ar1(phi).draw(rng, n)),
        math.exp(sigma * sigma / 2),
        stats.lognorm(sigma).ppf,
    )


def pareto(shape=2.5):
    law = stats.lomax(shape)
    return Process(
        f"i.i.d. Pareto {shape}", lambda rng, n: rng.pareto(shape, n), law.mean(), law.ppf
    )


def volatile(phi=0.98, sigma=0.6):
    """Uncorrelated noise whose scale is a slow lognormal process."""
    nodes, weights = special.roots_hermitenorm(60)
    return Process(
        "volatile noise",
        lambda rng, n: 1 + lognormal(sigma, phi).draw(rng, n) * rng.standard_normal(n),
        1.0,
        _inverse(lambda x: special.ndtr((x - 1) / np.exp(sigma * nodes)) @ weights / weights.sum()),
    )


def tandem(*loads):
    """Time spent in M/M/1 stations in series, of unlike loads, after 2,000 customers.

    A customer's times at the stations are independent exponentials (Burke's theorem).
    """
    rates, lead = [1 / load - 1 for load in loads], 2000
    weights = [math.prod(r / (r - rate) for r in rates if r != rate) for rate in rates]

    def draw(rng, n):
        start = now = rng.standard_exponential(n + lead).cumsum()
        for load in loads:
            service = load * rng.standard_exponential(n + lead)
            now = now + waits(service, np.diff(now, append=now[-1])) + service
        return (now - start)[lead:]

    return Process(
        f"tandem {', '.join(map(str, loads))}",
        draw,
        sum(1 / rate for rate in rates),
        _inverse(lambda x: 1 - np.exp(-x * np.array(rates)) @ weights, low=0),
    )


def fractional(hurst):
    """Fractional Gaussian noise, by circulant embedding. Its correlations have no finite sum."""

    @lru_cache(maxsize=1)
    def gains(n):
        lags = np.diff(np.abs(np.arange(-1.0, n + 2)) ** (2 * hurst), 2) / 2
        return np.sqrt(fft.dct(lags, 1).clip(0))

    def draw(rng, n):
        half = fft.next_fast_len(n, real=True)
        return 1 + fft.irfft(fft.rfft(rng.standard_normal(2 * half)) * gains(half))[:n]

    return _gaussian(f"fractional noise {hurst}", draw)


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
