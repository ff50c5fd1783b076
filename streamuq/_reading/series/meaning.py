"""What the columns of a table are, judged by their names and first cells in any format."""

from __future__ import annotations

import contextlib
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamuq._reading.cells.kinds import (
    TIME_OF_DAY,
    VECTOR,
    column_kind,
    has_spaced_thousands,
    is_doubtful,
    items,
    kind_of,
    number,
)
from streamuq._reading.cells.times import Times, date_and_time, day_comes_first
from streamuq._reading.cells.units import bare_name, factor, split_unit, stated_unit, with_unit
from streamuq._reading.messages import listed
from streamuq._reading.model import Floats, Kind, Layout, ReadOptions, State, check_width
from streamuq._reading.series import clocks
from streamuq._reading.series.columns import column_names, find, not_split
from streamuq._reading.series.vocabulary import role, says_warm_up

_MOST_COMPARED = 20


@np.errstate(over="ignore", invalid="ignore")
def understand(layout: Layout, columns: Sequence[Sequence[str]], options: ReadOptions) -> list[str]:
    """Complete a layout that has its names, and perhaps some kinds. Return what to warn of."""
    check_width(layout.width)
    known = layout.kinds or [""] * layout.width
    layout.kinds = [
        kind or column_kind(map(kind_of, cells)) for kind, cells in zip(known, columns, strict=True)
    ]
    _read_compound_cells(layout, columns)
    layout.doubtful = [
        at for at, cells in enumerate(columns) if is_doubtful(layout.kinds[at], cells)
    ]
    table = _Table(layout, columns, options)
    table.find_dates()
    table.find_series()
    layout.phase = table.find_phase()
    if options.join:
        return []
    table.find_metric()
    layout.clock = table.find_clock()
    table.find_steady()
    return table.doubts()


def is_series(lengths: Sequence[int]) -> bool:
    """Whether lists of these lengths hold observations, and not the components of one."""
    length, count = Counter(lengths).most_common(1)[0]
    return count < 0.9 * len(lengths) or length > max(len(lengths), 9)


def _read_compound_cells(layout: Layout, columns: Sequence[Sequence[str]]) -> None:
    """Columns of quantities and of vectors are numeric, once their units and parts are known."""
    units, vectors = {}, {}
    for at, kind in enumerate(layout.kinds):
        cells = [cell for cell in columns[at] if kind in (Kind.QUANTITY, Kind.LIST) and cell]
        if kind == Kind.QUANTITY:
            unit = next(found[1] for cell in cells if (found := split_unit(cell)))
            stated = stated_unit(layout.names[at])
            units[at] = stated if stated and factor(unit, stated) else unit
            layout.names[at], layout.kinds[at] = with_unit(layout.names[at], units[at]), Kind.NUMBER
        elif kind == Kind.LIST and cells:
            lengths = [len(items(cell)) for cell in cells]
            if all(has_spaced_thousands(cell) or kind_of(cell) == Kind.NUMBER for cell in cells):
                layout.kinds[at] = Kind.TEXT
            elif 2 * len(cells) > len(columns[at]) and not is_series(lengths) and max(lengths):
                vectors[at] = cells[lengths.index(Counter(lengths).most_common(1)[0][0])]
                layout.kinds[at] = Kind.NUMBER
    names = layout.names = column_names(layout.names, layout.width) if units else layout.names
    layout.units = {names[at]: unit for at, unit in units.items()}
    layout.parts = {names[at]: _components(names[at], cell) for at, cell in vectors.items()}
    check_width(layout.width + sum(len(parts) - 1 for parts in layout.parts.values()))


def _components(name: str, cell: str) -> list[str]:
    """Names for a vector's components, from the words in brackets in its name where they fit.

    >>> _components("(u v)", "(1 2)"), _components("f(a b)", "((1 2) (3))")
    (['u', 'v'], ['f a[1]', 'f a[2]', 'f b[1]'])
    """
    stem, words = bare_name(name), (stated_unit(name) or "").replace(",", " ").split()
    inner, count = re.findall(VECTOR, cell[1:-1]), len(items(cell))
    if len({*words}) == len(words) == count > 1:
        return [f"{stem} {word}".lstrip() for word in words]
    if len({*words}) == len(words) == len(inner) > 1 and len(items(" ".join(inner))) == count:
        named = (f"{stem} {word}".lstrip() for word in words)
        return [part for each in zip(named, inner, strict=True) for part in _components(*each)]
    return [f"{name}[{at}]" for at in range(1, count + 1)]


class _Table:
    """The first rows, and the roles that their columns play."""

    def __init__(self, layout: Layout, columns: Sequence[Sequence[str]], options: ReadOptions):
        self.layout, self.columns, self.options = layout, columns, options
        self.time, self.by = (
            None if name is None else find(name, layout) for name in (options.time, options.by)
        )
        self.roles = [role(name) for name in layout.names]
        self.rows = [*range(len(columns[0]))]
        """Those that hold observations."""

    def of_kind(self, *kinds: Kind) -> list[int]:
        return [at for at, kind in enumerate(self.layout.kinds) if kind in kinds]

    def cells(self, at: int) -> list[str]:
        return [self.columns[at][row] for row in self.rows]

    def numbers(self, at: int) -> Floats:
        """A column as numbers or times, with NaN for what is neither."""
        cells = self.cells(at)
        if self.layout.names[at] in self.layout.units:
            cells = [(split_unit(cell) or [cell])[0] for cell in cells]
        with contextlib.suppress(ValueError):
            return np.array(cells, float)
        return Times(self.layout, None, State()).read(cells)

    @cached_property
    def measured(self) -> list[int]:
        """The numeric columns that do not merely say when or where."""
        return [
            at
            for at in self.of_kind(Kind.NUMBER)
            if at not in (self.time, self.by) and self.roles[at] not in ("run", "phase")
            if not (self._may_tick(at) and self._ticks(at, self.numbers(at)))
        ]

    def find_dates(self) -> None:
        """Dates with the times of day beside them are one time column, whichever was named."""
        dated, layout = self.of_kind(Kind.TIME), self.layout
        named = self.time is not None and self.options.time_format is None
        for at, after in pairwise(dated if named else ()):
            date, clock = self.columns[at][0], self.columns[after][0]
            is_pair = re.fullmatch(TIME_OF_DAY, clock) and ":" not in date_and_time(date, "")
            if is_pair and after == at + 1 and self.time in (at, after):
                layout.stamp = [at, after]
        if dates := layout.stamp or ([self.time] if self.time is not None else dated):
            layout.day_first = day_comes_first(self.columns[dates[0]])

    def find_phase(self) -> int | None:
        """A column by which the first rows are warm-up, and stay so for a while."""
        for at, name in enumerate(self.layout.names):
            if self.roles[at] == "phase" and at != self.by:
                warm = [says_warm_up(name, cell) for cell in self.columns[at]]
                few_values = len({*self.columns[at]}) <= 2 or self.layout.kinds[at] == Kind.TEXT
                if warm[0] and few_values and np.count_nonzero(np.diff(warm)) <= 1 + len(warm) / 10:
                    return at
        return None

    def find_series(self) -> None:
        """Series in cells are what the table is about, unless their rows measure more."""
        series = [at for at in self.of_kind(Kind.LIST) if at != self.time]
        if not series:
            return
        rows = [row for row in self.rows if any(self.columns[at][row] for at in series)]
        if not any(self.columns[at][row] for at in self.measured for row in rows):
            self.layout.measures = [at for at in series if self.roles[at] == "value"] or series
            self.rows = rows

    def find_metric(self) -> None:
        """In long form, labels say what each row's value measures."""
        layout, roles = self.layout, self.roles
        values = layout.measures or [at for at in self.measured if roles[at] == "value"]
        if not layout.header and len(self.measured) == 1:
            values = values or self.measured
        if values:
            self.rows = [row for row in self.rows if any(self.columns[at][row] for at in values)]
        labels = [at for at in self.of_kind(Kind.TEXT) if all(self.cells(at))]
        varied = [
            at for at in labels if self._repeats(at) and roles[at] not in ("run", "phase", "unit")
        ]
        named = [at for at in labels if roles[at] == "metric"]
        if layout.measures:
            metric = [at for at in labels if roles[at] == "name" or len({*self.cells(at)}) > 1]
        elif values:
            # Any label will do, unless there are other measurements that it might belong to.
            names = [at for at in labels if roles[at] == "name"]
            alone = varied if len(self.measured) == len(values) else []
            metric = named[:1] or [at for at in names if at in varied] or alone or names
        else:
            # Under any names, one measurement whose labels put it on different scales is several.
            metric = [
                at
                for at in varied[: _MOST_COMPARED * (len(self.measured) == 1)]
                if at in named or (at != self.by and self._differs(self.measured[0], at, 0.95))
            ][:1]
        if metric:
            layout.measures = values or self.measured
        elif (place := layout.shape.get("size") or self._cycling_index()) is not None:
            metric = [place]
            layout.measures = [at for at in self.of_kind(Kind.NUMBER) if at > place]
        units = [
            at for at in labels if roles[at] == "unit" and self._repeats(at) and at not in metric
        ]
        layout.metric = metric + units

    def find_clock(self) -> int | None:
        """The counter that starts again in the first rows, or else the one likeliest to."""
        layout, splitters = self.layout, {*self.layout.metric, self.by} - {None}
        if self.time is not None or "calendar" in self.roles or layout.width == 1:
            return None
        if series := [at for at in self.of_kind(Kind.LIST) if self.roles[at] == "clock"]:
            return series[0] if layout.measures else None
        rows, ranked = self._groups(splitters) == 0, []
        for at in self.of_kind(Kind.NUMBER, Kind.TIME)[: 10 * _MOST_COMPARED]:
            # A time of day goes back at midnight, and a clock that jitters says nothing of runs.
            if at in splitters or not self._may_tick(at) or self._is_of_day(at):
                continue
            times = self.numbers(at)[rows]
            falls = np.flatnonzero(np.diff(times) < 0)
            jitters = sum(not clocks.starts_again(times[0], *times[row : row + 2]) for row in falls)
            is_sound = len(times) and not np.isnan(times).any() and jitters <= 1 + len(times) / 50
            if is_sound and self._ticks(at, times):
                dated = layout.kinds[at] == Kind.TIME or times[0] > clocks.EPOCH
                ranked.append((not len(falls), dated, self.roles[at] != "clock", at))
        return min(ranked)[-1] if ranked else None

    def find_steady(self) -> None:
        """In a sorted file without a clock, the next run or metric may lie past the first rows."""
        layout = self.layout
        if layout.metric or {layout.clock, self.time, self.by} != {None}:
            return
        long_form = [self.roles[at] for at in self.measured] == ["value"]
        for at, cells in enumerate(self.columns):
            is_label = self.roles[at] in ("run", "metric") or (
                long_form and layout.kinds[at] == Kind.TEXT
            )
            if is_label and len({*cells}) == 1:
                layout.steady[layout.names[at]] = cells[0]

    def doubts(self) -> list[str]:
        """Labels that were not acted on, though the rows that they set apart are unlike."""
        if self.by is not None:
            return []
        layout = self.layout
        for at in range(min(layout.width, 10 * _MOST_COMPARED)):
            if at not in (*layout.metric, layout.phase) and self._repeats(at) and self._parts(at):
                tags = listed([*dict.fromkeys(self.cells(at))], 3)
                return [not_split(layout, at, f"is {tags}")]
        return []

    def _tells_time(self, at: int) -> bool:
        """Whether a column is named like a clock, or holds dates, or unnamed seconds since 1970."""
        unnamed, first = self.layout.names[at] == str(at + 1), number(self.columns[at][0]) or 0
        dated = self.layout.kinds[at] == Kind.TIME or (unnamed and first > clocks.EPOCH)
        return dated or self.roles[at] == "clock"

    def _may_tick(self, at: int) -> bool:
        is_vector = self.layout.names[at] in self.layout.parts
        return not is_vector and (self._tells_time(at) or clocks.may_count(self.layout, at))

    def _ticks(self, at: int, values: Floats) -> bool:
        """Whether such a column moves as a counter or a clock does."""
        steps = clocks.Steps().extended(values)
        rises = self._tells_time(at) and steps.rises >= 4 * steps.falls
        return rises or clocks.counts(self.layout.names[at], steps)

    def _is_of_day(self, at: int) -> bool:
        return bool(re.fullmatch(TIME_OF_DAY, self.columns[at][0]))

    def _groups(self, labels: Iterable[Any]) -> NDArray[np.intp]:
        """A number for each row, from 0, that is the same where its labels are."""
        seen: dict[tuple[str, ...], int] = {}
        keys = zip([""] * len(self.rows), *map(self.cells, labels), strict=True)
        return np.array([seen.setdefault(key, len(seen)) for key in keys], np.intp)

    def _repeats(self, at: int) -> bool:
        return 1 < len({*self.cells(at)}) <= len(self.rows) / 2

    def _cycles(self, at: int) -> int:
        """How many labels a column goes through, if it does so again and again, and else 0."""
        cells = self.cells(at)
        period = len({*cells})
        return period if self._repeats(at) and cells[period:] == cells[:-period] else 0

    def _parts(self, at: int) -> bool:
        """Whether a label sets apart runs, rows of one and the same time, or unlike rows."""
        layout, use = self.layout, self.roles[at]
        clock = layout.clock if self.time is None else self.time
        if use == "run" and clock is not None:
            falls = np.diff(self.numbers(clock)) < 0  # which part the runs by themselves
            return not np.array_equal(np.diff(self._groups([at])) != 0, falls)
        cycles = 0 < self._cycles(at) <= len(self.rows) / 4 and layout.kinds[at] == Kind.NUMBER
        if at == clock or use == "calendar" or not (cycles or layout.kinds[at] == Kind.TEXT):
            return use in ("run", "phase")
        if use in ("run", "phase") or (use == "clock" and not layout.metric):
            return True
        times = [each for each in (clock, 0) if each is not None and self._tells_time(each)][:1]
        shared = times and not layout.metric and self._repeats(times[0])
        if shared and self._groups([*times, at])[-1] == len(self.rows) - 1:
            return True
        measured = (layout.measures or self.measured)[:_MOST_COMPARED]
        return any(self._differs(column, at) for column in measured if column != at)

    def _cycling_index(self) -> int | None:
        """A first column that counts the rows of many short blocks numbers places, not steps."""
        period, rest = self._cycles(0), self.of_kind(Kind.NUMBER)[1:]
        if not (period and rest) or self.time == 0 or self.roles[0] not in (None, "place"):
            return None
        even = clocks.Steps().extended(self.numbers(0)[:period]).are_even
        return 0 if even and (self.roles[0] == "place" or period**2 < len(self.rows)) else None

    def _differs(self, column: int, label: int, share: float = 0.5) -> bool:
        """Whether a label explains this share of a column's variance, beyond what chance would."""
        values = self.numbers(column)
        known = np.isfinite(values)
        if not (values := values[known]).any():
            return False
        values, spreads = values / np.abs(values).max(), []
        for labels in self.layout.metric, [*self.layout.metric, label]:
            group = np.unique(self._groups(labels)[known], return_inverse=True)[1]
            means = np.bincount(group, values) / np.bincount(group)
            spreads.append((float(np.sum((values - means[group]) ** 2)), len(means)))
        (before, few), (after, many) = spreads
        freedom = (len(values) - many) / max(many - few, 1)
        return (1 - share) * before > after + 1e-20 and (before - after) * freedom > 20 * after
