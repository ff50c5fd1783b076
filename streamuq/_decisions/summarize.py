"""From a table or a file to a ``Summary``, in one call."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable, Iterator, Sequence
from numbers import Real
from typing import TYPE_CHECKING, Any, Literal

from streamuq._estimators.estimator import Estimator
from streamuq._estimators.named import Mean, Quantile
from streamuq._estimators.summary import Summary
from streamuq._estimators.time_weighted import TimeAverage, TimeWeighted
from streamuq._stream.options import Keywords

if TYPE_CHECKING:
    from streamuq._reading.model import Piece

Key = tuple[str, str | None, int]  # A column, a group and a run.


def summarize(
    source: Any,
    quantiles: float | Iterable[float] = (),
    warmup: int | Literal["auto"] = "auto",
    *,
    columns: str | Sequence[str] = (),
    time: str | None = None,
    clock: str | None = None,
    by: str | None = None,
    skip_missing: bool = False,
    **options: Any,
) -> Summary:
    """The mean, and any quantiles, of each numeric column, with the rows taken in order.

    A column's mean has the column's name, and its 0.9-quantile that name and " p90". Groups and
    runs are kept apart, as "wait (north, run 2)". Text, dates, step counters and clocks are left
    out with a warning. A file is read as the command reads it.

    Args:
        source: A DataFrame or Series of pandas or polars, a dict of columns, an array, or a path.
        quantiles: Their probabilities.
        warmup: As for an estimator. It is not automatic with ``independent`` or ``warmup_time``.
        columns: The columns to take, if not all.
        time: The column of times, by which the others are then weighted.
        clock: In place of ``time``, to give each row a time but weigh all rows alike.
        by: A column whose values tell groups of rows apart.
        skip_missing: Leave out missing values, and count them in ``skipped``.
        options: Other keywords of ``Estimator``, such as ``independent=True``; and for a file
            ``join``, ``sheet``, ``delimiter``, ``decimal``, ``encoding``, ``header``,
            ``time_format`` and ``lines``, which are the command's flags.

    >>> found = summarize({"wait": [3, 1, 2, 6], "cost": [5, 5, 8, 6]}, quantiles=[0.5], warmup=0)
    >>> {name: metric.get() for name, metric in found.items()}
    {'wait': 3.0, 'wait p50': 2.0, 'cost': 6.0, 'cost p50': 5.0}
    """
    from streamuq._decisions.frames import split_columns  # The reader is slow to import.
    from streamuq._reading.reader import read_columns

    if time is not None and clock is not None:
        raise ValueError("give time= to weight the rows or clock= not to, but not both")
    reading = {key: options.pop(key) for key in set(options) - set(Keywords.__annotations__)}
    skip = skip_missing or options.get("on_nonfinite") == "skip"
    settled = options.get("independent") or options.get("warmup_time")
    options["warmup"] = 0 if settled and warmup == "auto" else warmup
    options |= {"on_nonfinite": "skip"} if skip else {}
    shares: Any = [quantiles] if isinstance(quantiles, Real) else quantiles
    templates: dict[str, Estimator] = {"": (Mean if time is None else TimeAverage)(**options)}
    for p in shares:
        quantile = Quantile(p, **options) if time is None else TimeWeighted(Quantile(p), **options)
        templates[f" p{100 * p:.10g}"] = quantile

    chosen = [columns] if isinstance(columns, str) else list(columns)
    time = clock if time is None else time
    if isinstance(source, str | os.PathLike):
        reading |= {"time": time, "by": by, "skip_missing": skip}
        pieces = read_columns(source, columns=chosen, **reading)
    elif reading:
        raise TypeError(f"unexpected keyword argument {min(reading)!r} for data that are no file")
    else:
        pieces = split_columns(source, chosen, time, by, skip)
    series, counters = _fed(pieces, list(templates.values()))
    if not series:
        raise ValueError("there is no column of numbers to summarize")
    if counters and not chosen and any(key[0] not in counters for key in series):
        series = {key: fed for key, fed in series.items() if key[0] not in counters}
        warnings.warn(
            f"left out as a step counter or a clock: {', '.join(map(repr, sorted(counters)))}; "
            "columns= chooses the columns, and time= weights them by time",
            stacklevel=2,
        )
    elif counters:
        warnings.warn(
            f"{min(counters)!r} looks like a step counter or a clock, whose mean says nothing",
            stacklevel=2,
        )
    return _named(series, list(templates))


def _fed(
    pieces: Iterator[Piece], templates: list[Estimator]
) -> tuple[dict[Key, list[Estimator]], set[str]]:
    """The estimators of each series, and the names of the columns that are counters."""
    series: dict[Key, list[Estimator]] = {}
    counters: set[str] = set()
    for piece in pieces:
        key, warmup = (piece.name, piece.group, piece.run), templates[0].options.warmup
        void = series.pop(key, None) if piece.forget else None
        if not len(piece.values):
            continue
        if key not in series:
            if void and warmup != "auto":  # Rows that the file marks as warm-up count towards it.
                warmup = max(warmup - void[0].position(), 0)
            series[key] = [template.fresh(warmup=warmup) for template in templates]
        for estimator in series[key]:
            estimator.update_many(
                piece.values, piece.times if estimator.options.needs_time else None
            )
        (counters.add if piece.counter else counters.discard)(piece.name)
    return series, counters


def _named(series: dict[Key, list[Estimator]], suffixes: list[str]) -> Summary:
    repeated, metrics = {group for _, group, run in series if run > 1}, {}
    for (column, group, run), estimators in series.items():
        where = [group] * (group is not None) + [f"run {run}"] * (group in repeated)
        for suffix, estimator in zip(suffixes, estimators, strict=True):
            name = column + suffix + (f" ({', '.join(map(str, where))})" if where else "")
            if name in metrics:
                raise ValueError(f"two metrics would be called {name!r}; rename that column")
            metrics[name] = estimator
    return Summary(metrics)
