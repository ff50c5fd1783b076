"""Comparisons and alarms are the library's, in the table, JSON, exit code and report."""

from pathlib import Path

import numpy as np
import pytest

import streamuq as uq
from tests.cli.logs import fed, text, write
from tests.cli.test_report import Page

RNG = np.random.default_rng(0)
DEMAND = RNG.exponential(size=6000)
SYSTEMS = {"old": DEMAND, "new": 0.99 * DEMAND, "bad": 2 * RNG.exponential(size=6000)}
CALM = RNG.normal(5, 1, 9000)
SHIFTED = CALM + 2 * (np.arange(9000) >= 8000)


def stored(layout):
    """The flags that read the systems from files, groups or columns."""
    if layout == "files":
        for name, values in SYSTEMS.items():
            write(name, x=values)
        return " ".join(SYSTEMS)
    if layout == "groups":
        write("a.csv", who=[*SYSTEMS] * 6000, x=np.column_stack([*SYSTEMS.values()]).ravel())
        return "a.csv --by who"
    write("a.csv", step=range(6000), **SYSTEMS)
    return "a.csv"


@pytest.mark.parametrize("layout", ["files", "groups", "columns"])
@pytest.mark.parametrize(
    ("flags", "paired", "best"), [("", False, "min"), ("--paired --best max", True, "max")]
)
def test_a_comparison_is_the_librarys(cli, layout, flags, paired, best):
    means = {name: fed(uq.Mean(), values) for name, values in SYSTEMS.items()}
    expected = uq.compare(means, paired, best)
    found = cli(f"{stored(layout)} --compare --warmup 0 --json {flags}").answers
    assert [each["best"] for each in found[:3]] == [name in expected.best for name in SYSTEMS]
    for each, (pair, gap) in zip(found[3:], expected.pairs().items(), strict=True):
        assert (each["a"], each["b"], each["paired"]) == (*pair, paired)
        assert gap.to_dict().items() <= each.items()


def test_pairing_tells_apart_what_independent_runs_cannot(cli):
    line = f"{stored('columns')} --compare --warmup 0"
    assert "the lowest is one of 'new', 'old' (95%" in cli(line).out
    assert "the lowest is 'new' (95%" in cli(f"{line} --paired").out


def test_pairs_of_unequal_length_are_pointed_out(cli):
    stored("files")
    write("short", x=DEMAND[1:])
    assert "from 5,999 to 6,000 rows" in cli("old short --compare --paired").err
    assert not cli("old new --compare --paired").err + cli("old short --compare").err


def test_pool_makes_the_groups_runs_of_their_files(cli):
    for name in "old", "bad":
        write(name, seed=[1, 2] * 3000, x=SYSTEMS[name])
    old, bad, gap = cli("old bad --by seed --pool --compare --warmup 0 --json").answers
    assert (old["file"], old["runs"], old["best"], bad["best"]) == ("old", 2, True, False)
    assert gap["estimate"] == pytest.approx(DEMAND.mean() - SYSTEMS["bad"].mean())


def test_a_precision_applies_to_the_differences(cli):
    stored("files")
    line = "old new --compare --warmup 0 --until-absolute 0.002 --json"
    assert cli(line).code == 3
    paired = cli(f"{line} --paired")
    assert (
        paired.code == 0
        and paired.answers[2]["half_width"] <= 0.002 < paired.answers[0]["half_width"]
    )


def test_a_precision_waits_for_systems_further_down_the_file(cli, monkeypatch):
    monkeypatch.setattr("streamuq._reading.source.BLOCK_BYTES", 4096)
    write("a.csv", who=np.repeat([*SYSTEMS], 6000), x=np.concatenate([*SYSTEMS.values()]))
    assert len(cli("a.csv --by who --compare --until-absolute 0.5 --json").answers) == 6


def test_too_many_systems_are_refused(cli):
    write("a.csv", who=[f"s{at}" for at in range(101)], x=DEMAND[:101])
    assert "101 systems, and the limit is 100" in cli("a.csv --by who --compare").err


def test_a_comparison_is_drawn_and_its_names_stay_text(cli):
    write("a.csv", **{"<b>x": DEMAND, "y": SYSTEMS["bad"]})
    cli("a.csv --compare --report r.html")
    page = Page()
    assert len(page.all("circle")) == 3 and len(page.all("circle", "dot best")) == 2
    assert "<b>x \N{MINUS SIGN} y" in page.texts and not page.all("b")


@pytest.mark.parametrize("block_bytes", [20_000, 1 << 21])
def test_a_change_is_the_detectors_alarm(cli, monkeypatch, block_bytes):
    monkeypatch.setattr("streamuq._reading.source.BLOCK_BYTES", block_bytes)
    write("a.csv", step=range(9000), calm=CALM, x=SHIFTED)
    expected = fed(uq.ChangeDetector(learn=5000), SHIFTED).alarm
    outcome = cli("a.csv --alarm-on-change --learn 5000 --json")
    step, calm, x = outcome.answers
    assert (outcome.code, step["alarms"], calm["alarms"], calm["watching"]) == (4, [], [], True)
    assert x["alarms"] == [expected.to_dict() | {"time": None}]
    assert f"alarm for 'x': at observation {expected.n:,}, the level is" in outcome.err


@pytest.mark.parametrize("block_bytes", [20_000, 1 << 21])
def test_leaving_a_band_is_the_monitors_alarm(cli, monkeypatch, block_bytes):
    monkeypatch.setattr("streamuq._reading.source.BLOCK_BYTES", block_bytes)
    write("a.csv", x=SHIFTED)
    expected = fed(uq.Monitor(uq.Mean(window=1000), (4.5, 5.5)), SHIFTED).alarm
    outcome = cli(
        "a.csv --window 1000 --warmup 0 --alarm-below 4.5 --alarm-above 5.5 --json --report r.html"
    )
    (alarm,) = outcome.answers[0]["alarms"]
    assert (outcome.code, alarm["kind"], alarm["direction"], alarm["n"]) == (
        4,
        "band",
        "above",
        expected.n,
    )
    assert alarm["interval"] == expected.interval.to_dict()
    assert len(Page().all("path", "alarm")) == 2
    assert cli("a.csv --window 1000 --alarm-below 4.5").code == 0


def test_an_alarm_is_placed_past_the_warm_up_and_gaps_and_is_dated(cli):
    values = [99.0] * 100 + ["nan"] * 5 + SHIFTED.tolist()
    write(
        "a.csv",
        t=np.datetime_as_string(np.datetime64("2024-01-01T00:00:00") + np.arange(9105)),
        x=values,
    )
    expected = fed(uq.ChangeDetector(), SHIFTED).alarm
    for warmup in "--warmup 100", "--warmup-time 100":
        outcome = cli(f"a.csv --clock t --skip-missing --alarm-on-change {warmup} --json")
        (alarm,) = outcome.answers[0]["alarms"]
        assert (alarm["n"], alarm["onset"]) == (expected.n + 100, expected.onset + 100)
        moment = np.datetime64("2024-01-01T00:00:00") + expected.n + 104
        assert f"({str(moment).replace('T', ' ')})" in outcome.err


@pytest.mark.parametrize("flags", ["--alarm-on-change", "--alarm-above 9"])
def test_a_watch_that_is_not_ready_says_so(cli, flags):
    write("a.csv", x=CALM[:20])
    outcome = cli(f"a.csv {flags}")
    assert outcome.code == 0 and "the watch on 'x' is not ready" in outcome.out
    assert cli(f"a.csv {flags} --json").answers[0]["watching"] is False


def test_the_librarys_warnings_are_the_commands(cli):
    write("a.csv", x=CALM)
    outcome = cli("a.csv --window 500 --until-relative 0.0001")
    assert outcome.err.startswith("streamuq: warning: the precision may never be reached.")


def test_a_followed_log_ends_at_its_alarm(cli):
    write("a.csv", x=SHIFTED)
    outcome = cli("a.csv --follow --alarm-on-change --max-seconds 60")
    assert outcome.code == 4 and "--max-seconds" not in outcome.err


@pytest.mark.parametrize("flags", ["--alarm-on-change", "--window 1000 --alarm-above 5.5"])
def test_a_watch_and_its_picture_resume(cli, flags):
    for rows in 3000, 8002, 8100, 9000:
        Path("a.csv").write_text(text(x=SHIFTED[:rows]))
        resumed = cli(f"a.csv {flags} --json --checkpoint c.uq --report r.html")
    assert resumed == cli(f"a.csv {flags} --json --report whole.html") and resumed.code == 4
    assert Page().all("polyline")[0] == Page("whole.html").all("polyline")[0]
    assert "other settings of --alarm" in cli("a.csv --checkpoint c.uq").err.replace(
        "--window, ", ""
    )
