"""The one object that changes as observations come: it buffers them, then adds them to a record."""

from __future__ import annotations

import copy
import math
import threading
import weakref
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from datetime import timedelta
from functools import partial
from itertools import chain, repeat
from typing import Any, NamedTuple

import numpy as np

from streamuq import _checks
from streamuq._arrays import Array, unpacked
from streamuq._batching.sums import SumStore
from streamuq._stream import times
from streamuq._stream.gate import Gate
from streamuq._stream.observations import Names, as_bulk, as_pair, packer
from streamuq._stream.options import Options
from streamuq._stream.records import Counted, Needs, Timed
from streamuq._stream.run import Run, Viewer
from streamuq._thresholds.speed import BUFFERED, LARGE_BULK, SMALL_BULK

_NUMBERS = frozenset([float, int, bool, np.float64, np.int64, np.int32, np.bool_])


class Mark(NamedTuple):
    """All that a stream holds at one moment. Undoing, copying, saving and clearing go by it."""

    record: Counted | Timed | None = None
    skipped: int = 0
    names: Names | None = None
    clock: times.Clock = times.Clock()


class Stream:
    """A writer appends to the buffer without the lock; whoever drains the buffer holds it.

    The buffer holds floats or the bytes of vectors, in pairs (time, that) if times are needed.
    Whoever takes one of the ``tickets`` may append a finite value of that type with no other check,
    or the bytes that ``pack`` gives, if there is one.
    ``passed`` counts the observations that have been drained or skipped.
    ``notes`` is for what a reader works out from the data; it is emptied when data are taken back.
    """

    def __init__(self, needs: Needs, options: Options, mark: Mark = Mark()) -> None:  # noqa: B008
        self.options, self.lock, self.clock = options, threading.RLock(), times.Clock()
        position = partial(Stream.position, weakref.proxy(self))  # So the data are freed at once.
        self.gate = Gate(needs, options.on_nonfinite == "skip", position)
        self._needs, self._stamped = needs, options.needs_time
        self.buffer: list[Any] = []
        self.notes: dict[object, Any] = {}
        self.tickets: Iterator[Any] = iter(())
        self.return_to(mark)

    def mark(self) -> Mark:
        """It costs O(1) beyond a drain, since records are immutable."""
        with self.lock:
            self.clock.now()
            self.drain()
            return Mark(self._record, self.skipped, self.gate.names, replace(self.clock))

    def return_to(self, mark: Mark) -> None:
        with self.lock:
            self.buffer.clear()
            self.notes.clear()
            deque(self.tickets, 0)  # Use them up.
            self.skipped, self.gate.names = mark.skipped, mark.names
            self.clock = replace(mark.clock, model=self.clock.model)
            self.passed: int = mark.skipped + (mark.record.warmup.seen if mark.record else 0)
            self._drained: list[Any] = []  # What the latest drain took, if that was little.
            self._viewer = Viewer(self._needs)
            self._begin(mark.record)

    def _begin(self, record: Counted | Timed | None) -> None:
        self._record, shape = record, record.shape if record else None
        self.gate.shape, quick = shape, not self._needs.has_domain
        self._room = max(BUFFERED // (math.prod(shape or ()) + self._stamped), 1)
        self._numbers = quick and shape == ()
        self._pack = packer(shape[0]) if quick and shape and not shape[1:] else None
        self.pack = None if self._stamped else self._pack

    def clear(self) -> None:
        self.return_to(Mark(names=self.gate.names))

    def copy(self) -> Stream:
        return Stream(self._needs, self.options, self.mark())

    def position(self) -> int:
        """Observations taken in or skipped. Without the lock it may briefly be off by a drain."""
        return len(self.buffer) + self.passed

    def update(self, x: Any, t: Any = None) -> None:
        """Add one observation, a number or a 1-D vector, in amortised O(1). ``t`` is its time."""
        if (t is not None or self._stamped) and not (
            type(t) is float and self.clock.latest <= t < 1e308
        ):
            t = self._time(t)
        item: Any  # What is plainly sound takes a quick way past the gate.
        if self._numbers and type(x) in _NUMBERS and -1e308 < x < 1e308:
            item = float(x)
        else:
            item = self._pack and self._pack(x)
        if item is None:
            if (row := self.gate.one(x)) is None:
                self._skip(1)
                return
            self._adopt(row.shape)
            item = row.tobytes() if row.ndim else row.item()
        if t is not None:
            self.clock.latest = t
            item = (t, item) if self._stamped else item
        self.buffer.append(item)
        if len(self.buffer) >= self._room:
            self.drain()

    def _time(self, t: Any) -> float | None:
        if t is None and self._stamped:
            raise TypeError(f"{self.gate.where()} needs its time: pass t=")
        return None if t is None else self.clock.checked(t, self.gate.where)

    def check(self, x: Any, t: Any) -> None:
        """Raise whatever ``update`` would, and add nothing."""
        self._time(t)
        plain = self._numbers and type(x) in _NUMBERS and -1e308 < x < 1e308
        if not plain and (row := self.gate.one(x)) is not None and not self._record:
            self._empty(row.shape)

    def issue_tickets(self) -> Iterator[Any]:
        """As many as the buffer has room for; of no type, unless floats need no more checks."""
        kind = float if self._numbers and not self._stamped else None
        self.tickets = repeat(kind, min(self._room - len(self.buffer) - 1, self.position()))
        return self.tickets

    def inlet(self) -> Callable[[Any], None]:
        """A way in with no checks, for finite numbers in order. Call ``drain`` now and then."""
        self._adopt(())
        return self.buffer.append

    def advance(self, t: Any) -> None:
        with self.lock:
            self.clock.advance(self.clock.checked(t, self.gate.where))

    def update_many(self, xs: Iterable[Any], t: Iterable[Any] | None = None) -> None:
        if t is None and self.options.timed:
            return self.each(as_bulk(xs), lambda item: self.update(*as_pair(item)))
        items, stamps = self.gate.bulk(xs), None if t is None else times.many(t)
        if stamps is not None:
            items = items if isinstance(items, np.ndarray) else [copy.copy(x) for x in items]
            self.clock.check_all(stamps, len(items), ordered=True)
            if not isinstance(items, np.ndarray):
                pairs = zip(items, stamps.tolist(), strict=True)
                return self.each(pairs, lambda pair: self.update(*pair))
        elif self._stamped or not isinstance(items, np.ndarray):
            return self.each(items, self.update)
        return self._take(items, stamps) if len(items) else None

    def each(self, items: Iterable[Any], add: Callable[[Any], None]) -> None:
        """Add items one by one, and take them all back if one is refused.

        If it is the iterable itself that fails, what it has yielded stays: it cannot be had again.
        """
        before = self.mark()
        for index, item in enumerate(items):
            try:
                add(item)
            except (TypeError, ValueError) as error:
                self.return_to(before)
                raise type(error)(f"at index {index} of this call, {error}") from None

    @np.errstate(all="ignore")
    def _summed(self, items: Array) -> bool:
        """Add long input to sums, which show a fault as a check would, and so save that pass."""
        self.gate.check_shape(shape := items.shape[1:])
        with self.lock:
            self.drain()
            record, rows = self._record or self._empty(shape), items.reshape(len(items), -1)
            plain = self._needs.to_store(first := rows[:1], shape) is first
            if not (plain and isinstance(record.store, SumStore)):
                return False
            dropped, record = record.warmup.seen - record.store.end, record.extended(rows, None, 0)
            if record.warmup.seen - record.store.end > dropped or not record.store.is_finite():
                return False
            self._adopt(shape)
            self._record, self.passed, self._drained = record, self.passed + len(rows), []
            return True

    def _take(self, items: Array, stamps: Array | None) -> None:
        if items.size >= LARGE_BULK and stamps is None and self._summed(items):
            return
        finite, rows = self.gate.finite(items), items.reshape(len(items), -1)
        if finite is not None:
            rows, stamps = rows[finite], None if stamps is None else stamps[finite]
        with self.lock:
            if len(rows):
                self._adopt(items.shape[1:])
                if len(self.buffer) + len(rows) < SMALL_BULK and not (
                    self._stamped or items.shape[1:]
                ):
                    self.buffer += rows[:, 0].tolist()
                else:
                    self.drain()
                    record = self._extended(rows, stamps if self._stamped else None)
                    self._record, self.passed, self._drained = record, self.passed + len(rows), []
                self.clock.latest = self.clock.latest if stamps is None else float(stamps[-1])
            self._skip(len(items) - len(rows))

    def _skip(self, count: int) -> None:
        with self.lock:
            self.skipped, self.passed = self.skipped + count, self.passed + count

    def _empty(self, shape: tuple[int, ...]) -> Counted | Timed:
        if isinstance(self.options.period, timedelta):
            raise TypeError("period counts observations; a length of time needs TimeWeighted(...)")
        return (Timed if self.options.timed else Counted).empty(self.options, self._needs, shape)

    def _adopt(self, shape: tuple[int, ...]) -> None:
        if self._record is None:
            with self.lock:
                self._begin(self._empty(shape))

    @np.errstate(all="ignore")  # Sums that overflow show up later, as a result with no estimate.
    def _extended(self, rows: Array, stamps: Array | None) -> Counted | Timed:
        assert self._record is not None
        stored = self._needs.to_store(rows, self._record.shape)
        return self._record.extended(stored, stamps, self.clock.first)

    def drain(self) -> None:
        with self.lock:
            taken = tuple(self.buffer)
            if count := len(taken):
                self._adopt(())  # An inlet goes on after ``clear``.
                stamps, rows = _apart(taken) if self._stamped else (None, unpacked(taken))
                rows = rows.reshape(count, -1)
                few = list(taken) if count < SMALL_BULK else []
                # No call comes between these statements, so neither can Ctrl-C.
                self._record = self._extended(rows, stamps)
                self.passed += count
                self._drained = few
                del self.buffer[:count]

    def since(self, taken: int) -> list[Any] | None:
        """What was buffered after the first ``taken`` observations, if it is still at hand."""
        known = taken - self.passed + self.skipped
        if known >= 0:
            return self.buffer[known:]
        return self._drained[known:] + self.buffer if -known <= len(self._drained) else None

    def run(self, unit: float = 0.0) -> Run:
        """The data in use now; under weighting by time, in ticks of at least ``unit``."""
        with self.lock:
            now = self.clock.now()
            if self.buffer:
                self.drain()
            return (
                self._viewer.run(self._record, now, unit)
                if self._record
                else Run(self.options.span)
            )

    def state(self) -> dict[str, Any]:
        record, skipped, names, clock = self.mark()
        state = {"shape": record.shape if record else None, "names": names, "skipped": skipped}
        return state | clock.state() | (record.state() if record else {})

    def load(self, state: dict[str, Any]) -> None:
        record, names = None, state["names"] and tuple(map(str, state["names"]))
        if state["shape"] is not None:
            shape = tuple(_checks.count("shape", length, 1) for length in state["shape"])
            _checks.agree("the names and the shape", not names or (len(names),) == shape)
            self.gate.check_shape(shape)
            record = self._empty(shape).restored(state)
        skipped = _checks.count("skipped", state["skipped"], 0)
        self.return_to(Mark(record, skipped, names, times.Clock.restored(state)))


def _apart(pairs: tuple[Any, ...]) -> tuple[Array, Array]:
    flat = tuple(chain.from_iterable(pairs))
    return unpacked(flat[::2]), unpacked(flat[1::2])
