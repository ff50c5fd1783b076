"""The series in a table that is in memory, as the reader would hand over those of a file."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from streamuq._arrays import Array
from streamuq._estimators.summary import named_columns
from streamuq._reading.cells import clocks
from streamuq._reading.cells.vocabulary import role
from streamuq._reading.model import Piece, Track
from streamuq._stream import times
from streamuq._stream.observations import as_array
from streamuq._thresholds.diagnostics import FEWEST


def split_columns(
    source: Any, chosen: Sequence[str], time: str | None, by: str | None, skip: bool
) -> Iterator[Piece]:
    """A piece for each column, group and run. The arguments are those of ``summarize``."""
    table = named_columns(source)
    table = _unnamed(source) if table is None else table
    for name in *chosen, time, by:
        if name is not None and name not in table:
            raise ValueError(f"there is no column {name!r}; the columns are {list(table)}")
    names = chosen or [name for name in table if name not in (time, by)]
    columns = _numeric({name: table[name] for name in names}, bool(chosen), skip)
    stamps = None if time is None else times.many(table[time])
    labels = None if by is None else np.array([str(label) for label in table[by]])
    lengths = {len(each) for each in (*columns.values(), stamps, labels) if each is not None}
    if len(lengths) > 1 and (time is not None or by is not None):
        raise ValueError("with time= or by= all columns must have one length")

    groups = [None] if labels is None else dict.fromkeys(labels.tolist())
    for group in groups:
        rows = slice(None) if labels is None else np.flatnonzero(labels == group)
        own = {name: values[rows] for name, values in columns.items()}
        when = None if stamps is None else stamps[rows]
        counters = [name for name in own if _counts(name, name == next(iter(table)), own[name])]
        clock = own[counters[0]] if when is None and counters and len(lengths) == 1 else when
        falls = [] if clock is None else clocks.falls(Track(), clock)
        starts = [row for row, _, anew in falls if anew]
        if starts:
            warnings.warn(
                f"{time or counters[0]!r} starts again, so the rows are taken as "
                f"{len(starts) + 1} runs; by= names a column that tells them apart",
                stacklevel=3,
            )
        for run, part in enumerate(map(slice, [0, *starts], [*starts, None]), 1):
            for name, values in own.items():
                stamped = None if when is None else when[part]
                yield Piece(name, values[part], stamped, group, run, name in counters)


def _unnamed(source: Any) -> dict[str, Any]:
    """A Series under its own name, a vector as "value", and a matrix's columns by their index."""
    if isinstance(source, bytes) or not np.iterable(source):
        raise TypeError(f"source must be a table, a dict, an array or a path, not {source!r}")
    values: Any = source if hasattr(source, "__array__") else list(source)
    if np.ndim(values) == 2:
        return {str(index): column for index, column in enumerate(np.asanyarray(values).T)}
    name = getattr(source, "name", None)
    return {"value" if name in (None, "") else str(name): values}


def _numeric(table: dict[str, Any], chosen: bool, skip: bool) -> dict[str, Array]:
    columns, others = {}, []
    for name, column in table.items():
        if isinstance(column, Iterator):
            column = list(column)
        try:
            values = as_array(column, f"column {name!r}", gaps=True)
        except TypeError:
            if chosen or len(table) == 1:
                raise
            others.append(name)
            continue
        if values.ndim != 1:
            raise ValueError(f"column {name!r} must hold one number in each row")
        if not (skip or (finite := np.isfinite(values)).all()):
            raise ValueError(
                f"column {name!r} has a missing or infinite value in row {finite.argmin()} (from "
                "0); skip_missing=True leaves such values out"
            )
        columns[name] = values
    if others:
        warnings.warn(f"left out as not numbers: {', '.join(map(repr, others))}", stacklevel=4)
    return columns


def _counts(name: str, first: bool, values: Array) -> bool:
    """A few values that rise evenly may be anything, unless their name is that of a clock."""
    suspect = role(name) == "clock" or (first and len(values) >= FEWEST)
    steps = clocks.Steps().extended(values[np.isfinite(values)]) if suspect else None
    return steps is not None and clocks.counts(name, steps)
