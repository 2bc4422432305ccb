"""Results on stdout; progress and errors on stderr."""

import json
import shutil
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from textwrap import fill

from ppglib.reporting.file_results import Row
from ppglib.reporting.wording import (
    STRESS_CAVEAT,
    amount,
    duration,
    moment,
    printable,
    rmssd,
    share,
)

_HEADINGS = ("length", "rate", "trusted", "heart rate", "RMSSD (90 %)", "stress")
_WIDTHS = (9, 9, 7, 10, 16, 6)
_MOST_EVENTS = 30


class Console:
    """Prints JSON lines, or else a summary of one file or a table of several."""

    def __init__(self, files: Sequence[str], as_json: bool) -> None:
        self._count = len(files)
        self._as_json = as_json
        self._width = max(len(printable(name)) for name in ("file", *files))
        self._headed = False

    @contextmanager
    def progress(self, number: int, file: str) -> Iterator[None]:
        line = f"[{number}/{self._count}] {printable(file)}"
        if not sys.stderr.isatty():
            if self._count > 1:
                print(line, file=sys.stderr, flush=True)
            yield
            return
        line = line[: shutil.get_terminal_size().columns - 1]  # a wrapped line can't be wiped
        print(line, end="\r", file=sys.stderr, flush=True)
        try:
            yield
        finally:
            print("\r" + " " * len(line), end="\r", file=sys.stderr, flush=True)

    def complain(self, file: str, message: str) -> None:
        self.remark(f"{file}: {message}")

    def remark(self, message: str) -> None:
        print(printable(f"ppglib: {message}"), file=sys.stderr, flush=True)

    def show(self, row: Row) -> None:
        if "error" in row:
            self.complain(row["file"], row["error"])
        if self._as_json:
            print(json.dumps(row, allow_nan=False), flush=True)
        elif self._count > 1:
            if not self._headed:
                self._table_line("file", _HEADINGS)
                self._headed = True
            self._table_line(row["file"], ["failed"] if "error" in row else _cells(row))
            if "error" not in row and row["rmssd_ms"] is None:
                self.complain(row["file"], f"no RMSSD. {row['hrv_note']}")
            for warning in row.get("warnings", ()):
                self.complain(row["file"], f"warning. {warning}")
        elif "error" not in row:
            print(*map(printable, _summary(row)), sep="\n", flush=True)

    def end_table(
        self, rows: Sequence[Row], saved: Path | None, by_event: Path | None = None
    ) -> None:
        if self._as_json:
            return
        lines = []
        if self._headed and any(row.get("median_stress_probability") is not None for row in rows):
            lines += ["", fill(f"Stress is a median probability. {STRESS_CAVEAT}", 79)]
        if self._headed and saved:
            lines += ["", f"This table in full: {printable(str(saved))}"]
        if any(row.get("events") for row in rows):
            if by_event:
                lines.append(f"Each event in full: {printable(str(by_event))}")
            elif self._headed:
                lines.append("For each event's results, pass --out or --json.")
        if lines:
            print(*lines, sep="\n", flush=True)

    def _table_line(self, file: str, cells: Sequence[str]) -> None:
        print(printable(file).ljust(self._width), *map(str.rjust, cells, _WIDTHS), flush=True)


def _cells(row: Row) -> list[str]:
    return [
        duration(row["duration_s"]),
        f"{row['fs_hz']:.5g} Hz",
        share(row["coverage"]),
        amount(row["median_hr_bpm"], "bpm"),
        rmssd(row, dash="-"),
        amount(row["median_stress_probability"], digits=2),
    ]


def _summary(row: Row) -> Iterator[str]:
    length, rate, trusted, heart_rate, _, stress = _cells(row)
    start = f", from {moment(row['start_time'])}" if row["start_time"] else ""
    yield f"{row['file']}: {length} of {row['column']!r} at {rate}{start}"
    yield from (f"  Warning     {warning}" for warning in row["warnings"])
    yield f"  Heart rate  {heart_rate} (median)"
    yield f"  Beats       {row['trusted_beats']} of {row['beats']} trusted, {trusted} of the time"
    if row["rmssd_ms"] is None:
        yield f"  HRV         no RMSSD. {row['hrv_note']}"
    else:
        interval = f"90 % interval {amount(row['rmssd_low_ms'])} to {amount(row['rmssd_high_ms'])}"
        sdnn = amount(row["sdnn_ms"], "ms")
        yield f"  HRV         RMSSD {amount(row['rmssd_ms'], 'ms')} ({interval}), SDNN {sdnn}"
    if row["stress_note"]:
        yield f"  Stress      n/a. {row['stress_note']}"
    else:
        yield f"  Stress      {stress} (median probability)"
    if _has_stress(row):
        yield from (" " * 14 + line for line in fill(STRESS_CAVEAT, 65).splitlines())
    for index, note in enumerate(n for n in row["notes"] if n not in row["warnings"]):
        yield f"  {'' if index else 'Read as':12}{note}"
    if row["report"]:
        yield f"  Report      {row['report']}"
    if row["events"]:
        yield from ("", *_events(row["events"]))


def _has_stress(row: Row) -> bool:
    of_events = (event["stress_probability"] is not None for event in row["events"])
    return not row["stress_note"] or any(of_events)


def _events(events: Sequence[Row]) -> Iterator[str]:
    lines = [["event", "start (s)", *_HEADINGS[:1], *_HEADINGS[2:]]]
    for event in events[:_MOST_EVENTS]:
        cells = [
            printable(f"{event['event']} {event['label']}")[:24],
            amount(event["start_s"]),
            duration(event["end_s"] - event["start_s"]),
            share(event["coverage"]),
            amount(event["median_hr_bpm"], "bpm"),
            rmssd(event, dash="-"),
            amount(event["stress_probability"], digits=2),
        ]
        lines.append(cells)
    first, *widths = (max(map(len, column)) + 1 for column in zip(*lines, strict=True))
    for name, *cells in lines:
        yield " ".join([f"  {name.ljust(first)}", *map(str.rjust, cells, widths)])
    if len(events) > _MOST_EVENTS:
        yield f"  and {len(events) - _MOST_EVENTS} more"
    if any(event["rmssd_ms"] is None or event["stress_probability"] is None for event in events):
        yield "  With --out or --json, each event's note gives the reason for an n/a."
