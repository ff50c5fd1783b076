"""From rows to pieces of series: by label, and then by run.

A mark is a line between the rows, and one of these things that it does:

| mark      | the line                                                          |
|-----------|-------------------------------------------------------------------|
| `run`     | begins a run                                                      |
| `warm`    | ends the warm-up                                                  |
| `header`  | repeats the header                                                |
| `section` | repeats the header below a message                                |
| `banner`  | repeats the header below a comment                                |
| `heading` | is a message if the clock goes on, and else another table's start |
"""

from __future__ import annotations

import functools
import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from streamuq._reading.cells import clocks
from streamuq._reading.cells.kinds import folded, number
from streamuq._reading.cells.vocabulary import role
from streamuq._reading.messages import (
    InputError,
    LineError,
    counted,
    listed,
    other_table,
    quoted,
)
from streamuq._reading.model import APART, MAX_COLUMNS, MAX_RUNS, Piece, Rows, Track
from streamuq._reading.plan import Plan, is_called

_WARM_UP = "took the rows above the file's own mark for warm-up"
_JOINED = "joined the rows across {} with the header again"
_STRENGTH = {"": 0, "section": 1, "heading": 2, "warm": 3, "run": 4}


class Runs:
    """A clock that starts again begins a new run, and so does a line that says so."""

    def __init__(self, plan: Plan) -> None:
        self._plan, self._options, self._state = plan, plan.options, plan.state
        self._tracks = plan.state.tracks
        self._runs = sum(track.run for track in self._tracks.values())
        self._withdrawn = len(plan.state.wordy)
        self._wanted = functools.cache(self._wanted_names)
        self._may_count = {
            name: row
            for row, (at, name) in enumerate(plan.outputs)
            if clocks.may_count(plan.layout, at) and name == plan.layout.names[at]
        }

    @np.errstate(over="ignore", invalid="ignore")
    def pieces(self, parsed: list[Rows]) -> list[Piece]:
        """The pieces of a block, in the order of their rows."""
        rows, pieces = Rows.join(parsed) if parsed else None, list[Piece]()
        marks, self._state.marks = sorted(self._state.marks), []
        for line, what in [*marks, (self._state.last_row + 1, "")]:
            if rows and (above := int(np.searchsorted(rows.lines, line))):
                for key, part in _by_label(rows.take(slice(above))):
                    pieces += self._by_run(key, part)
                rows = rows.take(slice(above, None))
            if what:
                self._note(line, what)
        counters = {name for name in self._may_count if clocks.counts(name, self._steps(name))}
        if len(counters) < len(self._plan.outputs):  # Something must be left to estimate.
            pieces = [each._replace(counter=each.name in counters) for each in pieces]
        return [*self._withdrawals(), *pieces]

    def warnings(self) -> Iterator[str]:
        plan, names = self._plan, self._plan.layout.names
        if several := [track for track in self._tracks.values() if track.run > 1]:
            runs, line = max(track.run for track in several), several[0].line
            yield f"found {runs:,} runs, each read on its own; the last begins at line {line}"
        varied = self._state.varied
        yield from (varied[name] for name in varied if not (several and role(name) == "run"))
        yield from self._label_warnings()
        if self._options.time and (dates := self._state.calendar.get("note")):
            yield dates
        if plan.series and plan.time is not None and self._options.time is None:
            clock = names[plan.time]
            yield f"all values weigh alike; for a level such as a queue, add --time {clock}"

    def _label_warnings(self) -> Iterator[str]:
        if self._plan.metric:
            metrics = counted(len({key.partition(APART)[2] for key in self._tracks}), "metric")
            by = listed([self._plan.layout.names[at] for at in self._plan.metric])
            yield f"the rows were split by {by}, into {metrics}"
        spellings = defaultdict(list)
        for key in self._tracks:
            spellings[folded(key).rstrip(".")].append(key.replace(APART, " ").strip())
        if twins := next((each for each in spellings.values() if len(each) > 1), None):
            yield f"{listed(twins)} are spelt almost alike, and were kept apart"

    def check_picks(self) -> None:
        """At the end of the input: a metric that was asked for must have come."""
        every = [name for key in self._tracks for name in self._names(key)]
        for pick in self._plan.picks:
            if not is_called(pick, *every):
                known = listed([*dict.fromkeys(every + self._plan.layout.names)])
                raise InputError(f"there is no column {quoted(pick)}; there are {known}")

    def _note(self, line: int, what: str) -> None:
        """Keep a mark until each label's next row. A stronger one stays."""
        if what in ("header", "section", "banner"):
            what = self._header_again(line, what)
        if what and not (what == "run" and self._options.join):
            for track in self._tracks.values():
                if _STRENGTH[what] > _STRENGTH[track.due]:
                    track.due, track.due_line = what, line

    def _header_again(self, line: int, what: str) -> str:
        """It begins a run below a banner or a warm-up, unless a clock or metrics say more."""
        for track in self._tracks.values():
            track.due = "" if track.due == "heading" else track.due
        if self._plan.time is not None:
            return what if what == "section" else ""
        if not self._plan.metric and (what == "banner" or _WARM_UP in self._state.tallies):
            return "run"
        if not all(track.due for track in self._tracks.values()):
            self._state.tally(_JOINED, f"line {line}")
        return ""

    def _by_run(self, key: str, rows: Rows) -> Iterator[Piece]:
        track, state = self._tracks.setdefault(key, Track()), self._state
        due, track.due = track.due, ""
        if due == "heading":
            if rows.times is None or not rows.times[0] > (track.last or 0):
                raise other_table(track.due_line, "it")
        elif due in ("warm", "run"):
            if due == "warm":
                state.tally(_WARM_UP, f"line {track.due_line}, below {counted(track.rows, 'row')}")
            track.first, track.last, track.streak, track.rows = None, None, 0, 0
        if key == next(iter(self._tracks)):
            for name, row in self._may_count.items():
                state.steps[name] = [*self._steps(name).extended(rows.values[row])]
        # A run begins at the first row if a mark says so, and wherever the clock starts again.
        starts = {*self._restarts(track, rows), *[0] * (due == "run")}
        if due == "section" and 0 not in starts:
            state.tally(_JOINED, f"line {track.due_line}")
        for start, stop in itertools.pairwise(sorted({0, *starts, len(rows.lines)})):
            if start in starts:
                self._begin_run(track, int(rows.lines[start]))
            track.rows += stop - start
            yield from self._pieces(key, rows.take(slice(start, stop)), due == "warm" and not start)

    def _restarts(self, track: Track, rows: Rows) -> Iterator[int]:
        """Where the clock starts again. Any other step back is a fault in a time column."""
        for row, size, anew in () if rows.times is None else clocks.falls(track, rows.times):
            if anew and not self._options.join:
                yield row
            elif self._options.time:
                raise LineError(
                    rows.lines[row],
                    f"time steps back by {size:g}; sort the rows, split interleaved runs with "
                    "--by, read one stretch with --lines, or drop --time to weigh all rows alike",
                )
            else:
                clock = quoted(self._plan.layout.names[self._plan.time])
                what = f"kept the rows in the file's order, though on {{}} {clock} steps back"
                self._state.tally(what, f"line {rows.lines[row]}")

    def _begin_run(self, track: Track, line: int) -> None:
        track.run, track.rows, track.line = track.run + 1, 0, line
        self._runs += 1
        if self._runs > MAX_RUNS or self._runs * len(self._plan.outputs) > MAX_COLUMNS:
            raise InputError(
                f"past the limit of {MAX_RUNS:,} runs, or {MAX_COLUMNS:,} columns over all runs; "
                "--by needs a column that names the run, and --column picks columns"
            )

    def _pieces(self, key: str, rows: Rows, forget: bool) -> Iterator[Piece]:
        times, run = rows.times if self._options.time else None, self._tracks[key].run
        for row, at, name in self._wanted(key):
            if at not in self._state.wordy:
                yield Piece(name, rows.values[row], times, self._group(key), run, False, forget)

    def _withdrawals(self) -> Iterator[Piece]:
        """Empty pieces that take back the series of columns that have just turned to words."""
        wordy, self._withdrawn = self._state.wordy[self._withdrawn :], len(self._state.wordy)
        for key, track in self._tracks.items() if wordy else ():
            for _, at, name in self._wanted(key):
                for run in range(track.run if at in wordy else 0):
                    yield Piece(name, np.empty(0), None, self._group(key), run + 1, False, True)

    def _steps(self, name: str) -> clocks.Steps:
        return clocks.Steps(*self._state.steps.get(name, ()))

    def _group(self, key: str) -> str | None:
        return None if self._plan.by is None else key.partition(APART)[0]

    def _names(self, key: str) -> list[str]:
        """A metric lends its name to a column that is just "value", and qualifies any other."""
        names, metric = [name for _, name in self._plan.outputs], key.partition(APART)[2]
        is_bare = len(names) == 1 and (role(names[0]) == "value" or names[0].isdigit())
        if metric and is_bare and number(metric) is None:
            return [metric]
        return [f"{name}[{metric}]" if metric else name for name in names]

    def _wanted_names(self, key: str) -> list[tuple[int, int, str]]:
        """For each series that is wanted: its row of `Rows.values`, its column and its name."""
        plan = self._plan
        return [
            (row, at, name)
            for row, ((at, _), name) in enumerate(zip(plan.outputs, self._names(key), strict=True))
            if not plan.picks or at in plan.whole or any(is_called(x, name) for x in plan.picks)
        ]


def _by_label(rows: Rows) -> Iterable[tuple[str, Rows]]:
    """The rows of each label, in order of first appearance."""
    if rows.labels is None:
        return [("", rows)]
    labels = rows.labels.tolist()
    codes = {label: code for code, label in enumerate(dict.fromkeys(labels))}
    coded = np.fromiter(map(codes.__getitem__, labels), np.intp, len(labels))
    members = np.split(np.argsort(coded, kind="stable"), np.cumsum(np.bincount(coded))[:-1])
    return zip(codes, map(rows._replace(labels=None).take, members), strict=False)
