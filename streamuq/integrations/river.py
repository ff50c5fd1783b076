"""Estimators as river statistics, and the change detector or a monitor as a drift detector."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterator
from typing import Any, Literal, Self

import numpy as np
from river import base, stats

from streamuq import (
    Alarm,
    ChangeAlarm,
    ChangeDetector,
    ErrorDistribution,
    Estimator,
    Interval,
    Mean,
    Monitor,
    _checks,
)
from streamuq._estimators.estimator import check_estimator
from streamuq._thresholds.monitoring import REFERENCE_TRIES
from streamuq.integrations._names import label

__all__ = ["DriftDetector", "Statistic"]

_REPORTS = ("estimate", "low", "high", "half_width")


def _fresh(given: object) -> Estimator | ChangeDetector:
    if isinstance(given, ChangeDetector):
        return ChangeDetector(given.learn, given.false_alarm_every, given.period, given.callback)
    return check_estimator("estimator", given).fresh()


class _Wrapper(base.Base):
    """river clones by copying the constructor's arguments, but an estimator holds data."""

    estimator: Any

    def _get_params(self) -> dict[str, Any]:
        return super()._get_params() | {"estimator": _fresh(self.estimator)}

    def clone(
        self, new_params: dict[str, Any] | None = None, include_attributes: bool = False
    ) -> Self:
        """A copy with no data, or with ``include_attributes`` one that carries on from here."""
        params = self._get_params() | (new_params or {})
        if include_attributes:
            if new_params:
                raise ValueError("data gathered under one set of parameters do not fit another")
            return copy.deepcopy(self)
        params["estimator"] = _fresh(params["estimator"])
        return type(self)(**params)

    @classmethod
    def _unit_test_params(cls) -> Iterator[dict[str, Any]]:
        yield {"estimator": Mean(window=1000)}


class Statistic(_Wrapper, stats.base.Univariate):
    """Any estimator as a river statistic, for ``|``, ``feature_extraction.Agg`` and the like.

    Args:
        estimator: It is updated in place, so a stopping rule or a collector can share it.
        report: What ``get`` returns: the ``"estimate"``, or the ``"low"``, ``"high"`` or
            ``"half_width"`` of its 95% interval, which is infinite while there is no interval.
        method: For that interval, as in the estimator's ``interval``.
        empty: What ``get`` returns in place of None or infinity. river's scalers and models need a
            number from the first sample on; its own ``Mean`` gives 0.

    >>> import streamuq as uq
    >>> from river import feature_extraction
    >>> slow = feature_extraction.Agg(on="wait", by="desk", how=Statistic(uq.Quantile(0.9)))
    >>> for wait in range(1, 11):
    ...     slow.learn_one({"desk": "a", "wait": wait})
    >>> slow.transform_one({"desk": "a"})
    {'wait_quantile_0.9_by_desk': 9.0}
    """

    def __init__(
        self,
        estimator: Estimator,
        report: Literal["estimate", "low", "high", "half_width"] = "estimate",
        method: str | None = None,
        empty: float | None = None,
    ) -> None:
        self.estimator = check_estimator("estimator", estimator)
        self.report = _checks.choice("report", report, _REPORTS)
        self.method = None if method is None else _checks.choice("method", method, _checks.METHODS)
        self.empty = None if empty is None else _checks.number("empty", empty)

    def update(self, x: Any, t: Any = None) -> None:
        """Add an observation. ``t`` goes to an estimator that needs it."""
        self.estimator.update(x, t if self.estimator.options.needs_time else None)

    def get(self) -> Any:
        """The figure named by ``report``, or ``empty`` while there is none."""
        if self.report == "estimate":
            figure = self.estimator.get()
        else:
            interval = self.interval()
            figure = None if interval.estimate is None else getattr(interval, self.report)
        if figure is None or (
            self.empty is not None and not np.ndim(figure) and math.isinf(figure)
        ):
            return self.empty
        return figure

    def interval(
        self, level: float = 0.95, method: str | None = None, *args: Any, **kwargs: Any
    ) -> Interval:
        """The estimator's ``interval``, with the same arguments."""
        found: Interval = self.estimator.interval(level, method or self.method, *args, **kwargs)
        return found

    def error(self, method: str | None = None) -> ErrorDistribution:
        """The estimator's ``error``."""
        found: ErrorDistribution = self.estimator.error(method or self.method)
        return found

    @property
    def name(self) -> str:
        """river names features after this, so it tells one quantile or function from another."""
        return label(self.estimator) + ("" if self.report == "estimate" else f"_{self.report}")

    def __repr__(self) -> str:
        return f"{self.name}: {self.interval()}"


class DriftDetector(_Wrapper, base.DriftDetector):
    """A ``ChangeDetector`` or a ``Monitor`` as a river drift detector, for correlated data.

    As with river's own, ``drift_detected`` is true after the update that finds a drift, and the
    next update starts afresh.

    Args:
        estimator: A ``ChangeDetector``, by default one with its default settings. Or else an
            estimator for a ``Monitor`` to watch, such as ``Mean(window=1000)``.
        target: For an estimator, as in ``Monitor``. Without one the stream is compared with its own
            past: the first full window that has a finite anytime interval, since the last drift.
        level: For an estimator, as in ``Monitor``.

    >>> import numpy as np
    >>> rng, detector = np.random.default_rng(0), DriftDetector()
    >>> for x in np.concatenate([rng.normal(0, 1, 5000), rng.normal(1, 1, 200)]):
    ...     detector.update(x)
    ...     if detector.drift_detected:
    ...         print(detector.alarm.direction)
    above
    """

    def __init__(
        self,
        estimator: ChangeDetector | Estimator | None = None,
        target: Any = None,
        level: float = 0.99,
    ) -> None:
        super().__init__()
        self.estimator = estimator = ChangeDetector() if estimator is None else estimator
        self.target, self.level = target, level
        self._reference: Estimator | None = None
        if isinstance(estimator, ChangeDetector):
            if target is not None or level != 0.99:
                raise TypeError("a ChangeDetector takes no target or level; set false_alarm_every")
            self._monitor: Monitor | ChangeDetector = estimator
            return
        check_estimator("estimator", estimator)
        if estimator.options.needs_time:
            raise TypeError("river gives a drift detector no times; watch a TimeAverage by Monitor")
        if target is None and estimator.options.window is None:
            raise ValueError(
                "to compare a stream with its own past the estimator needs a window, such as "
                "Mean(window=1000); or else give a target"
            )
        self._start()

    def _start(self) -> None:
        # The reference slides along with the estimator until it is fit to be left behind.
        self._reference = self.estimator.fresh() if self.target is None else None
        self._until_try = int(self.estimator.options.window or 0)
        target = self.target if self._reference is None else self._reference
        self._monitor = Monitor(self.estimator, target, self.level)

    def _reset(self) -> None:
        super()._reset()
        self._monitor.reset()
        if self.target is None and isinstance(self._monitor, Monitor):
            self._start()

    @property
    def alarm(self) -> Alarm | ChangeAlarm | None:
        """What is known of the drift, while ``drift_detected`` is true."""
        return self._monitor.alarm

    def update(self, x: Any) -> None:
        """Add an observation, and set ``drift_detected``."""
        if self._drift_detected:
            self._reset()
        if self._reference is not None:
            self._learn(self._reference, x)
        self._monitor.update(x)
        self._drift_detected = self._monitor.alarm is not None

    def _learn(self, reference: Estimator, x: Any) -> None:
        reference.update(x)
        self._until_try -= 1
        if self._until_try <= 0:
            window = int(reference.options.window or 0)
            self._until_try = window // REFERENCE_TRIES
            full = reference.snapshot().progress >= window
            half_width = reference.anytime_interval((1 + self.level) / 2).half_width
            if full and np.all(half_width < math.inf):
                self._reference = None
