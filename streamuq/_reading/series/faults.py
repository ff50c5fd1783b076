"""The one policy on bad cells, for every format: refuse, skip, or leave the column out."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from streamuq._reading.cells.kinds import LIKE_A_NUMBER, kind_of, may_be_thousands, number
from streamuq._reading.cells.times import Times
from streamuq._reading.cells.values import Values
from streamuq._reading.cells.vocabulary import role, says_total
from streamuq._reading.messages import LineError, counted, quoted
from streamuq._reading.model import SPACES, Columns, Kind
from streamuq._reading.plan import Plan


class Faults:
    """Raises for a bad cell, unless it is to be skipped and no option would make sense of it."""

    def __init__(self, plan: Plan, values: Mapping[int, Values], times: Times) -> None:
        self._plan, self._values, self._times = plan, values, times
        self._layout, self._options, self._state = plan.layout, plan.options, plan.state
        self._strict = not plan.options.skip_missing

    def judge(
        self, lines: Sequence[int], columns: Columns, bad: dict[int, Any], timed_from: int
    ) -> None:
        """Take the `bad` cells in the file's order. No row before `timed_from` had a time."""
        firsts: dict[tuple[int, str], int] = {}
        for at, rows in bad.items():
            # Of a gap among parsed numbers, nothing can be said but that it may be skipped.
            if self._strict or isinstance(columns[at], list):
                for row in np.flatnonzero(rows).tolist():
                    firsts.setdefault((at, str(columns[at][row]).strip()), row)
        for row, at, cell in sorted((row, *place) for place, row in firsts.items()):
            is_time = self._options.time and at == self._plan.time
            if is_time and kind_of(cell) not in (Kind.EMPTY, Kind.MISSING):
                self._judge_time(lines[row], at, cell, has_times=row >= timed_from)
            elif at not in self._state.wordy:
                self._judge_cell(lines[row], at, cell)

    def _judge_time(self, line: int, at: int, cell: str, *, has_times: bool) -> None:
        if style := self._times.other_style(cell):
            problem = f"is {style}, but the first is {self._state.time_style}"
            raise LineError(line, f"the time {quoted(cell)} {problem}")
        if self._strict and says_total(cell):
            problem = f"{quoted(cell)} looks like a summary of the rows above"
            raise LineError(line, f"{problem}; leave it out with --lines :{line - 1}")
        # Skipping a date whose order is in doubt would skip all that follow it.
        if self._strict or kind_of(cell) == Kind.TIME or not has_times:
            raise LineError(line, f"{quoted(cell)} {self._times.advice(cell)}", self._place(at))

    def _judge_cell(self, line: int, at: int, cell: str) -> None:
        if self._strict and self._turns_to_words(at, cell):
            self._state.wordy.append(at)
            what = f"left out {quoted(self._layout.names[at])}, whose cells turn to words"
            self._state.tally(f"{what} (see --skip-missing)", f"{quoted(cell)} in line {line}")
        elif problem := at in self._values and self._misread(self._values[at], cell):
            raise LineError(line, problem, self._place(at))
        elif self._strict:
            raise LineError(line, self._problem(at, cell), self._place(at))

    def _misread(self, values: Values, cell: str) -> str:
        """What is wrong with a cell that has a number, and so is never to be skipped."""
        (text, size), mark = values.without_unit(cell), "," if self._layout.decimal == "." else "."
        if math.isnan(size):
            return (
                f"{quoted(cell)} cannot be put in {values.unit}, the unit of the column's "
                "first cell; mend it, or choose others with --column"
            )
        if self._options.decimal is None and number(text, mark) is not None:
            doubt = "may mark decimals or thousands" if may_be_thousands(text) else "is unexpected"
            return f"the '{mark}' in {quoted(text)} {doubt}; name the decimal mark with --decimal"
        return ""

    def _problem(self, at: int, cell: str) -> str:
        kind, advice = kind_of(cell), "--skip-missing leaves such cells out"
        if at not in self._values:
            problem = f"{quoted(cell)} is no time or label" if cell else "the cell is empty"
            return f"{problem}; fill it in, as --skip-missing drops the whole of such a row"
        if parts := self._values[at].parts:
            return f"{quoted(cell)} is not a vector of {counted(len(parts), 'number')}; {advice}"
        if kind in (Kind.QUANTITY, Kind.LIST):
            extra = "a unit" if kind == Kind.QUANTITY else "several numbers"
            return f"{quoted(cell)} has {extra}, unlike the cells above"
        if re.match(LIKE_A_NUMBER, cell):
            advice = "mend it, as --skip-missing drops such cells and may bias the answer"
        problem = f"{quoted(cell)} is not a finite number" if cell else "the cell is empty"
        return f"{problem}; {advice}"

    def _turns_to_words(self, at: int, cell: str) -> bool:
        """Words cost a column that nobody chose its place, as long as a measured one is left."""
        plan, layout = self._plan, self._layout
        # Between spaces, a line that starts with a word is more likely a sentence.
        is_sentence = layout.delimiter == SPACES and (at == 0 or layout.kinds[0] == Kind.TEXT)
        if self._options.columns or plan.metric or at not in plan.values or is_sentence:
            return False
        left = {*plan.values} - {at, plan.time, *self._state.wordy}
        is_word = kind_of(cell) == Kind.TEXT and re.match(r"[^\W\d](?!.*\d[.,]\d)", cell)
        return bool(is_word) and any(role(layout.names[each]) != "clock" for each in left)

    def _place(self, at: int) -> str:
        name = self._layout.names[at]
        return name if name == str(at + 1) else f"{at + 1} ({quoted(name)})"
