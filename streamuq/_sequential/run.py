"""Drive estimators from an iterable until a stopping rule is done."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import Any

import numpy as np

from streamuq._estimators.base import Estimator
from streamuq._estimators.observations import as_bulk
from streamuq._extras import require
from streamuq._sequential.precision import MIN_ESS, MIN_N, RunResult
from streamuq._sequential.stopping import StoppingRule

_STRIDE = 1 << 16


def run_until(
    source: Iterable[Any],
    estimator: Estimator | Sequence[Estimator],
    relative: float | None = None,
    absolute: float | None = None,
    level: float = 0.95,
    max_n: int | None = 10**8,
    *,
    max_seconds: float | None = None,
    method: str = "OB-I",
    min_ess: int = MIN_ESS,
    min_n: int = MIN_N,
    progress: bool = False,
) -> RunResult:
    """Feed ``source`` to the estimator, or to each of a list, until the answer is precise enough.

    The arguments are those of ``StoppingRule``; ``progress`` shows a tqdm bar. Nothing is drawn
    from the source that is not used. On Ctrl-C, or an error in the source, the estimator keeps what
    it has been given, and a further call goes on from there. A ``TimeAverage`` takes (level, time).

    >>> import numpy as np, streamuq as uq
    >>> result = run_until(np.random.default_rng(0).normal(size=5000), uq.Mean(), relative=0.05)
    >>> result.reached, str(result.reason), "absolute" in result.advice
    (False, 'exhausted', True)
    """
    limits: dict[str, Any] = {"max_seconds": max_seconds, "method": method, "min_ess": min_ess}
    rule = StoppingRule(estimator, relative, absolute, level, max_n, min_n=min_n, **limits)
    feed = _feeder(source, rule)
    with progress_bar(progress, "obs") as show:
        while not rule.done:
            wanted = min(rule.next_look - rule._count(), 1024 if progress else _STRIDE)
            if not feed(wanted):
                break
            show(rule._count(), min(rule._needed, rule._max_n))
        return rule.finish()


def _feeder(source: Iterable[Any], rule: StoppingRule) -> Callable[[int], bool]:
    """A function that feeds up to so many items, and says whether there were any."""
    estimators, timed, position = rule._estimators, rule._max_seconds < math.inf, 0
    items = as_bulk(source)

    def feed_slice(count: int) -> bool:
        nonlocal position
        chunk, position = items[position : position + count], position + count  # type: ignore[index]
        if not np.isfinite(chunk).all():  # One by one, so that a refusal comes at its own place.
            return feed_each(chunk)
        for each in estimators:
            each.update_many(chunk)
        return len(chunk) > 0

    def feed_each(some: Iterable[Any]) -> bool:
        before, adders = rule._count(), [each._feeder() for each in estimators]
        for item in some:
            for add in adders:
                add(item)
            if timed and rule._late():
                break
        return rule._count() > before

    if isinstance(items, np.ndarray):
        return feed_slice
    return lambda count: feed_each(islice(items, count))


@contextmanager
def progress_bar(wanted: bool, unit: str) -> Iterator[Callable[[float, float], None]]:
    """A function that shows how much is done, and how much is expected in all."""
    if not wanted:
        yield lambda done, expected: None
        return
    require("tqdm", "progress")
    from tqdm.auto import tqdm

    with tqdm(unit=unit, unit_scale=True) as bar:

        def show(done: float, expected: float) -> None:
            bar.total = max(done, expected) if expected < math.inf else None
            bar.update(done - bar.n)

        yield show
        show(bar.n, bar.n)
