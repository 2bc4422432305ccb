"""The tables over all recordings of a folder: summary.csv and by_event.csv.

A hidden ledger beside them keeps their rows and their hashes. So a run of one file keeps the
others' rows, and a table that someone has edited is known for theirs.
"""

import csv
import io
import json
import os
import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path

from ppglib.errors import PPGError
from ppglib.reporting import outputs
from ppglib.reporting.file_results import COLUMNS, Row
from ppglib.reporting.replacing import replace_together
from ppglib.reporting.wording import as_text

LEDGER, VERSION = ".ppglib-tables.json", 1
SUMMARY, BY_EVENT = "summary", "by_event"
NAMES = re.compile(rf"({SUMMARY}|{BY_EVENT})(_\d+)?\.csv")


@dataclass
class Ledger:
    folder: Path
    rows: dict[str, Row] = field(default_factory=dict)  # by the recording's full path
    hashes: dict[str, str] = field(default_factory=dict)  # by the table's name

    @classmethod
    def read(cls, folder: Path) -> "Ledger":
        """A ledger that is missing or damaged vouches for no table, so none is replaced."""
        try:
            stored = json.loads((folder / LEDGER).read_bytes())
            if stored["version"] <= VERSION:
                rows = {source: row for source, row in stored["rows"].items() if row["file"]}
                return cls(folder, rows, dict(stored["hashes"]))
        except (FileNotFoundError, ValueError, LookupError, TypeError, AttributeError):
            return cls(folder)
        raise PPGError(f"{folder} was written by a newer ppglib. Update, or pass another --out.")

    def update(self, rows: Sequence[Row]) -> None:
        """Take these rows, and keep the earlier ones whose recording and report are still there."""
        latest = {str(outputs.source_of(row["file"])): row for row in rows}
        reported = {saved.mark for saved in outputs.all_saved(self.folder)}
        # A project that was copied elsewhere must not count each person twice.
        same = {_without_report(row) for row in rows}
        self.rows = {
            source: row
            for source, row in self.rows.items()
            if source in latest
            or (
                os.path.lexists(source)
                and ("error" in row or outputs.mark_of(source) in reported)
                and _without_report(row) not in same
            )
        }
        self.rows = self.rows | latest if self.rows.keys() - latest.keys() else latest

    def save(self, inputs: Collection[Path], tables: bool = True) -> dict[str, Path]:
        """Write the ledger and its tables as one set. Returns where each table went."""
        texts = {}
        if tables:
            texts[SUMMARY] = _as_csv(COLUMNS, self.rows.values())
            events = [
                {"file": row["file"], **event}
                for row in self.rows.values()
                for event in row.get("events", ())
            ]
            if events or any(name.startswith(BY_EVENT) for name in self.hashes):
                names = dict.fromkeys(["file", *(name for event in events for name in event)])
                texts[BY_EVENT] = _as_csv(list(names), events)
        paths = {kind: self._free_path(kind, inputs) for kind in texts}
        self.hashes |= {paths[kind].name: outputs.digest(data) for kind, data in texts.items()}
        stored = {"version": VERSION, "hashes": self.hashes, "rows": self.rows}
        contents = {paths[kind]: data for kind, data in texts.items()}
        replace_together({self.folder / LEDGER: json.dumps(stored).encode(), **contents})
        return paths

    def vouches_for(self, path: Path) -> bool:
        known = self.hashes.get(path.name)
        return bool(known) and path.is_file() and outputs.digest(path.read_bytes()) == known

    def _free_path(self, kind: str, inputs: Collection[Path]) -> Path:
        paths = (self.folder / f"{kind}{'' if n == 1 else f'_{n}'}.csv" for n in count(1))
        return next(
            path
            for path in paths
            if outputs.source_of(path) not in inputs
            and (not os.path.lexists(path) or self.vouches_for(path))
        )


def _without_report(row: Row) -> str:
    return json.dumps({**row, "report": None}, sort_keys=True)


def _as_csv(columns: Sequence[str], rows: Iterable[Row]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([_cell(row.get(name)) for name in columns] for row in rows)
    return text.getvalue().encode(errors="backslashreplace")


def _cell(value: object) -> object:
    if isinstance(value, list):
        value = " ".join(value)
    return as_text(value) if isinstance(value, str) else value
