"""Where the batches, and the cells that the diagnostics read, lie in the data that are in use."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from streamuq._arrays import power_of_two_below
from streamuq._batching.sample import Sample
from streamuq._batching.schedules import Schedule
from streamuq._thresholds.layout import (
    BATCHED_SHARE,
    CELLS,
    CELLS_IN_SHORT_RUN,
    MOST_CELLS,
    RENEWALS,
    SHORT_RUN,
)


class Layout(NamedTuple):
    """Each run has ``counts[run]`` batches, starting 0, offset, 2 * offset, ... into its sample."""

    size: int
    offset: int
    counts: tuple[int, ...]
    length: float


NOWHERE = Layout(0, 0, (0,), 0)


def lay_out(schedule: Schedule, samples: Sequence[Sample], shrink: int = 1) -> Layout:
    """Place the schedule's batches, or batches ``shrink`` times shorter, on one run or several."""
    if not samples:
        return NOWHERE
    first = samples[0]
    length, n, grain = first.length, first.n, first.store.grain
    if samples[1:]:
        length, n = sum(each.length for each in samples), sum(each.n for each in samples)
        grain = max(each.store.grain for each in samples)
    size = schedule.wanted(length, n, first.unit) // shrink
    if samples[1:]:
        size = min(size, int(_short_run(samples)))
    size, offset = schedule.fit(size, grain, first.unit, first.period)
    return Layout(size, offset, tuple([_count(s.length, size, offset) for s in samples]), length)


def evenly(samples: Sequence[Sample], size: int, overlap: int) -> Layout:
    """Batches of about ``size``, of which up to ``overlap`` cover each observation."""
    grain = max(sample.grain for sample in samples)
    size = min(size, int(_short_run(samples)))
    offset = max(size // overlap // grain, 1) * grain
    return placed(samples, overlap * offset, offset)


def placed(samples: Sequence[Sample], size: int, offset: int) -> Layout:
    counts = tuple(_count(sample.length, size, offset) for sample in samples)
    return Layout(size, offset, counts, sum(sample.length for sample in samples))


def _count(length: float, size: int, offset: int) -> int:
    return int(length - size) // offset + 1 if 0 < size <= length else 0


def _short_run(samples: Sequence[Sample]) -> float:
    """The length of the shortest run, not counting a few that are much shorter than the rest."""
    lengths = sorted(sample.length for sample in samples)
    spare = (1 - BATCHED_SHARE) * sum(lengths)
    for length in lengths:
        spare -= length
        if spare < 0 or 2 * length >= lengths[len(lengths) // 2]:
            break
    return length


def cell_size(length: float, period: int = 1) -> int:
    """A divisor or a multiple of ``period`` that cuts ``length`` into enough cells."""
    if length >= CELLS * period or period == 1:
        return period * power_of_two_below(length / period / CELLS)
    divisors = _divisors(period)
    size = max(each for each in divisors if each <= max(length / CELLS, 1))
    return next(each for each in divisors if each >= size and length / each <= MOST_CELLS)


@lru_cache(maxsize=64)
def _divisors(number: int) -> list[int]:
    small = [each for each in range(1, math.isqrt(number) + 1) if number % each == 0]
    return sorted({*small, *(number // each for each in small)})


def renewal_stride(length: float, slides: bool = False) -> int:
    """The diagnostics look again at multiples of this: every 3% or, if that is costly, every 6%."""
    return power_of_two_below(length * (2 if slides or length < SHORT_RUN else 1) / RENEWALS)


def into_cells(samples: Sequence[Sample]) -> tuple[list[Sample], int]:
    """The runs cut to whole cells and whole cycles, and the size of a cell."""
    length, period = sum(sample.length for sample in samples), samples[0].period
    if len(samples) > 1:
        length = min(length, _short_run(samples) * CELLS / CELLS_IN_SHORT_RUN)
    size = max(cell_size(length, period), *(sample.store.grain for sample in samples))
    whole = max(size, period)
    cut = [sample.part(0, int(sample.length // whole) * whole) for sample in samples]
    return [sample for sample in cut if sample.length], size
