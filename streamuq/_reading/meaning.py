"""What the columns of a table are, judged by their names and first cells in any format."""

from __future__ import annotations

import contextlib
import re
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from itertools import compress

import numpy as np

from streamuq._reading import clocks
from streamuq._reading.cells import (
    VECTOR,
    column_kind,
    has_spaced_thousands,
    is_doubtful,
    items,
    kind_of,
    number,
)
from streamuq._reading.columns import column_names, find
from streamuq._reading.messages import listed, quoted
from streamuq._reading.model import Floats, Kind, Layout, ReadOptions, State, check_width
from streamuq._reading.times import Times, date_and_time, day_comes_first, is_time_of_day
from streamuq._reading.units import bare_name, factor, split_unit, stated_unit, with_unit
from streamuq._reading.vocabulary import role, says_warm_up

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
    dates = table.time if table.time is not None else next(iter(table.of_kind(Kind.TIME)), None)
    if table.time is not None and options.time_format is None:
        layout.stamp = table.find_stamp(table.time)
        dates = layout.stamp[0] if layout.stamp else dates
    layout.day_first = None if dates is None else day_comes_first(columns[dates])
    table.find_series()
    layout.phase = table.find_phase()
    if options.join:
        return []
    table.find_metric()
    layout.clock = table.find_clock()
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
                vectors[at] = cells[lengths.index(max(lengths, key=lengths.count))]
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

    def numbers(self, at: int, rows: Sequence[int]) -> Floats:
        """A column as numbers or times, with NaN for what is neither."""
        times = Times(self.layout, None, State())
        cells = [self.columns[at][row] for row in rows]
        with contextlib.suppress(ValueError):
            return np.array(cells, float)
        if self.layout.names[at] in self.layout.units:
            cells = [(split_unit(cell) or [cell])[0] for cell in cells]
        found = map(times.read, cells)
        return np.array([time[0] if time else np.nan for time in found])

    @cached_property
    def measured(self) -> list[int]:
        """The numeric columns that do not merely say when or where."""
        return [
            at
            for at in self.of_kind(Kind.NUMBER)
            if at not in (self.time, self.by) and self.roles[at] not in ("run", "phase")
            if not self._counts(at)
        ]

    def _counts(self, at: int) -> bool:
        """Whether a column is a counter or a clock. So is an unnamed one of times since 1970."""
        first = number(self.columns[at][0]) or 0
        dated = first > clocks.EPOCH and self.layout.names[at] == str(at + 1)
        if not dated and not clocks.may_count(self.layout, at):
            return False
        steps = clocks.Steps().extended(self.numbers(at, self.rows))
        steady = (dated or self.roles[at] == "clock") and steps.rises >= 4 * steps.falls
        return steady or clocks.counts(self.layout, at, steps)

    def find_stamp(self, time: int) -> list[int]:
        """Dates with the times of day beside them are one time column, whichever was named."""
        dated = self.of_kind(Kind.TIME)
        for at in {time - 1, time} & {*dated}:
            date, clock = (self.columns[each][0] if each in dated else "" for each in (at, at + 1))
            if is_time_of_day(clock) and date_and_time(date, "").count(":") == 0:
                return [at, at + 1]
        return []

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
        elif (place := layout.heading[0] if layout.heading else self._cycling_index()) is not None:
            metric = [place]
            layout.measures = [at for at in self.of_kind(Kind.NUMBER) if at > place]
        units = [
            at for at in labels if roles[at] == "unit" and self._repeats(at) and at not in metric
        ]
        layout.metric = metric + units

    def find_clock(self) -> int | None:
        """The counter that starts again in the first rows, or else the one likeliest to."""
        if self.time is not None or "calendar" in self.roles:
            return None
        keys = [*zip(*(self.cells(at) for at in self._splitters), strict=True)]
        rows = [row for at, row in enumerate(self.rows) if not keys or keys[at] == keys[0]]
        ranked = []
        for at in self.of_kind(Kind.NUMBER, Kind.TIME, Kind.LIST)[: 10 * _MOST_COMPARED]:
            name, kind = self.layout.names[at], self.layout.kinds[at]
            if at in self._splitters or name in self.layout.parts or self.layout.width == 1:
                continue
            if kind == Kind.LIST:
                if self.roles[at] == "clock" and self.layout.measures:
                    return at
            elif kind == Kind.TIME or clocks.may_count(self.layout, at):
                times = self.numbers(at, rows)
                if self._is_clock(at, times):
                    dated = kind == Kind.TIME or times[0] > clocks.EPOCH
                    runs_on = bool((np.diff(times) >= 0).all())
                    ranked.append((runs_on, dated, self.roles[at] != "clock", at))
        return min(ranked)[-1] if ranked else None

    def doubts(self) -> list[str]:
        """Labels that were not acted on, though the rows that they set apart are unlike."""
        if self.by is not None:
            return []
        measured = (self.layout.measures or self.measured)[:_MOST_COMPARED]
        for at, name in enumerate(self.layout.names[: 10 * _MOST_COMPARED]):
            if at in (*self.layout.metric, self.layout.phase) or not self._repeats(at):
                continue
            is_label = self.layout.kinds[at] == Kind.TEXT or (
                at and 0 < self._cycles(at) <= len(self.rows) / 4
            )
            if self.roles[at] == "run" and self.layout.clock is not None and self._in_blocks(at):
                continue
            if self.roles[at] in ("run", "phase") or (
                is_label and any(self._differs(column, at) for column in measured if column != at)
            ):
                tags = listed([*dict.fromkeys(self.cells(at))], 3)
                flag = name if name.isidentifier() else at + 1
                return [
                    f"rows whose {quoted(name)} is {tags} were read as one series; "
                    f"--by {flag} splits them"
                ]
        return []

    @property
    def _splitters(self) -> list[int]:
        return self.layout.metric + ([] if self.by is None else [self.by])

    def _repeats(self, at: int) -> bool:
        return 1 < len({*self.cells(at)}) <= len(self.rows) / 2

    def _cycles(self, at: int) -> int:
        """How many labels a column goes through, if it does so again and again, and else 0."""
        cells = self.cells(at)
        period = len({*cells})
        return period if self._repeats(at) and cells[period:] == cells[:-period] else 0

    def _in_blocks(self, at: int) -> bool:
        """Whether the label changes just where the clock starts again."""
        assert self.layout.clock is not None
        cells = np.array(self.cells(at))
        falls = np.diff(self.numbers(self.layout.clock, self.rows)) < 0
        return bool(np.array_equal(cells[1:] != cells[:-1], falls))

    def _cycling_index(self) -> int | None:
        """A first column that counts the rows of many short blocks numbers places, not steps."""
        period, rest = self._cycles(0), self.of_kind(Kind.NUMBER)[1:]
        if not (period and rest) or self.time == 0 or self.roles[0] not in (None, "place"):
            return None
        even = clocks.Steps().extended(self.numbers(0, self.rows[:period])).are_even
        return 0 if even and (self.roles[0] == "place" or period**2 < len(self.rows)) else None

    def _is_clock(self, at: int, times: Floats) -> bool:
        """A time of day goes back at midnight, and a clock that jitters says nothing of runs."""
        if not len(times) or np.isnan(times).any() or is_time_of_day(self.columns[at][0]):
            return False
        steps = clocks.Steps().extended(times)
        falls = np.flatnonzero(np.diff(times) < 0)
        jitters = sum(not clocks.starts_again(times[0], *times[row : row + 2]) for row in falls)
        if self.layout.kinds[at] == Kind.TIME or self.roles[at] == "clock":
            rises = steps.are_even or steps.rises >= 4 * steps.falls
        else:
            rises = clocks.counts(self.layout, at, steps)
        return rises and jitters <= 1 + steps.rises / 50

    def _differs(self, column: int, label: int, share: float = 0.5) -> bool:
        """Whether a label explains this share of a column's variance, beyond what chance would."""
        values = self.numbers(column, self.rows)
        keys = [*zip(*map(self.cells, [*self.layout.metric, label]), strict=True)]
        keys, values = [*compress(keys, np.isfinite(values))], values[np.isfinite(values)]
        if not values.any():
            return False
        values = values / np.abs(values).max()
        spreads = []
        for end in -1, None:
            seen: dict[tuple[str, ...], int] = {}
            group = [seen.setdefault(key[:end], len(seen)) for key in keys]
            means = np.bincount(group, values) / np.bincount(group)
            spreads.append((np.sum((values - means[group]) ** 2), len(means)))
        (before, few), (after, many) = spreads
        freedom = (len(values) - many) / max(many - few, 1)
        return bool(
            (1 - share) * before > after + 1e-20 and (before - after) * freedom > 20 * after
        )
