"""Converters for the values of options. Each refusal says what was expected."""

from __future__ import annotations

import codecs
import math
import os
import re
from argparse import ArgumentTypeError
from collections.abc import Callable
from typing import NoReturn

_NAMED_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


def _refuse(expected: str, text: str) -> NoReturn:
    raise ArgumentTypeError(f"expected {expected}, not {text!r}")


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


def fraction(text: str) -> float:
    value = _number(text)
    return value if 0 < value < 1 else _refuse("a number between 0 and 1, such as 0.95", text)


def positive(text: str) -> float:
    value = _number(text)
    return value if 0 < value < math.inf else _refuse("a positive number", text)


def whole(least: int, *words: str) -> Callable[[str], int | str]:
    """A converter for a whole number, 1e6 included, or one of some words."""

    def convert(text: str) -> int | str:
        if text in words:
            return text
        if (value := _number(text)).is_integer() and least <= value < 2**63:
            return int(value)
        _refuse(" or ".join([*words, f"a whole number from {least}"]), text)

    return convert


def finite(text: str) -> float:
    value = _number(text)
    return value if math.isfinite(value) else _refuse("a number", text)


class Seconds(float):
    """A length that was given with a unit of time."""


def length(text: str) -> float:
    """A positive number, or a time with its unit, as `Seconds`.

    >>> length("1.5"), length("2h")
    (1.5, 7200.0)
    """
    from streamuq._reading.cells.units import factor, split_unit

    number, unit = split_unit(text) or (text, None)
    value = Seconds(_number(number) * (factor(unit, "s") or math.nan)) if unit else _number(number)
    expected = "a positive number, or a time like 90min"
    return value if 0 < value < math.inf else _refuse(expected, text)


def method(text: str) -> str:
    known = {"AUTO": "auto", "OB-I": "OB-I", "OB-II": "OB-II"}
    return known.get(text.upper()) or _refuse("auto, OB-I or OB-II", text)


def schedule(text: str) -> tuple[str, float]:
    """The name of a schedule's class, and its first argument."""
    kind, _, size = text.capitalize().partition(":")
    if kind not in ("Proportional", "Power", "Fixed"):
        _refuse("proportional:BETA, power:GAMMA or fixed:SIZE", text)
    return kind, int(whole(1)(size)) if kind == "Fixed" else fraction(size)


def name(text: str) -> str:
    """A column's name. Under an ASCII locale Python has not decoded the bytes of its accents."""
    return text if text.isprintable() else os.fsencode(text).decode(errors="replace")


def delimiter(text: str) -> str:
    mark = _NAMED_DELIMITERS.get(text, text)
    if not re.fullmatch(r"[\t !$-*,/:-@\[-`{-~]", mark):
        _refuse("tab, space or one punctuation mark that is no part of a number", text)
    return mark


def encoding(text: str) -> str:
    try:
        b"0000".decode(text, "ignore")
    except (LookupError, ValueError):
        _refuse("the name of a text encoding, such as cp1251", text)
    return codecs.lookup(text).name


def lines(text: str) -> tuple[int, int | None]:
    """FIRST:LAST, both included; either may be left out.

    >>> lines("5:"), lines(":9")
    ((5, None), (1, 9))
    """
    if span := re.fullmatch(r"([0-9]{0,18}):([0-9]{0,18})", text):
        first, last = int(span[1] or 1), int(span[2]) if span[2] else None
        if first >= 1 and (last is None or last >= first):
            return first, last
    _refuse("FIRST:LAST, FIRST: or :LAST, counting from 1", text)
