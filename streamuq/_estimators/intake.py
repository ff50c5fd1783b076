"""How observations get in: validate, buffer, then fold into a store."""

from __future__ import annotations

import math
import struct
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from streamuq._arrays import Array
from streamuq._batching.raw import Store
from streamuq._estimators.observations import as_array, as_bulk, describe_shape, finite_rows

BUFFERED = 16384


class Intake(ABC):
    """A writer appends to the buffer without the lock; whoever drains the buffer holds it."""

    _warmup_count: int
    _on_nonfinite: str

    def _start_intake(self) -> None:
        self._buffer: list[Any] = []
        self._plain: Any = None  # ``float`` once the observations are known to be numbers.
        # A ticket for each float that the buffer has room for: one pop checks both type and room.
        self._tickets: list[Any] = []
        self._shape: tuple[int, ...] | None = None
        self._store: Any = None
        self._passed = self._skipped = 0  # Passed are those drained from the buffer, or skipped.
        self._lock = threading.RLock()

    @abstractmethod
    def _new_store(self, width: int) -> Store:
        """An empty store for rows of ``width`` features."""

    def _features(self, rows: Array) -> Array:
        """What is stored of each observation."""
        return rows

    def _accepts(self, shape: tuple[int, ...]) -> str | None:
        """What an observation must be, if one of this shape will not do."""
        return None if len(shape) < 2 and 0 not in shape else "a number or a 1-D vector"

    @property
    def skipped(self) -> int:
        """Observations left out under ``on_nonfinite="skip"``."""
        return self._skipped

    @property
    def _drained(self) -> int:
        return self._passed - self._skipped

    @property
    def _seen(self) -> int:
        """Observations taken in so far, whether or not they are still in use."""
        with self._lock:
            return self._drained + len(self._buffer)

    @property
    def _offered(self) -> int:
        """Observations taken in or skipped: the position in the stream."""
        with self._lock:
            return self._passed + len(self._buffer)

    def update(self, x: Any) -> None:
        """Add one observation, a number or a 1-D vector, in amortised O(1)."""
        try:
            if type(x) is self._tickets.pop() and x < 1e308 and x > -1e308:
                self._buffer.append(x)
                return
        except IndexError:
            if self._plain:
                self._tickets = [float] * min(BUFFERED - len(self._buffer), self._seen)
        self._update_checked(x)

    def _update_checked(self, x: Any) -> None:
        if self._plain and isinstance(x, _SCALARS) and -1e308 < (value := _float(x)) < 1e308:
            self._buffer.append(value)
            width = 1
        else:
            row = self._observation(x)
            if row is None:
                return
            self._adopt(row.shape)
            self._buffer.append(row.ravel() if row.ndim else row.item())
            width = row.size
        if len(self._buffer) * width >= BUFFERED:
            self._drain()

    def _observation(self, x: Any) -> Array | None:
        """A checked copy of ``x``, or None if it has been counted as skipped."""
        row = as_array(x, self._position(0))
        self._check_shape(row.shape)
        if np.isfinite(row).all():
            return row
        self._skip(1, 0, row)
        return None

    def _position(self, ahead: int) -> str:
        return f"the observation at position {self._offered + ahead} (from 0)"

    def _check_shape(self, shape: tuple[int, ...]) -> None:
        wanted = self._accepts(shape)
        if not wanted and self._shape not in (None, shape):
            wanted = f"{describe_shape(self._shape or ())} like those before it"
        if wanted:
            raise ValueError(f"{self._position(0)} must be {wanted}, not {describe_shape(shape)}")

    def _skip(self, count: int, index: int, value: Array, within: str = "") -> None:
        if self._on_nonfinite == "raise":
            raise ValueError(
                f"{self._position(index)}{within} is not finite: {value}. Pass "
                "on_nonfinite='skip' to leave such observations out"
            )
        with self._lock:
            self._skipped, self._passed = self._skipped + count, self._passed + count

    def _adopt(self, shape: tuple[int, ...]) -> None:
        """The first observation fixes the shape of all."""
        if self._shape is None:
            width = self._features(np.empty((0, math.prod(shape)))).shape[1]
            with self._lock:
                self._store, self._shape = self._new_store(width), shape
                self._plain = None if shape else float

    def update_many(self, xs: Iterable[Any]) -> None:
        """Add observations in order, from any array, Series or iterable; rows are vectors.

        The result is the same as from ``update`` on each. If one is refused, none is added.
        """
        bulk = as_bulk(xs)
        if not isinstance(bulk, np.ndarray):
            self._each(bulk, self.update)
        elif len(rows := self._checked(bulk)[0]):
            self._take(rows, bulk.shape[1:])

    def _checked(self, bulk: Array) -> tuple[Array, Any]:
        """The flat rows to take, and the index that picks them."""
        if not len(bulk):
            return bulk, slice(None)
        self._check_shape(bulk.shape[1:])
        rows = bulk.reshape(len(bulk), -1)
        finite = finite_rows(rows)
        if finite is None:
            return rows, slice(None)
        index = int(finite.argmin())
        self._skip(int((~finite).sum()), index, bulk[index], f", index {index} of this call,")
        return rows[finite], finite

    def _vet(self, bulk: Array) -> None:
        """Raise whatever ``update_many`` would, for a caller that will feed it in parts."""
        if self._on_nonfinite == "raise":
            self._checked(bulk)

    def _take(self, rows: Array, shape: tuple[int, ...]) -> None:
        with self._lock:
            self._drain()
            self._adopt(shape)
            self._store, self._passed = self._extended(rows), self._passed + len(rows)

    def _each(self, items: Iterable[Any], add: Callable[[Any], None]) -> None:
        """Add items one by one, and take them all back if one is refused.

        If it is the iterable itself that fails, what it has yielded stays: it cannot be had again.
        """
        restore = self._savepoint()
        for index, item in enumerate(items):
            try:
                add(item)
            except (TypeError, ValueError) as error:
                restore()
                raise type(error)(f"at index {index} of this call, {error}") from None

    def _savepoint(self) -> Callable[[], None]:
        with self._lock:
            self._drain()
            saved = self._store, self._shape, self._plain, self._passed, self._skipped
        return lambda: self._reset(*saved)

    def _clear(self) -> None:
        self._reset(None, None, None, 0, 0)

    def _reset(
        self, store: Any, shape: tuple[int, ...] | None, plain: Any, passed: int, skipped: int
    ) -> None:
        with self._lock:
            self._buffer.clear()
            self._tickets.clear()
            self._store, self._shape, self._plain = store, shape, plain
            self._passed, self._skipped = passed, skipped
            self._forget()

    @abstractmethod
    def _forget(self) -> None:
        """Drop whatever has been worked out from the data."""

    @np.errstate(all="ignore")  # Sums that overflow show up later, as a result with no estimate.
    def _extended(self, rows: Array) -> Any:
        if self._drained < self._warmup_count:
            rows = rows[self._warmup_count - self._drained :]
        return self._store.extended(self._features(rows)) if len(rows) else self._store

    def _unbuffered(self, taken: tuple[Any, ...]) -> Array:
        return pack(taken) if self._plain else np.array(taken)

    def _drain(self) -> None:
        with self._lock:
            taken = tuple(self._buffer)
            if count := len(taken):
                rows = self._unbuffered(taken)
                # No call comes between these statements, so neither can Ctrl-C.
                self._store = self._extended(rows.reshape(count, -1))
                self._passed += count
                del self._buffer[:count]


def pack(numbers: tuple[float, ...]) -> Array:
    """Several times quicker than ``np.array``."""
    return np.frombuffer(struct.Struct(f"{len(numbers)}d").pack(*numbers))


_SCALARS = (float, int, np.floating, np.bool_, np.int64, np.int32)


def _float(x: Any) -> float:
    try:
        return float(x)
    except OverflowError:
        return math.inf
