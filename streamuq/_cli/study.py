"""All the series of all the inputs."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Sequence

from streamuq._cli.results import Answer
from streamuq._cli.series import Key, Series
from streamuq._cli.settings import Settings
from streamuq._cli.together import Together
from streamuq._reading.cells.kinds import folded
from streamuq._reading.messages import InputError, listed
from streamuq._reading.model import MAX_COLUMNS, MAX_RUNS, Piece

MOST_DRAWN = 100


class Study:
    """Routes rows to series, which appear as their files, groups and runs do."""

    def __init__(self, settings: Settings, saved: Iterable[Series] = ()) -> None:
        self.settings = settings
        self.series: dict[Key, Series] = {}
        self.files_begun: set[int] = set()
        self.counters: set[tuple[int, str]] = set()
        """The files and names of the columns that are step counters or clocks."""
        self.dated: set[int] = set()
        """The files whose times are timestamps."""
        self._together = settings.pool or settings.best is not None
        self._runs: set[tuple[int, str | None, int]] = set()
        self._pooled: dict[str, Together] = {}
        for series in saved:
            self._admit(series)

    def feed(self, file: int, columns: Sequence[str] | None, pieces: Sequence[Piece]) -> None:
        """Add a block: all of it, or on an InputError none. `columns` are all that the file has."""
        keys = [Key(file, piece.group, piece.name, piece.run) for piece in pieces]
        if new := {*keys} - self.series.keys():
            self._check_new_series(file, columns, new)
        for key, piece in zip(keys, pieces, strict=True):
            dropped = self._forget(key) if piece.forget else 0
            if len(piece.values):
                self._find(key, dropped).feed(piece.values, piece.times, watched=not piece.counter)
                (self.counters.add if piece.counter else self.counters.discard)((file, key.column))

    def reached(self) -> bool:
        """Whether every input has begun and every answer so far has the precision asked for."""
        if not self.settings.has_target or len(self.files_begun) < len(self.settings.files):
            return False
        measured = [unit for unit in self._units() if not self._is_counter(unit)]
        for unit in measured:
            if isinstance(unit, Together):
                unit.look()
        return all(unit.settled and unit.settled[0].reached for unit in measured)

    def alarmed(self) -> bool:
        measured = (series for series in self.series.values() if not self._counts(series))
        return self.settings.watches and any(
            each.alert for series in measured for each in series.lookouts.values()
        )

    def finish(self) -> None:
        """No more rows will come."""
        for unit in self._units():
            unit.finish()

    def answers(self, *, drawn: bool = False, most: int | None = None) -> list[Answer]:
        """The answers now, by file and then in order of appearance, of at `most` so many series."""
        answers = []
        for unit in self._units()[:most]:
            for answer in unit.answers(drawn=drawn):
                if isinstance(unit, Series) and (unit.key.file, unit.key.group, 2) in self._runs:
                    group = ", ".join(filter(None, [unit.key.group, f"run {unit.key.run}"]))
                    answer = dataclasses.replace(answer, group=group)
                if isinstance(unit, Series) and unit.lookouts:
                    answer = self._with_alarms(answer, unit)
                answers.append(answer.as_counter() if self._is_counter(unit) else answer)
        return answers

    def _with_alarms(self, answer: Answer, series: Series) -> Answer:
        """A change concerns the whole series, and is told with its first statistic."""
        names = [answer.statistic] + [""] * (answer.wanted == self.settings.statistics[0])
        mine = [series.lookouts[name] for name in names if name in series.lookouts]
        return dataclasses.replace(
            answer,
            alerts=tuple(
                sorted((each.alert for each in mine if each.alert), key=lambda alert: alert.n)
            ),
            blind=next(filter(None, (each.doubt for each in mine)), ""),
            dated=series.key.file in self.dated,
        )

    def _counts(self, series: Series) -> bool:
        return (series.key.file, series.key.column) in self.counters

    def _is_counter(self, unit: Series | Together) -> bool:
        return all(map(self._counts, [unit] if isinstance(unit, Series) else unit.runs))

    def _unit_name(self, key: Key) -> str:
        return "" if self.settings.systems == "column" else folded(key.column)

    def _units(self) -> Sequence[Series | Together]:
        if self._together:
            return [*self._pooled.values()]
        return sorted(self.series.values(), key=lambda series: series.key.file)

    def _find(self, key: Key, dropped: int) -> Series:
        if key not in self.series:
            # A trace is cheap, and a report asked for on resuming needs it from the start.
            wanted = self.settings.report is not None or self.settings.checkpoint is not None
            settings = self.settings.after(dropped) if dropped else self.settings
            self._admit(Series(key, settings, drawn=wanted and len(self.series) < MOST_DRAWN))
        return self.series[key]

    def _forget(self, key: Key) -> int:
        """Drop a series, and return how many values it had."""
        if (series := self.series.pop(key, None)) and self._together:
            others = [
                run for run in self._pooled.pop(self._unit_name(key)).runs if run is not series
            ]
            for run in others:
                self._admit(run)
        return series.count if series else 0

    def _admit(self, series: Series) -> None:
        key = series.key
        self.series[key] = series
        self.files_begun.add(key.file)
        self._runs.add((key.file, key.group, key.run))
        if self._together:
            runs = self._pooled.setdefault(
                self._unit_name(key), Together(self.settings, self._counts)
            ).runs
            runs.append(series)
            runs.sort(key=lambda run: run.key.file)

    def _check_new_series(self, file: int, columns: Sequence[str] | None, new: set[Key]) -> None:
        name, runs = self.settings.files[file], {(file, key.group, key.run) for key in new}
        if (
            len(self._runs) + len(runs - self._runs) > MAX_RUNS
            or len(self.series) + len(new) > MAX_COLUMNS
        ):
            raise InputError(
                f"{name}: past the limit of {MAX_RUNS:,} runs, or {MAX_COLUMNS:,} columns, over "
                "all files; --column picks columns"
            )
        if not self._together or columns is None or file in self.files_begun:
            return
        wanted = {*map(folded, columns)}
        if len(wanted) < len(columns):
            raise InputError(f"{name}: columns that differ only in letter case cannot be matched")
        if self._pooled and wanted != self._pooled.keys():
            verb = "compare" if self.settings.best else "pool"
            earlier = [pooled.runs[0].key.column for pooled in self._pooled.values()]
            raise InputError(
                f"{name}: cannot {verb} its columns {listed(columns)} with {listed(earlier)}; "
                "name the shared ones with --column"
            )
