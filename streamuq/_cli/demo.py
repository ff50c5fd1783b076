"""`streamuq demo`: live intervals on a SimPy queue whose exact answers are known."""

from __future__ import annotations

import math
import random
import sys
import time
from collections.abc import Generator
from typing import Any

import streamuq as uq
from streamuq._cli import values
from streamuq._cli.arguments import Parser
from streamuq._cli.exits import Exit, deferred_signals
from streamuq._cli.output.table import Column, Table, count_column, interval_columns
from streamuq._cli.output.terminal import Display, Pacer, print_table
from streamuq._extras import require
from streamuq._inference.formatting import percent, rounded
from streamuq._reading.messages import InputError

_P = 0.9
_LEVEL = 0.95
_CUSTOMERS_A_STEP = 500
_LOG_SECONDS = 1.0


class Queue:
    """An M/M/1 queue with unit service rate, and estimators of its customers' waits."""

    def __init__(self, load: float, seed: int) -> None:
        import simpy

        self.load = load
        self.served = 0
        self.mean, self.quantile = uq.Mean(warmup="auto"), uq.Quantile(_P, warmup="auto")
        self.waits = uq.Summary({"mean": self.mean, f"quantile {_P}": self.quantile})
        self._random = random.Random(seed)
        self._env = simpy.Environment()
        self._server = simpy.Resource(self._env)
        self._env.process(self._arrivals())

    def serve(self, customers: int) -> None:
        """Simulate until so many more customers have reached the server."""
        goal = self.served + customers
        while self.served < goal:
            self._env.step()

    def exact(self) -> tuple[float, float]:
        """The mean and the quantile: P(wait > t) is load * exp(-(1 - load) * t)."""
        rate = 1 - self.load
        return self.load / rate, max(math.log(self.load / (1 - _P)) / rate, 0.0)

    def table(self) -> Table:
        intervals = [*self.waits.intervals(_LEVEL).values()]
        pairs = [*zip(intervals, self.exact(), strict=True)]
        return Table(
            [
                Column("wait", [*self.waits]),
                *interval_columns(intervals, _LEVEL),
                Column("exact", [rounded(each.half_width, true)[0] for each, true in pairs], True),
                Column("covered", ["yes" if true in each else "no" for each, true in pairs]),
                count_column("n", [each.n for each in intervals]),
                count_column("ESS", [each.ess for each in intervals]),
                Column("status", [each.status.value for each in intervals]),
            ]
        )

    def _arrivals(self) -> Generator[Any, Any, None]:
        while True:
            yield self._env.timeout(self._random.expovariate(self.load))
            self._env.process(self._customer())

    def _customer(self) -> Generator[Any, Any, None]:
        arrived = self._env.now
        with self._server.request() as turn:
            yield turn
            wait = self._env.now - arrived
            self.mean.update(wait)
            self.quantile.update(wait)
            self.served += 1
            yield self._env.timeout(self._random.expovariate(1.0))


def run_demo(argv: list[str]) -> int:
    parser = Parser("streamuq demo", "Watch intervals close in on a queue's known waiting times.")
    add = parser.add_argument
    add("--load", type=values.fraction, default=0.8, help="the server's busy share (default: 0.8)")
    add("--customers", type=values.whole(1), default=300_000, metavar="N", help="default: 300000")
    add("--max-seconds", type=values.positive, default=8.0, metavar="S", help="default: 8")
    add("--seed", type=values.whole(0), default=0, help="default: 0")
    given = parser.parse_args(argv)
    try:
        require("simpy", "cli")
    except ModuleNotFoundError as error:
        raise InputError(str(error)) from error

    queue, deadline = Queue(given.load, given.seed), time.monotonic() + given.max_seconds
    log = Pacer(_LOG_SECONDS, at_once=True)
    with deferred_signals() as interruption, Display() as display:
        print(f"An M/M/1 queue at load {given.load:g}, simulated by SimPy.\n", flush=True)
        while True:
            queue.serve(min(_CUSTOMERS_A_STEP, given.customers - queue.served))
            if queue.served >= given.customers or time.monotonic() > deadline or interruption.code:
                break
            if sys.stdout.isatty() and display.is_live:
                display.when_due(lambda: display.show_table(queue.table(), "Ctrl-C stops."))
            else:
                log.when_due(lambda: _log(queue.table()))
    table = queue.table()
    table.notes = _moral(queue.mean.interval(_LEVEL, "auto"))
    print_table(table, sys.stdout)
    return interruption.code or Exit.OK


def _log(table: Table) -> None:
    print_table(table, sys.stdout)
    print()


def _moral(mean: uq.Interval) -> list[str]:
    notes = []
    if mean.status is uq.Status.OK and 0 < mean.ess < mean.n:
        factor = math.sqrt(mean.n / mean.ess)
        notes += [
            f"These {mean.n:,} waits are worth {mean.ess:,.0f} independent ones,",
            f"so the usual standard error of their mean would be {factor:.1f} times too small.",
        ]
    return [
        *notes,
        f"A {percent(_LEVEL)} interval misses now and then; --seed gives another run.",
        "For a log of your own: streamuq FILE",
    ]
