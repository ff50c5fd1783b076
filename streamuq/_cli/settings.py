"""The flags as one consistent whole, checked before any input is consumed."""

from __future__ import annotations

import argparse
import math
import os
from dataclasses import dataclass, replace
from typing import Any, Literal

import streamuq as uq
from streamuq._batching.schedules import Schedule
from streamuq._cli.messages import in_flags
from streamuq._cli.statistics import Wanted, asked_for
from streamuq._cli.values import Seconds
from streamuq._reading.messages import InputError
from streamuq._reading.model import ReadOptions
from streamuq._stream.options import Keywords as Options


@dataclass(frozen=True)
class Settings:
    """Everything that the user asked for."""

    files: list[str]
    reading: ReadOptions
    statistics: list[Wanted]
    weighted: bool
    """Whether the reader's times weight the rows, or only date them."""
    in_seconds: bool
    """Whether a length of time was given with a unit."""
    options: Options
    memory: Literal["exact", "bounded"]
    level: float
    method: str
    error_method: str
    """For the report's error distribution."""
    pool: bool
    best: Literal["min", "max"] | None
    """None unless systems are compared."""
    paired: bool
    change: dict[str, Any] | None
    """The keywords of a change detector."""
    band: tuple[float, float] | None
    follow: bool
    relative: float | None
    absolute: float | None
    min_n: int | None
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
        band = (
            -math.inf if given.alarm_below is None else given.alarm_below,
            math.inf if given.alarm_above is None else given.alarm_above,
        )
        window, period = (_counted(length, timed) for length in (given.window, given.period))
        change = {
            "learn": given.learn,
            "false_alarm_every": given.false_alarm_every,
            "period": period,
        }
        warmup: Any = 0 if given.independent or given.warmup_time else "auto"
        self = cls(
            files=given.files,
            reading=ReadOptions(
                columns=tuple(given.column),
                time=given.time if timed else given.clock,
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
            statistics=asked_for(given),
            weighted=timed,
            in_seconds=any(isinstance(each, Seconds) for each in vars(given).values()),
            options=Options(
                interval_batches=_schedule(given.interval_batches, given.offset),
                error_batches=_schedule(given.error_batches or ("Power", 0.5), given.offset),
                warmup=warmup if given.warmup is None else given.warmup,
                warmup_time=given.warmup_time and float(given.warmup_time),
                window=window,
                window_time=given.window_time and float(given.window_time),
                period=period,
                independent=given.independent,
                # The reader has already judged bad cells, and passes NaN for those to be skipped.
                on_nonfinite="raise" if period and not timed else "skip",
            ),
            memory=given.memory,
            level=given.level,
            method=given.method or ("auto" if given.compare or given.independent else "OB-I"),
            error_method=("OB-II" if given.method == "OB-II" else "OB-I")
            if given.error_batches
            else "auto",
            pool=given.pool,
            best=(given.best or "min") if given.compare else None,
            paired=given.paired,
            change={key: value for key, value in change.items() if value}
            if given.alarm_on_change
            else None,
            band=band if any(map(math.isfinite, band)) else None,
            follow=given.follow,
            relative=given.until_relative,
            absolute=given.until_absolute,
            min_n=given.min_n,
            max_seconds=given.max_seconds,
            checkpoint=given.checkpoint,
            report=given.report,
            json=given.json,
            describe=given.describe,
        )
        try:
            self.new_summary()
            if self.change:
                uq.ChangeDetector(**self.change)
        except ValueError as error:
            raise InputError(in_flags(str(error))) from error
        return self

    @property
    def systems(self) -> str:
        """What --compare compares. --pool makes the groups runs of their files."""
        if self.best is None:
            return ""
        if self.reading.by is not None and not self.pool:
            return "group"
        return "file" if len(self.files) > 1 else "column"

    @property
    def watches(self) -> bool:
        return self.change is not None or self.band is not None

    @property
    def has_target(self) -> bool:
        """Whether a precision was asked for."""
        return self.relative is not None or self.absolute is not None

    @property
    def target(self) -> dict[str, Any]:
        """The keywords of a stopping rule."""
        keys = "relative", "absolute", "level", "method", *["min_n"] * bool(self.min_n)
        return {key: getattr(self, key) for key in keys}

    def after(self, dropped: int) -> Settings:
        """For a series whose file marked its first rows as warm-up: --warmup N counts those too."""
        warmup = self.options["warmup"]
        left = max(warmup - dropped, 0) if isinstance(warmup, int) else warmup
        return replace(self, options=self.options | Options(warmup=left))

    def new_summary(self) -> uq.Summary:
        """An empty estimator for each statistic, by its name."""
        plain = {each.name: each.estimator(self.memory) for each in self.statistics}
        return uq.Summary(
            {
                name: uq.TimeWeighted(each, **self.options)
                if self.weighted
                else each.fresh(**self.options)
                for name, each in plain.items()
            }
        )


def _counted(length: float | None, timed: bool) -> float | None:
    return None if length is None else float(length) if timed else int(length)


def _schedule(given: tuple[str, float], offset: int | str) -> Schedule:
    kind, size = given
    schedule: Schedule = getattr(uq, kind)(size, offset)
    return schedule


def _check_combinations(given: argparse.Namespace) -> None:
    timed, dated = given.time is not None, given.time is not None or given.clock is not None
    until = given.until_relative or given.until_absolute
    band = given.alarm_above is not None or given.alarm_below is not None
    counts = [length for length in (given.window, given.period) if length and not timed]
    for wrong, problem in (
        (
            isinstance(given.period, Seconds) and not timed,
            "without --time, --period counts observations and has no unit",
        ),
        (
            timed and given.clock is not None,
            "give --time to weight the rows or --clock not to, but not both",
        ),
        (
            given.time_format is not None and not dated,
            "--time-format describes the --time column, and none is given",
        ),
        (
            (given.warmup_time or given.window_time) and not dated,
            "a length of time needs the rows' times: give --clock, or --time to weight by them",
        ),
        (
            not all(length.is_integer() for length in counts),
            "without --time, --window and --period are each a whole number of observations",
        ),
        (
            given.period and given.skip_missing and not timed,
            "a skipped cell would shift the cycle of --period; fill the gaps, or give --time",
        ),
        (
            given.paired and given.skip_missing and not timed,
            "a skipped cell would shift the pairs of --paired; fill the gaps, or drop --paired",
        ),
        (
            (given.paired or given.best) and not given.compare,
            "--paired and --best go with --compare",
        ),
        (given.min_n and not until, "--min-n goes with --until-relative or --until-absolute"),
        (
            (given.learn or given.false_alarm_every) and not given.alarm_on_change,
            "--learn and --false-alarm-every go with --alarm-on-change",
        ),
        (
            (given.alarm_on_change or band) and (given.pool or given.compare),
            "an alarm watches each run on its own, so drop --pool and --compare",
        ),
        (
            given.alarm_on_change and timed and given.period,
            "--alarm-on-change needs its --period in observations; give --clock in place of --time",
        ),
        (
            None not in (given.alarm_above, given.alarm_below)
            and given.alarm_above < given.alarm_below,
            "--alarm-below must not be more than --alarm-above",
        ),
        (
            given.describe and (given.report or given.checkpoint or given.follow),
            "--describe estimates nothing: drop --report, --checkpoint and --follow",
        ),
        (
            given.memory == "bounded" and given.quantile and given.offset != "auto",
            "--memory bounded needs --offset auto",
        ),
        (
            given.memory == "bounded" and given.tail_mean,
            "--tail-mean keeps every value, so --memory cannot be bounded; try --window",
        ),
        (
            given.report is not None and (given.error_batches or [None])[0] == "Proportional",
            "proportional --error-batches misjudge the error; use power: or fixed:",
        ),
    ):
        if wrong:
            raise InputError(problem)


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
