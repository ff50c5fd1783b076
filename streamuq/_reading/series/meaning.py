"""What the columns of a table are for, judged by their names and first cells in any format."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from streamuq._reading.cells import clocks
from streamuq._reading.cells.kinds import (
    LIKE_A_NUMBER,
    SPACED_THOUSANDS,
    TIME_OF_DAY,
    VECTOR,
    column_kind,
    is_series,
    items,
    kind_of,
    number,
)
from streamuq._reading.cells.times import Times, date_and_time, day_comes_first
from streamuq._reading.cells.units import bare_name, factor, split_unit, stated_unit, with_unit
from streamuq._reading.cells.vocabulary import role, says_total, says_warm_up
from streamuq._reading.model import SPACES, Floats, Kind, Layout, ReadOptions, State, check_width
from streamuq._reading.plan import column_names, find

_MOST_COMPARED = 20


@np.errstate(over="ignore", invalid="ignore")
def understand(layout: Layout, columns: Sequence[Sequence[str]], options: ReadOptions) -> None:
    """Complete a layout that has its names, and perhaps some kinds."""
    for at, cells in enumerate(columns):
        kind = layout.kinds[at] = layout.kinds[at] or column_kind(map(kind_of, cells))
        if layout.delimiter == SPACES and {*cells} == {"-"}:  # As between the parts of a log line.
            kind = layout.kinds[at] = Kind.EMPTY
        if kind in (Kind.QUANTITY, Kind.LIST):
            _unpack(layout, at, [*filter(None, cells)], len(cells))
        if kind == Kind.EMPTY and layout.names[at] != str(at + 1):
            layout.doubtful.append(at)
        if layout.kinds[at] == Kind.TEXT and any(re.match(LIKE_A_NUMBER, x) for x in {*cells}):
            layout.doubtful.append(at)
    check_width(layout.width + sum(len(parts) - 1 for parts in layout.parts.values()))
    sample = _Sample(layout, columns, options)
    sample.find_dates()
    sample.find_phase()
    sample.find_series()
    if options.join:
        layout.metric = []
    else:
        sample.find_metric()
        sample.find_clock()
        sample.find_suspects()
    sample.find_title()


def _unpack(layout: Layout, at: int, cells: list[str], rows: int) -> None:
    """A column of quantities or of vectors is numeric, once its unit or its parts are known."""
    name, lengths = layout.names[at], [len(items(cell)) for cell in cells]
    if layout.kinds[at] == Kind.QUANTITY:
        unit, stated = next(filter(None, map(split_unit, cells)))[1], stated_unit(name)
        unit = stated if stated and factor(unit, stated) else unit
        others = [*layout.names[:at], *layout.names[at + 1 :]]
        name = column_names([with_unit(name, unit), *others], layout.width)[0]
        layout.names[at], layout.kinds[at], layout.units[name] = name, Kind.NUMBER, unit
    elif cells and all(re.fullmatch(SPACED_THOUSANDS, x) or number(x) is not None for x in cells):
        layout.kinds[at] = Kind.TEXT
    elif 2 * len(cells) > rows and not is_series(lengths) and max(lengths):
        usual = cells[lengths.index(Counter(lengths).most_common(1)[0][0])]
        layout.kinds[at], layout.parts[name] = Kind.NUMBER, _components(name, usual)


def _components(name: str, cell: str) -> list[str]:
    """Names for a vector's components, from the words in brackets in its name where they fit.

    >>> _components("(u v)", "(1 2)"), _components("f(a b)", "((1 2) (3))")
    (['u', 'v'], ['f a[1]', 'f a[2]', 'f b[1]'])
    """
    words = dict.fromkeys((stated_unit(name) or "").replace(",", " ").split())
    named = [f"{bare_name(name)} {word}".lstrip() for word in words]
    inner, count = re.findall(VECTOR, cell[1:-1]), len(items(cell))
    if len(named) == count > 1:
        return named
    if len(named) == len(inner) > 1 and len(items(" ".join(inner))) == count:
        return [part for each in zip(named, inner, strict=True) for part in _components(*each)]
    return [f"{name}[{at}]" for at in range(1, count + 1)]


class _Sample:
    """The first rows. Each `find_` method puts what it finds in the layout."""

    def __init__(self, layout: Layout, columns: Sequence[Sequence[str]], options: ReadOptions):
        self.layout, self.options, self.cells = layout, options, np.array(columns, object)
        self.time, self.by = find(options.time, layout), find(options.by, layout)
        self.roles = [role(name) for name in layout.names]
        self.measured = [
            at
            for at in self._of_kind(Kind.NUMBER)
            if at not in (self.time, self.by) and self.roles[at] not in ("run", "phase")
            if not self._ticks(at, self.cells[at])
        ]
        """The numeric columns that do not merely say when or where."""

    def find_dates(self) -> None:
        """Dates with the times of day beside them are one time column, whichever was named."""
        dated, layout = self._of_kind(Kind.TIME), self.layout
        for at, after in pairwise(dated if self.options.time_format is None else ()):
            date, clock = self.cells[at][0], self.cells[after][0]
            is_pair = re.fullmatch(TIME_OF_DAY, clock) and ":" not in date_and_time(date, "")
            if is_pair and after == at + 1 and self.time in (at, after):
                layout.stamp = [at, after]
        if dates := layout.stamp or ([self.time] if self.time is not None else dated):
            layout.day_first = day_comes_first(self.cells[dates[0]])

    def find_phase(self) -> None:
        """A column by which the first rows are warm-up, and stay so for a while."""
        for at, cells in enumerate(self.cells):
            if self.roles[at] == "phase" and at != self.by and self.layout.phase is None:
                warm = [says_warm_up(self.layout.names[at], cell) for cell in cells]
                few_values = len({*cells}) <= 2 or self.layout.kinds[at] == Kind.TEXT
                if warm[0] and few_values and np.count_nonzero(np.diff(warm)) <= 1 + len(warm) / 10:
                    self.layout.phase = at

    def find_series(self) -> None:
        """Series in cells are what the table is about, unless their rows measure more."""
        series = [at for at in self._of_kind(Kind.LIST) if at != self.time]
        if series and not (self._rows_with(series)[self.measured] != "").any():
            self.layout.measures = [at for at in series if self.roles[at] == "value"] or series

    def find_metric(self) -> None:
        """In long form and in blocks, labels say what each row's value measures."""
        layout, roles, measured = self.layout, self.roles, self.measured
        values = layout.measures or [at for at in measured if roles[at] == "value"]
        if values := values or (measured if len(measured) == 1 and not layout.header else []):
            self.cells = self._rows_with(values)
        labels = [at for at in self._of_kind(Kind.TEXT) if all(self.cells[at])]
        repeating = [at for at in labels if _repeats(self.cells[at])]
        varied = [at for at in repeating if roles[at] not in ("run", "phase", "unit")]
        named, names = ([at for at in labels if roles[at] == each] for each in ("metric", "name"))
        if layout.measures:
            metric = [at for at in labels if at in names or len({*self.cells[at]}) > 1]
        elif values:
            # Any label will do, unless there are other measurements that it might belong to.
            alone = varied if len(measured) == len(values) else []
            metric = named[:1] or [at for at in names if at in varied] or alone or names
        else:
            # Under any names, one measurement whose labels put it on different scales is several.
            metric = [
                at
                for at in varied[: _MOST_COMPARED if len(measured) == 1 else 0]
                if at in named or (at != self.by and self._explains(self.cells, at, measured, 0.95))
            ][:1]
        if metric:
            layout.measures = values or measured
        elif metric := layout.metric or self._places():
            layout.measures = [at for at in self._of_kind(Kind.NUMBER) if at > metric[0]]
        units = [at for at in repeating if roles[at] == "unit" and at not in metric]
        layout.metric = metric + units

    def find_clock(self) -> None:
        """The counter that starts again in the first rows, or else the one likeliest to."""
        layout = self.layout
        labels = [at for at in (*layout.metric, self.by) if at is not None]
        if self.time is not None or "calendar" in self.roles or layout.width == 1:
            return
        if series := [at for at in self._of_kind(Kind.LIST) if self.roles[at] == "clock"]:
            layout.clock = series[0] if layout.measures else None
            return
        cells, ranked = self.cells[:, _groups(self.cells, labels)[0]], []
        for at in self._of_kind(Kind.NUMBER, Kind.TIME)[: 10 * _MOST_COMPARED]:
            # A time of day goes back at midnight, and a clock that jitters says nothing of runs.
            if at in labels or not self._ticks(at, cells[at]):
                continue
            times = self._numbers(at, cells[at])
            falls = np.flatnonzero(np.diff(times) < 0)
            jitters = sum(not clocks.starts_again(times[0], *times[row : row + 2]) for row in falls)
            is_sound = not np.isnan(times).any() and jitters <= 1 + len(times) / 50
            if is_sound and not re.fullmatch(TIME_OF_DAY, cells[at][0]):
                dated = layout.kinds[at] == Kind.TIME or times[0] > clocks.EPOCH
                ranked.append((not len(falls), dated, self.roles[at] != "clock", at))
        layout.clock = min(ranked)[-1] if ranked else None

    def find_suspects(self) -> None:
        """A label that was not acted on, though it seems to matter, or may further down."""
        layout = self.layout
        if self.by is not None:
            return
        # In a sorted file without a clock, the next run or metric may lie past the first rows.
        unordered = not layout.metric and layout.clock is None and self.time is None
        long_form = [self.roles[at] for at in self.measured] == ["value"]
        metrics = [self.cells[:, rows] for rows in _groups(self.cells, layout.metric)]
        for at, cells in enumerate(self.cells[: 10 * _MOST_COMPARED]):
            is_label = long_form and layout.kinds[at] == Kind.TEXT
            if len({*cells}) == 1 and unordered:
                layout.suspects += [at] * (is_label or self.roles[at] in ("run", "metric"))
            elif any(self._matters(each, at) for each in metrics[:_MOST_COMPARED]):
                layout.suspects = [at]
                return

    def find_title(self) -> None:
        """The first column of words, unless it splits the rows or says "total" as a rule."""
        for at in self._of_kind(Kind.TEXT)[: not self.layout.delimiter]:
            usual = any(says_total(x) for x, count in Counter(self.cells[at]).items() if count > 1)
            self.layout.title = None if usual or at in (self.by, *self.layout.metric) else at

    def _matters(self, cells: np.ndarray, at: int) -> bool:
        """Whether a label sets apart runs, rows of one and the same time, or unlike rows."""
        layout, use = self.layout, self.roles[at]
        clock = layout.clock if self.time is None else self.time
        if not _repeats(cells[at]) or at in (clock, layout.phase) or use == "calendar":
            return False
        if use == "run" and clock is not None:
            falls = np.diff(self._numbers(clock, cells[clock])) < 0  # which part the runs anyway
            return not np.array_equal(cells[at][1:] != cells[at][:-1], falls)
        cycles = layout.kinds[at] == Kind.NUMBER and 0 < 4 * _period(cells[at]) <= len(cells[at])
        if use in ("run", "phase") or not (cycles or layout.kinds[at] == Kind.TEXT):
            return use in ("run", "phase")
        clock = next((x for x in (clock, 0) if x is not None and self._tells_time(x)), None)
        shared = [clock, at] if clock is not None and _repeats(cells[clock]) else []
        if use == "clock" or (shared and len(_groups(cells, shared)) == len(cells[at])):
            return True
        return self._explains(cells, at, layout.measures or self.measured, 0.5)

    def _explains(self, cells: np.ndarray, label: int, columns: list[int], share: float) -> bool:
        """Whether a label explains this share of some column's variance, beyond chance."""
        for at in {*columns[:_MOST_COMPARED]} - {label}:
            values = self._numbers(at, cells[at])
            known = np.isfinite(values)
            if len(groups := _groups(cells[:, known], [label])) > 1:
                values = values[known] / np.abs(values[known]).max()
                before = len(values) * values.var()
                after = sum(len(rows) * values[rows].var() for rows in groups)
                freedom = (len(values) - len(groups)) / (len(groups) - 1)
                if (1 - share) * before > after + 1e-20 and (before - after) * freedom > 20 * after:
                    return True
        return False

    def _places(self) -> list[int]:
        """A first column that counts the rows of many short blocks numbers places, not steps."""
        cells, use = self.cells[0], self.roles[0]
        if not (period := _period(cells)) or self.time == 0 or use not in (None, "place"):
            return []
        even = clocks.Steps().extended(self._numbers(0, cells[:period])).are_even
        short = use == "place" or period**2 < len(cells)
        return [0] if even and short and self._of_kind(Kind.NUMBER)[1:] else []

    def _of_kind(self, *kinds: Kind) -> list[int]:
        return [at for at, kind in enumerate(self.layout.kinds) if kind in kinds]

    def _rows_with(self, columns: list[int]) -> np.ndarray:
        filled = (self.cells[columns] != "").any(axis=0)
        return self.cells[:, filled] if filled.any() else self.cells

    def _numbers(self, at: int, column: np.ndarray) -> Floats:
        """Cells as numbers or times, with NaN for what is neither."""
        cells = column.tolist()
        if self.layout.names[at] in self.layout.units:
            cells = [(split_unit(cell) or [cell])[0] for cell in cells]
        return Times(self.layout, None, State()).read(cells)

    def _tells_time(self, at: int) -> bool:
        """Whether a column is named like a clock, or holds dates, or unnamed seconds since 1970."""
        unnamed, first = self.layout.names[at] == str(at + 1), number(self.cells[at][0]) or 0
        dated = self.layout.kinds[at] == Kind.TIME or (unnamed and first > clocks.EPOCH)
        return dated or self.roles[at] == "clock"

    def _ticks(self, at: int, cells: np.ndarray) -> bool:
        """Whether a column is named or placed as a counter or a clock is, and moves like one."""
        name, tells_time = self.layout.names[at], self._tells_time(at)
        if name in self.layout.parts or not (tells_time or clocks.may_count(self.layout, at)):
            return False
        steps = clocks.Steps().extended(self._numbers(at, cells))
        return (tells_time and steps.rises >= 4 * steps.falls) or clocks.counts(name, steps)


def _groups(cells: np.ndarray, labels: Sequence[int]) -> list[list[int]]:
    """The rows that have the same labels, in order of first appearance."""
    members = defaultdict(list)
    for row, key in enumerate(cells[[*labels]].T.tolist()):
        members[tuple(key)].append(row)
    return [*members.values()]


def _repeats(cells: np.ndarray) -> bool:
    return 1 < len({*cells}) <= len(cells) / 2


def _period(cells: np.ndarray) -> int:
    """How many labels a column goes through, if it does so again and again, and else 0."""
    period = len({*cells})
    return period if _repeats(cells) and (cells[period:] == cells[:-period]).all() else 0
