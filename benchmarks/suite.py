"""The processes of the coverage and stopping studies."""

from __future__ import annotations

from functools import cache

import streamuq as uq
from benchmarks import processes
from benchmarks.inventory import inventory

P = 0.9
_ALL = [
    processes.exponential(),
    processes.ar1(-0.9, mean=1),
    processes.ar1(0.9, mean=1),
    processes.ar1(0.995, mean=1),
    processes.mm1(0.5),
    processes.mm1(0.7),
    processes.mm1(0.9),
    processes.mm1(0.9, first=100),
    processes.pareto_queue(),
    processes.rare_event(),
    processes.switching(),
    inventory(),
]
PROCESSES = {process.name: process for process in _ALL}


def cases():
    """Each process with its mean, then with its quantile; a rare event has no useful quantile."""
    return [(name, p) for p in (None, P) for name in PROCESSES if not (p and name == "rare event")]


@cache
def truth(name, p):
    return PROCESSES[name].quantile(p) if p else PROCESSES[name].mean


def estimator(p, data=(), **options):
    result = uq.Quantile(p, **options) if p else uq.Mean(**options)
    result.update_many(data)
    return result


def statistic(p):
    return f"{p}-quantile" if p else "mean"
