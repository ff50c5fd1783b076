"""The answers that need every batch error: the error distribution, and regions."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from streamuq._arrays import Array, frozen, rms
from streamuq._batching.layout import Layout, lay_out, placed
from streamuq._inference import critical, status
from streamuq._inference.error import ErrorDistribution, describe
from streamuq._inference.region import Region, geometry
from streamuq._inference.status import Verdict
from streamuq._snapshot import auto
from streamuq._snapshot.cache import centre
from streamuq._snapshot.data import Data
from streamuq._snapshot.report import Report

if TYPE_CHECKING:
    from streamuq._snapshot.snapshot import Snapshot


def _errors(data: Data, layout: Layout, method: str) -> tuple[Array, Array] | None:
    """The centre, and the batch errors times sqrt(m / n); None if there are none to be had."""
    if sum(layout.counts) < 2:
        return None
    batches = data.batches(layout)
    middle = centre(batches) if method == "OB-II" else np.atleast_1d(data.grand())
    errors = (batches - middle) * math.sqrt(layout.size / layout.length)
    return (data.origin + middle, errors) if np.isfinite(errors).all() else None


def _lack(layout: Layout) -> Verdict:
    return status.FEW_BATCHES if sum(layout.counts) < 2 else status.UNDEFINED


def _verdict(at: Snapshot, layout: Layout, method: str, errors: Array) -> Verdict:
    report = Report(at, 0.0, method, layout, prescribed=method != "auto")
    constant, error = at.data.spread(layout).constant, rms(errors)
    return report.verdict(constant, report.moved(at.data, error), error)


def error(at: Snapshot, method: str) -> ErrorDistribution:
    data = at.data
    layout = lay_out(at.options.error_batches, data.samples)
    if method == "auto" and not at.independent:
        layout = layout if at.study.empty else placed(data.samples, *auto.batches(at)[:2])
    found = _errors(data, layout, method)
    errors = found[1] if found else np.empty(0)
    verdict = _verdict(at, layout, method, errors) if found else _lack(layout)
    if found and method == "auto":  # The batches give the shape, and the interval the scale.
        wanted, mean = np.ravel(at.interval(0.95, "auto").standard_error), errors.mean(axis=0)
        spread = rms(errors - mean)
        usable = (spread > 0) & (wanted > 0) & (wanted < math.inf)
        errors = mean + (errors - mean) * np.where(usable, wanted / spread, 1.0)
    bias, variance, std, samples = describe(errors, data.shape, centred=method == "OB-II")
    return ErrorDistribution(
        bias, variance, std, samples, method, at.n, **at.where(layout), **verdict._asdict()
    )


def region(at: Snapshot, level: float, method: str, norm: float) -> Region:
    layout = lay_out(at.options.interval_batches, at.data.samples)
    found = _errors(at.data, layout, method)
    if found is None:
        raise ValueError(
            f"there are too few usable batches for a region. {_lack(layout).advice} "
            "A band from interval(simultaneous=True) can be had at any time"
        )
    middle, errors = found
    shape = layout.counts, layout.offset / layout.size, layout.size / layout.length
    radius = critical.for_layout(method, level, *shape, len(middle), norm)
    covariance, volume, scales, whitener = geometry(errors, radius, norm)
    verdict = _verdict(at, layout, method, errors)
    if at.study.tied is not None and verdict.status is status.Status.OK:
        verdict = _TIED
    figure = frozen(middle), frozen(covariance), radius, volume, norm
    rest: dict[str, Any] = at.where(layout) | verdict._asdict() | {"ess": at.diagnosis.ess}
    return Region(*figure, level, method, at.n, **rest, _scales=scales, _whitener=whitener)


_TIED = Verdict(
    status.Status.CONSTANT,
    "A quantile sits among tied values, where a region does not hold; take a band with "
    "interval(simultaneous=True).",
)
