"""Telling a step counter or a clock from a measurement, by its name and by how it moves."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from streamuq._reading.cells.vocabulary import role
from streamuq._reading.model import Floats, Kind, Layout, Track

EPOCH = 1e9
"""Seconds since 1970 are past this, and a log may write them slightly out of order."""
_STEADY_ROWS = 8


class Steps(NamedTuple):
    """How a column has moved so far."""

    last: float = math.nan
    rises: float = 0
    falls: float = 0
    least: float = math.inf
    most: float = 0.0
    """Of the steps that were not falls."""

    def extended(self, values: Floats) -> Steps:
        if not len(values) or self.falls > 1000 + self.rises / 2:  # Plainly a measurement.
            return self
        steps = np.diff(values, prepend=self.last)
        forward = steps >= 0
        return Steps(
            float(values[-1]),
            self.rises + int(np.count_nonzero(steps > 0)),
            self.falls + int(np.count_nonzero(steps < 0)),
            float(steps.min(where=forward, initial=self.least)),
            float(steps.max(where=forward, initial=self.most)),
        )

    @property
    def are_even(self) -> bool:
        """Whether it goes up by one amount, give or take the rounding of printed numbers."""
        return self.rises >= 2 * max(self.falls, 1) and 0 < self.most <= 1.05 * self.least


def may_count(layout: Layout, column: int) -> bool:
    """Only a column named like a counter is ever taken for one, and the first but for labels."""
    name, kinds = layout.names[column], layout.kinds
    leads = name.isdigit() and kinds[column] == Kind.NUMBER and kinds.index(Kind.NUMBER) == column
    return leads or column == int(len(layout.tags) == 1) or role(name) in ("clock", "count")


def counts(name: str, steps: Steps) -> bool:
    """Whether such a column is a counter. A measurement falls about as often as it rises."""
    if role(name) == "clock":
        dated = steps.last > EPOCH and steps.rises > 0
        return steps.are_even or dated or steps.rises >= 4 * max(steps.falls, 1)
    if name.isdigit() or role(name) in ("count", "calendar"):
        return steps.rises >= _STEADY_ROWS * max(steps.falls, 0 if steps.are_even else 1)
    # Under any other name, what goes up and starts again is as likely a sawtooth.
    return steps.are_even and steps.rises >= 100 * steps.falls


def starts_again(first: float, before: float, time: float) -> bool:
    """Whether a clock that steps back has gone back to about where it began."""
    return time - first < (before - first) / 4


def falls(track: Track, times: Floats) -> list[tuple[int, float, bool]]:
    """Follow a clock. For each step back: its row, its size, and whether it begins a run."""
    known: Any = range(len(times))
    if np.isnan(times).any():
        times = times[known := np.flatnonzero(~np.isnan(times))]
    if not len(times):
        return []
    last = times[0] if track.last is None else track.last
    first, begun, found = last if track.first is None else track.first, -track.streak, []
    for at in np.flatnonzero(np.append(times[0] < last, times[1:] < times[:-1])).tolist():
        before, time = times[at - 1] if at else last, times[at]
        steady = at - begun >= (3 if time == first else _STEADY_ROWS)
        steady &= not (times[at + 1 : at + 2] >= before).any()  # One wrong time is no run.
        anew = bool(steady and starts_again(first, before, time))
        found.append((int(known[at]), float(before - time), anew))
        first, begun = time if anew else first, at
    track.first, track.last, track.streak = float(first), float(times[-1]), len(times) - begun
    return found
