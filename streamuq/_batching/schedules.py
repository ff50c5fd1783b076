"""Schedules say how long batches are, and how far apart they start, as the stream grows."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from math import gcd

from streamuq import _checks
from streamuq._arrays import power_of_two_below

_STEPS_PER_BATCH = 16  # With offset="auto" a batch spans 16 to 31 offsets.


class Schedule(ABC):
    """Sizes are in positions: observations, or for a time average ticks of ``unit`` time each."""

    offset: int | str

    def __post_init__(self) -> None:
        if self.offset not in ("auto", "batch"):
            whole = _checks.count("offset", self.offset, 1, "'auto', 'batch' or ")
            object.__setattr__(self, "offset", whole)

    @abstractmethod
    def _size(self, length: float, n: int, unit: float) -> int:
        """The batch size for ``n`` observations that fill ``length`` positions."""

    def _fit(self, size: int, grain: int = 1, unit: float = 1) -> tuple[int, int]:
        """Batch size and offset, both multiples of the store's ``grain``."""
        if self.offset == "auto":
            offset = grain = max(power_of_two_below(size // _STEPS_PER_BATCH), grain)
        else:
            offset = size if isinstance(self.offset, str) else round(self.offset / unit)
        return size and max(size - size % grain, grain), max(offset - offset % grain, grain)

    def _grain(self, n: int) -> int:
        """A power of two that divides every batch size and offset from ``n`` observations on."""
        return self._fit(self._size(n, n, 1))[1] if self.offset == "auto" else 1


@dataclass(frozen=True)
class Proportional(Schedule):
    """Batches of ``floor(beta * n)`` observations: the choice for intervals and regions.

    ``offset`` is the distance between the starts of batches: ``1`` overlaps them fully, ``"batch"``
    not at all, and ``"auto"`` takes a power of two near a sixteenth of the batch size and rounds
    the batch size down to a multiple of it.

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

    def _size(self, length: float, n: int, unit: float) -> int:
        numerator, denominator = self._ratio
        return int(length * numerator // denominator)


@dataclass(frozen=True)
class Power(Schedule):
    """Batches of ``floor(n ** gamma)`` observations: the choice for the error distribution."""

    gamma: float = 0.5
    offset: int | str = "auto"

    def __post_init__(self) -> None:
        object.__setattr__(self, "gamma", _checks.fraction("gamma", self.gamma))
        super().__post_init__()

    def _size(self, length: float, n: int, unit: float) -> int:
        # The nudge makes 1000 ** (1 / 3), which rounds to 9.999999999999998, count as 10.
        return n and max(int(length / n * n**self.gamma * (1 + 1e-14)), 1)


@dataclass(frozen=True)
class Fixed(Schedule):
    """Batches of ``size`` observations, however long the run."""

    size: int
    offset: int | str = "auto"

    def __post_init__(self) -> None:
        object.__setattr__(self, "size", _checks.count("size", self.size, 1))
        super().__post_init__()

    def _size(self, length: float, n: int, unit: float) -> int:
        return max(round(self.size / unit), 1)

    def _grain(self, n: int) -> int:
        common = gcd(*self._fit(self.size))
        return common & -common
