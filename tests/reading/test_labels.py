"""Which labels split the rows, which get a warning, and those that change further down."""

import numpy as np
import pytest

from streamuq._reading.text import bulk
from tests.cli.logs import text
from tests.reading.helpers import read, refusal

FIRST = 1100


@pytest.fixture(params=[0, 1 << 60], ids=["probed", "parsed"])
def either_way(request, monkeypatch):
    monkeypatch.setattr(bulk, "_PROBE_FROM_BYTES", request.param)


def late(header, first, then):
    rows = [first] * FIRST + [then] * 200
    return header + "".join(row.format(at) + "\n" for at, row in enumerate(rows))


@pytest.mark.parametrize(
    ("content", "label"),
    [
        (late("t,case,x,y\n", "{},base,1.5,2", "{},new,7.5,2"), "case"),
        (late("t,run,x\n", "{},1,1.5", "{},2,7.5"), "run"),
        (
            late("", '{{"t": {}, "case": "base", "x": 1}}', '{{"t": {}, "case": "new", "x": 7}}'),
            "case",
        ),
    ],
    ids=["text", "a run's number", "records"],
)
def test_a_label_that_changes_late_is_pointed_out(tmp_path, content, label, either_way):
    assert f"--by {label} splits" in read(tmp_path, content, columns=("x",)).warnings
    assert not read(tmp_path, content, columns=("x",), last_line=FIRST).warnings
    assert not read(tmp_path, content, columns=("x",), by=label).warnings


def test_a_runs_number_that_changes_with_the_clock_needs_no_word(tmp_path):
    content = "run,t,x\n" + "".join(f"{run},{at},1.5\n" for run in "12" for at in range(FIRST))
    assert "--by" not in read(tmp_path, content, columns=("x",)).warnings


@pytest.mark.parametrize(
    ("content", "by"),
    [
        (late("t,x,unit\n", "{},900,MB", "{},1.5,GB"), "unit"),
        (late("", "step={} loss=2.5", "step={} val_loss=3.5"), "3"),
    ],
    ids=["a unit", "a name"],
)
def test_numbers_that_change_their_meaning_are_refused(tmp_path, content, by, either_way):
    assert f"--by {by} splits" in refusal(tmp_path, content)
    assert len({group for _, group, _ in read(tmp_path, content, by=by).series}) == 2
    assert len(read(tmp_path, content, columns=("1" if by == "unit" else "step",)).columns) == 1


def test_a_unit_may_change_with_the_metric(tmp_path):
    content = late("metric,value,unit\n", "wait,1.{},ms", "size,2.{},MB")
    assert [*read(tmp_path, content).columns] == ["wait", "size"]


def test_series_in_cells_are_not_joined_across_seeds_in_silence(tmp_path):
    content = "".join(f'{{"seed": {at}, "waits": {[1.5] * (20 + at)}}}\n' for at in range(4))
    assert "--by seed splits" in read(tmp_path, content).warnings


RNG = np.random.default_rng(0)
QUEUE = np.abs(np.cumsum(RNG.choice([-1, 1], 300)))
SLOW = RNG.exponential(200, 300)


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"event": np.where(QUEUE % 2, "start", "stop"), "value": QUEUE % 2}, {"time": "t"}),
        ({"cache": np.where(SLOW > 99, "miss", "hit"), "latency": 1 + 99 * (SLOW > 99)}, {}),
        ({"type": ["cash", "card"] * 150, "value": SLOW}, {}),
        ({"name": [f"p{at}" for at in range(300)], "value": SLOW}, {}),
        ({"metric": ["euclid"] * 300, "secs": QUEUE, "value": SLOW}, {}),
    ],
    ids=["events", "a measurement with a name", "like rows", "names of rows", "one metric"],
)
def test_a_label_that_names_no_metrics_splits_nothing(tmp_path, columns, options):
    name, values = [*columns.items()][-1]
    assert read(tmp_path, text(t=range(300), **columns), **options).columns[name] == [*values]


@pytest.mark.parametrize(
    ("times", "values"),
    [(range(300), SLOW * ([1e-6, 1] * 150)), (np.arange(300) // 2, SLOW)],
    ids=["skewed, and apart", "alike, at the same times"],
)
def test_any_label_splits_values_that_show_themselves_to_be_metrics(tmp_path, times, values):
    found = read(tmp_path, text(t=times, event=["a", "b"] * 150, value=values)).columns
    assert found == {"a": [*values[::2]], "b": [*values[1::2]]}


def test_labels_that_take_turns_split_a_named_column_on_two_scales(tmp_path):
    content = text(t=range(300), what=["a", "b"] * 150, x=SLOW / 1000 + [1, 99] * 150)
    assert [*read(tmp_path, content, columns=("x",)).columns] == ["x[a]", "x[b]"]


def test_values_that_differ_a_little_by_label_are_pointed_out(tmp_path):
    content = text(t=range(300), what=["a", "b"] * 150, value=SLOW + [0, 150] * 150)
    assert "--by what" in read(tmp_path, content).warnings


def test_the_finest_label_is_advised_and_then_the_next(tmp_path):
    kind, name = ["GET", "GET", "PUT"] * 100, ["a", "b", "c"] * 100
    content = text(t=np.arange(300) // 3, kind=kind, name=name, x=[1, 2, 90] * 100, y=SLOW)
    assert "--by name" in read(tmp_path, content).warnings
    assert "--by name" in read(tmp_path, content, by="kind").warnings


def test_chosen_series_are_split_by_their_labels(tmp_path):
    content = f'x,policy,waits\n1.5,a,"{[1] * 30}"\n0.5,b,"{[2] * 30}"\n'
    assert [*read(tmp_path, content, columns=("waits",)).columns] == ["waits[a]", "waits[b]"]
