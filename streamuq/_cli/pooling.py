"""One column over several independent runs."""

from __future__ import annotations

import streamuq as uq
from streamuq._cli.results import Answer
from streamuq._cli.series import Series, answers_from
from streamuq._cli.settings import Settings


class PooledColumn:
    """Answers as a Series does."""

    def __init__(self, settings: Settings) -> None:
        self.runs: list[Series] = []
        self.settled: list[Answer] | None = None
        self._settings = settings
        self._rule: uq.StoppingRule | None = None

    def look(self, *, last: bool = False) -> None:
        if not self._settings.has_target or self.settled:
            return
        if not self._rule or len(self._rule.estimator[0].estimators) < len(self.runs):
            self._rule = uq.StoppingRule(self._pools(), **self._settings.target)
        if self._rule.done or last:
            self.settled = answers_from(self._pools(), self.runs, self._rule.finish(), drawn=True)

    def finish(self) -> None:
        self.look(last=True)

    def answers(self, *, drawn: bool = False) -> list[Answer]:
        return self.settled or answers_from(self._pools(), self.runs, None, drawn=drawn)

    def _pools(self) -> list[uq.Pool]:
        return [uq.pool(each) for each in zip(*(run.estimators for run in self.runs), strict=True)]
