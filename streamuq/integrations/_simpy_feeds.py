"""What ``observe`` feeds: checking it, and passing it values at the model's time."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

from streamuq import ChangeDetector, Estimator, Mean, Monitor, Probability, TimeAverage
from streamuq._stream.stream import Stream

Sink = Estimator | Monitor | ChangeDetector
Choice = Sink | Sequence[Sink] | bool | None
Feed = Callable[[Any], None]
"""It takes a float; or, for a level, a pair of the model's time and the level."""

LEVELS = "queue_length", "utilisation"


def chosen(name: str, choice: Choice) -> Any:
    """What ``choice`` stands for as the figure of that name: a sink, a tuple of them, or None."""
    timed = name in LEVELS
    if choice is None or isinstance(choice, bool):
        default = TimeAverage() if timed else Mean() if name == "waits" else Probability(above=0)
        return default if choice else None
    result = tuple(choice) if isinstance(choice, list | tuple) else choice
    for sink in each(result):
        if isinstance(sink, ChangeDetector):
            if name == "utilisation":  # One server's is 1, 0, 1, 0 at any load.
                raise TypeError(
                    "a ChangeDetector cannot see how long a level holds, which is all that "
                    "utilisation is; give it the waits, or use Monitor(TimeAverage(window=...))"
                )
            continue
        estimator = estimator_of(sink)
        fits = isinstance(estimator, Estimator) and not estimator.statistic.refusal(())
        if not fits or estimator.stream.gate.shape or estimator.options.timed != timed:
            wanted = "a TimeAverage() or TimeWeighted(...)" if timed else "an estimator of numbers"
            raise TypeError(
                f"{name} must be {wanted}, a Monitor of one, a ChangeDetector, a list of these, or "
                f"False; not {sink!r}"
            )
    return result


def each(result: Any) -> tuple[Any, ...]:
    return () if result is None else result if isinstance(result, tuple) else (result,)


def estimator_of(sink: Any) -> Any:
    return sink.estimator if isinstance(sink, Monitor) else sink


def _needs_time(sink: Sink) -> bool:
    return not isinstance(sink, ChangeDetector) and estimator_of(sink).options.needs_time


def check_unused(env: Any, sinks: Sequence[Sink]) -> None:
    """Refuse, before anything is attached, what would fail or mislead in the middle of the run."""
    estimators = [estimator_of(sink) for sink in sinks]
    for estimator in estimators:
        if sum(other is estimator for other in estimators) > 1:
            raise ValueError(f"{estimator} is given twice, so it would get every value twice")
        if not _needs_time(estimator):
            continue
        clock = estimator.stream.clock
        if clock.model and estimator.options.timed:
            raise ValueError(f"{estimator} already follows a level; give each an estimator")
        if clock.model and getattr(clock.model, "env", None) is not env:
            raise ValueError(f"{estimator} follows another model's clock; use a new estimator")
        if clock.latest > float(env.now):
            raise ValueError(
                f"{estimator} has reached time {clock.latest}, but the model is at {env.now}; "
                f"use a new estimator, or Environment(initial_time={clock.latest})"
            )


def feed(env: Any, figure: str, sink: Any, opens: float, inlets: list[Stream] | None) -> Feed:
    """The function that gives ``sink`` a value, unless the model has not yet reached ``opens``.

    Given ``inlets``, it may put values straight into a stream, which it then lists there.
    """
    estimator, add = estimator_of(sink), _adder(env, figure in LEVELS, sink, inlets)
    if _needs_time(sink):
        estimator.advance(float(env.now))  # Its own warm-up counts from here.
        estimator.stream.clock.model = clock = _Clock(env, estimator, opens)
        if estimator.options.timed and opens > env.now:
            return lambda change: add(change) if clock.has_opened(change[1]) else None
    if opens > env.now:
        return lambda value: add(value) if env._now >= opens else None
    return add


def tell(env: Any, feeds: Sequence[Feed], level: float) -> None:
    """Give feeds a level at the model's time. What runs for every request does this in line."""
    if (now := float(env._now)) < math.inf:
        for add in feeds:
            add((now, level))


def _adder(env: Any, level: bool, sink: Any, inlets: list[Stream] | None) -> Feed:
    update: Callable[..., None] = sink.update
    if isinstance(sink, Estimator) and sink.options.needs_time == level:
        ours = type(sink).__module__.startswith("streamuq.")
        if inlets is not None and ours and not sink.statistic.has_domain:
            inlets.append(sink.stream)
            return sink.stream.inlet()
        if not level:
            return update
    if level:
        return lambda change: update(change[1], change[0])
    return lambda value: update(value, float(env._now))


class _Clock:
    """The model's time, which an estimator reads whenever it is asked.

    No event marks the end of a warm-up. The level that holds then is kept here until the first
    change or question after it.
    """

    def __init__(self, env: Any, estimator: Estimator, opens: float) -> None:
        self.env, self._estimator, self._opens = env, estimator, opens
        self._held: float | None = None
        self._open = False

    def __call__(self) -> Any:
        now = self.env.now
        if self._held is not None and now >= self._opens:
            self._estimator.update(self._held, self._opens)
            self._held = None
        return now

    def has_opened(self, level: float) -> bool:
        if not self._open:
            with self._estimator.stream.lock:  # As a reader holds it.
                if self() < self._opens:
                    self._held = level
                else:
                    self._open = True
        return self._open
