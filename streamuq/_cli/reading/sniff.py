"""Working out a text table's layout from its first lines, or saying why it cannot be done."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from streamuq._cli.messages import InputError, LineError, counted, quoted
from streamuq._cli.reading.cells import is_doubtful, may_be_thousands, number
from streamuq._cli.reading.columns import column_names
from streamuq._cli.reading.grid import Grid
from streamuq._cli.reading.header import Header, find_header
from streamuq._cli.reading.model import SPACES, Kind, Layout, Line, ReadOptions
from streamuq._cli.reading.syntax import comment_text, total_word, trimmed

_DELIMITERS = "\t;|,"
_TWO_INTEGERS = re.compile(r"\s*([-+]?\d{1,18})(?:,(\d+)([eE][-+]?\d+)?)?\s*")
_DATE_THEN_TIME = re.compile(r"\d[-/.]\d+ \d+:\d")
_RUN_OF_STEPS = 8


@dataclass
class Finding:
    """A layout, the guesses in it that the user should hear of, and how many rows support it."""

    layout: Layout
    rows: int
    warnings: list[str] = field(default_factory=list)


class NoTableError(InputError):
    """No rows so far. A live input may still bring some."""


def sniff_table(sample: Sequence[Line], options: ReadOptions) -> Finding:
    """The layout of a delimited table."""
    sample, delimiter = _stated_delimiter(sample, options)
    grids = [grid for grid in _grids(sample, delimiter, options) if grid.rows]
    grids = [grid for grid in grids if Kind.NUMBER in grid.kinds] or grids
    if not grids:
        raise NoTableError(_why_no_table(sample))
    most = max(len(grid.rows) for grid in grids)
    grids = [grid for grid in grids if 2 * len(grid.rows) >= most]
    warnings: list[str] = []
    if delimiter is None and options.decimal is None:
        grids = _settle_lone_commas(grids, options, warnings)
    grid = max(grids, key=lambda grid: _merit(grid, options))
    header = find_header(grid, options.header)
    width = max(grid.width, len(trimmed(header.names)))
    kinds: list[str] = [*grid.kinds_from(header.start)[:width]]
    body = [row.cells for row in grid.rows if row.number >= header.start]
    totals = Counter(total_word(row.cells) for row in grid.rows)
    layout = Layout(
        names=column_names(header.names, width),
        kinds=kinds,
        start=header.start,
        delimiter=grid.delimiter,
        decimal=options.decimal or _decimal_mark(grid, warnings),
        joins_timestamps=grid.joins_timestamps,
        header=list(trimmed(header.cells)),
        doubtful=[at for at in range(width) if is_doubtful(kinds[at], (row[at] for row in body))],
        labels=[word for word, count in totals.items() if word and count > 1],
    )
    return Finding(layout, len(grid.rows), warnings + header.warnings + _unread(grid, header))


def _stated_delimiter(
    sample: Sequence[Line], options: ReadOptions
) -> tuple[Sequence[Line], str | None]:
    """The delimiter given by the user, or by the sep= line that Excel understands."""
    if sample and (stated := re.fullmatch(r'"?sep=([^"\w])"?\W*', sample[0].text)):
        return sample[1:], options.delimiter or stated[1]
    return sample, options.delimiter


def _grids(sample: Sequence[Line], delimiter: str | None, options: ReadOptions) -> list[Grid]:
    """The candidates, best first where all else is equal."""
    text = "\n".join(line.text for line in sample if comment_text(line.text) is None)
    grids = []
    for mark in delimiter or _DELIMITERS:
        if mark != SPACES and (delimiter or mark in text):
            grids.append(Grid(sample, mark))
    if delimiter is None:
        # With a decimal comma stated, a comma separates only if the numbers are in quotes.
        bare_comma = "," if options.decimal == "," and '"' not in text else None
        grids = [grid for grid in grids if grid.full_width > 1 and grid.delimiter != bare_comma]
    if delimiter in (None, SPACES):
        grids.append(Grid(sample, SPACES))
        if _DATE_THEN_TIME.search(text):
            grids.insert(-1, Grid(sample, SPACES, joins_timestamps=True))
    return grids


def _has_header(grid: Grid, options: ReadOptions) -> bool:
    try:
        return bool(find_header(grid, options.header).names)
    except InputError:
        return False


def _merit(grid: Grid, options: ReadOptions) -> tuple[bool, bool, int, int]:
    digits = sum(char.isdigit() for _, cell in grid.numbers()[:200] for char in cell)
    named = grid.width > 1 and _has_header(grid, options)
    found = len(grid.numbers())
    return not grid.has_leftovers(), named, found, digits if found < 200 else 0


def _settle_lone_commas(grids: list[Grid], options: ReadOptions, warnings: list[str]) -> list[Grid]:
    """Lines like 12,5 are one column with a decimal comma, or two columns of whole numbers."""
    one = next((grid for grid in grids if grid.delimiter == SPACES and grid.width == 1), None)
    two = next((grid for grid in grids if grid.delimiter == "," and grid.width == 2), None)
    if one is None or two is None or one.kinds != [Kind.NUMBER]:
        return grids
    if len(two.rows) > len(one.rows):
        return [two]
    parts = [part for row in one.rows if (part := _TWO_INTEGERS.fullmatch(row.text))]
    if len(parts) < len(one.rows):
        return [one] if len(one.rows) > len(two.rows) and not _has_header(two, options) else grids
    fractions = any(part[1] == "-0" or re.match(r"0\d", part[2] or "") for part in parts)
    if _has_header(two, options):
        if not fractions:
            return [two]
    elif fractions:
        return [one]
    else:
        steps = {int(after[1]) - int(before[1]) for before, after in pairwise(parts)}
        counts_up = len(parts) >= _RUN_OF_STEPS and len(steps) == 1 and min(steps) > 0
        named = _has_header(one, options)
        if counts_up and not named:
            warnings.append("lines like 1,5 were read as two columns; --decimal , reads one number")
            return [two]
        if named and not counts_up:
            warnings.append("lines like 1,5 were read as one number; --delimiter , reads two")
            return [one]
    row = two.rows[0]
    raise LineError(
        row.number,
        f"{quoted(row.text)} may be one number with a decimal comma or two columns; "
        "say which with --decimal , or --delimiter ,",
    )


def _decimal_mark(grid: Grid, warnings: list[str]) -> str:
    """The mark that the numbers use. 1,234 alone says nothing."""
    marked = [(line, cell) for line, cell in grid.numbers() if "," in cell or "." in cell]
    commas = [(line, cell) for line, cell in marked if "," in cell]
    if not commas:
        return "."
    votes = Counter(
        "," if number(cell) is None else "." for _, cell in marked if not may_be_thousands(cell)
    )
    if votes:
        return votes.most_common(1)[0][0]
    line, cell = commas[0]
    if grid.delimiter == ";" and len(commas) == len(marked):
        warnings.append(f"the comma in {quoted(cell)} was read as a decimal mark (see --decimal)")
        return ","
    raise LineError(
        line,
        f"the comma in {quoted(cell)} may mark decimals or thousands; "
        "name the decimal mark with --decimal , or --decimal .",
    )


def _unread(grid: Grid, header: Header) -> list[str]:
    """Lines of numbers above the header may be another table, so they are not passed in silence."""
    lines = [
        line.number
        for line in grid.lines
        if line.number < header.start - 1 and Kind.NUMBER in line.kinds[:1]
    ]
    if not lines:
        return []
    return [
        f"left out {counted(len(lines), 'line')} of numbers above the header, from line "
        f"{lines[0]}; choose a table with --lines"
    ]


def _why_no_table(sample: Sequence[Line]) -> str:
    content = [line for line in sample if comment_text(line.text) is None]
    if not content:
        return (
            "no rows of data: there are only comments" if sample else "no rows of data: it is empty"
        )
    line = content[min(1, len(content) - 1)]
    return f"no rows of numbers were found; line {line.number} reads {quoted(line.text)}"
