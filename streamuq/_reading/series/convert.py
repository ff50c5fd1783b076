"""From the cells that a format hands over to rows of numbers."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from streamuq._reading.cells.kinds import distinct, items, label, texts
from streamuq._reading.cells.times import Times, date_and_time
from streamuq._reading.cells.units import bare_name
from streamuq._reading.cells.values import Values
from streamuq._reading.cells.vocabulary import role, says_warm_up
from streamuq._reading.messages import InputError, LineError, not_split
from streamuq._reading.model import APART, NO_VALUES, SUMMARY_LINES, Column, Columns, Floats, Rows
from streamuq._reading.plan import Plan
from streamuq._reading.series.faults import Faults


class Converter:
    """Whatever is no number becomes NaN, and then each such cell is judged in the file's order."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self._layout, self._state = plan, plan.layout, plan.state
        stated = plan.options.decimal is not None
        self._values = {at: Values(plan.layout, at, stated=stated) for at in plan.values}
        self._times = Times(plan.layout, plan.options.time_format, plan.state)
        self._faults = Faults(plan, self._values, self._times)

    def rows(self, lines: Sequence[int], columns: Columns, times: Floats | None) -> list[Rows]:
        """The usable rows of a batch, as a list of one or none."""
        self._state.rows += len(lines)
        self._note_totals(lines, columns)
        if self.plan.series:
            lines, columns = self._spread(lines, columns)
        if not lines:
            return []
        self._state.last_row = max(self._state.last_row, lines[-1])
        self._note_phases(lines, columns)
        self._note_labels(columns)
        if halves := [texts(columns[at]) for at in self._layout.stamp]:
            columns = columns | {self.plan.time: [*map(date_and_time, *halves)]}
        return [self._converted(lines, columns, times)]

    def _converted(self, lines: Sequence[int], columns: Columns, times: Floats | None) -> Rows:
        plan, had_times, timed_from = self.plan, self._state.time_style, 0
        values = {at: each.read(columns.get(at), len(lines)) for at, each in self._values.items()}
        gaps = {at: np.isnan(each).any(axis=0) for at, each in values.items() if at in columns}
        labels = {at: _labels(columns[at]) for at in plan.labels}
        # Without its labels, or a time that the user asked for, none of a row can be used.
        lacks = {at: each == "" for at, each in labels.items()}
        if plan.time is not None and times is None:
            times = self._times.read(columns[plan.time])
            if plan.options.time:
                lacks[plan.time] = ~np.isfinite(times)
                timed_from = 0 if had_times else int(np.append(lacks[plan.time], False).argmin())
        self._faults.judge(lines, columns, gaps | lacks, timed_from)
        numbers = np.arange(lines.start, lines.stop) if isinstance(lines, range) else lines
        keys = _keys(labels, plan.by)
        rows = Rows(np.concatenate([*values.values()]), np.asarray(numbers), times, keys)
        return self._without(rows, np.any([*lacks.values()], axis=0))

    def _without(self, rows: Rows, unusable: np.ndarray) -> Rows:
        if not unusable.any():
            return rows
        for line in rows.lines[unusable]:
            self._state.tally("skipped {} without a usable time or group", f"line {line}")
        return rows.take(~unusable)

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
            what = "took the numbers within the cells of {} for observations, in their order"
            self._state.tally(what, f"line {line}")
            longer += [line] * most
            for at, column in spread.items():
                column += series.get(at, [cells[at]] * most)
        return longer, {**spread}

    def _note_totals(self, lines: Sequence[int], columns: Columns) -> None:
        if (title := self._layout.title) is not None:
            last = slice(-SUMMARY_LINES, None)
            for line, cell in zip(lines[last], texts(columns[title][last]), strict=True):
                self._state.note_total(line, self.plan.total_in([cell]))

    def _note_phases(self, lines: Sequence[int], columns: Columns) -> None:
        """Mark the rows at which the warm-up ends, or begins again."""
        if (at := self._layout.phase) is not None:
            state, name, cells = self._state, self._layout.names[at], texts(columns[at])
            says = {cell: says_warm_up(name, cell) for cell in {*cells}}
            for row in np.flatnonzero(np.diff([state.warming, *map(says.get, cells)])).tolist():
                state.warming = not state.warming
                state.marks.append((lines[row], "run" if state.warming else "warm"))

    def _note_labels(self, columns: Columns) -> None:
        """Warn of a steady label that varies, or refuse if it says what a column's numbers are."""
        for at, first in self.plan.steady().items():
            for other in [cell for cell in distinct(columns[at]) if cell != first][:1]:
                warning = not_split(name := self._layout.names[at], at, [first, other])
                if self._qualifies(at, first) and not self.plan.labels:
                    raise InputError(warning)
                self._state.varied[name] = warning

    def _qualifies(self, at: int, cell: str) -> bool:
        """Whether a label is the unit of the values before it, or the name of those after it."""
        names, values = self._layout.names, self.plan.values
        after = (bare_name(names[each]) for each in values if at < each <= at + 2)
        return (role(names[at]) == "unit" and at - 1 in values) or cell.rstrip(":=") in after


def _keys(labels: dict[int, np.ndarray], by: int | None) -> np.ndarray | None:
    """Each row's group, and then its metric."""
    keys = labels[by] if by is not None else ""
    for place, each in enumerate(each for at, each in labels.items() if at != by):
        keys = keys + (" " if place else APART) + each
    return np.asarray(keys) if labels else None


def _labels(column: Column) -> np.ndarray:
    cells = texts(column)
    known = {cell: label(cell) for cell in {*cells}}
    is_tidy = all(cell == tidy for cell, tidy in known.items())
    return np.fromiter(cells if is_tidy else map(known.get, cells), object, len(cells))
