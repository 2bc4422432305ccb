"""The tables over all of a folder's recordings: summary.csv and by_event.csv."""

import csv
import io
from collections.abc import Iterable, Mapping

from ppglib.command.stored import Row
from ppglib.command.wording import as_text

SUMMARY, BY_EVENT = "summary.csv", "by_event.csv"
_COLUMNS = (
    *("file", "column", "fs_hz", "duration_s", "coverage", "beats", "trusted_beats"),
    *("median_hr_bpm", "rmssd_ms", "sdnn_ms", "mean_hr_bpm", "pnn50_percent", "lf_ms2", "hf_ms2"),
    *("lf_hf", "median_stress_probability", "hrv_note", "stress_note", "report", "error"),
    *("rmssd_low_ms", "rmssd_high_ms", "start_time", "warnings", "hr_note", "stress_baseline"),
    *("premature_beats", "corrections", "denoiser", "detector", "output_name", "movement_g"),
)


def summary(rows: Mapping[str, Row]) -> bytes:
    """`rows` are by NAME, here and in `by_event`."""
    return _as_csv(_COLUMNS, [row | {"output_name": name} for name, row in rows.items()])


def by_event(rows: Mapping[str, Row]) -> bytes:
    events = [
        {"file": row["file"], **event, "output_name": name}
        for name, row in rows.items()
        for event in row.get("events", ())
    ]
    return _as_csv(dict.fromkeys(["file", *(name for event in events for name in event)]), events)


def _as_csv(columns: Iterable[str], rows: Iterable[Row]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_cell, columns))
    writer.writerows([_cell(row.get(name)) for name in columns] for row in rows)
    return text.getvalue().encode(errors="backslashreplace")


def _cell(value: object) -> object:
    if isinstance(value, list):
        value = " ".join(value)
    return as_text(value) if isinstance(value, str) else value
