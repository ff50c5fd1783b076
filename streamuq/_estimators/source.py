"""The questions that everything with a snapshot answers."""

from __future__ import annotations

import math
from abc import abstractmethod
from types import SimpleNamespace
from typing import Any, Protocol, Self

from streamuq._arrays import Value
from streamuq._checkpoint import Saveable
from streamuq._inference.error import ErrorDistribution
from streamuq._inference.interval import Interval
from streamuq._inference.region import Region


class Gauge(Protocol):
    buffer: list[Any]
    passed: Any


class Source(Saveable):
    """All that rules, monitors and collectors know of what they watch.

    Each answer describes one moment, even while another thread adds data.
    """

    @abstractmethod
    def snapshot(self) -> Any:
        """The data in use now. It answers the same questions, and never changes."""

    @abstractmethod
    def position(self) -> int:
        """How many observations have come, those dropped or skipped included."""

    @property
    @abstractmethod
    def skipped(self) -> int:
        """The number of observations left out under ``on_nonfinite="skip"``."""

    @property
    def gauge(self) -> Gauge:
        """``len(gauge.buffer) + gauge.passed`` is at least ``position()``, and costs no call."""
        return SimpleNamespace(buffer=[], passed=math.inf)

    def live(self) -> Self:
        """What a rule, a monitor or a collector watches when it is given this."""
        return self

    @property
    def n(self) -> int:
        """The number of observations in use."""
        return int(self.snapshot().n)

    @property
    def discarded(self) -> int:
        """The number of observations dropped as warm-up."""
        return int(self.snapshot().discarded)

    def get(self) -> Value:
        """The point estimate, or None while there is none."""
        return self.snapshot().get()

    def interval(
        self,
        level: float = 0.95,
        method: str | None = None,
        skew: bool = False,
        *,
        simultaneous: bool = False,
    ) -> Interval:
        """A confidence interval, valid at a sample size chosen without looking at the data.

        Args:
            level: The chance that it holds the truth.
            method: ``"auto"`` chooses the batch size from the data and allows for skew. The paper's
                ``"OB-I"`` and ``"OB-II"`` use ``interval_batches``, and centre on the estimate and
                on the mean of the batch estimates. The default is OB-I, or ``"auto"`` for
                independent observations.
            skew: Make the paper's intervals asymmetric, as the automatic one always is.
            simultaneous: Widen a vector's intervals into a band that covers all of it at once.
        """
        found: Interval = self.snapshot().interval(level, method, skew, simultaneous=simultaneous)
        return found

    def anytime_interval(self, level: float = 0.95) -> Interval:
        """An interval that holds, asymptotically, at all times at once and for all components.

        Under a window it holds throughout any one stretch of one window. It is infinite until the
        data justify a bound.
        """
        found: Interval = self.snapshot().anytime_interval(level)
        return found

    def error(self, method: str | None = None) -> ErrorDistribution:
        """The distribution of (estimate - truth): its bias, variance and quantiles.

        ``method`` is as in ``interval``; the paper's methods use ``error_batches``.
        """
        found: ErrorDistribution = self.snapshot().error(method)
        return found

    def region(self, level: float = 0.95, method: str = "OB-I", norm: float = 2) -> Region:
        """A joint region by OB-I or OB-II: an ellipsoid, or with another ``norm`` its like.

        Raises ValueError if there are too few batches, or if the components are collinear.
        """
        found: Region = self.snapshot().region(level, method, norm)
        return found


def check_source(name: str, value: object) -> Source:
    if not isinstance(value, Source):
        raise TypeError(f"{name} must be an estimator, such as Mean(), or a pool, not {value!r}")
    return value
