"""Estimators of a level that holds from one update until the next."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, Unpack

from streamuq._estimators.estimator import Estimator, checked_options
from streamuq._statistics import identity
from streamuq._statistics.base import Statistic
from streamuq._statistics.mean import Mean
from streamuq._stream.options import Keywords


class TimeWeighted(Estimator):
    """A statistic of a level, such as a queue length, that counts each value by how long it held.

    Batches are equal in time, so ``window``, ``period``, ``Fixed`` sizes and the reported batch
    size and offset are lengths of time; ``n`` and ``warmup`` count updates. A skipped level is an
    update that was never made.

    Args:
        estimator: What to estimate, and with which options: an empty estimator, or a ``Statistic``.
        options: Keywords of ``Estimator``, in place of that one's.

    >>> import streamuq as uq
    >>> crowded = TimeWeighted(uq.Probability(above=5))
    >>> crowded.update_many([(0, 0.0), (7, 6.0), (2, 8.0)])  # Pairs of a level and its time.
    >>> crowded.advance(10.0)
    >>> crowded.get()
    0.2
    """

    _TIMED = True

    def __init__(self, estimator: Estimator | Statistic, **options: Unpack[Keywords]) -> None:
        given: dict[str, Any] = dict(options)
        if isinstance(estimator, Estimator):
            if estimator.position():
                raise ValueError(f"{estimator} has data without weights; wrap an empty estimator")
            inherited = estimator.options.changed()
            if {"window", "window_time"} & set(given):
                inherited = {k: v for k, v in inherited.items() if not k.startswith("window")}
            estimator, given = estimator.statistic, inherited | given
        elif not isinstance(estimator, Statistic):
            raise TypeError(f"estimator must be one such as Quantile(0.9), not {estimator!r}")
        self._assemble(estimator, checked_options(given, timed=True))

    def update(self, level: Any, t: Any = None) -> None:
        """From time ``t`` on the level is ``level``. Times may repeat, but not go back."""
        self.stream.update(level, t)

    def update_many(self, levels: Iterable[Any], t: Iterable[Any] | None = None) -> None:
        """Add levels and their times; without ``t``, the items are pairs (level, time)."""
        self.stream.update_many(levels, t)

    def _arguments(self) -> list[str]:
        return [identity.describe(self.statistic)]


class TimeAverage(TimeWeighted):
    """The average over time of a level, in O(sqrt n) memory: ``TimeWeighted(Mean())``.

    Args:
        options: The keywords of ``Estimator``.

    >>> queue = TimeAverage()
    >>> queue.update(0, t=0)
    >>> queue.update(10, t=9)
    >>> queue.advance(10)
    >>> queue.get()
    1.0
    """

    def __init__(self, **options: Unpack[Keywords]) -> None:
        super().__init__(Mean(), **options)

    def _arguments(self) -> list[str]:
        return []
