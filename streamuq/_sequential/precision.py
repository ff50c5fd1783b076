"""Whether an answer is precise enough: the test behind every stopping rule, and its result."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np

from streamuq import _checks, _tables
from streamuq._estimators.summary import Summary
from streamuq._inference.formatting import percent
from streamuq._inference.interval import Interval
from streamuq._inference.result import Result
from streamuq._inference.status import Status
from streamuq._snapshot.report import so_far
from streamuq._statistics.evaluation import BatchError
from streamuq._thresholds import stopping as limits
from streamuq._thresholds.independent import FEWEST_INDEPENDENT

Tolerance = float | Mapping[str, float] | None

WINDOW_LIMITS = "The window is full, so more data cannot help; lengthen it, or ask for less."
SIGN_KNOWN = "The sign is certain."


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
        interval: The one on which the rule stopped; a tuple of them for a list of estimators, and
            a dict for a summary.
        reached, reason, advice: Whether the precision was reached; if not, why, and what to do.
        n: The observations consumed.
        remaining: Roughly how many more the precision would take.
        runs: How many independent runs gave them.
        waiting_for: The name of the metric that is furthest from its precision, if one is.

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
    waiting_for: str | None = None

    @property
    def intervals(self) -> Any:
        """The intervals as a tuple, however many estimators there are; for a summary, a dict."""
        return self.interval if isinstance(self.interval, tuple | dict) else (self.interval,)

    def __repr__(self) -> str:
        outcome = "reached" if self.reached else f"not reached ({self.reason})"
        text = f"{outcome} after {self.n:,} observations"
        if isinstance(self.interval, dict):
            level = next(iter(self.interval.values())).level
            table = _tables.tabulate("metric", self.interval, level).text()
            return f"{text}{'' if self.reached else f'. {self.advice}'}\n{table}"
        text += f": {'; '.join(map(repr, self.intervals))}"
        return text if self.reached else f"{text}. {self.advice}"


class Look(NamedTuple):
    interval: Interval
    growth: float  # By what factor the data in use must grow; at most 1 if they need not.
    advice: str


class Precision(NamedTuple):
    """A tolerance is a number or, for a summary, a dict of them. A ``method`` or ``min_ess`` of
    None is the default of whatever is judged."""

    relative: Any
    absolute: Any
    level: float
    method: str | None
    min_ess: float | None
    sign: bool = False

    @classmethod
    def checked(
        cls,
        relative: object,
        absolute: object,
        level: object,
        method: object,
        min_ess: object,
        sign: object = False,
        summary: Summary | None = None,
    ) -> Precision:
        """Give the ``summary``, if that is what will be judged."""
        if not isinstance(sign, bool | np.bool_):
            raise TypeError(f"sign must be True or False, not {sign!r}")
        relative = _tolerance("relative", relative, _checks.fraction, summary)
        absolute = _tolerance("absolute", absolute, _checks.positive, summary)
        if not (relative or absolute or sign):
            raise ValueError("give the precision wanted: relative=, absolute= or both")
        method = "auto" if method is None and summary is not None else method
        return cls(
            relative,
            absolute,
            _checks.fraction("level", level),
            None if method is None else _checks.choice("method", method, _checks.METHODS),
            None if min_ess is None else _checks.count("min_ess", min_ess, 1),
            bool(sign),
        )

    def of(self, name: str) -> Precision:
        """What is asked of one metric, which may be nothing."""
        relative, absolute = (x.get(name) if isinstance(x, dict) else x for x in self[:2])
        return self._replace(relative=relative, absolute=absolute)

    def __str__(self) -> str:
        if names := {name: self.of(name) for x in self[:2] if isinstance(x, dict) for name in x}:
            return ", ".join(f"{each} on {name!r}" for name, each in names.items())
        parts = [self.relative and percent(self.relative), self.absolute and f"{self.absolute:g}"]
        return " or ".join(filter(None, [*parts, "the sign" * self.sign]))

    def assess(
        self,
        snapshots: Sequence[Any] | Mapping[str, Any],
        n: int,
        otherwise: Reason,
        several: bool = False,
    ) -> RunResult:
        """Judge a snapshot, ``several`` of them, or one for each name."""
        interval: Any
        if isinstance(snapshots, Mapping):
            named = {name: self.of(name).look(at) for name, at in snapshots.items()}
            interval = {name: look.interval for name, look in named.items()}
            slowest, worst = max(named.items(), key=lambda item: item[1].growth)
            advice = f"Metric {slowest!r} holds it up. {worst.advice}"
        else:
            looks = [self.look(at) for at in snapshots]
            slowest, worst = None, max(looks, key=lambda look: look.growth)
            interval = tuple(look.interval for look in looks) if several else worst.interval
            advice = worst.advice
        if worst.growth <= 1:
            advice = worst.advice if worst.advice is SIGN_KNOWN else "The precision is reached."
            return RunResult(interval, True, Reason.REACHED, advice, n, 0)
        more = (worst.growth - 1) * max(n, 1)
        remaining = math.ceil(more) if more < 1e30 else math.inf
        return RunResult(interval, False, otherwise, advice, n, remaining, waiting_for=slowest)

    def look(self, at: Any) -> Look:
        """Judge one snapshot."""
        looks = []
        if self.relative or self.absolute:
            looks.append(self._look(at, so_far(at, self.level, self.method)))
        if self.sign:
            looks.append(self._look_at_sign(at))
        if not looks:
            return Look(so_far(at, self.level, self.method), 0.0, "")
        look = min(looks, key=lambda look: look.growth)
        if not (at.full and look.growth > 1):
            return look
        trusted = look.interval.status in (Status.OK, Status.TOO_FEW, Status.CORRELATED)
        return Look(look.interval, math.inf, WINDOW_LIMITS if trusted else look.advice)

    def _look_at_sign(self, at: Any) -> Look:
        """However often one looks, an anytime interval is wrong only with the chance allowed."""
        try:
            interval = at.anytime_interval(self.level)
        except BatchError:  # It is forgiven only while the observations are few.
            return _hopeless(so_far(at, self.level, self.method))
        if interval.status is not Status.OK:
            return _hopeless(interval)
        if np.all((interval.low > 0) | (interval.high < 0)):
            return Look(interval, 1.0, SIGN_KNOWN)
        with np.errstate(all="ignore"):
            excess = np.divide(interval.half_width, np.abs(interval.estimate))
        growth = float(np.nan_to_num(excess * excess, nan=math.inf, posinf=math.inf).max())
        advice = "The sign is still in doubt; run longer, and give absolute= in case it is zero."
        return Look(interval, max(growth, limits.LEAST_GROWTH), advice)

    def _look(self, at: Any, own: Interval) -> Look:
        interval = own
        if not np.all(own.half_width < math.inf) or own.status is Status.CONSTANT:
            return _hopeless(own)
        usual = limits.MIN_ESS_AUTO if own.method == "auto" else limits.MIN_ESS
        least = self.min_ess or (FEWEST_INDEPENDENT if at.independent else usual)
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


def _hopeless(interval: Interval) -> Look:
    return Look(interval, math.inf, interval.advice)


def _tolerance(
    kind: str, given: object, check: Callable[[str, object], float], summary: Summary | None
) -> Any:
    if not isinstance(given, Mapping):
        tolerance = None if given is None else check(kind, given)
        if not (tolerance and summary and summary.incidental):
            return tolerance
        return {name: tolerance for name in summary if name not in summary.incidental}
    if summary is None:
        raise TypeError(f"{kind} must be a number; one for each name takes a Summary")
    if unknown := [name for name in given if name not in summary]:
        raise ValueError(f"{kind} names {unknown[0]!r}, but the metrics are {list(summary)}")
    return {name: check(f"{kind}[{name!r}]", each) for name, each in given.items()}


def first_look(snapshots: Sequence[Any]) -> int:
    return max(FEWEST_INDEPENDENT if at.independent else limits.MIN_N for at in snapshots)


def next_look(count: int, needed: float) -> int:
    """Go a third of the way, on a log scale, to where the precision is expected."""
    growth = math.cbrt(needed / count)
    least = limits.LEAST_GROWTH if count < limits.MIN_N else limits.LEAST_LONG_GROWTH
    return math.ceil(count * min(max(growth, least), limits.MOST_GROWTH))
