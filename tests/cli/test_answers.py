"""The command gives the library's answers, and refuses what it cannot do."""

import sys
from pathlib import Path

import numpy as np
import pytest

import streamuq as uq
from streamuq._reading.text import bulk
from tests.cli.logs import agrees, fed, waits, write

X, Y = waits(6000), waits(6000, seed=1)


def test_the_default_is_each_numeric_columns_mean_after_its_warm_up(cli):
    write("a.csv", who=["me"] * len(X), x=X, y=Y)
    first, second = cli("a.csv --json").answers
    assert (first["column"], first["statistic"], second["column"]) == ("x", "mean", "y")
    assert first["discarded"] > 0
    assert agrees(first, fed(uq.Mean(warmup="auto"), X))
    assert agrees(second, fed(uq.Mean(warmup="auto"), Y))


@pytest.mark.parametrize(
    ("flags", "estimator", "query"),
    [
        ("--warmup 1e2", uq.Mean(warmup=100), {}),
        ("--warmup 0 --window 500", uq.Mean(window=500), {}),
        ("--level 0.8 --method ob-ii", uq.Mean(warmup="auto"), {"level": 0.8, "method": "OB-II"}),
        ("--method auto", uq.Mean(warmup="auto"), {"method": "auto"}),
        ("--variance", uq.Variance(warmup="auto"), {}),
        ("--probability-above 12", uq.Probability(above=12, warmup="auto"), {}),
        ("--probability-below 9", uq.Probability(below=9, warmup="auto"), {}),
        ("--tail-mean 0.9", uq.TailMean(0.9, warmup="auto"), {}),
        ("--period 7", uq.Mean(period=7, warmup="auto"), {}),
        ("--independent", uq.Mean(independent=True), {}),
        ("--quantile 0.9", uq.Quantile(0.9, warmup="auto"), {}),
        ("--quantile .9 --memory bounded", uq.Quantile(0.9, memory="bounded", warmup="auto"), {}),
        (
            "--warmup 0 --interval-batches fixed:50 --offset batch",
            uq.Mean(interval_batches=uq.Fixed(50, "batch"), error_batches=uq.Power(0.5, "batch")),
            {},
        ),
        (
            "--warmup 0 --interval-batches power:0.7 --offset 1",
            uq.Mean(interval_batches=uq.Power(0.7, 1), error_batches=uq.Power(0.5, 1)),
            {},
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_options_reach_the_estimator(cli, flags, estimator, query):
    write("a.csv", x=X)
    (answer,) = cli(f"a.csv --json {flags}").answers
    assert agrees(answer, fed(estimator, X), **query)


def test_statistics_and_columns_come_in_the_order_asked(cli):
    write("a.csv", x=X, y=Y)
    answers = cli("--column Y a.csv --quantile 0.9 --column 1 --mean --json").answers
    found = [(each["column"], each["statistic"], each.get("p")) for each in answers]
    assert found == [(c, *s) for c in "yx" for s in [("mean", None), ("quantile 0.9", 0.9)]]


def test_the_table_rounds_and_advises_in_flags(cli):
    write("a.csv", load=np.arange(len(X)) + Y, x=X)
    interval = fed(uq.Mean(warmup=1000), X).interval()
    heading, load, x, _, advice = cli("a.csv --warmup 1000").out.splitlines()
    assert heading.split()[-4:] == ["n", "dropped", "ESS", "status"]
    assert repr(interval).startswith(" ".join(x.split()[2:5]))
    assert x.split()[5:] == ["5,000", "1,000", f"{interval.ess:,.0f}", "ok"]
    assert load.endswith("drifting")
    assert advice.startswith("drifting: ") and "--window" in advice and "=" not in advice


def test_an_infinite_bound_is_null(cli):
    write("a.csv", x=[3.5])
    (answer,) = cli("a.csv --json").answers
    assert (answer["estimate"], answer["low"], answer["status"]) == (3.5, None, "too_few")


def test_time_weights_each_level_until_the_next_row(cli):
    write("a.csv", t=[0, 9, 10], level=[0, 10, 99])
    assert [each["estimate"] for each in cli("a.csv --time t --json").answers] == [1.0]
    times = np.cumsum(np.abs(Y))
    write("b.csv", t=times, x=X)
    (answer,) = cli("b.csv --time t --window 2000.5 --json").answers
    assert agrees(answer, fed(uq.TimeAverage(warmup="auto", window=2000.5), X, t=times))


@pytest.mark.parametrize(
    ("flags", "estimator"),
    [
        ("--time t --quantile 0.9", uq.TimeWeighted(uq.Quantile(0.9, warmup="auto"))),
        (
            "--time t --probability-above 12 --period 2.5",
            uq.TimeWeighted(uq.Probability(12), warmup="auto", period=2.5),
        ),
        ("--time t --warmup-time 10min", uq.TimeAverage(warmup_time=600)),
        ("--clock t --warmup-time 600", uq.Mean(warmup_time=600)),
        ("--clock t --window-time 2h", uq.Mean(window_time=7200, warmup="auto")),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_times_reach_the_estimator(cli, flags, estimator):
    write("a.csv", t=(times := np.cumsum(np.abs(Y))), x=X)
    (answer,) = cli(f"a.csv --json {flags}").answers
    assert agrees(answer, fed(estimator, X, t=times))


def test_each_statistic_has_its_name_and_parameter(cli):
    write("a.csv", x=X)
    answers = cli("a.csv --json --tail-mean .9 --probability-below -2 --variance").answers
    found = [(each["statistic"], each.get("p"), each.get("threshold")) for each in answers]
    assert found == [
        ("variance", None, None),
        ("probability below -2", None, -2),
        ("tail mean 0.9", 0.9, None),
    ]


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [("", {}), ("--clock step --warmup-time 9", {"clock": "step", "warmup_time": 9})],
)
def test_summarize_gives_the_commands_answers(cli, flags, keywords):
    write("a.csv", step=[*range(len(X))] * 2, x=[*X, *Y])
    with pytest.warns(UserWarning):
        expected = uq.summarize("a.csv", quantiles=0.9, **keywords).values()
    answers = cli(f"a.csv --json --method auto --mean --quantile 0.9 {flags}").answers
    measured = [each for each in answers if "counter" not in each]
    assert len(measured) == 4
    assert all(agrees(*pair, method="auto") for pair in zip(measured, expected, strict=True))


def test_min_n_moves_the_first_look(cli):
    write("a.csv", x=waits(20_000))
    (answer,) = cli("a.csv --json --until-relative 0.1 --min-n 9000").answers
    assert answer["n"] + answer["discarded"] == 9000


def test_interleaved_runs_are_split_or_pooled(cli):
    write("a.csv", run=["b", "a"] * len(X), x=np.column_stack([X, Y]).ravel())
    runs = [fed(uq.Mean(warmup="auto"), each) for each in (X, Y)]
    answers = cli("a.csv --by run --json").answers
    assert [each["group"] for each in answers] == ["b", "a"]
    assert all(map(agrees, answers, runs))
    (pooled,) = cli("a.csv --by run --pool --json").answers
    assert agrees(pooled, uq.pool(runs))


def test_several_files_are_kept_apart_or_pooled(cli):
    write("a.csv", x=X)
    write("b.csv", X=Y[:2500])
    runs = [fed(uq.Quantile(0.5, warmup="auto"), each) for each in (X, Y[:2500])]
    answers = cli("a.csv b.csv --quantile 0.5 --json").answers
    assert [each["file"] for each in answers] == ["a.csv", "b.csv"]
    assert all(map(agrees, answers, runs))
    (pooled,) = cli("a.csv b.csv --quantile 0.5 --pool --json").answers
    assert pooled["runs"] == 2
    assert agrees(pooled, uq.pool(runs))


def test_files_with_other_columns_are_not_pooled(cli):
    write("a.csv", x=X)
    write("b.csv", x=X, y=Y)
    assert "b.csv: cannot pool its columns 'x', 'y' with 'x'" in cli("a.csv b.csv --pool").err


def test_a_bad_cell_is_an_error_or_is_counted(cli):
    write("a.csv", x=[1, np.inf, 3], y=[1, 2, 6])
    refused = cli("a.csv --json")
    assert (refused.code, refused.out) == (2, "")
    assert "a.csv: line 3, column 1 ('x'): 'inf'" in refused.err
    skipped = cli("a.csv --skip-missing --json")
    assert [(each["estimate"], each["skipped"]) for each in skipped.answers] == [(2, 1), (3, 0)]
    assert "skipped 1 bad or empty cell" in skipped.err
    assert "skipped" in cli("a.csv --skip-missing").out


@pytest.mark.parametrize("target", [{"relative": 0.02}, {"absolute": 0.2}])
def test_stopping_is_the_librarys_however_the_file_is_read(cli, monkeypatch, target):
    write("a.csv", x=(values := waits(40_000)))
    expected = uq.run_until(values.tolist(), uq.Mean(warmup="auto"), **target)
    assert expected.reached and expected.n < len(values)
    line = "a.csv --json --until-{} {}".format(*next(iter(target.items())))
    whole = cli(line)
    assert whole.code == 0
    assert (expected.interval.to_dict() | {"reached": True}).items() <= whole.answers[0].items()
    monkeypatch.setattr("streamuq._reading.source.BLOCK_BYTES", 7777)
    in_blocks = cli(line)
    assert (in_blocks.code, in_blocks.out) == (whole.code, whole.out)


@pytest.mark.parametrize("flags", ["", "b.csv --pool"])
def test_a_precision_out_of_reach_has_its_own_exit_code(cli, flags):
    write("a.csv", x=np.random.default_rng(0).normal(size=4000))
    write("b.csv", x=np.random.default_rng(1).normal(size=4000))
    outcome = cli(f"a.csv {flags} --until-relative 0.05")
    assert outcome.code == 3
    assert "precision not reached for 'x'" in outcome.out and "--until-absolute" in outcome.out
    reached = cli(f"a.csv {flags} --until-relative 0.05 --until-absolute 0.2 --json")
    assert reached.code == 0 and reached.answers[0]["half_width"] <= 0.2


def test_a_constant_column_never_counts_as_precise(cli):
    write("a.csv", x=X, stuck=[0.1] * len(X))
    outcome = cli("a.csv --until-absolute 5 --json")
    assert outcome.code == 3
    assert [each["reached"] for each in outcome.answers] == [True, False]
    assert "all of 'x', 'stuck' must become precise" in outcome.err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "try streamuq demo"),
        ("nowhere.csv", "nowhere.csv: No such file"),
        (".", "this is a folder"),
        ("a.csv ./a.csv --pool", "named twice"),
        ("a.csv --report a.csv", "named twice"),
        ("a.csv --checkpoint a.csv", "named twice"),
        ("a.csv --report b.csv", "would overwrite b.csv"),
        ("a.csv --checkpoint b.csv", "not a streamuq checkpoint"),
        ("a.csv --report no/where.html", "its folder is missing"),
        ("a.csv --time t --clock t", "but not both"),
        ("a.csv --window-time 5", "give --clock, or --time"),
        ("a.csv --clock t --window-time 5W", "a time like 90min"),
        ("a.csv --clock t --window 5 --window-time 5", "not both"),
        ("a.csv --clock t --period 24h", "has no unit"),
        ("a.csv --period 4 --skip-missing", "would shift the cycle"),
        ("a.csv --period 4 --independent", "nor have a period"),
        ("a.csv --tail-mean 0.9 --memory bounded", "keeps every value"),
        ("a.csv --min-n 5", "goes with --until"),
        ("a.csv b.csv --paired", "go with --compare"),
        ("a.csv b.csv --compare --paired --skip-missing", "would shift the pairs"),
        ("a.csv --column x --compare", "needs two files"),
        ("a.csv --learn 500", "go with --alarm-on-change"),
        ("a.csv --alarm-on-change --learn 1", "learn"),
        ("a.csv --alarm-above 1 --pool", "each run on its own"),
        ("a.csv --alarm-above 1 --alarm-below 2", "must not be more"),
        ("a.csv --time-format %H", "none is given"),
        ("a.csv --by t --column t", "splits the rows"),
        ("a.csv --quantile 90", "between 0 and 1"),
        ("a.csv --level nan", "between 0 and 1"),
        ("a.csv --warmup -1", "auto or a whole number from 0"),
        ("a.csv --window 2.5", "whole number of observations"),
        ("a.csv --method t", "OB-I or OB-II"),
        ("a.csv --interval-batches 0.2", "proportional:BETA"),
        ("a.csv --error-batches proportional:0.2 --report r.html", "misjudge the error"),
        ("a.csv --quantile 0.5 --memory bounded --offset 1", "needs --offset auto"),
        ("a.csv --delimiter e", "no part of a number"),
        ("a.csv --encoding hex", "text encoding"),
        ("a.csv --lines 5:2", "FIRST:LAST"),
        ("a.csv --lines 90:", "no rows"),
        ("a.csv --col x", "unrecognized arguments"),
        ("demo --load 1", "between 0 and 1"),
    ],
)
def test_bad_options_are_refused_and_touch_no_file(cli, tmp_path, line, message):
    for name in "a.csv", "b.csv":
        write(name, t=[1, 2], x=[1.5, 2.5])
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    outcome = cli(line)
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_splitting_by_a_measurement_is_refused(cli):
    write("a.csv", t=range(10_001), x=np.ones(10_001))
    assert "past the limit of 10,000 runs" in cli("a.csv --by t").err


def test_names_cannot_drive_the_terminal(cli):
    write("a.csv", **{"\x1b]0;owned\x07\u202e": [1.5, 2.5]})
    for outcome in cli("a.csv"), cli("a.csv --column no"):
        assert "\\x1b]0;owned\\x07\\u202e" in outcome.out + outcome.err
    assert cli("a.csv --json").answers[0]["column"] == "\x1b]0;owned\x07\u202e"


def test_a_fault_of_ours_is_one_line_and_its_own_exit_code(cli, monkeypatch):
    write("a.csv", x=X)
    monkeypatch.setattr(uq.Mean, "update_many", lambda *arguments: 1 / 0)
    outcome = cli("a.csv")
    assert outcome.code == 1
    assert outcome.err.count("\n") == 1 and "ZeroDivisionError" in outcome.err


def test_a_plain_install_reads_files_and_names_the_extra_for_the_demo(cli, monkeypatch):
    write("a.csv", x=X)
    monkeypatch.setattr(bulk, "ARROW_FROM_BYTES", 0)
    with_extras = cli("a.csv --json")
    for module in "pyarrow.csv", "rich", "simpy", "matplotlib", "pandas":
        monkeypatch.setitem(sys.modules, module, None)
    monkeypatch.setattr(bulk, "_optional_arrow", bulk._optional_arrow.__wrapped__)
    assert cli("a.csv --json --report r.html") == with_extras
    assert "<svg" in Path("r.html").read_text("utf-8")
    assert 'pip install ".[cli]"' in cli("demo").err


def test_the_demo_sets_its_intervals_beside_the_exact_values(cli):
    outcome = cli("demo --load 0.5 --customers 20000 --max-seconds 60")
    rows = [line.split() for line in outcome.out.splitlines() if "[" in line]
    assert outcome.code == 0 and len(rows) >= 4
    for row, exact in zip(rows[-2:], [1.0, 2 * np.log(5)], strict=True):
        low, high, shown = (float(cell.strip("[],")) for cell in row[-7:-4])
        assert shown == pytest.approx(exact, abs=0.01)
        assert low < exact < high < 1.3 * exact
