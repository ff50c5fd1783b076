"""The variance of a series' mean, and how well it is known, from the waves that make it up.

Wave j is a cosine that makes j half-turns over the run. The waves' amplitudes are nearly
independent and normal, and their variances trace the spectrum, whose value at wave 0 is the
variance wanted. That is extrapolated by each of a few hundred spectra, and the answers are averaged
by Bayes's rule. Where they disagree, as when a slow component cannot be ruled out, the average has
few degrees of freedom.
"""

from __future__ import annotations

import math
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamuq._arrays import Array
from streamuq._inference import candidates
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
    shapes, (prior, zeros, lags, slow, ends) = candidates.spectra(_EDGES[: bands + 1])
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
