"""Speed and memory, beside peers in the same run: python -m benchmarks.speed

Run it on an idle machine. The data are M/M/1 waits at load 0.9. Rivals take turns, and each time is
the best of several, which is the figure that other work on the machine disturbs least.
"""

from __future__ import annotations

import gc
import random
import subprocess
import sys
import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
from river import stats

import streamuq as uq
from benchmarks import peers, processes, simpy_overhead, study
from benchmarks.study import header, judged, row

QUANTILE = partial(uq.Quantile, 0.9)
BOUNDED = partial(uq.Quantile, 0.9, memory="bounded")


def waits(n, seed=0):
    return processes.mm1(0.9).draw(np.random.default_rng(seed), n)


def best(*jobs, repeats=7):
    times = []
    for _ in range(repeats):
        for job in jobs:
            gc.collect()
            began = time.perf_counter()
            job()
            times.append(time.perf_counter() - began)
    return np.reshape(times, (repeats, -1)).min(axis=0)


def loop(make, values):
    estimator = make()
    for x in values:
        estimator.update(x)


def ruled(values):
    rule = uq.StoppingRule(mean := uq.Mean(), relative=1e-4)
    for x in values:
        mean.update(x)
        if rule.done:
            break


def queried(make, values, method="OB-I"):
    estimator = make()
    for x in values:
        estimator.update(x)
        estimator.interval(method=method)


def bulk(make, data):
    estimator = make()
    estimator.update_many(data)
    return estimator.interval()


def duration(seconds):
    scale, unit = next(
        pair for pair in ((1, "s"), (1e3, "ms"), (1e6, "µs"), (1e9, "ns")) if seconds * pair[0] >= 1
    )
    return f"{seconds * scale:.3g} {unit}"


def compare(work, ours, peer, theirs, most, per=1):
    mine, other = best(ours, theirs)
    ratio = judged(f"{mine / other:.3g}", mine / other <= (most or np.inf))
    row(
        work,
        duration(mine / per),
        peer,
        duration(other / per),
        ratio,
        f"{most:.3g}" if most else "",
    )


def ratios(_):
    million, many = waits(10**6), waits(10**7)
    each = partial(partial, loop, values=million.tolist())
    full = partial(QUANTILE, interval_batches=uq.Proportional(0.2, offset=1))
    rolling, n = partial(stats.RollingQuantile, 0.9, 1000), len(million)
    header("work", "streamuq", "peer", "its time", "ratio", "target")
    compare("`Mean.update`", each(uq.Mean), "river `Mean`", each(stats.Mean), 1, n)
    compare("`Quantile.update`", each(QUANTILE), "river `RollingQuantile`", each(rolling), 1, n)
    compare(
        "bounded `Quantile.update`",
        each(BOUNDED),
        "river `RollingQuantile`",
        each(rolling),
        None,
        n,
    )
    triples = million[: n // 3 * 3].reshape(-1, 3)
    thirds = partial(loop, stats.Mean, triples[:, 0].tolist())
    named = [dict(zip("abc", each, strict=True)) for each in triples.tolist()]
    for work, make, values in [
        ("`Mean.update`, a list of 3", uq.Mean, triples.tolist()),
        ("`Mean.update`, an array of 3", uq.Mean, list(triples)),
        ("`Summary.update` of 3", lambda: uq.Summary({name: uq.Mean() for name in "abc"}), named),
    ]:
        compare(work, partial(loop, make, values), "river `Mean`", thirds, 6, len(triples))
    rule = partial(ruled, million.tolist())
    compare("`update` and `rule.done`", rule, "a bare `update`", each(uq.Mean), 2.5, n)
    mean = "`Mean`, 1e7 in bulk, interval", partial(bulk, uq.Mean, many)
    compare(*mean, "`numpy.sum`", many.sum, 3.5)
    compare(*mean, "ArviZ `mcse`", partial(peers.arviz.mcse, many[None]), 1 / 20)
    mcse = partial(peers.arviz.mcse, million[None], method="quantile", prob=0.9)
    compare(
        "`Quantile`, 1e6 in bulk, interval",
        partial(bulk, QUANTILE, million),
        "ArviZ `mcse`",
        mcse,
        1 / 2,
    )
    window = partial(pd.Series(million).rolling(200_000).quantile, 0.9)
    compare(
        "the same with `offset=1`", partial(bulk, full, million), "pandas `rolling`", window, 1 / 8
    )


_FIRST_CALL = """
import time
from streamuq import critical_value
began = time.perf_counter()
critical_value("OB-II", 0.2, dim={})
print(time.perf_counter() - began)
"""


def budgets(_):
    values = waits(10**6).tolist()

    def report(work, seconds, most):
        row(work, judged(duration(seconds), seconds < most), duration(most))

    header("work", "time", "target")
    for name, make, most in ("Mean", uq.Mean, 20e-6), ("Quantile", QUANTILE, 40e-6):
        short, long = best(*(partial(queried, make, values[:n]) for n in (10**5, 10**6)), repeats=2)
        report(f"`{name}`: `update` and `interval()`, each of 1e5 steps", short / 10**5, most)
        row(
            "ten times the steps",
            judged(f"{long / short:.1f} times", long / short <= 15),
            "15 times",
        )
        [auto] = best(partial(queried, make, values[: 10**5], "auto"), repeats=2)
        row(
            'with `method="auto"`',
            judged(f"{auto / short:.2f} times", auto <= 2 * short),
            "2 times",
        )
    for window in None, 5000:
        watched = partial(loop, lambda window=window: uq.Monitor(uq.Mean(window=window), 9), values)
        report(f"`Monitor.update` of a mean, `window={window}`", best(watched)[0] / 10**6, 2e-6)
    for dim, most in (1, 0.1), (3, 1):
        first = subprocess.check_output([sys.executable, "-c", _FIRST_CALL.format(dim)])
        report(f"`critical_value`, first call in a process, `dim={dim}`", float(first), most)
    again = best(lambda: [uq.critical_value("OB-II", 0.2) for _ in range(10**5)])[0]
    report("`critical_value`, repeated", again / 10**5, 5e-6)


def stream(make, n):
    """Feed n observations in chunks. Returns the estimator and the seconds that it took."""
    estimator, spent = make(), 0.0
    for seed in range(0, n, 10**6):
        chunk = waits(min(n, 10**6), seed)
        began = time.perf_counter()
        estimator.update_many(chunk)
        spent += time.perf_counter() - began
    return estimator, spent


def held(make, n):
    """Bytes still allocated after feeding n observations and asking for an interval."""
    tracemalloc.start()
    estimator = stream(make, n)[0]
    interval = estimator.interval()
    gc.collect()
    size = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    return size, interval


def scaling(_):
    header("estimator", "n", "`update_many`, an observation", "first `interval()`", "memory held")
    last = {}
    for name, make, most in [
        ("`Mean`", uq.Mean, lambda n: 8e6),
        ("exact `Quantile`", QUANTILE, lambda n: 20 * n),
        ("bounded `Quantile`", BOUNDED, lambda n: 16e6),
    ]:
        for n in 10**5, 10**6, 10**7, 10**8:
            estimator, spent = stream(make, n)
            [query] = best(estimator.interval, repeats=1)
            size, last[make] = held(make, n)
            memory = judged(f"{size / 1e6:,.2f} MB", size <= most(n))
            row(name, f"{n:.0e}".replace("+0", ""), duration(spent / n), duration(query), memory)
    gap = np.abs(np.subtract(tuple(last[BOUNDED]), tuple(last[QUANTILE]))).max()
    share = gap / last[QUANTILE].half_width
    verdict = judged(f"{share:.1%}", share <= 0.1)
    print(f"\nAt 1e8 the bounded ends differ by {verdict} of a half-width.")


def busy_model(rng):
    """A queue in plain Python: about a tenth of a second a run."""
    draw, wait = random.Random(int(rng.integers(2**63))).expovariate, 0.0
    for _ in range(150_000):
        wait = max(wait + draw(1) - draw(0.8), 0.0)
        yield wait


def parallel(_):
    def run(workers):
        return uq.replicate(busy_model, uq.Mean(), 1e-6, workers=workers, max_runs=48)

    def machine(workers):
        with ProcessPoolExecutor(workers) as executor:
            list(executor.map(_drained, range(48)))

    times = best(*(partial(job, count) for job in (run, machine) for count in (1, 2)), repeats=3)
    header("48 runs of a CPU-bound model", "one worker", "two", "speed-up", "target")
    for name, (one, two), least in (
        ("`replicate`", times[:2], 1.7),
        ("the model alone", times[2:], 0),
    ):
        speedup = judged(f"{one / two:.2f}", one / two >= least)
        row(name, duration(one), duration(two), speedup, least or "")


def _drained(seed):
    return sum(busy_model(np.random.default_rng(seed)))


def simpy(_):
    header("SimPy M/M/1 with mean, quantile and rule", "time / bare", "target")
    for index, (name, ratio) in enumerate(simpy_overhead.ratios(repeats=9).items()):
        most = 1.3 if index == 2 else 1.1
        row(name, judged(f"{ratio:.2f}", ratio <= most), f"{most:.2f}")


if __name__ == "__main__":
    parts = ratios, budgets, simpy, parallel, scaling
    study.main(__doc__, {part.__name__: part for part in parts})
