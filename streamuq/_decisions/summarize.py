"""From a table or a file to a ``Summary``, in one call. The command builds on the same parts."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from numbers import Real
from typing import TYPE_CHECKING, Any, Literal

from streamuq._estimators.estimator import Estimator
from streamuq._estimators.named import Mean, Quantile
from streamuq._estimators.summary import Summary
from streamuq._estimators.time_weighted import TimeAverage, TimeWeighted
from streamuq._stream.options import Keywords

if TYPE_CHECKING:
    from streamuq._reading.model import Floats, Piece

_KEYWORDS = {"skip-missing": "skip_missing=True", "no-header": "header=False", "column": "columns="}
_FLAG = (
    r"--(skip-missing|no-header|time-format|column|time|by|sheet"
    r"|delimiter|decimal|encoding|header|lines)\b ?"
)


class Summarized:
    """The summary of one series that the reader hands over, with the estimators of a template.

    Rows that the file marked as warm-up, and that were `lost` for it, count towards ``warmup``.
    """

    def __init__(self, template: Summary, lost: int = 0) -> None:
        warmup = next(iter(template.values())).options.warmup
        self.warmup = warmup if warmup == "auto" else max(warmup - lost, 0)
        self.summary = Summary({name: x.fresh(warmup=self.warmup) for name, x in template.items()})
        self.count = 0
        """The values given, with any that were skipped."""

    def feed(self, piece: Piece) -> None:
        self.add(piece.values, piece.times)

    def add(self, values: Floats, times: Floats | None) -> None:
        for estimator in self.summary.values():
            estimator.update_many(values, times if estimator.options.needs_time else None)
        self.count += len(values)


def template(statistics: Mapping[str, Estimator], weighted: bool, **options: Any) -> Summary:
    """An empty summary of these statistics, with these options, and perhaps weighted by time."""
    if not weighted:
        return Summary({name: each.fresh(**options) for name, each in statistics.items()})
    return Summary(
        {
            name: TimeAverage(**options) if type(each) is Mean else TimeWeighted(each, **options)
            for name, each in statistics.items()
        }
    )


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
    from streamuq._reading.series.gather import Gathered

    if time is not None and clock is not None:
        raise ValueError("give time= to weight the rows or clock= not to, but not both")
    reading = {key: options.pop(key) for key in set(options) - set(Keywords.__annotations__)}
    skip = skip_missing or options.get("on_nonfinite") == "skip"
    settled = options.get("independent") or options.get("warmup_time")
    options["warmup"] = 0 if settled and warmup == "auto" else warmup
    options |= {"on_nonfinite": "skip"} if skip else {}
    shares: Any = [quantiles] if isinstance(quantiles, Real) else quantiles
    statistics = {"": Mean()} | {f" p{100 * p:.10g}": Quantile(p) for p in shares}
    empty = template(statistics, time is not None, **options)

    chosen = [columns] if isinstance(columns, str) else list(columns)
    time = clock if time is None else time
    if isinstance(source, str | os.PathLike):
        pieces = _read(source, chosen, time=time, by=by, skip_missing=skip, **reading)
    elif reading:
        raise TypeError(f"unexpected keyword argument {min(reading)!r} for data that are no file")
    else:
        pieces = split_columns(source, chosen, time, by, skip)
    found = Gathered(lambda key, lost: Summarized(empty, lost))
    for piece in pieces:
        found.add(piece)
    series, counters = found.series, {name for _, name in found.counters}
    if not series:
        raise ValueError("there is no column of numbers to summarize")
    if counters and not chosen and not all(map(found.is_counter, series)):
        series = {key: each for key, each in series.items() if not found.is_counter(key)}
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
    metrics = {}
    for key, each in series.items():
        place = found.place(key)
        for suffix, estimator in each.summary.items():
            name = key.column + suffix + ("" if place is None else f" ({place})")
            if name in metrics:
                raise ValueError(f"two metrics would be called {name!r}; rename that column")
            metrics[name] = estimator
    return Summary(metrics)


def _read(
    path: str | os.PathLike[str],
    columns: Sequence[str],
    lines: tuple[int, int | None] = (1, None),
    **choices: Any,
) -> Iterator[Piece]:
    """A file's series, with Python's keywords in place of the command's flags in any message."""
    from streamuq._reading.messages import InputError, printable
    from streamuq._reading.model import ReadOptions
    from streamuq._reading.reader import Reader
    from streamuq._reading.source import Source

    def warn(message: str) -> None:
        warnings.warn(printable(_in_keywords(message)), stacklevel=2)

    options = ReadOptions((*columns,), first_line=lines[0], last_line=lines[1], **choices)
    try:
        yield from Reader(Source(os.fspath(path)), options, warn).to_the_end()
    except InputError as error:
        raise InputError(printable(_in_keywords(str(error)))) from error.__cause__


def _in_keywords(message: str) -> str:
    def keyword(flag: re.Match[str]) -> str:
        return _KEYWORDS.get(flag[1], f"{flag[1].replace('-', '_')}=") + " " * flag[0].endswith(" ")

    message = re.sub(
        r"--lines (\d*):(\d*)", lambda span: f"lines=({span[1] or 1}, {span[2] or None})", message
    )
    message = re.sub(
        r"--(by|time|decimal|delimiter) (?!needs|is\b|to\b|column)(\w+|[,.])", r"\1='\2'", message
    )
    return re.sub(_FLAG, keyword, message)
