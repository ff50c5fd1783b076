"""The plots' arguments, all checked before a figure is made, so that an error leaves none open."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterable
from datetime import date
from typing import Any, TypeVar

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from streamuq import Estimator, Interval
from streamuq._arrays import Array
from streamuq._stream import times
from streamuq._stream.observations import as_bulk

_T = TypeVar("_T")
Component = int | tuple[int, ...] | None
_Curves = list[tuple[tuple[int, ...], str]]

_MOST_CURVES = 10  # Matplotlib's colours then repeat.


def expect(name: str, value: object, kind: type[_T], source: str) -> _T:
    if not isinstance(value, kind):
        raise TypeError(f"{name} must come from {source}, not be a {type(value).__name__}")
    return value


def empty_twin(estimator: object, **changes: Any) -> Estimator:
    if not isinstance(estimator, Estimator):
        raise TypeError(f"estimator must be one such as Mean(), not {estimator!r}")
    return estimator.fresh(**changes)


def as_rows(data: Iterable[Any]) -> Any:
    bulk = as_bulk(data)
    rows = bulk if isinstance(bulk, np.ndarray) else [copy.deepcopy(each) for each in bulk]
    if not len(rows):
        raise ValueError("data is empty, so there is nothing to draw")
    return rows


def as_places(x: ArrayLike, count: int) -> Array:
    places = np.asarray(x)
    if places.dtype.kind == "O" and all(isinstance(each, date) for each in places.flat):
        places = np.round(times.many(list(places.flat)) * 1e6).astype("datetime64[us]")
    if places.dtype.kind not in "fiuM":
        raise TypeError(f"x must hold numbers or numpy datetimes, not {places.dtype}")
    if places.shape != (count,):
        raise ValueError(f"x must have shape ({count},), one place a point, not {places.shape}")
    if not (np.isfinite(places).all() and (places[1:] >= places[:-1]).all()):
        raise ValueError("x must be finite and in rising order")
    return places


def stacked(intervals: list[Interval], field: str) -> Array:
    """A field of each interval, on the last axis. With no data, the shape is not yet known."""
    shapes = {np.shape(ci.low) for ci in intervals if ci.estimate is not None}
    if len(shapes) > 1:
        raise ValueError(f"the intervals must all have one shape, not {sorted(shapes)}")
    shape = shapes.pop() if shapes else np.shape(intervals[-1].low)
    values = [np.array(getattr(ci, field), dtype=float) for ci in intervals]
    return np.stack([np.resize(each, shape) for each in values], axis=-1)


def as_index(component: Any, shape: tuple[int, ...]) -> tuple[int, ...]:
    index = component if isinstance(component, tuple) else (component,)
    whole = all(isinstance(i, int | np.integer) and not isinstance(i, bool) for i in index)
    if whole and len(index) == len(shape):
        pairs = list(zip(index, shape, strict=True))
        if all(-size <= i < size for i, size in pairs):
            return tuple(int(i) % size for i, size in pairs)
    raise ValueError(f"component {component!r} is no index into an estimate of shape {shape}")


def choose_curves(
    shape: tuple[int, ...], component: Component, label: object, most: float = _MOST_CURVES
) -> _Curves:
    """The index and the name of each component to draw."""
    name = plain_text(label)
    if component is not None or not shape:
        return [(as_index(() if component is None else component, shape), name)]
    if math.prod(shape) > most:
        raise ValueError(
            f"{math.prod(shape)} components are too many for one picture: choose one with "
            "component=, or draw them all with band"
        )
    return [(at, f"{name or 'estimate'}{list(at)}") for at in np.ndindex(shape)]


def plain_text(label: object) -> str:
    """Matplotlib reads text between dollars as maths, and hides a label that starts with "_"."""
    text = "" if label is None else str(label)
    text = text.replace("$", r"\$") if rcParams["text.parse_math"] else text
    return f" {text}" if text.startswith("_") else text


def as_axes(ax: Axes | None) -> Axes:
    if ax is None:
        from matplotlib import pyplot  # Only here: a server that brings its own Axes needs no GUI.

        return pyplot.subplots(layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise TypeError(f"ax must be one matplotlib Axes, not a {type(ax).__name__}")
    return ax
