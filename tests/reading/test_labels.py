"""What the first rows do not show: a label, a unit or a name that changes further down."""

import pytest

from streamuq._reading.text import bulk
from tests.reading.helpers import read, refusal

FIRST = 1100


@pytest.fixture(autouse=True, params=[0, 1 << 60], ids=["probed", "parsed"])
def probed_from(request, monkeypatch):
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
def test_a_label_that_changes_late_is_pointed_out(tmp_path, content, label):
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
def test_numbers_that_change_their_meaning_are_refused(tmp_path, content, by):
    assert f"--by {by} splits" in refusal(tmp_path, content)
    assert len({group for _, group, _ in read(tmp_path, content, by=by).series}) == 2
    assert len(read(tmp_path, content, columns=("1" if by == "unit" else "step",)).columns) == 1


def test_a_unit_may_change_with_the_metric(tmp_path):
    content = late("metric,value,unit\n", "wait,1.{},ms", "size,2.{},MB")
    assert [*read(tmp_path, content).columns] == ["wait", "size"]


def test_series_in_cells_are_not_joined_across_seeds_in_silence(tmp_path):
    content = "".join(f'{{"seed": {at}, "waits": {[1.5] * (20 + at)}}}\n' for at in range(4))
    assert "--by seed splits" in read(tmp_path, content).warnings
