"""The base class of estimators: options, the data in use, and saving."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, Literal, Self, TypedDict

from streamuq import _checks
from streamuq._arrays import Array
from streamuq._batching import moments
from streamuq._batching.layout import Sample, into_cells, settled
from streamuq._batching.raw import RawStore, Store
from streamuq._batching.schedules import Power, Proportional, Schedule
from streamuq._checkpoint import Saveable
from streamuq._estimators import intervals
from streamuq._estimators.analysis import Analysis, Memory
from streamuq._estimators.intake import Intake
from streamuq._estimators.live import Live
from streamuq._estimators.queries import Queries
from streamuq._estimators.statistic import Statistic
from streamuq._inference.interval import Interval
from streamuq._inference.warmup import transient_cells

_OFTEN = 0.05  # Intervals asked for within this much growth are worth carrying forward.
_DEFAULTS: dict[str, Any] = {
    "interval_batches": Proportional(0.2),
    "error_batches": Power(0.5),
    "warmup": 0,
    "window": None,
    "on_nonfinite": "raise",
}


class Options(TypedDict, total=False):
    interval_batches: Schedule
    error_batches: Schedule
    warmup: int | Literal["auto"]
    window: float | None
    on_nonfinite: Literal["raise", "skip"]


class Estimator(Intake, Queries, Statistic, Saveable):
    """The base class of all estimators, which take these keywords.

    Args:
        interval_batches: The schedule for intervals and regions.
        error_batches: The schedule for the bias, variance and quantiles of the error.
        warmup: How many leading observations to drop, or ``"auto"`` to detect the transient.
        window: Use only this many of the latest observations.
        on_nonfinite: ``"raise"`` on NaN or infinity, or ``"skip"`` and count in ``skipped``.
    """

    def __init__(
        self,
        *,
        interval_batches: Schedule = _DEFAULTS["interval_batches"],
        error_batches: Schedule = _DEFAULTS["error_batches"],
        warmup: int | Literal["auto"] = 0,
        window: float | None = None,
        on_nonfinite: Literal["raise", "skip"] = "raise",
    ) -> None:
        self._start_intake()
        self._interval_batches = _schedule("interval_batches", interval_batches)
        self._error_batches = _schedule("error_batches", error_batches)
        self._auto = isinstance(warmup, str) and warmup == "auto"
        self._warmup_count = 0 if self._auto else _checks.count("warmup", warmup, 0, "'auto' or ")
        self._window = None if window is None else self._check_window(window)
        self._on_nonfinite = _checks.choice("on_nonfinite", on_nonfinite, ("raise", "skip"))
        self._forget()

    def _check_window(self, window: object) -> float:
        return _checks.count("window", window, 1, "None or ")

    def _forget(self) -> None:
        self._memory = Memory()
        self._live: Live | None = None
        self._asked = 0  # How many observations had passed the buffer at the last plain interval.

    def _new_store(self, width: int) -> Store:
        return RawStore.empty(width, (self._window and int(self._window)) or None)

    def _estimate_shape(self) -> tuple[int, ...]:
        return self._shape or ()

    @property
    def discarded(self) -> int:
        """The number of observations dropped as warm-up."""
        with self._lock:
            n, held = self._analysis().n, self._held()
            return min(self._drained, self._warmup_count) + (held[0].n - n if held else 0)

    def _held(self) -> tuple[Sample, object, bool] | None:
        """All that the store holds, its version, and whether the run's start may still show."""
        store = self._store
        if store is None or not store.end:
            return None
        if self._window is None:
            return Sample(store, 0, store.end, store.end), store.grain, True
        length = min(store.end, int(self._window))
        sample = Sample(store, store.end - length, length, length)
        return sample, sample.start, store.end < 2 * length

    def _analysis(self) -> Analysis:
        if self._buffer:
            self._drain()
        held = self._held()
        if held is None:
            return Analysis(self, (), 0, self._memory, None)
        sample, version, early = held
        if self._auto and early:
            key = version, settled(sample.length)
            cut = self._memory.recall("warmup", key, lambda: self._transient(held[0]))
            sample, version = self._after(sample, cut), (version, cut)
        return Analysis(self, (sample,) if sample.length else (), sample.n, self._memory, version)

    def _plain_interval(self, level: float, method: str) -> Interval:
        live = self._live if self._asked == self._passed else None
        if live and (result := live.interval(self._buffer, level, method)):
            return result
        data, schedule, self._live = self._analysis(), self._interval_batches, None
        result = intervals.interval(data, schedule, level, method)
        often, self._asked = self._passed - self._asked < _OFTEN * data.n, self._passed
        scalar = self._plain and type(result.half_width) is float and result.half_width < math.inf
        if often and scalar and self._window is None:
            follow = self._follower(data.samples[0], data.origin)
            self._live = follow and Live(result, data, schedule, follow)
        return result

    def _transient(self, sample: Sample) -> int:
        heads, size = into_cells([sample])
        if not heads:
            return 0
        blocks = sample.store.cells(sample.start, size, heads[0].n // size)
        return size * transient_cells(self._settling(blocks))

    def _settling(self, blocks: Array) -> Array:
        """The figures of each cell that must have settled down when the warm-up ends."""
        return moments.about(blocks, blocks[-1, moments.ANCHOR]).shift

    def _after(self, sample: Sample, cut: int) -> Sample:
        return Sample(sample.store, sample.start + cut, sample.length - cut, sample.n - cut)

    def _aligned(self, sample: Sample, unit: float) -> Sample:
        """The sample in positions of ``unit``, which pooled runs must share."""
        return sample

    def _feeder(self) -> Callable[[Any], None]:
        """The function that adds one item of a source that drives this estimator."""
        return self.update

    def _parameters(self) -> dict[str, Any]:
        """The constructor's arguments that say what is estimated."""
        return {}

    def _options(self) -> dict[str, Any]:
        warmup = "auto" if self._auto else self._warmup_count
        given = (
            self._interval_batches,
            self._error_batches,
            warmup,
            self._window,
            self._on_nonfinite,
        )
        return dict(zip(_DEFAULTS, given, strict=True))

    def _fresh(self) -> Self:
        """An estimator like this one, with no data."""
        return type(self)(**self._parameters(), **self._options())

    def _state(self) -> dict[str, Any]:
        with self._lock:
            self._drain()
            return {
                "arguments": self._parameters() | self._options(),
                "shape": self._shape,
                "seen": self._drained,
                "skipped": self._skipped,
                "store": None if self._store is None else self._store.state(),
            }

    @classmethod
    def _from_state(cls, state: dict[str, Any]) -> Self:
        self = cls(**state["arguments"])
        self._passed, self._skipped = state["seen"] + state["skipped"], state["skipped"]
        if state["shape"] is not None:
            self._adopt(tuple(state["shape"]))
            self._store = self._store.restored(state["store"])
        return self

    def __repr__(self) -> str:
        changed = {name: v for name, v in self._options().items() if v != _DEFAULTS[name]}
        arguments = ", ".join(f"{k}={_show(v)}" for k, v in (self._parameters() | changed).items())
        return f"<{type(self).__name__}({arguments}) after {self._seen:,} observations>"


def _show(value: Any) -> str:
    if callable(value):
        return str(getattr(value, "__name__", type(value).__name__))
    return repr(value)


def _schedule(name: str, value: object) -> Schedule:
    if not isinstance(value, Schedule):
        raise TypeError(
            f"{name} must be a schedule, Proportional(beta), Power(gamma) or Fixed(size), "
            f"not {value!r}"
        )
    return value


def check_estimator(name: str, value: object) -> Estimator:
    if not isinstance(value, Estimator):
        raise TypeError(f"{name} must be an estimator, such as Mean(), not {value!r}")
    return value
