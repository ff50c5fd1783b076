"""Seeds, worker processes and identical runs."""

# ruff: noqa: NPY002
import functools
import multiprocessing
import os
import random
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass

import numpy as np
import pytest
from scipy import stats

import streamuq as uq
from streamuq._parallel.runner import Runner
from streamuq._parallel.seeding import global_states

OUTSIDE = np.random.default_rng(1)
HELD = stats.uniform().rvs, random.random, np.random.random  # Each holds a global generator.


def traced(model, rng, trace):
    trace.add(output := model(rng))
    return output


def outputs(model, runs=12, executor=None, workers=2, seed=0):
    with Runner({"": functools.partial(traced, model)}, executor, workers, seed) as runner:
        return [results[""] for results in runner.rounds(runs)]


def from_globals(held, rng):
    first = [np.random.random(), random.random(), stats.uniform.rvs()]
    time.sleep(0.002)  # Another thread of the worker gets its chance.
    return [*first, *(draw() for draw in held), rng.random()]


GLOBAL_MODEL = functools.partial(from_globals, HELD)


def test_global_generators_are_seeded_for_each_run_and_the_callers_are_left_alone():
    before = global_states()
    local = outputs(GLOBAL_MODEL)
    with ProcessPoolExecutor(3) as pool:
        assert outputs(GLOBAL_MODEL, executor=pool) == local
        other = outputs(GLOBAL_MODEL, executor=pool, seed=1)
    with ThreadPoolExecutor(2) as threads:
        outputs(lambda rng: rng.random(), executor=threads)
    assert len(np.unique([local, other])) == 2 * 12 * 7
    assert global_states() == before


def test_a_dask_client_with_threads_in_its_worker():
    from distributed import Client, LocalCluster

    local = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=1, threads_per_worker=3, silence_logs=50, **local) as cluster,
        Client(cluster) as client,
    ):
        found = outputs(lambda rng: GLOBAL_MODEL(rng), executor=client, workers=None)
        late = uq.replicate(
            lambda rng: rng.random(100), uq.Mean(), 1e-6, executor=client, max_seconds=0.5
        )
    assert found == outputs(GLOBAL_MODEL)
    assert late.reason == "max_seconds"


def reseeds(rng):
    random.seed(42)
    return [random.random() for _ in range(100)]


def reseeds_for_a_count(rng):
    np.random.seed(42)
    return [np.random.poisson(3)]


def own_seed_for_flags(rng):
    return np.random.default_rng(42).random(200) < 0.5


def own_seed_for_a_number(rng):
    return [1e5 * random.Random(42).random()]


def made_outside(rng):
    time.sleep(0.01)  # So that both workers get a run.
    return OUTSIDE.random(5)


def draws_in_vain(rng):
    rng.random()
    yield from reseeds(rng)


@pytest.mark.parametrize(
    "model",
    [
        reseeds,
        reseeds_for_a_count,
        own_seed_for_flags,
        own_seed_for_a_number,
        made_outside,
        draws_in_vain,
    ],
)
def test_identical_runs_are_an_error_that_names_seeding(model):
    with pytest.raises(ValueError, match=r"runs \d+ and \d+ .* identical.* seeding"):
        uq.replicate(model, uq.Mean(), 1e-6, workers=2, max_runs=50 if model is made_outside else 8)


@pytest.mark.parametrize(
    "model",
    [
        lambda rng: rng.poisson(3),
        lambda rng: np.sqrt(rng.spawn(1)[0].poisson(3)),
        lambda rng: np.sqrt(np.random.poisson(3)),
        lambda rng: np.random.default_rng().poisson(3) * 0.37 / 7,
        lambda rng: np.random.default_rng().integers(2, size=4),
        lambda rng: np.sin(np.arange(100) * rng.integers(1, 4)),  # One of three scenarios.
        lambda rng: 0.1,
    ],
)
def test_runs_may_be_equal_by_chance(model):
    with ThreadPoolExecutor(1) as thread:
        found = outputs(model, 40, thread)
    assert len(np.unique(found, axis=0)) < len(found) == 40


def test_constant_output_is_constant():
    with ThreadPoolExecutor(1) as thread:
        result = uq.replicate(
            lambda rng: [np.pi] * 500, uq.Mean(), 0.1, executor=thread, max_runs=10
        )
    assert (result.runs, result.interval.status) == (10, "constant")


def bulky(rng, trace):
    return bytes(4_000_000)


def test_nothing_is_left_running_though_workers_are_stopped_as_they_send():
    before = set(threading.enumerate()), set(multiprocessing.active_children())
    for _ in range(10):
        with Runner({"": bulky}, workers=2) as runner:
            next(runner.rounds(100))
        assert set(threading.enumerate()) <= before[0]
        assert set(multiprocessing.active_children()) <= before[1]


def sleeps_after_the_first(rng, trace):
    time.sleep(600 * rng.bit_generator.seed_seq.spawn_key[0])


def test_ctrl_c_and_the_deadline_do_not_wait_for_runs_under_way():
    before = set(multiprocessing.active_children())
    with pytest.raises(KeyboardInterrupt), Runner({"": sleeps_after_the_first}) as runner:
        for _ in runner.rounds(5):
            raise KeyboardInterrupt
    with Runner({"": sleeps_after_the_first}, max_seconds=0.2) as runner:
        assert len([*runner.rounds(5)]) <= 1
    assert set(multiprocessing.active_children()) <= before


def awkward(rng):
    raise LookupError("out of stock", threading.Lock())


def dies(rng):
    os._exit(1)


def test_a_worker_that_dies_or_whose_error_cannot_travel():
    with pytest.raises(BrokenProcessPool, match="died"):
        outputs(dies)
    with pytest.raises(RuntimeError, match=r"LookupError: ..out of stock") as caught:
        outputs(awkward)
    assert "in awkward" in str(caught.value.__cause__)


def test_models_share_random_numbers_and_a_dropped_one_runs_no_more():
    calls = []

    def work(name, rng, trace):
        calls.append(name)
        return rng.spawn(1)[0].random()

    works = {name: functools.partial(work, name) for name in "ab"}
    with ThreadPoolExecutor(1) as thread, Runner(works, thread, workers=1) as runner:
        rounds = runner.rounds(20)
        first = next(rounds)
        runner.drop("b")
        rest = [*rounds]
    assert first["a"] == first["b"] and [[*each] for each in rest] == [["a"]] * 19
    assert calls.count("b") <= 2


@dataclass(frozen=True)
class Moment(uq.Statistic):
    power: int = 1

    def estimate(self, values):
        return np.mean(values**self.power)


def uniform(rng):
    return rng.random(500)


def test_a_statistic_keeps_its_parameters_in_other_processes():
    result = uq.replicate(uniform, uq.Estimator(Moment(3)), 0.1, workers=2, max_runs=4)
    assert result.interval.estimate == pytest.approx(1 / 4, abs=0.03)
