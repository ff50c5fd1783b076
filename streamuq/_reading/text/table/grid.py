"""The first lines of a file, cut at one candidate delimiter."""

from __future__ import annotations

import contextlib
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise, starmap
from typing import NamedTuple

from streamuq._reading.cells.kinds import column_kind, items, kind_of
from streamuq._reading.cells.units import split_unit
from streamuq._reading.model import NUMERIC, SPACES, Kind, Line
from streamuq._reading.text.syntax import (
    OpenQuoteError,
    comment_text,
    fits,
    is_ruler,
    split,
    trimmed,
)

TYPED = (*NUMERIC, Kind.TIME, Kind.FLAG)

_VALUES = {*NUMERIC, Kind.FLAG}


class Cut(NamedTuple):
    """A line with its cells and their kinds. A comment has none, and its text lacks the mark."""

    number: int
    text: str
    cells: list[str]
    kinds: list[Kind]


class Grid:
    """The table that a delimiter finds in a sample: the lines that are most like one another."""

    def __init__(self, sample: Sequence[Line], delimiter: str, *joins: bool) -> None:
        """`joins` are those of `split`: whether timestamps and whether words make one cell."""
        self.delimiter, self.spaced = delimiter, delimiter == SPACES
        self.joins_timestamps, self.joins_words = joins or (False, False)
        cuts = [*filter(None, starmap(self._cut, sample))]
        self.comments = [cut for cut in cuts if not cut.cells]
        self.lines = [cut for cut in cuts if cut.cells]
        alike = self._alike([line for line in self.lines if not _VALUES.isdisjoint(line.kinds)])
        self.weight: float = sum(weight for weight, _ in alike)
        self.rows = [line for _, line in alike]
        self.kinds = self.kinds_in(self.rows)
        self.width = max((len(trimmed(row.cells)) for row in self.rows), default=0)
        self.full_width = len(self.kinds)
        """The width with trailing separators; a header may name such empty columns."""
        self.typed = [at for at, kind in enumerate(self.kinds) if kind in TYPED]
        self.has_row_names = self.kinds[:1] == [Kind.TEXT]

    def _cut(self, number: int, text: str) -> Cut | None:
        """None for a line that says nothing, or that is only a part of a row."""
        if (comment := comment_text(text)) is not None:
            return Cut(number, comment, [], [])
        with contextlib.suppress(OpenQuoteError):
            cells = split(text, self.delimiter, self.joins_timestamps, self.joins_words)
            if (any(cells) or text.strip() == '""') and not is_ruler(text):
                return Cut(number, text, cells, [*map(kind_of, cells)])
        return None

    def _alike(self, lines: list[Cut]) -> list[tuple[float, Cut]]:
        """A line of numbers outvotes a sentence with a number, which outvotes a setting."""
        starts = Counter(line.cells[0] for line in lines)
        shapes = defaultdict(list)
        for line in lines:
            words, spaced = line.kinds.count(Kind.TEXT), self.spaced
            is_setting = spaced and starts[line.cells[0]] == 1 and re.search("[:=] ", line.text)
            weight = 3 if 2 * words < len(line.kinds) else 0.1 if is_setting else 1
            shapes[len(line.cells), spaced and line.kinds[0] == Kind.TEXT].append((weight, line))
        return max(shapes.values(), key=lambda alike: sum(each for each, _ in alike), default=[])

    def kinds_in(self, rows: list[Cut]) -> list[Kind]:
        """Of each column. Between spaces, one of dashes only parts the pieces of a log line."""
        kinds = map(column_kind, zip(*(row.kinds for row in rows), strict=True))
        return [
            Kind.EMPTY if self.spaced and all(row.cells[at] == "-" for row in rows) else kind
            for at, kind in enumerate(kinds)
        ]

    def takes_labels_for_units(self) -> bool:
        """Whether a column like "5 A" and "7 B" is better read as numbers and labels."""
        for at in (at for at in self.typed if self.kinds[at] == Kind.QUANTITY):
            ends = {row.cells[at].partition(" ")[2] for row in self.rows}
            if len(ends) > 1 and all(len(end) < 2 and end == end.upper() for end in ends):
                return self.spaced and self.joins_words
        return False

    def between(self, floor: int, before: int) -> list[Cut]:
        """The lines between two, comments aside."""
        return [line for line in self.lines if floor < line.number < before]

    def comments_between(self, floor: int, before: int) -> list[Cut]:
        """Those with words."""
        found = (line for line in self.comments if floor < line.number < before)
        return [line for line in found if re.search(r"\w", line.text)]

    def stretches(self) -> list[list[Cut]]:
        """The sound rows, parted wherever a comment or another line stands between them."""
        comments, found = {line.number for line in self.comments}, list[list[Cut]]()
        for before, line in pairwise([None, *self.lines]):
            if line and self.is_sound(line):
                if not found or found[-1][-1] is not before or line.number - 1 in comments:
                    found.append([])
                found[-1].append(line)
        return found

    @cached_property
    def typical(self) -> Cut:
        return next(filter(self.is_sound, self.rows), self.rows[0])

    def is_sound(self, line: Cut) -> bool:
        """Whether a line is beyond doubt a row."""
        typed = (line.kinds[at] == self.kinds[at] for at in self.typed)
        return line.kinds == self.kinds or (fits(line.cells, self.width) and all(typed))

    def mostly_has(self, kind: Kind, pattern: str) -> bool:
        """Whether most rows have a cell of this kind that fits the pattern."""
        found = {
            row.number
            for row in self.rows
            for cell, seen in zip(row.cells, row.kinds, strict=True)
            if seen == kind and re.fullmatch(pattern, cell[:200])
        }
        return 2 * len(found) > len(self.rows)

    @cached_property
    def numbers(self) -> list[tuple[int, str]]:
        """Every number in the table's numeric columns, with its line."""
        return [
            (row.number, number)
            for row in self.rows
            for cell, seen, kind in zip(row.cells, row.kinds, self.kinds, strict=True)
            if seen == kind and kind in NUMERIC
            for number in ([cell] if kind == Kind.NUMBER else _numbers_in(cell))
        ]


def _numbers_in(cell: str) -> Sequence[str]:
    return quantity[:1] if (quantity := split_unit(cell)) else items(cell[:1000])
