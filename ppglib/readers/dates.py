"""Dates and times of day, in any common spelling, as elapsed seconds."""

import re
from array import array
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, timezone
from functools import partial
from typing import Any

import numpy as np
from dateutil import parser

from ppglib.errors import PPGError
from ppglib.readers.cells import STAMP, is_missing, is_number, roughly

_DAY_S = 86_400
_DAY_ALONE = re.compile(r"\d{1,4}[-/. ]\w{1,9}[-/. ]\d{1,4}")
MIDNIGHT = re.compile(r"[T ]00:00(:00(\.0+)?)?$")  # how programs save a date alone
_YEAR_FIRST = re.compile(r"\d{4}")


class Dates:
    """Converts one column, a batch of rows at a time."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._dates: dict[str, int] = {}
        self._codes, self._seconds = array("i"), array("d")
        self._turn_s = _DAY_S  # when a time without a date starts again
        self._zone: timezone | None = None
        self.zero: datetime | None = None  # what `result` counts from, if the dates leave no doubt

    def add(self, cells: Sequence[str], rows: Sequence[int]) -> None:
        for cell, row in zip(cells, rows, strict=True):
            code, seconds = self._one(cell, row)
            self._codes.append(code)
            self._seconds.append(seconds)

    def add_alike(self, cells: Any) -> bool:
        """Add an Arrow array of stamps if all are spelled alike, parsing each minute once."""
        import pyarrow.compute as pc

        first = cells[0].as_py()
        match = STAMP.fullmatch(first.lower().rstrip())
        if not match or not match["c"] or not pc.all(pc.string_is_ascii(cells)).as_py():
            return False
        at, after = match.start("c"), max(match.end("c"), match.end("part")) - len(first)
        part = partial(pc.binary_slice, cells.cast("binary"))
        minutes, seconds = part(0, at), part(at, after or 99).cast("string")
        if after:
            minutes = pc.binary_join_element_wise(minutes, part(after, 99), b"")
        if match["part"] and (mark := first[match.end("c")]) != ".":
            seconds = pc.replace_substring(seconds, mark, ".")
        minutes = minutes.dictionary_encode()
        try:
            seconds = seconds.cast("float64").to_numpy()
            texts = [(m[:at] + b"00" + m[at:]).decode() for m in minutes.dictionary.to_pylist()]
            if not ((seconds >= 0) & (seconds < 61)).all() or any(t[at - 1] != ":" for t in texts):
                return False
            codes, wholes = np.array([self._one(text, 0) for text in texts]).T
        except (ValueError, IndexError):
            return False
        which = minutes.indices.to_numpy()
        self._codes.frombytes(codes.astype(np.intc)[which].tobytes())
        self._seconds.frombytes((wholes[which] + seconds).tobytes())
        return True

    def result(self) -> np.ndarray:
        seconds = np.frombuffer(self._seconds)
        if any(self._dates):
            seconds += (self._days() * float(_DAY_S))[np.frombuffer(self._codes, np.intc)]
            return seconds
        known = ~np.isnan(seconds)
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
        ahead_s = int(f"{sign}1") * (3600 * int(zone_h) + 60 * int(zone_m or 0)) if sign else 0
        if not self._dates and (sign or text.endswith(("z", "utc", "gmt"))):
            self._zone = timezone(timedelta(seconds=ahead_s))
        if self._zone:  # the clock of the first stamp goes on through a change to summer time
            ahead_s -= round(self._zone.utcoffset(None).total_seconds())
        seconds -= ahead_s
        return self._dates.setdefault(date, len(self._dates)), seconds

    def _days(self) -> np.ndarray:
        """Days from the first date. The order of day and month matters only with several."""
        dates = [date.rstrip("t_ ,-") for date in self._dates]
        readings = {days for first in (True, False) if (days := _ordinals(dates, first))}
        if len(readings) > 1:  # a recording through midnight goes on to the next day
            readings = {days for days in readings if set(np.diff(days)) <= {0, 1}} or readings
        if len({tuple(np.diff(days)) for days in readings}) != 1:
            cause = "could have the day or the month first" if readings else "are not all dates"
            raise PPGError(
                f"{', '.join(map(repr, dates[:3]))} in {self._name!r} {cause}. "
                "Write dates like 2024-01-31."
            )
        ordinals = np.array(readings.pop())
        # 01/02/24 could be three different days, and a date with no year gets the year 4.
        if (
            not readings
            and ordinals[0] > 10_000
            and not re.fullmatch(r"(\d\d?\W){2}\d\d", dates[0])
        ):
            self.zero = datetime.fromordinal(ordinals[0]).replace(tzinfo=self._zone)
        return ordinals - ordinals[0]


def dated(date: str, time: str) -> str:
    """One stamp from a column of dates and a column of times."""
    return f"{MIDNIGHT.sub('', date.strip())} {time.strip()}" if time.strip() else ""


def moment(cell: str) -> datetime | None:
    """The instant in a cell, as a date and time or as seconds since 1970, if it is certain."""
    if is_number(cell):
        seconds = roughly([cell])[0]
        return datetime.fromtimestamp(seconds, UTC) if 1e9 < seconds < 4e9 else None
    dates = Dates("")
    try:
        dates.add([cell], [0])
        seconds = dates.result()[0]
    except PPGError:
        return None
    return dates.zero and dates.zero + timedelta(seconds=seconds)


def _ordinals(dates: Sequence[str], day_first: bool) -> tuple[int, ...] | None:
    days = []
    for date in dates:
        if elapsed := re.fullmatch(r"(\d+) days?", date):  # as Python writes a duration
            days.append(int(elapsed[1]))
            continue
        year_first = bool(_YEAR_FIRST.match(date))
        try:
            day = parser.parse(
                date, default=datetime(4, 1, 1), dayfirst=day_first and not year_first
            )
        except (ValueError, OverflowError):
            return None
        # dateutil swaps day and month when the order asked for is impossible.
        leading = re.match(r"(\d\d?)[-/.]\d\d?[-/.]", date)
        if leading and int(leading[1]) != (day.day if day_first else day.month):
            return None
        days.append(day.toordinal())
    return tuple(days)
