"""Schedules say how long batches are, and how far apart they start, as the stream grows."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from math import gcd

from streamuq import _checks
from streamuq._arrays import power_of_two_below
from streamuq._thresholds.layout import OFFSETS_PER_BATCH


class Schedule(ABC):
    """Sizes are in positions: observations, or under weighting by time ticks of ``unit`` each."""

    offset: int | str

    def __post_init__(self) -> None:
        if self.offset not in ("auto", "batch"):
            whole = _checks.count("offset", self.offset, 1, "'auto', 'batch' or ")
            object.__setattr__(self, "offset", whole)

    @abstractmethod
    def wanted(self, length: float, n: int, unit: float) -> int:
        """The batch size for ``n`` observations that fill ``length`` positions."""

    def fit(self, size: int, grain: int = 1, unit: float = 1, period: int = 1) -> tuple[int, int]:
        """Batch size and offset, both multiples of the store's ``grain`` and of the ``period``."""
        grain = max(grain, period)
        if self.offset == "auto":
            offset = max(period * power_of_two_below(size // period // OFFSETS_PER_BATCH), grain)
            grain = grain if isinstance(self, Fixed) else offset
        else:
            offset = size if isinstance(self.offset, str) else round(self.offset / unit)
        return size and max(size - size % grain, grain), max(offset - offset % grain, grain)

    def grain(self, n: int, period: int = 1) -> int:
        """``period`` times a power of two, which divides every size and offset from ``n`` on."""
        size, offset = self.fit(self.wanted(n, n, 1), period=period)
        if not (self.offset == "auto" or isinstance(self, Fixed)):
            return period
        common = gcd(size, offset) // period
        return period * (common & -common)


@dataclass(frozen=True)
class Proportional(Schedule):
    """Batches of ``floor(beta * n)`` observations: the choice for intervals and regions.

    Args:
        beta: The share of the data in a batch.
        offset: The distance between the starts of batches. ``1`` overlaps them fully, ``"batch"``
            not at all, and ``"auto"`` takes a power of two near a sixteenth of the batch size and
            rounds the batch size down to a multiple of it.

    >>> Proportional(0.2)
    Proportional(beta=0.2, offset='auto')
    """

    beta: float = 0.2
    offset: int | str = "auto"

    def __post_init__(self) -> None:
        object.__setattr__(self, "beta", _checks.fraction("beta", self.beta))
        super().__post_init__()

    @cached_property
    def _ratio(self) -> tuple[int, int]:
        return _checks.as_ratio(self.beta)

    def wanted(self, length: float, n: int, unit: float) -> int:
        numerator, denominator = self._ratio
        return int(length * numerator // denominator)


@dataclass(frozen=True)
class Power(Schedule):
    """Batches of ``floor(n ** gamma)`` observations: the choice for the error distribution.

    Args:
        gamma: The exponent, strictly between 0 and 1.
        offset: As in ``Proportional``.

    >>> import streamuq as uq
    >>> mean = uq.Mean(error_batches=Power(0.5))
    >>> mean.update_many(range(400))
    >>> mean.error().batch_size
    20
    """

    gamma: float = 0.5
    offset: int | str = "auto"

    def __post_init__(self) -> None:
        object.__setattr__(self, "gamma", _checks.fraction("gamma", self.gamma))
        super().__post_init__()

    def wanted(self, length: float, n: int, unit: float) -> int:
        # The nudge makes 1000 ** (1 / 3), which rounds to 9.999999999999998, count as 10.
        return n and max(int(length / n * n**self.gamma * (1 + 1e-14)), 1)


@dataclass(frozen=True)
class Fixed(Schedule):
    """Batches of ``size`` observations, however long the run.

    Args:
        size: Observations in a batch, or a length of time under weighting by time.
        offset: As in ``Proportional``, except that the size is never rounded to it.

    >>> import streamuq as uq
    >>> mean = uq.Mean(interval_batches=Fixed(365))
    >>> mean.update_many(range(4000))
    >>> mean.interval().batch_size
    365
    """

    size: int
    offset: int | str = "auto"

    def __post_init__(self) -> None:
        object.__setattr__(self, "size", _checks.count("size", self.size, 1))
        super().__post_init__()

    def wanted(self, length: float, n: int, unit: float) -> int:
        return max(round(self.size / unit), 1)
