"""An answer at every step, from one renewal to the next, without a new snapshot.

Batches, their spread and the diagnostics change only every percent or so of n. In between, the
statistic's follower keeps the estimate up to date, and the very function that answered the snapshot
answers again. So the result is, bit for bit, what a new snapshot would give.
"""

from __future__ import annotations

from array import array
from bisect import bisect_right
from typing import Any

import numpy as np

from streamuq._arrays import Value, compact
from streamuq._batching.layout import Layout, renewal_stride
from streamuq._snapshot.cache import Spread
from streamuq._snapshot.report import fewest
from streamuq._snapshot.snapshot import Snapshot
from streamuq._stream.records import Counted
from streamuq._stream.stream import Stream


class Live:
    """It stands in for the snapshot's data, as a ``Now``."""

    def __init__(self, at: Snapshot, answer: Any, follower: Any, steps: int, room: float) -> None:
        self.n, self.length, self._grand = at.n, at.data.length, 0.0
        self._follower, self._answer, self._steps = follower, answer, steps
        self._taken = self._first = at.runs[0].taken
        self._origin, self._shaped, self._plain = at.data.origin, at.data.shaped, not at.data.shape
        [sample], self._stamped = at.data.samples, at.options.needs_time
        self._grows, self._scalar = not sample.slides, not sample.shape
        self._floats = self._scalar and not self._stamped
        self._advance: Any = getattr(follower, "advance", None)
        self.read_off = getattr(follower, "read_off", None)
        self.rolling: Any = None

    def next(self, stream: Stream) -> Any:
        """The answer now, or None once a snapshot is needed again."""
        fresh, steps, self._steps = stream.since(self._taken), self._steps, 0
        if fresh is None or (count := len(fresh)) >= steps:
            return None
        self._taken += count
        if self._grows:
            self.n, self.length = self.n + count, self.length + count
        try:
            grand = self._advance(fresh) if self._floats else self._unpack(fresh)
            if self._answer is None and self._plain:
                self._steps = steps - count
                return estimate if -1e308 < (estimate := self._origin + grand) < 1e308 else None
            if self.rolling:
                self.rolling.advance(fresh if self._floats else self._rows(fresh))
            self._grand = grand
            result = self._answer(self) if self._plain else self._vector(grand)
        except IndexError:  # A follower can follow no further.
            return None
        self._steps = steps - count  # Until here, an interruption leaves this spent.
        return result

    def _rows(self, fresh: list[Any]) -> list[Any]:
        items = [item for _, item in fresh] if self._stamped else fresh
        return items if self._scalar else [array("d", x) for x in items]

    def _unpack(self, fresh: list[Any]) -> Value:
        return self._follower.advance(self._rows(fresh))

    @np.errstate(all="ignore")
    def _vector(self, grand: Value) -> Any:
        if self._answer:
            return self._answer(self)
        estimate = self._origin + grand
        return self._shaped(estimate) if np.isfinite(estimate).all() else None

    @property
    def used(self) -> bool:
        """Whether it has answered after new data, and so been worth its making."""
        return self._taken > self._first

    def grand(self) -> Value:
        return self._grand

    def spread(self, layout: Layout) -> Spread:
        spread: Spread = self.rolling.spread()
        return spread


class _Clocked(Live):
    """One whose answer also moves as time passes with no observation."""

    def next(self, stream: Stream) -> Any:
        self._now = stream.clock.now()
        return super().next(stream)


class InTime(_Clocked):
    """The same under weighting by time, for as long as the ticks keep their length."""

    def __init__(self, at: Snapshot, answer: Any, follower: Any, steps: int, room: float) -> None:
        super().__init__(at, answer, follower, steps, room)
        [sample], record = at.data.samples, at.runs[0].record
        assert record is not None
        self._store, self._unit, self._start = record.store, sample.unit, sample.start
        self._limit, self._updates = sample.length + room, record.store.end
        self._time = float(record.store.events.values[-1, 0])
        edge = sample.start + sample.store.split(sample.start, sample.length)[1]
        self._change = max(float(sample.store.changes[-1]), edge)
        self._steps = steps if edge < sample.start + sample.length else 0

    def _unpack(self, fresh: list[Any]) -> Value:
        began, unit, weights, levels = self._store.began, self._unit, [], []
        for self._time, level in fresh:
            change = (self._time - began) / unit
            weights.append(change - self._change)
            levels.append(float(level) if self._scalar else array("d", level))
            self._change = change
        span, self._updates = max(self._time, self._now) - began, self._updates + len(fresh)
        self.length = span / unit - self._start
        if self.length >= self._limit or self._store.unit(span, self._updates) != unit:
            raise IndexError("the ticks or the batches have changed")
        weights.append(span / unit - self._change)
        return self._follower.advance(levels, weights, self.length)


class Expiring(_Clocked):
    """The same in a window of time, for as long as its pivot and its steady part stay."""

    def __init__(self, at: Snapshot, answer: Any, follower: Any, steps: int, room: float) -> None:
        super().__init__(at, answer, follower, steps, room)
        [sample], steady, record = at.data.samples, at.runs[0].steady, at.runs[0].record
        assert steady and isinstance(record, Counted)
        self._window, self._gone, self._fewest = at.options.window_time, 0, answer and fewest(at)
        leaving, pivot = min(sample.lead, steps), sample.start + sample.lead
        if pivot:  # A rounder position would take its place.
            self._steps = min(steps, pivot + (pivot & -pivot) - sample.start - sample.n + 1)
        leaving = min(leaving, steady.start - sample.start) if answer else leaving
        self._times = record.times.values[-sample.n :][: leaving + 1].tolist()
        self._time, self._stage = float(record.times.values[-1]), answer and self._stage_now()

    def _stage_now(self) -> tuple[int, bool]:
        return renewal_stride(self.n, slides=True), self.n < self._fewest

    def _unpack(self, fresh: list[Any]) -> Value:
        self._time = fresh[-1][0] if fresh else self._time
        gone = bisect_right(self._times, max(self._time, self._now) - self._window)
        self.n = self.length = self.n - gone + self._gone
        if gone == len(self._times) or (self._answer and self._stage != self._stage_now()):
            raise IndexError("the window has moved too far")
        for _ in range(gone - self._gone):
            self._follower.drop()
        self._gone = gone
        return super()._unpack(fresh)


class Rolling:
    """The batches of a sliding window, which all move at each step.

    A batch that starts at some position comes back every ``offset`` steps, as an earlier one. So
    the estimates are kept for every start, and only the newest batch needs a follower.
    """

    def __init__(self, at: Snapshot, layout: Layout, steps: int) -> None:
        [sample], statistic, origin = at.data.samples, at.statistic, at.data.origin
        self._offset, self._reach = layout.offset, (layout.counts[0] - 1) * layout.offset + 1
        known = statistic.of_batches(sample, layout.size, 1, np.atleast_1d(origin))
        estimates = np.concatenate([known, np.empty((steps, known.shape[1]))])
        self._estimates = estimates if known.shape[1] > 1 else estimates[:, 0]
        self._known, self._moved = len(known), 0
        newest = sample.part(sample.n - layout.size, layout.size)
        self._advance = statistic.follower(newest, steps).advance
        self._shift = compact(np.atleast_1d(statistic.origin_in(newest))) - origin

    def advance(self, fresh: list[Any]) -> None:
        for value in fresh:
            self._estimates[self._known + self._moved] = self._advance([value]) + self._shift
            self._moved += 1

    @np.errstate(all="ignore")
    def spread(self) -> Spread:
        return Spread.of(self._estimates[self._moved : self._moved + self._reach : self._offset])
