"""The names of a grid's columns: all in one line, in a comment each, or by a word in every row."""

from __future__ import annotations

import contextlib
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise

from streamuq._reading.cells.kinds import kind_of
from streamuq._reading.cells.vocabulary import role
from streamuq._reading.model import NUMERIC, SPACES, Kind
from streamuq._reading.text.grid import TYPED, Cut, Grid
from streamuq._reading.text.syntax import OpenQuoteError, announced, split, trimmed

_NAME_WITH_BRACKETS = (
    r"\S*?\((?:[^()]|\([^()]*+\))*+\)(?!\S)|\S+(?:\s+(?:\([^()]*+\)|\[[^\[\]]*+\])(?!\S))?"
)
_NAME_OR_BRACKETS = r"(?:[^\s(]++|\([^()]*+\))++"
_GRACE = r'\s*(?:s(\d+)\s+legend|legend\s+string\s+(\d+)|([xy])axis\s+label)\s+"(.*)"'
_DECLARED = r"\s*(?i:col(?:umn)?\.? *#?)?\(?(\d{1,6})[-.:)=>\s]++([^\W\d].*?)(?: : .*)?$"
_NUMBERED = r"\s*([^\W\d]+) +(\d{1,6})(?!\S)"


def names_in(line: Cut, grid: Grid) -> list[str]:
    """A name for each column, if the line can be cut so, and else none."""
    text, commented = line.text, not line.cells
    spellings = [names for names in _spellings(text, grid, commented) if not {"=", "["} & {*names}]
    if found := next((names for names in spellings if _are_names(names, grid)), None):
        return found
    # A vector's components may each have a name.
    row = next(filter(grid.is_sound, grid.rows), grid.rows[0])
    ends = [0, *accumulate(len(cell.split()) if cell[:1] == "(" else 1 for cell in row.cells)]
    for names in spellings:
        if len(names) == ends[-1] > grid.full_width and {*map(kind_of, names)} == {Kind.TEXT}:
            parts = (names[start:stop] for start, stop in pairwise(ends))
            return [f"({' '.join(part)})" if part[1:] else part[0] for part in parts]
    # R and pandas leave the column of row names out of the header.
    counts = [row.cells[0] for row in grid.rows[:3]] in ([*"012"], [*"123"])
    quotes = row.text.lstrip()[:1] == text.lstrip()[:1] == '"'
    labelled = counts or grid.kinds[0] in (Kind.TEXT, Kind.TIME)
    if quotes or (labelled and not commented and grid.width > 2 - text.startswith(" ")):
        return next((["", *names] for names in spellings if _are_names(["", *names], grid)), [])
    return []


def _spellings(text: str, grid: Grid, commented: bool) -> Iterator[list[str]]:
    """Ways to cut a line into names. Between spaces, names often have spaces of their own."""
    text = announced(text) or text
    if grid.full_width == 1:
        if not re.match(r"[-+.]?\d[^a-zA-Z]*.?$", text.strip()):
            yield [text.strip().rstrip(",;").strip('"')]
        return
    if grid.spaced and len(text) > 100 * grid.full_width + 1000:
        return
    if inside := re.fullmatch(r"\s*[(\[{](.*)[)\]}]\s*", text):
        text = text if re.match(r"[^(\[{]*[)\]}]", inside[1]) else inside[1].replace("'", '"')
    for delimiter in ",;\t " if grid.spaced else grid.delimiter + SPACES * commented:
        with contextlib.suppress(OpenQuoteError):
            yield split(text, delimiter)
    if grid.spaced:
        yield re.findall(_NAME_WITH_BRACKETS, text)
        yield re.findall(_NAME_OR_BRACKETS, text)
        yield re.split(r"\s{2,}|\t", text.strip())


def _are_names(names: Sequence[str], grid: Grid) -> bool:
    """Whether they fit the columns, and have words where the rows have values."""
    if len(names) < grid.width or len(trimmed(names)) > grid.full_width:
        return False
    pairs = zip(map(kind_of, names), grid.kinds, strict=False)
    seen = [
        one for one, kind in pairs if kind in TYPED and (one, kind) != (Kind.QUANTITY, Kind.NUMBER)
    ]
    if seen[:1] == [Kind.TIME] and len(seen) > 2:  # A monitor stamps its header with the time.
        del seen[0]
    if not {*seen} & {*TYPED}:
        return Kind.TEXT in seen
    # Numbers can name the columns that follow a clock, as long as each has its own.
    after_clock = role(names[0]) == "clock" and grid.kinds[0] in TYPED
    return after_clock and len({*names}) == len(names) > 2 and all(map(str.isdigit, names[1:]))


def legends(comments: list[str], width: int) -> tuple[list[str], list[str]] | None:
    """The names from a comment for each column, and what else the columns answer to."""
    names = _grace(comments, width) or _declared(comments, width)
    return (names, names) if names else _numbered(comments, width)


def names_in_rows(grid: Grid) -> list[str]:
    """In rows like "step 5 loss 0.2", the word that always stands before a number names it."""
    words = [{row.cells[at] for row in grid.rows} for at in range(grid.width)]
    pairs = zip(words, grid.kinds, strict=False)
    kinds = [Kind.EMPTY if word == {"-"} else kind for word, kind in pairs]
    names = [""] + [
        min(word).rstrip(":=") if len(word) == 1 and before == Kind.TEXT and kind in NUMERIC else ""
        for word, (before, kind) in zip(words, pairwise(kinds), strict=False)
    ]
    for at in range(2, grid.width):
        if words[at - 1] in ({"="}, {":"}) and len(words[at - 2]) == 1:
            names[at] = min(words[at - 2])
    numeric = [name for name, kind in zip(names, kinds, strict=False) if kind in NUMERIC]
    most = 2 * sum(map(bool, numeric)) > len(numeric)
    return names if most and grid.spaced and len(grid.rows) > 2 else []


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
    numbers: dict[str, dict[str, None]] = defaultdict(dict)
    for text in comments:
        if (found := re.match(_NUMBERED, text)) and role(found[1]) != "clock":
            rest = text.split()[1:]
            in_one_line = len(rest) == width - 1 and all(map(str.isdigit, rest))
            numbers[found[1]] |= dict.fromkeys(rest if in_one_line else [found[2]])
    starts = (word for text in comments[-2:] for word in text.split()[:1])
    clock = next((word for word in starts if role(word) == "clock"), "")
    for word, given in numbers.items():
        if len(given) == width - 1 and next(iter(given)) in "01" and (clock or width > 2):
            return [clock, *(f"{word} {each}" for each in given)], [clock, *given]
    return None
