"""Naming the columns, and finding the ones that the user asked for."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from streamuq._reading.cells.kinds import folded, label
from streamuq._reading.cells.units import bare_name
from streamuq._reading.cells.vocabulary import says_total
from streamuq._reading.messages import InputError, listed, quoted
from streamuq._reading.model import Kind, Layout, ReadOptions, State


class NoColumnError(InputError):
    """No column has the name. A component or a metric still might."""


class Plan:
    """What is read of a table, and how far it has come. Columns are positions, from 0."""

    def __init__(self, layout: Layout, options: ReadOptions, state: State) -> None:
        self.layout, self.options, self.state = layout, options, state
        self.time, self.by = find(options.time, layout), find(options.by, layout)
        self.metric = [at for at in layout.metric if at != self.by]
        self.labels = [at for at in (self.by, *self.metric) if at is not None]
        self.whole: list[int] = []
        self.picks: list[str] = []
        """What the user named: columns, and else components or metrics."""
        self.values = self._values()
        # Below many records of other kinds, a column of series is blank in the first rows.
        listy = (Kind.LIST, Kind.EMPTY) if self.metric else (Kind.LIST,)
        self.series = [at for at in self.values if layout.kinds[at] in listy]
        """The columns whose cells each hold many observations."""
        self._check()
        if self.time is None and layout.clock is not None:
            suits = (layout.kinds[layout.clock] in listy) == bool(self.series)
            self.time = layout.clock if suits else None
        self.outputs = [(at, part) for at in self.values for part in self.parts(at)]
        """The column and the name of each row of `Rows.values`."""
        watched = self.time, layout.phase, *layout.stamp, *self.labels
        self.used = sorted({at for at in (*self.values, *watched) if at is not None})

    @property
    def names(self) -> list[str] | None:
        """Those of all the series to come, where the first rows tell them."""
        return None if self.metric or self.picks else [name for _, name in self.outputs]

    def parts(self, at: int) -> list[str]:
        """The names of a vector's components, or else just the column's."""
        return self.layout.parts.get(name := self.layout.names[at], [name])

    def wanted(self) -> list[int]:
        """The columns whose cells are needed now."""
        title = [] if self.layout.title is None else [self.layout.title]
        return sorted({*self.used, *self.steady(), *title} - {*self.state.wordy})

    def steady(self) -> dict[int, str]:
        """The labels that have not varied so far, each with its one cell."""
        names, varied = self.layout.names, self.state.varied
        return {at: cell for at, cell in self.layout.steady if names[at] not in varied}

    def watched(self) -> list[int]:
        """The wanted columns that give no values or times, and so need not be read in every row."""
        clock = [] if self.options.time or self.labels or self.time is None else [self.time]
        return [at for at in (*clock, *self.steady()) if at not in self.values]

    def total_in(self, cells: Sequence[str]) -> str:
        """A word like "Total" or "Accepted:", unless it is an ordinary label in this table."""
        bare, labels = self.layout.bare_labels, self.layout.labels
        words = (cell for cell in cells if says_total(cell) or (bare and cell.endswith(":")))
        return next((word for word in words if word not in labels), "")

    def remarks(self) -> Iterator[str]:
        """What might surprise: a name that is like a position, or numbers left out."""
        layout, options, names = self.layout, self.options, self.layout.names
        for name in filter(None, (*options.columns, options.time, options.by)):
            if re.fullmatch(r"[1-9]\d{0,5}", name) and (at := find(name, layout)) + 1 != int(name):
                yield f"{name} was taken for the name of {quoted(names[at])}, not for a position"
        values = listed([names[at] for at in self.values], 3)
        reasons = dict.fromkeys(layout.doubtful, "few or no plain numbers in the first rows")
        by_kind: dict[str, str] = {
            Kind.NUMBER: f"the values are in {values}",
            Kind.LIST: "each cell is a series, which --column reads",
        }
        left_out = defaultdict(list)
        unused = {*range(layout.width)} - {*self.used, layout.suspect}
        for at in () if options.columns else sorted(unused):
            if reason := by_kind.get(layout.kinds[at], reasons.get(at)):
                left_out[reason].append(names[at])
        yield from (f"left out {listed(each)}: {reason}" for reason, each in left_out.items())

    def _check(self) -> None:
        names = self.layout.names
        if not self.values:
            raise InputError(f"no column of numbers to estimate among {listed(names)}")
        if self.by is not None and self.by in (self.time, *self.values):
            at, problem = self.by, "splits the rows, so it has no other use"
        elif self.time is not None and names[self.time] in self.layout.parts:
            at, problem = self.time, "holds vectors, not times"
        elif self.series not in ([], self.values):
            at, problem = self.series[0], "has a whole series in each cell, so choose it on its own"
        else:
            return
        raise InputError(f"column {quoted(names[at])} {problem}")

    def _usual(self) -> list[int]:
        """The measures, or else every numeric column, but for the time and the labels."""
        layout = self.layout
        usual = [at for at, kind in enumerate(layout.kinds) if kind == Kind.NUMBER]
        if self.metric or any(layout.kinds[at] == Kind.LIST for at in layout.measures):
            usual = layout.measures or usual
        return [at for at in usual if at not in (self.time, *self.labels)]

    def _values(self) -> list[int]:
        """The named columns, or else the usual ones."""
        layout, usual, values = self.layout, self._usual(), []
        for name in self.options.columns:
            try:
                self.whole.append(find(name, layout))
                values.append(self.whole[-1])
            except NoColumnError:
                vectors = (at for at in usual if layout.names[at] in layout.parts)
                holders = [at for at in vectors if is_called(name, *self.parts(at))]
                if not (holders or self.metric):
                    raise
                self.picks.append(name)
                values += usual if self.metric else holders
        return [*dict.fromkeys(values or usual)]


def column_names(header: Sequence[str], width: int) -> list[str]:
    """One distinct name a column: its position stands in for none, and sets twins apart.

    >>> column_names(["t", "", "x", "x"], 4)
    ['t', '2', 'x (3)', 'x (4)']
    """
    given = [label(name) for name in [*header, *[""] * width][:width]]
    names = [name or str(position) for position, name in enumerate(given, 1)]
    while twins := {name for name, count in Counter(names).items() if count > 1}:
        names = [f"{name} ({at})" if name in twins else name for at, name in enumerate(names, 1)]
    return names


def is_called(wanted: str, *names: str) -> bool:
    """Whether `wanted` is one of these names of metrics or components, or whole words of one.

    >>> is_called("QLEN", "Net.q qlen:vector"), is_called("http", "http_reqs")
    (True, False)
    """
    words = rf"(^|[ :\[]){re.escape(folded(wanted))}($|[ :\[\]])"
    return any(re.search(words, folded(name)) for name in names)


def find(wanted: str | None, layout: Layout) -> Any:
    """By exact name, by name in any letter case, by name without its unit, then by position."""
    names = layout.names
    if wanted is None or wanted in names:
        return None if wanted is None else names.index(wanted)
    key, bare = folded(wanted), [*map(bare_name, names)]
    written = layout.header if len(layout.header) == len(names) else []
    for spellings in names, bare, [*map(bare_name, bare)], written:
        matches = [column for column, name in enumerate(spellings) if folded(name) == key]
        if len(matches) == 1:
            return matches[0]
        if matches:
            raise InputError(
                f"{quoted(wanted)} could be any of {listed([names[at] for at in matches])}; "
                "give the exact name or the position"
            )
    if re.fullmatch(r"-?[0-9]{1,9}", wanted):
        if 1 <= int(wanted) <= len(names):
            return int(wanted) - 1
        raise InputError(f"there is no column {wanted}: positions run from 1 to {len(names)}")
    garbled = "" if wanted.isascii() else "; if they look garbled, give --encoding"
    raise NoColumnError(f"there is no column {quoted(wanted)}; there are {listed(names)}{garbled}")
