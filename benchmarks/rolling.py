"""An update and one query at every step, beside river: python -m benchmarks.rolling

Each estimator first takes ``size`` M/M/1 waits in bulk, which fills its window if it has one. Then
the steps are timed, renewals included. Each row is run again at ten times the size.
"""

from __future__ import annotations

import gc
import time
import tracemalloc
from functools import partial
from operator import methodcaller

import numpy as np
from river import stats, utils

import streamuq as uq
from benchmarks import processes, study
from benchmarks.study import header, judged, row

STEPS, SECONDS = 10_000, 2.0  # A row ends after so many steps, or sooner if they are slow.
Q, TAIL = partial(uq.Quantile, 0.9), partial(uq.TailMean, 0.9)
GET, OB_I, ANYTIME = map(methodcaller, ("get", "interval", "anytime_interval"))
AUTO = methodcaller("interval", method="auto")


def _data(size, kind):
    rng = np.random.default_rng(0)
    if kind == "timed":
        levels, times = processes.queue_length(rng, size + STEPS, 0.7)
        return levels[: size + STEPS].astype(float), times[: size + STEPS]
    waits = processes.mm1(0.7).draw(rng, size + STEPS)
    if kind == "stamped":
        return waits, rng.exponential(size=len(waits)).cumsum()
    return (np.column_stack([waits, 1 + rng.random(len(waits))]) if kind == "pairs" else waits,)


def _stepper(estimator, question, size, kind):
    """Fill an estimator, and return the function that takes the steps."""
    data = _data(size, kind)
    if isinstance(estimator, uq.Estimator):
        estimator.update_many(*(each[:size] for each in data))
    else:
        for x in data[0][:size].tolist():
            estimator.update(x)
    rest = [each[size:].tolist() for each in data]
    question(estimator)

    def steps(part):
        if rest[1:]:
            for x, t in zip(rest[0][part], rest[1][part], strict=True):
                estimator.update(x, t)
                question(estimator)
        else:
            for x in rest[0][part]:
                estimator.update(x)
                question(estimator)

    return steps


def cost(make, question, size, kind=None, repeats=2):
    """Seconds of processor time for a step."""
    times = []
    for _ in range(repeats):
        steps, done = _stepper(make(size), question, size, kind), 0
        gc.collect()
        began = time.process_time()
        while done < STEPS and time.process_time() - began < SECONDS:
            steps(slice(done, done := done + 200))
        times.append((time.process_time() - began) / done)
    return min(times)


def held(make, question, size, kind):
    """Megabytes that the estimator holds once it is answering at every step."""
    data = _data(size, kind)
    tracemalloc.start()
    estimator = make(size)
    estimator.update_many(*(each[:size] for each in data))
    for step in zip(*(each[size : size + 20].tolist() for each in data), strict=True):
        estimator.update(*step)
        question(estimator)
    gc.collect()
    used = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    return used / 1e6


def windowed(make):
    return lambda size: make(window=size)


def timely(make):
    """A window of time that holds nearly ``size`` observations, which come at a rate of 1."""
    return lambda size: make(window_time=0.95 * size)


def growing(make):
    return lambda size: make()


def rolling_mean(size):
    return utils.Rolling(stats.Mean, window_size=size)


def rolling_quantile(size):
    return stats.RollingQuantile(0.9, size)


def _weighted(make):
    return growing(lambda: uq.TimeWeighted(make()))


# The work, how to make the estimator, the question, the size, the kind of data, and the target.
ROWS = [
    ("`Mean(window)`, `get`", windowed(uq.Mean), GET, 10**4, None, 1.5),
    ("`Quantile(window)`, `get`", windowed(Q), GET, 10**4, None, 5),
    ("`Mean(window)`, OB-I", windowed(uq.Mean), OB_I, 10**4, None, 20),
    ("`Mean(window)`, auto", windowed(uq.Mean), AUTO, 10**4, None, 20),
    ("`Quantile(window)`, OB-I", windowed(Q), OB_I, 10**5, None, 150),
    ("`Quantile(window)`, auto", windowed(Q), AUTO, 10**5, None, 20),
    ("`Variance(window)`, OB-I", windowed(uq.Variance), OB_I, 10**4, None, None),
    ("`Mean`, OB-I", growing(uq.Mean), OB_I, 10**5, None, 20),
    ("`Mean`, auto", growing(uq.Mean), AUTO, 10**5, None, 20),
    ("`Mean`, anytime", growing(uq.Mean), ANYTIME, 10**5, None, 20),
    ("`Quantile`, OB-I", growing(Q), OB_I, 10**5, None, 20),
    ("`Quantile`, auto", growing(Q), AUTO, 10**5, None, 20),
    ("3 quantiles, OB-I", growing(partial(uq.Quantile, [0.5, 0.9, 0.99])), OB_I, 10**5, None, 20),
    ("bounded `Quantile`, OB-I", growing(partial(Q, memory="bounded")), OB_I, 2 * 10**5, None, 20),
    ("`Variance`, OB-I", growing(uq.Variance), OB_I, 10**5, None, 20),
    ("`TailMean`, OB-I", growing(TAIL), OB_I, 10**5, None, 20),
    ("`Ratio`, OB-I", growing(uq.Ratio), OB_I, 10**5, "pairs", 20),
    ("`TimeAverage`, OB-I", growing(uq.TimeAverage), OB_I, 10**5, "timed", 20),
    ("time-weighted quantile, OB-I", _weighted(Q), OB_I, 10**5, "timed", 20),
    ("time-weighted tail mean, OB-I", _weighted(TAIL), OB_I, 10**5, "timed", 20),
    ("`Mean(period=288)`, auto", growing(partial(uq.Mean, period=288)), AUTO, 10**5, None, None),
    ("`Mean(window_time)`, auto", timely(uq.Mean), AUTO, 10**4, "stamped", None),
    ("`Quantile(window_time)`, auto", timely(Q), AUTO, 10**5, "stamped", None),
]


def steps(_):
    header("work", "size", "/ river", "target", "MB", "/ river at 10x", "MB at 10x")
    for work, make, question, size, kind, most in ROWS:
        peer = rolling_quantile if make is ROWS[1][1] else rolling_mean
        ratio = cost(make, question, size, kind) / (theirs := cost(peer, GET, 10**4, repeats=3))
        row(
            work,
            f"{size:,}",
            judged(f"{ratio:.1f}", ratio <= (most or np.inf)),
            most or "",
            f"{held(make, question, size, kind):.2f}",
            f"{cost(make, question, 10 * size, kind, repeats=1) / theirs:.1f}",
            f"{held(make, question, 10 * size, kind):.2f}",
        )


def windows(_):
    header("`Quantile(window)`", "a window of 100,000 over one of 1,000", "target")
    for name, question in ("OB-I", OB_I), ("auto", AUTO):
        ratio = cost(windowed(Q), question, 10**5) / cost(windowed(Q), question, 1000, repeats=1)
        row(name, judged(f"{ratio:.2g}", ratio <= 2), 2)


if __name__ == "__main__":
    study.main(__doc__, {"steps": steps, "windows": windows})
