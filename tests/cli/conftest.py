"""Ways to run the command: in this process, which is quick, and as a real one."""

from __future__ import annotations

import json
import os
import subprocess
from dataclasses import dataclass
from pathlib import Path

import pytest

from streamuq._cli import main
from tests.cli.logs import COMMAND


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def answers(self) -> list[dict]:
        return json.loads(self.out, parse_constant=lambda name: pytest.fail(f"{name} in JSON"))


@pytest.fixture(autouse=True)
def processes_run_this_tree(monkeypatch):
    """They keep their bytecode too, since compiling the package takes longer than most runs."""
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[2]), prepend=os.pathsep)
    monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Run a command line, split at spaces, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(line: str, *more: str) -> Outcome:
        code = main([*line.split(), *more])
        return Outcome(code, *capsys.readouterr())

    return run


@pytest.fixture
def spawn(tmp_path):
    """Start processes in an empty folder, and leave none running."""
    started = []

    def start(line: str, command=COMMAND, **streams) -> subprocess.Popen:
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
        started.append(subprocess.Popen([*command, *line.split()], cwd=tmp_path, **streams))
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()
