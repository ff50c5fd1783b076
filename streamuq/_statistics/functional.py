"""A statistic that is any function of the observations."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from streamuq._arrays import Array
from streamuq._statistics.base import Statistic


@dataclass(frozen=True)
class Functional(Statistic):
    function: Callable[[Array], Any]

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise TypeError(
                f"function must be callable, such as numpy.median, not {self.function!r}"
            )

    def estimate(self, values: Array) -> Any:
        return self.function(values)
