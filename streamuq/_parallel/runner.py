"""Run models on an executor, and hand their results over in order."""

from __future__ import annotations

import math
import os
import pickle
import sys
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future, ProcessPoolExecutor, wait
from functools import partial
from typing import Any, Generic, Self, TypeVar

import numpy as np

from streamuq import _checks
from streamuq._parallel import seeding
from streamuq._parallel.repeats import Mark, Repeats, Trace

T = TypeVar("T")
Work = Callable[[np.random.Generator, Trace], T]


class Runner(Generic[T]):
    """Run i of every model gets the i-th child of the seed: common random numbers.

    Leaving the ``with`` block, by an error or Ctrl-C too, gives up the runs that were started
    ahead, and ends the local processes.

    Args:
        works: For each name, a function that makes one run in a worker. It gets a generator, and a
            ``Trace`` to which it adds the model's output, so that identical runs are found out.
            A lone model may have the name "".
        executor: A ``concurrent.futures`` executor, a Dask client, or None for local processes.
        workers, seed, max_seconds: As in ``replicate``.

    >>> from concurrent.futures import ThreadPoolExecutor
    >>> def die(rng, trace):
    ...     trace.add(result := int(rng.integers(1, 7)))
    ...     return result
    >>> with ThreadPoolExecutor(1) as threads, Runner({"a": die, "b": die}, threads) as runner:
    ...     for results in runner.rounds(2):
    ...         print(results)
    ...         runner.drop("b")
    {'a': 5, 'b': 5}
    {'a': 4}
    """

    def __init__(
        self,
        works: Mapping[str, Work[T]],
        executor: Any = None,
        workers: int | None = None,
        seed: int | np.random.SeedSequence = 0,
        max_seconds: float | None = None,
    ) -> None:
        seconds = math.inf if max_seconds is None else _checks.positive("max_seconds", max_seconds)
        width = None if workers is None else _checks.count("workers", workers, 1, "None or ")
        if hasattr(executor, "get_executor"):  # A Dask client's own futures are of another kind.
            width = width or sum(executor.nthreads().values())
            executor = executor.get_executor(pure=False)
        if executor is not None and not hasattr(executor, "submit"):
            raise TypeError(
                "executor must be a concurrent.futures executor, a Dask client or None, not "
                f"{executor!r}"
            )
        if not isinstance(seed, np.random.SeedSequence):
            seed = np.random.SeedSequence(_checks.count("seed", seed, 0))
        self._executor, self._local, self._width = executor, executor is None, width or _cores()
        self._root, self._deadline = seed, time.monotonic() + seconds
        self._jobs = {name: _Job(work, executor) for name, work in works.items()}
        self._repeats = {name: Repeats() for name in works}
        self._pending: deque[dict[str, Future[tuple[T, Mark]]]] = deque()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        try:
            for name in [*self._jobs]:
                self.drop(name)
        finally:
            if self._local and self._executor:
                self._executor.stop()

    def drop(self, name: str) -> None:
        """Make no more runs of this model."""
        if self._jobs.pop(name, None):
            for futures in self._pending:
                futures.pop(name).cancel()

    def rounds(self, most: int) -> Iterator[dict[str, T]]:
        """Run 0 of each model, then run 1, and so on. It ends early only if the time is up."""
        if self._local:
            from streamuq._parallel.processes import Processes

            self._executor = Processes()
            self._executor.start(min(self._width, most * len(self._jobs)))
        for index in range(most):
            ahead = 1 + math.ceil((2 * self._width - 1) / max(len(self._jobs), 1))
            for later in range(index + len(self._pending), min(index + ahead, most)):
                self._pending.append({name: self._submit(name, later) for name in self._jobs})
            results = {}
            for name, future in self._pending[0].items():
                left = self._deadline - time.monotonic()
                if left < math.inf and (left <= 0 or not wait([future], left).done):
                    return
                results[name] = self._result(name, index, future)
            self._pending.popleft()
            yield results

    def _submit(self, name: str, index: int) -> Any:
        return self._executor.submit(partial(self._jobs[name], seeding.child(self._root, index)))

    def _result(self, name: str, index: int, future: Future[tuple[T, Mark]]) -> T:
        model = repr(name) if name else "the model"
        try:
            result, mark = future.result()
        except Exception as error:
            seed = seeding.child(self._root, index)
            error.add_note(
                f"Raised in run {index} of {model}. To repeat it, seed the model's generator: "
                f"default_rng(SeedSequence({seed.entropy}, spawn_key={seed.spawn_key}))"
            )
            vars(error).setdefault("seed", seed)
            raise
        if (twin := self._repeats[name].twin(index, mark)) is not None:
            raise ValueError(
                f"runs {twin} and {index} of {model} are identical, so they are not independent. "
                "Check its seeding: it must not set a fixed seed, or use a generator made outside "
                "it. Draw from the rng that it is given, or seed from that: "
                "random.Random(int(rng.integers(2**63)))"
            )
        return result


class _Job:
    """What a worker does for one run. It travels packed, through any scheduler on the way."""

    def __init__(self, work: Work[Any], executor: object) -> None:
        self._work: Work[Any] | None = work
        self._name, self._caller, self._packed = uuid.uuid4(), seeding.this_process(), b""
        plain = executor is None or isinstance(executor, ProcessPoolExecutor)
        # Dask and its like use cloudpickle, which can send what a notebook defines.
        self._pickler = (pickle if plain else sys.modules.get("cloudpickle", pickle)).Pickler
        if executor is None:
            self.__getstate__()  # Fail before any process starts.

    def __getstate__(self) -> dict[str, Any]:
        try:
            self._packed = self._packed or seeding.pack(self._work, self._pickler)
        except (AttributeError, TypeError, pickle.PicklingError) as error:
            raise TypeError(
                f"the model and the estimator must be sent to other processes, but: {error}. "
                "Define functions at the top level of a module, or pass a thread or Dask executor"
            ) from error
        return vars(self) | {"_work": None, "_pickler": None}

    def __call__(self, seed: np.random.SeedSequence) -> tuple[Any, Mark]:
        work = self._work or seeding.unpack(self._packed)  # Before seeding: imports may draw.
        rng, trace = np.random.default_rng(seed), Trace()

        def own_state() -> bytes:
            return pickle.dumps((rng.bit_generator.state, seed.n_children_spawned and seed.state))

        first = own_state()
        result, before, after, alone = seeding.with_globals(
            partial(work, rng, trace), seed, self._name, self._caller
        )
        return result, trace.mark([first, *before], [own_state(), *after], alone)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
