"""One table, written in the many ways that tools and people write it."""

import bz2
import gzip
import lzma
import math

import pytest

from tests.reading.helpers import read, refusal

CLEAN = "t,wait\n1,1234.5\n2,-2.25\n3,0.125\n"
COLUMNS = {"t": [1, 2, 3], "wait": [1234.5, -2.25, 0.125]}
SPACED = CLEAN.replace(",", " ")
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")

QUIET = {
    "comma": CLEAN,
    "semicolon": CLEAN.replace(",", ";"),
    "tab": CLEAN.replace(",", "\t"),
    "bar": CLEAN.replace(",", "|"),
    "space": SPACED,
    "aligned": "  t     wait\n  1   1234.5\n  2    -2.25\n  3    0.125 \n",
    "tabs and spaces": "t\t\twait\n1 \t1234.5\n2\t\t-2.25\n3 0.125\n",
    "space after comma": CLEAN.replace(",", ", "),
    "quoted": '"t","wait"\n"1","1234.5"\n"2","-2.25"\n"3","0.125"\n',
    "decimal comma": EUROPEAN,
    "decimal comma, tabs": EUROPEAN.replace(";", "\t"),
    "decimal comma, spaces": EUROPEAN.replace(";", " "),
    "decimal comma, quoted": 't,wait\n1,"1234,5"\n2,"-2,25"\n3,"0,125"\n',
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"'),
    "thousands points": EUROPEAN.replace("1234", "1.234"),
    "thousands gaps": EUROPEAN.replace("1234", "1\u202f234"),
    "typographic minus": CLEAN.replace("-", "\u2212"),
    "Fortran exponent": SPACED.replace("1234.5", "1.2345D+03"),
    "title": "Queue results\n\n" + CLEAN,
    "names of groups": "clock,clock\n" + CLEAN,
    "settings above": "seed = 42\nservers: 3 of 4\n\n" + SPACED,
    "comments": "# a\n% b\n" + CLEAN.replace("\n2", "\n// c\n  # 9,9\n2") + "! d\n",
    "trailing comment": CLEAN.replace("-2.25", "-2.25 # odd, that"),
    "header in a comment": "# made today\n# " + SPACED,
    "header in a comment, ruled": "# t, wait\n# -------\n" + SPACED.partition("\n")[2],
    "repeated header": CLEAN.replace("\n3", "\nT,WAIT\n3"),
    "repeated at once": "t,wait\n" + CLEAN,
    "repeated with its BOM": CLEAN.replace("\n3", "\n\ufefft,wait\n3"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "trailing separators below": CLEAN.replace("5\n", "5,\n"),
    "trailing separator above": CLEAN.replace("wait", "wait,"),
    "blank rows": "\n" + CLEAN.replace("\n2", "\n\n  \n,\n2") + ",\n\n",
    "sep line": "sep=;\n" + EUROPEAN,
    "colour": CLEAN.replace("-2.25", "\x1b[31m-2.25\x1b[0m"),
    "CR LF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "CR CR LF": CLEAN.replace("\n", "\r\r\n"),
    "BOM": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 unmarked": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "code page": ("# 結果\n" + CLEAN).encode("cp932"),
    "gzip": gzip.compress(CLEAN.encode()),
    "gzip members": gzip.compress(CLEAN[:11].encode()) + gzip.compress(CLEAN[11:].encode()),
    "gzip of UTF-16": gzip.compress(CLEAN.encode("utf-16")),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "JSON Lines": '{"t":1,"wait":1234.5}\n\n{"wait":"-2.25","t":2}\n{"t":3,"wait":125e-3}\n',
}
WARNED = {
    "no final line end": (CLEAN[:-1], "counted line 4"),
    "half-written number": (SPACED + "4 4.5e-", "left out line 5, which is half written"),
    "half-written row": (CLEAN + "4", "half written"),
    "half-written cell": (CLEAN + "4,", "half written"),
    "half-written quote": (CLEAN + '4,"4.5', "half written"),
    "half-written record": (QUIET["JSON Lines"] + '{"t":4,"wa', "half written"),
    "units": (CLEAN.replace("wait\n", "wait\n-,-\n"), "line 2 was taken for units"),
    "title as wide": ("Queue results\n" + SPACED, "line 1 was taken for a title"),
    "title with a comma": ("Queue, second run\n" + CLEAN, "line 1 was taken for a title"),
    "message": (SPACED.replace("\n2", "\nWARNING: 3 lost (a.c:1)\n2"), "1 line of text"),
    "title between": (CLEAN.replace("\n2", "\nSecond shift\n2"), "line 3: 'Second shift'"),
    "footer as wide": (SPACED + "Simulation finished\n", "1 line of text"),
    "title, then header": (SPACED.replace("\n3", "\nNext run\nt wait\n3"), "1 line of text"),
    "Markdown": ("|t|wait|\n|---|---|\n|1|1234.5|\n|2|-2.25|\n|3|0.125|\n", "1 line of text"),
    "numbers above": ("7 8 9\n\n" + SPACED, "1 line of numbers above the header"),
}


@pytest.mark.parametrize("content", QUIET.values(), ids=QUIET)
def test_each_way_of_writing_gives_the_clean_table(tmp_path, content):
    table = read(tmp_path, content)
    assert (table.columns, table.warnings) == (COLUMNS, "")


@pytest.mark.parametrize(("content", "warning"), WARNED.values(), ids=WARNED)
def test_a_guess_gives_the_clean_table_and_says_so(tmp_path, content, warning):
    table = read(tmp_path, content)
    assert table.columns == COLUMNS
    assert warning in table.warnings


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        ("1.5\n2.5\n", {"1": [1.5, 2.5]}),
        ("7", {"1": [7]}),
        ("wait time\n1.5\n2", {"wait time": [1.5, 2]}),
        ("1.5,2\n2.5,3\n", {"1": [1.5, 2.5], "2": [2, 3]}),
        ("1,5 2,5\n3,5 4,5\n", {"1": [1.5, 3.5], "2": [2.5, 4.5]}),
        ("1,5;2\n3,5;4\n", {"1": [1.5, 3.5], "2": [2, 4]}),
        ("x\n1,5\n2,5\n", {"x": [1.5, 2.5]}),
        ("1,05\n2,5\n", {"1": [1.05, 2.5]}),
        ("x\n1,5\n2\n", {"x": [1.5, 2]}),
        ("a,b\n1,5\n2,5\n", {"a": [1, 2], "b": [5, 5]}),
        ("".join(f"{i},7\n" for i in range(9)), {"1": [*range(9)], "2": [7] * 9}),
        ("x;y\n1,234;2,500\n", {"x": [1.234], "y": [2.5]}),
        (",0,1\n0,0.5,1.5\n", {"1 (1)": [0], "0": [0.5], "1 (3)": [1.5]}),
        ('"a" "b"\n"r" 0.5 1.5\n', {"a": [0.5], "b": [1.5]}),
        ("x,x\n1.0,2\n", {"x (1)": [1], "x (2)": [2]}),
        ("#,x\n1,2.5\n", {"1": [1], "x": [2.5]}),
        ("Time (ps) E (kJ/mol)\n1 2\n", {"Time (ps)": [1], "E (kJ/mol)": [2]}),
        ("sim time  queue length\n1  2\n", {"sim time": [1], "queue length": [2]}),
        ("when x\n2024-01-01 10:00:00 2.5\n", {"x": [2.5]}),
        ("day hour x\n2024-01-01 10:00:00 2.5\n", {"x": [2.5]}),
        ('who,x\n"a\n3,4\nb",1\n"c ""d""",2\nMachine #3,3\n', {"x": [1, 2, 3]}),
        ("who,x\nat 12345 up,1\nat 23456 up,2\n", {"x": [1, 2]}),
        ("name,x\nRun 1,5\nRun 2,7\n", {"x": [5, 7]}),
        ("x,note\n1,p 2.5 q 3.5\n2,p 1.5 q 0.5\n", {"x": [1, 2]}),
        ("1.5,Linux 6.1\n2.5,Linux 6.1\n", {"1": [1.5, 2.5]}),
        ("name x\nRun 1,5\nRun 2,7\n", {"x": [1.5, 2.7]}),
        ("seed,42\nservers,3\n\nwho,x\na,2.5\nb,1\n", {"x": [2.5, 1]}),
        ("# t x\n# (s) (m)\n1 2.5\n", {"t [s]": [1], "x [m]": [2.5]}),
        ('[INFO] start\n{"a":1}\n{"a":2}\n', {"a": [1, 2]}),
        ("INFO - loss: 1.5 - acc: 3\n" * 3, {"loss": [1.5] * 3, "acc": [3] * 3}),
        ("who,x\ntotal,1\nidle,2\ntotal,3\n", {"x": [1, 2, 3]}),
        ("Run A,,\na,b,c\n1,2,3\nRun B,,\n4,5,6\n", {"a": [1, 4], "b": [2, 5], "c": [3, 6]}),
        ("[1, 2.5]\n[2, 3.5]\n", {"1": [1, 2], "2": [2.5, 3.5]}),
        ('{"q": {"n": 1}, "v": [2], "ok": true}\n', {"q.n": [1], "v.1": [2]}),
    ],
)
def test_other_shapes_of_table(tmp_path, content, columns):
    assert read(tmp_path, content).columns == columns


@pytest.mark.parametrize(
    "cell", ["", "NaN", "-inf", "n/a", "#DIV/0!", "***", "1_0", "1e999", "x 3"]
)
@pytest.mark.parametrize("row", [0, 1, 2])
def test_a_bad_cell_is_named_or_skipped(tmp_path, cell, row):
    cells = ["1.5", "2.5", "3.5"]
    cells[row] = cell
    content = "wait,who\n" + "".join(f"{value},a\n" for value in cells)
    assert refusal(tmp_path, content).startswith(f"line {row + 2}, column 1 ('wait'): ")
    values = read(tmp_path, content, skip_missing=True).columns["wait"]
    assert [math.isnan(value) for value in values] == [at == row for at in range(3)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "it is empty"),
        ("# nothing yet\n", "only comments"),
        ("a,b\n", "no rows of numbers"),
        ("x\n1\nabc\n2\n", "line 3, column 1 ('x'): 'abc'"),
        ("x\nabc\n1\n2\n", "line 2, column 1 ('x'): 'abc'"),
        ('x\n1\n""\n2\n', "line 3, column 1 ('x'): the cell is empty"),
        ('x\n1\n"" 2\n', "line 3, column 1"),
        ("x\n1\n2\nabc", "line 4, column 1"),
        ("1.2.3x\n4\n5\n", "line 1: '1.2.3x' may be the header or a bad row"),
        ("t,0.5,0.9\n1,2,3\n4,5,6\n", "may be the header or a bad row"),
        ("a,b\n1\n2,3.5\n4,5.5\n", "line 2: '1' has 1 cell where the table has 2"),
        ("a b\n1 2\n3 4\n5 6 7\n", "line 4: '5 6 7' has 3 cells"),
        ("a,b\n1,5,2,5\n3,5,4,5\n", "line 1: 2 names above 4 columns"),
        ("1,5\n7,25\n", "may be one number or two columns; say which with --decimal ,"),
        ("x\n1,234.5\n2,345.5\n", "may be one number or two columns; say which with --decimal ."),
        ("x\n1 234,5\n2 345,5\n", "a space between its thousands"),
        ("who,x\na,oops\nb,1\n", "line 2, column 2 ('x')"),
        ("a\tb\n1,234\t5\n", "may mark decimals or thousands"),
        ("a;b\n1.5;2.5\n2,5;3.5\n", "line 3, column 1 ('a'): the ',' in '2,5'"),
        ("a,b\n1,2.5\nb,a\n3,4.5\n", "line 3: 'b,a' seems to start another table"),
        ("a b\n1 2\nc d\n3 4\n", "--lines :2 or --lines 3:"),
        ("# a b\n1 2\n# b a\n3 4\n", "line 3: '# b a' seems to start another table"),
        ("who x\na 1\nb 2\nAccepted: 0.4\n", "line 4: 'Accepted:' looks like a summary"),
        ("i,rate\n1,900\n2,800\n3,12k\n", "may bias the answer"),
        ("who,x\na,1\nb,2\nAll,3\n", "line 4: 'All' looks like a summary"),
        ("who,x\na,1\nb,2\nTotal,3\n", "line 4: 'Total' looks like a summary"),
        ('a,b\n1,"x\n2,y\n3,z\n', "line 2: a quotation mark is not closed"),
        ('[{"a": 1}, {"a": 2}]\n', "not JSON Lines"),
        ('[\n  {"a": 1},\n  {"a": 2}\n]\n', "not JSON Lines"),
        ('{"a": 1}\n{"b": 2, "a": 2}\n', "line 1, column 2 ('b'): the cell is empty"),
        ('{"a": 1}\n{"a": 2}\n{"a":\n', "line 3: '{\"a\":' is not a JSON record"),
        (b"PK\x03\x04\x14\x00\x00\x00", "zip archive"),
        (bytes(range(256)), "binary data"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "cut short"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:10] + b"\xff" * 4, "damaged"),
        (CLEAN.encode("utf-16") + b"\x00\xdc1\x00", "not valid utf-16"),
    ],
)
def test_a_fault_or_a_doubt_is_refused_with_its_cause(tmp_path, content, message):
    assert message in refusal(tmp_path, content)


@pytest.mark.parametrize(
    ("content", "options", "columns"),
    [
        ("1,5\n7,25\n", {"decimal": ","}, {"1": [1.5, 7.25]}),
        ("x\n1,234.5\n2,345.5\n", {"decimal": "."}, {"x": [1234.5, 2345.5]}),
        ("Run 1,5\nRun 2,7\n", {"decimal": ","}, {"2": [1.5, 2.7]}),
        ("1,5\n7,25\n", {"delimiter": ","}, {"1": [1, 7], "2": [5, 25]}),
        ("a\tb\n1,234\t5\n", {"decimal": "."}, {"a": [1234], "b": [5]}),
        ("t,0.5\n1,2\n4,5\n", {"header": True}, {"t": [1, 4], "0.5": [2, 5]}),
        ("t,0.5\n1,2\n4,5\n", {"header": False, "columns": ("2",)}, {"2": [0.5, 2, 5]}),
        ("a b\n1 2\nc d\n3 4\n", {"last_line": 2}, {"a": [1], "b": [2]}),
        ("a b\n1 2\nc d\n3 4\n", {"first_line": 3}, {"c": [3], "d": [4]}),
        ("who,x\na,1\nTotal,1\n", {"last_line": 3}, {"x": [1, 1]}),
        ("время\n1\n".encode("cp1251"), {"encoding": "cp1251"}, {"время": [1]}),
        ("a,b\n1,x\n2,3.5\n", {"columns": ("a",)}, {"a": [1, 2]}),
        ("a,b\n1,00:07:55\n2,1:00:00\n", {"columns": ("b",)}, {"b": [475, 3600]}),
        ("a\tb\n1\t#N/A\n2\t3.5\n", {"columns": ("a",)}, {"a": [1, 2]}),
        ("# [1]=t [2]=dt\n1 2.5\n", {"columns": ("dt",)}, {"[2]=dt": [2.5]}),
        ("ok,x\ntrue,1\nFALSE,2\n", {"columns": ("ok",)}, {"ok": [1, 0]}),
    ],
)
def test_an_option_settles_the_doubt(tmp_path, content, options, columns):
    assert read(tmp_path, content, **options).columns == columns


def test_advice_on_a_row_that_does_not_fit_suits_its_place(tmp_path):
    rows = "1,2.5,3\n" * 20
    assert "give --lines :21;" in refusal(tmp_path, "a,b,c\n" + rows + ",Peaks\n9,9,9\n")
    assert "give --lines 2:;" in refusal(tmp_path, "128\n\n" + rows)
    ragged = refusal(tmp_path, "a,b,c\n" + "1,2.5,3\n1,2.5,3\n1,2.5\n" * 9)
    assert "many rows differ" in ragged and "--skip-missing" not in ragged


def test_a_gap_among_labels_is_not_just_to_be_skipped(tmp_path):
    assert "fill it in" in refusal(tmp_path, "who,x\na,1\n,2\nb,3\n", by="who")


def test_a_number_in_a_message_is_not_an_observation(tmp_path):
    content = "t x\n1 5\nSeed 2\n2 6\n"
    assert refusal(tmp_path, content, columns=("x",)).startswith("line 3: 'Seed'")


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("a,b\n1,\n2,\n", "left out 'b'"),
        ("wait 1.5 7\nqueue 3 8\n" * 3, "--by 1 splits them"),
        ("Run 1,5\nRun 2,7\n", "cut at commas"),
        ("0\n" + "1.5\n" * 10, "if it is a name, give --header"),
        ("a,b\n1,12x\n2,13x\n", "left out 'b'"),
        ("a,b\n1,Mass 2.5\n2,Mass 3.5\n", "left out 'b'"),
        ("a,b\n1,tensor(2.5)\n2,tensor(3.5)\n", "left out 'b'"),
        ("a,b\n1,{2.5[min]}\n2,{3.5[min]}\n", "left out 'b'"),
        ("a,b\n1,00:07:55\n2,00:03:10\n", "left out 'b'"),
        ("who,a\nx,1\n#y,9\nz,2\n", "shaped like a row"),
        ("durée\n1\n".encode("cp1252"), "not UTF-8"),
        ('{"a":1}\n' * 1000 + '{"a":1,"b":2}\n', "'b' at line 1001"),
    ],
    ids=lambda value: ascii(value[:20]),
)
def test_what_is_left_out_or_guessed_is_mentioned(tmp_path, content, warning):
    assert warning in read(tmp_path, content).warnings


@pytest.mark.parametrize("name", ["Wait Time (s)", "wait  time (S)", "WAIT TIME", "2"])
def test_a_column_is_found_by_name_or_position(tmp_path, name):
    table = read(tmp_path, "t,Wait Time (s)\n1,2.5\n", columns=(name,))
    assert table.columns == {"Wait Time (s)": [2.5]}


@pytest.mark.parametrize(
    ("name", "message"),
    [("x", "there are 'ab', 'AB'"), ("Ab", "could be any of"), ("0", "run from 1 to 2")],
)
def test_an_unknown_column_is_refused(tmp_path, name, message):
    assert message in refusal(tmp_path, "ab,AB\n1,2.5\n", columns=(name,))


def test_the_limits_are_stated_when_passed(tmp_path):
    assert "line 2: longer than the limit of 16 MiB" in refusal(tmp_path, "x\n" + "1" * (17 << 20))
    assert "the limit is 100,000" in refusal(tmp_path, "1," * 100_001 + "1\n")
    assert "the limit is 100,000" in refusal(tmp_path, ("1 " * 100_001 + "1\n") * 3)
    assert "limit of 16 MiB" in refusal(tmp_path, gzip.compress(b"1" * (40 << 20), 1))
