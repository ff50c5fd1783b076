"""What the change detector finds, how soon, and how seldom it is wrong."""

import math

import numpy as np
import pytest
from scipy import signal

import streamuq as uq
from benchmarks import faults, incidents, processes
from streamuq._change import noise
from streamuq._change.cycle import find_period
from streamuq._thresholds import change as thresholds
from tests.rates import assert_rate_at_least, assert_rate_at_most, generators

pytestmark = pytest.mark.filterwarnings("ignore:the change detector")
WHITE, SMOOTH, QUEUE = processes.ar1(0), processes.ar1(0.9), processes.mm1(0.7)


def alarm_of(x, *arguments, **options):
    watch = uq.ChangeDetector(*arguments, **options)
    watch.update_many(x)
    return watch.alarm


def label(value):
    if isinstance(value, faults.Fault):
        return f"{value.process.name}, {value.name}"
    return getattr(value, "name", None)


@pytest.mark.parametrize(
    "process",
    [
        SMOOTH,
        processes.mm1(0.5),
        processes.mirrored(QUEUE),
        processes.volatile(0.99, 0.5),
        processes.sine(),
    ],
    ids=label,
)
def test_false_alarms_are_as_rare_as_asked(process):
    series = [process.draw(rng, 13_000) for rng in generators(25)]
    assert_rate_at_most([alarm_of(x, 8000, 50_000, process.period) for x in series], 0.1)


def test_asking_for_fewer_false_alarms_delays_the_true_ones():
    series = [faults.shift(WHITE, 0.5).draw(rng, 5000, 1200) for rng in generators(15)]
    eager, usual, wary = (
        np.median([alarm_of(x, 5000, every).n - 5000 for x in series]) for every in (5e3, 5e5, 5e7)
    )
    assert 0 < 1.2 * eager < usual < wary / 1.2


@pytest.mark.parametrize("process", [processes.ar1(0.95), processes.mm1(0.6)], ids=label)
def test_a_short_baseline_widens_the_limits(process):
    alarms = [alarm_of(process.draw(rng, 700), 400) for rng in generators(40)]
    assert_rate_at_most(alarms, 0.01)


def test_the_same_noise_gets_wider_limits_from_less_data():
    """Both sides allow for the variance's error, and the long side for the skew's as well."""

    def limits(cells):
        measured = noise.Noise(*np.array([[2.0], [cells], [4.0], [4.0], [0.5], [0.0]]))
        return noise.limits(measured, np.array([64]), 500_000).ravel()

    (long, short), (known_long, known_short) = limits(300), limits(30_000)
    assert short > 1.2 * known_short
    assert long - short > 1.5 * (known_long - known_short) > 0


@pytest.mark.parametrize(("fault", "most"), faults.TARGETS, ids=label)
def test_median_delays(fault, most):
    starts = [(rng, 25_000 + rng.integers(1024)) for rng in generators(20)]
    alarms = [(alarm_of(fault.draw(rng, at, most), 25_000), at) for rng, at in starts]
    assert_rate_at_least([alarm and alarm.n > at for alarm, at in alarms], 0.5)


@pytest.mark.parametrize("process", [WHITE, SMOOTH, processes.counts()], ids=label)
@pytest.mark.parametrize(
    ("make", "size", "direction"),
    [(faults.shift, 3, "above"), (faults.shift, -3, "below"),
     (faults.spread, 3, "above"), (faults.spread, 0.25, "below")],
)  # fmt: skip
def test_kind_direction_onset_and_size(process, make, size, direction):
    fault, right = make(process, size), []
    watch = uq.ChangeDetector(5000)
    watch.update_many(process.draw(np.random.default_rng(1), 5000))
    for rng in generators(12):
        watch.reset(keep_baseline=True)
        start, x = watch.n + 500, fault.draw(rng, 500, 400)
        watch.update_many(x)
        alarm, true = watch.alarm, size * x[:500].std() if fault.kind == "level" else size
        right.append(
            (alarm.kind, alarm.direction) == (fault.kind, direction)
            and abs(alarm.onset - start) <= 20
            and 0.55 < alarm.size / true < 1.6
        )
    assert_rate_at_least(right, 0.85)


@pytest.mark.parametrize("process", [WHITE, SMOOTH, QUEUE, processes.rush_hours()], ids=label)
def test_a_stuck_sensor(process):
    series = [faults.stuck(process).draw(rng, 5100, 200) for rng in generators(6)]
    alarms = [alarm_of(x, 5000, period=process.period) for x in series]
    assert_rate_at_least([a.kind == "stuck" and 5080 < a.onset <= 5100 for a in alarms], 0.9)


@pytest.mark.parametrize("learn", ["auto", 2000])
def test_a_slow_drift_is_not_learned_as_usual(learn):
    series = [faults.drift(WHITE, 10_000).draw(rng, 2000, 6000) for rng in generators(10)]
    alarms = [alarm_of(x, learn) for x in series]
    assert_rate_at_least([a and a.n > 2000 and a.direction == "above" for a in alarms], 0.95)


def test_a_gross_shift_shows_at_once_however_poor_the_baseline():
    for rng in generators(10):
        x = processes.ar1(0.999).draw(rng, 1100)
        x[1010:] += 1e5
        assert 1010 < alarm_of(x, 1000).n <= 1050


@pytest.mark.parametrize(
    "process", [processes.ar1(-0.9), SMOOTH, processes.exponential(), processes.roster()], ids=label
)
def test_lone_spikes_neither_alarm_nor_blind(process):
    right = []
    for rng in generators(8):
        x = faults.shift(process, 3).draw(rng, 6000, 400)
        shift = 3 * x[:6000].std()
        x[[1234, *range(5100, 6000, 150)]] = rng.choice([-1e300, -1e6, 1e6, 1e300], 7)
        alarm = alarm_of(x, 5000, period=process.period)
        right.append(alarm.n > 6000 and 0.6 < alarm.size / shift < 1.5)
    assert_rate_at_least(right, 0.95)


def test_a_lone_spike_does_not_alarm_where_sums_hardly_stray():
    x = processes.ar1(-0.98).draw(np.random.default_rng(0), 8000)
    x[5100::97] = 1e6 * (-1) ** np.arange(30)
    assert alarm_of(x, 5000) is None


def test_a_burst_of_wild_values_is_no_lone_spike():
    x = WHITE.draw(np.random.default_rng(0), 5200)
    x[5100:5110] *= 50
    assert 5100 < alarm_of(x, 5000).n < 5140


def test_a_constant_baseline():
    x = np.full(3000, 0.1)
    x[[300, 1500]] = 1e9
    watch = uq.ChangeDetector(1000)
    watch.update_many(x[:1000])
    assert (watch.ready, watch.status) == (True, "constant")
    watch.update_many(x[1000:])
    watch.update_many(np.full(50, 0.099))
    alarm = watch.alarm
    assert (alarm.kind, alarm.direction, alarm.onset) == ("level", "below", 3000)
    assert alarm.size == pytest.approx(-0.001)


def test_rare_events_that_become_common():
    chances = np.repeat([0.003, 0.05], [15_000, 1000])
    alarms = [alarm_of(rng.random(16_000) < chances, 10_000) for rng in generators(10)]
    right = [a and a.n > 15_000 and (a.kind, a.direction) == ("level", "above") for a in alarms]
    assert_rate_at_least(right, 0.9)


def test_each_value_is_judged_against_its_phase():
    """A shift of the quiet nights alone is lost in the noise of the days, unless phases differ."""
    day = np.arange(6000) % 100 >= 50
    for rng in generators(5):
        x = 50 * day + np.where(day, 10, 0.1) * rng.normal(size=6000)
        x[5500:] += 0.5 * ~day[5500:]
        assert 5500 < alarm_of(x, 5037, period=100).n < 5650


@pytest.mark.parametrize("period", [288, None])
def test_a_cycle_that_fails_to_come(period):
    x = np.tile(np.repeat([20.0, 80.0], 144), 12) + WHITE.draw(np.random.default_rng(0), 3456)
    x[3312:] -= 60
    alarm = alarm_of(x, 2880, period=period)
    assert (alarm.direction, alarm.onset, round(alarm.size, -1)) == ("below", 3312, -60)


@pytest.mark.parametrize("cycles", [2, 3, 5])
def test_a_profile_of_few_cycles_is_not_trusted_beyond_its_worth(cycles):
    process = processes.sine(1000)
    series = [process.draw(rng, 1000 * cycles + 1500) for rng in generators(12)]
    assert_rate_at_most([alarm_of(x, 1000 * cycles, period=1000) for x in series], 0.02)


@pytest.mark.parametrize(
    ("draw", "period"),
    [
        (incidents.shifts, 240),
        (incidents.weeks, 7 * 48),
        (lambda rng, n: np.sin(np.arange(n) * math.tau / 48), 48),
        (lambda rng, n: np.sin(np.arange(n) * math.tau / 100.03) + rng.normal(0, 0.05, n), 100.03),
        (lambda rng, n: 3 * (np.arange(n) % 2) + rng.normal(size=n), 2),
        (processes.ringing().draw, 0),
        (incidents.wandering, 0),
        (QUEUE.draw, 0),
    ],
    ids=["days", "weeks", "no noise", "fractional", "alternating", "ringing", "wandering", "queue"],
)
def test_only_a_cycle_that_keeps_its_phase_is_found(draw, period, rng):
    x = draw(rng, 5000)
    x[1234] = 1e9
    assert find_period(x) == pytest.approx(period, abs=0.1 * (period % 1))


HARD = "missing", "holidays", "milder", "slow series"  # These are found less surely; see the study.


@pytest.mark.parametrize("name", [n for n in incidents.CASES if not any(h in n for h in HARD)])
def test_incidents_are_found_at_the_defaults(name):
    found = []
    for rng in generators(3):
        x, starts = incidents.series(name, rng)
        onsets = np.array([alarm.onset for alarm in incidents.alarms(x[: starts[-1] + 200])])
        found += [(abs(onsets - start) < 40).any() for start in starts]
    assert_rate_at_least(found, 0.95)


def test_a_missing_day_is_found_after_two_if_the_period_is_given(rng):
    x, (start,) = incidents.series("a day missing after three", rng)
    assert start < alarm_of(x, period=240).n < start + 240


def test_a_fractional_period_is_timed_ever_anew(rng, monkeypatch):
    monkeypatch.setattr(thresholds, "ENOUGH", 1000)
    x = 20 * np.sin(np.arange(60_000) * math.tau / 61.7) + rng.normal(size=60_000)
    x[-300:] += 1
    assert alarm_of(x, 1000, 5e7).onset == pytest.approx(59_700, abs=40)


@pytest.mark.parametrize("learn", ["auto", 2000])
def test_a_short_baseline_allows_for_longer_bursts_of_rare_events_than_it_has_seen(learn):
    x = np.arange(6000) % 500 == 250
    x[5000:5012] = x[5700:] = True
    assert alarm_of(x, learn).n > 5700


def test_a_long_rest_at_a_ceiling_is_no_stuck_sensor(rng):
    x = processes.ar1(0.99).draw(rng, 9000).clip(max=2)
    x[8500:8600] = 2
    assert alarm_of(x, 8000) is None
    x[8500:8600] = 1
    assert alarm_of(x, 8000).onset == pytest.approx(8500, abs=10)


@pytest.mark.parametrize("draw", [WHITE.draw, lambda rng, n: rng.integers(3, size=n)])
def test_two_wild_values_in_a_row_alarm_at_once(draw, rng):
    x = draw(rng, 3100)
    x[3050:3052] = 40
    alarm = alarm_of(x)
    assert (alarm.n, alarm.onset, alarm.size) == (3052, 3050, pytest.approx(40, abs=2))


def test_a_shock_that_fades_is_usual_where_tails_are_heavy(rng):
    shocks = rng.standard_t(3, 25_200)
    shocks[25_100] = 1.5 * abs(shocks).max()
    assert alarm_of(signal.lfilter([1], [1, -0.7], shocks), 25_000) is None


def test_bursts_that_the_baseline_holds_are_usual(rng):
    x = rng.normal(size=20_000)
    x[500::1000] = x[501::1000] = 15
    assert alarm_of(x, 5000) is None


def test_the_end_of_an_excursion_is_not_taken_for_the_change(rng):
    x = incidents.demand(rng, 2200)
    for start in range(2000, 2048, 6):
        dipped = x * np.where((np.arange(2200) - start) // 24 == 0, 0.4, 1)
        alarm = alarm_of(dipped, 1900, period=168)
        assert (alarm.kind, alarm.direction) != ("level", "above")
        assert alarm.onset == pytest.approx(start, abs=8)


def test_a_jump_is_measured_from_where_the_level_was(rng):
    x = incidents.trend(rng, 3100)
    x[3000:] -= 10
    alarm = alarm_of(x)
    assert (alarm.kind, alarm.direction, alarm.onset) == ("level", "below", 3000)
    assert alarm.size == pytest.approx(-10, abs=1)


@pytest.mark.parametrize("fault", [faults.stuck, lambda process: faults.spread(process, 3)])
def test_a_drifting_level_hides_no_change_of_spread(fault, rng):
    fault = fault(WHITE)
    x = fault.draw(rng, 3100, 100) + np.minimum(np.arange(3200), 3099) / 100
    alarm = alarm_of(x)
    assert alarm.kind == fault.kind and abs(alarm.onset - 3100) < 10


def test_a_burst_that_is_over_before_the_next_look(rng):
    watch = uq.ChangeDetector(3000)
    watch.update_many(SMOOTH.draw(rng, 3000))
    for start in range(100, 124, 3):
        watch.reset(keep_baseline=True)
        x, before = SMOOTH.draw(rng, 200), watch.n
        x[start : start + 8] += 14
        watch.update_many(x)
        assert watch.alarm.onset - before == pytest.approx(start, abs=2)
        assert watch.alarm.size > 8


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    ("learn", "every", "period", "scale"),
    [(100, 5e5, 34, 1), (100, 1e300, None, 1), (400, 100, None, 1e-300), (400, 5e5, 2, 1e-305)],
)
def test_extreme_settings_still_find_a_gross_change(learn, every, period, scale, rng):
    x = scale * rng.normal(np.repeat([0, 1000], [learn + 5, 60]))
    assert alarm_of(x, learn, every, period).n > learn + 5


def test_a_cycle_without_noise():
    x = np.sin(np.arange(60_000) * math.tau / 48)
    x[59_000:] += 1e-4
    alarm = alarm_of(x, 480, period=48)
    assert (alarm.onset, alarm.size) == (59_000, pytest.approx(1e-4))


@pytest.mark.parametrize(("scale", "offset"), [(-1, 0), (1e200, 0), (1e-200, 0), (1, 1e10)])
@pytest.mark.parametrize("period", [None, 10])
def test_units_change_no_alarm(scale, offset, period):
    x = faults.overload(0.7, 1.05).draw(np.random.default_rng(0), 5100, 2000)
    plain, other = (alarm_of(each, 5000, period=period) for each in (x, scale * x + offset))
    assert other.n == pytest.approx(plain.n, abs=24)
    assert other.size == pytest.approx(scale * plain.size, rel=0.1)
    assert other.direction == ("above" if scale > 0 else "below")
