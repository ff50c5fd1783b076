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
        """Order statistics at neighbouring ranks of ``values``, which extend the last call's."""
        seen, self._seen = self._seen, 0  # If this call is interrupted, the next one rebuilds.
        window, low, high = self._window, self._low, self._high
        if seen and len(values) - seen <= seen // _CATCH_UP + 8:
            for value in values[seen:].tolist():
                if value <= low:
                    self._below += 1
                elif value < high:
                    window.add(value)
        else:
            window.clear()
        if not self._below <= ranks[0] <= ranks[-1] < self._below + len(window):
            self._rebuild(values, ranks)
        self._seen = len(values)
        return [self._window[rank - self._below] for rank in ranks]

    def _rebuild(self, values: Array, ranks: list[int]) -> None:
        reach = len(values) // 512 + 32
        first, last = max(ranks[0] - reach, 0), min(ranks[-1] + reach, len(values) - 1)
        values = values.copy()
        self._low, self._high = select(values, [first, last]).tolist()
        self._below, self._window = first, SortedList(np.sort(values[first : last + 1]).tolist())
