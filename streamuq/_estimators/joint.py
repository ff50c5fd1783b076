"""The answers that need every batch error: the error distribution, and regions."""

from __future__ import annotations

import math

import numpy as np

from streamuq._arrays import Array, frozen
from streamuq._batching.layout import Layout, lay_out
from streamuq._batching.schedules import Schedule
from streamuq._estimators.analysis import Analysis
from streamuq._estimators.batches import centre
from streamuq._inference import critical, status
from streamuq._inference.error import ErrorDistribution, describe
from streamuq._inference.region import Region, geometry
from streamuq._inference.status import Verdict


def _errors(data: Analysis, layout: Layout, method: str) -> tuple[Array, Array] | None:
    """The centre, and the batch errors times sqrt(m / n); None if there are none to be had."""
    if sum(layout.counts) < 2:
        return None
    batches = data.batches(layout)
    middle = np.atleast_1d(data.grand()) if method == "OB-I" else centre(batches)
    errors = (batches - middle) * math.sqrt(layout.size / layout.length)
    return (data.origin + middle, errors) if np.isfinite(errors).all() else None


def _lack(layout: Layout) -> Verdict:
    return status.FEW_BATCHES if sum(layout.counts) < 2 else status.UNDEFINED


@np.errstate(all="ignore")
def error(data: Analysis, schedule: Schedule, method: str) -> ErrorDistribution:
    layout = lay_out(schedule, data.samples)
    found = _errors(data, layout, method)
    errors, shape = found[1] if found else np.empty(0), data.statistic._estimate_shape()
    bias, variance, std, samples = describe(errors, shape, centred=method == "OB-II")
    verdict = data.judge(data.spread(layout).constant)[1] if found else _lack(layout)
    return ErrorDistribution(bias, variance, std, samples, method, *data.where(layout), *verdict)


@np.errstate(all="ignore")
def region(data: Analysis, schedule: Schedule, level: float, method: str, norm: float) -> Region:
    layout = lay_out(schedule, data.samples)
    found = _errors(data, layout, method)
    if found is None:
        raise ValueError(
            f"there are too few usable batches for a region. {_lack(layout).advice} "
            "A band from interval(simultaneous=True) can be had at any time"
        )
    middle, errors = found
    shape = layout.counts, layout.offset / layout.size, layout.size / layout.length
    radius = critical.for_layout(method, level, *shape, len(middle), norm)
    covariance, volume, scales, whitener = geometry(errors, radius, norm)
    ess, verdict = data.judge(constant=False)
    figure = frozen(middle), frozen(covariance), radius, volume, norm
    return Region(*figure, level, method, *data.where(layout), ess, *verdict, scales, whitener)
