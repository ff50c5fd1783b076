"""ChangeDetector beside Monitor, ADWIN and PageHinkley: a part of benchmarks.change.

Each peer is run at its defaults, and tuned on the very process to as few false alarms.
"""

from __future__ import annotations

import math
from functools import partial

import numpy as np
from river import drift

import streamuq as uq
from benchmarks import faults
from benchmarks.study import header, percent, replicated, row

LEARN, CALM, AFTER = 25_000, 50_000, 10_000
ALLOWED, TUNING_RUNS, WINDOW = 0.1, 20, 5000


# Each gives the number of values after the first LEARN at which it alarmed, or infinity.
def _detector(setting, x, mean):
    watch = uq.ChangeDetector(LEARN)
    watch.update_many(x)
    return watch.alarm.n - LEARN if watch.alarm else math.inf


def _monitor(level, x, mean):
    """It is told the true mean."""
    monitor = uq.Monitor(uq.Mean(window=WINDOW), mean, level)
    monitor.estimator.update_many(x[:WINDOW])  # Looks at a window that is filling only cost time.
    monitor.update_many(x[WINDOW:LEARN])
    monitor.reset(keep_data=True)
    for part in np.array_split(x[LEARN:], 10):
        monitor.update_many(part)
        if monitor.alarm:
            return monitor.alarm.n + WINDOW - LEARN
    return math.inf


def _river(make, argument, setting, x, mean):
    detector = make(**{argument: setting})
    for n, value in enumerate(x.tolist(), 1 - LEARN):
        detector.update(value)
        if n > 0 and detector.drift_detected:
            return n
    return math.inf


# How to run each, its default setting, and settings from the most eager to the least.
PEERS = {
    "`ChangeDetector`": (_detector, None, []),
    "`Monitor`": (_monitor, 0.95, [0.8, 0.9, 0.95, 0.99]),
    "ADWIN": (partial(_river, drift.ADWIN, "delta"), 0.002, 10 ** -np.geomspace(1, 300, 30)),
    "PageHinkley": (partial(_river, drift.PageHinkley, "threshold"), 50, np.geomspace(50, 5e4, 32)),
}


def _tuned(run, settings, process):
    """The most eager setting with few enough false alarms, by bisection; else the least eager."""
    rng = np.random.default_rng(0)
    series = [process.draw(rng, LEARN + CALM) for _ in range(TUNING_RUNS)]
    low, high = 0, len(settings) - 1
    while low < high:
        middle, alarms = (low + high) // 2, 0
        for x in series:
            alarms += run(settings[middle], x, process.mean) < math.inf
            if eager := alarms > ALLOWED * TUNING_RUNS:
                break
        low, high = (middle + 1, high) if eager else (low, middle)
    return float(settings[low])


def _trial(peer, setting, indices, rng):
    """The first alarm in a calm run, and then after each fault."""
    run, chosen = PEERS[peer][0], [faults.TARGETS[index][0] for index in indices]
    process = chosen[0].process
    series = [process.draw(rng, LEARN + CALM), *(each.draw(rng, LEARN, AFTER) for each in chosen)]
    return [run(setting, x, process.mean) for x in series]


def peers(runs):
    header("process", "detector", "setting", "false alarm, % of runs", "median delays")
    names = [fault.process.name for fault, _ in faults.TARGETS]
    for name in dict.fromkeys(names):
        indices = [index for index, other in enumerate(names) if other == name]
        process = faults.TARGETS[indices[0]][0].process
        for peer, (run, default, settings) in PEERS.items():
            choices = {"default": default}
            if len(settings):
                tuned = _tuned(run, settings, process)
                choices[f"tuned, {tuned:.3g}"] = tuned
            for label, setting in choices.items():
                result = replicated(partial(_trial, peer, setting, indices), f"peers {name}", runs)
                delays = "; ".join(
                    f"{faults.TARGETS[index][0].name}: {np.median(column):,.0f}"
                    for index, column in zip(indices, result.T[1:], strict=True)
                )
                row(name, peer, label, percent(np.isfinite(result[:, 0]).mean()), delays)
