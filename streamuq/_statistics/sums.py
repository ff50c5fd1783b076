"""Sums over one run, added in an order that can be carried on one observation at a time."""

from __future__ import annotations

from collections.abc import Callable
from operator import add
from typing import Any

import numpy as np

from streamuq._arrays import Array, Value
from streamuq._batching import moments
from streamuq._batching.sample import Sample

Finish = Callable[[list[float], list[float]], Value]
"""The estimate, from the means of the differences (then of their squares) and from the centres."""


class Sums:
    """Differences from a centre, and perhaps their squares: the estimate now, and its follower.

    What the store has folded comes first, then the rest in order. A sliding window is summed
    outwards from its pivot, backwards and forwards, so a value that has left it leaves no trace.
    """

    def __init__(
        self,
        sample: Sample,
        finish: Finish,
        stored: Callable[[list[Any]], list[Any]],
        squares: bool,
    ) -> None:
        self._finish, self._stored, self._squares = finish, stored, squares
        self._length, self._slides, self._lead = sample.length, sample.slides, sample.lead
        head, covered, rows, weights = sample.store.split(sample.start, sample.length)
        centre = sample.store.first(sample.start + sample.lead)
        if covered and squares:
            centre = head[0, moments.ANCHOR] + head[0, moments.SHIFT]
        self._centre: list[float] = centre.tolist()
        terms = _widened(rows - centre, squares)
        self._before = terms[: self._lead][::-1].cumsum(axis=0)
        self._open: list[float] = []  # The terms of a level that still holds.
        if weights is not None and len(weights):
            self._open, self._weight = terms[-1].tolist(), float(weights[-1])
            terms = terms[:-1] * weights[:-1, None]
        terms = terms[self._lead :]
        if covered:
            gap, spread = moments.about(head, centre)
            start = np.hstack([gap, gap * gap + spread * spread]) if squares else gap
            terms = np.concatenate([start * covered, terms])
        totals = terms.cumsum(axis=0)[-1] if len(terms) else np.zeros(terms.shape[1])
        self._totals: list[float] = totals.tolist()

    def _terms(self, row: Any) -> list[float]:
        gaps = (
            [row - self._centre[0]]
            if type(row) is float
            else [x - c for x, c in zip(row, self._centre, strict=True)]
        )
        return gaps + [gap * gap for gap in gaps] if self._squares else gaps

    def estimate(self) -> Value:
        totals, length = self._totals, self._length
        if self._lead:
            totals = [*map(add, self._before[self._lead - 1].tolist(), totals)]
        if self._open:
            totals = [
                total + term * self._weight for total, term in zip(totals, self._open, strict=True)
            ]
        return self._finish([total / length for total in totals], self._centre)

    def advance(self, fresh: list[Any], weights: Any = None, length: float = 0) -> Value:
        if weights:
            return self._hold(self._stored(fresh), weights, length)
        if not self._slides:
            self._length += len(fresh)
        elif len(fresh) <= self._lead:
            self._lead -= len(fresh)
        else:
            raise IndexError("the pivot has left the window")
        for row in self._stored(fresh):
            self._totals = [*map(add, self._totals, self._terms(row))]
        return self.estimate()

    def drop(self) -> None:
        if not self._lead:
            raise IndexError("the pivot has left the window")
        self._lead, self._length = self._lead - 1, self._length - 1

    def _hold(self, levels: list[Any], weights: list[float], length: float) -> Value:
        for level, weight in zip(levels, weights, strict=False):
            pairs = zip(self._totals, self._open, strict=True)
            self._totals, self._open = [t + term * weight for t, term in pairs], self._terms(level)
        self._weight, self._length = weights[-1], length
        return self.estimate()

    def of_one_number(self) -> Callable[[list[float]], float]:
        """``advance`` for a plain mean, in a third of the time."""
        [total], [centre], length, lead = self._totals, self._centre, self._length, self._lead
        before, slides = [0.0, *self._before[:, 0].tolist()], self._slides

        def advance(fresh: list[float]) -> float:
            nonlocal total, length, lead
            for x in fresh:
                total += x - centre
            if not slides:
                length += len(fresh)
            elif (lead := lead - len(fresh)) < 0:
                raise IndexError("the pivot has left the window")
            return float((before[lead] + total) / length)

        return advance


def _widened(gaps: Array, squares: bool) -> Array:
    return np.concatenate([gaps, gaps * gaps], axis=-1) if squares else gaps


def sliding_means(sample: Sample, size: int, offset: int, squares: bool) -> tuple[Array, Array]:
    """For each batch, the very means and centre that ``Sums`` has for a window that lies on it."""
    rows, skip = sample.values()[0], sample.start % size
    pages = -(-(skip + len(rows)) // size) + 1
    padded = np.zeros((pages, size, rows.shape[1]))
    padded.reshape(pages * size, -1)[skip : skip + len(rows)] = rows
    pivots = padded[:, :1]
    after = _widened(padded - pivots, squares).cumsum(axis=1)
    before = np.zeros_like(after)
    np.cumsum(_widened(padded[:-1, :0:-1] - pivots[1:], squares), axis=1, out=before[1:, 1:])
    starts = np.arange(skip, skip + len(rows) - size + 1, offset)
    page, lead = -(-starts // size), -starts % size
    return (before[page, lead] + after[page, size - lead - 1]) / size, pivots[page, 0]
