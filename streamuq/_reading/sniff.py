"""Working out a text table's layout from its first lines, or saying why it cannot be done."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from streamuq._reading.cells import is_doubtful, may_be_thousands, number
from streamuq._reading.columns import column_names
from streamuq._reading.delimiters import best_grid
from streamuq._reading.grid import Grid
from streamuq._reading.header import Header, find_header
from streamuq._reading.messages import InputError, LineError, counted, listed, quoted
from streamuq._reading.model import Kind, Layout, Line, ReadOptions
from streamuq._reading.syntax import comment_text, total_word, trimmed

_ENOUGH_TO_COMPARE = 10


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
    warnings: list[str] = []
    grid = best_grid(sample, options, warnings)
    if grid is None:
        raise NoTableError(_why_no_table(sample))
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
    warnings += header.warnings + _unread(grid, header)
    if not header.names:
        warnings += _doubts_without_a_header(grid, options)
    return Finding(layout, len(grid.rows), warnings)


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


def _doubts_without_a_header(grid: Grid, options: ReadOptions) -> list[str]:
    first, *others = (row.cells[0] for row in grid.rows)
    tags = list(dict.fromkeys([first, *others]))
    if grid.kinds[0] == Kind.TEXT and options.by is None and 1 < len(tags) <= len(grid.rows) / 2:
        return [f"rows tagged {listed(tags, 3)} were read as one series; --by 1 splits them"]
    # pandas writes the header 0 above an unnamed series.
    fractions = len(others) >= _ENOUGH_TO_COMPARE and all("." in cell for cell in others)
    if grid.width == 1 and first == "0" and fractions and options.header is None:
        return [f"the 0 in line {grid.rows[0].number} was counted; if it is a name, give --header"]
    return []


def _why_no_table(sample: Sequence[Line]) -> str:
    content = [line for line in sample if comment_text(line.text) is None]
    if not content:
        return (
            "no rows of data: there are only comments" if sample else "no rows of data: it is empty"
        )
    line = content[min(1, len(content) - 1)]
    return f"no rows of numbers were found; line {line.number} reads {quoted(line.text)}"
