"""Units of measure: which words are units, and how one converts to another."""

from __future__ import annotations

import re
from collections.abc import Sequence

_PREFIXES = {"f": 1e-15, "p": 1e-12, "n": 1e-9, "u": 1e-6, "\xb5": 1e-6, "\u03bc": 1e-6}
_PREFIXES |= {"m": 1e-3, "c": 1e-2, "": 1.0, "h": 1e2, "k": 1e3, "M": 1e6, "G": 1e9, "T": 1e12}
_METRIC = "s m g J W Wh V A Pa Hz N eV mol mole cal bar L l bit bps B"
_SIZES = {
    **{f"{prefix}iB": ("B", 1024.0**power) for power, prefix in enumerate("KMGT", 1)},
    **{"KB": ("B", 1e3), "bytes": ("B", 1.0), "msec": ("s", 1e-3), "usec": ("s", 1e-6)},
    **{f"{prefix}bits": ("bit", 1e3**power) for power, prefix in enumerate(["", *"KMGT"])},
    **dict.fromkeys(["sec", "secs", "second", "seconds"], ("s", 1.0)),
    **dict.fromkeys(["min", "mins", "minutes"], ("s", 60.0)),
    **dict.fromkeys(["h", "hr", "hour", "hours"], ("s", 3600.0)),
    **dict.fromkeys(["d", "day", "days"], ("s", 86400.0)),
}
"""The base unit of each unit, and its size in that."""
_SIMPLE = (
    rf"(?:{'|'.join(_SIZES)}|[{''.join(_PREFIXES)}]?(?:{_METRIC.replace(' ', '|')})"
    r"|[KMGT]?Bytes|[kKMG]b"  # Whether their K is 1,000 is in doubt, so they are not converted.
    r"|(?:\xb0|deg ?)?[CFK]|[tqr]ps|atm|psi|deg|rad|rpm|RPM|dBm?|ppm|mph|fps|req|ops?|units?"
    r"|[%\xb0\xc5])(?:\^-?\d|[\xb2\xb3])?"
)
_SIZES |= {
    prefix + base: (base, size) for base in _METRIC.split() for prefix, size in _PREFIXES.items()
}
UNIT = rf"(?:(?:{_SIMPLE}(?:[/*\xb7](?=\S)|(?![^\s)\]]))){{1,4}}|[$\u20ac\xa3\xa5])"
_QUANTITY = r"([-+\u2212]?[\d.,]++(?:[eE][-+]?\d++)?)\s?(\S{1,30})"
_PRICE = r"(-?)([$\u20ac\xa3\xa5])\s?(-?[\d.,]+)"
_IN_NAME = r"\s*(?:\(([^()]*)\)|\[([^\[\]]*)\])$"


def split_unit(cell: str) -> tuple[str, str] | None:
    """The number and the unit of a cell that has both.

    >>> split_unit("204.5 W"), split_unit("-$3"), split_unit("3rd")
    (('204.5', 'W'), ('-3', '$'), None)
    """
    if (found := re.fullmatch(_QUANTITY, cell)) and re.fullmatch(UNIT, found[2]):
        return found[1], found[2]
    price = re.fullmatch(_PRICE, cell)
    return (price[1] + price[3], price[2]) if price else None


def factor(unit: str, into: str) -> float | None:
    """What a value in `unit` is multiplied by, or None if the two measure different things."""
    (base, size), (other, other_size) = _size(unit), _size(into)
    return size / other_size if base == other else None


def _size(unit: str) -> tuple[str, float]:
    """Its base unit, and how many of those it is.

    >>> _size("Kbits/sec")
    ('bit/s', 1000.0)
    """
    top, slash, bottom = unit.partition("/")
    (above, size), (below, per) = (_SIZES.get(each, (each, 1.0)) for each in (top, bottom))
    return above + slash + below, size / per


def are_units(cells: Sequence[str]) -> bool:
    """Whether a line above a table gives the units of its columns."""
    given = [re.sub(r"^1/|(?<=[a-z])-?\d$", "", cell) for cell in cells if cell not in ("", "1")]
    units = [cell for cell in given if re.fullmatch(rf"-|\(.*\)|\[.*\]|{UNIT}", cell)]
    return 2 * len(units) > len(given)


def bare_name(name: str) -> str:
    """A name without a number that leads it, as in [2]=dt, or a unit in brackets that ends it."""
    name = re.sub(r"^\[?\d+\]?[=:]", "", name)
    return re.sub(_IN_NAME, "", name[-200:]) if name.endswith((")", "]")) else name


def stated_unit(name: str) -> str | None:
    """The unit that ends a name, as in "power [W]"."""
    found = re.search(_IN_NAME, name[-200:])
    return found and (found[1] or found[2])


def with_unit(name: str, unit: str) -> str:
    """A name that shows its unit.

    >>> with_unit("wait", "(s)"), with_unit("wait (s)", "s"), with_unit("queue", "-")
    ('wait [s]', 'wait (s)', 'queue')
    """
    unit = unit[1:-1] if unit[:1] + unit[-1:] in ("()", "[]") else unit
    shown = unit in ("", "-", "1", stated_unit(name)) or name.endswith(f" {unit}")
    return name if shown else f"{name} [{unit}]".lstrip()
