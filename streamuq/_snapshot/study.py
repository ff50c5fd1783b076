"""What the diagnostics find in the steady part of the data. It changes only at a renewal."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from streamuq._arrays import Array, Value, compact
from streamuq._batching.layout import evenly, into_cells
from streamuq._batching.sample import Sample
from streamuq._inference import auto, cycles, independent, status
from streamuq._inference.diagnostics import Diagnosis, Influence, diagnose
from streamuq._lazy import lazy
from streamuq._snapshot.cache import Cache
from streamuq._snapshot.data import Data
from streamuq._statistics.base import Linear, Statistic
from streamuq._thresholds import verdicts
from streamuq._thresholds.diagnostics import SHORTEST_COMPARED
from streamuq._thresholds.layout import CELLS


class Study:
    """Its figures are worked out when first asked for. Without whole cells it is ``empty``."""

    def __init__(
        self, statistic: Statistic, steady: Sequence[Sample], is_independent: bool
    ) -> None:
        self._statistic, self._independent = statistic, is_independent
        self.samples, self.cell = into_cells(steady) if steady else ([], 1)
        self.length = sum(sample.length for sample in self.samples)
        self._period = self.samples[0].period if self.samples else 1
        self.empty = self.length < 2 * self._period

    @lazy
    def data(self) -> Data:
        return Data(self._statistic, self.samples, self.samples[0].shape, Cache())

    @lazy
    def linear(self) -> Linear:
        return self._statistic.linearised(self.samples, self.cell)

    @lazy
    def influence(self) -> Influence:
        runs, spread, step = self.linear.runs, self.linear.spread, max(self._period // self.cell, 1)
        if step > 1:  # Take out each phase's mean, and make up for the freedom that this costs.
            turns = np.concatenate(runs).reshape(-1, step, len(spread))
            turns = (turns - turns[0]) - (turns - turns[0]).mean(axis=0)
            series = turns.reshape(-1, len(spread)) * math.sqrt(len(turns) / (len(turns) - 1))
            runs = np.split(series, np.cumsum([len(run) for run in runs[:-1]], dtype=int))
        return Influence(
            runs,
            spread,
            self.cell,
            max(sum(sample.n for sample in self.samples), 1),  # A level may hold with no update.
            step,
            self.linear.atoms is not None,
            self.linear.exact,
        )

    @lazy
    def diagnosis(self) -> Diagnosis:
        if self.empty:
            return Diagnosis(status.FEW_OBSERVATIONS)
        if self._independent:
            longest = max(self.samples, key=lambda sample: sample.n)
            grain = longest.store.grain
            skip = max(longest.n - CELLS * grain, 0)
            [recent] = self._statistic.linearised(
                [longest.part(skip, longest.n - skip)], grain
            ).runs
            return independent.diagnose(recent, sum(sample.n for sample in self.samples))
        return diagnose(self.influence)

    @lazy
    def glimpsed(self) -> bool:
        """Whether the cells hint at a cycle."""
        reading = self.diagnosis.reading
        return reading is not None and cycles.glimpsed(reading.power[:, ::2])

    @lazy
    def plan(self) -> auto.Plan:
        return auto.plan(self.influence, None if self._independent else self.diagnosis)

    @lazy
    def estimate(self) -> Value:
        """From the steady part alone."""
        if self.linear.centre is not None:
            return compact(self.linear.centre)
        return self.data.origin + self.data.grand()

    @lazy
    def tied(self) -> Array | None:
        """For a quantile with so many ties that its batch estimates mislead, their share."""
        if self.empty or not self._statistic.probabilities or self.linear.atoms is None:
            return None
        atoms = self.linear.atoms
        if not atoms.any() or self.diagnosis.verdict is status.FEW_OBSERVATIONS:
            return None
        errors = self.plan.error.reshape(2, -1).max(axis=0)
        material = np.where(atoms > verdicts.ATOM * errors, atoms, 0.0)
        return material if material.any() else None

    def shares(self, level: float) -> tuple[Array, Array]:
        """The automatic interval's reach below and above, by component, in the series' units."""
        below, above = (self.plan.error * side for side in self.plan.reach(level))
        count = len(below) if self.linear.atoms is None else len(self.linear.atoms)
        return below[-count:], above[:count]

    @property
    def slope(self) -> Value:
        """The estimate's units over the series' own."""
        if self.linear.atoms is None:
            return 1.0
        below, above = self.shares(0.95)
        low, high = self.data.read_off(below, above)
        return (high - low) / np.maximum(below + above, 1e-300)

    def swayed(self, data: Data) -> bool:
        """Whether pooled runs too short for the diagnostics move the estimate of the others."""
        long = [s for s in data.samples if s.length >= SHORTEST_COMPARED * self.cell]
        if len(long) in (0, len(data.samples)):
            return False
        rest = data.of(long)
        layout = evenly(long, int(rest.length) // 10, overlap=2)
        if sum(layout.counts) < 2:
            return False
        error = rest.spread(layout).deviation * math.sqrt(layout.size / layout.length)
        moved = data.origin + data.grand() - (rest.origin + rest.grand())
        return bool(np.any(np.abs(moved) > verdicts.SWAY * error + 1e-12 * np.abs(data.origin)))
