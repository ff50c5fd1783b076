"""Run a model in parallel until the pooled answer is precise enough."""

from __future__ import annotations

import dataclasses
import math
import os
import pickle
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Sized
from concurrent.futures import Executor, Future, wait
from contextlib import ExitStack, closing
from itertools import islice
from typing import Any

import numpy as np

from streamuq import _checks
from streamuq._estimators.estimator import Estimator, check_estimator
from streamuq._estimators.pool import Pool
from streamuq._sequential.precision import Precision, Reason, RunResult, next_look
from streamuq._sequential.run import progress_bar
from streamuq._stream.observations import as_bulk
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
    executor: Executor | None = None,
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

    Args:
        executor: Any ``concurrent.futures`` executor; by default, local processes.
        workers: How many runs go on at once: this machine's cores, unless you say (for a cluster).
        run_length: The most observations to take from a run. By default a list or array is taken
            whole, and a generator, which may be endless, up to a million.

    The other arguments are those of ``StoppingRule``.
    """
    if not callable(simulate):
        raise TypeError(f"simulate must be a function of a random generator, not {simulate!r}")
    template = check_estimator("estimator", estimator).fresh()
    precision = Precision.checked(relative, absolute, level, method, min_ess)
    most_runs = _checks.count("max_runs", max_runs, 1)
    most = math.inf if max_n is None else _checks.count("max_n", max_n, 1, "None or ")
    seconds = math.inf if max_seconds is None else _checks.positive("max_seconds", max_seconds)
    width = _cores() if workers is None else _checks.count("workers", workers, 1, "None or ")
    length = None if run_length is None else _checks.count("run_length", run_length, 1, "None or ")
    if not isinstance(seed, np.random.SeedSequence):
        seed = np.random.SeedSequence(_checks.count("seed", seed, 0))
    deadline = time.monotonic() + seconds

    with ExitStack() as stack:
        if executor is None:
            executor = _local(stack, width, simulate, template)
        show = stack.enter_context(progress_bar(progress, "obs"))
        job = _Job(simulate, template, length, seed)
        arrivals = stack.enter_context(closing(job.in_order(executor, width, most_runs, deadline)))
        runs: list[Estimator] = []
        n, look_at, expected, ended = 0, FIRST_RUNS, math.inf, Reason.MAX_SECONDS

        def assess(otherwise: Reason) -> RunResult:
            result = precision.assess(
                [Pool(runs or [template]).snapshot()], n, otherwise, several=False
            )
            return dataclasses.replace(result, runs=len(runs))

        for run in arrivals:
            runs.append(run)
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


@dataclasses.dataclass(frozen=True)
class _Job:
    simulate: Model
    template: Estimator
    length: int | None
    root: np.random.SeedSequence

    def seed(self, index: int) -> np.random.SeedSequence:
        """The root's ``index``-th child, without using up the caller's ``SeedSequence``."""
        key = (*self.root.spawn_key, self.root.n_children_spawned + index)
        return np.random.SeedSequence(
            self.root.entropy, spawn_key=key, pool_size=self.root.pool_size
        )

    def in_order(
        self, executor: Executor, width: int, count: int, deadline: float
    ) -> Generator[Estimator, None, None]:
        """The runs in order, with enough submitted ahead to keep every worker busy."""
        pending: deque[Future[Estimator]] = deque()
        try:
            for index in range(count):
                for ahead in range(index + len(pending), min(index + 2 * width, count)):
                    pending.append(executor.submit(_run, self, ahead))
                left = deadline - time.monotonic()
                if left < math.inf and (left <= 0 or not wait([pending[0]], left).done):
                    return
                yield self._result(pending.popleft(), index)
        finally:
            for future in pending:
                future.cancel()

    def _result(self, future: Future[Estimator], index: int) -> Estimator:
        try:
            return future.result()
        except Exception as error:
            seed = self.seed(index)
            error.add_note(
                f"Raised in run {index} of replicate. To repeat it, seed the model's generator: "
                f"default_rng(SeedSequence({seed.entropy}, spawn_key={seed.spawn_key}))"
            )
            vars(error).setdefault("seed", seed)
            raise


def _run(job: _Job, index: int) -> Estimator:
    estimator, output = job.template.fresh(), job.simulate(np.random.default_rng(job.seed(index)))
    most, items = job.length or (None if isinstance(output, Sized) else 10**6), as_bulk(output)
    estimator.stream.feed_many(
        items[:most] if isinstance(items, np.ndarray) else islice(items, most)
    )
    return estimator


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _local(stack: ExitStack, workers: int, simulate: Model, template: Estimator) -> Executor:
    from concurrent.futures import ProcessPoolExecutor

    try:
        pickle.dumps((simulate, template))
    except (AttributeError, TypeError, pickle.PicklingError) as error:
        raise TypeError(
            f"the model and the estimator must be sent to other processes, but: {error}. Define "
            "functions at the top level of a module, or pass a thread or Dask executor"
        ) from error
    executor = ProcessPoolExecutor(workers)

    def stop() -> None:
        # Runs started ahead are no longer wanted. Python 3.14 has terminate_workers() for this.
        processes = list((executor._processes or {}).values())
        executor.shutdown(wait=False, cancel_futures=True)
        for process in processes:
            process.terminate()
        for process in processes:
            process.join()

    stack.callback(stop)
    return executor
