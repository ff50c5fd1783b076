"""--describe: how each input was understood."""

from __future__ import annotations

import json
import sys
from typing import Any

from streamuq._cli.exits import Exit
from streamuq._cli.messages import say
from streamuq._cli.output.table import Column, Table, count_column
from streamuq._cli.output.terminal import print_table
from streamuq._cli.settings import Settings
from streamuq._reading.describe import describe
from streamuq._reading.messages import printable
from streamuq._reading.source import Source


def show_descriptions(settings: Settings, sources: list[Source]) -> int:
    """Print what was understood, even of an input that then turns out to be at fault."""
    found = [describe(source, settings.reading) for source in sources]
    if settings.given.json:
        print(json.dumps(found, indent=2))
    for each in () if settings.given.json else found:
        _print(each)
    for error in (errors := [each["error"] for each in found if each["error"]]):
        say("error", error)
    return Exit.BAD_INPUT if errors else Exit.OK


def _print(found: dict[str, Any]) -> None:
    if not found["format"]:
        return
    rows = "; rows from {first_row:,} to {last_row:,}" if found["last_row"] else ""
    print(printable(("{file}: {format}" + rows).format_map(found)), end="\n\n")
    uses, series = found["columns"], found["series"]
    columns = [
        count_column("position", range(1, len(uses) + 1)),
        *(Column(key, [printable(each[key]) for each in uses]) for key in ("name", "use")),
    ]
    print_table(Table(columns), sys.stdout)
    groups = Column("group", [printable(each["group"] or "") for each in series])
    columns = [
        Column("series", [printable(each["column"]) for each in series]),
        *[groups] * any(groups.cells),
        *(count_column(key, [each[key] for each in series]) for key in ("run", "n", "skipped")),
        *(Column(key, [_value(each[key]) for each in series], True) for key in ("first", "last")),
    ]
    notes = [printable(f"note: {warning}") for warning in found["warnings"]]
    print()
    print_table(Table(columns if series else [], notes), sys.stdout)


def _value(value: float | None) -> str:
    return "-" if value is None else f"{value:.15g}"
