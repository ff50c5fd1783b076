"""The snapshot: one or more runs at one moment, and every question that they answer."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from streamuq import _checks
from streamuq._arrays import Value
from streamuq._batching.layout import NOWHERE, Layout, lay_out
from streamuq._batching.schedules import Proportional
from streamuq._inference import status
from streamuq._inference.diagnostics import Diagnosis
from streamuq._inference.error import ErrorDistribution
from streamuq._inference.independent import NOT_INDEPENDENT
from streamuq._inference.interval import Interval
from streamuq._inference.region import Region
from streamuq._lazy import lazy
from streamuq._snapshot import anytime, auto, independent, joint, paper, stopping
from streamuq._snapshot.cache import Cache
from streamuq._snapshot.data import Data
from streamuq._snapshot.report import Answer, unbounded
from streamuq._snapshot.study import Study
from streamuq._statistics.base import Statistic
from streamuq._stream.gate import Gate
from streamuq._stream.options import Options
from streamuq._stream.run import Run


class Snapshot:
    """It never changes, whatever its streams take in later. ``Source`` documents the queries.

    ``progress`` and ``window`` are in observations, or in time if ``by_time``.
    """

    def __init__(
        self, statistic: Statistic, options: Options, runs: Sequence[Run], gate: Gate, cache: Cache
    ) -> None:
        self.statistic, self.options, self.runs, self.names = statistic, options, runs, gate.names
        samples, self.independent = [run.sample for run in runs if run.sample], options.independent
        self.data = Data(statistic, samples, gate.shape or (), cache)
        self.n: int = self.data.n if samples else sum([run.n for run in runs])

    @property
    def discarded(self) -> int:
        return sum(run.discarded for run in self.runs)

    @property
    def by_time(self) -> bool:
        return self.options.by_time

    @property
    def progress(self) -> float:
        """How far the runs have come since their fixed warm-up."""
        return sum(run.progress for run in self.runs)

    @property
    def window(self) -> float | None:
        windows = [run.window for run in self.runs]
        return None if None in windows else sum(filter(None, windows))

    @property
    def full(self) -> bool:
        """Whether more data can only replace those in use."""
        return all(run.window and run.progress >= run.window and not run.cut for run in self.runs)

    @lazy
    def study(self) -> Study:
        steady = [run.steady for run in self.runs if run.steady]
        key = tuple([sample.key for sample in steady])
        return self.data.cache.recall(
            "study", key, lambda: Study(self.statistic, steady, self.independent)
        )

    @lazy
    def diagnosis(self) -> Diagnosis:
        with self.data.cache.lock, np.errstate(all="ignore"):
            found = self.study.diagnosis
            if found.verdict is status.FEW_OBSERVATIONS:
                # What is left cannot be judged, but the warm-up has dropped all that it may.
                if any(run.sample and run.cut >= max(run.n - 1, 1) for run in self.runs):
                    return found._replace(verdict=status.DRIFTING)
            elif self.runs[1:] and not self.independent and self.study.swayed(self.data):
                return found._replace(verdict=status.DISAGREEING)
            return found

    def where(self, layout: Layout) -> dict[str, Any]:
        """A layout as results report it."""
        unit = self.data.samples[0].unit if self.data.samples else 1
        size, offset = layout.size * unit, layout.offset * unit
        return {"batch_size": size, "offset": offset, "batches": sum(layout.counts)}

    def get(self) -> Value:
        with self.data.cache.lock:
            return self.data.estimate()

    def interval(
        self,
        level: float = 0.95,
        method: str | None = None,
        skew: bool = False,
        *,
        simultaneous: bool = False,
    ) -> Interval:
        level, method = _checks.fraction("level", level), self.method(method)
        return self.answer(level, method, skew, simultaneous)[0]

    def anytime_interval(self, level: float = 0.95) -> Interval:
        return self.answer(_checks.fraction("level", level), "anytime")[0]

    def method(self, given: str | None) -> str:
        if given is None:
            return "auto" if self.independent else "OB-I"
        return _checks.choice("method", given, _checks.METHODS)

    def answer(
        self, level: float, method: str, skew: bool = False, band: bool = False, shrink: int = 1
    ) -> tuple[Interval, Answer | None]:
        """An interval, and how to get the next ones if that can be done."""
        with self.data.cache.lock, np.errstate(all="ignore"):
            if self.independent and self.diagnosis.verdict is NOT_INDEPENDENT:
                warnings.warn(NOT_INDEPENDENT.advice, stacklevel=4)
            layout, answer = NOWHERE, None
            if method in _checks.PAPER_METHODS:
                layout = lay_out(self.options.interval_batches, self.data.samples, shrink)
                if sum(layout.counts) > 1:
                    answer = paper.prepare(self, layout, level, method, skew, band)
            elif self.study.empty:
                return unbounded(self, level, method, layout, status.FEW_OBSERVATIONS), None
            elif self.independent:
                return independent.interval(self, level, method, band), None
            elif method == "anytime":
                answer = anytime.prepare(self, level)
            elif sum((layout := auto.batches(self)).counts) > 1:
                answer = auto.prepare(self, layout, level, band)
            if answer and (interval := answer(self.data)):
                return interval, answer
            why = status.UNDEFINED if answer else status.FEW_BATCHES
            return unbounded(self, level, method, layout, why), None

    def cautious(self, interval: Interval, short_by: float) -> Interval:
        """``interval``, widened so that it still holds if a rule stops because it is narrow."""
        with self.data.cache.lock, np.errstate(all="ignore"):
            return stopping.cautious(self, interval, short_by)

    def error(self, method: str | None = None) -> ErrorDistribution:
        method = self.method(method)
        if method != "auto" and isinstance(self.options.error_batches, Proportional):
            warnings.warn(
                "large batches, proportional to n, give an inconsistent estimate of the error "
                "distribution; use error_batches=Power(0.5)",
                stacklevel=3,
            )
        with self.data.cache.lock, np.errstate(all="ignore"):
            return joint.error(self, method)

    def region(self, level: float = 0.95, method: str = "OB-I", norm: float = 2) -> Region:
        level, norm = _checks.fraction("level", level), _checks.norm(norm)
        _checks.choice("method", method, _checks.PAPER_METHODS)
        with self.data.cache.lock, np.errstate(all="ignore"):
            return joint.region(self, level, method, norm)
