"""One answer from independent runs."""

from __future__ import annotations

import threading
from collections.abc import Iterable
from functools import partial
from types import FunctionType
from typing import Any

from streamuq._batching.layout import Sample
from streamuq._estimators.analysis import Analysis, Memory
from streamuq._estimators.base import Estimator, check_estimator
from streamuq._estimators.observations import describe_shape
from streamuq._estimators.queries import Queries


class Pool(Queries):
    """Independent runs as they stood when ``pool`` was called; it answers as an estimator does."""

    def __init__(self, estimators: Iterable[Estimator]) -> None:
        runs = [check_estimator("each pooled run", each) for each in estimators]
        if not runs:
            raise ValueError("pool needs at least one estimator")
        if len(set(map(id, runs))) < len(runs):
            raise ValueError("the same estimator is given twice; pooled runs must be independent")
        self._lock, self._memory = threading.RLock(), Memory()
        self._statistic = runs[0]._fresh()
        self._interval_batches = runs[0]._interval_batches
        self._error_batches = runs[0]._error_batches
        self._discarded = self._skipped = 0
        found: list[tuple[Estimator, Sample]] = []
        for run in runs:
            with run._lock:
                self._admit(run)
                found += [(run, sample) for sample in run._analysis().samples]
                self._discarded += run.discarded
                self._skipped += run.skipped
        # Stores are immutable values, so holding a run's sample costs no copy.
        unit = max((sample.unit for _, sample in found), default=1)
        self._samples = [s if s.unit == unit else run._aligned(s, unit) for run, s in found]

    def _admit(self, run: Estimator) -> None:
        model = self._statistic
        ours, theirs = _fingerprint(model._parameters()), _fingerprint(run._parameters())
        if type(run) is not type(model) or ours != theirs:
            raise ValueError(f"pooled runs must estimate the same thing, but {run} is not {model}")
        if run._shape is not None:
            if model._shape not in (None, run._shape):
                shapes = describe_shape(model._shape or ()), describe_shape(run._shape)
                raise ValueError("one run observes {} and another {}".format(*shapes))
            model._adopt(run._shape)

    @property
    def runs(self) -> int:
        """The number of runs that have data in use."""
        return len(self._samples)

    @property
    def discarded(self) -> int:
        """The number of observations dropped as warm-up, over all the runs."""
        return self._discarded

    @property
    def skipped(self) -> int:
        """The number of observations left out as not finite, over all the runs."""
        return self._skipped

    def _analysis(self) -> Analysis:
        n = sum(sample.n for sample in self._samples)
        return Analysis(self._statistic, self._samples, n, self._memory, None)

    def __getstate__(self) -> dict[str, Any]:
        return {name: v for name, v in vars(self).items() if name not in ("_lock", "_memory")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.RLock(), _memory=Memory())

    def __repr__(self) -> str:
        return f"<Pool of {self.runs:,} runs of {type(self._statistic).__name__}, n={self.n:,}>"


def _fingerprint(value: Any, depth: int = 0) -> object:
    """What an argument is, in terms that survive a journey to another process."""
    if value is None or isinstance(value, float | int | str | bytes):
        return value
    if isinstance(value, dict):
        value = sorted(value.items(), key=lambda item: str(item[0]))
    elif isinstance(value, partial):
        value = value.func, value.args, value.keywords
    elif isinstance(value, FunctionType):
        held = [cell.cell_contents for cell in value.__closure__ or ()]
        numbers, code = [each for each in held if isinstance(each, float)], value.__code__
        value = code.co_code, code.co_names, code.co_consts, value.__defaults__, numbers
    if isinstance(value, list | tuple) and depth < 8:
        return [_fingerprint(item, depth + 1) for item in value]
    return getattr(value, "__qualname__", type(value).__qualname__)


def pool(estimators: Iterable[Estimator]) -> Pool:
    """Pool independent runs of one model, of any lengths, with the first one's batch schedules.

    Batches never straddle two runs, and the critical value is that of the pooled layout. Runs that
    disagree get the status ``drifting``.

    >>> import streamuq as uq
    >>> first, second = uq.Mean(), uq.Mean()
    >>> first.update_many([1, 2, 3])
    >>> second.update(6)
    >>> pool([first, second]).get()
    3.0
    """
    if isinstance(estimators, Estimator):
        raise TypeError("pool takes a list of estimators, such as pool([first, second])")
    return Pool(estimators)
