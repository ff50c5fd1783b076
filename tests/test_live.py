"""An answer that is carried from step to step has the very bits of one worked out afresh."""

from fractions import Fraction
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import streamuq as uq
from examples.own_statistics import GeometricMean
from streamuq._batching import ranks
from streamuq._batching.tracker import Ranks, WeightedRanks
from tests import reference

QUESTIONS = {
    "get": lambda e: np.array(e.get(), float).tolist(),
    "OB-I": lambda e: e.interval(),
    "OB-II": lambda e: e.interval(0.9, "OB-II"),
    "auto": lambda e: e.interval(method="auto"),
    "anytime": lambda e: e.anytime_interval(),
}
COUNTED = {
    "Mean": uq.Mean,
    "Probability": partial(uq.Probability, 1, 3),
    "Variance": uq.Variance,
    "Quantile": partial(uq.Quantile, 0.99),
    "Quantile-linear": partial(uq.Quantile, 0.3, "linear", "bounded"),
    "Quantile-list": partial(uq.Quantile, [0.8, 0.3]),
    "TailMean": partial(uq.TailMean, 0.7),
    "TailMean-list": partial(uq.TailMean, [0.9, 0.2]),
    "Quantile-vector": partial(uq.Quantile, [0.8, 0.3]),
    "GeometricMean": partial(uq.Estimator, GeometricMean()),
    "Ratio": uq.Ratio,
    "Mean-vector": uq.Mean,
}
TIMED = ["Mean", "Probability", "Variance", "Quantile", "Quantile-vector", "TailMean-list"]


def series(name, n, rng):
    """Some with ties, and all with a transient."""
    shape = (n, 2) if name.endswith(("Ratio", "vector")) else n
    data = (rng.exponential(size=shape).T + 30 * np.exp(-np.arange(n) / 20)).T
    return np.ceil(3 * data) / 2 if rng.random() < 0.5 else data


def snapshots_taken(make, data, times, start, questions, monkeypatch):
    """Ask at each step from ``start``, and check now and then. Counts steps not carried."""
    carried, taken, snapshot = make(), [], uq.Estimator.snapshot
    monkeypatch.setattr(uq.Estimator, "snapshot", lambda e: taken.append(e) or snapshot(e))
    carried.update_many(data[:start], times[:start])
    for n, (x, t) in enumerate(
        zip(data[start:].tolist(), times[start:].tolist(), strict=True), start + 1
    ):
        carried.update(x, t)
        if n % 101 == 0:
            carried.stream.run()  # Whatever drains the buffer must not matter.
        answers = [QUESTIONS[each](carried) for each in questions if n % 11]
        if n % 37 == 0 and answers:
            afresh = make()
            afresh.update_many(data[:n], times[:n])
            assert answers == [QUESTIONS[each](afresh) for each in questions]
    return sum(each is carried for each in taken) / len(questions)


@pytest.mark.parametrize("name", COUNTED)
@pytest.mark.parametrize("options", [{"warmup": "auto"}, {"warmup_time": 7.0}], ids=str)
def test_a_growing_run(name, options, monkeypatch):
    rng = np.random.default_rng([len(name), len(str(options))])
    data, times = series(name, 4250, rng), np.arange(4250.0)
    make = partial(COUNTED[name], **options)
    assert snapshots_taken(make, data, times, 3950, QUESTIONS, monkeypatch) < 30


@pytest.mark.parametrize("name", COUNTED)
@pytest.mark.parametrize("start", [1900, 3900])
def test_a_sliding_window(name, start, monkeypatch):
    rng = np.random.default_rng([len(name), start])
    data, times = series(name, start + 300, rng), np.arange(start + 300.0)
    questions = ["get", "auto", "anytime"] if "TailMean" in name else QUESTIONS
    make = partial(COUNTED[name], window=2000)
    assert snapshots_taken(make, data, times, start, questions, monkeypatch) < 40


@pytest.mark.parametrize("name", COUNTED)
def test_a_window_in_time(name, monkeypatch):
    """It passes a pivot, and its count crosses a power of two."""
    rng = np.random.default_rng(len(name))
    data, times = series(name, 4250, rng), rng.exponential(size=4250).cumsum().round()
    make = partial(COUNTED[name], window_time=times[4000] - times[4000 - 2048])
    assert snapshots_taken(make, data, times, 3950, ["get", "auto", "anytime"], monkeypatch) < 60


@pytest.mark.parametrize("name", ["Mean-vector", "Quantile"])
@pytest.mark.parametrize("options", [{"warmup": "auto"}, {"warmup": 7, "window": 2100}], ids=str)
def test_a_run_with_a_period(name, options, monkeypatch):
    data, times = series(name, 2300, np.random.default_rng(len(name))), np.arange(2300.0)
    make = partial(COUNTED[name], period=24, **options)
    questions = ["get"] if "window" in options else QUESTIONS
    assert snapshots_taken(make, data, times, 2000, questions, monkeypatch) < 30


@pytest.mark.parametrize("options", [{"window": 600, "period": 24}, {"window_time": 600}], ids=str)
def test_a_window_that_moves_on_from_its_transient(options, rng):
    carried, afresh = (uq.Mean(warmup="auto", **options) for _ in range(2))
    for n, x in enumerate(series("Mean", 720, rng).tolist()):
        carried.update(x, n), afresh.update(x, n)
        assert n < 590 or carried.get() == afresh.snapshot().get()
        assert n != 610 or carried.discarded


@pytest.mark.parametrize("name", TIMED)
@pytest.mark.parametrize("whole", [False, True], ids=["any times", "whole times"])
def test_weighting_by_time(name, whole, monkeypatch):
    rng = np.random.default_rng([len(name), whole])
    data, times = series(name, 8350, rng), rng.exponential(size=8350).cumsum()
    times = times.round() if whole else times

    def make():
        return uq.TimeWeighted(COUNTED[name](warmup="auto" if whole else 0))

    assert snapshots_taken(make, data, times, 8050, QUESTIONS, monkeypatch) < 40


@pytest.mark.parametrize("name", ["Quantile", "Quantile-vector"])
def test_a_run_in_sketches(name, monkeypatch):
    rng, start = np.random.default_rng(len(name)), 2**17 + 1000
    data, times = series(name, start + 80, rng), np.arange(start + 80.0)
    make = partial(COUNTED[name], memory="bounded")
    assert snapshots_taken(make, data, times, start, ["get", "OB-I", "auto"], monkeypatch) < 10


@pytest.mark.parametrize("make", [uq.TimeAverage, partial(uq.Mean, window_time=1000)])
def test_time_that_passes_with_no_update(make, rng):
    queue, times = make(), rng.exponential(size=3000).cumsum()
    for level, t in zip(rng.poisson(3, 3000).tolist(), times.tolist(), strict=True):
        queue.update(level, t)
        if t > 2900:
            queue.get()
    for idle in 1, 2, 5000:
        queue.advance(times[-1] + idle)
        assert queue.get() == queue.snapshot().get()


@pytest.mark.parametrize("name", ["Mean", "Variance", "Quantile", "TailMean"])
def test_a_value_that_has_left_a_window_leaves_no_trace(name, rng):
    data = rng.exponential(size=2300)
    calm, wild = COUNTED[name](window=2000), COUNTED[name](window=2000)
    calm.update_many(data[:2000])
    wild.update_many(np.where(np.arange(2000) == 150, 1e150, data[:2000]))
    for n, x in enumerate(data[2000:].tolist(), 1):
        calm.update(x), wild.update(x)
        answers = [[QUESTIONS[each](e) for each in ("get", "OB-I", "auto")] for e in (calm, wild)]
        assert n <= 150 or answers[0] == answers[1]


def test_data_that_are_taken_back_are_not_carried_on(rng):
    mean = uq.Mean()
    mean.update_many(rng.normal(size=5000))
    before = mean.get()

    def asking():
        for x in [100.0, 200.0, 300.0, None]:
            mean.get()
            yield x

    with pytest.raises(TypeError):
        mean.update_many(asking())
    assert mean.get() == before


few_values = st.lists(st.integers(0, 6).map(float) | st.floats(-9, 9), min_size=2, max_size=120)


@given(few_values, few_values, st.booleans(), st.randoms())
def test_ranks_against_sorting(first, later, slides, random):
    later = later[: len(first)] if slides else later
    tracked, held = Ranks(np.array(first), slides, len(later)), list(first)
    for value in later:
        tracked.add(value)
        held = [*held[slides:], value]
        rank = random.randrange(len(held))
        assert tracked.select(0, rank) == sorted(held)[rank]
        assert tracked.select(1, len(held) // 2) == sorted(held)[len(held) // 2]


@given(few_values, st.randoms())
def test_weighted_ranks_against_sorting(values, random):
    weights = np.array([1.0] + [random.choice([0.5, 1, 3]) for _ in values[1:]])
    tracked = WeightedRanks(np.array(values[:1]), weights[:1])
    for n in range(2, len(values) + 1):
        tracked.change(values[n - 1])
        tracked.lasts(0.25), tracked.lasts(weights[n - 1])
        share = random.choice([-0.1, 0.25, 0.5, 0.9, 1.1])
        assert tracked.select(0, share) == ranks.weighted(
            np.array(values[:n]), weights[:n], [share]
        )
        if 0 < share < 1:
            repeated = np.repeat(values[:n], (2 * weights[:n]).astype(int))
            assert tracked.select(0, share) == reference.quantile(share)(repeated)


@settings(max_examples=40)
@given(st.lists(st.floats(-1e300, 1e300) | st.sampled_from([0.0, 1.0, 5e-324]), min_size=1))
def test_a_tail_mean_is_summed_without_rounding(values):
    tail = uq.TailMean(0.7)
    for n, x in enumerate(values, 1):
        tail.update(x)
        quantile = sorted(values[:n])[-(-7 * n // 10) - 1]
        excess = sum(Fraction(v) - Fraction(quantile) for v in values[:n] if v > quantile)
        assert tail.get() == quantile + float(excess / (Fraction(3, 10) * n))
