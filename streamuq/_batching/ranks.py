"""What a quantile asks of its runs, answered from raw values or, once there are any, sketches."""

from __future__ import annotations

from collections.abc import Sequence
from math import gcd

import numpy as np

from streamuq._arrays import Array
from streamuq._batching import order
from streamuq._batching.layout import Sample
from streamuq._batching.sketch import Table
from streamuq._batching.sketched import SketchStore


def is_sketched(sample: Sample) -> bool:
    return isinstance(sample.store, SketchStore) and bool(sample.store.blocks)


def joined(samples: Sequence[Sample]) -> Array:
    """A copy of all the raw rows."""
    return np.concatenate([s.store.rows(s.start, s.length) for s in samples])


def overall(samples: Sequence[Sample], component: int, ranks: Sequence[int]) -> Array:
    """Order statistics of one component of all the runs together."""
    if not any(map(is_sketched, samples)):
        columns = [s.store.rows(s.start, s.length)[:, component] for s in samples]
        return order.select(np.concatenate(columns), ranks)
    blocks = [block for s in samples for block in s.store.sketches(s.start, s.n, s.n)]
    table, everything = Table([block[component] for block in blocks]), np.arange(len(blocks))
    return np.concatenate([table.select(everything[None], rank) for rank in ranks])


def in_batches(batched: Sample, size: int, offset: int, component: int, ranks: list[int]) -> Array:
    """Order statistics, as (batch, rank), of a sample that ends where its last batch does."""
    store, start, _, length, _ = batched
    if not is_sketched(batched):
        return order.in_batches(store.rows(start, length)[:, component], size, offset, ranks)
    table = Table([block[component] for block in store.sketches(start, length, gcd(size, offset))])
    firsts = np.arange(0, length - size + 1, offset) // store.grain
    groups = firsts[:, None] + np.arange(size // store.grain)
    return np.column_stack([table.select(groups, rank) for rank in ranks])


def share_upto(sample: Sample, size: int, component: int, limit: float) -> Array:
    """The share of values not above ``limit`` in each of the sample's whole cells of ``size``."""
    store, start, _, length, _ = sample
    length -= length % size
    if is_sketched(sample):
        table = Table([block[component] for block in store.sketches(start, length, size)])
        counts = table.count_upto(limit).reshape(-1, size // store.grain).sum(axis=1)
    else:
        inside = store.rows(start, length)[:, component] <= limit
        counts = inside.reshape(-1, size).sum(axis=1, dtype=np.uint32)
    result: Array = counts / size
    return result
