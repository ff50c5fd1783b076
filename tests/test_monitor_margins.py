"""Each allowance of the anytime interval and of a monitor, on data that call for it."""

import math

import numpy as np
import pytest

import streamuq as uq
from streamuq._inference import anytime, status
from streamuq._inference.diagnostics import Diagnosis
from streamuq._sequential.watch import Watch


def watched(data, target=0):
    monitor = uq.Monitor(uq.Mean(window=1000), target)
    monitor.update_many(data)
    return monitor


def test_a_window_that_happens_to_be_calm_narrows_nothing(rng):
    monitor = watched(np.append(rng.normal(size=5000), rng.normal(0.05, 0.3, 1500)))
    assert 0 not in monitor.estimator.anytime_interval() and monitor.alarm is None


def test_earlier_windows_make_the_bound_narrower_than_one_alone_can(rng):
    monitor = watched(np.tile(np.repeat(rng.normal(size=100), 10), 9))  # The same in each window.
    assert monitor.interval.half_width < 0.9 * monitor.estimator.anytime_interval().half_width


@pytest.mark.parametrize(("level", "alarms"), [(0.2, False), (0.5, True)])
def test_data_that_allow_no_bound_are_judged_by_a_generous_one(level, alarms, rng):
    monitor = watched(rng.normal(size=5000), target=(-math.inf, math.inf))
    monitor.update_many(np.full(1000, level))  # The usual half-width is about 0.1.
    assert monitor.estimator.anytime_interval().half_width == math.inf
    assert (0 not in monitor.interval) == alarms


def test_a_lone_spike_is_not_judged_by_the_usual_width(rng):
    monitor = watched(np.concatenate([rng.normal(size=5000), [2000], rng.normal(size=500)]))
    assert monitor.estimator.get() > 1.5 and monitor.alarm is None


def test_two_estimators_share_the_chance_of_error():
    assert uq.Monitor(uq.Mean(), uq.Mean(), level=0.9).interval.level == 0.95


def test_components_share_the_chance_of_error(rng):
    data, one, many = rng.normal(size=5000), uq.Mean(), uq.Mean()
    one.update_many(data), many.update_many(np.tile(data, (10, 1)).T)
    assert many.anytime_interval().half_width[0] == pytest.approx(
        one.anytime_interval(0.995).half_width
    )


@pytest.mark.parametrize("windowed", [False, True])
def test_skew_stretches_the_boundary(windowed):
    even, skewed = (Diagnosis(status.OK, 400, 400, lean=lean) for lean in (0, 0.1))
    assert anytime.boundary(0.95, 32, skewed, windowed) > 1.2 * anytime.boundary(
        0.95, 32, even, windowed
    )


def test_the_first_bound_has_a_margin_that_fades():
    first, late = (Diagnosis(status.OK, 400, spans) for spans in (400, 10**8))
    assert anytime.boundary(0.95, 32, first, False) > 1.1 * anytime.boundary(0.95, 32, late, False)


@pytest.mark.parametrize("level", [0.8, 0.95, 0.9999])
def test_the_rough_look_delays_no_alarm(level, rng, monkeypatch):
    data = np.repeat(rng.normal(size=900), 10) + np.maximum(np.arange(9000) - 5000, 0) / 1000
    quick, thorough = (uq.Monitor(uq.Mean(window=1000), (-0.3, 0.3), level) for _ in range(2))
    quick.update_many(data)
    monkeypatch.setattr(Watch, "roughly", lambda self, at, level: (math.inf, math.inf))
    thorough.update_many(data)
    assert quick.alarm.n == thorough.alarm.n > 5000
