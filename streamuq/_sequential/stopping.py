"""Stop a run when its answer is precise enough, without losing coverage by looking."""

from __future__ import annotations

import dataclasses
import math
import time
from collections.abc import Sequence
from typing import Any, Self

from streamuq import _checks
from streamuq._checkpoint import Saveable
from streamuq._estimators.base import Estimator, check_estimator
from streamuq._sequential.precision import MIN_ESS, MIN_N, Precision, Reason, RunResult, next_look


class StoppingRule(Saveable):
    """Says when the half-width of every interval is within ``relative`` or ``absolute``.

    Read ``done`` after every update: the rule does real work only at geometrically spaced n. It
    succeeds only on status ``ok``, and once the run is ``min_ess`` times as long as its memory.

    Args:
        estimator: An estimator, or a list of them that must all be precise enough.
        relative: The half-width wanted, as a share of the estimate.
        absolute: The half-width wanted, in the estimate's units. Given both, either will do.
        max_n: A budget of observations, warm-up and skipped ones included, for any one estimator.
        max_seconds: A budget of wall-clock time, counted from the rule's creation.
        min_ess: Lower this only for a few costly, independent and roughly normal observations.
        min_n: The count at the first look. Make it span many switches of the model's slowest mode.

    >>> import numpy as np, streamuq as uq
    >>> rng, mean = np.random.default_rng(0), uq.Mean()
    >>> rule = StoppingRule(mean, relative=0.05)
    >>> while not rule.done:
    ...     mean.update(rng.exponential())
    >>> rule.reached and rule.interval.half_width <= 0.05 * rule.interval.estimate
    True
    """

    def __init__(
        self,
        estimator: Estimator | Sequence[Estimator],
        relative: float | None = None,
        absolute: float | None = None,
        level: float = 0.95,
        max_n: int | None = None,
        *,
        max_seconds: float | None = None,
        method: str = "OB-I",
        min_ess: int = MIN_ESS,
        min_n: int = MIN_N,
    ) -> None:
        several = isinstance(estimator, list | tuple) and len(estimator) > 0
        given: Any = estimator if several else [estimator]
        self._estimators = tuple(check_estimator("estimator", each) for each in given)
        self._several = several
        self._precision = Precision.checked(relative, absolute, level, method, min_ess)
        self._max_n = math.inf if max_n is None else _checks.count("max_n", max_n, 1, "None or ")
        self._max_seconds = math.inf
        if max_seconds is not None:
            self._max_seconds = _checks.positive("max_seconds", max_seconds)
        self._began = time.monotonic()
        self._min_n = _checks.count("min_n", min_n, 1)
        self._look_at = int(min(self._min_n, self._max_n))
        self._result: RunResult | None = None
        self._needed = math.inf
        self._lead = self._estimators[0]
        self._wake_at = 0

    @property
    def estimator(self) -> Any:
        """The estimator, or a tuple of them, as given."""
        return self._estimators if self._several else self._lead

    @property
    def done(self) -> bool:
        """Whether the precision is reached or the budget spent. Once true, it stays true."""
        lead = self._lead
        if len(lead._buffer) + lead._passed < self._wake_at:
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
        result = self._assess(Reason.RUNNING)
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
        """The count of observations at which the rule next looks; feed chunks up to it."""
        return self._look_at

    def finish(self) -> RunResult:
        """Take a last look, because the source has run dry, and return the result."""
        if not self.done or self._result is None:
            self._result = self._assess(Reason.EXHAUSTED)
            self._wake_at = 0
        return self._result

    def _count(self) -> int:
        return max(each._offered for each in self._estimators)

    def _late(self) -> bool:
        return time.monotonic() - self._began >= self._max_seconds

    def _wake(self) -> bool:
        if self._result:
            return True
        for each in self._estimators:
            if len(each._buffer) + each._passed >= self._look_at:
                return self._look()
        if self._max_seconds < math.inf:
            return self._late() and self._look()
        if not self._several:  # Then the quick test in ``done`` is all that is needed.
            self._wake_at = self._look_at
        return False

    def _look(self) -> bool:
        count, spent = self._count(), Reason.MAX_SECONDS if self._late() else Reason.RUNNING
        result = self._assess(Reason.MAX_N if count >= self._max_n else spent)
        if result.reason is not Reason.RUNNING:
            self._result, self._wake_at = result, 0
            return True
        self._needed = count + result.remaining
        self._look_at = int(min(next_look(count, self._needed), self._max_n))
        return False

    def _assess(self, otherwise: Reason) -> RunResult:
        return self._precision.assess(self._estimators, self._count(), otherwise, self._several)

    def _state(self) -> dict[str, Any]:
        budget = {"max_n": self._max_n, "max_seconds": self._max_seconds}
        return {
            "arguments": {"estimator": self.estimator, "min_n": self._min_n}
            | self._precision._asdict()
            | {name: limit for name, limit in budget.items() if limit < math.inf},
            "elapsed": time.monotonic() - self._began,
            "look_at": self._look_at,
            "result": self._result,
        }

    @classmethod
    def _from_state(cls, state: dict[str, Any]) -> Self:
        self = cls(**state["arguments"])
        self._began -= state["elapsed"]
        self._look_at, self._result = state["look_at"], state["result"]
        return self

    def __repr__(self) -> str:
        stage = self._result.reason if self._result else f"next look at {self._look_at:,}"
        return f"<StoppingRule for {self._precision}: {stage}>"
