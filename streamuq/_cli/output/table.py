"""The table of answers as cells of text, shared by the terminal and the report."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import streamuq as uq
from streamuq._cli.results import Answer
from streamuq._cli.settings import Settings
from streamuq._inference.formatting import percent, rounded
from streamuq._reading.messages import printable, quoted

_FLAGS_FOR_KEYWORDS = {
    "warmup='auto'": "--warmup",
    "window=": "--window",
    "absolute=": "--until-absolute",
}


class Column(NamedTuple):
    heading: str
    cells: list[str]
    numeric: bool = False


@dataclass
class Table:
    """Columns, and the sentences that go below them. No cell holds a control character."""

    columns: list[Column]
    notes: list[str] = field(default_factory=list)
    shortfalls: list[str] = field(default_factory=list)


def interval_columns(intervals: Sequence[uq.Interval], level: float) -> list[Column]:
    """The estimates and their bounds, rounded to the digits that they deserve."""
    texts = [rounded(each.half_width, each.estimate, each.low, each.high) for each in intervals]
    return [
        Column("estimate", [estimate for estimate, _, _ in texts], numeric=True),
        Column(f"{percent(level)} interval", [f"[{low}, {high}]" for _, low, high in texts]),
    ]


def count_column(heading: str, counts: Sequence[float]) -> Column:
    cells = [f"{count:,.0f}" if math.isfinite(count) else "-" for count in counts]
    return Column(heading, cells, numeric=True)


def answer_table(answers: Sequence[Answer], settings: Settings) -> Table:
    """A row for each answer. Columns that would say nothing are left out."""
    intervals = [answer.interval for answer in answers]

    def text(heading: str, cell: Callable[[Answer], str | None]) -> list[Column]:
        cells = [cell(answer) for answer in answers]
        return [Column(heading, [printable(each or "") for each in cells])] if any(cells) else []

    skipped = count_column("skipped", [answer.skipped for answer in answers])
    runs = count_column("runs", [answer.runs or 0 for answer in answers])
    columns = [
        *text("file", lambda answer: answer.file),
        *text("group", lambda answer: answer.group),
        *text("column", lambda answer: answer.column),
        *text("statistic", lambda answer: answer.statistic),
        *interval_columns(intervals, settings.level),
        *([runs] if settings.pool else []),
        count_column("n", [interval.n for interval in intervals]),
        count_column("dropped", [answer.discarded for answer in answers]),
        *([skipped] if any(answer.skipped for answer in answers) else []),
        count_column("ESS", [interval.ess for interval in intervals]),
        *text("status", lambda answer: answer.interval.status.value),
        *text("reached", lambda answer: {True: "yes", False: "no", None: None}[answer.reached]),
    ]
    for column in columns:
        for row in (row for row, answer in enumerate(answers) if answer.counter):
            if column.heading not in ("file", "group", "column"):
                column.cells[row] = "counter" if column.heading == "status" else "-"
    measured = [answer.interval for answer in answers if not answer.counter]
    notes = [
        f"{interval.status.value}: {in_flags(interval.advice)}"
        for interval in measured
        if interval.status is not uq.Status.OK
    ]
    if measured and not notes:
        notes.append(f"ok: {measured[0].advice}")
    notes += [f"counter: {answer.interval.advice}" for answer in answers if answer.counter]
    if answers and settings.reading.time is not None:
        notes.append(
            printable(f"Means are weighted by the time in {quoted(settings.reading.time)}.")
        )
    shortfalls = [
        printable(
            f"precision not reached for {quoted(answer.column)}: {in_flags(answer.shortfall)}"
        )
        for answer in answers
        if answer.shortfall
    ]
    return Table(columns if answers else [], [*dict.fromkeys(notes)], [*dict.fromkeys(shortfalls)])


def in_flags(advice: str) -> str:
    """The library's advice, naming the command's flags in place of Python keywords."""
    for keyword, flag in _FLAGS_FOR_KEYWORDS.items():
        advice = advice.replace(keyword, flag)
    return advice
