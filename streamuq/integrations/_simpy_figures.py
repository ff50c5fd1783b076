"""How each of ``observe``'s figures is read off a resource."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from simpy import Container, Resource, Store

from streamuq._stream.stream import Stream
from streamuq.integrations._simpy_feeds import Feed, tell
from streamuq.integrations._simpy_hooks import Hooks


def attach(
    resource: Any, side: str, feeds: Mapping[str, list[Feed]], pool: float, inlets: list[Stream]
) -> None:
    """``side`` is who waits: "put", "get" or "items". ``pool`` is as in ``observe``."""
    hooks = Hooks.of(resource)
    if feeds["utilisation"]:
        level = _usage(resource, pool, feeds["utilisation"])
        hooks.on_change(level.check, of_capacity=True)
        if not isinstance(resource, Container):  # Whose level is an attribute, and so is seen.
            _on_grants(hooks, level.report)
    if side != "items":
        hooks.line(side).on_waiting(feeds["queue_length"], feeds["waits"], feeds["reneged"], inlets)
        return
    if feeds["queue_length"]:
        level = _Level(resource._env, lambda: len(resource.items), feeds["queue_length"])
        hooks.on_change(level.check)
        _on_grants(hooks, level.report)
    if feeds["waits"]:
        stays = _Stays(resource._env, resource.items, feeds["waits"])
        hooks.line("put").on_grant(stays.begin)
        hooks.line("get").on_grant(stays.end)


def _on_grants(hooks: Hooks, report: Callable[[Any], None]) -> None:
    for side in "put", "get":
        hooks.line(side).on_grant(report)


def _usage(resource: Any, pool: float, feeds: Sequence[Feed]) -> _Level | _Servers:
    def share() -> float:
        held = len(resource.items) if isinstance(resource, Store) else resource.level
        capacity = resource.capacity if isinstance(pool, bool) else pool
        used = max(capacity - held, 0) if pool else held
        return float(used / capacity if used < capacity else 0 < used < math.inf)

    return (
        _Servers(resource, feeds)
        if isinstance(resource, Resource)
        else _Level(resource._env, share, feeds)
    )


class _Servers:
    """The share in use. After a cut in capacity, those who are still in service make it 1."""

    def __init__(self, resource: Resource, feeds: Sequence[Feed]) -> None:
        self._resource, self._feeds, self._capacity = resource, feeds, resource.capacity
        self._env: Any = resource._env
        self.report()

    def report(self, request: object = None) -> None:
        self._used = used = len(self._resource.users)
        level = used / self._capacity if used < self._capacity else 1.0 if used else 0.0
        if (now := float(self._env._now)) < math.inf:
            for add in self._feeds:
                add((now, level))

    def check(self) -> None:
        capacity = self._resource.capacity
        if (len(self._resource.users), capacity) != (self._used, self._capacity):
            self._capacity = capacity
            self.report()


class _Level:
    def __init__(self, env: Any, read: Callable[[], float], feeds: Sequence[Feed]) -> None:
        self._env, self._read, self._feeds = env, read, feeds
        self.report()

    def report(self, request: object = None) -> None:
        self._latest = self._read()
        tell(self._env, self._feeds, self._latest)

    def check(self) -> None:
        if self._read() != self._latest:
            self.report()


class _Stays:
    """How long items stay in a store. Of several that are one object, the oldest leaves first."""

    def __init__(self, env: Any, present: Sequence[Any], waits: Sequence[Feed]) -> None:
        self._env, self._waits = env, waits
        # Items need not be hashable. An entry holds its item, so that the id cannot be reused.
        self._entries: dict[int, deque[tuple[Any, Any]]] = {}
        for item in present:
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
