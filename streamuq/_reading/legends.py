"""Column names that are given one at a time: in a comment each, or by a word in every row."""

from __future__ import annotations

import re
from collections import defaultdict
from itertools import pairwise

from streamuq._reading.grid import Grid
from streamuq._reading.model import NUMERIC, SPACES, Kind
from streamuq._reading.vocabulary import role

_GRACE = re.compile(r'\s*(?:s(\d+)\s+legend|legend\s+string\s+(\d+)|([xy])axis\s+label)\s+"(.*)"')
_DECLARED = re.compile(
    r"\s*(?i:col(?:umn)?\.? ?#?)?\(?(\d{1,6})(?:[.:)]|\s+[:=-]|\s)\s*([^\W\d].*)"
)
_NUMBERED = re.compile(r"\s*([^\W\d]+) +(\d{1,6})(?!\S)")


def legends(grid: Grid, before: int) -> tuple[list[str], list[str]] | None:
    """The names from the comments above the table, and what else the columns answer to."""
    comments = [text for number, text in grid.comments if number < before]
    names = _grace(comments, grid.width) or _declared(comments, grid.width)
    return (names, names) if names else _numbered(comments, grid.width)


def names_in_rows(grid: Grid) -> list[str]:
    """In rows like "step 5 loss 0.2", the word that always stands before a number names it."""
    words = [{row.cells[at] for row in grid.rows} for at in range(grid.width)]
    names = [""] + [
        min(word).rstrip(":=") if len(word) == 1 and before == Kind.TEXT and kind in NUMERIC else ""
        for word, (before, kind) in zip(words, pairwise(grid.kinds), strict=False)
    ]
    for at in range(2, grid.width):
        if words[at - 1] in ({"="}, {":"}) and len(words[at - 2]) == 1:
            names[at] = min(words[at - 2])
    numeric = [name for name, kind in zip(names, grid.kinds, strict=False) if kind in NUMERIC]
    most = 2 * sum(map(bool, numeric)) > len(numeric)
    return names if most and grid.delimiter == SPACES and len(grid.rows) > 2 else []


def _grace(comments: list[str], width: int) -> list[str]:
    """From a Grace (.xvg) file, where series 0 is the second column."""
    names = [""] * width
    for legend in filter(None, map(_GRACE.match, comments)):
        series, axis = legend[1] or legend[2], legend[3]
        column = int(series[:9]) + 1 if series else "xy".index(axis)
        if column < width and (axis != "y" or (width == 2 and not names[1])):
            names[column] = legend[4]
    return names if any(names) else []


def _declared(comments: list[str], width: int) -> list[str]:
    """From lines like "Column 2: energy", if there is one for every column."""
    names = {int(found[1]): found[2].strip() for found in map(_DECLARED.match, comments) if found}
    complete = [*names] in ([*range(width)], [*range(1, width + 1)])
    return [*names.values()] if complete and width > 1 else []


def _numbered(comments: list[str], width: int) -> tuple[list[str], list[str]] | None:
    """From lines like "Probe 0 (1 0 0)", or "Probe 0 1 2", for the columns after a clock."""
    numbers: dict[str, list[str]] = defaultdict(list)
    for text in comments:
        if found := _NUMBERED.match(text):
            rest = text.split()[1:]
            in_one_line = len(rest) == width - 1 > 1 and all(map(str.isdigit, rest))
            numbers[found[1]] = [
                *dict.fromkeys(numbers[found[1]] + (rest if in_one_line else [found[2]]))
            ]
    clock = next(
        (word for text in comments[-2:] for word in text.split()[:1] if role(word) == "clock"), ""
    )
    for word, given in numbers.items():
        if (
            role(word) != "clock"
            and len(given) == width - 1
            and given[0] in "01"
            and (clock or width > 2)
        ):
            return [clock, *(f"{word} {each}" for each in given)], [clock, *given]
    return None
