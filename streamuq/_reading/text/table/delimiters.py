"""Choosing the delimiter: cut the sample every plausible way, and keep the most convincing."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import product

from streamuq._reading.cells.kinds import SPACED_THOUSANDS
from streamuq._reading.messages import InputError, LineError, quoted
from streamuq._reading.model import MAX_COLUMNS, SPACES, Kind, Line, ReadOptions
from streamuq._reading.text.syntax import JOINABLE_TIMESTAMP, JOINABLE_WORDS, comment_text
from streamuq._reading.text.table.commas import one_or_two
from streamuq._reading.text.table.grid import Grid
from streamuq._reading.text.table.header import find_header

_DELIMITERS = "\t;|,"
_LEFTOVER = r"(?=.*\d)(?=.*[,;|\s()])[-+.\deE,;|\s()]+|.*[,;|\t][-+]?\d.*"
"""Cells like "5;2" or "1," suggest that the real delimiter is another one."""
_BARE_LIST = rf"(?!\()(?:{_LEFTOVER})"
_PHRASE = r"(.*? -?\d+\.\d+\b){2}.*"
_SEARCHED = 1 << 18
"""More than a sample has, unless its lines are very long."""


def best_grid(sample: Sequence[Line], options: ReadOptions, warnings: list[str]) -> Grid:
    """The table in the sample, if it has rows. A close call warns, and a toss-up raises."""
    delimiter = options.delimiter
    if sample and (for_excel := re.fullmatch(r'"?sep=([^"\w])"?\W*', sample[0][1])):
        sample, delimiter = sample[1:], delimiter or for_excel[1]
    if not (grids := _contenders(_grids(sample, delimiter, options.decimal))):
        return Grid([], SPACES)
    if delimiter is None:
        _refuse_spaced_thousands(grids[-1])
        grids = _settle_lone_commas(grids, options, warnings)
    return _most_convincing(grids, options, warnings) if grids[1:] else grids[0]


def _grids(sample: Sequence[Line], delimiter: str | None, decimal: str | None) -> list[Grid]:
    """The candidates, best first where all else is equal."""
    content = [text for _, text in sample if comment_text(text) is None]
    text = "\n".join(content)
    if delimiter:
        return _ways(sample, delimiter, text)
    # With a decimal comma stated, a comma separates only if the numbers are in quotes.
    marks = _DELIMITERS.replace(",", "") if decimal == "," and '"' not in text else _DELIMITERS
    ways = (grid for mark in marks if mark in text for grid in _ways(sample, mark, text))
    grids = [grid for grid in ways if grid.full_width > 1]
    return grids + _ways(sample, SPACES, text) if _may_be_spaced(content, grids) else grids


def _may_be_spaced(content: list[str], grids: list[Grid]) -> bool:
    """Not if a delimiter does cut, and the spaces are none, or within its dates or series."""
    for grid in grids:
        dated = {*grid.kinds} == {Kind.TIME, Kind.NUMBER}
        if dated and len(grid.rows) >= len(content) - 1:
            return False
    gaps = max((line.count(" ") + line.count("\t") for line in content), default=0)
    return 0 < gaps <= MAX_COLUMNS or not any(gaps or grid.width > 2 for grid in grids)


def _ways(sample: Sequence[Line], mark: str, text: str) -> list[Grid]:
    """The different grids under one delimiter, with those that join the most cells first."""
    dates = mark == SPACES and bool(re.search(JOINABLE_TIMESTAMP, text[:_SEARCHED]))
    words, ways = bool(re.search(JOINABLE_WORDS, text[:_SEARCHED])), list[Grid]()
    for joins in product(sorted({False, dates}), sorted({False, words})):
        grid = Grid(sample, mark, *joins)
        if all(grid.rows != way.rows for way in ways) and not grid.takes_labels_for_units():
            ways.insert(0, grid)
    return ways


def _contenders(grids: list[Grid]) -> list[Grid]:
    """Those that find a fair share of the rows that the best finds."""
    most = max(grid.weight for grid in grids)
    grids = [grid for grid in grids if 6 * grid.weight >= most > 0]
    most = max((len(grid.rows) for grid in grids), default=0)
    return [grid for grid in grids if 2 * len(grid.rows) >= most]


def _most_convincing(grids: list[Grid], options: ReadOptions, warnings: list[str]) -> Grid:
    merits = {grid: _merit(grid, options) for grid in grids}
    best, rival = max(merits, key=merits.__getitem__), grids[-1]
    unnamed_tie = rival is not best and merits[rival][:2] == merits[best][:2] == (True, False)
    if unnamed_tie and best.delimiter == "," and any("," in cell for _, cell in rival.numbers):
        warnings.append("cells were cut at commas; if those are decimal marks, give --decimal ,")
    return best


def _has_header(grid: Grid, options: ReadOptions) -> bool:
    try:
        return bool(find_header(grid, options.header).names)
    except InputError:
        return False


def _merit(grid: Grid, options: ReadOptions) -> tuple[bool, bool, bool, bool, int]:
    """Spaces occur in any text, so a delimiter that was put there on purpose goes before them."""
    named = grid.width > 1 and _has_header(grid, options)
    miscut = grid.mostly_has(Kind.TEXT, _LEFTOVER)
    phrases = not named and grid.mostly_has(Kind.TEXT, _PHRASE)
    uncut = phrases or grid.mostly_has(Kind.LIST, _BARE_LIST)
    return not miscut, named, not uncut, not grid.spaced, len(grid.numbers)


def _refuse_spaced_thousands(grid: Grid) -> None:
    at, text = grid.rows[0].number, grid.rows[0].text
    spaced = ("," in x.text and re.fullmatch(SPACED_THOUSANDS, x.text.strip()) for x in grid.rows)
    if grid.lines[0].kinds == [Kind.TEXT] and all(spaced):
        doubt = "may be one number with a space between its thousands, or several columns"
        raise LineError(at, f"{quoted(text)} {doubt}; remove the spaces, or give --delimiter space")


def _settle_lone_commas(grids: list[Grid], options: ReadOptions, warnings: list[str]) -> list[Grid]:
    one = next((grid for grid in grids if grid.spaced and grid.kinds == [Kind.NUMBER]), None)
    two = next((grid for grid in grids if grid.delimiter == "," and grid.width == 2), None)
    if one is None or two is None:
        return grids
    named = next((grid for grid in (two, one) if _has_header(grid, options)), None)
    return [one_or_two(one, two, named, options.decimal, warnings)]
