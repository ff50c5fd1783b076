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
PLAIN_CALL = re.compile(r"^(streamuq [^|\n]*)$", re.MULTILINE)
PRELUDE = f"""
streamuq() {{ {shlex.join(COMMAND)} "$@"; }}
python() {{ {shlex.quote(sys.executable)} "$@"; }}
"""


def shape(output):
    """The words of an output, with each number as 0: the digits are other tests' concern."""
    return re.sub(r"\d[\d.,]*\d|\d", "0", output).split()


def run(part, cli):
    """The output of part of an example. A call that needs no shell is spared a process."""
    if PLAIN_CALL.fullmatch(part):
        outcome = cli("", *shlex.split(part)[1:])
        assert outcome.code == 0, part + outcome.err
        return outcome.out
    done = subprocess.run(
        ["sh", "-ec", PRELUDE + part], capture_output=True, text=True, timeout=120
    )
    assert done.returncode == 0, part + done.stderr
    return done.stdout


@pytest.mark.skipif(os.name != "posix" or not shutil.which("sh"), reason="needs a POSIX shell")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_shell_examples(page, cli):
    examples = EXAMPLE.findall(page.read_text("utf-8"))
    assert examples
    for script, shown in examples:
        out = "".join(run(part, cli) for part in PLAIN_CALL.split(script) if part.strip())
        assert ("position" if "--describe" in script else "estimate") in out
        assert not shown or shape(out) == shape(shown)


def test_the_manual_and_the_help_name_the_same_flags():
    def flags(text):
        return {*re.findall(r"(?<![\w-])--[a-z][a-z-]*", text)}

    documented = flags("".join(page.read_text("utf-8") for page in PAGES))
    demo, benchmark = {"--load", "--customers", "--seed"}, {"--cpu", "--rows", "--repeats"}
    assert documented - demo - benchmark == flags(build_parser().format_help()) - {"--version"}
