"""A change detector's learning, what it says of itself, and how it goes on after an alarm."""

import pickle
import warnings

import numpy as np
import pytest

import streamuq as uq
from benchmarks import incidents, processes
from streamuq._change.course import Course
from streamuq._thresholds import change as thresholds
from tests.rates import assert_rate_at_least, generators


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def fed(x, *arguments, **options):
    watch = uq.ChangeDetector(*arguments, **options)
    watch.update_many(x)
    return watch


@pytest.mark.filterwarnings("error")
def test_it_is_ready_at_the_count_given(rng):
    watch = fed(rng.normal(size=4999), 5000)
    assert (watch.ready, watch.status, watch.n) == (False, "too_few", 4999)
    assert "not ready" in repr(watch)
    watch.update(0.0)
    assert (watch.ready, watch.status, watch.n) == (True, "ok", 5000)


@pytest.mark.filterwarnings("ignore:the change detector")
def test_left_to_itself_it_learns_longer_from_slower_data(rng):
    def ready_at(phi):
        watch, x = uq.ChangeDetector(), processes.ar1(phi).draw(rng, 100_000)
        for part in x.reshape(-1, 250):
            watch.update_many(part)
            if watch.ready:
                return watch.n
        return None

    assert ready_at(0) <= 2000 < 8000 < ready_at(0.995)


POOR = {
    "trend": (lambda rng: np.arange(6000) / 500 + rng.normal(size=6000), "drifting", "drifts"),
    "walk": (lambda rng: processes.ar1(0.999).draw(rng, 6000), "correlated", "short"),
    "rare": (lambda rng: np.arange(6000) % 1400 == 700, "too_few", "rare events"),
}


@pytest.mark.parametrize("learn", ["auto", 6000])
@pytest.mark.parametrize("name", POOR)
def test_a_poor_baseline_is_named_in_one_warning(name, learn, rng):
    draw, status, words = POOR[name]
    x = draw(rng)
    if name == "rare":
        x[3000:] = False
    with pytest.warns(UserWarning, match=words) as caught:
        watch = fed(x, learn)
    assert (watch.ready, watch.status, watch.alarm) == (learn != "auto", status, None)
    assert words in watch.advice
    assert [each.filename for each in caught] == [__file__]


def test_too_few_cycles_are_named(rng):
    with pytest.warns(UserWarning, match="too few cycles"):
        assert fed(rng.normal(size=600), 600, period=288).status == "too_few"


def test_left_to_itself_it_comes_to_accept_a_constant():
    watch = fed(np.zeros(4000))
    assert (watch.ready, watch.status) == (False, "constant")
    with pytest.warns(UserWarning, match="does not vary"):
        watch.update_many(np.zeros(1000))
    watch.update_many(np.ones(50))
    assert watch.alarm.onset == 5000


def test_a_gross_change_alarms_before_it_is_ready(rng):
    watch = fed(processes.ar1(0.995).draw(rng, 2000))
    assert (watch.ready, watch.status) == (False, "correlated")
    watch.update_many(rng.normal(1e4, 0.1, 50))
    assert watch.alarm.direction == "above"


@pytest.mark.filterwarnings("error:the change detector")
def test_a_warning_turned_into_an_error_loses_nothing():
    watch = uq.ChangeDetector(1000)
    with pytest.raises(UserWarning):
        watch.update_many(np.zeros(10_000))
    assert watch.n == 10_000


def test_left_to_itself_it_drops_a_transient(rng):
    watch = fed(rng.normal(size=4000) + 10 * (np.arange(4000) < 400))
    assert (watch.ready, watch.status) == (True, "ok")
    watch.update_many(rng.normal(1.5, 1, 100))
    assert watch.alarm.size == pytest.approx(1.5, abs=0.5)


@pytest.mark.parametrize(("size", "alarms"), [(2, False), (8, True)])
def test_while_it_learns_only_a_gross_step_alarms(size, alarms, rng):
    watch = fed(rng.normal(np.repeat([0, size], [600, 200])))
    assert (watch.ready, bool(watch.alarm)) == (False, alarms)
    watch.reset(keep_baseline=True)
    assert (watch.ready, watch.alarm) == (False, None)


def test_a_steep_trend_is_named_and_raises_no_alarm(rng):
    watch = fed(np.arange(3000) + rng.normal(size=3000))
    assert (watch.status, watch.alarm) == ("drifting", None)


def test_it_names_a_cycle_that_it_has_found(rng):
    watch = fed(incidents.shifts(rng, 2000))
    assert (watch.ready, watch.status, watch.period) == (True, "ok", None)
    assert "cycle of 240 observations" in watch.advice


@pytest.mark.filterwarnings("ignore:the change detector")
@pytest.mark.parametrize("slope", [0, 0.1])
def test_lasting_wild_values_are_not_looked_at_one_by_one(slope, rng, monkeypatch):
    looks, look = [], Course.look
    monkeypatch.setattr(Course, "look", lambda self, x: looks.append(x) or look(self, x))
    x = rng.normal(size=6000) + (slope * np.arange(6000) if slope else np.repeat([0, 50], 3000))
    carried_on(x, 3000)
    assert sum(map(len, looks)) > 10 * len(looks) > 0


def test_a_short_baseline_grows():
    """A tenth of a standard deviation is beyond any window that 500 values could vouch for."""
    series = [rng.normal(np.repeat([0, 0.1], [40_000, 8000])) for rng in generators(5)]
    alarms = [fed(x, 500, 5e6).alarm for x in series]
    assert_rate_at_least([alarm and alarm.n > 40_000 for alarm in alarms], 0.9)


@pytest.mark.filterwarnings("ignore:the change detector")
@pytest.mark.parametrize("learn", ["auto", 2000])
@pytest.mark.parametrize("at", [0, 300])
def test_one_incident_in_the_baseline_does_not_hide_the_next(learn, at, rng):
    x = rng.normal(size=2400)
    x[at : at + 80] += 6
    x[2300:] += 3
    assert fed(x, learn).alarm.onset == pytest.approx(2300, abs=5)


@pytest.mark.parametrize("slope", [0, 1e-3])
def test_what_it_holds_is_bounded(slope, rng, monkeypatch):
    monkeypatch.setattr(thresholds, "MOST", 8192)
    watch, sizes = uq.ChangeDetector(false_alarm_every=1e9), []
    with warnings.catch_warnings(action="ignore"):
        for part in (rng.normal(size=40_000) + slope * np.arange(40_000)).reshape(10, -1):
            watch.update_many(part)
            sizes.append(len(pickle.dumps(watch)))
    assert watch.ready == (not slope)
    assert max(sizes) < 8 * 3 * 8192  # The baseline, the next one, and the latest windows.


def test_an_alarm_stays_and_is_announced_once(rng):
    heard = []
    watch = fed(rng.normal(np.repeat([0, 3, -3], 3000)), 2000, callback=heard.append)
    assert (heard, watch.n) == ([watch.alarm], 9000)
    assert str(watch.alarm) in repr(watch) and "until reset()" in watch.advice
    assert watch.alarm.to_dict()["time"] == watch.alarm.n < 3050


def carried_on(x, *arguments, **options):
    """The alarms of a detector that is reset after each."""
    alarms, watch = [], uq.ChangeDetector(*arguments, **options)
    watch.callback = lambda alarm: (alarms.append(alarm), watch.reset())
    watch.update_many(x)
    return [(round(alarm.onset, -2), alarm.direction) for alarm in alarms]


def test_after_a_lasting_change_it_learns_the_new_level(rng):
    x = rng.normal(np.repeat([0, 3, 0], 4000))
    assert carried_on(x, 3000) == [(4000, "above"), (8000, "below")]


def test_after_an_incident_it_returns_to_the_old_baseline(rng):
    x = rng.normal(np.repeat([0, 3, 0, -3], [5500, 500, 600, 200]))
    assert carried_on(x, 5000) == [(5500, "above"), (6600, "below")]


def test_a_lasting_change_in_one_part_of_a_found_cycle_alarms_once(rng):
    running = np.arange(8000) % 400 < 100
    x = rng.normal(running * np.repeat([30, 15], 4000))
    assert carried_on(x, 3000) == [(4000, "below")]


def test_a_sensor_that_comes_unstuck_is_watched_as_before(rng):
    x = rng.normal(np.repeat([0, 3], [5500, 100]))
    x[3000:5000] = 0.5
    assert [onset for onset, _ in carried_on(x)] == [3000, 5500]


def test_a_far_worse_change_is_heard_during_an_incident(rng):
    x = rng.normal(np.repeat([0, 2, 10], [5000, 300, 100]))
    assert [direction for _, direction in carried_on(x, 5000)] == ["above", "above"]


def test_incidents_are_left_out_of_a_baseline_that_goes_on_growing(rng):
    """The last change is too faint for the first baseline, and for one that held the incidents."""
    x = rng.normal(size=31_000) + 5 * (np.arange(31_000) % 2000 >= 1900) * (
        np.arange(31_000) < 26_000
    )
    x[27_000:] += 0.13
    onsets = [onset for onset, _ in carried_on(x, 1000, 5e6)]
    assert onsets[:-1] == list(range(1900, 26_000, 2000)) and onsets[-1] > 26_000


@pytest.mark.filterwarnings("ignore:the change detector")
@pytest.mark.parametrize("repaired", [False, True])
def test_an_incident_makes_it_eager_while_the_baseline_is_poor(repaired):
    found = []
    for rng in generators(4):
        x = incidents.room(rng, 6500)
        x[5000:5003] += 50
        x[6000:6300] += (x[:5000].max() + 2.3 - x[6000:6300].max()) * np.hanning(300) ** 0.5
        watch = fed(x[:5010], 5000)
        watch.reset(keep_baseline=repaired)
        watch.update_many(x[5010:5300])
        if watch.status == "correlated" and not watch.alarm:
            assert ("has had an incident" in watch.advice) != repaired
            watch.update_many(x[5300:])
            found.append(watch.alarm is not None)
    assert (np.mean(found) > 0.5) != repaired


@pytest.mark.filterwarnings("ignore:the change detector")
@pytest.mark.parametrize("at", [0, 600])
def test_an_incident_in_the_baseline_makes_it_eager_but_a_warm_up_does_not(at, rng):
    x = incidents.room(rng, 3000)
    x[at : at + 60] += 40
    watch = fed(x, 3000)
    assert watch.status == "correlated"
    assert ("has had an incident" in watch.advice) == bool(at)


def test_the_phase_outlasts_a_reset(rng):
    x = processes.sine(97, amplitude=1000).draw(rng, 9000)
    x += np.repeat([0, 3, 0, -3, 0], [3000, 300, 1700, 3000, 1000])
    expected = [(3000, "above"), (5000, "below"), (8000, "above")]
    assert carried_on(x, 2000, period=97) == expected


def test_what_reset_keeps(rng):
    watch = fed(rng.normal(np.repeat([0, 3], [3000, 77])), 3000)
    watch.reset(keep_baseline=True)
    assert (watch.alarm, watch.ready, watch.n) == (None, True, 3077)
    watch.update_many(rng.normal(size=500))
    assert watch.alarm is None
    watch.update_many(rng.normal(3, 1, 50))
    assert abs(watch.alarm.onset - 3577) < 5

    watch.reset()
    assert (watch.alarm, watch.ready, watch.status) == (None, False, "too_few")
    assert "return" in watch.advice
    watch.reset()  # With no alarm, it forgets the baseline.
    watch.update_many(rng.normal(size=2999))
    watch.reset(keep_baseline=True)  # There is none, so it goes on learning.
    assert not watch.ready
    watch.update(0.0)
    assert watch.ready
