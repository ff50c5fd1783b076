"""Rows in blocks, each under a heading of numbers."""

from __future__ import annotations

import re
from collections.abc import Sequence

from streamuq._reading.cells.kinds import kind_of
from streamuq._reading.model import SPACES, Kind, Line, ReadOptions
from streamuq._reading.text.shapes.base import LONG, Found, Shape, cut
from streamuq._reading.text.syntax import comment_text

_STARTS_WITH_A_NUMBER = re.compile(r"\s*[-+.]*\d")
_COUNT = "[0-9]{1,9}"


class Blocks(Shape):
    """A heading of `size` numbers above each set of rows. Its cells go in front of theirs.

    Where rows have that size too, the heading's cell `count_at` says how many there are.
    """

    def __init__(self, delimiter: str, size: int, count_at: int | None) -> None:
        self._delimiter, self._size, self._count_at = delimiter, size, count_at
        self._heading, self._left = list[str](), 0

    def rewrite(self, number: int, text: str) -> str:
        if not _STARTS_WITH_A_NUMBER.match(text):
            return text
        cells = cut(text, self._delimiter)
        if len(cells) != self._size or self._left:
            self._left = max(self._left - 1, 0)
            return "\t".join(self._heading + cells)
        count = "0" if self._count_at is None else cells[self._count_at]
        if not (re.fullmatch(_COUNT, count) and Kind.TEXT not in map(kind_of, cells)):
            return text  # which then does not fit the table
        self._heading, self._left = cells, int(count)
        return ""

    @staticmethod
    def find(sample: Sequence[Line], options: ReadOptions) -> Found | None:
        numeric = [line for line in sample if _STARTS_WITH_A_NUMBER.match(line[1])]
        marks = options.delimiter or " ;,"
        mark = next((x for _, row in numeric[-2:] for x in marks if cut(row, x)[1:]), SPACES)
        lines = [cut(text, mark) for _, text in numeric]
        for start, head in enumerate(lines[:-1][:4]):
            (first, _), (row, _) = numeric[start : start + 2]
            above = [text for at, text in sample if at < row and at != first][:-4:-1]
            for count_at in _headings(lines[start:], described=len(above) > 1):
                names = _names(above, mark, len(head), len(lines[start + 1]))
                return Found(first, names, [mark, len(head), count_at], place=len(head))
        return None


def _names(above: list[str], mark: str, heading: int, row: int) -> list[str]:
    """For a heading and a row of these sizes. The rows' names stand nearest, so they come first."""
    named = [cut(comment_text(text) or text, mark) for text in above]
    named = [each for each in named if Kind.NUMBER not in map(kind_of, each)]
    inner = next((each for each in named if len(each) == row), [])
    outer = (each for each in named if len(each) == heading and each != inner)
    return next(outer, [""] * heading) + inner


def _headings(lines: list[list[str]], *, described: bool) -> list[int | None]:
    """The values of `count_at` under which the first line is a heading."""
    head, *rest = lines
    if {*map(kind_of, head[:LONG])} != {Kind.NUMBER} or len(rest[0]) < 2:
        return []
    counts = {at: int(x) for at, x in enumerate(head[1:9], 1) if re.fullmatch(_COUNT, x)}
    sizes = [*map(len, rest)]
    if len(head) == sizes[0]:
        return [at for at, length in counts.items() if _counts(lines, at, length)]
    if len(head) in sizes:
        return [None] if _repeat(lines, sizes.index(len(head))) else []
    return [None] if _is_one_block(rest, [*counts.values()], described) else []


def _counts(lines: list[list[str]], at: int, length: int) -> bool:
    return _repeat(lines, length) and len({line[at] for line in lines[:: length + 1]}) == 1


def _is_one_block(rows: list[list[str]], counts: list[int], described: bool) -> bool:
    """Whether numbered rows fill the only block, or the start of one that outlasts the sample."""
    fill = any(x == len(rows) > 2 or (described and x > len(rows) > 100) for x in counts)
    return fill and all(row[0] == str(at) for at, row in enumerate(rows, 1))


def _repeat(lines: list[list[str]], length: int) -> bool:
    """Whether blocks of this length follow one another, each with the same labels on its rows."""
    labels = [line[0] for line in lines[1 : length + 1]]
    return 1 < len({*labels}) == length < len(lines) - 3 and all(
        line[0] == labels[at - 1] if (at := row % (length + 1)) else len(line) == len(lines[0])
        for row, line in enumerate(lines)
    )
