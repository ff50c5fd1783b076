"""Named intervals as a table: in a terminal, in a notebook, or in pandas."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from streamuq._inference.formatting import percent, rounded
from streamuq._inference.interval import Interval
from streamuq._inference.status import Status

_FIGURES = "estimate", "low", "high", "half_width", "standard_error"
_COLUMNS = *_FIGURES, "level", "n", "ess", "status", "advice"


class Table(NamedTuple):
    """The first row is the heading. The first and the last column are words, the rest numbers."""

    rows: Sequence[Sequence[str]]
    notes: Sequence[str]

    def text(self) -> str:
        rows = [[*map(_visible, row)] for row in self.rows]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = [
            "  ".join([first.ljust(widths[0]), *map(str.rjust, numbers, widths[1:]), last])
            for first, *numbers, last in rows
        ]
        return "\n".join([*lines, *map(_visible, self.notes)])

    def html(self) -> str:
        from html import escape

        def tagged(tag: str, texts: Sequence[str]) -> str:
            return "".join(f"<{tag}>{escape(_visible(text))}</{tag}>" for text in texts)

        body = "".join(f"<tr>{tagged('td', row)}</tr>" for row in self.rows[1:])
        # The classes keep a notebook from reading a name between dollar signs as a formula.
        return (
            '<div class="tex2jax_ignore mathjax_ignore"><table>'
            f"<thead><tr>{tagged('th', self.rows[0])}</tr></thead><tbody>{body}</tbody>"
            f"</table>{tagged('p', self.notes)}</div>"
        )


def _visible(text: str) -> str:
    """With control characters spelt out, so that a name cannot steer a terminal."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def _scalars(intervals: Mapping[str, Interval]) -> Iterator[tuple[str, Interval]]:
    """An interval for each component, named as it would be indexed."""
    for name, interval in intervals.items():
        for index in np.ndindex(shape := np.shape(interval.low)):
            parts = {key: np.broadcast_to(getattr(interval, key), shape)[index] for key in _FIGURES}
            figures: dict[str, Any] = {k: v if v is None else float(v) for k, v in parts.items()}
            yield f"{name}{list(index) or ''}", replace(interval, **figures)


def tabulate(heading: str, intervals: Mapping[str, Interval], level: float) -> Table:
    """A row for each interval, and below them the advice on those that are not ``ok``."""
    rows = [[heading, "estimate", f"{percent(level)} interval", "n", "status"]]
    for name, each in _scalars(intervals):
        estimate, low, high = rounded(each.half_width, each.estimate, each.low, each.high)
        rows.append([name, estimate, f"[{low}, {high}]", f"{each.n:,}", str(each.status)])
    advised: dict[str, list[str]] = {}
    for name, each in intervals.items():
        if each.status is not Status.OK:
            advised.setdefault(each.advice, []).append(name)
    return Table(rows, [f"{', '.join(names)}: {advice}" for advice, names in advised.items()])


def frame(heading: str, intervals: Mapping[str, Interval]) -> Any:
    """A DataFrame with a row for each interval."""
    pandas, rows = import_module("pandas"), list(_scalars(intervals))
    table = pandas.DataFrame(
        [[getattr(each, key) for key in _COLUMNS] for _, each in rows],
        pandas.Index([name for name, _ in rows], name=heading),
        _COLUMNS,
    )
    return table.astype({"estimate": float}).assign(status=[each.status.value for _, each in rows])
