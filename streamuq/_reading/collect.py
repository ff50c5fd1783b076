"""From cells to Rows, with the one policy on bad cells that every text format shares."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from streamuq._reading.cells import FLAGS, kind_of, label, may_be_thousands, number
from streamuq._reading.columns import Selection
from streamuq._reading.messages import LineError, counted, quoted
from streamuq._reading.model import Kind, Layout, ReadOptions, Rows
from streamuq._reading.times import parse_time, time_advice

SKIP_HINT = "--skip-missing leaves such cells out"


@dataclass
class Memory:
    """What a parser carries from block to block. JSON values only, for checkpoints."""

    tallies: dict[str, list[int | str]] = field(default_factory=dict)
    """For each kind of thing passed over: how many, and the first of them."""
    time_style: str | None = None
    latest_times: dict[str, float] = field(default_factory=dict)
    """By group."""
    open_line: int = 0
    open_text: str = ""
    """A row whose quoted cell goes on in the next line."""
    heading_line: int = 0
    heading_text: str = ""
    """Words that are a footer if nothing follows, and another table's header if rows do."""

    def tally(self, what: str, first: str) -> None:
        """Count an event for one warning at the end. `what` has {} where "3 lines" goes."""
        entry = self.tallies.setdefault(what, [0, first])
        entry[0] = int(entry[0]) + 1

    def warnings(self) -> list[str]:
        return [
            f"{what.format(counted(int(count), 'line'))}; the first is {first}"
            for what, (count, first) in self.tallies.items()
        ]


class Collector:
    """Gathers rows one at a time."""

    def __init__(self, layout: Layout, selection: Selection, options: ReadOptions, memory: Memory):
        self.layout = layout
        self.selection = selection
        self.options = options
        self.memory = memory
        self._lines: list[int] = []
        self._values: list[list[float]] = []
        self._times: list[float] = []
        self._labels: list[str] = []

    def add(self, line: int, cells: Sequence[str]) -> None:
        """Add a row. Without its time or its group, none of it can be used."""
        time_column, by = self.selection.time, self.selection.by
        time = 0.0 if time_column is None else self.time(line, cells[time_column])
        group = "" if by is None else label(cells[by])
        if time is None or (by is not None and not group):
            column = time_column if time is None else by
            assert column is not None
            self._bad_cell(line, column, cells[column])
            self.memory.tally("skipped {} without a usable time or group", f"line {line}")
            return
        self._append(line, [self._value(line, at, cells[at]) for at in self.selection.values])
        self._times.append(time)
        self._labels.append(group)

    def add_unreadable(self, line: int, problem: str) -> None:
        """Deal with a row whose cells cannot be matched to the columns."""
        if not self.options.skip_missing:
            raise LineError(line, f"{problem}; --skip-missing leaves such rows out")
        self.memory.tally("skipped {} that did not fit the table", f"line {line}")
        if self.selection.time is None and self.selection.by is None:
            self._append(line, [math.nan] * len(self.selection.values))

    def pass_over(self, line: int, text: str) -> None:
        """Note a title or a message between the rows."""
        self.memory.tally("passed over {} of text", f"line {line}: {quoted(text.strip())}")

    def time(self, line: int, cell: str) -> float | None:
        """The time in a cell, which must be of the same style as those before it."""
        parsed = parse_time(cell, self.layout.decimal, self.options.time_format)
        if parsed is None:
            return None
        time, style = parsed
        self.memory.time_style = self.memory.time_style or style
        if style != self.memory.time_style:
            earlier = self.memory.time_style
            raise LineError(line, f"the time {quoted(cell)} is {style}, but the first is {earlier}")
        return time

    def take(self) -> Rows:
        """The rows added since the last call."""
        values = np.array(self._values, dtype=float).reshape(-1, len(self.selection.values))
        times = None if self.selection.time is None else np.array(self._times, dtype=float)
        rows = Rows(
            values.T, self._lines, times, None if self.selection.by is None else self._labels
        )
        self._lines, self._values, self._times, self._labels = [], [], [], []
        return rows

    def _append(self, line: int, values: list[float]) -> None:
        self._lines.append(line)
        self._values.append(values)

    def _value(self, line: int, column: int, cell: str) -> float:
        value = number(cell, self.layout.decimal, stated=self.options.decimal is not None)
        if value is None and self.layout.kinds[column] == Kind.FLAG:
            value = FLAGS.get(cell.lower())
        if value is None:
            self._bad_cell(line, column, cell)
            return math.nan
        return value

    def _bad_cell(self, line: int, column: int, cell: str) -> None:
        """Raise, unless the user asked to skip it and no option would make sense of it."""
        kind, name = kind_of(cell), self.layout.names[column]
        where = name if name == str(column + 1) else f"{column + 1} ({quoted(name)})"
        other_mark = "," if self.layout.decimal == "." else "."
        if column == self.selection.time and kind not in (Kind.EMPTY, Kind.MISSING):
            problem = f"{quoted(cell)} {time_advice(cell, self.options.time_format)}"
            if self.memory.time_style is None or not self.options.skip_missing:
                raise LineError(line, problem, where)
        elif self.options.decimal is None and number(cell, other_mark) is not None:
            doubt = "may mark decimals or thousands" if may_be_thousands(cell) else "is unexpected"
            problem = f"the '{other_mark}' in {quoted(cell)} {doubt}"
            raise LineError(line, f"{problem}; name the decimal mark with --decimal", where)
        elif not self.options.skip_missing:
            problem = f"{quoted(cell)} is not a finite number" if cell else "the cell is empty"
            raise LineError(line, f"{problem}; {SKIP_HINT}", where)
