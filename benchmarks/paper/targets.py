"""How close to the published tables streamuq must come."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from benchmarks.paper.published import SIZES, TABLES
from benchmarks.paper.summaries import FUNCTIONALS, Figure


class Target(NamedTuple):
    name: str
    table: str
    rows: list[tuple[str, str]]
    allowed: Callable[[Figure, float], float]  # The gap, given ours and the published figure.


TARGETS = [
    Target(
        "gamma, FOB-I coverage and half-width within Monte Carlo error",
        "gamma",
        [("coverage", "FOB-I"), ("half-width", "FOB-I")],
        lambda ours, theirs: ours.tolerance,
    ),
    Target(
        "gamma, every RMSE within Monte Carlo error",
        "gamma",
        [row for row in TABLES["gamma"] if row[0] in FUNCTIONALS],
        lambda ours, theirs: ours.tolerance,
    ),
    Target(
        "inventory, FOB-I half-width within 6%",
        "inventory",
        [("half-width", "FOB-I")],
        lambda ours, theirs: 0.06 * theirs,
    ),
    Target(
        "inventory, FOB-I coverage within 4 points",
        "inventory",
        [("coverage", "FOB-I")],
        lambda ours, theirs: 4.0,
    ),
]


def misses(target, tables):
    """A sentence for each figure that is too far from the published one."""
    return [
        f"{', '.join(row)} at n = {n}: {ours.value:.2f} is not within {gap:.2f} of {theirs}"
        for row in target.rows
        for n, ours, theirs in zip(
            SIZES, tables[target.table][row], TABLES[target.table][row], strict=True
        )
        if not abs(ours.value - theirs) <= (gap := target.allowed(ours, theirs))
    ]
