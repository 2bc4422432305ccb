"""Tables of events, a user's own or BIDS's, and their place in a recording."""

import os
import re
import unicodedata
from dataclasses import replace
from datetime import datetime, time, timedelta
from itertools import islice

import numpy as np
import pandas as pd

from ppglib.errors import PPGError
from ppglib.readers import archive, cells, dates, layout, limits, sheets
from ppglib.readers.archive import File
from ppglib.readers.channels import words
from ppglib.readers.preamble import SPREADSHEET_ZERO

_SCALES = {"ms": 1e-3, "msec": 1e-3, "min": 60.0, "minutes": 60.0, "h": 3600.0}
_TIME = r"(?:_?time(?:stamp)?)?(?:_(?:in_)?(s|secs?|seconds|ms|msec|min|minutes|h|unix|utc))?"
_ROLES = {
    "start_s": "start|onset|begin|from",
    "end_s": "end|stop|offset|to",
    "duration_s": "duration",
}
_LABELS = ("label", "trial_type", "condition", "event", "phase", "task", "activity", "value")
_BLANK = ("", "n/a", "na", "nan")
_NO_LABEL = words(
    "file(?:name)?|path|id|participant|subj(?:ect)?|person|recording|session|notes?|comments?"
)
_UNSEEN = re.compile(r"\x1b\[[\d;]*m|[\0\u200b]|^```.*")  # colours, padding, fences


def read_events(path: str | os.PathLike[str]) -> pd.DataFrame:
    """Read a table of events from delimited text or a workbook.

    Parameters
    ----------
    path
        A table with `start_s`, `end_s` and `label`, or BIDS's `onset`, `duration` and
        `trial_type`. Times are seconds from the first sample, Unix times or clock times.

    Returns
    -------
    pandas.DataFrame
        `start_s`, `end_s` and `label`, and then the table's other columns. A row with no end is
        an instant. Clock times stay text, since only a recording can place them.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> path = pathlib.Path(tempfile.mkdtemp(), "events.csv")
    >>> _ = path.write_text("onset;duration;condition;rating\\n30;60,5;rest;2")
    >>> read_events(path).to_numpy().tolist()
    [[30.0, 90.5, 'rest', 2]]
    """
    with archive.explained(path):
        return parse(archive.expanded(path))


def parse(file: File) -> pd.DataFrame:
    table, roles, separator = _table(file)
    mark = cells.decimal_mark(table.to_numpy().ravel())
    units = {role: _key(name).rpartition("_")[2] for role, name in roles.items()}
    onset = roles["start_s"]
    if len(table) and layout.is_unit(first := table[onset].iloc[0]) and cells.is_text(first):
        below, table = table.iloc[0].str.strip("()[] ").str.lower(), table.iloc[1:]
        units = {role: below[name] or units[role] for role, name in roles.items()}
    while len(table) and layout.TOTAL.fullmatch(next(filter(None, table.iloc[-1])).rstrip(":")):
        table = table.iloc[:-1]
    if _key(onset) == "onset":  # BIDS allows n/a, for what never happened
        table = table[table[onset].str.lower() != "n/a"]
    _refuse(table[onset], table[onset].map(cells.is_missing), "Write when the event starts.")
    bids = _key(onset) == "onset" and separator == "\t"  # which prescribes a decimal point
    for name in () if mark else roles.values():
        _check_thousands(table[name], separator, bids)
    for day in (name for name in table if _key(name) == "date"):
        for name in (name for role, name in roles.items() if role != "duration_s"):
            of_day = table[name].str.match(r"\d\d?:\d\d:") & table[day].map(cells.is_dated)
            table[name] = table[name].mask(of_day, dates.joined(table[day], table[name]))
    times = {r: _times(table[n], mark, units[r], r == "duration_s") for r, n in roles.items()}
    start, end = times["start_s"], times.setdefault("end_s", pd.Series(np.nan, table.index))
    if start.dtype == end.dtype == float:
        times["end_s"] = end = end.fillna(start + times.pop("duration_s", 0)).fillna(start)
        if (end < start).any():
            raise PPGError(f"row {(end < start).idxmax()} ends before it starts. Correct it.")
    elif start.dtype == float or (end.dtype == float and end.notna().any()):
        clock = table[roles["end_s" if start.dtype == float else "start_s"]]
        _refuse(clock, clock != "", "Write all times in the same way.")
    others = table.drop(columns=list(roles.values()))
    found = {"start_s": start, "end_s": end, "label": _labels(others), **times}
    for name, column in others.items():
        own = {"file": column.astype(str)} if _key(name) == "file" else {name: _typed(column, mark)}
        found = found | own
    return pd.DataFrame(found).reset_index(drop=True)


def _key(name: str) -> str:
    return re.sub(r"\W+", "_", name.lower()).strip("_")


def _plain(line: str) -> str:
    """Labels that look alike must be alike, or one condition would count as two."""
    return _UNSEEN.sub("", unicodedata.normalize("NFC", line)).replace("\xa0", " ")


def _table(file: File) -> tuple[pd.DataFrame, dict[str, str], str]:
    """The filled rows as text by their numbers in the file, the times' names, and the separator."""
    archive.check_size(file, limits.EVENTS_BYTES)
    if sheets.is_workbook(file):
        choices = sheets.of_workbook(file)
    else:
        text = sheets.of_text(file)
        choices = [replace(text, separator=separator) for separator in sheets.SEPARATORS]
    found = []
    for sheet in choices:
        sheet = replace(sheet, rewrite=_plain)
        for at, line in enumerate(islice(sheet.lines(), 100)):
            names = [name.strip() for name in next(sheet.rows([line.rstrip("\n")]), [])]
            roles = {
                role: name
                for role, pattern in _ROLES.items()
                for name in reversed(names)
                if re.fullmatch(f"(?:{pattern}){_TIME}", _key(name))
            }
            if "start_s" in roles and len(roles) > 1:
                found.append((sheet, at, names, roles))
                break
    if not found:
        raise PPGError(
            "has no header with start_s, end_s and label, or with onset, duration and trial_type. "
            "Name the columns so."
        )
    if len({sheet.about for sheet, *_ in found}) > 1:
        raise PPGError("has events on several sheets. Put them on one, with a column 'file'.")
    sheet, at, names, roles = found[0]
    rows = {}
    for number, row in enumerate(sheet.rows(islice(sheet.lines(), at + 1, None), at + 1), at + 2):
        row = [cell.strip() for cell in row]
        if any(row[len(names) :]):
            raise PPGError(
                f"row {number} has more cells than the header. Quote labels with commas."
            )
        if any(row) and row != names and not (row[0].startswith("#") and not any(row[1:])):
            rows[number] = (row + [""] * len(names))[: len(names)]
    names = [
        name if name not in names[:i] else f"{name} {i + 1}" * bool(name)
        for i, name in enumerate(names)
    ]
    table = pd.DataFrame(list(rows.values()), list(rows), names, dtype=object)
    return table.loc[:, table.columns != ""], roles, sheet.separator


def _refuse(column: pd.Series, wrong: pd.Series | np.ndarray, remedy: str) -> None:
    for row, cell in column[np.asarray(wrong, bool)].items():
        raise PPGError(f"row {row} of {column.name!r} is {cell[:40]!r}. {remedy}")


def _check_thousands(column: pd.Series, separator: str, bids: bool) -> None:
    """1.200 could be 1.2 s or 20 minutes, unless it stands as programs write decimals."""
    written = set(filter(cells.is_number, column))
    marked = {cell for cell in written if re.search("[.,]", cell)}
    # A program writes 0 beside 1.234, or 0.000 beside 1.200.
    plain = written - marked
    by_hand = plain - {"0"} or (plain and any(cell.endswith("0") for cell in marked))
    if (by_hand and not bids) or separator == ";" or "," in "".join(marked):
        remedy = "The mark could be for decimals or thousands. Write 1200 or 1.2."
        _refuse(column, column.isin(marked), remedy)


def _times(column: pd.Series, mark: str | None, unit: str, duration: bool) -> pd.Series:
    """Seconds, or else the text of clock times."""
    remedy = "Write seconds like 90 or 1200.5, or in every row a clock time like 14:05:09."
    blank = column.str.lower().isin(_BLANK)
    if column.map(cells.is_dated).any():
        seconds, bad = (clock := dates.Dates("")).convert(column)
        _refuse(column, bad | (np.isnan(seconds) & ~blank), remedy)
        if duration:
            _refuse(
                column, ~blank & clock.two_parts, "That could be hours or minutes. Write hh:mm:ss."
            )
            return pd.Series(seconds, column.index)
        return column.mask(blank, "") + " UTC" * (unit == "utc" and not clock.zone)
    values = pd.Series([cells.parse(cell, mark or ".") for cell in column], column.index, float)
    _refuse(column, ~np.isfinite(values) & ~blank, remedy)
    values *= [_SCALES.get(cells.unit_of(cell) or unit, 1.0) for cell in column]
    return values * (dates.unix_unit_s(values.min()) or 1)


def _labels(others: pd.DataFrame) -> pd.Series:
    """Take the labels out of `others`: the first column named so, or else the only one of words."""
    named = [name for label in _LABELS for name in others if _key(name) == label]
    wordy = [n for n in others if not _NO_LABEL.search(n) and others[n].map(cells.is_text).any()]
    labels = pd.Series("", others.index, object)
    for name in named or wordy[: len(wordy) == 1]:
        labels = labels.mask(labels.isin(["", "n/a"]), others[name])
    if used := (named or wordy[: len(wordy) == 1])[:1]:
        del others[used[0]]
    return labels.mask(labels.isin(["", "n/a"]), "event").astype(str)


def _typed(column: pd.Series, mark: str | None) -> pd.Series:
    """Numbers, unless that would change what was written, as for the code 007."""
    plain = column.str.fullmatch(rf"|n/a|-?(0|[1-9]\d{{0,14}})([{mark or '.'}]\d+)?")
    if not plain.all() or (column == "").all():
        return column.astype(str)
    numbers = pd.to_numeric(column.str.replace(",", "."), errors="coerce")
    return numbers.astype("Int64") if numbers.hasnans and not (numbers % 1 > 0).any() else numbers


def place(events: pd.DataFrame, start: datetime | None, duration_s: float) -> pd.DataFrame:
    """The events in seconds from the first sample of a recording that began at `start`.

    A clock time may have several meanings, as 10:05 and 01/02/2024 do. The one that puts most
    events within the recording is taken, and a tie is refused.
    """
    times = events[["start_s", "end_s"]].to_numpy(object).ravel()
    text = pd.Series([cells.spell(x) if pd.notna(x) else "" for x in times], dtype=str)
    numbers, zoneless = cells.roughly(text.tolist()), False
    first = np.nanmin(numbers[::2], initial=np.inf)
    if text.map(cells.is_dated).any():
        meanings, zoneless = _meanings(text, start, duration_s)
    elif unit_s := dates.unix_unit_s(first):
        if not (start and start.tzinfo):
            raise _no_clock("Unix times", start)
        meanings = [numbers * unit_s - start.timestamp()]
    elif (
        start and first > duration_s and 30_000 < first < 80_000 and np.nanmax(numbers) < first + 9
    ):
        began = start.replace(tzinfo=None) - SPREADSHEET_ZERO  # a spreadsheet's days
        meanings, zoneless = [(numbers * dates.DAY_S - began.total_seconds()).round(3)], True
    else:
        return events

    def within(seconds: np.ndarray) -> int:
        return int(np.count_nonzero((seconds >= -60) & (seconds <= duration_s + 60)))

    most = max(map(within, meanings))
    best = [meaning for meaning in meanings if within(meaning) == most]
    if not most:
        began_at = f"starts at {start:%Y-%m-%d %H:%M:%S %Z}" if start else "has no clock time"
        raise PPGError(
            f"No event lies within the recording, which {began_at.strip()} and lasts "
            f"{duration_s:.0f} s. The first is at {text[0]}. Check the date, add the zone as in "
            "14:05:09+01:00, or write seconds from the first sample."
        )
    # A device that counts in UTC doesn't say what the clock on the wall showed.
    in_utc = zoneless and start and start.utcoffset() == timedelta() and best[0] is meanings[-1]
    if in_utc and any(within(best[0] + 3600 * hours) >= most for hours in range(-14, 13) if hours):
        raise PPGError(
            "The recording's clock is in UTC, and the events would fit it in several time zones. "
            "Add their zone, as in 14:05:09+01:00."
        )
    if any(not np.allclose(best[0], other, equal_nan=True) for other in best[1:]):
        raise PPGError(
            f"The events' times, such as {text.max()}, fit the recording in more than one way. "
            "Write them like 2024-01-31 14:05:09, or as seconds from the first sample."
        )
    start_s, end_s = best[0].reshape(-1, 2).T
    if "duration_s" in events:
        end_s = np.where(np.isnan(end_s), start_s + events["duration_s"], end_s)
    placed = events.assign(start_s=start_s, end_s=np.where(np.isnan(end_s), start_s, end_s))
    return placed.drop(columns="duration_s", errors="ignore")


def _meanings(
    text: pd.Series, start: datetime | None, duration_s: float
) -> tuple[list[np.ndarray], bool]:
    """Each way to read clock times, as seconds from `start`, and whether they lack a zone."""
    clock = dates.Dates("events")
    seconds, bad = clock.convert(text)
    if bad.any():
        raise PPGError(f"The events mix clock times with {text[bad].iloc[0]!r}. Write all alike.")
    days = clock.readings()
    # A time with no date may also count from the first sample.
    found = [] if days or clock.zone else [seconds, seconds / 60][: 1 + clock.two_parts]
    if not start or (clock.zone and not start.tzinfo):
        if not found:
            raise _no_clock("clock times" + " with a zone" * bool(clock.zone), start)
        return found, False
    began = start.astimezone(clock.zone) if clock.zone else start
    seconds = seconds - (began - datetime.combine(began, time(), began.tzinfo)).total_seconds()
    for reading in days:
        found.append(seconds + dates.DAY_S * (reading[0] - began.toordinal()))
        clock.add_days(found[-1], np.arange(len(text)), reading)
    if not days:  # events may begin a little before the recording, and go on past midnight
        first_day = (seconds + 3 * 3600) % dates.DAY_S - 3 * 3600
        found += [first_day + s for s in np.arange(0, duration_s + 3 * 3600, dates.DAY_S)[::-1]]
    return found, not clock.zone


def _no_clock(kind: str, start: datetime | None) -> PPGError:
    lack = "its clock has no zone" if start else "it has no clock time"
    return PPGError(
        f"The events have {kind}, which can't be placed in the recording, since {lack}. "
        "Write them as seconds from the first sample."
    )
