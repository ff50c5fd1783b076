"""The table of answers as cells of text, shared by the terminal and the report."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import streamuq as uq
from streamuq._cli.messages import in_flags
from streamuq._cli.results import Answer, Contrast
from streamuq._cli.settings import Settings
from streamuq._inference.formatting import percent, rounded
from streamuq._reading.messages import listed, printable, quoted


class Column(NamedTuple):
    heading: str
    cells: list[str]
    numeric: bool = False


@dataclass
class Table:
    """Columns, and the sentences that go below them. No cell holds a control character."""

    columns: list[Column]
    notes: list[str] = field(default_factory=list)
    findings: list[str] = field(default_factory=list)
    """The sentences that the exit code rests on, which go to standard error beside JSON."""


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
    runs = count_column("runs", [answer.runs or 1 for answer in answers])
    columns = [
        *text("file", lambda answer: answer.file),
        *text("group", lambda answer: answer.group),
        *text("column", lambda answer: answer.column),
        *text("statistic", lambda answer: answer.statistic),
        *interval_columns(intervals, settings.level),
        *([runs] if any(answer.runs for answer in answers) else []),
        count_column("n", [interval.n for interval in intervals]),
        count_column("dropped", [answer.discarded for answer in answers]),
        *([skipped] if any(answer.skipped for answer in answers) else []),
        count_column("ESS", [interval.ess for interval in intervals]),
        *text("status", lambda answer: answer.interval.status.value),
        *text("reached", lambda answer: {True: "yes", False: "no", None: None}[answer.reached]),
        *text("alarm", _alarm),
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
    if measured and not notes and not any(answer.alerts for answer in answers):
        notes.append(f"ok: {measured[0].advice}")
    notes += [f"counter: {answer.interval.advice}" for answer in answers if answer.counter]
    if answers and settings.weighted:
        notes.append(
            printable(f"Rows are weighted by the time in {quoted(settings.reading.time or '')}.")
        )
    findings = [
        f"precision not reached for {quoted(answer.column)}: {in_flags(answer.shortfall)}"
        for answer in answers
        if answer.shortfall
    ]
    for answer in answers:
        for alert in answer.alerts or ():
            what = answer.title if isinstance(alert.alarm, uq.Alarm) else answer.place
            findings.append(f"alarm for {quoted(what)}: {alert.sentence(dated=answer.dated)}.")
        if answer.blind:
            findings.append(
                f"the watch on {quoted(answer.place)} is not ready: {in_flags(answer.blind)}"
            )
    return Table(columns if answers else [], _distinct(notes), _distinct(findings))


def difference_table(contrasts: Sequence[Contrast]) -> Table:
    """A row for each pair of systems, and a verdict for each statistic."""
    rows = [
        (each, pair, gap) for each in contrasts for pair, gap in each.comparison.pairs().items()
    ]
    gaps, level = [gap for _, _, gap in rows], contrasts[0].comparison.level
    names = Column("column", [printable(each.column or "") for each, _, _ in rows])
    columns = [
        *[names] * any(names.cells),
        Column("statistic", [each.statistic for each, _, _ in rows]),
        Column("difference", [printable(f"{a} - {b}") for _, (a, b), _ in rows]),
        *interval_columns(gaps, level),
        Column("status", [gap.status.value for gap in gaps]),
    ]
    return Table(columns, _distinct([f"{each.title}: {verdict(each)}" for each in contrasts]))


def verdict(contrast: Contrast) -> str:
    found = contrast.comparison
    end = "lowest" if found.goal == "min" else "highest"
    claim = f"the {end} is {'one of ' * (len(found.best) > 1)}{listed(found.best)}"
    if found.status is uq.Status.OK:
        return f"{claim} ({percent(found.level)} for all differences at once)."
    return f"{claim}, but do not rely on that yet. {in_flags(found.advice)}"


def _alarm(answer: Answer) -> str | None:
    if answer.alerts:
        return ", ".join(f"at {alert.n:,}" for alert in answer.alerts)
    return None if answer.alerts is None else "not ready" if answer.blind else "none"


def _distinct(sentences: list[str]) -> list[str]:
    return [*dict.fromkeys(map(printable, sentences))]
