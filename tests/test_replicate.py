import functools
import itertools
import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import streamuq as uq
from benchmarks.processes import ar1
from tests.rates import assert_rate_at_least, generators


def model(rng):
    return ar1(0.5, mean=1).draw(rng, int(rng.integers(1000, 3000)))


def dawdling(rng):
    time.sleep(np.random.default_rng().uniform(0, 0.01))
    return model(rng)


def endless(rng):
    while True:
        yield rng.exponential()


class Endless:
    def __init__(self, rng):
        self.rng = rng

    def __iter__(self):
        return endless(self.rng)


def failing(rng):
    if (x := rng.random()) < 0.2:
        raise ZeroDivisionError(x)
    return rng.normal(size=100)


def suicidal(marker, rng):
    """Kills its own worker, once, in the middle of the third run."""
    data = model(rng)
    yield from data[:500]
    if rng.bit_generator.seed_seq.spawn_key == (2,) and not marker.exists():
        marker.touch()
        os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
    yield from data[500:]


@pytest.fixture
def threads():
    with ThreadPoolExecutor(3) as executor:
        yield executor


def test_the_result_depends_on_the_seed_alone(threads):
    template = uq.Mean(warmup=20)
    result = uq.replicate(model, template, relative=0.02, seed=5)
    assert result.reached and result.interval.half_width <= 0.02 * result.interval.estimate
    root = np.random.SeedSequence(5)
    assert result == uq.replicate(dawdling, template, 0.02, executor=threads, workers=7, seed=root)
    assert result != uq.replicate(model, template, 0.02, executor=threads, seed=6)
    runs = [model(rng) for rng in generators(result.runs, seed=5)]
    assert result.n == sum(map(len, runs)) and template.n == 0
    assert result.interval.estimate == pytest.approx(np.concatenate([r[20:] for r in runs]).mean())


def test_coverage(threads):
    results = [uq.replicate(model, uq.Mean(), 0.03, executor=threads, seed=s) for s in range(80)]
    assert all(result.reached for result in results)
    assert_rate_at_least([1 in result.interval for result in results], 0.95)


@pytest.mark.parametrize(
    ("budget", "reason", "runs"),
    [
        ({"max_runs": 3}, "max_runs", 3),
        ({"max_n": 450}, "max_n", 5),
        ({"max_seconds": 1e-9}, "max_seconds", 0),
    ],
)
@pytest.mark.parametrize("simulate", [endless, model, Endless, lambda rng: list(model(rng))])
def test_budgets_and_run_length(simulate, budget, reason, runs, threads):
    result = uq.replicate(simulate, uq.Mean(), 1e-6, executor=threads, run_length=100, **budget)
    assert (result.reached, result.reason, result.runs, result.n) == (
        False,
        reason,
        runs,
        100 * runs,
    )


def test_a_models_exception_arrives_with_its_seed():
    with pytest.raises(ZeroDivisionError, match=r"SeedSequence\(0, spawn_key") as caught:
        uq.replicate(failing, uq.Mean(), absolute=1e-9)
    assert np.random.default_rng(caught.value.seed).random() == caught.value.args[0]


def test_a_generator_may_reuse_its_array_and_may_yield_times(threads):
    def in_place(rng):
        state = np.zeros(2)
        for _ in range(50):
            state[:] = rng.random(2)
            yield state

    def timed(rng):
        return zip(rng.random(50), range(50), strict=True)

    [rng], options = generators(1, seed=0), {"executor": threads, "max_runs": 1}
    draws = rng.random(100)
    result = uq.replicate(in_place, uq.Mean(), 0.1, **options)
    assert result.interval.estimate == pytest.approx(draws.reshape(50, 2).mean(axis=0))
    result = uq.replicate(timed, uq.TimeAverage(), 0.1, **options)
    assert result.interval.estimate == pytest.approx(draws[:49].mean())


def test_a_model_that_cannot_travel():
    with pytest.raises(TypeError, match="top level"):
        uq.replicate(lambda rng: itertools.count(), uq.Mean(), relative=0.1)


def test_dask_with_a_worker_killed_mid_run(tmp_path, threads):
    from distributed import Client, LocalCluster

    marker = tmp_path / "killed"
    local = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, silence_logs=50, **local) as cluster,
        Client(cluster) as client,
    ):
        executor = client.get_executor(pure=False)
        simulate = functools.partial(suicidal, marker)
        result = uq.replicate(simulate, uq.Quantile(0.9), relative=0.01, executor=executor)
        with pytest.raises(ZeroDivisionError, match="SeedSequence"):
            uq.replicate(failing, uq.Mean(), absolute=1e-9, executor=executor, max_seconds=60)
    assert marker.exists() and result.reached
    assert result == uq.replicate(model, uq.Quantile(0.9), relative=0.01, executor=threads)
