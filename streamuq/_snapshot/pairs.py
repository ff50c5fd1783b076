"""Two systems' runs side by side, as the runs of one statistic: their difference.

A snapshot of these answers every question about a paired difference, in the usual way.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from streamuq._arrays import Array, Value, rms
from streamuq._batching.layout import renewal_stride
from streamuq._batching.ranks import is_sketched
from streamuq._batching.sample import Sample
from streamuq._snapshot.cache import Cache
from streamuq._snapshot.snapshot import Snapshot
from streamuq._statistics.base import Linear, Statistic
from streamuq._stream.gate import Gate
from streamuq._stream.records import Timed
from streamuq._stream.run import Run
from streamuq._thresholds.decisions import BAND


class _Pair(NamedTuple):
    """A store whose rows are those of two samples, joined."""

    a: Sample
    b: Sample
    grain: int

    def sides(self, start: int, length: float) -> list[Sample]:
        return [self.a.part(start, length), self.b.part(start, length)]

    def tally(self, start: int, length: float) -> int:
        return min([side.n for side in self.sides(start, length)])

    def values(self, start: int, length: float) -> tuple[Array, None]:
        """Only independent observations are asked for, and those have no weights."""
        return np.hstack([side.values()[0] for side in self.sides(start, length)]), None


def _apart(samples: Sequence[Sample]) -> list[tuple[Sample, ...]]:
    """The samples of one side, and those of the other."""
    return list(zip(*(each.store.sides(each.start, each.length) for each in samples), strict=True))


@dataclass(frozen=True)
class Contrast(Statistic):
    """A statistic on one side less the same on the other, each about an origin of its own."""

    of: Statistic
    observed: tuple[int, ...]
    origins: tuple[Value, Value]
    stored_as = "pairs"

    def estimate(self, values: Array) -> Any:
        a, b = (side.reshape(-1, *self.observed) for side in np.hsplit(values, 2))
        return np.subtract(self.of.estimate(a), self.of.estimate(b))

    @property
    def tail_share(self) -> float:
        return self.of.tail_share

    def estimate_shape(self, observed: tuple[int, ...]) -> tuple[int, ...] | None:
        return self.of.estimate_shape(self.observed)

    def origin_in(self, sample: Sample) -> Value:
        return self.origins[0] - self.origins[1]

    def of_runs(self, samples: Sequence[Sample], origin: Value) -> Array:
        a, b = map(self.of.of_runs, _apart(samples), self.origins)
        return a - b

    def of_batches(self, sample: Sample, size: int, offset: int, origin: Value) -> Array:
        sides = zip(_apart([sample]), self.origins, strict=True)
        a, b = (self.of.of_batches(side, size, offset, own) for [side], own in sides)
        return a - b

    def linearised(self, samples: Sequence[Sample], size: int) -> Linear:
        (a, a_spread, exact), (b, b_spread, _) = (self._influence(x, size) for x in _apart(samples))
        if a.shape == b.shape:
            series = a - b
            # No store knows how single observations cancel; they are taken to do so as cells do.
            whole = np.hypot(_deviation(a), _deviation(b))
            kept = _deviation(series) / np.where(whole > 0, whole, 1.0)
            spread = kept * np.hypot(a_spread, b_spread)
        else:  # On one side the data stood in for a function's influence.
            series, spread = np.hstack([a, b]), np.append(a_spread, b_spread)
        ends = np.cumsum([sample.length // size for sample in samples[:-1]], dtype=int)
        return Linear(np.split(series, ends), spread, exact)

    def _influence(self, samples: Sequence[Sample], size: int) -> tuple[Array, Array, bool]:
        """One side's cells and spread, in the estimate's units, and whether their scale is exact.

        A quantile's is not. Two quantiles' own series cancel down to a few values that lie between
        them, which look like white noise however slowly the difference moves. The series of the
        mean over a band of quantiles does show that, and batch estimates add the noise back.
        """
        linear = self.of.linearised(samples, size)
        cells = np.concatenate(linear.runs)
        if linear.atoms is None:
            return cells, linear.spread, linear.exact
        count, reach = len(linear.atoms), BAND * self.tail_share
        low, high = self.of.read_off(samples, reach, reach)
        spread = linear.spread[:count] * (high - low) / (2 * reach)
        if any(map(is_sketched, samples)):
            return cells[:, :count] * (high - low) / (2 * reach), spread, False

        def banded(rows: Array) -> Array:
            within = np.tile(rows, count // rows.shape[1]).clip(low, high)
            return np.asarray((within - low) / (2 * reach))

        return np.concatenate([each.cell_means(size, banded) for each in samples]), spread, False


def _deviation(series: Array) -> Array:
    centred = series - series[0]
    return rms(centred - centred.mean(axis=0))


def side_by_side(a: Snapshot, b: Snapshot, cache: Cache) -> Snapshot:
    """Run i of one with run i of the other, over the stretch that both have in use."""
    runs = [_shared(*both) for both in zip(a.runs, b.runs, strict=False)]
    first = next((run.sample.store for run in runs if run.sample), None)
    origins = [a.statistic.origin_in(side) for side in first[:2]] if first else [0.0, 0.0]
    gate = Gate(a.statistic, False, lambda: 0)
    known = [side.data.samples[0].shape for side in (a, b) if side.data.samples]
    gate.shape, gate.names = known[0] if known else (), a.names
    contrast = Contrast(a.statistic, gate.shape, (origins[0], origins[1]))
    return Snapshot(contrast, a.options, runs, gate, cache)


def _shared(first: Run, second: Run) -> Run:
    window = min(filter(None, [first.window, second.window]), default=None)
    nothing = Run(window, progress=min(first.progress, second.progress))
    if not (first.sample and second.sample):
        return nothing
    lead = round(_place(second) - _place(first))
    a, b = _after(first.sample, max(lead, 0)), _after(second.sample, max(-lead, 0))
    grain, length = math.lcm(a.store.grain, b.store.grain), min(a.length, b.length)
    # A summed store can end anywhere at its own end, but elsewhere only between two blocks.
    if a.length != b.length or a.period > 1:
        length = int(length - length % math.lcm(a.period, grain))
    if length <= 0:
        return nothing
    pair = _Pair(a, b, grain)
    sample = Sample(
        pair,
        0,
        length,
        pair.tally(0, length),
        version=(a.version, a.start, b.version, b.start),
        shape=(2 * math.prod(a.shape),),
        period=a.period,
        unit=a.unit,
        timed=a.timed,
    )
    stride = a.period * renewal_stride(length / a.period)
    steady = sample.part(0, int(length // stride) * stride)
    return nothing._replace(sample=sample, steady=steady, n=sample.n)


def _place(run: Run) -> float:
    """Where the sample starts, in positions since the first observation, or since time zero."""
    sample = run.sample
    assert sample is not None
    if not isinstance(run.record, Timed):
        return sample.dropped + sample.start
    passed = max(run.progress - (run.window or math.inf), 0.0)
    return (run.record.store.began + passed) / sample.unit + sample.start


def _after(sample: Sample, skip: int) -> Sample:
    """The rest of a sample, from the first block that starts no sooner than ``skip``."""
    skip = min(skip + -skip % sample.store.grain, int(sample.length))
    rest = sample.part(skip, sample.length - skip) if skip else sample
    return rest._replace(slides=False)
