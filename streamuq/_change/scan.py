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
    LIKELY,
    LONGEST_PAUSE,
    NEAR,
    SHORTEST_PAUSE,
    WIDER,
)

_ABOVE, _BELOW = 0, 1


class Finding(NamedTuple):
    kind: Literal["level", "spread", "stuck"]
    direction: Literal["above", "below"]
    length: int  # How many of the latest observations have changed.
    size: float


class Scan:
    """Follows a series whose latest ``values`` end before ``position``.

    The first ``LEAD`` values that it has are not scored, and count as 0, as do all before them. It
    remembers twice the longest window, to find an onset in.
    """

    def __init__(self, baseline: Baseline, values: Array, position: int) -> None:
        self.baseline = baseline
        self._reach = 2 * int(baseline.windows[-1])
        # A brief change may be over by the next look, so short sums are also taken further back.
        tests = [
            (index, window, ago)
            for index, window in enumerate(baseline.windows.tolist())
            for ago in (range(0, CHUNK, window // 2) if window <= CHUNK else [0])
        ]
        which, self._windows, self._ago = np.array(tests).T
        self._ends = -1 - np.array([self._ago, self._ago + self._windows])
        self._gains = np.array([1, -1])[:, None, None] / baseline.limits[..., which]
        values = values[-self._reach - LEAD :]
        self._end = self._reach + LEAD
        self._values = np.zeros(2 * self._end + LONGEST_PAUSE)
        self._sums = np.zeros((baseline.limits.shape[1], len(self._values)), np.int64)
        self._position, self._held = position - len(values), 0
        self.add(values)

    def recent(self) -> Array:
        """The latest values, from which an equal scan can be built."""
        return self._values[self._end - self._held : self._end].copy()

    def add(self, values: Array) -> None:
        """Score at most ``LONGEST_PAUSE`` more values."""
        first = self._end
        if first + len(values) > len(self._values):
            kept = slice(first - self._reach - LEAD, first)
            first = self._reach + LEAD
            self._values[:first] = self._values[kept]
            self._sums[:, :first] = self._sums[:, kept] - self._sums[:, kept.start, None]
        self._end = end = first + len(values)
        self._values[first:end] = values
        self._position += len(values)
        first += max(LEAD - self._held, 0)
        self._held = min(self._held + len(values), self._reach + LEAD)
        if first < end:
            led, sums = self._values[first - LEAD : end], self._sums[:, first - 1 : end]
            sums[:, 1:] = self.baseline.scores(led, self._position - len(led))
            np.add.accumulate(sums, axis=1, out=sums)

    def _shares(self) -> Array:
        """Each sum as a share of its limit, by side, kind of score and window."""
        ends = self._sums.take(self._end + self._ends, axis=1)
        shares: Array = (ends[:, 0] - ends[:, 1]) * self._gains
        return shares

    def pause(self) -> int:
        """How many observations may pass before the next look, or 0 if a limit is crossed."""
        shares = self._shares()
        if (highest := np.maximum.reduce(shares, axis=None)) < NEAR:
            return LONGEST_PAUSE
        if highest > 1:
            return 0
        # A change that a window is suited to fills it to its limit in about its own length.
        left = ((1 - shares) * self._windows)[(shares >= NEAR) & (self._ago == 0)].min(
            initial=np.inf
        )
        return int(min(max(left / 2, SHORTEST_PAUSE), LONGEST_PAUSE))

    def finding(self) -> Finding:
        """What has changed, once a limit is crossed."""
        shares, values = self._shares(), self.recent()
        # A change that still lasts is described up to now, and any other up to its peak.
        lasts = shares[..., self._ago == 0].max() > 1
        ago = 0 if lasts else int(self._ago[shares.max(axis=(0, 1)).argmax()])
        shares = shares[..., self._ago <= ago].max(axis=2)
        row = JUMP if shares[:, JUMP:].max(initial=0) > shares[:, LEVEL].max() else LEVEL
        level, spread = (self._change(r, int(shares[:, r].argmax()), ago) for r in (row, SPREAD))
        wider = (
            shares[_ABOVE, SPREAD] > NEAR and spread.size > WIDER and not self.baseline.mostly_still
        )
        found = spread if wider or shares[:, row].max() < LIKELY else level
        run = len(values) - 1 - int(np.flatnonzero(values != values[-1]).max(initial=0))
        if run > self.baseline.longest_run and run >= max(found.length / 2, SHORTEST_PAUSE / 2):
            return Finding("stuck", found.direction, run, 0.0)
        return found

    def _change(self, row: int, side: int, ago: int) -> Finding:
        """The likeliest step in one kind of score: the stretch whose sum stands out the most."""
        values, first = self.recent()[: self._held - ago], self._position - self._held
        scores = self.baseline.uncapped_scores(values, first)[row]
        standing = scores[::-1].cumsum() / np.sqrt(np.arange(1, len(scores) + 1))
        length = int(standing.argmax() if side == _ABOVE else standing.argmin()) + 1
        before, since = np.split(self.baseline.departures(values, first), [-length])
        direction: Literal["above", "below"] = "above" if side == _ABOVE else "below"
        if row == SPREAD:
            step, usual = steady_mean(abs(np.diff(since, prepend=before[-1]))), self.baseline.step
            return Finding("spread", direction, length + ago, step / usual if usual else math.inf)
        usual = steady_mean(before[-LAG:]) if row == JUMP else self.baseline.mean
        return Finding("level", direction, length + ago, steady_mean(since) - usual)
