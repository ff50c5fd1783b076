"""What a quantile asks of its runs, answered from raw values or, once there are any, sketches."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from streamuq._arrays import Array
from streamuq._batching import order
from streamuq._batching.sample import Sample
from streamuq._batching.sketch import Sketch, Table, sketch
from streamuq._batching.sketched import SketchStore


def is_sketched(sample: Sample) -> bool:
    return isinstance(sample.store, SketchStore) and bool(sample.store.blocks)


def _sketches(sample: Sample, component: int) -> list[Sketch]:
    return [block[component] for block in sample.store.sketches(sample.start, sample.n)]


def overall(samples: Sequence[Sample], component: int, ranks: Sequence[int]) -> Array:
    """Order statistics, from 0, of one component of all the runs together."""
    raw = [sample.values()[0][:, component] for sample in samples if not is_sketched(sample)]
    if len(raw) == len(samples):
        return order.select(np.concatenate(raw), ranks) if raw[1:] else order.of_all(raw[0], ranks)
    sketched = [sample for sample in samples if is_sketched(sample)]
    every = [each for sample in sketched for each in _sketches(sample, component)]
    every += [sketch(values, sketched[0].store.probabilities) for values in raw]
    table, everything = Table(every), np.arange(len(every))
    return np.concatenate([table.select(everything[None], rank) for rank in ranks])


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


def nearest(n: int, low: float, high: float) -> list[int]:
    """The ranks, from 0, of the values that end an interval between two shares of ``n``."""
    return [min(max(math.ceil(share * n) - 1, 0), n - 1) for share in (low, high)]
