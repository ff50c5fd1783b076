"""Observe a SimPy model as it is, and stop it when its answer is precise enough."""

from __future__ import annotations

from streamuq._extras import require

require("simpy", "simpy")

# ruff: noqa: E402
import math
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from simpy import Container, Environment, Resource, Store

from streamuq import _checks
from streamuq.integrations._simpy_feeds import (
    Choice,
    check_unused,
    chosen,
    each,
    follow,
    wait_feeds,
)
from streamuq.integrations._simpy_stop import when_done
from streamuq.integrations._simpy_tap import tap

__all__ = ["Observer", "observe", "when_done"]


@dataclass(frozen=True, eq=False)
class Observer:
    """What ``observe`` feeds. Each is an estimator or a monitor, a tuple of them, or None."""

    waits: Any
    queue_length: Any
    utilisation: Any


def observe(
    resource: Resource | Store | Container,
    *,
    waits: Choice = True,
    queue_length: Choice = True,
    utilisation: Choice = True,
    waiting: Literal["gets", "puts", "items"] | None = None,
) -> Observer:
    """Estimate a resource's waits, queue length and utilisation from now on.

    Nothing is scheduled, so the model's results do not change. The time averages reach up to
    ``env.now`` whenever they are read. Each of the three arguments is True for the default
    estimator, False for none, or your own estimator, ``Monitor`` or list of them.

    Args:
        waits: Gets each wait as it ends; a ``Mean`` by default. A request that is cancelled, or
            was waiting before this call, counts in the queue length but gives no wait.
        queue_length: A ``TimeAverage`` of the number waiting.
        utilisation: A ``TimeAverage`` of the share of the capacity that is in use or full. An
            unbounded resource has none.
        waiting: Who waits at a store or container: its ``"gets"`` (the default), its ``"puts"``,
            or, in a store that is a queue of jobs, its ``"items"``.

    >>> import simpy
    >>> def customer(env, desk):
    ...     with desk.request() as turn:
    ...         yield turn
    ...         yield env.timeout(4)
    >>> env = simpy.Environment()
    >>> desk = simpy.Resource(env)
    >>> seen = observe(desk)
    >>> _ = env.process(customer(env, desk)), env.process(customer(env, desk))
    >>> env.run(until=16)
    >>> seen.waits.get(), seen.queue_length.get(), seen.utilisation.get()
    (2.0, 0.25, 0.5)
    """
    line = _line(resource, waiting)
    bounded = resource.capacity < math.inf
    seen = Observer(
        chosen("waits", waits, timed=False),
        chosen("queue_length", queue_length, timed=True),
        chosen("utilisation", bounded if utilisation is True else utilisation, timed=True),
    )
    if each(seen.utilisation) and not bounded:
        raise ValueError(
            f"this {type(resource).__name__} has no utilisation, as its capacity is infinite"
        )
    sinks = each(seen.waits) + each(seen.queue_length) + each(seen.utilisation)
    check_unused(resource._env, sinks)
    _attach(resource, line, seen)
    return seen


def _line(resource: object, waiting: str | None) -> str:
    """The name of the resource's list of those who wait."""
    if isinstance(resource, Resource):
        if waiting is not None:
            raise ValueError("waiting= is for stores and containers; a Resource has one queue")
        return "put_queue"
    if not isinstance(resource, Store | Container):
        raise TypeError(f"resource must be a SimPy Resource, Store or Container, not {resource!r}")
    lines = {"gets": "get_queue", "puts": "put_queue"}
    if isinstance(resource, Store):
        lines["items"] = "items"
    return lines[_checks.choice("waiting", "gets" if waiting is None else waiting, list(lines))]


def _attach(resource: Any, line: str, seen: Observer) -> None:
    env = resource._env
    waits = wait_feeds(env, each(seen.waits))
    # What is in use, or in store, changes only when a put or a get is granted.
    usage = follow(env, each(seen.utilisation), _usage(resource))
    if line == "items":
        length = follow(env, each(seen.queue_length), lambda: len(resource.items))
        stays = _Stays(env, resource.items, waits)
        tap(resource, "put_queue", granted=_all(usage, length, stays.begin if waits else None))
        tap(resource, "get_queue", granted=_all(usage, length, stays.end if waits else None))
        return
    length = follow(env, each(seen.queue_length), getattr(resource, line).__len__)
    tap(resource, line, waits=waits, changed=length, granted=usage)
    tap(resource, "get_queue" if line == "put_queue" else "put_queue", granted=usage)


def _usage(resource: Any) -> Callable[[], float]:
    if isinstance(resource, Resource):
        return lambda: len(resource.users) / resource._capacity
    if isinstance(resource, Store):
        return lambda: len(resource.items) / resource._capacity
    return lambda: resource.level / resource._capacity


def _all(*reports: Callable[[Any], None] | None) -> Callable[[Any], None] | None:
    wanted = [report for report in reports if report]

    def report_all(request: Any) -> None:
        for report in wanted:
            report(request)

    return report_all if wanted else None


class _Stays:
    """How long items stay in a store. Of several that are one object, the oldest leaves first."""

    def __init__(
        self, env: Environment, present: Sequence[Any], waits: Sequence[Callable[[float], None]]
    ) -> None:
        self._env, self._waits = env, waits
        # Items need not be hashable. An entry holds its item, so that the id cannot be reused.
        self._entries: dict[int, deque[tuple[Any, Any]]] = {}
        for item in present if waits else ():
            self._enter(item, None)

    def _enter(self, item: Any, since: float | None) -> None:
        self._entries.setdefault(id(item), deque()).append((item, since))

    def begin(self, put: Any) -> None:
        self._enter(put.item, self._env.now)

    def end(self, get: Any) -> None:
        if entries := self._entries.get(id(get.value)):
            since = entries.popleft()[1]
            if not entries:
                del self._entries[id(get.value)]
            if since is not None:
                for add in self._waits:
                    add(float(self._env.now - since))
