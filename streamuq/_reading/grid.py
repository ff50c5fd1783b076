"""The first lines of a file, cut at one candidate delimiter."""

from __future__ import annotations

import contextlib
import re
from collections import Counter, defaultdict
from collections.abc import Sequence

from streamuq._reading.blocks import find_headings
from streamuq._reading.cells import column_kind, items, kind_of
from streamuq._reading.model import NUMERIC, SPACES, Cut, Kind, Line
from streamuq._reading.syntax import OpenQuoteError, comment_text, fits, is_ruler, split, trimmed
from streamuq._reading.units import split_unit

TYPED = (*NUMERIC, Kind.TIME, Kind.FLAG)

_VALUES = {*NUMERIC, Kind.FLAG}
_LEFTOVER = re.compile(r"(?=.*\d)(?=.*[,;|\s()])[-+.\deE,;|\s()]+")


class Grid:
    """The table that a delimiter finds in a sample: the lines that are most like one another."""

    def __init__(
        self,
        sample: Sequence[Line],
        delimiter: str,
        joins_timestamps: bool = False,
        joins_words: bool = False,
    ) -> None:
        self.delimiter = delimiter
        self.joins_timestamps, self.joins_words = joins_timestamps, joins_words
        self.comments: list[Line] = []
        self.lines: list[Cut] = []
        for number, text in sample:
            if (comment := comment_text(text)) is not None:
                self.comments.append(Line(number, comment))
            elif not is_ruler(text):
                with contextlib.suppress(OpenQuoteError):
                    cells = split(text, delimiter, joins_timestamps, joins_words)
                    if any(cells) or text.strip() == '""':
                        self.lines.append(Cut(number, text, cells, [*map(kind_of, cells)]))

        valued = [line for line in self.lines if not _VALUES.isdisjoint(line.kinds)]
        self.headings, self.count_at = find_headings(valued, len(self.comments))
        if above := {line.number for line in self.headings}:
            self.lines = [line for line in self.lines if line.number not in above]
            valued = [line for line in valued if line.number not in above]
        alike = self._alike(valued)
        self.weight: float = sum(weight for weight, _ in alike)
        self.full_width = len(alike[0][1].cells) if alike else 0
        """The width with trailing separators; a header may name such empty columns."""
        self.rows = [line for _, line in alike]
        self.width = max((len(trimmed(row.cells)) for row in self.rows), default=0)
        self.kinds = [column_kind(each) for each in zip(*(r.kinds for r in self.rows), strict=True)]

    def _alike(self, lines: list[Cut]) -> list[tuple[float, Cut]]:
        """A line of numbers outvotes a sentence with a number, which outvotes a setting."""
        starts = Counter(line.cells[0] for line in lines)
        shapes = defaultdict(list)
        for line in lines:
            words, spaced = line.kinds.count(Kind.TEXT), self.delimiter == SPACES
            is_setting = spaced and starts[line.cells[0]] == 1 and re.search("[:=] ", line.text)
            weight = 3 if 2 * words < len(line.kinds) else 0.1 if is_setting else 1
            shapes[len(line.cells), spaced and line.kinds[0] == Kind.TEXT].append((weight, line))
        return max(shapes.values(), key=lambda alike: sum(each for each, _ in alike), default=[])

    def takes_labels_for_units(self) -> bool:
        """Whether a column like "5 A" and "7 B" is better read as numbers and labels."""
        for at, kind in enumerate(self.kinds):
            cells = (row.cells[at] for row in self.rows if kind == Kind.QUANTITY)
            ends = {cell.partition(" ")[2] for cell in cells}
            if len(ends) > 1 and all(len(end) < 2 and end == end.upper() for end in ends):
                return self.delimiter == SPACES and self.joins_words
        return False

    def is_sound(self, line: Cut) -> bool:
        """Whether a line is beyond doubt a row."""
        return line.kinds == self.kinds or (
            fits(line.cells, self.width)
            and all(
                seen == kind
                for seen, kind in zip(line.kinds, self.kinds, strict=False)
                if kind in TYPED
            )
        )

    def has_leftovers(self, kind: Kind) -> bool:
        """Whether cells like "5;2" or "1," suggest that the real delimiter is another one."""
        spoilt = sum(
            any(
                seen == kind
                and _LEFTOVER.fullmatch(cell[:200])
                and (kind, cell[0]) != (Kind.LIST, "(")
                for cell, seen in zip(row.cells, row.kinds, strict=True)
            )
            for row in self.rows
            if kind in row.kinds
        )
        return 2 * spoilt > len(self.rows)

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
