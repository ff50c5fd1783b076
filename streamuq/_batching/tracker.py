"""Order statistics of a growing sample, one observation at a time."""

from __future__ import annotations

import numpy as np
from sortedcontainers import SortedList

from streamuq._arrays import Array
from streamuq._batching.order import select

_CATCH_UP = 256  # With more new values than 1 in this many, selecting afresh is quicker.


class RankTracker:
    """A sorted window around one quantile, and the count of values below the window.

    A new value costs O(log n). The window holds under 1% of the data, so it adds little memory,
    and the wanted rank takes O(n) steps to leave it, which pays for rebuilding it in O(n).
    """

    def __init__(self) -> None:
        self._seen = self._below = 0
        self._low = self._high = 0.0
        self._window: SortedList[float] = SortedList()

    def select(self, values: Array, ranks: list[int]) -> list[float]:
        """Order statistics at neighbouring ranks of ``values``, which extend all seen so far."""
        seen = self._seen
        near = seen and 0 <= len(values) - seen <= seen // _CATCH_UP + 8
        if not (near and (found := self.follow(values[seen:].tolist(), ranks))):
            self._seen = 0
            self._rebuild(values, ranks)
            self._seen = len(values)
            found = [self._window[rank - self._below] for rank in ranks]
        return found

    def follow(self, more: list[float], ranks: list[int]) -> list[float] | None:
        """The same after further values; None if the ranks have left the window."""
        seen, self._seen = self._seen, 0  # If this call is interrupted, the next one rebuilds.
        window = self._window
        for value in more:
            if value <= self._low:
                self._below += 1
            elif value < self._high:
                window.add(value)
        below = self._below
        if not (seen and below <= ranks[0] <= ranks[-1] < below + len(window)):
            return None
        self._seen = seen + len(more)
        return [window[rank - below] for rank in ranks]

    def _rebuild(self, values: Array, ranks: list[int]) -> None:
        reach = len(values) // 512 + 32
        first, last = max(ranks[0] - reach, 0), min(ranks[-1] + reach, len(values) - 1)
        values = values.copy()
        self._low, self._high = select(values, [first, last]).tolist()
        self._below, self._window = first, SortedList(np.sort(values[first : last + 1]).tolist())
