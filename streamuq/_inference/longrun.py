"""The variance of a series' mean, and how well it is known, from the waves that make it up.

Wave j is a cosine that makes j half-turns over the run. The waves' amplitudes are nearly
independent and normal, and their variances trace the spectrum, whose value at wave 0 is the
variance wanted. That is extrapolated by each of a few hundred spectra, and the answers are averaged
by Bayes's rule. Where they disagree, as when a slow component cannot be ruled out, the average has
few degrees of freedom.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamuq._arrays import Array, Value
from streamuq._thresholds import auto as limits
from streamuq._thresholds.layout import MOST_CELLS

# Waves are summed in bands a quarter of an octave wide. These are the first wave of each.
_EDGES = np.array(sorted({round(2 ** (k / 4)) for k in range(4 * MOST_CELLS.bit_length() - 3)}))
_TINY = 1e-30


class LongRun(NamedTuple):
    """Each figure is by series."""

    variance: Array  # Of the mean, times the number of cells.
    allowance: Array  # The factor on its root that dependence of long range calls for, if it fits.
    freedom: Array
    lag: Array  # The mean lag of the autocovariances of the likeliest spectrum, over the run.
    slow: Array  # The chance that the power still rises among the slowest waves.


def transform(series: Array) -> NDArray[np.complex128]:
    """The Fourier transform of rows padded to twice their length, which all else derives from."""
    return np.fft.rfft(series, 2 * series.shape[-1])


def geyer(fourier: NDArray[np.complex128]) -> tuple[Array, Array]:
    """Variance and long-run variance of centred rows, by Geyer's initial monotone sequence."""
    count = fourier.shape[-1] - 1
    lags = np.fft.irfft(fourier * fourier.conj())[..., : count // 4 * 2 + 2]
    pairs = np.minimum.accumulate(np.maximum(lags[..., ::2] + lags[..., 1::2], 0), axis=-1)
    variance = lags[..., 0] / count
    # Under negative correlation the sum is a small difference of noisy terms, so it needs a floor.
    return variance, np.maximum(2 / count * pairs.sum(axis=-1) - variance, variance / count**0.5)


def fit(fourier: NDArray[np.complex128]) -> LongRun:
    """Average the spectra, for rows of at least two cells and of moderate scale."""
    phases, firsts, table = _reading(fourier.shape[1] - 1)
    waves = (fourier[:, : len(phases)] * phases).real
    return _average(np.add.reduceat(waves * waves, firsts, axis=1) + _TINY, table)


def fit_cycles(series: Array, step: int, fitted: LongRun) -> LongRun:
    """The surer of that fit and one to the means of whole cycles, each of ``step`` cells.

    Cycles may differ as wholes, as days do. That puts steps in the cells, which no spectrum fits.
    """
    count = series.shape[1] // step
    if count < limits.FEWEST_CYCLES:
        return fitted
    means = series.reshape(-1, count, step).mean(axis=2)
    # The cells were scaled up to make good their phases' means, which took nothing from these.
    whole = fit(transform(means * math.sqrt(step * (count - 1) / count)))
    return LongRun(*np.where(whole.freedom > fitted.freedom, whole, fitted))


def _average(power: Array, table: _Table) -> LongRun:
    levels = np.log(power @ table.inverses)
    weights = table.priors - table.halves * levels - np.log(power) @ table.unread
    likeliest = weights[:, : table.autoregressions].argmax(axis=1)
    weights = np.exp(np.maximum(weights - weights.max(axis=1, keepdims=True), -200.0))
    weights /= weights.sum(axis=1, keepdims=True)
    answers, short = levels + table.zeros, weights * table.short
    mean = np.vecdot(weights, answers)
    # The log of a variance on f degrees of freedom has variance 2 / f.
    doubt = np.vecdot(weights, answers * answers + table.noises) - mean * mean
    # Dependence of long range also fits two or three time scales, and then overstates the variance
    # severalfold. So it may widen an interval, but the estimate is that of the other spectra.
    usual = np.vecdot(short, answers) / short.sum(axis=1)
    allowance = np.exp(np.maximum(mean - usual, 0) / 2)
    return LongRun(np.exp(usual), allowance, 2 / doubt, table.lags[likeliest], weights @ table.slow)


class _Table(NamedTuple):
    """The last axis of each array runs through the spectra."""

    inverses: Array  # Times the bands' powers, this gives the level at which a spectrum fits best.
    halves: Array  # Half the number of waves that it reads.
    unread: Array  # Half the number in each band that it does not.
    priors: Array  # The log of its prior, plus the likelihood's constant.
    zeros: Array  # The log of its variance of the mean, at level 1.
    noises: Array  # The variance of the log of its level.
    lags: Array
    slow: Array
    short: Array  # 1 unless its dependence is of long range.
    autoregressions: int  # How many there are. They come first, and only their lags are of use.


@lru_cache(maxsize=128)
def _reading(cells: int) -> tuple[NDArray[np.complex128], NDArray[np.intp], _Table]:
    """What turns the transform into wave amplitudes, where the bands start, and their table."""
    bands = int(np.searchsorted(_EDGES, cells, "right")) - 1
    phases = np.exp(-0.5j * np.pi / cells * np.arange(_EDGES[bands])) * (2 / cells) ** 0.5
    return phases, _EDGES[:bands], _table(bands)


@cache
def _table(bands: int) -> _Table:
    shapes, (prior, zeros, lags, slow, ends) = _spectra(bands)
    widths, read = np.diff(_EDGES)[:bands, None], _EDGES[:bands, None] < ends
    count = (widths * read).sum(axis=0)
    # A band that is not read has a level of its own, for which the spectrum pays.
    fitted = np.where(read, -widths * np.log(shapes), widths * np.log(widths) - 2 * limits.UNREAD)
    return _Table(
        read / shapes / count,
        count / 2,
        ~read * widths / 2,
        np.log(prior) + fitted.sum(axis=0) / 2,
        np.log(zeros),
        2 / count,
        lags,
        slow,
        (lags < math.inf) * 1.0,
        int((lags < math.inf).argmin()) or len(lags),
    )


def _spectra(bands: int) -> tuple[Array, Array]:
    """Their shapes and other figures, which all numbers of cells that fill the bands share."""
    cells = _EDGES[bands] * 2 ** (1 / 8)
    angles = np.pi / cells * (_EDGES[:bands, None] + _EDGES[1 : bands + 1, None] - 1) / 2
    families = [_autoregressions(angles, cells)]
    if cells > 2 * limits.SLOWEST:
        families.append(_power_laws(angles, cells))
    figures = [_columns(each.prior, *each[2:]) for each in families]
    return np.hstack([each.shapes for each in families]), np.hstack(figures)


class _Spectra(NamedTuple):
    prior: Array
    shapes: Array  # As (band, spectrum).
    zeros: Value  # The variance of the mean, on the same scale.
    lags: Value  # The mean lag of the autocovariances, as a share of the run.
    slow: Value  # Whether it still rises among the slowest waves.
    ends: Value  # It says nothing of the waves from this one on.


def _autoregressions(angles: Array, cells: float) -> _Spectra:
    """Sums of a main component and a slower one, as the means of cells show them."""
    prior, main, slow, height, ends = np.hstack(list(_grids(cells)))
    # A component with corner c forgets in 1 / (pi c) of the run, which the mean feels at its ends.
    lags = 1 / (np.pi * np.array([main, slow]))
    kept = 1 + lags * np.expm1(-1 / np.maximum(lags, _TINY))
    rates, cosines = np.pi / cells * np.array([main, slow])[:, None], np.cos(angles)
    shapes = 1 - np.tanh(rates) / rates * (1 - cosines) / (1 - cosines / np.cosh(rates))
    return _Spectra(
        prior,
        shapes[0] + height * shapes[1],
        kept[0] + height * kept[1],
        (lags[0] + height * lags[1]) / (1 + height),
        slow <= limits.SLOWEST,
        ends,
    )


def _grids(cells: float) -> Iterator[Array]:
    """Columns of: the prior, the two corners, the slower component's height, and the end."""
    corners, chances = _mains(cells, 1 / 4)
    yield _columns(chances, corners, math.inf, 0, math.inf)

    corners, chances = _mains(cells, 1 / 2)
    for end in _octaves(4, cells / 1.25, 1):
        near = (corners <= 2 * end) | (corners == math.inf)  # A far corner is as good as none.
        yield _columns(limits.CUT_SHORT * chances[near], corners[near], math.inf, 0, end)

    if cells <= 2 * limits.SLOWEST:  # So few cannot show two time scales.
        return
    for corner, chance in zip(*_mains(cells, 1.5), strict=True):
        step = 0.5 if corner == math.inf else 1  # The likelier spectra are laid more densely.
        slow, height = np.meshgrid(_octaves(1, cells, step), _octaves(2, 2**12, 2 * step))
        # The slow component must sink below the main one before that falls away too.
        apart = (2 * slow < corner) & (slow * np.sqrt(1 + height) < min(corner, cells))
        if corner >= limits.SLOWEST and apart.any():
            tilted = (slow * height)[apart] ** -limits.SLOW_TILT
            prior = limits.SLOW * chance * tilted / tilted.sum()
            yield _columns(prior, corner, slow[apart], height[apart], math.inf)


def _columns(*figures: Value) -> Array:
    return np.array(np.broadcast_arrays(*figures), dtype=float)


def _mains(cells: float, step: float) -> tuple[Array, Array]:
    """The main component's corners, so many octaves apart, and their chances. The last is white."""
    corners = _octaves(1, 4 * cells, step)
    chances = corners**limits.MAIN_TILT
    chances *= (1 - limits.WHITE) / chances.sum()
    return np.append(corners, math.inf), np.append(chances, limits.WHITE)


def _octaves(first: float, end: float, step: float) -> Array:
    return 2 ** np.arange(math.log2(first), math.log2(end), step)


def _power_laws(angles: Array, cells: float) -> _Spectra:
    """Many time scales at once: a power of the wave, which levels off below a corner.

    With the corner at a third, that is fractional Gaussian noise, whose correlations have no sum.
    """
    corners = np.append(1 / 3, _octaves(2 * limits.SLOWEST, cells / 2, 1))
    corner, power = (each.ravel() for each in np.meshgrid(corners, limits.POWERS))
    prior = np.where(corner < 1, limits.LONG_RANGE, limits.LONG_RANGE / max(len(corners) - 1, 1))
    lags = np.where(corner < 1, math.inf, 1 / (np.pi * corner))
    shapes = (1 + (angles * cells / np.pi / corner) ** 2) ** (-power / 2)
    return _Spectra(prior / len(limits.POWERS), shapes, 1, lags, corner < 1, math.inf)
