"""Telling runs that are equal through a fault in seeding from those that are equal by chance."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from streamuq._thresholds.repeats import ALL_ALIKE, MANY_CHANGES, SIMPLE_DIGITS


class Mark(NamedTuple):
    """What a run leaves for comparison with the others."""

    output: bytes
    draws: tuple[bytes | None, ...]  # Where each generator ended, or None if it did not move.
    varied: bool  # The output is a long series that often changes.
    telling: bool  # Unless the generators differ, a second run like this is no coincidence.
    last: Any  # Nor is it if one of these numbers looks arbitrary.


class Trace:
    """A digest of what one run puts out."""

    def __init__(self) -> None:
        self._hash, self._rows, self._changes = hashlib.sha256(), 0, 0
        self._last: Any = np.empty(0)

    def add(self, values: Any) -> None:
        """Take in observations: numbers, or rows of them. A run's one summary is a single row."""
        try:
            rows = np.array(values, dtype=float, ndmin=1, order="C", copy=None)
        except (TypeError, ValueError):  # Whatever takes them in will say what is wrong.
            return
        if rows.size:
            self._hash.update(rows.data)
            if self._changes < MANY_CHANGES:
                bits = rows.reshape(len(rows), -1).view(np.int64)  # So that NaN equals NaN.
                self._changes += int((bits[1:] != bits[:-1]).any(axis=1).sum())
                self._changes += bool(self._rows) and self._last.tobytes() != bits[0].tobytes()
            self._rows, self._last = self._rows + len(rows), rows[-1:].flatten()

    def mark(self, before: Sequence[bytes], after: Sequence[bytes], alone: bool) -> Mark:
        """From the generators' states; ``alone`` if no other thread can have moved them."""
        draws = tuple(
            None if old == new else hashlib.sha256(new).digest()
            for old, new in zip(before, after, strict=True)
        )
        varied, constant = self._changes >= MANY_CHANGES, self._rows != 1 and not self._changes
        telling = not constant and (varied or (alone and any(draws)))
        last = () if constant else self._last[:MANY_CHANGES]
        return Mark(self._hash.digest(), draws, varied, telling, last)


def _arbitrary(x: float) -> bool:
    """Whether ``x`` looks like a draw from a continuous law: no short decimal or fraction."""
    if not (x and math.isfinite(x)):
        return False
    denominator = math.ceil(10 ** (SIMPLE_DIGITS / 2) / math.sqrt(abs(x)))
    simple = float(f"{x:.{SIMPLE_DIGITS}g}"), float(Fraction(x).limit_denominator(denominator))
    return not any(math.isclose(x, each, rel_tol=1e-14) for each in simple)


class Repeats:
    """The runs of one model so far."""

    def __init__(self) -> None:
        self._first: dict[object, int] = {}
        self._outputs: set[bytes] = set()

    def twin(self, index: int, mark: Mark) -> int | None:
        """The earlier run that run ``index`` repeats, if chance cannot explain it."""
        self._outputs.add(mark.output)
        if mark.varied and index + 1 >= ALL_ALIKE and len(self._outputs) == 1:
            return 0
        first = self._first.setdefault((mark.output, mark.draws), index)
        return (
            first if first != index and (mark.telling or any(map(_arbitrary, mark.last))) else None
        )
