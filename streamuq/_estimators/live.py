"""The interval at every step, in O(1), for as long as only the grand estimate changes."""

from __future__ import annotations

import math

from streamuq._batching.layout import lay_out, settled_until
from streamuq._batching.schedules import Schedule
from streamuq._estimators.analysis import Analysis
from streamuq._estimators.statistic import Follower
from streamuq._inference import critical
from streamuq._inference.interval import Interval


class Live:
    """Carries an interval forward over observations that are still in the buffer.

    Batches, their spread and the diagnostics change only every percent or so of n. In between, this
    gives bit for bit what the full path would.
    """

    __slots__ = (
        "_critical",
        "_first",
        "_follow",
        "_layout",
        "_origin",
        "_spread",
        "_until",
        "_used",
    )

    def __init__(
        self, first: Interval, data: Analysis, schedule: Schedule, follow: Follower
    ) -> None:
        sample = data.samples[0]
        layout = size, offset, counts, _ = lay_out(schedule, data.samples)
        self._first, self._follow, self._layout, self._used = first, follow, layout, 0
        self._spread = data.spread(layout)
        self._origin = data.absolute(0.0)
        self._critical = critical.along(first.method, first.level, counts, offset / size)

        # The diagnostics go by the data in use, and the warm-up by all the data.
        end = sample.start + sample.n
        room = min(settled_until(sample.n) - sample.n, settled_until(end) - end)
        room = min(room, size + counts[0] * offset - sample.n, sample.store.room)
        few = data.few_in_tail(sample.n)
        while room > 1:
            last = sample.n + room - 1
            same = lay_out(schedule, [sample.head(last)])[:3] == layout[:3]
            if same and data.few_in_tail(last) == few:
                break
            room //= 2
        self._until = room

    def interval(self, buffer: list[float], level: float, method: str) -> Interval | None:
        """None once the full path is needed again."""
        first, fresh = self._first, buffer[self._used :]
        used, until, self._until = self._used + len(fresh), self._until, 0
        if used >= until or level != first.level or method != first.method:
            return None
        spread = self._spread
        middle = self._follow(fresh) if method == "OB-I" else spread.base + spread.shift
        if middle is None:
            return None
        self._used, self._until = used, until  # Until here an interruption leaves this spent.
        n = first.n + used
        share = self._layout.size / n
        error = math.sqrt(share) * spread.about(middle)
        if not error < math.inf:
            return None
        return first._moved(self._origin + middle, self._critical(share) * error, n)
