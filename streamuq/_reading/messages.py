"""What is said when an input is wrong, and how users' text is kept inert in it."""

from __future__ import annotations

import importlib
import re
from collections.abc import Callable, Sequence
from typing import Any

from streamuq._extras import require

Warn = Callable[[str], None]

_ACTIVE = r"[\0-\x1f\x7f-\x9f\ud800-\udfff\u2028-\u202e\u2066-\u2069]"
"""Controls, surrogates, separators of lines, and overrides of the direction of writing."""


class InputError(ValueError):
    """A fault in the data or the options, which the user can mend."""


class LineError(InputError):
    """A fault at one line. Whoever knows the file's name puts it in front."""

    def __init__(self, line: int, problem: str, column: str | None = None) -> None:
        place = f"line {line}" if column is None else f"line {line}, column {column}"
        super().__init__(f"{place}: {problem}")


def other_table(line: int, words: str) -> LineError:
    advice = f"choose one with --lines :{line - 1} or --lines {line}:"
    return LineError(line, f"{words} seems to start another table; {advice}")


def not_split(name: str, at: int, cells: Sequence[str]) -> str:
    """Of a label that varies."""
    flag, some = name if name.isidentifier() else at + 1, listed(cells[:2])
    advice = f"if those are different things, --by {flag} splits them"
    return f"rows were not told apart by {quoted(name)}, as in {some}; {advice}"


def printable(text: str) -> str:
    """Spell out the characters that a terminal would obey instead of showing."""
    return re.sub(_ACTIVE, lambda char: ascii(char[0])[1:-1], text)


def quoted(text: str, most: int = 60) -> str:
    """Cite a piece of the input, briefly enough for a one-line message."""
    return f"'{text if len(text) <= most else text[: most - 3] + '...'}'"


def listed(names: Sequence[str], most: int = 30) -> str:
    """Cite several names; a very wide table must not flood the screen."""
    shown = ", ".join(quoted(name) for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def counted(count: int, noun: str) -> str:
    """A count with its noun.

    >>> counted(1, "row"), counted(1200, "row")
    ('1 row', '1,200 rows')
    """
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def needed(module: str, extra: str) -> Any:
    """Import what a format needs, or say which extra brings it."""
    try:
        require(module, extra)
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(str(error)) from error
