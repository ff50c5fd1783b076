"""One column of one run: its summary, stopping rule and alarms, and what the report needs."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

import streamuq as uq
from streamuq._cli.results import Answer, Run
from streamuq._cli.settings import Settings
from streamuq._cli.trace import Trace
from streamuq._cli.watching import Lookout, lookouts
from streamuq._decisions.summarize import Summarized
from streamuq._reading.model import Floats, Piece
from streamuq._reading.series.gather import Key

_FIRST_RECORD = 32
_RECORD_GROWTH = 1.3


class Series(Summarized):
    """Feeds blocks in pieces, so that looks fall on the same rows however the input was cut."""

    def __init__(self, key: Key, settings: Settings, lost: int = 0, *, drawn: bool = False) -> None:
        super().__init__(settings.template, lost)
        self.key, self.settings = key, settings
        self.lookouts = lookouts(settings)
        self.observed = 0
        """The values that were not skipped."""
        self.began: float | None = None
        self.trace = Trace() if drawn else None
        self.histories: list[list[list[float]]] = [[] for _ in self.summary]
        self.rule = self._new_rule()
        self.settled: list[Answer] | None = None
        """The answers on which the rule stopped. Later rows still count, for a checkpoint."""
        self._record_at = _FIRST_RECORD

    def feed(self, piece: Piece) -> None:
        values, times, start = piece.values, piece.times, 0
        if self.lookouts:
            self._watch(values, times, watched=not piece.counter)
        # A counter gets no interval, so nothing is asked of it.
        rule, records = (None, False) if piece.counter else (self.rule, self._records)
        while start < len(values):
            pauses = [self.count + len(values) - start]
            if rule and not self.settled:
                pauses.append(rule.next_look)
            if records:
                pauses.append(self._record_at)
            part = slice(start, start + max(min(pauses) - self.count, 0))
            self.add(values[part], None if times is None else times[part])
            start = part.stop
            if self.trace is not None:
                self.trace = self.trace.extended(values[part][~np.isnan(values[part])])
            if records and self.count >= self._record_at:
                self._record()
            if rule and not self.settled and rule.done:
                self.settled = self.answers(rule.result, drawn=True)

    def look(self, *, last: bool = False) -> None:
        """Give the rule its last look, if the input has ended. The others come within `feed`."""
        if last and self.rule and not self.settled:
            self.settled = self.answers(self.rule.finish(), drawn=True)

    def answers(self, outcome: uq.RunResult | None = None, *, drawn: bool = False) -> list[Answer]:
        return self.settled or answers_from(self.summary, [self], outcome, drawn=drawn)

    def to_tree(self) -> dict[str, Any]:
        return {
            "key": self.key,
            "estimators": [*self.summary.values()],
            "lookouts": {name: each.to_tree() for name, each in self.lookouts.items()},
            "observed": self.observed,
            "began": self.began,
            "count": self.count,
            "trace": self.trace and dataclasses.asdict(self.trace),
            "histories": self.histories,
            "record_at": self._record_at,
            "rule": None if self.settled else self.rule,
            "target": self.settings.target,
        }

    @classmethod
    def from_tree(cls, tree: dict[str, Any], settings: Settings) -> Series:
        """The series as saved. The level and the precision may differ from the first time."""
        self = cls(Key(*tree["key"]), settings)
        self.summary = uq.Summary(dict(zip(self.summary, tree["estimators"], strict=True)))
        self.warmup = tree["estimators"][0].options.warmup
        self.count, self.observed = tree["count"], tree.get("observed", 0)
        self.began = tree.get("began")
        self.lookouts = {
            name: Lookout.from_tree(each) for name, each in tree.get("lookouts", {}).items()
        }
        self.trace = tree["trace"] and Trace(**tree["trace"])
        self._record_at = tree["record_at"]
        if all(tree["target"][key] == settings.target[key] for key in ("level", "method")):
            self.histories = tree["histories"]
        self.rule = self._new_rule()
        if self.rule and tree["rule"] and tree["target"] == settings.target:
            self.rule = tree["rule"]
        return self

    @property
    def _records(self) -> bool:
        return self.trace is not None and self.settings.given.report is not None

    def _new_rule(self) -> uq.StoppingRule | None:
        alone = self.settings.has_target and not self.settings.together
        return uq.StoppingRule([*self.summary.values()], **self.settings.target) if alone else None

    def _watch(self, values: Floats, times: Floats | None, *, watched: bool) -> None:
        """Show the lookouts what was observed, less any warm-up of a stated length."""
        options, kept = self.settings.options, ~np.isnan(values)
        values, times = values[kept], None if times is None else times[kept]
        start = 0 if self.warmup == "auto" else self.warmup - self.observed
        if times is not None and len(times) and isinstance(length := options["warmup_time"], float):
            self.began = float(times[0]) if self.began is None else self.began
            start = max(start, int(np.searchsorted(times, self.began + length)))
        if watched and (start := max(start, 0)) < len(values):
            rest = values[start:], None if times is None else times[start:]
            for lookout in self.lookouts.values():
                lookout.feed(*rest, self.observed + start, drawn=self.trace is not None)
        self.observed += len(values)

    def _record(self) -> None:
        for history, estimator in zip(self.histories, self.summary.values(), strict=True):
            interval = estimator.interval(self.settings.level, self.settings.method)
            if math.isfinite(interval.half_width):
                kept = self.count - estimator.skipped
                history.append([kept, interval.estimate, interval.low, interval.high])
        self._record_at = math.ceil(self.count * _RECORD_GROWTH)


def answers_from(
    summary: uq.Summary,
    runs: Sequence[Series],
    outcome: uq.RunResult | None,
    *,
    drawn: bool,
) -> list[Answer]:
    """An answer for each statistic, from one run's estimators or from pools of several runs'."""
    settings, answers = runs[0].settings, []
    intervals = (
        outcome.intervals
        if outcome
        else summary.intervals(settings.level, settings.method).values()
    )
    for at, (wanted, interval) in enumerate(zip(settings.statistics, intervals, strict=True)):
        source, name = summary[wanted.name], wanted.name
        pictures = tuple(
            Run(run.trace, run.summary[name].discarded, run.summary[name].n, [*run.histories[at]])
            for run in runs
            if drawn and settings.given.report is not None and run.trace is not None
        )
        answers.append(
            Answer(
                runs[0].key.column,
                wanted,
                interval,
                source.discarded,
                source.skipped,
                runs=source.runs if isinstance(source, uq.Pool) else None,
                reached=bool(outcome and outcome.reached) if settings.has_target else None,
                shortfall=outcome.advice if outcome and not outcome.reached else "",
                drawn_runs=pictures,
                error=source.error(settings.error_method) if pictures else None,
            )
        )
    return answers
