"""The joint law of the Studentised statistic's numerator and denominator, for any layout.

Averages of white noise over batches are jointly Gaussian, and the correlation of two of them is the
share by which the batches overlap. In the eigenvectors of the batch errors' covariance, with
independent standard normal g and z,

    T = (sum(lean * g) + sqrt(free) * z) / sqrt(sum(weights * g ** 2)).

Here the numerator has variance 1 and the weights sum to 1; ``scale`` restores the paper's form. The
standardised law changes slowly with the layout, so it can be cached on a rounded layout.

A layout is ``counts`` (batches in each run), ``step`` (offset / batch size) and ``beta`` (batch
size / total length).
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from streamuq._arrays import Array
from streamuq._thresholds.numerics import MOST_BATCHES


class Spectrum(NamedTuple):
    weights: Array
    lean: Array
    free: float = 1.0
    repeats: float = 1.0  # How many times each weight occurs.


def flat(freedom: float) -> Spectrum:
    """Student's t."""
    return Spectrum(np.array([1 / freedom]), np.zeros(1), 1.0, freedom)


def spectrum(method: str, counts: Sequence[int], step: float, beta: float) -> Spectrum:
    total = sum(counts)
    kept = [math.ceil(count * min(MOST_BATCHES / total, 1)) for count in counts]
    each = np.repeat(np.divide(counts, kept), kept)
    places = np.concatenate([np.arange(count) for count in kept]) * each * step
    run, share = np.repeat(np.arange(len(kept)), kept), each / total
    overlap = np.maximum(1 - np.abs(places[:, None] - places), 0) * (run[:, None] == run)
    root = np.sqrt(share)
    if method == "OB-I":  # Errors about the grand mean are independent of it.
        weights = np.linalg.eigvalsh((overlap - beta) * np.outer(root, root))[::-1]
        weights = weights[weights > 1e-12 * weights[0]]
        lean = np.zeros(len(weights))
    else:
        with_centre = overlap @ share
        variance = share @ with_centre
        centred = overlap - with_centre - with_centre[:, None] + variance
        weights, vectors = np.linalg.eigh(centred * np.outer(root, root))
        order = np.flatnonzero(weights > 1e-12 * weights[-1])[::-1]
        weights = weights[order]
        lean = (root * (with_centre - variance)) @ vectors[:, order] / np.sqrt(weights * variance)
    if weights[0] - weights[-1] < 1e-9 * weights[0] and lean @ lean < 1e-18:
        return flat(len(weights))
    return Spectrum(weights / weights.sum(), lean, 1 - float(lean @ lean))


def scale(method: str, counts: Sequence[int], step: float) -> Callable[[float], float]:
    """For a beta, the numerator's standard deviation over the denominator's root mean square."""
    if method == "OB-I":
        return lambda beta: 1 / math.sqrt(1 - beta)
    mean = _mean_overlap(counts, step)[0]
    return lambda beta: math.sqrt(mean / beta / (1 - mean))


def freedom(counts: Sequence[int], step: float) -> float:
    """Satterthwaite's degrees of freedom; accurate when there are many."""
    mean, square = _mean_overlap(counts, step)
    return (1 - mean) ** 2 / max(square - mean**2, 1e-300)


def _mean_overlap(counts: Sequence[int], step: float) -> tuple[float, float]:
    """The mean overlap over all pairs of batches, and its mean square, in O(runs)."""
    first = second = 0.0
    for count in counts:
        # Sums over lags k = 1..lags of (count - k) * (1 - k * step) ** power, from sums of powers.
        lags = min(count - 1, math.floor(1 / step))
        s1 = lags * (lags + 1) / 2
        s2, s3 = s1 * (2 * lags + 1) / 3, s1 * s1
        t0, t1, t2 = count * lags - s1, count * s1 - s2, count * s2 - s3
        first += count + 2 * (t0 - step * t1)
        second += count + 2 * (t0 - 2 * step * t1 + step * step * t2)
    pairs = sum(counts) ** 2
    return first / pairs, second / pairs
