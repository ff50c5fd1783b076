"""A cheap guess, from a few figures of each chunk, at whether the sums deserve an early look.

Scoring values is dear unless many are scored at once. The guess raises no alarm: it only decides
how soon one is seen. It uses only those of Python's built-ins that are quickest on a short list.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from math import dist

import numpy as np

from streamuq._arrays import Array, Indices, rms
from streamuq._change.cycle import Cycle
from streamuq._thresholds import change as thresholds
from streamuq._thresholds.change import CHUNK, CHUNK_FADING, RUN

_TAKEN = np.arange(1, CHUNK, 2)  # The places in a chunk of the values that are summed.
_CHUNKS, _CLOSEST = 2048, 5  # About so many of a baseline's are measured, and this far apart.
_ROUNDING = 1e-14  # Of a total, so that a constant stays within its bounds.


class Lookout:
    """Bounds some figures of a chunk, a little beyond where they were in the baseline.

    They are its total; the rise of that from the chunk before; its width, which is the root of its
    squared steps; and fading sums of totals and of widths. Heavy tails blur all those, so a run of
    high or of low values counts too. With a cycle, total and width are taken from the profile.
    """

    def __init__(self, values: Array, start: int, cycle: Cycle | None, every: float) -> None:
        self._cycle = cycle
        # Chunks at several offsets, a row to each, make the most of a short baseline.
        offsets = np.arange(0, CHUNK, len(values) // _CHUNKS + _CLOSEST)
        places = np.add.outer(offsets, np.arange(0, len(values) - 2 * CHUNK + 1, CHUNK))
        chunks = values[places[..., None] + np.arange(CHUNK)]
        taken, run = chunks[..., _TAKEN], chunks[..., -RUN:]
        if cycle:
            total, width = self._against(cycle, taken, cycle.phases(start + places))
        else:
            total, width = taken.sum(axis=2), _length(taken - chunks[..., ::2])
        # Closer limits are crossed by fainter changes, so they need an eager lookout. So does a
        # short baseline, whose extremes are only a few episodes.
        eager = max(thresholds.TESTS_AT / every, 1) ** 0.5 * max(thresholds.ENOUGH / len(values), 1)
        rare = math.ceil(places.size * min(thresholds.UNUSUAL * eager, 0.1))

        def ends(figure: Array) -> Array:
            return np.sort(figure, axis=None)[[rare, -1 - rare]]

        totals, widths = total.clip(*ends(total)), width.clip(*ends(width))
        self._usual = float(totals.mean()), float(widths.mean())
        rise = np.diff(total, prepend=total[:, :1])
        figures = total, rise, _faded(totals), width, _faded(widths), run.min(2), run.max(2)
        bounds = np.array([ends(each) for each in figures])
        room = thresholds.MARGIN * np.diff(bounds) + _ROUNDING * abs(self._usual[0])
        self._bounds = (bounds + room * [-1, 1]).ravel().tolist()

    def _against(self, cycle: Cycle, taken: Array, phases: Indices) -> tuple[Array, Array]:
        """The totals and widths of chunks that begin at these phases. It notes each phase's too."""
        size, stride = len(cycle.centre), round(cycle.rate)
        places = (np.arange(size)[:, None] + stride * _TAKEN) % size
        usual, gains = cycle.centre[places], 1 / (1 / cycle.gain)[places].sum(axis=1)
        self._centres = np.resize(cycle.centre, size + stride * CHUNK).tolist()
        self._totals, self._gains = usual.sum(axis=1).tolist(), gains.tolist()
        departures = taken - usual[phases]
        return departures.sum(axis=2) * gains[phases], _length(departures) * gains[phases]

    def glances(self, pending: list[float], position: int, pause: int) -> Iterator[int]:
        """How many more values to wait for, each time, up to ``pause``. After the last, look."""
        total0, total1, rise0, rise1, totals0, totals1 = self._bounds[:6]
        width0, width1, widths0, widths1, _, high, low, _ = self._bounds[6:]
        totals, widths = (each / (1 - CHUNK_FADING) for each in self._usual)
        before, measured = math.nan, bool(self._cycle)
        if cycle := self._cycle:
            phases = cycle.phases(np.arange(position, position + pause, CHUNK)).tolist()
            stride = round(cycle.rate)
        for end in range(CHUNK, pause, CHUNK):
            yield CHUNK
            taken = pending[end - CHUNK + 1 : end : 2]
            total = sum(taken, 0.0)
            if cycle:
                phase = phases[end // CHUNK - 1]
                usual = self._centres[phase + stride : phase + stride * CHUNK : 2 * stride]
                total = (total - self._totals[phase]) * self._gains[phase]
                width = dist(taken, usual) * self._gains[phase]
            else:
                # Two values of a run nearly always spare the slow min or max.
                one, other = pending[end - 1], pending[end - RUN]
                if one > high and other > high and min(pending[end - RUN : end]) > high:
                    return
                if one < low and other < low and max(pending[end - RUN : end]) < low:
                    return
                # Wider noise shows at once in wild values, so every other width is enough.
                if measured := not measured:
                    width = dist(taken, pending[end - CHUNK : end : 2])
            rise, before = total - before, total
            totals = totals * CHUNK_FADING + total
            if total < total0 or total > total1 or rise < rise0 or rise > rise1:
                return
            if totals < totals0 or totals > totals1:
                return
            if measured:
                widths = widths * CHUNK_FADING + width
                if width < width0 or width > width1 or widths < widths0 or widths > widths1:
                    return
        yield (pause - 1) % CHUNK + 1


def _length(chunks: Array) -> Array:
    result: Array = rms(chunks, axis=2) * len(_TAKEN) ** 0.5
    return result


def _faded(rows: Array) -> Array:
    """Along each row, the sum of all so far, each weighted by ``CHUNK_FADING`` against the next."""
    usual, weights = rows.mean(), CHUNK_FADING ** np.arange(32)
    sums = np.array([np.convolve(row, weights)[: len(row)] for row in rows - usual])
    result: Array = sums + usual / (1 - CHUNK_FADING)
    return result
