"""Steps that are printed as named numbers, over several lines."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import chain

from streamuq._reading.cells.kinds import PLAIN
from streamuq._reading.cells.vocabulary import role
from streamuq._reading.messages import counted, quoted
from streamuq._reading.model import Line, ReadOptions
from streamuq._reading.text.lines import decode
from streamuq._reading.text.shapes.base import Found, Shape
from streamuq._reading.text.syntax import comment_text

_PAIR = rf"(?:=|(?<=\D):)\s*+({PLAIN}(?![\w.:-])|(?i:-?nan|-?inf\w*)\b|\*+)"
_LONGEST = 10_000
_GAP = r"^(\s*+[^\W\d][^=:\d]{0,80}?)[. ]{2,}+\s*+(?=[-+\d]\S*+(?: \S++)?\s*+(?:\(.*\)\s*+)?$)"
"""A row of dots or a wide gap stands for = in a line that has one name, one number and a unit."""


class Records(Shape):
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
    def find(cls, sample: Sequence[Line], options: ReadOptions) -> Found | None:
        content = {at: text for at, text in sample if comment_text(text) is None}
        short = (at for at, text in content.items() if len(text) < _LONGEST)
        paired = {at: _pairs(content[at]) for at in short}
        if not (clock := _clock(paired.values())):
            return None
        start = next(at for at, pairs in paired.items() if clock in dict(pairs))
        below = [text for at, text in content.items() if at >= start]
        names, count = cls([], clock).usual_names(below)
        own_lines = {re.sub(r" \(\d+\)$", "", name) for name in names} - {*dict(paired[start])}
        numbers = re.findall(rf"(?<![\w.]){PLAIN}", "\n".join(below))
        mostly_named = 2 * len(names) * count > len(numbers)
        return Found(start, names, [names, clock]) if own_lines and mostly_named else None

    def usual_names(self, texts: list[str]) -> tuple[list[str], int]:
        """The names that the records in these lines share, and how many records there are."""
        records = list[dict[str, str]]()
        for text in texts:
            self.rewrite(0, text)
            if not records or records[-1] is not self._record:
                records.append(self._record)
        # The first record may lack some names, and the last may be cut short.
        usual, *others = records[1:-1]
        return [name for name in usual if all(name in other for other in others)], len(records)


def _clock(lines: Iterable[list[tuple[str, str]]]) -> str:
    """Of the names like a clock's, the one with the most values, if it has three."""
    values = Counter(name for name, _ in dict.fromkeys(chain(*lines)))
    return next((x for x, count in values.most_common() if count > 2 and role(x) == "clock"), "")


def _pairs(text: str) -> list[tuple[str, str]]:
    """The named numbers in a line. A name reaches back to the last number or wide gap.

    >>> _pairs("Results:  1-4 NB = 1.5, Temp(K): 300")
    [('1-4 NB', '1.5'), ('Temp(K)', '300')]
    """
    text = re.sub(_GAP, r"\1=", text) if "  " in text or ".." in text else text
    parts = re.split(_PAIR, text) if "=" in text or ":" in text else []
    names = (re.split(r"\s{2,}|\t", words[-200:].strip(" \t,;|"))[-1] for words in parts[::2])
    return [pair for pair in zip(names, parts[1::2], strict=False) if pair[0]]
