"""The variance of a series' mean, and how well it is known, from the series' slowest waves.

Wave j is a cosine that makes j half-turns over the run. The waves' amplitudes are nearly
independent and normal, and their variances trace the spectrum, whose value at wave 0 is the
variance wanted. That is extrapolated by each of a few hundred spectra (of one autoregression, of
two, or a power law), and the answers are averaged by Bayes's rule. Where they disagree, as when a
slow component cannot be ruled out, the average has few degrees of freedom.
"""

from __future__ import annotations

import math
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamuq._arrays import Array
from streamuq._thresholds import auto as limits

# Waves are summed in bands a quarter of an octave wide. These are the first wave of each.
_EDGES = np.unique(np.round(2 ** np.arange(0, np.log2(limits.WAVES) + 0.1, 0.25)).astype(np.intp))
_WIDTHS, _COUNTS = np.diff(_EDGES), _EDGES[1:] - 1.0
_MIDDLES = (_EDGES[:-1, None] + _EDGES[1:, None] - 1) / 2
_FEWEST_BANDS = 4  # Before a rise.
_SLOWEST = 16  # Waves. A main component with its corner among them hides any slower one.
_TINY = 1e-30


class LongRun(NamedTuple):
    """Each figure is by series."""

    variance: Array  # Of the mean, times the number of cells.
    allowance: Array  # The factor on its root that a power law, if one fits, calls for.
    freedom: Array
    lag: Array  # The mean lag of the autocovariances of the likeliest spectrum, over the run.
    slow: Array  # The chance that a component is slow enough to leave the variance in doubt.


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
    phases, bands = _reading(fourier.shape[1] - 1)
    waves = (fourier[:, : len(phases)] * phases).real
    power = np.add.reduceat(waves * waves, _EDGES[:bands], axis=1) + _TINY
    table, last = _table(), np.full(len(power), bands - 1)
    if bands > _FEWEST_BANDS + 1:
        # Correlation makes power fall. A rise is a cycle, and says nothing of slower waves. The
        # band just below it is left out as well, since the cycle leaks into it.
        slower = power.cumsum(axis=1)[:, _FEWEST_BANDS - 1 : -2]
        rises = power[:, _FEWEST_BANDS + 1 :] > slower * table.rises[_FEWEST_BANDS - 1 : bands - 2]
        if rises.any():
            last = np.where(rises.any(axis=1), rises.argmax(axis=1) + _FEWEST_BANDS - 1, last)
            power *= np.arange(bands) <= last[:, None]

    count = _COUNTS[last]
    levels = np.log(power @ table.inverses[:bands])
    weights = table.priors[last] - count[:, None] / 2 * levels
    answers, laws = levels + table.zeros, len(limits.POWERS)
    likeliest = laws + weights[:, laws:].argmax(axis=1)
    weights = np.exp(np.maximum(weights - weights.max(axis=1, keepdims=True), -200.0))

    # A power law also fits two or three time scales, and then overstates the variance severalfold.
    # So it may widen an interval, but the estimate is that of the autoregressions.
    chances, weights[:, :laws] = weights[:, :laws].copy(), 0
    total = weights.sum(axis=1)
    mean = np.vecdot(weights, answers) / total
    doubt = np.vecdot(weights, answers * answers) / total - mean * mean
    cautious = total + np.vecdot(chances, np.exp(answers[:, :laws] - mean[:, None]))
    return LongRun(
        np.exp(mean) / count,
        np.sqrt(np.maximum(cautious / (total + chances.sum(axis=1)), 1)),
        1 / (1 / count + doubt / 2),  # The log of a variance on f degrees has variance 2 / f.
        table.lags[likeliest],
        weights @ table.slow / total,
    )


@lru_cache(maxsize=128)
def _reading(cells: int) -> tuple[NDArray[np.complex128], int]:
    """What turns the transform into wave amplitudes, and the number of bands that are read.

    Averaging over cells bends the faster half of the spectrum, so that is left out if it can be.
    """
    bands = int(np.searchsorted(_EDGES, max(cells // 2, min(cells, 16)), "right")) - 1
    return np.exp(-0.5j * np.pi / cells * np.arange(_EDGES[bands])) * (2 / cells) ** 0.5, bands


class _Table(NamedTuple):
    inverses: Array  # One over each spectrum, as (band, spectrum).
    priors: Array  # Log prior plus the likelihood's constant, as (last band read, spectrum).
    zeros: Array  # The log of each spectrum's variance of the mean.
    lags: Array
    slow: Array
    rises: Array  # The power that is a rise, over that of all bands up to two below.


class _Spectra(NamedTuple):
    """A family of spectra, with an entry of each array for each."""

    shapes: Array  # As (band, spectrum).
    zeros: Array  # The variance of the mean, on the same scale.
    lags: Array  # The mean lag of the autocovariances, as a share of the run.
    slow: Array  # Whether it still rises among the slowest waves.
    prior: Array


@cache
def _table() -> _Table:
    shapes, zeros, lags, slow, prior = _spectra()
    priors = np.log(prior) - (_WIDTHS[:, None] * np.log(shapes)).cumsum(axis=0) / 2
    return _Table(1 / shapes, priors, np.log(zeros), lags, slow, _rises())


def _spectra() -> _Spectra:
    main, chances = _mains(1, 0.25)
    single = 1 - limits.SLOW - limits.LONG_RANGE
    families = [_power_laws(), _autoregressions(main, main, 0 * chances, single * chances)]
    for corner, chance in zip(*_mains(_SLOWEST, 1), strict=True):
        step = 0.5 if corner == np.inf else 1  # The likelier spectra are laid more densely.
        heights = limits.WEAKEST_SLOW * 2 ** np.arange(0, 13, 1.5 * step)
        slow, height = np.meshgrid(2 ** np.arange(0, 8.1, step), heights)
        # The slow component must sink below the main one before that falls away too.
        apart = (slow * np.sqrt(1 + height) < min(corner, 2 * limits.WAVES)) & (2 * slow < corner)
        slow, height = slow[apart], height[apart]
        prior = (slow * (1 + height)) ** limits.SLOW_TILT
        prior *= chance * limits.SLOW / prior.sum()
        families.append(_autoregressions(np.full(len(slow), corner), slow, height, prior))
    return _Spectra(*(np.concatenate(each, axis=-1) for each in zip(*families, strict=True)))


def _mains(first: float, octaves: float) -> tuple[Array, Array]:
    """The main component's corners from ``first`` on, so far apart, and their chances."""
    corners = 2 ** np.arange(0, np.log2(6 * limits.WAVES), octaves)
    chances, kept = corners**limits.MAIN_TILT, corners >= first
    chances *= (1 - limits.WHITE) / chances.sum()
    return np.append(corners[kept], np.inf), np.append(chances[kept], limits.WHITE)


def _autoregressions(main: Array, slow: Array, height: Array, prior: Array) -> _Spectra:
    """Sums of two components, given by their corners, of which the slower has that height."""
    shapes = 1 / (1 + (_MIDDLES / main) ** 2) + height / (1 + (_MIDDLES / slow) ** 2)
    # A component with corner c forgets in 1 / (pi c) of the run, which the mean feels at its ends.
    lags = 1 / (np.pi * np.array([main, slow]))
    kept = 1 + lags * np.expm1(-1 / np.maximum(lags, _TINY))
    lag = (lags[0] + height * lags[1]) / (1 + height)
    return _Spectra(
        shapes, kept[0] + height * kept[1], lag, np.where(slow <= _SLOWEST, 1.0, 0.0), prior
    )


def _power_laws() -> _Spectra:
    """Fractional Gaussian noise, whose correlations fade too slowly to have a sum."""
    powers = np.array(limits.POWERS)
    zeros = np.pi**powers / np.cos(np.pi / 2 * powers) / [math.gamma(2 + x) for x in powers]
    each = np.ones(len(powers))
    return _Spectra(_MIDDLES**-powers, zeros, each, each, limits.LONG_RANGE * each / len(each))


def _rises() -> Array:
    """Where the likelihood ratio of two levels, against one, reaches its limit."""
    slower, band = _COUNTS[:-2, None], _WIDTHS[2:, None]
    ratios = 2 ** np.arange(0, 12, 1 / 32)
    gain = (slower + band) * np.log((slower + band * ratios) / (slower + band))
    reached = gain - band * np.log(ratios) > 2 * limits.RISE_LOG_LIKELIHOOD
    result: Array = ratios[reached.argmax(axis=1)] * (band / slower)[:, 0]
    return result
