"""One line of a text table: how it is cut into cells, and whether it is a row at all."""

from __future__ import annotations

import csv
import functools
import re
from collections.abc import Sequence

from streamuq._reading.cells.kinds import DATE, GROUP_GAP, SHEET_ERROR, VECTOR, kind_of
from streamuq._reading.cells.units import UNIT
from streamuq._reading.cells.vocabulary import says_total
from streamuq._reading.model import MAX_LINE_BYTES, NUMERIC, SPACES, Kind, check_width

COMMENT_MARKS = r"[#@%!]|//|(?=ZONE\s+\w+\s*=)"
"""The last starts a set of rows in Tecplot's format."""
TRAILING_COMMENT = rf"(?<=\d)[ \t]+(?!{SHEET_ERROR})#(?!\d)"
JOINABLE_WORDS = r"[(\[{]\s*[-+.\d(\[]|\d,? [^-+.\d\s]|[^\W\d]=[-+.\d]"
JOINABLE_TIMESTAMP = r"\d +\d+:\d\d|[A-Z][a-z][a-z] +\d"

_COMMENT = re.compile(rf"\s*+(?!{SHEET_ERROR}(?!\w))(?:{COMMENT_MARKS})+")
_RULER = re.compile(r"\s*+```\w*\s*|(?=[-=_~+|:,;\s]*+$).*[-=_~]{3}.*|(- ){9,}-?")
_TIMESTAMP = rf"(?:{DATE})(?:,? +\d+:\S+(?: [AP]M)?)?"
_WORDS = rf"{VECTOR}|[-+]?[\d.,]++(?:[eE][-+]?\d+)? {UNIT}"
_GLUE = r"(?<=[^\W\d])=(?=\S)|(?<=\w)[,;](?=\s+[^\W\d])|(?<=[^\W\d])[,;](?=\s)"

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
    comment = re.search(TRAILING_COMMENT, text) if "#" in text else None
    if comment and text.count('"', 0, comment.start()) % 2 == 0:
        text = text[: comment.start()]
    if delimiter == SPACES:
        cells = _split_spaced(text, joins_timestamps, joins_words)
    else:
        text = _quote_vectors(text, delimiter) if joins_words else text
        cells = _split_quoted(text, delimiter) if '"' in text else text.split(delimiter)
    check_width(len(cells))
    return [cell.strip() for cell in cells]


def _split_spaced(text: str, timestamps: bool, words: bool) -> list[str]:
    text = text if text.isascii() else re.sub(GROUP_GAP, "", text)
    if not (timestamps or words or '"' in text):
        return text.split()
    found = _cell_pattern(timestamps, words).findall(re.sub(_GLUE, " ", text) if words else text)
    return [inside or bare for inside, bare in found]


def _quote_vectors(text: str, delimiter: str) -> str:
    return re.sub(
        rf'"[^"]*+"|({VECTOR})',
        lambda part: f'"{part[1]}"' if delimiter in (part[1] or "") else part[0],
        text,
    )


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
    return text[mark.end() :] if mark else None


def is_ruler(text: str) -> bool:
    """Whether the line is only a rule, or the fence round a table that was pasted as code."""
    return bool(_RULER.fullmatch(text))


def announced(text: str) -> str:
    """What follows a word like FIELDS that announces the names, or nothing."""
    mark = re.match(r"\s*(FIELDS\s|(?i:fields|columns|variables)\s*[:=])\s*", text)
    return text[mark.end() :] if mark else ""


def record_tag(tags: Sequence[str]) -> str:
    """A lone tag like ENERGY:, which sets the rows apart from records of other kinds."""
    return tags[0] if len(tags) == 1 and tags[0].endswith((":", ">")) else ""


def is_prose(cells: Sequence[str], kinds: Sequence[str], delimiter: str) -> bool:
    """Whether a line is a title or a message rather than a damaged row of a table of `kinds`.

    In doubt it is a row, since a damaged row is reported and prose is passed over.
    """
    seen = [kind_of(cell) for cell in trimmed(cells)]
    if not seen or seen[0] != Kind.TEXT or cells[0][0].isdigit():
        return False
    numbers, labelled = sum(x in NUMERIC for x in seen), kinds[0] not in (*NUMERIC, Kind.TIME)
    if delimiter != SPACES:
        padded_title = len(seen) == 1 and len(kinds) > 2 and not labelled
        return numbers == 0 and (padded_title or not fits(cells, len(kinds)))
    summary = not labelled and (says_total(cells[0]) or cells[0].endswith(":"))
    return summary or _is_wordy(seen, numbers, kinds, labelled)


def _is_wordy(seen: list[Kind], numbers: int, kinds: Sequence[str], labelled: bool) -> bool:
    """Whether a line has words that a row has not. One more may be a bad cell."""
    words = seen.count(Kind.TEXT)
    surplus = words - kinds.count(Kind.TEXT) > 1
    if len(seen) == len(kinds):  # With no number at all, it may be another table's header.
        return surplus and numbers > 0
    return surplus or (len(kinds) > 1 and words >= numbers and not (labelled and numbers))
