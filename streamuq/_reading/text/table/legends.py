"""Names that stand in no header: in a comment for each column, or in every row."""

from __future__ import annotations

import re
from collections import defaultdict

from streamuq._reading.cells.vocabulary import role
from streamuq._reading.model import NUMERIC, Kind
from streamuq._reading.text.table.grid import Grid

_GRACE = r'\s*(?:s(\d+)\s+legend|legend\s+string\s+(\d+)|([xy])axis\s+label)\s+"(.*)"'
_DECLARED = r"\s*(?i:col(?:umn)?\.? *#?)?\(?(\d{1,6})[-.:)=>\s]++([^\W\d].*?)(?: : .*)?$"
_NUMBERED = r"\s*([^\W\d]+) +(\d{1,6})(?!\S)"


def legends(comments: list[str], width: int) -> tuple[list[str], list[str]] | None:
    """The names from a comment for each column, and what else the columns answer to."""
    names = _grace(comments, width) or _declared(comments, width)
    return (names, names) if names else _numbered(comments, width)


def names_in_rows(grid: Grid) -> list[str]:
    """In rows like "step 5 loss 0.2", the words that always stand before a number name it."""
    if not grid.spaced or len(grid.rows) < 3:
        return []
    names, words = list[str](), list[str]()
    for at, kind in enumerate(grid.kinds[: grid.width]):
        word, *others = {row.cells[at] for row in grid.rows}
        names.append(_name(words) if kind in NUMERIC else "")
        words = [*words, word] if kind == Kind.TEXT and not others else []
    count = sum(kind in NUMERIC for kind in grid.kinds[: grid.width])
    return names if 2 * sum(map(bool, names)) > count else []


def _name(words: list[str]) -> str:
    """The last word. An equals sign on its own takes all the words, but for a level like INFO.

    >>> _name(["Train", "loss:"]), _name(["INFO", "Packet", "size", "="])
    ('loss', 'Packet size')
    """
    if words[-1:] in (["="], [":"]):
        return re.sub(r"^((\W+|[A-Z]{4,}|\[.*?\]|\S+:) )+", "", " ".join(words[:-1]))
    return words[-1].rstrip(":=") if words and re.search(r"\w", words[-1]) else ""


def _grace(comments: list[str], width: int) -> list[str]:
    """From a Grace (.xvg) file, where series 0 is the second column."""
    names = [""] * width
    for legend in filter(None, (re.match(_GRACE, text) for text in comments)):
        series, axis = legend[1] or legend[2], legend[3]
        column = int(series[:9]) + 1 if series else "xy".index(axis)
        if column < width and (axis != "y" or (width == 2 and not names[1])):
            names[column] = legend[4]
    return names if any(names) else []


def _declared(comments: list[str], width: int) -> list[str]:
    """From lines like "Column 2: energy", if there is one for every column."""
    matches = (re.match(_DECLARED, text) for text in comments)
    names = {int(found[1]): found[2].strip() for found in matches if found}
    complete = [*names] in ([*range(width)], [*range(1, width + 1)])
    return [*names.values()] if complete and (width > 1 or "olumn" in comments[-1]) else []


def _numbered(comments: list[str], width: int) -> tuple[list[str], list[str]] | None:
    """From lines like "Probe 0 (1 0 0)", or "Probe 0 1 2", for the columns after a clock."""
    starts = (text.split()[0] for text in comments[-2:] if re.fullmatch(r"\s*\S+[\s\d]*", text))
    clock = next((word for word in starts if role(word) == "clock"), "")
    for word, given in _numbers_by_word(comments, width - 1).items():
        if len(given) == width - 1 and next(iter(given)) in "01" and (clock or width > 2):
            return [clock, *(f"{word} {each}" for each in given)], [clock, *given]
    return None


def _numbers_by_word(comments: list[str], count: int) -> dict[str, dict[str, None]]:
    numbers: dict[str, dict[str, None]] = defaultdict(dict)
    for text in comments:
        if (found := re.match(_NUMBERED, text)) and role(found[1]) != "clock":
            rest = text.split()[1:]
            in_one_line = len(rest) == count and all(map(str.isdigit, rest))
            numbers[found[1]] |= dict.fromkeys(rest if in_one_line else [found[2]])
    return numbers
