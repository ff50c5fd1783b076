"""Publish estimators, summaries, stopping rules, monitors and detectors as Prometheus metrics."""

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

from streamuq import (
    ChangeDetector,
    Interval,
    Monitor,
    Reason,
    Status,
    StoppingRule,
    Summary,
    _checks,
)
from streamuq._estimators.source import Source
from streamuq._snapshot.report import so_far

__all__ = ["Collector"]

_Source = Source | Summary | StoppingRule | Monitor | ChangeDetector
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
    "alarm": "1 while the monitor's or the detector's alarm is raised.",
    "alarm_onset": "How many observations the detector had before the change began.",
    "alarm_size": "The size of the change: a shift of the level, or a factor on the spread.",
    "ready": "1 while the detector has learned enough to be watching.",
    "target_low": "The lower end of the monitor's target.",
    "target_high": "The upper end of the monitor's target.",
}


class Collector(registry.Collector):
    """Reads its sources at each scrape, so it adds nothing to the cost of an update.

    The figures of an interval all describe one moment, even while another thread adds data, and a
    scrape never changes when a rule stops or a monitor alarms. A source that fails is logged and
    has ``up`` 0; the others are published as usual.

    Args:
        sources: Estimators, pools, differences, summaries, stopping rules, monitors and change
            detectors, by the value of their ``name`` label, which may be any text.
        level: For the intervals of the first four; rules and monitors have their own.
        method: Likewise, as in ``interval``. By default each uses its own default.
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
        method: str | None = None,
        anytime: bool = False,
        prefix: str = "streamuq",
    ) -> None:
        self._sources = _checked(sources)
        self._level, self._anytime = _checks.fraction("level", level), anytime
        if anytime and method is not None:
            raise ValueError("give method= or anytime=True, not both")
        self._method = None if method is None else _checks.choice("method", method, _checks.METHODS)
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
        if isinstance(source, ChangeDetector):
            return _detector(source)
        if isinstance(source, Summary):
            return self._summary(source)
        if self._anytime:
            return _interval(source.anytime_interval(self._level), {})
        return _interval(source.interval(self._level, self._method), {})

    def _summary(self, summary: Summary) -> Iterator[_Sample]:
        for name, source in summary.items():
            if self._anytime:
                interval = source.anytime_interval(self._level)
            else:
                interval = so_far(source.snapshot(), self._level, self._method or "auto")
            yield from _interval(interval, {"metric": name})


def _checked(sources: object) -> dict[str, _Source]:
    if not isinstance(sources, Mapping):
        raise TypeError(f"sources must be a dict, such as {{'wait': mean}}, not {sources!r}")
    for name, source in sources.items():
        if not isinstance(name, str):
            raise TypeError(f"a source's name must be text, not {name!r}")
        watched = source.estimator if isinstance(source, StoppingRule) else source
        # Prometheus takes an empty label for none, and one lone surrogate would fail every scrape.
        for text in name, *(watched if isinstance(watched, Summary) else ()):
            if not text or re.search("[\ud800-\udfff]", text):
                raise ValueError(f"a name must be valid Unicode and not empty, not {text!r}")
        if not isinstance(source, _Source):
            raise TypeError(
                f"{name!r} must be an estimator, a pool, a Difference, a Summary, a StoppingRule, "
                f"a Monitor or a ChangeDetector, not {source!r}"
            )
    return {name: x.live() if isinstance(x, Source | Summary) else x for name, x in sources.items()}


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
    yield from _status(interval.status, labels)


def _status(current: Status, labels: dict[str, str]) -> Iterator[_Sample]:
    for status in Status:
        yield "status", labels | {"status": str(status)}, current is status


def _rule(rule: StoppingRule) -> Iterator[_Sample]:
    result = rule.result
    if isinstance(result.interval, dict):
        for name, interval in result.interval.items():
            yield from _interval(interval, {"metric": name})
    elif isinstance(result.interval, tuple):
        for index, interval in enumerate(result.interval):
            yield from _interval(interval, {"estimator": str(index)})
    else:
        yield from _interval(result.interval, {})
    yield "rule_done", {}, result.reason is not Reason.RUNNING
    yield "rule_reached", {}, result.reached
    yield "rule_remaining_observations", {}, result.remaining


def _monitor(monitor: Monitor) -> Iterator[_Sample]:
    interval, target = monitor.interval, monitor.target
    yield from _interval(interval, {})
    low, high = target.anytime_interval(interval.level) if isinstance(target, Source) else target
    yield from _components("target_low", {}, low)
    yield from _components("target_high", {}, high)


def _detector(detector: ChangeDetector) -> Iterator[_Sample]:
    yield "observations", {}, detector.n
    yield "ready", {}, detector.ready
    yield from _status(detector.status, {})
    yield "alarm", {}, (alarm := detector.alarm) is not None
    if alarm:
        labels = {"kind": str(alarm.kind), "direction": str(alarm.direction)}
        yield "alarm_onset", labels, alarm.onset
        yield "alarm_size", labels, alarm.size
