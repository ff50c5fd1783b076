"""The lines above the rows that could be the header, and how they rank."""

from __future__ import annotations

import re
from typing import NamedTuple

from streamuq._reading.cells.units import are_units
from streamuq._reading.cells.vocabulary import mark_in, role
from streamuq._reading.text.syntax import announced, trimmed
from streamuq._reading.text.table.grid import Cut, Grid
from streamuq._reading.text.table.names import names_in

_NEAR = 3
"""Any sentence of the right length would do as names, so it must be this near the rows."""
_SENTENCE = r"(?i)(?<!\S)(the|at|of|by|for|is|are|was|with|from|to|and|\w{3,}ing)\s|[a-z]\.\s*$"
_TECHNICAL = r"[_(\[]|\S\s\s+\S|\t"
_MOST_WRAPPED = 9


class Offer(NamedTuple):
    """A line, and the names that it would give the columns."""

    line: Cut
    names: list[str]

    @property
    def repeats(self) -> bool:
        given = [*filter(None, self.names)]
        return len({*given}) < len(given)

    @property
    def is_timed(self) -> bool:
        """Whether the names start with a clock's and do not repeat, as units like "Idx C C" do."""
        return role(self.names[0]) == "clock" and not self.repeats

    @property
    def has_units(self) -> bool:
        """Most of "t m V" could be units, but they are names."""
        return are_units(self.names) and not self.is_timed

    def fills(self, grid: Grid) -> bool:
        """A title padded with separators, or names of groups, leaves gaps or repeats itself."""
        return len({*self.names} - {""}) >= grid.width - (not self.names[0])


def find_offers(grid: Grid, floor: int, before: int) -> list[Offer]:
    """Between two lines: the last offers that stand together, and any comments' below them."""
    lines, comments = grid.between(floor, before), grid.comments_between(floor, before)
    # Below a delimiter's or a row name's own line, prose is no reason to look no further.
    prose = lines[-_NEAR:] if grid.spaced and not grid.has_row_names else lines
    own = _offers(lines, prose, grid)
    last = own[-1].line.number if own else floor
    own = [each for at, each in enumerate(own) if last - each.line.number < len(own) - at]
    comments = [line for line in comments if line.number > last]
    near = sorted([*lines[-_NEAR:], *comments[-_NEAR:]])[-_NEAR:]
    return own + _offers(comments, near, grid)


def best_offer(offers: list[Offer], grid: Grid) -> Offer:
    """The one that ranks highest, and the lowest of those."""

    def rank(offer: Offer) -> tuple[bool | int, ...]:
        line = offer.line
        # Prose is cut at spaces too, but seldom has just the table's number of delimiters.
        is_cut = len(line.cells) >= grid.width and (not grid.spaced or len(line.cells) == 1)
        # A program may comment on its run just below the header, but a title stands further off.
        is_remarked = bool(line.cells and grid.comments_between(line.number, line.number + 2))
        wording = 0 if is_cut else _wording(line.text)
        is_timed = offer.is_timed and (offer.fills(grid) or not is_cut)
        # A logger calls its clock's unit TS, just below the name.
        place = -line.number if is_cut and is_timed else line.number
        return is_cut, not offer.has_units, is_timed, wording, is_remarked, place

    return max(offers, key=rank)


def _offers(lines: list[Cut], near: list[Cut], grid: Grid) -> list[Offer]:
    """Further off, a line must announce its names or start with a clock's."""
    numbers = {line.number for line in near}
    lines_to_try = (line for line in lines if line.number in numbers or _leads(line.text))
    found = [Offer(line, names) for line in lines_to_try if (names := names_in(line, grid))]
    fitting = [each for each in found if _fits(each.names, grid)]
    return fitting or _wrapped(lines, grid) or found


def _leads(text: str) -> bool:
    first = re.search(r"\w+", text)
    return bool(announced(text) or (first and role(first[0]) == "clock"))


def _fits(names: list[str], grid: Grid) -> bool:
    """Whether there are none too many, and half are given, unlike in a padded title."""
    given = [bool(names[at]) for at in grid.typed]
    return len(trimmed(names)) <= grid.full_width and 2 * sum(given) >= len(given)


def _wrapped(lines: list[Cut], grid: Grid) -> list[Offer]:
    """A header that takes the last few lines, and starts with a clock."""
    for count in range(2, min(len(lines), _MOST_WRAPPED, grid.width) + 1):
        text = grid.delimiter.join(line.text.strip().rstrip(",;") for line in lines[-count:])
        names = names_in(Cut(0, text, [], []), grid) if _leads(text) else []
        if names and all(name[:1].isalpha() for name in names):
            return [Offer(lines[-1]._replace(text=text, cells=lines[-1].cells and names), names)]
    return []


def _wording(text: str) -> int:
    """Names are announced, or are like E_pot, and have none of a sentence's words."""
    if announced(text):
        return 2
    if mark_in(text) or re.search(_SENTENCE, text):
        return -1
    return bool(re.search(_TECHNICAL, text.strip()))
