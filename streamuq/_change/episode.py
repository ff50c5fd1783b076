"""Finding an incident in a baseline, which would make the like of it pass for usual."""

from __future__ import annotations

import numpy as np

from streamuq._arrays import Array
from streamuq._change import noise
from streamuq._change.baseline import Baseline
from streamuq._change.cycle import whole_cycles
from streamuq._change.inputs import Settings
from streamuq._change.scores import LEAD, LEVEL
from streamuq._thresholds.change import EPISODE, EPISODE_ENDS, WINDOWS_IN_BASELINE


def without_incident(baseline: Baseline, settings: Settings) -> Baseline | None:
    """The baseline less its worst episode, if that would have raised an alarm against the rest.

    A calm episode is thus taken for an incident about as seldom as it raises a false alarm. Its
    place is filled from the cycles beside it.
    """
    level = baseline.scores(baseline.values, baseline.start)[LEVEL] - baseline.centre[LEVEL]
    smooth = np.pad(np.convolve(level, np.ones(EPISODE) / EPISODE, "same"), (LEAD, 1))
    # Scores are ranks, so they cannot tell whether the highest or the lowest episode is the worse.
    return _less_peak(baseline, smooth, settings) or _less_peak(baseline, -smooth, settings)


def _less_peak(baseline: Baseline, smooth: Array, settings: Settings) -> Baseline | None:
    values, start, peak = baseline.values, baseline.start, int(smooth.argmax())
    usual = np.flatnonzero(smooth < EPISODE_ENDS)
    if peak in usual:
        return None
    first = max(int(usual[usual < peak][-1]) - LEAD, 0)
    end = min(int(usual[usual > peak][0]) + LEAD, len(values))
    span = whole_cycles(end - first, baseline.period)
    if span > len(values) // WINDOWS_IN_BASELINE:
        return None
    source = first - span if first >= span else first + span
    rest = Baseline(
        np.r_[values[:first], values[source:][: end - first], values[end:]], start, settings
    )
    first = max(first - LEAD, 0)
    scores = rest.scores(values[first:end], start + first).astype(float) - rest.centre
    windows = rest.windows[rest.windows < scores.shape[1]]
    crossed = noise.records(scores, windows) > rest.limits[..., : len(windows)]
    return rest if crossed[:, LEVEL].any() else None
