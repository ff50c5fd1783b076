"""--describe: how each input was understood."""

from __future__ import annotations

import dataclasses
import json
import sys

from streamuq._cli.exits import Exit
from streamuq._cli.messages import say
from streamuq._cli.output.table import Column, Table, count_column
from streamuq._cli.output.terminal import print_table
from streamuq._cli.settings import Settings
from streamuq._reading.describe import Description, describe
from streamuq._reading.messages import printable
from streamuq._reading.source import Source


def show_descriptions(settings: Settings, sources: list[Source]) -> int:
    """Print what was understood, even of an input that then turns out to be at fault."""
    found = [describe(source, settings.reading) for source in sources]
    if settings.json:
        print(json.dumps([*map(dataclasses.asdict, found)], indent=2))
    for each in () if settings.json else found:
        _print(each)
    for error in filter(None, (each.error for each in found)):
        say("error", error)
    return Exit.BAD_INPUT if any(each.error for each in found) else Exit.OK


def _print(found: Description) -> None:
    if not found.format:
        return
    rows = f"; rows from {found.first_row:,} to {found.last_row:,}" if found.last_row else ""
    print(printable(f"{found.file}: {found.format}{rows}"), end="\n\n")
    columns = [
        count_column("position", range(1, len(found.columns) + 1)),
        *(Column(key, [printable(each[key]) for each in found.columns]) for key in ("name", "use")),
    ]
    print_table(Table(columns), sys.stdout)
    series = found.series
    groups = Column("group", [printable(seen.group or "") for seen in series])
    columns = [
        Column("series", [printable(seen.column) for seen in series]),
        *[groups] * any(groups.cells),
        count_column("run", [seen.run for seen in series]),
        count_column("n", [seen.n for seen in series]),
        count_column("skipped", [seen.skipped for seen in series]),
        Column("first", [_value(seen.first) for seen in series], numeric=True),
        Column("last", [_value(seen.last) for seen in series], numeric=True),
    ]
    notes = [printable(f"note: {warning}") for warning in found.warnings]
    print()
    print_table(Table(columns if series else [], notes), sys.stdout)


def _value(value: float | None) -> str:
    return "-" if value is None else f"{value:.15g}"
