"""What the columns of a table are for, judged by their names and first cells in any format."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from streamuq._reading.cells import clocks
from streamuq._reading.cells.kinds import (
    LIKE_A_NUMBER,
    SPACED_THOUSANDS,
    TIME_OF_DAY,
    VECTOR,
    column_kind,
    distinct,
    is_series,
    items,
    kind_of,
    number,
)
from streamuq._reading.cells.times import date_and_time, day_comes_first
from streamuq._reading.cells.units import bare_name, factor, split_unit, stated_unit, with_unit
from streamuq._reading.cells.vocabulary import role, says_total, says_warm_up
from streamuq._reading.messages import quoted
from streamuq._reading.model import Kind, Layout, ReadOptions, check_width
from streamuq._reading.plan import column_names
from streamuq._reading.series.labels import find_metric, find_suspects
from streamuq._reading.series.sample import MOST_COMPARED, Sample, groups

_PACKED_DATE = r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])(\d{4}|\d{6})?"


@np.errstate(over="ignore", invalid="ignore")
def understand(layout: Layout, columns: Sequence[Sequence[str]], options: ReadOptions) -> list[str]:
    """Complete a layout that has its names, and perhaps some kinds. It returns warnings."""
    _find_kinds(layout, columns, options)
    check_width(layout.width + sum(len(parts) - 1 for parts in layout.parts.values()))
    layout.doubtful = [at for at, cells in enumerate(columns) if _is_doubtful(layout, at, cells)]
    sample = Sample(layout, columns, options)
    _find_dates(sample)
    _find_phase(sample)
    _find_series(sample)
    if options.join:
        layout.metric = []
    else:
        find_metric(sample)
        layout.clock = _clock(sample)
    _find_totals(sample)
    return [*_doubts(sample), *([] if options.join else find_suspects(sample))]


def _find_kinds(layout: Layout, columns: Sequence[Sequence[str]], options: ReadOptions) -> None:
    for at, cells in enumerate(columns):
        layout.kinds[at] = layout.kinds[at] or column_kind(map(kind_of, cells))
    # Beside lists of times, lists are series however short they are.
    timed = (Kind.LIST, "clock") in zip(layout.kinds, map(role, layout.names), strict=True)
    for at, cells in enumerate(columns):
        if layout.kinds[at] == Kind.QUANTITY or (layout.kinds[at] == Kind.LIST and not timed):
            _unpack(layout, at, [*filter(None, cells)], len(cells))
        elif not (options.skip_missing or distinct([*cells])):
            layout.kinds[at] = Kind.EMPTY


def _doubts(sample: Sample) -> Iterator[str]:
    """Of a clock: dates that pass for numbers, and a first column that might be one."""
    layout, options = sample.layout, sample.options
    if sample.time is not None:
        is_date = all(re.fullmatch(_PACKED_DATE, cell) for cell in sample.cells[sample.time])
        if is_date and options.time_format is None:
            yield "the times were read as numbers; for dates, give a --time-format like %Y%m%d"
    elif layout.clock is None and layout.width > 1 and not (options.join or layout.metric):
        steps = clocks.Steps().extended(sample.numbers(0, sample.cells[0]))
        if steps.are_even and 0 < 8 * steps.falls <= steps.rises and sample.roles[0] != "run":
            yield f"{quoted(layout.names[0])} starts again; if that begins a run, give --clock 1"


def _is_doubtful(layout: Layout, at: int, cells: Sequence[str]) -> bool:
    """Whether a column is blank but named, or is like numbers, or like durations and no clock."""
    kind = layout.kinds[at]
    if kind == Kind.TIME and re.fullmatch(TIME_OF_DAY, cells[0]):
        return 4 * sum(after < before for before, after in pairwise(cells)) > len(cells)
    if kind == Kind.TEXT:
        return any(re.match(LIKE_A_NUMBER, cell) for cell in {*cells})
    return kind == Kind.EMPTY and layout.names[at] != str(at + 1)


def _unpack(layout: Layout, at: int, cells: list[str], rows: int) -> None:
    """A column of quantities or of vectors is numeric, once its unit or its parts are known."""
    name, lengths = layout.names[at], [len(items(cell)) for cell in cells]
    if _are_codes(cells):
        layout.kinds[at] = Kind.TEXT
    elif layout.kinds[at] == Kind.QUANTITY:
        unit, stated = next(filter(None, map(split_unit, cells)))[1], stated_unit(name)
        unit = stated if stated and factor(unit, stated) else unit
        others = [*layout.names[:at], *layout.names[at + 1 :]]
        name = column_names([with_unit(name, unit), *others], layout.width)[0]
        layout.names[at], layout.kinds[at], layout.units[name] = name, Kind.NUMBER, unit
    elif 2 * len(cells) > rows and not is_series(lengths) and max(lengths):
        usual = cells[lengths.index(Counter(lengths).most_common(1)[0][0])]
        layout.kinds[at], layout.parts[name] = Kind.NUMBER, _components(name, usual)


def _are_codes(cells: list[str]) -> bool:
    """Whether cells like 3A and 4B only seem to have units, or ones like 1 234 to be lists."""
    if all(re.fullmatch(r"\d+[a-zA-Z]", cell) for cell in cells):
        return not all(factor(cell[-1], cells[0][-1]) for cell in cells)
    return all(re.fullmatch(SPACED_THOUSANDS, x) or number(x) is not None for x in cells)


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


def _find_dates(sample: Sample) -> None:
    """Dates with the times of day beside them are one time column, whichever was named."""
    dated, layout = sample.of_kind(Kind.TIME), sample.layout
    for at, after in pairwise(dated if sample.options.time_format is None else ()):
        date, clock = sample.cells[at][0], sample.cells[after][0]
        is_pair = re.fullmatch(TIME_OF_DAY, clock) and ":" not in date_and_time(date, "")
        if is_pair and after == at + 1 and sample.time in (at, after):
            layout.stamp = [at, after]
    if dates := layout.stamp or ([sample.time] if sample.time is not None else dated):
        layout.day_first = day_comes_first(sample.cells[dates[0]])


def _find_phase(sample: Sample) -> None:
    """A column by which the first rows are warm-up, and stay so for a while."""
    layout = sample.layout
    for at in sample.named("phase", range(layout.width)):
        warm = [says_warm_up(layout.names[at], cell) for cell in sample.cells[at]]
        few_values = len({*sample.cells[at]}) <= 2 or layout.kinds[at] == Kind.TEXT
        lasts = np.count_nonzero(np.diff(warm)) <= 1 + len(warm) / 10
        if at != sample.by and warm[0] and few_values and lasts:
            layout.phase = at
            return


def _find_series(sample: Sample) -> None:
    """Series in cells are the measures, if they were chosen or their rows measure no more."""
    series = [at for at in sample.of_kind(Kind.LIST) if at != sample.time]
    chosen = [at for at in series if sample.layout.names[at] in sample.options.columns]
    if chosen:
        sample.layout.measures = chosen
    elif series and not (sample.rows_with(series)[sample.measured] != "").any():
        sample.layout.measures = sample.named("value", series) or series


def _find_totals(sample: Sample) -> None:
    """A word like "total" that comes again is an ordinary label."""
    layout = sample.layout
    counts = Counter(sample.cells.flat)
    layout.labels = [cell for cell, count in counts.items() if count > 1 and says_total(cell)]
    for at in [] if layout.delimiter else sample.of_kind(Kind.TEXT)[:1]:
        layout.title = None if at in sample.splitters else at


def _clock(sample: Sample) -> int | None:
    """The counter that starts again in the first rows, or else the one likeliest to."""
    layout = sample.layout
    if sample.time is not None or "calendar" in sample.roles or layout.width == 1:
        return None
    if series := sample.named("clock", sample.of_kind(Kind.LIST)):
        return series[0] if layout.measures else None
    cells = sample.cells[:, groups(sample.cells, sample.splitters)[0]]
    ranks = (_rank(sample, at, cells[at]) for at in _may_be_clocks(sample, cells))
    return min(filter(None, ranks), default=[None])[-1]


def _may_be_clocks(sample: Sample, cells: np.ndarray) -> list[int]:
    """Steps that start again with each epoch begin no run, so then the epoch is the clock."""
    every = sorted({*sample.of_kind(Kind.NUMBER, Kind.TIME)} - {*sample.splitters})
    epochs = (at for at in every if re.fullmatch("(?i)epoch|episode", sample.layout.names[at]))
    lasting = [at for at in epochs if 2 * len({*cells[at]}) <= len(cells[at])]
    return lasting or every[: 10 * MOST_COMPARED]


def _rank(sample: Sample, at: int, cells: np.ndarray) -> tuple[bool, bool, bool, int] | None:
    """A time of day goes back at midnight, and a clock that jitters says nothing of runs."""
    if not sample.ticks(at, cells) or re.fullmatch(TIME_OF_DAY, cells[0]):
        return None
    times = sample.numbers(at, cells)
    falls = np.flatnonzero(np.diff(times) < 0)
    jitters = sum(not clocks.starts_again(times[0], *times[row : row + 2]) for row in falls)
    if np.isnan(times).any() or jitters > 1 + len(times) / 50:
        return None
    dated = sample.layout.kinds[at] == Kind.TIME or times[0] > clocks.EPOCH
    return not len(falls), dated, sample.roles[at] != "clock", at
