"""What one cell means. `float` alone will not do: it takes 1_000 and nan, and refuses 1,5."""

from __future__ import annotations

import contextlib
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import islice

import numpy as np

from streamuq._reading.cells.units import split_unit
from streamuq._reading.model import Column, Floats, Kind
from streamuq._stream.times import many

FLAGS = {"true": 1.0, "false": 0.0}
SWAP_MARKS = str.maketrans(",.", ".,")
MONTH = r"(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}\.?"
LIKE_A_NUMBER = r"(\w+[=:@])?[-+$<>~(\[{ ]*+\.?\d|.*?(\w\(-?\d|[ =]-?\d+\.\d)"
"""Like 12x, n=3, tensor(2) or E 2.5."""
DATE = (
    rf"\d{{1,4}}[-/.]\d\d?[-/.]\d{{1,4}}|\d\d?/\d\d?(?= +\d+:)|(?:[A-Z][a-z]{{2,8}},? )?"
    rf"(?:(?:\d{{4}}|\d\d?\.?)[- /]?{MONTH}[- /,]*\d{{1,4}}|{MONTH} +\d\d?(?:,? \d{{4}})?(?!:))"
)
TIME_OF_DAY = r"(\d{1,9}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?(?: ?([AaPp][Mm]))?"
SHEET_ERROR = r"#(?:N/A|NV|DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!)"
_IN_VECTOR = r"[-+.,;\s\deEnNaAiIfF]"
VECTOR = "(?!)"
"""Numbers in brackets, which may nest."""
for _ in range(4):
    VECTOR = rf"[(\[{{](?:{_IN_VECTOR}++|{VECTOR})*+[)\]}}]"

GROUP_GAP = r"(?<=\d)[\xa0\u2009\u202f'\u2019](?=\d{3}(?!\d))"
"""The thin spaces and apostrophes that some locales put between thousands."""
SPACED_THOUSANDS = r"[-+]?[1-9]\d{0,2}( \d{3})+([.,]\d+)?"
"""Like 1 234,5, which may be one number or two."""
PLAIN = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eEdD][-+]?\d+)?"

_PLAIN = re.compile(PLAIN, re.ASCII)
_GROUPED = r"(?a)[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"
_LOOKALIKES = {0x2212: "-", **{0xFEE0 + ord(char): char for char in "0123456789+-.,"}}
_NO_BRACKETS = str.maketrans("()[]{};", "       ")
_MISSING = re.compile(
    r"[-+]?(nan(\(\w*\))?|inf(inity)?|\u221e|1\.#\w+)|n/?a|\[n/a\]|<na>|nat|null|none|nil|missing"
    rf"|[-.?]|\*+|{SHEET_ERROR}",
    re.IGNORECASE,
)
_TIME = rf"(?a)(?!\d+(-\d+[/.]|/\d+[-.]|\.\d+[-/]))({DATE})([T _,-].*)?|{TIME_OF_DAY}"
_ISO_START = re.compile(r"\d{4}-\d\d-\d\d([T ]|$)", re.ASCII)
_MAY_BE_A_TIME = re.compile(r"\d[-/.: A-Za-z].|[ .]\d")
_LIST = rf"{VECTOR}|[-+.\d]{_IN_VECTOR}*+"


def number(cell: str, decimal: str = ".", *, stated: bool = False) -> float | None:
    """The finite value of a cell, or None.

    A lone group such as 1,234 counts as thousands only if the user `stated` the decimal mark.

    >>> number("1.5D+02"), number("1.234,5", ","), number("1,234"), number("1,234", stated=True)
    (150.0, 1234.5, None, 1234.0)
    """
    if decimal != "." or not _PLAIN.fullmatch(cell):
        cell = re.sub(GROUP_GAP, "", cell.translate(_LOOKALIKES))
        cell = cell if decimal == "." else cell.translate(SWAP_MARKS)
        if re.fullmatch(_GROUPED, cell) and (stated or not may_be_thousands(cell)):
            cell = cell.replace(",", "")
        if not _PLAIN.fullmatch(cell):
            return None
    value = float(cell.lower().replace("d", "e"))
    return value if math.isfinite(value) else None


def plain_numbers(cells: list[str], decimal: str) -> Floats | None:
    """Many cells at once, with NaN for the infinite, if `float` and `number` agree on all."""
    text = "".join(cells)
    if decimal == "." and text.isascii() and "_" not in text:
        with contextlib.suppress(ValueError):
            values = np.fromiter(map(float, cells), float, len(cells))
            return np.where(np.isinf(values), np.nan, values)
    return None


@np.errstate(over="ignore")
def floats(column: np.ndarray) -> Floats:
    """Durations become seconds."""
    return column.astype(float, copy=False) if column.dtype == bool else many(column)


def texts(column: Column) -> list[str]:
    """The column as a text file would have it."""
    if isinstance(column, list):
        return column
    if column.dtype.kind in "Miu":
        return ["" if cell == "NaT" else cell for cell in column.astype(str).tolist()]
    return [repr(cell).removesuffix(".0") for cell in floats(column).tolist()]


def spelt(item: object) -> str:
    """An item of JSON or Arrow as a text file would have it.

    >>> spelt([1.0, None, 2.5]), spelt(True), spelt(None)
    ('[1 null 2.5]', 'true', '')
    """
    match item:
        case str():
            return item
        case list():
            return f"[{' '.join(spelt(each) or 'null' for each in item)}]"
        case bytes():
            return item.decode(errors="backslashreplace")
        case bool() | float():
            return str(item).lower().removesuffix(".0")
    return "" if item is None else str(item)


def kind_of(cell: str) -> Kind:
    """What a cell looks like, under either decimal mark."""
    if not cell:
        return Kind.EMPTY
    if _PLAIN.fullmatch(cell):
        return Kind.NUMBER
    if _MISSING.fullmatch(cell):
        return Kind.MISSING
    # The commonest times, and most words, are spared the long pattern.
    if _ISO_START.match(cell) or (_MAY_BE_A_TIME.search(cell) and re.fullmatch(_TIME, cell)):
        return Kind.TIME
    if cell[0].isalpha():
        return Kind.FLAG if cell.lower() in FLAGS else Kind.TEXT
    if _is_number(cell):
        return Kind.NUMBER
    if (quantity := split_unit(cell)) and _is_number(quantity[0]):
        return Kind.QUANTITY
    return Kind.LIST if _is_list(cell) else Kind.TEXT


def _is_list(cell: str) -> bool:
    """R's names for rows and columns, [1,] and [,1], are none."""
    if not re.fullmatch(_LIST, cell) or cell.endswith(",]") or cell.startswith("[,"):
        return False
    first = items(cell[:200])
    return (len(first) > 1 or cell[0] == "[") and (not first or any(map(_is_number, first[:3])))


def _is_number(cell: str) -> bool:
    return number(cell) is not None or number(cell, ",") is not None


def items(cell: str) -> list[str]:
    """The cells within a cell. A comma separates them unless something else does.

    >>> items("[1,2, 3]"), items("((1,5 2) (3 4))")
    (['1', '2', '3'], ['1,5', '2', '3', '4'])
    """
    inside = cell.translate(_NO_BRACKETS).strip()
    decimal_commas = "," in cell and re.search(r"\d\s+[-+\d]", inside) and ", " not in inside
    return (inside if decimal_commas else inside.replace(",", " ")).split()


def is_series(lengths: Sequence[int]) -> bool:
    """Whether lists of these lengths hold observations, and not the components of one."""
    length, count = Counter(lengths).most_common(1)[0]
    return count < 0.9 * len(lengths) or length > max(len(lengths), 9)


def column_kind(kinds: Iterable[Kind]) -> Kind:
    """The kind of a column. Numbers win a tie, so that a bad cell is reported and not hidden."""
    seen = list(kinds)
    order = Kind.NUMBER, Kind.QUANTITY, Kind.LIST, Kind.TIME, Kind.FLAG, Kind.TEXT
    best = max(order, key=seen.count)
    if best in seen:
        return best
    return Kind.NUMBER if Kind.MISSING in seen else Kind.EMPTY


def may_be_thousands(cell: str) -> bool:
    """Whether the cell is like 1,234 or 1.234, which different countries read differently."""
    return bool(re.fullmatch(r"(?a)[-+]?[1-9]\d{0,2}[,.]\d{3}", cell))


def label(cell: str) -> str:
    """A name as it is shown: trimmed, with accents and no-break spaces written one way."""
    return unicodedata.normalize("NFC", cell.replace("\xa0", " ").strip("\0").strip())


def distinct(column: Column) -> list[str]:
    """At least the first two labels that differ, gaps aside."""
    if not isinstance(column, list):
        known = column[np.isfinite(column)]
        column = texts(np.append(known[:1], known[known != known[:1]][:1]))
    cells = (label(cell) for cell in dict.fromkeys(column))
    return [*islice((x for x in cells if kind_of(x) not in (Kind.EMPTY, Kind.MISSING)), 3)]


def folded(name: str) -> str:
    """A name as it is compared: letter case and spacing do not count."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())
