"""From a batch of cells to Rows, a column at a time, with the one policy on bad cells."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from streamuq._reading.cells.kinds import FLAGS, items, kind_of, label, may_be_thousands, number
from streamuq._reading.cells.times import DURATION, NUMBER, Times, date_and_time
from streamuq._reading.cells.units import factor, split_unit, stated_unit
from streamuq._reading.messages import LineError, counted, quoted
from streamuq._reading.model import (
    APART,
    SPACES,
    Batch,
    Column,
    Floats,
    Kind,
    Layout,
    Mark,
    ReadOptions,
    Rows,
    State,
)
from streamuq._reading.series.columns import Selection, not_split
from streamuq._reading.series.vocabulary import role, says_total, says_warm_up

Columns = Mapping[int, Column]
NO_VALUES = "passed over {} without the values being read"


class Converter:
    """Whatever is no number becomes NaN, and then each such cell is judged in the file's order."""

    def __init__(self, layout: Layout, chosen: Selection, options: ReadOptions, state: State):
        self.layout, self.chosen, self.options, self.state = layout, chosen, options, state
        self.times = Times(layout, options.time_format, state)

    @property
    def dated(self) -> bool:
        """Whether the times are seconds since 1970."""
        typed = self.chosen.time is not None and self.layout.kinds[self.chosen.time] == Kind.TIME
        return self.state.time_style not in (None, DURATION, None if typed else NUMBER)

    def wanted(self) -> tuple[list[int], list[int]]:
        """The columns that a batch needs: those that may come as numbers, and the others."""
        layout, chosen = self.layout, self.chosen
        used = [at for at in chosen.used if at not in self.state.wordy]
        texts = {*chosen.labels, layout.phase, chosen.time if self.options.time_format else None}
        texts |= {at for at in used if layout.kinds[at] != Kind.NUMBER}
        texts |= {at for at in used if layout.names[at] in layout.units}
        return [at for at in used if at not in texts], [at for at in used if at in texts]

    def rows(self, batch: Batch, *, trial: bool = False) -> list[Rows | Mark]:
        """The rows of a batch. A `trial` gives none, and changes nothing, if a cell is odd."""
        chosen, state = self.chosen, self.state
        lines, columns = self._spread(batch) if chosen.series else batch
        if not lines:
            return []
        style, calendar = state.time_style, {**state.calendar}
        if chosen.time is not None and self.layout.stamp:
            halves = (columns[at] for at in self.layout.stamp)
            columns = {**columns, chosen.time: [*map(date_and_time, *halves)]}
        values = {at: self._numbers(at, columns.get(at), len(lines)) for at in chosen.values}
        times = None if chosen.time is None else self.times.read(columns[chosen.time])
        labels = {at: _labels(columns[at]) for at in chosen.labels}

        # Without its labels, or a time that the user asked for, none of a row can be used.
        lacks = {at: each == "" for at, each in labels.items()}
        if chosen.time is not None and times is not None and (self.options.time or trial):
            lacks[chosen.time] = ~np.isfinite(times)
        odd = self._odd_cells(columns, values, lacks)
        if odd and trial:
            state.time_style, state.calendar = style, calendar
            return []
        timed_from = 0 if times is None or style else np.append(np.isfinite(times), True).argmax()
        for row, at, cell in odd:
            self._judge(lines[row], at, cell, has_times=bool(row >= timed_from))

        state.last_row = max(state.last_row, lines[-1])
        self._watch_steady(lines, columns)
        rows = Rows(np.concatenate([*values.values()]), _array(lines), times, self._keys(labels))
        usable = ~np.any([*lacks.values()], axis=0) if odd and lacks else None
        for line in () if usable is None else rows.lines[~usable]:
            state.tally("skipped {} without a usable time or group", f"line {line}")
        return [*self._by_phase(rows, usable, columns)]

    def peek_times(self, cells: list[str]) -> Floats:
        """Some cells as times, without effect on how later ones are read."""
        return Times(self.layout, self.options.time_format, State()).read(cells)

    def _odd_cells(
        self, columns: Columns, values: dict[int, Floats], lacks: dict[int, Any]
    ) -> list[tuple[int, int, str]]:
        """The row, the column and the text of each bad cell's first appearance, in order.

        A gap among parsed numbers is none if it is to be skipped, as nothing more can be said.
        """
        gaps = {
            at: np.isnan(each).any(axis=0)
            for at, each in values.items()
            if at in columns and (isinstance(columns[at], list) or not self.options.skip_missing)
        }
        firsts: dict[tuple[int, str], int] = {}
        for at, bad in (gaps | lacks).items():
            cells = column if isinstance(column := columns[at], list) else column.T
            for row in np.flatnonzero(bad).tolist():
                firsts.setdefault((at, str(cells[row]).strip()), row)
        return sorted((row, at, cell) for (at, cell), row in firsts.items())

    def _watch_steady(self, lines: Sequence[int], columns: Columns) -> None:
        for name, first in self.layout.steady.items():
            column = columns.get(at := self.layout.names.index(name), [])
            if isinstance(column, list):
                changes = np.flatnonzero(_labels(column) != label(first))
            else:
                changes = np.flatnonzero(column != number(first, self.layout.decimal))
            if len(changes):
                what = not_split(self.layout, at, "changes")
                self.state.tallies.setdefault(what, [1, f"line {lines[changes[0]]}"])

    def _spread(self, batch: Batch) -> Batch:
        """A row for each observation of the series in the cells."""
        chosen, lines = self.chosen, list[int]()
        spread: dict[int, list[str]] = {at: [] for at in batch.columns}
        for row, line in enumerate(batch.lines):
            cells = {at: column[row] for at, column in batch.columns.items()}
            if not any(cells[at] for at in chosen.values):
                self.state.tally(NO_VALUES, f"line {line}")
                continue
            series = {at: items(cells[at]) for at in cells if at in (*chosen.values, chosen.time)}
            least, most = min(map(len, series.values())), max(map(len, series.values()))
            if least < most:
                problem = f"its cells hold series of {least:,} and of {most:,} numbers"
                raise LineError(line, f"{problem}; choose one with --column")
            what = "read the numbers within the cells of {} as observations"
            self.state.tally(what, f"line {line}")
            lines += [line] * most
            for at, column in spread.items():
                column += series.get(at, [cells[at]] * most)
        return Batch(lines, spread)

    def _by_phase(
        self, rows: Rows, usable: np.ndarray | None, columns: Columns
    ) -> Iterator[Rows | Mark]:
        """The usable rows, with a mark wherever the column of phases changes."""
        state, changes = self.state, []
        if (at := self.layout.phase) is not None:
            says = {cell: says_warm_up(self.layout.names[at], cell) for cell in {*columns[at]}}
            changes = [*np.flatnonzero(np.diff([state.warming, *map(says.get, columns[at])]))]
        for start, stop in zip([None, *changes], [*changes, None], strict=True):
            if start is not None:
                state.warming = not state.warming
                yield Mark("run" if state.warming else "warm", int(rows.lines[start]))
            part = rows.take(slice(start, stop))
            part = part if usable is None else part.take(usable[start:stop])
            if len(part.lines):
                yield part

    def _keys(self, names: dict[int, np.ndarray]) -> np.ndarray | None:
        """Each row's group and metric, as one text."""
        group: np.ndarray | str = names.pop(self.chosen.by, "")  # type: ignore[arg-type]
        for at, each in enumerate(names.values()):
            group = group + (" " if at else APART) + each
        return None if isinstance(group, str) else group

    def _numbers(self, at: int, column: Column | None, count: int) -> Floats:
        """Shape (components, rows)."""
        size = len(self.layout.parts.get(self.layout.names[at], " "))
        if column is None:
            return np.full((size, count), np.nan)
        if not isinstance(column, list):
            finite = np.isfinite(column)
            return np.atleast_2d(column if finite.all() else np.where(finite, column, np.nan))
        if self.layout.names[at] not in self.layout.parts:
            known = {cell: self._value(at, cell.strip()) for cell in {*column}}
            return np.array([[*map(known.__getitem__, column)]])
        parts = [each if len(each) == size else [""] * size for each in map(items, column)]
        return np.array([[self._value(at, part) for part in each] for each in parts]).T

    def _value(self, at: int, cell: str) -> float:
        text, size = self._without_unit(at, cell) if self.layout.units else (cell, 1.0)
        value = number(text, self.layout.decimal, stated=self.options.decimal is not None)
        if value is None and self.layout.kinds[at] == Kind.FLAG:
            value = FLAGS.get(cell.lower())
        return value * size if value is not None and math.isfinite(value * size) else math.nan

    def _without_unit(self, at: int, cell: str) -> tuple[str, float]:
        """The number in a cell, and what converts it to its column's unit: NaN if nothing does."""
        name = self.layout.names[at]
        if (unit := self.layout.units.get(name)) is None:
            return cell, 1.0
        if quantity := split_unit(cell):
            return quantity[0], factor(quantity[1], unit) or math.nan
        stated = name in self.layout.header and stated_unit(name) == unit
        return cell, 1.0 if stated or not number(cell, self.layout.decimal) else math.nan

    def _judge(self, line: int, at: int, cell: str, *, has_times: bool) -> None:
        """Raise for a bad cell, unless it is to be skipped and no option would make sense of it."""
        layout, options, name = self.layout, self.options, self.layout.names[at]
        where = name if name == str(at + 1) else f"{at + 1} ({quoted(name)})"
        (text, size), kind = self._without_unit(at, cell), kind_of(cell)
        strict, other_mark = not options.skip_missing, "," if layout.decimal == "." else "."
        if at in self.state.wordy or self._turns_to_words(line, at, cell):
            return
        if options.time and at == self.chosen.time and kind not in (Kind.EMPTY, Kind.MISSING):
            if style := self.times.other_style(cell):
                first = self.state.time_style
                raise LineError(
                    line, f"the time {quoted(cell)} is {style}, but the first is {first}"
                )
            if strict and says_total(cell):
                problem = f"{quoted(cell)} looks like a summary of the rows above"
                raise LineError(line, f"{problem}; leave it out with --lines :{line - 1}")
            # Skipping a date whose order is in doubt would skip all that follow it.
            if strict or kind == Kind.TIME or not has_times:
                raise LineError(line, f"{quoted(cell)} {self.times.advice(cell)}", where)
            return
        skip = "--skip-missing leaves such cells out"
        if math.isnan(size):
            problem = (
                f"{quoted(cell)} cannot be put in {layout.units[name]}, the unit of the column's "
                "first cell; mend it, or choose others with --column"
            )
        elif options.decimal is None and number(text, other_mark) is not None:
            doubt = "may mark decimals or thousands" if may_be_thousands(text) else "is unexpected"
            problem = f"the '{other_mark}' in {quoted(text)} {doubt}"
            problem += "; name the decimal mark with --decimal"
        elif not strict:
            return
        elif parts := layout.parts.get(name):
            problem = f"{quoted(cell)} is not a vector of {counted(len(parts), 'number')}; {skip}"
        elif kind in (Kind.QUANTITY, Kind.LIST):
            extra = "a unit" if kind == Kind.QUANTITY else "several numbers"
            problem = f"{quoted(cell)} has {extra}, unlike the cells above"
        else:
            problem = f"{quoted(cell)} is not a finite number" if cell else "the cell is empty"
            problem += f"; {skip}"
        raise LineError(line, problem, where)

    def _turns_to_words(self, line: int, at: int, cell: str) -> bool:
        """Words cost a column that nobody chose its place, as long as a measured one is left.

        Between spaces, a line that starts with a word is more likely a sentence.
        """
        chosen, options, names = self.chosen, self.options, self.layout.names
        if options.columns or options.skip_missing or chosen.metric or at not in chosen.values:
            return False
        if self.layout.delimiter == SPACES and (at == 0 or self.layout.kinds[0] == Kind.TEXT):
            return False
        left = {*chosen.values} - {at, chosen.time, *self.state.wordy}
        is_word = kind_of(cell) == Kind.TEXT and re.match(r"[^\W\d](?!.*\d[.,]\d)", cell)
        if not is_word or all(role(names[each]) == "clock" for each in left):
            return False
        self.state.wordy.append(at)
        what = f"left out {quoted(names[at])}, whose cells turn to words"
        self.state.tally(what, f"{quoted(cell)} in line {line}")
        return True


def _labels(column: Column) -> np.ndarray:
    known = {cell: label(cell) for cell in {*column}}
    return np.array([*map(known.__getitem__, column)], object)


def _array(lines: Sequence[int]) -> np.ndarray:
    return np.arange(lines.start, lines.stop) if isinstance(lines, range) else np.array(lines)
