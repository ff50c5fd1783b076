"""``period=``: whole cycles only, in batches of whole cycles."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import streamuq as uq
from tests import reference
from tests.kinds import COUNTED, name
from tests.rates import assert_rate_at_least, assert_rate_at_most, generators


def daily(rng, n, period=288):
    return 5 * np.sin(2 * np.pi * np.arange(n) / period) + rng.normal(size=n)


@pytest.mark.parametrize("kind", COUNTED, ids=name)
@settings(max_examples=10)
@given(
    shape=st.sampled_from([(7, 5), (7, 100), (7, 9001), (3, 30_001), (288, 3000), (101, 2500)]),
    window=st.sampled_from([None, None, 1000]),
    cut=st.integers(0, 9000),
)
def test_it_is_the_estimator_of_the_whole_cycles(kind, shape, window, cut, tmp_path_factory):
    (period, n), path = shape, tmp_path_factory.getbasetemp() / f"period-{kind.name}"
    data = kind.data(n)
    kind.fed(data[:cut], period=period, window=window).save(path)
    estimator = uq.load(path, kind.statistic)
    estimator.update_many(data[cut:])
    used = data[-(window // period * period) :] if window else data
    used = used[: len(used) // period * period]
    assert estimator.n == len(used)
    if not len(used):
        assert estimator.get() is None and estimator.interval(method="auto").status == "too_few"
        return
    ci = estimator.interval()
    assert ci == kind.fed(data, period=period, window=window).interval()
    assert ci.batch_size % period == estimator.interval(method="auto").batch_size % period == 0
    centre, errors = reference.errors(kind.statistic, used, ci)
    assert_allclose(ci.estimate, centre, 1e-9)
    assert_allclose(ci.standard_error**2 * (1 - ci.batch_size / ci.n), (errors**2).mean(0), 1e-7)


def test_a_long_run_holds_blocks_and_not_its_data(rng, tmp_path):
    mean = uq.Mean(period=24)
    mean.update_many(rng.normal(size=2_000_000))
    mean.save(tmp_path / "saved")
    assert (tmp_path / "saved").stat().st_size < 2_000_000  # An eighth of the data.


@pytest.mark.parametrize("make", [uq.Mean, lambda **options: uq.Quantile(0.5, **options)])
def test_the_cycle_is_not_taken_for_correlation_or_for_a_transient(make):
    intervals = []
    for rng in generators(60):
        estimator = make(period=288, warmup="auto")
        estimator.update_many(daily(rng, 288 * 20 + int(rng.integers(288))))
        intervals.append(estimator.interval(method="auto"))
    assert_rate_at_least([0 in ci for ci in intervals], 0.95)
    assert_rate_at_least([ci.status == "ok" and ci.n == 288 * 20 for ci in intervals], 0.9)


def test_a_transient_is_dropped_in_whole_cycles(rng):
    mean = uq.Mean(period=288, warmup="auto")
    mean.update_many(daily(rng, 288 * 30) + 9 * (np.arange(288 * 30) < 400))
    assert mean.discarded in (576, 864) and 0 in mean.interval(0.999, "auto")


@pytest.mark.parametrize("make", [uq.Mean, lambda **options: uq.Probability(above=0, **options)])
def test_a_period_in_time(make, rng):
    hours = np.append(0, rng.exponential(0.05, 15_000).cumsum())
    levels = 5 * np.sin(2 * np.pi * hours / 24) + rng.normal(size=len(hours))
    estimator = uq.TimeWeighted(make(period=timedelta(days=1)))
    estimator.update_many(levels, t=pd.Timestamp("2024-01-01") + pd.to_timedelta(hours, "h"))
    end = hours[-1] // 24 * 24
    values = levels if make is uq.Mean else (levels > 0) * 1.0
    assert estimator.get() == pytest.approx(reference.time_average(hours, values, 0, end), abs=1e-7)
    for ci in estimator.interval(), estimator.interval(method="auto"):
        assert ci.batch_size % 86_400 == 0 and ci.status == "ok" and ci.n == (hours < end).sum()


@pytest.mark.parametrize("cycles", [3, 40])
def test_a_monitor_sees_through_the_cycle(cycles):
    false, delays, window = [], [], 48 * cycles
    for rng in generators(10):
        monitor = uq.Monitor(uq.Mean(window=window, period=48), 0, level=0.99)
        monitor.update_many(daily(rng, 4 * window, 48) + (np.arange(4 * window) >= 3 * window))
        false.append(monitor.alarm.n <= 3 * window)
        delays.append(monitor.alarm.n - 3 * window)
    assert_rate_at_most(false, 0.03)
    assert np.median(delays) < 8 * window**0.5


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: uq.Mean(period=0), "whole number"),
        (lambda: uq.Mean(period=2.5), r"TimeWeighted\(\.\.\., period=\)"),
        (lambda: uq.Mean(period=timedelta(1)).update(1), "needs TimeWeighted"),
        (lambda: uq.Mean(period=7, window=6), "at least one period"),
        (lambda: uq.Mean(period=7, on_nonfinite="skip"), "would shift the cycle"),
        (lambda: uq.Mean(period=7, independent=True), "independent"),
        (lambda: uq.Quantile(0.5, memory="bounded", period=7), "period"),
        (lambda: uq.pool([uq.Mean(period=7), uq.Mean()]), "agree in period"),
    ],
)
def test_refusals(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()
