from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterable
from itertools import chain
from typing import Any, Self, Unpack

import numpy as np

from streamuq import _checks
from streamuq._arrays import Array
from streamuq._batching.layout import Sample
from streamuq._batching.raw import Store
from streamuq._batching.schedules import Fixed
from streamuq._batching.timeline import TimeStore
from streamuq._estimators.analysis import Analysis
from streamuq._estimators.base import Options
from streamuq._estimators.intake import BUFFERED, pack
from streamuq._estimators.mean import Mean
from streamuq._estimators.observations import as_array, as_bulk

_PLAIN = (float, int)
_NEVER = -sys.float_info.max


class TimeAverage(Mean):
    """The average over time of a level, such as a queue length, in O(sqrt n) memory.

    A level holds from its update until the next. Batches are equal in time, so ``window``,
    ``Fixed`` sizes and the reported batch size and offset are lengths of time; ``n`` and ``warmup``
    count updates. A skipped level is an update that was never made.

    >>> queue = TimeAverage()
    >>> queue.update(0, t=0)
    >>> queue.update(10, t=9)
    >>> queue.advance(10)
    >>> queue.get()
    1.0
    """

    def __init__(self, **options: Unpack[Options]) -> None:
        super().__init__(**options)
        self._clock = _NEVER  # The latest time given, by an update or by ``advance``.
        self._advanced = _NEVER
        self._now: Callable[[], float] | None = None  # A model's clock, to follow when read.

    def _check_window(self, window: object) -> float:
        return _checks.positive("window", window)

    def _new_store(self, width: int) -> Store:
        schedules = self._interval_batches, self._error_batches
        grains = [each._grain(0) for each in schedules if isinstance(each, Fixed)]
        return TimeStore.empty(width + 1, self._window, min(grains, default=math.inf))

    def _adopt(self, shape: tuple[int, ...]) -> None:
        super()._adopt(shape)
        self._plain = None  # The buffer holds rows of (time, level...).

    def update(self, level: Any, t: float) -> None:  # type: ignore[override]
        """From time ``t`` on the level is ``level``. Times may repeat, but not go back."""
        if not (type(t) is float and t >= self._clock and t < 1e308):
            t = self._time(t)
        if self._shape == () and type(level) in _PLAIN and abs(level) < 1e308:
            event: tuple[float, ...] = (t, level)
        elif (row := self._observation(level)) is not None:
            self._adopt(row.shape)
            event = (t, *row.ravel().tolist())
        else:
            return
        self._clock = t
        self._buffer.append(event)
        if len(self._buffer) * len(event) >= BUFFERED:
            self._drain()

    def advance(self, t: float) -> None:
        """Let the last level hold until time ``t``."""
        with self._lock:
            self._clock = self._advanced = self._time(t)

    def update_many(self, levels: Iterable[Any], t: Iterable[float] | None = None) -> None:
        """Add levels and their times; without ``t``, the items are pairs (level, time)."""
        bulk = as_bulk(levels)
        if t is None:
            return self._each(bulk, self._feed)
        clock = as_bulk(t)
        times = clock if isinstance(clock, np.ndarray) else as_array(list(clock), "t")
        items = bulk if isinstance(bulk, np.ndarray) else [_copy(level) for level in bulk]
        if times.shape != (len(items),):
            raise ValueError(f"t must hold one time for each of the {len(items)} levels")
        in_order = (times >= np.append(self._clock, times[:-1])).all() and np.isfinite(times).all()
        if not (in_order and isinstance(items, np.ndarray)):  # Let ``update`` name the fault.
            return self._each(zip(items, times.tolist(), strict=True), self._feed)
        rows, kept = self._checked(items)
        if len(rows):
            with self._lock:
                self._take(np.column_stack([times[kept], rows]), items.shape[1:])
                self._clock = float(times[kept][-1])
        return None

    def _unbuffered(self, taken: tuple[Any, ...]) -> Array:
        return pack(tuple(chain.from_iterable(taken)))

    def _feeder(self) -> Callable[[Any], None]:
        return self._feed

    def _feed(self, item: Any) -> None:
        try:
            level, t = item
        except (TypeError, ValueError):
            raise TypeError(f"a time average takes pairs (level, time), not {item!r}") from None
        self.update(level, t)

    def _time(self, t: object) -> float:
        if isinstance(t, float | int) and type(t) is not bool and self._clock <= t < 1e308:
            return max(float(t), self._clock)
        time = _checks.number(f"the time of {self._position(0)}", t)
        if time < self._clock:
            raise ValueError(
                f"time goes back, from {self._clock!r} to {t!r}, at {self._position(0)}"
            )
        return time

    def _savepoint(self) -> Callable[[], None]:
        restore, clock = super()._savepoint(), self._clock

        def restore_with_clock() -> None:
            restore()
            self._clock = clock

        return restore_with_clock

    def _elapsed(self) -> float:
        """The time since the first update after the warm-up."""
        with self._lock:
            self._drain()
            return self._clock - self._store.began if self._store and self._store.end else 0.0

    def _catch_up(self) -> None:
        """Read the clock before the buffer, so that no change up to that time can be missing."""
        if self._now and self._advanced < (now := float(self._now())) < math.inf:
            self._advanced = now

    def _analysis(self) -> Analysis:
        self._catch_up()
        return super()._analysis()

    def _held(self, unit: float = 0.0) -> tuple[Sample, object, bool] | None:
        store = self._store
        if store is None or not store.end:
            return None
        now = max(float(store.events.values[-1, 0]), self._advanced)
        version = store.end, now, unit
        ticks = self._memory.recall("ticks", version, lambda: store.ticks(now, unit))
        sample = Sample(ticks, 0, ticks.length, round(ticks.updates.sum()), ticks.unit)
        return sample, version, self._window is None or now - store.began < 2 * self._window

    def _after(self, sample: Sample, cut: int) -> Sample:
        n = round(sample.store.updates[cut:].sum())
        return sample._replace(start=cut, length=sample.length - cut, n=n)

    def _aligned(self, sample: Sample, unit: float) -> Sample:
        held = self._held(unit)
        assert held is not None
        cut = min(math.ceil(sample.start * sample.unit / unit), int(held[0].length))
        return self._after(held[0], cut)

    def _clear(self) -> None:
        with self._lock:
            super()._clear()
            self._clock = self._advanced = _NEVER

    def _state(self) -> dict[str, Any]:
        with self._lock:
            self._catch_up()
            state = super()._state()
            return state | {
                "clock": float(max(self._clock, self._advanced)),
                "advanced": self._advanced,
            }

    @classmethod
    def _from_state(cls, state: dict[str, Any]) -> Self:
        self = super()._from_state(state)
        self._clock, self._advanced = state["clock"], state["advanced"]
        return self


def _copy(level: Any) -> Any:
    """An iterator may yield one array again and again, refilled."""
    return level.copy() if isinstance(level, np.ndarray | list) else level
