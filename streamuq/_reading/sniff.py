"""Working out a text table's layout from its first lines, or saying why it cannot be done."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from streamuq._reading.blocks import unwrapped, widen
from streamuq._reading.cells import may_be_thousands, number
from streamuq._reading.columns import column_names
from streamuq._reading.delimiters import best_grid
from streamuq._reading.grid import Grid
from streamuq._reading.header import Header, find_header
from streamuq._reading.legends import names_in_rows
from streamuq._reading.meaning import understand
from streamuq._reading.messages import InputError, LineError, counted, quoted
from streamuq._reading.model import NUMERIC, SPACES, Finding, Kind, Layout, Line, ReadOptions
from streamuq._reading.syntax import (
    RECORD_MARKS,
    comment_text,
    name_and_series,
    total_word,
    trimmed,
)

_ENOUGH_TO_COMPARE = 10


class NoTableError(InputError):
    """No rows so far. A live input may still bring some."""


def sniff_table(sample: Sequence[Line], options: ReadOptions) -> Finding:
    """The layout of a delimited table."""
    warnings: list[str] = []
    sample, wraps = unwrapped(sample) if options.delimiter in (None, SPACES) else (sample, 1)
    grid = best_grid(sample, options, warnings)
    if grid is None:
        raise NoTableError(_why_no_table(sample))
    header = find_header(grid, options.header)
    width = min(max(grid.width, len(trimmed(header.names))), grid.full_width)
    rows = [row for row in grid.rows if row.number >= header.start] or grid.rows
    names, cells = header.names or names_in_rows(grid), [row.cells[:width] for row in rows]
    totals = Counter(total_word(row.cells) for row in rows)
    tags = {row.cells[0] for row in rows}
    if header.names and rows[0].cells[0].endswith(RECORD_MARKS):
        tags = {rows[0].cells[0]}
    tagged = grid.delimiter == SPACES and grid.kinds[0] == Kind.TEXT and 2 * len(tags) <= len(rows)
    layout = Layout(
        names=column_names(names, width),
        kinds=[*grid.kinds[:width]] if len(rows) == len(grid.rows) else [],
        start=header.start,
        delimiter=grid.delimiter,
        decimal=options.decimal or _decimal_mark(grid, rows[0].number, warnings),
        joins_timestamps=grid.joins_timestamps,
        joins_words=grid.joins_words,
        header=list(trimmed(header.cells)),
        labels=[word for word, count in totals.items() if word and count > 1],
        wraps=wraps,
        tags=sorted(tags) if tagged else [],
    )
    if grid.headings:
        layout.heading = [len(grid.headings[0].cells), grid.count_at]
        cells = widen(layout, rows, grid.headings, grid.comments)
    elif _runs_along_rows(grid) and not names and not options.join:
        layout.names, layout.kinds, layout.along_rows = (
            ["name", "values"],
            [Kind.TEXT, Kind.LIST],
            True,
        )
        cells = [name_and_series(row.cells) for row in rows]
    warnings += header.warnings + _unread(grid, header) + _doubt_of_a_zero(grid, header, options)
    warnings += understand(layout, [*zip(*cells, strict=True)], options)
    return Finding(layout, len(rows), warnings)


def _runs_along_rows(grid: Grid) -> bool:
    """Whether a few lines each have a name of their own and then many numbers."""
    names = {row.cells[0] for row in grid.rows}
    shaped = grid.kinds[0] == Kind.TEXT and {*grid.kinds[1 : grid.width]} == {Kind.NUMBER}
    return shaped and len(names) == len(grid.rows) and grid.width > max(20, 4 * len(names))


def _decimal_mark(grid: Grid, first: int, warnings: list[str]) -> str:
    """The mark that the numbers use. 1,234 alone says nothing."""
    marked = [
        (line, cell)
        for line, cell in grid.numbers()
        if line >= first and ("." in cell or "," in cell)
    ]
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
    above = [
        line for line in grid.lines if line.number < header.start and line.cells != header.cells
    ]
    lines = [
        line.number for line in above if line.kinds[0] in NUMERIC or line in grid.rows[: len(above)]
    ]
    if not lines:
        return []
    return [
        f"left out {counted(len(lines), 'line')} of numbers above the header, from line "
        f"{lines[0]}; choose a table with --lines"
    ]


def _doubt_of_a_zero(grid: Grid, header: Header, options: ReadOptions) -> list[str]:
    first, *others = (row.cells[0] for row in grid.rows)
    # pandas writes the header 0 above an unnamed series.
    fractions = len(others) >= _ENOUGH_TO_COMPARE and all("." in cell for cell in others)
    if (
        grid.width == 1
        and first == "0"
        and fractions
        and options.header is None
        and not header.names
    ):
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
