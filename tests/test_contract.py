"""What every estimator promises."""

import copy
import dataclasses
import inspect
import json
import math
import pickle
import re
import subprocess
import sys
import weakref
from enum import Enum
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import streamuq as uq
from streamuq._inference.result import Result
from tests.kinds import COUNTED, KINDS, name

every = pytest.mark.parametrize("kind", KINDS, ids=name)
counted = pytest.mark.parametrize("kind", COUNTED, ids=name)


def test_every_public_estimator_is_under_contract():
    public = {getattr(uq, each) for each in uq.__all__} - {uq.Estimator, uq.TimeWeighted}
    found = {cls for cls in public if isinstance(cls, type) and issubclass(cls, uq.Estimator)}
    assert found == {type(kind.make()) for kind in KINDS}


def test_importing_loads_nothing_heavy():
    code = "import sys; from streamuq import *; print(*{m.split('.')[0] for m in sys.modules})"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"river", "scipy", "matplotlib", "pandas", "rich", "simpy"} & set(loaded)


def test_type_checkers_see_every_public_name_where_it_lives():
    imported = re.findall(r"from (\S+) import (\w+) as", Path(uq.__file__).read_text())
    assert sorted(each for _, each in imported) == uq.__all__
    assert all(getattr(import_module(home), each) is getattr(uq, each) for home, each in imported)
    assert set(uq.__all__) <= set(dir(uq)) and not hasattr(uq, "Median")


@every
def test_empty(kind):
    estimator = kind.make()
    kind.update_many(estimator, [])
    assert (estimator.n, estimator.discarded, estimator.skipped) == (0, 0, 0)
    assert estimator.get() is None
    for ci in estimator.interval(), estimator.interval(skew=True), estimator.anytime_interval():
        assert ci.status == "too_few" and ci.estimate is None and 1e300 in ci
        assert "too_few" in str(ci)
    assert estimator.error().status == "too_few"
    assert np.all(estimator.error().quantile(0.9) == math.inf)
    with pytest.raises(ValueError, match=r"too few.*band"):
        estimator.region()


@every
@pytest.mark.parametrize("warmup", [0, "auto"])
def test_no_nan_and_no_exception_at_small_n(kind, warmup):
    estimator = kind.make(warmup=warmup)
    for n, x in enumerate(kind.data(36), 1):
        kind.update(estimator, x)
        for ci in (
            estimator.interval(),
            estimator.interval(method="OB-II", skew=True),
            estimator.interval(method="auto"),
            estimator.anytime_interval(),
        ):
            assert not np.isnan([ci.estimate, ci.low, ci.high, ci.half_width]).any()
            assert np.all(ci.low <= ci.estimate) and np.all(ci.estimate <= ci.high)
            assert ci.status == "too_few" or n >= 30
        assert not np.isnan([estimator.error().std, estimator.error("auto").std]).any()


@every
@pytest.mark.parametrize("dim", [None, 2])
def test_results_are_immutable_one_line_and_plain(kind, dim):
    estimator = kind.fed(kind.data(500, dim=dim))
    results = [estimator.interval(), estimator.anytime_interval(), estimator.error()]
    for result in [*results, estimator.region()]:
        assert "\n" not in str(result) and f"n={500}" in str(result)
        assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["n"] == 500
        assert pickle.loads(pickle.dumps(result)) == result
        assert isinstance(result.status, uq.Status) and result.advice.endswith(".")
        with pytest.raises(dataclasses.FrozenInstanceError):
            result.n = 1
    low, high = results[0]
    assert np.shape(low) == np.shape(estimator.get())
    assert low in results[0] and high + 1 not in results[0]
    if np.ndim(low):
        with pytest.raises(ValueError, match="read-only"):
            low[0] = 0
        assert not copy.deepcopy(results[0]).low.flags.writeable
    else:
        assert type(low) is float and type(estimator.get()) is float
    assert type(estimator).__name__ in repr(estimator)


@every
@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda e: pickle.loads(pickle.dumps(e))]
)
def test_copies_are_equal_and_independent(kind, clone):
    data, other = kind.data(6000), kind.data(300, seed=1)
    original = kind.fed(data[:5700])
    twin = clone(original)
    kind.update_many(original, data[5700:])
    kind.update_many(twin, other)
    assert original.interval() == kind.fed(data).interval()
    assert twin.interval() == kind.fed(np.concatenate([data[:5700], other])).interval()


@every
def test_components_of_a_vector_are_estimated_as_they_are_alone(kind):
    data = kind.data(3000, dim=3)
    together = kind.fed(data)
    for component in range(3):
        alone = kind.fed(data[..., component])
        for skew in False, True:
            joint, single = together.interval(skew=skew), alone.interval(skew=skew)
            assert_allclose(joint.low[..., component], single.low, rtol=1e-12)
            assert_allclose(joint.high[..., component], single.high, rtol=1e-12)


@counted
@pytest.mark.parametrize(
    "wrap",
    [list, tuple, iter, np.ma.array, lambda x: x.astype(object), lambda x: x.tolist()],
)
def test_any_container(kind, wrap):
    data = kind.data(50)
    assert kind.fed(wrap(data)).interval() == kind.fed(data).interval()


def test_pandas_and_numeric_types():
    frame, means = pd.DataFrame({"a": [1, 2], "b": [True, False]}, index=[7, 3]), uq.Mean()
    means.update_many(frame)
    means.update(frame.iloc[0])
    assert_allclose(means.get(), [4 / 3, 2 / 3])
    mean = uq.Mean(on_nonfinite="skip")
    mean.update_many(pd.Series([1, None, 3], dtype="Int64"))
    mean.update_many(np.ma.array([2, 99], mask=[0, 1]))
    for x in True, np.float32(3), np.uint8(2), np.array(2.0), 2:
        assert mean.update(x) is None
    assert (mean.get(), mean.n, mean.skipped) == (2, 8, 2)


@every
@pytest.mark.parametrize("bad", [math.inf, -math.inf, math.nan])
def test_nonfinite_values(kind, bad):
    data = kind.observations([1, bad, 3])
    estimator = kind.fed(kind.data(40))
    before = estimator.interval()
    with pytest.raises(ValueError, match=r"position 41.*index 1.*not finite"):
        kind.update_many(estimator, data)
    with pytest.raises(ValueError, match=r"position 40.*not finite"):
        kind.update(estimator, data[1])
    assert estimator.interval() == before

    bulk, single = kind.fed(data, on_nonfinite="skip"), kind.make(on_nonfinite="skip")
    for x in data:
        kind.update(single, x)
    for each in bulk, single:
        assert (each.n, each.skipped) == (2, 1)
        assert_allclose(each.get(), kind.statistic(data[::2]))


@every
@pytest.mark.parametrize("bad", ["3", None, 1j, [1, 2, 3], [[1], [2, 3]], {1: 2}, 10**400, b"1"])
@pytest.mark.parametrize("n", [0, 40])
def test_what_is_not_an_observation(kind, bad, n):
    if bad == [1, 2, 3] and not n and kind.name != "Ratio":
        bad = [[[1.0]]]
    estimator = kind.fed(kind.data(n))
    before = estimator.interval()
    with pytest.raises((TypeError, ValueError), match=f"position {n}"):
        kind.update(estimator, bad)
    with pytest.raises((TypeError, ValueError), match="index 2"):
        kind.update_many(estimator, [*kind.data(2), bad])
    assert estimator.interval() == before


@counted
def test_a_long_iterable_with_a_bad_end_adds_nothing(kind):
    estimator = kind.fed(kind.data(100))
    with pytest.raises(TypeError, match="index 17000"):
        estimator.update_many(iter([*kind.data(17_000).tolist(), None]))
    estimator.update_many(kind.data(50, seed=2))
    expected = kind.fed(np.concatenate([kind.data(100), kind.data(50, seed=2)]))
    assert estimator.interval() == expected.interval()


@pytest.mark.parametrize("bad", [3.0, "123", None, {1: 2}, {1, 2}])
def test_update_many_needs_an_ordered_iterable(bad):
    with pytest.raises(TypeError, match="in order"):
        uq.Mean().update_many(bad)


@every
def test_a_refilled_array_counts_as_it_was_at_each_call(kind):
    data = kind.data(60, dim=2)
    cell, single, bulk = np.empty(data.shape[1:]), kind.make(), kind.make()

    def refilled():
        for row in data:
            cell[:] = row
            yield cell

    for x in refilled():
        kind.update(single, x)
    bulk.update_many(refilled(), **({"t": range(60)} if kind.timed else {}))
    if kind.timed:
        bulk.advance(60)
    whole = data.copy()
    overwritten = kind.fed(whole)
    whole[:] = 0
    assert single.interval() == bulk.interval() == overwritten.interval()
    assert_allclose(single.get(), kind.statistic(data))


@every
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"warmup": -1}, "'auto' or a whole number"),
        ({"warmup": "yes"}, "'auto' or a whole number"),
        ({"window": 0}, "window must be"),
        ({"on_nonfinite": "ignore"}, "'raise' or 'skip'"),
        ({"interval_batches": 0.2}, r"Proportional\(beta\)"),
    ],
)
def test_bad_options(kind, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        kind.make(**options)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: uq.Mean().interval(level=95), "between 0 and 1.*write 0.95"),
        (lambda: uq.Mean().interval(level=math.nan), "between 0 and 1"),
        (lambda: uq.Mean().anytime_interval(1), "between 0 and 1"),
        (lambda: uq.Mean().interval(method="OB-3"), "'OB-I' or 'OB-II'"),
        (lambda: uq.Mean().error("bootstrap"), "'OB-I' or 'OB-II'"),
        (lambda: uq.Mean().error().quantile(80), "between 0 and 1"),
        (lambda: uq.Mean().region(norm=0.5), "at least 1"),
        (lambda: uq.Proportional(1.2), "between 0 and 1"),
        (lambda: uq.Power(0), "between 0 and 1"),
        (lambda: uq.Fixed(2.5), "whole number"),
        (lambda: uq.Fixed(10, offset=0), "'auto', 'batch' or"),
        (lambda: uq.Quantile(0), "between 0 and 1"),
        (lambda: uq.Quantile([0.5, 1]), "between 0 and 1"),
        (lambda: uq.Quantile([]), "a list"),
        (lambda: uq.Quantile(0.5, "nearest"), "'inverted_cdf' or 'linear'"),
        (lambda: uq.Quantile(0.5, memory="bounded", error_batches=uq.Power(0.5, 1)), "'auto'"),
        (lambda: uq.TailMean(1), "between 0 and 1"),
        (lambda: uq.Probability(), "threshold"),
        (lambda: uq.Probability(above=2, below=1), "nothing is both"),
        (lambda: uq.Ratio().update(3.0), "pair"),
    ],
)
def test_bad_arguments_say_what_is_allowed(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_large_batches_for_the_error_warn():
    with pytest.warns(UserWarning, match="inconsistent"):
        uq.Mean(error_batches=uq.Proportional(0.2)).error()


@pytest.mark.parametrize("public", uq.__all__)
def test_help_is_enough_to_start(public):
    thing = getattr(uq, public)
    text = thing.__doc__
    assert ">>> " in text
    built_by_users = not (
        isinstance(thing, type) and issubclass(thing, Result | Enum | Exception | uq.Statistic)
    )
    if built_by_users and "arguments are those of" not in text and thing is not uq.Pool:
        wanted = set(inspect.signature(thing).parameters) - (
            {"options"} if thing is uq.Estimator else set()
        )
        assert [each for each in wanted if not re.search(rf"\b{each}\b", text)] == []


@counted
@pytest.mark.parametrize("size", [365, 1000, 7])
def test_fixed_batches_have_the_size_asked_for(kind, size):
    estimator = kind.fed(kind.data(9000), interval_batches=uq.Fixed(size))
    assert estimator.interval().batch_size == size


@every
def test_a_snapshot_stays_as_it_was(kind):
    estimator = kind.fed(kind.data(3000))
    before, snapshot = estimator.interval(method="auto"), estimator.snapshot()
    kind.update_many(estimator, kind.data(3000, seed=1))
    assert estimator.interval(method="auto") != before == snapshot.interval(method="auto")
    assert snapshot.interval() == kind.fed(kind.data(3000)).interval()


@every
def test_an_estimator_is_freed_without_waiting_for_the_collector(kind):
    estimator = kind.fed(kind.data(3000))
    for x in kind.data(3):
        kind.update(estimator, x), estimator.interval()
    stream = weakref.ref(estimator.stream)
    del estimator
    assert stream() is None
