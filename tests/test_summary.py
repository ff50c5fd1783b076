"""Named metrics: feeding them as one, showing them, rules on them, and ``summarize``."""

import json
import math
import pickle
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import streamuq as uq
from streamuq._cli import main


def kpis(**options):
    return uq.Summary({"wait": uq.Mean(**options), "slow": uq.Quantile(0.9, **options)})


def filled(rng, n=3000):
    summary = kpis()
    summary.update_many({name: rng.exponential(size=n) for name in summary})
    return summary


def positions(summary):
    return [metric.position() for metric in summary.values()]


VALUES = st.one_of(st.floats(-9, 9), st.integers(-9, 9), st.floats(-9, 9).map(np.float32))


@given(st.lists(st.dictionaries(st.sampled_from(["wait", "slow"]), VALUES), max_size=40))
def test_each_metric_gets_what_it_would_get_alone(rows):
    one_by_one, in_bulk, alone = kpis(), kpis(), kpis()
    in_bulk.update_many(iter(rows))
    for row in rows:
        one_by_one.update(row)
        for name, x in row.items():
            alone[name].update(x)
    assert one_by_one.intervals() == in_bulk.intervals() == alone.intervals()
    assert alone.intervals() == {name: each.interval(method="auto") for name, each in alone.items()}


BAD = [math.nan, math.inf, None, "3", [1.0, 2.0], np.array([1.0]), 10**400, 1j, np.timedelta64(1)]


@pytest.mark.parametrize("bad", [{"slow": x} for x in BAD] + [{"fast": 1.0}], ids=lambda x: None)
@pytest.mark.parametrize("t", [None, 5.0])
def test_a_refused_update_adds_nothing(bad, t):
    summary = kpis()
    for _ in range(9):
        summary.update({"wait": 1.0, "slow": 2.0}, t)
    with pytest.raises((TypeError, ValueError), match=repr(*bad)):
        summary.update({"wait": 1.0} | bad, t)
    with pytest.raises((TypeError, ValueError), match=repr(*bad)):
        summary.update_many([{"wait": 1.0}, bad], t and [t, t])
    assert positions(summary) == [9, 9]


def test_a_refused_first_update_adds_nothing():
    summary = uq.Summary({"wait": uq.Mean(), "share": uq.Ratio(), "any": uq.Mean()})
    with pytest.raises(ValueError, match="'share'"):
        summary.update({"wait": 1.0, "share": 1.0})
    with pytest.raises(ValueError, match="'any'"):
        summary.update_many({"wait": [1.0], "any": [1.0, [1.0, 2.0]]})
    assert positions(summary) == [0, 0, 0]


def test_a_value_outside_a_statistics_domain_adds_nothing():
    class Geometric(uq.FunctionOfMeans):
        features, value = staticmethod(np.log), staticmethod(np.exp)

    metrics = {"before": uq.Mean(), "size": uq.Estimator(Geometric()), "after": uq.Mean()}
    summary = uq.Summary(metrics)
    for _ in range(9):
        summary.update(dict.fromkeys(metrics, 1.0))
    with pytest.raises(ValueError, match="'size'"):
        summary.update(dict.fromkeys(metrics, -1.0))
    assert positions(summary) == [9, 9, 9]


def test_times():
    summary = uq.Summary({"wait": uq.Mean(), "queue": uq.TimeAverage()})
    start = datetime(2024, 1, 1)
    summary.update_many({"queue": [0, 0]}, t=[start, start])
    for _ in range(2):
        summary.update({"wait": 1.0}, t=start)
        summary.update({"queue": 4.0}, t=start + timedelta(hours=3))
    for t in None, start, 1704067201.0:
        with pytest.raises((TypeError, ValueError), match=r"'queue'.*time"):
            summary.update({"wait": 1.0, "queue": 1.0}, t)
        with pytest.raises((TypeError, ValueError), match=r"'queue'.*time"):
            summary.update_many({"wait": [1.0], "queue": [1.0]}, t and [t])
    summary.advance(start + timedelta(hours=4))
    assert positions(summary) == [2, 4] and summary["queue"].get() == 1.0


@pytest.mark.parametrize("frame", [dict, pd.DataFrame, pl.DataFrame])
def test_tables_are_matched_by_name(frame):
    summary = kpis()
    summary.update_many(frame({"slow": [5.0, 7.0], "wait": [1.0, 2.0]}))
    assert (summary["wait"].get(), summary["slow"].get()) == (1.5, 7.0)


@pytest.mark.parametrize("metrics", [{}, [uq.Mean()], {1: uq.Mean()}, {"a": uq.Mean}])
def test_bad_metrics(metrics):
    with pytest.raises((TypeError, ValueError), match="metric"):
        uq.Summary(metrics)


def test_one_estimator_under_two_names_is_refused():
    with pytest.raises(ValueError, match="same estimator"):
        uq.Summary(dict.fromkeys("ab", uq.Mean()))


def test_tables_show_every_component_and_keep_names_as_text(rng):
    name = "<b>$x$\x1b[2J"
    metrics = {name: uq.Mean(), "q": uq.Quantile([0.5, 0.9]), "f": uq.Functional(lambda x: x[5])}
    summary = uq.Summary(metrics)
    summary.update_many({name: rng.normal(size=5000), "q": rng.normal(size=5000), "f": [1.0]})
    text, page, frame = str(summary), summary._repr_html_(), summary.to_pandas()
    assert "\x1b" not in text + page and "<b>" not in page and "&lt;b&gt;" in page
    assert [line.split()[0] for line in text.splitlines()[2:]] == ["q[0]", "q[1]", "f", "f:"]
    assert frame.loc["q[1]", "high"] == summary["q"].interval(method="auto").high[1]
    assert frame["status"].tolist() == ["ok", "ok", "ok", "too_few"]


def test_simultaneous_intervals_share_the_chance_of_error(rng):
    summary = filled(rng)
    assert summary.intervals(0.9, simultaneous=True) == summary.intervals(0.95)


def test_saving_and_pooling(rng, tmp_path):
    runs = [filled(rng), filled(rng)]
    pooled = uq.pool(runs)
    assert pooled.intervals()["slow"] == uq.pool([run["slow"] for run in runs]).interval(
        0.95, "auto"
    )
    for summary in runs[0], pooled:
        summary.save(tmp_path / "s")
        copies = uq.load(tmp_path / "s"), pickle.loads(pickle.dumps(summary))
        assert [each.intervals() for each in copies] == [summary.intervals()] * 2
    with pytest.raises(ValueError, match="only one has 'slow'"):
        uq.pool([runs[0], uq.Summary({"wait": uq.Mean()})])
    with pytest.raises(ValueError, match="'wait': pooled runs must estimate the same"):
        uq.pool([runs[0], uq.Summary({"wait": uq.Variance(), "slow": uq.Quantile(0.9)})])
    with pytest.raises(TypeError, match="update those"):
        pooled.update({"wait": 1.0})


def test_a_rule_takes_a_tolerance_for_each_name_and_says_who_holds_it_up(rng, tmp_path):
    summary = uq.Summary({**kpis(), "idle": uq.Mean()})
    rule = uq.StoppingRule(summary, relative={"wait": 0.1}, absolute={"slow": 0.04})
    summary.update_many({name: rng.exponential(size=5000) for name in ("wait", "slow")})
    assert not rule.done and rule.result.waiting_for == "slow" and "'slow'" in rule.result.advice
    rule.save(tmp_path / "rule")
    for each in rule, uq.load(tmp_path / "rule"):
        each.estimator.update_many({"slow": np.random.default_rng(1).exponential(size=60_000)})
        assert each.reached and each.result.waiting_for is None
        assert each.interval["slow"].half_width <= 0.04 and each.interval["wait"].method == "auto"
    rule.save(tmp_path / "rule")
    assert uq.load(tmp_path / "rule").result == rule.result and "idle" in repr(rule.result)
    with pytest.raises(ValueError, match="'fast'"):
        uq.StoppingRule(summary, relative={"fast": 0.1})
    with pytest.raises(TypeError, match="Summary"):
        uq.StoppingRule(uq.Mean(), relative={"wait": 0.1})


def test_run_until_feeds_rows_and_tables_alike(rng):
    table = pd.DataFrame(rng.exponential(size=(20_000, 2)), columns=["wait", "slow"])
    sources = table, table.to_dict("records"), {name: iter(table[name]) for name in table}
    first, *others = (uq.run_until(source, kpis(), relative=0.03) for source in sources)
    assert first.reached and first.n < len(table) and others == [first, first]


def test_run_until_goes_on_while_only_a_lagging_metric_is_fed(rng):
    rows = [{name: x} for name in ("wait", "slow") for x in rng.exponential(size=5000).tolist()]
    result = uq.run_until(rows, kpis(), relative=0.1)
    assert result.reached and result.interval["slow"].n == 5000


def test_run_until_takes_pairs_if_a_metric_needs_times():
    summary = uq.Summary({"queue": uq.TimeAverage()})
    uq.run_until([({"queue": 0}, 0), ({"queue": 4}, 3), ({"queue": 0}, 4)], summary, 0.1)
    assert summary["queue"].get() == 1.0


@pytest.mark.parametrize("frame", [dict, pd.DataFrame, pl.DataFrame])
def test_summarize_leaves_out_what_is_no_measurement_with_a_word(frame, rng):
    wait, days = rng.exponential(size=500), np.arange(500).astype("M8[D]")
    table = frame({"step": np.arange(500), "day": days, "who": ["a"] * 500, "wait": wait})
    with pytest.warns(UserWarning) as caught:
        summary = uq.summarize(table, quantiles=[0.9], warmup=10)
    assert all(name in str([w.message for w in caught]) for name in ("step", "day", "who"))
    assert {w.filename for w in caught} == {__file__}
    assert list(summary) == ["wait", "wait p90"]
    assert summary["wait"].get() == pytest.approx(wait[10:].mean())


def test_summarize_names_series_and_arrays():
    sources = pd.Series([1, 2], name="x"), pl.Series("x", [1, 2]), [1, 2], np.eye(2)
    assert [list(uq.summarize(each)) for each in sources] == [["x"], ["x"], ["value"], ["0", "1"]]


def test_summarize_refuses_missing_values_unless_told():
    table = pd.DataFrame({"wait": pd.array([1, None, 3], "Int64")})
    with pytest.raises(ValueError, match=r"'wait'.*row 1.*skip_missing"):
        uq.summarize(table)
    wait = uq.summarize(table, skip_missing=True)["wait"]
    assert (wait.get(), wait.skipped) == (2.0, 1)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("choice", [{}, {"time": "step"}, {"by": "site"}])
def test_a_table_its_file_and_the_command_agree(choice, rng, tmp_path, capsys):
    table = pd.DataFrame({"step": np.tile(np.arange(600), 2), "wait": rng.integers(0, 99, 1200)})
    if "by" in choice:
        table["site"] = np.repeat(["north", "south"], 600)
    table.to_csv(path := tmp_path / "log.csv", index=False)
    summary = uq.summarize(path, **choice)
    parts = ["north", "south"] if "by" in choice else ["run 1", "run 2"]
    assert list(summary) == [f"wait ({part})" for part in parts]
    assert uq.summarize(table, **choice).intervals() == summary.intervals()
    flags = [word for key, value in choice.items() for word in (f"--{key}", value)]
    main([str(path), "--json", "--column", "wait", *flags])
    printed = json.loads(capsys.readouterr().out)
    expected = summary.intervals(method=printed[0]["method"])
    assert [each["low"] for each in printed] == [ci.low for ci in expected.values()]
