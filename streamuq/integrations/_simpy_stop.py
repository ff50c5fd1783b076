"""The event that ends a SimPy run when a stopping rule is done."""

from __future__ import annotations

from collections.abc import Callable
from itertools import repeat
from typing import Any

from simpy import Environment, Event
from simpy.core import EmptySchedule, StopSimulation

from streamuq import StoppingRule
from streamuq._thresholds.strides import LONGEST_STRIDE, OVERRUN


def when_done(env: Environment, rule: StoppingRule) -> Event:
    """An event that succeeds, with the rule's ``RunResult``, once ``rule`` is done.

    If the model runs out of events first, the rule takes a last look and the event succeeds all
    the same, with the reason ``exhausted``. A model that never ends, and never gets precise
    enough, needs a budget: the rule's ``max_n`` or ``max_seconds``, or ``| env.timeout(...)``.

    Args:
        env: The model's environment.
        rule: Any stopping rule, on what ``observe`` feeds or on what the model updates itself.

    >>> import random, simpy, streamuq as uq
    >>> def sensor(env, readings, rng):
    ...     while True:
    ...         yield env.timeout(1)
    ...         readings.update(rng.gauss(10, 1))
    >>> env, readings = simpy.Environment(), uq.Mean()
    >>> _ = env.process(sensor(env, readings, random.Random(0)))
    >>> env.run(until=when_done(env, uq.StoppingRule(readings, relative=0.01))).reached
    True
    """
    if not isinstance(env, Environment):
        raise TypeError(f"env must be a simpy.Environment, not {env!r}")
    if not isinstance(rule, StoppingRule):
        raise TypeError(
            f"rule must be a StoppingRule, such as StoppingRule(mean, relative=0.05), not {rule!r}"
        )
    stepper: _Stepper = getattr(env, "_streamuq_stepper", None) or _Stepper(env)
    if rule not in stepper.pending or stepper.pending[rule].triggered:
        stepper.pending[rule] = Event(env)
    return stepper.pending[rule]


class _Stepper:
    """Asks the rules between the model's events, by standing in for ``env.step``.

    A process that polled would have to guess the model's time scale, would keep a finished model
    alive, and would move the clock past the model's last event.
    """

    def __init__(self, env: Any) -> None:
        self.pending: dict[StoppingRule, Event] = {}
        self._env, self._steps = env, 0
        self._inner: Callable[[], None] = env.step
        env.step, env._streamuq_stepper = self.step, self

    def step(self) -> None:
        pending = self.pending
        for rule in pending:
            if rule.done:
                self._fire([each for each in pending if each.done])
                break
        try:
            if len(pending) == 1 and self._in_run():
                self._stride(*pending)
            else:
                self._inner()
        except EmptySchedule:
            # A rule that nobody waits for is left open: the model may yet be given more to do.
            awaited = [rule for rule, event in pending.items() if event.callbacks]
            if not awaited:
                raise
            self._fire(awaited)
            self._inner()

    def _fire(self, rules: list[StoppingRule]) -> None:
        for rule in rules:
            result, event = rule.finish(), self.pending.pop(rule)
            if not event.triggered:  # The model may have called off the run through this event.
                event.succeed(result)
        if not self.pending and self._env.step == self.step:  # Not if it is wrapped in its turn.
            self._env.step, self._env._streamuq_stepper = self._inner, None

    def _in_run(self) -> bool:
        """Whether the caller is ``env.run(until=event)``, which cannot tell one step from many."""
        [event] = self.pending.values()
        return StopSimulation.callback in (event.callbacks or ()) and self._env.step == self.step

    def _stride(self, rule: StoppingRule) -> None:
        """Go at most half way to the rule's next look, without the cost of asking at each step.

        Strides are short at first, so that a slow model does not overrun ``max_seconds`` by much.
        """
        seen, steps = rule.position(), self._steps
        room = (rule.next_look - seen) * min(steps / (seen + 1), 1)
        count = max(int(min(room / 2, steps * OVERRUN, LONGEST_STRIDE)), 1)
        self._steps += count
        step = self._inner
        for _ in repeat(None, count):
            step()
