"""Parquet, Arrow and workbooks give what the same table gives as text, within the same limits."""

import datetime
import decimal
import gzip
import io
import json
import re
import sys
import zipfile
from unittest import mock

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streamuq._reading import source
from tests.cli.logs import seeded, text
from tests.reading.helpers import read, refusal
from tests.reading.test_properties import outcome

X = np.random.default_rng(0).normal(5, 1, 60).round(9).tolist()


def parquet(columns, **options):
    pq.write_table(pa.table(columns), file := io.BytesIO(), **{"row_group_size": 25} | options)
    return file.getvalue()


def arrow(columns, new=pa.ipc.new_file, compression="zstd", rows=25):
    table, options = pa.table(columns), pa.ipc.IpcWriteOptions(compression=compression)
    with new(file := io.BytesIO(), table.schema, options=options) as writer:
        writer.write_table(table, rows)
    return file.getvalue()


def sheets(**rows):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, each in rows.items():
        sheet = book.create_sheet(title)
        for row in each:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def workbook(columns):
    return sheets(data=[[*columns], *zip(*columns.values(), strict=True)])


def rewritten(content, old, new):
    """A workbook with a change in the text of its parts."""
    with (
        zipfile.ZipFile(io.BytesIO(content)) as source,
        zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target,
    ):
        for name in source.namelist():
            target.writestr(name, re.sub(old, lambda _: new, source.read(name)))
    return file.getvalue()


WRITERS = {
    "Parquet": parquet,
    "Parquet in gzip": lambda columns: gzip.compress(parquet(columns)),
    "Arrow file": arrow,
    "Arrow stream": lambda columns: arrow(columns, pa.ipc.new_stream, "lz4"),
    "workbook": workbook,
}
START = datetime.datetime(2024, 3, 1)
TABLES = {
    "plain": ({"step": [*range(60)], "x": X, "who": ["a"] * 60}, {}),
    "runs": ({"step": [*range(20)] * 3, "x": X}, {"columns": ("x",)}),
    "groups": ({"seed": [7, 8] * 30, "x": X}, {"by": "seed"}),
    "long form": ({"metric": ["a", "b"] * 30, "value": X}, {}),
    "units": ({"x": [f"{x} ms" for x in X], "y": X}, {}),
    "days and hours": (
        {
            "day": [datetime.date(2024, 3, 1 + at // 4) for at in range(60)],
            "hour": [datetime.time(at % 4 * 6) for at in range(60)],
            "x": X,
        },
        {"time": "hour"},
    ),
    "flags": ({"ok": [x > 5 for x in X], "x": X}, {"columns": ("ok",)}),
    "dates": (
        {"t": [START + datetime.timedelta(minutes=at) for at in range(60)], "x": X},
        {"time": "t"},
    ),
}


@pytest.mark.parametrize(("columns", "options"), TABLES.values(), ids=TABLES)
@pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)
def test_every_format_reads_as_text_does(tmp_path, write, columns, options):
    found, expected = (
        read(tmp_path, each, **options) for each in (write(columns), text(**columns))
    )
    assert found.series and found.series == expected.series
    assert (found.times, found.counters) == (expected.times, expected.counters)


@pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)
def test_a_gap_is_named_or_skipped(tmp_path, write):
    content = write({"y": X, "x": [*X[:40], None, *X[41:]]})
    assert re.match(r"row 4[12], column 2 \('x'\)", refusal(tmp_path, content))
    assert np.flatnonzero(np.isnan(read(tmp_path, content, skip_missing=True).columns["x"])) == [40]


@pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)
def test_a_file_cut_short_is_refused(tmp_path, write):
    assert re.search("damaged|cut short", refusal(tmp_path, write({"x": X})[:-30]))


def test_typed_cells_take_no_decimal_mark_and_a_date_is_no_value(tmp_path):
    content = parquet({"day": [START] * 2, "x": ["1.5", "2.5"]})
    assert read(tmp_path, content, decimal=",").columns == {"x": [1.5, 2.5]}
    assert "is not a finite number" in refusal(tmp_path, content, columns=("day",))


def test_a_damaged_name_is_refused(tmp_path):
    assert "damaged" in refusal(tmp_path, arrow({"wait": X}).replace(b"wait", b"w\xffit"))


@pytest.mark.parametrize("write", [parquet, arrow])
def test_arrow_types(tmp_path, write):
    columns = {
        "small": pa.array([1, 2], pa.uint8()),
        "single": pa.array([0.5, 1.5], pa.float32()),
        "money": [decimal.Decimal("0.10"), decimal.Decimal("2.30")],
        "wait": [datetime.timedelta(seconds=1.5), datetime.timedelta(minutes=1)],
        "day": [datetime.date(1970, 1, 2), datetime.date(1970, 1, 4)],
        "queue": [{"n": 3, "who": "a"}, {"n": 4, "who": "b"}],
        "v": [[1.0, 2.0], [3.0, 4.0]],
        "text": pa.array(["7", "8"]).dictionary_encode(),
        "nothing": [None, None],
    }
    table = read(tmp_path, write(columns), time="day")
    assert table.times == [86400, 3 * 86400] and "left out 'nothing'" in table.warnings
    assert table.columns == {
        **{"small": [1, 2], "single": [0.5, 1.5], "money": [0.1, 2.3], "wait": [1.5, 60]},
        **{"queue.n": [3, 4], "v[1]": [1, 3], "v[2]": [2, 4], "text": [7, 8]},
    }
    assert read(tmp_path, write({"x": [X[:7], X[7:]]})).columns == {"x": X}
    assert read(tmp_path, write({"x": X}), first_line=20, last_line=51).columns == {"x": X[19:51]}


def test_a_sheet_is_read_like_any_table_and_others_are_named(tmp_path):
    table = [["Queue results"], [], [None, "t", "wait\ntime"], [None, "s", "min"]]
    content = sheets(
        notes=[["hello"]], first=[*table, [None, 1, 2.5], [None, 2, 0.5]], second=[["x"], [7], [8]]
    )
    found = read(tmp_path, content)
    assert found.columns == {"t [s]": [1, 2], "wait time [min]": [2.5, 0.5]}
    assert "read the sheet 'first'; --sheet reads 'second'" in found.warnings
    for name in "SECOND", "3":
        assert read(tmp_path, content, sheet=name).columns == {"x": [7, 8]}
    assert "there are 'notes', 'first', 'second'" in refusal(tmp_path, content, sheet="x")
    assert "--sheet is for" in refusal(tmp_path, "x\n1\n", sheet="x")
    totals = sheets(data=[["who", "x"], ["a", 1], ["b", 2], ["Total", 3]])
    assert "row 4: 'Total' looks like a summary" in refusal(tmp_path, totals)


def test_a_sheet_that_understates_its_size_loses_no_row(tmp_path):
    content = rewritten(
        workbook({"x": X, "y": X}), rb'dimension ref="[^"]*"', b'dimension ref="A1"'
    )
    assert read(tmp_path, content).columns == {"x": X, "y": X}


def test_a_lone_empty_cell_in_a_sheet_is_a_blank_line(tmp_path):
    assert read(tmp_path, workbook({"x": [1, None, 2]})).columns == {"x": [1, 2]}


LONG = "1" * (17 << 20)
PAST_LIMITS = {
    "a Parquet row": (lambda: parquet({"x": [1], "s": [LONG]}), "row of it expands to 17 MiB"),
    "a Parquet cell": (lambda: parquet({"x": X[:9], "s": [LONG, *"abcdefgh"]}), "limit is 16 MiB"),
    "a Parquet list": (
        lambda: parquet({"x": pa.ListArray.from_arrays([0, 3 << 20], np.zeros(3 << 20))}),
        "limit is 16 MiB",
    ),
    "Arrow columns": (
        lambda: arrow(
            {"s": pa.array([None], pa.struct([(str(at), pa.null()) for at in range(100_001)]))}
        ),
        "the limit is 100,000",
    ),
    "an Arrow batch": (
        lambda: arrow({"x": np.zeros(1000)}, rows=1000).replace(
            (8000).to_bytes(8, "little") + b"(\xb5", (1 << 33).to_bytes(8, "little") + b"(\xb5"
        ),
        "expands to 8,192 MiB",
    ),
    "a workbook's part": (
        lambda: rewritten(workbook({"x": X}), b"</sheetData>", b" " * (17 << 20) + b"</sheetData>"),
        "expands to 17 MiB",
    ),
    "a sheet's rows": (
        lambda: rewritten(workbook({"x": X}), b'<row r="61"', b'<row r="2000000000"'),
        "rows that Excel has",
    ),
}


@pytest.mark.parametrize(("content", "message"), PAST_LIMITS.values(), ids=PAST_LIMITS)
def test_the_limits_hold(tmp_path, monkeypatch, content, message):
    monkeypatch.setattr("streamuq._reading.text.workbook._MOST_ROWS", 5000)
    assert message in refusal(tmp_path, content())


@pytest.mark.parametrize(
    ("write", "module", "extra"), [(parquet, "pyarrow", "parquet"), (workbook, "openpyxl", "excel")]
)
def test_a_missing_library_names_its_extra(tmp_path, monkeypatch, write, module, extra):
    content = write({"x": X})
    monkeypatch.setitem(sys.modules, module, None)
    assert f'pip install ".[{extra}]"' in refusal(tmp_path, content)


def test_a_line_longer_than_arrows_blocks_is_kept_from_its_threads(tmp_path):
    """There, pyarrow 17 hangs and later versions fail."""
    content = "x,note\n" + "1.5,a\n" * 200_000 + f"2.5,{'a' * 600_000}\n" + "1.5,a\n" * 1000
    with (
        mock.patch(
            "streamuq._reading.text.lines.Block.parts",
            autospec=True,
            side_effect=lambda block, count: iter([block]),
        ),
        mock.patch("streamuq._reading.text.rows.TableParser.read", side_effect=AssertionError),
    ):
        assert sum(read(tmp_path, content).columns["x"]) == 1.5 * 201_000 + 2.5


ODD = [
    None,
    True,
    "2.5",
    " 3 ",
    "oops",
    "",
    [1],
    {"k": 1},
    float("nan"),
    float("inf"),
    10**30,
    1.0,
    "2024-01-01",
]
ODD_LINES = [
    "",
    "# note",
    "done",
    "{",
    '{"x":1}{"x":2}',
    '{"x":1,"x":2}',
    "{}",
    "[1]",
    '{"new":1}',
    "7",
]


@st.composite
def record_lines(draw):
    """Mostly sound records, with an odd value or line here and there."""
    records = [
        {
            "t": at,
            "x": draw(st.floats(-1e30, 1e30)),
            "q": {"n": at % 3},
            "v": [at, 0.5],
            "metric": "ab"[at % 2],
            "ok": True,
        }
        for at in range(6)
    ]
    keys = ["t", "x", *draw(st.sets(st.sampled_from(["q", "v", "metric", "ok"])).map(sorted))]
    records = [{key: record[key] for key in keys} for record in records]
    for record in draw(st.lists(st.sampled_from(records), max_size=2)):
        record[draw(st.sampled_from(keys))] = draw(st.sampled_from(ODD))
    lines = [json.dumps(record) for record in records]
    lines[4:4] = draw(st.lists(st.sampled_from(ODD_LINES), max_size=1))
    choices = {
        "time": st.just("t"),
        "by": st.sampled_from(keys[2:] or [None]),
        "columns": st.just(("x",)),
        "skip_missing": st.just(True),
    }
    return "\n".join([*lines, ""]), draw(st.fixed_dictionaries({}, optional=choices))


@settings(seeded, max_examples=100)
@given(record_lines())
def test_records_taken_a_column_at_a_time_are_read_as_they_are_singly(tmp_path, case):
    together = outcome(tmp_path, case[0], **case[1])
    with mock.patch.object(source, "BLOCK_BYTES", 8):
        assert outcome(tmp_path, case[0], **case[1]) == together


@pytest.mark.parametrize(
    "line",
    [
        '{{"t":"2024-01-01","x":{}}}',
        '{{"q":{{"x":{},"v":[1,2]}},"ok":true}}',
        "[1,{}]",
        '{{"metric":"a","value":{}}}',
    ],
)
def test_plain_records_lose_no_digit(tmp_path, line):
    values = np.random.default_rng(0).standard_cauchy(50).tolist()
    table = read(tmp_path, "".join(line.format(value) + "\n" for value in values))
    assert values in table.columns.values()


def json_lines(columns):
    rows = zip(*columns.values(), strict=True)
    return "".join(json.dumps(dict(zip(columns, row, strict=True))) + "\n" for row in rows)


@pytest.mark.parametrize("write", [parquet, arrow, json_lines])
def test_a_row_of_totals_is_not_taken_for_data(write, tmp_path):
    who = [f"agent {at}" for at in range(len(X))]
    totalled = write({"who": [*who, "Total"], "x": [*X, sum(X)]})
    assert "61: 'Total' looks like a summary" in refusal(tmp_path, totalled)
    assert read(tmp_path, totalled, last_line=60).columns == {"x": X}
    assert read(tmp_path, write({"who": ["mean"] * len(X), "x": X})).columns == {"x": X}


def test_pandas_merged_labels_and_groups_of_columns(tmp_path):
    index = pd.MultiIndex.from_product([[1, 2], range(30)], names=["case", "step"])
    pd.DataFrame({"x": X}, index).to_excel(file := io.BytesIO())
    assert read(tmp_path, file.getvalue(), by="case").runs("x") == [X[:30], X[30:]]
    columns = pd.MultiIndex.from_product([["p", "q"], ["x", "y"]])
    pd.DataFrame(np.reshape(X, (-1, 4)), columns=columns).to_excel(file := io.BytesIO())
    assert read(tmp_path, file.getvalue()).columns["q y"] == X[3::4]


@pytest.mark.parametrize("write", [parquet, arrow])
def test_an_index_that_pandas_stores_as_a_range_is_a_column(tmp_path, write):
    frame = pd.DataFrame({"x": X}, pd.RangeIndex(5, 125, 2, name="t"))
    assert read(tmp_path, write(frame), time="t").times == [*frame.index]
    assert read(tmp_path, write(frame), columns=("t",)).columns == {"t": [*frame.index]}
    assert read(tmp_path, write(frame.reset_index(drop=True))).columns == {"x": X}


def test_a_merged_measurement_counts_once(tmp_path):
    book = openpyxl.Workbook()
    for row in ["t", "x"], [1, 2.5], [2, None], [3, 4.5]:
        book.active.append(row)
    book.active.merge_cells("B2:B3")
    book.save(file := io.BytesIO())
    assert "row 3, column 2 ('x'): the cell is empty" in refusal(tmp_path, file.getvalue())
