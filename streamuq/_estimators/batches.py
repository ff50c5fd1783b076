"""Batch estimates on demand, each worked out once."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from streamuq._arrays import Array, Value, rms
from streamuq._batching.layout import Layout, Sample
from streamuq._estimators.statistic import Statistic

_LAYOUTS = 6  # Intervals, errors, stopping and monitoring may each use a layout of their own.
_ROUNDING = 4 * np.finfo(float).eps


class Spread(NamedTuple):
    """The batch estimates have mean ``base + shift``, kept apart lest an offset cost digits."""

    base: Value
    shift: Value
    deviation: Value
    constant: bool  # In some component.

    def about(self, middle: Value) -> Value:
        """The root mean square of the batch errors about ``middle``."""
        gap = self.base - middle + self.shift
        return (
            math.hypot(self.deviation, gap) if type(gap) is float else np.hypot(self.deviation, gap)
        )


class Batches:
    """Remembers the batch estimates and their spread for the latest few layouts."""

    def __init__(self) -> None:
        self._known: dict[tuple[int, int], tuple[int, Array]] = {}
        self._spreads: dict[object, Spread] = {}

    def estimates(
        self, statistic: Statistic, samples: Sequence[Sample], layout: Layout, origin: Value
    ) -> Array:
        size, offset, counts, _ = layout

        def compute(sample: Sample, first: int, last: int) -> Array:
            part = sample._replace(start=sample.start + first * offset)
            part = part.head((last - first - 1) * offset + size)
            return statistic._batch_estimates(part, size, offset, origin)

        if len(samples) > 1 or counts[0] > statistic._reused:
            return np.concatenate(
                [compute(s, 0, c) for s, c in zip(samples, counts, strict=True) if c]
            )
        sample, count = samples[0], counts[0]
        start, known = self._known.get((size, offset), (-1, np.empty(0)))
        passed, misaligned = divmod(sample.start - start, offset)
        if misaligned or not 0 <= passed < len(known):
            known = compute(sample, 0, count)
        elif len(known := known[passed:]) < count:
            known = np.concatenate([known, compute(sample, len(known), count)])
        _remember(self._known, (size, offset), (sample.start, known))
        return known[:count]

    def spread(
        self,
        statistic: Statistic,
        samples: Sequence[Sample],
        layout: Layout,
        origin: Value,
        version: object,
    ) -> Spread:
        key = version, layout[:3]
        if key not in self._spreads:
            batches = self.estimates(statistic, samples, layout, origin)
            base, differences = batches[0].copy(), batches - batches[0]
            shift = differences.mean(axis=0)
            deviation = rms(differences - shift)
            constant = bool((deviation <= _ROUNDING * np.abs(base)).any())
            first, mean, spread = (x if len(x) > 1 else x.item() for x in (base, shift, deviation))
            _remember(self._spreads, key, Spread(first, mean, spread, constant))
        return self._spreads[key]


def centre(batches: Array) -> Array:
    """The mean of the batch estimates; exact when they agree."""
    result: Array = batches[0] + (batches - batches[0]).mean(axis=0)
    return result


def _remember(memory: dict[Value, Value], key: object, value: object) -> None:
    memory.pop(key, None)
    memory[key] = value
    if len(memory) > _LAYOUTS:
        del memory[next(iter(memory))]
