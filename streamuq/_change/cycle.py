"""The usual value and scatter at each phase of a cycle."""

from __future__ import annotations

import math

import numpy as np

from streamuq._arrays import Array, Indices
from streamuq._change.scores import drawn_in, steady_mean
from streamuq._inference.cycles import find
from streamuq._thresholds import change as thresholds

# Departures below these shares of a cycle's swing and of its level are errors of arithmetic.
_ROUNDING = 1e-9, 1e-14
_PHASES = 1024  # At least this many are told apart, if the period is no whole number.
_BLOCKS = 16  # In which a wave's phase is measured.


class Cycle:
    """The profile of whole ``cycles``, one a row, the first from position ``start`` on.

    Attributes:
        centre, gain: The usual value at each phase, and what evens out the scatter there.
        start, rate: The position of phase 0, and the phases from one observation to the next.
    """

    def __init__(self, cycles: Array, start: int, period: float) -> None:
        from scipy.ndimage import uniform_filter1d

        count, columns = cycles.shape
        centre, scale = _trimmed_mean(cycles), np.ones(columns)
        low, high = np.quantile(centre, [0.25, 0.75])
        self._rounding = float(np.dot(_ROUNDING, [high - low, abs(high)]))
        scatter = _trimmed_mean(np.abs(cycles - centre))
        if count > 3 and scatter.mean() > self._rounding:
            pooled = min(thresholds.SCALE_VALUES // count | 1, columns // 16 | 1)
            scale = uniform_filter1d(scatter / scatter.mean(), pooled, mode="wrap")
            scale += 2 / count  # Few cycles tell little of how the phases differ.
        size = columns if period == columns else round(math.ceil(_PHASES / period) * period)
        self.start, self.rate = start, size / period
        places = np.arange(size) * (columns / size)
        self.centre, self.gain = (
            np.interp(places, np.arange(columns + 1), np.append(each, each[0]))
            for each in (centre, 1 / scale)
        )

    def phases(self, positions: Indices) -> Indices:
        """Indices of ``centre`` and ``gain``."""
        phases = ((positions - self.start) * self.rate).round().astype(np.intp)
        return phases - phases // len(self.centre) * len(self.centre)  # Quicker than %.

    def measure(self, values: Array, position: int) -> tuple[Array, Array]:
        """The values from ``position`` on less the usual ones; and those with an even scatter."""
        phases = self.phases(np.arange(position, position + len(values)))
        departures = values - self.centre.take(phases)
        departures[np.abs(departures) <= self._rounding] = 0.0
        return departures, departures * self.gain.take(phases)


def _trimmed_mean(rows: Array) -> Array:
    """Each column's mean without its two extremes, so that a spike leaves no mark."""
    kept = np.sort(rows, axis=0)[1:-1] if len(rows) > 2 else rows
    mean: Array = kept[0] + (kept - kept[0]).mean(axis=0)
    return mean


def whole_cycles(count: int, period: float) -> int:
    """The length of the fewest cycles that span ``count`` observations. The period may be 0."""
    return round(math.ceil(count / period) * period) if period else count


def _cycles(values: Array, period: float) -> tuple[Array, int]:
    """The latest whole cycles, one a row, and how many values come before them."""
    count, columns = int(len(values) / period), math.ceil(period)
    spare = len(values) - math.ceil(count * period)
    if period == columns:
        return values[spare:].reshape(count, columns), spare
    places = spare + np.arange(count * columns) * (period / columns)
    return np.interp(places, np.arange(len(values)), values).reshape(count, columns), spare


def learn_cycle(values: Array, start: int, period: float) -> tuple[Cycle, Array, Array]:
    """A profile, and the departures and residuals of the latest whole cycles.

    A profile fits its own data better than it will fit new ones. So each cycle is measured against
    a profile made without it, and new data will be measured against one of those.
    """
    (cycles, spare), parts = _cycles(values, period), []
    for fold in np.array_split(np.arange(len(cycles)), min(thresholds.FOLDS, len(cycles)))[::-1]:
        cycle = Cycle(np.delete(cycles, fold, axis=0), start + spare, period)
        first, end = (spare + math.ceil(each * period) for each in (fold[0], fold[-1] + 1))
        parts.append(cycle.measure(values[first:end], start + first))
    departures, residuals = np.concatenate(parts[::-1], axis=1)
    return cycle, departures, residuals


def find_period(values: Array) -> float:
    """The length of a strong cycle that keeps its phase, or 0 if there is none.

    It is that of the strongest wave, or a multiple that predicts better, as a week is of a day.
    """
    count, series = len(values), drawn_in(values)
    if not (width := np.ptp(series)):
        return 0
    series = (series - steady_mean(series)) / width

    def cells(size: int, number: int) -> Array:
        means: Array = series[count - size * number :].reshape(number, size, 1).mean(axis=1)
        return means

    if not (wave := find(cells, count, 1, series.std(keepdims=True))):
        return 0
    length, doubt = _timed(series, wave.length)
    periods: list[float] = []
    for period in (length * np.arange(1, thresholds.MOST_WAVES + 1)).tolist():
        whole = math.floor(period), math.ceil(period)
        periods += [each for each in whole if abs(each / period - 1) < doubt] or [period]
    left = {p: _left(series, p) for p in periods if 2 <= p <= count / thresholds.SOUND_CYCLES}
    least = min(left.values(), default=1)
    if least > 1 - thresholds.PROFILE_SHARE:
        return 0
    waves = min(round(p / length) for p in left if left[p] <= thresholds.AS_GOOD * least)
    return min((p for p in left if round(p / length) == waves), key=left.__getitem__)


def _timed(series: Array, length: float) -> tuple[float, float]:
    """A wave's length, set right by how its phase slips; and the share by which that may be off."""
    size = round(math.ceil(len(series) / length / _BLOCKS) * length)
    turned = series * np.exp(-2j * np.pi / length * np.arange(len(series)))
    blocks = turned[len(series) % size :].reshape(-1, size).sum(axis=1)
    leads, places = np.unwrap(np.angle(blocks)) * length / math.tau, size * np.arange(len(blocks))
    slope, first = np.polyfit(places, leads, 1)
    scatter = np.std(leads - first - slope * places, ddof=2)
    slip = max(thresholds.SLIP, thresholds.SLIP_SCATTERS * scatter)
    return length / (1 + slope), slip / len(series)


def _left(series: Array, period: float) -> float:
    """The share of new data's variance that a profile would leave, with twice its own error."""
    cycles = _cycles(series, period)[0]
    rest = cycles.var(axis=0, ddof=1).mean() / max(cycles.var(), _ROUNDING[0] * series.var())
    return float(max(rest, _ROUNDING[0]) * (1 + 2 / (len(cycles) - 1)))
