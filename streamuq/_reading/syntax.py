"""One line of a text table: how it is cut into cells, and whether it is a row at all."""

from __future__ import annotations

import csv
import functools
import re
from collections.abc import Sequence

from streamuq._reading.cells import DATE, VECTOR, kind_of, without_group_gaps
from streamuq._reading.model import MAX_LINE_BYTES, NUMERIC, SPACES, Kind, check_width
from streamuq._reading.units import UNIT

COMMENT_MARKS = r"[#@%!]|//"
TRAILING_COMMENT = r"(?<=\d)[ \t]+#(?!\d)"
RECORD_MARKS = (":", ">")
"""A tag like ENERGY: sets the rows under one header apart from records of other kinds."""

_COMMENT = re.compile(rf"\s*(?:{COMMENT_MARKS})+")
_TRAILING_COMMENT = re.compile(TRAILING_COMMENT)
_SHEET_ERROR = re.compile(r"\s*#(N/A|NV|DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!)(\W|$)")
_RULER = re.compile(r"\s*+```\w*\s*|(?=[-=_~+|:,;\s]*+$).*[-=_~]{3}.*")
_TIMESTAMP = rf"(?:{DATE})(?:,? +\d+:\S+(?: [AP]M)?)?"
_WORDS = rf"{VECTOR}|[-+]?[\d.,]++(?:[eE][-+]?\d+)? {UNIT}"
_GLUE = re.compile(r"(?<=[^\W\d])=(?=\S)|(?<=\w)[,;](?=\s+[^\W\d])")
_QUOTED_OR_VECTOR = re.compile(rf'"[^"]*+"|({VECTOR})')
JOINABLE_WORDS = re.compile(r"[(\[{]\s*[-+.\d(\[]|\d,? [^-+.\d\s]|[^\W\d]=[-+.\d]")
JOINABLE_TIMESTAMP = re.compile(r"\d +\d+:\d\d|[A-Z][a-z][a-z] +\d")
_TOTAL = re.compile(
    r"((grand |sub)?totals?|sum|summe|gesamt|mean|average|avg|median|std|stdev):?", re.IGNORECASE
)

csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE_BYTES))


class OpenQuoteError(Exception):
    """The line ends inside a quoted cell, which may go on in the next line."""


def split(
    text: str, delimiter: str, joins_timestamps: bool = False, joins_words: bool = False
) -> list[str]:
    """The trimmed cells of a line, without a comment that follows its last number.

    >>> split('1.5, "a, b",2 # checked', ",")
    ['1.5', 'a, b', '2']
    >>> split("n=1 (2 3) 4 ms", " ", joins_words=True)
    ['n', '1', '(2 3)', '4 ms']
    """
    comment = _TRAILING_COMMENT.search(text) if "#" in text else None
    if comment and text.count('"', 0, comment.start()) % 2 == 0:
        text = text[: comment.start()]
    if delimiter == SPACES:
        text = text if text.isascii() else without_group_gaps(text)
        if joins_timestamps or joins_words or '"' in text:
            text = _GLUE.sub(" ", text) if joins_words else text
            found = _cell_pattern(joins_timestamps, joins_words).findall(text)
            cells = [inside or bare for inside, bare in found]
        else:
            cells = text.split()
    else:
        if joins_words:
            text = _QUOTED_OR_VECTOR.sub(
                lambda part: f'"{part[1]}"' if delimiter in (part[1] or "") else part[0], text
            )
        cells = _split_quoted(text, delimiter) if '"' in text else text.split(delimiter)
    check_width(len(cells))
    return [cell.strip() for cell in cells]


@functools.cache
def _cell_pattern(timestamps: bool, words: bool) -> re.Pattern[str]:
    joined = "".join(rf"(?:{each})(?!\S)|" for each in [_TIMESTAMP] * timestamps + [_WORDS] * words)
    return re.compile(rf'"([^"]*)"(?!\S)|({joined}\S+)')


def _split_quoted(text: str, delimiter: str) -> list[str]:
    def cut(strict: bool) -> list[str]:
        return next(csv.reader([text], delimiter=delimiter, skipinitialspace=True, strict=strict))

    try:
        return cut(strict=True)
    except csv.Error as error:
        # Over several lines be strict, or two stray quotes would swallow the rows between them.
        if "end of data" in str(error) or "\n" in text:
            raise OpenQuoteError from error
        return cut(strict=False)


def name_and_series(cells: Sequence[str]) -> list[str]:
    """A line that holds a whole series, as two cells. An empty cell within it stays a gap."""
    return [cells[0], " ".join(cell or "nan" for cell in trimmed(cells)[1:])]


def trimmed(cells: Sequence[str]) -> Sequence[str]:
    """The cells without the empty ones that trailing separators leave."""
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]


def fits(cells: Sequence[str], width: int) -> bool:
    """Whether the cells fill a row of this width, trailing separators aside."""
    return len(cells) == width or (len(cells) > width and not any(cells[width:]))


def comment_text(text: str) -> str | None:
    """What follows the comment mark, or None if the line is no comment. #N/A is a cell."""
    mark = _COMMENT.match(text)
    return None if mark is None or _SHEET_ERROR.match(text) else text[mark.end() :]


def is_ruler(text: str) -> bool:
    """Whether the line is only a rule, or the fence round a table that was pasted as code."""
    return bool(_RULER.fullmatch(text))


def total_word(cells: Sequence[str]) -> str | None:
    """The cell that marks a row as a summary of the others, if there is one."""
    return next((cell for cell in cells if _TOTAL.fullmatch(cell)), None)


def is_prose(cells: Sequence[str], kinds: Sequence[str], delimiter: str) -> bool:
    """Whether a line is a title or a message rather than a damaged row of a table of `kinds`.

    In doubt it is a row, since a damaged row is reported and prose is passed over.
    """
    seen = [kind_of(cell) for cell in trimmed(cells)]
    numbers, words = sum(kind in NUMERIC for kind in seen), seen.count(Kind.TEXT)
    if not seen or seen[0] != Kind.TEXT or cells[0][0].isdigit():
        return False
    labelled = kinds[0] not in (*NUMERIC, Kind.TIME)
    if delimiter != SPACES:
        padded_title = len(seen) == 1 and len(kinds) > 2 and not labelled
        return numbers == 0 and (padded_title or not fits(cells, len(kinds)))
    if len(cells) == len(kinds):
        return not labelled and words > numbers > 0
    if total_word(cells[:1]) and not labelled:
        return True
    if labelled:
        return numbers == 0 or words > numbers + kinds.count(Kind.TEXT)
    return words >= (2 if len(kinds) == 1 else numbers)
