"""The layout of a delimited table, from its grid and its header."""

from __future__ import annotations

from collections import Counter

from streamuq._reading.cells.kinds import may_be_thousands, number
from streamuq._reading.messages import LineError, counted, quoted
from streamuq._reading.model import NUMERIC, Finding, Layout
from streamuq._reading.plan import column_names
from streamuq._reading.text.syntax import fits, record_tag, trimmed
from streamuq._reading.text.table.grid import Cut, Grid
from streamuq._reading.text.table.header import Header
from streamuq._reading.text.table.legends import names_in_rows


def find_layout(grid: Grid, header: Header, decimal: str | None, warnings: list[str]) -> Finding:
    """`warnings` are those so far."""
    width = min(max(grid.width, len(trimmed(header.names))), grid.full_width)
    rows = _rows(grid, header)
    columns = [*zip(*(row.cells[:width] for row in rows), strict=True)]
    has_commas = any("," in "".join(cells) for cells in columns)
    layout = Layout(
        names=column_names(header.names or names_in_rows(grid), width),
        kinds=[*grid.kinds_in(rows)[:width]],
        start=header.start,
        delimiter=grid.delimiter,
        decimal=decimal or (_decimal_mark(grid, rows[0].number, warnings) if has_commas else "."),
        joins_timestamps=grid.joins_timestamps,
        joins_words=grid.joins_words,
        header=[*trimmed(header.cells)],
        ragged=_is_ragged(grid, rows),
    )
    if grid.spaced and grid.has_row_names:
        layout.tags = sorted(tags) if 2 * len(tags := {*columns[0]}) <= len(rows) else []
        layout.bare_labels = 2 * sum(":" in row.text for row in rows) < len(rows)
    return layout, columns, [*warnings, *header.warnings, *_unread(grid, header)]


def _rows(grid: Grid, header: Header) -> list[Cut]:
    """Those below the header, and of those the ones with the first row's tag, if it has one."""
    rows = [row for row in grid.rows if row.number >= header.start] or grid.rows
    tag = record_tag(rows[0].cells[:1]) if header.names and grid.spaced else None
    tagged = [row for row in rows if tag and row.cells[0] == tag]
    return tagged if len(tagged) > 1 else rows


def _is_ragged(grid: Grid, rows: list[Cut]) -> bool:
    among = grid.between(rows[0].number, rows[-1].number)
    odd = [x for x in among if x.kinds[0] == grid.kinds[0] and not fits(x.cells, grid.width)]
    return len(odd) > max(2, len(rows) / 10)


def _decimal_mark(grid: Grid, first: int, warnings: list[str]) -> str:
    """The mark that the numbers use. 1,234 alone says nothing."""
    marked = [(at, x) for at, x in grid.numbers if at >= first and ("." in x or "," in x)]
    if not (commas := [(at, cell) for at, cell in marked if "," in cell]):
        return "."
    telling = (cell for _, cell in marked if not may_be_thousands(cell))
    if votes := Counter("," if number(cell) is None else "." for cell in telling):
        return votes.most_common(1)[0][0]
    line, cell = commas[0]
    if grid.delimiter == ";" and len(commas) == len(marked):
        warnings.append(f"the comma in {quoted(cell)} was read as a decimal mark (see --decimal)")
        return ","
    advice = "name the decimal mark with --decimal , or --decimal ."
    raise LineError(line, f"the comma in {quoted(cell)} may mark decimals or thousands; {advice}")


def _unread(grid: Grid, header: Header) -> list[str]:
    """Lines of numbers above the header may be another table, so they are not passed in silence."""
    rows = {row.number for row in grid.rows}
    above = [line for line in grid.between(0, header.start) if line.cells != header.cells]
    if lines := [line.number for line in above if line.kinds[0] in NUMERIC or line.number in rows]:
        what = f"{counted(len(lines), 'line')} of numbers above the header"
        return [f"left out {what}, from line {lines[0]}; choose a table with --lines"]
    return []
