"""Tables of events, a user's own or BIDS's, and their place in a recording."""

import os
import re
import unicodedata
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import islice

import numpy as np
import pandas as pd

from ppglib.errors import PPGError
from ppglib.readers import archive, cells, dates, layout, limits, sheets
from ppglib.readers.archive import File
from ppglib.readers.channels import words

_SCALES = {"ms": 1e-3, "msec": 1e-3, "min": 60.0, "minutes": 60.0}
_TIME = r"(?:_?time(?:stamp)?)?(?:_(?:in_)?(s|secs?|seconds|ms|msec|min|minutes|unix|utc))?"
_ROLES = {
    "start_s": "start|onset|begin|from",
    "end_s": "end|stop|offset|to",
    "duration_s": "duration",
}
_LABELS = ("label", "trial_type", "condition", "event", "phase", "task", "activity", "value")
_OWNER = words("file(?:name)?|path|id|participant|subj(?:ect)?|person|recording|session|notes?")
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
    table, roles = _table(file)
    mark = cells.decimal_mark(table.to_numpy().ravel())
    units = {role: _key(name).rpartition("_")[2] for role, name in roles.items()}
    starts = table[roles["start_s"]]
    if len(table) and layout.is_unit(starts.iloc[0]) and cells.is_text(starts.iloc[0]):
        below = table.iloc[0].str.strip("()[] ").str.lower()
        units = {role: below[name] or units[role] for role, name in roles.items()}
        table, starts = table.iloc[1:], starts.iloc[1:]
    # BIDS allows an onset of n/a, for what never happened.
    absent = (starts.str.lower() == "n/a") & (_key(roles["start_s"]) == "onset")
    total = table.apply(
        lambda row: bool(layout.TOTAL.fullmatch(next(filter(None, row)).rstrip(":"))), axis=1
    )
    total = (total & (table.index == table.index.max())) if len(table) else absent
    table = table[~absent & ~total]
    times = {
        role: _times(table[name], mark, units[role], role == "duration_s")
        for role, name in roles.items()
    }
    start = times["start_s"]
    _refuse(table[roles["start_s"]], start.isna() | (start == ""), "Write when the event starts.")
    end = times.get("end_s", start * np.nan if start.dtype == float else start.str[:0])
    extra = {}
    if start.dtype == float and end.dtype == float:
        if "duration_s" in times:
            end = end.fillna(start + times["duration_s"])
        end = end.fillna(start)
        if (end < start).any():
            raise PPGError(f"row {(end < start).idxmax()} ends before it starts. Correct it.")
    elif "duration_s" in times:
        extra = {"duration_s": times["duration_s"]}
    elif start.dtype == float or (end.dtype == float and end.notna().any()):
        name = roles["end_s" if start.dtype == float else "start_s"]
        _refuse(table[name], table[name].map(cells.is_dated), "Write all times in the same way.")
    others = table.drop(columns=list(roles.values()))
    label = _labels(others)
    others = others.rename(columns=lambda name: "file" if _key(name) == "file" else name)
    kept = {
        name: column if name == "file" else _typed(column, mark) for name, column in others.items()
    }
    found = pd.DataFrame({"start_s": start, "end_s": end, "label": label, **extra, **kept})
    return found.reset_index(drop=True)


def _key(name: str) -> str:
    return re.sub(r"\W+", "_", name.lower()).strip("_")


def _table(file: File) -> tuple[pd.DataFrame, dict[str, str]]:
    """The filled rows as text, by their numbers in the file, and the names of the times."""
    archive.check_size(file, limits.EVENTS_BYTES)
    if sheets.is_workbook(file):
        choices = sheets.of_workbook(file)
    else:
        text = sheets.of_text(file)
        choices = [replace(text, separator=separator) for separator in sheets.SEPARATORS]
    found = []
    for sheet in choices:
        # Labels that look alike must be alike, or one condition would count as two.
        sheet = replace(sheet, rewrite=lambda x: _UNSEEN.sub("", unicodedata.normalize("NFC", x)))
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
        if any(row) and row != names:
            rows[number] = (row + [""] * len(names))[: len(names)]
    names = [
        name if name not in names[:i] else f"{name} {i + 1}" * bool(name)
        for i, name in enumerate(names)
    ]
    table = pd.DataFrame(list(rows.values()), list(rows), names, dtype=object)
    return table.loc[:, table.columns != ""], roles


def _refuse(column: pd.Series, wrong: pd.Series | np.ndarray, remedy: str) -> None:
    for row, cell in column[np.asarray(wrong, bool)].items():
        raise PPGError(f"row {row} of {column.name!r} is {cell[:40]!r}. {remedy}")


def _times(column: pd.Series, mark: str | None, unit: str, duration: bool) -> pd.Series:
    """Seconds, or else the text of clock times."""
    remedy = "Write seconds like 90 or 1200.5, or in every row a clock time like 14:05:09."
    blank = column.str.lower().isin(["", "n/a", "na", "nan"])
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
    # With nothing else to go by, 1.200 beside 900 could be 1.2 s or 20 minutes.
    marked = column.str.contains("[.,]").astype(bool)
    if not mark and (column.str.contains(",").any() or (values[~marked] > 0).any()):
        _refuse(column, marked, "The mark could be for decimals or thousands. Write 1200 or 1.2.")
    values *= [_SCALES.get(cells.unit_of(cell) or unit, 1.0) for cell in column]
    return values / 1000 if values.min() > 1e12 else values  # Unix time in milliseconds


def _labels(others: pd.DataFrame) -> pd.Series:
    """Take the labels out of `others`: the first column named so, or else the only one of words."""
    named = [name for label in _LABELS for name in others if _key(name) == label]
    wordy = [n for n in others if not _OWNER.search(n) and others[n].map(cells.is_text).any()]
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
    times = events[["start_s", "end_s"]]
    text = pd.Series(
        [cells.spell(x) if pd.notna(x) else "" for x in times.to_numpy(object).ravel()], dtype=str
    )
    if not text.map(cells.is_dated).any():
        if not pd.to_numeric(times["start_s"], errors="coerce").min() > 1e9:
            return events
        if not (start and start.tzinfo):
            raise _no_clock("Unix times", start)
        meanings = [cells.roughly(text.tolist()) - start.timestamp()]
    else:
        meanings = _meanings(text, start)
    counts = [np.count_nonzero((m >= -60) & (m <= duration_s + 60)) for m in meanings]
    best = [m for m, count in zip(meanings, counts, strict=True) if count == max(counts)]
    if not max(counts) or (
        max(counts) == 1 and not np.nanmin(best[0]) and len(meanings) > 1 and len(text) > 2
    ):
        began = f"starts at {start:%Y-%m-%d %H:%M:%S %Z}".strip() if start else "has no clock time"
        raise PPGError(
            f"No event lies within the recording, which {began} and lasts {duration_s:.0f} s. The "
            f"first is at {text[0]}. Check the date and the zone, or write seconds from the start."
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


def _meanings(text: pd.Series, start: datetime | None) -> list[np.ndarray]:
    """Each way to read clock times, as seconds from `start`."""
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
        return found
    began = start.astimezone(clock.zone) if clock.zone else start
    since_midnight_s = (
        began - began.replace(hour=0, minute=0, second=0, microsecond=0)
    ) / timedelta(seconds=1)
    for reading in days:
        found.append(
            meant := seconds - since_midnight_s + dates.DAY_S * (reading[0] - began.toordinal())
        )
        clock.add_days(meant, np.arange(len(text)), reading)
    if not days:  # events may begin a little before the recording, and go on past midnight
        found.append((seconds - since_midnight_s + 3 * 3600) % dates.DAY_S - 3 * 3600)
    return found


def _no_clock(kind: str, start: datetime | None) -> PPGError:
    lack = "its clock has no zone" if start else "it has no clock time"
    return PPGError(
        f"The events have {kind}, which can't be placed in the recording, since {lack}. "
        "Write them as seconds from the first sample."
    )
