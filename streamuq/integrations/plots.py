"""Pictures of results, from the ``plot`` extra.

Each function draws on ``ax``, or on a new figure, and returns the Axes. A ``label`` is shown as
plain text. A status other than ``ok``, and an interval without bounds, are always shown: a picture
must not look more certain than the result behind it.
"""

from __future__ import annotations

import copy
import math
import textwrap
from collections.abc import Iterable
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from streamuq import ErrorDistribution, Estimator, Interval, Proportional, Region, Status, _checks
from streamuq._arrays import Array
from streamuq._estimators.observations import as_bulk
from streamuq._extras import require
from streamuq._inference.formatting import percent

require("matplotlib", "plot")

from matplotlib import dates, rcParams, ticker  # noqa: E402
from matplotlib.axes import Axes  # noqa: E402

__all__ = ["band", "batch_sizes", "convergence", "error", "history", "region"]

_T = TypeVar("_T")
_Component = int | tuple[int, ...] | None
_Curves = list[tuple[tuple[int, ...], str]]

_MOST_CURVES = 10  # Matplotlib's colours then repeat.
_MARKERS = {Status.TOO_FEW: "o", Status.CONSTANT: "s", Status.CORRELATED: "x", Status.DRIFTING: "^"}
_ENDS = "estimate", "low", "high"
_SHADE = 0.22


def convergence(
    estimator: Estimator,
    data: Iterable[Any],
    *,
    level: float = 0.95,
    method: str = "OB-I",
    points: int = 60,
    component: _Component = None,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The interval as ``data`` arrive, at ``points`` sizes over their last three powers of ten.

    ``estimator`` only says what to estimate, and how: an empty twin of it takes the data.
    """
    twin, rows = _twin(estimator), _rows(data)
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
    component: _Component = None,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Intervals kept during a run, against their ``n`` or against ``x``, such as the clock."""
    if isinstance(intervals, Interval) or not np.iterable(intervals):
        raise TypeError(f"intervals must be a list of results of interval(), not {intervals!r}")
    kept = [_expect("each interval", each, Interval, "interval()") for each in intervals]
    if not kept:
        raise ValueError("intervals is empty, so there is nothing to draw")
    if len(kinds := set(map(_kind, kept))) > 1:
        raise ValueError(f"the intervals must share one level and method, not {sorted(kinds)}")
    axis = ""
    if x is None:  # Under a window n stalls, and it falls when a warm-up is found.
        grows = all(a.n < b.n or a == b for a, b in pairwise(kept))
        x = [each.n for each in kept] if grows else np.arange(len(kept))
        axis = "observations" if grows else "interval number"
    return _history(kept, _places(x, len(kept)), axis, component, label, ax)


def _history(
    kept: list[Interval], x: Array, axis: str, component: _Component, label: object, ax: Axes | None
) -> Axes:
    estimate, low, high = (_stacked(kept, field) for field in _ENDS)
    curves, ax = _curves(low.shape[:-1], component, label), _axes(ax)
    for at, name in curves:
        _ribbon(ax, x, estimate[at], low[at], high[at], _caption(name, _kind(kept[-1])))
    for at, _ in curves:
        _flag(ax, x, estimate[at], kept)
    return _finish(ax, axis, "estimate")


def band(
    interval: Interval,
    x: ArrayLike | None = None,
    *,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A vector's interval as a curve over ``x``; several quantiles of it give a curve each."""
    shape = np.shape(_expect("interval", interval, Interval, "interval(simultaneous=True)").low)
    if not shape:
        if interval.estimate is None:
            return _note(_axes(ax), interval)
        raise ValueError("a band needs a vector estimate; for a number, use convergence or history")
    places = _places(np.arange(shape[-1]) if x is None else x, shape[-1])
    estimate, low, high = (_stacked([interval], field)[..., 0] for field in _ENDS)
    curves, ax = _curves(shape[:-1], None, label, most=math.inf), _axes(ax)
    for at, name in curves:
        caption = _caption(name, _kind(interval), interval.status)
        _ribbon(ax, places, estimate[at], low[at], high[at], caption)
    return _finish(ax, "component" if x is None else "", "estimate")


def error(
    distribution: ErrorDistribution,
    *,
    component: _Component = None,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A histogram of the batch errors, beside the normal law of mean 0 and the same deviation."""
    samples = _expect("distribution", distribution, ErrorDistribution, "error()").samples
    if not len(samples):
        return _note(_axes(ax), distribution)
    curves, ax = _curves(samples.shape[1:], component, label), _axes(ax)
    for index, name in curves:
        values, std = np.moveaxis(samples, 0, -1)[index], np.asarray(distribution.std)[index]
        caption = _caption(name, f"{distribution.method} batch errors", distribution.status)
        if np.ptp(values) <= 1e-12 * abs(values[0]):  # A point mass has no density.
            colour = ax.plot(values[0], 0, "o")[0].get_color()
            ax.axvline(values[0], color=colour, label=caption)
            continue
        z = np.linspace(-4, 4, 201)
        normal = np.exp(-z * z / 2) / math.sqrt(2 * math.pi) / std
        density, edges = np.histogram(values, min(math.isqrt(len(values)) + 1, 40), density=True)
        colour = ax.plot(z * std, normal, label=_caption(name, "normal limit"))[0].get_color()
        ax.stairs(density, edges, fill=True, color=colour, alpha=1.5 * _SHADE, label=caption)
    return _finish(ax, "estimate - truth", "density")


def region(
    region: Region,
    *,
    components: tuple[int, int] = (0, 1),
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A region and its centre; in over two dimensions, its shadow on two ``components``."""
    dim = len(_expect("region", region, Region, "region()").center)
    if dim < 2:
        raise ValueError("a region of one component is an interval; use convergence or history")
    pair = [_index(each, (dim,))[0] for each in components] if np.iterable(components) else []
    if len(pair) != 2 or pair[0] == pair[1]:
        raise ValueError(f"components must be two different indices, not {components!r}")
    kind = f"{percent(region.level)} {region.method} region, norm {region.norm:g}"
    caption, ax = _caption(_plain(label), kind, region.status), _axes(ax)
    colour = ax.plot(*region.center[pair], "+", markersize=9)[0].get_color()
    ax.fill(*_outline(region, pair), facecolor=(colour, _SHADE), edgecolor=colour, label=caption)
    return _finish(ax, f"component {pair[0]}", f"component {pair[1]}")


def _outline(region: Region, pair: list[int]) -> Array:
    """The region's furthest point in each direction, which finds corners and shadows exactly."""
    root = np.linalg.inv(region._whitener)[pair]
    angles = np.linspace(0, 2 * np.pi, 720, endpoint=False) + 1e-3  # Never square on to a face.
    directions = np.linalg.svd(root, full_matrices=False)[2].T @ [np.cos(angles), np.sin(angles)]
    shares = abs(directions) / abs(directions).max(axis=0)
    # Hölder's inequality is an equality at these points of the unit ball.
    ball = np.sign(directions) * shares ** (1 / max(region.norm - 1, 1e-300))
    ball /= np.linalg.norm(ball, region.norm, axis=0)
    reach = region.radius * region._scales[pair, None]
    outline: Array = region.center[pair, None] + reach * (root @ ball)
    return outline


def batch_sizes(
    estimator: Estimator,
    data: Iterable[Any],
    *,
    betas: Iterable[float] | None = None,
    level: float = 0.95,
    method: str = "OB-I",
    component: _Component = None,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The half-width against batch size, for batches that hold the shares ``betas`` of ``data``.

    Batches too short for the autocorrelation show as a curve that still climbs. ``estimator`` is a
    pattern, as in ``convergence``; its offset is kept, and its own batch size is ringed.
    """
    offset, rows = _twin(estimator)._interval_batches.offset, _rows(data)
    betas = np.geomspace(0.001, 0.5, 19) if betas is None else betas
    schedules = [Proportional(beta, offset) for beta in betas] if np.iterable(betas) else []
    if not schedules:
        raise ValueError(f"betas must be a list of numbers between 0 and 1, not {betas!r}")

    def interval(**changes: Any) -> Interval:
        twin = _twin(estimator, **changes)
        twin.update_many(rows)
        return twin.interval(level, method)

    own = interval()
    found = {ci.batch_size: ci for ci in [*(interval(interval_batches=s) for s in schedules), own]}
    sizes = np.array(sorted(size for size in found if size))
    kept = [found[size] for size in sizes]
    if not any(np.isfinite(each.half_width).all() for each in kept):
        return _note(_axes(ax), own)
    widths = _stacked(kept, "half_width")
    curves, ax = _curves(widths.shape[:-1], component, label), _axes(ax)
    for index, name in curves:
        ax.plot(sizes, widths[index], ".-", label=_caption(name, _kind(own), own.status))
    for width in (widths[index] for index, _ in curves):
        _unbounded(ax, sizes, np.isinf(width))
        mine, ring = sizes == own.batch_size, _once(ax, "batch size in use")
        ax.plot(sizes[mine], width[mine], "ko", markersize=10, fillstyle="none", label=ring)
    ax.set_xscale("log")
    ax.update_datalim([(sizes[0], 0)])
    ax.autoscale_view()
    return _finish(ax, "batch size", "half-width")


# Arguments. All are checked before a figure is made, so that an error leaves none open.


def _expect(name: str, value: object, kind: type[_T], source: str) -> _T:
    if not isinstance(value, kind):
        raise TypeError(f"{name} must come from {source}, not be a {type(value).__name__}")
    return value


def _twin(estimator: object, **changes: Any) -> Estimator:
    if not isinstance(estimator, Estimator):
        raise TypeError(f"estimator must be one such as Mean(), not {estimator!r}")
    return type(estimator)(**estimator._parameters(), **estimator._options() | changes)


def _rows(data: Iterable[Any]) -> Any:
    bulk = as_bulk(data)
    rows = bulk if isinstance(bulk, np.ndarray) else [copy.deepcopy(each) for each in bulk]
    if not len(rows):
        raise ValueError("data is empty, so there is nothing to draw")
    return rows


def _places(x: ArrayLike, count: int) -> Array:
    places = np.asarray(x)
    if places.dtype.kind not in "fiuM":
        raise TypeError(f"x must hold numbers or numpy datetimes, not {places.dtype}")
    if places.shape != (count,):
        raise ValueError(f"x must have shape ({count},), one place a point, not {places.shape}")
    if not (np.isfinite(places).all() and (places[1:] >= places[:-1]).all()):
        raise ValueError("x must be finite and in rising order")
    return places


def _stacked(intervals: list[Interval], field: str) -> Array:
    """A field of each interval, on the last axis. With no data, the shape is not yet known."""
    shapes = {np.shape(ci.low) for ci in intervals if ci.estimate is not None}
    if len(shapes) > 1:
        raise ValueError(f"the intervals must all have one shape, not {sorted(shapes)}")
    shape = shapes.pop() if shapes else np.shape(intervals[-1].low)
    values = [np.array(getattr(ci, field), dtype=float) for ci in intervals]
    return np.stack([np.resize(each, shape) for each in values], axis=-1)


def _index(component: Any, shape: tuple[int, ...]) -> tuple[int, ...]:
    index = component if isinstance(component, tuple) else (component,)
    whole = all(isinstance(i, int | np.integer) and not isinstance(i, bool) for i in index)
    if whole and len(index) == len(shape):
        pairs = list(zip(index, shape, strict=True))
        if all(-size <= i < size for i, size in pairs):
            return tuple(int(i) % size for i, size in pairs)
    raise ValueError(f"component {component!r} is no index into an estimate of shape {shape}")


def _curves(
    shape: tuple[int, ...], component: _Component, label: object, most: float = _MOST_CURVES
) -> _Curves:
    """The index and the name of each component to draw."""
    name = _plain(label)
    if component is not None or not shape:
        return [(_index(() if component is None else component, shape), name)]
    if math.prod(shape) > most:
        raise ValueError(
            f"{math.prod(shape)} components are too many for one picture: choose one with "
            "component=, or draw them all with band"
        )
    return [(at, f"{name or 'estimate'}{list(at)}") for at in np.ndindex(shape)]


def _plain(label: object) -> str:
    """Matplotlib reads text between dollars as maths, and hides a label that starts with "_"."""
    text = "" if label is None else str(label)
    text = text.replace("$", r"\$") if rcParams["text.parse_math"] else text
    return f" {text}" if text.startswith("_") else text


def _axes(ax: Axes | None) -> Axes:
    if ax is None:
        from matplotlib import pyplot  # Only here: a server that brings its own Axes needs no GUI.

        return pyplot.subplots(layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise TypeError(f"ax must be one matplotlib Axes, not a {type(ax).__name__}")
    return ax


# Drawing.


def _kind(interval: Interval) -> str:
    return f"{percent(interval.level)} {interval.method} interval"


def _caption(name: str, kind: str, status: Status = Status.OK) -> str:
    return (f"{name}: " if name else "") + kind + ("" if status is Status.OK else f" ({status})")


def _once(ax: Axes, label: str) -> str:
    return "" if label in ax.get_legend_handles_labels()[1] else label


def _alone(mask: Any) -> Any:
    """The points that have no neighbour, between which to fill."""
    padded = np.pad(mask, 1)
    return mask & ~padded[:-2] & ~padded[2:]


def _ribbon(ax: Axes, x: Array, estimate: Array, low: Array, high: Array, caption: str) -> None:
    colour = ax.plot(x, estimate)[0].get_color()
    if x.dtype.kind == "M":  # Matplotlib's full dates run into each other.
        concise: Any = dates.ConciseDateFormatter
        ax.xaxis.set_major_formatter(concise(ax.xaxis.get_major_locator()))
    bounded = np.isfinite(low) & np.isfinite(high)
    ax.fill_between(x, low, high, bounded, color=colour, alpha=_SHADE, linewidth=0, label=caption)
    if (alone := _alone(bounded)).any():
        ax.vlines(x[alone], low[alone], high[alone], color=colour)
        ax.plot(x[alone], estimate[alone], ".", color=colour)
    _unbounded(ax, x, ~bounded)


def _unbounded(ax: Axes, x: Array, mask: Any) -> None:
    """Shade the full height, and leave the limits of the y axis to the finite values."""
    if mask.any():
        style: dict[str, Any] = {
            "color": "0.92",
            "zorder": 0,
            "transform": ax.get_xaxis_transform(),
        }
        ax.fill_between(x, 0, 1, mask, linewidth=3, label=_once(ax, "no bounds"), **style)


def _flag(ax: Axes, x: Array, y: Array, intervals: list[Interval]) -> None:
    for status, marker in _MARKERS.items():
        if (mask := np.array([each.status is status for each in intervals])).any():
            style: dict[str, Any] = {"color": "0.25", "markersize": 3.5, "markeredgewidth": 0.7}
            label = _once(ax, f"status: {status}")
            ax.plot(x[mask], y[mask], marker, fillstyle="none", label=label, **style)


def _note(ax: Axes, result: Interval | ErrorDistribution) -> Axes:
    text = textwrap.fill(f"Nothing to draw ({result.status}). {result.advice}", 40)
    ax.text(0.5, 0.5, text, ha="center", va="center", transform=ax.transAxes)
    return ax


def _finish(ax: Axes, xlabel: str, ylabel: str) -> Axes:
    ax.set(xlabel=ax.get_xlabel() or xlabel, ylabel=ax.get_ylabel() or ylabel)
    if isinstance(ticks := ax.xaxis.get_major_formatter(), ticker.ScalarFormatter):
        ticks.set_powerlimits((-3, 5))  # Longer numbers run into each other.
    ax.legend(fontsize="small")
    return ax
