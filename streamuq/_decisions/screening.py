"""Which systems may be dropped: Kim and Nelson's triangle, for any statistic.

With normal results, and the variances of a first stage, it has a proof (ACM TOMACS 11, 2001). Here
the variances are renewed as runs come, and raised where skew or ties make them doubtful.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from streamuq._arrays import Array
from streamuq._batching.sample import Sample
from streamuq._estimators.estimator import Estimator
from streamuq._estimators.pool import Pool, mismatch
from streamuq._sequential.outputs import Runs
from streamuq._snapshot.cache import Cache
from streamuq._snapshot.data import Data
from streamuq._statistics.mean import Mean
from streamuq._thresholds import decisions as limits
from streamuq._thresholds.stopping import LEAST_GROWTH


class Sections(NamedTuple):
    """A statistic of all the runs together, and of those dealt in turn to each section.

    The mean of the runs' own estimates would keep the bias of one run, however many there were.
    """

    whole: float
    parts: Array
    jump: float  # About the most by which one run has strayed.


class Race:
    """The systems, round by round. ``unit`` is the indifference, and negative if more is better."""

    def __init__(
        self, names: Iterable[Any], template: Estimator, unit: float, level: float
    ) -> None:
        self.systems = {name: Contender(template) for name in names}
        self.left, self.rounds, self._look_at = dict(self.systems), 0, 0.0
        self.unit, self.level = unit, level

    @property
    def n(self) -> int:
        return sum([each.runs.n for each in self.systems.values()])

    def runs(self) -> dict[Any, int]:
        return {name: len(each.runs.results) for name, each in self.systems.items()}

    def add(self, results: Mapping[str, Any]) -> None:
        for name, each in self.left.items():
            try:
                each.add(results[str(name)])
            except (TypeError, ValueError) as error:
                error.add_note(f"Raised for the result of run {self.rounds} of {name!r}.")
                raise
        if not self.rounds:
            first, *others = (each.estimator for each in self.left.values())
            for other in others:
                if fault := mismatch(first, other, side_by_side=False):
                    raise ValueError(f"the systems must {fault}")
        self.rounds += 1

    def screen(self, last: bool = False) -> list[Any]:
        """Drop the systems that have lost, and return their names. It looks ever more seldom."""
        if self.rounds < self._look_at and not last:
            return []
        left, self._look_at = self.left, self.rounds * LEAST_GROWTH
        count = min(limits.MOST_SECTIONS, *(each.most_sections() for each in left.values()))
        if count < limits.FEWEST_SECTIONS:
            return []
        found = [each.sections(count) for each in left.values()]
        scaled = [Sections._make(figure / self.unit for figure in each) for each in found]
        # By Bonferroni, which holds under common random numbers. Past a half there is no triangle.
        chance = min((1 - self.level) / (len(self.systems) - 1), 0.5)
        settled = min(each.used for each in left.values()) >= limits.QUIET
        with np.errstate(all="ignore"):
            lost = beaten(scaled, self.rounds, chance, settled)
        self.left = {name: left[name] for name, out in zip(left, lost, strict=True) if not out}
        return [name for name in left if name not in self.left]


class Contender:
    """One system's runs, with what is needed of each worked out once."""

    def __init__(self, template: Estimator) -> None:
        self.runs, self.used = Runs(template), 0
        self._samples: dict[int, Sample] = {}  # By run.
        self._values: list[float] = []
        self._weights: list[float] = []

    def add(self, result: Any) -> None:
        self.runs.add(result)
        result, value, weight = self.runs.results[-1], 0.0, 0.0
        if isinstance(result, Estimator):
            data = result.snapshot().data
            if data.samples:
                self._samples[len(self._values)] = data.samples[0]
                weight, self.used = data.length * data.samples[0].unit, self.used + data.n
                value = _number(data.estimate()) if self._averages else 0.0
        elif result is not None and math.isfinite(_number(result)):  # Or else it was skipped.
            value, weight, self.used = float(result), 1.0, self.used + 1
            if self._averages:
                value = self.estimator.statistic.to_store(np.array(value), ()).item()
        self._values.append(value)
        self._weights.append(weight)

    @property
    def estimator(self) -> Estimator:
        first = self.runs.results[0] if self.runs.results else None
        return first if isinstance(first, Estimator) else self.runs.template

    @property
    def _averages(self) -> bool:
        return isinstance(self.estimator.statistic, Mean)

    def most_sections(self) -> int:
        tail = self.used * self.estimator.statistic.tail_share / limits.SECTION_TAIL
        return int(min(len(self._values), math.inf if self._averages else tail))

    def sections(self, count: int) -> Sections:
        """An estimate that cannot be had is NaN."""
        values, weights = np.array(self._values), np.array(self._weights)
        with np.errstate(all="ignore"):
            if self._averages:
                dealt, totals = np.arange(len(values)) % count, values * weights
                parts = np.bincount(dealt, totals, count) / np.bincount(dealt, weights, count)
                whole = float(totals.sum() / weights.sum())
                return Sections(whole, parts, np.abs(values - whole)[weights > 0].max(initial=0))
            estimate = self._estimating(values, weights)
            whole = estimate(slice(None))
            parts = np.array([estimate(slice(first, None, count)) for first in range(count)])
        return Sections(whole, parts, np.abs(parts - whole).max() * math.sqrt(len(values) / count))

    def _estimating(self, values: Array, weights: Array) -> Callable[[slice], float]:
        statistic, results = self.estimator.statistic, self.runs.results
        if self.estimator is self.runs.template:
            return lambda runs: _number(
                statistic.estimate(x) if len(x := values[runs][weights[runs] > 0]) else None
            )
        # Runs that are weighted by time must share the length of a tick.
        samples = self._samples
        unit = max([sample.unit for sample in samples.values()], default=1)
        for index in [index for index, sample in samples.items() if sample.unit != unit]:
            [samples[index]] = Pool([results[index]]).in_ticks(unit).data.samples

        def pooled(runs: slice) -> float:
            held = [samples[index] for index in range(len(results))[runs] if index in samples]
            return _number(
                Data(statistic, held, held[0].shape, Cache()).estimate() if held else None
            )

        return pooled


def _number(estimate: Any) -> float:
    if np.ndim(estimate):
        raise ValueError("the statistic is a vector, and only numbers have a best")
    return math.nan if estimate is None else float(estimate)


def beaten(found: Sequence[Sections], runs: int, chance: float, settled: bool) -> Any:
    """For each system, whether it may be dropped.

    Args:
        found: Their estimates, where less is better, in units of the indifference.
        runs: How many each has had.
        chance: That of dropping the best for any one rival that is worse by the indifference.
        settled: Whether there are enough data to trust a system that has never varied.
    """
    wholes, parts, jumps = map(np.array, zip(*found, strict=True))
    count = parts.shape[1]
    sizes, own = np.bincount(np.arange(runs) % count), parts - wholes[:, None]
    # Entry (i, j) is about system i less system j. Variances are those of one run.
    gaps, errors = wholes[:, None] - wholes, own[:, None] - own
    variance, jump = errors**2 @ sizes / (count - 1), np.maximum.outer(abs(jumps), abs(jumps))

    # A system that only seems worse has yet to show its good runs, and so seems steadier too.
    skewness = np.nan_to_num(errors**3 @ sizes**2 / count / variance**1.5)
    growth = limits.SKEW_DOUBT * np.maximum(-skewness, 0) * (np.abs(gaps) + 1)
    variance = np.minimum((np.sqrt(variance) + growth) ** 2, limits.MOST_DOUBT**2 * variance)
    # Results that mostly tie may part in rare runs, none of which need have come yet.
    steps = np.diff(np.sort(errors), axis=2)
    tied = (steps <= 1e-9 * jump[..., None]).sum(axis=2) >= count // 2
    variance += np.where(tied, limits.UNSEEN * jump**2 / runs, 0.0)

    square = (count - 1) * ((2 * chance) ** (-2 / (count - 1)) - 1)
    allowed = np.maximum(square * variance / runs - 1, 0) / 2
    # Where the triangle has closed on equal estimates, the sections decide, and then the order.
    ranks = np.lexsort([parts.mean(axis=1), wholes]).argsort()
    worse = (gaps > allowed) | ((allowed == 0) & (gaps == 0) & (ranks[:, None] > ranks))
    return (worse & (settled | (jump > 1e-9 * np.abs(wholes)))).any(axis=1)
