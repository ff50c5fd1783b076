"""The estimator: one statistic, one stream, and what has been worked out from them."""

from __future__ import annotations

import copy
import dataclasses
from collections.abc import Iterable
from typing import Any, Self, Unpack

from streamuq import _checks
from streamuq._arrays import Value
from streamuq._estimators.source import Gauge, Source
from streamuq._inference.interval import Interval
from streamuq._snapshot.cache import Cache
from streamuq._snapshot.carry import carry
from streamuq._snapshot.snapshot import Snapshot
from streamuq._statistics import identity
from streamuq._statistics.base import Statistic
from streamuq._stream.observations import as_bulk, as_pair
from streamuq._stream.options import Keywords, Options
from streamuq._stream.stream import Stream
from streamuq._thresholds.speed import KEPT_LAYOUTS, OFTEN

_ASKED = (None, *_checks.METHODS)


class Estimator(Source):
    """Keeps a statistic of a stream up to date. ``Mean`` and the others take the same keywords.

    A time is a number or a datetime of Python, numpy or pandas, where a naive one is UTC. A length
    of time is a number or a timedelta; beside datetimes, numbers are seconds.

    Args:
        statistic: An instance of your own ``Statistic`` or ``FunctionOfMeans``.
        warmup: How many leading observations to drop, or ``"auto"`` to detect the transient.
        warmup_time: Drop what comes within this long of the first ``t``.
        window: Use only this many of the latest observations.
        window_time: Use only the observations within this long of the latest ``t``.
        period: The series has a cycle of this many observations; use whole cycles only.
        independent: The observations are independent replications.
        on_nonfinite: ``"raise"`` on NaN, infinity or None, or ``"skip"`` and count in ``skipped``.
        interval_batches: The schedule of batches for the paper's intervals and regions.
        error_batches: That for its bias, variance and quantiles of the error.

    >>> import streamuq as uq
    >>> recent = uq.Mean(window_time=10)
    >>> recent.update_many([5, 1, 3], t=[0, 8, 12])
    >>> recent.get(), recent.n, isinstance(recent, uq.Estimator)
    (2.0, 2, True)
    """

    # So ``vars`` holds only what a user's subclass adds, which copies must keep.
    __slots__ = "_asked", "_buffer", "_lock", "_notes", "_tickets", "options", "statistic", "stream"
    _TIMED = False

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        if "update" in vars(cls) and "update_many" not in vars(cls):
            cls.update_many = _one_by_one  # type: ignore[method-assign]

    def __init__(self, statistic: Statistic, **options: Unpack[Keywords]) -> None:
        self._assemble(statistic, checked_options(options))

    def _assemble(self, statistic: Statistic, options: Options) -> None:
        self.statistic, self.options = identity.checked(statistic), options
        if refusal := statistic.conflict(options):
            raise ValueError(refusal)
        self.stream = Stream(statistic, options)
        self._lock, self._buffer = self.stream.lock, self.stream.buffer
        self._tickets, self._notes = self.stream.tickets, self.stream.notes
        self._asked: dict[object, int] = {}  # How many observations had come, for each question.

    def update(self, x: Any, t: Any = None) -> None:
        """Add one observation, a number or a 1-D vector, in amortised O(1). ``t`` is its time."""
        try:
            if type(x) is next(self._tickets) and t is None and x < 1e308 and x > -1e308:
                self._buffer.append(x)
                return
            # ``t`` is borrowed for a vector's bytes, since any other local slows every update.
            if t is None and self.stream.pack and (t := self.stream.pack(x)):
                self._buffer.append(t)
                return
        except StopIteration:
            self._tickets = self.stream.issue_tickets()
        self.stream.update(x, t)

    def update_many(self, xs: Iterable[Any], t: Iterable[Any] | None = None) -> None:
        """Add observations in order, from any array, table or iterable; rows are vectors.

        The result is the same as from ``update`` on each. If one is refused, none is added. A
        table's columns are matched by name with those seen before.
        """
        self.stream.update_many(xs, t)

    def advance(self, t: Any) -> None:
        """Let time pass until ``t`` with no observation: a level holds, and a window moves on."""
        self.stream.advance(t)

    def position(self) -> int:
        return len(self._buffer) + self.stream.passed

    @property
    def gauge(self) -> Gauge:
        return self.stream

    @property
    def skipped(self) -> int:
        return self.stream.skipped

    def snapshot(self) -> Snapshot:
        with self._lock:
            run, notes = self.stream.run(), self._notes
            cache = notes.get(Cache) or notes.setdefault(Cache, Cache(self._lock))
            return Snapshot(self.statistic, self.options, [run], self.stream.gate, cache)

    def get(self) -> Value:
        with self._lock:
            live = self._notes.get(None)
            if live and (estimate := live.next(self.stream)) is not None:
                return estimate
            at = self.snapshot()
            if (estimate := at.get()) is not None:
                self._carry(None, at, estimate)
            return estimate

    def interval(
        self,
        level: float = 0.95,
        method: str | None = None,
        skew: bool = False,
        *,
        simultaneous: bool = False,
    ) -> Interval:
        if skew or simultaneous or not (type(level) is float and method in _ASKED):
            return super().interval(level, method, skew, simultaneous=simultaneous)
        with self._lock:
            live = self._notes.get((level, method))
            return (live and live.next(self.stream)) or self._anew(level, method)

    def anytime_interval(self, level: float = 0.95) -> Interval:
        level = level if type(level) is float else _checks.fraction("level", level)
        with self._lock:
            live = self._notes.get((level, "anytime"))
            return (live and live.next(self.stream)) or self._anew(level, "anytime")

    def _anew(self, level: float, asked: str | None) -> Interval:
        at = self.snapshot()
        method = asked if asked == "anytime" else at.method(asked)
        interval, answer = at.answer(_checks.fraction("level", level), method)
        if answer:
            self._carry((level, asked), at, interval, answer)
        return interval

    def _carry(self, question: object, at: Snapshot, result: Any, answer: Any = None) -> None:
        """Follow a question that comes again soon. Who seldom asks pays nothing for it."""
        taken, before = at.runs[0].taken, self._asked.pop(question, None)
        was_live = self._notes.pop(question, None)
        soon = before is not None and 0 < taken - before <= 1 + OFTEN * at.n
        if (soon or (was_live and was_live.used)) and (live := carry(at, result, answer)):
            self._notes[question] = live
        self._asked[question] = taken
        if len(self._asked) > KEPT_LAYOUTS:
            del self._asked[oldest := next(iter(self._asked))]
            self._notes.pop(oldest, None)

    def fresh(self, **changes: Unpack[Keywords]) -> Self:
        """An estimator like this one but with no data, and perhaps with other options."""
        twin = object.__new__(type(self))
        twin._assemble(self.statistic, dataclasses.replace(self.options, **changes))
        vars(twin).update(copy.deepcopy(self._own(), {id(self): twin}))
        return twin

    def __getstate__(self) -> dict[str, Any]:
        state = {"statistic": self.statistic, "options": self.options.changed()}
        return state | self.stream.state() | ({"own": self._own()} if self._own() else {})

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._assemble(state["statistic"], checked_options(state["options"], self._TIMED))
        self.stream.load(state)
        self._own().update(state.get("own", {}))

    def _own(self) -> dict[str, Any]:
        return {} if type(self).__module__.startswith("streamuq.") else vars(self)

    def _arguments(self) -> list[str]:
        """How the constructor is told what to estimate."""
        described = identity.describe(self.statistic)
        return [described] if type(self) is Estimator else identity.arguments(self.statistic)

    def __repr__(self) -> str:
        options = [f"{name}={value!r}" for name, value in self.options.changed().items()]
        call = f"{type(self).__name__}({', '.join(self._arguments() + options)})"
        return f"<{call} after {self.position() - self.skipped:,} observations>"


def _one_by_one(self: Estimator, xs: Iterable[Any], t: Iterable[Any] | None = None) -> None:
    """``update_many`` for a subclass that has only its own ``update``."""
    items = self.stream.gate.bulk(xs)
    untimed = map(as_pair, items) if self.options.timed else zip(items)
    calls = untimed if t is None else zip(items, t, strict=True)
    self.stream.each(calls, lambda arguments: self.update(*arguments))


def feed(estimator: Estimator, items: Iterable[Any]) -> None:
    """Add the items of a source: observations, or pairs (value, time) if times are needed."""
    if not estimator.options.needs_time:
        return estimator.update_many(items)
    pairs = [as_pair(item) for item in as_bulk(items)]
    return estimator.update_many([x for x, _ in pairs], [t for _, t in pairs])


def checked_options(given: Any, timed: bool = False) -> Options:
    if unknown := set(given) - set(Keywords.__annotations__):
        known = ", ".join(Keywords.__annotations__)
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}; the options are {known}")
    return Options(**given, timed=timed)


def check_estimator(name: str, value: object) -> Estimator:
    if not isinstance(value, Estimator):
        raise TypeError(f"{name} must be an estimator, such as Mean(), not {value!r}")
    return value
