"""Rows that are each wrapped over several lines."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import chain, islice

import numpy as np

from streamuq._reading.cells.clocks import Steps
from streamuq._reading.cells.kinds import number
from streamuq._reading.cells.vocabulary import role
from streamuq._reading.messages import counted
from streamuq._reading.model import Line, ReadOptions
from streamuq._reading.text.shapes.base import Found, Shape
from streamuq._reading.text.syntax import comment_text, is_ruler

_NUMBERS = r"(?i)\s*+[-+.]*\d[-+.,\ded]*+(?:[\s;,]++(?:[-+.,\ded]++|-?nan|-?inf|\*++))*+[\s;]*+"
_MOST_LINES_IN_A_ROW = 100


class Wrapped(Shape):
    """A row takes lines of these `sizes`, and starts with a clock.

    Where a line is lost, the lines held make a row that is too short, so no cell changes column.
    """

    def __init__(self, sizes: list[int]) -> None:
        self._sizes, self._held = sizes, list[str]()

    def rewrite(self, number: int, text: str) -> str:
        cells = text.split() if re.fullmatch(_NUMBERS, text) else []
        if not cells and (not self._held or not text.strip() or comment_text(text) is not None):
            return text
        line, row = "\t".join(cells), self._held
        if len(cells) != self._sizes[len(row)]:
            self._held = [line] if len(cells) == self._sizes[0] else []
            return "\t".join(row) or line
        row.append(line)
        self._held = row if len(row) < len(self._sizes) else []
        return "" if self._held else "\t".join(row)

    def warnings(self) -> list[str]:
        held = counted(len(self._held), "line")
        return [f"left out {held} of a last row that is half written"] * bool(self._held)

    @staticmethod
    def find(sample: Sequence[Line], options: ReadOptions) -> Found | None:
        """If the lines are all of one size, only a header that is wrapped like them can tell."""
        numeric = (line for line in sample if re.fullmatch(_NUMBERS, line[1][:1000]))
        first = dict(islice(numeric, 3 * _MOST_LINES_IN_A_ROW))
        start, lines = min(first, default=0), [text.split() for text in first.values()]
        above = [text for at, text in sample if at < start][-20:]
        words = [(comment_text(x) or x).split() for x in above if not is_ruler(x.lstrip("#"))]
        for sizes in _periods(lines):
            header = words[-len(sizes) :]
            if [*map(len, header)] == sizes and role(header[0][0]) == "clock":
                return Found(start, [*chain(*header)], [sizes])
            if len({*sizes}) > 1:
                return Found(start, [], [sizes])
        return None


@np.errstate(over="ignore", invalid="ignore")
def _periods(lines: list[list[str]]) -> list[list[int]]:
    """The sizes of lines that come round again, each time led by a clock that moves evenly."""
    sizes, starts = [*map(len, lines)], np.array([number(line[0]) for line in lines], float)
    return [
        sizes[:count]
        for count in range(2, len(lines) // 3 + 1)
        if sizes[: 3 * count] == 3 * sizes[:count]
        and Steps().extended(starts[: 3 * count : count]).are_even
        and Steps().extended(starts[: 3 * count]).falls > 1
    ]
