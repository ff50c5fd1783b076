"""What a stream keeps: one kind of record counts observations, and one weights them by time.

A record is an immutable value, as its store is. It applies the fixed warm-up and the window.
"""

from __future__ import annotations

import math
from bisect import bisect_right
from functools import lru_cache, partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from streamuq import _checks
from streamuq._arrays import Array
from streamuq._batching.layout import cell_size
from streamuq._batching.raw import RawStore
from streamuq._batching.rows import Rows
from streamuq._batching.sample import Sample
from streamuq._batching.schedules import Fixed, Schedule
from streamuq._batching.sketched import SketchStore
from streamuq._batching.sums import SumStore
from streamuq._batching.timeline import TimeStore
from streamuq._stream.options import Options
from streamuq._thresholds.layout import CELLS

_COUNTLESS = 1 << 60


class Needs(Protocol):
    """All that a stream knows of its statistic; ``Statistic`` explains each."""

    @property
    def stored_as(self) -> str: ...

    @property
    def probabilities(self) -> tuple[float, ...]: ...

    @property
    def has_domain(self) -> bool: ...

    def refusal(self, shape: tuple[int, ...]) -> str | None: ...

    def stored_width(self, shape: tuple[int, ...]) -> int: ...

    def to_store(self, rows: Array, shape: tuple[int, ...]) -> Array: ...

    def settling(self, blocks: Array) -> Array: ...


class Warmup(NamedTuple):
    seen: int = 0  # Observations taken in, dropped or not.
    opens: float | None = None  # When the warm-up in time ends, once a time is known.

    def after(self, options: Options, rows: int, times: Array | None, first: float) -> Warmup:
        opens = self.opens
        if opens is None and times is not None:
            opens = min(first, float(times[0])) + (options.warmup_time or 0.0)
        return Warmup(self.seen + rows, opens)

    @classmethod
    def restored(cls, state: dict[str, Any], options: Options, stored: int) -> Warmup:
        seen, opens = _checks.count("seen", state["seen"], stored), state["opens"]
        counted = 0 if options.warmup == "auto" else min(options.warmup, seen)
        by_time = options.warmup_time and seen - stored > counted
        _checks.agree("the counts", by_time or seen - stored == counted)
        return cls(seen, None if opens is None else _checks.number("opens", opens))

    def drops(self, options: Options, rows: int, times: Array | None) -> tuple[int, int]:
        """How many of the latest ``rows`` go by their count, and how many by their time."""
        count = 0 if options.warmup == "auto" else max(options.warmup - (self.seen - rows), 0)
        return count, 0 if times is None else int(np.searchsorted(times, self.opens or 0.0))


class Counted(NamedTuple):
    options: Options
    shape: tuple[int, ...]
    store: Any
    later: SumStore | None = None  # Takes over once cells are whole cycles, or a checkpoint has it.
    times: Rows = Rows(np.empty(0))  # Of the rows in a window of time.
    warmup: Warmup = Warmup()

    @classmethod
    def empty(cls, options: Options, needs: Needs, shape: tuple[int, ...]) -> Counted:
        store, period = RawStore.empty(width := needs.stored_width(shape)), options.period or 1
        outgrown = partial(_outgrown, options.schedules, options.warmup == "auto", period)
        if options.span or needs.stored_as == "rows":
            return cls(options, shape, store)
        if needs.stored_as == "sketches":
            return cls(options, shape, SketchStore.empty(width, needs.probabilities))
        if options.independent:  # Student's interval needs each observation's influence.
            return cls(options, shape, store)
        sums = SumStore.empty(width, period, outgrown)
        if period > 1 or outgrown(2) == _COUNTLESS:  # A block is three numbers.
            return cls(options, shape, store, sums)
        return cls(options, shape, sums)

    def extended(self, rows: Array, times: Array | None, first: float) -> Counted:
        options, store, later, kept = self.options, self.store, self.later, self.times
        warmup = self.warmup.after(options, len(rows), times, first)
        rows = rows[(dropped := max(warmup.drops(options, len(rows), times))) :]
        if len(rows) and options.window_time and times is not None:
            kept = kept.extended(times[dropped:])
            kept = kept.last(max(self._within(kept, times[-1]), 1))
            store = store.extended(rows, len(kept.values))
        elif len(rows):
            store = store.extended(rows, options.span) if options.span else store.extended(rows)
        if later and (options.period or 1) > 1 and store.end >= 2 * CELLS * options.period:
            store, later = later.extended(store.rows(0, store.end)), None
        return Counted(options, self.shape, store, later, kept, warmup)

    def _within(self, times: Rows, now: float) -> int:
        start = np.searchsorted(times.values, now - self.options.window_time, "right")
        return len(times.values) - int(start)

    def _now(self, advanced: float) -> float:
        return max(advanced, float(self.times.values[-1]))

    def progress(self, advanced: float) -> float:
        """How far the stream has come since the fixed warm-up, in the units of its window."""
        if self.options.window_time and self.store.end:
            return self._now(advanced) - (self.warmup.opens or 0.0)
        return int(self.store.end)

    def held(self, advanced: float, unit: float) -> Sample | None:
        store, options, period = self.store, self.options, self.options.period or 1
        if not store.end:
            return None
        if options.window_time:
            length = self._within(self.times, self._now(advanced))
        else:
            length = min(store.end, int(options.span or store.end))
        start, length = store.end - length, length - length % period
        dropped = self.warmup.seen - store.end
        slides, expires = bool(options.window) and length == options.span, bool(options.window_time)
        where = store, start, length, length, store.grain, self.shape, period
        return Sample(*where, slides=slides, dropped=dropped, expires=expires)

    def state(self) -> dict[str, Any]:
        return {"store": self.store.state(), "times": self.times.values, **self.warmup._asdict()}

    def restored(self, state: dict[str, Any]) -> Counted:
        options, store, later = self.options, self.store, self.later
        if later and "rows" not in state["store"]:
            store, later = later, None
        store = store.restored(state["store"])
        times = _checks.array("times", state["times"], store.held if options.window_time else 0)
        if isinstance(store, RawStore) and not options.window_time:
            _checks.agree(
                "the rows and their count", store.held == min(store.end, options.span or math.inf)
            )
        warmup = Warmup.restored(state, options, store.end)
        return Counted(options, self.shape, store, later, Rows(times), warmup)


class Timed(NamedTuple):
    options: Options
    shape: tuple[int, ...]
    store: TimeStore
    warmup: Warmup = Warmup()

    @classmethod
    def empty(cls, options: Options, needs: Needs, shape: tuple[int, ...]) -> Timed:
        fixed = [each.grain(0) for each in options.schedules if isinstance(each, Fixed)]
        coarsest = math.inf if options.period else min(fixed, default=math.inf)
        keeps, base = needs.stored_as == "rows", options.period or 1.0
        store = TimeStore.empty(needs.stored_width(shape), options.span, keeps, base, coarsest)
        return cls(options, shape, store)

    def extended(self, rows: Array, times: Array | None, first: float) -> Timed:
        assert times is not None
        store, warmup = self.store, self.warmup.after(self.options, len(rows), times, first)
        by_count, by_time = warmup.drops(self.options, len(rows), times)
        events = np.column_stack([times, rows])
        if by_time > by_count:  # The level at the end of the warm-up holds on.
            store = store.opened(warmup.opens or 0.0, events[by_time - 1])
        events = events[max(by_count, by_time) :]
        return self._replace(store=store.extended(events) if len(events) else store, warmup=warmup)

    def _now(self, advanced: float) -> float:
        return max(advanced, float(self.store.events.values[-1, 0]))

    def progress(self, advanced: float) -> float:
        begun = len(self.store.events.values)
        return max(self._now(advanced) - self.store.began, 0.0) if begun else 0.0

    def held(self, advanced: float, unit: float) -> Sample | None:
        if not len(self.store.events.values):
            return None
        now = self._now(advanced)
        ticks, period = self.store.ticks(now, unit), 1
        length = ticks.length
        if self.options.period and length:
            period = max(round(self.options.period / ticks.unit), 1)
            length = min(int(length / period + 1e-6) * period, len(ticks.blocks))
        whole = length == ticks.length and not self.options.period
        n = round(ticks.updates.sum()) if whole else ticks.tally(0, length)
        # Without a window a tick that has ended stays as it is, until ticks merge or are folded.
        version = (
            ticks.unit,
            (self.store.end, now) if self.store.window else self.store.folded.length,
        )
        return Sample(ticks, 0, length, n, version, self.shape, period, ticks.unit, timed=True)

    def state(self) -> dict[str, Any]:
        return {"store": self.store.state(), **self.warmup._asdict()}

    def restored(self, state: dict[str, Any]) -> Timed:
        store = self.store.restored(state["store"])
        return self._replace(store=store, warmup=Warmup.restored(state, self.options, store.end))


@lru_cache(maxsize=1024)
def _outgrown(schedules: tuple[Schedule, ...], auto: bool, period: int, size: int) -> int:
    """The count from which every batch and cell lies on blocks larger than ``size``."""

    def widest(n: int) -> int:
        used = n // 2 if auto else n  # Automatic warm-up may yet drop half the data.
        cell = max(cell_size(used, period), period)
        return min(cell, *(schedule.grain(used, period) for schedule in schedules))

    return bisect_right(range(_COUNTLESS), size, key=widest)
