"""Logs laid out as other simulators write them, time columns, and arrays."""

import gzip
import io

import numpy as np
import pytest

from tests.reading.helpers import read, refusal

LAMMPS = """\
LAMMPS (2 Aug 2023)
units lj
pair_coeff 1 1 1.0
pair_coeff 1 2 0.5
  1 by 2 by 1 MPI processor grid
Per MPI rank memory allocation (min/avg/max) = 3.2 | 3.2 | 3.2 Mbytes
   Step          Temp          E_pair
         0   3             -6.5
WARNING: Bond/angle/dihedral extent > half of periodic box length (src/domain.cpp:936)
SHAKE stats (type/ave/delta/count) on step 50
  1 0.97 1e-06 200
        50   1.5           -4.5
Loop time of 0.2 on 2 procs for 50 steps with 4000 atoms

Pair    | 0.1    | 0.1    | 0.1    |   0.1 | 80.1
Histogram: 1 0 0 0 0 0 0 0 0 1
4000 atoms moved
run 50
Per MPI rank memory allocation (min/avg/max) = 3.2 | 3.2 | 3.2 Mbytes
   Step          Temp          E_pair
       100   1.25          -4.75
Loop time of 0.2 on 2 procs for 50 steps with 4000 atoms
Total wall time: 0:00:01
"""
OMNET = """\
version 3
run General-0-20240101-10:00:00-1
attr configname General
config sim-time-limit 100s

vector 0 Net.sink delay:vector ETV
attr unit s
vector 1 Net.queue "queue length" TV
0\t4\t0.5\t0.25
0\t9\t1.5\t0.75
1\t0.5\t3
"""
JMETER = """\
timeStamp,elapsed,label,responseCode,success,failureMessage,URL
1700000000000,104,GET /a b,200,true,,http://localhost/a#top
1700000000100,96,"POST /b, c",500,false,"Test failed:

expected 200,
got 500",null
1700000000200,100,GET /a b,200,true,,http://localhost/a
"""
LOGS = {
    "Stan": (
        "# model = m\n#   thin = 1\nlp__,theta\n# Adaptation terminated\n# 0.5, 0.25\n"
        "-7,0.25\n-6.5,0.5\n# \n#  Elapsed Time: 0.01 seconds (Warm-up)\n",
        {"lp__": [-7, -6.5], "theta": [0.25, 0.5]},
    ),
    "GROMACS": (
        '# gmx energy\n@    xaxis  label "Time (ps)"\n@    yaxis  label "(kJ/mol)"\n@TYPE xy\n'
        '@ s0 legend "Potential"\n@ s1 legend "Pres. DC (bar)"\n  0.0  -5.5  1\n  2.0  -6.5  2\n',
        {"Time (ps)": [0, 2], "Potential": [-5.5, -6.5], "Pres. DC (bar)": [1, 2]},
    ),
    "GROMACS, one series": (
        '@ xaxis label "Time (ns)"\n@ yaxis label "RMSD (nm)"\n0 0.5\n1 0.25\n&\n',
        {"Time (ns)": [0, 1], "RMSD (nm)": [0.5, 0.25]},
    ),
    "OpenMM": (
        '#"Progress (%)","Step","Density (g/mL)","Time Remaining"\n'
        "50.0%,10,0.99,--\n100.0%,20,1.01,0:00\n",
        {"Progress (%)": [50, 100], "Step": [10, 20], "Density (g/mL)": [0.99, 1.01]},
    ),
    "PLUMED": (
        "#! FIELDS time phi bias\n#! SET min_phi -pi\n#! SET max_phi pi\n 0.0 -1.5 0\n"
        "#! FIELDS time phi bias\n 1.0 -1.25 2\n",
        {"time": [0, 1], "phi": [-1.5, -1.25], "bias": [0, 2]},
    ),
    "LAMMPS fix ave/time": (
        "# Time-averaged data for fix 2\n# TimeStep c_t[1]\n100 1.5\n200 2.5\n",
        {"TimeStep": [100, 200], "c_t[1]": [1.5, 2.5]},
    ),
    "LAMMPS": (
        LAMMPS,
        {"Step": [0, 50, 100], "Temp": [3, 1.5, 1.25], "E_pair": [-6.5, -4.5, -4.75]},
    ),
    "OpenFOAM": (
        "# Force coefficients\n# magUInf : 2e+01\n#\n# Time    \tCd    \tCl\n1    \t0.5\t0.25\n",
        {"Time": [1], "Cd": [0.5], "Cl": [0.25]},
    ),
    "JMeter": (
        JMETER,
        {
            "timeStamp": [1.7e12, 1.7e12 + 100, 1.7e12 + 200],
            "elapsed": [104, 96, 100],
            "responseCode": [200, 500, 200],
        },
    ),
    "NetLogo": (
        '"BehaviorSpace results (NetLogo 6.4.0)"\n"a.nlogo"\n"min-pxcor","max-pxcor","min-pycor"\n'
        '"-16","16","-16"\n"[run number]","[step]","count"\n"1","0","10"\n"1","1","12"\n',
        {"[run number]": [1, 1], "[step]": [0, 1], "count": [10, 12]},
    ),
    "ns-3": ("+1s\t536\n+1.5s\t1072\n", {"1 [s]": [1, 1.5], "2": [536, 1072]}),
}


@pytest.mark.parametrize(("content", "columns"), LOGS.values(), ids=LOGS)
def test_a_simulators_log_is_read_with_its_own_names(tmp_path, content, columns):
    assert read(tmp_path, content).columns == columns


def test_lammps_runs_are_joined_with_a_way_to_part_them(tmp_path):
    assert "steps go on were joined; --lines 20:" in read(tmp_path, LAMMPS).warnings
    assert read(tmp_path, LAMMPS, first_line=20).columns["Temp"] == [1.25]
    changed = "Press".join(LAMMPS.rsplit("Temp", 1))
    assert "line 20: 'Step" in refusal(tmp_path, changed)
    assert "line 20: 'Step" in refusal(tmp_path, changed, skip_missing=True)


def test_omnet_vectors_are_never_mixed(tmp_path):
    table = read(tmp_path, OMNET, time="time")
    assert table.series == {
        ("value", "Net.sink delay:vector", 1): [0.25, 0.75],
        ("value", "Net.queue queue length", 1): [3],
    }
    assert table.times == [0.5, 1.5, 0.5]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("ITEM: TIMESTEP\n0\nITEM: NUMBER OF ATOMS\n2\n", "LAMMPS dump"),
        ("LAMMPS (2 Aug 2023)\nunits lj\n", "thermo_style"),
        ("version 3\nrun a\nscalar Net.sink mean 2.5\n", "no vector data"),
        ("      :-) GROMACS - gmx mdrun, 2023 (-:\n", "gmx energy"),
        ("+ 1.5 /NodeList/0/DeviceList/0/TxQueue/Enqueue ns3::PppHeader\n", "ns-3 ASCII trace"),
        ("0 1.5\n1 2.5\n&\n0 7.5\n", "line 3: '&' seems to start another table"),
        ("#! FIELDS t a\n0 1\n#! FIELDS t b\n1 2\n", "another table"),
    ],
)
def test_a_log_that_is_not_one_series_is_refused(tmp_path, content, message):
    assert message in refusal(tmp_path, content)


@pytest.mark.parametrize(
    ("first", "second", "time_format"),
    [
        ("10", "100.0", None),
        ("+1s", "+91000ms", None),
        ("1700000000000", "1700000090000", "ms"),
        ("45352.25", "45352.2510416667", "excel"),
        ("23:59:00", "24:00:30", None),
        ("2024-03-10 01:59:00", "2024-03-10T02:00:30", None),
        ("2024-03-10T01:59:00-05:00", "2024-03-10T03:00:30-04:00", None),
        ("2024/3/9 23:59:00", "2024/3/10 0:00:30", None),
        ("29.02.2024 23:59", "01.03.2024 00:00:30", None),
        ("01/02/2024 23:59:00", "02/02/2024 00:00:30", "%d/%m/%Y %H:%M:%S"),
    ],
)
def test_times_of_each_style(tmp_path, first, second, time_format):
    table = read(tmp_path, f"t,x\n{first},1\n{second},2\n", time="t", time_format=time_format)
    assert table.columns == {"x": [1, 2]}
    assert table.times[1] - table.times[0] == 90


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (["1", "3", "3", "2"], "line 5: time steps back by 1"),
        (["01/02/2024", "02/02/2024"], "may have the day or the month first"),
        (["2024-01-01T00:00", "2024-01-02T00:00Z"], "line 3: the time"),
        (["soon", "later"], "describe it with --time-format"),
    ],
)
@pytest.mark.parametrize("skip", [False, True])
def test_doubtful_times_are_refused(tmp_path, times, message, skip):
    content = "t,x\n" + "".join(f"{time},1\n" for time in times)
    assert message in refusal(tmp_path, content, time="t", skip_missing=skip)


def test_each_group_has_its_own_clock(tmp_path):
    table = read(tmp_path, "run,t,x\na,5,1\nb,1,2\n a ,6,3\n", time="t", by="run")
    assert (table.series, table.times) == ({("x", "a", 1): [1, 3], ("x", "b", 1): [2]}, [5, 6, 1])


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


MATRIX = np.array([[1, 2], [3, 4], [5, 6]])


@pytest.mark.parametrize(
    "content",
    [npy(MATRIX), npy(np.asfortranarray(MATRIX, ">f4")), gzip.compress(npy(MATRIX.T.copy().T))],
    ids=["by rows", "by columns", "compressed"],
)
def test_a_matrix_is_rows_by_columns(tmp_path, content, monkeypatch):
    monkeypatch.setattr("streamuq._reading.typed.npy.BLOCK_BYTES", 16)
    assert read(tmp_path, content).columns == {"1": [1, 3, 5], "2": [2, 4, 6]}


def test_a_structured_array_has_names_times_and_groups(tmp_path):
    rows = [("1970-01-01T00:01", "a", 1.5), ("1970-01-01T00:03", "b", 2.5)]
    content = npy(np.array(rows, [("t", "M8[m]"), ("run", "S1"), ("x", "f8")]))
    table = read(tmp_path, content, time="t", by="run")
    assert (table.series, table.times) == ({("x", "a", 1): [1.5], ("x", "b", 1): [2.5]}, [60, 180])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (npy([1, np.inf, 3]), "row 2, column 1: 'inf' is not a finite number"),
        (npy(np.array([None])), "holds object"),
        (npy([1j]), "holds complex128"),
        (npy(np.zeros((2, 2, 2))), "shape (2, 2, 2)"),
        (npy([]), "shape (0,)"),
        (npy(MATRIX)[:-1], "cut short"),
        (npy(MATRIX) * 2, "more than one array"),
        (npy(MATRIX)[:30], "header is damaged"),
    ],
    ids=range(8),
)
def test_an_unusable_array_is_refused(tmp_path, content, message):
    assert message in refusal(tmp_path, content)
