"""A header and rows that are each printed as a list or a tuple."""

from __future__ import annotations

import re
from collections.abc import Sequence

from streamuq._reading.cells.kinds import kind_of
from streamuq._reading.model import Kind, Line, ReadOptions
from streamuq._reading.text.shapes.base import Found, Shape, cut

_LIST = r"\s*[(\[]([^()\[\]{}]*)[)\]],?\s*"


class Bracketed(Shape):
    """Lines like [step, wait] and [1, 2.5]."""

    def rewrite(self, number: int, text: str) -> str:
        return "\t".join(_cells(text)) or text

    @staticmethod
    def find(sample: Sequence[Line], options: ReadOptions) -> Found | None:
        lists = ((at, cells) for at, text in sample if len(cells := _cells(text)) > 1)
        (line, names), (start, row) = next(lists, (0, [])), next(lists, (0, []))
        is_header = {*map(kind_of, names)} == {Kind.TEXT} and Kind.NUMBER in map(kind_of, row)
        fits = len(names) == len(row) and start == line + 1
        return Found(start, names, []) if is_header and fits else None


def _cells(text: str) -> list[str]:
    inside = re.fullmatch(_LIST, text)
    return [cell.strip("'") for cell in cut(inside[1], ",")] if inside else []
