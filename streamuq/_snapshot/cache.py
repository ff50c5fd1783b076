"""What has been worked out so far. It saves time, and never changes an answer."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np

from streamuq._arrays import Array, Value, compact, hypot, rms
from streamuq._batching.sample import Sample
from streamuq._thresholds.speed import KEPT_LAYOUTS

T = TypeVar("T")
_ROUNDING = 4 * np.finfo(float).eps


class Cache:
    """Successive snapshots of one stream share it, and hold its lock while they answer."""

    def __init__(self, lock: threading.RLock | None = None) -> None:
        self.lock = lock or threading.RLock()
        self.shape: tuple[int, ...] | None = None  # Of the estimate, if only its values show it.
        self._values: dict[str, dict[object, Any]] = {}

    def recall(self, name: str, key: object, compute: Callable[[], T], kept: int = 1) -> T:
        """The value for ``key``, of which the latest ``kept`` under each name are held."""
        held = self._values.setdefault(name, {})
        if key not in held:
            with np.errstate(all="ignore"):
                self._remember(held, key, compute(), kept)
        value: T = held[key]
        return value

    def batches(
        self,
        sample: Sample,
        size: int,
        offset: int,
        count: int,
        compute: Callable[[int, int], Array],
    ) -> Array:
        """Batch estimates, from ``compute(first, last)`` for those that are not known."""
        held, key = self._values.setdefault("batches", {}), (sample.version, size, offset)
        start, known = held.get(key, (-1, np.empty(0)))
        passed, misaligned = divmod(sample.start - start, offset)
        if misaligned or not 0 <= passed < len(known):
            known = compute(0, count)
        elif len(known := known[passed:]) < count:
            known = np.concatenate([known, compute(len(known), count)])
        self._remember(held, key, (sample.start, known), KEPT_LAYOUTS)
        result: Array = known[:count]
        return result

    @staticmethod
    def _remember(held: dict[object, Any], key: object, value: object, kept: int) -> None:
        held.pop(key, None)
        held[key] = value
        if len(held) > kept:
            del held[next(iter(held))]


class Spread(NamedTuple):
    """The batch estimates have mean ``base + shift``, kept apart lest an offset cost digits."""

    base: Value
    shift: Value
    deviation: Value
    constant: tuple[int, ...]  # The components in which all batches agree.

    @classmethod
    def of(cls, batches: Array) -> Spread:
        if batches.size == len(batches):  # One component: few enough calls to make at every step.
            first = batches.item(0)
            gaps = (batches if batches.ndim == 1 else batches[:, 0]) - first
            mean, square = float(np.add.reduce(gaps)) / len(gaps), float(gaps.dot(gaps)) / len(gaps)
            if 1e-280 + 1e-24 * first * first < square < 1e280:
                return cls(first, mean, math.sqrt(square - mean * mean), ())
        batches = batches.reshape(len(batches), -1)
        base, differences = batches[0].copy(), batches - batches[0]
        shift = differences.mean(axis=0)
        deviation = rms(differences - shift)
        constant = np.flatnonzero(deviation <= _ROUNDING * np.abs(base)).tolist()
        return cls(compact(base), compact(shift), compact(deviation), tuple(constant))

    def about(self, middle: Value) -> Value:
        """The root mean square of the batch errors about ``middle``."""
        return hypot(self.deviation, self.base - middle + self.shift)


def centre(batches: Array) -> Array:
    """The mean of the batch estimates; exact when they agree."""
    result: Array = batches[0] + (batches - batches[0]).mean(axis=0)
    return result
