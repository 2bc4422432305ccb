"""Dates and times of day, in any common spelling, as seconds."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone, tzinfo

import numpy as np
import pandas as pd
import pyarrow as pa
from dateutil import parser

from ppglib.errors import PPGError
from ppglib.readers import cells

DAY_S = 86_400
MIDNIGHT = re.compile(r"[T ]00:00(:00(\.0+)?)?$")  # how programs save a date alone
_TEXT = pd.ArrowDtype(pa.string())  # whose regular expressions run at the speed of C


class Dates:
    """Converts one column, a block at a time. The days are settled once all are known."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.zone: tzinfo | None = None  # of the first stamp, whose clock the others are put on
        self.turn_s = DAY_S  # when a time without a date starts again
        self.two_parts = False  # there is a time like 10:05, which could be hours or minutes
        self._days: list[tuple[int, str]] = []  # each date, with the row at which it begins

    def convert(self, column: pd.Series) -> tuple[np.ndarray, np.ndarray]:
        """Each cell's seconds from its own midnight, and which cells are no time at all."""
        if re.match(r"\d{4}-\d\d-\d\d[T ]\d\d:", str(column.iloc[0])):
            with suppress(ValueError):  # the usual spelling, which is parsed many times faster
                return self._of_instants(column)
        text = column.astype("string").fillna("").astype(_TEXT).str.strip().str.lower()
        # Stamps that differ only in their seconds are parsed once, which is most of them.
        if found := re.fullmatch(r"(.*\d:\d\d:)\d\d(?:\.\d+)?", text.iloc[0]):
            minutes, rest = text.str[: (at := found.end(1))], text.str[at:]
            with suppress(ValueError):
                past = rest.astype("float64[pyarrow]").to_numpy(float)
                new = (minutes != minutes.shift()).fillna(True).to_numpy(bool)
                if ((past >= 0) & (past < 61)).all() and minutes.str.endswith(":").all():
                    seconds, bad = self._of_text(minutes[new] + "00")
                    return seconds[(which := np.cumsum(new) - 1)] + past, bad[which]
        return self._of_text(text)

    def _of_text(self, text: pd.Series) -> tuple[np.ndarray, np.ndarray]:
        text = text.str.replace("\u202f", " ").str.replace("\xa0", " ")
        # Spreadsheets leave out a time of 00:00:00.
        alone = ~text.str.contains(":", regex=False)
        text[alone] = text[alone].str.replace(r"^(\d+[-/. ]\w+[-/. ]\d+)$", r"\1 0:00", regex=True)
        found = text.str.extract(cells.STAMP)
        known, found = found["a"].notna().to_numpy(bool), found.fillna("")
        a, b, c, part = (
            digits.replace("", "0").astype("float64[pyarrow]").to_numpy(float)
            for digits in (found["a"], found["b"], found["c"], "0." + found["part"])
        )
        has = {name: (found[name] != "").to_numpy(bool) for name in ("date", "c", "part", "half")}
        hours = np.where(has["half"], a % 12 + 12 * (found["half"] == "p").to_numpy(bool), a)
        minutes = has["part"] & ~has["c"]  # a spreadsheet's default: minutes, seconds and tenths
        seconds = np.where(minutes, 60 * a + b, 3600 * hours + 60 * b + c) + part
        self.turn_s = 3600 if minutes.any() else self.turn_s
        self.two_parts |= bool((known & ~np.any(list(has.values()), axis=0)).any())
        for name in filter(None, found["zone"].unique()):
            zone = _zone(name)
            self.zone = self.zone or zone
            ahead = zone.utcoffset(None) - (self.zone.utcoffset(None) or timedelta())
            seconds[(found["zone"] == name).to_numpy(bool)] -= ahead.total_seconds()
        days = found["date"][known]
        self._days += days[(days != days.shift()).fillna(True)].items()
        bad = ~known
        bad[bad] = [not cells.is_missing(cell) for cell in text[bad]]
        return np.where(known, seconds, np.nan), bad

    def _of_instants(self, column: pd.Series) -> tuple[np.ndarray, np.ndarray]:
        first = pd.Timestamp(column.iloc[0])
        times = pa.array(column).cast(pa.timestamp("ns", first.tz and "UTC"))
        if first.tz:
            self.zone = self.zone or timezone(first.utcoffset())
            first = first.tz_convert(self.zone)
        self._days.append((column.index[0], f"{first:%Y-%m-%d}"))
        since = np.asarray(times) - first.normalize().to_datetime64()
        return since / np.timedelta64(1, "s"), np.zeros(len(column), bool)

    def readings(self) -> list[np.ndarray]:
        """The dates as day numbers, in each order of day and month that they allow."""
        dates = [date.rstrip("t_ ,-") for _, date in self._days]
        orders = {days for first in (True, False) if (days := _ordinals(dates, first))}
        if len(orders) > 1 and re.match(r"\d\d?\.", dates[0]):  # with points, the day comes first
            orders = {_ordinals(dates, True)}
        return [np.array(days) for days in sorted(orders)]

    def add_days(self, seconds: np.ndarray, rows: np.ndarray, days: np.ndarray) -> None:
        bounds = [*np.searchsorted(rows, [row for row, _ in self._days]), len(rows)]
        for day, first, stop in zip(days, bounds, bounds[1:], strict=False):
            seconds[first:stop] += DAY_S * (day - days[0])

    def settle(self, seconds: np.ndarray, rows: np.ndarray, notes: list[str]) -> datetime | None:
        """Make `seconds` count from one midnight, and return it if the dates leave no doubt."""
        if self.two_parts:
            raise PPGError(
                f"{self.name!r} has times like 10:05, which could be hours or minutes. "
                "Write hh:mm:ss, or delete that column and pass fs."
            )
        dates = list(dict.fromkeys(date.rstrip("t_ ,-") for _, date in self._days))
        if not any(dates):
            known = ~np.isnan(seconds)
            steps = np.diff(seconds[known], prepend=seconds[known][:1])
            turns = np.where(np.abs(steps) > 0.9 * self.turn_s, -np.sign(steps), 0)
            seconds[known] += self.turn_s * np.cumsum(turns)
            return None
        readings = self.readings()
        # A recording through midnight goes on to the next day.
        readings = [days for days in readings if set(np.diff(days)) <= {0, 1}] or readings
        if len({tuple(np.diff(days)) for days in readings}) != 1:
            cause = "could have the day or the month first" if readings else "are not all dates"
            shown = ", ".join(map(repr, dates[:3]))
            raise PPGError(f"{shown} in {self.name!r} {cause}. Write dates like 2024-01-31.")
        self.add_days(seconds, rows, readings[0])
        # 01/02/24 could be three different days, and a date with no year gets the year 4.
        doubtful = len(readings) > 1 or re.fullmatch(r"(\d\d?[-/]){2}\d\d", dates[0])
        if doubtful or readings[0][0] < 10_000:
            notes.append(f"There is no start time, since {dates[0]!r} could be several days.")
            return None
        return datetime.fromordinal(readings[0][0]).replace(tzinfo=self.zone)


def joined(days: pd.Series, times: pd.Series) -> pd.Series:
    """One column of stamps from a column of dates and a column of times."""
    days = days.astype("string").str.strip().str.replace(MIDNIGHT.pattern, "", regex=True)
    times = times.astype("string").str.strip()
    return (days + " " + times).where(times != "")


def unix_unit_s(number: float) -> float | None:
    """The unit, from seconds to nanoseconds, in which the number is a recent time since 1970."""
    return next((unit_s for unit_s in (1, 1e-3, 1e-6, 1e-9) if 1e9 < number * unit_s < 4e9), None)


def moment(cell: str) -> datetime | None:
    """The instant in a cell, as a date and time or as seconds since 1970, if it is certain."""
    if cells.is_number(cell):
        number = cells.roughly([cell])[0]
        unit_s = unix_unit_s(number)
        return datetime.fromtimestamp(number * unit_s, UTC) if unit_s else None
    dates = Dates("")
    with suppress(PPGError):
        seconds = dates.convert(pd.Series([cell]))[0].copy()
        if zero := dates.settle(seconds, np.zeros(1), []):
            return zero + timedelta(seconds=seconds[0])
    return None


def _zone(name: str) -> timezone:
    digits = re.sub(r"\D", "", name).ljust(4, "0")
    ahead = timedelta(hours=int(digits[:2]) % 24, minutes=int(digits[2:]))
    return timezone(-ahead if "-" in name else ahead)


def _ordinals(dates: list[str], day_first: bool) -> tuple[int, ...]:
    days = []
    for date in dates:
        if elapsed := re.fullmatch(r"(\d+) days?", date):  # as Python writes a duration
            days.append(int(elapsed[1]))
            continue
        try:
            swap = day_first and not re.match(r"\d{4}", date)
            day = parser.parse(date, default=datetime(4, 1, 1), dayfirst=swap)
        except (ValueError, OverflowError):
            return ()
        # dateutil swaps day and month when the order asked for is impossible.
        leading = re.match(r"(\d\d?)[-/.]\d\d?[-/.]", date)
        if leading and int(leading[1]) != (day.day if day_first else day.month):
            return ()
        days.append(day.toordinal())
    return tuple(days)
