"""Reproduce the paper's tables and batch-size trend. The exit status is 1 if a target is missed."""

from __future__ import annotations

import argparse
import sys

from benchmarks.paper import critical, experiments, published, report, summaries, targets
from benchmarks.paper.published import SIZES, TABLES

_SIDE_RUNS_EACH = 50


def main(arguments=None):
    parser = argparse.ArgumentParser(prog="python -m benchmarks.paper", description=__doc__)
    parser.add_argument(
        "--runs",
        type=int,
        default=2000,
        help="replications for each figure (default: %(default)s); with far fewer, noise alone can "
        "miss the inventory targets, which are fixed distances",
    )
    runs = parser.parse_args(arguments).runs
    if runs < 2:
        parser.error(f"--runs must be at least 2, to give a Monte Carlo error, not {runs}")
    print(
        f"{runs} runs, seed {experiments.SEED}. Cells are: ours ± standard error (published).\n"
        f"† marks a gap of over {summaries.STANDARD_ERRORS:.1f} standard errors, counting the "
        "paper's too."
    )

    gamma, costs = experiments.gamma(), experiments.costs()
    studies, sides, tables = {}, {}, {}
    for each in gamma, costs:
        name = each.name
        studies[name] = {n: experiments.answers(each, n, runs) for n in SIZES}
        sides[name] = experiments.side_estimates(each, _SIDE_RUNS_EACH * runs)
        tables[name] = summaries.table(TABLES[name], studies[name], each.truth, sides[name])
        title = f"{name.capitalize()}: the {each.p}-quantile, {each.truth:.1f}"
        report.comparison(title, name, tables[name])
    report.inventory_error(sides[costs.name], costs.truth)
    _explain(gamma, costs, studies, sides, runs)
    report.trend(gamma, runs)
    return _judge(tables)


def _explain(gamma, costs, studies, sides, runs):
    """Test each account of a difference from the paper, by changing that one thing."""
    papers = critical.papers(studies)
    report.critical_values(studies, papers)
    for each in gamma, costs:
        name = each.name
        rows = [r for r in TABLES[name] if r[0] not in summaries.FUNCTIONALS and r[1] != "FOB-I"]
        answers = {n: critical.rescaled(studies[name][n], papers) for n in SIZES}
        table = summaries.table(rows, answers, each.truth, sides[name])
        report.comparison(f"{name.capitalize()}, with the assumed critical values", name, table)

    rows = [row for row in TABLES[costs.name] if row[0] in ("bias", "0.8-quantile")]
    truth = published.INVENTORY_QUANTILE
    table = summaries.table(rows, studies[costs.name], truth, sides[costs.name])
    report.comparison(f"Inventory, with {truth} taken as the truth", costs.name, table)

    options = {"overlaps": ["FOB"], "interpolation": "inverted_cdf"}
    answers = {n: experiments.answers(gamma, n, runs, **options) for n in SIZES}
    side = experiments.side_estimates(gamma, _SIDE_RUNS_EACH * runs, "inverted_cdf")
    rows = [row for row in TABLES[gamma.name] if row[1] == "FOB-I"]
    table = summaries.table(rows, answers, gamma.truth, side)
    report.comparison("Gamma, with the inverted cdf", gamma.name, table)


def _judge(tables):
    print("\n### Targets\n")
    status = 0
    for target in targets.TARGETS:
        misses = targets.misses(target, tables)
        print(f"- {'MISSED' if misses else 'met'}: {target.name}", *misses, sep="\n  - ")
        status |= bool(misses)
    return status


if __name__ == "__main__":
    sys.exit(main())
