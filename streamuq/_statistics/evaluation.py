"""Estimates, batch estimates and influence of a statistic that is known only as a function."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterable, Sequence
from typing import Any, Protocol

import numpy as np

from streamuq._arrays import Array, rms
from streamuq._batching.sample import Sample
from streamuq._stream.observations import as_array, describe_shape
from streamuq._thresholds.verdicts import BACKGROUND, BACKGROUND_PIECES, SINGLES

Values = tuple[Array, Array | None]  # Rows, and their weights.


class BatchError(ValueError):
    """A statistic's function failed, or gave no finite value, on the batch that this names.

    >>> import streamuq as uq
    >>> second = uq.Functional(lambda x: x[1])
    >>> second.update(5)
    >>> try:
    ...     second.get()
    ... except BatchError as error:
    ...     print(str(error).split(":")[0])
    the function failed on the batch of all observations 0 to 0 (from 0)
    """


class Function(Protocol):
    def estimate(self, values: Array) -> Any: ...

    def weighted(self, values: Array, weights: Array) -> Any: ...


def joined(parts: Iterable[Values]) -> Values:
    """A copy of the parts, end to end."""
    rows, weights = zip(*parts, strict=True)
    return np.concatenate(rows), None if weights[0] is None else np.concatenate(weights)


def _evaluate(
    function: Function, parts: Iterable[Values], sample: Sample, kind: str, like: Array | None
) -> Array:
    rows, weights = joined(parts)

    def fault(what: str, why: str = "") -> BatchError:
        first = sample.start + sample.dropped
        where = f"observations {first} to {first + len(rows) - 1} (from 0)"
        if weights is not None:
            where = f"{len(rows)} levels from {sample.start * sample.unit:g} into the time in use"
        return BatchError(f"the function {what} on the batch of {kind}{where}{why}")

    try:
        values = rows if sample.shape else rows[:, 0]
        found = function.estimate(values) if weights is None else function.weighted(values, weights)
        value = as_array(found, "its result")
    except Exception as error:
        raise fault("failed", f": {error!r}") from error
    if not np.isfinite(value).all():
        raise fault(f"returned {value}, which is not finite,")
    if not value.size or (like is not None and like.shape != value.shape):
        wanted = describe_shape(() if like is None else like.shape)
        raise fault(f"returned {describe_shape(value.shape)}, not {wanted},")
    return value


def overall(function: Function, samples: Sequence[Sample]) -> Array:
    return _evaluate(function, [sample.values() for sample in samples], samples[0], "all ", None)


def in_batches(function: Function, sample: Sample, size: int, offset: int) -> Array:
    found: list[Array] = []
    for start in range(0, int(sample.length) - size + 1, offset):
        batch = sample.part(start, size)
        found.append(_evaluate(function, [batch.values()], batch, "", found[0] if found else None))
    return np.array(found)


def resampled(function: Function, samples: Sequence[Sample], size: int, count: int) -> Array:
    """The estimate on each of ``count`` draws, with replacement, of ``size`` observations."""
    rows, rng = joined(sample.values() for sample in samples)[0], np.random.default_rng(0)
    draws = (rows[rng.integers(len(rows), size=size)] for _ in range(count))
    return np.array([_evaluate(function, [(x, None)], samples[0], "redrawn ", None) for x in draws])


def influence(
    function: Function, samples: Sequence[Sample], size: int
) -> tuple[list[Array], Array]:
    """How far each cell moves the function's value on a background drawn from the whole run.

    The function on a cell alone would miss what is slow: a short cell's variance knows nothing of
    where the cell lies. If the function cannot answer, or is not moved, the data stand in for it.
    """
    counts = [int(sample.length // size) for sample in samples]
    for length in max(BACKGROUND, size), sum(counts) * size // 8:
        with contextlib.suppress(Exception):  # The function has never been promised such input.
            series, spread = _against_background(function, samples, size, length)
            if np.isfinite(series).all() and np.isfinite(spread).all():
                if not (series != series[0]).any(axis=0).all():
                    break
                return np.split(series, np.cumsum(counts[:-1], dtype=int)), spread
    return of_data(samples, size)[:2]


def of_data(samples: Sequence[Sample], size: int) -> tuple[list[Array], Array, Array]:
    """A mean's influence is the data: the cells' means up to a shift, the spread, and the mean."""
    origin = samples[0].store.first(samples[0].start)
    cells, finer = zip(*[sample.means(size, origin) for sample in samples], strict=True)
    mean = np.concatenate(cells).sum(axis=0) / (count := sum(map(len, cells)))
    spreads = [rms(np.concatenate([each.shift - mean, each.spread])) for each in finer]
    shares = [math.sqrt(2 * len(run) / count) for run in cells]
    spread = np.hypot.reduce([s * w for s, w in zip(spreads, shares, strict=True)])
    return list(cells), spread, origin + mean


def _against_background(
    function: Function, samples: Sequence[Sample], size: int, length: int
) -> tuple[Array, Array]:
    cells = [(s, s.start + at) for s in samples for at in range(0, int(s.length) - size + 1, size)]
    # Unbroken pieces keep what a function of neighbouring observations looks at.
    piece = max(length // BACKGROUND_PIECES, 1)
    spread_out = [cells[at] for at in np.linspace(0, len(cells) - 1, BACKGROUND_PIECES).astype(int)]
    parts = [
        s.part(max(min(at - s.start, int(s.length) - piece), 0), min(piece, int(s.length)))
        for s, at in spread_out
    ]
    rows, weights = joined(part.values() for part in parts)

    def moved(places: list[tuple[Sample, int]], added: int) -> Array:
        found = []
        for sample, start in places:
            more, held = sample.store.values(start, added)
            values = np.concatenate([rows, more])
            values = values if sample.shape else values[:, 0]
            if weights is None:
                found.append(np.array(function.estimate(values), float))
            else:
                found.append(np.array(function.weighted(values, np.append(weights, held)), float))
        flat = np.reshape(found, (len(found), -1))
        return np.asarray((flat - flat[0]) * (sum(part.length for part in parts) / added + 1))

    series = moved(cells, size)
    alone = series if size == 1 else moved(cells[:: -(-len(cells) // SINGLES)], 1)
    return series, rms(alone - alone.mean(axis=0))
