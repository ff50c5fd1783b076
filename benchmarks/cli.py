"""The command's speed beside pandas.read_csv, and its memory: python -m benchmarks.cli

Every figure is of a whole process, start-up included, except "read_csv alone". Each is the best of
several interleaved runs. Memory needs a POSIX system.
"""

from __future__ import annotations

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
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
_PANDAS = [
    sys.executable,
    "-c",
    "import sys, time, pandas; began = time.perf_counter(); pandas.read_csv(sys.argv[1]); "
    "print(time.perf_counter() - began)",
]
_STYLES: dict[str, Callable[[float], str]] = {"17 digits": repr, "6 decimals": "{:.6f}".format}


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    output: str


def measure(command: list[str], piped: Iterator[bytes] | None = None) -> Cost:
    began = time.perf_counter()
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        assert process.stdin and process.stdout
        process.stdin.writelines(piped or ())
        process.stdin.close()
        output = process.stdout.read().decode()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{command} failed")
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Cost(time.perf_counter() - began, peak / 1e6, output)


def table(rows: int, style: Callable[[float], str]) -> Iterator[bytes]:
    """One column of noise. A few blocks are reused in random order, as formatting is slow."""
    rng = np.random.default_rng(0)
    noise = rng.normal(10, 1, (8, _BLOCK_ROWS))
    blocks = [("\n".join(map(style, values.tolist())) + "\n").encode() for values in noise]
    yield b"x\n"
    for index in rng.integers(len(blocks), size=max(rows // _BLOCK_ROWS, 1)):
        yield blocks[index]


def speed(path: Path, repeats: int) -> None:
    commands = {
        "pandas process": _PANDAS,
        "streamuq": _COMMAND,
        "streamuq without pyarrow": _WITHOUT_ARROW,
    }
    costs: dict[str, list[Cost]] = {name: [] for name in commands}
    for _ in range(repeats):
        for name, command in commands.items():
            costs[name].append(measure([*command, str(path)]))
    process = min(costs["pandas process"]).seconds
    call = min(float(cost.output) for cost in costs["pandas process"])
    print(f"  {'read_csv alone':26}{call:6.2f} s")
    for name, runs in costs.items():
        seconds, peak = min(runs).seconds, max(cost.megabytes for cost in runs)
        ratios = f"{seconds / process:5.2f} x the process {seconds / call:5.2f} x read_csv alone"
        print(f"  {name:26}{seconds:6.2f} s {peak:5.0f} MB {ratios}")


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
    given = parser.parse_args()

    with tempfile.TemporaryDirectory() as folder:
        # Both sides get compiled bytecode, as after pip install, whatever this shell has set.
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
        os.environ["PYTHONPYCACHEPREFIX"] = folder
        path = Path(folder, "table.csv")
        for name, style in _STYLES.items():
            with path.open("wb") as file:
                file.writelines(table(given.rows, style))
            print(f"{given.rows:,} rows of {name}, {path.stat().st_size / 1e6:.0f} MB")
            speed(path, given.repeats)
        memory(given.rows)
        start_up(3 * given.repeats)


if __name__ == "__main__":
    main()
