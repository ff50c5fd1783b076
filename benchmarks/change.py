"""False alarms, delays and cost of ChangeDetector: python -m benchmarks.change"""

from __future__ import annotations

import math
import time
import tracemalloc
import warnings
from functools import partial

import numpy as np
from river import drift

import streamuq as uq
from benchmarks import change_peers, faults, incidents, processes, study, suite, unseen
from benchmarks.change_peers import CALM, LEARN
from benchmarks.study import header, judged, percent, replicated, row

warnings.filterwarnings("ignore", "the change detector")  # The tables count the statuses instead.

PROCESSES = suite.PROCESSES | unseen.PROCESSES
GROUPS = dict.fromkeys(suite.PROCESSES, "tuning") | dict.fromkeys(suite.HELD_OUT, "held out")
GROUPS |= dict.fromkeys(unseen.PROCESSES, "unseen")


def _calm_run(name, learn, every, cyclic, rng):
    """Whether it alarmed, how many values it watched, if it said ok, and when it was ready."""
    process = PROCESSES[name]
    watch = uq.ChangeDetector(learn, every, process.period if cyclic else None)
    first, ready_at, ok = 0 if learn == "auto" else learn, math.inf, False
    x = process.draw(rng, first + max(CALM, every // 25))
    while not watch.ready and watch.n < len(x):
        watch.update_many(x[watch.n : max(first, watch.n + 256)])
    if watch.ready:
        ready_at, ok = watch.n, watch.status == "ok"
    watch.update_many(x[watch.n :])
    watched = (watch.alarm.n if watch.alarm else len(x)) - first
    return watch.alarm is not None, watched, ok, ready_at


def _calm_runs(runs, learn=LEARN, every=500_000):
    def job(name):
        return replicated(partial(_calm_run, name, learn, every, True), f"calm {name}", runs)

    return {name: job(name) for name in PROCESSES}


def _marked(name):
    return f"{name} ({GROUPS[name]})"


def _groups(results):
    for label in "tuning", "held out", "unseen":
        yield label, np.concatenate([r for name, r in results.items() if GROUPS[name] == label])
    yield "all", np.concatenate(list(results.values()))


def calm(runs):
    """A cycle's period is given, and then once more left out."""
    results = _calm_runs(runs)
    header("process", "false alarm, % of runs", "ok, %")
    for name, result in results.items():
        alarmed, _, ok, _ = result.mean(axis=0)
        row(_marked(name), judged(percent(alarmed), alarmed <= 0.25), percent(ok))
    for label, result in _groups(results):
        alarmed, _, ok, _ = result.mean(axis=0)
        row(label, judged(percent(alarmed), alarmed <= 0.15), percent(ok))
    for name in (name for name, process in suite.PROCESSES.items() if process.period):
        result = replicated(partial(_calm_run, name, LEARN, 500_000, False), name, runs)
        alarmed, _, ok, _ = result.mean(axis=0)
        row(f"{_marked(name)}, no period", judged(percent(alarmed), alarmed <= 0.25), percent(ok))
    _print_rates(results, 500_000)


def rates(runs):
    for every in 5000, 50_000, 5_000_000:
        _print_rates(_calm_runs(runs, every=every), every)


def _print_rates(results, every):
    """Each run ends at its first alarm. The rate is met if it is within a factor of two."""
    print()
    header("false_alarm_every", "processes", "false alarms", "observations watched for each")
    for label, result in _groups(results):
        alarms, watched = result[:, :2].sum(axis=0)
        each = watched / max(alarms, 1)
        met = label != "all" or every / 2 <= each <= 2 * every
        row(f"{every:,}", label, f"{alarms:.0f}", judged(f"{each:,.0f}", met))


def short(runs):
    """Calm runs from short baselines; then, in four times as many runs, delays under "auto"."""
    header("process", "learn", "false alarm, % of runs", "ok, %", "median n when ready")
    for learn in 2000, "auto":
        results = _calm_runs(runs, learn)
        for label, result in *((_marked(n), r) for n, r in results.items()), *_groups(results):
            alarmed, _, ok, _ = result.mean(axis=0)
            row(label, learn, percent(alarmed), percent(ok), f"{np.median(result[:, 3]):,.0f}")
    print()
    header("process", "change", "observations before it", "found, %", "median delay")
    for before in 2000, 5000:
        for index, (fault, _) in enumerate(faults.TARGETS):
            job = partial(_faulty_run, index, "auto", before)
            delay = replicated(job, fault.process.name + fault.name, 4 * runs)[:, 0]
            delay = delay[delay > 0]
            found = percent(np.isfinite(delay).mean())
            row(fault.process.name, fault.name, before, found, f"{np.median(delay):,.0f}")


_GAUSSIAN, _QUEUE, _CYCLE = processes.ar1(0.9), processes.mm1(0.7), processes.rush_hours()
_FAULTS = [
    *(fault for fault, _ in faults.TARGETS),
    *(
        fault
        for process in (processes.ar1(0), _GAUSSIAN, _QUEUE, processes.counts(), _CYCLE)
        for fault in (
            faults.shift(process, -1),
            faults.drift(process),
            faults.spread(process, 3),
            faults.spread(process, 1 / 3),
            faults.stuck(process),
        )
    ),
]


def _faulty_run(index, learn, before, rng):
    """The change comes at no particular point of the detector's rhythm."""
    fault, start = _FAULTS[index], before + rng.integers(1024)
    watch = uq.ChangeDetector(learn, period=fault.process.period)
    watch.update_many(fault.draw(rng, start, change_peers.AFTER))
    if not (alarm := watch.alarm):
        return math.inf, math.nan, math.nan, math.nan
    right = alarm.kind == fault.kind
    return alarm.n - start, right, abs(alarm.onset - start), alarm.size if right else math.nan


def delays(runs):
    """Runs that alarmed before the change are left out."""
    header("process", "change", "found, %", "median delay", "right kind, %", "onset error", "size")
    limits = [most for _, most in faults.TARGETS]
    for index, fault in enumerate(_FAULTS):
        job = partial(_faulty_run, index, LEARN, LEARN)
        result = replicated(job, fault.process.name + fault.name, runs)
        delay, right, onset, size = result[result[:, 0] > 0].T
        most, median = limits[index] if index < len(limits) else math.inf, np.median(delay)
        size = size[np.isfinite(size)]
        row(
            fault.process.name,
            fault.name,
            percent(np.isfinite(delay).mean()),
            judged(f"{median:,.0f}", median <= most),
            percent(np.nanmean(right)),
            f"{np.nanmedian(onset):,.0f}",
            f"{np.median(size):.2f}" if len(size) else "-",
        )


def _spiked_run(name, rng):
    """Whether a spike alarmed, and a later shift was found. The baseline has a spike too."""
    process = suite.PROCESSES[name]
    x, watch = faults.shift(process, 3).draw(rng, 6000, 3000), uq.ChangeDetector(5000)
    x[[rng.integers(5000), 5500]] = rng.choice([-1e9, 1e9], 2)
    watch.update_many(x)
    n = watch.alarm.n if watch.alarm else math.inf
    return 5500 < n <= 6000, 6000 < n < math.inf


def spikes(runs):
    header("process", "alarm within 500 of a spike, %", "later shift of 3 sd found, %")
    for name in "AR(1) -0.9", "AR(1) 0.9", "i.i.d. exponential", "M/M/1 0.7", "Poisson(3) counts":
        row(name, *map(percent, replicated(partial(_spiked_run, name), name, runs).mean(axis=0)))


def _one_by_one(detector, x):
    for value in x:
        detector.update(value)


def _costs(x, ways):
    """Each way's seconds an observation. Parts of ``x`` are timed in turn, at their best of 7."""
    parts, best = np.split(x, 8), np.full((8, len(ways)), math.inf)
    lists = [part.tolist() for part in parts]
    for _ in range(7):
        feeds = [make() for make in ways]
        for index, column in np.ndindex(best.shape):
            start = time.process_time()
            feeds[column](parts[index], lists[index])
            best[index, column] = min(best[index, column], time.process_time() - start)
    return best.sum(axis=0) / len(x)


def speed(runs):
    """A false alarm is reset at once, since a standing alarm makes an update cheaper."""

    def ours(period=None, learn=LEARN):
        watch = uq.ChangeDetector(learn, period=period)
        watch.callback = lambda alarm: watch.reset(keep_baseline=True)
        watch.update_many(x[: 0 if learn == "auto" else learn])
        return watch

    def singly(detector):
        return lambda array, listed: _one_by_one(detector, listed)

    def at_once(detector):
        return lambda array, listed: detector.update_many(array)

    ways = {
        "river ADWIN": lambda: singly(drift.ADWIN()),
        "`update`": lambda: singly(ours()),
        "`update` with a period": lambda: singly(ours(288)),
        "`update_many`": lambda: at_once(ours()),
        "`update` from the start, learning included": lambda: singly(ours(learn="auto")),
        "river PageHinkley": lambda: singly(drift.PageHinkley()),
    }
    header("process", "way", "microseconds an observation", "times ADWIN")
    for process in processes.exponential(), _GAUSSIAN, _QUEUE:
        x = process.draw(np.random.default_rng(0), LEARN + 200_000)
        costs = _costs(x[LEARN:], ways.values())
        for name, cost in zip(ways, costs, strict=True):
            met = name != "`update`" or cost <= costs[0]
            row(process.name, name, f"{1e6 * cost:.2f}", judged(f"{cost / costs[0]:.2f}", met))

    tracemalloc.start()
    watch = ours()
    for passes in 1, 4:
        for _ in range(passes):
            watch.update_many(x[LEARN:])
        print(f"\n{tracemalloc.get_traced_memory()[0] / 1e6:.2f} MB held at n = {watch.n:,}")
    tracemalloc.stop()


if __name__ == "__main__":
    parts = calm, rates, short, delays, spikes, incidents.incidents, change_peers.peers, speed
    study.main(__doc__, {part.__name__: part for part in parts})
