import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import streamuq as uq
from tests import reference


def test_a_level_holds_until_the_next_update():
    queue = uq.TimeAverage()
    queue.update(7, t=0)
    queue.update(0, t=0)
    assert queue.get() is None and queue.n == 2
    queue.update(10, t=9)
    assert queue.get() == 0
    queue.advance(10)
    assert (queue.get(), queue.n) == (1.0, 3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda q: q.update(1, t=4.5), "goes back"),
        (lambda q: q.advance(4), "goes back"),
        (lambda q: q.update_many([1, 2, 3], t=[6, 8, 7]), "index 2.*goes back"),
        (lambda q: q.update_many([(1, 6), (2, math.inf)]), "index 1.*finite"),
        (lambda q: q.update_many([1, 2], t=[6]), "one time for each"),
        (lambda q: q.update_many([1, 2]), "pairs"),
        (lambda q: q.update(1, t=math.nan), "finite"),
        (lambda q: q.update(1, t="6"), "finite number"),
        (lambda q: q.update(math.nan, t=9), "not finite"),
    ],
)
def test_bad_times_change_nothing(call, message):
    queue = uq.TimeAverage()
    queue.update_many([(2, 0), (4, 3)])
    queue.advance(5)
    with pytest.raises((TypeError, ValueError), match=message):
        call(queue)
    queue.update(0, t=5)
    assert (queue.get(), queue.n) == (pytest.approx(2.8), 3)


@given(
    n=st.sampled_from([2, 30, 4096, 9000]),
    pace=st.sampled_from([1e-7, 1.0, 1e5]),
    began=st.sampled_from([0.0, -3.0, 500.0]),
    idle=st.sampled_from([0.0, 0.3, 20.0]),
    window=st.sampled_from([None, None, 0.31, 5.0]),
    method=st.sampled_from(["OB-I", "OB-II"]),
    offset=st.sampled_from(["auto", "batch"]),
    seed=st.integers(0, 99),
)
def test_against_integrals_over_equal_times(n, pace, began, idle, window, method, offset, seed):
    rng = np.random.default_rng(seed)
    gaps = rng.pareto(2, n) * np.append([0, 1], rng.random(n - 2) < 0.8)
    times, levels = (began + gaps.cumsum()) * pace, rng.poisson(3, n)
    span = times[-1] - times[0]
    now, window = times[-1] + idle * span, window and window * span
    estimator = uq.TimeAverage(window=window, error_batches=uq.Power(0.7, offset))
    estimator.update_many(levels[: n // 2], t=times[: n // 2])
    estimator.interval()
    for level, t in zip(levels[n // 2 :].tolist(), times[n // 2 :].tolist(), strict=True):
        estimator.update(level, t)
    estimator.advance(now)

    start = max(times[0], now - window) if window else times[0]
    grand = reference.time_average(times, levels, start, now)
    assert estimator.get() == pytest.approx(grand, rel=1e-9, abs=1e-9)
    assert estimator.n == (times >= start).sum()
    for result in estimator.interval(method=method), estimator.error(method):
        if result.batches < 2:
            continue
        firsts = start + result.offset * np.arange(result.batches)
        size = result.batch_size
        assert -1e-9 < (now - firsts[-1] - size) / result.offset < 1 + 1e-9
        batches = np.array([reference.time_average(times, levels, a, a + size) for a in firsts])
        errors = reference.studentise(grand, batches, size / (now - start), method)[1]
        if isinstance(result, uq.Interval):
            assert 0.18 < size / (now - start) <= 0.2
            value = uq.critical_value(method, size / (now - start), result.batches)
            assert_allclose(result.half_width, value * reference.standard_error(errors), 0.02, 1e-9)
        else:
            assert_allclose(result.samples, errors, 1e-7, 1e-8)


def test_batches_of_a_day_stay_a_day_long(rng):
    estimator = uq.TimeAverage(interval_batches=uq.Fixed(24, "batch"))
    estimator.update_many(rng.normal(size=500_000), t=np.arange(500_000))
    assert (estimator.interval().batch_size, estimator.interval().offset) == (24, 24)


def test_automatic_warm_up_counts_the_updates_that_it_drops(rng):
    times = rng.exponential(size=20_000).cumsum()
    levels = rng.normal(size=20_000) + 30 * (times < 600)
    estimator = uq.TimeAverage(warmup="auto")
    estimator.update_many(levels, t=times)
    assert 550 < estimator.discarded < 1100 and estimator.n + estimator.discarded == 20_000
    assert 0 in estimator.interval(0.999)
