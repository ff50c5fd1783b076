"""Anytime intervals and monitors."""

import math
import pickle
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import streamuq as uq
from benchmarks.processes import ar1, mm1, queue_length
from tests.rates import assert_rate_at_least, assert_rate_at_most, generators


@pytest.mark.parametrize("process", [ar1(0.7), mm1(0.5)])
def test_an_anytime_interval_survives_being_watched(process):
    missed, fixed_missed, widths = [], [], []
    for rng in generators(50):
        mean, anytime, fixed = uq.Mean(), [], []
        for part in np.split(process.draw(rng, 50_000), np.geomspace(500, 45_000, 12).astype(int)):
            mean.update_many(part)
            anytime.append(mean.anytime_interval())
            fixed.append(mean.interval())
        missed.append(any(process.mean not in ci for ci in anytime))
        fixed_missed.append(any(process.mean not in ci for ci in fixed))
        widths.append((anytime[-1].half_width, fixed[-1].half_width))
    assert_rate_at_most(missed, 0.05)
    assert_rate_at_least(fixed_missed, 0.25)
    assert np.divide(*np.mean(widths, axis=0)) < 1.8


@pytest.mark.parametrize("make", [uq.Mean, uq.Variance, lambda: uq.TailMean(0.5)])
def test_a_bound_reflects_the_very_latest_value(make, rng):
    estimator = make()
    estimator.update_many(rng.normal(size=5000))
    before = estimator.anytime_interval()
    estimator.update(1000)
    assert before.high < estimator.get() and before.estimate in estimator.anytime_interval()


@pytest.mark.parametrize("window", [None, 5000])
def test_lone_spikes_are_no_change_of_mean(window):
    alarms = []
    for rng in generators(4):
        monitor = uq.Monitor(uq.Mean(window=window), 0, level=0.99)
        spikes = rng.choice([-500, 500], 50_000) * (rng.random(50_000) < 1e-4)
        monitor.estimator.update_many(rng.normal(size=4000))  # The first looks are the dearest.
        monitor.update_many(rng.normal(size=50_000) + spikes)
        alarms.append(monitor.alarm)
    assert_rate_at_most(alarms, 0.01)


@pytest.mark.parametrize("window", [None, 1000])
def test_a_constant_component_does_not_blind_the_others(window, rng):
    data = np.column_stack([np.zeros(9000), rng.normal(size=9000) + 9 * (np.arange(9000) > 5000)])
    monitor = uq.Monitor(uq.Mean(window=window), 0)
    monitor.update_many(data)
    assert monitor.alarm.component == 1 and monitor.alarm.interval.half_width[0] == math.inf


def test_an_event_that_goes_from_never_to_always(rng):
    monitor = uq.Monitor(uq.Probability(above=20, window=5000), (0, 0.01))
    monitor.update_many(rng.exponential(size=12_000) + 20 * (np.arange(12_000) > 9001))
    assert monitor.alarm.n > 9001


def test_an_overload_is_caught_though_the_window_is_short_for_the_queue():
    caught = []
    for rng in generators(20):
        monitor = uq.Monitor(uq.Mean(window=5000), (0, 10), level=0.99)
        monitor.estimator.update_many((calm := mm1(0.9).draw(rng, 50_000))[:5000])
        monitor.update_many(np.append(calm[5000:], mm1(1.2).draw(rng, 10_000)))
        caught.append(monitor.alarm and monitor.alarm.n > 45_000)
    assert_rate_at_least(caught, 0.9)


@pytest.mark.parametrize(("window", "n"), [(30, 500), (None, 200_000)])
def test_a_blind_monitor_says_so_once(window, n, rng):
    with pytest.warns(UserWarning, match="cannot raise an alarm") as caught:
        uq.Monitor(uq.Mean(window=window), 0).update_many(rng.normal(size=n).cumsum())
    assert len(caught) == 1


def test_a_blind_monitor_gives_the_reason_though_a_plain_interval_is_ok():
    waits = mm1(0.9).draw(np.random.default_rng(0), 10**6)[:110_000]
    with pytest.warns(UserWarning, match="cannot raise an alarm") as caught:
        uq.Monitor(mean := uq.Mean(), 9).update_many(waits)
    assert mean.interval().advice not in str(caught[0].message) and mean.interval().status == "ok"


def test_a_bad_array_is_refused_whole(rng):
    monitor, data = uq.Monitor(uq.Mean(), 0), rng.normal(size=5000)
    with pytest.raises(ValueError, match="one time for each"):
        monitor.update_many(data, t=[0, 1])
    data[3000] = np.nan
    with pytest.raises(ValueError, match="index 3000"):
        monitor.update_many(data)
    assert monitor.estimator.n == 0


def test_a_monitor_saved_from_another_thread_is_whole(rng, tmp_path):
    monitor, values = uq.Monitor(uq.Mean(), 0), rng.normal(size=100_000).tolist()
    writer = threading.Thread(target=monitor.update_many, args=[iter(values)])
    writer.start()
    for _ in range(10):
        monitor.save(tmp_path / "saved")
        saved = uq.load(tmp_path / "saved")
        assert saved.__getstate__()["n"] == saved.estimator.n
    writer.join()


@pytest.mark.parametrize("at", [30_000, 150_000])
def test_one_great_excursion_widens_a_bound_but_does_not_undo_it(at, rng):
    calm, wild, data = uq.Mean(), uq.Mean(), mm1(0.7).draw(rng, 200_000)
    calm.update_many(data)
    data[at : at + 1000] += 60 - abs(np.linspace(-60, 60, 1000))
    wild.update_many(data)
    assert calm.anytime_interval().half_width < wild.anytime_interval().half_width < math.inf


def test_it_is_infinite_until_the_data_justify_a_bound(rng):
    for data in rng.normal(size=100), rng.normal(size=50_000).cumsum():
        mean = uq.Mean()
        mean.update_many(data)
        assert mean.anytime_interval().half_width == math.inf
        assert mean.anytime_interval().status != "ok"


@pytest.mark.parametrize("process", [ar1(0.9), mm1(0.7)])
def test_false_alarms_in_a_window(process):
    alarms = []
    for rng in generators(3):
        monitor = uq.Monitor(uq.Mean(window=5000), process.mean, level=0.99)
        first, *parts = process.draw(rng, 500_000).reshape(-1, 5000)
        monitor.estimator.update_many(first)
        for part in parts:
            monitor.update_many(part)
            alarms.append(monitor.alarm is not None)
            monitor.reset(keep_data=True)
    assert_rate_at_most(alarms, 0.01)


@pytest.mark.parametrize("window", [5000, None])
@pytest.mark.parametrize("shift", [1, -30])
def test_a_shift_is_caught(window, shift):
    caught = []
    for rng in generators(4):
        monitor = uq.Monitor(uq.Mean(window=window), 0, level=0.99)
        data = ar1(0.9).draw(rng, 20_000) + shift * (np.arange(20_000) >= 15_000)
        monitor.estimator.update_many(data[:4000])
        monitor.update_many(data[4000:])
        alarm, side = monitor.alarm, "above" if shift > 0 else "below"
        caught.append(alarm and alarm.time > 11_000 and alarm.direction == side)
    assert all(caught)


@pytest.mark.parametrize("fault", [mm1(1.2).draw, lambda rng, n: np.full(n, 9.0)])
@pytest.mark.parametrize("make", [uq.Mean, lambda **options: uq.Quantile(0.5, **options)])
def test_a_fault_that_wrecks_the_data_is_caught(fault, make, rng):
    monitor = uq.Monitor(make(window=3000), target=(0, 1.5))
    monitor.update_many(mm1(0.6).draw(rng, 9000))
    assert monitor.alarm is None
    monitor.update_many(fault(rng, 3000))
    assert monitor.alarm.direction == "above"


def test_alarm_callback_and_reset(rng):
    alarms, mean = [], uq.Mean()
    monitor = uq.Monitor(mean, target=(-1, 1), callback=alarms.append)
    for index, x in enumerate(rng.normal(2, size=3000)):
        monitor.update(x, t=100 + index / 2)
    [alarm] = alarms
    assert alarm is monitor.alarm and alarm.interval.low > 1 and "above" in str(alarm)
    assert alarm.time == 100 + (alarm.n - 1) / 2 and mean.n == 3000
    monitor.reset()
    assert monitor.alarm is None and mean.n == 0
    monitor.update_many(rng.normal(0.9, size=3000))
    assert monitor.alarm is None
    assert pickle.loads(pickle.dumps(uq.Monitor(mean, 0, callback=print))).callback is print


def test_chunking_does_not_move_an_alarm(rng):
    data = rng.normal(size=4000) + (np.arange(4000) > 3000)
    single, bulk = (uq.Monitor(uq.Mean(window=1000), 0) for _ in range(2))
    for x in data:
        single.update(x)
    bulk.update_many(data)
    assert single.alarm and single.alarm == bulk.alarm


def test_a_twin_against_the_real_system_at_another_rate(rng):
    real = uq.Mean(window=500)
    monitor = uq.Monitor(uq.Mean(window=5000), target=real, level=0.99)
    for step in range(300):
        real.update_many(rng.normal(5 + (step >= 200), size=10))
        monitor.update_many(rng.normal(5, size=100))
    assert monitor.alarm.direction == "below" and 20_000 < monitor.alarm.n < 25_000


def test_a_vector_names_its_component(rng):
    monitor = uq.Monitor(uq.Mean(), target=np.array([0, 1, 2]))
    monitor.update_many(rng.normal([0, 1, 1], size=(2000, 3)))
    assert (monitor.alarm.component, monitor.alarm.direction) == (2, "below")
    with pytest.raises(ValueError, match="shape"):
        uq.Monitor(uq.Mean(), np.zeros(2)).update_many(rng.normal(size=(2000, 3)))


def test_a_time_average_is_watched_in_time(rng):
    monitor = uq.Monitor(uq.TimeAverage(window=5000), target=1.0, level=0.99)
    levels, times = queue_length(rng, 10_000, 0.5)
    monitor.update_many(levels, t=times)
    assert monitor.check() is None
    monitor.update(40, times[-1])
    monitor.estimator.advance(times[-1] + 4000)
    assert monitor.check().time == times[-1] + 4000


@pytest.mark.parametrize("target", ["5", None, (2, 1), math.nan, (math.inf, math.inf)])
def test_bad_targets(target):
    with pytest.raises((TypeError, ValueError), match="a number, a band"):
        uq.Monitor(uq.Mean(), target)


@pytest.mark.parametrize(
    "make", [uq.Mean, lambda: uq.Quantile(0.5, "linear"), lambda: uq.Mean(window=10**6)]
)
def test_reading_from_other_threads_is_consistent(make):
    estimator, finished = make(), threading.Event()

    def read():
        seen = []
        while not finished.is_set():
            seen.append(estimator.interval())
            if len(seen) % 7 == 0:
                seen.append(pickle.loads(pickle.dumps(estimator)).interval())
                seen.append(estimator.snapshot().interval(method="auto"))
        return seen

    pause = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    with ThreadPoolExecutor(2) as executor:
        readers = [executor.submit(read) for _ in range(2)]
        try:
            for index in range(n := 60_000):
                estimator.update(float(index))
                if index % 500 == 0:
                    time.sleep(0.001)  # Give the readers their turn.
        finally:
            finished.set()
            sys.setswitchinterval(pause)
    for seen in (reader.result() for reader in readers):  # This raises whatever a reader did.
        assert estimator.n == n and len({ci.n for ci in seen}) > 5
        assert all(ci.estimate == pytest.approx((ci.n - 1) / 2, abs=1e-6) for ci in seen if ci.n)


@pytest.mark.parametrize("burst_at", [500, 1900, 5000])
@pytest.mark.parametrize("reset", [False, True])
def test_a_burst_of_noise_does_not_blind_it_later(burst_at, reset, rng):
    monitor, data = (
        uq.Monitor(uq.Mean(window=2000), (4.9, 5.1)),
        rng.normal(5, size=burst_at + 2500),
    )
    data[burst_at : burst_at + 300] = rng.normal(5, 1000, 300)
    monitor.update_many(data)
    if reset:
        monitor.reset()
        monitor.update_many(rng.normal(5, size=2000))
    assert monitor.alarm is None
    before = monitor.estimator.position()
    while not monitor.alarm and monitor.estimator.position() < before + 2000:
        monitor.update_many(rng.normal(5.8, size=50))
    assert monitor.estimator.position() - before < 700


@pytest.mark.parametrize("rows", [2, 30])
def test_it_waits_for_a_function_that_needs_more_rows(rows, rng):
    monitor = uq.Monitor(uq.Functional(lambda x: x[rows - 1] * 0 + x.mean(), window=1000), 0)
    monitor.update(0.5)
    assert monitor.alarm is None and monitor.interval.status == "too_few"
    assert "IndexError" in monitor.interval.advice
    assert uq.StoppingRule(monitor.estimator, absolute=1).interval.status == "too_few"
    monitor.update_many(rng.normal(size=900) + 1)
    assert bool(monitor.alarm) == (rows == 2)  # Its batches have fewer than 30 rows.


def test_a_function_that_never_answers_is_named_in_a_warning(rng):
    with pytest.warns(UserWarning, match="cannot raise an alarm.*ZeroDivisionError"):
        uq.Monitor(uq.Functional(lambda x: 1 / 0, window=50), 0).update_many(rng.normal(size=300))


@pytest.mark.parametrize(
    "t", [math.nan, math.inf, np.float64("nan"), np.datetime64("NaT", "s"), "1"]
)
def test_a_bad_time_is_refused(t):
    monitor = uq.Monitor(uq.Mean(), 0)
    for call in lambda: monitor.update(1.0, t), lambda: monitor.update_many([1.0, 2.0], [t, t]):
        with pytest.raises((TypeError, ValueError), match="finite"):
            call()
    assert monitor.estimator.n == 0


def test_a_pool_is_watched_as_its_runs_grow(rng):
    runs = [uq.Mean(window=1000), uq.Mean(window=1000)]
    monitor = uq.Monitor(uq.pool(runs), 0, level=0.99)
    for step in range(12):
        for run in runs:
            run.update_many(rng.normal(step >= 10, size=250))
        assert bool(monitor.check()) == (step >= 10)
    with pytest.raises(TypeError, match="then call check"):
        monitor.update(1.0)


@pytest.mark.skipif(not hasattr(signal, "pthread_kill"), reason="needs a signal to one thread")
def test_ctrl_c_while_waiting_for_another_thread_is_an_interrupt():
    inside, leave = threading.Event(), threading.Event()

    class Slow(uq.Mean):
        def update(self, x):
            inside.set()
            leave.wait()

    monitor = uq.Monitor(Slow(), 0)
    (other := threading.Thread(target=monitor.update, args=[1.0])).start()
    inside.wait()
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            threading.Timer(
                0.1, signal.pthread_kill, [threading.get_ident(), signal.SIGINT]
            ).start()
            monitor.update(2.0)
    finally:
        signal.signal(signal.SIGINT, usual)
        leave.set()
        other.join()
