"""How a file was understood, found by reading all of it and estimating nothing."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from streamuq._reading.messages import InputError
from streamuq._reading.model import Piece, ReadOptions
from streamuq._reading.plan import Plan
from streamuq._reading.reader import Reader
from streamuq._reading.series.gather import Gathered
from streamuq._reading.source import Source

_UNREAD = {"number": "numbers", "list": "series", "time": "times", "flag": "true or false"}


@dataclass
class _Seen:
    n: int = 0
    skipped: int = 0
    first: float | None = None
    last: float | None = None
    count = 0

    def feed(self, piece: Piece) -> None:
        values = piece.values[~np.isnan(piece.values)]
        self.skipped += len(piece.values) - len(values)
        if len(values):
            self.first = self.first if self.n else float(values[0])
            self.n, self.last = self.n + len(values), float(values[-1])


def describe(source: Source, options: ReadOptions) -> dict[str, Any]:
    """The object that `--describe --json` prints. It reads to the end or the first fault."""
    found, warnings, error = Gathered(lambda key, lost: _Seen()), list[str](), None
    reader = Reader(source, options, warnings.append)
    try:
        for piece in reader.to_the_end():
            found.add(piece)
    except InputError as fault:
        error = str(fault)
    plan, counters = reader.plan, {name for _, name in found.counters}
    return {
        "file": source.name,
        "format": reader.format.name if plan else "",
        "first_row": max(plan.layout.start, options.first_line) if plan else None,
        "last_row": reader.state.last_row or None,
        "columns": _uses(plan, counters) if plan else [],
        "series": [
            {
                "column": column,
                "group": group,
                "run": run,
                **asdict(seen),
                "counter": column in counters,
            }
            for (_, group, column, run), seen in found.series.items()
        ],
        "warnings": [warning.removeprefix(f"{source.name}: ") for warning in warnings],
        "error": error,
    }


def _uses(plan: Plan, counters: set[str]) -> list[dict[str, str]]:
    layout = plan.layout
    uses = {plan.time: "time" if plan.options.time else "clock, watched for a new run"}
    uses |= dict.fromkeys(layout.stamp, "time") | {layout.phase: "marks the warm-up"}
    for at in plan.values:
        uses[at] = "step counter or clock" if layout.names[at] in counters else "values"
    uses |= dict.fromkeys(plan.metric, "names the metric") | {plan.by: "names the group"}
    uses |= dict.fromkeys(plan.state.wordy, "left out: turns to text")
    return [
        {"name": name, "use": uses.get(at) or f"left out: {_UNREAD.get(kind, kind)}"}
        for at, (name, kind) in enumerate(zip(layout.names, layout.kinds, strict=True))
    ]
