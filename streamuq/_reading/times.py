"""Cells of the --time column as numbers: plain, or seconds for dates and durations."""

from __future__ import annotations

import re
from datetime import UTC, datetime

import numpy as np

from streamuq._reading.cells import number
from streamuq._reading.messages import InputError
from streamuq._reading.model import Floats, Rows

NUMBER_STYLE = "a number"
_LOCAL_STYLE = "a timestamp without a zone"
_ZONED_STYLE = "a timestamp with a zone"

_ISO = rb"(?:19|20|21)\d\d-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d{1,6})?"
_SECONDS = {
    **{"fs": 1e-15, "ps": 1e-12, "ns": 1e-9, "us": 1e-6, "ms": 1e-3},
    **{"s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0},
}
_WITH_UNIT = re.compile(rf"(.+?) ?({'|'.join(_SECONDS)})")
_CLOCK = re.compile(r"(\d{1,9}):([0-5]\d):([0-5]\d([.,]\d+)?)")
_YEAR_FIRST = re.compile(r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)(?P<rest>\D.*|)")
_DOTTED = re.compile(r"(?P<day>\d\d?)\.(?P<month>\d\d?)\.(?P<year>\d{4})(?P<rest>\D.*|)")
_YEAR_LAST = re.compile(r"\d\d?[-/]\d\d?[-/]\d{2,4}")


def parse_time(cell: str, decimal: str, time_format: str | None) -> tuple[float, str] | None:
    """The time in a cell and the name of its style, or None.

    Times of different styles have different origins, so a column may use only one. A timestamp
    without a zone is read as UTC, which makes the answer the same on every machine.

    >>> parse_time("+1500ms", ".", None), parse_time("1970-01-02T01:00+01:00", ".", None)
    ((1.5, 'a duration'), (86400.0, 'a timestamp with a zone'))
    """
    if time_format is None:
        if (value := number(cell, decimal)) is not None:
            return value, NUMBER_STYLE
        if (unit := _WITH_UNIT.fullmatch(cell)) and (value := number(unit[1], decimal)) is not None:
            return value * _SECONDS[unit[2]], "a duration"
        if clock := _CLOCK.fullmatch(cell):
            seconds = float(clock[3].replace(",", "."))
            return int(clock[1]) * 3600 + int(clock[2]) * 60 + seconds, "a duration"
    try:
        moment = _timestamp(cell) if time_format is None else datetime.strptime(cell, time_format)
    except (ValueError, re.error):
        return None
    if moment.tzinfo is None:
        return moment.replace(tzinfo=UTC).timestamp(), _LOCAL_STYLE
    return moment.timestamp(), _ZONED_STYLE


def iso_seconds(cells: list[bytes]) -> tuple[Floats, str] | None:
    """`parse_time` for a whole column, if all of it is in the commonest forms of ISO 8601."""
    zone = b"Z" if cells[0].endswith(b"Z") else b""
    if not all(map(re.compile(_ISO + zone).fullmatch, cells)):
        return None
    try:
        moments = np.array([cell.removesuffix(zone).decode() for cell in cells], "M8[us]")
    except ValueError:
        return None
    return moments.astype(np.int64) / 1e6, _ZONED_STYLE if zone else _LOCAL_STYLE


def time_advice(cell: str, time_format: str | None) -> str:
    """Why a cell is no time, to follow the cell in a message."""
    if time_format is not None:
        return f"does not match --time-format '{time_format}'"
    if _YEAR_LAST.match(cell):
        return (
            "may have the day or the month first; say which, as in --time-format '%d/%m/%Y %H:%M'"
        )
    return "is not a number or an ISO 8601 timestamp; describe it with --time-format"


def check_order(rows: Rows, latest: dict[str, float], unit: str = "line") -> None:
    """Refuse a time that steps back within its group, and keep each group's `latest` time."""
    if rows.times is None or not len(rows.times):
        return
    for group, members in rows.groups.items():
        times = rows.times[members]
        earlier = np.append(latest.get(group or "", times[0]), times[:-1])
        if (steps_back := times < earlier).any():
            at = int(steps_back.argmax())
            raise InputError(
                f"{unit} {np.asarray(rows.lines)[members][at]}: time steps back by "
                f"{earlier[at] - times[at]:g}; sort the rows, split interleaved runs with --by, "
                "read one stretch with --lines, or drop --time to weigh all rows alike"
            )
        latest[group or ""] = float(times[-1])


def _timestamp(cell: str) -> datetime:
    try:
        return datetime.fromisoformat(cell)
    except ValueError:
        date = _YEAR_FIRST.fullmatch(cell) or _DOTTED.fullmatch(cell)
        if date is None:
            raise
    rest = re.sub(r"^ (?=\d:)", " 0", date["rest"]).replace(" UTC", "Z")
    return datetime.fromisoformat(f"{date['year']}-{date['month']:0>2}-{date['day']:0>2}{rest}")
