"""A stand-in for a queue of a SimPy resource, which reports who joins and who leaves."""

from __future__ import annotations

from collections import UserList
from collections.abc import Callable, Sequence
from typing import Any

from simpy import Environment
from simpy.events import PENDING


def _reported(name: str) -> Callable[..., Any]:
    def method(self: Tap, *args: Any, **kwargs: Any) -> Any:
        result = getattr(self.data, name)(*args, **kwargs)
        if self._changed:
            self._changed()
        return self if result is self.data else result

    return method


def _delegated(name: str) -> Callable[..., Any]:
    return lambda self, *args: getattr(self.data, name)(*args)


class Tap(UserList[Any]):
    """Every request passes through its queue, even one granted at once, so nothing is missed.

    The real queue stays behind the tap and keeps the requests. A model that holds a reference to
    it, or has a queue class of its own, therefore runs as before.

    Args:
        waits: Each is called with the wait of a request that is granted.
        changed: Called whenever the queue's length may have changed.
        granted: Called with a request that is granted.
    """

    # SimPy calls these for every request. Slots that hold the queue's own methods, and closures,
    # cost about half as much as methods would.
    __slots__ = ("__getitem__", "__len__", "append", "pop")

    def __init__(
        self,
        env: Environment,
        queue: Any,
        waits: Sequence[Callable[[float], None]] = (),
        changed: Callable[[], None] | None = None,
        granted: Callable[[Any], None] | None = None,
    ) -> None:
        self.data, self._changed = queue, changed
        join, leave = queue.append, queue.pop

        def append(request: Any) -> None:
            join(request)
            # On the request, the time survives whatever the model does to the queue's order.
            request._streamuq_since = env._now
            if changed:
                changed()

        def pop(index: int = -1) -> Any:
            request = leave(index)
            if changed:
                changed()
            if request._value is PENDING:  # The model took it out, not the resource.
                return request
            if granted:
                granted(request)
            if waits:
                try:
                    wait = float(env._now - request._streamuq_since)
                except AttributeError:  # It has waited since before the tap.
                    return request
                for add in waits:
                    add(wait)
            return request

        methods = queue.__getitem__, queue.__len__, append, pop
        for name, method in zip(Tap.__slots__, methods, strict=True):
            setattr(self, name, method)

    # ``cancel`` calls ``remove``; the others are for models that handle the queue themselves.
    remove = _reported("remove")
    insert = _reported("insert")
    extend = _reported("extend")
    clear = _reported("clear")
    __setitem__ = _reported("__setitem__")
    __delitem__ = _reported("__delitem__")
    __iadd__ = _reported("__iadd__")

    # A list made from a queue is a plain list, not another tap.
    copy = __copy__ = _delegated("copy")
    __iter__ = _delegated("__iter__")

    def __add__(self, other: Any) -> Any:
        return [*self, *other]

    def __radd__(self, other: Any) -> Any:
        return [*other, *self]


class _ForwardingTap(Tap):
    """Passes on what else a queue has, such as ``maxlen``. That costs time, so lists go without."""

    def __getattr__(self, name: str) -> Any:
        return getattr(object.__getattribute__(self, "data"), name)

    def __setattr__(self, name: str, value: Any) -> None:
        if name in ("data", "_changed", *Tap.__slots__):
            object.__setattr__(self, name, value)
        else:
            setattr(self.data, name, value)


def tap(resource: Any, name: str, **reports: Any) -> None:
    """Put a tap on the resource's queue of that name, if there is anything to report."""
    if any(reports.values()):
        queue = getattr(resource, name)
        tapped = (Tap if type(queue) is list else _ForwardingTap)(resource._env, queue, **reports)
        setattr(resource, name, tapped)
        if getattr(resource, "queue", None) is queue:
            resource.queue = tapped
