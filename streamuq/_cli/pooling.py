"""One column over several independent runs."""

from __future__ import annotations

import streamuq as uq
from streamuq._cli.results import Answer
from streamuq._cli.series import Series, answers_from
from streamuq._cli.settings import Settings
from streamuq._sequential.precision import MIN_ESS, Precision, next_look


class PooledColumn:
    """Answers as a Series does. A StoppingRule cannot watch a pool, so this applies its test."""

    def __init__(self, settings: Settings) -> None:
        self.runs: list[Series] = []
        self.settled: list[Answer] | None = None
        self._precision = None
        if settings.has_target:
            self._precision = Precision.checked(**settings.target, min_ess=MIN_ESS)
        self._look_at = MIN_ESS

    def look(self, *, last: bool = False) -> None:
        """Test the precision if enough has been added since the last test."""
        count = sum(run.count for run in self.runs)
        if self._precision is None or self.settled or (count < self._look_at and not last):
            return
        pools = self._pools()
        outcome = self._precision.assess(pools, count, uq.Reason.EXHAUSTED, several=True)
        if outcome.reached or last:
            self.settled = answers_from(pools, self.runs, outcome, drawn=True)
        else:
            self._look_at = next_look(count, count + outcome.remaining)

    def finish(self) -> None:
        self.look(last=True)

    def answers(self, *, drawn: bool = False) -> list[Answer]:
        return self.settled or answers_from(self._pools(), self.runs, None, drawn=drawn)

    def _pools(self) -> list[uq.Pool]:
        return [uq.pool(each) for each in zip(*(run.estimators for run in self.runs), strict=True)]
