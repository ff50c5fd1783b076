"""From rows to pieces of series: by label, and then by run."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from streamuq._reading.cells.kinds import folded, number
from streamuq._reading.messages import InputError, LineError, counted, listed, quoted
from streamuq._reading.model import (
    APART,
    MAX_COLUMNS,
    MAX_RUNS,
    Layout,
    Mark,
    Piece,
    ReadOptions,
    Rows,
    State,
    Track,
)
from streamuq._reading.series import clocks
from streamuq._reading.series.columns import Selection, is_called
from streamuq._reading.series.vocabulary import role


class Runs:
    """A clock that starts again begins a new run, and so does a line that says so."""

    def __init__(self, layout: Layout, chosen: Selection, options: ReadOptions, state: State):
        self._layout, self._chosen, self._options, self._state = layout, chosen, options, state
        self._tracks = state.tracks
        self._runs = sum(track.run for track in state.tracks.values())
        self._withdrawn = len(state.wordy)
        self._named: dict[str, dict[int, str]] = {}
        self._may_count = {
            name: row
            for row, (at, name) in enumerate(chosen.outputs)
            if clocks.may_count(layout, at) and name == layout.names[at]
        }

    @np.errstate(over="ignore", invalid="ignore")
    def pieces(self, parsed: Iterable[Rows | Mark]) -> list[Piece]:
        """The pieces of a block, in the order of their rows."""
        pieces: list[Piece] = []
        for mark, group in itertools.groupby(parsed, lambda each: isinstance(each, Mark) and each):
            if isinstance(mark, Mark):
                self._note(mark)
            else:
                for key, rows in _by_label(Rows.join([*group])):
                    pieces += self._by_run(key, rows)
        counters = self._counters()
        marked = (each._replace(counter=True) if each.name in counters else each for each in pieces)
        return [*self._withdrawals(), *marked]

    def warnings(self) -> Iterator[str]:
        chosen, names = self._chosen, self._layout.names
        if several := [track for track in self._tracks.values() if track.run > 1]:
            runs, line = max(track.run for track in several), several[0].line
            yield f"found {runs:,} runs, each read on its own; the last begins at line {line}"
        if chosen.metric and self._tracks:
            metrics = counted(len({key.partition(APART)[2] for key in self._tracks}), "metric")
            by = listed([names[at] for at in chosen.metric])
            yield f"the rows were split by {by}, into {metrics}"
        spellings = defaultdict(list)
        for key in self._tracks:
            spellings[folded(key).rstrip(".")].append(key.replace(APART, " ").strip())
        if twins := next((each for each in spellings.values() if len(each) > 1), None):
            yield f"{listed(twins)} are spelt almost alike, and were kept apart"
        if self._options.time and (dates := self._state.calendar.get("note")):
            yield dates
        if chosen.series and chosen.time is not None and self._options.time is None:
            clock = names[chosen.time]
            yield f"all values weigh alike; for a level such as a queue, add --time {clock}"

    def check_picks(self) -> None:
        """At the end of the input: a metric that was asked for must have come."""
        every = [name for key in self._tracks for name in self._all_names(key)]
        for pick in self._chosen.picks:
            if not any(is_called(name, pick) for name in every):
                known = listed([*dict.fromkeys(every + self._layout.names)])
                raise InputError(f"there is no column {quoted(pick)}; there are {known}")

    def _note(self, mark: Mark) -> None:
        """A repeated header is only a page break where a clock or the metrics say more."""
        what, tracks = mark.what, self._tracks.values()
        if what in ("header", "banner"):
            if self._chosen.time is not None or (self._chosen.metric and what == "header"):
                return
            if what == "header" and not any(track.warm for track in tracks):
                if not all(track.due for track in tracks):
                    note = "joined the rows across {} with the header again"
                    self._state.tally(note, f"line {mark.line}")
                return
            what = "run"
        for track in tracks:
            if track.due != "run" and (what == "warm" or not self._options.join):
                track.due = what
            track.warm = mark.line if what == "warm" else track.warm

    def _by_run(self, key: str, rows: Rows) -> Iterator[Piece]:
        if key not in self._tracks:
            self._tracks[key] = Track(run=0, due="run")
        track = self._tracks[key]
        due, track.due = track.due, ""
        if due == "warm":
            what = "took the rows above the file's own mark for warm-up"
            self._state.tally(what, f"line {track.warm}, below {counted(track.rows, 'row')}")
        if due:
            track.first, track.last, track.streak, track.rows = None, None, 0, 0
        # A run begins at the first row if a mark says so, and wherever the clock starts again.
        starts = {*self._restarts(track, rows), *[0] * (due == "run")}
        for start, stop in itertools.pairwise(sorted({0, *starts, len(rows.lines)})):
            if start in starts:
                self._begin_run(track, int(rows.lines[start]))
            forget = due == "warm" and start == 0
            yield from self._pieces(key, rows.take(slice(start, stop)), forget)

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
                clock = quoted(self._layout.names[self._chosen.time or 0])
                what = f"kept the rows in the file's order, though on {{}} {clock} steps back"
                self._state.tally(what, f"line {rows.lines[row]}")

    def _begin_run(self, track: Track, line: int) -> None:
        track.run, track.rows, track.line = track.run + 1, 0, line
        self._runs += 1
        if self._runs > MAX_RUNS or self._runs * len(self._chosen.outputs) > MAX_COLUMNS:
            raise InputError(
                f"past the limit of {MAX_RUNS:,} runs, or {MAX_COLUMNS:,} columns over all runs; "
                "--by needs a column that names the run, and --column picks columns"
            )

    def _pieces(self, key: str, rows: Rows, forget: bool) -> Iterator[Piece]:
        track, state = self._tracks[key], self._state
        track.rows += len(rows.lines)
        state.rows += len(rows.lines)
        for name, row in self._may_count.items() if key == next(iter(self._tracks)) else ():
            state.steps[name] = [*self._steps(name).extended(rows.values[row])]
        times, group = rows.times if self._options.time else None, self._group(key)
        for row, name in self._names(key).items():
            if self._chosen.outputs[row][0] not in state.wordy:
                yield Piece(name, rows.values[row], times, group, track.run, False, forget)

    def _steps(self, name: str) -> clocks.Steps:
        return clocks.Steps(*self._state.steps.get(name, ()))

    def _counters(self) -> set[str]:
        """None, if that would leave nothing to estimate."""
        found = {name for name in self._may_count if clocks.counts(name, self._steps(name))}
        return found if len(found) < len(self._chosen.outputs) else set()

    def _withdrawals(self) -> Iterator[Piece]:
        """Empty pieces that take back the series of columns that have just turned to words."""
        wordy, self._withdrawn = self._state.wordy[self._withdrawn :], len(self._state.wordy)
        for key, track in self._tracks.items() if wordy else ():
            for row, name in self._names(key).items():
                for run in range(track.run * (self._chosen.outputs[row][0] in wordy)):
                    yield Piece(name, np.empty(0), None, self._group(key), run + 1, False, True)

    def _group(self, key: str) -> str | None:
        return None if self._chosen.by is None else key.partition(APART)[0]

    def _all_names(self, key: str) -> list[str]:
        """A metric lends its name to a column that is just "value", and qualifies any other."""
        names, metric = [name for _, name in self._chosen.outputs], key.partition(APART)[2]
        is_bare = len(names) == 1 and (role(names[0]) == "value" or names[0].isdigit())
        if metric and is_bare and number(metric) is None:
            return [metric]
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


def _by_label(rows: Rows) -> Iterable[tuple[str, Rows]]:
    """The rows of each label, in order of first appearance."""
    if rows.labels is None:
        return [("", rows)]
    labels = rows.labels.tolist()
    codes = {label: code for code, label in enumerate(dict.fromkeys(labels))}
    coded = np.fromiter(map(codes.__getitem__, labels), np.intp, len(labels))
    members = np.split(np.argsort(coded, kind="stable"), np.cumsum(np.bincount(coded))[:-1])
    return zip(codes, map(rows._replace(labels=None).take, members), strict=True)
