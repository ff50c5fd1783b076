"""Resuming gives the uninterrupted answer, wherever the writer had got to."""

import gzip
import itertools
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import streamuq as uq
from tests.cli.logs import seeded, text, waits, write

X = waits(300)
RESUME = "a.csv --checkpoint c.uq --json"
LOG = text(t=range(60), run=["a", '"b\nc"', "a"] * 20, x=X[:60].round(3)).replace(
    "\n30,", "\n#\n30,"
)


@pytest.fixture(autouse=True)
def short_logs_are_not_read_afresh(monkeypatch):
    monkeypatch.setattr("streamuq._reading.reader.SAMPLE_ROWS", 1)


@pytest.mark.parametrize("flags", ["--mean --quantile 0.5", "--by run --time t"])
@settings(seeded, max_examples=10)
@given(
    st.lists(st.integers(60, len(LOG)), min_size=2, max_size=4).map(sorted),
    st.sampled_from(["\n", "\r\n"]),
)
def test_a_log_cut_anywhere_resumes_to_the_same_answer(cli, flags, cuts, line_end):
    Path("c.uq").unlink(missing_ok=True)
    log = LOG.replace("\n", line_end).encode()
    for cut in [*cuts, None]:
        Path("a.csv").write_bytes(log[:cut])
        resumed, afresh = cli(f"{RESUME} {flags}"), cli(f"a.csv --json {flags}")
        assert (resumed.code, resumed.out) == (afresh.code, afresh.out)
    assert sum(each["n"] + each["discarded"] for each in resumed.answers) in (60, 4 * 60)


RELEASED = Path(__file__).parent / "released"
FLAGS = {"counted": "--mean --quantile 0.5 --until-relative 0.001", "timed": "--by run --time t"}


@pytest.mark.parametrize("name", FLAGS)
@pytest.mark.parametrize("version", ["v1"])
def test_released_checkpoints_resume(cli, version, name):
    """Each was saved after 137 rows of the log, and is never rewritten."""
    shutil.copy(RELEASED / version / f"{name}.suq", "c.uq")
    shutil.copy(RELEASED / "log.csv", "a.csv")
    resumed = cli(f"{RESUME} {FLAGS[name]}")
    assert resumed.answers and resumed.answers == cli(f"a.csv --json {FLAGS[name]}").answers
    assert "from an earlier release" in resumed.err


def test_an_arrays_checksum_covers_all_its_columns_as_in_format_1(cli):
    for other in 0, 1:
        with open("a.csv", "wb") as file:
            np.save(file, np.column_stack([X, X + other]))
        assert ("does not start with" in cli(f"{RESUME} --column 1").err) == other


def test_counted_rows_are_not_parsed_again(cli, monkeypatch):
    write("a.csv", x=X)
    first = cli(RESUME)
    monkeypatch.setattr("streamuq._reading.text.format.TextFormat.parse", None)
    assert cli(RESUME) == first


@pytest.mark.parametrize("kind", ["gzip", "npy"])
def test_other_formats_resume(cli, kind):
    def store(values):
        with open("a.csv", "wb") as file:
            if kind == "npy":
                np.save(file, values)
            else:
                file.write(gzip.compress(text(x=values).encode()))

    store(X[:137])
    assert cli(f"{RESUME} --warmup 0").answers[0]["n"] == 137
    store(X)
    assert cli(f"{RESUME} --warmup 0") == cli("a.csv --json --warmup 0")
    store(X + 1)
    assert "does not start with" in cli(f"{RESUME} --warmup 0").err


@pytest.mark.parametrize("values", [X[:50], X[::-1], np.append(X[0] + 1, X[1:])], ids=range(3))
@pytest.mark.parametrize(("flags", "settled_at"), [("", 1), ("--follow", 1), ("", 1000)])
def test_a_rewritten_log_is_refused_and_the_checkpoint_kept(
    cli, monkeypatch, values, flags, settled_at
):
    monkeypatch.setattr("streamuq._reading.reader.SAMPLE_ROWS", settled_at)
    write("a.csv", x=X)
    cli(RESUME)
    saved = Path("c.uq").read_bytes()
    write("a.csv", x=values)
    outcome = cli(f"{RESUME} {flags}")
    assert outcome.code == 2 and "does not start with the 301 lines" in outcome.err
    assert Path("c.uq").read_bytes() == saved


def test_options_that_shape_the_state_must_not_change(cli):
    write("a.csv", x=X)
    cli(RESUME)
    assert "other settings of --mean or --quantile" in cli(f"{RESUME} --quantile 0.5").err
    assert "other settings of --warmup" in cli(f"{RESUME} --warmup 3").err
    assert cli(f"{RESUME} --level 0.5") == cli("a.csv --json --level 0.5")


def test_a_damaged_or_foreign_checkpoint_is_refused(cli):
    write("a.csv", x=X)
    cli(RESUME)
    Path("c.uq").write_bytes(Path("c.uq").read_bytes()[:-9])
    assert "damaged" in cli(RESUME).err
    uq.Mean().save("c.uq")
    assert "not written by --checkpoint" in cli(RESUME).err


def test_a_bad_row_loses_none_before_it(cli, monkeypatch):
    monkeypatch.setattr("streamuq._reading.source.BLOCK_BYTES", 4096)
    Path("a.csv").write_text(text(x=waits(3000)) + "oops\n12.5\n")
    assert cli(RESUME).code == 2 and Path("c.uq").exists()
    assert cli(f"{RESUME} --skip-missing") == cli("a.csv --json --skip-missing")


def test_a_file_left_half_read_is_resumed_from_there(cli, monkeypatch):
    write("a.csv", x=waits(5000))
    reads = itertools.count()
    with monkeypatch.context() as patch:
        patch.setattr("streamuq._reading.source.BLOCK_BYTES", 4099)
        patch.setattr("streamuq._cli.session.Session._stopped", lambda self: next(reads) > 9)
        stopped = cli(RESUME)
    assert 0 < stopped.answers[0]["n"] < 3000
    assert "the rows read so far" in stopped.err and "half written" not in stopped.err
    assert cli(RESUME) == cli("a.csv --json")


def test_a_decimal_mark_may_be_stated_on_resuming(cli):
    Path("a.csv").write_text("t;x\n1;2\n")
    cli(RESUME)
    Path("a.csv").write_text("t;x\n1;2\n2;1,500\n")
    assert "--decimal" in cli(RESUME).err
    assert cli(f"{RESUME} --decimal ,").answers[1]["estimate"] == 1.75


def test_rows_beyond_a_reached_precision_are_kept_for_a_finer_one(cli):
    write("a.csv", x=waits(20_000))
    early = cli(f"{RESUME} --until-relative 0.1")
    assert early.code == 0 and early.answers[0]["n"] < 10_000
    assert cli(f"{RESUME} --until-relative 0.0001").code == 3
    assert cli(RESUME) == cli("a.csv --json")


def test_the_stopping_rule_resumes_on_its_own_schedule(cli):
    values = waits(20_000)
    write("a.csv", x=values[:700])
    assert cli(f"{RESUME} --until-relative 0.02").code == 3
    write("a.csv", x=values)
    assert cli(f"{RESUME} --until-relative 0.02") == cli("a.csv --json --until-relative 0.02")
