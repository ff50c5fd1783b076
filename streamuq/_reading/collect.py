"""From cells to Rows, with the one policy on bad cells that every format shares."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamuq._reading.cells import FLAGS, items, kind_of, label, may_be_thousands, number
from streamuq._reading.columns import Selection
from streamuq._reading.messages import LineError, counted, quoted
from streamuq._reading.model import (
    APART,
    NEW_RUN,
    WARMED_UP,
    Floats,
    Kind,
    Layout,
    Mark,
    ReadOptions,
    Rows,
    State,
)
from streamuq._reading.syntax import total_word
from streamuq._reading.times import NUMBER_STYLE, Times, date_and_time
from streamuq._reading.units import factor, split_unit, stated_unit
from streamuq._reading.vocabulary import role, says_warm_up

Column = NDArray[Any] | list[str]
"""Numbers, of shape (rows,) or for vectors (components, rows), or cells of text."""


class Collector:
    """Gathers rows: one at a time with a verdict on each, or many at once if all are plain."""

    def __init__(self, layout: Layout, selection: Selection, options: ReadOptions, state: State):
        self.layout, self.selection, self.options, self.state = layout, selection, options, state
        self.times = Times(layout, options.time_format, state)
        self._timed = options.time is not None
        self._rows: list[tuple[int, list[float], float, str]] = []
        self._done: list[Rows | Mark] = []

    def add(self, line: int, cells: Sequence[str]) -> None:
        """Add a row, or all the rows that the series in its cells make."""
        chosen = self.selection
        self.state.last_row = line
        if (at := self.layout.phase) is not None and self._changes_phase(cells[at]):
            self.state.warming = not self.state.warming
            self.mark(NEW_RUN if self.state.warming else WARMED_UP, line)
        if not chosen.series:
            self._add(line, cells)
            return
        if not any(cells[at] for at in chosen.values):
            self.pass_record(line)
            return
        series = {at: items(cells[at]) for at in chosen.values}
        if chosen.time is not None:
            series[chosen.time] = items(cells[chosen.time])
        if len(lengths := {*map(len, series.values())}) > 1:
            problem = f"its cells hold series of {min(lengths):,} and of {max(lengths):,} numbers"
            raise LineError(line, f"{problem}; choose one with --column")
        self.state.tally("read the numbers within the cells of {} as observations", f"line {line}")
        row = [*cells]
        for observation in zip(*series.values(), strict=True):
            for at, cell in zip(series, observation, strict=True):
                row[at] = cell
            self._add(line, row)

    def add_unreadable(self, line: int, problem: str) -> None:
        """Deal with a row whose cells cannot be matched to the columns."""
        if not self.options.skip_missing:
            raise LineError(line, f"{problem}; --skip-missing leaves such rows out")
        self.state.tally("skipped {} that did not fit the table", f"line {line}")
        if not self._timed and not self.selection.labels:
            self._rows.append((line, [math.nan] * len(self.selection.outputs), math.nan, ""))

    def pass_over(self, line: int, text: str) -> None:
        """Note a title or a message between the rows."""
        self.state.last_message = line
        self.state.tally("passed over {} of text", f"line {line}: {quoted(text.strip())}")

    def pass_record(self, line: int) -> None:
        """Note a record of another kind, such as one that declares a metric."""
        self.state.tally("passed over {} without the values being read", f"line {line}")

    def mark(self, what: str, line: int) -> None:
        self._done = [*self.take(), Mark(what, line)]

    def take(self) -> Iterator[Rows | Mark]:
        """What was added since the last call."""
        done, rows, self._done, self._rows = self._done, self._rows, [], []
        yield from done
        if rows:
            lines, values, times, labels = zip(*rows, strict=True)
            yield self._made(np.array(values).T, lines, np.array(times), [*labels])

    def wanted(self) -> tuple[list[int], list[int]]:
        """The columns that `at_once` needs: those that may come as numbers, and the others."""
        layout, chosen = self.layout, self.selection
        used = [at for at in chosen.used if at not in self.state.wordy]
        texts = {
            *chosen.labels,
            layout.phase,
            *(at for at in used if layout.names[at] in layout.units),
        }
        if self.options.time_format and chosen.time is not None:
            texts.add(chosen.time)
        numbers = [at for at in used if layout.kinds[at] == Kind.NUMBER and at not in texts]
        return numbers, sorted({*used} - {*numbers})

    def at_once(self, lines: Sequence[int], columns: Mapping[int, Column]) -> Rows | None:
        """What `add` would make of these rows, or None if it has something to say of one."""
        chosen = self.selection
        phases = () if self.layout.phase is None else {*columns[self.layout.phase]}
        if chosen.series or any(map(self._changes_phase, phases)):
            return None
        values, row = np.empty((len(chosen.outputs), len(lines))), 0
        for at in chosen.values:
            size = len(self.layout.parts.get(self.layout.names[at], " "))
            column = math.nan if at in self.state.wordy else self._numbers(at, columns[at])
            if column is None:
                return None
            values[row : row + size], row = column, row + size
        labels = None
        if chosen.labels:
            first, *others = (columns[at] for at in chosen.labels)
            keys = [*map(APART.join, zip(first, *others, strict=True))] if others else first
            names = {key: [*map(label, key.split(APART))] for key in {*keys}}
            if any(
                len(key) != len(chosen.labels) or {"", "nan"} & {*key} for key in names.values()
            ):
                return None  # "nan" may be a gap that was filled in.
            known = {key: self._label(name) for key, name in names.items()}
            labels = [*map(known.__getitem__, keys)]
        times = None if chosen.time is None else self._all_times(columns)
        if chosen.time is not None and times is None:
            return None
        self.state.last_row = lines[-1]
        return self._made(values, lines, times, labels)

    def _changes_phase(self, cell: str) -> bool:
        assert self.layout.phase is not None
        return says_warm_up(self.layout.names[self.layout.phase], cell) != self.state.warming

    def _made(
        self, values: Floats, lines: Sequence[int], times: Floats | None, labels: list[str] | None
    ) -> Rows:
        chosen = self.selection
        numbers = (
            np.arange(lines.start, lines.stop) if isinstance(lines, range) else np.array(lines)
        )
        timed = None if chosen.time is None else times
        return Rows(values, numbers, timed, labels if chosen.labels else None)

    def _numbers(self, at: int, column: Column) -> Floats | None:
        if isinstance(column, list):
            try:
                known = {cell: self._cell(0, at, cell.strip()) for cell in {*column}}
            except LineError:
                return None
            if any(map(math.isnan, (value for each in known.values() for value in each))):
                return None
            return np.array([known[cell] for cell in column]).T
        if (finite := np.isfinite(column)).all():
            return column
        return np.where(finite, column, np.nan) if self.options.skip_missing else None

    def _all_times(self, columns: Mapping[int, Column]) -> Floats | None:
        assert self.selection.time is not None
        stamp, column = self.layout.stamp, columns[self.selection.time]
        column = [*map(date_and_time, *(columns[at] for at in stamp))] if stamp else column
        found = self.times.read_all(column) if isinstance(column, list) else (column, None)
        if found is None or not np.isfinite(found[0]).all():
            return None
        style = found[1] or (NUMBER_STYLE if self._timed else self.state.time_style)
        if self.state.time_style not in (None, style):
            return None
        self.state.time_style, self.state.last_time = style, float(found[0][-1])
        return found[0]

    def _label(self, names: Sequence[str]) -> str:
        group, *metric = names if self.selection.by is not None else ["", *names]
        return f"{group}{APART}{' '.join(metric)}" if metric else group

    def _add(self, line: int, cells: Sequence[str]) -> None:
        """Without its time or its labels, none of a row can be used."""
        chosen = self.selection
        time = math.nan if chosen.time is None else self._time(line, self._time_cell(cells))
        names = [label(cells[at]) for at in chosen.labels]
        timeless = self._timed and math.isnan(time)
        if timeless or "" in names:
            column = chosen.time if timeless else chosen.labels[names.index("")]
            assert column is not None
            self._bad_cell(line, column, self._time_cell(cells) if timeless else cells[column])
            self.state.tally("skipped {} without a usable time or group", f"line {line}")
        else:
            values = [value for at in chosen.values for value in self._cell(line, at, cells[at])]
            self._rows.append((line, values, time, self._label(names)))

    def _time_cell(self, cells: Sequence[str]) -> str:
        assert self.selection.time is not None
        stamp = self.layout.stamp
        return date_and_time(*(cells[at] for at in stamp)) if stamp else cells[self.selection.time]

    def _time(self, line: int, cell: str) -> float:
        """Times keep to one style. An odd cell in a clock that nobody chose is no time."""
        time, style = self.times.read(cell) or (math.nan, None)
        earlier = self.state.time_style = self.state.time_style or style
        if style not in (None, earlier) and self._timed:
            raise LineError(line, f"the time {quoted(cell)} is {style}, but the first is {earlier}")
        if style is None or style != earlier:
            return math.nan
        self.state.last_time = time
        return time

    def _cell(self, line: int, at: int, cell: str) -> list[float]:
        """A cell's values. Line 0 is a trial, which changes no state."""
        if (parts := self.layout.parts.get(self.layout.names[at])) is None:
            return [self._value(line, at, cell)]
        if len(found := items(cell)) == len(parts):
            return [self._value(line, at, item) for item in found]
        if not self.options.skip_missing:
            problem = f"{quoted(cell)} does not have {counted(len(parts), 'component')}"
            raise LineError(line, f"{problem}; --skip-missing leaves such cells out", self._at(at))
        return [math.nan] * len(parts)

    def _value(self, line: int, at: int, cell: str) -> float:
        layout = self.layout
        if at in self.state.wordy:
            return math.nan
        text, size = self._without_unit(line, at, cell) if layout.units else (cell, 1.0)
        value = number(text, layout.decimal, stated=self.options.decimal is not None)
        if value is None and layout.kinds[at] == Kind.FLAG:
            value = FLAGS.get(cell.lower())
        if value is not None and math.isfinite(value * size):
            return value * size
        if line and not self._turns_to_text(line, at, cell):
            self._bad_cell(line, at, text)
        return math.nan

    def _without_unit(self, line: int, at: int, cell: str) -> tuple[str, float]:
        """The number in a cell, and what converts it to the unit of its column."""
        name = self.layout.names[at]
        if (unit := self.layout.units.get(name)) is None:
            return cell, 1.0
        if not (quantity := split_unit(cell)):
            if not number(cell, self.layout.decimal) or (
                name in self.layout.header and stated_unit(name) == unit
            ):
                return cell, 1.0
        elif size := factor(quantity[1], unit):
            return quantity[0], size
        problem = f"{quoted(cell)} cannot be put in {unit}, the unit of the column's first cell"
        raise LineError(line, f"{problem}; mend it, or choose others with --column", self._at(at))

    def _turns_to_text(self, line: int, at: int, cell: str) -> bool:
        """Words cost a column that nobody chose its place, as long as a measured one is left."""
        chosen, options = self.selection, self.options
        if options.columns or options.skip_missing or chosen.metric or kind_of(cell) != Kind.TEXT:
            return False
        left = [each for each in chosen.values if each not in (at, *self.state.wordy)]
        if (
            not cell[0].isalpha()
            or re.search(r"\d[.,]\d", cell)
            or all(each == chosen.time or role(self.layout.names[each]) == "clock" for each in left)
        ):
            return False
        self.state.wordy.append(at)
        what = f"left out {quoted(self.layout.names[at])}, whose cells turn to words"
        self.state.tally(what, f"{quoted(cell)} in line {line}")
        return True

    def _at(self, column: int) -> str:
        name = self.layout.names[column]
        return name if name == str(column + 1) else f"{column + 1} ({quoted(name)})"

    def _bad_cell(self, line: int, column: int, cell: str) -> None:
        """Raise, unless the user asked to skip it and no option would make sense of it."""
        kind, where = kind_of(cell), self._at(column)
        other_mark = "," if self.layout.decimal == "." else "."
        if self._timed and column == self.selection.time and kind not in (Kind.EMPTY, Kind.MISSING):
            if total_word([cell]) and not self.options.skip_missing:
                problem = f"{quoted(cell)} looks like a summary of the rows above"
                raise LineError(line, f"{problem}; leave it out with --lines :{line - 1}")
            # Skipping a date whose order is in doubt would skip all that follow it.
            if self.state.time_style is None or kind == Kind.TIME or not self.options.skip_missing:
                raise LineError(line, f"{quoted(cell)} {self.times.advice(cell)}", where)
        elif self.options.decimal is None and number(cell, other_mark) is not None:
            doubt = "may mark decimals or thousands" if may_be_thousands(cell) else "is unexpected"
            problem = f"the '{other_mark}' in {quoted(cell)} {doubt}"
            raise LineError(line, f"{problem}; name the decimal mark with --decimal", where)
        elif kind in (Kind.QUANTITY, Kind.LIST) and not self.options.skip_missing:
            extra = "a unit" if kind == Kind.QUANTITY else "several numbers"
            raise LineError(line, f"{quoted(cell)} has {extra}, unlike the cells above", where)
        elif not self.options.skip_missing:
            problem = f"{quoted(cell)} is not a finite number" if cell else "the cell is empty"
            raise LineError(line, f"{problem}; --skip-missing leaves such cells out", where)
