"""Finding a strong cycle: a sharp line in the spectrum."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache
from itertools import takewhile
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamuq._arrays import Array, power_of_two_below
from streamuq._thresholds import cycles as limits
from streamuq._thresholds.layout import CELLS


class Cycle(NamedTuple):
    length: float  # In positions.
    series: int  # The one that shows it most strongly.
    amplitude: float  # Of that series.

    @property
    def leftover(self) -> float:
        """The most that an unfinished cycle adds to the series' sum."""
        return self.amplitude * self.length / math.pi


def glimpsed(power: Array) -> bool:
    """A quick test of whether ``find`` is worth its cost, from untapered spectra, one a row."""
    seen = power[:, limits.FEWEST_TURNS :]
    if not seen.size:
        return False
    series, wave = divmod(int(seen.argmax()), seen.shape[1])
    return _sharp(power[series], limits.FEWEST_TURNS + wave, limits.GLIMPSE)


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
        sizes.append(max(sizes[-1] // limits.FINER, finest))
    if length // sizes[-1] < limits.FEWEST_CELLS:
        return None
    found = [look(size, 4 * CELLS) for size in sizes]
    if not (lines := [line for line in found if line]):
        return None
    cycle = max(lines, key=lambda line: line.amplitude / spread[line.series])
    # More turns tell the length more exactly, and show a weak wave beneath its harmonics.
    return look(max(power_of_two_below(cycle.length / 8), finest), 8 * CELLS) or cycle


def within_blocks(firsts: Array, means: Array, size: int, spread: Array) -> Cycle | None:
    """A cycle too short for blocks of ``size`` to show, from their first values and their means.

    The first values show it in full, but aliased to a slower wave. The means show that wave too,
    weakened and shifted in a way that tells which frequency it stands for.
    """
    waves = _waves(firsts, spread)
    series, power, peaks = _strong(waves)
    averaged, lengths = _waves(means, spread)[series], []
    for peak in peaks:
        alias = _centre(power, peak)[0] / len(firsts)
        # The mean of a block is its first value times a geometric sum of the turn in one step.
        turn = 1 + np.expm1(2j * np.pi * alias) * waves[series, peak] / (size * averaged[peak])
        lengths.append(size / abs(alias + np.round(np.angle(turn) / math.tau * size - alias)))
    # What an unfinished one adds is too little to matter beside batches of whole blocks.
    return Cycle(float(max(lengths)), series, 0.0) if np.isfinite(lengths).any() else None


def _waves(cells: Array, spread: Array) -> NDArray[np.complex128]:
    """A row for each series, whose powers sum to its share of an observation's variance."""
    centred = (cells - cells.sum(axis=0) / len(cells)) / np.where(spread > 0, spread, math.inf)
    return np.fft.rfft(centred.T * _taper(len(cells)))


def _strong(waves: NDArray[np.complex128]) -> tuple[int, Array, list[int]]:
    """The series with the strongest wave, its powers, and its sharp lines of about that power.

    There can be many, as a train of pulses has harmonics of about equal power.
    """
    power = np.abs(waves) ** 2
    seen = power[:, limits.FEWEST_TURNS :].max(axis=1, initial=0)
    series = int(seen.argmax())
    # A sine of variance v puts at least v / 2 into its strongest wave, and v into all of them.
    if not seen[series] > limits.CYCLE_SHARE / 2:
        return series, power[series], []
    row = power[series]
    strong = limits.FEWEST_TURNS + np.flatnonzero(row[limits.FEWEST_TURNS :] > seen[series] / 2)
    peaks = sorted(
        {wave + int(row[wave : wave + limits.LOBE].argmax()) for wave in strong.tolist()}
    )
    return (
        series,
        row,
        list(takewhile(lambda peak: _sharp(row, peak, limits.CYCLE_CONTRAST), peaks)),
    )


def _line(cells: Array, size: int, spread: Array) -> Cycle | None:
    count, (series, power, peaks) = len(cells), _strong(_waves(cells, spread))
    if not peaks:
        return None
    turns, variance = _centre(power, peaks[0])
    # Cells alias a faster cycle to this one, but they also weaken it, by at least this much.
    if size > 1 and variance < np.sinc(1 - turns / count) ** 2 * (1 + 2 / size**2):
        return None
    for harmonic in range(min(limits.HARMONICS, int(turns / limits.FEWEST_TURNS + 0.1)), 1, -1):
        below = round(turns / harmonic)
        if power[below] > power[peaks[0]] / 20 and _sharp(power, below, limits.CYCLE_CONTRAST / 2):
            turns /= harmonic
            break
    return Cycle(count * size / turns, series, math.sqrt(2 * variance) * float(spread[series]))


@lru_cache(maxsize=128)
def _taper(count: int) -> Array:
    """Hann's window, scaled so that the waves' powers sum to the variance."""
    window = np.sin(np.pi / count * (np.arange(count) + 0.5)) ** 2
    result: Array = window * math.sqrt(2 / count / (window @ window))
    return result


def _sharp(power: Array, wave: int, contrast: float) -> bool:
    """Whether a wave stands above the typical wave on both its sides."""
    slower = power[max(wave - limits.LOBE - limits.AROUND, 1) : wave - limits.LOBE]
    faster = power[wave + limits.LOBE + 1 : wave + limits.LOBE + 1 + limits.AROUND]
    typical = [sorted(side.tolist())[len(side) // 2] for side in (slower, faster) if len(side)]
    return bool(contrast * max(typical, default=0.0) < power[wave])


def _centre(power: Array, wave: int) -> tuple[float, float]:
    """A line's turns over the cells, and its variance."""
    lobe = power[wave - limits.LOBE : wave + limits.LOBE + 1]
    if len(lobe) <= limits.LOBE + 1:  # Values that alternate.
        return wave, float(lobe.sum())
    return wave - limits.LOBE + float(lobe @ np.arange(len(lobe)) / lobe.sum()), float(lobe.sum())
