"""Stop a run when its answer is precise enough, without losing coverage by looking."""

from __future__ import annotations

import dataclasses
import math
import time
import warnings
from collections.abc import Sequence
from typing import Any

from streamuq import _checks
from streamuq._checkpoint import Saveable
from streamuq._estimators.source import Source, check_source
from streamuq._estimators.summary import Summary
from streamuq._sequential.precision import (
    WINDOW_LIMITS,
    Precision,
    Reason,
    RunResult,
    Tolerance,
    first_look,
    next_look,
)
from streamuq._thresholds.stopping import IDLE_WINDOWS


class StoppingRule(Saveable):
    """Says when the half-width of every interval is within ``relative`` or ``absolute``.

    Read ``done`` after every update: the rule does real work only at geometrically spaced n. It
    succeeds only on status ``ok``, and once the run spans ``min_ess`` correlation times.

    Args:
        estimator: An estimator, a pool or a difference; or a list or a ``Summary`` of them, which
            must all be precise enough.
        relative: The half-width wanted, as a share of the estimate.
        absolute: The half-width wanted, in the estimate's units. Given both, either will do.
            For a summary each may be a dict by name, and a metric in neither holds nothing up.
        level: The confidence level.
        max_n: A budget of observations, warm-up and skipped ones included, for any one estimator.
        max_seconds: A budget of wall-clock time, counted from the rule's creation.
        sign: Stop, too, once the anytime interval excludes zero. For a difference, that says which
            side is the larger; ``absolute`` then ends a run in which they are about equal.
        method: As in ``interval``. For a summary or a difference the default is ``"auto"``.
        min_ess: By default 400, 200 for the automatic method, or 10 for independent observations.
        min_n: The count at the first look, by default 4,096, or again 10. Make it span many
            switches of the model's slowest mode.

    >>> import numpy as np, streamuq as uq
    >>> rng, mean = np.random.default_rng(0), uq.Mean()
    >>> rule = StoppingRule(mean, relative=0.05, method="auto")
    >>> while not rule.done:
    ...     mean.update(rng.exponential())
    >>> rule.reached and rule.interval.half_width <= 0.05 * rule.interval.estimate
    True
    """

    def __init__(
        self,
        estimator: Source | Sequence[Source] | Summary,
        relative: Tolerance = None,
        absolute: Tolerance = None,
        level: float = 0.95,
        max_n: int | None = None,
        *,
        max_seconds: float | None = None,
        sign: bool = False,
        method: str | None = None,
        min_ess: int | None = None,
        min_n: int | None = None,
    ) -> None:
        several = isinstance(estimator, list | tuple) and len(estimator) > 0
        summary = estimator if isinstance(estimator, Summary) else None
        self._summary = summary and summary.live()
        given: Any = estimator if several else (self._summary or {"": estimator}).values()
        self._sources = tuple(check_source("estimator", each).live() for each in given)
        self._several, self._positions = several, [each.position for each in self._sources]
        self._precision = Precision.checked(
            relative, absolute, level, method, min_ess, sign, summary
        )
        self._max_n = math.inf if max_n is None else _checks.count("max_n", max_n, 1, "None or ")
        self._max_seconds = math.inf
        if max_seconds is not None:
            self._max_seconds = _checks.positive("max_seconds", max_seconds)
        self._began = time.monotonic()
        self._min_n = (
            first_look(self._snapshots()) if min_n is None else _checks.count("min_n", min_n, 1)
        )
        self._look_at = int(min(self._min_n, self._max_n))
        self._result: RunResult | None = None
        self._needed, self._warned = math.inf, False
        self._gauge, self._wake_at = self._sources[0].gauge, 0

    @property
    def estimator(self) -> Any:
        """What the rule watches, or a tuple of them, as given."""
        return self._summary or (self._sources if self._several else self._sources[0])

    @property
    def done(self) -> bool:
        """Whether the precision is reached or the budget spent. Once true, it stays true."""
        gauge = self._gauge
        if len(gauge.buffer) + gauge.passed < self._wake_at:
            return False
        return self._wake()

    @property
    def reached(self) -> bool:
        """Whether the precision is reached."""
        return self.done and self.result.reached

    @property
    def result(self) -> RunResult:
        """The result on which the rule stopped; before that, how things stand. Changes nothing."""
        if self._result:
            return self._result
        result = self._assess(self._snapshots(), Reason.RUNNING)
        if not result.reached:
            return result
        advice = "The interval is narrow enough; the rule decides when it next looks, in done."
        return dataclasses.replace(result, reached=False, reason=Reason.RUNNING, advice=advice)

    @property
    def interval(self) -> Any:
        """``result.interval``."""
        return self.result.interval

    @property
    def remaining(self) -> float:
        """A rough count of the observations still needed; infinite while there is no telling."""
        return self.result.remaining

    @property
    def next_look(self) -> int:
        """The ``position`` at which the rule next looks; feed chunks up to it."""
        return self._look_at

    @property
    def expected(self) -> float:
        """The ``position`` at which, as of its last look, the rule expects to be done."""
        return min(self._needed, self._max_n)

    def position(self) -> int:
        """The most observations that have come to any of its estimators."""
        return max([position() for position in self._positions])

    def finish(self) -> RunResult:
        """Take a last look, because the source has run dry, and return the result."""
        if not self.done or self._result is None:
            self._result, self._wake_at = self._assess(self._snapshots(), Reason.EXHAUSTED), 0
        return self._result

    def _snapshots(self) -> list[Any]:
        return [source.snapshot() for source in self._sources]

    def _late(self) -> bool:
        return time.monotonic() - self._began >= self._max_seconds

    def _wake(self) -> bool:
        if self._result:
            return True
        for position in self._positions:
            if position() >= self._look_at:
                return self._look()
        if self._max_seconds < math.inf:
            return self._late() and self._look()
        if not self._positions[1:]:  # Then the quick test in ``done`` is all that is needed.
            self._wake_at = self._look_at
        return False

    def _look(self) -> bool:
        snapshots, count = self._snapshots(), self.position()
        spent = Reason.MAX_SECONDS if self._late() else Reason.RUNNING
        result = self._assess(snapshots, Reason.MAX_N if count >= self._max_n else spent)
        if result.reason is not Reason.RUNNING:
            self._result, self._wake_at = result, 0
            return True
        self._needed = count + result.remaining
        self._look_at = int(min(next_look(count, self._needed), self._max_n))
        idle = any(at.full and at.progress >= IDLE_WINDOWS * at.window for at in snapshots)
        if idle and result.advice.endswith(WINDOW_LIMITS) and not self._warned:
            self._warned = True
            warnings.warn(f"{self} may never be done. {WINDOW_LIMITS}", stacklevel=4)
        return False

    def _assess(self, snapshots: list[Any], otherwise: Reason) -> RunResult:
        named = self._summary and dict(zip(self._summary, snapshots, strict=True))
        return self._precision.assess(named or snapshots, self.position(), otherwise, self._several)

    def __getstate__(self) -> dict[str, Any]:
        budget = {"max_n": self._max_n, "max_seconds": self._max_seconds}
        return {
            "arguments": {"estimator": self.estimator, "min_n": self._min_n}
            | self._precision._asdict()
            | {name: limit for name, limit in budget.items() if limit < math.inf},
            "elapsed": time.monotonic() - self._began,
            "look_at": self._look_at,
            "result": self._result,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        StoppingRule.__init__(self, **state["arguments"])
        self._began -= _checks.number("elapsed", state["elapsed"])
        self._look_at, self._result = _checks.count("look_at", state["look_at"], 1), state["result"]
        _checks.agree("the rule and its result", isinstance(self._result, RunResult | None))

    def __repr__(self) -> str:
        stage = self._result.reason if self._result else f"next look at {self._look_at:,}"
        return f"<StoppingRule for {self._precision}: {stage}>"
