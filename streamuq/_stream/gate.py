"""The checks that observations pass on their way in, and what those checks must remember."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from streamuq._arrays import Array
from streamuq._stream import observations
from streamuq._stream.observations import Names, as_array, as_bulk, describe_shape
from streamuq._stream.records import Needs


class Gate:
    """The first observation fixes the ``shape`` of all, and the first labels their ``names``."""

    def __init__(self, needs: Needs, skips: bool, position: Callable[[], int]) -> None:
        self.shape: tuple[int, ...] | None = None
        self.names: Names | None = None
        self._needs, self._skips, self._position = needs, skips, position

    def where(self, ahead: int = 0) -> str:
        return f"the observation at position {self._position() + ahead} (from 0)"

    def one(self, x: Any) -> Array | None:
        """A checked copy of ``x``, or None if it is to be skipped."""
        row = as_array(x, self.where(), self._skips)
        if self._skips and not row.ndim and np.isnan(row):  # None may stand for a whole vector.
            return None
        self.check_shape(row.shape)
        order = self._order(observations.names_of(x, single=True))
        row = row if order is None else row[order]
        if self._sound(row[None]) is not None:
            self._refuse_unless_skipping(row, self.where())
            return None
        return row

    def bulk(self, xs: Any) -> Array | Iterable[Any]:
        """``xs`` as an array or an iterator, with a table's columns in their known order."""
        if type(xs) is np.ndarray and xs.ndim and xs.dtype == float:
            return xs
        return as_bulk(xs, self._order(observations.names_of(xs)))

    def finite(self, items: Array) -> Any:
        """Which rows of an array to take, or None for all; or else raise for the first fault."""
        self.check_shape(items.shape[1:])
        finite = self._sound(items)
        if finite is not None:
            at = int(finite.argmin())
            self._refuse_unless_skipping(items[at], f"{self.where(at)}, index {at} of this call,")
        return finite

    def _sound(self, items: Array) -> Any:
        rows = items.reshape(len(items), -1)
        if self._needs.has_domain:
            with np.errstate(all="ignore"):
                rows = np.hstack([rows, self._needs.to_store(rows, items.shape[1:])])
        return observations.finite_rows(rows)

    def check_shape(self, shape: tuple[int, ...]) -> None:
        if shape == self.shape:
            return
        wanted = self._needs.refusal(shape)
        if not wanted and self.shape is not None:
            wanted = f"{describe_shape(self.shape)} like those before it"
        if wanted:
            raise ValueError(f"{self.where()} must be {wanted}, not {describe_shape(shape)}")

    def _order(self, names: Names | None) -> list[int] | None:
        if names and (self.shape is None or (not self.names and self.shape == (len(names),))):
            self.names = names
        return observations.matched(names, self.names) if names and self.names else None

    def _refuse_unless_skipping(self, value: Array, where: str) -> None:
        if not self._skips:
            fault = "has features that are" if np.isfinite(value).all() else "is"
            raise ValueError(
                f"{where} {fault} not finite: {value}. Pass on_nonfinite='skip' to leave such "
                "observations out"
            )
