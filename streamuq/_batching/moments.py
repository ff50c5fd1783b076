"""Mean and standard deviation of blocks of observations, in a form that merges.

A block is three numbers a component, ``blocks[i, (ANCHOR, SHIFT, SPREAD), component]``: its first
observation, its mean less that observation, and its standard deviation. As each block is centred
on a value of its own, an offset of 1e9 costs no digits and an outlier harms no other block. As it
keeps no squares, 1e200 does not overflow.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from streamuq._arrays import Array, Indices, magnitude, rms
from streamuq._thresholds.layout import FAR_FROM_ZERO, LONG_BLOCK
from streamuq._thresholds.speed import CACHE_SIZED

ANCHOR, SHIFT, SPREAD = range(3)


class Moments(NamedTuple):
    """Means, less a common origin, and standard deviations; a row for each stretch of data."""

    shift: Array
    spread: Array


def summarise(rows: Array, size: int) -> Array:
    """A block for each ``size`` rows, in O(rows). Its bits depend on those rows alone."""
    count, dim = len(rows) // size, rows.shape[1]
    blocks = np.zeros((count, 3, dim))
    if size == 1 or not count:
        blocks[:, ANCHOR] = rows[:count]
        return blocks
    groups = rows[: count * size].reshape(count, size, dim).transpose(0, 2, 1)
    with np.errstate(over="ignore", invalid="ignore"):
        firsts, centres, shift, square = _sums(groups)
        shift /= size
        square /= size
        blocks[:, ANCHOR], blocks[:, SHIFT] = firsts, centres - firsts + shift
        blocks[:, SPREAD] = np.sqrt(square - shift * shift)
        if not 1e-280 < square.min() <= square.max() < 1e280:
            extreme = ~((square > 1e-280) & (square < 1e280))
            gaps = groups[at := extreme.nonzero()] - centres[at][:, None] - shift[at][:, None]
            if gaps.any():  # Most often they are merely constant.
                blocks[:, SPREAD][extreme] = rms(gaps, axis=1)
    return blocks


def _centres(firsts: Array, lasts: Array, size: int) -> Array:
    """Zero will do for a long group that varies by a fair share of its level."""
    if size < LONG_BLOCK:
        return firsts
    return np.where(np.abs(firsts) > FAR_FROM_ZERO * np.abs(firsts - lasts), firsts, 0.0)


def _sums(groups: Array) -> Array:
    """Each group's first value, its centre, and the sums of the differences and their squares."""
    count, dim, size = groups.shape
    firsts, centres, sums, squares = found = np.empty((4, count, dim))
    lasts, stride = np.empty((count, dim)), max(CACHE_SIZED // (size * dim), 1)
    # Subtracting costs more than both sums. If few groups need it, those are done again.
    plain = count > stride and groups.flags.c_contiguous
    if plain:
        some = groups[:: count // 32 + 1]
        plain = (_centres(some[..., 0], some[..., -1], size) == 0).mean() > 0.75
    for first in range(0, count, stride):
        part = given = groups[at := slice(first, first + stride)]
        if not plain:
            centres[at] = _centres(given[..., 0], given[..., -1], size)
            part = np.subtract(given, centres[at, :, None], order="C")
        np.einsum("ijk->ij", part, out=sums[at])
        np.einsum("ijk,ijk->ij", part, part, out=squares[at])
        firsts[at] = given[..., 0]
        if plain:
            lasts[at] = given[..., -1]
    if plain:
        centres[:] = _centres(firsts, lasts, size)
        again = np.flatnonzero(centres != 0) // dim
        found[:, again] = _sums(groups[again])
    return found


@np.errstate(over="ignore", invalid="ignore")
def merge(blocks: Array, factor: int) -> Array:
    """A block for each ``factor`` equally long blocks."""
    if factor == 1:
        return blocks
    count = len(blocks) // factor
    # As ``combine``, but several times quicker, since all groups have one length.
    groups = blocks[: count * factor].reshape(count, factor, *blocks.shape[1:])
    anchors, means, spreads = groups.transpose(2, 1, 0, 3).copy()
    out = np.empty((count, *blocks.shape[1:]))
    out[:, ANCHOR] = anchors[0]
    means += anchors - anchors[0]
    shift = out[:, SHIFT] = _halving(means) / factor
    means -= shift
    square = _halving(means * means + spreads * spreads) / factor
    out[:, SPREAD] = np.sqrt(square)
    if (extreme := ~((square > 1e-280) & (square < 1e280))).any():
        parts = np.concatenate([means[:, extreme], spreads[:, extreme]])
        if parts.any():
            out[:, SPREAD][extreme] = rms(np.ascontiguousarray(parts.T), axis=1) * 2**0.5
    return out


def _halving(values: Array) -> Array:
    """Sum over the first axis in pairs, in an order that the other axes do not affect."""
    while (half := len(values) // 2) > 0:
        joined = values[:half] + values[half : 2 * half]
        values = np.concatenate([joined, values[-1:]]) if len(values) % 2 else joined
    result: Array = values[0]
    return result


def combine(blocks: Array, firsts: Indices, weights: Array | None = None) -> Array:
    """A block for each group of blocks; groups begin at ``firsts``, and weights default to 1."""
    lengths = np.diff(firsts, append=len(blocks))
    total = lengths if weights is None else np.add.reduceat(weights, firsts)

    def average(values: Array) -> Array:
        weighted = values if weights is None else values * weights[:, None]
        result: Array = np.add.reduceat(weighted, firsts) / total[:, None]
        return result

    out = np.empty((len(firsts), *blocks.shape[1:]))
    out[:, ANCHOR] = blocks[firsts, ANCHOR]
    means = blocks[:, ANCHOR] - out[:, ANCHOR].repeat(lengths, axis=0) + blocks[:, SHIFT]
    out[:, SHIFT] = average(means)
    means -= out[:, SHIFT].repeat(lengths, axis=0)
    scale = np.maximum.reduceat(np.maximum(np.abs(means), blocks[:, SPREAD]), firsts)
    scale[scale == 0] = 1.0
    each = scale.repeat(lengths, axis=0)
    out[:, SPREAD] = scale * np.sqrt(average((means / each) ** 2 + (blocks[:, SPREAD] / each) ** 2))
    return out


def whole(blocks: Array, weights: Array | None = None) -> Array:
    """All the blocks as one."""
    means, out = about(blocks, blocks[0, ANCHOR]).shift, blocks[:1].copy()
    shares = 1.0 if weights is None else (weights * (len(blocks) / weights.sum()))[:, None]
    out[0, SHIFT] = (means * shares).sum(axis=0) / len(blocks)
    root = np.sqrt(2 * shares)
    out[0, SPREAD] = rms(np.concatenate([(means - out[0, SHIFT]) * root, blocks[:, SPREAD] * root]))
    return out


def about(blocks: Array, origin: Array) -> Moments:
    return Moments(blocks[:, ANCHOR] - origin + blocks[:, SHIFT], blocks[:, SPREAD])


def rolling_means(values: Array, span: int, step: int) -> Array:
    """The mean of ``span`` rows, starting at every ``step``-th row, in O(rows)."""
    base = values[0]
    sums = np.zeros((len(values) + 1, values.shape[1]))
    np.cumsum(values - base, axis=0, out=sums[1:])
    result: Array = base + (sums[span::step] - sums[: len(sums) - span : step]) / span
    return result


def rolling_spreads(cells: Moments, span: int, step: int) -> Array:
    """The standard deviations that go with ``rolling_means(cells.shift, span, step)``."""
    means = cells.shift - cells.shift.mean(axis=0)
    scale = np.maximum(magnitude(np.hypot(means, cells.spread)), np.finfo(float).tiny)
    means = means / scale
    squares = rolling_means(means**2 + (cells.spread / scale) ** 2, span, step)
    variance = np.maximum(squares - rolling_means(means, span, step) ** 2, 0)
    result: Array = scale * np.sqrt(variance)
    return result
