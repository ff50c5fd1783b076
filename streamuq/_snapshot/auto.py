"""The automatic interval: the study's plan, carried to the latest data."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from streamuq._arrays import Array, Value, compact, hypot, larger, smaller
from streamuq._batching.layout import Layout, lay_out, placed
from streamuq._inference import critical
from streamuq._inference.interval import Interval
from streamuq._snapshot.data import Now
from streamuq._snapshot.report import Answer, Report, finite
from streamuq._statistics.evaluation import BatchError
from streamuq._thresholds.verdicts import OVERLAP

if TYPE_CHECKING:
    from streamuq._snapshot.snapshot import Snapshot
    from streamuq._snapshot.study import Study


def batches(at: Snapshot) -> Layout:
    """Batches of the size that the plan chose, over the steady part of the data."""
    study = at.study
    size = study.plan.size * study.cell
    offset = max(study.plan.size // OVERLAP, 1) * study.cell
    layout = placed(study.samples, size, offset)
    if not study.linear.exact and sum(layout.counts) > 1:
        try:
            study.data.spread(layout)
        except BatchError:  # Too short for the function; those of the paper's method may do.
            return lay_out(at.options.interval_batches, study.samples)
    return layout


def prepare(at: Snapshot, layout: Layout, level: float, simultaneous: bool) -> Answer:
    data, study = at.data, at.study
    statistic, origin, report = data.statistic, data.origin, Report(at, level, "auto", layout)
    count = np.size(data.grand())
    each = level ** (1 / count) if simultaneous else level  # Šidák's.
    errors, (belows, aboves) = study.plan.error, study.shares(each)
    if not study.linear.exact:
        errors, belows, aboves = _from_batches(at, layout, each)
    errors = errors.reshape(-1, count).max(axis=0)
    constant = tuple(np.flatnonzero(errors == 0).tolist())
    if not study.linear.exact:  # Rounding alone may move a function.
        constant = study.data.spread(layout).constant
    error_then, below_then, above_then = compact(errors), compact(belows), compact(aboves)
    deviate, ranked = critical.deviate(each), study.linear.atoms is not None
    typical = compact(_standard_error(study, errors))

    def answer(now: Now) -> Interval | None:
        estimate, shrink = origin + now.grand(), math.sqrt(study.length / now.length)
        error, below, above = error_then * shrink, below_then * shrink, above_then * shrink
        standard = typical * shrink
        if not finite(abs(estimate) + below + above):
            return None
        if ranked:
            low, high = now.read_off(below, above)
            low, high = smaller(low, estimate), larger(high, estimate)
            error = error * (high - low) / larger(below + above, 1e-300)
            standard = standard + (standard == 0) * error  # Ties can hide the nearest values.
        else:
            low, high = estimate - below, estimate + above
        if (moved := report.moved(now, error)) is not None and not ranked:
            low = estimate - hypot(below, deviate * moved)
            high = estimate + hypot(above, deviate * moved)
            error, standard = hypot(error, moved), hypot(standard, moved)
        low, high = statistic.confined(estimate, low, high, error, now.n, each)
        said = report.verdict(constant, moved, error)
        return report.interval(now.n, (estimate, low, high, (high - low) / 2, standard), said)

    return answer


def _standard_error(study: Study, errors: Array) -> Array:
    """In the estimate's units, and allowing for the calm that most skewed runs show."""
    calm = study.plan.calm
    if study.linear.atoms is not None:
        low, high = study.data.read_off(errors, errors)
        errors = np.atleast_1d(high - low) / 2
    elif len(calm) != len(errors):  # The data stood in for the influence.
        return errors
    result: Array = errors * calm.reshape(-1, len(errors)).max(axis=0)
    return result


def _from_batches(at: Snapshot, layout: Layout, level: float) -> tuple[Value, Value, Value]:
    """The standard error and the reaches, for a statistic whose influence has no exact scale."""
    study, plan = at.study, at.study.plan
    steady = study.data
    spread = steady.spread(layout)
    plain = np.atleast_1d(spread.about(steady.grand())) * math.sqrt(layout.size / layout.length)
    below, above = plan.reach(level)
    factors = plan.inflation, below, above
    if len(below) != len(plain):  # The data stood in for the influence, so only the worst is known.
        factors = plan.inflation.max(), *[np.maximum(below, above).max()] * 2
    error = plain * factors[0]
    return error, error * factors[1], error * factors[2]
