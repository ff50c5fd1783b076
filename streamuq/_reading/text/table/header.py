"""The header of a table: the best offer of names, with the groups above it and the units below."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple

from streamuq._reading.cells.units import are_units, with_unit
from streamuq._reading.messages import LineError, counted, quoted
from streamuq._reading.model import Kind
from streamuq._reading.text.syntax import fits, trimmed
from streamuq._reading.text.table.beginning import find_beginning, first_row
from streamuq._reading.text.table.grid import Cut, Grid
from streamuq._reading.text.table.legends import legends
from streamuq._reading.text.table.offers import Offer, best_offer, find_offers


class Header(NamedTuple):
    """The first line below the header, and the names, of which there may be none."""

    start: int
    names: Sequence[str] = ()
    cells: Sequence[str] = ()
    """The header as the row parser will see it if it comes again."""
    warnings: Sequence[str] = ()


def find_header(grid: Grid, present: bool | None) -> Header:
    """The header of a grid; `present` is the user's word on whether there is one."""
    floor, sound = find_beginning(grid)
    if present is False:
        return Header(first_row(grid, floor, sound).number)
    offers = find_offers(grid, floor, sound.number)
    own = [offer for offer in offers if offer.line.cells]
    comments = grid.comments_between(own[-1].line.number if own else 0, sound.number)
    if listed := legends([line.text for line in comments], grid.width):
        return Header(first_row(grid, max(floor, comments[-1].number), sound).number, *listed)
    if not offers:
        return _unnamed(grid, first_row(grid, floor, sound), present)
    if (best := best_offer(offers, grid)).line.cells:
        return _from_lines(own, grid)
    units = [each.names for each in offers[len(own) :] if each.has_units and not best.has_units]
    start = first_row(grid, offers[-1].line.number, sound).number
    return Header(start, _with_units(best.names, units), best.names)


def _from_lines(stack: list[Offer], grid: Grid) -> Header:
    """Lines of words on top of one another are a title, groups, names, units or a bad row."""
    stack = [*{tuple(offer.names): offer for offer in stack}.values()]  # A header may come twice.
    if len(stack) > 1 and _is_bad_row(stack[-2], stack[-1], grid):
        stack = stack[:-1]
    elif units := _units_below(stack[-1].line, grid):
        stack = [*stack, units]
    start, last = max(offer.line.number for offer in stack) + 1, stack[-1]
    if len(stack) < 3 and (names := _grouped(last, grid)):
        return Header(start, names, last.line.cells)
    best = best_offer(stack, grid)
    at = stack.index(best)
    titles = [x for x in stack[:at][-1:] if x.fills(grid)]
    notes = [_taken(each, "units") for each in stack[at + 1 :]]
    notes = notes or [_taken(each, "a title") for each in titles]
    if (count := len(trimmed(best.names))) > grid.full_width:
        notes.append(f"the header has {count} names, and most rows only the first {grid.width}")
    names = _with_units(best.names, [each.names for each in stack[at + 1 : at + 2]])
    return Header(start, names, best.line.cells, notes)


def _is_bad_row(upper: Offer, lower: Offer, grid: Grid) -> bool:
    """With one column of numbers, one bad cell makes a row look like a header."""
    if lower.has_units or not upper.fills(grid):
        return False
    if grid.width == 1:
        return len(upper.line.cells) == 1 or Kind.NUMBER in lower.line.kinds
    if grid.spaced:
        return any(row.cells[0] == lower.line.cells[0] for row in grid.rows)
    return sum(kind != Kind.TEXT for kind in grid.kinds) < 2


def _units_below(header: Cut, grid: Grid) -> Offer | None:
    """Units like - and 1 offer no names."""
    for line in grid.between(header.number, header.number + 2):
        if len(line.cells) == grid.full_width > 1 and are_units(line.cells):
            return None if grid.is_sound(line) else Offer(line, line.cells)
    return None


def _grouped(offer: Offer, grid: Grid) -> list[str]:
    """Names that repeat, set apart by those of their groups in the line above, if they are."""
    above = grid.between(offer.line.number - 2, offer.line.number)
    if not offer.repeats or offer.has_units or not above:
        return []
    padded = above[0].cells + [""] * (0 if grid.spaced else len(offer.names))
    groups: Iterator[str] = accumulate(padded, lambda before, name: name or before)
    names = [f"{group} {name}".strip() for group, name in zip(groups, offer.names, strict=False)]
    return names if len({*names}) >= grid.width else []


def _with_units(names: list[str], rows: list[list[str]]) -> list[str]:
    """With the last of these rows of units, if there is any."""
    return [*map(with_unit, names, rows[-1] + [""] * len(names))] if rows else names


def _taken(offer: Offer, what: str) -> str:
    return f"line {offer.line.number} was taken for {what}: {quoted(offer.line.text)}"


def _unnamed(grid: Grid, first: Cut, present: bool | None) -> Header:
    """No line has words above the numbers. Refuse if one was surely meant as the header."""
    if present or _is_numbered(first, grid):
        guess = [] if present else [f"line {first.number} was taken for the header, not for data"]
        return Header(first.number + 1, first.cells, first.cells, guess)
    pairs = {*zip(first.kinds, grid.kinds, strict=False)}
    worded = {(Kind.TEXT, Kind.NUMBER), (Kind.QUANTITY, Kind.NUMBER)} & pairs
    if worded and fits(first.cells, grid.width):
        raise LineError(
            first.number,
            f"{quoted(first.text)} may be the header or a bad row; say which with --header or "
            f"--no-header, or leave it out with --lines {first.number + 1}:",
        )
    notes = [_misfit(title, grid) for title in grid.between(first.number - 2, first.number)]
    # pandas writes the header 0 above an unnamed series.
    if first.cells == ["0"] and len(grid.rows) > 10 and all("." in r.text for r in grid.rows[1:]):
        notes.append(f"the 0 in line {first.number} was counted; if it is a name, give --header")
    return Header(first.number, warnings=notes)


def _misfit(title: Cut, grid: Grid) -> str:
    misfit = f"{counted(len(title.cells), 'name')} above {counted(grid.width, 'column')}"
    if not grid.spaced and len(trimmed(title.cells)) > 1:
        advice = f"if this line is a title, leave it out with --lines {title.number + 1}:"
        raise LineError(title.number, f"{misfit}; {advice}")
    return f"line {title.number} was taken for a title: it has {misfit}"


def _is_numbered(line: Cut, grid: Grid) -> bool:
    """Whether the line is the 0, 1, 2 that pandas writes above unnamed columns of fractions."""
    cells = line.cells[1:] if line.cells[0] == "" else line.cells
    if grid.width == 1 or grid.spaced or cells != [*map(str, range(len(cells)))]:
        return False
    below = [row.cells[-len(cells) :] for row in grid.rows if row.number > line.number]
    return bool(below) and all("." in cell for row in below for cell in row)
