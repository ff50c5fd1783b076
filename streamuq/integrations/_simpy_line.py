"""Who joins and who leaves one queue of a SimPy resource, and how."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterable
from typing import Any

from simpy.events import PENDING

from streamuq._stream.stream import Stream
from streamuq._thresholds.speed import BUFFERED
from streamuq.integrations._simpy_feeds import tell
from streamuq.integrations._simpy_tap import ForwardingTap, Tap

Listener = Callable[[Any], None]


class Line:
    """A resource's queue of puts or of gets. A request's ``_streamuq_since`` is when it joined.

    ``granted`` is to be called with a request that the resource has taken from ``queue``.
    Listeners hear nothing of what happens once the model's time is infinite.
    """

    def __init__(self, resource: Any, side: str) -> None:
        self._lengths: list[Listener] = []
        self._grants: list[Listener] = []
        self._waits: list[Listener] = []
        self._outcomes: list[Listener] = []
        self._inlets: list[Stream] = []
        self._room = 0  # So many more requests may join before those streams are drained.
        self.granted: Listener = self._granted
        self._timing = False  # Whether anyone asks about those who wait.
        self._resource, self._env, self._side = resource, resource._env, side
        self._out: dict[int, Any] = {}  # Taken out by the model, which may put them straight back,
        self._out_at = self._env._now  # and when.
        self._tap()
        if getattr(resource, "queue", None) is self.queue:
            resource.queue = self._stand_in

    def on_grant(self, listener: Listener) -> None:
        """Call ``listener`` with each request that is granted."""
        self._grants.append(listener)
        self.granted = self._granted if self._timing or self._grants[1:] else listener

    def on_waiting(
        self,
        lengths: list[Listener],
        waits: list[Listener],
        outcomes: list[Listener],
        inlets: list[Stream],
    ) -> None:
        """Requests that are there before the first such call count only in the length.

        Args:
            lengths: Each gets the time and the queue's length, now and whenever it may change.
            waits: With the wait of a request that is granted.
            outcomes: Then with 0.0; or with 1.0, for a request that leaves unserved.
            inlets: The streams that are fed straight into their buffers.
        """
        for request in () if self._timing else self.queue:
            request._streamuq_since = None
        self._timing, self.granted, self._stand_in.append = True, self._granted, self._append
        self._lengths += lengths
        self._waits += waits
        self._outcomes += outcomes
        self._inlets += inlets
        tell(self._env, lengths, len(self.queue))

    def _tap(self) -> None:
        queue = getattr(self._resource, name := f"{self._side}_queue")
        self.queue: Any = queue.data if isinstance(queue, Tap) else queue
        kind = Tap if type(self.queue) is list else ForwardingTap
        self._stand_in = kind(self.queue, self, self._append if self._timing else self.queue.append)
        object.__setattr__(self._resource, name, self._stand_in)

    def rebound(self) -> None:
        """The model may have given the resource another queue, such as a sorted copy."""
        if getattr(self._resource, f"{self._side}_queue") is not self._stand_in:
            before = self.queue
            self._tap()
            self.rearranged(before)

    def _append(self, request: Any) -> None:
        self.queue.append(request)
        now = self._env._now
        if not (self._out and self._is_back(request)):
            request._streamuq_since = now
        for add in self._lengths if now < math.inf else ():
            add((float(now), len(self.queue)))
        self._room -= 1
        if self._room < 0:
            self._room = BUFFERED // 4
            for stream in self._inlets:
                stream.drain()

    def pop(self, index: int = -1) -> Any:
        self.left(request := self.queue.pop(index), for_good=False)
        return request

    def _granted(self, request: Any) -> None:
        if self._out:
            self._settle()
        now = self._env._now
        if not now < math.inf:
            return
        for add in self._lengths:
            add((float(now), len(self.queue)))
        for add in self._grants:
            add(request)
        if (since := getattr(request, "_streamuq_since", None)) is not None:
            wait = float(now - since)
            for add in self._waits:
                add(wait)
            for add in self._outcomes:
                add(0.0)

    def left(self, request: Any, for_good: bool) -> None:
        """A request is no longer in the queue."""
        if request._value is not PENDING:
            self.granted(request)
        elif not isinstance(sys.exception(), GeneratorExit):  # Not if a model is being collected.
            self._settle()
            if for_good:
                self._reneged(request)
            else:
                self._out[id(request)] = request
            tell(self._env, self._lengths, len(self.queue))

    def rearranged(self, before: Iterable[Any]) -> None:
        """The model has changed the queue in some way of its own."""
        gone = {id(request): request for request in before}
        for request in self.queue:
            if gone.pop(id(request), None) is None and not self._is_back(request):
                request._streamuq_since = self._env._now
        for request in gone.values():
            self.left(request, for_good=False)
        if not gone:
            tell(self._env, self._lengths, len(self.queue))

    def _is_back(self, request: Any) -> bool:
        self._settle()
        return self._out.pop(id(request), None) is not None

    def _settle(self) -> None:
        """Those that were taken out at an earlier time have reneged."""
        if self._out_at != self._env._now:
            out, self._out, self._out_at = self._out, {}, self._env._now
            for request in out.values():
                self._reneged(request)

    def _reneged(self, request: Any) -> None:
        if getattr(request, "_streamuq_since", None) is not None:
            for add in self._outcomes:
                add(1.0)
