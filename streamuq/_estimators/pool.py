"""One answer from independent runs."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, Self, overload

from streamuq._estimators.estimator import Estimator, check_estimator
from streamuq._estimators.source import Source
from streamuq._estimators.summary import Summary, check_names, naming
from streamuq._snapshot.cache import Cache
from streamuq._snapshot.snapshot import Snapshot
from streamuq._statistics.identity import same
from streamuq._stream.observations import describe_shape
from streamuq._stream.stream import Stream


class Pool(Source):
    """Independent runs of one model, which answer as one estimator does; see ``pool``.

    Args:
        estimators: The runs.
        live: Follow them as they grow.

    >>> import streamuq as uq
    >>> runs = [uq.Mean(), uq.Mean()]
    >>> both = Pool(runs, live=True)
    >>> runs[0].update(1), runs[1].update(3)
    (None, None)
    >>> both.get(), both.runs
    (2.0, 2)
    """

    def __init__(self, estimators: Iterable[Estimator], *, live: bool = False) -> None:
        runs = tuple(check_estimator("each pooled run", each) for each in estimators)
        if not runs:
            raise ValueError("pool needs at least one estimator")
        if len(set(map(id, runs))) < len(runs):
            raise ValueError("the same estimator is given twice; pooled runs must be independent")
        for run in runs[1:]:
            if fault := mismatch(runs[0], run):
                raise ValueError(f"pooled runs must {fault}")
        self.estimators = runs
        """The runs themselves, which may have grown since they were pooled."""
        self._streams = [run.stream if live else run.stream.copy() for run in runs]
        self._fixed = None if live else self._snapshot(self._streams)

    def live(self) -> Self:
        return type(self)(self.estimators, live=True) if self._fixed else self

    def snapshot(self) -> Snapshot:
        return self._fixed or self._snapshot([stream.copy() for stream in self._streams])

    def in_ticks(self, unit: float) -> Snapshot:
        """Under weighting by time, a snapshot whose ticks last at least ``unit``."""
        return self._snapshot([stream.copy() for stream in self._streams], unit)

    def _snapshot(self, streams: Sequence[Stream], unit: float = 0.0) -> Snapshot:
        gates = [stream.gate for stream in streams if stream.gate.shape is not None]
        if len(shapes := [*dict.fromkeys(gate.shape or () for gate in gates)]) > 1:
            raise ValueError(
                "one run observes {} and another {}".format(*map(describe_shape, shapes))
            )
        if len(names := [*dict.fromkeys(gate.names for gate in gates if gate.names)]) > 1:
            raise ValueError("one run has the columns {} and another {}".format(*map(list, names)))
        runs = [stream.run() for stream in streams]
        # Runs that are weighted by time must share the length of a tick.
        unit = max([unit, *(run.sample.unit for run in runs if run.sample)])
        runs = [
            stream.run(unit) if run.sample and run.sample.unit != unit else run
            for stream, run in zip(streams, runs, strict=True)
        ]
        first, gate = self.estimators[0], (gates or [streams[0].gate])[0]
        return Snapshot(first.statistic, first.options, runs, gate, Cache())

    def position(self) -> int:
        return sum([stream.position() for stream in self._streams])

    @property
    def runs(self) -> int:
        """The number of runs that have data in use."""
        return len(self.snapshot().data.samples)

    @property
    def skipped(self) -> int:
        return sum(stream.skipped for stream in self._streams)

    def __getstate__(self) -> dict[str, Any]:
        if not self._fixed:
            return {"runs": self.estimators, "live": True}
        runs = [run.fresh() for run in self.estimators]
        for run, stream in zip(runs, self._streams, strict=True):
            run.stream.load(stream.state())
        return {"runs": runs, "live": False}

    def __setstate__(self, state: dict[str, Any]) -> None:
        Pool.__init__(self, state["runs"], live=state["live"])

    def __repr__(self) -> str:
        at, name = self.snapshot(), type(self.estimators[0]).__name__
        return f"<Pool of {len(at.data.samples):,} runs of {name}, n={at.n:,}>"


def mismatch(first: Estimator, second: Estimator, side_by_side: bool = True) -> str | None:
    """What two estimators must do to be of one thing, or to share batches, if they do not."""
    ours, theirs = first.options, second.options
    if ours.timed != theirs.timed or not same(first.statistic, second.statistic):
        return f"estimate the same thing, but {second} is not {first}"
    if side_by_side and (ours.period, ours.independent) != (theirs.period, theirs.independent):
        return f"agree in period= and independent=, but {second} and {first} do not"
    return None


@overload
def pool(estimators: Iterable[Estimator], *, live: bool = False) -> Pool: ...
@overload
def pool(estimators: Iterable[Summary], *, live: bool = False) -> Summary: ...
def pool(estimators: Iterable[Any], *, live: bool = False) -> Pool | Summary:
    """Pool independent runs of one model, of any lengths, with the first one's batch schedules.

    Batches never straddle two runs, and the critical value is that of the pooled layout. Runs that
    disagree get the status ``drifting``.

    Args:
        estimators: The runs, which must all estimate the same thing. Summaries are pooled name by
            name, and give a summary.
        live: Follow the runs as they grow. Otherwise the pool answers for them as they are now,
            though a rule, a monitor or a collector that is given it follows them all the same.

    >>> import streamuq as uq
    >>> first, second = uq.Mean(), uq.Mean()
    >>> first.update_many([1, 2, 3])
    >>> second.update(6)
    >>> pool([first, second]).get()
    3.0
    """
    if isinstance(estimators, Source | Summary):
        raise TypeError("pool takes a list of estimators, such as pool([first, second])")
    runs = list(estimators)
    if not (runs and all(isinstance(run, Summary) for run in runs)):
        return Pool(runs, live=live)
    for run in runs[1:]:
        check_names(runs[0], run, "pooled summaries")
    pools = {}
    for name in runs[0]:
        with naming(name):
            pools[name] = Pool([run[name] for run in runs], live=live)
    return Summary(pools)
