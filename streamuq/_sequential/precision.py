"""Whether an answer is precise enough: the test behind every stopping rule, and its result."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np

from streamuq import _checks
from streamuq._estimators import intervals
from streamuq._estimators.queries import Queries
from streamuq._inference.formatting import percent
from streamuq._inference.interval import Interval
from streamuq._inference.result import Result
from streamuq._inference.status import Status

MIN_ESS, MIN_N = 400, 4096  # The defaults of every rule.
_SHORTER = 4
_POOLED = 1.05  # No batch outgrows a run, so a pool's two intervals are alike, and guard less.
_LEAST_GROWTH, _MOST_GROWTH = 1.05, 2.0


class Reason(StrEnum):
    """Why a run ended, or that it has not."""

    REACHED = "reached"
    MAX_N = "max_n"
    MAX_SECONDS = "max_seconds"
    MAX_RUNS = "max_runs"
    EXHAUSTED = "exhausted"
    RUNNING = "running"


@dataclass(frozen=True, eq=False, repr=False)
class RunResult(Result):
    """How a run ended.

    ``interval`` is the one on which the rule stopped, or a tuple of them if it was given a list of
    estimators. ``n`` counts the observations consumed, and ``remaining`` roughly how many more the
    precision would take. ``advice`` says what to do if it was not reached.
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


class _Look(NamedTuple):
    interval: Interval
    growth: float  # By what factor the data in use must grow; at most 1 if they need not.
    advice: str


class Precision(NamedTuple):
    relative: float | None
    absolute: float | None
    level: float
    method: str
    min_ess: float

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
            _checks.choice("method", method, _checks.METHODS),
            _checks.count("min_ess", min_ess, 1),
        )

    def __str__(self) -> str:
        parts = [percent(self.relative)] if self.relative else []
        return " or ".join(parts + ([f"{self.absolute:g}"] if self.absolute else []))

    def assess(
        self, sources: Sequence[Queries], n: int, otherwise: Reason, several: bool
    ) -> RunResult:
        looks = [self._look(source) for source in sources]
        worst = max(looks, key=lambda look: look.growth)
        interval = tuple(look.interval for look in looks) if several else worst.interval
        if worst.growth <= 1:
            return RunResult(interval, True, Reason.REACHED, "The precision is reached.", n, 0)
        more = (worst.growth - 1) * max(n, 1)
        remaining = math.ceil(more) if more < 1e30 else math.inf
        return RunResult(interval, False, otherwise, worst.advice, n, remaining)

    def _look(self, source: Queries) -> _Look:
        """Judge the wider of the estimator's own interval and one from shorter batches.

        A rule tends to stop when the width happens to be underestimated. Long batches are robust to
        correlation but give a noisy width; short ones give a steady width. Both must be narrow.
        Under skew a small width goes with a wrong estimate, so the second is widened: by thrice the
        estimator's skewness at the earliest stop allowed, and by less as the run outgrows that.
        """
        with source._lock:
            data, schedule = source._analysis(), source._interval_batches
            interval = own = intervals.interval(data, schedule, self.level, self.method)
            if not np.all(own.half_width < math.inf) or own.status is Status.CONSTANT:
                return _Look(own, math.inf, own.advice)
            sample, window = data.samples[0], source._window or math.inf
            full = sample.length * sample.unit >= window * (1 - 1e-9)
            diagnosis, excess = data.diagnosis(), self._excess(own)
            short_by = self.min_ess / max(diagnosis.memories, 1.0)
            if max(excess, short_by) <= 1:
                short = intervals.interval(data, schedule, self.level, self.method, shrink=_SHORTER)
                half = short.half_width * (1 + min(3 * diagnosis.lean, 1) * short_by**1.5)
                if np.all(half < math.inf):
                    half = np.maximum(own.half_width, half)
                    interval = own._with_half_width(half * (_POOLED if data.samples[1:] else 1))
                    excess = self._excess(interval)
        growth = excess * excess
        if full and max(growth, short_by) > 1:
            advice = "The window is full, so more data cannot help; lengthen it, or ask for less."
            return _Look(interval, math.inf, advice if own.status is Status.OK else own.advice)
        if own.status is not Status.OK:
            return _Look(own, max(growth, short_by, 1.25), own.advice)
        if short_by > max(growth, 1):
            advice = (
                "The run is too short for its width to be trusted as a stopping signal; run longer."
            )
            return _Look(interval, short_by, advice)
        if self.absolute is None and np.any(np.abs(interval.estimate) <= 2 * interval.half_width):
            advice = (
                "The truth may be zero, so a relative precision may never be reached; "
                "give absolute= as well."
            )
        else:
            advice = f"The interval is {excess:.3g} times too wide; run longer, or ask for less."
        return _Look(interval, growth, advice)

    def _excess(self, interval: Interval) -> float:
        """The half-width over what is allowed, for the worst component."""
        allowed = np.maximum((self.relative or 0) * np.abs(interval.estimate), self.absolute or 0)
        with np.errstate(all="ignore"):
            return float(np.nan_to_num(interval.half_width / allowed, nan=math.inf).max())


def next_look(count: int, needed: float) -> int:
    """Go a third of the way, on a log scale, to where the precision is expected."""
    growth = math.cbrt(needed / count)
    return math.ceil(count * min(max(growth, _LEAST_GROWTH), _MOST_GROWTH))
