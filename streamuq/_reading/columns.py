"""Naming the columns, and finding the ones that the user asked for."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from streamuq._reading.cells import folded, label
from streamuq._reading.messages import InputError, listed, quoted
from streamuq._reading.model import Kind, Layout, ReadOptions

_UNIT = re.compile(r"(\([^()]*\)|\[[^\[\]]*\])$")


@dataclass(frozen=True)
class Selection:
    """Positions, from 0, of the columns to read."""

    values: list[int]
    time: int | None = None
    by: int | None = None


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
    """The named columns, or else every numeric one that is not the time or the group."""
    time, by = (
        None if name is None else _find(name, layout) for name in (options.time, options.by)
    )
    values = list(dict.fromkeys(_find(name, layout) for name in options.columns))
    if by is not None and (by == time or by in values):
        raise InputError(
            f"column {quoted(layout.names[by])} splits the rows, so it has no other use"
        )
    if not values:
        numeric = [column for column, kind in enumerate(layout.kinds) if kind == Kind.NUMBER]
        values = [column for column in numeric if column not in (time, by)]
    if not values:
        raise InputError(f"no column of numbers to estimate among {listed(layout.names)}")
    return Selection(values, time, by)


def _find(wanted: str, layout: Layout) -> int:
    """By exact name, by name in any letter case, by name without its unit, then by position."""
    names = layout.names
    if wanted in names:
        return names.index(wanted)
    key = folded(wanted)
    for spellings in names, [_UNIT.sub("", name) for name in names]:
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
    raise InputError(f"there is no column {quoted(wanted)}; there are {listed(names)}{garbled}")
