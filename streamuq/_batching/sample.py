"""The stretch of one run that is in use."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from streamuq._arrays import Array, power_of_two_below
from streamuq._batching.moments import Moments, about
from streamuq._batching.order import true_before
from streamuq._batching.raw import RawStore


class Sample(NamedTuple):
    """``length`` positions of a store, from ``start``, that hold ``n`` observations.

    A position is an observation or, under weighting by time, a tick of ``unit`` time; only the last
    tick may be partial. Two samples of one stream with the same ``key`` give the same answers.
    """

    store: Any
    start: int
    length: float
    n: int
    version: object = None
    shape: tuple[int, ...] = ()  # Of an observation.
    period: int = 1  # In positions.
    unit: float = 1
    timed: bool = False
    slides: bool = False  # Whether each new observation pushes out the oldest.
    dropped: int = 0  # Observations that came before the store's first.
    expires: bool = False  # Whether observations leave as time passes.

    @property
    def key(self) -> object:
        return self.version, self.start, self.length

    @property
    def grain(self) -> int:
        """Batches start and end on multiples of this."""
        grain: int = max(self.store.grain, self.period)
        return grain

    @property
    def lead(self) -> int:
        """How many observations lie before the pivot, which stays for a while as a window moves.

        It lies on a multiple of a sliding length, or else of the highest power of two it can.
        """
        if self.slides:
            return -self.start % self.n
        if self.expires and self.start:
            return -self.start % power_of_two_below((self.start - 1) ^ (self.start + self.n - 1))
        return 0

    def part(self, skip: int, length: float) -> Sample:
        start = self.start + skip
        return Sample(self.store, start, length, self.store.tally(start, length), *self[4:])

    def cells(self, size: int) -> Array:
        """A block of moments for each whole cell of ``size`` positions."""
        blocks: Array = self.store.cells(self.start, size, int(self.length // size))
        return blocks

    def means(self, size: int, origin: Array) -> tuple[Array, Moments]:
        """The cells' means less ``origin``, far quicker than from ``cells``; and finer moments."""
        fine = size if isinstance(self.store, RawStore) else self.store.grain
        count = int(self.length // size)
        parts = about(self.store.cells(self.start, fine, count * size // fine), origin)
        if fine == size:
            return parts.shift, parts
        return parts.shift.reshape(count, size // fine, -1).sum(axis=1) / (size // fine), parts

    def values(self) -> tuple[Array, Array | None]:
        """The rows themselves, if the store keeps them, and their weights, if they have any."""
        found: tuple[Array, Array | None] = self.store.values(self.start, self.length)
        return found

    def cell_means(self, size: int, function: Callable[[Array], Any]) -> Array:
        """The mean of ``function(rows)`` over each whole cell, from a store that keeps the rows.

        If the function's values are true or false, they are one column.
        """
        count = int(self.length // size)
        rows, weights = self.store.values(self.start, count * size)
        found = function(rows)
        if weights is None and found.dtype == bool:
            return np.diff(true_before(found[:, 0], np.arange(count + 1) * size))[:, None] / size
        if weights is None:
            means: Array = found.reshape(count, size, -1).sum(axis=1) / size
            return means
        # Centred, so that what is constant comes out so exactly.
        ends, edges, first = weights.cumsum(), np.arange(count + 1) * size, found[0].astype(float)
        gaps, within = found - first, np.minimum(np.searchsorted(ends, edges), len(ends) - 1)
        areas = (gaps * weights[:, None]).cumsum(axis=0)[within]
        areas -= gaps[within] * (ends[within] - edges)[:, None]
        return np.asarray(first + np.diff(areas, axis=0) / size)
