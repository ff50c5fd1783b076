"""Anytime intervals and monitors: python -m benchmarks.monitoring"""

from __future__ import annotations

from functools import partial

import numpy as np

import streamuq as uq
from benchmarks import study, suite
from benchmarks.study import header, judged, percent, replicated, row
from streamuq._batching.layout import renewal_stride

END, WINDOW, LEVEL = 200_000, 5000, 0.99
CALM_WINDOWS = 5


def _watch(name, rng):
    """Whether the truth is outside at any n at all.

    Between two looks of the diagnostics a half-width falls as 1 / sqrt(n), give or take the small
    allowance for the latest data, so one query stands for all the n up to the next. The fixed-n
    interval is checked at those queries only, which flatters it.
    """
    data, truth, mean = suite.PROCESSES[name].draw(rng, END), suite.truth(name, None), uq.Mean()
    counts = np.arange(1, END + 1)
    strays = np.abs(data.cumsum() / counts - truth) * np.sqrt(counts)
    n, missed, fixed_missed, bounded_at = 1, False, False, END
    while n < END:
        mean.update_many(data[mean.n : n])
        half, after = mean.anytime_interval().half_width, n + -(n + 1) % renewal_stride(n) + 1
        missed |= strays[n - 1 : after - 1].max() > half * np.sqrt(n)
        fixed_missed = fixed_missed or (n >= 1000 and truth not in mean.interval())
        n, bounded_at = after, min(bounded_at, n if half < np.inf else END)
    mean.update_many(data[mean.n :])
    widths = mean.anytime_interval().half_width, mean.interval().half_width
    return missed, fixed_missed, bounded_at, *widths


def anytime(runs):
    header("process", "ever outside, %", "fixed-n interval, %", "first finite at n", "final width")
    for name, most in ("AR(1) 0.9", 0.06), ("M/M/1 0.7", 0.07):
        missed, fixed, first, ours, plain = replicated(partial(_watch, name), name, runs).mean(0)
        wider = judged(f"{ours / plain:.2f} times", ours / plain <= 1.8)
        row(name, judged(percent(missed), missed <= most), percent(fixed), f"{first:,.0f}", wider)


def _alarms(data, target):
    monitor, times = uq.Monitor(uq.Mean(window=WINDOW), target, LEVEL), []
    for part in data.reshape(-1, WINDOW):
        monitor.update_many(part)
        times += [monitor.alarm.n] if monitor.alarm else []
        monitor.reset(keep_data=True)
    return times


def _shift(name, rng):
    calm = CALM_WINDOWS * WINDOW
    data = suite.PROCESSES[name].draw(rng, calm + WINDOW)
    data[calm:] += data[:calm].std()
    times = np.array(_alarms(data, suite.truth(name, None)), dtype=float)
    false = len(np.unique((times[times <= calm] - 1) // WINDOW)) / CALM_WINDOWS
    return false, times[times > calm].min(initial=np.inf) - calm


def windowed(runs):
    """Five calm windows, then a shift of one marginal standard deviation."""
    header("process", "windows with a false alarm, %", "caught, %", "median delay")
    for name in "i.i.d. exponential", "AR(1) 0.9", "M/M/1 0.7":
        false, delay = replicated(partial(_shift, name), name, runs).T
        caught = np.isfinite(delay).mean()
        row(
            name,
            judged(f"{100 * false.mean():.2f}", false.mean() <= 1 - LEVEL),
            judged(percent(caught), caught >= 0.95),
            f"{np.median(delay):,.0f}",
        )


if __name__ == "__main__":
    study.main(__doc__, {"anytime": anytime, "windowed": windowed})
