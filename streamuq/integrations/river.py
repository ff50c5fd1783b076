"""Estimators as river statistics, and the monitor as a river drift detector."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterator
from datetime import datetime
from typing import Any, Literal, Self

import numpy as np
from river import base, stats

from streamuq import (
    Alarm,
    ErrorDistribution,
    Estimator,
    Interval,
    Mean,
    Monitor,
    _checks,
)
from streamuq._estimators.estimator import check_estimator
from streamuq._statistics.identity import parameters
from streamuq._thresholds.monitoring import REFERENCE_TRIES

__all__ = ["DriftDetector", "Statistic"]

_REPORTS = ("estimate", "low", "high", "half_width")


class _Wrapper(base.Base):
    """river clones by copying the constructor's arguments, but an estimator holds data."""

    estimator: Estimator

    def _get_params(self) -> dict[str, Any]:
        return super()._get_params() | {"estimator": self.estimator.fresh()}

    def clone(
        self, new_params: dict[str, Any] | None = None, include_attributes: bool = False
    ) -> Self:
        """A copy with no data, or with ``include_attributes`` one that carries on from here."""
        params = self._get_params() | (new_params or {})
        if include_attributes:
            if new_params:
                raise ValueError("data gathered under one set of parameters do not fit another")
            return copy.deepcopy(self)
        params["estimator"] = check_estimator("estimator", params["estimator"]).fresh()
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
    ) -> None:
        self.estimator = check_estimator("estimator", estimator)
        self.report = _checks.choice("report", report, _REPORTS)

    def update(self, x: Any, t: float | datetime | None = None) -> None:
        """Add an observation. ``t`` goes to an estimator that needs it."""
        self.estimator.update(x, t if self.estimator.options.needs_time else None)

    def get(self) -> Any:
        """The figure named by ``report``, or None while there are no data."""
        if self.report == "estimate":
            return self.estimator.get()
        interval = self.estimator.interval()
        return None if interval.estimate is None else getattr(interval, self.report)

    def interval(self, *args: Any, **kwargs: Any) -> Interval:
        """The estimator's ``interval``, with the same arguments."""
        return self.estimator.interval(*args, **kwargs)

    def error(self, method: str = "OB-I") -> ErrorDistribution:
        """The estimator's ``error``."""
        return self.estimator.error(method)

    @property
    def name(self) -> str:
        """river names features after this, so it tells one quantile or window from another."""
        estimator = self.estimator
        parts: list[object] = [type(estimator).__name__.lower()]
        for key, value in parameters(estimator.statistic).items():
            if key == "p":
                parts += np.ravel(value).tolist()
            elif key == "function":
                parts.append(getattr(value, "__name__", type(value).__name__).strip("<>"))
            elif key in ("above", "below") and value is not None:
                parts += [key, value]
        if estimator.options.window is not None:
            parts += ["window", estimator.options.window]
        if self.report != "estimate":
            parts.append(self.report)
        return "_".join(str(part).removesuffix(".0") for part in parts)

    def __repr__(self) -> str:
        return f"{self.name}: {self.interval()}"


class DriftDetector(_Wrapper, base.DriftDetector):
    """A ``Monitor`` as a river drift detector, which allows for autocorrelation.

    As with river's own, ``drift_detected`` is true after the update that finds a drift, and the
    next update starts afresh. 1 - ``level`` bounds the chance of a false alarm as in ``Monitor``.

    Args:
        estimator: What to watch, such as ``Mean(window=1000)``.
        target: As in ``Monitor``. Without one the stream is compared with its own past: the first
            full window that has a finite anytime interval, since the start or the last drift.

    >>> import numpy as np, streamuq as uq
    >>> rng, detector = np.random.default_rng(0), DriftDetector(uq.Mean(window=1000))
    >>> for x in np.concatenate([rng.normal(0, 1, 3000), rng.normal(1, 1, 1000)]):
    ...     detector.update(x)
    ...     if detector.drift_detected:
    ...         print(detector.alarm.direction)
    above
    """

    def __init__(self, estimator: Estimator, target: Any = None, level: float = 0.99) -> None:
        super().__init__()
        self.estimator = check_estimator("estimator", estimator)
        self.target, self.level = target, level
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
        if self.target is None:
            self._start()

    @property
    def alarm(self) -> Alarm | None:
        """The direction and interval of the drift, while ``drift_detected`` is true."""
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
