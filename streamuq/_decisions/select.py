"""Run several systems until one can be named the best."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np

from streamuq import _checks, _tables
from streamuq._decisions.compare import check_systems
from streamuq._decisions.screening import Race
from streamuq._estimators.estimator import Estimator, check_estimator
from streamuq._inference.formatting import percent, rounded
from streamuq._inference.result import Result
from streamuq._parallel.repeats import Trace
from streamuq._parallel.runner import Runner
from streamuq._sequential.outputs import Model, Template, one_run, template_for
from streamuq._sequential.precision import Reason
from streamuq._sequential.replicate import Budget, check_model
from streamuq._sequential.run import progress_bar


@dataclass(frozen=True, eq=False, repr=False)
class Selection(Result):
    """What ``select_best`` finds. It prints as a table.

    Attributes:
        best: The name chosen. If a budget ran out it is only the leader, or None before any run.
        reached, reason, advice: Whether the choice has the chance asked for; if not, why.
        n: The observations consumed, over all systems.
        contenders: The names that have not been dropped, the leader first.
        estimates, runs: For each name, its estimate when it was dropped or chosen, and its runs.
            The winner's estimate tends to flatter it: measure it afresh with ``replicate``.
        indifference, level: As asked for.

    >>> from concurrent.futures import ThreadPoolExecutor
    >>> systems = {"old": lambda rng: rng.normal(), "new": lambda rng: rng.normal()}
    >>> with ThreadPoolExecutor(1) as thread:
    ...     found = select_best(systems, indifference=0.1, executor=thread, max_runs=3)
    >>> found.reached, str(found.reason), found.runs
    (False, 'max_runs', {'old': 3, 'new': 3})
    """

    best: Any
    reached: bool
    reason: Reason
    advice: str
    n: int
    contenders: tuple[Any, ...]
    estimates: dict[Any, float | None]
    runs: dict[Any, int]
    indifference: float
    level: float

    def _shown(self) -> _tables.Table:
        rows = [["system", "estimate", "runs", "outcome"]]
        for name, estimate in self.estimates.items():
            kept = "chosen" if self.reached else "in the running"
            outcome = kept if name in self.contenders else "dropped"
            [figure] = rounded(self.indifference, estimate)
            rows.append([str(name), figure, f"{self.runs[name]:,}", outcome])
        return _tables.Table(rows, [self.advice])

    def __repr__(self) -> str:
        return self._shown().text()

    def _repr_html_(self) -> str:
        return self._shown().html()


def select_best(
    systems: Mapping[Any, Model],
    estimator: Estimator | None = None,
    indifference: float | None = None,
    best: Literal["min", "max"] = "min",
    level: float = 0.95,
    max_n: int | None = 10**8,
    *,
    metric: str | None = None,
    executor: Any = None,
    workers: int | None = None,
    seed: int | np.random.SeedSequence = 0,
    run_length: int | None = None,
    max_runs: int = 10_000,
    max_seconds: float | None = None,
    progress: bool = False,
) -> Selection:
    """Run the systems with common random numbers, dropping losers, until one is left.

    With chance ``level`` that one is the best, or within ``indifference`` of it. What is compared
    is the statistic of all of a system's runs together, as ``replicate`` would estimate it. Each
    system gets at least 10 runs, and the result does not depend on the executor.

    Args:
        systems: A model for each name, of any kind that ``replicate`` takes.
        estimator: What to compare, which must be a number; by default the mean, or the estimator
            that the models return.
        indifference: The least difference that is worth finding, in the estimate's units. Close
            rivals take four times the runs when it is halved.
        best: Whether the least is best, or the most.
        level: The chance of a right choice.
        max_n: A budget of observations, over all systems.
        metric: Which one decides, if the models give several.
        max_runs: A budget of runs for each system.

    The other arguments are those of ``replicate``.

    >>> from concurrent.futures import ThreadPoolExecutor
    >>> systems = {mean: lambda rng, mean=mean: rng.poisson(mean) for mean in (12, 10, 15)}
    >>> with ThreadPoolExecutor(1) as thread:
    ...     select_best(systems, indifference=1, executor=thread).best
    10
    """
    check_systems(systems, "a model")
    if indifference is None:
        raise TypeError("give indifference=, the least difference that is worth finding")
    gap, level = _checks.positive("indifference", indifference), _checks.fraction("level", level)
    sign = 1 if _checks.choice("best", best, ("min", "max")) == "min" else -1
    template = None if estimator is None else check_estimator("estimator", estimator).fresh()
    budget = Budget.checked(max_n, max_runs, run_length)
    works = {
        str(name): partial(_decisive, check_model(model), template, budget.length, metric)
        for name, model in systems.items()
    }
    race = Race(systems, template_for(template, None), sign * gap, level)

    with (
        Runner(works, executor, workers, seed, max_seconds) as runner,
        progress_bar(progress, "runs") as show,
    ):
        for results in runner.rounds(budget.runs):
            race.add(results)
            show(sum(race.runs().values()), math.inf)
            spent = budget.spent(race.n, race.rounds)
            for name in race.screen(last=bool(spent)):
                runner.drop(str(name))
            if spent or len(race.left) == 1:
                return _selection(race, spent or Reason.REACHED)
        return _selection(race, Reason.MAX_SECONDS)


def _decisive(
    model: Model,
    template: Template,
    length: int | None,
    metric: str | None,
    rng: np.random.Generator,
    trace: Trace,
) -> Any:
    """What a worker does. Only the metric that decides comes back."""
    metrics = one_run(model, template, length, rng, trace, only=metric).metrics
    if metrics.keys() == {None} and metric is not None:
        raise ValueError(f"metric={metric!r} is given, but the model gives no named metrics")
    if len(metrics) > 1:
        raise ValueError(f"the model gives {list(metrics)}: say which decides, as metric=")
    return next(iter(metrics.values()))


def _selection(race: Race, otherwise: Reason) -> Selection:
    wholes = {name: each.sections(1).whole for name, each in race.systems.items()}
    estimates = {name: x if math.isfinite(x) else None for name, x in wholes.items()}
    left = sorted(race.left, key=lambda name: np.nan_to_num(wholes[name] / race.unit, nan=np.inf))
    gap, reached = abs(race.unit), len(left) == 1
    advice = (
        f"With {percent(race.level)} confidence, {left[0]} is the best or within {gap:g} of it."
        if reached
        else f"{otherwise} is spent with {len(left)} systems left; raise that, or indifference."
    )
    return Selection(
        best=None if estimates[left[0]] is None else left[0],
        reached=reached,
        reason=Reason.REACHED if reached else otherwise,
        advice=advice,
        n=race.n,
        contenders=tuple(left),
        estimates=estimates,
        runs=race.runs(),
        indifference=gap,
        level=race.level,
    )
