"""Choosing the delimiter: cut the sample every plausible way, and keep the most convincing."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import pairwise, product

from streamuq._reading.cells.kinds import SPACED_THOUSANDS, number
from streamuq._reading.messages import InputError, LineError, quoted
from streamuq._reading.model import MAX_COLUMNS, SPACES, Kind, Line, ReadOptions
from streamuq._reading.text.grid import Grid
from streamuq._reading.text.header import find_header
from streamuq._reading.text.syntax import JOINABLE_TIMESTAMP, JOINABLE_WORDS, comment_text

_DELIMITERS = "\t;|,"
_TWO_INTEGERS = r"\s*([-+]?\d{1,18})(?:,(\d+)([eE][-+]?\d+)?)?\s*"
_GUESSES = "two columns; --decimal , reads one number", "one number; --delimiter , reads two"
_RUN_OF_STEPS = 8
_SEARCHED = 1 << 18
"""More than a sample has, unless its lines are very long."""


def best_grid(sample: Sequence[Line], options: ReadOptions, warnings: list[str]) -> Grid:
    """The table in the sample, if it has rows. A close call warns, and a toss-up raises."""
    delimiter = options.delimiter
    if sample and (for_excel := re.fullmatch(r'"?sep=([^"\w])"?\W*', sample[0][1])):
        sample, delimiter = sample[1:], delimiter or for_excel[1]
    grids = _grids(sample, delimiter, options.decimal)
    most = max(grid.weight for grid in grids)
    grids = [grid for grid in grids if 6 * grid.weight >= most]
    most = max(len(grid.rows) for grid in grids)
    grids = [grid for grid in grids if 2 * len(grid.rows) >= most]
    if delimiter is None and most:
        _refuse_spaced_thousands(grids[-1])
        grids = _settle_lone_commas(grids, options, warnings)
    if len(grids) == 1 or not most:
        return grids[0]
    merits = {grid: _merit(grid, options) for grid in grids}
    best, rival = max(merits, key=merits.__getitem__), grids[-1]
    unnamed_tie = rival is not best and merits[rival][:2] == merits[best][:2] == (True, False)
    if unnamed_tie and best.delimiter == "," and any("," in cell for _, cell in rival.numbers):
        warnings.append("cells were cut at commas; if those are decimal marks, give --decimal ,")
    return best


def _grids(sample: Sequence[Line], delimiter: str | None, decimal: str | None) -> list[Grid]:
    """The candidates, best first where all else is equal."""
    content = [text for _, text in sample if comment_text(text) is None]
    text, grids = "\n".join(content), list[Grid]()
    # With a decimal comma stated, a comma separates only if the numbers are in quotes.
    marks = _DELIMITERS.replace(",", "") if decimal == "," and '"' not in text else _DELIMITERS
    words = bool(re.search(JOINABLE_WORDS, text[:_SEARCHED]))
    gaps = max((line.count(" ") + line.count("\t") for line in content), default=0)
    for mark in delimiter or [*filter(text.__contains__, marks), SPACES]:
        # Spaces are not tried where there are none, or where only series in cells have so many.
        is_cut = any(grid.width > 2 or gaps or Kind.TIME in grid.kinds for grid in grids)
        if mark == SPACES and is_cut and not 0 < gaps <= MAX_COLUMNS:
            break
        dates = mark == SPACES and bool(re.search(JOINABLE_TIMESTAMP, text[:_SEARCHED]))
        ways: list[Grid] = []
        for joins in product([False, True][: 1 + dates], [False, True][: 1 + words]):
            grid = Grid(sample, mark, *joins)
            if all(grid.rows != way.rows for way in ways) and not grid.takes_labels_for_units():
                ways.insert(0, grid)
        grids += [grid for grid in ways if grid.full_width > 1 or mark in (SPACES, delimiter)]
    return grids or [Grid([], SPACES)]


def _has_header(grid: Grid, options: ReadOptions) -> bool:
    try:
        return bool(find_header(grid, options.header).names)
    except InputError:
        return False


def _merit(grid: Grid, options: ReadOptions) -> tuple[bool, bool, bool, bool, int]:
    """Spaces occur in any text, so a delimiter that was put there on purpose goes before them."""
    named = grid.width > 1 and _has_header(grid, options)
    words, lists = grid.has_leftovers(Kind.TEXT), grid.has_leftovers(Kind.LIST)
    return not words, named, not lists, not grid.spaced, len(grid.numbers)


def _refuse_spaced_thousands(grid: Grid) -> None:
    at, text = grid.rows[0].number, grid.rows[0].text
    spaced = ("," in x.text and re.fullmatch(SPACED_THOUSANDS, x.text.strip()) for x in grid.rows)
    if grid.lines[0].kinds == [Kind.TEXT] and all(spaced):
        doubt = "may be one number with a space between its thousands, or several columns"
        raise LineError(at, f"{quoted(text)} {doubt}; remove the spaces, or give --delimiter space")


def _settle_lone_commas(grids: list[Grid], options: ReadOptions, warnings: list[str]) -> list[Grid]:
    """Lines like 12,5 or 1,234.5 are one number, or two columns."""
    one = next((grid for grid in grids if grid.spaced and grid.width == 1), None)
    two = next((grid for grid in grids if grid.delimiter == "," and grid.width == 2), None)
    if one is None or two is None or one.kinds != [Kind.NUMBER]:
        return grids
    if len(two.rows) > sum(row.kinds == [Kind.NUMBER] for row in one.rows):
        return [two]
    two_named = _has_header(two, options)
    one_named = not two_named and _has_header(one, options)
    if options.decimal is not None:
        numbers = (number(row.cells[0], options.decimal, stated=True) for row in one.rows)
        return [two] if two_named or None in numbers else [one]
    parts = [part for row in one.rows if (part := re.fullmatch(_TWO_INTEGERS, row.text))]
    mark = "," if len(parts) == len(one.rows) else "."
    if mark == ".":
        for_one, for_two = one_named and len(one.rows) > len(two.rows), not one_named
    elif any(part[1] == "-0" or re.match(r"0\d", part[2] or "") for part in parts):
        for_one, for_two = True, two_named  # 1,05 and -0,5 are not how whole numbers are written.
    elif two_named:
        return [two]
    else:
        steps = {int(after[1]) - int(before[1]) for before, after in pairwise(parts)}
        for_one, for_two = one_named, len(parts) >= _RUN_OF_STEPS and len(steps) == 1 <= min(steps)
        warnings.append(f"lines like 1,5 were read as {_GUESSES[for_one]}")
    if for_one != for_two:
        return [one if for_one else two]
    doubt = f"may be one number or two columns; say which with --decimal {mark} or --delimiter ,"
    raise LineError(two.rows[0].number, f"{quoted(two.rows[0].text)} {doubt}")
