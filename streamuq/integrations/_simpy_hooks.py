"""Hearing of all that happens at a SimPy resource, which has no hooks of its own."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any

from simpy.events import PENDING
from simpy.resources.base import BaseResource

from streamuq.integrations._simpy_line import Line


class Hooks:
    """One for each observed resource, which all its observers share."""

    put: Line
    get: Line

    def __init__(self, resource: Any) -> None:
        self._resource = resource
        self._kind = resource.__class__
        self._lines: dict[str, Line] = {}
        self._checks: list[Callable[[], None]] = []
        resource._streamuq_hooks = self
        resource.__class__ = _telling(self._kind, ())
        # Python 3.11 is slow to read the dict that this leaves, and quick with a new one.
        resource.__dict__ = dict(vars(resource).items())

    @classmethod
    def of(cls, resource: Any) -> Hooks:
        return getattr(resource, "_streamuq_hooks", None) or cls(resource)

    def line(self, side: str) -> Line:
        """That of the puts or of the gets."""
        if (name := f"{side}_queue") not in self._lines:
            self._lines[name] = Line(self._resource, side)
            setattr(self, side, self._lines[name])
            self._resource.__class__ = _telling(self._kind, tuple(sorted(self._lines)))
        return self._lines[name]

    def on_change(self, check: Callable[[], None], of_capacity: bool = False) -> None:
        """Call ``check`` whenever the model assigns to an attribute of the resource.

        A capacity that a subclass computes may depend on anything, so for that it is also called
        between any two events.
        """
        self._checks.append(check)
        capacity = self._kind.capacity
        if of_capacity and hasattr(capacity, "__get__") and capacity is not BaseResource.capacity:
            _between_events(self._resource._env).append(check)

    def assigned(self, name: str) -> None:
        if name in self._lines:
            self._lines[name].rebound()
        for check in self._checks:
            check()


@cache
def _telling(kind: Any, queues: tuple[str, ...]) -> Any:
    """A subclass of the same name, which tells of each assignment and of grants from ``queues``."""

    def new(cls: Any, *args: Any, **kwargs: Any) -> Any:
        """Another resource that the model makes from this one's type is not observed."""
        return kind(*args, **kwargs) if args or kwargs else kind.__new__(kind)

    def assign(resource: Any, name: str, value: object) -> None:
        kind.__setattr__(resource, name, value)
        resource._streamuq_hooks.assigned(name)

    members = {name: getattr(kind, name) for name in ("__module__", "__qualname__", "__doc__")}
    members |= {"__slots__": (), "__new__": new, "__setattr__": assign}
    for side in (name.removesuffix("_queue") for name in queues):
        # A loop of the model's own stays, and goes through the tap.
        if getattr(kind, name := f"_trigger_{side}") is getattr(BaseResource, name):
            members[name] = _trigger(puts=side == "put")
    return type(kind)(kind.__name__, (kind,), members)


def _trigger(puts: bool) -> Callable[[Any, object], None]:
    """SimPy's own loop over a queue, but past the tap, which is quicker."""

    def trigger(resource: Any, event: object) -> None:
        line = resource._streamuq_hooks.put if puts else resource._streamuq_hooks.get
        index = 0
        while index < len(line.queue):
            request = line.queue[index]
            proceed = resource._do_put(request) if puts else resource._do_get(request)
            if request._value is PENDING:
                index += 1
            elif line.queue.pop(index) is request:
                line.granted(request)
            else:
                raise RuntimeError(f"{'Put' if puts else 'Get'} queue invariant violated")
            if not proceed:
                break

    return trigger


def _between_events(env: Any) -> list[Callable[[], None]]:
    """The functions that are called before each step, while the clock still shows the last."""
    if not hasattr(env, "_streamuq_checks"):
        env._streamuq_checks, inner = [], env.step

        def step() -> None:
            for check in env._streamuq_checks:
                check()
            inner()

        env.step = step
    checks: list[Callable[[], None]] = env._streamuq_checks
    return checks
