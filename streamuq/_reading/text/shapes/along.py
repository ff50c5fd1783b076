"""Series that run along their lines, and not down columns."""

from __future__ import annotations

import re
from collections.abc import Sequence

from streamuq._reading.cells.kinds import kind_of
from streamuq._reading.model import Kind, Line, ReadOptions
from streamuq._reading.text.shapes.base import LONG, Found, Shape, cut
from streamuq._reading.text.syntax import comment_text


class AlongRows(Shape):
    """A few lines that each have a name and then a whole series, which becomes one cell."""

    def __init__(self, delimiter: str) -> None:
        self._delimiter = delimiter

    def rewrite(self, number: int, text: str) -> str:
        name, *cells = cut(text, self._delimiter) or [""]
        if comment_text(text) is not None or Kind.NUMBER not in map(kind_of, cells[:2]):
            return text
        return f"{name}\t[{' '.join(cell or 'nan' for cell in cells)}]"

    @staticmethod
    def find(sample: Sequence[Line], options: ReadOptions) -> Found | None:
        longest = max((len(text) for _, text in sample), default=0)
        if options.join or options.header or longest < 2 * max(len(sample), LONG):
            return None
        for mark in options.delimiter or "\t;, ":
            rows = {at: cells for at, text in sample if len(cells := cut(text, mark)) > LONG}
            if 3 * len(rows) >= len(sample) and _are_series([*rows.values()]):
                return Found(min(rows), ["name", "values"], [mark])
        return None


def _are_series(rows: list[list[str]]) -> bool:
    """Whether each has a name of its own and then numbers, of which there are more than rows."""
    names = {row[0] for row in rows if re.fullmatch(r"[^\W\d][^,;\t]*", row[0])}
    kinds = (kind_of(cell) for row in rows for cell in row[1:1000])
    few = len(names) == len(rows) < max(map(len, rows)) / 4
    return few and {*kinds} <= {Kind.NUMBER, Kind.MISSING, Kind.EMPTY}
