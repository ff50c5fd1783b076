"""The snapshot of a difference: two snapshots, whose answers it combines."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from streamuq import _checks
from streamuq._arrays import Value, published
from streamuq._inference.diagnostics import Diagnosis
from streamuq._inference.error import ErrorDistribution
from streamuq._inference.independent import student
from streamuq._inference.interval import Interval, between, widened
from streamuq._inference.region import Region
from streamuq._inference.status import Status
from streamuq._lazy import lazy
from streamuq._snapshot.snapshot import Snapshot
from streamuq._statistics.mean import Mean
from streamuq._stream.observations import describe_shape
from streamuq._thresholds.decisions import CANCELLED
from streamuq._thresholds.independent import FEWEST_INDEPENDENT

_URGENCY = Status.OK, Status.CORRELATED, Status.TOO_FEW, Status.CONSTANT, Status.DRIFTING
_APART = (
    "The two sides have no stretch in common to be paired: feed both, from the same start, or "
    "leave out paired=True."
)
_IN_STEP = (
    "The two sides have kept the same distance throughout, in some component at least, so the "
    "width says nothing: check that they differ as meant, or run until they part."
)


def worst(intervals: dict[str, Interval]) -> dict[str, Any]:
    """The most pressing status, with advice that says whose it is."""
    name, found = max(intervals.items(), key=lambda item: _URGENCY.index(item[1].status))
    whose = f"{name}: " if name and found.status is not Status.OK else ""
    return {"status": found.status, "advice": whose + found.advice}


class Gap:
    """It answers what rules and monitors ask of a ``Snapshot``.

    Without ``pairs`` the sides are independent. With them, ``pairs`` answers, unless ties hide how
    a quantile moves; then the sides' own intervals are added, which holds however they are related.
    """

    def __init__(self, a: Snapshot, b: Snapshot, pairs: Snapshot | None) -> None:
        self.a, self.b, self.pairs = a, b, pairs
        self.n: int = pairs.n if pairs else a.n + b.n
        self.discarded = a.discarded + b.discarded
        self.independent = a.independent and b.independent
        self.full = pairs.full if pairs else a.full and b.full
        # A monitor keeps pace with the side that a window, or else a lack of data, holds back.
        pace = pairs or min(a, b, key=lambda at: (not at.window, at.progress / (at.window or 1)))
        self.by_time, self.progress, self.window = pace.by_time, pace.progress, pace.window

    @lazy
    def _tied(self) -> bool:
        with self.a.data.cache.lock, np.errstate(all="ignore"):
            first = self.a.study.tied
        with self.b.data.cache.lock, np.errstate(all="ignore"):
            return first is not None or self.b.study.tied is not None

    @lazy
    def _joint(self) -> Snapshot | None:
        return None if self.pairs and self.pairs.n and self._tied else self.pairs

    @lazy
    def diagnosis(self) -> Diagnosis:
        if self._joint:
            return self._joint.diagnosis
        return min(self.a.diagnosis, self.b.diagnosis, key=lambda each: each.spans)

    def method(self, given: str | None) -> str:
        return _checks.choice("method", "auto" if given is None else given, _checks.METHODS)

    def get(self) -> Value:
        return self._joint.get() if self._joint else _less(self.a.get(), self.b.get())

    def interval(
        self,
        level: float = 0.95,
        method: str | None = None,
        skew: bool = False,
        *,
        simultaneous: bool = False,
    ) -> Interval:
        method = self.method(method)
        found = self._ask(lambda at: at.interval(level, method, skew, simultaneous=simultaneous))
        if method != "auto" or not self._welch or not np.all(found.half_width < math.inf):
            return found
        each = level ** (1 / np.size(found.low)) if simultaneous else level
        half = found.standard_error * self._student(each, found)
        return between(found, found.estimate - half, found.estimate + half)

    @property
    def _welch(self) -> bool:
        """Means of independent observations get the interval that everyone knows."""
        return self.independent and not self.pairs and type(self.a.statistic) is Mean

    def _student(self, level: float, both: Interval) -> Value:
        with np.errstate(all="ignore"):
            share = np.divide(self.a.interval(level).standard_error, both.standard_error) ** 2
        share = np.nan_to_num(share)
        freedom = 1 / (share**2 / (self.a.n - 1) + (1 - share) ** 2 / (self.b.n - 1))
        return student(freedom, level)

    def anytime_interval(self, level: float = 0.95) -> Interval:
        return self._ask(lambda at: at.anytime_interval(level))

    def cautious(self, interval: Interval, short_by: float) -> Interval:
        if self._joint:
            return self._joint.cautious(interval, short_by)
        if self._welch and interval.method == "auto":
            return widened(interval, 1 + (FEWEST_INDEPENDENT / min(self.a.n, self.b.n)) ** 2)
        asked = interval.level, interval.method
        return self._ask(lambda at: at.cautious(at.interval(*asked), short_by))

    def _ask(self, question: Callable[[Snapshot], Interval]) -> Interval:
        if not self._joint:
            return self._combined(question(self.a), question(self.b))
        found = question(self._joint)
        if self.a.n and self.b.n and not self.n:
            return replace(found, advice=_APART)
        own = self.a.get() if found.n >= FEWEST_INDEPENDENT else None
        if own is not None and found.estimate is not None:
            size = np.abs(own) + np.abs(found.estimate)
            if np.any(found.standard_error <= CANCELLED * size):
                found = replace(found, status=Status.CONSTANT, advice=_IN_STEP)
        if isinstance(self.a.statistic, Mean):
            return found
        if self.a.statistic.probabilities and found.method not in _checks.PAPER_METHODS:
            found = _no_narrower(found, self._joint)
        # Only a mean is linear throughout. Anything else must have settled on either side.
        a, b = (at.interval(0.95, "auto") for at in (self.a, self.b))
        return replace(found, **worst({"Side a": a, "Side b": b, "": found}))

    def _combined(self, a: Interval, b: Interval) -> Interval:
        """Each end from the two reaches that lead to it, so that either side's skew is kept."""
        if a.estimate is not None and b.estimate is not None:
            check_shapes(np.shape(a.low), np.shape(b.low))
        verdict = worst({"Side a": a, "Side b": b})
        wider = max(a, b, key=lambda side: (side.estimate is None, np.max(side.half_width)))
        both = replace(wider, n=self.n, ess=min(a.ess, b.ess), **verdict)
        if (estimate := _less(a.estimate, b.estimate)) is None:
            return both
        add = np.add if self._tied else np.hypot
        low = estimate - add(a.estimate - a.low, b.high - b.estimate)
        high = estimate + add(a.high - a.estimate, b.estimate - b.low)
        error = published(np.hypot(a.standard_error, b.standard_error))
        return between(replace(both, estimate=estimate, standard_error=error), low, high)

    def error(self, method: str | None = None) -> ErrorDistribution:
        return self._batched("an error distribution").error(self.method(method))

    def region(self, level: float = 0.95, method: str = "OB-I", norm: float = 2) -> Region:
        return self._batched("a region").region(level, method, norm)

    def _batched(self, what: str) -> Snapshot:
        if not self._joint:
            raise ValueError(
                f"{what} takes batches of the difference, so paired=True and no ties at a "
                "quantile; interval() has the standard error, and a band with simultaneous=True"
            )
        return self._joint


def _no_narrower(found: Interval, pairs: Snapshot) -> Interval:
    """Short batches miss how far rare, long excursions move a quantile; its influence does not."""
    if pairs.independent or not np.all(found.half_width < math.inf):
        return found
    with pairs.data.cache.lock, np.errstate(all="ignore"):
        if pairs.study.linear.exact:
            return found
        plan = pairs.study.plan
        least = (plan.error * plan.calm).reshape(np.shape(found.low))
        factor = np.where(
            found.standard_error > 0, np.fmax(np.divide(least, found.standard_error), 1), 1
        )
    return replace(widened(found, factor), standard_error=published(found.standard_error * factor))


def check_shapes(first: tuple[int, ...], second: tuple[int, ...]) -> None:
    if first != second:
        shapes = describe_shape(first), describe_shape(second)
        raise ValueError("one side has {} where the other has {}".format(*shapes))


def _less(first: Value, second: Value) -> Value:
    if first is None or second is None:
        return None
    check_shapes(np.shape(first), np.shape(second))
    return published(first - second)
