"""Dates and times of day, in any common spelling, as elapsed seconds."""

import re
from collections.abc import Sequence
from datetime import datetime

import numpy as np
from dateutil import parser

from ppglib.errors import PPGError
from ppglib.readers.cells import STAMP, is_missing

_DAY_S = 86_400
_DAY_ALONE = re.compile(r"\d{1,4}[-/. ]\w{1,9}[-/. ]\d{1,4}")
_YEAR_FIRST = re.compile(r"\d{4}")


class Dates:
    """Converts one column, a batch of rows at a time."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._dates: dict[str, int] = {}
        self._parts: list[np.ndarray] = []
        self._turn_s = _DAY_S  # when a time without a date starts again

    def add(self, cells: Sequence[str], rows: Sequence[int]) -> None:
        pairs = [self._one(*pair) for pair in zip(cells, rows, strict=True)]
        self._parts.append(np.array(pairs, float).reshape(-1, 2))

    def result(self) -> np.ndarray:
        self._parts = [np.concatenate(self._parts)]
        codes, seconds = self._parts[0].T
        if any(self._dates):
            return self._days()[codes.astype(int)] * _DAY_S + seconds
        seconds, known = seconds.copy(), ~np.isnan(seconds)
        steps = np.diff(seconds[known], prepend=seconds[known][:1])
        turns = np.where(np.abs(steps) > 0.9 * self._turn_s, -np.sign(steps), 0)
        seconds[known] += self._turn_s * np.cumsum(turns)
        return seconds

    def _one(self, cell: str, row: int) -> tuple[int, float]:
        text = cell.strip().lower()
        match = STAMP.fullmatch(text)
        if not match and _DAY_ALONE.fullmatch(text):  # spreadsheets leave out a time of 00:00:00
            match = STAMP.fullmatch(f"{text} 00:00:00")
        if not match and is_missing(cell):
            return 0, np.nan
        if not match or int(match["b"]) > 59 or int(match["c"] or 0) > 60:
            raise PPGError(
                f"row {row} of {self._name!r} is {cell[:40]!r}, which is not a time. "
                "Write it like 2024-01-31 14:05:09.250, or empty the cell."
            )
        date, a, b, c, part, half, sign, zone_h, zone_m = match.groups()
        if c is None and part is not None:  # a spreadsheet's default: minutes, seconds and tenths
            a, b, c, self._turn_s = "0", a, b, 3600
        elif c is None and not date:
            raise PPGError(
                f"row {row} of {self._name!r} is {cell!r}, which could be hours or minutes. "
                "Write hh:mm:ss, or delete that column and pass fs."
            )
        hours = int(a) % 12 + 12 * (half == "p") if half else int(a)
        seconds = 3600 * hours + 60 * int(b) + float(f"{c or 0}.{part or 0}")
        if sign:
            seconds -= int(f"{sign}1") * (3600 * int(zone_h) + 60 * int(zone_m or 0))
        return self._dates.setdefault(date, len(self._dates)), seconds

    def _days(self) -> np.ndarray:
        """Days from the first date. The order of day and month matters only with several."""
        dates = [date.rstrip("t_ ,-") for date in self._dates]
        readings = {days for first in (True, False) if (days := _ordinals(dates, first))}
        if len(readings) > 1:  # a recording through midnight goes on to the next day
            readings = {days for days in readings if set(np.diff(days)) <= {0, 1}} or readings
        if len(readings) != 1:
            cause = "could have the day or the month first" if readings else "are not all dates"
            raise PPGError(
                f"{', '.join(map(repr, dates[:3]))} in {self._name!r} {cause}. "
                "Write dates like 2024-01-31."
            )
        return np.array(readings.pop())


def _ordinals(dates: Sequence[str], day_first: bool) -> tuple[int, ...] | None:
    days = []
    for date in dates:
        if elapsed := re.fullmatch(r"(\d+) days?", date):  # as Python writes a duration
            days.append(int(elapsed[1]))
            continue
        year_first = bool(_YEAR_FIRST.match(date))
        try:
            day = parser.parse(
                date, default=datetime(2000, 1, 1), dayfirst=day_first and not year_first
            )
        except (ValueError, OverflowError):
            return None
        # dateutil swaps day and month when the order asked for is impossible.
        leading = re.match(r"(\d\d?)[-/.]\d\d?[-/.]", date)
        if leading and int(leading[1]) != (day.day if day_first else day.month):
            return None
        days.append(day.toordinal())
    return tuple(day - days[0] for day in days)
