"""The store for a level that changes over time, read as ticks of equal duration."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from streamuq import _checks
from streamuq._arrays import Array
from streamuq._batching import moments
from streamuq._batching.rows import Rows
from streamuq._thresholds.layout import EVENT_PAGE, TICKS, TICKS_PER_ROOT


class Ticks(NamedTuple):
    """Moments of the level in each tick; the last tick lasts ``length % 1`` if that is not 0."""

    blocks: Array
    updates: Array  # How many updates fell in each tick.
    length: float
    unit: float
    changes: Array = np.empty(0)  # When, in ticks, each of the ``levels`` at hand began.
    levels: Array = np.empty(0)
    on_edge: int = 0  # Updates just as the last tick ends, which will belong to the next one.
    grain: int = 1
    room: int = 0

    def tally(self, start: int, length: float) -> int:
        stop = start + math.ceil(length)
        return round(float(self.updates[start:stop].sum())) - self.on_edge * (
            stop >= len(self.updates)
        )

    def first(self, start: int) -> Array:
        row: Array = self.blocks[start, moments.ANCHOR]
        return row

    def cells(self, start: int, size: int, count: int) -> Array:
        return moments.merge(self.blocks[start : start + size * count], size)

    def whole(self, start: int, length: float) -> Array:
        weights = np.minimum(length - np.arange(math.ceil(length)), 1.0)
        return moments.whole(self.blocks[start : start + len(weights)], weights)

    def split(self, start: int, length: float) -> tuple[Array | None, float, Array, Array]:
        end = start + length
        edge = min(max(math.ceil(self.changes[0]), start), end)
        first = int(np.searchsorted(self.changes, edge, "right")) - 1 if edge < end else None
        held = slice(first, None) if first is not None else slice(0)
        weights = np.diff(self.changes[held].clip(edge, end), append=end)
        head = self.whole(start, edge - start) if edge > start else None
        return head, edge - start, self.levels[held], weights

    def values(self, start: int, length: float) -> tuple[Array, Array]:
        """The levels that hold in a stretch, and for how long; only if the store keeps them."""
        first = int(np.searchsorted(self.changes, start, "right")) - 1
        last = int(np.searchsorted(self.changes, start + length))
        edges = np.concatenate([[start], self.changes[first + 1 : last], [start + length]])
        levels, weights = self.levels[first:last], edges[1:] - edges[:-1]
        return (levels, weights) if weights.all() else (levels[weights > 0], weights[weights > 0])


class TimeStore(NamedTuple):
    """Ticks for the time up to the first of ``events``, which are rows of (time, level...).

    A tick lasts ``base`` times a power of two, so ticks merge in pairs as the run grows. Under a
    window nothing is folded into ticks: the events inside the window are kept instead.
    """

    events: Rows
    folded: Ticks
    window: float | None
    kept: Rows | None  # All the events, folded or not, if the levels themselves are needed.
    base: float
    coarsest: float  # Fixed batches are whole multiples of this time.
    began: float = 0.0
    end: int = 0

    @classmethod
    def empty(
        cls, dim: int, window: float | None, keeps: bool, base: float, coarsest: float
    ) -> TimeStore:
        nothing = Ticks(np.empty((0, 3, dim)), np.empty(0), 0.0, 0.0)
        events = Rows(np.empty((0, dim + 1)))
        return cls(
            events,
            nothing,
            window,
            Rows(events.values) if keeps and not window else None,
            base,
            coarsest,
        )

    @property
    def room(self) -> int:
        """Folding costs O(ticks), so it waits for about as many events as there are ticks."""
        page = max(EVENT_PAGE, 16 << self.end.bit_length() // 2)
        return page - self.end % page

    def unit(self, span: float, updates: int) -> float:
        """The length of a tick for so many updates in so much time."""
        wanted = max(TICKS, TICKS_PER_ROOT * math.sqrt(updates))
        # Ticks stay short enough for fixed batches, unless they would outnumber the updates.
        tick = min(span / wanted, max(self.coarsest, span / max(wanted, updates)))
        return max(self.base * math.ldexp(0.5, math.frexp(tick / self.base)[1]), self.folded.unit)

    def opened(self, began: float, event: Array) -> TimeStore:
        """This (empty) store from time ``began``, with the level of an earlier, uncounted event."""
        events = event[None].copy()
        return self._replace(events=Rows(events), kept=self.kept and Rows(events), began=began)

    def extended(self, rows: Array) -> TimeStore:
        store = self if len(self.events.values) else self._replace(began=float(rows[0, 0]))
        if self.window:
            events = self.events.extended(rows)
            times = events.values[:, 0]
            stale = max(int(np.searchsorted(times, times[-1] - self.window)) - 1, 0)
            kept = events.last(len(times) - stale)
            if stale > len(kept.values) + EVENT_PAGE:
                kept = Rows(kept.values.copy())
            return store._replace(events=kept, end=self.end + len(rows))
        store = store._replace(kept=self.kept and self.kept.extended(rows))
        while len(rows):
            part, rows = np.split(rows, [room := store.room])
            store = store._replace(events=store.events.extended(part), end=store.end + len(part))
            if len(part) == room:
                store = store.fold()
        return store

    def fold(self) -> TimeStore:
        last = self.events.values[-1:].copy()
        ticks = self._replace(kept=None).ticks(last[0, 0])
        ticks.updates[-1] -= 1  # The last event stays behind, as the level from here on.
        return self._replace(events=Rows(last), folded=Ticks(*ticks[:4]))

    def ticks(self, now: float, unit: float = 0.0) -> Ticks:
        """The run up to ``now`` in ticks of at least ``unit``, in O(ticks + unfolded events)."""
        times, levels = self.events.values[:, 0], self.events.values[:, 1:]
        began = self.began if self.window is None else max(self.began, now - self.window)
        stale = int(np.searchsorted(times, began))
        updates = self.end if self.window is None else len(times) - stale
        if now <= began:
            return self.folded._replace(updates=np.array([float(updates)]))
        old, unit = self.folded, max(unit, self.unit(now - began, updates))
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
        on_edge = int((changes[stale:] >= count).sum())
        if self.kept:
            changes, levels = (
                np.maximum(self.kept.values[:, 0] - began, 0.0) / unit,
                self.kept.values[:, 1:],
            )
        return Ticks(
            blocks, counted.astype(float), length, unit, changes, levels, on_edge, room=self.room
        )

    def state(self) -> dict[str, Any]:
        blocks, updates, length, unit, *_ = self.folded
        ticks = {"blocks": blocks, "updates": updates, "length": length, "unit": unit}
        state = {"events": self.events.values, "ticks": ticks, "began": self.began, "end": self.end}
        return state | ({"kept": self.kept.values} if self.kept else {})

    def restored(self, state: dict[str, Any]) -> TimeStore:
        ticks, width = state["ticks"], self.events.values.shape[1]
        length, unit = (_checks.number(key, ticks[key]) for key in ("length", "unit"))
        events = _checks.array("events", state["events"], None, width, finite=False)
        blocks = _checks.array(
            "ticks", ticks["blocks"], math.ceil(length), 3, width - 1, finite=False
        )
        updates = _checks.array("updates", ticks["updates"], len(blocks) or None)
        began, end = _checks.number("began", state["began"]), _checks.count("end", state["end"], 0)
        times, folded_until = events[:, 0], began + length * unit
        counted = self.window or updates.sum() + (times >= began).sum() == end
        joined = not length or (
            unit > 0 and not self.window and math.isclose(times[0], folded_until)
        )
        begun = self.window or length or not len(times) or times[0] <= began
        _checks.agree("the ticks and the events", counted and joined and begun)
        _checks.agree("the events' times", (np.diff(times) >= 0).all() and len(times) >= bool(end))
        folded = Ticks(blocks, updates, length, unit)
        kept = self.kept and Rows(_checks.array("kept", state["kept"], None, width))
        _checks.agree("the events", not kept or (kept.values[:, 0] >= began).sum() == end)
        return self._replace(events=Rows(events), kept=kept, folded=folded, began=began, end=end)
