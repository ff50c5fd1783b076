"""Critical values in several dimensions, by Monte Carlo with a fixed seed."""

from __future__ import annotations

import math

import numpy as np

from streamuq._arrays import Array
from streamuq._inference.spectrum import Spectrum
from streamuq._thresholds.numerics import BAND_DRAWS, NORMALS

_SEED = 0
_CHUNK = 1 << 18  # The draws, and so the released values, depend on it.


def lengths(vectors: Array, norm: float) -> Array:
    """The p-norm along the last axis, without overflow for large p."""
    sizes = np.abs(vectors)
    top: Array = sizes.max(axis=-1)
    if norm == math.inf:
        return top
    unit = sizes / np.where(top > 0, top, 1.0)[..., None]
    result: Array = top * (unit**norm).sum(axis=-1) ** (1 / norm)
    return result


def quantile(law: Spectrum, level: float, dim: int, norm: float) -> float:
    """The quantile of the norm of T.

    With the symmetric matrix root T is spherically symmetric: its direction is uniform, and
    independent of its Euclidean length. So no root need be taken.
    """
    rng, spare = np.random.default_rng(_SEED), law.repeats - dim + 1
    if len(law.weights) > 1:
        squares = _squared_lengths(law, dim, rng)
    elif norm == 2:  # Hotelling's T-squared.
        from scipy.special import fdtri

        return math.sqrt(law.repeats * dim / spare * fdtri(dim, spare, level))
    else:
        draws = NORMALS // (dim + 8)
        squares = law.repeats * rng.chisquare(dim, draws) / rng.chisquare(spare, draws)
    if norm != 2:
        directions = rng.standard_normal((len(squares), dim))
        squares *= lengths(directions, norm) ** 2 / np.einsum("ij,ij->i", directions, directions)
    return math.sqrt(np.quantile(squares, level))


def _leading(law: Spectrum, dim: int) -> int:
    """How many weights to draw; the sum over the others is as good as constant."""
    wobble = np.sqrt(np.cumsum(law.weights[::-1] ** 2))[::-1]
    return max(int((wobble > 0.02 * law.weights[dim - 1 :].sum()).sum()), dim)


def _squared_lengths(law: Spectrum, dim: int, rng: np.random.Generator) -> Array:
    terms = _leading(law, dim)
    root, lean = np.sqrt(law.weights[:terms]), law.lean[:terms]
    floor, free = law.weights[terms:].sum() * np.eye(dim), math.sqrt(1 - lean @ lean)
    draws, stride = max(NORMALS // ((terms + 8) * dim), 10_000), max(_CHUNK // (terms * dim), 1)
    squares = []
    for _ in range(0, draws, stride):
        normals = rng.standard_normal((stride, dim, terms))
        top = normals @ lean + free * rng.standard_normal((stride, dim))
        normals *= root
        solved = np.linalg.solve(
            np.einsum("nik,njk->nij", normals, normals) + floor, top[..., None]
        )
        squares.append(np.einsum("ij,ij->i", top, solved[..., 0]))
    return np.concatenate(squares)


def band_quantile(law: Spectrum, level: float, errors: Array) -> float:
    """The quantile of the largest |T| over components that are correlated as ``errors`` are.

    Each component is Studentised alone, so there may be more components than batches. The draws
    are sliding windows over one pool of correlated normal vectors, which costs one matrix product.
    """
    rng = np.random.default_rng(_SEED)
    if len(errors) > errors.shape[1]:
        errors = np.linalg.qr(errors).R
    mixer = (errors / np.linalg.norm(errors, axis=0)).astype(np.float32)
    if len(law.weights) == 1:
        terms = min(int(law.repeats), 60)  # Fewer degrees of freedom err on the wide side.
        weights, lean, floor = np.full(terms, 1 / terms), np.zeros(terms), 0.0
    else:
        terms = _leading(law, 1)
        weights, lean, floor = law.weights[:terms], law.lean[:terms], law.weights[terms:].sum()
    below = _sliding(np.append(weights, 0))
    above = _sliding(np.append(lean, math.sqrt(1 - lean @ lean)))
    peaks = []
    for _ in range(0, BAND_DRAWS, len(below)):
        pool = rng.standard_normal((below.shape[1], len(mixer)), dtype=np.float32) @ mixer
        peaks.append(((above @ pool) ** 2 / (below @ pool**2 + floor)).max(axis=1))
    return math.sqrt(np.quantile(np.concatenate(peaks), level))


def _sliding(kernel: Array, draws: int = 200) -> np.typing.NDArray[np.float32]:
    """The matrix that applies ``kernel`` to each of ``draws`` successive windows."""
    matrix = np.zeros((draws, draws + len(kernel) - 1), np.float32)
    rows = np.arange(draws)[:, None]
    matrix[rows, rows + np.arange(len(kernel))] = kernel
    return matrix
