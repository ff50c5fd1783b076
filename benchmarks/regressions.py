"""Time this checkout beside an earlier commit: python -m benchmarks.regressions COMMIT

Each version runs in a process of its own, and the two take turns on one core. A ratio is the median
over those turns, and should be at most 1.1. The data are M/M/1 waits at load 0.9.
"""

from __future__ import annotations

import argparse
import gc
import io
import multiprocessing
import os
import subprocess
import sys
import tarfile
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path

import numpy as np

from benchmarks import processes
from benchmarks.study import header, judged, row

ROOT = Path(__file__).parents[1]
SLOWEST = 1.1


def seconds(job, *arguments):
    gc.collect()
    began = time.process_time()
    job(*arguments)
    return time.process_time() - began


@cache
def waits(n):
    return processes.mm1(0.9).draw(np.random.default_rng(0), n)


@cache
def listed(n):
    return waits(n).tolist()


def loop(make, n=10**6):
    def job(estimator, values):
        for x in values:
            estimator.update(x)

    return seconds(job, make(), listed(n))


def ruled(rule):
    def job(rule, mean, values):
        for x in values:
            mean.update(x)
            if rule.done:
                break

    return seconds(job, rule := rule(), rule.estimator, listed(10**6))


def queried(make, n):
    def job(estimator, values):
        for x in values:
            estimator.update(x)
            estimator.interval()

    return seconds(job, make(), listed(n))


def bulk(make, n):
    return seconds(lambda each, data: (each.update_many(data), each.interval()), make(), waits(n))


def feed(estimator, n):
    for _ in range(0, n, 10**6):
        estimator.update_many(waits(min(n, 10**6)))
    return estimator


def chunks(make, n):
    return seconds(feed, make(), n)


def first_interval(make, n):
    return seconds(feed(make(), n).interval)


def first_call(source, dim):
    code = (
        "import time, streamuq as uq; began = time.process_time();"
        f"uq.critical_value('OB-II', 0.2, dim={dim}); print(time.process_time() - began)"
    )
    return float(subprocess.check_output([sys.executable, "-c", code], cwd=source))


@cache
def jobs(source):
    """Each returns its time, with the streamuq that lies in ``source``."""
    sys.path.insert(0, source)
    import streamuq as uq
    from benchmarks import simpy_overhead

    assert Path(uq.__file__).is_relative_to(source)
    warnings.simplefilter("ignore")
    quantile = partial(uq.Quantile, 0.9)
    kinds = {
        "`Mean`": uq.Mean,
        "`Quantile`": quantile,
        "bounded `Quantile`": partial(quantile, memory="bounded"),
    }
    found = {f"{name}, `update`": partial(loop, make) for name, make in kinds.items()}
    found["`update` and `rule.done`"] = partial(ruled, lambda: uq.StoppingRule(uq.Mean(), 1e-4))
    found["`Mean`, 1e7 in bulk, interval"] = partial(bulk, uq.Mean, 10**7)
    found["`Quantile`, 1e6 in bulk, interval"] = partial(bulk, quantile, 10**6)
    dense = partial(quantile, interval_batches=uq.Proportional(0.2, offset=1))
    found["the same with `offset=1`"] = partial(bulk, dense, 10**6)
    for name in "`Mean`", "`Quantile`":
        for power in 5, 6:
            label = f"{name}, `interval()` at each of 1e{power} steps"
            found[label] = partial(queried, kinds[name], 10**power)
    for window in None, 5000:
        found[f"`Monitor.update`, `window={window}`"] = partial(
            loop, lambda window=window: uq.Monitor(uq.Mean(window=window), 9)
        )
    for dim in 1, 3:
        found[f"first `critical_value`, `dim={dim}`"] = partial(first_call, source, dim)
    found["`critical_value`, repeated"] = partial(
        seconds, lambda: [uq.critical_value("OB-II", 0.2) for _ in range(10**5)]
    )
    for name, run in simpy_overhead.VARIANTS.items():
        found[f"SimPy, {name}"] = partial(seconds, run, 100_000)
    for name, make in kinds.items():
        for power in range(5, 9):
            found[f"{name}, `update_many` of 1e{power}"] = partial(chunks, make, 10**power)
            found[f"{name}, first interval at 1e{power}"] = partial(first_interval, make, 10**power)
    return found


def names(source):
    return list(jobs(source))


def run(source, name):
    return jobs(source)[name]()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("--only", nargs="+", default=[""], help="words in the rows to run")
    parser.add_argument("--seconds", type=float, default=10, help="to spend on each row")
    options = parser.parse_args()
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, [max(os.sched_getaffinity(0))])
    archive = subprocess.check_output(["git", "archive", options.commit, "streamuq"], cwd=ROOT)
    worker = partial(ProcessPoolExecutor, 1, multiprocessing.get_context("spawn"))
    with tempfile.TemporaryDirectory() as earlier, worker() as first, worker() as second:
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(earlier, filter="data")
        sides, ratios = [(first, earlier), (second, str(ROOT))], []
        header("work", f"time / that of {options.commit}", "turns")
        for name in second.submit(names, str(ROOT)).result():
            if not any(word in name for word in options.only):
                continue
            times, until = [], time.monotonic() + options.seconds
            while len(times) < 4 or time.monotonic() < until:
                times.append([side.submit(run, source, name).result() for side, source in sides])
            ratios.append(np.median([now / before for before, now in times[1:]]))
            row(name, judged(f"{ratios[-1]:.2f}", ratios[-1] <= SLOWEST), len(times) - 1)
    raise SystemExit(bool(max(ratios) > SLOWEST))


if __name__ == "__main__":
    main()
