"""Where an initial transient ends: MSER on cell means, with two safeguards."""

from __future__ import annotations

import math

import numpy as np

from streamuq._arrays import Array, rms
from streamuq._inference.longrun import geyer, transform
from streamuq._thresholds.diagnostics import FEWEST, WARMUP_MARGIN, WARMUP_STRANGE


def transient_cells(cells: Array) -> int:
    """How many leading cells to drop, at most half; the most that any component asks for.

    MSER cuts where the rest has the smallest standard error. Left to itself it also cuts off the
    early excursions of stationary data, which biases skewed output; so a cut stands only if the
    start is out of character. And it stops once the transient is below the noise of one cell,
    though the mean still feels it; so the cut is lengthened by half.
    """
    count, dim = len(cells), cells.shape[1]
    if count < FEWEST:
        return 0
    centred = cells - cells[-1]
    centred -= centred[count // 2 :].mean(axis=0)
    scale = rms(centred[count // 2 :])
    # If the later half is constant there is no steady state to compare the start with.
    series = np.clip(centred[:, scale > 0] / scale[scale > 0], -1e100, 1e100).T
    strange = math.sqrt(WARMUP_STRANGE**2 + 2 * math.log(dim))
    cut = max((_cut(component, strange) for component in series), default=0)
    return min(int(cut * WARMUP_MARGIN), count // 2)


def _cut(series: Array, strange: float) -> int:
    # Summed from the end, so that a huge early value leaves no trace in the sums after it.
    left = np.arange(len(series), 0, -1)
    sums, squares = series[::-1].cumsum()[::-1], (series**2)[::-1].cumsum()[::-1]
    criterion = (squares - sums**2 / left) / left**2
    limit = len(series) // 2
    while cut := int(criterion[: limit + 1].argmin()):
        # A transient is at its worst first, whereas an excursion that MSER cuts off comes last.
        head, rest = series[: (cut + 1) // 2], series[cut:]
        variance, long_run = geyer(transform(rest - rest.mean()))
        noise = min(float(variance), float(long_run) / len(head)) + float(long_run) / len(rest)
        if (head.mean() - rest.mean()) ** 2 > strange**2 * noise:
            break
        limit = cut // 2
    return cut
