"""A user's table of events, checked and turned into spans to measure."""

from datetime import datetime

import numpy as np
import pandas as pd

from ppglib.errors import PPGError
from ppglib.readers.events import place

MARK_NOTE = "A mark, taken to last until the next event or the recording's end."
_FORM = "Pass a table with start_s and end_s, in seconds from the first sample, and label."


def as_spans(
    events: pd.DataFrame, duration_s: float, start: datetime | None = None
) -> tuple[pd.DataFrame, np.ndarray]:
    """A copy with `start_s`, `end_s` and `label` first, and which rows were marks.

    A mark has no length, or no end. It is made to last until the next event starts, or else
    until the recording ends.
    """
    table = checked_events(events, duration_s, start)
    start_s, end_s = table["start_s"].to_numpy(), table["end_s"].to_numpy()
    marks = ~(end_s > start_s)
    starts = np.unique(start_s)
    following = np.r_[starts[1:], max(duration_s, starts.max(initial=0))]
    ends = np.where(marks, following[np.searchsorted(starts, start_s)], end_s)
    return table.assign(end_s=ends), marks


def checked_events(events: pd.DataFrame, duration_s: float, start: datetime | None) -> pd.DataFrame:
    """A copy with its times in seconds from the first sample, which was taken at `start`."""
    try:
        table = pd.DataFrame(events)
    except (TypeError, ValueError):
        raise PPGError(f"events is {events!r:.60}. {_FORM}") from None
    if not {"start_s", "end_s"} <= set(table.columns) or not table.columns.is_unique:
        raise PPGError(f"events has the columns {list(table.columns)!r:.100}. {_FORM}")
    if "file" in table and table["file"].nunique() > 1:
        raise PPGError("events has rows of several files. Select this recording's rows first.")
    table = place(table, start, duration_s)
    times = {name: _seconds(table[name]) for name in ("start_s", "end_s")}
    for wrong, fault in (
        (~np.isfinite(times["start_s"]), "has no start"),
        (np.isinf(times["end_s"]), "never ends"),
        (times["end_s"] < times["start_s"], "ends before it starts"),
    ):
        if wrong.any():
            raise PPGError(f"Row {table.index[wrong][0]} of events {fault}. {_FORM}")
    table = table.assign(**times, label=table.get("label", "event"))
    return table[list(dict.fromkeys(["start_s", "end_s", "label", *table.columns]))]


def _seconds(column: pd.Series) -> np.ndarray:
    try:
        if column.dtype.kind in "bcmM":  # times would pass for numbers, of nanoseconds
            raise TypeError
        return pd.to_numeric(column).to_numpy(float, na_value=np.nan)
    except (TypeError, ValueError):
        raise PPGError(
            f"events' {column.name} holds something other than numbers. {_FORM}"
        ) from None
