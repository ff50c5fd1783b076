"""Checks of users' arguments. Each error says what was given and what is allowed."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from numbers import Integral, Real

import numpy as np

from streamuq._arrays import Array

PAPER_METHODS = ("OB-I", "OB-II")
METHODS = (*PAPER_METHODS, "auto")


def number(name: str, value: object, allowed: str = "a finite number") -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be {allowed}, not {value!r}")
    if not math.isfinite(value):
        raise ValueError(f"{name} must be {allowed}, not {value!r}")
    return float(value)


def positive(name: str, value: object) -> float:
    result = number(name, value, "a positive number")
    if result <= 0:
        raise ValueError(f"{name} must be a positive number, not {value!r}")
    return result


def fraction(name: str, value: object) -> float:
    allowed = "strictly between 0 and 1"
    result = number(name, value, f"a number {allowed}")
    if not 0 < result < 1:
        hint = f"; for {result:g}% write {result / 100:g}" if 2 <= result < 100 else ""
        raise ValueError(f"{name} must be {allowed}, not {value!r}{hint}")
    return result


def count(name: str, value: object, least: int, alternatives: str = "") -> int:
    """A whole number; ``1e6`` counts as one."""
    problem = f"{name} must be {alternatives}a whole number of at least {least}, not {value!r}"
    if isinstance(value, bool) or not isinstance(value, Real):
        raise (ValueError if alternatives else TypeError)(problem)
    whole = isinstance(value, Integral) or float(value).is_integer()
    if not whole or value < least:
        raise ValueError(problem)
    return int(value) if isinstance(value, Integral) else int(float(value))


def choice(name: str, value: object, allowed: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in allowed:
        raise ValueError(f"{name} must be {' or '.join(map(repr, allowed))}, not {value!r}")
    return value


def norm(value: object) -> float:
    allowed = "a number of at least 1, or math.inf"
    result = math.inf if value == math.inf else number("norm", value, allowed)
    if result < 1:
        raise ValueError(f"norm must be {allowed}, not {value!r}")
    return result


def array(name: str, value: object, *shape: float | None, finite: bool = True) -> Array:
    """An array from a checkpoint; an axis whose length is given as None may have any."""
    fits = isinstance(value, np.ndarray) and value.ndim == len(shape)
    found = np.asarray(value if fits else ())
    if not (
        fits and all(want in (None, got) for want, got in zip(shape, found.shape, strict=True))
    ):
        raise ValueError(f"{name} is not an array of shape {shape}")
    if finite and not np.isfinite(found).all():
        raise ValueError(f"{name} is not finite")
    return found


def agree(what: str, consistent: object) -> None:
    """For parts of a checkpoint that must bear each other out."""
    if not consistent:
        raise ValueError(f"{what} do not agree")


@lru_cache(maxsize=256)
def as_ratio(value: float) -> tuple[int, int]:
    """The fraction that ``value`` was written as, so that floor(0.29 * 100) is 29 and not 28."""
    simple = Fraction(value).limit_denominator(10**9)
    return (simple if float(simple) == value else Fraction(value)).as_integer_ratio()
