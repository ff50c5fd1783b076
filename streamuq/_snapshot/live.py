"""An answer at every step, from one renewal to the next, without a new snapshot.

Batches, their spread and the diagnostics change only every percent or so of n. In between, the
statistic's follower keeps the estimate up to date, and the very function that answered the snapshot
answers again. So the result is, bit for bit, what a new snapshot would give.
"""

from __future__ import annotations

import math
from array import array
from collections.abc import Callable
from typing import Any

import numpy as np

from streamuq._arrays import Value, compact
from streamuq._batching.layout import Layout, lay_out
from streamuq._snapshot.cache import Spread
from streamuq._snapshot.report import fewest
from streamuq._snapshot.snapshot import Snapshot
from streamuq._stream.stream import Stream


@np.errstate(all="ignore")
def carry(at: Snapshot, answer: Callable[[Any], Any] | None, layout: Layout | None) -> Live | None:
    """What answers next, if anything can. With no ``answer`` that is the estimate alone.

    ``layout`` is that of the answer's prescribed batches, if it has any.
    """
    [run], [sample], options = at.runs, at.data.samples, at.options
    # It may go on for fewer than ``steps`` more observations, and ``room`` more positions.
    steps, room = min(sample.store.room, at.n), run.renewal if answer else run.room
    if answer and at.n < fewest(at) and not sample.slides:
        steps = min(steps, fewest(at) - at.n)
    if layout and not sample.slides:
        room = min(room, layout.size + layout.counts[0] * layout.offset - sample.length)
        while room > 1 and not _keeps(at, layout, room, steps):
            room, steps = room // 2, steps // 2 + 1 if sample.timed else steps
    steps = steps if sample.timed else int(min(steps, room))
    if steps < 2 or room <= 0 or options.period:
        return None
    rolls = layout and sample.slides
    if rolls and (at.data.shape or not at.statistic.slides_exactly):
        return None
    if not (follower := at.statistic.follower(sample, steps)):
        return None
    live = (_InTime if sample.timed else Live)(at, answer, follower, steps, room)
    if layout and rolls:
        live.rolling = _Rolling(at, layout, steps)
    return live


def _keeps(at: Snapshot, layout: Layout, room: float, steps: int) -> bool:
    """Whether the batches stay as they are for less than ``room`` more positions."""
    [sample] = at.data.samples
    if sample.timed:
        last = math.nextafter(sample.length + room, 0)
        corners = [(last, sample.n), (sample.length, sample.n + steps)]
    else:
        corners = [(sample.n + room - 1, int(sample.n + room - 1))]
    grown = (sample._replace(length=length, n=n) for length, n in corners)
    return all(lay_out(at.options.interval_batches, [each])[:3] == layout[:3] for each in grown)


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
                self.rolling.advance(fresh if not self._stamped else [row[1] for row in fresh])
            self._grand = grand
            result = self._answer(self) if self._plain else self._vector(grand)
        except IndexError:  # A follower can follow no further.
            return None
        self._steps = steps - count  # Until here, an interruption leaves this spent.
        return result

    def _unpack(self, fresh: list[Any]) -> Value:
        items = [item for _, item in fresh] if self._stamped else fresh
        return self._follower.advance(items if self._scalar else [array("d", x) for x in items])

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


class _InTime(Live):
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

    def next(self, stream: Stream) -> Any:
        stream.clock.catch_up()  # Before the buffer, so that no change up to then is missing.
        self._now = stream.clock.advanced
        return super().next(stream)


class _Rolling:
    """The batches of a sliding window, which all move at each step.

    A batch that starts at some position comes back every ``offset`` steps, as an earlier one. So
    the estimates are kept for every start, and only the newest batch needs a follower.
    """

    def __init__(self, at: Snapshot, layout: Layout, steps: int) -> None:
        [sample], statistic, origin = at.data.samples, at.statistic, at.data.origin
        self._offset, self._reach = layout.offset, (layout.counts[0] - 1) * layout.offset + 1
        known = statistic.of_batches(sample, layout.size, 1, np.atleast_1d(origin))
        self._estimates, self._known, self._moved = np.append(known, np.empty(steps)), len(known), 0
        newest = sample.part(sample.n - layout.size, layout.size)
        self._advance = statistic.follower(newest, steps).advance
        self._shift = compact(np.atleast_1d(statistic.origin_in(newest))) - origin

    def advance(self, fresh: list[float]) -> None:
        for value in fresh:
            self._estimates[self._known + self._moved] = self._advance([value]) + self._shift
            self._moved += 1

    @np.errstate(all="ignore")
    def spread(self) -> Spread:
        return Spread.of(self._estimates[self._moved : self._moved + self._reach : self._offset])
