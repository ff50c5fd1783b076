"""The flags as one consistent whole, checked before any input is consumed."""

from __future__ import annotations

import argparse
import os
from dataclasses import dataclass, replace
from typing import Any, Literal

import streamuq as uq
from streamuq._batching.schedules import Schedule
from streamuq._reading.messages import InputError
from streamuq._reading.model import ReadOptions
from streamuq._stream.options import Keywords as Options


@dataclass(frozen=True)
class Settings:
    """Everything that the user asked for."""

    files: list[str]
    reading: ReadOptions
    statistics: list[float | None]
    """The probability of each quantile; None stands for the mean."""
    options: Options
    memory: Literal["exact", "bounded"]
    level: float
    method: str
    pool: bool
    follow: bool
    relative: float | None
    absolute: float | None
    max_seconds: float | None
    checkpoint: str | None
    report: str | None
    json: bool
    describe: bool

    @classmethod
    def from_arguments(cls, given: argparse.Namespace) -> Settings:
        _check_combinations(given)
        _check_paths(given)
        timed = given.time is not None
        mean = [None] if given.mean or not given.quantile else []
        return cls(
            files=given.files,
            reading=ReadOptions(
                columns=tuple(given.column),
                time=given.time,
                by=given.by,
                skip_missing=given.skip_missing,
                join=given.join,
                sheet=given.sheet,
                delimiter=given.delimiter,
                decimal=given.decimal,
                encoding=given.encoding,
                header=given.header,
                time_format=given.time_format,
                first_line=given.lines[0],
                last_line=given.lines[1],
                bookmarks=given.checkpoint is not None,
            ),
            statistics=[*mean, *dict.fromkeys(given.quantile)],
            options=Options(
                interval_batches=_schedule(given.interval_batches, given.offset),
                error_batches=_schedule(given.error_batches, given.offset),
                warmup=given.warmup,
                window=given.window if timed or given.window is None else int(given.window),
            ),
            memory=given.memory,
            level=given.level,
            method=given.method,
            pool=given.pool,
            follow=given.follow,
            relative=given.until_relative,
            absolute=given.until_absolute,
            max_seconds=given.max_seconds,
            checkpoint=given.checkpoint,
            report=given.report,
            json=given.json,
            describe=given.describe,
        )

    @property
    def has_target(self) -> bool:
        """Whether a precision was asked for."""
        return self.relative is not None or self.absolute is not None

    @property
    def target(self) -> dict[str, Any]:
        """The keywords of a stopping rule."""
        return {key: getattr(self, key) for key in ("relative", "absolute", "level", "method")}

    def after(self, dropped: int) -> Settings:
        """For a series whose file marked its first rows as warm-up: --warmup N counts those too."""
        warmup = self.options["warmup"]
        left = max(warmup - dropped, 0) if isinstance(warmup, int) else warmup
        return replace(self, options=self.options | Options(warmup=left))

    def new_estimators(self) -> list[uq.Estimator]:
        """One for each statistic. The reader has already judged bad cells, and passes NaN."""
        options = self.options | Options(on_nonfinite="skip")
        mean = uq.Mean if self.reading.time is None else uq.TimeAverage
        return [
            mean(**options) if p is None else uq.Quantile(p, memory=self.memory, **options)
            for p in self.statistics
        ]


def _schedule(given: tuple[str, float], offset: int | str) -> Schedule:
    kind, size = given
    schedule: Schedule = getattr(uq, kind)(size, offset)
    return schedule


def _check_combinations(given: argparse.Namespace) -> None:
    timed = given.time is not None
    if timed and given.quantile:
        raise InputError("--time and --quantile do not go together: only means are time-weighted")
    if given.describe and (given.report or given.checkpoint or given.follow):
        raise InputError("--describe estimates nothing: drop --report, --checkpoint and --follow")
    if given.time_format is not None and not timed:
        raise InputError("--time-format describes the --time column, and none is given")
    if not timed and given.window is not None and not given.window.is_integer():
        raise InputError("without --time, --window is a whole number of observations")
    if given.memory == "bounded" and given.quantile and given.offset != "auto":
        raise InputError("--memory bounded needs --offset auto")
    if given.report is not None and given.error_batches[0] == "Proportional":
        raise InputError("proportional --error-batches misjudge the error; use power: or fixed:")


def _check_paths(given: argparse.Namespace) -> None:
    """Never overwrite an input, and never find out after a long run that the output has no home."""
    outputs = [path for path in (given.checkpoint, given.report) if path is not None]
    seen: set[object] = set()
    for path in [*given.files, *outputs]:
        identity: object = os.path.realpath(path)
        if os.path.exists(path) and (status := os.stat(path)).st_ino:
            identity = status.st_dev, status.st_ino
        if identity in seen:
            raise InputError(f"{path} is named twice; each input and output needs its own file")
        seen.add(identity)
    for path in outputs:
        folder = os.path.dirname(os.path.realpath(path))
        if path in ("", "-") or (os.path.exists(path) and not os.path.isfile(path)):
            raise InputError(f"cannot write '{path}': give the name of a file")
        if not (os.path.isdir(folder) and os.access(folder, os.W_OK)):
            raise InputError(f"cannot write {path}: its folder is missing or read-only")
    report = given.report
    is_page = report is None or report.lower().endswith((".html", ".htm"))
    if not is_page and os.path.exists(report) and os.path.getsize(report):
        raise InputError(f"--report would overwrite {report}, which is not an .html file")
