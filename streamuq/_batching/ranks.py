"""What a quantile asks of its runs, answered from raw values or, once there are any, sketches."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from streamuq._arrays import Array
from streamuq._batching import order
from streamuq._batching.sample import Sample
from streamuq._batching.sketch import Sketch, Table, sketch
from streamuq._batching.sketch_tracker import SketchedRanks
from streamuq._batching.sketched import SketchStore
from streamuq._batching.tracker import Ranks, WeightedRanks


def is_sketched(sample: Sample) -> bool:
    return isinstance(sample.store, SketchStore) and bool(sample.store.blocks)


def _sketches(sample: Sample, component: int) -> list[Sketch]:
    return [block[component] for block in sample.store.sketches(sample.start, sample.n)]


def overall(samples: Sequence[Sample], component: int, ranks: Sequence[int]) -> Array:
    """Order statistics, from 0, of one component of all the runs together."""
    raw = [sample.values()[0][:, component] for sample in samples if not is_sketched(sample)]
    if len(raw) == len(samples):
        return order.select(np.concatenate(raw), ranks) if raw[1:] else order.of_all(raw[0], ranks)
    merged = _of_sketches([sample for sample in samples if is_sketched(sample)], component, raw)
    return np.array([merged.select(slot, rank) for slot, rank in enumerate(ranks)])


def _of_sketches(samples: Sequence[Sample], component: int, raw: list[Array]) -> SketchedRanks:
    """The last sample's tail can go on growing. Other tails, and raw runs, are sketched."""
    p = samples[0].store.probabilities
    tails = [s.store.tail.values[: None if s.n % s.store.grain else 0, component] for s in samples]
    every = [each for sample in samples for each in _sketches(sample, component)]
    every += [sketch(values, p) for values in raw + tails[:-1] if len(values)]
    return SketchedRanks(Table(every), tails[-1], p)


def tracker(sample: Sample, component: int, steps: int) -> Any:
    """What keeps a component's order statistics up to date, for at most so many steps."""
    if is_sketched(sample):
        return _of_sketches([sample], component, [])
    if sample.timed:
        _, _, levels, weights = sample.store.split(sample.start, sample.length)
        return WeightedRanks(levels[:, component], weights)
    leaving = steps if sample.slides or sample.expires else 0
    return Ranks(sample.values()[0][:, component], sample.slides, leaving)


def in_batches(batched: Sample, size: int, offset: int, component: int, ranks: list[int]) -> Array:
    """Order statistics, as (batch, rank), of a sample that ends where its last batch does."""
    if not is_sketched(batched):
        return order.in_batches(batched.values()[0][:, component], size, offset, ranks)
    table, grain = Table(_sketches(batched, component)), batched.store.grain
    groups = np.arange(0, batched.n - size + 1, offset)[:, None] // grain + np.arange(size // grain)
    return np.column_stack([table.select(groups, rank) for rank in ranks])


def shares(sample: Sample, size: int, component: int, limit: float) -> tuple[Array, Array]:
    """The share of each whole cell of ``size`` that lies above ``limit``, and below it."""
    if not is_sketched(sample):
        above = sample.cell_means(size, lambda rows: rows[:, component, None] > limit)
        below = sample.cell_means(size, lambda rows: rows[:, component, None] < limit)
        return above[:, 0], below[:, 0]
    table = Table(_sketches(sample.part(0, sample.n - sample.n % size), component))
    below, upto = np.reshape(table.counts_at(limit), (2, -1, size // sample.store.grain)).sum(
        axis=2
    )
    return 1 - upto / size, below / size


def weighted(values: Array, weights: Array, shares: Sequence[float]) -> Array:
    """For each share, the least value that has at least that share of the weight at or below it."""
    levels, masses = order.masses(values, weights)
    totals = masses.cumsum()
    # The nudge keeps a share that is reached exactly from falling a rounding error short.
    places = np.searchsorted(totals, np.multiply(shares, totals[-1] * (1 - 1e-12)))
    result: Array = levels[np.minimum(places, len(levels) - 1)]
    return result


def nearest(n: int, share: float) -> int:
    """The rank, from 0, of the value that ends an interval at this share of ``n``."""
    return min(max(math.ceil(share * n) - 1, 0), n - 1)
