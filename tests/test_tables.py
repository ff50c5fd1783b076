"""Frames of pandas, polars and Arrow, with their names, gaps and dates."""

from datetime import date, datetime

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import streamuq as uq

frames = pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame, pa.table])


def fed(estimator, *tables):
    for table in tables:
        estimator.update_many(table)
    return estimator


@frames
@pytest.mark.parametrize("column", ["filled", "dtype", "columns", "index", "iloc", "schema"])
def test_a_column_may_have_any_name(frame, column):
    mean = fed(uq.Mean(), frame({column: [1.0, 3.0], "b": [2.0, 4.0]}))
    mean.update(pd.Series({"b": 3.0, column: 2.0}))
    assert mean.get().tolist() == [2, 3]


@frames
def test_columns_are_matched_by_name(frame, tmp_path):
    first, swapped = frame({"a": [1.0], "b": [10.0]}), frame({"b": [30.0], "a": [3.0]})
    fed(uq.Mean(), first).save(tmp_path / "saved")
    loaded, monitor = uq.load(tmp_path / "saved"), uq.Monitor(uq.Mean(), 0)
    fed(monitor, first, swapped)
    uq.run_until(swapped, stopped := fed(uq.Mean(), first), relative=0.1)
    rows = fed(uq.Mean(), [pd.Series({"a": 1, "b": 10}), pd.Series({"b": 30, "a": 3})])
    for mean in fed(loaded, swapped), monitor.estimator, stopped, rows:
        assert mean.get().tolist() == [2, 20]
    with pytest.raises(ValueError, match=r"\['a', 'c'\] are not those seen before, \['a', 'b'\]"):
        loaded.update_many(frame({"a": [1.0], "c": [1.0]}))
    with pytest.raises(ValueError, match="columns"):
        uq.pool([fed(uq.Mean(), first), fed(uq.Mean(), swapped)])
    assert fed(loaded, [[2, 20]]).n == 3


def test_a_table_that_is_refused_fixes_no_names():
    mean = uq.Mean()
    with pytest.raises(ValueError, match="not finite"):
        mean.update_many(pd.DataFrame({"x": [np.nan], "y": [1.0]}))
    assert fed(mean, pd.DataFrame({"a": [1.0], "b": [2.0]})).get().tolist() == [1, 2]


def test_a_constant_column_is_named(rng):
    mean = fed(uq.Mean(), pd.DataFrame({"wait": rng.normal(size=2000), "servers": 3}))
    assert mean.interval().status == "constant" and "'servers'" in mean.interval().advice


@pytest.mark.parametrize(
    "values",
    [
        [1, None, 0, pd.NA],
        np.array([True, None, False, None]),
        pd.Series([True, None, False, None], dtype="boolean"),
        pd.Series([1, None, 0, None], dtype="Float64"),
        pd.Series([1, None, 0, None], dtype="int64[pyarrow]"),
        pd.DataFrame({"a": [1, None, 0, 0], "b": [1, 0, 0, None]}).convert_dtypes(),
        pd.DataFrame({"a": [True, None, False, None], "b": [1, 0, 0, 0]}).convert_dtypes(),
        pl.Series([True, None, False, None]),
        pl.Series([1, None, 0, None]),
        pl.DataFrame({"a": [True, None, False, False], "b": [1, 0, 0, None]}),
        pa.array([True, None, False, None]),
        [[1, 1], None, [0, 0], [0, None]],
    ],
    ids=lambda values: type(values).__name__,
)
def test_missing_values_are_skipped_and_counted_or_else_refused(values):
    skipping, timed, strict = uq.Mean(on_nonfinite="skip"), uq.Mean(on_nonfinite="skip"), uq.Mean()
    skipping.update_many(values)
    timed.update_many(values, t=range(4))
    for mean in skipping, timed:
        assert (mean.n, mean.skipped) == (2, 2) and np.all(mean.get() == 0.5)
    with pytest.raises((TypeError, ValueError), match="index 1"):
        strict.update_many(values)
    assert strict.n == 0


@frames
@pytest.mark.parametrize(
    "other",
    [datetime(2024, 1, 1), date(2024, 1, 1), datetime(2024, 1, 2) - datetime(2024, 1, 1), "7"],
)
@pytest.mark.parametrize("beside", [{}, {"x": [1.0]}, {"x": [1]}])
def test_dates_and_text_are_never_averaged(frame, other, beside):
    mean = uq.Mean(on_nonfinite="skip")
    with pytest.raises(TypeError, match="number"):
        mean.update_many(frame(beside | {"when": [other]}))
    assert mean.position() == 0
