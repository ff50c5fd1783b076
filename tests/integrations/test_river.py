import copy
import functools
import pickle
import time
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from river import base, drift, dummy, feature_extraction, forest, linear_model, preprocessing, stats

import streamuq as uq
from benchmarks.processes import ar1
from streamuq.integrations.river import DriftDetector, Statistic
from tests.kinds import COUNTED, name
from tests.rates import assert_rate_at_least, assert_rate_at_most, generators


def fed(statistic, xs):
    for x in xs:
        statistic.update(x)
    return statistic


def drifts(detector, xs):
    found = []
    for index, x in enumerate(xs):
        detector.update(x)
        if detector.drift_detected:
            found.append((index, detector.alarm.direction))
    return found


@pytest.mark.parametrize("kind", COUNTED, ids=name)
def test_every_estimator_is_a_river_statistic(kind):
    xs = kind.data(300)
    statistic, plain = Statistic(kind.make(warmup=10)), kind.fed(xs, warmup=10)
    assert isinstance(statistic, stats.base.Univariate)
    assert statistic.get() is None
    assert repr(statistic).startswith(statistic.name)
    fed(statistic, xs[:137])
    copies = [
        pickle.loads(pickle.dumps(statistic)),
        copy.deepcopy(statistic),
        statistic.clone(include_attributes=True),
        fed(statistic.clone(), xs[:137]),
        statistic,
    ]
    for each in copies:
        fed(each, xs[137:])
        np.testing.assert_array_equal(each.get(), plain.get())
        assert each.interval(0.9, skew=True).to_dict() == plain.interval(0.9, skew=True).to_dict()
        np.testing.assert_array_equal(each.error("OB-II").std, plain.error("OB-II").std)
        assert str(each) == f"{each.name}: {plain.interval()}"


def test_clone_takes_new_parameters():
    statistic = fed(Statistic(uq.Mean()), [1, 2])
    assert statistic.clone({"report": "high"}).name == "mean_high"
    assert statistic.clone({"estimator": uq.Variance()}).name == "variance"
    with pytest.raises(ValueError, match="do not fit"):
        statistic.clone({"report": "low"}, include_attributes=True)


def test_links_work_on_either_side_and_clone_empty():
    steps = fed(stats.Shift(1) | Statistic(uq.Mean()), [1.0, 3.0, 100.0])
    peak = fed(Statistic(uq.Mean()) | stats.Max(), [1.0, 5.0, 0.0])
    assert (steps.get(), peak.get()) == (2, 3)
    assert steps.clone().get() is None
    assert steps.right.interval().n == 2


def test_agg_keeps_groups_and_features_apart(rng):
    hows = [Statistic(uq.Quantile(p)) for p in (0.5, 0.9)] + [Statistic(uq.Mean(), "high")]
    first, second, third = (feature_extraction.Agg("wait", "desk", how) for how in hows)
    union, waits = first + second + third, rng.exponential(size=(200, 2)) * [1, 10]
    for row in waits:
        for desk, wait in enumerate(row):
            union.learn_one({"desk": desk, "wait": wait})
    for desk, column in enumerate(waits.T):
        mean, ordered = uq.Mean(), np.sort(column)
        mean.update_many(column)
        expected = {
            "wait_quantile_0.5_by_desk": ordered[99],
            "wait_quantile_0.9_by_desk": ordered[179],
            "wait_mean_high_by_desk": mean.interval().high,
        }
        assert union.transform_one({"desk": desk}) == expected
        assert pickle.loads(pickle.dumps(union)).transform_one({"desk": desk}) == expected
    assert set(union.clone().transform_one({"desk": 0}).values()) == {None}


def test_agg_passes_times_to_a_time_average():
    agg = feature_extraction.Agg("level", None, Statistic(uq.TimeAverage()))
    start = datetime(2020, 1, 1, tzinfo=UTC)
    for level, hours in [(0, 0), (10, 9), (0, 10)]:
        agg.learn_one({"level": level}, t=start + timedelta(hours=hours))
    assert agg.transform_one({}) == {"level_timeaverage": pytest.approx(1)}
    with pytest.raises(TypeError, match="needs its time"):
        agg.learn_one({"level": 1})


@pytest.mark.skipif(not hasattr(time, "tzset"), reason="needs to set the time zone")
def test_naive_times_ignore_a_change_of_the_local_clocks():
    statistic = Statistic(uq.TimeAverage())
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
        time.tzset()
        for level, hour in [(0, 0), (1, 2.5), (1, 3), (0, 5)]:
            statistic.update(level, t=datetime(2024, 3, 31) + timedelta(hours=hour))
    time.tzset()
    assert statistic.get() == pytest.approx(0.5)


@pytest.mark.parametrize("report", ["estimate", "high"])
def test_with_a_value_for_empty_it_feeds_a_scaler_and_a_model(report, rng):
    how = Statistic(uq.Mean(), report, method="auto", empty=0.0)
    model = feature_extraction.Agg("x", "group", how) | preprocessing.StandardScaler()
    model = (model | linear_model.LinearRegression()).clone()
    for group in rng.integers(2, size=400).tolist():
        x = {"x": 5 * group + rng.normal(), "group": group}
        assert np.isfinite(model.predict_one(x))
        model.learn_one(x, group)
    assert [round(model.predict_one({"x": 0, "group": group})) for group in (0, 1)] == [0, 1]


def test_the_method_goes_to_the_reported_interval(rng):
    statistic = fed(Statistic(uq.Mean(), "high", method="auto"), rng.exponential(size=500))
    assert statistic.get() == statistic.estimator.interval(method="auto").high


def test_a_union_keeps_functions_that_share_a_name():
    def scaled(factor):
        return lambda x: factor * x.mean()

    functions = [lambda x: x.min(), lambda x: x.max(), scaled(2), scaled(3)]
    functions += [functools.partial(np.percentile, q=q) for q in (25, 75)]
    aggs = [feature_extraction.Agg("x", None, Statistic(uq.Functional(f))) for f in functions]
    union = functools.reduce(lambda first, second: first + second, aggs)
    for x in range(1, 6):
        union.learn_one({"x": x})
    assert sorted(union.transform_one({}).values()) == [1, 2, 4, 5, 6, 9]
    assert {a.clone().how.name for a in aggs} == {a.how.name for a in aggs}


@dataclass(frozen=True)
class Moment(uq.Statistic):
    power: int

    def estimate(self, values):
        return np.mean(values**self.power)


@pytest.mark.parametrize(
    ("estimator", "expected"),
    [
        (uq.Mean(window=100), "mean_window_100"),
        (uq.Quantile([0.1, 0.9]), "quantile_0.1_0.9"),
        (uq.Probability(above=10, below=20.5), "probability_above_10_below_20.5"),
        (uq.Functional(np.median), "functional_median"),
        (uq.Mean(window_time=2.5), "mean_window_time_2.5"),
        (uq.TimeWeighted(uq.TailMean(0.9), window=60), "timeweighted_tailmean_0.9_window_60"),
        (uq.Estimator(Moment(3)), "moment_power_3"),
    ],
)
def test_names_say_what_is_estimated(estimator, expected):
    assert Statistic(estimator).name == expected


def test_with_a_target_the_detector_is_the_monitor(rng):
    xs = np.concatenate([rng.normal(0, 1, 2000), rng.normal(-1, 1, 3000)])
    monitor, expected = uq.Monitor(uq.Mean(window=1000), 0, 0.99), []
    for index, x in enumerate(xs):
        monitor.update(x)
        if monitor.alarm:
            expected.append((index, "below"))
            monitor.reset()
    detector = DriftDetector(uq.Mean(window=1000), target=0)
    assert isinstance(detector, base.DriftDetector)
    assert len(expected) > 1
    assert drifts(detector, xs) == expected


def test_without_a_target_each_change_is_found_once_and_false_alarms_are_rare():
    quiet, found = [], []
    for rng in generators(6):
        xs = ar1(0.5, mean=7).draw(rng, 14_000) + np.repeat([0, 1, 0], [4000, 8000, 2000])
        alarms = drifts(DriftDetector(uq.Mean(window=2000)), xs.tolist())
        quiet.append(not alarms or alarms[0][0] >= 4000)
        found.append([(at // 2000, side) for at, side in alarms] == [(2, "above"), (6, "below")])
    assert_rate_at_most([not each for each in quiet], 0.02)
    assert_rate_at_least(found, 0.93)


def test_a_change_detector_reports_each_change_once_and_clones_empty(rng):
    xs = ar1(0.5).draw(rng, 24_000) + np.repeat([0, 3, 0], 8000)
    plain, detector = uq.ChangeDetector(false_alarm_every=1e7), DriftDetector()
    assert isinstance(detector.estimator, uq.ChangeDetector)
    detector = DriftDetector(uq.ChangeDetector(false_alarm_every=1e7))
    assert drifts(detector, xs[:5000]) == []
    twin, clone = pickle.loads(pickle.dumps(detector)), detector.clone()
    found = drifts(detector, xs[5000:])
    assert [((at + 5000) // 500, side) for at, side in found] == [(16, "above"), (32, "below")]
    plain.update_many(xs)
    assert plain.alarm.n == 5000 + found[0][0] + 1
    assert drifts(twin, xs[5000:]) == found
    assert (clone.estimator.n, clone.estimator.false_alarm_every) == (0, 1e7)


def test_a_constant_start_is_not_taken_for_the_reference(rng):
    xs = np.concatenate([np.zeros(1500), rng.normal(0, 1, 4000), rng.normal(2, 1, 1000)])
    [(index, direction)] = drifts(DriftDetector(uq.Mean(window=1000)), xs)
    assert (index >= 5500, direction) == (True, "above")


@pytest.mark.parametrize("cut", [300, 1700])
def test_a_detector_copies_and_clones(rng, cut):
    xs = np.concatenate([rng.normal(0, 1, 2000), rng.normal(1, 1, 1000)])
    detector = DriftDetector(uq.Mean(window=1000), level=0.95)
    assert drifts(detector, xs[:cut]) == []
    copies = [pickle.loads(pickle.dumps(detector)), detector.clone(include_attributes=True)]
    clone = detector.clone()
    [(index, direction)] = drifts(detector, xs[cut:])
    assert [drifts(each, xs[cut:]) for each in copies] == [[(index, direction)]] * 2
    assert drifts(clone, xs) == [(cut + index, direction)]
    assert "level=0.95" in repr(clone)


def test_clones_share_a_target_that_is_another_stream():
    real = uq.Mean()
    assert DriftDetector(uq.Mean(), target=real).clone().target is real


def test_a_refused_observation_changes_nothing(rng):
    xs = np.concatenate([rng.normal(0, 1, 1500), rng.normal(1, 1, 1000)])
    clean, troubled = (fed(DriftDetector(uq.Mean(window=1000)), xs[:500]) for _ in "ab")
    with pytest.raises(ValueError, match="not finite"):
        troubled.update(float("nan"))
    assert drifts(troubled, xs[500:]) == drifts(clean, xs[500:]) != []


def test_it_retrains_a_river_classifier(rng):
    model = drift.DriftRetrainingClassifier(
        dummy.PriorClassifier(), DriftDetector(uq.Mean(window=1000)), train_in_background=False
    )
    for y in (rng.random(4000) < np.repeat([0.8, 0.2], [3000, 1000])).tolist():
        model.learn_one({}, y)
    assert model.predict_one({}) is False  # Over the whole stream, True is the commoner.


def test_it_serves_in_an_adaptive_forest(rng):
    detector = DriftDetector(uq.Mean(window=1000))
    model = forest.ARFClassifier(2, drift_detector=detector, warning_detector=detector, seed=0)
    for flipped in (False, True):
        assert model.n_drifts_detected() == 0
        for x, noise in rng.random((600 if flipped else 2500, 2)).tolist():
            model.learn_one({"x": x}, (x > 0.5) ^ (noise < 0.2) ^ flipped)
    assert model.n_drifts_detected() > 0


@pytest.mark.parametrize(
    ("make", "error", "message"),
    [
        (lambda: Statistic(stats.Mean()), TypeError, "must be an estimator"),
        (lambda: Statistic(uq.Mean(), "width"), ValueError, "report must be"),
        (lambda: Statistic(uq.Mean(), empty="0"), TypeError, "empty must be"),
        (lambda: DriftDetector(uq.ChangeDetector(), 0), TypeError, "no target"),
        (lambda: DriftDetector(uq.Mean()), ValueError, "needs a window"),
        (lambda: DriftDetector(uq.TimeAverage(), 1), TypeError, "no times"),
        (lambda: DriftDetector(uq.Mean(window=9), level=99), ValueError, "level must be"),
    ],
)
def test_refusals(make, error, message):
    with pytest.raises(error, match=message):
        make()
