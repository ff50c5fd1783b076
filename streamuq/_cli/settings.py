"""The flags as one consistent whole, checked before any input is consumed."""

from __future__ import annotations

import argparse
import math
import os
from typing import Any, Literal, NoReturn

import streamuq as uq
from streamuq._batching.schedules import Schedule
from streamuq._cli.messages import in_flags
from streamuq._cli.statistics import asked_for
from streamuq._cli.values import Seconds
from streamuq._decisions.summarize import template
from streamuq._reading.messages import InputError
from streamuq._reading.model import ReadOptions

_READING = "by", "skip_missing", "join", "sheet", "delimiter", "decimal", "encoding", "header"
"""Flags that the reader takes under their own names."""


class Settings:
    """Everything that the user asked for. A flag that needs no interpreting stays in `given`."""

    def __init__(self, given: argparse.Namespace) -> None:
        _check_combinations(given)
        _check_paths(given)
        self.given = given
        self.files: list[str] = given.files
        self.level: float = given.level
        self.method: str = given.method or (
            "auto" if given.compare or given.independent else "OB-I"
        )
        classic = "OB-II" if given.method == "OB-II" else "OB-I"
        self.error_method = classic if given.error_batches else "auto"
        """For the report's error distribution."""
        self.weighted = timed = given.time is not None
        """Whether the reader's times weight the rows, or only date them."""
        self.reading = ReadOptions(
            columns=tuple(given.column),
            time=given.time if timed else given.clock,
            time_format=given.time_format,
            first_line=given.lines[0],
            last_line=given.lines[1],
            bookmarks=given.checkpoint is not None,
            **{name: vars(given)[name] for name in _READING},
        )
        self.statistics = asked_for(given)
        period = _counted(given.period, timed)
        warmup = 0 if given.independent or given.warmup_time else "auto"
        self.options: dict[str, Any] = {
            "interval_batches": _schedule(given.interval_batches, given.offset),
            "error_batches": _schedule(given.error_batches or ("Power", 0.5), given.offset),
            "warmup": warmup if given.warmup is None else given.warmup,
            "warmup_time": given.warmup_time and float(given.warmup_time),
            "window": _counted(given.window, timed),
            "window_time": given.window_time and float(given.window_time),
            "period": period,
            "independent": given.independent,
            # The reader has already judged bad cells, and passes NaN for those to be skipped.
            "on_nonfinite": "raise" if period and not timed else "skip",
        }
        self.best: Literal["min", "max"] | None = (given.best or "min") if given.compare else None
        """None unless systems are compared."""
        self.together: bool = given.pool or given.compare
        change = {
            "learn": given.learn,
            "false_alarm_every": given.false_alarm_every,
            "period": period,
        }
        self.change = {key: x for key, x in change.items() if x} if given.alarm_on_change else None
        """The keywords of a change detector."""
        low = -math.inf if given.alarm_below is None else given.alarm_below
        high = math.inf if given.alarm_above is None else given.alarm_above
        self.band = (low, high) if math.isfinite(low) or math.isfinite(high) else None
        self.watches = self.change is not None or self.band is not None
        self.has_target = bool(given.until_relative or given.until_absolute)
        self.target: dict[str, Any] = {
            "relative": given.until_relative,
            "absolute": given.until_absolute,
            "level": self.level,
            "method": self.method,
        } | ({"min_n": given.min_n} if given.min_n else {})
        """The keywords of a stopping rule."""
        try:
            plain = {each.name: each.estimator(given.memory) for each in self.statistics}
            self.template = template(plain, timed, **self.options)
            if self.change:
                uq.ChangeDetector(**self.change)
        except ValueError as error:
            raise InputError(in_flags(str(error))) from error

    @property
    def systems(self) -> str:
        """What --compare compares. --pool makes the groups runs of their files."""
        if self.best is None:
            return ""
        if self.reading.by is not None and not self.given.pool:
            return "group"
        return "file" if len(self.files) > 1 else "column"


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
    if isinstance(given.period, Seconds) and not timed:
        _refuse("without --time, --period counts observations and has no unit")
    if timed and given.clock is not None:
        _refuse("give --time to weight the rows or --clock not to, but not both")
    if given.time_format is not None and not dated:
        _refuse("--time-format describes the --time column, and none is given")
    if (given.warmup_time or given.window_time) and not dated:
        _refuse("a length of time needs the rows' times: give --clock, or --time to weight by them")
    if not timed and any(length % 1 for length in (given.window, given.period) if length):
        _refuse("without --time, --window and --period are each a whole number of observations")
    if given.period and given.skip_missing and not timed:
        _refuse("a skipped cell would shift the cycle of --period; fill the gaps, or give --time")
    if given.paired and given.skip_missing and not timed:
        _refuse("a skipped cell would shift the pairs of --paired; fill the gaps, or drop --paired")
    if (given.paired or given.best) and not given.compare:
        _refuse("--paired and --best go with --compare")
    if given.min_n and not until:
        _refuse("--min-n goes with --until-relative or --until-absolute")
    if (given.learn or given.false_alarm_every) and not given.alarm_on_change:
        _refuse("--learn and --false-alarm-every go with --alarm-on-change")
    if (given.alarm_on_change or band) and (given.pool or given.compare):
        _refuse("an alarm watches each run on its own, so drop --pool and --compare")
    if given.alarm_on_change and timed and given.period:
        _refuse(
            "--alarm-on-change needs its --period in observations; give --clock in place of --time"
        )
    if None not in (given.alarm_above, given.alarm_below) and given.alarm_above < given.alarm_below:
        _refuse("--alarm-below must not be more than --alarm-above")
    if given.describe and (given.report or given.checkpoint or given.follow):
        _refuse("--describe estimates nothing: drop --report, --checkpoint and --follow")
    if given.memory == "bounded" and given.quantile and given.offset != "auto":
        _refuse("--memory bounded needs --offset auto")
    if given.memory == "bounded" and given.tail_mean:
        _refuse("--tail-mean keeps every value, so --memory cannot be bounded; try --window")
    if given.report is not None and (given.error_batches or [None])[0] == "Proportional":
        _refuse("proportional --error-batches misjudge the error; use power: or fixed:")


def _refuse(problem: str) -> NoReturn:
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
