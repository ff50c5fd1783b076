"""The one inference path: from an estimator's samples to intervals, errors and regions."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from streamuq._arrays import Array, Value, frozen, rms, shaped
from streamuq._batching.layout import Layout, Sample, into_cells, lay_out, settled
from streamuq._batching.schedules import Fixed, Schedule
from streamuq._estimators.batches import Batches, centre
from streamuq._estimators.statistic import Statistic
from streamuq._inference import anytime, critical, skew, status
from streamuq._inference.diagnostics import Diagnosis, diagnose
from streamuq._inference.error import ErrorDistribution, describe
from streamuq._inference.interval import Interval
from streamuq._inference.region import Region, geometry
from streamuq._inference.status import Verdict

T = TypeVar("T")

_FEWEST_IN_TAIL = 20
_SHORTER = 4  # Skewness and correlations come from batches this many times shorter.
_NOWHERE = Layout(0, 0, (0,), 0)


class Memory:
    """What has been worked out so far. It saves time, and never changes an answer."""

    def __init__(self) -> None:
        self.batches = Batches()
        self._values: dict[str, tuple[object, Any]] = {}

    def recall(self, name: str, key: object, compute: Callable[[], T]) -> T:
        held = self._values.get(name)
        if held is None or held[0] != key:
            with np.errstate(all="ignore"):
                held = self._values[name] = key, compute()
        value: T = held[1]
        return value


class Analysis:
    """The data in use at one moment.

    ``version`` changes whenever anything but the arrival of more data would change a batch. A
    one-component estimate is carried as a float, which keeps a query at every step cheap.
    """

    __slots__ = ("memory", "n", "origin", "samples", "statistic", "version")

    def __init__(
        self,
        statistic: Statistic,
        samples: Sequence[Sample],
        n: int,
        memory: Memory,
        version: object,
    ) -> None:
        self.statistic, self.samples, self.n = statistic, samples, n
        self.memory, self.version = memory, version
        self.origin = statistic._origin(samples[0]) if samples else 0.0

    def _grand(self) -> Value:
        grand = self.statistic._estimate(self.samples, self.origin)
        return grand if len(grand) > 1 else grand.item()

    def _absolute(self, relative: Value) -> Value:
        origin: Value = self.origin
        if type(relative) is float and type(origin) is not float:
            origin = origin.item()
        return origin + relative

    def _shaped(self, values: Value) -> Value:
        shape = self.statistic._estimate_shape()
        if not shape and type(values) is float:
            return values
        return shaped(np.broadcast_to(values, math.prod(shape)), shape)

    def estimate(self) -> Value:
        if not self.samples:
            return None
        with np.errstate(all="ignore"):
            estimate = self._absolute(self._grand())
        return None if np.isnan(estimate).any() else self._shaped(estimate)

    def diagnosis(self) -> Diagnosis:
        def compute() -> Diagnosis:
            heads, size = into_cells(self.samples)
            if not heads:
                return Diagnosis(status.FEW_OBSERVATIONS)
            return diagnose(*self.statistic._influence(heads, size), settled(self.n))

        if not self.samples:
            return Diagnosis(status.FEW_OBSERVATIONS)
        key = self.version, settled(self.samples[0].length)
        return self.memory.recall("diagnosis", key, compute)

    def _judge(self, constant: bool) -> tuple[float, Verdict]:
        diagnosis = self.diagnosis()
        verdict = diagnosis.verdict
        if verdict is not status.FEW_OBSERVATIONS:
            if self.statistic._tail_count(self.n) < _FEWEST_IN_TAIL:
                verdict = status.FEW_IN_TAIL
            elif constant and (verdict is status.OK or not self.statistic._estimate_shape()):
                verdict = status.CONSTANT
        return diagnosis.ess, verdict

    def _layout(self, schedule: Schedule, shrink: int = 1) -> Layout:
        return lay_out(schedule, self.samples, shrink) if self.samples else _NOWHERE

    def _where(self, layout: Layout) -> tuple[int, float, float, int]:
        unit = self.samples[0].unit if self.samples else 1
        return self.n, layout.size * unit, layout.offset * unit, sum(layout.counts)

    def _batches(self, layout: Layout) -> Array:
        return self.memory.batches.estimates(self.statistic, self.samples, layout, self.origin)

    def _spread(self, layout: Layout) -> tuple[Value, Value, bool]:
        return self.memory.batches.spread(
            self.statistic, self.samples, layout, self.origin, self.version
        )

    def _errors(self, layout: Layout, method: str) -> tuple[Array, Array] | None:
        """The centre, and the batch errors times sqrt(m / n); None if there are none to be had."""
        if sum(layout.counts) < 2:
            return None
        batches = self._batches(layout)
        middle = np.atleast_1d(self._grand()) if method == "OB-I" else centre(batches)
        errors = (batches - middle) * math.sqrt(layout.size / layout.length)
        return (self.origin + middle, errors) if np.isfinite(errors).all() else None

    def _lack(self, layout: Layout) -> Verdict:
        return status.FEW_BATCHES if sum(layout.counts) < 2 else status.UNDEFINED

    def _unbounded(self, level: float, method: str, layout: Layout, verdict: Verdict) -> Interval:
        estimate, ess = self.estimate(), self.diagnosis().ess
        low, high = self._shaped(-math.inf), self._shaped(math.inf)
        return Interval(
            estimate, low, high, high, level, method, *self._where(layout), ess, *verdict
        )

    def interval(
        self,
        schedule: Schedule,
        level: float,
        method: str,
        skewed: bool = False,
        simultaneous: bool = False,
        shrink: int = 1,
    ) -> Interval:
        layout = self._layout(schedule, shrink)
        size, offset, counts, length = layout
        if sum(counts) < 2:
            return self._unbounded(level, method, layout, status.FEW_BATCHES)
        mean, spread, constant = self._spread(layout)
        middle = self._grand() if method == "OB-I" else mean
        shape = counts, offset / size, size / length
        if simultaneous:
            value = critical.for_band(method, level, *shape, self._band_errors(layout))
        else:
            value = critical.for_layout(method, level, *shape)
        hypot: Any = math.hypot if type(middle) is float else np.hypot
        half = value * math.sqrt(size / length) * hypot(spread, mean - middle)
        if not (half if type(half) is float else half.max()) < math.inf:
            return self._unbounded(level, method, layout, status.UNDEFINED)
        estimate = self._absolute(middle)
        if skewed:
            low, high = self._skewed(layout, middle, value, method)
            half = (high - low) / 2
        else:
            low, high = estimate - half, estimate + half
        ends = estimate, low, high, half
        if skewed or self.statistic._estimate_shape():
            ends = self._shaped(estimate), self._shaped(low), self._shaped(high), self._shaped(half)
        ess, verdict = self._judge(constant)
        return Interval(*ends, level, method, *self._where(layout), ess, *verdict)

    def _band_errors(self, layout: Layout) -> Array:
        """Errors of the varying components, on short batches: long ones overstate correlation."""
        size = max(math.isqrt(int(layout.length)), layout.size // 16)
        short = self._layout(Fixed(max(round(size * self.samples[0].unit), 1)))
        short = short._replace(
            offset=max(short.offset, short.size // 2 // short.offset * short.offset)
        )
        batches = self._batches(layout if sum(short.counts) < 2 else self._recount(short))
        errors = np.nan_to_num(batches - centre(batches))
        scales = rms(errors)
        result: Array = errors[:, scales > 0] / scales[scales > 0]
        return result

    def _recount(self, layout: Layout) -> Layout:
        counts = (int(s.length - layout.size) // layout.offset + 1 for s in self.samples)
        return layout._replace(counts=tuple(max(count, 0) for count in counts))

    def _skewed(
        self, layout: Layout, middle: Value, value: float, method: str
    ) -> tuple[Array, Array]:
        share = layout.size / layout.length

        def reach(mean: Array, batches: Array) -> tuple[Array, Array]:
            about = mean if method == "OB-I" else centre(batches)
            half = value * math.sqrt(share) * rms(batches - about)
            return skew.reaches(half, value, skew.skewness(batches, share))

        if bounds := self.statistic._skewed_bounds(self.samples, layout, reach):
            return bounds
        below, above = reach(middle, self._batches(layout))
        return self.origin + (middle - below), self.origin + (middle + above)

    def anytime_interval(self, level: float, windowed: bool) -> Interval:
        def scale() -> tuple[Layout, Value, bool]:
            diagnosis = self.diagnosis()
            count = anytime.batch_count(diagnosis.steady_memories, diagnosis.skewness, windowed)
            if not count:
                return _NOWHERE, math.inf, False
            heads, cell = into_cells(self.samples)
            size = max(sum(head.n for head in heads) // count // cell, 1) * cell
            size = min(size, max(head.n for head in heads))
            layout = Layout(size, size, tuple(head.n // size for head in heads), 0)
            spread = anytime.batch_spread(self._batches(layout))
            stuck = not spread.all()
            spread *= anytime.boundary(
                1 - (1 - level) / len(spread), sum(layout.counts), diagnosis.ess, windowed
            )
            return layout, spread if len(spread) > 1 else spread.item(), stuck

        if not self.samples:
            return self._unbounded(level, "anytime", _NOWHERE, status.FEW_OBSERVATIONS)
        key = self.version, settled(self.samples[0].length), level
        layout, spread, stuck = self.memory.recall("anytime", key, scale)
        ess, verdict = self._judge(stuck)
        if stuck or verdict is status.FEW_IN_TAIL or not np.all(spread < math.inf):
            if verdict is status.OK:
                constant = not self.diagnosis().memories
                verdict = status.CONSTANT if constant else status.FEW_OBSERVATIONS
            return self._unbounded(level, "anytime", layout, verdict)
        half = spread * math.sqrt(layout.size / sum(sample.length for sample in self.samples))
        estimate = self._absolute(self._grand())
        low, high = self._shaped(estimate - half), self._shaped(estimate + half)
        ends = self._shaped(estimate), low, high, self._shaped(half)
        return Interval(*ends, level, "anytime", *self._where(layout), ess, *verdict)

    def error(self, schedule: Schedule, method: str) -> ErrorDistribution:
        layout = self._layout(schedule)
        with np.errstate(all="ignore"):
            found = self._errors(layout, method)
            errors = found[1] if found else np.empty(0)
            summary = describe(errors, self.statistic._estimate_shape(), method == "OB-II")
        verdict = self._judge(self._spread(layout)[2])[1] if found else self._lack(layout)
        bias, variance, std, samples = summary
        return ErrorDistribution(
            bias, variance, std, samples, method, *self._where(layout), *verdict
        )

    def region(self, schedule: Schedule, level: float, method: str, norm: float) -> Region:
        layout = self._layout(schedule)
        with np.errstate(all="ignore"):
            found = self._errors(layout, method)
            if found is None:
                raise ValueError(
                    f"there are too few usable batches for a region. {self._lack(layout).advice} "
                    "A band from interval(simultaneous=True) can be had at any time"
                )
            middle, errors = found
            shape = layout.counts, layout.offset / layout.size, layout.size / layout.length
            radius = critical.for_layout(method, level, *shape, len(middle), norm)
            covariance, volume, scales, whitener = geometry(errors, radius, norm)
        ess, verdict = self._judge(False)
        figure = frozen(middle), frozen(covariance), radius, volume, norm
        return Region(*figure, level, method, *self._where(layout), ess, *verdict, scales, whitener)
