"""The answers, as the table, the JSON and the report receive them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from math import inf
from typing import Any, NamedTuple

import streamuq as uq
from streamuq._cli.trace import Trace
from streamuq._reading.model import Floats


class Run(NamedTuple):
    """What the report draws of one run."""

    trace: Trace
    discarded: int
    n: int
    history: list[list[float]]
    """Rows of (observations read, estimate, low, high)."""


@dataclass(frozen=True)
class Answer:
    """One statistic of one column. A field that the options make meaningless is None."""

    column: str
    p: float | None
    interval: uq.Interval
    discarded: int
    skipped: int = 0
    file: str | None = None
    group: str | None = None
    runs: int | None = None
    reached: bool | None = None
    shortfall: str = ""
    """Why the precision is not reached."""
    drawn_runs: tuple[Run, ...] = ()
    errors: Floats | None = None
    counter: bool = False
    """Whether the column is a step counter or a clock, whose interval would mean nothing."""

    def as_counter(self) -> Answer:
        advice = "This column is a step counter or a clock, so it gets no interval."
        interval = replace(self.interval, low=-inf, high=inf, half_width=inf, advice=advice)
        return replace(self, interval=interval, counter=True, shortfall="", drawn_runs=())

    @property
    def statistic(self) -> str:
        return "mean" if self.p is None else f"quantile {self.p}"

    @property
    def title(self) -> str:
        where = [part for part in (self.file, self.group) if part is not None]
        return f"{' / '.join([*where, self.column])}: {self.statistic}"

    def to_dict(self) -> dict[str, Any]:
        """The object that --json prints."""
        optional = {key: getattr(self, key) for key in ("file", "group", "p", "runs", "reached")}
        return {
            "column": self.column,
            "statistic": self.statistic,
            **{key: value for key, value in optional.items() if value is not None},
            **self.interval.to_dict(),
            "discarded": self.discarded,
            "skipped": self.skipped,
            **({"counter": True} if self.counter else {}),
            **({"reached": None} if self.counter and self.reached is not None else {}),
        }
