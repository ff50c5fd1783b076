"""Finding the column names above a table: in a line of their own, a comment, or plot legends."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from streamuq._reading.cells import kind_of
from streamuq._reading.grid import Cut, Grid
from streamuq._reading.messages import LineError, counted, quoted
from streamuq._reading.model import SPACES, Kind
from streamuq._reading.syntax import OpenQuoteError, fits, is_prose, is_ruler, split, trimmed

FIELD_LIST = re.compile(r"\s*(FIELDS\s|(?i:fields|columns):)\s*")

_MOST_SETTINGS = 30
_NAME_WITH_UNIT = re.compile(r"\S+(?:\s+(?:\([^()]*\)|\[[^\[\]]*\])(?!\S))?")
_BASE_UNIT = (
    r"([kMGmcun\xb5\u03bcpf]?(s|m|g|J|W|V|Pa|Hz|N|eV|mol|mole|cal|bar|L|l|bit|bps)"
    r"|[kMG]i?B|\xb0?[CFK]|secs?|seconds|min|h|days?|atm|deg|rad|bytes|units?|[%\-1\xc5])"
    r"(\^?-?\d|[\xb2\xb3])?"
)
_UNIT = re.compile(rf"\(.*\)|\[.*\]|{_BASE_UNIT}([/*\xb7]{_BASE_UNIT})*")
_LEGEND = re.compile(r'\s*(?:s(\d+)\s+legend|legend\s+string\s+(\d+)|([xy])axis\s+label)\s+"(.*)"')


@dataclass
class Header:
    """Column names, none if the table has no header, and the first line below them."""

    start: int
    names: list[str] = field(default_factory=list)
    cells: list[str] = field(default_factory=list)
    """The header as the row parser will see it if it comes again."""
    warnings: list[str] = field(default_factory=list)


def find_header(grid: Grid, present: bool | None) -> Header:
    """The header of a grid; `present` is the user's word on whether there is one."""
    first = grid.first_sound_row()
    above = [line for line in grid.lines if line.number < first.number]
    if present is not False:
        candidates = [(line, names) for line in above if (names := _names_in(line, grid))]
        if candidates:
            return _choose(candidates, grid)
        if below_settings := _below_settings(grid):
            return below_settings
    start = next(
        (line for line in above if not is_prose(line.cells, grid.kinds, grid.delimiter)), first
    )
    if present is False:
        return Header(start.number)
    if names := _legends(grid, start.number) or _commented_names(grid, start.number):
        return Header(start.number, names, names)
    if present or _is_numbered(start, grid):
        guess = [] if present else [f"line {start.number} was taken for the header, not for data"]
        return Header(start.number + 1, start.cells, start.cells, guess)
    return _no_header(grid, start, [line for line in above if line.number < start.number])


def _spellings(text: str, grid: Grid) -> Iterator[Sequence[str]]:
    """Ways to cut a line into names. Between spaces, names often have spaces of their own."""
    if grid.full_width == 1:
        yield [text.strip().rstrip(",;").strip('"')]
        return
    for delimiter in ",;\t " if grid.delimiter == SPACES else (grid.delimiter, SPACES):
        with contextlib.suppress(OpenQuoteError):
            yield split(text, delimiter)
    if grid.delimiter == SPACES:
        yield _NAME_WITH_UNIT.findall(text)
        yield re.split(r"\s{2,}|\t", text.strip())


def _are_names(names: Sequence[str], grid: Grid) -> bool:
    if len(names) < grid.width or len(trimmed(names)) > grid.full_width:
        return False
    seen = [
        kind_of(name)
        for name, kind in zip(names, grid.kinds, strict=False)
        if kind in (Kind.NUMBER, Kind.TIME, Kind.FLAG)
    ]
    return Kind.TEXT in seen and not {Kind.NUMBER, Kind.TIME, Kind.FLAG}.intersection(seen)


def _names_in(line: Cut, grid: Grid) -> list[str]:
    if grid.full_width == 1 and re.match(r"[-+.]?\d[^a-zA-Z]*.?$", line.text.strip()):
        return []
    spellings = _spellings(line.text, grid) if grid.delimiter == SPACES else iter([line.cells])
    for names in spellings:
        if _are_names(names, grid):
            return list(names)
    # R and pandas leave the column of row names out of the header.
    first = grid.rows[0]
    row_names = first.text.lstrip().startswith('"') and line.text.lstrip().startswith('"')
    row_names |= grid.delimiter == SPACES and line.text[0] == " " and first.text[:2] == "0 "
    return ["", *line.cells] if row_names and _are_names(["", *line.cells], grid) else []


def _choose(candidates: list[tuple[Cut, list[str]]], grid: Grid) -> Header:
    """Of two lines of words above the table, the lower may be the header, units or a bad row."""
    lower, names = candidates[-1]
    header = Header(lower.number + 1, names, lower.cells)
    if len(candidates) == 1 or candidates[-2][0].number != lower.number - 1:
        return header
    upper, upper_names = candidates[-2]
    # A title padded with separators, or names of groups of columns, leaves gaps or repeats itself.
    if upper_names == names or len({*upper_names} - {""}) < grid.width - (not upper_names[0]):
        return header
    if _are_units(names):
        note = f"line {lower.number} was taken for units: {quoted(lower.text)}"
        return Header(lower.number + 1, upper_names, upper.cells, [note])
    if grid.width == 1:
        is_row = len(upper.cells) == 1 or Kind.NUMBER in lower.kinds
    elif grid.delimiter == SPACES:
        is_row = any(row.cells[0] == lower.cells[0] for row in grid.rows)
    else:
        is_row = sum(kind != Kind.TEXT for kind in grid.kinds) < 2
    if is_row:
        return Header(lower.number, upper_names, upper.cells)
    header.warnings.append(f"line {upper.number} was taken for a title: {quoted(upper.text)}")
    return header


def _are_units(names: Sequence[str]) -> bool:
    given = [name for name in names if name]
    return 2 * sum(bool(_UNIT.fullmatch(name)) for name in given) > len(given)


def _below_settings(grid: Grid) -> Header | None:
    """A header after a blank line, below settings like "seed,42" that pass for rows."""
    if grid.kinds[0] != Kind.TEXT or any(_commented_names(grid, grid.lines[0].number)):
        return None
    for previous, line in pairwise(grid.lines[:_MOST_SETTINGS]):
        is_new = all(row.cells[0] != line.cells[0] for row in grid.rows)
        is_last = line.number > grid.rows[-1].number
        if (
            line.number > previous.number + 1
            and is_new
            and not is_last
            and (names := _names_in(line, grid))
        ):
            note = f"the lines above line {line.number} were taken for settings"
            return Header(line.number + 1, names, line.cells, [note])
    return None


def _legends(grid: Grid, before: int) -> list[str]:
    """Names from a Grace (.xvg) file, where series 0 is the second column."""
    names = [""] * grid.width
    for number, text in grid.comments:
        if number < before and (legend := _LEGEND.match(text)):
            series, axis = legend[1] or legend[2], legend[3]
            column = int(series) + 1 if series else "xy".index(axis)
            if column < grid.width and (axis != "y" or (grid.width == 2 and not names[1])):
                names[column] = legend[4]
    return names if any(names) else []


def _commented_names(grid: Grid, before: int) -> list[str]:
    comments = [
        text
        for number, text in reversed(grid.comments)
        if number < before and text.strip() and not is_ruler(text)
    ]
    announced = [text[mark.end() :] for text in comments if (mark := FIELD_LIST.match(text))]
    # Any sentence of the right length would do as names, so look only just above the table.
    found = [
        list(names)
        for text in announced or comments[:3]
        for names in _spellings(text, grid)
        if _are_names(names, grid) and "=" not in names
    ]
    return min(found, key=_are_units, default=[])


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
        seen == Kind.TEXT and kind == Kind.NUMBER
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
