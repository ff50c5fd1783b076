"""Running the experiments through streamuq's public interface. Nothing is summarised here."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from itertools import islice

import numpy as np
from scipy import stats

import streamuq as uq
from benchmarks.inventory import inventory
from benchmarks.paper.published import SIZES
from benchmarks.processes import Process

SEED = 0
BETA = 0.2
OFFSETS = {"FOB": 1, "NOB": "batch"}
_MAIN, _SIDE = 0, 1


@dataclass(frozen=True)
class Experiment:
    name: str
    process: Process
    p: float

    @property
    def truth(self):
        return float(self.process.quantile(self.p))

    def series(self, runs, stream=_MAIN):
        """The same series for every method and n, and the same first runs whatever ``runs`` is."""
        rng = np.random.default_rng([SEED, stream])
        return (self.process.draw(rng, max(SIZES)) for _ in range(runs))


def gamma():
    law = stats.gamma(1, scale=100)
    process = Process("gamma", lambda rng, n: rng.gamma(1, 100, n), law.mean(), law.ppf)
    return Experiment("gamma", process, 0.99)


def costs():
    return Experiment("inventory", inventory(), 0.9)


def answers(
    experiment, n, runs, *, overlaps=tuple(OFFSETS), beta=BETA, interpolation="linear", errors=True
):
    """What streamuq says of each run: arrays by (quantity, variant), such as ("std", "NOB-I")."""
    found = defaultdict(list)
    for series in experiment.series(runs):
        for overlap in overlaps:
            estimator = uq.Quantile(
                experiment.p,
                interpolation,
                interval_batches=uq.Proportional(beta, OFFSETS[overlap]),
                error_batches=uq.Power(0.5, OFFSETS[overlap]),
            )
            estimator.update_many(series[:n])
            for kind in "I", "II":
                ci = estimator.interval(method=f"OB-{kind}")
                row = {"centre": ci.estimate, "half-width": ci.half_width, "batches": ci.batches}
                if errors:
                    err = estimator.error(f"OB-{kind}")
                    row |= {"bias": err.bias, "std": err.std, "0.8-quantile": err.quantile(0.8)}
                for quantity, value in row.items():
                    found[quantity, f"{overlap}-{kind}"].append(value)
    return {key: np.array(values) for key, values in found.items()}


def side_estimates(experiment, runs, interpolation="linear"):
    """Point estimates from further runs, by n. They come from numpy, as a reference should."""
    found, series = defaultdict(list), experiment.series(runs, _SIDE)
    while block := list(islice(series, 500)):
        rows = np.array(block)
        for n in SIZES:
            found[n].append(np.quantile(rows[:, :n], experiment.p, axis=1, method=interpolation))
    return {n: np.concatenate(parts) for n, parts in found.items()}
