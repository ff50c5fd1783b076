"""A picture of a series of any length in a fixed amount of memory."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from streamuq._reading.model import Floats

MOST_BINS = 512


@dataclass(frozen=True)
class Trace:
    """The least, mean and greatest value in bins of equal width; the last may be part full.

    When bins run out, neighbours merge in pairs. `extended` costs O(values + bins).

    >>> Trace().extended(np.arange(1000.0)).bins[:, 0]
    array([0. , 0.5, 1. ])
    """

    count: int = 0
    width: int = 1
    bins: Floats = field(default_factory=lambda: np.empty((3, 0)))

    @property
    def sizes(self) -> Floats:
        """How many values each bin holds."""
        starts = self.width * np.arange(self.bins.shape[1], dtype=float)
        return (self.count - starts).clip(max=self.width)

    def extended(self, values: Floats) -> Trace:
        if not len(values):
            return self
        count, width = self.count + len(values), self.width
        while count > width * MOST_BINS:
            width *= 2
        # Old bins and new values are alike items with a weight, which fall into the new bins.
        old = self.bins.shape[1]
        edges = np.arange(0, count, width)
        starts = np.where(edges < self.count, edges // self.width, edges - self.count + old)
        low, high = np.append(self.bins[0], values), np.append(self.bins[2], values)
        shares = np.append(self.bins[1] * (self.sizes / width), values / width)
        means = np.add.reduceat(shares, starts) * (width / np.minimum(width, count - edges))
        bins = [np.minimum.reduceat(low, starts), means, np.maximum.reduceat(high, starts)]
        return Trace(count, width, np.array(bins))
