"""Tables among prose, under odd headers, with units, vectors, series, blocks and many metrics."""

import json

import numpy as np
import pytest

from tests.reading.helpers import read, refusal

STEPS = [*range(0, 400, 10)]
A, B = np.random.default_rng(0).normal([[5], [-70]], 1, (2, 40)).round(3).tolist()


def rows(shape, count=40):
    return "".join(
        shape.format(t=t, a=a, b=b) + "\n" for t, a, b in zip(STEPS[:count], A, B, strict=False)
    )


def named(*names):
    return dict(zip(names, [STEPS, A, B][-len(names) :], strict=True))


BODY, TABLE = rows("{t} {a} {b}"), named("step", "a", "b")
PROSE = "My little code\nbuild 790abc\nNumber of sites: 18\nSeed 7\nTime step 0.01\n\n"
SETTINGS = "".join(f"option{at} = {at}\n" for at in range(150))
MATRIX = " index  k   energy\n 1 0 -4.0\n 2 1 -2.0\n 3 1 -2.5\n\nThe run begins now.\n\n"
FOOTER = "Loop time of 0.2 on 2 procs\n\nPair | 0.1 | 0.1 | 80.1\n4000 atoms moved\n1 0 0 0 1\n"
HEADERS = {
    "prose, then a comment": (PROSE + "# step a b\n" + BODY, TABLE),
    "prose, then a line": (PROSE + "step a b\n" + BODY, TABLE),
    "prose, and no header": (PROSE + BODY, named("1", "2", "3")),
    "prose above commas": (PROSE + "step,a,b\n" + rows("{t},{a},{b}"), TABLE),
    "more settings than rows": (SETTINGS + "step a b\n" + BODY, TABLE),
    "a lesser table above": (MATRIX + "step a b\n" + BODY, TABLE),
    "numbers in the preamble": ("Box size:\n10 20 30\n\n# step a b\n" + BODY, TABLE),
    "a log without its banner": (
        "units lj\n 1 by 2 by 1 grid\nrun 50\nstep a b\n" + BODY + FOOTER,
        TABLE,
    ),
    "a title above a comment": ("Three word title\n# step a b\n" + BODY, TABLE),
    "a message as wide": (
        "step a b\n" + BODY.replace("\n200", "\nWriting restart file\n200"),
        TABLE,
    ),
    "labels that could be units": (
        rows("{a} {b} A", 20) + rows("{a} {b} B").split("\n", 20)[20],
        named("1", "2"),
    ),
    "a comment below the header": ("step a b\n# started at noon\n" + BODY, TABLE),
    "a commented first row": ("# step   a   b\n# 0 1.5 2.5\n" + BODY, TABLE),
    "round brackets": (
        '"report"\n"Time Step" "a etc.."\n("Time Step" "a" "b")\n' + BODY,
        named("Time Step", "a", "b"),
    ),
    "brackets, two columns": (
        '"a-rfile"\n"Iteration" "b"\n("Iteration" "b")\n' + rows("{a} {b}"),
        named("Iteration", "b"),
    ),
    "square brackets": ("[step, a, b]\n" + rows("{t}, {a}, {b}"), TABLE),
    "a Python list in a comment": ("# ['step', 'a', 'b']\n" + BODY, TABLE),
    "each name in brackets": ("[step] [a] [b]\n" + BODY, named("[step]", "[a]", "[b]")),
    "announced": ('TITLE = "x"\nVARIABLES = "step", "a", "b"\nZONE T="one"\n' + BODY, TABLE),
    "an identifier above": ("[ID: 678342]\nstep\ta\tb\n" + rows("{t}\t{a}\t{b}"), TABLE),
    "wrapped": ("step a\nb\n" + BODY, TABLE),
    "wrapped, and so are the rows": ("step a\nb\n" + rows("{t} {a}\n{b}"), TABLE),
    "wrapped in equal halves": ("# step a\n# b c\n" + rows("{t} {a}\n{b} {a}\n"), TABLE | {"c": A}),
    "one probe": (
        "# Probe 0 (0 0 0)\n# Probe 0\n# Time\n" + rows("{t} {a}"),
        {"Time": STEPS, "Probe 0": A},
    ),
    "a matrix as R prints it": ("  [,1] [,2]\n" + rows("[{t},] {a} {b}"), named("[,1]", "[,2]")),
    "a table of vectors above": (
        "index k e\n" + "1 (0, 1) 2\n" * 5 + "\nNow the run\n# step a b\n" + BODY,
        TABLE,
    ),
    "a result below": ("step a\n" + rows("{t} {a}") + "Accepted: 0.43\n", {"step": STEPS, "a": A}),
    "a sentence below row names": (
        "step a b\n" + rows("r{t} {t} {a} {b}") + "Took about 12 rounds\n",
        TABLE,
    ),
    "a title with the other delimiter": (
        "Queue, second try\n\n" + rows("p;{a:.3E}").replace(".", ","),
        {"2": A},
    ),
    "a header stamped with the time": (
        rows("\n{t}:00:00 a b\n{t}:00:01 {a} {b}") + "Average: 5 -70\n",
        named("a", "b"),
    ),
    "averages below": ("step a b\n" + BODY + "Average: 5 -70 1\n", TABLE),
    "between dashes": ("#---step------a----b--\n" + BODY, TABLE),
    "announced over lines": ('VARIABLES = "step"\n"a"\n"b"\nZONE I=40, F=POINT\n' + BODY, TABLE),
    "lists": ("[step, a, b]\n" + rows("[{t}, {a}, {b}]"), TABLE),
    "lists in JSON": ('["step", "a", "b"]\n' + rows("[{t}, {a}, {b}]"), TABLE),
    "tuples": ("('step', 'a', 'b')\n" + rows("({t}, {a}, {b})"), TABLE),
    "dicts": (rows("{{'step': {t}, 'a': {a}, 'ok': True, 'b': {b}}}"), TABLE),
    "wrapped rows, no header": (
        rows("{t} 2\n{a} {b} {a}\n{b}"),
        {"1": STEPS, "2": [2] * 40} | {"3": A, "4": B, "5": A, "6": B},
    ),
    "a last column that rows leave out": ("step,a,b,note\n" + rows("{t},{a},{b}"), TABLE),
    "and that one row has": (
        "step,a,b,sum\n" + rows("{t},{a},{b}").replace("\n", ",7\n", 1),
        TABLE,
    ),
    "numbers that run on": ("step a b\n" + BODY.replace(" -", "-", 2), TABLE),
    "a comment far above": ("# Jay W Ponder\nOne\nTwo\nThree\n" + BODY, named("1", "2", "3")),
    "a spaced ruler below": ("step a b\n" + BODY + "- " * 20 + "\n", TABLE),
    "names of several words in the rows": (
        rows("INFO Time (s) = {t}\tPacket size = {a}"),
        {"Time (s)": STEPS, "Packet size": A},
    ),
    "a sentence with commas": (
        rows("progress: {t} s, {a} tps, lat {a} ms sd {b}"),
        named("progress [s]", "lat [ms]", "sd") | {"3 [tps]": A},
    ),
    "wrapped in comments": ("# step a\n#      b\n" + BODY, TABLE),
    "a comment a column": ("# Column 1: step\n# Column 2: a\n# Column 3: b\n" + BODY, TABLE),
    "a numbered list": ("# 1. step\n# 2. a\n# 3. b\n#\n" + BODY, TABLE),
    "probes": (
        "# Probe 0 (0 0 0)\n# Probe 1 (1 0 0)\n# Time 0 1\n" + BODY,
        named("Time", "Probe 0", "Probe 1"),
    ),
    "probes, time apart": (
        "# Probe 0 (0 0 0)\n# Probe 1 (1 0 0)\n#  Probe 0 1\n#  Time\n" + BODY,
        named("Time", "Probe 0", "Probe 1"),
    ),
    "probes, time alone": (
        "# Probe 0 (0 0 0)\n# Probe 1 (1 0 0)\n# Time\n" + BODY,
        named("Time", "Probe 0", "Probe 1"),
    ),
    "numbers for names": ("time,10,20\n" + rows("{t},{a},{b}"), named("time", "10", "20")),
    "percentiles for names": ("step,50%,95%\n" + rows("{t},{a},{b}"), named("step", "50%", "95%")),
    "a logger's rows": (
        '"TOA5","site"\n"TIMESTAMP","a","b"\n"TS","Volts","Deg C"\n"","Smp","Avg"\n'
        + rows('"2024-01-01 00:00:00",{a},{b}'),
        named("a [Volts]", "b [Deg C]"),
    ),
    "row names": ("a b\n" + rows("r{t} {a} {b}"), named("a", "b")),
    "row names, commas": ("a,b\n" + rows("r{t},{a},{b}"), named("a", "b")),
    "a tag on each row": (
        "Info: 4 CPUS\nETITLE: step a b\n\n"
        + rows("ENERGY: {t} {a} {b}\nWRITING COORDINATES AT STEP {t}")
        + "TIMING: 400 1.5 0.01\n",
        TABLE,
    ),
    "a tag that the header lacks": ("step a b\n" + rows("DYNA> {t} {a} {b}"), TABLE),
    "names in the rows": (rows("step {t} a: {a} b = {b}"), TABLE),
    "keys and values": (rows("step={t} a={a} b={b}"), TABLE),
    "keys, values and commas": (rows("step: {t}, a: {a}, b: {b}"), TABLE),
}
STACKED = {
    "two levels": (",wait,queue\nstep,mean,mean\n", "step|wait mean|queue mean"),
    "groups that end early": (",wait,queue\nstep,mean,mean,\n", "step|wait mean|queue mean"),
    "two lines": (
        "Time Total Kinetic\nstep energy energy\n",
        "Time step|Total energy|Kinetic energy",
    ),
    "a row of units": ("step,a,b\n,ms,kW\n", "step|a [ms]|b [kW]"),
    "units in brackets": ("Time a b\n(s) (rpm) (kN-m)\n", "Time [s]|a [rpm]|b [kN-m]"),
    "units that start like a clock": ("# gpu a b\n# Idx C C\n", "gpu [Idx]|a [C]|b [C]"),
    "a sentence above a comment": ("Starting the run\n# n a b\n", "n|a|b"),
    "a title above a list": (
        "Three word title\n# Column 1: n\n# Column 2: a\n# Column 3: b\n",
        "n|a|b",
    ),
    "a list with arrows": (
        "# column 1 --> n : the count\n# column 2 --> a\n# column 3 --> b\n",
        "n|a|b",
    ),
    "a count of rows above": ("Box:\n10 20 40 7\n\nn a b\n", "n|a|b"),
}
HEADERS |= {
    title: (header + BODY.replace(" ", "," if "," in header else " "), named(*names.split("|")))
    for title, (header, names) in STACKED.items()
}
CELLS = {
    "units": ("step, a [%], b\n" + rows("{t}, {a} %, {b} W"), named("step", "a [%]", "b [W]")),
    "units, and nothing else": ("a,b\n" + rows("{a}ms,{b}\xb0C"), named("a [ms]", "b [\xb0C]")),
    "units between spaces": (
        "step a b\n" + rows("{t} {a} ms {b} MiB"),
        named("step", "a [ms]", "b [MiB]"),
    ),
    "units, decimal commas": (
        "a;b\n" + rows("{a} s;{b} m").replace(".", ","),
        named("a [s]", "b [m]"),
    ),
    "prices": ("a,b\n" + rows("${a},{b}"), named("a [$]", "b")),
    "a vector": ("# step U\n" + rows("{t} ({a} {b})"), named("step", "U[1]", "U[2]")),
    "a vector after a tab": ("# step\tU\n" + rows("{t}\t({a} {b})"), named("step", "U[1]", "U[2]")),
    "a vector in quotes": ("step,U\n" + rows('{t},"[{a}, {b}]"'), named("step", "U[1]", "U[2]")),
    "a vector among commas": ("step,U\n" + rows("{t},({a}, {b})"), named("step", "U[1]", "U[2]")),
    "a vector without brackets": ("step,U\n" + rows("{t},{a} {b}"), named("step", "U[1]", "U[2]")),
    "a vector without a header": (rows("{t} ( {a} {b} )"), named("1", "2[1]", "2[2]")),
    "named components": ("# step (a b)\n" + rows("{t} ({a} {b})"), TABLE),
    "named components, bare": ("# step a b\n" + rows("{t} ({a} {b})"), TABLE),
    "vectors in vectors": (
        "# Time   f(p v)\tm(p v)\n" + rows("{t}\t(({a} {b}) ({b} {a})) (({a} {a}) ({b} {b}))"),
        {"Time": STEPS, "f p[1]": A, "f p[2]": B, "f v[1]": B, "f v[2]": A}
        | {"m p[1]": A, "m p[2]": A, "m v[1]": B, "m v[2]": B},
    ),
}


def joined(values, separator=" "):
    return separator.join(map(str, values))


def records(*each):
    return "".join(json.dumps(record) + "\n" for record in each)


BLOCKS = "# Averages\n# Step Rows\n# Row c\n" + rows("{t} 2\n1 {a}\n2 {b}")
RECORD = " NSTEP = {t}   Etot  = {a}\n 1-4 NB = {b}\n -----\n Solute only:  Etot = {b}\n\n"
NAMED = (
    " nstlim = 400, dt = 0.002, t = 0.0\n"
    + rows(RECORD)
    + "  F L U C T U A T I O N S\n"
    + RECORD.format(t=STEPS[-1], a=0.5, b=0.5)
)
RESULTS = (
    "run,type,module,name,attrname,attrvalue,value,vectime,vecvalue\n"
    "r,runattr,,,network,Net,,,\nr,runattr,,,repetition,0,,,\nr,scalar,q,drops,,,3,,\n"
    f"r,vector,q,a,,,,{joined(STEPS)},{joined(A)}\nr,vector,q,b,,,,{joined(STEPS)},{joined(B)}\n"
)
POINTS = records(
    {"type": "Metric", "data": {"name": "a"}, "metric": "a"},
    *(
        {"type": "Point", "metric": name, "data": {"value": value, "tags": {"status": "200"}}}
        for pair in zip(A, B, strict=True)
        for name, value in zip("ab", pair, strict=True)
    ),
)
METRICS = {
    "long form": ("time,metric,value\n" + rows("{t},a,{a}\n{t},b,{b}"), named("a", "b")),
    "long form, sorted": ("variable,value\n" + rows("a,{a}") + rows("b,{b}"), named("a", "b")),
    "long form, any label": (
        "time,Gr\xf6\xdfe,Wert\n" + rows("{t},a,{a}\n{t},b,{b}"),
        named("a", "b"),
    ),
    "long form, any value": (
        "time,sensor,x\n" + rows("{t},a,{a}\n{t},b,{b}"),
        named("x[a]", "x[b]"),
    ),
    "long form, more numbers": (
        "metric_name,timestamp,metric_value,status\n" + rows("a,{t},{a},200\nb,{t},{b},"),
        named("a", "b"),
    ),
    "long form, no header": (rows("{t} a {a}\n{t} b {b}"), named("a", "b")),
    "long form, any names": ("time,was,x\n" + rows("{t},a,{a}\n{t},b,{b}"), named("x[a]", "x[b]")),
    "long form, time last": (rows("a {a} 1700000{t:03}\nb {b} 1700000{t:03}"), named("a", "b")),
    "long form, with units": (
        "name,value,unit\n" + rows("x,{a},ms\nx,{b},s"),
        named("x ms", "x s"),
    ),
    "a column of units": ("wait,unit\n" + rows("{a},ms\n{b},s"), named("wait[ms]", "wait[s]")),
    "records of two kinds": (POINTS, named("a", "b")),
    "blocks": (BLOCKS, named("c[1]", "c[2]")),
    "blocks under wider headings": (
        "# Step Rows Total\n# Row c\n" + rows("{t} 2 9\n  1 {a}\n  2 {b}"),
        named("c[1]", "c[2]"),
    ),
    "blocks under a time": (rows("{t}\n0.5 {a}\n1.5 {b}"), named("3[0.5]", "3[1.5]")),
    "blocks under comments": (
        "# bin c\n" + rows("# t = {t}\n1 {a}\n2 {b}\n3 0\n"),
        named("c[1]", "c[2]") | {"c[3]": [0] * 40},
    ),
    "blocks under a repeated header": (
        rows("# Time = {t}\n# cell T\n0 {a}\n1 {b}\n2 0"),
        named("T[0]", "T[1]") | {"T[2]": [0] * 40},
    ),
    "one block": (
        "# Step Rows\n# Row x c\n9 3\n1 0.5 7\n2 1.5 8\n3 2.5 9\n",
        {"x[1]": [0.5], "c[1]": [7], "x[2]": [1.5], "c[2]": [8], "x[3]": [2.5], "c[3]": [9]},
    ),
    "records over several lines": (NAMED, named("NSTEP", "Etot", "1-4 NB") | {"Etot (2)": B}),
    "records with dots or gaps": (
        rows(" time.......  {t}\n kinetic energy.. {a}\n Pressure     {b} atm\n"),
        named("time", "kinetic energy", "Pressure"),
    ),
    "series in cells": (RESULTS, named("q a", "q b")),
    "series along rows": (f"a,{joined(A, ',')}\nb,{joined(B, ',')}\n", named("a", "b")),
    "series in brackets": (f'name,samples\na,"{A}"\nb,"{B}"\n', named("samples[a]", "samples[b]")),
    "series with semicolons": (
        f"name,values\na,{joined(A, ';')}\nb,{joined(B, ';')}\n",
        named("a", "b"),
    ),
    "series in records": (
        records({"name": "a", "values": A}, {"name": "b", "values": B}),
        named("a", "b"),
    ),
    "one series over many records": (
        records(*({"step": at, "b": B[at:end]} for at, end in [(0, 1), (1, 9), (9, 40)])),
        named("b"),
    ),
}
LAYOUTS = HEADERS | CELLS | METRICS


@pytest.mark.parametrize(("content", "columns"), LAYOUTS.values(), ids=LAYOUTS)
def test_every_number_lands_under_its_name(tmp_path, content, columns):
    assert read(tmp_path, content).columns == columns


@pytest.mark.parametrize(
    ("layout", "warning"),
    [
        ("a lesser table above", "left out 3 lines of numbers above the header, from line 2"),
        ("numbers in the preamble", "left out 1 line of numbers above the header"),
        ("a log without its banner", "passed over 4 lines of text"),
        ("a last column that rows leave out", "has 4 names, and most rows only the first 3"),
        ("and that one row has", "left out cells of 1 line that most rows lack"),
        ("long form", "split by 'metric', into 2 metrics"),
        ("long form, more numbers", "left out 'status': the values are in 'metric_value'"),
        ("records of two kinds", "passed over 1 line without the values being read"),
        ("blocks", "left out 'Rows'"),
        ("records over several lines", "left out 4 numbers that most records lack"),
        ("series in cells", "left out 'attrvalue', 'value'"),
        ("series in cells", "add --time vectime"),
    ],
)
def test_what_is_set_aside_is_mentioned(tmp_path, layout, warning):
    assert warning in read(tmp_path, LAYOUTS[layout][0]).warnings


@pytest.mark.parametrize(
    ("layout", "wanted", "columns"),
    [
        ("probes", "1", {"Probe 1": B}),
        ("probes", "probe 0", {"Probe 0": A}),
        ("a row of units", "a", {"a [ms]": A}),
        ("a vector", "U", {"U[1]": A, "U[2]": B}),
        ("a vector", "u[2]", {"U[2]": B}),
        ("long form", "b", {"b": B}),
        ("long form", "value", {"a": A, "b": B}),
        ("blocks", "c[2]", {"c[2]": B}),
        ("series in cells", "b", {"q b": B}),
    ],
)
def test_a_probe_a_component_or_a_metric_is_chosen_by_name(tmp_path, layout, wanted, columns):
    assert read(tmp_path, LAYOUTS[layout][0], columns=(wanted,)).columns == columns


def test_a_metric_that_never_comes_is_refused(tmp_path):
    message = refusal(tmp_path, POINTS, columns=("a", "c"))
    assert message.startswith("there is no column 'c'; there are 'a', 'b'")


def test_metrics_can_be_had_as_groups_or_joined(tmp_path):
    assert read(tmp_path, POINTS, by="metric", columns=("data.value",)).runs("data.value") == [A, B]
    assert len(read(tmp_path, LAYOUTS["long form"][0], join=True).columns["value"]) == 80


@pytest.mark.parametrize(("content", "time"), [(RESULTS, "vectime"), (BLOCKS, "Step")], ids="ab")
def test_series_and_blocks_have_their_times(tmp_path, content, time):
    assert read(tmp_path, content, time=time).times == STEPS


def test_series_below_many_other_records_are_read_when_chosen(tmp_path):
    header, _, rest = RESULTS.partition("\n")
    content = f"{header}\n" + "r,scalar,q,drops,,,3,,\n" * 1100 + rest
    assert read(tmp_path, content, columns=("vecvalue",), time="vectime").runs("q a") == [A]


def test_series_beside_measurements_are_left_for_the_asking(tmp_path):
    content = 'x,waits\n1.5,"[1, 2]"\n0.5,"[3]"\n2.5,"[4, 5, 6]"\n'
    table = read(tmp_path, content)
    assert table.columns == {"x": [1.5, 0.5, 2.5]} and "left out 'waits'" in table.warnings
    assert read(tmp_path, content, columns=("waits",)).columns == {"waits": [1, 2, 3, 4, 5, 6]}
    assert "choose it on its own" in refusal(tmp_path, content, columns=("x", "waits"))


def test_labels_that_matter_are_pointed_out_and_others_are_not(tmp_path):
    unlike = read(tmp_path, "server,wait,cost\n" + rows("p,{a} ms,1\nq,{b} ms,1"))
    assert "not told apart by 'server', as in 'p', 'q'; if those" in unlike.warnings
    assert not read(tmp_path, "server,wait\n" + rows("p,{a}\nq,{a}")).warnings
    assert "--by chain" in read(tmp_path, "step,chain,x\n" + rows("{t},1,{a}\n{t},2,{a}")).warnings
    assert "--by atom" in read(tmp_path, "step,atom,x\n" + rows("{t},1,{a}\n{t},2,{b}")).warnings


@pytest.mark.parametrize(
    ("content", "label"),
    [
        ("step,agent,x\n" + rows("{t},0,{a}\n{t},1,{a}"), "agent"),
        ("time,car,x\n" + rows("{t},p,{a}\n{t},q,{a}"), "car"),
        ("x,index\n" + rows("{a},0\n{a},1"), "index"),
        ("gpu,x\n" + rows("0,{a}\n1,{b}"), "gpu"),
        ("run,x\n" + rows("1,{a}") * 30 + rows("2,{a}"), "run"),
        ("what,value\n" + rows("p,{a}") * 30 + rows("q,{a}"), "what"),
    ],
    ids=["one step", "one time", "an index", "in front", "a late run", "a late metric"],
)
def test_things_that_take_turns_or_come_late_are_not_merged_in_silence(tmp_path, content, label):
    assert f"--by {label} splits" in read(tmp_path, content).warnings
    split = read(tmp_path, content, by=label)
    assert len({group for _, group, _ in split.series}) == 2 and not split.warnings


def test_a_record_that_lacks_a_name_is_not_filled_from_the_next(tmp_path):
    content = rows(RECORD) * 10 + " NSTEP = 400  Etot = 1\n" + RECORD.format(t=410, a=2, b=3)
    assert "column 3 ('1-4 NB'): the cell is empty" in refusal(tmp_path, content)
    assert "last record, which is not whole" in read(tmp_path, NAMED + " NSTEP = 400\n").warnings


def test_a_series_in_a_cell_may_outnumber_the_limit_of_columns(tmp_path):
    assert len(read(tmp_path, f"name,values\na,{'1 2 ' * 60_000}\n").columns["a"]) == 120_000


def test_mixed_units_are_converted(tmp_path):
    table = read(tmp_path, "wait,size\n250 ms,1 GiB\n1.5 s,512 MiB\n500\xb5s,0\n")
    assert table.columns == {"wait [ms]": [250, 1500, 0.5], "size [GiB]": [1, 0.5, 0]}
    assert read(tmp_path, "t wait\n1 2 s\n2 500 ms\n").columns["wait [s]"] == [2, 0.5]
    rates = read(tmp_path, "x,y\n2 Gbits/sec,1 m/s\n500 Mbits/s,36 km/h\n").columns
    assert rates == {"x [Gbits/sec]": [2, 0.5], "y [m/s]": [1, 10]}
    assert "cannot be put in MBytes" in refusal(tmp_path, "t x\n1 19 MBytes\n2 912 KBytes\n")


@pytest.mark.parametrize("skip", [False, True])
@pytest.mark.parametrize("cell", ["3 W", "3", "3 \xb0C"])
def test_a_unit_that_cannot_be_converted_is_refused(tmp_path, cell, skip):
    message = refusal(tmp_path, f"i,x\n1,1 K\n2,2 K\n3,{cell}\n", skip_missing=skip)
    assert message.startswith("line 4, column 2 ('x [K]')") and "cannot be put in K" in message


def test_a_vector_of_another_length_is_refused(tmp_path):
    content = CELLS["a vector"][0] + "400 (1 2 3)\n"
    assert "line 42, column 2 ('U'): '(1 2 3)' is not a vector of 2" in refusal(tmp_path, content)


def test_a_vector_is_no_time(tmp_path):
    assert "holds vectors" in refusal(tmp_path, CELLS["a vector"][0], time="U")


def test_a_longer_table_below_is_not_passed_over(tmp_path):
    content = "a b\n" + "1.5 2.5\n" * 1000 + "And now the results\n" + "1 2 3\n" * 1100
    assert "more lines of numbers stand outside the table" in refusal(tmp_path, content)


@pytest.mark.parametrize("block_bytes", [64, 1 << 20])
def test_a_column_that_turns_to_words_is_left_out_unless_chosen(tmp_path, monkeypatch, block_bytes):
    monkeypatch.setattr("streamuq._reading.source.BLOCK_BYTES", block_bytes)
    content = "ms,code\n" + "7.5,200\n" * 1100 + "9,Timed out\n8,200\n"
    table = read(tmp_path, content)
    assert table.columns == {"ms": [7.5] * 1100 + [9, 8]}
    assert "left out 'code'" in table.warnings and "'Timed out' in line 1102" in table.warnings
    assert "line 1102, column 2" in refusal(tmp_path, content, columns=("code",))


def test_the_only_measurement_is_never_left_out(tmp_path):
    assert "line 42, column 2" in refusal(tmp_path, "step,x\n" + rows("{t},{a}") + "400,oops\n")


@pytest.mark.parametrize("plain_lines", [0, 5])
def test_records_in_a_code_page_ask_for_it(tmp_path, plain_lines):
    content = ('{"x": 1}\n' * plain_lines + '{"who": "\u8868", "x": 2}\n').encode("cp932")
    assert "--encoding" in refusal(tmp_path, content, skip_missing=True)
    assert read(tmp_path, content, encoding="cp932").columns["x"][-1] == 2


def test_a_message_as_wide_as_a_heading_is_none(tmp_path):
    content = LAYOUTS["blocks under wider headings"][0] + "4000 atoms moved\n"
    assert "'4000 atoms moved' has 1 cell" in refusal(tmp_path, content)


def test_a_block_longer_than_the_first_rows(tmp_path):
    block = "{} 1200 9\n" + "".join(f"{at} 1.5\n" for at in range(1, 1201))
    table = read(tmp_path, "# Step Rows Total\n# Row c\n" + block.format(0) + block.format(10))
    assert len(table.columns) == 1200 and table.columns["c[1200]"] == [1.5, 1.5]


def test_another_table_is_not_called_a_bad_cell(tmp_path):
    """Skipping its header, as is advised for bad cells, would join the two."""
    message = refusal(tmp_path, "a,b\n1.5,2.5\nc,d\n3.5,4.5\n")
    assert "another table" in message and "--skip-missing" not in message


def test_labels_that_are_spelt_almost_alike_are_pointed_out(tmp_path):
    table = read(tmp_path, "metric,value\n" + rows("wait,{a}") + "WAIT,7\n")
    assert table.columns["WAIT"] == [7] and "'wait', 'WAIT' are spelt almost" in table.warnings


def test_a_label_beside_several_measurements_names_no_metric(tmp_path):
    table = read(tmp_path, "who,value,cost\n" + rows("p,{a},{b}\nq,{a},{b}"))
    assert [*table.columns] == ["value", "cost"]


def test_a_wrapped_row_that_lacks_a_line_is_not_filled_from_the_next(tmp_path):
    content = LAYOUTS["wrapped in equal halves"][0] + "400 1\n"
    assert "last row that is half written" in read(tmp_path, content).warnings
    assert "has 2 cells where" in refusal(tmp_path, content + "Restarted\n410 1\n2 3\n")


def test_a_wrapped_row_that_loses_a_line_shifts_no_other(tmp_path):
    content = "step a\nb\n" + rows("{t} {a}\n{b}").replace(f"\n{B[20]}\n", "\n")
    kept = read(tmp_path, content, skip_missing=True).columns["b"]
    assert kept[:20] + kept[21:] == B[:20] + B[21:]
