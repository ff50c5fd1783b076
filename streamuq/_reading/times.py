"""Cells of a time column as numbers: plain, or seconds for dates and durations."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from itertools import pairwise

import numpy as np

from streamuq._reading.cells import MONTH, number
from streamuq._reading.messages import quoted
from streamuq._reading.model import Floats, Layout, State
from streamuq._reading.units import factor, split_unit

NUMBER_STYLE = "a number"
_LOCAL_STYLE = "a timestamp without a zone"
_ZONED_STYLE = "a timestamp with a zone"

_HOUR, _DAY = 3600.0, 86400.0
_ISO = r"(?:19|20|21)\d\d-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d{1,9})?"
_OF_DAY = r"(\d{1,9}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))? ?([AaPp][Mm])?"
_TIME_OF_DAY = re.compile(_OF_DAY)
_TIMESTAMP = re.compile(
    rf"(?:(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)[a-z]*,? )?(?P<date>.{{3,24}}?)"
    rf"(?:(?:[T_:]|,? +)(?P<time>{_OF_DAY})"
    r" ?(?P<zone>Z|UTC|GMT|[-+]\d\d:?\d\d)?(?P<year> \d{4})?)?"
)
_MONTHS = "janfebmaraprmayjunjulaugsepoctnovdec"
_DATES = [
    re.compile(pattern.replace("DAY", r"(?P<day>\d\d?)").replace("MONTH", f"(?P<month>{MONTH})"))
    for pattern in (
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.]DAY",
        r"DAY\.(?P<month>\d\d?)\.(?P<year>\d{4})",
        r"(?P<year>\d{4})[- /]MONTH[- /]DAY",
        r"DAY\.?[- /]?MONTH(?:[- /,]*(?P<year>\d{4}|\d\d))?",
        r"MONTH +DAY(?:,? (?P<year>\d{4}))?",
    )
]
_EITHER_WAY = re.compile(r"(\d\d?)([-/])(\d\d?)(?:\2(\d{4}|\d\d))?(?![-/.\d])")


class Times:
    """Reads a column's cells in order, since a cell can leave open what the others settle.

    Times of different styles have different origins. A timestamp without a zone is read as UTC,
    which makes the answer the same on every machine.

    >>> times = Times(Layout([], []), None, State())
    >>> times.read("+1500ms"), times.read("1 Jan 1970 24:00 UTC")
    ((1.5, 'a duration'), (86400.0, 'a timestamp with a zone'))
    """

    def __init__(self, layout: Layout, time_format: str | None, state: State) -> None:
        self._layout, self._format, self._state = layout, time_format, state

    def read(self, cell: str) -> tuple[float, str] | None:
        """The time in a cell and the name of its style, or None."""
        with contextlib.suppress(ValueError, OverflowError, re.error):
            if self._format is not None:
                return _seconds(datetime.strptime(cell, self._format))
            if (value := number(cell, self._layout.decimal)) is not None:
                return value, NUMBER_STYLE
            if (quantity := split_unit(cell)) and (size := factor(quantity[1], "s")):
                value = number(quantity[0], self._layout.decimal)
                return None if value is None else (value * size, "a duration")
            if (clock := _TIME_OF_DAY.fullmatch(cell)) and (clock[3] or clock[4]):
                return self._past_midnight(_time_of_day(cell)), "a duration"
            if _EITHER_WAY.match(cell) and self._layout.day_first is None:
                return self._in_either_order(cell)
            return self._timestamp(cell, bool(self._layout.day_first))
        return None

    def read_all(self, cells: Sequence[str]) -> tuple[Floats, str] | None:
        """`read` for a whole column of one style. On None, nothing has been settled."""
        zone = found[0] if (found := re.search(r"(Z|[-+]\d\d:\d\d)$", cells[0][-6:])) else ""
        text = "\n".join([*cells, ""])
        if self._format is None and re.fullmatch(f"(?:{_ISO}{re.escape(zone)}\n)*+", text):
            with contextlib.suppress(ValueError):
                moments = np.array(
                    text.replace(f"{zone}\n", "\n").splitlines() if zone else cells, "M8[us]"
                )
                origin, style = _seconds(datetime.fromisoformat(f"1970-01-01T00:00{zone}"))
                return (moments.astype(np.int64) + int(origin) * 10**6) / 1e6, style
        before = dict(self._state.calendar)
        times = [time for cell in cells if (time := self.read(cell.strip()))]
        if len(times) == len(cells) and len({style for _, style in times}) == 1:
            return np.array([time for time, _ in times]), times[0][1]
        self._state.calendar = before
        return None

    def advice(self, cell: str) -> str:
        """Why a cell is no time, to follow the cell in a message."""
        if self._format is not None:
            return f"does not match --time-format '{self._format}'"
        if _EITHER_WAY.match(cell):
            return (
                "may have the day or the month first; say which, with a --time-format "
                "like '%d/%m/%Y %H:%M' or '%m/%d/%Y %H:%M'"
            )
        return "is not a number or a date that can be read; describe it with --time-format"

    def _past_midnight(self, time: float) -> float:
        """A time of day that goes from the last hour to the first has begun the next day."""
        calendar = self._state.calendar
        wraps = time < _HOUR and _DAY - _HOUR <= calendar.get("last", 0) < _DAY
        days = calendar.get("days", 0) + wraps
        calendar |= {"days": days, "last": time}
        return float(time + days * _DAY)

    def _in_either_order(self, cell: str) -> tuple[float, str] | None:
        """Within one date the order does not matter, and the next date is hours away in only one.

        Until then the month is put first, and `shift` keeps later times in step with those.
        """
        calendar = self._state.calendar
        if "day_first" in calendar:
            time, style = self._timestamp(cell, calendar["day_first"])
            return time + calendar["shift"], style
        last = calendar.get("cell", cell)
        so_far, style = self._timestamp(last, False)
        for day_first in False, True:
            with contextlib.suppress(ValueError):
                start, end = (self._timestamp(each, day_first)[0] for each in (last, cell))
                if last.split()[0] == cell.split()[0]:
                    calendar["cell"] = cell
                elif 0 <= end - start < _DAY:
                    first = "day" if day_first else "month"
                    note = f"the {first} was put first in {quoted(cell)}, which so follows on"
                    calendar |= {"day_first": day_first, "shift": so_far - start, "note": note}
                else:
                    continue
                return so_far + (end - start), style
        return None

    def _timestamp(self, cell: str, day_first: bool) -> tuple[float, str]:
        with contextlib.suppress(ValueError):
            return _seconds(datetime.fromisoformat(cell))
        if not (found := _TIMESTAMP.fullmatch(cell)):
            raise ValueError(cell)
        if date := _EITHER_WAY.fullmatch(found["date"]):
            month, day, year = date.group(3, 1, 4) if day_first else date.group(1, 3, 4)
        elif date := next(filter(None, (each.fullmatch(found["date"]) for each in _DATES)), None):
            month, day, year = date.group("month", "day", "year")
        else:
            raise ValueError(cell)
        month = int(month) if month.isdigit() else _MONTHS.index(month[:3].lower()) // 3 + 1
        shift = 0
        if not (year := year or found["year"]):
            # Any ordinary year will do, until a 29 February shows that it is a leap year.
            if (month, int(day)) == (2, 29):
                self._state.calendar["leap"] = True
            year, shift = ("2000", 366) if self._state.calendar.get("leap") else ("2001", 0)
        zone = (found["zone"] or "").replace("UTC", "Z").replace("GMT", "Z")
        year = f"20{year}" if len(year) == 2 else year.strip()
        midnight = datetime.fromisoformat(f"{year}-{month:02}-{day:0>2}T00:00{zone}")
        if (seconds := _time_of_day(found["time"] or "0:00")) > _DAY:
            raise ValueError(cell)
        return _seconds(midnight + timedelta(shift, seconds))


def date_and_time(date: str, time: str) -> str:
    """Two cells as one. A spreadsheet gives its dates a midnight of their own."""
    return re.sub(r"[T ]00:00:00(\.0+)?$", "", date.strip()) + f" {time.strip()}"


def is_time_of_day(cell: str) -> bool:
    return bool(_TIME_OF_DAY.fullmatch(cell))


def day_comes_first(cells: Sequence[str]) -> bool | None:
    """What a number past 12 says about dates like 01/02/2024, or None."""
    dates = [date for cell in cells if (date := _EITHER_WAY.match(cell))]
    changes = sum(one[4] != other[4] for one, other in pairwise(dates) if len(one[4] or "") == 2)
    if 2 * changes > len({date[0] for date in dates}) - 1:  # 24/03/01 has the year first.
        return None
    first, second = (max((int(date[at]) for date in dates), default=0) > 12 for at in (1, 3))
    return None if first == second else first


def _time_of_day(text: str) -> float:
    clock = _TIME_OF_DAY.fullmatch(text)
    assert clock is not None
    hours = int(clock[1]) % 12 + 12 * (clock[4].lower() == "pm") if clock[4] else int(clock[1])
    return hours * _HOUR + int(clock[2]) * 60 + float((clock[3] or "0").replace(",", "."))


def _seconds(moment: datetime) -> tuple[float, str]:
    if moment.tzinfo is None:
        return moment.replace(tzinfo=UTC).timestamp(), _LOCAL_STYLE
    return moment.timestamp(), _ZONED_STYLE
