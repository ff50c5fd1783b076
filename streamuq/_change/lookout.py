"""A cheap guess, from each chunk of values, at whether the sums deserve an early look.

Scoring values is dear unless many are scored at once. The guess raises no alarm: it only decides
how soon one is seen.
"""

from __future__ import annotations

import numpy as np

from streamuq._arrays import Array
from streamuq._change.cycle import Cycle
from streamuq._thresholds.change import CHUNK, FADING, UNUSUAL

# Of every other value of a chunk, the ranks that a lone spike hardly moves.
_EVERY, _LOW, _MIDDLE, _HIGH = 2, 1, 6, 10
_MOST_CHUNKS = 2048
Faded = tuple[float, float]


class Lookout:
    """Bounds a chunk's median and width, and fading sums of totals and widths, as they were."""

    def __init__(self, residuals: Array, cycle: Cycle | None) -> None:
        sliding = np.lib.stride_tricks.sliding_window_view(residuals, CHUNK)
        medians, widths = _shapes(sliding[:: len(sliding) // _MOST_CHUNKS + 1])
        chunks = sliding[::CHUNK]
        series = chunks.sum(axis=1), _shapes(chunks)[1]
        weights = FADING ** np.arange(CHUNK)
        faded = [np.convolve(each - each.mean(), weights)[: len(each)] for each in series]
        self._cycle, (self._total, self._width) = cycle, (float(each.mean()) for each in series)
        self._bounds = tuple(end for each in (medians, widths, *faded) for end in _bounds(each))

    def glance(self, chunk: list[float], position: int, faded: Faded) -> Faded | None:
        """The fading sums with this chunk added, or None if there is cause to look."""
        if self._cycle:
            chunk = self._cycle.chunk_residuals(chunk, position)
        ordered = chunk[::_EVERY]
        ordered.sort()
        width = ordered[_HIGH] - ordered[_LOW]
        totals = faded[0] * FADING + sum(chunk) - self._total
        widths = faded[1] * FADING + width - self._width
        low, high, narrow, wide, least, most, narrowest, widest = self._bounds
        usual = (
            low <= ordered[_MIDDLE] <= high
            and narrow <= width <= wide
            and least <= totals <= most
            and narrowest <= widths <= widest
        )
        return (totals, widths) if usual else None


def _shapes(chunks: Array) -> tuple[Array, Array]:
    """Each chunk's median and width."""
    ordered = np.sort(chunks[:, ::_EVERY])
    return ordered[:, _MIDDLE], ordered[:, _HIGH] - ordered[:, _LOW]


def _bounds(sample: Array) -> list[float]:
    rare = int(UNUSUAL * len(sample))
    bounds: list[float] = np.sort(sample)[[rare, -1 - rare]].tolist()
    return bounds
