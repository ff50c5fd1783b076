"""The critical values behind the published intervals, which the paper does not state."""

from __future__ import annotations

import numpy as np
from scipy import optimize

import streamuq as uq
from benchmarks.paper.experiments import BETA
from benchmarks.paper.published import SIZES, TABLES

VARIANTS = ("FOB-I", "NOB-I", "FOB-II", "NOB-II")


def ours(answers, variant, level=0.95):
    """Each n here is a multiple of 1 / beta, so the batches are spread evenly, as this assumes."""
    return uq.critical_value(variant[1:], BETA, int(answers["batches", variant][0]), level)


def implied(studies, variant):
    """The value that would give our runs the published half-widths, averaged over both tables."""
    values = [
        theirs / by_n[n]["half-width", variant].mean() * ours(by_n[n], variant)
        for name, by_n in studies.items()
        for n, theirs in zip(SIZES, TABLES[name]["half-width", variant], strict=True)
    ]
    return float(np.mean(values))


def papers(studies):
    """The hypothesis: the paper has one value a method, whatever the overlap.

    For OB-I it is the theorem's value for infinitely many batches. For OB-II it is fitted to the
    FOB-II half-widths alone, which leaves NOB-II and all the coverages to test it.
    """
    return {"OB-I": uq.critical_value("OB-I", BETA), "OB-II": implied(studies, "FOB-II")}


def rescaled(answers, values):
    """The answers, had the intervals used these critical ``values``, by method."""
    return answers | {
        ("half-width", v): answers["half-width", v] * values[v[1:]] / ours(answers, v)
        for v in VARIANTS
    }


def limiting_coverage(answers, variant, value):
    """The level that a critical ``value`` really gives as n grows."""
    return optimize.brentq(lambda level: ours(answers, variant, level) - value, 0.5, 0.999)
