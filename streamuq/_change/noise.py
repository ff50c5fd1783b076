"""How far a calm series' sums of scores stray, at each length of window."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from streamuq._arrays import Array, Indices
from streamuq._inference.longrun import geyer, transform
from streamuq._inference.stationarity import detrended
from streamuq._thresholds import change as thresholds

_COARSEST, _DRIFT_CELLS = 24, 256  # Counts of cells.
_TINY = 1e-12
_CHANCES = 1e-30, 0.02  # The least and the most chance of a false alarm that one test is given.


class Noise(NamedTuple):
    """The sums of scores over cells of 2, 4, 8... observations, a length of cell to an entry."""

    length: Array
    cells: Array
    variance: Array
    correlation_time: Array  # In cells, and at least 1.
    skewness: Array
    kurtosis: Array  # In excess of the normal law's.

    # Cells of which there are a few hundred show the slow correlation, and count a burst once.

    @property
    def times(self) -> float:
        """How many correlation times the scores span."""
        return float((self.cells / self.correlation_time)[-4:][0])

    @property
    def lingering(self) -> float:
        """By how many observations the correlation time is longer than such a cell."""
        return float(((self.correlation_time - 1) * self.length)[-4:][0])

    @property
    def events(self) -> float:
        """The count of rare events, or bursts of them, that would make the cells as skewed."""
        return float((self.cells / (self.skewness**2 + _TINY))[-4:][0])

    @property
    def effective_size(self) -> float:
        """How many independent cells of the shortest length the scores are worth."""
        long_run = self.variance * self.correlation_time / self.length
        return float(self.cells[0] * self.variance[0] / self.length[0] / np.median(long_run))


def measure(scores: Array) -> Noise:
    """The noise of one row of scores."""
    rows: list[tuple[float, ...]] = []
    cells = scores
    while len(cells) >= 2 * _COARSEST or not rows:
        cells = cells[len(cells) % 2 :: 2] + cells[len(cells) % 2 + 1 :: 2]
        centred = cells - cells.mean()
        variance = centred @ centred / len(cells) + _TINY
        squares, time = centred * centred, max(_correlation_time(centred), 1)
        shape = squares @ centred / variance**1.5, squares @ squares / variance**2 - 3 * len(cells)
        rows.append((2 << len(rows), len(cells), variance, time, *np.divide(shape, len(cells))))
    return Noise(*np.array(rows).T)


def _correlation_time(centred: Array) -> float:
    from scipy.fft import next_fast_len

    variance, long_run = geyer(np.fft.rfft(centred, 2 * next_fast_len(len(centred), real=True)))
    return float((long_run + _TINY) / (variance + _TINY))


def windows_for(count: int) -> Indices:
    """The lengths 1, 4, 8, 12, 16, 24... that a baseline of ``count`` values can vouch for."""
    longest = min(count // thresholds.WINDOWS_IN_BASELINE, thresholds.LONGEST_WINDOW)
    lengths = np.outer(2 ** np.arange(longest.bit_length()), [8, 12]).ravel()
    return np.append([1, 4], lengths[lengths <= longest])


def limits(noise: Noise, windows: Indices, false_alarm_every: float) -> Array:
    """How far above and below zero (the two rows) each window's sum may go.

    Each window is judged on cells a fixed part of its own length, so that a slow component, which
    fine cells would hide, shows in the windows that it affects. Student's quantile allows for the
    error of the variance, and the leading terms of Cornish and Fisher's series for the shape.
    """
    from scipy.special import ndtri, stdtrit

    size = _longest(noise, windows / thresholds.CELLS_IN_WINDOW, thresholds.FEWEST_NOISE_CELLS)
    cells, time = noise.cells[size], noise.correlation_time[size]
    spanned = windows / noise.length[size]
    # The sum's variance is that of an autoregression; the last term is the baseline mean's error.
    rho = (time - 1) / (time + 1)
    inflation = time - 2 * rho * (1 - rho**spanned) / (1 - rho) ** 2 / spanned
    deviation = np.sqrt(spanned * noise.variance[size] * (inflation + spanned * time / cells))
    # A window within one correlation time needs only the plain variance, which is better known.
    better = 1 + thresholds.SHORT_FREEDOM * time / (time + spanned)
    freedom = np.maximum(better * cells / time / thresholds.TIMES_A_FREEDOM, 1)

    tests = thresholds.TESTS * (false_alarm_every / thresholds.TESTS_AT) ** thresholds.TESTS_GROWTH
    turnover = windows + time * noise.length[size]  # After this a sum is a new test.
    chance = np.clip(turnover / false_alarm_every / tests, *_CHANCES)
    normal = -ndtri(chance)
    skew = _skewness(noise, windows, size) * normal**2 / 6
    tails = _kurtosis(noise, windows) * normal**3 / 24
    quantiles = np.maximum([skew, -skew], 0) + tails - stdtrit(freedom, chance)
    room = np.minimum(windows + 1, 4) * thresholds.CAP  # All that a lone spike can add or undo.
    result: Array = np.hypot(deviation * quantiles, room)
    return result


def records(scores: Array, windows: Indices) -> Array:
    """How far above and below zero each row's sums went, by side, row and window."""
    sums = scores.cumsum(axis=1)
    result = np.empty((2, len(scores), len(windows)))
    for index, window in enumerate(windows.tolist()):
        step = max(window // 4, 1)
        seen = sums[:, window::step] - sums[:, :-window:step]
        result[..., index] = seen.max(axis=1), -seen.min(axis=1)
    return result


def _skewness(noise: Noise, windows: Indices, size: Indices) -> Array:
    """It can grow as cells are merged, so it is read from longer ones while there are plenty."""
    size = np.maximum(size, _longest(noise, windows, thresholds.PLENTY))
    fading = np.minimum(noise.correlation_time[size] * noise.length[size] / windows, 1)
    margin = thresholds.SKEW + thresholds.SKEW_SIZE_DOUBT / noise.effective_size
    result: Array = margin * noise.skewness[size] * np.sqrt(fading)
    return result


def _kurtosis(noise: Noise, windows: Indices) -> Array:
    """What neither a gamma law's skew nor one standard error explains: spells of wider noise.

    A spell may outlast the cells, so their kurtosis is taken to fade only as fast as a skew does.
    """
    excess = noise.kurtosis - 1.5 * noise.skewness**2 - np.sqrt(24 / noise.cells)
    share = noise.length / windows[:, None]
    usable = (share <= 1) & (noise.cells >= thresholds.PLENTY)
    result: Array = (excess * np.sqrt(share)).max(axis=1, where=usable, initial=0)
    return result


def _longest(noise: Noise, length: Array | Indices, count: int) -> Indices:
    """The longest cells of at most ``length`` of which there are ``count``; else the shortest."""
    fitting = noise.length[noise.cells >= count].searchsorted(length, "right")
    return np.maximum(fitting - 1, 0)


def drifts(scores: Array) -> bool:
    """Whether one row of scores has a step or a trend that its noise does not explain."""
    size = max(len(scores) // _DRIFT_CELLS, 1)
    cells = scores[len(scores) % size :].reshape(1, -1, size).mean(axis=2)
    if not np.ptp(cells):
        return False
    cells -= cells.mean()
    cells /= np.abs(cells).max()
    return detrended(cells, *geyer(transform(cells)))[0]
