"""Lines like 12,5 or 1,234.5, which are one number or two columns."""

from __future__ import annotations

import re
from itertools import pairwise

from streamuq._reading.cells.kinds import number
from streamuq._reading.messages import LineError, quoted
from streamuq._reading.model import Kind
from streamuq._reading.text.table.grid import Grid

_TWO_INTEGERS = r"\s*([-+]?\d{1,18})(?:,(\d+)([eE][-+]?\d+)?)?\s*"
_NO_INTEGERS = r"\s*(-0\b|.*,0\d)"
"""-0,5 and 1,05 are not how whole numbers are written."""
_GUESSES = "two columns; --decimal , reads one number", "one number; --delimiter , reads two"
_RUN_OF_STEPS = 8


def one_or_two(
    one: Grid, two: Grid, named: Grid | None, decimal: str | None, warnings: list[str]
) -> Grid:
    """Choose between the two readings. `named` is the one that has a header, if either has."""
    if len(two.rows) > sum(row.kinds == [Kind.NUMBER] for row in one.rows):
        return two
    if decimal is not None:
        numbers = (number(row.cells[0], decimal, stated=True) for row in one.rows)
        return two if named is two or None in numbers else one
    mark = "," if all(re.fullmatch(_TWO_INTEGERS, row.text) for row in one.rows) else "."
    if mark == ".":  # The comma could only mark thousands.
        for_one, for_two = named is one and len(one.rows) > len(two.rows), named is not one
    else:
        for_one, for_two = _signs(one, two, named, warnings)
    if for_one != for_two:
        return one if for_one else two
    doubt = f"may be one number or two columns; say which with --decimal {mark} or --delimiter ,"
    raise LineError(two.rows[0].number, f"{quoted(two.rows[0].text)} {doubt}")


def _signs(one: Grid, two: Grid, named: Grid | None, warnings: list[str]) -> tuple[bool, bool]:
    """Whether anything speaks for a decimal comma, and whether anything does for two integers."""
    is_fraction = any(re.match(_NO_INTEGERS, row.text) for row in one.rows)
    if is_fraction or named is two:
        return is_fraction, named is two
    firsts = [int(row.text.partition(",")[0]) for row in one.rows]
    steps = {after - before for before, after in pairwise(firsts)}
    warnings.append(f"lines like 1,5 were read as {_GUESSES[named is one]}")
    return named is one, len(firsts) >= _RUN_OF_STEPS and len(steps) == 1 <= min(steps)
