"""Run a model in parallel until the pooled answer is precise enough."""

from __future__ import annotations

import copy
import dataclasses
import math
from collections.abc import Callable, Iterable, Sized
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from streamuq import _checks
from streamuq._estimators.estimator import Estimator, check_estimator
from streamuq._estimators.pool import Pool
from streamuq._parallel.repeats import Trace
from streamuq._parallel.runner import Runner
from streamuq._sequential.precision import Precision, Reason, RunResult, next_look
from streamuq._sequential.run import progress_bar
from streamuq._stream.observations import as_bulk
from streamuq._thresholds.speed import BUFFERED
from streamuq._thresholds.stopping import FIRST_RUNS

Model = Callable[[np.random.Generator], Iterable[Any]]


def replicate(
    simulate: Model,
    estimator: Estimator,
    relative: float | None = None,
    absolute: float | None = None,
    level: float = 0.95,
    max_n: int | None = 10**8,
    *,
    executor: Any = None,
    workers: int | None = None,
    seed: int | np.random.SeedSequence = 0,
    run_length: int | None = None,
    max_runs: int = 10_000,
    max_seconds: float | None = None,
    method: str | None = None,
    min_ess: int | None = None,
    progress: bool = False,
) -> RunResult:
    """Pool independent runs of ``simulate(rng)`` until the answer is precise enough.

    Run i gets the i-th child of ``SeedSequence(seed)`` and an empty copy of ``estimator``, and only
    that copy comes back. Runs are pooled in order of i, so unless ``max_seconds`` ends it, the
    result does not depend on the executor or on which run finishes first. An exception from the
    model is raised here, with the run's ``SeedSequence`` in a note and as its ``seed``.

    In a worker process the global generators of numpy, scipy and ``random`` are seeded for each run
    too. Identical runs, as from a model that sets a fixed seed, are a ValueError.

    Args:
        simulate: Takes a numpy ``Generator``, and returns or yields one run's observations.
        estimator: What to estimate. It is not changed.
        executor: A ``concurrent.futures`` executor or a Dask client; by default, local processes.
        workers: How many runs go on at once; by default this machine's cores, or Dask's threads.
        seed: The root of the runs' seeds.
        run_length: The most observations to take from a run. By default a list or array is taken
            whole, and a generator, which may be endless, up to a million.

    The other arguments are those of ``StoppingRule``.

    >>> import streamuq as uq
    >>> from concurrent.futures import ThreadPoolExecutor
    >>> def model(rng):
    ...     return rng.exponential(size=2000)
    >>> with ThreadPoolExecutor(2) as threads:
    ...     result = replicate(model, uq.Mean(), relative=0.05, executor=threads)
    >>> result.reached, 1 in result.interval
    (True, True)
    """
    if not callable(simulate):
        raise TypeError(f"simulate must be a function of a random generator, not {simulate!r}")
    template = check_estimator("estimator", estimator).fresh()
    precision = Precision.checked(relative, absolute, level, method, min_ess)
    most_runs = _checks.count("max_runs", max_runs, 1)
    most = math.inf if max_n is None else _checks.count("max_n", max_n, 1, "None or ")
    length = None if run_length is None else _checks.count("run_length", run_length, 1, "None or ")
    work = partial(one_run, simulate, template, length)

    with (
        Runner({"": work}, executor, workers, seed, max_seconds) as runner,
        progress_bar(progress, "obs") as show,
    ):
        runs: list[Estimator] = []
        n, look_at, expected, ended = 0, FIRST_RUNS, math.inf, Reason.MAX_SECONDS

        def assess(otherwise: Reason) -> RunResult:
            result = precision.assess(
                [Pool(runs or [template]).snapshot()], n, otherwise, several=False
            )
            return dataclasses.replace(result, runs=len(runs))

        for results in runner.rounds(most_runs):
            runs.append(run := results[""])
            n += run.position()
            show(n, min(expected, most))
            if n >= most or len(runs) == most_runs:
                ended = Reason.MAX_N if n >= most else Reason.MAX_RUNS
                break
            if len(runs) >= look_at:
                if (result := assess(Reason.RUNNING)).reached:
                    return result
                expected = n + result.remaining
                look_at = next_look(len(runs), len(runs) * expected / max(n, 1))
        return assess(ended)


def one_run(
    simulate: Model, template: Estimator, length: int | None, rng: np.random.Generator, trace: Trace
) -> Estimator:
    """What a worker does: run the model once, and feed its output to a copy of ``template``."""
    estimator, output = template.fresh(), simulate(rng)
    most, items = length or (None if isinstance(output, Sized) else 10**6), as_bulk(output)
    chunks: Iterable[Any]
    if isinstance(items, np.ndarray):
        chunks = [items[:most]]
    else:  # Copied, since a model may yield one array again and again, changed in place.
        copies = (x if type(x) is float else copy.copy(x) for x in islice(items, most))
        chunks = iter(lambda: [*islice(copies, BUFFERED)], [])
    for chunk in chunks:
        estimator.stream.feed_many(chunk)
        trace.add([x for x, _ in chunk] if template.options.needs_time else chunk)
    return estimator
