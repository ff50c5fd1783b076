"""The answers, as the table, the JSON and the report receive them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import inf
from typing import Any, NamedTuple

import streamuq as uq
from streamuq._cli.statistics import Wanted
from streamuq._cli.trace import Trace
from streamuq._cli.watching import Alert


class Run(NamedTuple):
    """What the report draws of one run."""

    trace: Trace
    discarded: int
    n: int
    history: list[list[float]]
    """Rows of (observations read, estimate, low, high)."""


@dataclass(frozen=True, eq=False)
class Contrast:
    """One statistic, compared between systems. `column` is None if the columns are the systems."""

    column: str | None
    statistic: str
    comparison: uq.Comparison

    @property
    def title(self) -> str:
        return self.statistic if self.column is None else f"{self.column}: {self.statistic}"

    def to_dicts(self) -> list[dict[str, Any]]:
        """An object for each difference, a - b."""
        shared = {"column": self.column, "statistic": self.statistic}
        return [
            shared | {"a": a, "b": b, "paired": self.comparison.paired} | interval.to_dict()
            for (a, b), interval in self.comparison.pairs().items()
        ]


@dataclass(frozen=True)
class Answer:
    """One statistic of one column. A field that the options make meaningless is None."""

    column: str
    wanted: Wanted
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
    error: uq.ErrorDistribution | None = None
    counter: bool = False
    """Whether the column is a step counter or a clock, whose interval would mean nothing."""
    system: str | None = None
    contrast: Contrast | None = None
    alerts: tuple[Alert, ...] | None = None
    blind: str = ""
    """Why the lack of an alarm says little so far."""
    dated: bool = False
    """Whether its times are seconds since 1970."""

    def as_counter(self) -> Answer:
        advice = "This column is a step counter or a clock, so it gets no interval."
        interval = replace(self.interval, low=-inf, high=inf, half_width=inf, advice=advice)
        quiet = None if self.alerts is None else ()
        return replace(
            self,
            interval=interval,
            counter=True,
            shortfall="",
            drawn_runs=(),
            alerts=quiet,
            blind="",
        )

    @property
    def statistic(self) -> str:
        return self.wanted.name

    @property
    def best(self) -> bool | None:
        """Whether its system may be the best of those compared."""
        return self.system in self.contrast.comparison.best if self.contrast else None

    @property
    def place(self) -> str:
        return " / ".join(part for part in (self.file, self.group, self.column) if part is not None)

    @property
    def title(self) -> str:
        return f"{self.place}: {self.statistic}"

    def to_dict(self) -> dict[str, Any]:
        """The object that --json prints."""
        optional = {key: getattr(self, key) for key in ("file", "group", "runs", "reached", "best")}
        found = {
            "column": self.column,
            "statistic": self.statistic,
            **self.wanted.parameters,
            **{key: value for key, value in optional.items() if value is not None},
            **self.interval.to_dict(),
            "discarded": self.discarded,
            "skipped": self.skipped,
        }
        if self.alerts is not None:
            found["alarms"] = [alert.to_dict() for alert in self.alerts]
            found["watching"] = not (self.blind or self.counter)
        if self.counter:
            found |= {"counter": True} | ({} if self.reached is None else {"reached": None})
        return found


def contrasts(answers: Sequence[Answer]) -> list[Contrast]:
    return [*dict.fromkeys(answer.contrast for answer in answers if answer.contrast)]


def to_dicts(answers: Sequence[Answer]) -> list[dict[str, Any]]:
    """The array that --json prints: the answers, and then any differences."""
    differences = (found for each in contrasts(answers) for found in each.to_dicts())
    return [*(answer.to_dict() for answer in answers), *differences]
