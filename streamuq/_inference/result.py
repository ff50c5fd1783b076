"""What all results share: they are immutable, print as one line and convert to plain data."""

from __future__ import annotations

import dataclasses
import math
from datetime import date
from enum import Enum
from typing import Any

import numpy as np

from streamuq._arrays import frozen


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Result:
    def _fields(self) -> dict[str, Any]:
        names = (field.name for field in dataclasses.fields(self))
        return {name: getattr(self, name) for name in names if not name.startswith("_")}

    def to_dict(self) -> dict[str, Any]:
        """The fields as data fit for strict JSON: arrays become lists, and infinities None."""
        return {name: _plain(value) for name, value in self._fields().items()}

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, type(self)):
            return NotImplemented
        return self.to_dict() == other.to_dict()

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in state.items():
            vars(self)[name] = frozen(value) if isinstance(value, np.ndarray) else value

    def __hash__(self) -> int:
        return hash((type(self), self.to_dict().get("n")))


def _plain(value: Any) -> Any:
    if isinstance(value, Result):
        return value.to_dict()
    if isinstance(value, np.ndarray):
        return _plain(value.tolist())
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {name: _plain(item) for name, item in value.items()}
    if isinstance(value, date | np.datetime64):
        return value.isoformat() if isinstance(value, date) else str(value)
    if isinstance(value, Enum):
        return value.value
    return None if isinstance(value, float) and not math.isfinite(value) else value
