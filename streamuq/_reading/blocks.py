"""Records that take several lines: a heading above a row for each place, or one wrapped row."""

from __future__ import annotations

import re
from bisect import bisect
from collections.abc import Sequence
from itertools import chain, pairwise

import numpy as np

from streamuq._reading.cells import number
from streamuq._reading.clocks import Steps
from streamuq._reading.columns import column_names
from streamuq._reading.model import Cut, Kind, Layout, Line, State
from streamuq._reading.syntax import comment_text, is_ruler
from streamuq._reading.vocabulary import role

_MOST_LINES_BEFORE = 5
_MOST_LINES_IN_A_ROW = 8
_ENOUGH_LINES = 200
_NUMBERS = re.compile(
    r"\s*+[-+.]*\d[-+.\deD]*+(?:\s++(?:[-+.\deD]++|-?nan|-?inf|\*++))*+\s*+", re.I
)
_COUNT = re.compile("[0-9]{1,9}")


def find_headings(lines: list[Cut], comments: int) -> tuple[list[Cut], int]:
    """The headings among lines of numbers, and which of their cells gives the length of a block.

    A heading that is known by its width needs no such cell, and the position is then -1.
    """
    for start, (head, row) in enumerate(pairwise(lines[:_MOST_LINES_BEFORE])):
        rest, width = lines[start:], len(head.cells)
        if Kind.TEXT in head.kinds or len(row.cells) < 2:
            continue
        counts = {
            at: int(cell) for at, cell in enumerate(head.cells[:9]) if at and _COUNT.fullmatch(cell)
        }
        if width == len(row.cells):
            for at, length in counts.items():
                if (
                    _repeat(rest, length)
                    and len({line.cells[at] for line in rest[:: length + 1]}) == 1
                ):
                    return rest[:: length + 1], at
            continue
        length = next((at for at, line in enumerate(rest[1:]) if len(line.cells) == width), 0)
        if length and _repeat(rest, length):
            return rest[:: length + 1], -1
        # The first block may be longer than the sample. It then needs a comment for each width.
        if not length and comments > 1 and max(counts.values(), default=0) >= len(rest) > 100:
            return [head], -1
    return [], -1


def _repeat(lines: list[Cut], length: int) -> bool:
    """Whether blocks of this length follow one another, each with the same labels on its rows."""
    if not 1 < length < len(lines) - 3:
        return False
    width, labels = len(lines[0].cells), [line.cells[0] for line in lines[1 : length + 1]]
    return len({*labels}) == length and all(
        line.cells[0] == labels[at - 1] if (at := row % (length + 1)) else len(line.cells) == width
        for row, line in enumerate(lines)
    )


def widen(
    layout: Layout, rows: Sequence[Cut], headings: Sequence[Cut], comments: Sequence[Line]
) -> list[list[str]]:
    """Put the heading's columns in front of the others, in the layout and in these rows."""
    first, size = headings[0].number, len(headings[0].cells)
    above = [text.split() for line, text in comments if line < first][:-4:-1]
    outer = next(
        (each for each in above if len(each) == size and each != layout.header), [""] * size
    )
    lines, width = [heading.number for heading in headings], layout.width
    layout.names = column_names(outer + layout.header, size + width)
    layout.kinds, layout.start = [], min(first, layout.start)
    return [headings[bisect(lines, row.number) - 1].cells + row.cells[:width] for row in rows]


def in_block(cells: list[str], layout: Layout, state: State) -> list[str] | None:
    """A row with its heading in front, or None for a heading."""
    size, count_at = layout.heading
    if len(cells) != size or (count_at >= 0 and state.block_left):
        state.block_left = max(state.block_left - 1, 0)
        return state.block + cells
    if count_at >= 0 and not _COUNT.fullmatch(cells[count_at]):
        return cells  # which then does not fit the table
    state.block, state.block_left = cells, int(cells[count_at]) if count_at >= 0 else 0
    return None


@np.errstate(over="ignore", invalid="ignore")
def unwrapped(sample: Sequence[Line]) -> tuple[Sequence[Line], int]:
    """The sample with a header of several lines, and each row that is wrapped like it, on one.

    Also how many lines that is. Only the first of a row's lines starts with the clock.
    """
    lines = [line for line in sample if not is_ruler(line.text.lstrip("#"))]
    start = next((at for at, line in enumerate(lines) if is_numbers(line.text)), 0)
    rows = [line for line in lines[start : start + _ENOUGH_LINES] if is_numbers(line.text)]
    for count in range(2, min(start, len(rows) // 3, _MOST_LINES_IN_A_ROW) + 1):
        header = [(comment_text(text) or text).split() for _, text in lines[start - count : start]]
        widths = [len(row.text.split()) for row in rows[: 3 * count]]
        firsts = np.array([number(row.text.split()[0]) for row in rows[: 3 * count]], float)
        ticks = Steps().extended(firsts[::count]).are_even and Steps().extended(firsts).falls > 1
        if ticks and widths == 3 * [*map(len, header)] and role(header[0][0]) == "clock":
            names = Line(lines[start - 1].number, " ".join(chain(*header)))
            records = (rows[at : at + count] for at in range(0, len(rows) - count + 1, count))
            joined = [Line(each[0].number, " ".join(row.text for row in each)) for each in records]
            return [names, *joined], count
    return sample, 1


def is_numbers(text: str) -> bool:
    """Whether a line starts with a number and has no word."""
    return bool(_NUMBERS.fullmatch(text))
