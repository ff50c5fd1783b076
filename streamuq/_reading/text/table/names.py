"""The names that one line could give a grid's columns."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterator, Sequence
from itertools import accumulate, chain, pairwise

from streamuq._reading.cells.kinds import kind_of
from streamuq._reading.cells.vocabulary import role
from streamuq._reading.model import SPACES, Kind
from streamuq._reading.text.syntax import OpenQuoteError, announced, split, trimmed
from streamuq._reading.text.table.grid import TYPED, Cut, Grid

_NAME_WITH_BRACKETS = (
    r"\S*?\((?:[^()]|\([^()]*+\))*+\)(?!\S)|\S+(?:\s+(?:\([^()]*+\)|\[[^\[\]]*+\])(?!\S))?"
)
_NAME_OR_BRACKETS = r"(?:[^\s(]++|\([^()]*+\))++"


def names_in(line: Cut, grid: Grid) -> list[str]:
    """A name for each column, if the line can be cut so, and else none."""
    spellings = [each for each in _spellings(line, grid) if not {"=", "["} & {*each}]
    readings = chain(spellings, _by_component(spellings, grid), _shifted(spellings, line, grid))
    for names in readings:
        if len(trimmed(names)) <= grid.full_width and _are_names(names, grid):
            return names
    # Rows may leave out their last cells where those are empty.
    return line.cells if not grid.spaced and _are_names(line.cells, grid) else []


def _spellings(line: Cut, grid: Grid) -> Iterator[list[str]]:
    """Ways to cut a line into names. Between spaces, names often have spaces of their own."""
    text = announced(line.text) or line.text
    if grid.full_width == 1:
        if not re.match(r"[-+.]?\d[^a-zA-Z]*.?$", text.strip()):
            yield [text.strip().rstrip(",;").strip('"')]
        return
    if grid.spaced and len(text) > 100 * grid.full_width + 1000:
        return
    text = _unwrapped(text)
    for delimiter in ",;\t " if grid.spaced else grid.delimiter + SPACES * (not line.cells):
        with contextlib.suppress(OpenQuoteError):
            yield split(text, delimiter)
    if grid.spaced:
        yield re.findall(_NAME_WITH_BRACKETS, text)
        yield re.findall(_NAME_OR_BRACKETS, text)
        yield re.split(r"\s{2,}|\t|--+", text.strip().strip("-"))


def _unwrapped(text: str) -> str:
    """Without brackets round all of it.

    >>> _unwrapped("['a', 'b']"), _unwrapped("[a] [b]")
    ('"a", "b"', '[a] [b]')
    """
    inside = re.fullmatch(r"\s*[(\[{](?![^(\[{]*[)\]}].*[)\]}])(.*)[)\]}]\s*", text)
    return inside[1].replace("'", '"') if inside else text


def _by_component(spellings: list[list[str]], grid: Grid) -> Iterator[list[str]]:
    """A vector's components may each have a name."""
    sizes = (len(cell.split()) if cell[:1] == "(" else 1 for cell in grid.typical.cells)
    ends = [0, *accumulate(sizes)]
    for names in spellings:
        if len(names) == ends[-1] > grid.full_width and {*map(kind_of, names)} == {Kind.TEXT}:
            parts = (names[start:stop] for start, stop in pairwise(ends))
            yield [f"({' '.join(part)})" if part[1:] else part[0] for part in parts]


def _shifted(spellings: list[list[str]], line: Cut, grid: Grid) -> Iterator[list[str]]:
    """R and pandas leave the column of row names out of the header."""
    counts = [row.cells[0] for row in grid.rows[:3]] in ([*"012"], [*"123"])
    quotes = grid.typical.text.lstrip()[:1] == line.text.lstrip()[:1] == '"'
    labelled = counts or grid.kinds[0] in (Kind.TEXT, Kind.TIME)
    if quotes or (labelled and line.cells and grid.width > 2 - line.text.startswith(" ")):
        yield from (["", *names] for names in spellings if len(names) < grid.full_width)


def _are_names(names: Sequence[str], grid: Grid) -> bool:
    """Whether there are enough of them, with words where the rows have values."""
    if len(names) < grid.width:
        return False
    pairs = ((kind_of(names[at]), grid.kinds[at]) for at in grid.typed)
    seen = [Kind.TEXT if pair == (Kind.QUANTITY, Kind.NUMBER) else pair[0] for pair in pairs]
    if seen[:1] == [Kind.TIME] and len(seen) > 2:  # A monitor stamps its header with the time.
        del seen[0]
    if {*seen}.isdisjoint(TYPED):
        return Kind.TEXT in seen
    # Numbers can name the columns that follow a clock, as long as each has its own.
    after_clock = role(names[0]) == "clock" and grid.kinds[0] in TYPED
    return after_clock and len({*names}) == len(names) > 2 and all(map(str.isdigit, names[1:]))
