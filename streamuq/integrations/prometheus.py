"""Publish estimators, stopping rules and monitors as Prometheus metrics."""

from __future__ import annotations

from streamuq._extras import require

require("prometheus_client", "prometheus")

# ruff: noqa: E402
import logging
import math
import re
from collections.abc import Iterator, Mapping
from typing import Any
from wsgiref.simple_server import WSGIServer

import numpy as np
from prometheus_client import CollectorRegistry, Metric, registry, start_http_server

from streamuq import Estimator, Interval, Monitor, Pool, Reason, Status, StoppingRule, _checks

__all__ = ["Collector"]

_Source = Estimator | Pool | StoppingRule | Monitor
_Sample = tuple[str, dict[str, str], float]

_log = logging.getLogger(__name__)
_GAUGES = {
    "up": "1 if the source could be read, else 0; the cause is logged.",
    "estimate": "The point estimate; NaN while there is none.",
    "low": "The lower end of the confidence interval.",
    "high": "The upper end of the confidence interval.",
    "level": "The interval's confidence level.",
    "observations": "The number of observations in use.",
    "effective_observations": "The number of independent observations that would be as good.",
    "status": "1 for the interval's status, 0 for the others.",
    "rule_done": "1 once the stopping rule has stopped.",
    "rule_reached": "1 once the stopping rule has reached its precision.",
    "rule_remaining_observations": "Roughly how many more observations the precision needs.",
    "alarm": "1 while the monitor's alarm is raised.",
    "target_low": "The lower end of the monitor's target.",
    "target_high": "The upper end of the monitor's target.",
}


class Collector(registry.Collector):
    """Reads its sources at each scrape, so it adds nothing to the cost of an update.

    The figures of an interval all describe one moment, even while another thread adds data, and a
    scrape never changes when a rule stops or a monitor alarms. A source that fails is logged and
    has ``up`` 0; the others are published as usual.

    Args:
        sources: Estimators, pools, stopping rules and monitors, by the value of their ``name``
            label, which may be any text.
        level: For the intervals of estimators and pools; rules and monitors have their own.
        anytime: Publish their anytime intervals, which hold however often a dashboard looks.
        prefix: The start of every metric's name. Collectors in one registry each need their own.

    >>> import streamuq as uq
    >>> wait, metrics = uq.Mean(), CollectorRegistry()
    >>> metrics.register(Collector({"wait": wait}))
    >>> wait.update_many([1, 2, 6])
    >>> metrics.get_sample_value("streamuq_estimate", {"name": "wait"})
    3.0
    """

    def __init__(
        self,
        sources: Mapping[str, _Source],
        level: float = 0.95,
        *,
        anytime: bool = False,
        prefix: str = "streamuq",
    ) -> None:
        self._sources = _checked(sources)
        self._level, self._anytime = _checks.fraction("level", level), anytime
        if not (isinstance(prefix, str) and re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", prefix)):
            raise ValueError(
                f"prefix must be a letter, then letters, digits or underscores, not {prefix!r}"
            )
        self._prefix = prefix

    def describe(self) -> list[Metric]:
        """The metrics without samples, so that registering reads no source."""
        return [Metric(f"{self._prefix}_{key}", text, "gauge") for key, text in _GAUGES.items()]

    def collect(self) -> list[Metric]:
        """The metrics as they stand now."""
        metrics = dict(zip(_GAUGES, self.describe(), strict=True))
        for name, source in self._sources.items():
            try:
                samples = [*self._read(source), ("up", {}, 1.0)]
            except Exception:
                _log.exception("could not read %r for a Prometheus scrape", name)
                samples = [("up", {}, 0.0)]
            if isinstance(source, Monitor):  # An alarm must show even if the interval fails.
                samples.append(("alarm", {}, source.alarm is not None))
            for key, labels, value in samples:
                metrics[key].add_sample(metrics[key].name, {"name": name} | labels, float(value))
        return [metric for metric in metrics.values() if metric.samples]

    def serve(self, port: int) -> WSGIServer:
        """Serve these metrics on 127.0.0.1 from a daemon thread, and return the server.

        Port 0 takes a free one, ``server.server_port``. To stop, call the server's ``shutdown``
        and ``server_close``.
        """
        port = _checks.count("port", port, 0)
        if port > 65535:
            raise ValueError(f"port must be at most 65535, not {port}")
        metrics = CollectorRegistry()
        metrics.register(self)
        return start_http_server(port, "127.0.0.1", metrics)[0]

    def _read(self, source: _Source) -> Iterator[_Sample]:
        if isinstance(source, StoppingRule):
            return _rule(source)
        if isinstance(source, Monitor):
            return _monitor(source)
        ask = source.anytime_interval if self._anytime else source.interval
        return _interval(ask(self._level), {})


def _checked(sources: object) -> dict[str, _Source]:
    if not isinstance(sources, Mapping):
        raise TypeError(f"sources must be a dict, such as {{'wait': mean}}, not {sources!r}")
    for name, source in sources.items():
        if not isinstance(name, str):
            raise TypeError(f"a source's name must be text, not {name!r}")
        # Prometheus takes an empty label for none, and one lone surrogate would fail every scrape.
        if not name or re.search("[\ud800-\udfff]", name):
            raise ValueError(f"a source's name must be valid Unicode and not empty, not {name!r}")
        if not isinstance(source, _Source):
            raise TypeError(
                f"{name!r} must be an estimator, a pool, a StoppingRule or a Monitor, "
                f"not {source!r}"
            )
    return dict(sources)


def _components(key: str, labels: dict[str, str], value: Any) -> Iterator[_Sample]:
    for index, each in np.ndenumerate(math.nan if value is None else value):
        component = {"component": ",".join(map(str, index))} if index else {}
        yield key, labels | component, each


def _interval(interval: Interval, labels: dict[str, str]) -> Iterator[_Sample]:
    for key in ("estimate", "low", "high"):
        yield from _components(key, labels, getattr(interval, key))
    yield "level", labels, interval.level
    yield "observations", labels, interval.n
    yield "effective_observations", labels, interval.ess
    for status in Status:
        yield "status", labels | {"status": str(status)}, interval.status is status


def _rule(rule: StoppingRule) -> Iterator[_Sample]:
    result = rule.result
    several = isinstance(result.interval, tuple)
    for index, interval in enumerate(result.intervals):
        yield from _interval(interval, {"estimator": str(index)} if several else {})
    yield "rule_done", {}, result.reason is not Reason.RUNNING
    yield "rule_reached", {}, result.reached
    yield "rule_remaining_observations", {}, result.remaining


def _monitor(monitor: Monitor) -> Iterator[_Sample]:
    interval, target = monitor.interval, monitor.target
    yield from _interval(interval, {})
    low, high = target.anytime_interval(interval.level) if isinstance(target, Estimator) else target
    yield from _components("target_low", {}, low)
    yield from _components("target_high", {}, high)
