"""All the series of all the inputs."""

from __future__ import annotations

import warnings
from collections import defaultdict
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace

from streamuq._cli.results import Answer
from streamuq._cli.series import Series
from streamuq._cli.settings import Settings
from streamuq._cli.together import Together
from streamuq._reading.cells.kinds import folded
from streamuq._reading.messages import InputError, listed
from streamuq._reading.model import MAX_COLUMNS, MAX_RUNS, Piece
from streamuq._reading.plan import Plan
from streamuq._reading.series.gather import Gathered, Key

MOST_DRAWN = 100


class Study(Gathered[Series]):
    """Series appear as their files, groups and runs do, and are answered alone or together."""

    def __init__(self, settings: Settings, saved: Sequence[Series] = ()) -> None:
        super().__init__(self._new_series)
        self.settings = settings
        self.series |= {series.key: series for series in saved}
        self.dated: set[int] = set()
        """The files whose times are timestamps."""
        self._runs = {(key.file, key.group, key.run) for key in self.series}
        self._files = {key.file for key in self.series}
        self._columns = {self._unit_name(key): key.column for key in self.series}
        self._pooled: dict[str, Together] = {}

    def feed(self, file: int, plan: Plan | None, pieces: Sequence[Piece]) -> None:
        """Add a block: all of it, or on an InputError none."""
        keys = {Key(file, piece.group, piece.name, piece.run) for piece in pieces}
        if new := keys - self.series.keys():
            self._check_limits(file, new)
            if self.settings.together and file not in self._files and plan and plan.names:
                self._check_columns(file, plan.names)
        for piece in pieces:
            self.add(piece, file)
            if piece.forget:  # Nothing that was settled on its values stands.
                self._pooled.pop(self._unit_name(Key(file, None, piece.name)), None)

    def reached(self) -> bool:
        """Whether every input has begun and every answer so far has the precision asked for."""
        if not self.settings.has_target or len(self._files) < len(self.settings.files):
            return False
        measured = [unit for unit in self._units() if not self._counts(unit)]
        for unit in measured:
            unit.look()
        return all(unit.settled and unit.settled[0].reached for unit in measured)

    def alarmed(self) -> bool:
        measured = (series for key, series in self.series.items() if not self.is_counter(key))
        return self.settings.watches and any(
            each.alert for series in measured for each in series.lookouts.values()
        )

    def finish(self) -> list[str]:
        """No more rows will come. It returns any last warnings."""
        notes = []
        for unit in self._units():
            with self._minded(unit):
                unit.look(last=True)
            if isinstance(unit, Together) and not self._counts(unit):
                notes += unit.unpaired()
        return notes

    def answers(self, *, drawn: bool = False, most: int | None = None) -> list[Answer]:
        """The answers now, by file and then in order of appearance, of at `most` so many series."""
        answers = []
        for unit in self._units()[:most]:
            with self._minded(unit):
                found = unit.answers(drawn=drawn)
            for answer in found:
                answer = self._placed(answer, unit) if isinstance(unit, Series) else answer
                answers.append(answer.as_counter() if self._counts(unit) else answer)
        return answers

    def _placed(self, answer: Answer, series: Series) -> Answer:
        """With its file, group and alarms. A change is told with the series' first statistic."""
        key, files = series.key, self.settings.files
        names = [answer.statistic] + [""] * (answer.wanted == self.settings.statistics[0])
        mine = [series.lookouts[name] for name in names if name in series.lookouts]
        alerts = sorted((each.alert for each in mine if each.alert), key=lambda alert: alert.n)
        return replace(
            answer,
            file=files[key.file] if len(files) > 1 else None,
            group=self.place(key),
            alerts=(*alerts,) if series.lookouts else None,
            blind=next(filter(None, (each.doubt for each in mine)), ""),
            dated=key.file in self.dated,
        )

    def _counts(self, unit: Series | Together) -> bool:
        runs = [unit] if isinstance(unit, Series) else unit.runs
        return all(self.is_counter(run.key) for run in runs)

    def _minded(self, unit: Series | Together) -> AbstractContextManager[object]:
        """What the library would warn of in a counter says nothing about the data."""
        return warnings.catch_warnings(action="ignore") if self._counts(unit) else nullcontext()

    def _unit_name(self, key: Key) -> str:
        return "" if self.settings.systems == "column" else folded(key.column)

    def _units(self) -> Sequence[Series | Together]:
        ordered = sorted(self.series.values(), key=lambda series: series.key.file)
        if not self.settings.together:
            return ordered
        runs = defaultdict(list)
        for series in ordered:
            runs[self._unit_name(series.key)].append(series)
        for name, each in runs.items():
            if name not in self._pooled:
                self._pooled[name] = Together(self.settings, self.is_counter)
            self._pooled[name].runs = each
        return [self._pooled[name] for name in runs]

    def _new_series(self, key: Key, lost: int) -> Series:
        self._runs.add((key.file, key.group, key.run))
        self._files.add(key.file)
        self._columns.setdefault(self._unit_name(key), key.column)
        # A trace is cheap, and a report asked for on resuming needs it from the start.
        wanted = self.settings.given.report is not None or self.settings.reading.bookmarks
        return Series(key, self.settings, lost, drawn=wanted and len(self.series) < MOST_DRAWN)

    def _check_limits(self, file: int, new: set[Key]) -> None:
        runs = {(file, key.group, key.run) for key in new} - self._runs
        if len(self._runs) + len(runs) > MAX_RUNS or len(self.series) + len(new) > MAX_COLUMNS:
            raise InputError(
                f"{self.settings.files[file]}: past the limit of {MAX_RUNS:,} runs, or "
                f"{MAX_COLUMNS:,} columns, over all files; --column picks columns"
            )

    def _check_columns(self, file: int, columns: Sequence[str]) -> None:
        name, wanted = self.settings.files[file], {*map(folded, columns)}
        if len(wanted) < len(columns):
            raise InputError(f"{name}: columns that differ only in letter case cannot be matched")
        if self._columns and wanted != self._columns.keys():
            verb, earlier = "compare" if self.settings.best else "pool", [*self._columns.values()]
            raise InputError(
                f"{name}: cannot {verb} its columns {listed(columns)} with {listed(earlier)}; "
                "name the shared ones with --column"
            )
