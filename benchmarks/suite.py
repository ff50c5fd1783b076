"""The processes of the coverage and stopping studies."""

from __future__ import annotations

from functools import cache

import streamuq as uq
from benchmarks import processes
from benchmarks.inventory import inventory
from benchmarks.processes import ar1, mm1

P = 0.9
# For each family: the processes that the constants are tuned on, and those only reported on.
FAMILIES = {
    "Gaussian": (
        [ar1(-0.9, mean=1), ar1(0.9, mean=1), ar1(0.995, mean=1)],
        [processes.moving_average(), ar1(0.97, mean=1)],
    ),
    "queues": (
        [mm1(0.5), mm1(0.7), mm1(0.9), mm1(0.9, first=100), processes.pareto_queue()],
        [mm1(0.8)],
    ),
    "networks": ([inventory()], [processes.tandem(0.5, 0.7), processes.tandem(0.8, 0.6, 0.85)]),
    "discrete": (
        [processes.whole_milliseconds(), processes.counts(), processes.rare_event()],
        [processes.rounded_waits(), processes.capped_waits(), processes.on_off(20, 30)],
    ),
    "cycles": (
        [processes.sine()],
        [processes.rush_hours(), processes.roster(), processes.ringing()],
    ),
    "two time scales": (
        [processes.switching(), processes.two_scales(0, 0.998, 0.02)],
        [processes.two_scales(0.5, 0.99, 0.1), processes.two_scales(0.8, 0.999, 0.05)],
    ),
    "left skew": ([processes.mirrored(mm1(0.7))], [processes.yields(), processes.on_off(200, 10)]),
    "heavy weights": (
        [processes.exponential(), processes.lognormal(1, 0.8), processes.lognormal(2, 0.8)],
        [processes.lognormal(1.5, 0.5), processes.pareto(), processes.volatile()],
    ),
    "long range": (
        [processes.fractional(0.7)],
        [processes.fractional(0.6), processes.fractional(0.75)],
    ),
}
PROCESSES = {each.name: each for pair in FAMILIES.values() for part in pair for each in part}
FAMILY = {each.name: name for name, (tuned, held) in FAMILIES.items() for each in tuned + held}
HELD_OUT = frozenset(each.name for _, held in FAMILIES.values() for each in held)


def cases():
    """Each process with its mean, then with its quantile, unless it takes only two values."""
    binary = "rare event", "on "
    return [(n, p) for p in (None, P) for n in PROCESSES if not (p and n.startswith(binary))]


@cache
def truth(name, p):
    return float(PROCESSES[name].quantile(p) if p else PROCESSES[name].mean)


def estimator(p, data=(), **options):
    result = uq.Quantile(p, **options) if p else uq.Mean(**options)
    result.update_many(data)
    return result


def statistic(p):
    return f"{p}-quantile" if p else "mean"
