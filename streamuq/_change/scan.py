"""Sums of the latest scores over windows of many lengths, held against a baseline's limits."""

from __future__ import annotations

import math
from typing import Literal, NamedTuple

import numpy as np

from streamuq._arrays import Array
from streamuq._change.baseline import Baseline
from streamuq._change.scores import JUMP, LEAD, LEVEL, SPREAD, steady_mean
from streamuq._thresholds.change import (
    CHUNK,
    LAG,
    LEAST_PAUSE,
    LIKELY,
    LOOKS_IN_BASELINE,
    MOST_PAUSE,
    NEAR,
    WIDER,
)

_ABOVE, _BELOW = 0, 1


class Finding(NamedTuple):
    kind: Literal["level", "spread", "stuck"]
    direction: Literal["above", "below"]
    length: int  # How many of the latest observations have changed.
    size: float
    window: int = 0  # The shortest that has passed its limit.
    suspect: int = 0  # How many may have changed, in level or in spread.


class Scan:
    """Follows a series whose latest ``values`` end before ``position``.

    The first ``LEAD`` values that it has are not scored, and count as usual, as do all before them.
    It remembers twice the longest window, to find an onset in. If ``eager``, it has close limits.
    """

    def __init__(self, baseline: Baseline, eager: bool, values: Array, position: int) -> None:
        self.baseline = baseline
        limits = baseline.close_limits if eager else baseline.limits
        self._reach = 2 * int(baseline.windows[-1]) + LEAD
        self._longest_pause = MOST_PAUSE
        if not baseline.settled:  # Its lookout knows less, and learning costs more than looking.
            self._longest_pause = min(
                max(len(baseline.values) // LOOKS_IN_BASELINE, CHUNK), MOST_PAUSE
            )
        # A brief change may be over by the next look, so short sums are also taken further back.
        tests = [
            (index, window, ago)
            for index, window in enumerate(baseline.windows.tolist())
            for ago in (range(0, CHUNK, (window + 1) // 2) if window <= CHUNK else [0])
        ]
        which, self._windows, self._ago = np.array(tests).T
        # Each sum is the difference of two running totals, which are needed only at these edges.
        edges, ends = np.unique([self._ago, self._ago + self._windows], return_inverse=True)
        self._edges, self._ends = -edges[::-1], len(edges) - 1 - ends.reshape(2, -1)
        self._gains = np.array([1, -1])[:, None, None] / limits[..., which]
        self._near = np.where(self._windows <= CHUNK // 2, *NEAR)
        self._usual = baseline.centre * self._windows
        values = values[-self._reach :]
        self._end = self._reach
        self._values = np.zeros(2 * self._reach + MOST_PAUSE)
        self._scores = np.repeat(baseline.centre, len(self._values) + 1, axis=1)
        self._position, self._held = position - len(values), 0
        self.add(values)

    def recent(self) -> Array:
        """The latest values, from which an equal scan can be built."""
        return self._values[self._end - self._held : self._end].copy()

    def clear(self) -> None:
        """Empty the sums, and go on from the next value."""
        self._scores[:, : self._end] = self.baseline.centre
        self._held = min(self._held, LEAD)

    def add(self, values: Array) -> None:
        """Score at most ``MOST_PAUSE`` more values."""
        first = self._end
        if first + len(values) > len(self._values):
            kept, first = slice(first - self._reach, first), self._reach
            self._values[:first] = self._values[kept]
            self._scores[:, :first] = self._scores[:, kept]
        self._end = end = first + len(values)
        self._values[first:end] = values
        self._position += len(values)
        first += max(LEAD - self._held, 0)
        self._held = min(self._held + len(values), self._reach)
        if first < end:
            led = self._values[first - LEAD : end]
            self._scores[:, first:end] = self.baseline.scores(led, self._position - len(led))

    def _shares(self) -> Array:
        """Each sum as a share of its limit, by side, kind of score and window."""
        scores = self._scores[:, : self._end + 1]
        parts = np.add.reduceat(scores, self._end + self._edges, axis=1)
        ends = (np.add.accumulate(parts, axis=1) - parts).take(self._ends, axis=1)
        shares: Array = (ends[:, 0] - ends[:, 1] - self._usual) * self._gains
        return shares

    def worst(self) -> Array:
        """The highest share of a limit, by side, of the level and of the spread."""
        shares: Array = self._shares()[:, :JUMP].max(axis=2)
        return shares

    def pause(self) -> int:
        """How many observations may pass before the next look, or 0 if a limit is crossed."""
        shares = self._shares()
        shares = np.maximum.reduce(shares.reshape(-1, len(self._windows)))
        if not np.count_nonzero(near := shares > self._near):
            return self._longest_pause
        if shares.max() > 1:
            return 0
        # A change that a window is suited to fills it to its limit in about its own length.
        left = ((1 - shares) * self._windows).min(where=near & (self._ago == 0), initial=np.inf)
        return int(min(max(left / 2, LEAST_PAUSE), self._longest_pause))

    def finding(self) -> Finding:
        """What has changed, once a limit is crossed."""
        shares, values = self._shares(), self.recent()
        window = int(self._windows[shares.max(axis=(0, 1)) > 1].min())
        # The end of an excursion is a jump the other way. Only the side that crossed first counts.
        crossed = np.delete(shares, SPREAD, axis=1).max(axis=1) > 1
        firsts = np.where(crossed, self._ago, -1).max(axis=1)
        shares[firsts < firsts.max(), JUMP:] = 0
        # A change that still lasts is described up to now, and any other up to its peak.
        lasts = shares[..., self._ago == 0].max() > 1
        ago = 0 if lasts else int(self._ago[shares.max(axis=(0, 1)).argmax()])
        # If a few values were enough for an alarm, a long, mild swing before them is no part of it.
        brief = (shares > 1) & (self._windows < LEAST_PAUSE)
        most = np.where(brief, np.maximum(self._ago - ago, 0) + LAG, 0).max(axis=2)
        shares = shares[..., self._ago <= ago].max(axis=2)
        row = JUMP if shares[:, JUMP:].max(initial=0) > shares[:, LEVEL].max() else LEVEL
        sides = shares.argmax(axis=0).tolist()
        level, spread = (self._change(r, sides[r], ago, most[sides[r], r]) for r in (row, SPREAD))
        wider = (
            shares[_ABOVE, SPREAD] > min(NEAR)
            and spread.size > WIDER
            and not self.baseline.mostly_still
        )
        found = spread if wider or shares[:, row].max() < LIKELY else level
        run = len(values) - 1 - int(np.flatnonzero(values != values[-1]).max(initial=0))
        if run > self.baseline.longest_run and run >= max(found.length / 2, LEAST_PAUSE / 2):
            found = Finding("stuck", found.direction, run, 0.0)
        return found._replace(window=window, suspect=max(found.length, level.length) + LAG)

    def _change(self, row: int, side: int, ago: int, most: int) -> Finding:
        """The likeliest step in one kind of score: the stretch whose sum stands out the most.

        It is ``most`` long at most, unless that is 0.
        """
        values, first = self.recent()[: self._held - ago], self._position - self._held
        scores = self.baseline.uncapped_scores(values, first)[row, -most:]
        standing = scores[::-1].cumsum() / np.sqrt(np.arange(1, len(scores) + 1))
        length = int(standing.argmax() if side == _ABOVE else standing.argmin()) + 1
        before, since = np.split(self.baseline.departures(values, first), [-length])
        direction: Literal["above", "below"] = "above" if side == _ABOVE else "below"
        if row == SPREAD:
            step, usual = steady_mean(abs(np.diff(since, prepend=before[-1]))), self.baseline.step
            return Finding("spread", direction, length + ago, step / usual if usual else math.inf)
        usual = steady_mean(before[-LAG:]) if row == JUMP else self.baseline.mean
        return Finding("level", direction, length + ago, steady_mean(since) - usual)
