"""Series like those of real sensors, watched at the defaults: a part of benchmarks.change.

They are short, or have a cycle that is not given, or a level that wanders or drifts, and most
have several incidents.
"""

from __future__ import annotations

from functools import partial

import numpy as np

import streamuq as uq
from benchmarks.processes import ar1, mm1
from benchmarks.study import header, percent, replicated, row

AFTER = 100  # An alarm within this many observations of an incident's end has found it.
LASTING = 200  # A lasting change is given as long as an incident of this length.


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


def demand(rng, n, day=24):
    """Weeks of hourly sales, which the weather and the season scale."""
    days = rng.integers(7) + np.arange(n) / day
    usual = 5 + np.where(days % 7 < 5, 20, 12) * np.sin(np.pi * days) ** 2
    return usual * np.exp(0.04 * (ar1(0.9).draw(rng, n) + ar1(0.998).draw(rng, n)))


def _marred(rng, n):
    x = demand(rng, n)
    x[rng.integers(400) :][:24] *= 0.7
    return x


def tides(rng, n):
    """A cycle whose length is no whole number of observations."""
    height, length = rng.uniform(2, 20), rng.uniform(20, 400)
    return height * np.sin(2 * np.pi * np.arange(n) / length) + noise(rng, n)


def swell(rng, n):
    """Noise about a level that moves a little, and slowly."""
    return 0.5 * ar1(0.997).draw(rng, n) + noise(rng, n)


def room(rng, n):
    """A smooth temperature, which takes a few hundred readings to forget where it was."""
    return ar1(0.99).draw(rng, n) + 0.1 * noise(rng, n)


def backlog(rng, n):
    """Mostly low, with long and high excursions of its own. Its standard deviation is about 1."""
    return mm1(0.87).draw(rng, n) / 7.6


def wandering(rng, n):
    return 10 * ar1(0.9999).draw(rng, n) + noise(rng, n)


def trend(rng, n):
    return np.arange(n) / 100 + noise(rng, n)


def _add(size):
    return lambda x: x + size


def _scale(factor):
    return lambda x: x * factor


def _hump(size):
    """Without a jump at either end."""
    return lambda x: x + size * np.sin(np.linspace(0, np.pi, len(x))) ** 2


def _flutter(x):
    return x + 8 * (-1) ** np.arange(len(x))


# The series, where the incidents begin, their length, and what they do. Each begins up to 100
# observations later than is said.
CASES = {
    "a step of 8, after only 700 values": (noise, [700], None, _add(8)),
    "steps of 8, only 800 apart": (noise, [2000, 2800, 3600], None, _add(8)),
    "2 values in a row that are 12 too high": (swell, [3000], 2, _add(12)),
    "4 values in a row that are 8 too high": (swell, [3000], 4, _add(8)),
    "6 values that swing by 8 each way": (swell, [3000], 6, _flutter),
    "early bursts of 4 values, 400 apart": (swell, [600, 1000, 1400], 4, _add(12)),
    "four excursions of 3, 700 apart": (noise, [2000, 2700, 3400, 4100], 100, _add(3)),
    "an excursion of 5 in a daily cycle": (shifts, [3000], 100, _add(5)),
    "the same in a weekly cycle": (weeks, [3000], 100, _add(5)),
    "the same in a cycle of fractional length": (tides, [3000], 100, _add(5)),
    "a day missing after three": (shifts, [730], 240, lambda x: x.clip(max=1.5)),
    "five holidays at 60% of demand": (demand, [2000, 3500, 3900, 5500, 7000], 24, _scale(0.6)),
    "five at 50%, after a milder one in the first weeks": (
        _marred,
        [2000, 3500, 3900, 5500, 7000],
        24,
        _scale(0.5),
    ),
    "three smooth humps of 6 in a slow series": (room, [3000, 6000, 9000], 300, _hump(6)),
    "three outages of 8 in a skewed slow series": (backlog, [3000, 7000, 11_000], 400, _add(8)),
    "a step of 12 in a wandering level": (wandering, [3000], None, _add(12)),
    "an excursion of 12 in a wandering level": (wandering, [3000], 50, _add(12)),
    "a step of 8 in a trend": (trend, [3000], None, _add(8)),
}


def series(name, rng):
    """The values of a case, and where its incidents begin."""
    draw, starts, length, alter = CASES[name]
    x, starts = draw(rng, starts[-1] + 1000), starts + rng.integers(100)
    for start in starts:
        x[start:][:length] = alter(x[start:][:length])
    return x, starts


def alarms(x):
    """Those of a detector that is reset after each."""
    heard, watch = [], uq.ChangeDetector()
    watch.callback = lambda alarm: (heard.append(alarm), watch.reset())
    watch.update_many(x)
    return heard


def trial(name, rng):
    """The share of the incidents that were found, and the count of other alarms."""
    x, starts = series(name, rng)
    delays = np.array([alarm.n for alarm in alarms(x)])[:, None] - starts
    inside = (delays > 0) & (delays <= (CASES[name][2] or LASTING) + AFTER)
    return inside.any(axis=0).mean(), (~inside.any(axis=1)).sum()


def _calm(draw, rng):
    count = len(alarms(draw(rng, 50_000)))
    return count > 0, count


def incidents(runs):
    header("incident", "found, %", "other alarms in 100 runs")
    for name in CASES:
        found, others = replicated(partial(trial, name), name, runs).mean(axis=0)
        row(name, percent(found), f"{100 * others:.0f}")
    print()
    header("calm series", "false alarm in 50,000, % of runs", "false alarms in 100 runs")
    for draw in shifts, weeks, demand, tides, swell, room, backlog, wandering, trend:
        alarmed, count = replicated(partial(_calm, draw), draw.__name__, runs).mean(axis=0)
        row(draw.__name__, percent(alarmed), f"{100 * count:.0f}")
