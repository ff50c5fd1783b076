"""The store for a level that changes over time, read as ticks of equal duration."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from streamuq._arrays import Array
from streamuq._batching import moments
from streamuq._batching.rows import Rows

PAGE = 8192
_FEWEST_TICKS = 2048
_TICKS_PER_ROOT = 8


class Ticks(NamedTuple):
    """Moments of the level in each tick; the last tick lasts ``length % 1`` if that is not 0."""

    blocks: Array
    updates: Array  # How many updates fell in each tick.
    length: float
    unit: float
    grain: int = 1

    def first(self, start: int) -> Array:
        row: Array = self.blocks[start, moments.ANCHOR]
        return row

    def cells(self, start: int, size: int, count: int) -> Array:
        return moments.merge(self.blocks[start : start + size * count], size)

    def whole(self, start: int) -> Array:
        weights = np.minimum(self.length - np.arange(start, len(self.blocks)), 1.0)
        return moments.whole(self.blocks[start:], weights)

    def mean(self, start: int, origin: Array) -> Array:
        row: Array = moments.about(self.whole(start), origin).shift[0]
        return row


class TimeStore(NamedTuple):
    """Ticks for the time up to the first of ``events``, which are rows of (time, level...).

    A tick lasts a power of two of time units, so ticks merge in pairs as the run grows. Under a
    window nothing is folded into ticks: the events inside the window are kept instead.
    """

    events: Rows
    window: float | None
    coarsest: float  # Fixed batches are whole multiples of this time.
    folded: Ticks
    began: float = 0.0
    end: int = 0
    grain: int = 1

    @classmethod
    def empty(cls, width: int, window: float | None, coarsest: float) -> TimeStore:
        nothing = Ticks(np.empty((0, 3, width - 1)), np.empty(0), 0.0, 0.0)
        return cls(Rows(np.empty((0, width))), window, coarsest, nothing)

    def extended(self, rows: Array) -> TimeStore:
        store = self if self.end else self._replace(began=float(rows[0, 0]))
        if self.window is not None:
            events = self.events.extended(rows)
            times = events.values[:, 0]
            stale = max(int(np.searchsorted(times, times[-1] - self.window)) - 1, 0)
            kept = events.last(len(times) - stale)
            if stale > len(kept.values) + PAGE:
                kept = Rows(kept.values.copy())
            return store._replace(events=kept, end=self.end + len(rows))
        while len(rows):
            # Folding costs O(ticks), so it waits for about as many events as there are ticks.
            page = max(PAGE, 16 << store.end.bit_length() // 2)
            part, rows = np.split(rows, [page - store.end % page])
            store = store._replace(events=store.events.extended(part), end=store.end + len(part))
            if store.end % page == 0:
                store = store._fold()
        return store

    def _fold(self) -> TimeStore:
        last = self.events.values[-1:].copy()
        ticks = self.ticks(last[0, 0])
        ticks.updates[-1] -= 1  # The last event stays behind, as the level from here on.
        return self._replace(events=Rows(last), folded=ticks)

    def ticks(self, now: float, unit: float = 0.0) -> Ticks:
        """The run up to ``now`` in ticks of at least ``unit``, in O(ticks + unfolded events)."""
        times, levels = self.events.values[:, 0], self.events.values[:, 1:]
        began = self.began if self.window is None else max(self.began, now - self.window)
        stale = int(np.searchsorted(times, began))
        updates = self.end if self.window is None else len(times) - stale
        if now == began:
            return self.folded._replace(updates=np.array([float(updates)]))
        wanted = max(_FEWEST_TICKS, _TICKS_PER_ROOT * math.sqrt(updates))
        # Ticks stay short enough for fixed batches, unless they would outnumber the updates.
        span = now - began
        tick = min(span / wanted, max(self.coarsest, span / max(wanted, updates)))
        finest = math.ldexp(0.5, math.frexp(tick)[1])
        old = self.folded
        unit = max(unit, old.unit, finest)
        length = (now - began) / unit
        count = math.ceil(length)

        # Cut the events' stretches at tick boundaries. Old ticks never straddle a new boundary.
        changes = np.maximum(times - began, 0.0) / unit
        starts = np.union1d(changes, np.arange(math.ceil(changes[0]), count))
        starts = starts[starts < length]
        pieces = moments.summarise(levels[np.searchsorted(changes, starts, "right") - 1], 1)
        starts = np.concatenate([np.arange(len(old.blocks)) * (old.unit / unit), starts])
        blocks = moments.combine(
            np.concatenate([old.blocks, pieces]),
            np.searchsorted(starts, np.arange(count)),
            np.diff(starts, append=length),
        )
        moment = np.concatenate([np.arange(len(old.updates)) * (old.unit / unit), changes[stale:]])
        tally = np.concatenate([old.updates, np.ones(len(times) - stale)])
        counted = np.bincount(np.minimum(moment, count - 1).astype(np.intp), tally, count)
        return Ticks(blocks, counted.astype(float), length, unit)

    def state(self) -> dict[str, Any]:
        blocks, updates, length, unit, _ = self.folded
        ticks = {"blocks": blocks, "updates": updates, "length": length, "unit": unit}
        return {"events": self.events.values, "ticks": ticks, "began": self.began, "end": self.end}

    def restored(self, state: dict[str, Any]) -> TimeStore:
        ticks = Ticks(**state["ticks"])
        events, began, end = Rows(state["events"]), state["began"], state["end"]
        return self._replace(events=events, folded=ticks, began=began, end=end)
