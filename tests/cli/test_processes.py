"""End to end: real pipes, growing files, signals and a terminal."""

import contextlib
import json
import os
import re
import select
import signal
import subprocess
import sys

import pytest

import streamuq as uq
from streamuq import _checkpoint
from tests.cli.logs import PATIENCE, agrees, fed, text, wait_until, waits, write

pytestmark = pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals and terminals")

X = waits(3000)
ENDLESS = """
import random, sys
random.seed(1)
out = open(sys.argv[1], "w") if sys.argv[1:] else sys.stdout
out.write("starting up\\n\\nstep wait\\n")
for step in range(10**9 if out is sys.stdout else 50_000):
    line = f"{step} {random.expovariate(1):.6e}\\n"
    for half in line[:-3], line[-3:]:
        out.write(half)
        out.flush()
"""


def ended(process):
    out, err = process.communicate(timeout=PATIENCE)
    assert b"Traceback" not in err
    return process.returncode, json.loads(out or "null"), err.decode()


def append(path, content):
    with path.open("a") as file:
        file.write(content)


def saved_rows(path):
    return _checkpoint.read(path)["series"][0]["count"] if path.exists() else 0


class Terminal:
    """The command with a terminal for both its outputs."""

    def __init__(self, spawn, line, width=120):
        self._master, slave = os.openpty()
        environment = os.environ | {"TERM": "xterm", "COLUMNS": str(width), "LINES": "40"}
        self.process = spawn(line, stdout=slave, stderr=slave, env=environment)
        os.close(slave)
        self.shown = b""

    def shows(self, expected):
        if select.select([self._master], [], [], 0)[0]:
            with contextlib.suppress(OSError):
                self.shown += os.read(self._master, 1 << 16)
        return expected.encode() in self.shown

    def close(self):
        os.close(self._master)


def test_a_pipe_with_a_half_written_last_line(spawn):
    process = spawn("- --json", stdin=subprocess.PIPE)
    process.stdin.write((text(x=X) + "4.5e-").encode())
    code, (answer,), err = ended(process)
    assert code == 0 and agrees(answer, fed(uq.Mean(warmup="auto"), X))
    assert "standard input: left out line 3002, which is half written" in err


def test_an_endless_writer_is_left_once_the_precision_is_reached(spawn):
    writer = spawn("", [sys.executable, "-c", ENDLESS])
    process = spawn("- --column wait --until-relative 0.05 --json", stdin=writer.stdout)
    writer.stdout.close()
    code, (answer,), _ = ended(process)
    assert code == 0 and answer["reached"] and answer["low"] < 1 < answer["high"]
    assert writer.wait(PATIENCE) != 0


def test_following_a_writer_stops_where_reading_its_whole_file_does(spawn, tmp_path):
    line = "a.log --column wait --until-relative 0.02 --json"
    (tmp_path / "a.log").touch()
    follower = spawn(f"{line} --follow")
    assert spawn("a.log", [sys.executable, "-c", ENDLESS]).wait(PATIENCE) == 0
    followed = ended(follower)
    assert followed[0] == 0 and followed == ended(spawn(line))


@pytest.mark.parametrize(("number", "exit_code"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_a_signal_prints_the_rows_that_are_whole(spawn, tmp_path, number, exit_code):
    log, checkpoint = tmp_path / "a.csv", tmp_path / "c.uq"
    log.write_text(text(x=X) + "4.5e-")
    process = spawn("a.csv --follow --json --checkpoint c.uq")
    wait_until(lambda: saved_rows(checkpoint) == len(X))
    append(log, "1\n7.2")
    process.send_signal(number)
    code, (answer,), err = ended(process)
    assert code == exit_code and "left out line 3003" in err
    assert agrees(answer, fed(uq.Mean(warmup="auto"), [*X, 0.45]))
    assert saved_rows(checkpoint) == len(X) + 1


def test_a_killed_follower_resumes_without_counting_twice(spawn, tmp_path):
    log = tmp_path / "a.csv"
    whole = text(x=X)
    log.write_text(whole[:20_000])
    process = spawn("a.csv --follow --checkpoint c.uq")
    wait_until(lambda: saved_rows(tmp_path / "c.uq"))
    append(log, whole[20_000:])
    process.kill()
    process.wait()
    code, (answer,), _ = ended(spawn("a.csv --checkpoint c.uq --json"))
    assert code == 0 and agrees(answer, fed(uq.Mean(warmup="auto"), X))


def test_a_silent_pipe_does_not_hold_up_the_time_limit(spawn):
    reading, writing = os.pipe()
    os.write(writing, text(x=X[:50]).encode())
    process = spawn("- --until-absolute 1e-9 --max-seconds 1 --json", stdin=reading)
    code, (answer,), err = ended(process)
    os.close(reading)
    os.close(writing)
    assert (code, answer["n"] + answer["discarded"]) == (3, 50)
    assert "--max-seconds has passed" in err


def test_a_bad_row_in_a_pipe_does_not_lose_the_result_so_far(spawn):
    process = spawn("- --json", stdin=subprocess.PIPE)
    process.stdin.write(b"x\n" + b"1.5\n2.5\n" * 700_000 + b"oops\n")
    code, answers, err = ended(process)
    assert (code, answers) == (2, None)
    assert "the result so far" in err and "mean" in err and "line 1400002, column 1" in err


def test_the_live_table_grows_and_keeps_names_as_text(spawn, tmp_path):
    log = tmp_path / "a.csv"
    log.touch()
    with contextlib.closing(Terminal(spawn, "a.csv --follow --warmup 0")) as terminal:
        wait_until(lambda: terminal.shows("Waiting for the first rows"))
        append(log, text(**{"[red]x[/]": X[:7]}))
        wait_until(lambda: terminal.shows("[red]x[/]"))
        append(log, "1.5\n" * 1227)
        wait_until(lambda: terminal.shows("1,234"))
        log.write_text("y\n" + "2.5\n" * 5000)
        wait_until(lambda: terminal.shows("truncated, replaced or removed"))
        assert terminal.process.wait(PATIENCE) == 2
    assert b"\x1b[?25h" in terminal.shown, "the cursor is shown again"


def test_a_big_file_has_a_progress_bar_only_on_a_terminal(spawn, tmp_path):
    (tmp_path / "a.csv").write_bytes(b"1.2345678901234567\n" * 1_000_000)
    with contextlib.closing(Terminal(spawn, "a.csv")) as terminal:
        wait_until(lambda: terminal.shows("1,000,000"))
    assert b"19.0 MB" in terminal.shown
    assert ended(spawn("a.csv --json"))[2] == ""


def test_a_narrow_terminal_gets_the_counts_in_a_second_table(spawn, tmp_path):
    write(tmp_path / "a.csv", wait=X)
    with contextlib.closing(Terminal(spawn, "a.csv", width=64)) as terminal:
        wait_until(lambda: terminal.shows("No sign of trouble"))
    lines = re.sub(r"\x1b\[\d*m", "", terminal.shown.decode()).splitlines()
    assert lines[0].endswith("status") and lines[3].endswith("ESS")
    assert max(map(len, lines)) <= 64


def test_a_closed_output_is_quiet_and_the_report_is_still_written(spawn, tmp_path):
    write(tmp_path / "a.csv", x=X)
    process = spawn("a.csv --report r.html")
    process.stdout.close()
    assert (process.wait(PATIENCE), process.stderr.read()) == (141, b"")
    assert (tmp_path / "r.html").exists()


def test_an_ascii_locale_still_finds_and_prints_names(spawn, tmp_path):
    write(tmp_path / "a.csv", durée=X)
    ascii_only = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    out, _ = spawn("a.csv --column DURÉE", env=ascii_only).communicate(timeout=PATIENCE)
    assert b"dur\\xe9e" in out


def test_help_loads_nothing_heavy(spawn):
    process = spawn("--help", [sys.executable, "-X", "importtime", "-m", "streamuq"])
    out, err = process.communicate(timeout=PATIENCE)
    loaded = {line.split()[-1] for line in err.decode().splitlines()}
    assert b"--until-relative" in out and "streamuq._cli.arguments" in loaded
    assert not loaded & {"scipy", "rich", "pyarrow", "simpy", "river", "streamuq._reading.reader"}
