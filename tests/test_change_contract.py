"""The change detector as an object: chunks, checkpoints, threads, times and bad input."""

import copy
import math
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import streamuq as uq
from streamuq._change.baseline import Baseline
from streamuq._change.cycle import learn_cycle
from streamuq._change.inputs import Settings
from streamuq._change.lookout import Lookout
from streamuq._change.scan import Scan
from streamuq._change.scores import LEAD, Scorer, normal_scores
from streamuq._thresholds.change import CHUNK

pytestmark = pytest.mark.filterwarnings("ignore:the change detector")
quick = settings(max_examples=25, deadline=None, derandomize=True)
seeds = st.integers(0, 2**32)


def eventful(rng, n=9000):
    """Noise with spikes, incidents, lasting changes and a cycle of 7."""
    pieces = np.diff([0, *np.sort(rng.integers(2000, n, 6)), n])
    levels = np.repeat([0, *rng.choice([0, 0, 0.7, 4], 6)], pieces)
    spikes = 30 * (rng.random(n) < 0.001)
    return rng.exponential(size=n) + levels + spikes + np.arange(n) % 7 / 3


def shifted():
    return np.random.default_rng(0).normal(np.repeat([0, 3], [1100, 100]))


@settings(quick, max_examples=6)
@given(seeds, st.sampled_from(["auto", 300, 1500]), st.sampled_from([None, 7]), st.booleans())
def test_chunks_and_checkpoints_change_no_alarm(tmp_path_factory, seed, learn, period, keep):
    rng, path = np.random.default_rng(seed), tmp_path_factory.getbasetemp() / "watch.suq"
    x, expected, heard = eventful(rng, 6000), [], []
    x += np.cumsum(rng.normal(0, 0.05, len(x))) * (seed % 2)
    plain = uq.ChangeDetector(learn, 5000, period)
    for n, value in enumerate(x.tolist()):
        plain.update(value, t=n / 2)
        if plain.alarm:
            expected.append(plain.alarm)
            plain.reset(keep)

    def hear(alarm):
        heard.append(alarm)
        assert watch.n == alarm.n
        watch.reset(keep)

    watch = uq.ChangeDetector(learn, 5000, period, hear)
    for part in np.split(np.arange(len(x)), np.sort(rng.integers(len(x), size=6))):
        watch.update_many(x[part], t=part / 2)
        watch.save(path)
        watch = uq.load(path, callback=hear)
    assert heard == expected
    assert (repr(watch), watch.advice) == (repr(plain), plain.advice)


@settings(quick, max_examples=12)
@given(seeds, st.sampled_from([None, 7]))
def test_a_scan_alarms_exactly_when_a_plain_sum_passes_its_limit(seed, period):
    rng = np.random.default_rng(seed)
    x = eventful(rng)
    baseline = Baseline(x[:400], 0, Settings(400, 5000, period))
    scores = baseline.scores(x[400 - LEAD :], 400 - LEAD) - baseline.centre
    scan, n = Scan(baseline, False, x[400 - LEAD : 400], 400), 0
    for count in rng.integers(1, 300, 28).tolist():
        scan.add(x[400 + n : 400 + n + count])
        n += count
        crossed = False
        for window, (above, below) in zip(baseline.windows, baseline.limits.transpose(2, 0, 1)):  # noqa: B905
            for end in range(n, max(n - CHUNK, 0), -window // 2) if window <= CHUNK else [n]:
                sums = scores[:, max(end - window, 0) : end].sum(axis=1)
                crossed |= (sums > above).any() or (-sums > below).any()
        assert (scan.pause() == 0) == crossed


@quick
@given(seeds, st.sampled_from([1e-200, 1, 7e9]))
def test_a_score_that_is_looked_up_is_that_of_a_value_a_little_nearer_the_median(seed, scale):
    sample = scale * np.random.default_rng(seed).lognormal(size=501)
    median, table = np.median(sample), normal_scores(x := sample[LEAD - 2 :])
    ends = [np.interp(median + share * (x - median), *table) for share in (16 / 17, 1)]
    found = Scorer(sample)(sample)[0]
    assert (np.minimum(*ends) - 1e-5 <= found).all() and (found <= np.maximum(*ends) + 1e-5).all()


@settings(quick, max_examples=10)
@given(seeds, st.sampled_from([0, 7, 100, 33.3]), st.integers(0, 1000))
def test_the_lookout_passes_the_chunks_that_set_its_bounds_and_stops_at_a_change(
    seed, period, start
):
    """Its bounds come from arrays and its glances from lists, so the two must measure alike."""
    x = np.random.default_rng(seed).normal(size=20_000)
    x += 30 * np.sin(np.arange(len(x)) * math.tau / period) if period else 0
    cycle = learn_cycle(x, start, period)[0] if period else None
    lookout, first = Lookout(x, start, cycle, 500_000), 4000

    def waited(values):
        return sum(lookout.glances(values.tolist(), start + first, len(values)))

    calm = x[first : first + 5 * CHUNK + 3]
    assert waited(calm) == len(calm)
    assert waited(calm + 2 * (np.arange(len(calm)) >= 2 * CHUNK)) == 3 * CHUNK
    assert waited(np.r_[calm[: 2 * CHUNK], np.full(200, 50.0 * bool(period))]) == 3 * CHUNK


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_a_copy_goes_its_own_way(clone):
    x, watch = shifted(), uq.ChangeDetector(1000, 1e6, 5, callback=str)
    watch.update_many(x[:1090])
    twin = clone(watch)
    twin.update_many(x[1090:])
    assert (watch.n, watch.alarm, twin.callback) == (1090, None, str)
    assert (twin.learn, twin.false_alarm_every, twin.period) == (1000, 1e6, 5)
    watch.update_many(x[1090:])
    assert watch.alarm == twin.alarm == clone(twin).alarm is not None


@pytest.mark.parametrize(
    ("path", "value"),
    [
        ("n", 5),
        ("n", 10**6),
        ("alarm", "yes"),
        ("alarm", uq.ChangeAlarm(1, 1, "level", "above", 0, 1.0)),
        ("pending", np.array([math.nan])),
        ("pending", np.zeros((2, 2))),
        ("arguments period", 600),
        ("course position", 10),
        ("course pause", 0),
        ("course pause", 9000),
        ("course flags", [True]),
        ("course incident", {"quiet": 5}),
        ("course recent", np.zeros(5000)),
        ("course baseline values", np.zeros(10)),
        ("course baseline start", 900),
        ("course learner due", 0),
        ("course learner values", np.zeros(3)),
        ("course learner start", 500),
    ],
    ids=str,
)
def test_an_inconsistent_checkpoint_is_refused(path, value, tmp_path, monkeypatch):
    watch = uq.ChangeDetector(1000)
    watch.update_many(shifted()[:1090])
    state = node = watch.__getstate__()
    *keys, last = path.split()
    for key in keys:
        node = node[key]
    node[last] = value
    monkeypatch.setattr(uq.ChangeDetector, "__getstate__", lambda self: state)
    watch.save(tmp_path / "watch.suq")
    with pytest.raises(uq.CheckpointError):
        uq.load(tmp_path / "watch.suq")


def test_threads_lose_no_update_and_read_whole_states():
    watch, x = uq.ChangeDetector(500, 1e12), np.random.default_rng(0).normal(size=(3, 10_000))

    def one_by_one(values):
        for value in values.tolist():
            watch.update(value)

    def in_parts(values):
        for part in values.reshape(100, -1):
            watch.update_many(part)

    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(3) as threads:
            jobs = [threads.submit(*job) for job in zip([one_by_one] * 2 + [in_parts], x)]  # noqa: B905
            counts = [copy.deepcopy(watch).n for _ in range(20)]
            assert [job.result() for job in jobs] == [None] * 3
    finally:
        sys.setswitchinterval(interval)
    assert counts == sorted(counts)
    assert (watch.n, watch.alarm, watch.status) == (x.size, None, "ok")


def test_a_callback_may_wait_for_a_thread_that_reads_the_detector():
    with ThreadPoolExecutor(1) as thread:
        read = []
        watch = uq.ChangeDetector(1000)
        watch.callback = lambda alarm: read.append(thread.submit(lambda: watch.n).result(10))
        watch.update_many(shifted())
    assert read == [watch.alarm.n]


STAMPS = pd.date_range("2026-01-01", periods=1200, freq="5min")


@pytest.mark.parametrize(
    "t",
    [STAMPS, STAMPS.to_numpy(), list(STAMPS.to_pydatetime()), pd.Series(STAMPS, range(9, 1209)),
     STAMPS.tz_localize("Europe/Paris"), range(1200, 0, -1)],
    ids=lambda t: type(t).__name__,
)  # fmt: skip
def test_an_alarm_bears_the_time_of_its_observation(t, tmp_path):
    whole, streamed = uq.ChangeDetector(1000), uq.ChangeDetector(1000)
    whole.update_many(pd.Series(shifted()), t)
    streamed.update_many(iter(shifted()), iter(t))
    whole.save(tmp_path / "watch.suq")
    alarm = uq.load(tmp_path / "watch.suq").alarm
    assert alarm.time == whole.alarm.time == streamed.alarm.time == list(t)[alarm.n - 1]
    assert isinstance(alarm.time, float | datetime)
    assert repr(alarm).startswith("alarm at ")


def test_a_refused_time_changes_no_later_alarm():
    plain, bothered = uq.ChangeDetector(1000), uq.ChangeDetector(1000)
    plain.update_many(shifted())
    for x in shifted():
        with pytest.raises(ValueError, match="t must"):
            bothered.update(1e9, math.nan)
        bothered.update(x)
    assert bothered.alarm == plain.alarm is not None


def test_numbers_of_every_type_are_taken():
    watch = uq.ChangeDetector()
    for x in 1, True, np.float32(1), np.int8(1), np.array(1.0), Decimal(1), 1.7e308:
        watch.update(x)
    for xs in [], [1, Decimal(2)], np.ones((2, 1)), pd.Series([1, 2], dtype="Int64"), range(2):
        watch.update_many(xs)
    assert watch.n == 15


@pytest.mark.parametrize(
    ("method", "arguments", "error", "words"),
    [
        ("update", (math.nan,), ValueError, "finite"),
        ("update", (np.float64("inf"),), ValueError, "finite"),
        ("update", (None,), ValueError, "missing"),
        ("update", (10**400,), ValueError, "too large"),
        ("update", ("1",), TypeError, "number"),
        ("update", (1j,), TypeError, "number"),
        ("update", ([1.0, 2.0],), ValueError, "update_many"),
        ("update", (1.0, math.nan), ValueError, "t must"),
        ("update", (1.0, pd.NaT), TypeError, "t must"),
        ("update", (1.0, "noon"), TypeError, "t must"),
        ("update_many", (1.0,), TypeError, "use update"),
        ("update_many", ("12",), TypeError, "in order"),
        ("update_many", ({1.0, 2.0},), TypeError, "in order"),
        ("update_many", ([1.0, math.nan],), ValueError, "index 1"),
        ("update_many", ([1.0, 2.0, "3"],), TypeError, "index 2"),
        ("update_many", (np.ma.array([1, 2], mask=[0, 1]),), ValueError, "index 1"),
        ("update_many", (np.ones((3, 2)),), ValueError, "each series"),
        ("update_many", ([1.0, 2.0], [0.0]), ValueError, "one time for each"),
        ("update_many", ([1.0, 2.0], [0.0, math.nan]), ValueError, "index 1"),
        ("update_many", ([1.0, 2.0], 3.0), TypeError, "one time for each"),
    ],
    ids=str,
)
def test_bad_input_is_refused_and_adds_nothing(method, arguments, error, words):
    watch = uq.ChangeDetector()
    with pytest.raises(error, match=words):
        getattr(watch, method)(*arguments)
    assert watch.n == 0


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"learn": 10}, "at least 100"),
        ({"learn": "soon"}, '"auto" or'),
        ({"learn": None}, '"auto" or'),
        ({"learn": 500, "period": 288}, "two periods"),
        ({"false_alarm_every": 0.05}, "number of observations"),
        ({"false_alarm_every": math.inf}, "finite"),
        ({"period": 1}, "period"),
        ({"period": 7.5}, "period"),
        ({"period": pd.Timedelta(days=1)}, "period"),
        ({"callback": 3}, "function"),
    ],
    ids=str,
)
def test_bad_arguments(options, words):
    with pytest.raises((TypeError, ValueError), match=words):
        uq.ChangeDetector(**options)
