"""Signs that a series has no one steady state: a drift, runs that disagree, a run that is stuck.

Each function takes centred rows of cells, with pooled runs end to end.
"""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from streamuq._arrays import Array
from streamuq._inference import status
from streamuq._inference.longrun import fit, geyer, transform
from streamuq._inference.status import Verdict
from streamuq._thresholds import diagnostics as limits

_ROUNDING = 1e-10  # Of rows that reach about 1.


def detrended(
    series: Array, variance: Array, long_run: Array, power: Array | None = None
) -> tuple[bool, Array, Array]:
    """Whether any row drifts; the rows less their drifts; and the correlation times of those.

    The test is a CUSUM against the noise that is left by the best step or straight line, since a
    drift inflates the long-run variance of the series itself, and so would hide. The
    ``power`` of each wave of the transform, if it is at hand, more often spares the full test.
    """
    dim, count = series.shape
    sums = series.cumsum(axis=1)[:, :-1]
    squares = sums * sums
    gains = squares * _step_weights(count)
    gain = gains.max(axis=1)
    least = variance
    if power is not None:  # These waves hold little of a drift, so the noise is at least theirs.
        middling = power[:, min(8, count // 2) : 32]
        least = middling.sum(axis=1) / (count * middling.shape[1])
    if (gain < limits.FAINTEST_STEP * np.minimum(least, long_run)).all():
        return False, series, long_run / variance

    cut = gains.argmax(axis=1)[:, None] + 1
    head = sums[np.arange(dim)[:, None], cut - 1]
    step = np.where(np.arange(count) < cut, head / cut, head / (cut - count))
    time = np.arange(count) - (count - 1) / 2
    slope = series @ time / (time @ time)
    stepped = gain > slope * slope * (time @ time)
    residual = series - np.where(stepped[:, None], step, slope[:, None] * time)
    fourier = transform(residual)
    left, noise = geyer(fourier)
    if (noise < left).any():  # Geyer's sum can fall far too low under negative correlation.
        noise = np.maximum(noise, np.minimum(fit(fourier).variance, left))
    # A residual that is mere rounding, as a noiseless step leaves, is not correlated.
    times = noise / np.maximum(left, _ROUNDING**2)

    # Kolmogorov's bound, widened where the residual's own long-run variance is uncertain.
    doubt = 1 + limits.DRIFT_DOUBT / count * times
    bound = math.log(2 * dim / limits.DRIFT_CHANCE) / 2 * count * doubt * doubt * noise
    drifts = (squares.max(axis=1) > bound) | (left < limits.UNEXPLAINED * variance)
    if not drifts.any():
        return False, series, long_run / variance
    steady = np.where(drifts[:, None], residual, series)
    return True, steady, np.where(drifts, times, long_run / variance)


@lru_cache(maxsize=128)
def _step_weights(count: int) -> Array:
    """What turns a squared partial sum into the sum of squares that a step there explains."""
    before = np.arange(1.0, count)
    result: Array = count / (before * (count - before))
    return result


def compare(series: Array, lengths: list[int]) -> Verdict | None:
    """What pooled runs show that one run cannot: disagreement, or a transient common to all."""
    from scipy.special import chdtri

    # Runs of a few cells have no variation of their own to be compared with.
    series = series[:, np.repeat(np.array(lengths) >= limits.SHORTEST_COMPARED, lengths)]
    lengths = [length for length in lengths if length >= limits.SHORTEST_COMPARED]
    if len(lengths) < 2:
        return None
    series = series - series.mean(axis=1, keepdims=True)
    shortest, firsts = sorted(lengths)[len(lengths) // 10], np.cumsum([0, *lengths[:-1]])
    means = np.add.reduceat(series, firsts, axis=1) / lengths
    within = series - np.repeat(means, lengths, axis=1)
    aligned = firsts[np.array(lengths) >= shortest, None] + np.arange(shortest)
    sums = within[:, aligned].cumsum(axis=2)
    sums -= sums[:, :, -1:] * np.arange(1, shortest + 1) / shortest
    if len(aligned) >= limits.FEWEST_AVERAGED:
        # The runs are independent, so their spread gives the noise in their average CUSUM.
        noise = sums.var(axis=1, ddof=1).max(axis=1) / len(aligned)
        bound = (
            2
            * math.log(2 * len(series) / limits.DRIFT_CHANCE)
            * (1 + limits.AVERAGED_DOUBT / len(aligned))
        )
        if ((sums.mean(axis=1) ** 2).max(axis=1) > bound * noise).any():
            return status.DRIFTING_RUNS

    # Many runs would detect any difference at all; it matters once it dominates the variance.
    freedom = len(lengths) - 1
    critical = float(chdtri(freedom, limits.DISAGREEMENT_CHANCE / len(series))) / freedom
    bound = max(limits.DISAGREEMENT_DOUBT * critical, limits.DISAGREEMENT)
    between = means**2 @ lengths / freedom
    noise = np.maximum(*geyer(transform(within)))
    return status.DISAGREEING if (between > bound * noise).any() else None


def stuck(series: Array, lengths: list[int]) -> tuple[int, int] | None:
    """A run that ends on a flat stretch which nothing else prepares for, and that one's length."""
    if len(lengths) == 1:  # Most often the last stretch is short even beside the average one.
        steps = np.abs(series[:, 1:] - series[:, :-1]) > _ROUNDING
        last, others = steps[:, ::-1].argmax(axis=1) + 1, steps.sum(axis=1)
        if (last * (others + limits.STUCK_RATIO)).max() < limits.STUCK_RATIO * lengths[0]:
            return None
    ends = np.cumsum(lengths)
    for row in series:
        # Each stretch of equal cells is known by its end.
        breaks = np.append(np.abs(np.diff(row)) > _ROUNDING, True)
        breaks[ends - 1] = True
        stops = np.flatnonzero(breaks) + 1
        stretches, lasts = np.diff(stops, prepend=0), np.searchsorted(stops, ends)
        others, run = np.delete(stretches, lasts), int(stretches[lasts].argmax())
        if len(others) >= limits.FEWEST:
            longest = max(limits.STUCK_CELLS, limits.STUCK_RATIO * others.max())
            if stretches[lasts[run]] >= longest:
                return run, int(stretches[lasts[run]])
    return None
