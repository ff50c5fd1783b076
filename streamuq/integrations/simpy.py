"""Observe a SimPy model as it is, and stop it when its answer is precise enough."""

from __future__ import annotations

from streamuq._extras import require

require("simpy", "simpy")

# ruff: noqa: E402
import math
from typing import Literal

from simpy import Container, Resource, Store

from streamuq import _checks
from streamuq._stream import times
from streamuq._stream.stream import Stream
from streamuq.integrations._simpy_feeds import Choice, check_unused, chosen, each, feed
from streamuq.integrations._simpy_figures import attach
from streamuq.integrations._simpy_observer import Observer
from streamuq.integrations._simpy_stop import when_done

__all__ = ["Observer", "observe", "when_done"]


def observe(
    resource: Resource | Store | Container,
    *,
    waits: Choice = True,
    reneged: Choice = True,
    queue_length: Choice = True,
    utilisation: Choice = True,
    waiting: Literal["gets", "puts", "items"] | None = None,
    pool: bool | float = False,
    warmup_time: float | None = None,
) -> Observer:
    """Estimate a resource's waits, reneging, queue length and utilisation from now on.

    Nothing is scheduled, so the model's results do not change. Whatever depends on time reaches up
    to ``env.now`` whenever it is read. Each of the four figures is True for the default estimator,
    False for none, or your own estimator, ``Monitor``, ``ChangeDetector`` or list of them.

    Args:
        resource: Any of SimPy's resources, stores and containers, or a subclass.
        waits: Gets each wait as it ends in a grant; a ``Mean`` by default. A request that was
            waiting before this call gives none.
        reneged: Gets 1 for each request that leaves unserved, and 0 for each that is granted; by
            default a ``Probability``.
        queue_length: A ``TimeAverage``, or any ``TimeWeighted`` statistic, of the number waiting.
        utilisation: The same of the share of the capacity that is in use or full. An unbounded
            resource has none.
        waiting: Who waits at a store or container: its ``"gets"`` (the default), its ``"puts"``,
            or, in a store that is a queue of jobs, its ``"items"``.
        pool: The store or container holds idle units, such as machines, so that those in use are
            those missing from it. True if they number its capacity; or else their number.
        warmup_time: Leave out all that happens within this much model time from now.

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
    >>> {name: estimator.get() for name, estimator in seen.items()}
    {'waits': 2.0, 'reneged': 0.0, 'queue_length': 0.25, 'utilisation': 0.5}
    """
    side, env, bounded = _side(resource, waiting), resource._env, _is_bounded(resource, pool)
    warmup = 0 if warmup_time is None else times.duration("warmup_time", warmup_time, zero=True)
    opens = float(env.now) + warmup if warmup else -math.inf
    choices = {
        "waits": waits,
        "reneged": side != "items" if reneged is True else reneged,
        "queue_length": queue_length,
        "utilisation": bounded if utilisation is True else utilisation,
    }
    sinks = {name: chosen(name, choice) for name, choice in choices.items()}
    if each(sinks["utilisation"]) and not bounded:
        raise ValueError(
            f"this {type(resource).__name__} has no utilisation, as its capacity is infinite"
        )
    if each(sinks["reneged"]) and side == "items":
        raise ValueError("items do not renege; observe the store again for its gets or puts")
    check_unused(env, [sink for given in sinks.values() for sink in each(given)])
    inlets: list[Stream] | None = [] if isinstance(resource, Resource) else None
    feeds = {
        name: [feed(env, name, sink, opens, inlets) for sink in each(given)]
        for name, given in sinks.items()
    }
    attach(resource, side, feeds, pool, inlets or [])
    return Observer(**sinks)


def _side(resource: object, waiting: str | None) -> str:
    """Who waits: "put", "get" or "items"."""
    if isinstance(resource, Resource):
        if waiting is not None:
            raise ValueError("waiting= is for stores and containers; a Resource has one queue")
        return "put"
    if not isinstance(resource, Store | Container):
        raise TypeError(f"resource must be a SimPy Resource, Store or Container, not {resource!r}")
    sides = {"gets": "get", "puts": "put"}
    if isinstance(resource, Store):
        sides["items"] = "items"
    return sides[_checks.choice("waiting", "gets" if waiting is None else waiting, list(sides))]


def _is_bounded(resource: Resource | Store | Container, pool: bool | float) -> bool:
    if pool is not False and isinstance(resource, Resource):
        raise ValueError("pool= is for stores and containers; a Resource counts its own users")
    if not isinstance(pool, bool):
        _checks.positive("pool", pool)
        return True
    if pool and resource.capacity == math.inf:
        raise ValueError("the capacity is infinite, so say how many units there are, as in pool=10")
    return resource.capacity < math.inf
