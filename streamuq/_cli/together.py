"""Series that are answered together: pooled, or compared."""

from __future__ import annotations

import dataclasses
from collections import defaultdict
from collections.abc import Callable
from itertools import combinations
from typing import Any

import streamuq as uq
from streamuq._cli.results import Answer, Contrast
from streamuq._cli.series import Series, answers_from
from streamuq._cli.settings import Settings
from streamuq._reading.messages import InputError
from streamuq._reading.series.gather import Key

_MOST_SYSTEMS = 100
"""Every pair gets an interval."""


class Together:
    """Answers as a Series does. The runs of each system are pooled, and the systems compared."""

    def __init__(self, settings: Settings, is_counter: Callable[[Key], bool]) -> None:
        self.runs: list[Series] = []
        self.settled: list[Answer] | None = None
        self._settings, self._is_counter = settings, is_counter
        self._rule: uq.StoppingRule | None = None
        self._ruled: list[Series] = []

    def look(self, *, last: bool = False) -> None:
        """Test the precision: of the pools, or of all differences at once."""
        if not self._settings.has_target or self.settled:
            return
        systems = self._systems()
        if self._settings.best and len(systems) < 2:
            return
        if not self._rule or self._ruled != self.runs:
            self._rule, self._ruled = self._new_rule(systems), [*self.runs]
        if self._rule.done or last:
            self.settled = self.answers(self._rule.finish(), drawn=True)

    def answers(self, outcome: uq.RunResult | None = None, *, drawn: bool = False) -> list[Answer]:
        if self.settled:
            return self.settled
        settings, systems = self._settings, self._systems()
        summaries = {
            name: _pooled(runs, always=not settings.best) for name, runs in systems.items()
        }
        if not settings.best:
            return answers_from(summaries[""], systems[""], outcome, drawn=drawn)
        answers = []
        for name, runs in systems.items():
            where: dict[str, Any] = {settings.systems: name, "system": name}
            found = answers_from(summaries[name], runs, None, drawn=drawn)
            answers += [dataclasses.replace(answer, **where) for answer in found]
        if len(systems) < 2 or all(self._is_counter(run.key) for run in self.runs):
            return answers
        contrasts = {
            each.name: self._contrast(summaries, each.name) for each in settings.statistics
        }
        reached = bool(outcome and outcome.reached) if settings.has_target else None
        shortfall = outcome.advice if outcome and not reached else ""
        return [
            dataclasses.replace(
                answer, contrast=contrasts[answer.statistic], reached=reached, shortfall=shortfall
            )
            for answer in answers
        ]

    def unpaired(self) -> list[str]:
        """A warning if paired systems differ in length, as they do when one lacks a row."""
        if not self._settings.given.paired:
            return []
        counts = {sum(run.count for run in runs) for runs in self._systems().values()}
        if len(counts) == 1:
            return []
        return [
            f"the systems have from {min(counts):,} to {max(counts):,} rows, and were paired in "
            "order from the first; if a row is missing above the end, the pairs below it are wrong"
        ]

    def _systems(self) -> dict[str, list[Series]]:
        """The runs of each. Where columns are the systems, a counter is none."""
        settings, systems = self._settings, defaultdict(list)
        measured = [run for run in self.runs if not self._is_counter(run.key)] or self.runs
        for run in measured:
            system: Any = getattr(run.key, settings.systems, "")
            systems[settings.files[system] if settings.systems == "file" else system].append(run)
        if len(systems) > _MOST_SYSTEMS:
            raise InputError(
                f"--compare has {len(systems):,} systems, and the limit is {_MOST_SYSTEMS}"
            )
        return systems

    def _contrast(self, summaries: dict[str, uq.Summary], statistic: str) -> Contrast:
        settings = self._settings
        assert settings.best is not None
        sides = {name: summary[statistic] for name, summary in summaries.items()}
        try:
            found = uq.compare(
                sides, settings.given.paired, settings.best, settings.level, method=settings.method
            )
        except ValueError as error:
            raise InputError(str(error)) from error
        return Contrast(
            None if settings.systems == "column" else self.runs[0].key.column, statistic, found
        )

    def _new_rule(self, systems: dict[str, list[Series]]) -> uq.StoppingRule:
        settings = self._settings
        if not settings.best:
            return uq.StoppingRule([*_pooled(systems[""], always=True).values()], **settings.target)
        pairs = [*combinations(map(_pooled, systems.values()), 2)]
        gaps = [
            uq.Difference(a[name], b[name], settings.given.paired) for a, b in pairs for name in a
        ]
        target: dict[str, Any] = settings.target | {"level": 1 - (1 - settings.level) / len(pairs)}
        return uq.StoppingRule(gaps, **target)


def _pooled(runs: list[Series], *, always: bool = False) -> uq.Summary:
    return uq.pool([run.summary for run in runs]) if always or len(runs) > 1 else runs[0].summary
