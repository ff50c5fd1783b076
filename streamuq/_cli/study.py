"""All the series of all the inputs."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from streamuq._cli.pooling import PooledColumn
from streamuq._cli.results import Answer
from streamuq._cli.series import Key, Series
from streamuq._cli.settings import Settings
from streamuq._reading.cells import folded
from streamuq._reading.messages import InputError, listed
from streamuq._reading.model import MAX_COLUMNS, Rows

MAX_GROUPS = 10_000
MOST_DRAWN = 100


class Study:
    """Routes rows to series, which appear as their files and groups do."""

    def __init__(self, settings: Settings, saved: Iterable[Series] = ()) -> None:
        self.settings = settings
        self.series: dict[Key, Series] = {}
        self.files_begun: set[int] = set()
        self._runs: set[tuple[int, str | None]] = set()
        self._pooled: dict[str, PooledColumn] = {}
        for series in saved:
            self._admit(series)

    def feed(self, file: int, columns: Sequence[str], rows: Rows) -> None:
        """Add a block of rows: all of it, or on an InputError none."""
        if not rows.values.size:
            return
        if new := {(file, group) for group in rows.groups} - self._runs:
            self._check_new_runs(file, columns, len(new))
        for group, members in rows.groups.items():
            times = None if rows.times is None else rows.times[members]
            for column, values in zip(columns, rows.values, strict=True):
                self._find(Key(file, group, column)).feed(values[members], times)

    def reached(self) -> bool:
        """Whether every input has begun and every answer so far has the precision asked for."""
        if not self.settings.has_target or len(self.files_begun) < len(self.settings.files):
            return False
        for pooled in self._pooled.values():
            pooled.look()
        return all(unit.settled and unit.settled[0].reached for unit in self._units())

    def finish(self) -> None:
        """No more rows will come."""
        for unit in self._units():
            unit.finish()

    def answers(self, *, drawn: bool = False, most: int | None = None) -> list[Answer]:
        """The answers now, by file and then in order of appearance, of at `most` so many series."""
        return [answer for unit in self._units()[:most] for answer in unit.answers(drawn=drawn)]

    def _units(self) -> Sequence[Series | PooledColumn]:
        if self.settings.pool:
            return [*self._pooled.values()]
        return sorted(self.series.values(), key=lambda series: series.key.file)

    def _find(self, key: Key) -> Series:
        if key not in self.series:
            # A trace is cheap, and a report asked for on resuming needs it from the start.
            wanted = self.settings.report is not None or self.settings.checkpoint is not None
            self._admit(Series(key, self.settings, drawn=wanted and len(self.series) < MOST_DRAWN))
        return self.series[key]

    def _admit(self, series: Series) -> None:
        key = series.key
        self.series[key] = series
        self.files_begun.add(key.file)
        self._runs.add((key.file, key.group))
        if self.settings.pool:
            runs = self._pooled.setdefault(folded(key.column), PooledColumn(self.settings)).runs
            runs.append(series)
            runs.sort(key=lambda run: run.key.file)

    def _check_new_runs(self, file: int, columns: Sequence[str], new: int) -> None:
        name = self.settings.files[file]
        if (
            len(self._runs) + new > MAX_GROUPS
            or len(self.series) + new * len(columns) > MAX_COLUMNS
        ):
            raise InputError(
                f"{name}: past the limit of {MAX_GROUPS:,} runs, or {MAX_COLUMNS:,} columns over "
                "all runs; --by needs a column that names the run, and --column picks columns"
            )
        if not self.settings.pool:
            return
        wanted = {*map(folded, columns)}
        if len(wanted) < len(columns):
            raise InputError(f"{name}: columns that differ only in letter case cannot be pooled")
        if self._pooled and wanted != self._pooled.keys():
            earlier = [pooled.runs[0].key.column for pooled in self._pooled.values()]
            raise InputError(
                f"{name}: cannot pool its columns {listed(columns)} with {listed(earlier)}; "
                "name the shared ones with --column"
            )
