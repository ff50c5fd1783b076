"""Tables that do not have one row to a line, rewritten so that they do, with tabs between cells.

Each shape has a `find`, which looks for it in the first lines. What it keeps while it rewrites is
not saved in a checkpoint: on resuming, it is shown the counted lines again.
"""

from __future__ import annotations

import dataclasses
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice, pairwise
from typing import Any, ClassVar

import numpy as np

from streamuq._reading.cells.kinds import kind_of, number
from streamuq._reading.messages import counted, quoted
from streamuq._reading.model import MAX_COLUMNS, SPACES, Kind, Line, ReadOptions
from streamuq._reading.series.clocks import Steps
from streamuq._reading.series.vocabulary import role
from streamuq._reading.text.lines import Rewriter, decode
from streamuq._reading.text.syntax import comment_text, is_ruler

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?"
_NUMBERS = r"(?i)\s*+[-+.]*\d[-+.,\ded]*+(?:[\s;,]++(?:[-+.,\ded]++|-?nan|-?inf|\*++))*+[\s;]*+"
_PAIR = rf"(?:=|(?<=\D):)\s*+({_NUMBER}(?![\w.:-])|(?i:-?nan|-?inf\w*)\b|\*+)"
_STARTS_WITH_A_NUMBER = re.compile(r"\s*[-+.]*\d")
_COUNT = "[0-9]{1,9}"
_NAME = r"[^\W\d][^,;\t]*"
_MOST_LINES_IN_A_ROW = 8
_LONG = 20
"""So many numbers in a line may be a series."""


@dataclass
class Shape(Rewriter):
    """Its fields are JSON values, which a layout keeps."""

    title: ClassVar[str]
    """For people."""
    start: int
    names: list[str]

    def to_tree(self) -> dict[str, Any]:
        return {"kind": type(self).__name__, **dataclasses.asdict(self)}


@dataclass
class Blocks(Shape):
    """A heading of numbers above each set of rows. Its cells go in front of theirs."""

    title = "blocks of rows under headings"
    delimiter: str
    size: int
    count_at: int | None
    """Which of a heading's cells counts its rows, where its size does not tell it from them."""

    def __post_init__(self) -> None:
        self._heading: list[str] = []
        self._left = 0

    def rewrite(self, number: int, text: str) -> str:
        if not _STARTS_WITH_A_NUMBER.match(text):
            return text
        cells = _cells(text, self.delimiter)
        if len(cells) != self.size or self._left:
            self._left = max(self._left - 1, 0)
            return "\t".join(self._heading + cells)
        count = "0" if self.count_at is None else cells[self.count_at]
        if not (re.fullmatch(_COUNT, count) and Kind.TEXT not in map(kind_of, cells)):
            return text  # which then does not fit the table
        self._heading, self._left = cells, int(count)
        return ""

    @classmethod
    def find(cls, sample: Sequence[Line], options: ReadOptions) -> Blocks | None:
        numeric = [line for line in sample if _STARTS_WITH_A_NUMBER.match(line.text)]
        cut: dict[str, list[list[str]]] = {}
        for start, (head, row) in enumerate(pairwise(numeric[:5])):
            marks = [options.delimiter] if options.delimiter else [SPACES, ";", ","]
            mark = next((mark for mark in marks if len(_cells(row.text, mark)) > 1), None)
            if mark is None or {*map(kind_of, _cells(head.text, mark)[:_LONG])} != {Kind.NUMBER}:
                continue
            if mark not in cut:
                cut[mark] = [_cells(line.text, mark) for line in numeric]
            lines = cut[mark][start:]
            above = [text for at, text in sample if at < row.number and at != head.number][:-4:-1]
            for count_at in _headings(lines, described=len(above) > 1):
                # The rows' names stand nearest, and the heading's above those.
                named = [_cells(comment_text(text) or text, mark) for text in above]
                named = [each for each in named if Kind.NUMBER not in map(kind_of, each)]
                inner = next((each for each in named if len(each) == len(lines[1])), [])
                size = len(lines[0])
                outer = (each for each in named if len(each) == size and each != inner)
                return cls(head.number, next(outer, [""] * size) + inner, mark, size, count_at)
        return None


def _headings(lines: list[list[str]], *, described: bool) -> Iterator[int | None]:
    """The values of `Blocks.count_at` under which the first line is a heading."""
    head, rest = lines[0], len(lines) - 1
    counts = {
        at: int(cell) for at, cell in enumerate(head[:9]) if at and re.fullmatch(_COUNT, cell)
    }
    if len(head) == len(lines[1]):
        for at, length in counts.items():
            if _repeat(lines, length) and {line[at] for line in lines[:: length + 1]} == {head[at]}:
                yield at
    elif length := next((at for at, line in enumerate(lines[1:]) if len(line) == len(head)), 0):
        if _repeat(lines, length):
            yield None
    elif any(count == rest > 2 or (described and count > rest > 100) for count in counts.values()):
        # There is only one block, or it is longer than the sample.
        numbered = [line[0] for line in lines[1:]] == [str(at + 1) for at in range(rest)]
        yield from [None] * numbered


def _repeat(lines: list[list[str]], length: int) -> bool:
    """Whether blocks of this length follow one another, each with the same labels on its rows."""
    labels = [line[0] for line in lines[1 : length + 1]]
    return 1 < len({*labels}) == length < len(lines) - 3 and all(
        line[0] == labels[at - 1] if (at := row % (length + 1)) else len(line) == len(lines[0])
        for row, line in enumerate(lines)
    )


@dataclass
class Wrapped(Shape):
    """A header of several lines, and rows that are wrapped like it, each starting with a clock."""

    title = "a text table whose rows are wrapped over lines"
    lines: int

    def __post_init__(self) -> None:
        self._held: list[str] = []

    def rewrite(self, number: int, text: str) -> str:
        if re.fullmatch(_NUMBERS, text):
            self._held.append("\t".join(text.split()))
            if len(self._held) < self.lines:
                return ""
        elif not self._held or not text.strip() or comment_text(text) is not None:
            return text
        row, self._held = "\t".join(self._held), []
        return row

    def warnings(self) -> list[str]:
        held = counted(len(self._held), "line")
        return [f"left out {held} of a last row that is half written"] * bool(self._held)

    @classmethod
    @np.errstate(over="ignore", invalid="ignore")
    def find(cls, sample: Sequence[Line], options: ReadOptions) -> Wrapped | None:
        numeric = (line for line in sample if re.fullmatch(_NUMBERS, line.text[:1000]))
        first = [*islice(numeric, 3 * _MOST_LINES_IN_A_ROW)]
        above = [text for at, text in sample if first and at < first[0].number]
        above = [text for text in above[-20:] if not is_ruler(text.lstrip("#"))]
        for count in range(2, min(len(above), len(first) // 3) + 1):
            header = [(comment_text(text) or text).split() for text in above[-count:]]
            rows = [line.text.split() for line in first[: 3 * count]]
            if [*map(len, rows)] == 3 * [*map(len, header)] and role(header[0][0]) == "clock":
                starts = np.array([number(row[0]) for row in rows], float)
                if (
                    Steps().extended(starts[::count]).are_even
                    and Steps().extended(starts).falls > 1
                ):
                    return cls(first[0].number, [*chain(*header)], count)
        return None


@dataclass
class Records(Shape):
    """Pairs like `Etot = -5.2` over several lines. A record lasts until its clock moves on.

    A name that comes again within a record is another column, so two things are never merged.
    """

    title = "records of named numbers"
    clock: str

    def __post_init__(self) -> None:
        self._record: dict[str, str] = {}
        self._seen, self._others = Counter[str](), Counter[str]()
        self._written = True

    def rewrite(self, number: int, text: str) -> str:
        if comment_text(text) is not None:
            return text
        pairs, row = _pairs(decode(text.encode(errors="surrogateescape"))), ""
        if dict(pairs).get(self.clock, now := self._record.get(self.clock)) != now:
            row = self._row()
            self._record, self._seen, self._written = {}, Counter(), False
        for name, value in _numbered(pairs, self._seen):
            self._record[name] = value
            if name not in self.names:
                self._others[name if len(self._others) < 100 else ""] += 1
        return row or (self._row() if self._record.keys() >= {*self.names} else "")

    def warnings(self) -> list[str]:
        notes = [f"a row was made of the named numbers from each {quoted(self.clock)} to the next"]
        if any(f"{name} (2)" in self.names for name in self.names):
            notes.append("a name that comes again within a record has (2), (3) and so on after it")
        if others := self._others.total():
            like = quoted(next(iter(self._others)))
            notes.append(
                f"left out {counted(others, 'number')} that most records lack, like {like}"
            )
        return notes + ["left out the last record, which is not whole"] * (not self._written)

    def _row(self) -> str:
        written, self._written = self._written, True
        return "" if written else "\t".join(self._record.get(name, "") for name in self.names)

    @classmethod
    def find(cls, sample: Sequence[Line], options: ReadOptions) -> Records | None:
        content = [line for line in sample if comment_text(line.text) is None]
        marked = [
            line for line in content if 0 < line.text.count("=") + line.text.count(": ") < 1000
        ]
        paired = [(at, pairs) for at, text in marked if (pairs := _pairs(text))]
        values = Counter(name for name, _ in dict.fromkeys(chain(*(each for _, each in paired))))
        clock = next((name for name, _ in values.most_common() if role(name) == "clock"), "")
        if values[clock] < 3:
            return None
        start, on_its_line = next((at, each) for at, each in paired if clock in dict(each))
        records: list[list[tuple[str, str]]] = []
        for _, pairs in (each for each in paired if each[0] >= start):
            now = dict(records[-1])[clock] if records else None
            records += [[]] * (dict(pairs).get(clock, now) != now)
            records[-1] += pairs
        # The first record may lack some names, and the last may be cut short.
        usual, *others = (dict(_numbered(each, Counter())) for each in records[1:-1])
        names = [name for name in usual if all(name in other for other in others)]
        own_lines = {re.sub(r" \(\d+\)$", "", name) for name in names} - {*dict(on_its_line)}
        numbers = sum(
            len(re.findall(rf"(?<![\w.]){_NUMBER}", text)) for at, text in content if at >= start
        )
        mostly_named = 2 * len(names) * len(records) > numbers
        return cls(start, names, clock) if own_lines and mostly_named else None


def _pairs(text: str) -> list[tuple[str, str]]:
    """The named numbers in a line. A name reaches back to the last number or wide gap.

    >>> _pairs("Results:  1-4 NB = 1.5, Temp(K): 300")
    [('1-4 NB', '1.5'), ('Temp(K)', '300')]
    """
    parts = re.split(_PAIR, text)
    names = (re.split(r"\s{2,}|\t", words[-200:].strip(" \t,;|"))[-1] for words in parts[::2])
    return [pair for pair in zip(names, parts[1::2], strict=False) if pair[0]]


def _numbered(pairs: list[tuple[str, str]], seen: Counter[str]) -> Iterator[tuple[str, str]]:
    for name, value in pairs:
        seen[name] += 1
        yield name if seen[name] == 1 else f"{name} ({seen[name]})", value


@dataclass
class AlongRows(Shape):
    """A few lines that each have a name and then a whole series, which becomes one cell."""

    title = "a series to a line"
    delimiter: str

    def rewrite(self, number: int, text: str) -> str:
        name, *cells = _cells(text, self.delimiter) or [""]
        if comment_text(text) is not None or Kind.NUMBER not in map(kind_of, cells[:2]):
            return text
        return f"{name}\t[{' '.join(cell or 'nan' for cell in cells)}]"

    @classmethod
    def find(cls, sample: Sequence[Line], options: ReadOptions) -> AlongRows | None:
        longest = max((len(line.text) for line in sample), default=0)
        if options.join or options.header or longest < 2 * max(len(sample), _LONG):
            return None
        for mark in options.delimiter or "\t;, ":
            rows = {at: cells for at, text in sample if len(cells := _cells(text, mark)) > _LONG}
            names = {cells[0] for cells in rows.values() if re.fullmatch(_NAME, cells[0])}
            width = max(map(len, rows.values()), default=0)
            if len(sample) / 3 <= len(names) == len(rows) < width / 4:
                kinds = {kind_of(cell) for cells in rows.values() for cell in cells[1:1000]}
                if kinds <= {Kind.NUMBER, Kind.MISSING, Kind.EMPTY}:
                    return cls(min(rows), ["name", "values"], mark)
        return None


def _cells(text: str, delimiter: str) -> list[str]:
    """What is past the limit of columns stays in one cell, for the parser to refuse."""
    if delimiter == SPACES:
        return text.split(None, MAX_COLUMNS)
    cells = text.replace('"', "").rstrip(f"{delimiter} ").split(delimiter, MAX_COLUMNS)
    return [*map(str.strip, cells)]


_SHAPES: dict[str, Any] = {each.__name__: each for each in (Wrapped, Blocks, Records, AlongRows)}


def find_shape(sample: Sequence[Line], options: ReadOptions) -> Shape | None:
    """The shape that the first lines have, or None for an ordinary table."""
    return next(filter(None, (each.find(sample, options) for each in _SHAPES.values())), None)


def shape_from(tree: dict[str, Any]) -> Shape:
    """A shape that has seen no lines yet."""
    shape: Shape = _SHAPES[tree["kind"]](**{key: tree[key] for key in tree if key != "kind"})
    return shape
