"""The usual value and scatter at each phase of a cycle."""

from __future__ import annotations

from operator import mul, sub

import numpy as np

from streamuq._arrays import Array, Indices
from streamuq._thresholds.change import CHUNK, FOLDS, SCALE_VALUES

# Departures below these shares of a cycle's swing and of its level are errors of arithmetic.
_ROUNDING = 1e-9, 1e-14


class Cycle:
    """The profile of whole ``cycles``, one a row, the first from position ``start`` on."""

    def __init__(self, cycles: Array, start: int) -> None:
        from scipy.ndimage import uniform_filter1d

        count, self._period = cycles.shape
        centre, scale = _trimmed_mean(cycles), np.ones(self._period)
        low, high = np.quantile(centre, [0.25, 0.75])
        self._rounding = float(np.dot(_ROUNDING, [high - low, abs(high)]))
        scatter = _trimmed_mean(np.abs(cycles - centre))
        if count > 3 and scatter.mean() > self._rounding:
            pooled = min(SCALE_VALUES // count | 1, self._period // 16 | 1)
            scale = uniform_filter1d(scatter / scatter.mean(), pooled, mode="wrap")
            scale += 2 / count  # Few cycles tell little of how the phases differ.
        self._centre, self._gain = np.roll(centre, start), np.roll(1 / scale, start)
        self._centres, self._gains = (
            np.resize(each, self._period + CHUNK).tolist() for each in (self._centre, self._gain)
        )

    def _phases(self, position: int, count: int) -> Indices:
        return np.remainder(np.arange(position, position + count), self._period)

    def departures(self, values: Array, position: int) -> Array:
        """The values, of which the first is at ``position``, less what is usual at their phase."""
        departures: Array = values - self._centre[self._phases(position, len(values))]
        departures[np.abs(departures) <= self._rounding] = 0.0
        return departures

    def residuals(self, values: Array, position: int) -> Array:
        """The departures, with the same scatter at every phase."""
        return self.departures(values, position) * self._gain[self._phases(position, len(values))]

    def chunk_residuals(self, chunk: list[float], position: int) -> list[float]:
        """As ``residuals``, but quicker for one chunk."""
        phases = slice(position % self._period, position % self._period + CHUNK)
        return list(map(mul, map(sub, chunk, self._centres[phases]), self._gains[phases]))


def _trimmed_mean(rows: Array) -> Array:
    """Each column's mean without its two extremes, so that a spike leaves no mark."""
    kept = np.sort(rows, axis=0)[1:-1] if len(rows) > 2 else rows
    mean: Array = kept[0] + (kept - kept[0]).mean(axis=0)
    return mean


def learn_cycle(values: Array, start: int, period: int) -> tuple[Cycle, Array, Array]:
    """A profile, and the departures and residuals of the latest whole cycles.

    A profile fits its own data better than it will fit new ones. So each cycle is measured against
    a profile made without it, and new data will be measured against one of those.
    """
    spare = len(values) % period
    cycles, start = values[spare:].reshape(-1, period), start + spare
    departures, residuals = [], []
    for fold in np.array_split(np.arange(len(cycles)), min(FOLDS, len(cycles)))[::-1]:
        cycle = Cycle(np.delete(cycles, fold, axis=0), start)
        departures.append(cycle.departures(cycles[fold].ravel(), start))
        residuals.append(cycle.residuals(cycles[fold].ravel(), start))
    return cycle, np.concatenate(departures[::-1]), np.concatenate(residuals[::-1])
