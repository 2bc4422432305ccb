"""Tables of events: a user's own, or BIDS's."""

import csv
import io
import math
import os
import re
import unicodedata
from datetime import datetime
from pathlib import Path

import pandas as pd

from ppglib.errors import PPGError
from ppglib.readers import cells
from ppglib.readers.recording import event_table

_FORMS = (("start_s", "end_s"), ("onset", "duration"))
_UNSEEN = re.compile(r"\x1b\[[\d;]*m|[\0\u200b]|^```.*", re.MULTILINE)  # colours, padding, fences
_LABELS = ("label", "trial_type", "value")


def read_events(path: str | os.PathLike[str]) -> pd.DataFrame:
    """The `start_s`, `end_s` and `label` of each row, and then its other columns.

    `path` is delimited text with those columns, or with BIDS's `onset`, `duration` and
    `trial_type`. A row with no end is an instant, and one with no label is called "event".
    """
    try:
        return parse(Path(os.path.expanduser(path)).read_bytes())  # noqa: PTH111
    except OSError as error:
        raise PPGError(f"{path}: cannot open it ({error.strerror}). Check the path.") from None
    except PPGError as error:
        raise PPGError(f"{path}: {error}") from None


def parse(data: bytes) -> pd.DataFrame:
    names, first, second, rows = _table(data.decode(cells.encoding(data), "replace"))
    mark = cells.decimal_mark(
        "\n".join(c for row in rows.values() for c in row if cells.is_number(c))
    )
    marks, others = [], []
    for number, row in rows.items():
        if any(row[len(names) :]):
            raise PPGError(
                f"row {number} has more cells than the header. Quote labels with commas."
            )
        cell = dict(zip(names, row + [""] * len(names), strict=False))
        start_s = end_s = _seconds(cell, first, number, mark)
        if cell[second].lower() not in ("", "n/a", "na", "nan"):
            end_s = _seconds(cell, second, number, mark) + (start_s if first == "onset" else 0)
        if end_s < start_s:
            raise PPGError(f"row {number} ends before it starts. Correct its {second}.")
        label = next((cell[name] for name in _LABELS if cell.get(name, "") not in ("", "n/a")), "")
        marks.append((start_s, end_s, label or "event"))
        others.append({k: v for k, v in cell.items() if k and k not in (first, second, "label")})
    return event_table(marks).join(pd.DataFrame(others))


def place(events: pd.DataFrame, start: datetime | None, duration_s: float) -> pd.DataFrame:
    """The events in seconds from the first sample of a recording that began at `start`."""
    if not pd.api.types.is_numeric_dtype(events["start_s"]) or not events["start_s"].min() > 1e9:
        return events
    if start is None or start.tzinfo is None:
        raise PPGError("The events have Unix times, but the recording has no clock with a zone.")
    return events.assign(**{n: events[n] - start.timestamp() for n in ("start_s", "end_s")})


def _table(text: str) -> tuple[list[str], str, str, dict[int, list[str]]]:
    """The header, its two names for times, and the filled rows below it by their numbers."""
    # Labels that look alike must be alike, or one condition would count as two.
    text = _UNSEEN.sub("", unicodedata.normalize("NFC", text))
    for separator in "\t;,| ":
        try:
            reader = csv.reader(io.StringIO(text, None), delimiter=separator, skipinitialspace=True)
            rows = [[cell.strip() for cell in row] for row in reader]
        except csv.Error:
            continue
        for at, row in enumerate(rows[:100]):
            names = [re.sub(r"\W+", "_", cell.lower()).strip("_") for cell in row]
            for first, second in _FORMS:
                if first in names and second in names:
                    below = enumerate(rows[at + 1 :], at + 2)
                    return names, first, second, {n: row for n, row in below if any(row)}
    raise PPGError(
        "has no header with start_s, end_s and label, or with onset, duration and trial_type. "
        "Name the columns so, and save the table as CSV."
    )


def _seconds(cell: dict[str, str], name: str, row: int, mark: str | None) -> float:
    seconds = cells.parse(cells.tidy(cell[name]), mark or ".")
    # With nothing else to go by, "1,200" could be 1.2 s or 20 minutes.
    if seconds is None or not math.isfinite(seconds) or ("," in cell[name] and not mark):
        raise PPGError(
            f"row {row} of {name!r} is {cell[name][:40]!r}. Write seconds from the first sample, "
            "like 90 or 1200.5."
        )
    return seconds
