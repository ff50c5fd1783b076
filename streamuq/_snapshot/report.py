"""From figures to an ``Interval``, with its verdict."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from streamuq._arrays import Value, compact
from streamuq._batching.layout import Layout
from streamuq._inference import status
from streamuq._inference.diagnostics import too_short
from streamuq._inference.interval import Interval
from streamuq._inference.status import Status, Verdict
from streamuq._snapshot import cycle
from streamuq._snapshot.data import Data, Now
from streamuq._statistics.evaluation import BatchError
from streamuq._thresholds import verdicts
from streamuq._thresholds.independent import FEWEST_INDEPENDENT
from streamuq._thresholds.layout import RENEWALS
from streamuq._thresholds.stopping import MIN_N

if TYPE_CHECKING:
    from streamuq._snapshot.snapshot import Snapshot

Answer = Callable[[Now], Interval | None]
"""An interval from the latest figures, until the next renewal; None if they are not finite."""


def judge(
    at: Snapshot,
    size: int | None = None,
    constant: Sequence[int] = (),
    surprise: Verdict | None = None,
    cycles: bool = True,
) -> Verdict:
    """The most pressing thing that is wrong, with batches of ``size`` if those were prescribed.

    ``surprise`` is what the latest figures show, if they show something that the study does not.
    Without ``cycles`` the costly search for one is left out.
    """
    study, verdict = at.study, at.diagnosis.verdict
    if verdict is status.STUCK and at.runs[1:]:
        # The study leaves out runs that are too short for it.
        stores = [run.steady and run.steady.store for run in at.runs]
        store = study.samples[at.diagnosis.stuck or 0].store
        verdict = status.stuck([each is store for each in stores].index(True))
    if verdict is not status.FEW_OBSERVATIONS:
        if constant and study.tied is not None:  # A quantile may rightly be sure of its value.
            constant = [each for each in constant if not 0 < study.tied[each] < 1 - 1e-12]
        if at.data.n < fewest(at):
            verdict = status.FEW_IN_TAIL
        elif surprise and verdict.status is Status.OK:
            verdict = surprise
        elif constant and (verdict in (status.OK, status.FEW_EVENTS) or not at.data.shape):
            verdict = _constant(at, constant)
        elif verdict.status is Status.OK and size and not at.independent:
            verdict = status.CORRELATED if at.diagnosis.brief else verdict
            verdict = status.SHORT_BATCHES if too_short(at.diagnosis, size) else verdict
        if cycles and verdict.status is not Status.DRIFTING and (found := cycle.find(at)):
            verdict = status.cyclic(verdict, found.length * at.data.samples[0].unit)
    if at.full and "run longer" in verdict.advice:
        return Verdict(verdict.status, verdict.advice.replace("run longer", "lengthen the window"))
    return verdict


def fewest(at: Snapshot) -> int:
    """The observations that it takes to have enough in the tail, if the estimate rests on one."""
    if (share := at.data.statistic.tail_share) == 1:
        return 0
    if at.independent:  # A quantile's order statistics are exact, and need no such guard.
        return 0 if at.study.linear.atoms is not None else math.ceil(FEWEST_INDEPENDENT / share)
    return math.ceil(verdicts.FEWEST_IN_TAIL / share - 1e-9)


def _constant(at: Snapshot, components: Sequence[int]) -> Verdict:
    shape, names = at.data.shape, at.names
    if not shape:
        return status.CONSTANT
    index = [int(i) for i in np.unravel_index(components[0], shape)]
    name = repr(names[index[-1]]) if names and len(names) == shape[-1] else str(index[-1])
    which = name if len(index) == 1 else f"{name} (entry {index})"
    more = f" and {len(components) - 1} more" if components[1:] else ""
    advice = f"Component {which}{more} is the same in all batches, so its width says nothing: "
    return Verdict(Status.CONSTANT, advice + "check whether it is stuck, or leave it out.")


def _in_steps(data: Data, layout: Layout) -> bool:
    """Whether a function gives the very estimate on many batches, though not on all of them."""
    if not data.opaque or sum(layout.counts) < 2:
        return False
    if not np.all(data.spread(layout).deviation):
        return False
    same = (data.batches(layout) == data.grand()).mean(axis=0)
    return bool(same.max() > verdicts.SAME_ESTIMATE * math.sqrt(layout.size / layout.length))


class Report:
    """Holds what the intervals of one method and level share until the next renewal."""

    def __init__(
        self, at: Snapshot, level: float, method: str, layout: Layout, prescribed: bool = False
    ) -> None:
        self._at, self._size = at, layout.size if prescribed else None
        self._fields = at.where(layout) | {"level": level, "method": method}
        self._fields["ess"] = at.diagnosis.ess
        self._verdicts: dict[object, Verdict] = {}
        self._seen: Value = None
        study, data = at.study, at.data
        # OB-II never asks a function for its value on the whole run.
        spared = method == "OB-II" and data.opaque
        spared |= method == "anytime"  # It allows for the latest data itself.
        if not (study.empty or spared or study.tied is not None or at.independent):
            lag = (2 if at.window else 1) / RENEWALS
            self._slack = verdicts.SURPRISE * math.sqrt(
                max(1 - study.length / data.length, 2 * lag)
            )
            self._seen, self._noise = study.estimate - data.origin, 1e-15 * abs(study.estimate)
        # Batches that hold whole cycles cancel a cycle that the estimate does not.
        leftover = cycle.leftover(at) if prescribed else None
        self._least_error = None if leftover is None else compact(leftover / verdicts.LEFTOVER)
        self._shape = data.shape
        batched = not (spared or study.empty or at.independent or method == "anytime")
        # The automatic interval's batches lie on the steady part, which may lack the shortest runs.
        used = data if len(layout.counts) == len(data.samples) or not batched else study.data
        stepped = batched and _in_steps(used, layout)
        self._steps = status.IN_STEPS if stepped else None

    def moved(self, now: Now, error: Value) -> Value:
        """How far data that the diagnostics have not seen have moved the estimate, if too far."""
        if self._seen is None:
            return None
        gap = abs(now.grand() - self._seen)
        far = gap > self._slack * error + self._noise
        return None if far is False or not np.count_nonzero(far) else gap * far

    def verdict(self, constant: tuple[int, ...], moved: Value, error: Value) -> Verdict:
        surprise = self._steps if moved is None else status.FEW_EVENTS
        if self._least_error is not None and np.count_nonzero(error < self._least_error):
            surprise = status.UNFINISHED_CYCLE
        key = (constant, surprise) if constant or surprise else None
        if key not in self._verdicts:
            self._verdicts[key] = judge(self._at, self._size, constant, surprise)
        return self._verdicts[key]

    def interval(self, n: int, figures: Any, verdict: Verdict) -> Interval:
        """``figures`` are the estimate, the two ends, the half-width and the standard error."""
        if self._shape:
            figures = np.array(figures).reshape(-1, *self._shape)
            figures.setflags(write=False)
        result = object.__new__(Interval)  # A third of the cost of a frozen dataclass's __init__.
        fields = result.__dict__
        fields.update(self._fields)
        fields["status"], fields["advice"] = verdict
        fields["n"], fields["estimate"], fields["standard_error"] = n, figures[0], figures[4]
        fields["low"], fields["high"], fields["half_width"] = figures[1], figures[2], figures[3]
        return result


def unbounded(at: Snapshot, level: float, method: str, layout: Layout, why: Verdict) -> Interval:
    high = at.data.shaped(math.inf)
    figures = at.data.estimate(), at.data.shaped(-math.inf), high, high
    rest: dict[str, Any] = at.where(layout) | why._asdict() | {"ess": at.diagnosis.ess}
    return Interval(*figures, level, method, at.n, **rest, standard_error=high)


def unanswered(n: int, level: float, method: str, error: Exception) -> Interval:
    """In place of an interval for which a statistic's function had too few observations."""
    why = Status.TOO_FEW, f"There is no answer yet, as {error}; add more data."
    return Interval(
        None, -math.inf, math.inf, math.inf, level, method, n, 0, 0, 0, 0.0, *why, math.inf
    )


def so_far(at: Any, level: float, method: str | None, simultaneous: bool = False) -> Interval:
    """A snapshot's interval. A function may be unable to answer for the first few observations."""
    try:
        interval: Interval = at.interval(level, method, simultaneous=simultaneous)
    except BatchError as error:
        if at.n >= MIN_N or at.full:
            raise
        return unanswered(at.n, level, at.method(method), error)
    return interval


def finite(value: Value) -> bool:
    return bool((value if type(value) is float else np.maximum.reduce(value)) < math.inf)
