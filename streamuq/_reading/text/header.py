"""Where a table begins, and which of the lines above it name its columns."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

from streamuq._reading.cells.kinds import kind_of, number
from streamuq._reading.cells.units import are_units, with_unit
from streamuq._reading.messages import LineError, counted, quoted
from streamuq._reading.model import Kind, Line
from streamuq._reading.series.vocabulary import mark_in, role
from streamuq._reading.text.grid import Cut, Grid
from streamuq._reading.text.names import legends, names_in
from streamuq._reading.text.syntax import announced, fits, is_prose, is_ruler, trimmed

_NEAR = 3
"""Any sentence of the right length would do as names, so it must be this near the rows."""
_SENTENCE = r"(?i)(?<!\S)(the|at|of|by|for|is|are|was|with|from|to|and|\w{3,}ing)\s|[a-z]\.\s*$"
_MOST_WRAPPED = 9
_MOST_SETTINGS = 30


class Header(NamedTuple):
    """The first line below the header, and the names, of which there may be none."""

    start: int
    names: Sequence[str] = ()
    cells: Sequence[str] = ()
    """The header as the row parser will see it if it comes again."""
    warnings: Sequence[str] = ()


class _Named(NamedTuple):
    """A line that could be the header."""

    number: int
    text: str
    names: list[str]
    cells: list[str]
    commented: bool

    @property
    def has_clock(self) -> bool:
        return role(self.names[0]) == "clock"

    @property
    def merit(self) -> int:
        """Names start with a clock, or are like E_pot, and have none of a sentence's words."""
        is_sentence = mark_in(self.text) or re.search(_SENTENCE, self.text)
        is_technical = re.search(r"[_(\[]|\S\s\s+\S|\t", self.text.strip())
        return 2 if self.has_clock else -1 if is_sentence else int(bool(is_technical))


def find_header(grid: Grid, present: bool | None) -> Header:
    """The header of a grid; `present` is the user's word on whether there is one."""
    floor, sound = _beginning(grid)
    found = _candidates(grid, floor, sound.number)
    plain = [each for each in found if not each.commented]
    listed = legends(grid, plain[-1].number if plain else 0, sound.number)
    if listed or found != plain:  # The names are in comments, so the rows lie below those.
        named = (
            max(at for at, _ in grid.comments if at < sound.number) if listed else found[-1].number
        )
        floor = max(floor, named)
    first = _first_row(grid, floor, sound)
    if present is False:
        return Header(first.number)
    if listed:
        return Header(first.number, *listed)
    if found:
        return _from_lines(plain, grid) if plain else _from_comments(found, first.number)
    if present or _is_numbered(first, grid):
        guess = [] if present else [f"line {first.number} was taken for the header, not for data"]
        return Header(first.number + 1, first.cells, first.cells, guess)
    return _no_header(grid, first)


def _beginning(grid: Grid) -> tuple[int, Cut]:
    """The last line of any lesser table above the longest stretch of rows, and the first row."""
    stretches = grid.stretches() or [grid.rows]
    longest, floor = max(stretches, key=len), 0

    def names_of(stretch: list[Cut]) -> list[str]:
        at = stretches.index(stretch)
        found = _candidates(grid, stretches[at - 1][-1].number if at else 0, stretch[0].number)
        return found[-1].names if found else []

    for stretch, later in pairwise(stretches):
        # Settings like "seed,42" can outnumber the rows of a short table.
        settings = grid.kinds[0] == Kind.TEXT and len(stretch) < _MOST_SETTINGS
        if not (settings or 4 * len(stretch) < len(longest)) or _runs_on(stretch, later):
            break
        own, apart = names_of(stretch), later[0].number > stretch[-1].number + 2
        if 4 * len(stretch) >= len(longest):
            is_other = apart and not own and bool(names_of(later))
        elif own:
            is_other = apart and names_of(longest) not in ([], own)
        elif apart:
            is_other = stretch[0] is not grid.lines[0] or bool(names_of(longest))
        else:
            is_other = grid.width > 1 and not grid.comments and bool(names_of(longest))
        if not is_other:
            break
        floor = stretch[-1].number
    return floor, next(stretch[0] for stretch in stretches if stretch[0].number > floor)


def _runs_on(stretch: list[Cut], later: list[Cut]) -> bool:
    """Whether the first column keeps rising from one stretch into the next."""
    values = [number(row.cells[0]) or 0 for row in [*stretch, *later[:5]]]
    return all(one < other for one, other in pairwise(values))


def _first_row(grid: Grid, floor: int, sound: Cut) -> Cut:
    """The lines above the first sound row are damaged rows, back to any sentence."""
    first = sound
    for line in reversed(grid.between(floor, sound.number)):
        foreign = grid.spaced and grid.kinds[0] == Kind.TEXT and not fits(line.cells, grid.width)
        if not (foreign or is_prose(line.cells, grid.kinds, grid.delimiter)):
            first = line
        elif grid.spaced:
            break
    return first


def _candidates(grid: Grid, floor: int, before: int) -> list[_Named]:
    """The lines of their own that could be the header, or else the comments that could."""
    lines = grid.between(floor, before)
    plain = [
        _Named(line.number, line.text, names, line.cells, False)
        for line in lines
        if (names := names_in(line.text, grid))
    ]
    plain = [each for each in plain if grid.is_mostly_named(each.names)] or plain
    if plain and grid.spaced and grid.kinds[0] != Kind.TEXT:
        near = lines[-_NEAR:][0].number
        numbers = max((line.number for line in lines if line.kinds[0] == Kind.NUMBER), default=0)
        plain = [e for e in plain if e.number >= near or (e.has_clock and e.number > numbers)]
    plain = plain or _wrapped(lines, grid, commented=False)

    comments = [line for line in grid.comments if floor < line.number < before]
    worded = [line for line in comments if line.text.strip() and not is_ruler(line.text)]
    commented = [
        _Named(number, text, names, names, True)
        for number, text in [line for line in worded if announced(line.text)] or worded[-_NEAR:]
        if (names := names_in(text, grid, commented=True))
    ] or _wrapped(worded, grid, commented=True)
    if plain and commented and commented[-1].number > (last := plain[-1]).number:
        # A program may comment on its run just below the header, but a title stands further off.
        far_off = all(line.number != last.number + 1 for line in comments)
        may_be_a_title = grid.spaced or len(last.cells) < grid.width
        merit = max(each.merit + each.has_clock for each in commented) + far_off
        if may_be_a_title and merit > last.merit:
            return commented
    return plain or commented


def _wrapped(lines: Sequence[Line | Cut], grid: Grid, *, commented: bool) -> list[_Named]:
    """A header that takes the last few lines, and starts with a clock."""
    for count in range(2, min(len(lines), _MOST_WRAPPED, grid.width - 1) + 1):
        if lines[-count].number == lines[-1].number - count + 1:
            text = grid.delimiter.join(line.text.strip().rstrip(",;") for line in lines[-count:])
            names = names_in(text, grid, commented=True)
            if names and all(name[:1].isalpha() for name in names) and role(names[0]) == "clock":
                return [_Named(lines[-1].number, text, names, names, commented)]
    return []


def _from_comments(found: list[_Named], start: int) -> Header:
    """The last of the best comments, with any comment of units."""
    # "t m V" are names, though most could be units. Names do not repeat, as in "Idx W C C".
    units = [each for each in found if are_units(each.names)]
    units = [each for each in units if not each.has_clock or len({*each.names}) < len(each.names)]
    if not (named := [each for each in found if each not in units]):
        named, units = units, []
    best = max(named, key=lambda each: (each.merit, each.number))
    return Header(start, _with_units(best.names, units[-1].names if units else []), best.cells)


def _from_lines(found: list[_Named], grid: Grid) -> Header:
    """Lines of words on top of one another are a title, groups, names, units or a bad row."""
    stack = [
        each for at, each in enumerate(found) if found[-1].number - each.number < len(found) - at
    ]
    for line in grid.between(stack[-1].number, stack[-1].number + 2):
        fills = len(line.cells) == grid.full_width > 1 and not grid.is_sound(line)
        if fills and are_units(line.cells):
            stack.append(_Named(line.number, line.text, line.cells, line.cells, False))
    lower, start = stack[-1], stack[-1].number + 1
    if len(stack) == 1 or (upper := stack[-2]).names == lower.names:
        return Header(start, lower.names, lower.cells)
    # A title padded with separators, or names of groups of columns, leaves gaps or repeats itself.
    full = len({*upper.names} - {""}) >= grid.width - (not upper.names[0])
    units, given = are_units(lower.names), [name for name in lower.names if name]
    if full and not units and _is_bad_row(lower, upper, grid):
        return Header(lower.number, upper.names, upper.cells)
    if len(stack) == 2 and not units and len({*given}) < len(given):
        groups = [*accumulate(upper.names, lambda before, name: name or before, initial="")][1:]
        names = [
            f"{group} {name}".strip() for group, name in zip(groups, lower.names, strict=False)
        ]
        return Header(start, names, lower.cells)
    timed = [each for each in stack if each.has_clock and len({*each.names}) >= grid.width]
    best = min([upper if full and units else lower, *(timed[-1:] if grid.spaced else timed)])
    if below := stack[stack.index(best) + 1 :]:
        notes = [f"line {each.number} was taken for units: {quoted(each.text)}" for each in below]
        return Header(start, _with_units(best.names, below[0].names), best.cells, notes)
    title = f"line {upper.number} was taken for a title: {quoted(upper.text)}"
    return Header(start, lower.names, lower.cells, [title] * full)


def _with_units(names: list[str], units: list[str]) -> list[str]:
    return [*map(with_unit, names, units + [""] * len(names))]


def _is_bad_row(lower: _Named, upper: _Named, grid: Grid) -> bool:
    """With one column of numbers, one bad cell makes a row look like a header."""
    if grid.width == 1:
        return len(upper.cells) == 1 or Kind.NUMBER in map(kind_of, lower.cells)
    if grid.spaced:
        return any(row.cells[0] == lower.cells[0] for row in grid.rows)
    return sum(kind != Kind.TEXT for kind in grid.kinds) < 2


def _is_numbered(line: Cut, grid: Grid) -> bool:
    """Whether the line is the 0, 1, 2 that pandas writes above unnamed columns of fractions."""
    cells = line.cells[1:] if line.cells[0] == "" else line.cells
    if grid.width == 1 or grid.spaced or cells != [*map(str, range(len(cells)))]:
        return False
    below = [row.cells[-len(cells) :] for row in grid.rows if row.number > line.number]
    return bool(below) and all("." in cell for row in below for cell in row)


def _no_header(grid: Grid, first: Cut) -> Header:
    """Number the columns, unless a line that was surely meant as the header does not fit."""
    pairs = (
        {*zip(first.kinds, grid.kinds, strict=False)} if fits(first.cells, grid.width) else set()
    )
    if pairs & {(Kind.TEXT, Kind.NUMBER), (Kind.QUANTITY, Kind.NUMBER)}:
        raise LineError(
            first.number,
            f"{quoted(first.text)} may be the header or a bad row; say which with --header or "
            f"--no-header, or leave it out with --lines {first.number + 1}:",
        )
    notes = []
    for title in grid.between(first.number - 2, first.number):
        misfit = f"{counted(len(title.cells), 'name')} above {counted(grid.width, 'column')}"
        if not grid.spaced and len(trimmed(title.cells)) > 1:
            advice = f"if this line is a title, leave it out with --lines {first.number}:"
            raise LineError(title.number, f"{misfit}; {advice}")
        notes.append(f"line {title.number} was taken for a title: it has {misfit}")
    # pandas writes the header 0 above an unnamed series.
    if first.cells == ["0"] and len(grid.rows) > 10 and all("." in r.text for r in grid.rows[1:]):
        notes.append(f"the 0 in line {first.number} was counted; if it is a name, give --header")
    return Header(first.number, warnings=notes)
