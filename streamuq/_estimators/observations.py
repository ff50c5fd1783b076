"""Turning what users pass into floats, or saying why it cannot be done."""

from __future__ import annotations

import reprlib
from collections.abc import Iterable, Mapping, Set
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from streamuq._arrays import Array

_NUMERIC = "fiub"


def as_array(x: object, what: str) -> Array:
    """A fresh float array. Text, None, complex numbers and dates are refused, not converted."""
    try:
        array = _unmasked(x)
        if array.dtype.kind in _NUMERIC or (
            array.dtype.kind == "O"
            and all(isinstance(v, Real | Decimal | np.bool_) for v in array.flat)
        ):
            return array.astype(float)
    except OverflowError:
        raise ValueError(f"{what} is too large for a float") from None
    except ValueError:  # Rows of different lengths.
        pass
    raise TypeError(f"{what} must be a number or a vector of numbers, not {reprlib.repr(x)}")


def _unmasked(x: Any) -> np.ndarray[Any, Any]:
    if type(x) is not np.ndarray and hasattr(x, "filled") and x.dtype.kind in _NUMERIC:
        x = x.astype(float).filled(np.nan)  # A masked value is a missing one.
    return np.asarray(x)


def as_bulk(xs: Any) -> Array | Iterable[Any]:
    """A float array if ``xs`` is plainly numeric; else its items, to be checked one by one."""
    if isinstance(xs, str | bytes | Mapping | Set) or not np.iterable(xs):
        raise TypeError(
            "expected observations in order (an array, Series, list or other iterable), not "
            f"{reprlib.repr(xs)}; for a single observation use update"
        )
    items: Iterable[Any] = xs
    if not (isinstance(xs, list | tuple) or hasattr(xs, "__array__")):
        return iter(items)
    try:
        array = _unmasked(xs)
    except ValueError:
        return iter(items)
    if array.dtype.kind in _NUMERIC:
        return array.astype(float, copy=False)
    return iter(array if hasattr(xs, "__array__") else items)


def finite_rows(rows: Array) -> np.typing.NDArray[np.bool_] | None:
    """Which rows are finite throughout, or None if all are."""
    if np.isfinite(np.einsum("ij->", rows)):
        return None
    finite = np.asarray(np.isfinite(rows).all(axis=1))
    return None if finite.all() else finite


def describe_shape(shape: tuple[int, ...]) -> str:
    if len(shape) > 1:
        return f"an array of shape {shape}"
    return f"a vector of length {shape[0]}" if shape else "a number"
