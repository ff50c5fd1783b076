"""The search for a cycle that the user has not declared."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from streamuq._arrays import Array, power_of_two_below
from streamuq._batching import moments
from streamuq._batching.layout import cell_size
from streamuq._batching.moments import ANCHOR, SHIFT, SPREAD
from streamuq._batching.raw import RawStore
from streamuq._batching.sample import Sample
from streamuq._batching.sketched import SketchStore
from streamuq._batching.sums import SumStore
from streamuq._inference import cycles
from streamuq._statistics.base import Statistic
from streamuq._statistics.mean import Mean
from streamuq._thresholds.layout import CELLS
from streamuq._thresholds.verdicts import CYCLE_SEARCHES

if TYPE_CHECKING:
    from streamuq._snapshot.snapshot import Snapshot


def find(at: Snapshot) -> cycles.Cycle | None:
    """A strong cycle in the longest run. The search is costly, so it is renewed seldom."""
    if at.study.empty or at.options.period or at.independent:
        return None
    if not at.study.linear.exact and at.statistic.stored_as == "pairs":
        return None  # A paired difference takes the cycle from its two sides.
    run = max((each for each in at.runs if each.steady), key=lambda each: each.n)
    steady = run.steady
    assert steady is not None
    stride = max(power_of_two_below(steady.length / CYCLE_SEARCHES), steady.store.grain)
    skip = -steady.start % stride if run.window else 0
    part = steady.part(skip, int(steady.length - skip) // stride * stride)
    recall = at.data.cache.recall
    if not (at.study.glimpsed or recall("glimpse", part.key, lambda: _glimpsed(part))):
        return None
    # A function is too costly to ask so often, so its data stand in for it.
    statistic = at.statistic if at.study.linear.exact else Mean()
    return recall("cycle", part.key, lambda: _search(statistic, part))


def leftover(at: Snapshot) -> Array | None:
    """The most that unfinished cycles can move each component, if there is a strong cycle."""
    study = at.study
    if not (found := find(at)) or not (study.linear.exact and found.amplitude):
        return None
    moves = np.zeros(len(study.linear.spread if study.linear.atoms is None else study.linear.atoms))
    moves[found.series] = found.leftover * len(study.samples) / study.length
    result: Array = moves * study.slope
    return result


def _glimpsed(sample: Sample) -> bool:
    """Whether single observations at even steps hint at a cycle too short for the study's cells."""
    length, grain = int(sample.length), sample.store.grain
    if (cell := cell_size(length)) == 1:
        return False
    if isinstance(sample.store, RawStore | SketchStore) and grain == 1:
        step = cell // 32 | 1  # Odd, since a cycle that divides the step is not seen.
        points = sample.values()[0][-2 * CELLS * step :: step]
    elif isinstance(sample.store, SumStore):
        points = _latest(sample, 2 * CELLS)[:, ANCHOR]
    else:
        return bool(cell > grain)
    centred = (points - points.sum(axis=0) / len(points)).T
    scale = np.abs(centred).max(axis=1, keepdims=True) + 1e-300
    return cycles.glimpsed(np.abs(np.fft.rfft(centred / scale)) ** 2)


def _latest(sample: Sample, most: int) -> Array:
    grain = sample.store.grain
    count = int(sample.length) // grain
    return sample.part(max(count - most, 0) * grain, min(count, most) * grain).cells(grain)


def _search(statistic: Statistic, sample: Sample) -> cycles.Cycle | None:
    length, grain = int(sample.length), sample.store.grain
    if length < 2 * grain:
        return None
    coarse = max(cell_size(length), grain)
    whole = statistic.linearised([sample.part(0, length // coarse * coarse)], coarse)
    spread = whole.spread if whole.atoms is None else whole.spread[: len(whole.atoms)]

    def series_at(size: int, count: int) -> Array:
        if size == coarse:
            return whole.runs[0][-count:, : len(spread)]
        latest = sample.part(length // grain * grain - size * count, size * count)
        return statistic.linearised([latest], size).runs[0][:, : len(spread)]

    found = cycles.find(series_at, length, grain, spread)
    if found or grain == 1 or not isinstance(sample.store, SumStore):
        return found
    blocks = _latest(sample, 8 * CELLS)
    firsts, scatter = blocks[:, ANCHOR] - blocks[0, ANCHOR], moments.whole(blocks)[0, SPREAD]
    return cycles.within_blocks(firsts, firsts + blocks[:, SHIFT], grain, scatter)
