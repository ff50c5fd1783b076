"""Anytime intervals from batch estimates."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from streamuq._arrays import Value
from streamuq._batching.layout import NOWHERE, Layout, evenly, into_cells, settled
from streamuq._estimators.analysis import Analysis, Memory
from streamuq._estimators.intervals import unbounded
from streamuq._inference import anytime, status
from streamuq._inference.interval import Interval
from streamuq._inference.status import Verdict

_STILL_STEADY = 100  # Memories.


@np.errstate(all="ignore")
def anytime_interval(data: Analysis, level: float, window: float | None) -> Interval:
    if not data.samples:
        return unbounded(data, level, "anytime", NOWHERE, status.FEW_OBSERVATIONS)
    sample = data.samples[0]
    # A warm-up may have taken up to half of a window that is full.
    full = window is not None and sample.length * sample.unit >= window / 2
    key = data.version, settled(sample.length), level, full
    bound = data.memory.recall(
        "anytime", key, lambda: _bound(data, level, window is not None, full)
    )
    ess, verdict = data.judge(bound.constant)
    if verdict is status.OK:
        verdict = bound.verdict
    if bound.radius is None or verdict is status.FEW_IN_TAIL:
        return unbounded(data, level, "anytime", bound.layout, verdict)
    # The batches end a little before the data do. Whatever has moved the estimate since then, one
    # huge value perhaps, counts towards its standard error too.
    grand, length = data.grand(), sum(sample.length for sample in data.samples)
    half = np.hypot(bound.radius / math.sqrt(length), bound.boundary * (grand - bound.estimate))
    if np.isnan(half).any():
        return unbounded(data, level, "anytime", bound.layout, status.UNDEFINED)
    estimate, where = data.absolute(grand), data.where(bound.layout)
    estimate, low, high, half = map(data.shaped, (estimate, estimate - half, estimate + half, half))
    return Interval(estimate, low, high, half, level, "anytime", *where, ess, *verdict)


class _Bound(NamedTuple):
    verdict: Verdict
    layout: Layout = NOWHERE
    constant: bool = False
    radius: Value = None  # The half-width times the root of the length, if there is one.
    boundary: float = math.inf
    estimate: Value = None  # From the data that the batches cover.


def _half_justified(data: Analysis) -> bool:
    """One great excursion does not undo the bound that the rest of a long run has earned."""
    if len(data.samples) > 1 or data.diagnosis().memories < _STILL_STEADY:
        return False
    [head], cell = into_cells(data.samples)
    first = head.head(head.n // cell // 2 * cell)
    halves = first, first._replace(start=first.start + first.n)
    parts = (Analysis(data.statistic, [half], data.n // 2, Memory(), None) for half in halves)
    return any(anytime.justified(part.diagnosis()) for part in parts)


def _bound(data: Analysis, level: float, windowed: bool, full: bool) -> _Bound:
    diagnosis, samples = data.diagnosis(), data.samples
    count = anytime.batch_count(diagnosis)
    if not (anytime.justified(diagnosis, full) or (not windowed and _half_justified(data))):
        return _Bound(status.NO_BOUND, constant=not diagnosis.memories)
    if len(samples) == 1:  # A pool does not grow, so there is nothing for it to settle.
        samples = [samples[0].head(settled(samples[0].length))]
    layout = evenly(samples, int(sum(sample.length for sample in samples)) // count, overlap=1)
    if sum(layout.counts) < 2:
        return _Bound(status.NO_BOUND)
    spread = anytime.batch_spread(data.batches(layout)) * math.sqrt(layout.size)
    if not np.isfinite(spread).all():
        return _Bound(status.UNDEFINED, layout)
    each = 1 - (1 - level) / len(spread)
    boundary = anytime.boundary(each, sum(layout.counts), diagnosis, windowed)
    radius = np.where(spread > 0, boundary * spread, np.inf)  # A constant component has no bound.
    if len(samples) == 1:
        covered = layout.size * layout.counts[0]
        [estimate] = data.batches(Layout(covered, covered, (1,), covered))
    else:
        estimate = data.grand()
    return _Bound(status.OK, layout, not spread.all(), radius, boundary, estimate)
