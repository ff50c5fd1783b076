"""Where a table begins, and its column names: in lines of their own, comments, or the rows."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from typing import NamedTuple

from streamuq._reading.cells import kind_of, number
from streamuq._reading.grid import TYPED, Grid
from streamuq._reading.legends import legends
from streamuq._reading.messages import LineError, counted, quoted
from streamuq._reading.model import SPACES, Cut, Kind, Line
from streamuq._reading.syntax import OpenQuoteError, fits, is_prose, is_ruler, split, trimmed
from streamuq._reading.units import are_units, with_unit
from streamuq._reading.vocabulary import role

FIELD_LIST = re.compile(r"\s*(FIELDS\s|(?i:fields|columns|variables)\s*[:=])\s*")

_MOST_SETTINGS = 30
_NAME_WITH_BRACKETS = re.compile(
    r"\S*?\((?:[^()]|\([^()]*+\))*+\)(?!\S)|\S+(?:\s+(?:\([^()]*+\)|\[[^\[\]]*+\])(?!\S))?"
)
_NAME_OR_BRACKETS = re.compile(r"(?:[^\s(]++|\([^()]*+\))++")
_WRAPPED = re.compile(r"\s*(?:\((.*)\)|\[(.*)\]|\{(.*)\})\s*")


@dataclass
class Header:
    """Column names, none if the table has no header, and the first line below them."""

    start: int
    names: list[str] = field(default_factory=list)
    cells: list[str] = field(default_factory=list)
    """The header as the row parser will see it if it comes again."""
    warnings: list[str] = field(default_factory=list)


class _Named(NamedTuple):
    """A line that could be the header."""

    number: int
    text: str
    names: list[str]
    cells: list[str]


def find_header(grid: Grid, present: bool | None) -> Header:
    """The header of a grid; `present` is the user's word on whether there is one."""
    floor, first = _beginning(grid)
    above = [line for line in grid.lines if floor < line.number < first.number]
    commented = _commented(grid, floor, first.number)
    start = _first_row([*above, first], grid, commented.number if commented else 0)
    if present is False:
        return Header(start.number)
    plain = _plain(grid, above)
    if plain and not (commented and _comment_wins(plain[-1], commented, grid)):
        return _choose(plain, above, grid)
    if not commented and (below_settings := _below_settings(grid)):
        return below_settings
    if found := legends(grid, start.number):
        return Header(start.number, *found)
    if commented:
        return Header(start.number, commented.names, commented.cells)
    if present or _is_numbered(start, grid):
        guess = [] if present else [f"line {start.number} was taken for the header, not for data"]
        return Header(start.number + 1, start.cells, start.cells, guess)
    return _no_header(grid, start, [line for line in above if line.number < start.number])


def _beginning(grid: Grid) -> tuple[int, Cut]:
    """The last line of any lesser table above the longest stretch of rows, and the first row."""
    comments = {line.number for line in grid.comments}
    stretches: list[list[Cut]] = []
    for at, line in enumerate(grid.lines):
        if grid.is_sound(line):
            follows = stretches and stretches[-1][-1] is grid.lines[at - 1]
            if not follows or line.number - 1 in comments:
                stretches.append([])
            stretches[-1].append(line)
    if not stretches:
        return 0, grid.rows[0]
    longest, floor = max(stretches, key=len), 0

    def names_of(at: int) -> list[str]:
        top, row = stretches[at - 1][-1].number if at else 0, stretches[at][0].number
        plain = _plain(grid, [line for line in grid.lines if top < line.number < row])
        commented = _commented(grid, top, row)
        return commented.names if commented else plain[-1].names if plain else []

    for at, stretch in enumerate(stretches):
        if 4 * len(stretch) >= len(longest) or _runs_on(stretch, stretches[at + 1]):
            break
        own, main = names_of(at), names_of(stretches.index(longest))
        set_apart = stretches[at + 1][0].number > stretch[-1].number + 2
        if own:
            is_other = set_apart and main and main != own
        else:
            in_prose = stretch[0] is not grid.lines[0] and set_apart
            is_other = in_prose or (main and (set_apart or (grid.width > 1 and not comments)))
        if not is_other:
            break
        floor = stretch[-1].number
    return floor, stretch[0]


def _runs_on(stretch: list[Cut], later: list[Cut]) -> bool:
    """Whether the first column keeps rising from one stretch into the next."""
    values = [number(row.cells[0]) or 0 for row in [*stretch, *later[:5]]]
    return all(one < other for one, other in pairwise(values))


def _first_row(lines: list[Cut], grid: Grid, after: int) -> Cut:
    """The last of `lines` is sound. Those above it are damaged rows, back to any sentence."""
    spaced, start = grid.delimiter == SPACES, lines[-1]
    for line in reversed(lines[:-1]):
        foreign = spaced and grid.kinds[0] == Kind.TEXT and not fits(line.cells, grid.width)
        if line.number > after and not (
            foreign or is_prose(line.cells, grid.kinds, grid.delimiter)
        ):
            start = line
        elif spaced:
            break
    return start


def _spellings(text: str, grid: Grid) -> Iterator[list[str]]:
    """Ways to cut a line into names. Between spaces, names often have spaces of their own."""
    text = text[mark.end() :] if (mark := FIELD_LIST.match(text)) else text
    if grid.full_width == 1:
        yield [text.strip().rstrip(",;").strip('"')]
        return
    if len(text) > 100 * grid.full_width + 1000 and grid.delimiter == SPACES:
        return
    wrapped = _WRAPPED.fullmatch(text)
    if wrapped and not re.match(r"[^(\[{]*[)\]}]", inside := wrapped[wrapped.lastindex or 0]):
        text = inside.replace("'", '"')
    for delimiter in ",;\t " if grid.delimiter == SPACES else (grid.delimiter, SPACES):
        with contextlib.suppress(OpenQuoteError):
            yield split(text, delimiter)
    if grid.delimiter == SPACES:
        yield _NAME_WITH_BRACKETS.findall(text)
        yield _NAME_OR_BRACKETS.findall(text)
        yield re.split(r"\s{2,}|\t", text.strip())


def _are_names(names: Sequence[str], grid: Grid) -> bool:
    if len(names) < grid.width or len(trimmed(names)) > grid.full_width:
        return False
    pairs = [
        pair for pair in zip(map(kind_of, names), grid.kinds, strict=False) if pair[1] in TYPED
    ]
    worded = [
        seen == Kind.TEXT or (seen, kind) == (Kind.QUANTITY, Kind.NUMBER) for seen, kind in pairs
    ]
    if any(seen in TYPED and not word for (seen, _), word in zip(pairs, worded, strict=True)):
        # Numbers can name the columns that follow a clock, as long as each has its own.
        return (
            role(names[0]) == "clock"
            and grid.kinds[0] in TYPED
            and len({*names}) == len(names) > 2
            and all(map(str.isdigit, names[1:]))
        )
    return any(seen == Kind.TEXT for seen, _ in pairs)


def _names_in(text: str, grid: Grid, *, commented: bool = False) -> list[str]:
    if grid.full_width == 1 and re.match(r"[-+.]?\d[^a-zA-Z]*.?$", text.strip()):
        return []
    spellings = [*_spellings(text, grid)]
    if grid.delimiter != SPACES and not commented:
        del spellings[1:]
    spellings = [names for names in spellings if not {"=", "["} & {*names}]
    if found := next((names for names in spellings if _are_names(names, grid)), None):
        return found
    # A vector's components may each have a name.
    row = next(filter(grid.is_sound, grid.rows), grid.rows[0])
    ends = [0, *accumulate(len(cell.split()) if cell[:1] == "(" else 1 for cell in row.cells)]
    for names in spellings:
        if len(names) == ends[-1] > grid.full_width and {*map(kind_of, names)} == {Kind.TEXT}:
            return [
                names[a] if b == a + 1 else f"({' '.join(names[a:b])})" for a, b in pairwise(ends)
            ]
    # R and pandas leave the column of row names out of the header.
    labels = [row.cells[0] for row in grid.rows]
    counts = labels[0] in "01" and labels[1:3] == [str(int(labels[0] or 0) + at) for at in (1, 2)]
    quotes = row.text.lstrip()[:1] == text.lstrip()[:1] == '"'
    if quotes or (
        not commented
        and grid.width > 2 - text.startswith(" ")
        and (counts or grid.kinds[0] in (Kind.TEXT, Kind.TIME))
    ):
        return next((["", *names] for names in spellings if _are_names(["", *names], grid)), [])
    return []


def _plain(grid: Grid, above: list[Cut]) -> list[_Named]:
    """The lines of their own that could be the header; failing that, several that wrap it."""
    found = [
        _Named(line.number, line.text, names, line.cells)
        for line in above
        if (names := _names_in(line.text, grid))
    ]
    typed = [at for at, kind in enumerate(grid.kinds[: grid.width]) if kind in TYPED]
    full = [each for each in found if 2 * sum(bool(each.names[at]) for at in typed) >= len(typed)]
    found = full or found
    if grid.delimiter == SPACES and grid.kinds[0] != Kind.TEXT:
        # Any sentence of the right length would do as names, so it must be near or name a clock.
        near = above[-3:][0].number if above else 0
        numbers = max((line.number for line in above if line.kinds[0] == Kind.NUMBER), default=0)
        found = [
            each
            for each in found
            if each.number >= near or (role(each.names[0]) == "clock" and each.number > numbers)
        ]
    return found or _wrapped([Line(line.number, line.text) for line in above], grid)


def _wrapped(lines: Sequence[Line], grid: Grid) -> list[_Named]:
    for count in range(2, min(len(lines), 9) + 1):
        if lines[-count].number == lines[-1].number - count + 1 and grid.width > count:
            text = grid.delimiter.join(line.text.strip().rstrip(",;") for line in lines[-count:])
            names = _names_in(text, grid, commented=True)
            if names and all(name[:1].isalpha() for name in names) and role(names[0]) == "clock":
                return [_Named(lines[-1].number, text, names, names)]
    return []


def _commented(grid: Grid, floor: int, before: int) -> _Named | None:
    """A list that is announced as such, or a comment just above the table, with any units."""
    comments = [line for line in grid.comments if floor < line.number < before]
    comments = [line for line in comments if line.text.strip() and not is_ruler(line.text)]
    announced = [line for line in comments if FIELD_LIST.match(line.text)]
    found = [
        _Named(number, text, names, names)
        for number, text in reversed(announced or comments[-3:])
        if (names := _names_in(text, grid, commented=True))
    ] or _wrapped(comments, grid)
    units = [each.names for each in found if are_units(each.names) and role(each.names[0]) is None]
    found = [each for each in found if each.names not in units] or found
    if not found:
        return None
    best = (
        found[0] if grid.headings else min(found, key=lambda each: role(each.names[0]) != "clock")
    )
    return _with_units(best, units[0]) if units and best.names not in units else best


def _comment_wins(plain: _Named, commented: _Named, grid: Grid) -> bool:
    """A program may comment on its run just below the header, but a title stands further off."""
    if commented.number < plain.number or grid.delimiter != SPACES:
        return False
    next_comment = min(line.number for line in grid.comments if line.number > plain.number)
    far_off = next_comment > plain.number + 1 and role(plain.names[0]) != "clock"
    return far_off or role(commented.names[0]) == "clock"


def _with_units(header: _Named, units: Sequence[str]) -> _Named:
    return header._replace(
        names=[*map(with_unit, header.names, [*units, *[""] * len(header.names)])]
    )


def _choose(found: list[_Named], above: list[Cut], grid: Grid) -> Header:
    """Lines of words on top of one another are a title, groups, names, units or a bad row."""
    stack = [found[-1]]
    for each in reversed(found[:-1]):
        stack = [each, *stack] if each.number == stack[0].number - 1 else stack
    for line in above:
        if (
            line.number == stack[-1].number + 1
            and len(line.cells) == grid.full_width > 1
            and are_units(line.cells)
        ):
            stack.append(_Named(line.number, line.text, line.cells, line.cells))
    lower, start = stack[-1], stack[-1].number + 1
    if len(stack) == 1 or stack[-2].names == lower.names:
        return Header(start, lower.names, lower.cells)
    upper = stack[-2]
    # A title padded with separators, or names of groups of columns, leaves gaps or repeats itself.
    upper_is_full = len({*upper.names} - {""}) >= grid.width - (not upper.names[0])
    clocks = [
        at
        for at, each in enumerate(stack)
        if role(each.names[0]) == "clock" and len({*each.names}) >= grid.width
    ]
    if upper_is_full and not are_units(lower.names) and _is_row(lower, upper, grid):
        return Header(lower.number, upper.names, upper.cells)
    if (
        len(given := [name for name in lower.names if name]) > len({*given})
        and not are_units(given)
        and len(stack) == 2
    ):
        groups: Iterator[str] = accumulate(upper.names, lambda before, name: name or before)
        names = [
            f"{group} {name}".strip() for group, name in zip(groups, lower.names, strict=False)
        ]
        return Header(start, names, lower.cells)
    at = len(stack) - 2 if upper_is_full and are_units(lower.names) else len(stack) - 1
    at = min([at, *(clocks[-1:] if grid.delimiter == SPACES else clocks)])
    if below := stack[at + 1 :]:
        notes = [f"line {each.number} was taken for units: {quoted(each.text)}" for each in below]
        return Header(start, _with_units(stack[at], below[0].names).names, stack[at].cells, notes)
    title = [f"line {upper.number} was taken for a title: {quoted(upper.text)}"]
    return Header(start, lower.names, lower.cells, title if upper_is_full else [])


def _is_row(lower: _Named, upper: _Named, grid: Grid) -> bool:
    if grid.width == 1:
        return len(upper.cells) == 1 or Kind.NUMBER in map(kind_of, lower.cells)
    if grid.delimiter == SPACES:
        return any(row.cells[0] == lower.cells[0] for row in grid.rows)
    return sum(kind != Kind.TEXT for kind in grid.kinds) < 2


def _below_settings(grid: Grid) -> Header | None:
    """A header after a blank line, below settings like "seed,42" that pass for rows."""
    labels = {row.cells[0] for row in grid.rows}
    for previous, line in pairwise(grid.lines[:_MOST_SETTINGS] * (grid.kinds[0] == Kind.TEXT)):
        is_new = line.cells[0] not in labels and previous.number + 1 < line.number
        if is_new and line.number < grid.rows[-1].number and (names := _names_in(line.text, grid)):
            note = f"the lines above line {line.number} were taken for settings"
            return Header(line.number + 1, names, line.cells, [note])
    return None


def _is_numbered(line: Cut, grid: Grid) -> bool:
    """Whether the line is the 0, 1, 2 that pandas writes above unnamed columns of fractions."""
    cells = line.cells[1:] if line.cells[0] == "" else line.cells
    below = [row for row in grid.rows if row.number > line.number]
    return (
        grid.width > 1
        and grid.delimiter != SPACES
        and cells == [str(index) for index in range(len(cells))]
        and bool(below)
        and all("." in cell for row in below for cell in row.cells[-len(cells) :])
    )


def _no_header(grid: Grid, start: Cut, titles: list[Cut]) -> Header:
    """Number the columns, unless a line that was surely meant as the header does not fit."""
    if fits(start.cells, grid.width) and any(
        seen in (Kind.TEXT, Kind.QUANTITY) and kind == Kind.NUMBER
        for seen, kind in zip(start.kinds, grid.kinds, strict=False)
    ):
        raise LineError(
            start.number,
            f"{quoted(start.text)} may be the header or a bad row; say which with --header or "
            f"--no-header, or leave it out with --lines {start.number + 1}:",
        )
    header = Header(start.number)
    if titles and titles[-1].number == start.number - 1:
        title = titles[-1]
        misfit = f"{counted(len(title.cells), 'name')} above {counted(grid.width, 'column')}"
        if grid.delimiter != SPACES and len(trimmed(title.cells)) > 1:
            raise LineError(
                title.number,
                f"{misfit}; if this line is a title, leave it out with --lines {start.number}:",
            )
        header.warnings.append(f"line {title.number} was taken for a title: it has {misfit}")
    return header
