"""Series like those of real sensors, watched at the defaults: a part of benchmarks.change.

They are short, or have a cycle that is not given, or a level that wanders or drifts.
"""

from __future__ import annotations

from functools import partial

import numpy as np

import streamuq as uq
from benchmarks.processes import ar1
from benchmarks.study import header, percent, replicated, row

AFTER = 300  # An alarm within this many observations of an incident's start has found it.


def noise(rng, n):
    return rng.standard_normal(n)


def shifts(rng, n, period=240):
    """A machine that runs for a third of each day, and is noisier while it does."""
    running = (rng.integers(period) + np.arange(n)) % period < period / 3
    return 30 * running + (1 + running) * noise(rng, n)


def weeks(rng, n, day=48):
    """A daily wave that is lower at weekends, and correlated noise."""
    days = rng.integers(7) + np.arange(n) / day
    return np.where(days % 7 < 5, 20, 12) * np.sin(np.pi * days) ** 2 + ar1(0.7).draw(rng, n)


def tides(rng, n):
    """A cycle whose length is no whole number of observations."""
    return rng.uniform(2, 20) * np.sin(2 * np.pi * np.arange(n) / rng.uniform(20, 400)) + noise(
        rng, n
    )


def wandering(rng, n):
    return 10 * ar1(0.9999).draw(rng, n) + noise(rng, n)


def trend(rng, n):
    return np.arange(n) / 100 + noise(rng, n)


# The series, where the incidents begin, their length, and their size in standard deviations of the
# noise. Each begins up to 100 observations later than is said.
CASES = {
    "a step early in a short series": (noise, [700], None, 8),
    "a burst of 8 values": (noise, [3000], 8, 8),
    "an excursion of 100 in a daily cycle": (shifts, [3000], 100, 5),
    "an excursion of 100 in a weekly cycle": (weeks, [3000], 100, 5),
    "an excursion of 100 in a cycle of fractional length": (tides, [3000], 100, 5),
    "a step in a wandering level": (wandering, [3000], None, 12),
    "an excursion of 50 in a wandering level": (wandering, [3000], 50, 12),
    "a step in a trend": (trend, [3000], None, 8),
    "four excursions of 100, 700 apart": (noise, [2000, 2700, 3400, 4100], 100, 3),
}


def series(name, rng):
    """The values of a case, and where its incidents begin."""
    draw, starts, length, size = CASES[name]
    x, starts = draw(rng, starts[-1] + 1000), starts + rng.integers(100)
    for start in starts:
        x[start:][:length] += size
    return x, starts


def alarms(x):
    """Those of a detector that is reset after each."""
    heard, watch = [], uq.ChangeDetector()
    watch.callback = lambda alarm: (heard.append(alarm), watch.reset())
    watch.update_many(x)
    return heard


def _run(name, rng):
    x, starts = series(name, rng)
    delays = np.array([alarm.n for alarm in alarms(x)])[:, None] - starts
    inside = (delays > 0) & (delays <= AFTER)
    return inside.any(axis=0).mean(), (~inside.any(axis=1)).sum()


def _calm(draw, rng):
    return bool(alarms(draw(rng, 50_000)))


def incidents(runs):
    header("incident", "found, %", "other alarms in 100 runs")
    for name in CASES:
        found, others = replicated(partial(_run, name), name, runs).mean(axis=0)
        row(name, percent(found), f"{100 * others:.0f}")
    print()
    header("calm series", "false alarm in 50,000, % of runs")
    for draw in shifts, weeks, tides, wandering, trend:
        row(draw.__name__, percent(replicated(partial(_calm, draw), draw.__name__, runs).mean()))
