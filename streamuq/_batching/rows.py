"""A growing array that behaves as an immutable value."""

from __future__ import annotations

import numpy as np

from streamuq._arrays import Array


class Rows:
    """``extended`` returns new rows and leaves these alone, in amortised O(1) a row.

    Successive versions share one allocation, and only the newest may write into its spare room.
    So an old version is a free snapshot: to roll back to, or to read while the stream goes on.
    """

    __slots__ = ("_room", "_stop", "_written", "values")

    def __init__(
        self,
        values: Array,
        room: Array | None = None,
        stop: int = 0,
        written: list[int] | None = None,
    ) -> None:
        self.values = values
        self._room = values if room is None else room
        self._stop = len(values) if room is None else stop
        self._written = written or [self._stop]

    def extended(self, more: Array) -> Rows:
        room, written, held = self._room, self._written, len(self.values)
        start = self._stop
        if start + len(more) > len(room) or written[0] != start:
            room = np.empty((held + len(more) + held // 4 + 16, *more.shape[1:]))
            room[:held] = self.values
            start, written = held, [held]
        stop = written[0] = start + len(more)
        room[start:stop] = more
        return Rows(room[start - held : stop], room, stop, written)

    def last(self, count: int) -> Rows:
        """The latest ``count`` rows. The others are freed when the rows next outgrow their room."""
        dropped = max(len(self.values) - count, 0)
        return Rows(self.values[dropped:], self._room, self._stop, self._written)
