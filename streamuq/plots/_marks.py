"""What the plots are drawn with: ribbons, captions, and the marks of trouble."""

from __future__ import annotations

import textwrap
from typing import Any

import numpy as np
from matplotlib import dates, ticker
from matplotlib.axes import Axes

from streamuq import ErrorDistribution, Interval, Status
from streamuq._arrays import Array
from streamuq._inference.formatting import percent

_MARKERS = {Status.TOO_FEW: "o", Status.CONSTANT: "s", Status.CORRELATED: "x", Status.DRIFTING: "^"}
SHADE = 0.22
ENDS = "estimate", "low", "high"


def describe(interval: Interval) -> str:
    return f"{percent(interval.level)} {interval.method} interval"


def legend_entry(name: str, kind: str, status: Status = Status.OK) -> str:
    return (f"{name}: " if name else "") + kind + ("" if status is Status.OK else f" ({status})")


def once(ax: Axes, label: str) -> str:
    return "" if label in ax.get_legend_handles_labels()[1] else label


def _alone(mask: Any) -> Any:
    """The points that have no neighbour, between which to fill."""
    padded = np.pad(mask, 1)
    return mask & ~padded[:-2] & ~padded[2:]


def dated(ax: Axes, x: Array) -> None:
    if x.dtype.kind == "M":  # Matplotlib's full dates run into each other.
        concise: Any = dates.ConciseDateFormatter
        ax.xaxis.set_major_formatter(concise(ax.xaxis.get_major_locator()))


def ribbon(ax: Axes, x: Array, estimate: Array, low: Array, high: Array, caption: str) -> None:
    colour = ax.plot(x, estimate)[0].get_color()
    dated(ax, x)
    bounded = np.isfinite(low) & np.isfinite(high)
    ax.fill_between(x, low, high, bounded, color=colour, alpha=SHADE, linewidth=0, label=caption)
    if (alone := _alone(bounded)).any():
        ax.vlines(x[alone], low[alone], high[alone], color=colour)
        ax.plot(x[alone], estimate[alone], ".", color=colour)
    unbounded(ax, x, ~bounded)


def unbounded(ax: Axes, x: Array, mask: Any) -> None:
    """Shade the full height, and leave the limits of the y axis to the finite values."""
    if mask.any():
        style: dict[str, Any] = {
            "color": "0.92",
            "zorder": 0,
            "transform": ax.get_xaxis_transform(),
        }
        ax.fill_between(x, 0, 1, mask, linewidth=3, label=once(ax, "no bounds"), **style)


def flag(ax: Axes, x: Array, y: Array, intervals: list[Interval]) -> None:
    for status, marker in _MARKERS.items():
        if (mask := np.array([each.status is status for each in intervals])).any():
            style: dict[str, Any] = {"color": "0.25", "markersize": 3.5, "markeredgewidth": 0.7}
            label = once(ax, f"status: {status}")
            ax.plot(x[mask], y[mask], marker, fillstyle="none", label=label, **style)


def note(ax: Axes, result: Interval | ErrorDistribution) -> Axes:
    text = textwrap.fill(f"Nothing to draw ({result.status}). {result.advice}", 40)
    ax.text(0.5, 0.5, text, ha="center", va="center", transform=ax.transAxes)
    return ax


def finish(ax: Axes, xlabel: str, ylabel: str, **legend: Any) -> Axes:
    ax.set(xlabel=ax.get_xlabel() or xlabel, ylabel=ax.get_ylabel() or ylabel)
    if isinstance(ticks := ax.xaxis.get_major_formatter(), ticker.ScalarFormatter):
        ticks.set_powerlimits((-3, 5))  # Longer numbers run into each other.
    ax.legend(fontsize="small", **legend)
    return ax
