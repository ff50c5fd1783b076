"""The array type, and the few array operations that every layer needs."""

from __future__ import annotations

import math
import struct
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Value: TypeAlias = Any
"""A float from a scalar estimator, an array from a vector one. Only the data say which."""


def magnitude(values: Array, axis: int = 0) -> Array:
    """The largest absolute value along an axis, or 1 where all are zero: safe to divide by."""
    largest: Array = np.abs(values).max(axis=axis, keepdims=True)
    largest[largest == 0] = 1.0
    return largest


def rms(values: Array, axis: int = 0) -> Array:
    """Root mean square, scaled before squaring so that 1e200 and 1e-200 survive."""
    if (
        values.size == values.shape[axis] > 64 and axis == 0
    ):  # One component, which seldom needs the scaling.
        with np.errstate(over="ignore"):
            square = np.einsum("i,i->", values.ravel(), values.ravel()) / values.size
        if 1e-280 < square < 1e280:
            return np.full((1,) * (values.ndim - 1), math.sqrt(square))
    scale = magnitude(values, axis)
    unit = values / scale
    result: Array = scale.squeeze(axis) * np.sqrt((unit * unit).sum(axis) / values.shape[axis])
    return result


def shaped(values: Array, shape: tuple[int, ...]) -> Value:
    """A flat result as users get it: a float, or a read-only array of their estimate's shape."""
    return frozen(values.reshape(shape)) if shape else values.item()


def frozen(values: Array) -> Array:
    values = values.copy()
    values.flags.writeable = False
    return values


def published(value: Value) -> Value:
    """A float, or a read-only array."""
    return frozen(value) if np.ndim(value) else float(value)


def larger(first: Value, second: Value) -> Value:
    """``np.maximum``, but quick on floats, which stay floats."""
    return max(first, second) if type(first) is type(second) is float else np.maximum(first, second)


def smaller(first: Value, second: Value) -> Value:
    return min(first, second) if type(first) is type(second) is float else np.minimum(first, second)


def hypot(first: Value, second: Value) -> Value:
    both = type(first) is type(second) is float
    return math.hypot(first, second) if both else np.hypot(first, second)


def compact(values: Array) -> Value:
    """A lone component as a float, which keeps a query at every step cheap."""
    return values if len(values) > 1 else values.item()


def listed(values: list[float]) -> Value:
    """As ``compact``, from a list."""
    return np.array(values) if len(values) > 1 else values[0]


def unpacked(items: Sequence[Any]) -> Array:
    """Some floats, or the bytes of some, as a flat array. ``np.array`` is several times slower."""
    plain = type(items[0]) is not bytes
    return np.frombuffer(struct.Struct(f"{len(items)}d").pack(*items) if plain else b"".join(items))


def power_of_two_below(value: float) -> int:
    """The largest power of two not above ``value``, and at least 1."""
    return 1 << max(int(value).bit_length() - 1, 0)
