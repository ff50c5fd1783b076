"""The spectra that ``longrun`` fits, each with its prior.

An autoregression's *corner* is the wave at which its power has halved; white noise has none.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamuq._arrays import Array, Value
from streamuq._thresholds import auto as limits


def spectra(edges: NDArray[np.intp]) -> tuple[Array, Array]:
    """Their shapes in the bands between ``edges``, and rows of their other figures.

    All numbers of cells that fill these bands and no more are near enough to share them.
    """
    cells = edges[-1] * 2 ** (1 / 8)
    angles = np.pi / cells * (edges[:-1, None] + edges[1:, None] - 1) / 2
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
    kept = 1 + lags * np.expm1(-1 / np.maximum(lags, 1e-30))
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
