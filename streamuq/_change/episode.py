"""Finding an incident in a baseline, which would make the like of it pass for usual."""

from __future__ import annotations

import numpy as np

from streamuq._change import noise
from streamuq._change.baseline import Baseline
from streamuq._change.cycle import whole_cycles
from streamuq._change.inputs import Settings
from streamuq._change.scores import LEAD, LEVEL
from streamuq._thresholds.change import EPISODE, EPISODE_ENDS, LAG, WINDOWS_IN_BASELINE


def without_incident(baseline: Baseline, settings: Settings) -> Baseline | None:
    """The baseline less its worst episode, if that would have raised an alarm against the rest.

    A calm episode is thus taken for an incident about as seldom as it raises a false alarm. Its
    place is filled from the cycles beside it.
    """
    values, start = baseline.values, baseline.start
    level = baseline.scores(values, start)[LEVEL] - baseline.centre[LEVEL]
    smooth = np.pad(np.convolve(level, np.ones(EPISODE) / EPISODE, "same"), (LEAD, 1))
    peak = int(abs(smooth).argmax())
    usual = np.flatnonzero(smooth * np.sign(smooth[peak]) < EPISODE_ENDS)
    if peak in usual:
        return None
    first = max(int(usual[usual < peak][-1]) - LAG, 0)
    end = min(int(usual[usual > peak][0]) + LAG, len(values))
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
