"""Names for estimators, where another library wants a feature or a metric to have one."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from types import MethodType
from typing import Any

import numpy as np

from streamuq import Estimator
from streamuq._statistics import identity


def label(estimator: Estimator) -> str:
    """The same in every process, and different for estimators of different things.

    >>> import streamuq as uq
    >>> label(uq.Quantile(0.9, window=50)), label(uq.TimeWeighted(uq.Probability(above=5)))
    ('quantile_0.9_window_50', 'timeweighted_probability_above_5')
    """
    statistic, options = estimator.statistic, estimator.options
    parts: list[object] = [type(statistic).__name__.lower()]
    if options.timed:
        parts = ["timeaverage"] if parts == ["mean"] else ["timeweighted", *parts]
    built_in = type(statistic).__module__.startswith("streamuq.")
    for key, value in identity.parameters(statistic).items():
        if not built_in or (key in ("above", "below") and value is not None):
            parts += [key, *_words(value)]
        elif key in ("p", "function"):
            parts += _words(value)
    for key in "window", "window_time":
        if getattr(options, key) is not None:
            parts += [key, getattr(options, key)]
    return "_".join(str(part).removesuffix(".0") for part in parts)


def _words(value: Any) -> Iterator[object]:
    if isinstance(value, list | tuple | np.ndarray):
        for each in np.ravel(value).tolist() if isinstance(value, np.ndarray) else value:
            yield from _words(each)
    elif isinstance(value, int | float | str | np.generic):
        yield value
    else:
        name = getattr(value, "__name__", type(value).__name__)
        yield name.strip("<>")
        # Lambdas, closures, partials and objects share their names with others.
        if "<" in getattr(value, "__qualname__", "<") or isinstance(value, MethodType):
            yield _digest(value)


def _digest(value: object) -> str:
    """Of its code, and of the values that the code refers to."""
    return hashlib.sha256(repr(identity.fingerprint(value)).encode()).hexdigest()[:6]
