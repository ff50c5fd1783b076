import copy
import pickle
from dataclasses import dataclass
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import streamuq as uq
from benchmarks.processes import ar1, mm1
from tests import reference
from tests.kinds import COUNTED, KINDS, name
from tests.rates import assert_rate_at_least, generators


def pooled(runs, make=uq.Mean):
    estimators = [make() for _ in runs]
    for estimator, run in zip(estimators, runs, strict=True):
        estimator.update_many(run)
    return uq.pool(estimators)


@pytest.mark.parametrize("kind", COUNTED, ids=name)
@settings(max_examples=10)
@given(
    lengths=st.lists(st.sampled_from([0, 3, 150, 333, 2100]), min_size=1, max_size=4),
    method=st.sampled_from(["OB-I", "OB-II"]),
)
def test_batches_never_straddle_runs(kind, lengths, method):
    runs = [kind.data(n, seed) * (1 + seed) for seed, n in enumerate([200, *lengths])]
    pool, everything = uq.pool([kind.fed(run) for run in runs]), np.concatenate(runs)
    assert pool.n == len(everything)
    assert_allclose(pool.get(), kind.statistic(everything), rtol=1e-9)
    for result in pool.interval(method=method), pool.error(method):
        size, offset = result.batch_size, result.offset
        each = [
            reference.batch_estimates(kind.statistic, run, size, offset) for run in runs if len(run)
        ]
        batches = np.concatenate([part for part in each if len(part)])
        errors = reference.studentise(pool.get(), batches, size / pool.n, method)[1]
        assert result.batches == len(batches)
        if isinstance(result, uq.Interval):
            layout = tuple(map(len, each)), offset / size, size / pool.n
            value = uq._inference.critical.for_layout(method, 0.95, *layout)
            assert_allclose(result.half_width, value * reference.standard_error(errors), 1e-9)
        else:
            assert_allclose(result.samples, errors, 1e-9, 1e-10)


@pytest.mark.parametrize("kind", KINDS, ids=name)
def test_empty_runs_change_nothing_and_nor_do_later_updates(kind):
    full = kind.fed(kind.data(3000), warmup=10)
    pool, expected = uq.pool([kind.make(), full, kind.make()]), full.interval()
    kind.update_many(full, kind.data(500))
    assert pool.interval() == expected and (pool.runs, pool.discarded) == (1, 10)
    assert uq.pool([kind.make()]).interval().status == "too_few"


@pytest.mark.parametrize("kind", KINDS, ids=name)
def test_a_pool_answers_every_question(kind):
    pool = uq.pool([kind.fed(kind.data(n, n, dim=2), warmup="auto") for n in (5, 9000, 2500, 40)])
    plain = pool.interval()
    assert pickle.loads(pickle.dumps(pool)).interval() == plain
    for wider in (
        pool.interval(simultaneous=True),
        pool.anytime_interval(),
        pool.interval(skew=True),
    ):
        assert plain.estimate in wider and np.all(wider.half_width < 4 * plain.half_width)
    assert plain.estimate in pool.region() and plain.status == "ok"


def test_time_averages_are_weighted_by_time(rng):
    runs = [(rng.normal(size=3000), rng.exponential(pace, 3000).cumsum()) for pace in (0.3, 1, 7)]
    estimators = [uq.TimeAverage() for _ in runs]
    for estimator, run in zip(estimators, runs, strict=True):
        estimator.update_many(*run)
    expected = np.average([e.get() for e in estimators], weights=[np.ptp(t) for _, t in runs])
    assert uq.pool(estimators).get() == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("lengths", [[20_000, 3000, 9000], [2000] * 12, [1] * 30])
def test_coverage(lengths):
    intervals = [
        pooled([ar1(0.8).draw(rng, n) for n in lengths]).interval() for rng in generators(200)
    ]
    assert_rate_at_least([0 in ci for ci in intervals], 0.95)
    assert_rate_at_least([ci.status == "ok" for ci in intervals], 0.9)


@pytest.mark.parametrize("make", [uq.Mean, lambda: uq.Quantile(0.5)])
@pytest.mark.parametrize("count", [2, 10])
def test_runs_that_disagree(make, count):
    for rng in generators(10):
        runs = [rng.normal(0.3 * (index == 1), size=4000) for index in range(count)]
        ci = pooled(runs, make).interval()
        assert ci.status == "drifting" and "runs differ" in ci.advice


@pytest.mark.parametrize("lengths", [[200_000, 200], [10_000] * 8 + [100], [7] * 32])
def test_a_short_run_that_disagrees(lengths, rng):
    runs = [rng.normal(size=n) for n in lengths]
    assert pooled(runs).interval().status == "ok"
    runs[-1] += 1000
    assert pooled(runs).interval().status == pooled(runs).error().status == "drifting"


def test_a_transient_common_to_many_short_runs(rng):
    ci = pooled([mm1(0.8).draw(rng, 100) for _ in range(400)]).interval()
    assert ci.status == "drifting" and "transient" in ci.advice


@dataclass
class Percentile:
    q: int

    def __call__(self, x):
        return np.percentile(x, self.q)


def enclosing(q):
    return lambda x: np.percentile(x, q)


# Ways to make a function with a parameter, and two values of it.
UNLIKE = [
    (enclosing, (10, 90)),
    (enclosing, ([10, 20], [10, 90])),
    (enclosing, (np.array([10]), np.array([90]))),
    (lambda q: lambda x: enclosing(q)(x), (10, 90)),
    (lambda q: partial(lambda inner, x: inner(x), enclosing(q)), (10, 90)),
    (lambda q: lambda x, *, q=q: np.percentile(x, q), (10, 90)),
    (lambda how: lambda x: np.percentile(x, 10, method=how), ("lower", "higher")),
    (lambda q: eval("lambda x: np.percentile(x, Q)", {"np": np, "Q": q}), (10, 90)),
    (lambda q: eval(f"lambda x: sum([v > {q} for v in x])"), (10, 90)),
    (Percentile, (10, 90)),
    (lambda q: Percentile(q).__call__, (10, 90)),
]


@pytest.mark.parametrize(("make", "pair"), UNLIKE)
def test_functions_that_are_made_alike_are_pooled(make, pair):
    assert pooled([[1, 2], [3]], lambda: uq.Functional(make(copy.copy(pair[0])))).n == 3


def test_sketches_pool_with_a_window_of_raw_values(rng):
    data = rng.exponential(size=150_000)
    long, recent = (
        uq.Quantile(0.9, memory="bounded"),
        uq.Quantile(0.9, memory="bounded", window=9000),
    )
    long.update_many(data[:140_000]), recent.update_many(data[140_000:])
    exact = np.quantile(np.append(data[:140_000], data[-9000:]), 0.9)
    for pool in uq.pool([long, recent]), uq.pool([recent, long]):
        for ci in pool.interval(), pool.interval(method="auto"), pool.interval(skew=True):
            assert (
                ci.estimate == pytest.approx(exact, abs=0.1 * ci.half_width) and ci.status == "ok"
            )


def test_a_rule_watches_a_pool_grow_and_resumes(rng, tmp_path):
    pool = uq.pool([uq.Mean(), uq.Mean(warmup=10)])
    rule = uq.StoppingRule(pool, relative=0.02)
    while not rule.done:
        for run in rule.estimator.estimators:
            run.update_many(rng.exponential(size=500))
        rule.save(tmp_path / "saved")
        rule = uq.load(tmp_path / "saved")
    assert rule.reached and rule.result.n == rule.estimator.n + 10 > 4096
    assert pool.n == 0 and pool.live().n == 990


def test_what_cannot_be_pooled():
    scalar, vector = uq.Mean(), uq.Mean()
    scalar.update(1), vector.update([1, 2])
    for estimators, message in [
        ([], "at least one"),
        ([scalar, scalar], "twice"),
        ([scalar, vector], "a number and another a vector"),
        ([scalar, uq.Variance()], "same thing"),
        ([uq.Quantile(0.5), uq.Quantile(0.9)], "same thing"),
        ([uq.Functional(np.mean), uq.Functional(np.median)], "same thing"),
        ([uq.Functional(lambda x: x.min()), uq.Functional(lambda x: x.max())], "same thing"),
        ([uq.Functional(partial(np.quantile, q=q)) for q in (0.1, 0.9)], "same thing"),
        *[([uq.Functional(make(q)) for q in pair], "same thing") for make, pair in UNLIKE],
        ([scalar, 3.0], "an estimator"),
    ]:
        with pytest.raises((TypeError, ValueError), match=message):
            uq.pool(estimators)
