"""Numbers written to the digits that they deserve."""

from __future__ import annotations

import math
from collections.abc import Iterable

_SHOWN = 4


def rounded(half_width: float, *values: float | None) -> list[str]:
    """Each value, to the place of the half-width's second significant digit.

    >>> rounded(0.0234, 9.87654, 9.85314)
    ['9.877', '9.853']
    >>> rounded(1234.0, 56789.0, math.inf, None)
    ['56800', 'inf', 'none']
    """
    return [_round(value, half_width) for value in values]


def _round(value: float | None, half_width: float) -> str:
    if value is None:
        return "none"
    if not (0 < half_width < math.inf and math.isfinite(value)):
        return f"{value:.6g}"
    place = math.floor(math.log10(half_width)) - 1
    leading = math.floor(math.log10(max(abs(value), half_width)))
    place = max(place, leading - 15)
    if leading < -5 or leading > 14:
        return f"{value:.{leading - place}e}"
    return f"{round(value, -place) + 0.0:.{max(-place, 0)}f}"


def listed(parts: Iterable[str]) -> str:
    """A vector on one line."""
    items = list(parts)
    if len(items) > _SHOWN:
        items[_SHOWN - 1 : -1] = [f"... {len(items) - _SHOWN} more"]
    return f"({', '.join(items)})"


def percent(level: float) -> str:
    return f"{100 * level:.10g}%"
