"""A stand-in for a queue of a SimPy resource, which tells its ``Line`` who joins and who leaves."""

from __future__ import annotations

import sys
from collections import UserList
from collections.abc import Callable
from typing import Any


def _reported(name: str) -> Callable[..., Any]:
    def method(self: Tap, *args: Any, **kwargs: Any) -> Any:
        before = [*self.data]
        result = getattr(self.data, name)(*args, **kwargs)
        self._line.rearranged(before)
        return self if result is self.data else result

    return method


def _delegated(name: str) -> Callable[..., Any]:
    return lambda self, *args: getattr(self.data, name)(*args)


class Tap(UserList[Any]):
    """Every request passes through its queue, even one granted at once, so nothing is missed.

    The real queue stays behind the tap and keeps the requests. A model that holds a reference to
    it, or has a queue class of its own, therefore runs as before.
    """

    # SimPy calls these for every request. Slots that hold bound methods save a call each.
    __slots__ = ("__getitem__", "__len__", "append", "pop")

    append: Any

    def __init__(self, queue: Any, line: Any, append: Callable[[Any], None]) -> None:
        self.data, self._line = queue, line
        methods = queue.__getitem__, queue.__len__, append, line.pop
        for name, method in zip(Tap.__slots__, methods, strict=True):
            setattr(self, name, method)

    def remove(self, item: Any) -> None:
        self.data.remove(item)
        self._line.left(item, for_good=sys._getframe(1).f_code.co_name == "cancel")

    # For models that handle the queue themselves.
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


class ForwardingTap(Tap):
    """Passes on what else a queue has, such as ``maxlen``. That costs time, so lists go without."""

    def __getattr__(self, name: str) -> Any:
        return getattr(object.__getattribute__(self, "data"), name)

    def __setattr__(self, name: str, value: Any) -> None:
        if name in ("data", "_line", *Tap.__slots__):
            object.__setattr__(self, name, value)
        else:
            setattr(self.data, name, value)
