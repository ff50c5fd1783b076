"""The command's speed beside pandas' readers, and its memory: python -m benchmarks.cli

Every figure is of a whole process, start-up included, except "the call alone". Each is the best of
several interleaved runs. `--against FOLDER` adds another checkout as a peer, and `--cpu`
counts processor time, which is steadier on a busy machine. It needs a POSIX system.
"""

from __future__ import annotations

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

_BLOCK_ROWS = 100_000
_COMMAND = [sys.executable, "-m", "streamuq"]
_WITHOUT_ARROW = [
    sys.executable,
    "-c",
    "import sys; sys.modules['pyarrow'] = None; from streamuq._cli import main; sys.exit(main())",
]
_PANDAS = "import sys, time, pandas; began = time.{0}(); pandas.{1}; print(time.{0}() - began)"
_STYLES: dict[str, Callable[[float], str]] = {"17 digits": repr, "6 decimals": "{:.6f}".format}


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float
    output: str


def measure(
    command: list[str], piped: Iterator[bytes] | None = None, folder: str | None = None
) -> Cost:
    began = time.perf_counter()
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, cwd=folder
    ) as process:
        assert process.stdin and process.stdout
        process.stdin.writelines(piped or ())
        process.stdin.close()
        output = process.stdout.read().decode()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{command} failed")
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Cost(time.perf_counter() - began, usage.ru_utime + usage.ru_stime, peak / 1e6, output)


def table(rows: int, style: Callable[[float], str]) -> Iterator[bytes]:
    """One column of noise. A few blocks are reused in random order, as formatting is slow."""
    rng = np.random.default_rng(0)
    noise = rng.normal(10, 1, (8, _BLOCK_ROWS))
    blocks = [("\n".join(map(style, values.tolist())) + "\n").encode() for values in noise]
    yield b"x\n"
    for index in rng.integers(len(blocks), size=max(rows // _BLOCK_ROWS, 1)):
        yield blocks[index]


def log(rows: int, row: str, header: str = "") -> Iterator[bytes]:
    """A clock, a measurement and a label, in the shape of `row`."""
    waits = np.random.default_rng(0).exponential(1, _BLOCK_ROWS).round(6).tolist()
    yield header.encode()
    for start in range(0, rows, _BLOCK_ROWS):
        yield "".join(row % pair for pair in enumerate(waits, start)).encode()


def speed(path: Path, call: str, given: argparse.Namespace, flags: Sequence[str] = ()) -> None:
    clock = "process_time" if given.cpu else "perf_counter"
    commands = {
        "pandas process": ([sys.executable, "-c", _PANDAS.format(clock, call)], None),
        "streamuq": ([*_COMMAND, *flags], None),
    }
    if path.suffix == ".csv":
        commands["streamuq without pyarrow"] = [*_WITHOUT_ARROW, *flags], None
    if given.against and path.suffix == ".csv":
        commands["the other checkout"] = [*_COMMAND, *flags], given.against
    costs: dict[str, list[Cost]] = {name: [] for name in commands}
    for _ in range(given.repeats):
        for name, (command, folder) in commands.items():
            costs[name].append(measure([*command, str(path)], folder=folder))
    best = {
        name: min(run.cpu_seconds if given.cpu else run.seconds for run in runs)
        for name, runs in costs.items()
    }
    alone = min(float(cost.output) for cost in costs["pandas process"])
    print(f"  {'the call alone':26}{alone:6.2f} s")
    for name, seconds in best.items():
        peak, process = max(cost.megabytes for cost in costs[name]), best["pandas process"]
        ratios = f"{seconds / process:5.2f} x the process {seconds / alone:5.2f} x the call alone"
        print(f"  {name:26}{seconds:6.2f} s {peak:5.0f} MB {ratios}", flush=True)


def formats(folder: str, given: argparse.Namespace) -> None:
    """Logs of three columns have a fifth as many rows."""
    rows, csv = given.rows, "read_csv(sys.argv[1])"
    cases = [
        *(
            (f"{rows:,} rows of {name}", "csv", table(rows, style), csv, ())
            for name, style in _STYLES.items()
        ),
        (
            f"{rows // 5:,} rows of a log, one column chosen",
            "csv",
            log(rows // 5, "%d,%r,A\n", "step,wait,desk\n"),
            csv,
            ("--column", "wait"),
        ),
        (
            f"{rows // 5:,} records of JSON Lines",
            "jsonl",
            log(rows // 5, '{"step":%d,"wait":%r,"desk":"A"}\n'),
            "read_json(sys.argv[1], lines=True)",
            (),
        ),
    ]
    for title, suffix, content, call, flags in cases:
        with (path := Path(folder, f"table.{suffix}")).open("wb") as file:
            file.writelines(content)
        print(f"{title}, {path.stat().st_size / 1e6:.0f} MB")
        speed(path, call, given, flags)
    parquet = Path(folder, "table.parquet")
    convert = "import sys, pandas; pandas.read_csv(sys.argv[1]).to_parquet(sys.argv[2])"
    measure([sys.executable, "-c", convert, str(Path(folder, "table.csv")), str(parquet)])
    print(f"the log as Parquet, {parquet.stat().st_size / 1e6:.0f} MB")
    speed(parquet, "read_parquet(sys.argv[1])", given)


def memory(rows: int) -> None:
    print("peak memory, from a pipe")
    for options in [], ["--quantile", "0.9", "--memory", "bounded"]:
        for count in rows, 10 * rows:
            cost = measure([*_COMMAND, "-", *options], table(count, _STYLES["6 decimals"]))
            print(f"  {' '.join(options) or '--mean':34}{count:13,} rows {cost.megabytes:5.0f} MB")


def start_up(repeats: int) -> None:
    commands = [*_COMMAND, "--help"], [sys.executable, "-c", "import numpy"]
    rounds = [[measure(command).seconds for command in commands] for _ in range(repeats)]
    ours, numpy = np.min(rounds, axis=0)
    print(f"--help {ours:.2f} s, {ours / numpy:.2f} x importing numpy")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--against", metavar="FOLDER")
    parser.add_argument("--cpu", action="store_true")
    given = parser.parse_args()

    with tempfile.TemporaryDirectory() as folder:
        # Both sides get compiled bytecode, as after pip install, whatever this shell has set.
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
        os.environ["PYTHONPYCACHEPREFIX"] = folder
        formats(folder, given)
        memory(given.rows)
        start_up(3 * given.repeats)


if __name__ == "__main__":
    main()
