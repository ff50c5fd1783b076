"""Order statistics of some sketches and of a raw tail that values join one at a time.

The tail counts as its sketch would, but only the two knots around the answer are ever worked out.
"""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right

import numpy as np

from streamuq._arrays import Array
from streamuq._batching import sketch

Piece = tuple[float, float, float, float, float]
"""Two neighbouring knots: their values, and the counts up to one, below the other and up to it."""


class SketchedRanks:
    """As ``Ranks``. Each slot walks from knot to knot, from where it last found its answer."""

    def __init__(self, table: sketch.Table, tail: Array, probabilities: tuple[float, ...]) -> None:
        self.n, self._table, self._probabilities = table.size + len(tail), table, probabilities
        self._tail: list[float] = np.sort(tail).tolist()
        self._distinct = len(set(self._tail))
        self._knots: sketch.Knots | None = None
        self._known = {-1: (-math.inf, 0.0, 0.0), len(table.grid): (math.inf, *[table.size] * 2)}
        self._places: dict[int, tuple[int, float]] = {}

    def add(self, value: float) -> None:
        at = bisect_left(self._tail, value)
        self._distinct += self._tail[at : at + 1] != [value]
        self._tail.insert(at, value)
        self.n, self._knots = self.n + 1, None

    def select(self, slot: int, rank: int) -> float:
        wanted = rank + 1 - sketch.ROUNDING
        place, x = self._places.get(slot) or self._find(wanted)
        while True:
            (start, _, before), (end, below, upto) = self._knot(place - 1), self._knot(place)
            folded, recent = (start, end, before, below, upto), self._piece(x)
            low, high = max(start, recent[0]), min(end, recent[1])
            bottom = _between(folded, low) + _between(recent, low)
            top = _between(folded, high) + _between(recent, high)
            atom = (upto - below) * (high == end) + (recent[4] - recent[3]) * (high == recent[1])
            if bottom >= wanted:
                place, x = place - (low == start), low
            elif top + atom < wanted:
                place, x = place + (high == end), math.nextafter(high, math.inf)
            else:
                self._places[slot] = place, high
                back = (top - rank - 1) / (top - bottom) if top > rank + 1 else 0.0
                return high - back * (high - low) if back else high

    def _find(self, wanted: float) -> tuple[int, float]:
        def upto(place: int) -> float:
            value, _, count = self._knot(place)
            return count + _between(self._piece(value), value)

        place = bisect_left(range(len(self._table.grid)), wanted, key=upto)
        return place, self._knot(place)[0]

    def _knot(self, place: int) -> tuple[float, float, float]:
        """A value on the table's grid, and the counts below it and up to it."""
        if place not in self._known:
            below, upto = self._table.counts_at(value := float(self._table.grid[place]))
            self._known[place] = value, float(below.sum()), float(upto.sum())
        return self._known[place]

    def _piece(self, x: float) -> Piece:
        """That of the tail's sketch which starts below ``x`` and does not end below it."""
        tail, size = self._tail, len(self._tail)
        if self._knots is None:
            self._knots = sketch.Knots(size, self._probabilities, self._distinct)
        low, high = self._knots.around(bisect_left(tail, x))
        start, end = (
            tail[low - 1] if low else -math.inf,
            tail[high - 1] if high <= size else math.inf,
        )
        return (
            start,
            end,
            bisect_right(tail, start),
            bisect_left(tail, end),
            bisect_right(tail, end),
        )


def _between(piece: Piece, x: float) -> float:
    """The count up to ``x``, less any that tie with the piece's end."""
    start, end, before, below, _ = piece
    if x == end or before == below:
        return below
    return before + (x - start) / (end - start) * (below - before)
