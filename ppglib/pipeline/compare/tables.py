"""Two versions of a table, matched by their rows' and columns' names and compared cell by cell."""

import csv
import io
from collections import Counter
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from itertools import takewhile
from typing import TypeVar

from ppglib.pipeline.compare import tolerance
from ppglib.pipeline.compare.tolerance import Change

STOPWATCH_COLUMNS = {"time (ms)"}  # never the same twice
CLAIM_NAME = ("paper", "claim", "notebook")

Name = TypeVar("Name", bound=Hashable)
Column = tuple[str, int]  # a heading, and how often it has come before
Cells = dict[Column, str]


@dataclass(frozen=True)
class Row:
    """A side is empty if the row is missing there."""

    old: Cells
    new: Cells
    changes: dict[Column, Change]

    @property
    def change(self) -> Change:
        return tolerance.worst(self.changes.values())


@dataclass(frozen=True)
class Table:
    old_columns: list[Column]
    new_columns: list[Column]
    rows: list[Row]

    @property
    def change(self) -> Change:
        if set(self.old_columns) != set(self.new_columns):
            return Change.REAL
        return tolerance.worst(row.change for row in self.rows)


def compare(old: bytes, new: bytes) -> Table:
    """Two CSV files. The order of rows and columns is no change."""
    (old_columns, old_rows), (new_columns, new_rows) = _read(old), _read(new)
    rows = [_row(old_rows.get(name, {}), new_rows.get(name, {})) for name in new_rows | old_rows]
    return Table(old_columns, new_columns, rows)


def changed_verdicts(claims: Table) -> list[tuple[str, str, str]]:
    """Each claim whose verdict changed, with the old one and the new one."""
    verdicts = []
    for row in claims.rows:
        old, new = (side.get(("verdict", 0), "absent") for side in (row.old, row.new))
        paper, claim, data = ((row.new or row.old).get((n, 0)) for n in ("paper", "claim", "data"))
        verdicts += [(f"{paper}: {claim} [{data}]", old, new)] if old != new else []
    return verdicts


def _read(content: bytes) -> tuple[list[Column], dict[Hashable, Cells]]:
    text = io.StringIO(content.decode("utf-8-sig").replace("\r\n", "\n"))
    header, *lines = [line for line in csv.reader(text) if line] or [[]]
    header += [""] * (max(map(len, lines), default=0) - len(header))
    columns = _numbered(header)
    rows = [dict(zip(columns, line, strict=False)) for line in lines]
    return columns, dict(zip(_numbered(map(_name, rows)), rows, strict=True))


def _numbered(names: Iterable[Name]) -> list[tuple[Name, int]]:
    seen, numbered = Counter[Name](), []
    for name in names:
        numbered.append((name, seen[name]))
        seen[name] += 1
    return numbered


def _name(row: Cells) -> tuple[str, ...]:
    """The labels that open a row. The first may be a whole number, such as a window's length."""
    if all((heading, 0) in row for heading in CLAIM_NAME):
        return tuple(row[heading, 0] for heading in CLAIM_NAME)
    first, *others = row.values()
    if tolerance.has_measurement(first):
        return ()

    def is_label(cell: str) -> bool:
        return cell not in ("", "–") and not (
            tolerance.is_number(cell) or tolerance.has_measurement(cell)
        )

    return (first, *takewhile(is_label, others))


def _row(old: Cells, new: Cells) -> Row:
    changes = {}
    for column in new | old:
        if column not in old or column not in new:
            changes[column] = Change.REAL
        elif column[0] not in STOPWATCH_COLUMNS:
            changes[column] = tolerance.between_cells(old[column], new[column])
    return Row(old, new, changes)
