"""The estimators and monitors that ``observe`` feeds: checking them, and keeping them current."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from simpy import Environment

from streamuq import Estimator, Mean, Monitor, Ratio, TimeAverage

Sink = Estimator | Monitor
Choice = Sink | Sequence[Sink] | bool | None


def chosen(name: str, choice: Choice, timed: bool) -> Any:
    """The estimator or monitor that ``choice`` stands for, a tuple of them, or None."""
    if choice is None or isinstance(choice, bool):
        return (TimeAverage() if timed else Mean()) if choice else None
    result = tuple(choice) if isinstance(choice, list | tuple) else choice
    for sink in each(result):
        estimator = _estimator(sink)
        fits = isinstance(estimator, Estimator) and not isinstance(estimator, Ratio)
        if not fits or estimator.options.timed != timed:
            wanted = "a TimeAverage()" if timed else "an estimator of numbers, such as Mean()"
            raise TypeError(
                f"{name} must be {wanted}, a Monitor of one, a list of these, or False; "
                f"not {sink!r}"
            )
    return result


def each(result: Any) -> tuple[Any, ...]:
    return () if result is None else result if isinstance(result, tuple) else (result,)


def _estimator(sink: Any) -> Any:
    return sink.estimator if isinstance(sink, Monitor) else sink


def check_unused(env: Environment, sinks: Sequence[Sink]) -> None:
    """Refuse, before anything is attached, what would fail or mislead in the middle of the run."""
    estimators = [_estimator(sink) for sink in sinks]
    for estimator in estimators:
        if sum(other is estimator for other in estimators) > 1:
            raise ValueError(f"{estimator} is given twice, so it would get every value twice")
        if not estimator.options.timed:
            continue
        clock = estimator.stream.clock
        if clock.model:
            raise ValueError(f"{estimator} already follows a level; give each its own TimeAverage")
        if clock.latest > float(env.now):
            raise ValueError(
                f"{estimator} has reached time {clock.latest}, but the model is at {env.now}; "
                f"use a new TimeAverage, or Environment(initial_time={clock.latest})"
            )


def wait_feeds(env: Environment, sinks: Sequence[Sink]) -> list[Callable[[float], None]]:
    """A monitor is given the model's time as well, to stamp its alarm."""

    def stamped(monitor: Monitor) -> Callable[[float], None]:
        return lambda wait: monitor.update(wait, float(env._now))

    return [stamped(sink) if isinstance(sink, Monitor) else sink.update for sink in sinks]


def follow(
    env: Environment, sinks: Sequence[Any], level: Callable[[], float]
) -> Callable[..., None] | None:
    """Start time averages of ``level``, and return the function that reports a change."""
    if not sinks:
        return None
    feeds = [sink.update for sink in sinks]

    def report(request: object = None) -> None:
        value, now = level(), float(env._now)
        for add in feeds:
            add(value, now)

    report()
    for average in map(_estimator, sinks):
        average.stream.clock.model = lambda: env.now
    return report
