"""``t=`` on every estimator, and warm-ups and windows in time."""

import math
import time
from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import streamuq as uq
from tests import reference
from tests.kinds import COUNTED, name

START = datetime(2024, 3, 31)  # The clocks change in Paris two hours later.
MINUTES = [0, 50, 130, 170, 240]
MOMENTS = [START + timedelta(minutes=each) for each in MINUTES]
KINDS_OF_TIME = {
    "datetime": MOMENTS,
    "aware": [
        each.replace(tzinfo=UTC).astimezone(timezone(timedelta(hours=-5))) for each in MOMENTS
    ],
    "numpy": np.array(MOMENTS, "datetime64[m]"),
    "nanoseconds": np.array(MOMENTS, "datetime64[ns]"),
    "pandas": pd.DatetimeIndex(MOMENTS),
    "pandas zoned": pd.Series(MOMENTS).dt.tz_localize("UTC").dt.tz_convert("Europe/Paris"),
    "polars": pl.Series(MOMENTS),
    "elapsed": pd.to_timedelta(MINUTES, "min"),
    "seconds": [60 * each for each in MINUTES],
}


@pytest.fixture
def in_paris(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
        time.tzset()
        yield
    time.tzset()


@pytest.mark.parametrize("times", KINDS_OF_TIME.values(), ids=KINDS_OF_TIME)
@pytest.mark.parametrize(
    "hour", [3600, timedelta(hours=1), np.timedelta64(1, "h"), pd.Timedelta("1h")]
)
def test_every_kind_of_time_gives_the_same(times, hour, in_paris):
    values = [1, 2, 4, 8, 16]
    for make, expected in [
        (lambda: uq.TimeAverage(), (50 + 160 + 160 + 560) / 240),
        (lambda: uq.TimeAverage(warmup_time=hour), (140 + 160 + 560) / 180),
        (lambda: uq.TimeAverage(window_time=2 * hour), (20 + 160 + 560) / 120),
        (lambda: uq.Mean(warmup_time=hour), 28 / 3),
        (lambda: uq.Mean(window_time=2 * hour), 28 / 3),
        (lambda: uq.Mean(), 31 / 5),
    ]:
        single, bulk = make(), make()
        for x, t in zip(values, times, strict=True):
            single.update(x, t=t)
        bulk.update_many(values, t=times)
        assert single.get() == bulk.get() == pytest.approx(expected)


@pytest.mark.parametrize("kind", COUNTED, ids=name)
@given(
    n=st.sampled_from([1, 40, 900]),
    warmup=st.sampled_from([0, 9]),
    warmup_time=st.sampled_from([None, 0, 20]),
    window_time=st.sampled_from([None, 3, 300]),
    idle=st.sampled_from([0, 2, 500]),
    cut=st.integers(0, 900),
)
def test_it_is_the_estimator_of_what_lies_in_the_window(
    kind, n, warmup, warmup_time, window_time, idle, cut
):
    data, times = kind.data(n), 5 + np.random.default_rng(n).poisson(1, n).cumsum()
    estimator = kind.make(warmup=warmup, warmup_time=warmup_time, window_time=window_time)
    estimator.update_many(data[:cut], t=times[:cut])
    for x, t in zip(data[cut:], times[cut:].tolist(), strict=True):
        estimator.update(x, t)
    estimator.advance(now := times[-1] + idle)
    warm = (np.arange(n) >= warmup) & (times >= times[0] + (warmup_time or 0))
    used = data[warm & (times > now - (window_time or math.inf))]
    assert (estimator.n, estimator.discarded) == (len(used), n - warm.sum())
    if not len(used):
        assert estimator.get() is None and estimator.interval(method="auto").status == "too_few"
        return
    assert_allclose(estimator.get(), kind.statistic(used), 1e-9, 1e-12)
    error = estimator.error()
    if error.batches > 1:
        assert_allclose(
            error.samples, reference.errors(kind.statistic, used, error)[1], 1e-9, 1e-11
        )


@pytest.mark.parametrize("make", [uq.Mean, uq.TimeAverage])
def test_a_warm_up_counts_from_the_first_time_of_any_kind(make):
    estimator = make(warmup_time=10)
    estimator.advance(0)
    estimator.update_many([100, 1, 1], t=[9, 10, 19])
    assert (estimator.get(), estimator.n, estimator.discarded) == (1, 2, 1)


def test_the_level_at_the_end_of_a_warm_up_holds_on():
    queue = uq.TimeAverage(warmup_time=10)
    queue.update_many([(9, 0), (4, 7)])
    assert queue.get() is None
    queue.advance(12)
    assert (queue.get(), queue.n, queue.discarded) == (4, 0, 2)


@pytest.mark.parametrize("options", [{}, {"warmup_time": 1}, {"window_time": 50}], ids=str)
@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda e: e.update(1, t=4), "goes back, from 5.0 to 4"),
        (lambda e: e.update(1, t=datetime(1969, 1, 1)), "goes back, from 1970-01-01T00:00:05"),
        (lambda e: e.update(1, t=math.nan), "finite"),
        (lambda e: e.update(1, t=pd.NaT), "finite number or a datetime"),
        (lambda e: e.update(1, t=np.datetime64("NaT", "s")), "finite"),
        (lambda e: e.update(1, t="2024-01-01"), "finite number or a datetime"),
        (lambda e: e.update_many([1, 2, 3], t=[6, 8, 7]), "index 2.*goes back"),
        (lambda e: e.update_many([1, 2], t=pd.to_datetime(["2024-01-01", None])), "index 1"),
        (lambda e: e.update_many([1, None], t=[6, 7]), "index 1"),
        (lambda e: e.update_many([1, 2], t=[6]), "one time for each"),
        (lambda e: e.update_many([1, 2], t=6), "one time for each"),
    ],
)
def test_a_bad_time_adds_nothing(options, call, message):
    mean = uq.Mean(**options)
    mean.update_many([2.0, 2.0, 2.0], t=[0, 3, 5])
    with pytest.raises((TypeError, ValueError), match=message):
        call(mean)
    mean.update(2.0, t=5)
    assert (mean.get(), mean.n + mean.discarded) == (2, 4)


@pytest.mark.parametrize(
    "estimator",
    [uq.Mean(warmup_time=1), uq.Quantile(0.5, window_time=9), uq.TimeAverage()],
    ids=repr,
)
def test_a_missing_time_adds_nothing(estimator):
    estimator = estimator.fresh()
    estimator.update_many([1.0] * 50, t=range(50))
    for call in estimator.update, uq.Monitor(estimator, 0).update:
        with pytest.raises(TypeError, match=r"position 50.*needs its time"):
            call(1.0)
    with pytest.raises(TypeError, match=r"needs its time|pairs"):
        estimator.update_many([1.0, 2.0])
    assert estimator.position() == 50


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window_time": 0}, "positive length of time"),
        ({"warmup_time": timedelta(-1)}, "length of time"),
        ({"window_time": "1h"}, "number or a timedelta"),
        ({"window": timedelta(1)}, "window_time="),
        ({"window": 5, "window_time": 5}, "not both"),
        ({"windw": 5}, "unexpected keyword argument 'windw'"),
    ],
)
def test_bad_lengths_of_time(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        uq.Mean(**options)


def test_sources_give_pairs_where_times_are_needed(rng):
    pairs = np.column_stack(
        [rng.normal(5, size=9000) + 50 * (np.arange(9000) < 90), np.arange(9000)]
    )
    result = uq.run_until(pairs, mean := uq.Mean(warmup_time=100), relative=0.05)
    assert result.reached and mean.discarded == 100 and abs(mean.get() - 5) < 0.1


def test_a_monitor_of_a_window_in_time_stamps_its_alarm_with_a_datetime(rng, tmp_path):
    times = pd.date_range("2024-01-01", periods=6000, freq="min")
    monitor = uq.Monitor(uq.Mean(window_time=timedelta(days=1)), target=0, level=0.99)
    monitor.update_many(rng.normal(size=6000) + (np.arange(6000) >= 5000), t=times)
    assert 5000 < monitor.alarm.n < 5500 and monitor.alarm.time == times[monitor.alarm.n - 1]
    monitor.save(tmp_path / "saved")
    assert uq.load(tmp_path / "saved").alarm == monitor.alarm
    assert "2024-01-04" in str(monitor.alarm) and "2024-01-04" in monitor.alarm.to_dict()["time"]


@pytest.mark.parametrize("kind", [np.asarray, list, pd.to_timedelta, lambda t: [*pd.Series(t)]])
def test_nanoseconds_count(kind):
    level = uq.TimeAverage(window_time=pd.Timedelta(1800, "ns"))
    level.update_many([1, 4, 0], t=kind(np.array([0, 1400, 2000], "timedelta64[ns]")))
    assert level.get() == pytest.approx((1200 * 1 + 600 * 4) / 1800)


def test_datetimes_finer_than_a_float_stay_in_order():
    level = uq.TimeAverage()
    times = np.datetime64(START, "ns") + np.arange(-(10**5), 10**5) * 7
    level.update_many(np.ones(len(times)), t=times)
    assert level.n == len(times)


@pytest.mark.parametrize(
    ("times", "message"),
    [(np.ma.array([0, 1, 5], mask=[0, 1, 0]), "index 1"), ({0, 1, 5}, "one time for each")],
)
def test_times_that_are_masked_or_in_no_order_are_refused(times, message):
    level = uq.TimeAverage()
    with pytest.raises((TypeError, ValueError), match=message):
        level.update_many([1, 2, 3], t=times)
    assert level.position() == 0
