"""A column of measurements as numbers, in its own unit, with NaN for whatever is none."""

from __future__ import annotations

import contextlib
import math
import re
from itertools import chain

import numpy as np

from streamuq._reading.cells.kinds import (
    FLAGS,
    TIME_OF_DAY,
    floats,
    items,
    number,
    plain_numbers,
    texts,
)
from streamuq._reading.cells.times import time_of_day
from streamuq._reading.cells.units import factor, split_unit, stated_unit
from streamuq._reading.model import Column, Floats, Kind, Layout


class Values:
    """Reads one column. `stated` is whether the user named the decimal mark."""

    def __init__(self, layout: Layout, at: int, *, stated: bool) -> None:
        name, self._kind = layout.names[at], layout.kinds[at]
        self._decimal, self._stated = layout.decimal, stated
        self.unit, self.parts = layout.units.get(name), layout.parts.get(name)
        self._named_unit = self.unit and name in layout.header and stated_unit(name) == self.unit

    def read(self, column: Column | None, count: int) -> Floats:
        """Shape (components, rows)."""
        size = len(self.parts or "1")
        if column is None:
            return np.full((size, count), np.nan)
        if isinstance(column, list) and self.parts:
            parts = (each if len(each) == size else [""] * size for each in map(items, column))
            column = [*chain.from_iterable(parts)]
        is_numeric = isinstance(column, np.ndarray) and column.dtype.kind != "M"
        values = floats(np.asarray(column)) if is_numeric else self._parsed(texts(column))
        if not (finite := np.isfinite(values)).all():
            values = np.where(finite, values, np.nan)
        return values.reshape(count, size).T

    def without_unit(self, cell: str) -> tuple[str, float]:
        """The number in a cell, and what converts it to the column's unit: NaN if nothing does."""
        if self.unit is None:
            return cell, 1.0
        if quantity := split_unit(cell):
            return quantity[0], factor(quantity[1], self.unit) or math.nan
        return cell, 1.0 if self._named_unit or not number(cell, self._decimal) else math.nan

    def _parsed(self, cells: list[str]) -> Floats:
        if not self.unit and (values := plain_numbers(cells, self._decimal)) is not None:
            return values
        known = {cell: self._value(cell.strip()) for cell in {*cells}}
        return np.array([*map(known.__getitem__, cells)])

    def _value(self, cell: str) -> float:
        text, size = self.without_unit(cell)
        if (value := number(text, self._decimal, stated=self._stated)) is not None:
            return value * size
        if self._kind == Kind.TIME and cell.count(":") == 2 and re.fullmatch(TIME_OF_DAY, cell):
            with contextlib.suppress(ValueError):
                return time_of_day(cell)
        return FLAGS.get(cell.lower(), math.nan) if self._kind == Kind.FLAG else math.nan
