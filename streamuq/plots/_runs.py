"""Pictures of how an interval changes: as the run grows, or with the batch size."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from streamuq import (
    Estimator,
    Interval,
    Proportional,
    _checks,
)
from streamuq._arrays import Array
from streamuq._estimators.estimator import feed
from streamuq._snapshot.report import so_far
from streamuq.plots._arguments import (
    Component,
    as_axes,
    as_places,
    as_rows,
    choose_curves,
    empty_twin,
    expect,
    stacked,
)
from streamuq.plots._marks import (
    ENDS,
    describe,
    finish,
    flag,
    legend_entry,
    note,
    once,
    ribbon,
    unbounded,
)


def convergence(
    estimator: Estimator,
    data: Iterable[Any],
    *,
    level: float = 0.95,
    method: str | None = None,
    points: int = 60,
    component: Component = None,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The interval as ``data`` arrive, at ``points`` sizes over their last three powers of ten.

    Args:
        estimator: It only says what to estimate, and how: an empty twin of it takes the data.
        data: Observations, or pairs (value, time) if the estimator needs times.
        level, method: As in ``interval``.
        points: The most intervals to draw.
        component: The index of the one component to draw, of a vector estimate.
        label, ax: A name for the legend, and where to draw.

    >>> import numpy as np, streamuq as uq
    >>> from matplotlib.figure import Figure
    >>> data = np.random.default_rng(0).exponential(size=1000)
    >>> ax = convergence(uq.Mean(), data, method="auto", points=5, ax=Figure().subplots())
    >>> ax.get_legend_handles_labels()[1][0]
    '95% auto interval'
    """
    twin, rows = empty_twin(estimator), as_rows(data)
    points = _checks.count("points", points, 1)
    sizes = np.unique(np.geomspace(len(rows), max(len(rows) / 1000, 1), points).round().astype(int))
    intervals = []
    for start, end in pairwise([0, *sizes]):
        feed(twin, rows[start:end])
        intervals.append(so_far(twin.snapshot(), level, method))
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
    """Intervals kept during a run, against their ``n`` or against ``x``, such as the clock.

    Args:
        intervals: Results of ``interval`` or ``anytime_interval``, of any estimator or pool.
        x: A number or a datetime for each, in rising order.
        component: The index of the one component to draw, of a vector estimate.
        label, ax: A name for the legend, and where to draw.

    >>> import numpy as np, streamuq as uq
    >>> from matplotlib.figure import Figure
    >>> mean, kept = uq.Mean(), []
    >>> for chunk in np.random.default_rng(0).normal(size=(3, 500)):
    ...     mean.update_many(chunk)
    ...     kept.append(mean.interval(method="auto"))
    >>> history(kept, ax=Figure().subplots()).lines[0].get_xdata().tolist()
    [500, 1000, 1500]
    """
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
    estimate, low, high = (stacked(kept, field) for field in ENDS)
    curves, ax = choose_curves(low.shape[:-1], component, label), as_axes(ax)
    for at, name in curves:
        ribbon(ax, x, estimate[at], low[at], high[at], legend_entry(name, describe(kept[-1])))
    for at, _ in curves:
        flag(ax, x, estimate[at], kept)
    return finish(ax, axis, "estimate")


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

    Batches too short for the autocorrelation show as a curve that still climbs.

    Args:
        estimator, data: As in ``convergence``. The offset is kept, and its batch size is ringed.
        betas: By default 19 shares from 0.001 to 0.5.
        level, method: As in ``interval``, with one of the paper's methods.
        component: The index of the one component to draw, of a vector estimate.
        label, ax: A name for the legend, and where to draw.

    >>> import numpy as np, streamuq as uq
    >>> from matplotlib.figure import Figure
    >>> data = np.random.default_rng(0).normal(size=1000)
    >>> ax = batch_sizes(uq.Mean(), data, betas=[0.01, 0.1], ax=Figure().subplots())
    >>> ax.lines[0].get_xdata().tolist()
    [10, 100, 200]
    """
    _checks.choice("method", method, _checks.PAPER_METHODS)  # The automatic one has no schedule.
    offset, rows = empty_twin(estimator).options.interval_batches.offset, as_rows(data)
    betas = np.geomspace(0.001, 0.5, 19) if betas is None else betas
    schedules = [Proportional(beta, offset) for beta in betas] if np.iterable(betas) else []
    if not schedules:
        raise ValueError(f"betas must be a list of numbers between 0 and 1, not {betas!r}")

    def interval(**changes: Any) -> Interval:
        twin = empty_twin(estimator, **changes)
        feed(twin, rows)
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
