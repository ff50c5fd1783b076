"""Run a model in parallel until the pooled answer is precise enough."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from streamuq import _checks
from streamuq._estimators.estimator import Estimator
from streamuq._estimators.named import Mean
from streamuq._estimators.summary import Summary
from streamuq._parallel.runner import Runner
from streamuq._sequential.outputs import Model, Results, checked_template, one_run
from streamuq._sequential.precision import Precision, Reason, RunResult, Tolerance, next_look
from streamuq._sequential.run import progress_bar
from streamuq._thresholds.stopping import FIRST_RUNS


def replicate(
    simulate: Model,
    estimator: Estimator | Mapping[str, Estimator] | None = None,
    relative: Tolerance = None,
    absolute: Tolerance = None,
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
        simulate: Takes a numpy ``Generator``, and gives one run's result. A number is one
            independent observation. Observations, returned or yielded, are pooled, and so is an
            estimator. A dict or a ``Summary`` of these gives named metrics.
        estimator: What to estimate, for every metric; or a ``Summary`` with one for each. It is not
            changed. By default it is the mean, or what the model's own estimators estimate. If it
            is independent, each of the model's own estimates is one observation for it.
        executor: A ``concurrent.futures`` executor or a Dask client; by default, local processes.
        workers: How many runs go on at once; by default this machine's cores, or Dask's threads.
        seed: The root of the runs' seeds.
        run_length: The most observations to take from a run. By default a list or array is taken
            whole, and a generator, which may be endless, up to a million.

    The other arguments are those of ``StoppingRule``. The default ``method`` is ``"auto"``, except
    for observations that are fed to one ``estimator``, where it is that of ``interval``.

    >>> import streamuq as uq
    >>> from concurrent.futures import ThreadPoolExecutor
    >>> def model(rng):
    ...     return rng.exponential(size=2000)
    >>> with ThreadPoolExecutor(2) as threads:
    ...     result = replicate(model, uq.Mean(), relative=0.05, executor=threads)
    >>> result.reached, 1 in result.interval
    (True, True)
    """
    template, budget = checked_template(estimator), Budget.checked(max_n, max_runs, run_length)
    work = partial(one_run, check_model(simulate), template, budget.length)
    asked = partial(Precision.checked, relative, absolute, level, min_ess=min_ess)
    # Until a run has named the metrics, they are taken to be those that have a tolerance.
    named = {name: Mean() for x in (relative, absolute) if isinstance(x, Mapping) for name in x}
    empty = template if isinstance(template, Summary) or not named else Summary(named)
    precision = asked(method, summary=empty if isinstance(empty, Summary) else None)
    results = Results(template)

    def assess(otherwise: Reason) -> RunResult:
        watched = results.source() or empty or Mean()
        snapshots: Any = (
            {name: each.snapshot() for name, each in watched.items()}
            if isinstance(watched, Summary)
            else [watched.snapshot()]
        )
        result = precision.assess(snapshots, results.n, otherwise)
        return dataclasses.replace(result, runs=results.runs)

    with (
        Runner({"": work}, executor, workers, seed, max_seconds) as runner,
        progress_bar(progress, "obs") as show,
    ):
        look_at, expected = FIRST_RUNS, math.inf
        for outputs in runner.rounds(budget.runs):
            results.add(output := outputs[""])
            if results.runs == 1:
                source = results.source()
                summary = source if isinstance(source, Summary) else None
                precision = asked(method or (None if output.plain else "auto"), summary=summary)
            show(results.n, min(expected, budget.n))
            if spent := budget.spent(results.n, results.runs):
                return assess(spent)
            if results.runs >= look_at:
                if (result := assess(Reason.RUNNING)).reached:
                    return result
                expected = results.n + result.remaining
                look_at = next_look(results.runs, results.runs * expected / max(results.n, 1))
        return assess(Reason.MAX_SECONDS)


class Budget(NamedTuple):
    n: float
    runs: int
    length: int | None

    @classmethod
    def checked(cls, max_n: object, max_runs: object, run_length: object) -> Budget:
        return cls(
            math.inf if max_n is None else _checks.count("max_n", max_n, 1, "None or "),
            _checks.count("max_runs", max_runs, 1),
            None if run_length is None else _checks.count("run_length", run_length, 1, "None or "),
        )

    def spent(self, n: int, runs: int) -> Reason | None:
        return Reason.MAX_N if n >= self.n else Reason.MAX_RUNS if runs >= self.runs else None


def check_model(simulate: Model) -> Model:
    if not callable(simulate):
        raise TypeError(f"a model must be a function of a random generator, not {simulate!r}")
    return simulate
