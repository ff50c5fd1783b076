"""Tables that do not have one row to a line, rewritten so that they do, with tabs between cells.

Each shape has a `find`, which looks for it in the first lines. If it is there, that gives the
first line of the rows, the names of the columns, and the shape's arguments, which are JSON values.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import Any

import numpy as np

from streamuq._reading.cells.clocks import Steps
from streamuq._reading.cells.kinds import PLAIN, kind_of, number
from streamuq._reading.cells.vocabulary import role
from streamuq._reading.messages import counted, quoted
from streamuq._reading.model import MAX_COLUMNS, SPACES, Kind, Line, ReadOptions
from streamuq._reading.text.lines import Rewriter, decode
from streamuq._reading.text.syntax import comment_text, is_ruler

_NUMBERS = r"(?i)\s*+[-+.]*\d[-+.,\ded]*+(?:[\s;,]++(?:[-+.,\ded]++|-?nan|-?inf|\*++))*+[\s;]*+"
_PAIR = rf"(?:=|(?<=\D):)\s*+({PLAIN}(?![\w.:-])|(?i:-?nan|-?inf\w*)\b|\*+)"
_STARTS_WITH_A_NUMBER = re.compile(r"\s*[-+.]*\d")
_COUNT = "[0-9]{1,9}"
_MOST_LINES_IN_A_ROW = 8
_LONG = 20
"""So many numbers in a line may be a series."""

Found = tuple[Any, ...] | None


class Blocks(Rewriter):
    """A heading of `size` numbers above each set of rows. Its cells go in front of theirs.

    Where rows have that size too, the heading's cell `count_at` says how many there are.
    """

    def __init__(self, delimiter: str, size: int, count_at: int | None) -> None:
        self._delimiter, self._size, self._count_at = delimiter, size, count_at
        self._heading, self._left = list[str](), 0

    def rewrite(self, number: int, text: str) -> str:
        if not _STARTS_WITH_A_NUMBER.match(text):
            return text
        cells = _cells(text, self._delimiter)
        if len(cells) != self._size or self._left:
            self._left = max(self._left - 1, 0)
            return "\t".join(self._heading + cells)
        count = "0" if self._count_at is None else cells[self._count_at]
        if not (re.fullmatch(_COUNT, count) and Kind.TEXT not in map(kind_of, cells)):
            return text  # which then does not fit the table
        self._heading, self._left = cells, int(count)
        return ""

    @staticmethod
    def find(sample: Sequence[Line], options: ReadOptions) -> Found:
        numeric = [line for line in sample if _STARTS_WITH_A_NUMBER.match(line[1])]
        marks = options.delimiter or " ;,"
        mark = next((x for _, row in numeric[-2:] for x in marks if _cells(row, x)[1:]), SPACES)
        cut = [_cells(text, mark) for _, text in numeric]
        for start, head in enumerate(cut[:-1][:4]):
            first, row = numeric[start][0], numeric[start + 1][0]
            above = [text for at, text in sample if at < row and at != first][:-4:-1]
            if {*map(kind_of, head[:_LONG])} == {Kind.NUMBER} and len(cut[start + 1]) > 1:
                for count_at in _headings(cut[start:], described=len(above) > 1):
                    # The rows' names stand nearest, and the heading's above those.
                    named = [_cells(comment_text(text) or text, mark) for text in above]
                    named = [each for each in named if Kind.NUMBER not in map(kind_of, each)]
                    inner = next((x for x in named if len(x) == len(cut[start + 1])), [])
                    outer = (x for x in named if len(x) == len(head) and x != inner)
                    return first, next(outer, [""] * len(head)) + inner, mark, len(head), count_at
        return None


def _headings(lines: list[list[str]], *, described: bool) -> Iterator[int | None]:
    """The values of `count_at` under which the first line is a heading."""
    head, rest = lines[0], len(lines) - 1
    counts = {at: int(x) for at, x in enumerate(head[:9]) if at and re.fullmatch(_COUNT, x)}
    if len(head) == len(lines[1]):
        for at, length in counts.items():
            if _repeat(lines, length) and {line[at] for line in lines[:: length + 1]} == {head[at]}:
                yield at
    elif length := next((at for at, line in enumerate(lines[1:]) if len(line) == len(head)), 0):
        yield from [None] * _repeat(lines, length)
    elif any(count == rest > 2 or (described and count > rest > 100) for count in counts.values()):
        # There is only one block, or it is longer than the sample.
        yield from [None] * all(line[0] == str(at) for at, line in enumerate(lines[1:], 1))


def _repeat(lines: list[list[str]], length: int) -> bool:
    """Whether blocks of this length follow one another, each with the same labels on its rows."""
    labels = [line[0] for line in lines[1 : length + 1]]
    return 1 < len({*labels}) == length < len(lines) - 3 and all(
        line[0] == labels[at - 1] if (at := row % (length + 1)) else len(line) == len(lines[0])
        for row, line in enumerate(lines)
    )


class Wrapped(Rewriter):
    """A header of several lines, and rows that are wrapped like it, each starting with a clock."""

    def __init__(self, lines: int) -> None:
        self._lines, self._held = lines, list[str]()

    def rewrite(self, number: int, text: str) -> str:
        if re.fullmatch(_NUMBERS, text):
            self._held.append("\t".join(text.split()))
            if len(self._held) < self._lines:
                return ""
        elif not self._held or not text.strip() or comment_text(text) is not None:
            return text
        row, self._held = "\t".join(self._held), []
        return row

    def warnings(self) -> list[str]:
        held = counted(len(self._held), "line")
        return [f"left out {held} of a last row that is half written"] * bool(self._held)

    @staticmethod
    @np.errstate(over="ignore", invalid="ignore")
    def find(sample: Sequence[Line], options: ReadOptions) -> Found:
        numeric = (line for line in sample if re.fullmatch(_NUMBERS, line[1][:1000]))
        first = [*islice(numeric, 3 * _MOST_LINES_IN_A_ROW)]
        above = [text for at, text in sample if first and at < first[0][0]]
        above = [text for text in above[-20:] if not is_ruler(text.lstrip("#"))]
        for count in range(2, min(len(above), len(first) // 3) + 1):
            header = [(comment_text(text) or text).split() for text in above[-count:]]
            rows = [text.split() for _, text in first[: 3 * count]]
            if [*map(len, rows)] == 3 * [*map(len, header)] and role(header[0][0]) == "clock":
                starts = np.array([number(row[0]) for row in rows], float)
                if (
                    Steps().extended(starts[::count]).are_even
                    and Steps().extended(starts).falls > 1
                ):
                    return first[0][0], [*chain(*header)], count
        return None


class Records(Rewriter):
    """Pairs like `Etot = -5.2` over several lines. A record lasts until its clock moves on.

    A name that comes again within a record is another column, so two things are never merged.
    """

    def __init__(self, names: list[str], clock: str) -> None:
        self._names, self._clock, self._record = dict.fromkeys(names), clock, dict[str, str]()
        self._seen, self._others = Counter[str](), Counter[str]()
        self._written = True

    def rewrite(self, number: int, text: str) -> str:
        if comment_text(text) is not None:
            return text
        pairs, row = _pairs(decode(text.encode(errors="surrogateescape"))), ""
        if dict(pairs).get(self._clock, now := self._record.get(self._clock)) != now:
            row = self._row()
            self._record, self._seen, self._written = {}, Counter(), False
        for name, value in pairs:
            self._seen[name] += 1
            name += f" ({self._seen[name]})" if self._seen[name] > 1 else ""
            self._record[name] = value
            if name not in self._names:
                self._others[name if len(self._others) < 100 else ""] += 1
        return row or (self._row() if self._record.keys() >= self._names.keys() else "")

    def warnings(self) -> list[str]:
        notes = [f"a row was made of the named numbers from each {quoted(self._clock)} to the next"]
        if any(f"{name} (2)" in self._names for name in self._names):
            notes.append("a name that comes again within a record has (2), (3) and so on after it")
        for name in [*self._others][:1]:
            others = counted(self._others.total(), "number")
            notes.append(f"left out {others} that most records lack, like {quoted(name)}")
        return notes + ["left out the last record, which is not whole"] * (not self._written)

    def _row(self) -> str:
        written, self._written = self._written, True
        return "" if written else "\t".join(self._record.get(name, "") for name in self._names)

    @classmethod
    def find(cls, sample: Sequence[Line], options: ReadOptions) -> Found:
        content = {at: text for at, text in sample if comment_text(text) is None}
        marked = (at for at, x in content.items() if 0 < x.count("=") + x.count(": ") < 1000)
        paired = {at: _pairs(content[at]) for at in marked}
        values = Counter(name for name, _ in dict.fromkeys(chain(*paired.values())))
        clock = next((name for name, _ in values.most_common() if role(name) == "clock"), "")
        if values[clock] < 3:
            return None
        start = next(at for at, pairs in paired.items() if clock in dict(pairs))
        trial, records = cls([], clock), list[dict[str, str]]()
        for at in (at for at in paired if at >= start):
            trial.rewrite(at, content[at])
            if not records or records[-1] is not trial._record:
                records.append(trial._record)
        # The first record may lack some names, and the last may be cut short.
        usual, *others = records[1:-1]
        names = [name for name in usual if all(name in other for other in others)]
        own_lines = {re.sub(r" \(\d+\)$", "", name) for name in names} - {*dict(paired[start])}
        below = "\n".join(text for at, text in content.items() if at >= start)
        mostly_named = 2 * len(names) * len(records) > len(re.findall(rf"(?<![\w.]){PLAIN}", below))
        return (start, names, names, clock) if own_lines and mostly_named else None


def _pairs(text: str) -> list[tuple[str, str]]:
    """The named numbers in a line. A name reaches back to the last number or wide gap.

    >>> _pairs("Results:  1-4 NB = 1.5, Temp(K): 300")
    [('1-4 NB', '1.5'), ('Temp(K)', '300')]
    """
    parts = re.split(_PAIR, text)
    names = (re.split(r"\s{2,}|\t", words[-200:].strip(" \t,;|"))[-1] for words in parts[::2])
    return [pair for pair in zip(names, parts[1::2], strict=False) if pair[0]]


class AlongRows(Rewriter):
    """A few lines that each have a name and then a whole series, which becomes one cell."""

    def __init__(self, delimiter: str) -> None:
        self._delimiter = delimiter

    def rewrite(self, number: int, text: str) -> str:
        name, *cells = _cells(text, self._delimiter) or [""]
        if comment_text(text) is not None or Kind.NUMBER not in map(kind_of, cells[:2]):
            return text
        return f"{name}\t[{' '.join(cell or 'nan' for cell in cells)}]"

    @staticmethod
    def find(sample: Sequence[Line], options: ReadOptions) -> Found:
        longest = max((len(text) for _, text in sample), default=0)
        if options.join or options.header or longest < 2 * max(len(sample), _LONG):
            return None
        for mark in options.delimiter or "\t;, ":
            rows = {at: cells for at, text in sample if len(cells := _cells(text, mark)) > _LONG}
            names = {x[0] for x in rows.values() if re.fullmatch(r"[^\W\d][^,;\t]*", x[0])}
            if len(sample) / 3 <= len(names) == len(rows) < max(map(len, rows.values())) / 4:
                kinds = {kind_of(cell) for cells in rows.values() for cell in cells[1:1000]}
                if kinds <= {Kind.NUMBER, Kind.MISSING, Kind.EMPTY}:
                    return min(rows), ["name", "values"], mark
        return None


def _cells(text: str, delimiter: str) -> list[str]:
    """What is past the limit of columns stays in one cell, for the parser to refuse."""
    if delimiter == SPACES:
        return text.split(None, MAX_COLUMNS)
    cells = text.replace('"', "").rstrip(f"{delimiter} ").split(delimiter, MAX_COLUMNS)
    return [*map(str.strip, cells)]


SHAPES: dict[str, Any] = {
    "a text table whose rows are wrapped over lines": Wrapped,
    "blocks of rows under headings": Blocks,
    "records of named numbers": Records,
    "a series to a line": AlongRows,
}
"""By their names for people and for checkpoints."""
