"""From rows to pieces of series: by label, and then by run."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamuq._reading import clocks
from streamuq._reading.cells import folded, number
from streamuq._reading.collect import Collector
from streamuq._reading.columns import is_called
from streamuq._reading.messages import InputError, LineError, counted, listed, quoted
from streamuq._reading.model import (
    APART,
    BANNER_AGAIN,
    HEADER_AGAIN,
    MAX_COLUMNS,
    MAX_RUNS,
    NEW_RUN,
    WARMED_UP,
    Floats,
    Mark,
    Piece,
    Rows,
)
from streamuq._reading.vocabulary import role

Track = dict[str, Any]
"""The rows of one label: their `run`, its `first` time, how many rows its clock has gone without a
step back (`streak`), its `rows`, the `line` where it began, and any mark that is `due`."""

_STEADY_ROWS = 8


class Runs:
    """A clock that starts again begins a new run, and so does a line that says so."""

    def __init__(self, collector: Collector) -> None:
        self._layout, self._chosen = collector.layout, collector.selection
        self._options, self._state = collector.options, collector.state
        self._tracks = self._state.tracks
        self._runs = sum(track["run"] for track in self._tracks.values())
        self._withdrawn = len(self._state.wordy)
        self._named: dict[str, dict[int, str]] = {}
        self._candidates = {
            row: (at, name)
            for row, (at, name) in enumerate(self._chosen.outputs)
            if clocks.may_count(self._layout, at) and name == self._layout.names[at]
        }

    @np.errstate(over="ignore", invalid="ignore")
    def pieces(self, parsed: Iterable[Rows | Mark]) -> list[Piece]:
        """The pieces of a block, in the order of their rows."""
        pieces: list[Piece] = []
        for are_rows, items in itertools.groupby([*parsed], lambda item: isinstance(item, Rows)):
            if are_rows:
                pieces += self._split(Rows.join([item for item in items if isinstance(item, Rows)]))
            for mark in () if are_rows else items:
                assert isinstance(mark, Mark)
                self._note(mark)
        counters = self._counters()
        return [
            *self._withdrawals(),
            *(
                piece._replace(counter=True) if piece.name in counters else piece
                for piece in pieces
            ),
        ]

    def warnings(self) -> list[str]:
        notes = []
        several = [track for track in self._tracks.values() if track["run"] > 1]
        if several:
            runs, line = max(several, key=lambda track: track["run"])["run"], several[0]["line"]
            notes.append(
                f"found {runs:,} runs, each read on its own; the last begins at line {line}"
            )
        if self._chosen.metric and self._tracks:
            by = listed([self._layout.names[at] for at in self._chosen.metric])
            metrics = {key.partition(APART)[2] for key in self._tracks}
            notes.append(f"the rows were split by {by}, into {counted(len(metrics), 'metric')}")
        spellings = defaultdict(list)
        for key in self._tracks:
            spellings[folded(key).rstrip(".")].append(key.replace(APART, " ").strip())
        if twins := next((each for each in spellings.values() if len(each) > 1), None):
            notes.append(f"{listed(twins)} are spelt almost alike, and were kept apart")
        if self._chosen.series and self._chosen.time is not None and self._options.time is None:
            clock = self._layout.names[self._chosen.time]
            notes.append(f"all values weigh alike; for a level such as a queue, add --time {clock}")
        return notes

    def check_picks(self) -> None:
        """At the end of the input: a metric that was asked for must have come."""
        every = [name for key in self._tracks for name in self._all_names(key)]
        for pick in self._chosen.picks:
            if not any(is_called(name, pick) for name in every):
                known = listed([*dict.fromkeys(every + self._layout.names)])
                raise InputError(f"there is no column {quoted(pick)}; there are {known}")

    def _note(self, mark: Mark) -> None:
        what, warm = mark.what, any(track.get("warm") for track in self._tracks.values())
        if what in (HEADER_AGAIN, BANNER_AGAIN):
            if self._chosen.time is not None or (self._chosen.metric and what == HEADER_AGAIN):
                return
            what = NEW_RUN if warm or what == BANNER_AGAIN else what
        for track in self._tracks.values():
            if what == HEADER_AGAIN and not track["due"]:
                note = "joined the rows across {} with the header again"
                self._state.tally(note, f"line {mark.line}")
                return
            if track["due"] != NEW_RUN and (what == WARMED_UP or not self._options.join):
                track["due"] = what
            track["warm"] = track.get("warm") or (mark.line if what == WARMED_UP else 0)

    def _split(self, rows: Rows) -> Iterator[Piece]:
        for key, members in _members(rows.labels).items():
            values = rows.values[:, members]
            times = None if rows.times is None else rows.times[members]
            lines = rows.lines[members]
            track = self._tracks.get(key) or self._begin(key, int(lines[0]))
            due, track["due"] = track["due"], ""
            if due == WARMED_UP:
                what = "took the rows above the file's own mark for warm-up"
                self._state.tally(
                    what, f"line {track['warm']}, below {counted(track['rows'], 'row')}"
                )
            if due:
                self._restart(key, int(lines[0]), anew=due == NEW_RUN)
            start, forget = 0, due == WARMED_UP
            for stop in itertools.chain(self._restarts(key, times, lines), [values.shape[1]]):
                if stop > start:
                    timed = None if times is None or not self._options.time else times[start:stop]
                    yield from self._pieces(key, values[:, start:stop], timed, forget)
                if stop < values.shape[1]:
                    self._restart(key, int(lines[stop]), anew=True)
                start, forget = stop, False

    def _restarts(self, key: str, times: Floats | None, lines: NDArray[Any]) -> Iterator[int]:
        """Where the clock starts again. Any other step back is a fault in a time column."""
        if times is None:
            return
        track, latest = self._tracks[key], self._state.latest_times
        known: Any = range(len(times))
        if math.isnan(times.sum()) and not len(known := np.flatnonzero(~np.isnan(times))):
            return
        times = times[known] if len(known) < len(times) else times
        last = latest.get(key, float(times[0]))
        first = last if track["first"] is None else track["first"]
        begun = -track["streak"]
        for at in np.flatnonzero(times < np.append(last, times[:-1])).tolist():
            before, time = float(times[at - 1]) if at else last, float(times[at])
            steady = at - begun >= (3 if time == first else _STEADY_ROWS)
            steady &= not (times[at + 1 : at + 2] >= before).any()  # One wrong time is no run.
            if steady and clocks.starts_again(first, before, time) and not self._options.join:
                yield known[at]
                first = time
            elif self._options.time:
                raise LineError(
                    lines[known[at]],
                    f"time steps back by {before - time:g}; sort the rows, split interleaved runs "
                    "with --by, read one stretch with --lines, or drop --time to weigh all rows "
                    "alike",
                )
            else:
                assert self._chosen.time is not None
                clock = quoted(self._layout.names[self._chosen.time])
                what = f"kept the rows in the file's order, though on {{}} {clock} steps back"
                self._state.tally(what, f"line {lines[known[at]]}")
            begun = at
        track["first"], track["streak"] = first, len(times) - begun
        latest[key] = float(times[-1])

    def _begin(self, key: str, line: int) -> Track:
        self._tracks[key] = {
            "run": 1,
            "first": None,
            "streak": 0,
            "rows": 0,
            "line": line,
            "due": "",
        }
        self._count_run()
        return self._tracks[key]

    def _restart(self, key: str, line: int, *, anew: bool) -> None:
        track = self._tracks[key]
        track |= {"run": track["run"] + anew, "first": None, "streak": 0, "rows": 0, "line": line}
        self._state.latest_times.pop(key, None)
        if anew:
            self._count_run()

    def _count_run(self) -> None:
        self._runs += 1
        if self._runs > MAX_RUNS or self._runs * len(self._chosen.outputs) > MAX_COLUMNS:
            raise InputError(
                f"past the limit of {MAX_RUNS:,} runs, or {MAX_COLUMNS:,} columns over all runs; "
                "--by needs a column that names the run, and --column picks columns"
            )

    def _pieces(
        self, key: str, values: Floats, times: Floats | None, forget: bool
    ) -> Iterator[Piece]:
        track, steps = self._tracks[key], self._state.steps
        track["rows"] += values.shape[1]
        self._state.rows += values.shape[1]
        if key == next(iter(self._tracks)):
            for row, (_, name) in self._candidates.items():
                steps[name] = [*clocks.Steps(*steps.get(name, ())).extended(values[row])]
        for row, name in self._names(key).items():
            if self._chosen.outputs[row][0] not in self._state.wordy:
                yield Piece(name, values[row], times, self._group(key), track["run"], False, forget)

    def _counters(self) -> set[str]:
        """None, if that would leave nothing to estimate."""
        found = {
            name
            for at, name in self._candidates.values()
            if clocks.counts(self._layout, at, clocks.Steps(*self._state.steps.get(name, ())))
        }
        return found if len(found) < len(self._chosen.outputs) else set()

    def _withdrawals(self) -> Iterator[Piece]:
        wordy, self._withdrawn = self._state.wordy[self._withdrawn :], len(self._state.wordy)
        for key, track in self._tracks.items() if wordy else ():
            for row, name in self._names(key).items():
                for run in range(track["run"] * (self._chosen.outputs[row][0] in wordy)):
                    yield Piece(name, np.empty(0), None, self._group(key), run + 1, False, True)

    def _group(self, key: str) -> str | None:
        return None if self._chosen.by is None else key.partition(APART)[0]

    def _all_names(self, key: str) -> list[str]:
        """A metric lends its name to a column that is just "value", and qualifies any other."""
        names, metric = [name for _, name in self._chosen.outputs], key.partition(APART)[2]
        if (
            len(names) == 1
            and number(metric) is None
            and (role(names[0]) == "value" or names[0].isdigit())
        ):
            return [metric or names[0]]
        return [f"{name}[{metric}]" if metric else name for name in names]

    def _names(self, key: str) -> dict[int, str]:
        """The names of the series that are wanted, by their row of `Rows.values`."""
        if key not in self._named:
            chosen, whole = self._chosen, {*self._chosen.whole}
            self._named[key] = {
                row: name
                for row, name in enumerate(self._all_names(key))
                if chosen.outputs[row][0] in whole
                or any(is_called(name, pick) for pick in chosen.picks)
            }
        return self._named[key]


def _members(labels: list[str] | None) -> dict[str, slice | NDArray[np.intp]]:
    """Which rows have each label, in order of first appearance."""
    if labels is None:
        return {"": slice(None)}
    codes = {label: code for code, label in enumerate(dict.fromkeys(labels))}
    coded = np.fromiter(map(codes.__getitem__, labels), np.intp, len(labels))
    members = np.split(np.argsort(coded, kind="stable"), np.cumsum(np.bincount(coded))[:-1])
    return dict(zip(codes, members, strict=True))
