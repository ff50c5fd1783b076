"""Pictures of results, from the ``plot`` extra.

Each function draws on ``ax``, or on a new figure, and returns the Axes. A ``label`` is shown as
plain text. A status other than ``ok``, and an interval without bounds, are always shown: a picture
must not look more certain than the result behind it.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from streamuq import ErrorDistribution, Estimator, Interval, Proportional, Region, _checks
from streamuq._arrays import Array
from streamuq._extras import require
from streamuq._inference.formatting import percent

require("matplotlib", "plot")

# ruff: noqa: E402
from matplotlib.axes import Axes

from streamuq.plots._arguments import (
    Component,
    as_axes,
    as_index,
    as_places,
    as_rows,
    choose_curves,
    empty_twin,
    expect,
    plain_text,
    stacked,
)
from streamuq.plots._marks import (
    SHADE,
    describe,
    finish,
    flag,
    legend_entry,
    note,
    once,
    ribbon,
    unbounded,
)

__all__ = ["band", "batch_sizes", "convergence", "error", "history", "region"]

_ENDS = "estimate", "low", "high"


def convergence(
    estimator: Estimator,
    data: Iterable[Any],
    *,
    level: float = 0.95,
    method: str = "OB-I",
    points: int = 60,
    component: Component = None,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The interval as ``data`` arrive, at ``points`` sizes over their last three powers of ten.

    ``estimator`` only says what to estimate, and how: an empty twin of it takes the data.
    """
    twin, rows = empty_twin(estimator), as_rows(data)
    points = _checks.count("points", points, 1)
    sizes = np.unique(np.geomspace(len(rows), max(len(rows) / 1000, 1), points).round().astype(int))
    intervals = []
    for start, end in pairwise([0, *sizes]):
        twin.update_many(rows[start:end])
        intervals.append(twin.interval(level, method))
    ax = _history(intervals, sizes, "observations", component, label, ax)
    ax.set_xscale("log")
    return ax


def history(
    intervals: Iterable[Interval],
    x: ArrayLike | None = None,
    *,
    component: Component = None,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Intervals kept during a run, against their ``n`` or against ``x``, such as the clock."""
    if isinstance(intervals, Interval) or not np.iterable(intervals):
        raise TypeError(f"intervals must be a list of results of interval(), not {intervals!r}")
    kept = [expect("each interval", each, Interval, "interval()") for each in intervals]
    if not kept:
        raise ValueError("intervals is empty, so there is nothing to draw")
    if len(kinds := set(map(describe, kept))) > 1:
        raise ValueError(f"the intervals must share one level and method, not {sorted(kinds)}")
    axis = ""
    if x is None:  # Under a window n stalls, and it falls when a warm-up is found.
        grows = all(a.n < b.n or a == b for a, b in pairwise(kept))
        x = [each.n for each in kept] if grows else np.arange(len(kept))
        axis = "observations" if grows else "interval number"
    return _history(kept, as_places(x, len(kept)), axis, component, label, ax)


def _history(
    kept: list[Interval], x: Array, axis: str, component: Component, label: object, ax: Axes | None
) -> Axes:
    estimate, low, high = (stacked(kept, field) for field in _ENDS)
    curves, ax = choose_curves(low.shape[:-1], component, label), as_axes(ax)
    for at, name in curves:
        ribbon(ax, x, estimate[at], low[at], high[at], legend_entry(name, describe(kept[-1])))
    for at, _ in curves:
        flag(ax, x, estimate[at], kept)
    return finish(ax, axis, "estimate")


def band(
    interval: Interval,
    x: ArrayLike | None = None,
    *,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A vector's interval as a curve over ``x``; several quantiles of it give a curve each."""
    shape = np.shape(expect("interval", interval, Interval, "interval(simultaneous=True)").low)
    if not shape:
        if interval.estimate is None:
            return note(as_axes(ax), interval)
        raise ValueError("a band needs a vector estimate; for a number, use convergence or history")
    places = as_places(np.arange(shape[-1]) if x is None else x, shape[-1])
    estimate, low, high = (stacked([interval], field)[..., 0] for field in _ENDS)
    curves, ax = choose_curves(shape[:-1], None, label, most=math.inf), as_axes(ax)
    for at, name in curves:
        caption = legend_entry(name, describe(interval), interval.status)
        ribbon(ax, places, estimate[at], low[at], high[at], caption)
    return finish(ax, "component" if x is None else "", "estimate")


def error(
    distribution: ErrorDistribution,
    *,
    component: Component = None,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A histogram of the batch errors, beside the normal law of mean 0 and the same deviation."""
    samples = expect("distribution", distribution, ErrorDistribution, "error()").samples
    if not len(samples):
        return note(as_axes(ax), distribution)
    curves, ax = choose_curves(samples.shape[1:], component, label), as_axes(ax)
    for index, name in curves:
        values, std = np.moveaxis(samples, 0, -1)[index], np.asarray(distribution.std)[index]
        caption = legend_entry(name, f"{distribution.method} batch errors", distribution.status)
        if np.ptp(values) <= 1e-12 * abs(values[0]):  # A point mass has no density.
            colour = ax.plot(values[0], 0, "o")[0].get_color()
            ax.axvline(values[0], color=colour, label=caption)
            continue
        z = np.linspace(-4, 4, 201)
        normal = np.exp(-z * z / 2) / math.sqrt(2 * math.pi) / std
        density, edges = np.histogram(values, min(math.isqrt(len(values)) + 1, 40), density=True)
        colour = ax.plot(z * std, normal, label=legend_entry(name, "normal limit"))[0].get_color()
        ax.stairs(density, edges, fill=True, color=colour, alpha=1.5 * SHADE, label=caption)
    return finish(ax, "estimate - truth", "density")


def region(
    region: Region,
    *,
    components: tuple[int, int] = (0, 1),
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A region and its centre; in over two dimensions, its shadow on two ``components``."""
    dim = len(expect("region", region, Region, "region()").center)
    if dim < 2:
        raise ValueError("a region of one component is an interval; use convergence or history")
    pair = [as_index(each, (dim,))[0] for each in components] if np.iterable(components) else []
    if len(pair) != 2 or pair[0] == pair[1]:
        raise ValueError(f"components must be two different indices, not {components!r}")
    kind = f"{percent(region.level)} {region.method} region, norm {region.norm:g}"
    caption, ax = legend_entry(plain_text(label), kind, region.status), as_axes(ax)
    colour = ax.plot(*region.center[pair], "+", markersize=9)[0].get_color()
    ax.fill(*region.outline(*pair), facecolor=(colour, SHADE), edgecolor=colour, label=caption)
    return finish(ax, f"component {pair[0]}", f"component {pair[1]}")


def batch_sizes(
    estimator: Estimator,
    data: Iterable[Any],
    *,
    betas: Iterable[float] | None = None,
    level: float = 0.95,
    method: str = "OB-I",
    component: Component = None,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The half-width against batch size, for batches that hold the shares ``betas`` of ``data``.

    Batches too short for the autocorrelation show as a curve that still climbs. ``estimator`` is a
    pattern, as in ``convergence``; its offset is kept, and its own batch size is ringed.
    """
    offset, rows = empty_twin(estimator).options.interval_batches.offset, as_rows(data)
    betas = np.geomspace(0.001, 0.5, 19) if betas is None else betas
    schedules = [Proportional(beta, offset) for beta in betas] if np.iterable(betas) else []
    if not schedules:
        raise ValueError(f"betas must be a list of numbers between 0 and 1, not {betas!r}")

    def interval(**changes: Any) -> Interval:
        twin = empty_twin(estimator, **changes)
        twin.update_many(rows)
        return twin.interval(level, method)

    own = interval()
    found = {ci.batch_size: ci for ci in [*(interval(interval_batches=s) for s in schedules), own]}
    sizes = np.array(sorted(size for size in found if size))
    kept = [found[size] for size in sizes]
    if not any(np.isfinite(each.half_width).all() for each in kept):
        return note(as_axes(ax), own)
    widths = stacked(kept, "half_width")
    curves, ax = choose_curves(widths.shape[:-1], component, label), as_axes(ax)
    for index, name in curves:
        ax.plot(sizes, widths[index], ".-", label=legend_entry(name, describe(own), own.status))
    for width in (widths[index] for index, _ in curves):
        unbounded(ax, sizes, np.isinf(width))
        mine, ring = sizes == own.batch_size, once(ax, "batch size in use")
        ax.plot(sizes[mine], width[mine], "ko", markersize=10, fillstyle="none", label=ring)
    ax.set_xscale("log")
    ax.update_datalim([(sizes[0], 0)])
    ax.autoscale_view()
    return finish(ax, "batch size", "half-width")
