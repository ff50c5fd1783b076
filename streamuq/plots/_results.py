"""Pictures of one result: a band, an error distribution, a region or a comparison."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from streamuq import (
    Comparison,
    ErrorDistribution,
    Interval,
    Region,
    Status,
)
from streamuq._estimators.source import Source
from streamuq._inference.formatting import percent
from streamuq.plots._arguments import (
    Component,
    as_axes,
    as_index,
    as_places,
    choose_curves,
    expect,
    plain_text,
    stacked,
)
from streamuq.plots._marks import (
    ENDS,
    SHADE,
    describe,
    finish,
    legend_entry,
    note,
    once,
    ribbon,
)


def band(
    interval: Interval | Source,
    x: ArrayLike | None = None,
    *,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A vector's interval as a curve over ``x``; several quantiles of it give a curve each.

    Args:
        interval: A result; or an estimator or a pool, for its simultaneous automatic interval.
        x: A number or a datetime for each component, in rising order.
        label, ax: A name for the legend, and where to draw.

    >>> import numpy as np, streamuq as uq
    >>> from matplotlib.figure import Figure
    >>> curve = uq.Mean()
    >>> curve.update_many(np.random.default_rng(0).normal([1, 4, 9], size=(500, 3)))
    >>> band(curve, [1, 2, 3], ax=Figure().subplots()).lines[0].get_ydata().round().tolist()
    [1.0, 4.0, 9.0]
    """
    if isinstance(interval, Source):
        interval = interval.interval(method="auto", simultaneous=True)
    shape = np.shape(expect("interval", interval, Interval, "interval(simultaneous=True)").low)
    if not shape:
        if interval.estimate is None:
            return note(as_axes(ax), interval)
        raise ValueError("a band needs a vector estimate; for a number, use convergence or history")
    places = as_places(np.arange(shape[-1]) if x is None else x, shape[-1])
    estimate, low, high = (stacked([interval], field)[..., 0] for field in ENDS)
    curves, ax = choose_curves(shape[:-1], None, label, most=math.inf), as_axes(ax)
    for at, name in curves:
        caption = legend_entry(name, describe(interval), interval.status)
        ribbon(ax, places, estimate[at], low[at], high[at], caption)
    return finish(ax, "component" if x is None else "", "estimate")


def error(
    distribution: ErrorDistribution | Source,
    *,
    component: Component = None,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A histogram of the batch errors, beside the normal law of mean 0 and the same deviation.

    Args:
        distribution: A result of ``error``; or an estimator or a pool, for ``error("auto")``.
        component: The index of the one component to draw, of a vector estimate.
        label, ax: A name for the legend, and where to draw.

    >>> import numpy as np, streamuq as uq
    >>> from matplotlib.figure import Figure
    >>> mean = uq.Mean()
    >>> mean.update_many(np.random.default_rng(0).normal(size=5000))
    >>> error(mean, ax=Figure().subplots()).get_legend_handles_labels()[1]
    ['normal limit', 'auto batch errors']
    """
    if isinstance(distribution, Source):
        distribution = distribution.error("auto")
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
    region: Region | Source,
    *,
    components: tuple[int, int] = (0, 1),
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A region and its centre; in over two dimensions, its shadow on two ``components``.

    Args:
        region: A result of ``region``; or an estimator or a pool, for its default region.
        components: The indices of those along the two axes.
        label, ax: A name for the legend, and where to draw.

    >>> import numpy as np, streamuq as uq
    >>> from matplotlib.figure import Figure
    >>> pair = uq.Mean()
    >>> pair.update_many(np.random.default_rng(0).normal(size=(5000, 2)))
    >>> region(pair, ax=Figure().subplots()).get_legend_handles_labels()[1]
    ['95% OB-I region, norm 2']
    """
    if isinstance(region, Source):
        region = region.region()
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


def comparison(
    result: Comparison, *, against: Any = None, label: str | None = None, ax: Axes | None = None
) -> Axes:
    """Each system's difference from one of them. Those that may be the best are filled in.

    Args:
        result: From ``compare``. Its intervals hold all at once.
        against: The name of the system to subtract; by default the one with the best estimate.
        label, ax: A name for the legend, and where to draw.

    >>> import numpy as np, streamuq as uq
    >>> from matplotlib.figure import Figure
    >>> waits = np.random.default_rng(0).exponential([[2], [1]], (2, 5000))
    >>> result = uq.compare(uq.summarize({"one desk": waits[0], "two desks": waits[1]}))
    >>> comparison(result, ax=Figure().subplots()).get_xlabel()
    'difference from two desks'
    """
    names = [*expect("result", result, Comparison, "compare()").intervals]
    against = result.best[0] if against is None else against
    if against not in names:
        raise ValueError(f"against must be one of {names}, not {against!r}")
    prefix, ax = plain_text(label), as_axes(ax)
    colour = ax.plot([], [])[0].get_color()
    ax.axvline(0, color="0.5", linewidth=0.8, linestyle="--")
    ticks = []
    for row, name in enumerate(names):
        found, kept = result.differences.get((name, against)), name in result.best
        verdict = f"may be the {'lowest' if result.goal == 'min' else 'highest'}"
        caption = once(ax, legend_entry(prefix, verdict if kept else "ruled out"))
        ink = colour if kept else "0.45"
        if found and math.isfinite(found.half_width):
            ax.hlines(row, found.low, found.high, ink)
        elif found:
            ax.axhspan(row - 0.4, row + 0.4, color="0.92", zorder=0, label=once(ax, "no bounds"))
        estimate = np.array(found.estimate if found else 0, dtype=float)
        face = ink if kept else "white"
        ax.plot(estimate, row, "o", color=ink, markerfacecolor=face, label=caption)
        doubtful = found and found.status is not Status.OK
        ticks.append(plain_text(name) + (f" ({found.status})" if found and doubtful else ""))
    ax.set_yticks(range(len(names)), ticks)
    ax.set_ylim(len(names) - 0.5, -0.5)
    title = legend_entry("", f"{percent(result.level)} for all at once", result.status)
    return finish(
        ax, f"difference from {plain_text(against)}", "", title=title, title_fontsize="small"
    )
