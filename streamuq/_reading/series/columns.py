"""Naming the columns, and finding the ones that the user asked for."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from streamuq._reading.cells.kinds import folded, label
from streamuq._reading.cells.units import bare_name
from streamuq._reading.messages import InputError, listed, quoted
from streamuq._reading.model import Kind, Layout, ReadOptions


class NoColumnError(InputError):
    """No column has the name. A component or a metric still might."""


@dataclass(frozen=True)
class Selection:
    """Positions, from 0, of the columns to read."""

    values: list[int]
    outputs: list[tuple[int, str]]
    """The column and the name of each row of `Rows.values`; a vector has several."""
    time: int | None
    """The user's time column, or else the table's clock."""
    by: int | None
    metric: list[int]
    whole: list[int]
    picks: list[str]
    """What is wanted of `values`: some columns whole, and the components or metrics so named."""
    used: list[int]
    """Every column that is looked at."""
    series: bool
    """Whether each cell holds many observations."""

    @property
    def labels(self) -> list[int]:
        return ([] if self.by is None else [self.by]) + self.metric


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


def select(layout: Layout, options: ReadOptions) -> Selection:
    """The named columns, or else every numeric one that is not the time or a label."""
    names, kinds = layout.names, layout.kinds
    time, by = (None if name is None else find(name, layout) for name in (options.time, options.by))
    metric = [at for at in layout.metric if at != by]
    usual = [at for at, kind in enumerate(kinds) if kind == Kind.NUMBER]
    if metric or any(kinds[at] == Kind.LIST for at in layout.measures):
        usual = layout.measures or usual
    usual = [at for at in usual if at not in (time, by, *metric)]
    whole, picks, values = [], [], []
    for name in options.columns:
        try:
            whole.append(find(name, layout))
            values.append(whole[-1])
        except NoColumnError:
            holders = [at for at in usual if metric or _has_part(layout, at, name)]
            if not holders:
                raise
            picks.append(name)
            values += holders
    values = [*dict.fromkeys(values or usual)]
    if by is not None and (by == time or by in values):
        raise InputError(f"column {quoted(names[by])} splits the rows, so it has no other use")
    if not values:
        raise InputError(f"no column of numbers to estimate among {listed(names)}")
    # Below many records of other kinds, a column of series is blank in the first rows.
    series = [kinds[at] == Kind.LIST or bool(metric and kinds[at] == Kind.EMPTY) for at in values]
    if any(series) and not all(series):
        name = quoted(names[values[series.index(True)]])
        raise InputError(f"column {name} has a whole series in each cell, so choose it on its own")
    if (
        time is None
        and layout.clock is not None
        and all(series) == (kinds[layout.clock] == Kind.LIST)
    ):
        time = layout.clock
    outputs = [(at, part) for at in values for part in layout.parts.get(names[at], [names[at]])]
    watched = layout.phase, *layout.stamp, *map(names.index, layout.steady)
    used = sorted({at for at in (*values, time, by, *metric, *watched) if at is not None})
    return Selection(
        values, outputs, time, by, metric, whole if picks else values, picks, used, all(series)
    )


def remarks(layout: Layout, chosen: Selection, options: ReadOptions) -> Iterator[str]:
    """What might surprise in a selection: a name that is like a position, or numbers left out."""
    names, doubtful, left_out = layout.names, {*layout.doubtful}, defaultdict(list)
    for name in filter(None, (*options.columns, options.time, options.by)):
        if re.fullmatch(r"[1-9]\d{0,5}", name) and (at := find(name, layout)) + 1 != int(name):
            yield f"{name} was taken for the name of {quoted(names[at])}, not for a position"
    values = listed([names[at] for at in chosen.values], 3)
    for at in () if options.columns else sorted({*range(layout.width)} - {*chosen.used}):
        if (kind := layout.kinds[at]) == Kind.NUMBER:
            left_out[f"the values are in {values}"].append(names[at])
        elif kind == Kind.LIST:
            left_out["each cell is a series, which --column reads"].append(names[at])
        elif at in doubtful and (kind, names[at]) != (Kind.EMPTY, str(at + 1)):
            left_out["few or no numbers in the first rows"].append(names[at])
    yield from (f"left out {listed(each)}: {reason}" for reason, each in left_out.items())


def not_split(layout: Layout, at: int, how: str) -> str:
    """The warning for a label that was not acted on."""
    name = layout.names[at]
    flag = name if name.isidentifier() else at + 1
    return f"rows whose {quoted(name)} {how} were read as one series; --by {flag} splits them"


def is_called(name: str, wanted: str) -> bool:
    """Whether `wanted` is the name of a metric or a component, or whole words of it.

    >>> is_called("Net.q qlen:vector", "QLEN"), is_called("http_reqs", "http")
    (True, False)
    """
    return bool(re.search(rf"(^|[ :\[]){re.escape(folded(wanted))}($|[ :\[\]])", folded(name)))


def _has_part(layout: Layout, at: int, wanted: str) -> bool:
    return any(is_called(part, wanted) for part in layout.parts.get(layout.names[at], ()))


def find(wanted: str, layout: Layout) -> int:
    """By exact name, by name in any letter case, by name without its unit, then by position."""
    names = layout.names
    if wanted in names:
        return names.index(wanted)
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
