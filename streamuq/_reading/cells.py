"""What one cell means. `float` alone will not do: it takes 1_000 and nan, and refuses 1,5."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable

from streamuq._reading.model import Kind

FLAGS = {"true": 1.0, "false": 0.0}
SWAP_MARKS = str.maketrans(",.", ".,")

_PLAIN = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([eEdD][-+]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?", re.ASCII)
_ONE_GROUP = re.compile(r"[-+]?[1-9]\d{0,2}[,.]\d{3}", re.ASCII)
_GROUP_GAP = re.compile(r"(?<=\d)[\xa0\u2009\u202f'\u2019](?=\d{3}(?!\d))")
_LOOKALIKES = {0x2212: "-", **{0xFEE0 + ord(char): char for char in "0123456789+-.,"}}
_FORTRAN = str.maketrans("dD", "ee")
_MISSING = re.compile(
    r"[-+]?(nan(\(\w*\))?|inf(inity)?|\u221e|1\.#\w+)|n/?a|<na>|null|none|nil|missing|[-.?]|\*+"
    r"|#(n/a|nv|div/0!|value!|ref!|name\?|num!|null!)",
    re.IGNORECASE,
)
_TIME = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{1,4}([T _-].*)?|\d+:\d\d(:\d\d([.,]\d+)?)?", re.ASCII)
_QUANTITY = re.compile(r"[-+$(]?\d[-+\d.,e]*+ ?\D{0,5}")
_UNFINISHED = re.compile(r"[-+]?([.,]|[\d.,]+[eEdD][-+]?)?")


def without_group_gaps(text: str) -> str:
    """Drop the thin spaces and apostrophes that some locales put between thousands."""
    return _GROUP_GAP.sub("", text)


def number(cell: str, decimal: str = ".", *, stated: bool = False) -> float | None:
    """The finite value of a cell, or None.

    A lone group such as 1,234 counts as thousands only if the user `stated` the decimal mark.

    >>> number("1.5D+02"), number("1.234,5", ","), number("1,234"), number("1,234", stated=True)
    (150.0, 1234.5, None, 1234.0)
    """
    if decimal != "." or not _PLAIN.fullmatch(cell):
        cell = without_group_gaps(cell.translate(_LOOKALIKES))
        cell = cell if decimal == "." else cell.translate(SWAP_MARKS)
        if _GROUPED.fullmatch(cell) and (stated or not _ONE_GROUP.fullmatch(cell)):
            cell = cell.replace(",", "")
        if not _PLAIN.fullmatch(cell):
            return None
    try:
        value = float(cell)
    except ValueError:
        value = float(cell.translate(_FORTRAN))
    return value if math.isfinite(value) else None


def kind_of(cell: str) -> Kind:
    """What a cell looks like, under either decimal mark."""
    if not cell:
        return Kind.EMPTY
    if _PLAIN.fullmatch(cell):
        return Kind.NUMBER
    if _MISSING.fullmatch(cell):
        return Kind.MISSING
    if cell[0].isalpha():
        return Kind.FLAG if cell.lower() in FLAGS else Kind.TEXT
    if _TIME.fullmatch(cell):
        return Kind.TIME
    return Kind.TEXT if number(cell) is None and number(cell, ",") is None else Kind.NUMBER


def column_kind(kinds: Iterable[Kind]) -> Kind:
    """The kind of a column. Numbers win a tie, so that a bad cell is reported and not hidden."""
    seen = list(kinds)
    best = max((Kind.NUMBER, Kind.TIME, Kind.FLAG, Kind.TEXT), key=seen.count)
    if best in seen:
        return best
    return Kind.NUMBER if Kind.MISSING in seen else Kind.EMPTY


def is_doubtful(kind: str, cells: Iterable[str]) -> bool:
    """Whether a column that is not numeric is blank so far, or has cells like 7, 12ms or $5."""
    return kind == Kind.EMPTY or (kind == Kind.TEXT and any(map(_QUANTITY.fullmatch, cells)))


def may_be_thousands(cell: str) -> bool:
    """Whether the cell is like 1,234 or 1.234, which different countries read differently."""
    return bool(_ONE_GROUP.fullmatch(cell))


def is_unfinished_number(cell: str) -> bool:
    """Whether the cell could be the start of a number without being one, like 4.5e-."""
    return bool(_UNFINISHED.fullmatch(cell))


def label(cell: str) -> str:
    """A name as it is shown: trimmed, with accents and no-break spaces written one way."""
    return unicodedata.normalize("NFC", cell.replace("\xa0", " ").strip("\0").strip())


def folded(name: str) -> str:
    """A name as it is compared: letter case and spacing do not count."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())
