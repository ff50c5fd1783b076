"""The sections of the output, as Markdown, so that the docs can quote them unchanged."""

from __future__ import annotations

from benchmarks.paper import critical, experiments, published, summaries
from benchmarks.paper.published import SIZES, TABLES

_TREND_BETAS = (0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5)
_TREND_SIZES = (1000, 5000)


def _print(title, header, rows):
    lines = [header, ["---", *["---:"] * (len(header) - 1)], *rows]
    print(f"\n### {title}\n", *(f"| {' | '.join(line)} |" for line in lines), sep="\n", flush=True)


def _shown(figure):
    return f"{figure.value:.1f} ± {figure.error:.{1 if figure.error >= 0.095 else 2}f}"


def _beside(figure, theirs):
    return f"{_shown(figure)} ({theirs}){'' if figure.agrees(theirs) else ' †'}"


def _label(quantity, variant):
    return f"{'RMSE of ' if quantity in summaries.FUNCTIONALS else ''}{quantity}, {variant}"


def comparison(title, name, table):
    rows = [[_label(*row), *map(_beside, ours, TABLES[name][row])] for row, ours in table.items()]
    _print(title, ["", *(f"n = {n}" for n in SIZES)], rows)


def inventory_error(side, truth):
    theirs = published.INVENTORY_ERROR_AT_500
    row = [_beside(summaries.true_value(q, side[500] - truth), v) for q, v in theirs.items()]
    _print("Inventory: the true error", ["", *theirs], [["n = 500", *row]])


def critical_values(studies, papers):
    answers, rows = studies["gamma"][max(SIZES)], []
    for variant in critical.VARIANTS:
        assumed = papers[variant[1:]]
        values = critical.ours(answers, variant), critical.implied(studies, variant), assumed
        level = critical.limiting_coverage(answers, variant, assumed)
        rows.append([variant, *(f"{value:.2f}" for value in values), f"{level:.1%}"])
    header = ["", "ours", "implied by the tables", "assumed below", "its limiting coverage"]
    _print("Critical values", header, rows)


def trend(experiment, runs):
    rows = []
    for beta in _TREND_BETAS:
        rows.append([str(beta)])
        for n in _TREND_SIZES:
            answers = experiments.answers(experiment, n, runs, beta=beta, errors=False)
            for variant in "FOB-I", "NOB-I":
                pair = [(quantity, variant) for quantity in ("coverage", "half-width")]
                cells = [summaries.cell(row, answers, experiment.truth) for row in pair]
                rows[-1].append(" / ".join(map(_shown, cells)))
    header = [f"{overlap}-I, n = {n}" for n in _TREND_SIZES for overlap in experiments.OFFSETS]
    _print("Gamma: coverage / half-width by batch size", ["batch size / n", *header], rows)
