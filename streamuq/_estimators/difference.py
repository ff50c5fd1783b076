"""One system less another, live."""

from __future__ import annotations

from typing import Any, Self

import numpy as np

from streamuq._estimators.estimator import Estimator
from streamuq._estimators.pool import Pool, mismatch
from streamuq._estimators.source import Source
from streamuq._snapshot.cache import Cache
from streamuq._snapshot.difference import Gap, check_shapes
from streamuq._snapshot.pairs import side_by_side
from streamuq._snapshot.snapshot import Snapshot


class Difference(Source):
    """``a - b``. It follows the two as they are updated, and its default method is ``"auto"``.

    Args:
        a, b: Estimators or pools of one statistic. They may have runs of any lengths.
        paired: The two were driven by common random numbers, so that observation i of one (or time
            t, under weighting by time) goes with that of the other, and run i with run i. Only the
            stretch that both have in use then counts, and ``n`` counts pairs. Otherwise the two
            must be independent.

    >>> import numpy as np, streamuq as uq
    >>> demand, old, new = np.random.default_rng(0).exponential(size=5000), uq.Mean(), uq.Mean()
    >>> old.update_many(demand)
    >>> new.update_many(0.99 * demand)
    >>> 0 in Difference(new, old).interval(), 0 in Difference(new, old, paired=True).interval()
    (True, False)
    """

    def __init__(self, a: Estimator | Pool, b: Estimator | Pool, paired: bool = False) -> None:
        if not isinstance(paired, bool | np.bool_):
            raise TypeError(f"paired must be True or False, not {paired!r}")
        ours, theirs = runs_of("a", a), runs_of("b", b)
        if set(map(id, ours)) & set(map(id, theirs)):
            raise ValueError("the same estimator is on both sides of a difference")
        if fault := mismatch(ours[0], theirs[0], side_by_side=bool(paired)):
            raise ValueError(f"the two sides must {fault}")
        self.a, self.b, self.paired = a, b, bool(paired)
        self._held: tuple[tuple[Cache, ...], Cache] = (), Cache()
        self.snapshot()  # Unlike shapes are refused as soon as they are known.

    def live(self) -> Self:
        a, b = self.a.live(), self.b.live()
        return self if a is self.a and b is self.b else type(self)(a, b, self.paired)

    def snapshot(self) -> Gap:
        a, b = self.a.snapshot(), self.b.snapshot()
        if a.data.samples and b.data.samples:
            check_shapes(a.data.samples[0].shape, b.data.samples[0].shape)
        if a.names and b.names and a.names != b.names:
            raise ValueError(f"one side has the columns {[*a.names]} and the other {[*b.names]}")
        if not self.paired:
            return Gap(a, b, None)
        # Runs that are weighted by time must share the length of a tick.
        unit = max([at.data.samples[0].unit for at in (a, b) if at.data.samples], default=1)
        a, b = _in_ticks(self.a, a, unit), _in_ticks(self.b, b, unit)
        # What is known of the pairs holds for as long as what is known of each side does.
        held, caches = self._held, (a.data.cache, b.data.cache)
        if held[0] != caches:
            self._held = held = caches, Cache()
        return Gap(a, b, side_by_side(a, b, held[1]))

    def position(self) -> int:
        """The observations that have come to the two sides together; or if paired, the pairs."""
        both = self.a.position(), self.b.position()
        return min(both) if self.paired else sum(both)

    @property
    def skipped(self) -> int:
        return self.a.skipped + self.b.skipped

    def __getstate__(self) -> dict[str, Any]:
        return {"a": self.a, "b": self.b, "paired": self.paired}

    def __setstate__(self, state: dict[str, Any]) -> None:
        Difference.__init__(self, **state)

    def __repr__(self) -> str:
        return f"<Difference of {self.a} and {self.b}{', paired' * self.paired}>"


def runs_of(name: str, side: object) -> tuple[Estimator, ...]:
    if not isinstance(side, Estimator | Pool):
        kind = type(side).__name__
        hint = "; take one metric, as summary['wait']" if hasattr(side, "intervals") else ""
        raise TypeError(f"{name} must be an estimator, such as Mean(), or a pool, not {kind}{hint}")
    return side.estimators if isinstance(side, Pool) else (side,)


def _in_ticks(side: Estimator | Pool, at: Snapshot, unit: float) -> Snapshot:
    if not at.data.samples or at.data.samples[0].unit == unit:
        return at
    return (side if isinstance(side, Pool) else Pool([side], live=True)).in_ticks(unit)
