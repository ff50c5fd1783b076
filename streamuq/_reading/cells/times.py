"""Cells of a time column as numbers: plain, or seconds for dates and durations."""

from __future__ import annotations

import contextlib
import math
import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import pairwise

import numpy as np

from streamuq._reading.cells.kinds import DATE, TIME_OF_DAY, number, plain_numbers, texts
from streamuq._reading.cells.units import factor, split_unit
from streamuq._reading.messages import quoted
from streamuq._reading.model import Column, Floats, Layout, State
from streamuq._stream.times import many, seconds

NUMBER, DURATION = "a number", "a duration"
_LOCAL, _ZONED = "a timestamp without a zone", "a timestamp with a zone"
_TYPED_STYLES = {"M": _LOCAL, "m": DURATION}

_HOUR, _DAY = 3600.0, 86400.0
_EXCEL_ZERO = datetime(1899, 12, 30)
_MONTHS = "janfebmaraprmayjunjulaugsepoctnovdec"
_ISO = r"(?:19|20|21)\d\d-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d{1,9})?"
_TIMESTAMP = (
    rf"(?:(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)[a-z]*,? )?(?P<date>{DATE})(?:(?:[T_:]|,? +)"
    rf"(?P<time>{TIME_OF_DAY}) ?(?P<zone>Z|UTC|GMT|[-+]\d\d:?\d\d)?(?: (?P<year>\d{{4}}))?)?"
)
_EITHER_WAY = r"(\d\d?)([-/])(\d\d?)(?:\2(\d{4}|\d\d))?(?![-/.\d])"


class Times:
    """Reads a column's cells in order, since a cell can leave open what the others settle.

    Times of different styles have different origins, so a column must keep to its first style. A
    timestamp without a zone is read as UTC, which makes the answer the same on every machine.

    >>> Times(Layout([], []), None, State()).read(["+1500ms", "0:01:00", "1 Jan 1970"]).tolist()
    [1.5, 60.0, nan]
    """

    def __init__(self, layout: Layout, time_format: str | None, state: State) -> None:
        self._layout, self._format, self._state = layout, time_format, state

    def read(self, column: Column) -> Floats:
        """The times, with NaN for a cell that is none."""
        if not isinstance(column, list) and (style := _TYPED_STYLES.get(column.dtype.kind)):
            self._keeps_to(style)
            return many(column)
        if self._format is None:
            is_text = isinstance(column, list)
            values = plain_numbers(texts(column), self._layout.decimal) if is_text else many(column)
            at_once = _all_iso(texts(column)) if values is None else (values, NUMBER)
            if at_once and self._keeps_to(at_once[1]):
                return at_once[0]
        found = (self._one(cell.strip()) for cell in texts(column))
        return np.array([one[0] if one and self._keeps_to(one[1]) else math.nan for one in found])

    def other_style(self, cell: str) -> str | None:
        """The style of a cell that `read` refused, if it is a time all the same."""
        found = self._one(cell)
        return found[1] if found and found[1] != self._state.time_style else None

    def advice(self, cell: str) -> str:
        """Why a cell is no time, to follow the cell in a message."""
        if self._format is not None:
            return f"does not match --time-format '{self._format}'"
        if re.match(_EITHER_WAY, cell):
            return (
                "may have the day or the month first; say which, with a --time-format "
                "like '%d/%m/%Y %H:%M' or '%m/%d/%Y %H:%M'"
            )
        return "is not a number or a date that can be read; describe it with --time-format"

    def _keeps_to(self, style: str) -> bool:
        self._state.time_style = self._state.time_style or style
        return self._state.time_style == style

    def _one(self, cell: str) -> tuple[float, str] | None:
        """The time in a cell and the name of its style, or None."""
        unit, decimal = self._format, self._layout.decimal
        with contextlib.suppress(ValueError, OverflowError, re.error):
            if unit is not None and unit != "excel" and not factor(unit, "s"):
                return _styled(datetime.strptime(cell, unit))
            if (value := number(cell, decimal)) is None and (quantity := split_unit(cell)):
                value, unit = number(quantity[0], decimal), quantity[1]
            if value is not None:
                return _in_unit(value, unit)
            # A bare 9:30 could as well be minutes.
            if (clock := re.fullmatch(TIME_OF_DAY, cell)) and (clock[3] or clock[4]):
                return self._lapped(time_of_day(cell), _DAY, _HOUR), DURATION
            if re.match(_EITHER_WAY, cell) and self._layout.day_first is None:
                return self._in_either_order(cell)
            return self._timestamp(cell, bool(self._layout.day_first))
        return None

    def _lapped(self, time: float, lap: float, edge: float) -> float:
        """Time runs on from a day's last hour to the first, and from a year's last day."""
        calendar = self._state.calendar
        if time < edge and lap - edge <= calendar.get("last", 0) <= lap:
            calendar |= {"laps": calendar.get("laps", 0) + lap, "leap": False}
        calendar["last"] = time
        return float(time + calendar.get("laps", 0))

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
                    note = f"the {first} was put first in {quoted(cell)}, so that time runs on"
                    calendar |= {"day_first": day_first, "shift": so_far - start, "note": note}
                else:
                    continue
                return so_far + (end - start), style
        return None

    def _timestamp(self, cell: str, day_first: bool) -> tuple[float, str]:
        with contextlib.suppress(ValueError):
            return _styled(datetime.fromisoformat(cell))
        if not (found := re.fullmatch(_TIMESTAMP, cell)):
            raise ValueError(cell)
        year, month, day = _date(found["date"], day_first)
        if (time := time_of_day(found["time"] or "0:00")) > _DAY:
            raise ValueError(cell)
        if not (year := year or found["year"]):
            year, month, day, time = "2001", 1, 1, self._in_any_year(month, day, time)
        zone = re.sub("UTC|GMT", "Z", found["zone"] or "")
        midnight = datetime.fromisoformat(f"{year}-{month:02}-{day:02}T00:00{zone}")
        return _styled(midnight + timedelta(seconds=time))

    def _in_any_year(self, month: int, day: int, time: float) -> float:
        """Seconds since a new year. It is an ordinary one until a 29 February shows otherwise."""
        calendar = self._state.calendar
        leap = calendar["leap"] = calendar.get("leap") or (month, day) == (2, 29)
        year = 2000 if leap else 2001
        since = datetime(year, month, day) - datetime(year, 1, 1)
        return self._lapped(since.total_seconds() + time, (365 + leap) * _DAY, _DAY)


def _in_unit(value: float, unit: str | None) -> tuple[float, str] | None:
    if unit == "excel":  # Its days are exact to a millisecond.
        return _styled(_EXCEL_ZERO + timedelta(seconds=round(value * _DAY, 3)))
    if unit is None:
        return value, NUMBER
    return (value * size, DURATION) if (size := factor(unit, "s")) else None


def date_and_time(date: str, time: str) -> str:
    """Two cells as one. A spreadsheet gives its dates a midnight of their own."""
    return re.sub(r"[T ]00:00:00(\.0+)?$", "", date.strip()) + f" {time.strip()}"


def day_comes_first(cells: Sequence[str]) -> bool | None:
    """What a number past 12 says about dates like 01/02/2024, or None."""
    dates = [date for cell in cells if (date := re.match(_EITHER_WAY, cell))]
    changes = sum(one[4] != other[4] for one, other in pairwise(dates) if len(one[4] or "") == 2)
    if 2 * changes > len({date[0] for date in dates}) - 1:  # 24/03/01 has the year first.
        return None
    first, second = (max((int(date[at]) for date in dates), default=0) > 12 for at in (1, 3))
    return None if first == second else first


def _all_iso(cells: list[str]) -> tuple[Floats, str] | None:
    """The fast path: a whole column of ISO timestamps in one zone, through numpy."""
    zone = found[0] if (found := re.search(r"(Z|[-+]\d\d:\d\d)$", cells[0][-6:])) else ""
    text = "\n".join([*cells, ""])
    if re.fullmatch(f"(?:{_ISO}{re.escape(zone)}\n){{{len(cells)}}}+", text):
        with contextlib.suppress(ValueError):
            moments = np.array(text.split(f"{zone}\n")[:-1] if zone else cells, "M8[us]")
            origin, style = _styled(datetime.fromisoformat(f"1970-01-01T00:00{zone}"))
            return many(moments + np.timedelta64(int(origin), "s")), style
    return None


def _date(text: str, day_first: bool) -> tuple[str, int, int]:
    """The year, if there is one, the month and the day. A word is the month.

    >>> _date("2024/3/1", True), _date("01-Mar-24", False), _date("3/1", False)
    (('2024', 3, 1), ('2024', 3, 1), ('', 3, 1))
    """
    parts = re.findall(r"\d+|[a-z]+", text.lower())
    year_first, dotted = bool(re.match(r"\d{4}", text)), text.count(".") == 2
    year = parts.pop(0) if year_first else parts.pop() if len(parts) > 2 else ""
    month, day = parts
    if day.isalpha() or (month.isdigit() and not year_first and (day_first or dotted)):
        month, day = day, month
    if len(year) == 2 and not dotted:
        year = f"{19 if year > '68' else 20}{year}"
    return year, int(month) if month.isdigit() else _MONTHS.index(month[:3]) // 3 + 1, int(day)


def time_of_day(text: str) -> float:
    hour, minute, second, half = re.findall(TIME_OF_DAY, text)[0]
    hour = int(hour) % 12 + 12 * (half.lower() == "pm") if half else int(hour)
    if max(int(minute), int(second[:2] or 0)) > 59:
        raise ValueError(text)
    return float(hour * _HOUR + int(minute) * 60 + float(second.replace(",", ".") or 0))


def _styled(moment: datetime) -> tuple[float, str]:
    return seconds(moment), _ZONED if moment.tzinfo else _LOCAL
