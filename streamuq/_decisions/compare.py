"""Which of several systems is best, from the data that they have."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any, Literal

import numpy as np

from streamuq import _checks, _tables
from streamuq._estimators.difference import Difference, runs_of
from streamuq._estimators.estimator import Estimator
from streamuq._estimators.pool import Pool
from streamuq._inference.formatting import percent
from streamuq._inference.interval import Interval
from streamuq._inference.result import Result
from streamuq._inference.status import Status
from streamuq._snapshot.difference import worst
from streamuq._snapshot.report import so_far


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Result):
    """What ``compare`` finds. It prints as a table.

    Attributes:
        best: The names that are not ruled out, the best estimate first. The truly best system is
            among them with a chance of at least ``level``.
        differences: For each pair of names (a, b), in either order, an interval for a - b. They all
            hold at once with that chance.
        intervals: Each system's own interval, at ``level``.
        goal, level, paired: As asked for; ``goal`` is ``"min"`` or ``"max"``.
        status, advice: Those of the least trustworthy difference.

    >>> import streamuq as uq
    >>> systems = uq.summarize({"a": [1, 2] * 9, "b": [2, 4, 6] * 6}, independent=True)
    >>> compare(systems).differences["b", "a"].estimate
    2.5
    """

    best: tuple[Any, ...]
    differences: dict[tuple[Any, Any], Interval]
    intervals: dict[Any, Interval]
    goal: str
    level: float
    paired: bool
    status: Status
    advice: str

    def pairs(self) -> dict[tuple[Any, Any], Interval]:
        """``differences``, with each pair in one order only."""
        return {pair: self.differences[pair] for pair in combinations(self.intervals, 2)}

    def _fields(self) -> dict[str, Any]:
        listed = [{"a": a, "b": b} | each.to_dict() for (a, b), each in self.pairs().items()]
        return super()._fields() | {"differences": listed}

    def _labelled(self) -> dict[str, Interval]:
        return {f"{a} - {b}": each for (a, b), each in self.pairs().items()}

    def to_pandas(self) -> Any:
        """A DataFrame of the differences."""
        return _tables.frame("difference", self._labelled())

    def _shown(self) -> list[_tables.Table]:
        own = {str(name): each for name, each in self.intervals.items()}
        names, end = ", ".join(map(str, self.best)), "lowest" if self.goal == "min" else "highest"
        verdict = f"The {end} is {'one of: ' * bool(self.best[1:])}{names}"
        notes = [f"{verdict} ({percent(self.level)} for all differences at once)."]
        notes += [f"Do not rely on this yet. {self.advice}"] * (self.status is not Status.OK)
        return [
            _tables.tabulate("system", own, self.level)._replace(notes=[]),
            _tables.tabulate("difference", self._labelled(), self.level)._replace(notes=notes),
        ]

    def __repr__(self) -> str:
        return "\n\n".join(table.text() for table in self._shown())

    def _repr_html_(self) -> str:
        return "".join(table.html() for table in self._shown())


def compare(
    systems: Mapping[Any, Estimator | Pool],
    paired: bool = False,
    best: Literal["min", "max"] = "min",
    level: float = 0.95,
    *,
    method: str = "auto",
) -> Comparison:
    """Intervals for all differences at once, by Bonferroni, and the systems that may be the best.

    A system is ruled out when an interval shows that another is better. As with any interval, the
    lengths of the runs must not have been chosen by looking at the answer; ``select_best`` may.

    Args:
        systems: An estimator or a pool for each name, all of one statistic that is a number.
        paired: As for ``Difference``.
        best: Whether the least is best, or the most.
        level: The chance that all the intervals hold.
        method: As in ``interval``.

    >>> import numpy as np, streamuq as uq
    >>> rng = np.random.default_rng(0)
    >>> waits = {name: rng.exponential(mean, 5000) for name, mean in zip("abc", [1, 1, 2])}
    >>> sorted(compare(uq.summarize(waits)).best)
    ['a', 'b']
    """
    check_systems(systems, "an estimator")
    goal, level = _checks.choice("best", best, ("min", "max")), _checks.fraction("level", level)
    intervals = {}
    for name, system in systems.items():
        runs_of(f"system {name!r}", system)
        intervals[name] = so_far(system.snapshot(), level, method)
        if np.ndim(intervals[name].low):
            raise ValueError(f"system {name!r} estimates a vector, and only numbers have a best")
    pairs = list(combinations(systems, 2))
    differences: dict[tuple[Any, Any], Interval] = {}
    for a, b in pairs:
        try:
            at = Difference(systems[a], systems[b], paired).snapshot()
        except ValueError as error:
            raise ValueError(f"{a!r} cannot be compared with {b!r}: {error}") from None
        found = so_far(at, 1 - (1 - level) / len(pairs), method)
        differences[a, b], differences[b, a] = _both_ways(replace(found, level=level), a, b)

    sign = 1 if goal == "min" else -1
    beaten = {pair[goal == "max"] for pair, each in differences.items() if each.low > 0}
    # Pairs over unlike stretches could beat each other in a ring, which rules out none of them.
    left = [name for name in systems if name not in beaten] or list(systems)
    left.sort(key=lambda name: np.inf if (x := intervals[name].estimate) is None else sign * x)
    verdict = worst({f"{a} - {b}": differences[a, b] for a, b in pairs})
    return Comparison(tuple(left), differences, intervals, goal, level, bool(paired), **verdict)


def _both_ways(found: Interval, a: Hashable, b: Hashable) -> tuple[Interval, Interval]:
    for side, name in ("Side a", a), ("Side b", b):
        if found.advice.startswith(side):
            found = replace(found, advice=f"System {name!r}{found.advice.removeprefix(side)}")
    estimate = None if found.estimate is None else 0.0 - found.estimate
    return found, replace(found, estimate=estimate, low=0.0 - found.high, high=0.0 - found.low)


def check_systems(systems: object, each: str) -> None:
    if not isinstance(systems, Mapping):
        raise TypeError(f"systems must be a dict with {each} for each name, not {systems!r}")
    if len(systems) < 2:
        raise ValueError(f"there must be at least two systems, not {len(systems)}")
    if len(set(map(str, systems))) < len(systems):
        raise ValueError(f"the names {list(systems)} must differ when they are printed")
