"""Named metrics as one object."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from streamuq import _checks, _tables
from streamuq._checkpoint import Saveable
from streamuq._estimators.estimator import Estimator
from streamuq._estimators.source import Source, check_source
from streamuq._inference.interval import Interval
from streamuq._snapshot.report import so_far
from streamuq._stream import times
from streamuq._stream.observations import names_of
from streamuq._stream.stream import Stream

_LONGEST_CHAIN = 100  # Well within Python's limit on recursion.


class Summary(Saveable, Mapping[str, Any]):
    """Named estimators that are fed, printed, saved and pooled as one; a read-only mapping.

    Args:
        metrics: An estimator for each name. A pool or a difference may stand in for one, though
            it cannot be fed from here.

    >>> import streamuq as uq
    >>> days = Summary({"wait": uq.Mean(independent=True), "lost": uq.Mean(independent=True)})
    >>> days.update({"wait": 4.0})  # A name may be left out.
    >>> days.update_many({"wait": [3, 5] * 6, "lost": [0, 1, 2] * 4})
    >>> days["lost"].get(), days.intervals()["wait"].n
    (1.0, 13)
    """

    incidental: tuple[str, ...] = ()
    """The metrics to which a rule applies a tolerance only if it names them."""

    def __init__(self, metrics: Mapping[str, Source]) -> None:
        if not isinstance(metrics, Mapping):
            raise TypeError(f"metrics must be a dict such as {{'wait': Mean()}}, not {metrics!r}")
        if not metrics:
            raise ValueError("a summary needs at least one metric")
        first: dict[int, str] = {}
        for name, source in metrics.items():
            if not isinstance(name, str):
                raise TypeError(f"the name of a metric must be text, not {name!r}")
            if first.setdefault(id(check_source(f"metric {name!r}", source)), name) != name:
                raise ValueError(f"{first[id(source)]!r} and {name!r} are the same estimator")
        self._metrics: dict[str, Any] = dict(metrics)
        self._quick: Callable[[Any], bool] | None = None
        plain = all(getattr(type(x), "update", None) is Estimator.update for x in metrics.values())
        for name in metrics if plain and len(metrics) <= _LONGEST_CHAIN else ():
            self._quick = _link(name, self._fed(name).stream, self._quick)
        self._count = len(metrics) if self._quick else -1

    def __getitem__(self, name: str) -> Any:
        if name not in self._metrics:
            raise KeyError(self._unknown(name))
        return self._metrics[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._metrics)

    def __len__(self) -> int:
        return len(self._metrics)

    def update(self, values: Mapping[str, Any], t: Any = None) -> None:
        """Add an observation to each metric that is named. If one is refused, none is added.

        ``t`` is their time.
        """
        if t is None and type(values) is dict and len(values) == self._count:
            try:
                if self._quick(values):  # type: ignore[misc]
                    return
            except (KeyError, StopIteration):  # An unknown name, or a buffer that is full.
                pass
        if not hasattr(values, "keys"):
            raise TypeError(f"expected a dict with a value for each metric, not {values!r}")
        values = dict(values)
        for name, x in values.items():
            stream = self._fed(name).stream
            try:  # Far quicker than ``naming``.
                stream.check(x, t)
            except (TypeError, ValueError) as error:
                raise _named(name, error) from None
        for name, x in values.items():
            self._metrics[name].update(x, t)

    def feed(self, item: Any) -> None:
        """Add one item of a source: a dict, or a pair (dict, time)."""
        self.update(*(item if isinstance(item, tuple | list) and len(item) == 2 else [item]))

    def update_many(self, table: Any, t: Iterable[Any] | None = None) -> None:
        """Add a table's columns to the metrics of their names: all of them, or on a refusal none.

        Args:
            table: A DataFrame, a dict of columns (of any lengths), or rows that are dicts.
            t: The time of each row.
        """
        columns = _columns(table, None if t is None else times.many(t))
        marks = [(stream := self._fed(name).stream, stream.mark()) for name, _, _ in columns]
        try:
            for name, xs, stamps in columns:
                with naming(name):
                    if stamps is None and self[name].options.needs_time:
                        raise TypeError("its observations need their times: pass t=")
                    self[name].update_many(xs, stamps)
        except Exception:
            for stream, mark in marks:
                stream.return_to(mark)
            raise

    def advance(self, t: Any) -> None:
        """Let time pass until ``t`` for every metric."""
        streams = {name: self._fed(name).stream for name in self}
        for name, stream in streams.items():
            with naming(name):
                stream.clock.checked(t, stream.gate.where)
        for stream in streams.values():
            stream.advance(t)

    def _fed(self, name: str) -> Estimator:
        if name not in self._metrics:
            raise ValueError(self._unknown(name))
        if not isinstance(source := self._metrics[name], Estimator):
            raise TypeError(f"metric {name!r} is made of several estimators: update those")
        return source

    def _unknown(self, name: object) -> str:
        return f"there is no metric {name!r}; the names are {', '.join(map(repr, self))}"

    def position(self) -> int:
        """The most observations that have come to any of the metrics."""
        return int(max([source.position() for source in self._metrics.values()]))

    def live(self) -> Summary:
        """What a rule watches when it is given this."""
        watched = {name: source.live() for name, source in self.items()}
        return self if watched == self._metrics else Summary(watched)

    def fresh(self) -> Summary:
        """A summary like this one but with no data."""
        return Summary({name: self._fed(name).fresh() for name in self})

    def intervals(
        self, level: float = 0.95, method: str = "auto", *, simultaneous: bool = False
    ) -> dict[str, Interval]:
        """An interval for each name. With ``simultaneous`` they all hold at once, by Bonferroni."""
        level = _checks.fraction("level", level)
        each = 1 - (1 - level) / len(self) if simultaneous else level
        return {
            name: so_far(source.snapshot(), each, method, simultaneous)
            for name, source in self.items()
        }

    def to_pandas(self, level: float = 0.95, method: str = "auto") -> Any:
        """A DataFrame of the intervals, with a row for each metric, or each component of one."""
        return _tables.frame("metric", self.intervals(level, method))

    def __repr__(self) -> str:
        return _tables.tabulate("metric", self.intervals(), 0.95).text()

    def _repr_html_(self) -> str:
        return _tables.tabulate("metric", self.intervals(), 0.95).html()

    def __getstate__(self) -> dict[str, Any]:
        return {"metrics": self._metrics}

    def __setstate__(self, state: dict[str, Any]) -> None:
        Summary.__init__(self, state["metrics"])


def _link(name: str, stream: Stream, rest: Callable[[Any], bool] | None) -> Callable[[Any], bool]:
    """A chain that checks plain floats on the way down, and buffers them on the way back.

    So it adds all or none, in a good deal less time than a loop to check and a loop to add.
    """

    def add(values: dict[str, Any]) -> bool:
        x = values[name]
        if type(x) is next(stream.tickets) and -1e308 < x < 1e308 and (not rest or rest(values)):
            stream.buffer.append(x)
            return True
        return False

    return add


def check_names(first: Summary, second: Summary, what: str) -> None:
    if odd := [name for name in (*first, *second) if name not in first or name not in second]:
        raise ValueError(f"{what} must have the same metrics, but only one has {odd[0]!r}")


@contextmanager
def naming(name: str) -> Iterator[None]:
    """Put a metric's name on a refusal."""
    try:
        yield
    except (TypeError, ValueError) as error:
        raise _named(name, error) from None


def _named(name: str, error: Exception) -> Exception:
    return (TypeError if isinstance(error, TypeError) else ValueError)(f"metric {name!r}: {error}")


def named_columns(table: Any) -> dict[str, Any] | None:
    """The columns of a mapping, a DataFrame, an Arrow table or a record array; else None."""
    if isinstance(table, Mapping) or (hasattr(type(table), "iloc") and table.ndim == 2):
        pairs = list(table.items())
    elif names := names_of(table) or (isinstance(table, np.ndarray) and table.dtype.names):
        table = table.collect() if hasattr(type(table), "collect") else table
        pairs = [(name, table[name]) for name in names]
    else:
        return None
    columns: dict[str, Any] = {}
    for name, column in pairs:
        if str(name) in columns:
            raise ValueError(f"two columns are called {str(name)!r}")
        columns[str(name)] = column
    return columns


def _columns(table: Any, stamps: Any) -> list[tuple[str, Any, Any]]:
    """Each name with its values and their times."""
    if (columns := named_columns(table)) is not None:
        return [(name, column, stamps) for name, column in columns.items()]
    rows = list(table) if np.iterable(table) else [table]
    places: dict[str, list[int]] = {}
    for index, row in enumerate(rows):
        if not isinstance(row, Mapping):
            raise TypeError(
                f"expected a DataFrame, a dict of columns, or rows that are dicts, not {row!r}"
            )
        for name in row:
            places.setdefault(name, []).append(index)
    if stamps is not None and len(stamps) != len(rows):
        raise ValueError(f"t must hold one time for each of the {len(rows)} rows")
    return [
        (name, [rows[index][name] for index in at], None if stamps is None else stamps[at])
        for name, at in places.items()
    ]
