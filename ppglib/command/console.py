"""Results on stdout; progress and errors on stderr."""

import json
import sys
from argparse import Namespace
from collections.abc import Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path

from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from ppglib.command import wording
from ppglib.command.stored import Row
from ppglib.command.wording import amount, duration, printable, rmssd, share

_MEASURES = ("trusted", "heart rate", "RMSSD (90 %)", "arousal", "movement")
_MOST_EVENTS = 30


def remark(message: str) -> None:
    print(printable(f"ppglib: {message}"), file=sys.stderr, flush=True)


def progress(number: int, count: int, file: str) -> AbstractContextManager[object]:
    line = f"[{number}/{count}] {printable(file)}"
    if sys.stderr.isatty():
        return Console(stderr=True).status(Text(line), spinner="line")
    if count > 1:
        print(line, file=sys.stderr, flush=True)
    return nullcontext()


def show(row: Row, options: Namespace, alone: bool) -> None:
    """What there is to say as soon as a file is done."""
    said = [row["error"]] if "error" in row else []
    if not said and not (alone or options.json):
        said += [f"no heart rate. {row['hr_note']}"] * (row["median_hr_bpm"] is None)
        said += [f"no RMSSD. {row['hrv_note']}"] * (row["rmssd_ms"] is None)
        said += [f"warning. {warning}" for warning in row["warnings"]]
    if options.rest not in (None, "session") and row.get("stress_note"):
        said.append(f"no arousal. {row['stress_note']}")
    for sentence in said:
        remark(f"{row['file']}: {sentence}")
    if options.json:
        print(json.dumps(row, allow_nan=False), flush=True)
    elif alone and "error" not in row:
        print(wording.TEMPLATES.get_template("summary.jinja").render(row=row), flush=True)
        _events(row["events"])


def close(rows: Sequence[Row], places: Mapping[str, Path]) -> None:
    """The table of several files, and where the tables and the cohort's page are."""
    events = [event for row in rows for event in row.get("events", ())]
    if len(rows) > 1:
        _table(["file", "length", "rate", *_MEASURES], map(_file_cells, rows))
        if events and not places:
            print("For each event's results, pass --out or --json.")
    arousal = [row.get("median_stress_probability") for row in rows]
    if any(value is not None for value in [*arousal, *(e["stress_probability"] for e in events)]):
        print(f"\n{wording.AROUSAL}")
    if places and not all("error" in row for row in rows):
        print("\nAll recordings:", *(printable(str(path)) for path in places.values()), sep="\n  ")
    sys.stdout.flush()


def _events(events: Sequence[Row]) -> None:
    if not events:
        return
    print()
    _table(["event", "start (s)", "length", *_MEASURES], map(_event_cells, events[:_MOST_EVENTS]))
    if len(events) > _MOST_EVENTS:
        print(f"and {len(events) - _MOST_EVENTS} more")
    if any(event["note"] for event in events):
        print("With --out or --json, each event's note gives the reason for an n/a.")


def _event_cells(event: Row) -> list[str]:
    name, length = f"{event['event']} {event['label']}", duration(event["end_s"] - event["start_s"])
    return [name[:24], amount(event["start_s"]), length, *_measures(event, "stress_probability")]


def _file_cells(row: Row) -> list[str]:
    if "error" in row:
        return [row["file"], "failed"]
    length, rate = duration(row["duration_s"]), f"{row['fs_hz']:.5g} Hz"
    return [row["file"], length, rate, *_measures(row, "median_stress_probability")]


def _measures(row: Row, arousal: str) -> list[str]:
    rate = amount(row["median_hr_bpm"], "bpm")
    cells = [share(row["coverage"]), rate, rmssd(row, dash="-"), amount(row[arousal], digits=2)]
    return cells if row["movement_g"] is None else [*cells, amount(row["movement_g"], "g", 3)]


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    rows = list(rows)
    filled = max(len(headings) - 1, *map(len, rows))  # the last heading needs an accelerometer
    numbers = (Column(heading, justify="right") for heading in headings[1:filled])
    table = Table(headings[0], *numbers, box=None, pad_edge=False)
    for cells in rows:
        table.add_row(*(Text(printable(cell)) for cell in cells))
    console = Console(width=10_000)  # so that no name or number is ever cut short
    with console.capture() as captured:  # printed by us, for our own answer to a closed pipe
        console.print(table)
    print(captured.get(), end="")
