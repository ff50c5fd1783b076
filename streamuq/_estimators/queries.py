"""The questions that an estimator, or a pool of them, answers."""

from __future__ import annotations

import threading
import warnings
from abc import ABC, abstractmethod

from streamuq import _checks
from streamuq._arrays import Value
from streamuq._batching.schedules import Proportional, Schedule
from streamuq._estimators import intervals, joint, sequences
from streamuq._estimators.analysis import Analysis
from streamuq._inference.error import ErrorDistribution
from streamuq._inference.interval import Interval
from streamuq._inference.region import Region


class Queries(ABC):
    """Each answer describes one moment, even while another thread adds data."""

    _lock: threading.RLock
    _interval_batches: Schedule
    _error_batches: Schedule
    _window: float | None = None

    @abstractmethod
    def _analysis(self) -> Analysis:
        """The data in use now. The caller holds the lock."""

    @property
    def n(self) -> int:
        """The number of observations in use."""
        with self._lock:
            return self._analysis().n

    def get(self) -> Value:
        """The point estimate, or None while there is none."""
        with self._lock:
            return self._analysis().estimate()

    def interval(
        self,
        level: float = 0.95,
        method: str = "OB-I",
        skew: bool = False,
        *,
        simultaneous: bool = False,
    ) -> Interval:
        """A confidence interval, valid at a sample size chosen without looking at the data.

        OB-I centres on the estimate from all the data, and OB-II on the mean of the batch
        estimates. ``skew`` makes the interval asymmetric, for skewed output and tail quantiles.
        ``simultaneous`` widens a vector's intervals into a band that covers all of it at once.
        """
        if not (type(level) is float and 0 < level < 1 and method in _checks.METHODS):
            level = _checks.fraction("level", level)
            _checks.choice("method", method, _checks.METHODS)
        with self._lock:
            if not (skew or simultaneous):
                return self._plain_interval(level, method)
            data, schedule = self._analysis(), self._interval_batches
            return intervals.interval(data, schedule, level, method, skew, simultaneous)

    def _plain_interval(self, level: float, method: str) -> Interval:
        return intervals.interval(self._analysis(), self._interval_batches, level, method)

    def anytime_interval(self, level: float = 0.95) -> Interval:
        """An interval that holds, asymptotically, at all times at once and for all components.

        Under a window it holds throughout any one stretch of one window. It is infinite until the
        data justify a bound.
        """
        level = _checks.fraction("level", level)
        with self._lock:
            return sequences.anytime_interval(self._analysis(), level, self._window)

    def error(self, method: str = "OB-I") -> ErrorDistribution:
        """The distribution of (estimate - truth): its bias, variance and quantiles."""
        _checks.choice("method", method, _checks.METHODS)
        if isinstance(self._error_batches, Proportional):
            warnings.warn(
                "large batches, proportional to n, give an inconsistent estimate of the error "
                "distribution; use error_batches=Power(0.5)",
                stacklevel=2,
            )
        with self._lock:
            return joint.error(self._analysis(), self._error_batches, method)

    def region(self, level: float = 0.95, method: str = "OB-I", norm: float = 2) -> Region:
        """A joint confidence region: an ellipsoid, or with another ``norm`` its like.

        Raises ValueError if there are too few batches, or if the components are collinear.
        """
        level, norm = _checks.fraction("level", level), _checks.norm(norm)
        _checks.choice("method", method, _checks.METHODS)
        with self._lock:
            return joint.region(self._analysis(), self._interval_batches, level, method, norm)
