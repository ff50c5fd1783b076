"""--report: one page that needs no network and runs no script."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape
from importlib import resources
from pathlib import Path

import streamuq as uq
from streamuq._cli.output.charts import figures
from streamuq._cli.output.table import Table, answer_table, in_flags
from streamuq._cli.results import Answer
from streamuq._cli.settings import Settings
from streamuq._cli.study import MOST_DRAWN
from streamuq._reading.messages import listed, printable

_PAGE = """\
<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>streamuq: {inputs}</title>
<style>{style}</style>
</head>
<body>
<header><h1>Confidence intervals</h1><p>From {inputs}, by streamuq {version}.</p></header>
<main>
<div class="scroll">{table}</div>
{notes}
{sections}
</main>
</body>
</html>
"""


def write_report(path: str, answers: Sequence[Answer], settings: Settings) -> None:
    table = answer_table(answers, settings)
    notes = [*table.notes, *table.shortfalls]
    if not all(answer.drawn_runs or answer.counter for answer in answers):
        notes.append(f"Only the first {MOST_DRAWN} series have charts; choose some with --column.")
    names = ["standard input" if file == "-" else Path(file).name for file in settings.files]
    page = _PAGE.format(
        inputs=_inert(listed(names, 5)),
        version=uq.__version__,
        style=resources.files(__package__).joinpath("report.css").read_text("utf-8"),
        table=_table(table, answers),
        notes="\n".join(f'<p class="note">{_inert(note)}</p>' for note in notes),
        sections="\n".join(_section(*each) for each in enumerate(answers) if each[1].drawn_runs),
    )
    Path(path).write_text(page, "utf-8")


def _inert(text: str) -> str:
    return escape(printable(text))


def _table(table: Table, answers: Sequence[Answer]) -> str:
    head = "".join(
        f'<th scope="col" class="{"number" if numeric else "text"}">{_inert(heading)}</th>'
        for heading, _, numeric in table.columns
    )
    rows = []
    for row, answer in enumerate(answers):
        cells = []
        for heading, texts, numeric in table.columns:
            style, content = "number" if numeric else "text", _inert(texts[row])
            if heading == "status" and not answer.counter:
                style = "good" if answer.interval.status is uq.Status.OK else "doubt"
            if heading == "column" and answer.drawn_runs:
                content = f'<a href="#answer-{row}">{content}</a>'
            cells.append(f'<td class="{style}">{content}</td>')
        rows.append(f"<tr>{''.join(cells)}</tr>\n")
    return f"<table><thead><tr>{head}</tr></thead><tbody>\n{''.join(rows)}</tbody></table>"


def _section(row: int, answer: Answer) -> str:
    summary = f"{answer.interval!r}. {in_flags(answer.interval.advice)}"
    return (
        f'<section id="answer-{row}"><h2>{_inert(answer.title)}</h2><p>{_inert(summary)}</p>'
        f'<div class="figures">{figures(answer)}</div></section>'
    )
