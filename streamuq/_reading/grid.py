"""The first lines of a file, cut at one candidate delimiter."""

from __future__ import annotations

import contextlib
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from streamuq._reading.cells import column_kind, kind_of
from streamuq._reading.model import Kind, Line
from streamuq._reading.syntax import (
    OpenQuoteError,
    comment_text,
    fits,
    is_ruler,
    split,
    trimmed,
)

_LEFTOVER = re.compile(r"(?=.*\d)(?=.*[,;|\s])[-+.\deE,;|\s]+")


class Cut(NamedTuple):
    """A line with its cells and their kinds."""

    number: int
    text: str
    cells: list[str]
    kinds: list[Kind]


class Grid:
    """The table that a delimiter finds in a sample: its lines of the commonest width."""

    def __init__(self, sample: Sequence[Line], delimiter: str, joins_timestamps: bool = False):
        self.delimiter = delimiter
        self.joins_timestamps = joins_timestamps
        self.comments: list[Line] = []
        self.lines: list[Cut] = []
        for number, text in sample:
            if (comment := comment_text(text)) is not None:
                self.comments.append(Line(number, comment))
            elif not is_ruler(text):
                with contextlib.suppress(OpenQuoteError):
                    cells = split(text, delimiter, joins_timestamps=joins_timestamps)
                    if any(cells) or text.strip() == '""':
                        self.lines.append(Cut(number, text, cells, [*map(kind_of, cells)]))

        numeric = [line for line in self.lines if _holds_values(line.kinds)]
        votes: Counter[int] = Counter()
        for line in numeric:
            # A line of numbers outvotes a sentence that has a number in it.
            votes[len(line.cells)] += 1 if Kind.TEXT in line.kinds else 3
        self.full_width = max(votes, key=votes.__getitem__, default=0)
        """The width with trailing separators; a header may name such empty columns."""
        self.rows = [line for line in numeric if len(line.cells) == self.full_width]
        self.width = max((len(trimmed(row.cells)) for row in self.rows), default=0)
        self.kinds = self.kinds_from(0)

    def kinds_from(self, first_line: int) -> list[Kind]:
        """The kind of each column, judged by the rows from this line on."""
        rows = [row for row in self.rows if row.number >= first_line] or self.rows
        return [column_kind(column) for column in zip(*(row.kinds for row in rows), strict=True)]

    def first_sound_row(self) -> Cut:
        """The first line that is beyond doubt a row. The header is somewhere above it."""
        for line in self.lines:
            if fits(line.cells, self.width) and all(
                seen == kind
                for seen, kind in zip(line.kinds, self.kinds, strict=False)
                if kind in (Kind.NUMBER, Kind.TIME, Kind.FLAG)
            ):
                return line
        return self.rows[0]

    def has_leftovers(self) -> bool:
        """Whether cells like "5;2" or "1," show that the real delimiter is another one."""
        spoilt = sum(
            any(
                kind == Kind.TEXT and len(cell) < 200 and _LEFTOVER.fullmatch(cell)
                for cell, kind in zip(row.cells, row.kinds, strict=True)
            )
            for row in self.rows
        )
        return 2 * spoilt > len(self.rows)

    def numbers(self) -> list[tuple[int, str]]:
        """Every number in the table's numeric columns, with its line."""
        return [
            (row.number, cell)
            for row in self.rows
            for cell, seen, kind in zip(row.cells, row.kinds, self.kinds, strict=True)
            if seen == kind == Kind.NUMBER
        ]


def _holds_values(kinds: list[Kind]) -> bool:
    return Kind.NUMBER in kinds or Kind.FLAG in kinds
