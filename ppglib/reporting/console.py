"""Results on stdout; progress and errors on stderr."""

import json
import shutil
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from textwrap import fill

from ppglib.reporting.file_results import Row
from ppglib.reporting.wording import STRESS_CAVEAT, amount, duration, printable, share

_HEADINGS = ("length", "rate", "trusted", "heart rate", "RMSSD", "stress")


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
        elif "error" not in row:
            print(*map(printable, _summary(row)), sep="\n", flush=True)

    def end_table(self, rows: Sequence[Row], saved: Path | None) -> None:
        if not self._headed:
            return
        if any(row.get("median_stress_probability") is not None for row in rows):
            print("\n" + fill(f"Stress is a median probability. {STRESS_CAVEAT}", 79), flush=True)
        if saved:
            print(f"\nThis table in full: {printable(str(saved))}", flush=True)

    def _table_line(self, file: str, cells: Sequence[str]) -> None:
        print(printable(file).ljust(self._width), *(c.rjust(10) for c in cells), flush=True)


def _cells(row: Row) -> list[str]:
    return [
        duration(row["duration_s"]),
        f"{row['fs_hz']:.5g} Hz",
        share(row["coverage"]),
        amount(row["median_hr_bpm"], "bpm"),
        amount(row["rmssd_ms"], "ms"),
        amount(row["median_stress_probability"], digits=2),
    ]


def _summary(row: Row) -> Iterator[str]:
    length, rate, trusted, heart_rate, rmssd, stress = _cells(row)
    yield f"{row['file']}: {length} of {row['column']!r} at {rate}"
    yield f"  Heart rate  {heart_rate} (median)"
    yield f"  Beats       {row['trusted_beats']} of {row['beats']} trusted, {trusted} of the time"
    if row["rmssd_ms"] is None:
        yield f"  HRV         n/a. {row['hrv_note']}"
    else:
        yield f"  HRV         RMSSD {rmssd}, SDNN {amount(row['sdnn_ms'], 'ms')}"
    if row["stress_note"]:
        yield f"  Stress      n/a. {row['stress_note']}"
    else:
        yield f"  Stress      {stress} (median probability)"
        yield from (" " * 14 + line for line in fill(STRESS_CAVEAT, 65).splitlines())
    for index, note in enumerate(row["notes"]):
        yield f"  {'' if index else 'Read as':12}{note}"
    if row["report"]:
        yield f"  Report      {row['report']}"
