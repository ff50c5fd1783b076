"""The usual value and scatter at each phase of a cycle."""

from __future__ import annotations

from operator import mul, sub

import numpy as np

from streamuq._arrays import Array, Indices
from streamuq._change.scores import drawn_in, steady_mean
from streamuq._thresholds.change import (
    CHUNK,
    CYCLE_SHARE,
    EVERY,
    FEWEST_CYCLES,
    FOLDS,
    SCALE_VALUES,
    SLIP,
    SLIP_SCATTERS,
)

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
        """As ``residuals``, but quicker, for the values of a chunk that the lookout takes."""
        phases = slice(position % self._period, position % self._period + CHUNK, EVERY)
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


def find_period(values: Array) -> int:
    """The length of a strong cycle that keeps its phase, or 0 if there is none."""
    from scipy.fft import next_fast_len

    count, series = len(values), drawn_in(values)
    if not (width := np.ptp(series)):
        return 0
    series = (series - steady_mean(series)) / width
    waves = np.fft.rfft(series, next_fast_len(2 * count, real=True))
    products = np.fft.irfft(waves * waves.conj())[:count]
    # Unlike other correlation, a cycle's comes back, however long the lag.
    comebacks = products - np.minimum.accumulate(products)
    if comebacks[count // 4 : count // 2].max() < CYCLE_SHARE / 2 * products[0]:
        return 0
    # By lag, the sum of the squared differences between values that far apart.
    squares = series * series
    gaps = (squares.cumsum() + squares[::-1].cumsum())[::-1] - 2 * products
    periods = np.arange(2, count // FEWEST_CYCLES + 1)
    repeats = (count - 1) // periods
    pairs = repeats * (count - periods * (repeats + 1) / 2)
    rest = np.array([gaps[p::p].sum() for p in periods]) / pairs / 2 / squares.mean()
    # The share of new data's variance that a profile would leave, with twice its own error.
    left = np.maximum(rest, _ROUNDING[0]) * (1 + 2 / (count / periods - 1))
    period = int(periods[left.argmin()])
    cycles = series[count % period :].reshape(-1, period)
    return period if left.min() < 1 - CYCLE_SHARE and not _slips(cycles) else 0


def _slips(cycles: Array) -> bool:
    """Whether the cycles come ever earlier or later, as when the true period is no whole number."""
    count, period = cycles.shape
    waves = np.fft.rfft(cycles)
    profile = waves.mean(axis=0)
    turns = 1 + np.abs(profile[1:]).argmax()
    leads = np.angle(waves[:, turns] / profile[turns]) * period / (2 * np.pi * turns)
    slope, first = np.polyfit(np.arange(count), leads, 1)
    scatter = np.std(leads - first - slope * np.arange(count), ddof=2)
    return bool(abs(slope) * count > max(SLIP, SLIP_SCATTERS * scatter))
