"""Anytime intervals from batch estimates."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from streamuq._arrays import Array, Value, compact, hypot, larger
from streamuq._batching.layout import NOWHERE, Layout, evenly, placed
from streamuq._inference import anytime, status
from streamuq._inference.interval import Interval
from streamuq._inference.status import Status, Verdict
from streamuq._snapshot.data import Now
from streamuq._snapshot.report import Answer, Report, fewest, finite, judge
from streamuq._snapshot.study import Study
from streamuq._thresholds.monitoring import STILL_STEADY

if TYPE_CHECKING:
    from streamuq._snapshot.snapshot import Snapshot


class _Bound(NamedTuple):
    verdict: Verdict
    layout: Layout = NOWHERE
    constant: tuple[int, ...] = ()
    spread: Value = None  # The standard error times the root of the length, if there is a bound.
    boundary: float = math.inf
    estimate: Value = None  # From the data that the batches cover.


def prepare(at: Snapshot, level: float) -> Answer:
    data, study = at.data, at.study
    first = study.samples[0]
    reached = at.progress if at.by_time or at.runs[1:] else first.start + first.length
    full = at.window is not None and reached >= at.window / 2  # Half full will do.
    bound = data.cache.recall("anytime", (study, level, full), lambda: _bound(at, level, full))
    verdict = judge(at, None, bound.constant, cycles=False)
    verdict = bound.verdict if verdict.status is Status.OK and bound.spread is None else verdict
    report, origin, tied = Report(at, level, "anytime", bound.layout), data.origin, study.tied
    if bound.spread is None or data.n < fewest(at):
        wide = compact(np.full(np.size(data.grand()), math.inf))

        def no_bound(now: Now) -> Interval | None:
            figures = origin + now.grand(), -wide, wide, wide, wide
            return report.interval(now.n, figures, verdict) if finite(abs(figures[0])) else None

        return no_bound
    if tied is not None:
        shares = compact(bound.boundary * study.plan.error.reshape(2, -1).max(axis=0) * (tied > 0))

    def answer(now: Now) -> Interval | None:
        # The batches end a little before the data do. Whatever has moved the estimate since then,
        # one huge value perhaps, counts towards its standard error too.
        estimate = origin + now.grand()
        error = hypot(bound.spread / math.sqrt(now.length), estimate - bound.estimate)
        half = bound.boundary * error
        if half != half if type(half) is float else np.isnan(half).any():
            return None
        if tied is not None:
            low, high = now.read_off(shares, shares)
            half = larger(half, larger(estimate - low, high - estimate))
        figures = estimate, estimate - half, estimate + half, half, error
        return report.interval(now.n, figures, verdict)

    return answer


def _half_justified(at: Snapshot) -> bool:
    """One great excursion does not undo the bound that the rest of a long run has earned."""
    if at.data.samples[1:] or at.diagnosis.spans < STILL_STEADY:
        return False
    [whole], cell = at.study.samples, max(at.study.cell, at.study.samples[0].period)
    half = int(whole.length) // cell // 2 * cell
    parts = (Study(at.statistic, [whole.part(skip, half)], at.independent) for skip in (0, half))
    return any(anytime.justified(part.diagnosis) for part in parts)


def _bound(at: Snapshot, level: float, full: bool) -> _Bound:
    diagnosis, study, windowed = at.diagnosis, at.study, at.window is not None
    if not (anytime.justified(diagnosis, full) or (not windowed and _half_justified(at))):
        still = () if diagnosis.spans else tuple(range(np.size(at.data.grand())))
        return _Bound(status.NO_BOUND, constant=still)
    count, steady = anytime.batch_count(diagnosis), study.data
    layout = evenly(study.samples, int(study.length) // count, overlap=1)
    if layout.size > study.length / count and study.influence.step > 1:
        layout, batches = _within_cycles(at, count)
    elif sum(layout.counts) > 1:
        batches = steady.batches(layout)
    else:
        return _Bound(status.NO_BOUND)
    spread = anytime.batch_spread(batches) * math.sqrt(layout.size)
    if not np.isfinite(spread).all():
        return _Bound(status.UNDEFINED, layout)
    boundary = anytime.boundary(1 - (1 - level) / len(spread), len(batches), diagnosis, windowed)
    if len(study.samples) == 1 and layout.size % study.samples[0].period == 0:
        steady = study.data.of([study.samples[0].part(0, layout.size * layout.counts[0])])
    constant = tuple(np.flatnonzero(spread == 0).tolist())  # Such a component has no bound.
    spread = compact(np.where(spread > 0, spread, np.inf))
    return _Bound(status.OK, layout, constant, spread, boundary, steady.origin + steady.grand())


def _within_cycles(at: Snapshot, count: int) -> tuple[Layout, Array]:
    """Where whole cycles are too few to be the batches, means of the influence less its cycle."""
    study = at.study
    series = np.concatenate(study.influence.runs)
    cells = max(len(series) // count, 1)
    means = series[: len(series) // cells * cells].reshape(-1, cells, series.shape[1]).mean(axis=1)
    means = means[:, : np.size(at.data.grand())] * study.slope
    return placed(study.samples, cells * study.cell, cells * study.cell), means
