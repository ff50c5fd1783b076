"""Where a table begins, and which of the lines above it name its columns."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

from streamuq._reading.cells.kinds import number
from streamuq._reading.cells.units import are_units, with_unit
from streamuq._reading.cells.vocabulary import mark_in, role
from streamuq._reading.messages import LineError, counted, quoted
from streamuq._reading.model import Kind
from streamuq._reading.text.grid import Cut, Grid
from streamuq._reading.text.names import legends, names_in
from streamuq._reading.text.syntax import announced, fits, is_prose, trimmed

_NEAR = 3
"""Any sentence of the right length would do as names, so it must be this near the rows."""
_SENTENCE = r"(?i)(?<!\S)(the|at|of|by|for|is|are|was|with|from|to|and|\w{3,}ing)\s|[a-z]\.\s*$"
_TECHNICAL = r"[_(\[]|\S\s\s+\S|\t"
_MOST_WRAPPED = 9
_MOST_SETTINGS = 30

Named = tuple[Cut, list[str]]
"""A line that could be the header, and its names."""


class Header(NamedTuple):
    """The first line below the header, and the names, of which there may be none."""

    start: int
    names: Sequence[str] = ()
    cells: Sequence[str] = ()
    """The header as the row parser will see it if it comes again."""
    warnings: Sequence[str] = ()


def find_header(grid: Grid, present: bool | None) -> Header:
    """The header of a grid; `present` is the user's word on whether there is one."""
    floor, sound = _beginning(grid)
    found = _candidates(grid, floor, sound.number)
    own_line = found[-1][0].number if found and found[-1][0].cells else 0
    comments = [line for line in grid.comments if own_line < line.number < sound.number]
    listed = legends([line.text for line in comments], grid.width)
    if listed or (found and not own_line):  # The rows lie below the comments that name them.
        floor = max(floor, (comments[-1] if listed else found[-1][0]).number)
    first = _first_row(grid, floor, sound)
    if present is False:
        return Header(first.number)
    if listed:
        return Header(first.number, *listed)
    if found:
        return _from_lines(found, grid) if own_line else _from_comments(found, first.number)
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
        return found[-1][1] if found else []

    for stretch, later in pairwise(stretches):
        firsts = [number(row.cells[0]) or 0 for row in [*stretch, *later[:5]]]
        apart = later[0].number > stretch[-1].number + 2
        if all(one < other for one, other in pairwise(firsts)):
            is_other = False
        elif 4 * len(stretch) >= len(longest):
            # Settings like "seed,42" can outnumber the rows of a short table.
            settings = grid.kinds[0] == Kind.TEXT and len(stretch) < _MOST_SETTINGS
            is_other = settings and apart and not names_of(stretch) and bool(names_of(later))
        elif names := names_of(longest):
            own = names_of(stretch)
            is_other = own != names and (apart or not (own or grid.comments or grid.width == 1))
        else:
            is_other = apart and stretch[0] is not grid.lines[0] and not names_of(stretch)
        if not is_other:
            return floor, stretch[0]
        floor = stretch[-1].number
    return floor, stretches[-1][0]


def _first_row(grid: Grid, floor: int, first: Cut) -> Cut:
    """The lines above the first sound row are damaged rows, back to any sentence."""
    for line in reversed(grid.between(floor, first.number)):
        foreign = grid.spaced and grid.kinds[0] == Kind.TEXT and not fits(line.cells, grid.width)
        if not (foreign or is_prose(line.cells, grid.kinds, grid.delimiter)):
            first = line
        elif grid.spaced:
            break
    return first


def _candidates(grid: Grid, floor: int, before: int) -> list[Named]:
    """The lines of their own that could be the header, or else the comments that could."""
    lines = grid.between(floor, before)
    comments = [line for line in grid.comments if floor < line.number < before]
    worded = [line for line in comments if re.search(r"\w", line.text)]
    plain = _named(lines, grid)
    plain = [each for each in plain if grid.is_mostly_named(each[1])] or plain
    if grid.spaced and grid.kinds[0] != Kind.TEXT:
        plain = [each for each in plain if each[0] in lines[-_NEAR:] or _merit(each) == 2]
    plain = plain or _wrapped(lines, grid)
    near = [line for line in worded if announced(line.text)] or worded[-_NEAR:]
    commented = _named(near, grid) or _wrapped(worded, grid)
    if plain and commented and commented[-1][0].number > (last := plain[-1][0]).number:
        # A program may comment on its run just below the header, but a title stands further off.
        far_off = all(line.number != last.number + 1 for line in comments)
        merit = max(map(_merit, commented))
        if grid.spaced or len(last.cells) < grid.width:
            return commented if merit == 2 or merit + far_off > _merit(plain[-1]) else plain
    return plain or commented


def _named(lines: list[Cut], grid: Grid) -> list[Named]:
    return [(line, names) for line in lines if (names := names_in(line, grid))]


def _wrapped(lines: list[Cut], grid: Grid) -> list[Named]:
    """A header that takes the last few lines, and starts with a clock."""
    for count in range(2, min(len(lines), _MOST_WRAPPED, grid.width - 1) + 1):
        if lines[-count].number == lines[-1].number - count + 1:
            text = grid.delimiter.join(line.text.strip().rstrip(",;") for line in lines[-count:])
            names = names_in(Cut(0, text, [], []), grid)
            if names and all(name[:1].isalpha() for name in names) and role(names[0]) == "clock":
                return [(lines[-1]._replace(text=text, cells=lines[-1].cells and names), names)]
    return []


def _merit(named: Named) -> int:
    """Names start with a clock, or are like E_pot, and have none of a sentence's words."""
    line, names = named
    if role(names[0]) == "clock":
        return 2
    is_sentence = mark_in(line.text) or re.search(_SENTENCE, line.text)
    return -1 if is_sentence else int(bool(re.search(_TECHNICAL, line.text.strip())))


def _from_comments(found: list[Named], start: int) -> Header:
    """The last of the best comments, with any comment of units."""
    # "t m V" are names, though most could be units. Names do not repeat, as in "Idx W C C".
    units = [x for x in found if are_units(x[1]) and (_merit(x) < 2 or len({*x[1]}) < len(x[1]))]
    named = [each for each in found if each not in units]
    _, names = max(reversed(named or found), key=_merit)
    return Header(start, _with_units(names, units[-1][1] if units and named else []), names)


def _from_lines(found: list[Named], grid: Grid) -> Header:
    """Lines of words on top of one another are a title, groups, names, units or a bad row."""
    last = found[-1][0].number
    stack = [each for at, each in enumerate(found) if last - each[0].number < len(found) - at]
    for line in grid.between(last, last + 2):
        fills = len(line.cells) == grid.full_width > 1 and not grid.is_sound(line)
        stack += [(line, line.cells)] * (fills and are_units(line.cells))
    (upper, above), (lower, names) = stack[-2:][0], stack[-1]
    if above == names:  # There is one line, or it is repeated.
        return Header(lower.number + 1, names, lower.cells)
    start, units, given = lower.number + 1, are_units(names), [*filter(None, names)]
    # A title padded with separators, or names of groups of columns, leaves gaps or repeats itself.
    full = len({*above} - {""}) >= grid.width - (not above[0])
    if full and not units and _is_bad_row(lower, upper, grid):
        return Header(lower.number, above, upper.cells)
    if len(stack) == 2 and not units and len({*given}) < len(given):
        groups: Iterator[str] = accumulate(above, lambda before, name: name or before)
        names = [f"{group} {name}".strip() for group, name in zip(groups, names, strict=False)]
        return Header(start, names, lower.cells)
    timed = [at for at, x in enumerate(stack) if _merit(x) == 2 and len({*x[1]}) >= grid.width]
    best = min([len(stack) - 1 - (full and units), *(timed[-1:] if grid.spaced else timed)])
    if below := stack[best + 1 :]:
        notes = [f"line {x.number} was taken for units: {quoted(x.text)}" for x, _ in below]
        return Header(start, _with_units(stack[best][1], below[0][1]), stack[best][0].cells, notes)
    title = f"line {upper.number} was taken for a title: {quoted(upper.text)}"
    return Header(start, names, lower.cells, [title] * full)


def _with_units(names: list[str], units: list[str]) -> list[str]:
    return [*map(with_unit, names, units + [""] * len(names))]


def _is_bad_row(lower: Cut, upper: Cut, grid: Grid) -> bool:
    """With one column of numbers, one bad cell makes a row look like a header."""
    if grid.width == 1:
        return len(upper.cells) == 1 or Kind.NUMBER in lower.kinds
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
    pairs = zip(first.kinds, grid.kinds, strict=False)
    worded = any(x in (Kind.TEXT, Kind.QUANTITY) and kind == Kind.NUMBER for x, kind in pairs)
    if worded and fits(first.cells, grid.width):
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
