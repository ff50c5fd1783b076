"""Exact order statistics of batches. Ranks count from 0, and results are (batch, rank)."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from streamuq._arrays import Array, Indices
from streamuq._thresholds.speed import CACHE_SIZED, DENSE_OVERLAP, LONG_BATCH, PILOT


def windows(values: Array, size: int, offset: int) -> Iterator[Array]:
    """Copies of the batches, a few at a time, as rows."""
    batches = sliding_window_view(values, size)[::offset]
    stride = max(2 * CACHE_SIZED // size, 1)
    return (batches[first : first + stride].copy() for first in range(0, len(batches), stride))


def select(values: Array, ranks: Sequence[int]) -> Array:
    """Order statistics along the last axis, which is rearranged. O(size) a rank.

    numpy's vectorised selection takes a single rank, and is several times faster than its general
    one; so each rank is sought in what lies above the one before.
    """
    found, done = {}, 0
    for rank in sorted(set(ranks)):
        values[..., done:].partition(rank - done, axis=-1)
        found[rank], done = values[..., rank], rank + 1
    return np.stack([found[rank] for rank in ranks], axis=-1)


def of_all(values: Array, ranks: Sequence[int]) -> Array:
    """Order statistics of values that are left as they are. Near ranks are sought in a bracket."""
    first, last, count = min(ranks), max(ranks), len(values)
    if count >= 4 * LONG_BATCH and last - first < count // 8:
        pilot = np.sort(values[:: count // (4 * PILOT) | 1])
        margin = 2 * len(pilot) ** 0.5 * (4 * first / count * (1 - first / count)) ** 0.5 + 4
        places = np.array([first, last]) * len(pilot) / count + [-margin, margin]
        low, high = np.concatenate([[-np.inf], pilot, [np.inf]])[
            places.clip(0, len(pilot) + 1).astype(int)
        ]
        under = values < low
        inside, below = values.compress((values <= high) ^ under), int(np.count_nonzero(under))
        if below <= first and last < below + len(inside):  # The guess affects speed alone.
            return select(inside, [rank - below for rank in ranks])
    return select(values.copy(), ranks)


def in_batches(values: Array, size: int, offset: int, ranks: Sequence[int]) -> Array:
    """Order statistics of each batch of ``size`` that starts at a multiple of ``offset``."""
    count = (len(values) - size) // offset + 1
    if count * size > DENSE_OVERLAP * len(values):
        return np.column_stack([sliding(values, size, rank)[::offset] for rank in ranks])
    if size >= LONG_BATCH and count * size > 4 * len(values):
        return np.column_stack([_bracketed(values, size, offset, rank) for rank in ranks])
    return np.concatenate([select(part, ranks) for part in windows(values, size, offset)])


def sliding(values: Array, size: int, rank: int) -> Array:
    """One order statistic of every window, in O(n log size)."""
    from scipy.ndimage import rank_filter

    filtered = rank_filter(np.ascontiguousarray(values), rank, size=size, mode="nearest")
    return np.asarray(filtered[size // 2 : size // 2 + len(values) - size + 1], dtype=float)


def _bracketed(values: Array, size: int, offset: int, rank: int) -> Array:
    """Guess from a thinned copy a range that holds all the answers, and select only within it.

    The guess affects speed alone: a batch whose answer falls outside is done in full.
    """
    thinning = size // PILOT
    span, share = size // thinning, rank / size
    margin = 2 * (span * share * (1 - share)) ** 0.5 + 2
    ends = [max(int(share * span - margin), 0), min(int(share * span + margin), span - 1)]
    pilot = in_batches(values[::thinning], span, span // 4, ends)
    low, high = pilot[:, 0].min(), pilot[:, 1].max()

    under = values < low
    where = np.flatnonzero((values <= high) & ~under)
    inside = values[where]
    starts = np.arange(0, len(values) - size + 1, offset)
    bounds = np.searchsorted(where, [starts, starts + size]).T.tolist()
    below = true_before(under, np.array([starts, starts + size]))
    result, ranks = np.empty(len(starts)), (rank - below[1] + below[0]).tolist()
    for batch, (start, (first, last)) in enumerate(zip(starts.tolist(), bounds, strict=True)):
        found, local = inside[first:last], ranks[batch]
        if not 0 <= local < last - first:
            found, local = values[start : start + size], rank
        (found := found.copy()).partition(local)
        result[batch] = found[local]
    return result


def true_before(mask: Any, places: Indices) -> Indices:
    """How many of a 1-D mask are true before each place. Eight at a time, it beats a sum."""
    octets = np.append(np.packbits(mask, bitorder="little"), np.uint8(0))
    upto, at = np.bitwise_count(octets).cumsum(dtype=np.intp), places >> 3
    counts: Indices = upto[at] - np.bitwise_count(octets[at] >> (places & 7))
    return counts


def masses(values: Array, weights: Array) -> tuple[Array, Array]:
    """The distinct values in order, and the weight of each. Counts need no sorting."""
    least, most = float(values.min()), float(values.max())
    if -1e9 < least <= most < least + len(values) < 1e9:
        whole = values.astype(np.intp)
        if (whole == values).all():
            totals: Any = np.bincount(whole - int(least) if least else whole, weights)
            return np.flatnonzero(totals).astype(float) + least, totals[totals > 0]
    levels, which = np.unique(values, return_inverse=True)
    return levels, np.asarray(np.bincount(which, weights), dtype=float)
