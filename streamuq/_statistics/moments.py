"""Statistics that are functions of means and standard deviations, and so need no raw data."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from streamuq._arrays import Array, Value, compact, listed, rms
from streamuq._batching import moments
from streamuq._batching.moments import Moments
from streamuq._batching.sample import Sample
from streamuq._statistics.base import Linear, Statistic
from streamuq._statistics.sums import Finish, Sums, sliding_means

_NOISE = 1e-13  # Centred sums give a denominator of zeros as zero only to within rounding.


def overall(samples: Sequence[Sample]) -> Array:
    """One block of moments for all the runs."""
    blocks = np.concatenate([each.store.whole(each.start, each.length) for each in samples])
    return moments.whole(blocks, np.array([sample.length for sample in samples], dtype=float))


@dataclass(frozen=True)
class Summed(Statistic):
    """Block moments suffice for these, so with the default batches memory is O(sqrt n)."""

    stored_as = "moments"
    slides_exactly = True
    _squares: ClassVar[bool] = False

    @abstractmethod
    def _finish(self, shape: tuple[int, ...]) -> Finish: ...

    def _stored(self, shape: tuple[int, ...]) -> Callable[[list[Any]], list[Any]]:
        """``to_store``, for a list of floats or of rows."""
        return list

    def _sums(self, sample: Sample) -> Sums:
        return Sums(sample, self._finish(sample.shape), self._stored(sample.shape), self._squares)

    def of_runs(self, samples: Sequence[Sample], origin: Value) -> Array:
        if len(samples) == 1:
            return np.atleast_1d(self._sums(samples[0]).estimate())
        first, whole = samples[0].store.first(samples[0].start + samples[0].lead), overall(samples)
        means = moments.about(whole, first).shift[0].tolist()
        if self._squares:
            means = [0.0] * len(means) + (whole[0, moments.SPREAD] ** 2).tolist()
        return np.atleast_1d(self._finish(samples[0].shape)(means, first.tolist()))

    def follower(self, sample: Sample, steps: int) -> Any:
        return self._sums(sample)


@dataclass(frozen=True)
class FromMoments(Summed):
    """A subclass gives its value, and its influence, in terms of moments."""

    @abstractmethod
    def _value(self, part: Moments, first: Array, shape: tuple[int, ...]) -> Array:
        """The estimate for each row of moments, whose shifts are relative to ``first``."""

    @abstractmethod
    def _influence(self, part: Moments, whole: Moments, first: Array, shape: Any) -> Array:
        """The mean influence in each row of moments."""

    def _of_sums(self, means: Array, centres: Array, shape: tuple[int, ...]) -> Array:
        """``_finish``, for many rows at once."""
        return self._value(Moments(means, means), centres, shape)

    def _finish(self, shape: tuple[int, ...]) -> Finish:
        @np.errstate(all="ignore")
        def finish(means: list[float], centre: list[float]) -> Value:
            return compact(self._of_sums(np.array([means]), np.array(centre), shape)[0])

        return finish

    def of_batches(self, sample: Sample, size: int, offset: int, origin: Value) -> Array:
        if sample.slides:
            return self._of_sums(*sliding_means(sample, size, offset, self._squares), sample.shape)
        first, cell = sample.store.first(sample.start), math.gcd(size, offset)
        cells, span, step = moments.about(sample.cells(cell), first), size // cell, offset // cell
        means = moments.rolling_means(cells.shift, span, step)
        batches = Moments(means, moments.rolling_spreads(cells, span, step))
        return self._value(batches, first, sample.shape)

    def linearised(self, samples: Sequence[Sample], size: int) -> Linear:
        runs, shape = [sample.cells(size) for sample in samples], samples[0].shape
        first = runs[0][0, moments.ANCHOR]
        whole = moments.about(moments.whole(np.concatenate(runs)), first)
        # The spread of one observation's influence comes from the one that each block keeps.
        kept = np.concatenate([s.cells(s.store.grain)[:, moments.ANCHOR] for s in samples]) - first
        single = self._influence(Moments(kept, np.zeros_like(kept)), whole, first, shape)
        cells = [self._influence(moments.about(run, first), whole, first, shape) for run in runs]
        return Linear(cells, rms(single - single.mean(axis=0)))


@dataclass(frozen=True)
class Variance(FromMoments):
    limits = (0.0, math.inf)
    _squares = True

    def estimate(self, values: Array) -> Any:
        return values.var(axis=0)

    def estimate_shape(self, observed: tuple[int, ...]) -> tuple[int, ...]:
        return observed

    def _finish(self, shape: tuple[int, ...]) -> Finish:
        def finish(means: list[float], centre: list[float]) -> Value:
            pairs = zip(means[len(centre) :], means, strict=False)
            return listed([max(square - mean * mean, 0.0) for square, mean in pairs])

        return finish

    def _of_sums(self, means: Array, centres: Array, shape: tuple[int, ...]) -> Array:
        gaps, squares = np.hsplit(means, 2)
        return np.asarray(np.maximum(squares - gaps * gaps, 0.0))

    def _value(self, part: Moments, first: Array, shape: tuple[int, ...]) -> Array:
        return part.spread**2

    def _influence(self, part: Moments, whole: Moments, first: Array, shape: Any) -> Array:
        result: Array = part.spread**2 + (part.shift - whole.shift) ** 2
        return result

    def settling(self, blocks: Array) -> Array:
        means = super().settling(blocks)
        spreads = np.hypot(blocks[:, moments.SPREAD], means - np.median(means, axis=0))
        return np.hstack([means, spreads])


@dataclass(frozen=True)
class Ratio(FromMoments):
    def estimate(self, values: Array) -> Any:
        return values[:, 0].sum(axis=0) / values[:, 1].sum(axis=0)

    def refusal(self, shape: tuple[int, ...]) -> str | None:
        fits = shape[:1] == (2,) and super().refusal(shape[1:]) is None
        return None if fits else "a pair (numerator, denominator) of numbers or of vectors"

    def estimate_shape(self, observed: tuple[int, ...]) -> tuple[int, ...]:
        return observed[1:]

    def _finish(self, shape: tuple[int, ...]) -> Finish:
        def of_two_numbers(means: list[float], centre: list[float]) -> float:
            top, bottom = centre[0] + means[0], centre[1] + means[1]
            return top / bottom if abs(bottom) > _NOISE * abs(means[1]) else math.nan

        return super()._finish(shape) if shape[1:] else of_two_numbers

    def _value(self, part: Moments, first: Array, shape: tuple[int, ...]) -> Array:
        top, bottom = np.hsplit(first + part.shift, 2)
        noise = _NOISE * np.abs(np.hsplit(part.shift, 2)[1]).max(axis=0)
        result: Array = top / np.where(np.abs(bottom) > noise, bottom, np.nan)
        return result

    def _influence(self, part: Moments, whole: Moments, first: Array, shape: Any) -> Array:
        top, bottom = np.hsplit(part.shift, 2)
        scale = np.hsplit(first + whole.shift, 2)[1]
        result: Array = (top - self._value(whole, first, shape) * bottom) / scale
        return result
