"""The fast paths against the slow one, and the reader against arbitrary text."""

import contextlib
from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamuq._reading import source
from streamuq._reading.messages import InputError
from streamuq._reading.text import bulk, rows
from tests.cli.logs import seeded
from tests.reading.helpers import read

numbers = st.floats(allow_nan=False, allow_infinity=False).map(repr) | st.integers(-9, 999).map(str)
odd_cells = st.sampled_from(
    [
        *[
            "",
            " ",
            "nan",
            "-inf",
            "1e999",
            "1e",
            "+2",
            ".5",
            "5.",
            "1_0",
            "0x1",
            "1d2",
            "1,5",
            "- 1",
        ],
        *[
            '"3"',
            '" 4"',
            '"a',
            'b"',
            ' "c"',
            '"d\ne"',
            '""',
            "#",
            "#N/A",
            "% 1",
            "2 # c",
            "é",
            "\xa0",
        ],
        *["", "", "NA", "\n", "2023-02-29 00:00:00", "2030-01-01 00:00:00"],
        *["a", "Run", "x", "\x1b[0m7", "\ufeff#", "1\xa0000", "---", "&", "true", "\x0c", "1\0"],
    ]
)


@st.composite
def tables(draw):
    """Mostly sound rows, with an odd cell or an odd line here and there, and options for them."""
    delimiter = draw(st.sampled_from(",;\t "))
    names = draw(st.permutations(["t", "x", "run"]))[: draw(st.integers(1, 3))]
    names = names if "x" in names else [*names[1:], "x"]
    comma = delimiter in ";\t" and draw(st.booleans())
    clock = draw(
        st.sampled_from(
            [
                "{}",
                "2024-02-29 23:59:0{}",
                "1969-12-31T00:00:00.{}01Z",
                "2024-01-01T00:00:0{}.123456789-03:30",
            ]
        )
    )
    lines = [names]
    for time in range(draw(st.integers(3, 9))):
        value = draw(numbers)
        cells = {
            "t": clock.format(time),
            "x": value.replace(".", ",") if comma else value,
            "run": draw(st.sampled_from(["a", "b.c", "é"])),
        }
        lines.append([cells[name] for name in names])
    for _ in range(draw(st.integers(0, 2))):
        line = draw(st.sampled_from(lines[2:]))
        at = draw(st.integers(0, len(line)))
        line[at : at + draw(st.integers(0, 1))] = draw(st.lists(odd_cells, max_size=1))
    end = draw(st.sampled_from(["\n", "\r\n", delimiter + "\n"]))
    options = {
        "columns": ("x",),
        "skip_missing": draw(st.booleans()),
        "time": "t" if "t" in names and draw(st.booleans()) else None,
        "by": "run" if "run" in names and draw(st.booleans()) else None,
    }
    return "".join(delimiter.join(line) + end for line in lines), options


def outcome(folder, content, **options):
    try:
        return repr(read(folder, content, **options))
    except InputError as error:
        return str(error)


@seeded
@given(tables(), st.sampled_from([1, 1000]))
def test_bulk_parsers_agree_with_the_careful_one(tmp_path, table, few_lines):
    content, options = table
    with mock.patch.object(bulk.BulkParser, "parse", return_value=None):
        careful = outcome(tmp_path, content, **options)
    for arrow_from in 0, 1 << 60:
        with (
            mock.patch.object(bulk, "ARROW_FROM_BYTES", arrow_from),
            mock.patch.object(rows, "_FEW_LINES", few_lines),
        ):
            assert outcome(tmp_path, content, **options) == careful


@pytest.mark.parametrize("arrow_from", [0, 1 << 60], ids=["arrow", "numpy"])
@pytest.mark.parametrize("row", ["{}", "a,{}", "{};7;", "7 {}", "  7   {} ", "{}\n", '"7"\t"{}"'])
def test_plain_rows_take_the_fast_path_and_lose_no_digit(tmp_path, arrow_from, row):
    values = np.random.default_rng(0).standard_cauchy(50).tolist()
    with (
        mock.patch.object(bulk, "ARROW_FROM_BYTES", arrow_from),
        mock.patch.object(rows.TableParser, "read", side_effect=AssertionError),
    ):
        table = read(tmp_path, "".join(row.format(value) + "\n" for value in values))
    assert values in table.columns.values()


def test_gaps_take_the_fast_path_when_they_are_to_be_skipped(tmp_path):
    with mock.patch.object(rows.TableParser, "read", side_effect=AssertionError):
        table = read(tmp_path, "a,b\n1,\nNA,2.5\n,3.5\n4,4.5\n", skip_missing=True)
    assert repr(table.columns) == "{'a': [1.0, nan, nan, 4.0], 'b': [nan, 2.5, 3.5, 4.5]}"


@pytest.mark.parametrize("filler", [" ", "(", "1", "-", ",", '"', "#", "1 ", "\n"])
@pytest.mark.parametrize("shape", ["a{}b\n1\n2\n", "x\n1\n2\n{}b\n"], ids=["header", "row"])
def test_a_long_odd_line_gets_a_short_answer(tmp_path, shape, filler):
    """A pattern that backtracks would take minutes here."""
    assert len(outcome(tmp_path, shape.format(filler * 90_000), columns=("x",))) < 500


def test_a_header_in_brackets_that_never_ends_gets_a_short_answer(tmp_path):
    assert len(outcome(tmp_path, "[" + '"a", b , ' * 60 + "!\n[1,2]\n")) < 500


@seeded
@given(tables(), st.integers(1, 40), st.sampled_from(["utf-8", "utf-16"]))
def test_the_size_of_the_reads_does_not_matter(tmp_path, table, size, encoding):
    content, options = table[0].encode(encoding), table[1]
    whole = outcome(tmp_path, content, **options)
    with mock.patch.object(source, "BLOCK_BYTES", size):
        assert outcome(tmp_path, content, **options) == whole


@seeded
@given(
    st.lists(
        odd_cells | st.sampled_from([*"\n\n\n\n,,;\t 112{}[]:@", "2024-01-01 10:00", '{"a":1}']),
        max_size=30,
    ).map("".join)
    | st.binary(max_size=60),
    st.fixed_dictionaries(
        {},
        optional={
            "header": st.booleans(),
            "skip_missing": st.booleans(),
            "delimiter": st.sampled_from(", "),
            "time": st.just("1"),
            "by": st.just("2"),
            "first_line": st.integers(1, 3),
        },
    ),
)
def test_any_input_gives_finite_numbers_or_a_message(tmp_path, content, options):
    with contextlib.suppress(InputError):
        series = read(tmp_path, content, **options).series
        assert not any(np.isinf(values).any() for values in series.values())
