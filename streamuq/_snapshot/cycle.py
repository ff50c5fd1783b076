"""The search for a cycle that the user has not declared."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from streamuq._arrays import Array, power_of_two_below
from streamuq._batching.layout import cell_size
from streamuq._batching.sample import Sample
from streamuq._inference import cycles
from streamuq._statistics.base import Statistic
from streamuq._statistics.mean import Mean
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
    # A function is too costly to ask so often, so its data stand in for it.
    statistic = at.statistic if at.study.linear.exact else Mean()
    return at.data.cache.recall("cycle", part.key, lambda: _search(statistic, part))


def leftover(at: Snapshot) -> Array | None:
    """The most that unfinished cycles can move each component, if there is a strong cycle."""
    study = at.study
    if not (found := find(at)) or not study.linear.exact:
        return None
    moves = np.zeros(len(study.linear.spread if study.linear.atoms is None else study.linear.atoms))
    moves[found.series] = found.leftover * len(study.samples) / study.length
    result: Array = moves * study.slope
    return result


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

    return cycles.find(series_at, length, grain, spread)
