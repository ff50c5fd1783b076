"""Turning what users pass into floats, or saying why it cannot be done."""

from __future__ import annotations

import math
import reprlib
import struct
import sys
from collections.abc import Callable, Iterable, Mapping, Set
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from streamuq._arrays import Array

_NUMERIC = "fiub"
Names = tuple[str, ...]


def as_array(x: object, what: str, gaps: bool = False) -> Array:
    """A fresh float array. Text, complex numbers and dates are refused, not converted.

    So are None and pandas' NA, unless ``gaps`` lets them stand as NaN.
    """
    try:
        array = _unmasked(x)
        if array.dtype.kind in _NUMERIC:
            return array.astype(float)
        if array.dtype.kind == "O":
            items = [math.nan if gaps and _is_gap(each) else each for each in array.flat]
            if all(map(_is_number, items)):
                return np.array(items, dtype=float).reshape(array.shape)
    except OverflowError:
        raise ValueError(f"{what} is too large for a float") from None
    except ValueError:  # Rows of different lengths.
        pass
    hint = "; on_nonfinite='skip' leaves out missing values" if _is_gap(x) else ""
    raise TypeError(f"{what} must be a number or a vector of numbers, not {reprlib.repr(x)}{hint}")


def _is_gap(x: object) -> bool:
    return x is None or type(x).__name__ == "NAType"


def _is_number(x: object) -> bool:
    return isinstance(x, Real | Decimal | np.bool_) and not isinstance(x, np.timedelta64)


def _unmasked(x: Any) -> np.ndarray[Any, Any]:
    if type(x) is not np.ndarray and isinstance(x, np.ndarray) and x.dtype.kind in _NUMERIC:
        x = np.ma.filled(x.astype(float), np.nan)  # A masked value is a missing one.
    elif hasattr(type(x), "schema") and names_of(x):  # polars and Arrow turn dates into numbers.
        schema = x.schema
        for name, kind in (
            schema.items()
            if isinstance(schema, Mapping)
            else zip(schema.names, schema.types, strict=True)
        ):
            if str(kind).lower().startswith(("date", "time", "duration")):
                raise TypeError(f"column {name!r} must hold numbers, not {kind}; times go in t=")
    return np.asarray(x)


def as_bulk(xs: Any, order: list[int] | None = None) -> Array | Iterable[Any]:
    """A float array if ``xs`` is plainly numeric; else its items, to be checked one by one.

    ``order`` rearranges the columns of a table.
    """
    if isinstance(xs, str | bytes | Mapping | Set) or not (np.iterable(xs) or names_of(xs)):
        raise TypeError(
            "expected observations in order (an array, Series, list or other iterable), not "
            f"{reprlib.repr(xs)}; for a single observation use update"
        )
    items: Iterable[Any] = xs
    if not (isinstance(xs, list | tuple) or hasattr(type(xs), "__array__")):
        return iter(items)
    if isinstance(xs, list | tuple) and xs and names_of(xs[0], single=True):
        return iter(items)  # Rows with labels, each to be matched by them.
    try:
        array = _unmasked(xs)
    except ValueError:
        return iter(items)
    array = array if order is None else array[:, order]
    if array.dtype.kind in _NUMERIC:
        return array.astype(float, copy=False)
    return iter(array if hasattr(type(xs), "__array__") else items)


def as_pair(item: Any) -> tuple[Any, Any]:
    """An observation and its time."""
    try:
        x, t = item
    except (TypeError, ValueError):
        raise TypeError(f"without t=, expected pairs (value, time), not {item!r}") from None
    return x, t


def packer(length: int) -> Callable[[Any], bytes | None]:
    """A quick way to the bytes of a vector that is plainly sound. For any other it gives None."""
    pack, array, double = struct.Struct(f"{length}d").pack, np.ndarray, np.dtype(float)
    size, tops = 8 * length, slice(7 if sys.byteorder == "little" else 0, None, 8)

    def packed(x: Any) -> Any:
        if (kind := type(x)) is array:
            if x.dtype is double and x.ndim == 1 and len(raw := x.tobytes()) == size:
                # Only a float that is not finite, or nearly so, has one of these as its top byte.
                return None if 0x7F in (top := raw[tops]) or 0xFF in top else raw
        elif kind is list or kind is tuple:
            try:
                if isinstance(total := sum(x, 0.0), float) and -1e308 < total < 1e308:
                    return pack(*x)
            except (OverflowError, TypeError, struct.error):
                pass
        return None

    return packed


def names_of(x: Any, single: bool = False) -> Names | None:
    """The names of a table's columns, or the text labels of a single row's components."""
    if single:
        labels = x.index if hasattr(type(x), "iloc") and x.ndim == 1 else ()
        return tuple(labels) if len(labels) and all(isinstance(v, str) for v in labels) else None
    for attribute in "column_names", "columns":  # Arrow; pandas and polars.
        if hasattr(type(x), attribute):
            return tuple(map(str, getattr(x, attribute)))
    return None


def matched(names: Names, known: Names) -> list[int] | None:
    """Where each of the ``known`` components lies among ``names``; None if in its own place."""
    if names == known:
        return None
    if sorted(names) != sorted(set(known)):
        raise ValueError(
            f"the columns {list(names)} are not those seen before, {list(known)}; pass an array "
            "if they are to be matched by position"
        )
    return [names.index(name) for name in known]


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
