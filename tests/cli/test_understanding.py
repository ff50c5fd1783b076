"""What the reader finds in a file reaches the answers: runs, counters, warm-ups, --describe."""

import json
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import streamuq as uq
from tests.cli.logs import agrees, fed, text, waits, write

X, Y = waits(6000), waits(6000, seed=1)


def test_runs_in_one_file_are_answered_apart_pooled_or_joined(cli):
    write("a.csv", step=[*range(len(X))] * 2, x=[*X, *Y])
    runs = [fed(uq.Mean(warmup="auto"), each) for each in (X, Y)]
    apart = cli("a.csv --column x --json")
    assert [each["group"] for each in apart.answers] == ["run 1", "run 2"]
    assert all(map(agrees, apart.answers, runs)) and "found 2 runs" in apart.err
    step, pooled = cli("a.csv --pool --json").answers
    assert step["counter"] and agrees(pooled, uq.pool(runs))
    (joined,) = cli("a.csv --column x --join --warmup 0 --json").answers
    assert joined["n"] == 2 * len(X) and "group" not in joined


def test_a_length_with_a_unit_needs_the_unit_of_plain_times(cli):
    write("a.csv", date=45352 + np.arange(960) / 24, x=X[:960])
    line = "a.csv --clock date --warmup 0 --window-time 7d --json"
    assert "were taken for seconds" in cli(line).err
    dated = cli(f"{line} --time-format excel --alarm-above 1")
    assert dated.answers[0]["n"] == 7 * 24 and "seconds" not in dated.err
    assert "(2024-03-" in dated.err


def test_a_pool_never_mixes_metrics(cli):
    for name in "a.csv", "b.csv":
        write(name, metric=["x", "y"] * 3, value=[1, 10, 2, 20, 3, 30])
    answers = cli("a.csv b.csv --pool --json").answers
    assert [(each["column"], each["estimate"]) for each in answers] == [("x", 2), ("y", 20)]


def test_a_counter_is_named_and_gets_no_interval_or_chart(cli):
    write("a.csv", step=range(len(X)), x=X)
    step, x = cli("a.csv --json --report r.html").answers
    assert step.keys() - x.keys() == {"counter"} and x.keys() <= step.keys()
    assert (step["low"], step["high"], step["half_width"]) == (None, None, None)
    page = Path("r.html").read_text("utf-8")
    assert page.count("<section") == 1 and ">counter<" in page and "Only the first" not in page
    assert cli("a.csv").out.splitlines()[1].split() == ["step", *"------", "counter"]


@pytest.mark.parametrize("flags", ["", "--pool", "--column step --column x"])
def test_a_counter_never_holds_up_a_precision(cli, flags):
    write("a.csv", step=range(len(X)), x=X)
    outcome = cli(f"a.csv --until-relative 0.1 --json {flags}")
    assert (outcome.code, outcome.err) == (0, "")
    assert [each["reached"] for each in outcome.answers] == [None, True]


@pytest.mark.parametrize("flags", ["", "--pool"])
@pytest.mark.parametrize(("warmup", "n"), [(0, 500), (1500, 500), (1600, 400)])
def test_a_marked_warm_up_is_dropped_once(cli, monkeypatch, flags, warmup, n):
    monkeypatch.setattr("streamuq._reading.source.BLOCK_BYTES", 4096)
    below = text(x=X[1500:2000]).replace("x", "# Adaptation terminated")
    Path("a.csv").write_text(text(x=X[:1500]) + below)
    (answer,) = cli(f"a.csv --warmup {warmup} --json {flags}").answers
    assert (answer["n"], answer["estimate"]) == (n, pytest.approx(X[2000 - n : 2000].mean()))


def rows(shape, count=1100):
    return "".join(shape.format(at=at, x=X[at], y=Y[at]) for at in range(count))


GROWING = {
    "runs": text(step=[*range(400)] * 3, x=X[:1200]),
    "a marked warm-up": text(x=X[:1090], y=Y[:1090]) + "# warm-up done\n1,2\n3,4\n",
    "a column that turns to text": text(x=X[:1100], code=[200] * 1098 + ["Lost", 200]),
    "long form": "metric,value\n" + rows("a,{x}\nb,{y}\n", 550),
    "blocks": rows("{at}0 2\n1 {x}\n2 {y}\n", 550),
    "wrapped rows": "step a\nb c\n" + rows("{at} {x}\n{y} {x}\n"),
    "records": rows("step = {at}\nx = {x}\ny = {y}\n"),
    "series along rows": "".join(f"s{at} {' '.join(map(str, X[at:][:30]))}\n" for at in range(6)),
}


@pytest.mark.parametrize("log", GROWING.values(), ids=GROWING)
def test_what_comes_after_a_checkpoint_is_understood_alike(cli, log):
    """The first cut is too early to show the layout, and the second is in the middle of a row."""
    lines = log.splitlines(keepends=True)
    for count in 4, len(lines) - 1, None:
        Path("a.csv").write_text("".join(lines[:count]))
        resumed = cli("a.csv --warmup 0 --json --checkpoint c.uq")
    assert resumed.code == 0 and resumed == cli("a.csv --warmup 0 --json")


def test_a_parquet_file_that_has_grown_is_resumed(cli):
    def store(x, size):
        table = pa.table({"who": ["a", "b"] * (len(x) // 2), "x": x})
        pq.write_table(table, "a.parquet", row_group_size=size)

    line = "a.parquet --by who --json"
    store(X[:138], 50)
    cli(f"{line} --checkpoint c.uq")
    store(X, 999)
    assert cli(f"{line} --checkpoint c.uq") == cli(line)
    store(X + 1, 999)
    assert "does not start with the 6,000 rows" in cli(f"{line} --checkpoint c.uq").err
    assert "only a text file can be followed" in cli("a.parquet --follow").err


def test_describe_shows_names_rows_runs_and_what_was_left_out(cli, monkeypatch):
    monkeypatch.setattr(uq.Mean, "update_many", None)
    Path("a.csv").write_text(
        "Results\n" + text(step=[0, 1, 2] * 2, x=np.arange(6) / 2, who=["me"] * 6) + "done\n"
    )
    (found,) = json.loads(cli("a.csv --describe --json").out)
    assert (found["format"], found["first_row"], found["last_row"]) == (
        "a text table cut at ','",
        3,
        8,
    )
    assert [each["use"] for each in found["columns"]] == [
        "step counter or clock",
        "values",
        "left out: text",
    ]
    assert found["series"][-1] == {
        "column": "x",
        "group": None,
        "run": 2,
        "n": 3,
        "skipped": 0,
        "first": 1.5,
        "last": 2.5,
        "counter": False,
    }
    shown = cli("a.csv --describe")
    assert (shown.code, shown.err) == (0, "")
    assert "rows from 3 to 8" in shown.out and "note: passed over 1 line of text" in shown.out


def test_describe_shows_what_it_understood_before_a_fault(cli):
    write("a.csv", **{"\x1b]0;x": [1, np.inf, 3]})
    outcome = cli("a.csv --describe")
    assert outcome.code == 2 and "\\x1b]0;x" in outcome.out and "line 3" in outcome.err
    assert "--describe estimates nothing" in cli("a.csv --describe --report r.html").err


@pytest.mark.parametrize("flags", ["", "--until-relative 0.2 --report r.html"])
def test_a_counter_is_not_said_to_be_correlated(cli, flags):
    write("a.csv", rep=range(200), x=np.random.default_rng(0).normal(5, 1, 200))
    assert not cli(f"a.csv --independent {flags}").err


def test_a_precision_that_leaves_a_file_unread_says_so(cli, monkeypatch):
    write("a.csv", step=[*range(len(X))] * 2, x=[*X, *Y])
    assert "further down" not in cli("a.csv --until-relative 0.1").err
    monkeypatch.setattr("streamuq._reading.source.BLOCK_BYTES", 4096)
    assert "further down are not in the result" in cli("a.csv --until-relative 0.1").err
