"""Whether an answer is precise enough: the test behind every stopping rule, and its result."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np

from streamuq import _checks
from streamuq._inference.formatting import percent
from streamuq._inference.interval import Interval
from streamuq._inference.result import Result
from streamuq._inference.status import Status
from streamuq._snapshot.report import unanswered
from streamuq._statistics.evaluation import BatchError
from streamuq._thresholds import stopping as limits
from streamuq._thresholds.verdicts import FEWEST_INDEPENDENT

WINDOW_LIMITS = "The window is full, so more data cannot help; lengthen it, or ask for less."


class Reason(StrEnum):
    """Why a run ended, or that it has not.

    >>> Reason.MAX_N == "max_n"
    True
    """

    REACHED = "reached"
    MAX_N = "max_n"
    MAX_SECONDS = "max_seconds"
    MAX_RUNS = "max_runs"
    EXHAUSTED = "exhausted"
    RUNNING = "running"


@dataclass(frozen=True, eq=False, repr=False)
class RunResult(Result):
    """How a run ended.

    Attributes:
        interval: The one on which the rule stopped; a tuple of them for a list of estimators.
        reached, reason, advice: Whether the precision was reached; if not, why, and what to do.
        n: The observations consumed.
        remaining: Roughly how many more the precision would take.
        runs: How many independent runs gave them.

    >>> import streamuq as uq
    >>> result = uq.run_until([1.0, 2.0], uq.Mean(), relative=0.01)
    >>> result.reached, str(result.reason), result.n
    (False, 'exhausted', 2)
    """

    interval: Any
    reached: bool
    reason: Reason
    advice: str
    n: int
    remaining: float
    runs: int = 1

    @property
    def intervals(self) -> tuple[Interval, ...]:
        """The intervals as a tuple, however many estimators there are."""
        return self.interval if isinstance(self.interval, tuple) else (self.interval,)

    def __repr__(self) -> str:
        outcome = "reached" if self.reached else f"not reached ({self.reason})"
        text = f"{outcome} after {self.n:,} observations: {'; '.join(map(repr, self.intervals))}"
        return text if self.reached else f"{text}. {self.advice}"


class Look(NamedTuple):
    interval: Interval
    growth: float  # By what factor the data in use must grow; at most 1 if they need not.
    advice: str


class Precision(NamedTuple):
    """A ``method`` or ``min_ess`` of None is the default of whatever is judged."""

    relative: float | None
    absolute: float | None
    level: float
    method: str | None
    min_ess: float | None

    @classmethod
    def checked(
        cls, relative: object, absolute: object, level: object, method: object, min_ess: object
    ) -> Precision:
        if relative is None and absolute is None:
            raise ValueError("give the precision wanted: relative=, absolute= or both")
        return cls(
            None if relative is None else _checks.fraction("relative", relative),
            None if absolute is None else _checks.positive("absolute", absolute),
            _checks.fraction("level", level),
            None if method is None else _checks.choice("method", method, _checks.METHODS),
            None if min_ess is None else _checks.count("min_ess", min_ess, 1),
        )

    def __str__(self) -> str:
        parts = [percent(self.relative)] if self.relative else []
        return " or ".join(parts + ([f"{self.absolute:g}"] if self.absolute else []))

    def assess(
        self, snapshots: Sequence[Any], n: int, otherwise: Reason, several: bool
    ) -> RunResult:
        looks = [self.look(at) for at in snapshots]
        worst = max(looks, key=lambda look: look.growth)
        interval = tuple(look.interval for look in looks) if several else worst.interval
        if worst.growth <= 1:
            return RunResult(interval, True, Reason.REACHED, "The precision is reached.", n, 0)
        more = (worst.growth - 1) * max(n, 1)
        remaining = math.ceil(more) if more < 1e30 else math.inf
        return RunResult(interval, False, otherwise, worst.advice, n, remaining)

    def look(self, at: Any) -> Look:
        """Judge one snapshot. A function may be unable to answer for the first few observations."""
        try:
            look = self._look(at)
        except BatchError as error:
            if at.n >= limits.MIN_N or at.full:
                raise
            interval = unanswered(at.n, self.level, at.method(self.method), error)
            return Look(interval, math.inf, interval.advice)
        if not (at.full and look.growth > 1):
            return look
        trusted = look.interval.status in (Status.OK, Status.TOO_FEW, Status.CORRELATED)
        return Look(look.interval, math.inf, WINDOW_LIMITS if trusted else look.advice)

    def _look(self, at: Any) -> Look:
        interval = own = at.interval(self.level, self.method)
        if not np.all(own.half_width < math.inf) or own.status is Status.CONSTANT:
            return Look(own, math.inf, own.advice)
        least = self.min_ess or (FEWEST_INDEPENDENT if at.independent else limits.MIN_ESS)
        excess, short_by = self._excess(own), least / max(at.diagnosis.spans, 1.0)
        if max(excess, short_by) <= 1:
            interval = at.cautious(own, short_by)
            excess = self._excess(interval)
        growth = excess * excess
        if own.status is not Status.OK:
            return Look(own, max(growth, short_by, limits.DOUBTFUL_GROWTH), own.advice)
        if short_by > max(growth, 1):
            advice = (
                "The run is too short for its width to be trusted as a stopping signal; run longer."
            )
            return Look(interval, short_by, advice)
        if self.absolute is None and np.any(np.abs(interval.estimate) <= 2 * interval.half_width):
            advice = (
                "The truth may be zero, so a relative precision may never be reached; "
                "give absolute= as well."
            )
        else:
            advice = f"The interval is {excess:.3g} times too wide; run longer, or ask for less."
        return Look(interval, growth, advice)

    def _excess(self, interval: Interval) -> float:
        """The half-width over what is allowed, for the worst component. No width is no excess."""
        allowed = np.maximum((self.relative or 0) * np.abs(interval.estimate), self.absolute or 0)
        with np.errstate(all="ignore"):
            return float(np.nan_to_num(interval.half_width / allowed, posinf=math.inf).max())


def first_look(snapshots: Sequence[Any]) -> int:
    return max(FEWEST_INDEPENDENT if at.independent else limits.MIN_N for at in snapshots)


def next_look(count: int, needed: float) -> int:
    """Go a third of the way, on a log scale, to where the precision is expected."""
    growth = math.cbrt(needed / count)
    return math.ceil(count * min(max(growth, limits.LEAST_GROWTH), limits.MOST_GROWTH))
