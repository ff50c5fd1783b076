"""Where the batches lie in the data that are in use."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

from streamuq._arrays import power_of_two_below
from streamuq._batching.schedules import Schedule

_CELLS = 512  # Diagnostics and warm-up look at a run as 512 to 1023 equal cells.
_LOOKS = 32  # They look again 32 times while the run doubles.
_BATCHED_SHARE = 0.9  # The runs that hold this share of pooled data are long enough for a batch.


class Sample(NamedTuple):
    """The stretch of one run's store that is in use.

    Positions count observations, and ``length`` equals ``n``. For a time average they count ticks
    of ``unit`` time, and the last tick may be partial.
    """

    store: Any
    start: int
    length: float
    n: int
    unit: float = 1

    def head(self, length: int) -> Sample:
        return Sample(self.store, self.start, length, length, self.unit)


class Layout(NamedTuple):
    """Each run has ``counts[run]`` batches, starting 0, offset, 2 * offset, ... into its sample."""

    size: int
    offset: int
    counts: tuple[int, ...]
    length: float


NOWHERE = Layout(0, 0, (0,), 0)


def lay_out(schedule: Schedule, samples: Sequence[Sample], shrink: int = 1) -> Layout:
    """Place the schedule's batches, or batches ``shrink`` times shorter, on one run or several."""
    if len(samples) == 1:
        store, _, length, n, unit = samples[0]
        size, offset = schedule._fit(schedule._size(length, n, unit) // shrink, store.grain, unit)
        return Layout(size, offset, (_count(length, size, offset),), length)
    if not samples:
        return NOWHERE
    length, unit = sum(sample.length for sample in samples), samples[0].unit
    size = schedule._size(length, sum(sample.n for sample in samples), unit)
    size = min(size // shrink, int(_short_run(samples)))
    size, offset = schedule._fit(size, max(sample.store.grain for sample in samples), unit)
    return Layout(size, offset, tuple(_count(s.length, size, offset) for s in samples), length)


def evenly(samples: Sequence[Sample], size: int, overlap: int) -> Layout:
    """Batches of about ``size``, of which ``overlap`` cover each observation."""
    grain = max(sample.store.grain for sample in samples)
    size = min(size, int(_short_run(samples)))
    offset = max(size // overlap // grain, 1) * grain
    counts = tuple(_count(sample.length, overlap * offset, offset) for sample in samples)
    return Layout(overlap * offset, offset, counts, sum(sample.length for sample in samples))


def _count(length: float, size: int, offset: int) -> int:
    return int(length - size) // offset + 1 if 0 < size <= length else 0


def _short_run(samples: Sequence[Sample]) -> float:
    """The length of the shortest run, not counting a few that are much shorter than the rest."""
    lengths = sorted(sample.length for sample in samples)
    spare = (1 - _BATCHED_SHARE) * sum(lengths)
    for length in lengths:
        spare -= length
        if spare < 0 or 2 * length >= lengths[len(lengths) // 2]:
            break
    return length


def cell_size(length: float) -> int:
    return power_of_two_below(length / _CELLS)


def settled(length: float) -> int:
    """``length`` rounded down, by at most 3%, to where the diagnostics last looked."""
    return int(length - length % power_of_two_below(length / _LOOKS))


def settled_until(length: int) -> int:
    """The length at which the diagnostics next look."""
    return settled(length) + power_of_two_below(length / _LOOKS)


def into_cells(samples: Sequence[Sample]) -> tuple[list[Sample], int]:
    """The runs cut to whole cells, and the size of a cell."""
    size = cell_size(sum(sample.length for sample in samples))
    if len(samples) > 1:
        size = min(size, power_of_two_below(_short_run(samples) / 16))
    size = max(size, *(sample.store.grain for sample in samples))
    heads = [sample.head(settled(sample.length) // size * size) for sample in samples]
    return [head for head in heads if head.length], size
