"""How a file was understood, found by reading all of it and estimating nothing."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from streamuq._reading.cells.convert import Converter
from streamuq._reading.messages import InputError
from streamuq._reading.model import Kind, ReadOptions
from streamuq._reading.reader import Reader
from streamuq._reading.source import Source

_UNREAD = {
    Kind.NUMBER: "numbers",
    Kind.LIST: "series",
    Kind.TIME: "times",
    Kind.FLAG: "true or false",
}


@dataclass
class Seen:
    """One series."""

    column: str
    group: str | None
    run: int
    n: int = 0
    skipped: int = 0
    first: float | None = None
    last: float | None = None
    counter: bool = False


@dataclass
class Description:
    """What was found up to the end, or up to the `error` that stopped the reading."""

    file: str
    format: str = ""
    first_row: int | None = None
    last_row: int | None = None
    columns: list[dict[str, str]] = field(default_factory=list)
    """The `name` of each column in the file, and its `use`."""
    series: list[Seen] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    error: str | None = None


def describe(source: Source, options: ReadOptions) -> Description:
    """Read an input to its end or its first fault, as an analysis would."""
    found, counters = Description(source.name), {}
    series: dict[object, Seen] = {}
    reader = Reader(
        source, options, lambda text: found.warnings.append(text.removeprefix(f"{source.name}: "))
    )
    try:
        for piece in (piece for pieces in reader.to_the_end() for piece in pieces):
            key = piece.name, piece.group, piece.run
            values = piece.values[~np.isnan(piece.values)]
            counters[piece.name] = piece.counter
            if piece.forget:
                series.pop(key, None)
            if len(piece.values):
                seen = series.setdefault(key, Seen(*key))
                seen.skipped += len(piece.values) - len(values)
                if len(values):
                    seen.first = seen.first if seen.n else float(values[0])
                    seen.n, seen.last = seen.n + len(values), float(values[-1])
    except InputError as error:
        found.error = str(error)
    for seen in series.values():
        seen.counter = counters[seen.column]
    found.series = [*series.values()]
    if converter := reader.converter:
        found.format = reader.format.name
        found.first_row = max(converter.layout.start, options.first_line)
        found.last_row = reader.state.last_row or None
        found.columns = _uses(converter, counters)
    return found


def _uses(converter: Converter, counters: dict[str, bool]) -> list[dict[str, str]]:
    layout, chosen = converter.layout, converter.chosen
    uses = {chosen.time: "time" if converter.options.time else "clock, watched for a new run"}
    uses |= dict.fromkeys(layout.stamp, "time") | {layout.phase: "marks the warm-up"}
    for at in chosen.values:
        uses[at] = "step counter or clock" if counters.get(layout.names[at]) else "values"
    uses |= dict.fromkeys(chosen.metric, "names the metric") | {chosen.by: "names the group"}
    uses |= dict.fromkeys(converter.state.wordy, "left out: turns to text")
    return [
        {"name": name, "use": uses.get(at) or f"left out: {_UNREAD.get(Kind(kind), kind)}"}
        for at, (name, kind) in enumerate(zip(layout.names, layout.kinds, strict=True))
    ]
