"""A statistic of one's own gets every feature, and a hook left out is never a wrong answer."""

import math
import pickle
from dataclasses import dataclass
from datetime import date
from http import HTTPStatus

import numpy as np
import pytest
from numpy.testing import assert_allclose

import streamuq as uq
from benchmarks.decisions import Inline
from examples.own_statistics import Autocorrelation, GeometricMean, growth, log_growth
from tests import reference
from tests.kinds import COUNTED, name
from tests.rates import assert_rate_at_least, generators


@dataclass(frozen=True)
class PlainGeometricMean(uq.Statistic):
    def estimate(self, values):
        return np.exp(np.log(values).mean(axis=0))

    def weighted(self, values, weights):
        return np.exp(np.average(np.log(values), 0, weights))


@dataclass(frozen=True)
class Moments(uq.FunctionOfMeans):
    powers: tuple = (1, 2)

    def features(self, values):
        return values[:, None] ** np.array(self.powers)

    def value(self, means):
        return [means[0], means[-1] - means[0] ** 2]


def fed(statistic, values, **options):
    estimator = uq.Estimator(statistic, **options)
    estimator.update_many(values)
    return estimator


@pytest.mark.parametrize("kind", COUNTED, ids=name)
@pytest.mark.parametrize("dim", [None, 2])
def test_a_built_in_statistic_has_the_plain_definition_too(kind, dim):
    data = kind.data(101, dim=dim)
    assert_allclose(kind.make().statistic.estimate(data), kind.statistic(data), 1e-12)


@pytest.mark.parametrize("options", [{}, {"window": 3000, "warmup": 5}, {"period": 7}], ids=str)
@pytest.mark.parametrize("dim", [None, 2])
def test_the_quick_way_and_the_plain_way_agree(options, dim, rng):
    data = growth(rng, 9000) if dim is None else np.column_stack([growth(rng, 9000) for _ in "ab"])
    quick, plain = (fed(kind(), data, **options) for kind in (GeometricMean, PlainGeometricMean))
    assert_allclose(tuple(quick.interval()), tuple(plain.interval()), 1e-9)
    assert_allclose(quick.error().samples, plain.error().samples, 1e-7, 1e-12)
    ours, theirs = quick.interval(method="auto"), plain.interval(method="auto")
    assert_allclose(ours.standard_error, theirs.standard_error, 0.3)
    assert ours.ess == pytest.approx(theirs.ess, rel=0.35) and ours.status == theirs.status == "ok"


def test_both_can_be_weighted_by_time(rng):
    levels, times = growth(rng, 3000), rng.exponential(size=3000).cumsum()
    quick, plain = (
        uq.TimeWeighted(GeometricMean()),
        uq.TimeWeighted(uq.Estimator(PlainGeometricMean())),
    )
    quick.update_many(levels, times), plain.update_many(levels, times)
    assert quick.get() == pytest.approx(
        np.exp(reference.time_average(times, np.log(levels), times[0], times[-1]))
    )
    assert_allclose(tuple(quick.interval()), tuple(plain.interval()), 1e-9)
    assert_allclose(*(each.interval(method="auto").half_width for each in (quick, plain)), 0.3)


def test_several_features_and_several_values(rng):
    data = rng.exponential(size=9000)
    ours, mean, variance = fed(Moments(), data).interval(method="auto"), uq.Mean(), uq.Variance()
    for at, each in enumerate([mean, variance]):
        each.update_many(data)
        assert_allclose([ours.low[at], ours.high[at]], tuple(each.interval(method="auto")), 1e-6)


def test_an_observation_outside_the_domain_is_refused_or_skipped():
    strict, lenient = (
        fed(GeometricMean(), [4.0] * 40),
        fed(GeometricMean(), [], on_nonfinite="skip"),
    )
    for call in lambda e: e.update(0.0), lambda e: e.update_many([4.0, -1.0]):
        with pytest.raises(ValueError, match="features that are not finite"):
            call(strict)
        call(lenient)
    assert (strict.n, lenient.n, lenient.skipped) == (
        40,
        1,
        2,
    ) and strict.get() == lenient.get() == 4


def test_coverage_and_limits():
    intervals = [
        fed(Autocorrelation(2), log_growth(rng)[:2500]).interval(method="auto")
        for rng in generators(50)
    ]
    assert_rate_at_least([0.64 in ci for ci in intervals], 0.95)
    assert fed(GeometricMean(), [1e-9, 1, 1e9, 5]).interval(0.999, "auto").low == 0


def test_a_parameter_survives_replication():
    result = uq.replicate(log_growth, uq.Estimator(Autocorrelation(3)), absolute=0.02, workers=2)
    assert result.reached and result.interval.estimate == pytest.approx(0.8**3, abs=0.03)


def test_rules_monitors_and_pools(rng):
    data = log_growth(rng)
    assert uq.run_until(data, uq.Estimator(Autocorrelation()), absolute=0.05).reached
    monitor = uq.Monitor(uq.Estimator(Autocorrelation(), window=2000), (0.7, 0.9))
    monitor.update_many(np.append(data[:3000], rng.normal(size=2000)))
    assert monitor.alarm.direction == "below" and monitor.alarm.n > 3000
    runs = [fed(Autocorrelation(), part) for part in np.split(data, 2)]
    assert uq.pool(runs).get() == pytest.approx(0.8, abs=0.02)
    with pytest.raises(ValueError, match=r"same thing.*lag=2"):
        uq.pool([*runs, uq.Estimator(Autocorrelation(2))])


@pytest.mark.parametrize("statistic", [Autocorrelation(3), Moments((1, 3))], ids=repr)
def test_a_checkpoint_holds_the_fields_and_no_code(statistic, rng, tmp_path):
    estimator, kind = fed(statistic, rng.normal(size=3000)), type(statistic)
    estimator.save(path := tmp_path / "saved")
    for given in (), GeometricMean:
        with pytest.raises(uq.CheckpointError, match=rf"statistics=\[{kind.__name__}\]"):
            uq.load(path, statistics=given)
    for twin in uq.load(path, statistics=[kind]), pickle.loads(pickle.dumps(estimator)):
        assert twin.statistic == statistic and twin.interval() == estimator.interval()


class HiddenLag(uq.Statistic):
    def __init__(self, lag=1):
        self.lag = lag

    def estimate(self, values):
        return values[self.lag]


@dataclass(frozen=True)
class Clashing(Autocorrelation):
    follower: int = 0


@dataclass(frozen=True)
class Differences(GeometricMean):
    def features(self, values):
        return np.diff(values)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: uq.Estimator(HiddenLag(3)), "a field for each parameter"),
        (lambda: uq.Estimator(Clashing()), "another name for its field 'follower'"),
        (lambda: uq.Estimator(Autocorrelation), "an instance"),
        (lambda: type("Empty", (uq.Statistic,), {})(), "abstract method.*estimate"),
        (lambda: uq.TimeWeighted(Autocorrelation()), r"weighted\(values, weights\)"),
        (lambda: uq.Estimator(Differences()).update(1.0), "one entry an observation"),
    ],
)
def test_what_is_left_out_is_an_error(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()


def test_a_subclass_of_an_estimator_keeps_its_own_update():
    class Doubled(uq.Mean):
        def update(self, x):
            super().update(2 * x)

    result = uq.run_until(iter([1.0, 2.0]), Doubled(), relative=0.1)
    assert result.interval.estimate == 3


class Scaled(uq.Mean):
    """A subclass with a parameter, and with the released signature of ``update``."""

    def __init__(self, scale, **options):
        super().__init__(**options)
        self.scale = [scale]

    def update(self, x):
        super().update(self.scale[0] * x)


class ScaledLevel(uq.TimeAverage):
    def update(self, level, t):
        super().update(10 * level, t)


class ScaledInBulk(uq.Mean):
    def update_many(self, xs):
        super().update_many(10 * np.asarray(xs))


def ones(rng):
    return 1 + rng.normal(size=100) / 1000


def timed_ones(rng):
    return list(zip(ones(rng), range(100), strict=True))


@pytest.mark.parametrize(
    ("estimator", "model"),
    [(Scaled(10), ones), (ScaledLevel(), timed_ones), (ScaledInBulk(), ones)],
)
def test_a_subclass_of_an_estimator_is_fed_through_its_own_methods(estimator, model, rng):
    replicated = uq.replicate(model, estimator, relative=0.1, max_runs=2, executor=Inline())
    run = uq.run_until(np.array(model(rng)), estimator.fresh(), relative=0.1)
    assert_allclose([replicated.interval.estimate, run.interval.estimate], 10, rtol=0.01)


def test_copies_keep_what_a_subclass_adds(tmp_path):
    original = Scaled(10)
    original.update_many([1, 3])
    with pytest.raises(ValueError, match="index 1"):
        original.update_many([5, np.nan])
    for twin, held in (original.fresh(), 0), (pickle.loads(pickle.dumps(original)), 2):
        assert twin.scale == [10] and twin.scale is not original.scale
        twin.update(2)
        assert (twin.n, twin.get()) == (held + 1, 20)
    with pytest.raises(TypeError, match="only streamuq's own classes"):
        original.save(tmp_path / "scaled.suq")


@dataclass(frozen=True)
class Holding(uq.Statistic):
    held: object

    def estimate(self, values):
        return values.mean()


@pytest.mark.parametrize(
    "held",
    [[1, (2.0, "a")], {"a": [None, True]}, np.array([True, False]), np.arange(4).reshape(2, 2)],
    ids=repr,
)
def test_a_field_comes_back_from_a_checkpoint_as_it_was(held, tmp_path):
    fed(Holding(held), [1.0]).save(tmp_path / "saved")
    assert repr(uq.load(tmp_path / "saved", statistics=Holding).statistic.held) == repr(held)


@pytest.mark.parametrize("held", [HTTPStatus.OK, [date(2024, 1, 1)], {1: 2}, np.array(["a"])])
def test_a_field_that_would_come_back_as_something_else_is_not_saved(held, tmp_path):
    with pytest.raises(TypeError, match="can be saved if its fields hold"):
        fed(Holding(held), [1.0]).save(tmp_path / "saved")


def test_a_parameter_may_not_hide_behind_a_default_of_the_class():
    class Raised(uq.Statistic):
        power = 1

        def estimate(self, values):
            return np.mean(values**self.power)

    (statistic := Raised()).power = 3
    with pytest.raises(TypeError, match="holds more than its fields"):
        uq.Estimator(statistic)


def test_two_classes_of_one_name_are_not_pooled():
    def raised(power):
        class Raised(uq.Statistic):
            def estimate(self, values):
                return np.mean(values**power)

        return fed(Raised(), [1.0, 2.0])

    with pytest.raises(ValueError, match="estimate the same thing"):
        uq.pool([raised(1), raised(3)])


def test_the_weighted_form_of_another_statistic_is_not_inherited():
    class Median(PlainGeometricMean):
        def estimate(self, values):
            return np.median(values)

    with pytest.raises(ValueError, match="Median cannot be weighted by time"):
        uq.TimeWeighted(Median())


def of_means(features, value=lambda means: means):
    methods = {"features": staticmethod(features), "value": staticmethod(value)}
    return type("Own", (uq.FunctionOfMeans,), methods)()


@pytest.mark.parametrize(
    ("features", "message"),
    [
        (lambda x: x * np.roll(x, 1), "from each observation alone"),
        (lambda x: (x - x.mean()) ** 2, "from each observation alone"),
        (lambda x: (x, x * x), "one entry an observation"),
        (lambda x: x[:, 1], r"observations of shape \(\): IndexError"),
    ],
)
def test_unfit_features_are_refused_at_the_first_update(features, message):
    estimator = uq.Estimator(of_means(features))
    for add in estimator.update, lambda x: estimator.update_many([x, x]):
        with pytest.raises(TypeError, match=message):
            add(1.0)
    assert estimator.position() == 0


def above_one(values):
    assert (values > 1).all()
    return values


@pytest.mark.parametrize(
    ("features", "value", "shape"),
    [
        (lambda x: np.array([10.0, 20, 60, 70])[x.astype(int)], float, ()),
        (above_one, float, ()),
        (lambda x: np.c_[x, x * x], lambda m: float(m[0]) / math.sqrt(m[1] - m[0] ** 2), ()),
        (lambda x: x > 3, math.log, ()),
        (lambda x: np.c_[x, x[:, 0] * x[:, 1]], lambda m: m[2] - m[0] * m[1], (2,)),
        (lambda x: x[:, :, None] * x[:, None, :], np.asarray, (2,)),
    ],
)
def test_a_function_of_means_may_have_a_domain_or_take_vectors(features, value, shape, rng):
    estimator, data = uq.Estimator(of_means(features, value)), rng.uniform(2, 4, (3000, *shape))
    assert estimator.get() is None and estimator.interval().status == "too_few"
    estimator.update_many(data)
    for method in "OB-I", "OB-II", "auto":
        assert value(features(data).mean(axis=0)) in estimator.interval(method=method)
    assert_allclose(estimator.get(), value(features(data).mean(axis=0)))


def test_a_value_that_fails_names_the_means():
    with pytest.raises(uq.BatchError, match=r"on the means 0.*math domain error"):
        fed(of_means(lambda x: x > 3, math.log), [1, 2]).get()


def test_an_interval_holds_an_estimate_that_lies_beyond_the_limits(rng):
    class Excess(uq.Statistic):
        limits = (0.0, math.inf)

        def estimate(self, values):
            return values.mean() - 1

    ci = fed(Excess(), rng.normal(0.9, size=3000)).interval(method="auto")
    assert ci.low == ci.estimate < ci.high
