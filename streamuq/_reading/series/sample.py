"""The first rows of a table in any format, and the questions that can be put to them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from streamuq._reading.cells import clocks
from streamuq._reading.cells.kinds import number
from streamuq._reading.cells.times import Times
from streamuq._reading.cells.units import split_unit
from streamuq._reading.cells.vocabulary import role
from streamuq._reading.model import Floats, Kind, Layout, ReadOptions, State
from streamuq._reading.plan import find

MOST_COMPARED = 20
"""Columns or metrics, so that a very wide table is understood quickly."""


class Sample:
    """`cells` has a row of texts for each column."""

    def __init__(self, layout: Layout, columns: Sequence[Sequence[str]], options: ReadOptions):
        self.layout, self.options, self.cells = layout, options, np.array(columns, object)
        self.time, self.by = find(options.time, layout), find(options.by, layout)
        self.roles = [role(name) for name in layout.names]
        self.measured = [
            at
            for at in self.of_kind(Kind.NUMBER)
            if at not in (self.time, self.by) and self.roles[at] not in ("run", "phase")
            if not self.ticks(at, self.cells[at])
        ]
        """The numeric columns that do not merely say when or where."""
        dated = self.of_kind(Kind.NUMBER, Kind.TIME)
        self.timed = [at for at in dated if at == self.time or self.tells_time(at)][:MOST_COMPARED]

    @property
    def splitters(self) -> list[int]:
        """The labels that split the rows: those of the metric, and the user's."""
        return [at for at in (*self.layout.metric, self.by) if at is not None]

    def of_kind(self, *kinds: Kind) -> list[int]:
        return [at for at, kind in enumerate(self.layout.kinds) if kind in kinds]

    def named(self, use: str, among: Sequence[int]) -> list[int]:
        return [at for at in among if self.roles[at] == use]

    def rows_with(self, columns: list[int]) -> np.ndarray:
        filled = (self.cells[columns] != "").any(axis=0)
        return self.cells[:, filled] if filled.any() else self.cells

    def numbers(self, at: int, column: np.ndarray) -> Floats:
        """Cells as numbers or times, with NaN for what is neither."""
        cells = column.tolist()
        if self.layout.names[at] in self.layout.units:
            cells = [(split_unit(cell) or [cell])[0] for cell in cells]
        return Times(self.layout, None, State()).read(cells)

    def tells_time(self, at: int) -> bool:
        """Whether a column is named like a clock, or holds dates, or unnamed seconds since 1970."""
        unnamed, first = self.layout.names[at] == str(at + 1), number(self.cells[at][0]) or 0
        dated = self.layout.kinds[at] == Kind.TIME or (unnamed and first > clocks.EPOCH)
        return dated or self.roles[at] == "clock"

    def ticks(self, at: int, cells: np.ndarray) -> bool:
        """Whether a column is named or placed as a counter or a clock is, and moves like one."""
        name, tells_time = self.layout.names[at], self.tells_time(at)
        if name in self.layout.parts or not (tells_time or clocks.may_count(self.layout, at)):
            return False
        steps = clocks.Steps().extended(self.numbers(at, cells))
        return (tells_time and steps.rises >= 4 * steps.falls) or clocks.counts(name, steps)

    def explains(self, cells: np.ndarray, label: int, columns: list[int], share: float) -> bool:
        """Whether a label explains this share of the variance of some column, or of its ranks."""
        for at in {*columns[:MOST_COMPARED]} - {label}:
            values = self.numbers(at, cells[at])
            known = np.isfinite(values)
            if len(members := groups(cells[:, known], [label])) > 1:
                ranks = np.searchsorted(np.sort(values[known]), values[known])
                if _explains(members, values[known], share) or _explains(members, ranks, share):
                    return True
        return False


def _explains(members: list[list[int]], values: np.ndarray, share: float) -> bool:
    """And beyond chance, by an F ratio of 20."""
    values = values / np.abs(values).max()
    before = len(values) * values.var()
    after = sum(len(rows) * values[rows].var() for rows in members)
    freedom = (len(values) - len(members)) / (len(members) - 1)
    return bool((1 - share) * before > after + 1e-20 and (before - after) * freedom > 20 * after)


def groups(cells: np.ndarray, labels: Sequence[int]) -> list[list[int]]:
    """The rows that have the same labels, in order of first appearance."""
    members = defaultdict(list)
    for row, key in enumerate(cells[[*labels]].T.tolist()):
        members[tuple(key)].append(row)
    return [*members.values()]
