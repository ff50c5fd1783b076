"""The data in use at one moment, and what every kind of answer needs to know of them."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from streamuq._arrays import Array, Value, shaped
from streamuq._batching.layout import Layout, Sample, evenly, into_cells, settled
from streamuq._estimators.batches import Batches, Spread
from streamuq._estimators.statistic import Statistic
from streamuq._inference import status
from streamuq._inference.diagnostics import SHORTEST_COMPARED, Diagnosis, diagnose
from streamuq._inference.status import Verdict

T = TypeVar("T")

_FEWEST_IN_TAIL = 20
_SWAY = 3.0  # Standard errors.
_NOTHING = Diagnosis(status.FEW_OBSERVATIONS)


class Memory:
    """What has been worked out so far. It saves time, and never changes an answer."""

    def __init__(self) -> None:
        self.batches = Batches()
        self._values: dict[str, tuple[object, Any]] = {}

    def recall(self, name: str, key: object, compute: Callable[[], T]) -> T:
        held = self._values.get(name)
        if held is None or held[0] != key:
            with np.errstate(all="ignore"):
                held = self._values[name] = key, compute()
        value: T = held[1]
        return value


class Analysis:
    """One estimator's statistic, applied to a sample from each of one or more runs.

    ``version`` changes whenever anything but the arrival of more data would change a batch.
    Estimates are relative to ``origin``. A one-component estimate is carried as a float, which
    keeps a query at every step cheap.
    """

    __slots__ = ("memory", "n", "origin", "samples", "statistic", "version")

    def __init__(
        self,
        statistic: Statistic,
        samples: Sequence[Sample],
        n: int,
        memory: Memory,
        version: object,
    ) -> None:
        self.statistic, self.samples, self.n = statistic, samples, n
        self.memory, self.version = memory, version
        self.origin: Value = statistic._origin(samples[0]) if samples else 0.0

    def grand(self) -> Value:
        grand = self.statistic._estimate(self.samples, self.origin)
        return grand if len(grand) > 1 else grand.item()

    def absolute(self, relative: Value) -> Value:
        if type(relative) is float and isinstance(self.origin, np.ndarray):
            return self.origin.item() + relative
        return self.origin + relative

    def shaped(self, values: Value) -> Value:
        shape = self.statistic._estimate_shape()
        if not shape and type(values) is float:
            return values
        return shaped(np.broadcast_to(values, math.prod(shape)), shape)

    @np.errstate(all="ignore")
    def estimate(self) -> Value:
        if not self.samples:
            return None
        estimate = self.absolute(self.grand())
        finite = math.isfinite(estimate) if type(estimate) is float else np.isfinite(estimate).all()
        return self.shaped(estimate) if finite else None

    def batches(self, layout: Layout) -> Array:
        return self.memory.batches.estimates(self.statistic, self.samples, layout, self.origin)

    def spread(self, layout: Layout) -> Spread:
        return self.memory.batches.spread(
            self.statistic, self.samples, layout, self.origin, self.version
        )

    def where(self, layout: Layout) -> tuple[int, float, float, int]:
        """n, batch size, offset and number of batches, as results report them."""
        unit = self.samples[0].unit if self.samples else 1
        return self.n, layout.size * unit, layout.offset * unit, sum(layout.counts)

    def diagnosis(self) -> Diagnosis:
        if not self.samples:
            return _NOTHING
        key = self.version, settled(self.samples[0].length)
        return self.memory.recall("diagnosis", key, self._diagnose)

    def _diagnose(self) -> Diagnosis:
        heads, size = into_cells(self.samples)
        if not heads:
            return _NOTHING
        diagnosis = diagnose(*self.statistic._influence(heads, size), settled(self.n))
        if diagnosis.verdict is not status.FEW_OBSERVATIONS and self._swayed(size):
            return diagnosis._replace(verdict=status.DISAGREEING)
        return diagnosis

    def _swayed(self, cell: int) -> bool:
        """Whether pooled runs too short for the diagnostics move the estimate of the others."""
        long = [s for s in self.samples if settled(s.length) >= SHORTEST_COMPARED * cell]
        if len(long) in (0, len(self.samples)):
            return False
        rest = Analysis(self.statistic, long, sum(s.n for s in long), Memory(), None)
        layout = evenly(long, int(sum(s.length for s in long)) // 10, overlap=2)
        if sum(layout.counts) < 2:
            return False
        error = rest.spread(layout).deviation * math.sqrt(layout.size / layout.length)
        moved = self.absolute(self.grand()) - rest.absolute(rest.grand())
        return bool(np.any(np.abs(moved) > _SWAY * error + 1e-12 * np.abs(self.origin)))

    def few_in_tail(self, n: int) -> bool:
        return self.statistic._tail_count(n) < _FEWEST_IN_TAIL

    def judge(self, constant: bool) -> tuple[float, Verdict]:
        """The effective sample size, and the most pressing thing that is wrong."""
        diagnosis = self.diagnosis()
        verdict = diagnosis.verdict
        if verdict is not status.FEW_OBSERVATIONS:
            if self.few_in_tail(self.n):
                verdict = status.FEW_IN_TAIL
            elif constant and (verdict is status.OK or not self.statistic._estimate_shape()):
                verdict = status.CONSTANT
        return diagnosis.ess, verdict
