"""Clocks and counters, the runs that they set apart, marked warm-ups, and ordinary dates."""

import json
import warnings

import numpy as np
import pytest

import streamuq as uq
from streamuq._reading.text import bulk
from tests.reading.helpers import read, refusal

RNG = np.random.default_rng(1)
RUNS = RNG.normal(5, 1, (3, 20)).round(3).tolist()
EVENTS = RNG.exponential(1, (3, 20)).cumsum(axis=1).round(3).tolist()
ALL = [value for run in RUNS for value in run]


def log(row, top="", each=""):
    """Three runs, with `each` above every one."""
    return top + "".join(
        each.format(run=run + 1)
        + "".join(
            row.format(i=i, x=x, t=EVENTS[run][i], run=run, n=20 * run + i) + "\n"
            for i, x in enumerate(values)
        )
        for run, values in enumerate(RUNS)
    )


SEVERAL = {
    "a step": log("{i},{x}", "step,x\n"),
    "a short name": log("{i},{x}", "n,x\n"),
    "customers": log("{i},{x}", "customer,x\n"),
    "arrivals": log("{t},{x}", "arrival,x\n"),
    "unnamed times": log("{t},{x}", ",x\n"),
    "an index of two levels": log("r{run},{i},{x}", ",,x\n"),
    "zones": log("{x} 1", 'VARIABLES = "x", "y"\n', 'ZONE T="{run}"\n'),
    "uneven times": log("{x} {t}", "x time\n"),
    "a header each": log("{i} {x}", each="Step x\n"),
    "an index that runs on": log("{n},{t},{x}", ",time,x\n"),
    "a wall clock that runs on": log("17000000{n:02},{i},{x}", "timestamp,step,x\n"),
    "dates": log("2024-01-01 00:{i:02}:00,{x}", "when,x\n"),
    "records": log('{{"iter": {i}, "x": {x}}}'),
    "headings, no clock": log("{x}", "x\n", "=== Run {run} ===\n"),
    "comments, no clock": log("{x}", "x\n", "# chain {run}\n"),
    "headings, a clock that runs on": log("{n} {x}", "step x\n", "# Replication {run}\n"),
    "a banner each, no clock": log("{x},1", each="# model m\n# seed {run}\nx,y\n"),
}


@pytest.mark.parametrize("content", SEVERAL.values(), ids=SEVERAL)
def test_runs_are_set_apart_with_a_word(tmp_path, content):
    table = read(tmp_path, content, columns=("x",))
    assert table.runs("x") == RUNS and "found 3 runs" in table.warnings
    assert read(tmp_path, content, join=True).runs("x") == [ALL]


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (log("{i},{x}", "hour,x\n"), "'hour' starts again"),
        (log("{run},{i},{x}", "epoch,step,x\n"), ""),
        (log("{x},{i}", "x,T\n"), ""),
        (log("{i},{x}", "window,x\n"), "'window' starts again; if that begins a run, give --clock"),
        (log("{n} {x}", each="Next stage\nstep x\n"), "joined the rows across 2 lines"),
        (log("{x},{x}", "time,x\n"), ""),
        (log("{n} {x}", each="step x\n"), ""),
        (log("10:{i:02}:00,{x}", "time,x\n"), "'time' starts again"),
        (log("{x},1", each="x,y\n"), "joined the rows across 2 lines with the header again"),
        (
            log("{n},{x}", "step,x\n").replace("\n50,", "\n45,"),
            "'step' steps back; the first is line 52",
        ),
        (log("{n},{x}", "step,x\n").replace("\n50,", "\n0,"), "'step' steps back"),
    ],
    ids=[
        "a calendar",
        "epochs",
        "a temperature",
        "a sawtooth",
        "stages",
        "a measured time",
        "pages",
        "time of day",
        "no clock",
        "a small step back",
        "one wrong time",
    ],
)
def test_one_run_stays_one(tmp_path, content, warning):
    table = read(tmp_path, content)
    assert table.runs("x") == [ALL]
    assert warning in table.warnings and bool(warning) == bool(table.warnings)


def test_stretches_too_short_to_be_runs_are_not_joined_in_silence(tmp_path):
    content = "time,x\n" + "".join(f"{at % 6 + at / 1000},{x}\n" for at, x in enumerate(ALL))
    assert "'time' steps back" in read(tmp_path, content).warnings


def test_an_unnamed_step_behind_a_tag_begins_runs(tmp_path):
    table = read(tmp_path, log("Energy: {i} {x}"))
    assert (table.runs("3"), table.counters) == (RUNS, ["2"])


def test_a_time_column_starts_again_within_each_group(tmp_path):
    table = read(tmp_path, log("{t},a,{x}\n{n},b,{x}", "t,who,x\n"), time="t", by="who")
    assert table.series == {("x", "a", at + 1): RUNS[at] for at in range(3)} | {("x", "b", 1): ALL}


@pytest.mark.parametrize("first_run", [1100, 5000, 29_000])
def test_a_restart_is_seen_though_a_big_block_is_only_probed(tmp_path, monkeypatch, first_run):
    monkeypatch.setattr(bulk, "_PROBE_FROM_BYTES", 0)
    steps = [*range(first_run), *range(30_000 - first_run)]
    table = read(tmp_path, "step,x\n" + "".join(f"{step},1\n" for step in steps), columns=("x",))
    assert [*map(len, table.runs("x"))] == [first_run, 30_000 - first_run]


@pytest.mark.parametrize("row", ['{{"t": {0}, "x": 1}}', "2024-01-01 00:00:00.{0:04},1"])
def test_a_watched_clock_is_not_read_cell_by_cell(tmp_path, monkeypatch, row):
    monkeypatch.setattr(bulk, "_PROBE_FROM_BYTES", 0)
    monkeypatch.setattr("streamuq._reading.cells.times.Times._one", None)
    table = read(tmp_path, "".join(row.format(at) + "\n" for at in range(100)))
    assert [1] * 100 in table.columns.values()


def test_too_many_runs_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("streamuq._reading.series.runs.MAX_RUNS", 100)
    assert len(read(tmp_path, "step,x\n" + "0,1\n1,1\n2,1\n" * 100).runs("x")) == 100
    assert "limit of 100 runs" in refusal(tmp_path, "step,x\n" + "0,1\n1,1\n2,1\n" * 101)


@pytest.mark.parametrize(
    ("header", "row", "counters"),
    [
        ("step,x", "{n},{x}", ["step"]),
        ("x,Sim Time (s)", "{x},{t}", ["Sim Time (s)"]),
        ("customer,x", "{n},{x}", ["customer"]),
        ("x,RECORD", "{x},{n}", ["RECORD"]),
        ("widget,x", "{n},{x}", ["widget"]),
        ("hour,x", "{i},{x}", ["hour"]),
        ("x,elapsed", "{x},{x}", []),
        ("who,load,x", "a,{n},{x}", []),
        ("time,wait", "{n},{n}", ["time"]),
        ("x,wait_time", "{x},{n}", []),
        ("energy,x", "{t},{x}", []),
        ("x,time", "{x},{x}", []),
        ("step", "{n}", []),
    ],
)
def test_a_counter_is_known_by_its_name_or_place_and_by_rising(tmp_path, header, row, counters):
    assert read(tmp_path, log(row, header + "\n")).counters == counters


def test_a_column_that_stops_counting_is_no_counter(tmp_path):
    rising = "".join(f"{at},1\n" for at in range(1200))
    assert read(tmp_path, "level,x\n" + rising + log("11{i:02}.{x:.0f},1")).counters == []


@pytest.mark.parametrize(
    ("mark", "block_bytes"),
    [
        ("# Adaptation terminated", 256),
        ("# Adaptation terminated", 1 << 20),
        ("Warm-up complete", 256),
        ("# Thermalization complete", 1 << 20),
        ("# Statistics reset (end of transient)", 1 << 20),
        ("Starting production run", 1 << 20),
        ("# end of burn-in", 1 << 20),
        ("#9 steps of equilibration done", 1 << 20),
    ],
)
def test_rows_above_the_files_own_mark_are_warm_up(tmp_path, monkeypatch, mark, block_bytes):
    monkeypatch.setattr("streamuq._reading.source.BLOCK_BYTES", block_bytes)
    table = read(tmp_path, log("{x},1", each="x,y\n" + "99,1\n" * 1100 + mark + "\n"))
    assert table.runs("x") == RUNS and "below 1,100 rows" in table.warnings


@pytest.mark.parametrize(
    ("name", "warm", "kept"),
    [("warmup", "true", "false"), ("tune", 1, 0), ("phase", "burn-in", "main")],
)
def test_a_column_can_mark_the_warm_up(tmp_path, name, warm, kept):
    content = log(f"{{x}},{kept}", f"x,{name}\n", f"99,{warm}\n" * 1100)
    assert read(tmp_path, content, columns=("x",)).runs("x") == RUNS
    assert read(tmp_path, f"x,{name}\n1.5,{warm}\n2.5,{warm}\n").runs("x") == [[1.5, 2.5]]


def test_a_mark_above_or_below_all_rows_drops_none(tmp_path):
    table = read(tmp_path, log("{x},1", "x,y\n# Adaptation terminated\n") + "# warm-up done\n")
    assert (table.runs("x"), table.warnings) == ([ALL], "")


@pytest.mark.parametrize("delimiter", [",", " "])
@pytest.mark.parametrize(
    ("cells", "hours"),
    [
        (["01/01  23:00:00", "01/01  24:00:00", "01/02  01:00:00"], [1, 1]),
        (["02/28 23:00", "02/29 01:00", "03/01 01:00"], [2, 24]),
        (["2024-02-28 23:00", "2024-02-28 24:00:00", "2024-02-29 02:00"], [1, 2]),
        (["28 Feb 2024", "1 Mar 2024", "2 March 2024"], [48, 24]),
        (["28-Feb-2023 10:00", "01-Mar-2023 10:00", "01-MAR-23 11:00"], [24, 1]),
        (["Mar 1 2024 11:00 AM", "Mar 1 2024 12:00 PM", "Mar 2 2024 12:00 AM"], [1, 12]),
        (["11/01/2024", "12/01/2024", "13/01/2024"], [24, 24]),
        (["01/11/2024", "01/12/2024", "01/13/2024"], [24, 24]),
        (["03/02/2024 22:00", "03/02/2024 23:00", "04/02/2024 01:00"], [1, 2]),
        (["3/2/24 22:00", "3/2/24 23:00", "3/3/24 1:00"], [1, 2]),
        (["31-Dec-99 22:00", "31-Dec-99 23:00", "01-Jan-00 01:00"], [1, 2]),
        (["Dec 31 22:00:00", "Dec 31 23:00:00", "Jan 01 01:00:00"], [1, 2]),
        (["22:30:00", "23:30:00", "00:30:00"], [1, 1]),
    ],
)
def test_ordinary_dates(tmp_path, cells, hours, delimiter):
    content = "".join(
        f"{cell}{delimiter}{at}\n"
        for at, cell in zip(["x", 1.5, 2.5, 0.5], ["t", *cells], strict=True)
    )
    assert (np.diff(read(tmp_path, content, time="t").times) / 3600).tolist() == hours


@pytest.mark.parametrize("time", ["day", "hour"])
@pytest.mark.parametrize("delimiter", ", ")
def test_a_date_and_a_time_of_day_make_one_time(tmp_path, time, delimiter):
    content = "day hour x\n13/03/2024 12:00 1\n13/03/2024 18:00 2\n14/03/2024 06:00 3\n"
    table = read(tmp_path, content.replace(" ", delimiter), time=time)
    assert np.diff(table.times).tolist() == [6 * 3600, 12 * 3600]


def test_dates_that_pass_for_numbers_are_pointed_out(tmp_path):
    content = "day,x\n20240228,1\n20240229,2\n20240301,3\n"
    assert "--time-format like %Y%m%d" in read(tmp_path, content, time="day").warnings
    dated = read(tmp_path, content, time="day", time_format="%Y%m%d")
    assert ({*np.diff(dated.times)}, dated.warnings) == ({86400}, "")


def test_an_odd_cell_in_a_watched_clock_begins_no_run(tmp_path):
    content = log("2024-01-01 0{run}:{i:02}:00,{x}", "when,x\n") + "0,1.5\n"
    assert read(tmp_path, content).runs("x") == [[*ALL, 1.5]]


def test_day_and_month_are_settled_far_below_the_first_rows(tmp_path):
    rows = [f"05/03/2024 23:{at // 60:02}:{at % 60:02},1\n" for at in range(3600)]
    table = read(tmp_path, "t,x\n" + "".join(rows) + "06/03/2024 00:00:00,1\n", time="t")
    assert {*np.diff(table.times)} == {1} and "the day was put first" in table.warnings


@pytest.mark.parametrize(
    "cells", [["01/02/2024 08:00", "01/03/2024 08:00"], ["24/03/01", "24/03/02", "24/03/03"]]
)
def test_an_order_that_nothing_settles_is_asked_for(tmp_path, cells):
    content = "t,x\n" + "".join(f"{cell},1\n" for cell in cells)
    assert "day or the month first" in refusal(tmp_path, content, time="t", skip_missing=True)


def test_a_library_caller_gets_runs_warnings_and_keywords(tmp_path):
    path = tmp_path / "log"
    path.write_text(SEVERAL["a step"])
    with pytest.warns(UserWarning, match="found 3 runs"):
        found = uq.summarize(path, warmup=0, columns="x", time="step")
    assert {name: each.get() for name, each in found.items()} == pytest.approx(
        {f"x (run {at + 1})": np.mean(RUNS[at][:-1]) for at in range(3)}
    )
    path.write_text(json.dumps({"x": 1}) + "\n" + json.dumps({"x": None}) + "\n")
    with pytest.raises(ValueError, match=r"line 2.*; skip_missing=True leaves such cells out"):
        uq.summarize(path)
    with warnings.catch_warnings(action="error"):
        assert uq.summarize(path, skip_missing=True)["x"].skipped == 1
