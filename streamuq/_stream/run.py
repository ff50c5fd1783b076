"""From a record to the data in use: the automatic warm-up, and what the diagnostics read."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from streamuq._batching.layout import into_cells, renewal_stride
from streamuq._batching.sample import Sample
from streamuq._inference.warmup import transient_cells
from streamuq._stream.records import Counted, Needs, Timed


class Run(NamedTuple):
    """One stream at one moment."""

    window: float | None
    record: Counted | Timed | None = None
    sample: Sample | None = None
    steady: Sample | None = None  # Nearly all of ``sample``; it changes only at a renewal.
    n: int = 0
    cut: int = 0  # Observations dropped by the automatic warm-up.
    progress: float = 0  # Since the fixed warm-up, in the units of the window.
    room: float = 0  # With fewer further positions than this, ``sample`` only grows or only slides,
    renewal: float = 0  # and with fewer than this ``steady`` stays too.

    @property
    def taken(self) -> int:
        """Observations so far, in use or not."""
        return self.record.warmup.seen if self.record else 0

    @property
    def discarded(self) -> int:
        return self.cut + (self.taken - self.record.store.end if self.record else 0)


def _steady(sample: Sample, moves: bool) -> tuple[Sample, float]:
    """The stretch that the diagnostics read, and how many more positions will change it.

    In a window that moves, it starts at the oldest value that will still be there by then.
    """
    stride = sample.period * renewal_stride(sample.length / sample.period)
    if not moves:
        lag = sample.length % stride
        return sample.part(0, int(sample.length - lag)), stride - lag
    if sample.period > 1:
        return sample._replace(slides=False), 0
    end, stride = sample.start + sample.n, renewal_stride(sample.length, slides=True)
    skip = -(end + 1 if sample.slides else sample.start) % stride
    steady = sample.part(skip, sample.n - skip - end % stride)
    return steady._replace(slides=False), stride - end % stride


class Viewer:
    """Remembers the costly steps from one call to the next."""

    def __init__(self, needs: Needs) -> None:
        self._needs = needs
        self._last: tuple[object, object, Run] = (None, None, Run(None))
        self._cut: tuple[object, int] = (None, 0)

    def run(self, record: Counted | Timed, advanced: float, unit: float = 0.0) -> Run:
        if self._last[0] is not record or self._last[1] != (advanced, unit):
            self._last = record, (advanced, unit), self._run(record, advanced, unit)
        return self._last[2]

    @np.errstate(all="ignore")
    def _run(self, record: Counted | Timed, advanced: float, unit: float) -> Run:
        options, sample = record.options, record.held(advanced, unit)
        window, progress = options.span, record.progress(advanced)
        if sample is None or not sample.length:
            return Run(window, record, n=sample.n if sample else 0, progress=progress)
        steady, renewal = _steady(sample, sample.slides or sample.start > 0)
        room = math.inf if not window or sample.slides else window - sample.n
        cut, early = 0, 2 * (window or math.inf) - progress
        if options.warmup == "auto" and early > 0:
            room, rest = min(room, renewal, early), self._after_transient(sample, steady)
            if not rest.length:
                return Run(window, record, cut=sample.n, progress=progress)
            if rest is not sample:
                sample, cut, room = rest, sample.n - rest.n, 0 if window else room
                steady, renewal = _steady(sample, False)
        if window and options.by_time:  # It is followed once it has settled into moving.
            settled = options.warmup != "auto" or early <= 0
            room = math.inf if settled and not (sample.timed or options.period) else 0
            renewal = renewal if sample.start else 0
        return Run(
            window, record, sample, steady, sample.n, cut, progress, room, min(room, renewal)
        )

    def _after_transient(self, sample: Sample, steady: Sample) -> Sample:
        if self._cut[0] != steady.key:
            self._cut = steady.key, self._transient(steady)
        if not self._cut[1]:
            return sample
        cut = self._cut[1] + steady.start - sample.start
        cut = min(cut + -cut % sample.period, int(sample.length))
        n = sample.n - sample.part(0, cut).n
        return sample.part(cut, sample.length - cut)._replace(n=n, slides=False)

    def _transient(self, sample: Sample) -> int:
        heads, size = into_cells([sample])
        if not heads:
            return 0
        cells, step = self._needs.settling(heads[0].cells(size)), max(sample.period // size, 1)
        if step > 1:  # Less the cycle, as the later half shows it.
            cycles = cells.reshape(-1, step, cells.shape[1])
            cells = (cycles - cycles[len(cycles) // 2 :].mean(axis=0)).reshape(cells.shape)
        return size * transient_cells(cells)
