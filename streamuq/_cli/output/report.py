"""--report: one page that needs no network and runs no script."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape
from importlib import resources
from pathlib import Path

import streamuq as uq
from streamuq._cli.messages import in_flags
from streamuq._cli.output.charts import contrast_figures, figures
from streamuq._cli.output.table import Table, answer_table, difference_table, verdict
from streamuq._cli.results import Answer, Contrast, contrasts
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
{differences}
{sections}
</main>
</body>
</html>
"""


def write_report(
    path: str, answers: Sequence[Answer], settings: Settings, warnings: Sequence[str]
) -> None:
    """The page has the warnings too, since its readers never see standard error."""
    table = answer_table(answers, settings)
    notes, compared = [*table.notes], contrasts(answers)
    if not all(answer.drawn_runs or answer.counter for answer in answers):
        notes.append(f"Only the first {MOST_DRAWN} series have charts; choose some with --column.")
    names = ["standard input" if file == "-" else Path(file).name for file in settings.files]
    short = dict(
        zip(settings.files, names, strict=True)
    )  # A page that is passed on names no folder.
    parts = (warning.partition(": ") for warning in warnings)
    notes += [f"warning: {short.get(file, file)}{colon}{rest}" for file, colon, rest in parts]
    page = _PAGE.format(
        inputs=_inert(listed(names, 5)),
        version=uq.__version__,
        style=resources.files(__package__).joinpath("report.css").read_text("utf-8"),
        table=_table(table, answers),
        notes=_paragraphs("finding", table.findings) + _paragraphs("note", notes),
        differences=_differences(compared) if compared else "",
        sections="\n".join(
            _section(*each, settings) for each in enumerate(answers) if each[1].drawn_runs
        ),
    )
    Path(path).write_text(page, "utf-8")


def _inert(text: str) -> str:
    return escape(printable(text))


def _paragraphs(style: str, sentences: Sequence[str]) -> str:
    return "".join(f'<p class="{style}">{_inert(sentence)}</p>\n' for sentence in sentences)


def _differences(compared: Sequence[Contrast]) -> str:
    sections = "\n".join(
        f"<section><h2>Comparison of {_inert(each.title)}</h2><p>Here {_inert(verdict(each))}</p>"
        f'<div class="figures">{contrast_figures(each)}</div></section>'
        for each in compared[:MOST_DRAWN]
    )
    return f'<div class="scroll">{_table(difference_table(compared))}</div>\n{sections}'


def _table(table: Table, answers: Sequence[Answer] = ()) -> str:
    head = "".join(
        f'<th scope="col" class="{"number" if numeric else "text"}">{_inert(heading)}</th>'
        for heading, _, numeric in table.columns
    )
    rows = []
    for row in range(len(table.columns[0].cells) if table.columns else 0):
        cells = []
        for heading, texts, numeric in table.columns:
            style, content = "number" if numeric else "text", _inert(texts[row])
            if heading in ("status", "alarm") and texts[row] not in ("counter", "-"):
                style = "good" if texts[row] in ("ok", "none") else "doubt"
            if heading == "column" and answers and answers[row].drawn_runs:
                content = f'<a href="#answer-{row}">{content}</a>'
            cells.append(f'<td class="{style}">{content}</td>')
        rows.append(f"<tr>{''.join(cells)}</tr>\n")
    return f"<table><thead><tr>{head}</tr></thead><tbody>\n{''.join(rows)}</tbody></table>"


def _section(row: int, answer: Answer, settings: Settings) -> str:
    summary = f"{answer.interval!r}. {in_flags(answer.interval.advice)}"
    return (
        f'<section id="answer-{row}"><h2>{_inert(answer.title)}</h2><p>{_inert(summary)}</p>'
        f'<div class="figures">{figures(answer, settings.band)}</div></section>'
    )
