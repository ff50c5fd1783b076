"""Inputs that resemble a special layout, and that a looser rule would misread."""

import pytest

from tests.reading.helpers import read, refusal
from tests.reading.test_layouts import BLOCKS, BODY, NAMED, STEPS, TABLE, A, B, joined, named, rows

CSV, BARE = rows("{t},{a},{b}"), named("1", "2", "3")
READ = {
    "numbers right above the header": ("9 8 7\nstep a b\n" + BODY, TABLE),
    "numbers apart from unnamed rows": ("Box:\n9 8 7\n\nGo\n" + BODY, BARE),
    "a first row apart from the rest": (
        rows("{a} {b}").replace("\n", "\n\n# a b c\n", 1),
        named("1", "2"),
    ),
    "messages below a header": ("n,a,b\n" + "Starting\n" * 4 + CSV, named("n", "a", "b")),
    "a header far above": ("step a b\n" + "Starting\n" * 4 + BODY, TABLE),
    "a comment above a header": ("# time of day\nn a b\n" + BODY, named("n", "a", "b")),
    "settings below announced names": (
        "#! FIELDS n a b\n#! SET min_a pi\n" + BODY,
        named("n", "a", "b"),
    ),
    "a mark below a comment": (
        "# a b\n# Adaptation terminated\n" + rows("{a} {b}"),
        named("a", "b"),
    ),
    "names that are all units": ("# t m V\n# s kg mV\n" + BODY, named("t [s]", "m [kg]", "V [mV]")),
    "names like a sentence": (
        "Run_1,x\nwaiting time,b\n" + rows("{a},{b}"),
        named("waiting time", "b"),
    ),
    "groups after a clock": ("Time,Queue,\n,a,b\n" + CSV, named("1", "a", "b")),
    "a wide remark below a header": ("a,b\nok, so, go\n" + rows("{a},{b}"), named("a", "b")),
    "repeats below units": (
        "time,a,b\ns,V,V\n,Avg,Avg\n" + CSV,
        named("time [s]", "a [V]", "b [V]"),
    ),
    "a row like pandas' header": ("0,1,2\n3,4,5\n", {"1": [0, 3], "2": [1, 4], "3": [2, 5]}),
    "probes in one line": ("# Probe 0 1\n# Time\n" + BODY, named("Time", "Probe 0", "Probe 1")),
    "numbered remarks": ("# Seed 7\n# Seed 8\n# step a b\n" + BODY, TABLE),
    "one numbered remark": ("# 1. Introduction\n# x\n" + rows("{b}"), named("x")),
    "a legend too many": (
        '@ s0 legend "a"\n@ s1 legend "b"\n' + rows("{t} {a}"),
        {"1": STEPS, "a": A},
    ),
    "an axis beside a legend": (
        '@ s0 legend "a"\n@ yaxis label "y"\n' + rows("{t} {a}"),
        {"1": STEPS, "a": A},
    ),
    "a word that varies": (
        rows("p {a} x {b}", 20) + rows("q {a} x {b}").split("\n", 20)[20],
        named("2", "4"),
    ),
    "a hash in quotes": ('who,x\n"lane 1 # left",2.5\n', {"x": [2.5]}),
    "a comment among blocks": (BLOCKS.replace("\n200 2", "\n# note\n200 2"), named("c[1]", "c[2]")),
    "a comment among records": (
        NAMED.replace(" 1-4 NB", "# Etot = 9\n 1-4 NB", 3),
        named("NSTEP", "Etot", "1-4 NB") | {"Etot (2)": B},
    ),
    "comments in wrapped rows": ("step a\nb\n" + rows("{t} {a}\n\n# note\n{b}"), TABLE),
    "a comment among series": (
        f"a,{joined(A, ',')}\n# b,1,2\nb,{joined(B, ',')}\n",
        named("a", "b"),
    ),
    "a phase that takes turns": (
        "x,tune\n" + rows("{a},1\n{b},0", 20),
        {"x": [x for pair in zip(A[:20], B, strict=False) for x in pair], "tune": [1, 0] * 20},
    ),
    "places by their name": (
        "bin x\n" + "".join(f"{at} {at}.5\n" for at in range(4)) * 2,
        {f"x[{at}]": [at + 0.5] * 2 for at in range(4)},
    ),
    "places by their number": (
        rows("0 {a}\n1 {b}\n2 0"),
        named("2[0]", "2[1]") | {"2[2]": [0] * 40},
    ),
    "a name beside another label": (
        "name,host,value\n" + rows("a,p,{a}\nb,q,{b}"),
        named("a", "b"),
    ),
    "series under any label": (f'who,values\na,"{A}"\nb,"{B}"\n', named("a", "b")),
    "a unit that the name states": (
        "t,x [s]\n1,500 ms\n2,1.5\n3,2 s\n",
        {"t": [1, 2, 3], "x [s]": [0.5, 1.5, 2]},
    ),
    "a run's mark below a comment": (
        "# step a\n# Run 1\n" + rows("{t} {a}"),
        {"step": STEPS, "a": A},
    ),
    "lengths of time for names": ("10ms,1s\n" + rows("{a},{b}"), named("10ms", "1s")),
    "codes like units": (
        "gate,b\n" + rows("4A,{b}", 20) + rows("7B,{b}").split("\n", 20)[20],
        named("b"),
    ),
    "a column of nothing": ("fan,b\n" + rows("[N/A],{b}"), named("b")),
    "short series below a record without any": (
        "run,name,key,word,time,value\nr,n,k,w,,\nr,a,,,0 1 2,5 6 7\nr,b,,,0 1 2,8 9 7\n",
        {"a": [5, 6, 7], "b": [8, 9, 7]},
    ),
    "spaced thousands": ("t;x\n1;1 234\n2;2 345\n", {"t": [1, 2]}),
}
SIZES = "1 2.5\n" * 40
REFUSED = {
    "a word among a few first numbers": ("1.5\noops\n" + rows("{a}"), {}, "line 2, column 1"),
    "a long list above a header": (
        rows("p{t},{a}") + "\nwho,x\n" + rows("q{t},{b}"),
        {},
        "line 42",
    ),
    "words where the clock starts again": (
        "step a b\n" + BODY + "one two three\n" + BODY,
        {},
        "another table",
    ),
    "a longer row between spaces": ("a b\n" + SIZES + "1 2 3\n", {}, "has 3 cells"),
    "a quote that stays open": ("a,b\n" + '1,"x\n' + "2,y\n" * 1100 + '3,z"\n', {}, "not closed"),
    "series of two lengths": (f'time,value\n"{STEPS}","{A[1:]}"\n', {}, "series of 39 and of 40"),
    "a late unit": ("a b\n" + SIZES + "1 3ms\n", {}, "has a unit, unlike"),
    "a total among times": ("t,x\n1,2.5\n2,3.5\nTotal,6\n", {"time": "t"}, "looks like a summary"),
    "a label that is also read": ("a,b\n1,2.5\n", {"by": "a", "columns": ("a",)}, "no other use"),
    "a common factor": ("x =\n\n   1.0e+03 *\n\n" + BODY, {}, "common factor"),
    "quoted labels like units": ('1 "5 A"\n2 "7 B"\n3 "6 A"\n', {}, "cannot be put in A"),
    "an empty cell and no header": ('1.5,2\n""\n2.5,3\n3.5,4\n', {}, "line 2"),
    "points among many like commas": ("a;b\n" + "1,5;7\n" * 9 + "2.5;3.5\n", {}, "line 11"),
    "only a time": ("t\n1\n2\n", {"time": "t"}, "no column of numbers"),
    "a stray point": ("a;b\n1,5;2,5\n3,5;4.5\n", {}, "the '.' in '4.5'"),
    "a name among vectors": (
        "# step U\n" + rows("{t} ({a} {b})"),
        {"columns": ("V",)},
        "no column 'V'",
    ),
}


@pytest.mark.parametrize(("content", "columns"), READ.values(), ids=READ)
def test_it_is_read_for_what_it_is(tmp_path, content, columns):
    assert read(tmp_path, content).columns == columns


@pytest.mark.parametrize(("content", "options", "message"), REFUSED.values(), ids=REFUSED)
def test_it_is_refused_for_what_it_is(tmp_path, content, options, message):
    assert message in refusal(tmp_path, content, **options)


@pytest.mark.parametrize(
    ("content", "options", "columns"),
    [
        ("a,b\n1,5\n2,5\n", {"decimal": "."}, {"a": [1, 2], "b": [5, 5]}),
        ("1,5\n7,25\n", {"decimal": "."}, {"1": [1, 7], "2": [5, 25]}),
        ('"1,5","2,5"\n', {"decimal": ","}, {"1": [1.5], "2": [2.5]}),
    ],
)
def test_a_stated_decimal_mark_leaves_commas_that_must_separate(
    tmp_path, content, options, columns
):
    assert read(tmp_path, content, **options).columns == columns


@pytest.mark.parametrize("last", ["# a remark", ",", "Done for today"])
def test_a_last_line_that_is_no_row_is_not_called_half_written(tmp_path, last):
    assert "half written" not in read(tmp_path, "step,a,b\n" + CSV + last).warnings
