"""Drive estimators from an iterable until a stopping rule is done."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice, repeat
from typing import Any

import numpy as np

from streamuq._estimators.difference import Difference
from streamuq._estimators.estimator import Estimator, check_estimator
from streamuq._estimators.summary import Summary, named_columns
from streamuq._extras import require
from streamuq._sequential.precision import RunResult, Tolerance
from streamuq._sequential.stopping import StoppingRule
from streamuq._stream.observations import as_bulk, as_pair, names_of
from streamuq._thresholds.speed import FEED_STRIDE


def run_until(
    source: Iterable[Any],
    estimator: Estimator | Sequence[Estimator] | Summary | Difference,
    relative: Tolerance = None,
    absolute: Tolerance = None,
    level: float = 0.95,
    max_n: int | None = 10**8,
    *,
    max_seconds: float | None = None,
    sign: bool = False,
    method: str | None = None,
    min_ess: int | None = None,
    min_n: int | None = None,
    progress: bool = False,
) -> RunResult:
    """Feed ``source`` to the estimator, or to each of a list, until the answer is precise enough.

    Nothing is drawn from the source that is not used. On Ctrl-C, or an error in the source, the
    estimator keeps what it has been given. To go on from there, pass the same iterator again: an
    array or a list would be read again from its start.

    Args:
        source: Observations, or pairs (value, time) if the estimator needs times. For a summary
            an observation is a dict, or ``source`` is a table. For a difference it is a pair, with
            an observation for each side.
        progress: Show a tqdm bar.

    The other arguments are those of ``StoppingRule``.

    >>> import numpy as np, streamuq as uq
    >>> result = run_until(np.random.default_rng(0).normal(size=5000), uq.Mean(), relative=0.05)
    >>> result.reached, str(result.reason), "absolute" in result.advice
    (False, 'exhausted', True)
    """
    limits: dict[str, Any] = {"max_seconds": max_seconds, "method": method, "min_ess": min_ess}
    rule = StoppingRule(
        estimator, relative, absolute, level, max_n, sign=sign, min_n=min_n, **limits
    )
    fed, hurried = rule.estimator, max_seconds is not None
    if isinstance(fed, Summary):
        feed = _summary_feeder(source, fed, rule, hurried)
    elif isinstance(fed, Difference):
        feed = _difference_feeder(source, fed, rule, hurried)
    else:
        feed = _feeder(source, fed if isinstance(fed, tuple) else [fed], rule, hurried)
    with progress_bar(progress, "obs") as show:
        while not rule.done:
            if not feed(min(rule.next_look - rule.position(), 1024 if progress else FEED_STRIDE)):
                break
            show(rule.position(), rule.expected)
        return rule.finish()


def _feeder(
    source: Iterable[Any], estimators: Sequence[Any], rule: StoppingRule, hurried: bool
) -> Callable[[int], bool]:
    """A function that feeds up to so many items, and says whether there were any."""
    streams = [check_estimator("what run_until feeds", each).stream for each in estimators]
    stamped = any(stream.options.needs_time for stream in streams)
    if names_of(source) and not stamped:  # Each may know the columns in an order of its own.
        tables = [
            np.asarray([*x]) if not isinstance(x := s.gate.bulk(source), np.ndarray) else x
            for s in streams
        ]
    else:
        tables = [as_bulk(source)] * len(streams)  # type: ignore[list-item]
    adders = [_adder(each) for each in estimators]
    position = 0

    def feed_slice(count: int) -> bool:
        nonlocal position
        chunks, position = (
            [table[position : position + count] for table in tables],
            position + count,
        )
        if stamped or chunks[0].dtype != float or not np.isfinite(chunks[0]).all():
            return feed_each(zip(*chunks, strict=True))  # So that a refusal comes at its own place.
        for each, chunk in zip(estimators, chunks, strict=True):
            each.update_many(chunk)
        return len(chunks[0]) > 0

    def feed_each(rows: Iterable[Iterable[Any]]) -> bool:
        before = rule.position()
        for row in rows:
            for add, item in zip(adders, row, strict=False):
                add(item)
            if hurried and rule.done:
                break
        return rule.position() > before

    def feed_items(count: int) -> bool:
        if hurried or adders[1:]:
            return feed_each(map(repeat, islice(tables[0], count)))
        before, [add] = rule.position(), adders
        for item in islice(tables[0], count):
            add(item)
        return rule.position() > before

    return feed_slice if isinstance(tables[0], np.ndarray) else feed_items


def _adder(estimator: Estimator) -> Callable[[Any], None]:
    update = estimator.update
    return (lambda item: update(*as_pair(item))) if estimator.options.needs_time else update


def _summary_feeder(
    source: Any, summary: Summary, rule: StoppingRule, hurried: bool
) -> Callable[[int], bool]:
    table = named_columns(source)
    items = iter(source if table is None else ())
    left = {name: as_bulk(column) for name, column in (table or {}).items()}

    def feed_rows(count: int) -> bool:
        fed = False
        for item in islice(items, count):
            summary.feed(item)
            fed = True
            if hurried and rule.done:
                break
        return fed

    def feed_columns(count: int) -> bool:
        chunk: dict[str, Any] = {}
        for name, column in left.items():
            if isinstance(column, np.ndarray):
                chunk[name], left[name] = column[:count], column[count:]
            else:
                chunk[name] = list(islice(column, 1 if hurried else count))
        summary.update_many(chunk)
        return any(map(len, chunk.values()))

    return feed_rows if table is None else feed_columns


def _difference_feeder(
    source: Any, difference: Difference, rule: StoppingRule, hurried: bool
) -> Callable[[int], bool]:
    sides = Summary({"a": difference.a, "b": difference.b})
    stamped = any(check_estimator("each side", x).options.needs_time for x in sides.values())

    def named(pair: Any) -> dict[str, Any]:
        if not (hasattr(pair, "__len__") and len(pair) == 2):
            raise TypeError(f"a difference takes pairs, with an observation a side, not {pair!r}")
        return dict(zip(sides, pair, strict=True))

    items = as_bulk(source)
    if isinstance(items, np.ndarray) and not stamped and items.shape[1:2] == (2,):
        rows: Any = named(items.swapaxes(0, 1))
    else:
        rows = ((named(pair), t) for pair, t in items) if stamped else map(named, items)
    feed = _summary_feeder(rows, sides, rule, hurried)
    return feed if difference.paired else lambda count: feed(-(-count // 2))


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
