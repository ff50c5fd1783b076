"""From columns of cells to Rows, in every format, with the one policy on bad cells."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np

from streamuq._reading.cells.kinds import (
    FLAGS,
    LIKE_A_NUMBER,
    floats,
    items,
    kind_of,
    label,
    may_be_thousands,
    number,
    plain_numbers,
    texts,
)
from streamuq._reading.cells.times import Times, date_and_time
from streamuq._reading.cells.units import factor, split_unit, stated_unit
from streamuq._reading.cells.vocabulary import role, says_total, says_warm_up
from streamuq._reading.messages import LineError, Warn, counted, listed, quoted
from streamuq._reading.model import (
    APART,
    NO_VALUES,
    SPACES,
    SUMMARY_LINES,
    Column,
    Columns,
    Floats,
    Kind,
    Rows,
)
from streamuq._reading.plan import Plan

_SKIP = "--skip-missing leaves such cells out"


class Converter:
    """Whatever is no number becomes NaN, and then each such cell is judged in the file's order."""

    def __init__(self, plan: Plan, warn: Warn) -> None:
        self.plan, self._warn = plan, warn
        self._layout, self._options, self._state = plan.layout, plan.options, plan.state
        self.times = Times(plan.layout, plan.options.time_format, plan.state)

    def rows(
        self, lines: Sequence[int], columns: Columns, times: Floats | None = None
    ) -> list[Rows]:
        """The usable rows, as a list of one or none. Any `times` stand in for the clock's cells."""
        plan, state = self.plan, self._state
        state.rows += len(lines)
        if (title := self._layout.title) is not None:
            last = slice(-SUMMARY_LINES, None)
            for line, cell in zip(lines[last], texts(columns[title][last]), strict=True):
                state.note_total(line, plan.total_in([cell]))
        if plan.series:
            lines, columns = self._spread(lines, columns)
        if not lines:
            return []
        state.last_row = max(state.last_row, lines[-1])
        self._watch(lines, columns)
        values = {at: self._numbers(at, columns.get(at), len(lines)) for at in plan.values}
        labels = {at: _labels(columns[at]) for at in plan.labels}
        # Without its labels, or a time that the user asked for, none of a row can be used.
        lacks = {at: each == "" for at, each in labels.items()}
        timed_from = 0
        if plan.time is not None and times is None:
            if halves := [texts(columns[at]) for at in self._layout.stamp]:
                columns = {**columns, plan.time: [*map(date_and_time, *halves)]}
            had_times, times = state.time_style, self.times.read(columns[plan.time])
            if self._options.time:
                lacks[plan.time] = ~np.isfinite(times)
                timed_from = 0 if had_times else int(np.append(lacks[plan.time], False).argmin())
        gaps = {at: np.isnan(each).any(axis=0) for at, each in values.items() if at in columns}
        for row, at, cell in self._bad_cells(columns, gaps | lacks):
            self._judge(lines[row], at, cell, has_times=row >= timed_from)

        numbers = np.arange(lines.start, lines.stop) if isinstance(lines, range) else lines
        rows = Rows(np.concatenate([*values.values()]), np.asarray(numbers), times, None)
        if labels:
            keys = labels.pop(plan.by, "")
            for at, each in enumerate(labels.values()):
                keys = keys + (" " if at else APART) + each
            rows = rows._replace(labels=np.asarray(keys))
        if (unusable := np.any([*lacks.values()], axis=0)).any():
            for line in rows.lines[unusable]:
                state.tally("skipped {} without a usable time or group", f"line {line}")
            rows = rows.take(~unusable)
        return [rows]

    def _spread(self, lines: Sequence[int], columns: Columns) -> tuple[list[int], Columns]:
        """A row for each observation of the series in the cells."""
        plan, longer = self.plan, list[int]()
        spread: dict[int, list[str]] = {at: [] for at in columns}
        for line, *row in zip(lines, *map(texts, columns.values()), strict=True):
            cells = dict(zip(columns, row, strict=True))
            if not any(cells[at] for at in plan.values):
                self._state.tally(NO_VALUES, f"line {line}")
                continue
            series = {at: items(cells[at]) for at in cells if at in (*plan.values, plan.time)}
            least, most = min(map(len, series.values())), max(map(len, series.values()))
            if least < most:
                problem = f"its cells hold series of {least:,} and of {most:,} numbers"
                raise LineError(line, f"{problem}; choose one with --column")
            what = "read the numbers within the cells of {} as observations"
            self._state.tally(what, f"line {line}")
            longer += [line] * most
            for at, column in spread.items():
                column += series.get(at, [cells[at]] * most)
        return longer, {**spread}

    def _watch(self, lines: Sequence[int], columns: Columns) -> None:
        """Mark where the phase changes, and warn when a suspect label first varies."""
        layout, state = self._layout, self._state
        if layout.phase is not None:
            name, cells = layout.names[layout.phase], texts(columns[layout.phase])
            says = {cell: says_warm_up(name, cell) for cell in {*cells}}
            for row in np.flatnonzero(np.diff([state.warming, *map(says.get, cells)])).tolist():
                state.warming = not state.warming
                state.marks.append((lines[row], "run" if state.warming else "warm"))
        for at in layout.suspects:
            name = layout.names[at]
            if len(seen := state.seen.get(name, [])) < 2 and at in columns:
                seen = state.seen[name] = [*dict.fromkeys([*seen, *_distinct(columns[at])])][:2]
                if len(seen) > 1:
                    flag = name if name.isidentifier() else at + 1
                    rows = f"rows whose {quoted(name)} is {listed(seen)}"
                    self._warn(f"{rows} were read as one series; --by {flag} splits them")

    def _numbers(self, at: int, column: Column | None, count: int) -> Floats:
        """Shape (components, rows)."""
        size = len(self.plan.parts(at))
        if column is None:
            return np.full((size, count), np.nan)
        if isinstance(column, list) and self._layout.names[at] in self._layout.parts:
            parts = (each if len(each) == size else [""] * size for each in map(items, column))
            column = [*chain.from_iterable(parts)]
        is_numeric = isinstance(column, np.ndarray) and column.dtype.kind != "M"
        values = floats(np.asarray(column)) if is_numeric else self._parsed(at, texts(column))
        if not (finite := np.isfinite(values)).all():
            values = np.where(finite, values, np.nan)
        return values.reshape(count, size).T

    def _parsed(self, at: int, cells: list[str]) -> Floats:
        has_units = self._layout.names[at] in self._layout.units
        if not has_units and (values := plain_numbers(cells, self._layout.decimal)) is not None:
            return values
        known = {cell: self._value(at, cell.strip()) for cell in {*cells}}
        return np.array([*map(known.__getitem__, cells)])

    def _value(self, at: int, cell: str) -> float:
        text, size = self._without_unit(at, cell)
        value = number(text, self._layout.decimal, stated=self._options.decimal is not None)
        if value is None and self._layout.kinds[at] == Kind.FLAG:
            value = FLAGS.get(cell.lower())
        return math.nan if value is None else value * size

    def _without_unit(self, at: int, cell: str) -> tuple[str, float]:
        """The number in a cell, and what converts it to its column's unit: NaN if nothing does."""
        name = self._layout.names[at]
        if (unit := self._layout.units.get(name)) is None:
            return cell, 1.0
        if quantity := split_unit(cell):
            return quantity[0], factor(quantity[1], unit) or math.nan
        stated = name in self._layout.header and stated_unit(name) == unit
        return cell, 1.0 if stated or not number(cell, self._layout.decimal) else math.nan

    def _bad_cells(self, columns: Columns, bad: dict[int, Any]) -> list[tuple[int, int, str]]:
        """The row, the column and the text of each bad cell's first appearance, in order."""
        firsts: dict[tuple[int, str], int] = {}
        for at, rows in bad.items():
            # Of a gap among parsed numbers, nothing can be said but that it may be skipped.
            if isinstance(columns[at], list) or not self._options.skip_missing:
                for row in np.flatnonzero(rows).tolist():
                    firsts.setdefault((at, str(columns[at][row]).strip()), row)
        return sorted((row, at, cell) for (at, cell), row in firsts.items())

    def _judge(self, line: int, at: int, cell: str, *, has_times: bool) -> None:
        """Raise for a bad cell, unless it is to be skipped and no option would make sense of it."""
        if at in self._state.wordy or self._turns_to_words(line, at, cell):
            return
        name, kind = self._layout.names[at], kind_of(cell)
        where = name if name == str(at + 1) else f"{at + 1} ({quoted(name)})"
        strict = not self._options.skip_missing
        if self._options.time and at == self.plan.time and kind not in (Kind.EMPTY, Kind.MISSING):
            if style := self.times.other_style(cell):
                problem = f"is {style}, but the first is {self._state.time_style}"
                raise LineError(line, f"the time {quoted(cell)} {problem}")
            if strict and says_total(cell):
                problem = f"{quoted(cell)} looks like a summary of the rows above"
                raise LineError(line, f"{problem}; leave it out with --lines :{line - 1}")
            # Skipping a date whose order is in doubt would skip all that follow it.
            if strict or kind == Kind.TIME or not has_times:
                raise LineError(line, f"{quoted(cell)} {self.times.advice(cell)}", where)
        elif (problem := self._problem(at, cell)) and (strict or not problem.endswith(_SKIP)):
            raise LineError(line, problem, where)

    def _problem(self, at: int, cell: str) -> str:
        layout, name, kind = self._layout, self._layout.names[at], kind_of(cell)
        (text, size), mark = self._without_unit(at, cell), "," if layout.decimal == "." else "."
        if math.isnan(size):
            return (
                f"{quoted(cell)} cannot be put in {layout.units[name]}, the unit of the column's "
                "first cell; mend it, or choose others with --column"
            )
        if self._options.decimal is None and number(text, mark) is not None:
            doubt = "may mark decimals or thousands" if may_be_thousands(text) else "is unexpected"
            return f"the '{mark}' in {quoted(text)} {doubt}; name the decimal mark with --decimal"
        if parts := layout.parts.get(name):
            return f"{quoted(cell)} is not a vector of {counted(len(parts), 'number')}; {_SKIP}"
        if kind in (Kind.QUANTITY, Kind.LIST) and not self._options.skip_missing:
            extra = "a unit" if kind == Kind.QUANTITY else "several numbers"
            return f"{quoted(cell)} has {extra}, unlike the cells above"
        problem = f"{quoted(cell)} is not a finite number" if cell else "the cell is empty"
        if re.match(LIKE_A_NUMBER, cell) and not self._options.skip_missing:
            return f"{problem}; mend it, as --skip-missing drops such cells and may bias the answer"
        return f"{problem}; {_SKIP}"

    def _turns_to_words(self, line: int, at: int, cell: str) -> bool:
        """Words cost a column that nobody chose its place, as long as a measured one is left.

        Between spaces, a line that starts with a word is more likely a sentence.
        """
        plan, options, layout = self.plan, self._options, self._layout
        if options.columns or options.skip_missing or plan.metric or at not in plan.values:
            return False
        if layout.delimiter == SPACES and (at == 0 or layout.kinds[0] == Kind.TEXT):
            return False
        left = {*plan.values} - {at, plan.time, *self._state.wordy}
        is_word = kind_of(cell) == Kind.TEXT and re.match(r"[^\W\d](?!.*\d[.,]\d)", cell)
        if not is_word or all(role(layout.names[each]) == "clock" for each in left):
            return False
        self._state.wordy.append(at)
        what = f"left out {quoted(layout.names[at])}, whose cells turn to words"
        self._state.tally(what, f"{quoted(cell)} in line {line}")
        return True


def _distinct(column: Column) -> list[str]:
    """At least the first two labels that differ."""
    if not isinstance(column, list):
        known = column[np.isfinite(column)]
        column = texts(np.append(known[:1], known[known != known[:1]][:1]))
    return [label(x) for x in dict.fromkeys(column) if kind_of(x) not in (Kind.EMPTY, Kind.MISSING)]


def _labels(column: Column) -> np.ndarray:
    cells = texts(column)
    known = {cell: label(cell) for cell in {*cells}}
    is_tidy = all(cell == tidy for cell, tidy in known.items())
    return np.fromiter(cells if is_tidy else map(known.get, cells), object, len(cells))
