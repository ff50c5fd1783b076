"""A cheap guess, from a few values of each chunk, at whether the sums deserve an early look.

Scoring values is dear unless many are scored at once. The guess raises no alarm: it only decides
how soon one is seen.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from streamuq._arrays import Array
from streamuq._change.cycle import Cycle
from streamuq._thresholds.change import CHUNK, EVERY, FADING, TESTS_AT, UNUSUAL

_MOST_CHUNKS = 1024
_ROUNDING = np.array([-1e-14, 1e-14])  # Of a total, so that a constant stays within its bounds.


class Lookout:
    """Bounds some figures of a chunk as they were in the baseline.

    They are its low and high ends but one, which a lone spike hardly moves; the width between
    those; the rise of its total from the chunk before; and fading sums of totals and of widths.
    """

    def __init__(self, residuals: Array, cycle: Cycle | None, false_alarm_every: float) -> None:
        # Chunks at several offsets, a row to each, make the most of a short baseline.
        count = len(residuals) // CHUNK - 1
        offsets = np.arange(0, CHUNK, count * CHUNK // _MOST_CHUNKS + 1)
        chunks = np.array([residuals[i : i + count * CHUNK] for i in offsets])
        ordered = np.sort(chunks.reshape(-1, count, CHUNK)[..., ::EVERY])
        low, high, total = ordered[..., 1], ordered[..., -2], ordered.sum(axis=2)
        width, rise = high - low, np.diff(total, prepend=total[:, :1])
        self._cycle, self._usual = cycle, (float(np.median(total)), float(np.median(width)))
        faded = _faded(total - self._usual[0]), _faded(width - self._usual[1])
        # Closer limits are crossed by fainter changes, so they need an eager lookout.
        rare = int(total.size * UNUSUAL * max(TESTS_AT / false_alarm_every, 1) ** 0.5)
        figures = low, high, width, rise, *faded
        ends = np.array([np.sort(each, axis=None)[[rare, -1 - rare]] for each in figures])
        self._bounds = (ends + _ROUNDING * abs(self._usual[0])).ravel().tolist()

    def glances(self, pending: list[float], position: int, pause: int) -> Iterator[int]:
        """The lengths of ``pending`` to wait for, up to ``pause``. After the last, look."""
        low0, low1, high0, high1, width0, width1, rise0, rise1, sum0, sum1, wide0, wide1 = (
            self._bounds
        )
        cycle, (usual_total, usual_width) = self._cycle, self._usual
        totals, widths, before = 0.0, 0.0, math.nan
        for end in range(CHUNK, pause, CHUNK):
            yield end
            chunk = pending[end - CHUNK : end : EVERY]
            if cycle:
                chunk = cycle.chunk_residuals(chunk, position + end - CHUNK)
            chunk.sort()
            low, high, total = chunk[1], chunk[-2], sum(chunk)
            width, rise, before = high - low, total - before, total
            totals = totals * FADING + (total - usual_total)
            widths = widths * FADING + (width - usual_width)
            if low < low0 or low > low1 or high < high0 or high > high1:
                return
            if width < width0 or width > width1 or widths < wide0 or widths > wide1:
                return
            if totals < sum0 or totals > sum1 or rise < rise0 or rise > rise1:
                return
        yield pause


def _faded(rows: Array) -> Array:
    return np.array([np.convolve(row, FADING ** np.arange(CHUNK))[: len(row)] for row in rows])
