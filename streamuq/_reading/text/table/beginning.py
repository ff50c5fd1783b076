"""Where a table's rows begin: below lesser tables and settings, and above damaged rows."""

from __future__ import annotations

import functools
from itertools import pairwise

from streamuq._reading.cells.kinds import number
from streamuq._reading.text.syntax import fits, is_prose
from streamuq._reading.text.table.grid import Cut, Grid
from streamuq._reading.text.table.offers import best_offer, find_offers

_MOST_SETTINGS = 30


def find_beginning(grid: Grid) -> tuple[int, Cut]:
    """The last line of any other table above the longest stretch of rows, and the first row."""
    stretches = grid.stretches() or [grid.rows]
    floors = [0, *(stretch[-1].number for stretch in stretches)]
    longest = stretches.index(max(stretches, key=len))

    @functools.cache
    def names(at: int) -> list[str]:
        offers = find_offers(grid, floors[at], stretches[at][0].number)
        return best_offer(offers, grid).names if offers else []

    def is_another_table(at: int) -> bool:
        stretch, later = stretches[at : at + 2]
        apart = later[0].number > stretch[-1].number + 2
        if _rises(stretch + later[:5]):
            return False
        if 4 * len(stretch) >= len(stretches[longest]):
            # Settings like "seed,42" can outnumber the rows of a short table.
            settings = grid.has_row_names and len(stretch) < _MOST_SETTINGS
            return settings and apart and not names(at) and bool(names(at + 1))
        if not names(longest):
            return apart and stretch[0] is not grid.lines[0] and not names(at)
        unclaimed = not (names(at) or grid.comments or grid.width == 1)
        return names(at) != names(longest) and (apart or unclaimed)

    last = len(stretches) - 1
    first = next((at for at in range(last) if not is_another_table(at)), last)
    return floors[first], stretches[first][0]


def first_row(grid: Grid, floor: int, first: Cut) -> Cut:
    """The lines above the first sound row are damaged rows, back to any sentence."""
    for line in reversed(grid.between(floor, first.number)):
        foreign = grid.spaced and grid.has_row_names and not fits(line.cells, grid.width)
        if not (foreign or is_prose(line.cells, grid.kinds, grid.delimiter)):
            first = line
        elif grid.spaced:
            break
    return first


def _rises(rows: list[Cut]) -> bool:
    return all(one < other for one, other in pairwise(number(row.cells[0]) or 0 for row in rows))
