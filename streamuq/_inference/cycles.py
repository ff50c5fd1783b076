"""Finding a strong cycle: a sharp line in the spectrum."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from streamuq._arrays import Array, power_of_two_below
from streamuq._thresholds.diagnostics import CYCLE_CONTRAST, CYCLE_SHARE
from streamuq._thresholds.layout import CELLS

_FINER = 16  # How much shorter each look's cells are than the last's.
_FEWEST_TURNS, _FEWEST_CELLS = 5, 64
_LOBE, _AROUND = 2, 10  # Waves on each side of a line that belong to it, and that it is judged by.
_HARMONICS = 6


class Cycle(NamedTuple):
    length: float  # In positions.
    series: int  # The one that shows it most strongly.
    amplitude: float  # Of that series.

    @property
    def leftover(self) -> float:
        """The most that an unfinished cycle adds to the series' sum."""
        return self.amplitude * self.length / math.pi


def find(
    series_at: Callable[[int, int], Array], length: int, finest: int, spread: Array
) -> Cycle | None:
    """The strongest cycle in a run of ``length`` positions, if it has a strong one.

    ``series_at(size, count)`` gives the latest ``count`` cells of ``size`` positions, as
    (count, series), for any power of two from ``finest`` up. ``spread`` is the standard deviation
    of one observation, by series.
    """

    def look(size: int, most: int) -> Cycle | None:
        return _line(series_at(size, min(length // size, most)), size, spread)

    # Long cells cancel a short cycle, and short ones do not span a long cycle.
    sizes = [max(power_of_two_below(length / CELLS), finest)]
    while sizes[-1] > finest:
        sizes.append(max(sizes[-1] // _FINER, finest))
    if length // sizes[-1] < _FEWEST_CELLS:
        return None
    found = [look(size, CELLS * (2 if size == sizes[0] else 1)) for size in sizes]
    if not (lines := [line for line in found if line]):
        return None
    cycle = max(lines, key=lambda line: line.amplitude / spread[line.series])
    # More turns tell the length more exactly, and show a weak wave beneath its harmonics.
    return look(max(power_of_two_below(cycle.length / 8), finest), 8 * CELLS) or cycle


def _line(cells: Array, size: int, spread: Array) -> Cycle | None:
    count = len(cells)
    centred = cells - cells.sum(axis=0) / count
    units = np.where(spread > 0, spread, math.inf)
    centred /= units
    if not np.vecdot(centred.T, centred.T).max() > CYCLE_SHARE * count:
        return None
    waves = np.abs(np.fft.rfft(centred.T * _taper(count))) ** 2
    # A sine of variance v puts at least v / 2 into its strongest wave, and v into all of them.
    seen = waves[:, _FEWEST_TURNS:]
    if not seen.size or not seen.max() > CYCLE_SHARE / 2:
        return None
    series = int(seen.max(axis=1).argmax())
    power = waves[series]
    # A train of pulses has many harmonics of about equal power, so the slowest of those is taken.
    peak = _summit(power, _FEWEST_TURNS + int((seen[series] > seen.max() / 2).argmax()))
    if not _sharp(power, peak, CYCLE_CONTRAST):
        return None
    turns, variance = _centre(power, peak)
    # Cells alias a faster cycle to this one, but they also weaken it, by at least this much.
    if size > 1 and variance < np.sinc(1 - turns / count) ** 2 * (1 + 2 / size**2):
        return None
    for harmonic in range(min(_HARMONICS, int(turns / _FEWEST_TURNS + 0.1)), 1, -1):
        below = round(turns / harmonic)
        if power[below] > power[peak] / 20 and _sharp(power, below, CYCLE_CONTRAST / 2):
            turns /= harmonic
            break
    return Cycle(count * size / turns, series, math.sqrt(2 * variance) * float(units[series]))


@lru_cache(maxsize=128)
def _taper(count: int) -> Array:
    """Hann's window, scaled so that the waves' powers sum to the variance."""
    window = np.sin(np.pi / count * (np.arange(count) + 0.5)) ** 2
    result: Array = window * math.sqrt(2 / count / (window @ window))
    return result


def _summit(power: Array, wave: int) -> int:
    return wave + int(power[wave : wave + _LOBE].argmax())


def _sharp(power: Array, wave: int, contrast: float) -> bool:
    """Whether a wave stands above the typical wave on both its sides."""
    slower = power[max(wave - _LOBE - _AROUND, 1) : wave - _LOBE]
    faster = power[wave + _LOBE + 1 : wave + _LOBE + 1 + _AROUND]
    return all(
        2 * (side * contrast < power[wave]).sum() > len(side)
        for side in (slower, faster)
        if len(side)
    )


def _centre(power: Array, wave: int) -> tuple[float, float]:
    """A line's turns over the cells, and its variance."""
    lobe = power[wave - _LOBE : wave + _LOBE + 1]
    if len(lobe) <= _LOBE + 1:  # Values that alternate.
        return wave, float(lobe.sum())
    return wave - _LOBE + float(lobe @ np.arange(len(lobe)) / lobe.sum()), float(lobe.sum())
