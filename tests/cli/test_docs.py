"""The manual's shell examples run, print what it shows, and cover every flag."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from streamuq._cli.arguments import build_parser
from tests.cli.logs import COMMAND

PAGES = [Path(__file__).parents[2] / "docs" / name for name in ("cli.md", "file-formats.md")]
EXAMPLE = re.compile(r"```sh\n(.*?)```\n(?:\n```text\n(.*?)```)?", re.DOTALL)
PRELUDE = f"""
streamuq() {{ {shlex.join(COMMAND)} "$@"; }}
python() {{ {shlex.quote(sys.executable)} "$@"; }}
"""


def shape(output):
    """The words of an output, with each number as 0: the digits are other tests' concern."""
    return re.sub(r"\d[\d.,]*\d|\d", "0", output).split()


@pytest.mark.skipif(os.name != "posix" or not shutil.which("sh"), reason="needs a POSIX shell")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_shell_examples(page, tmp_path):
    examples = EXAMPLE.findall(page.read_text("utf-8"))
    assert examples
    for script, shown in examples:
        done = subprocess.run(
            ["sh", "-ec", PRELUDE + script],
            cwd=tmp_path,
            capture_output=True,
            text=True,
            timeout=120,
        )
        assert done.returncode == 0, script + done.stderr
        assert ("position" if "--describe" in script else "estimate") in done.stdout
        assert not shown or shape(done.stdout) == shape(shown)


def test_the_manual_and_the_help_name_the_same_flags():
    def flags(text):
        return {*re.findall(r"(?<![\w-])--[a-z][a-z-]*", text)}

    documented = flags("".join(page.read_text("utf-8") for page in PAGES))
    elsewhere = {
        "--load",
        "--customers",
        "--seed",
        "--cpu",
        "--rows",
    }  # The demo and the benchmark.
    assert documented - elsewhere == flags(build_parser().format_help()) - {"--version"}
