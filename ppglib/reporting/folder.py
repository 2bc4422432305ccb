"""The output folder: what each file in it is called, and what may be replaced."""

import os
import re
import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import count
from pathlib import Path

from ppglib.errors import PPGError
from ppglib.locking import locked
from ppglib.reporting import outputs
from ppglib.reporting.cohort_tables import BY_EVENT, SUMMARY, Ledger
from ppglib.reporting.file_results import Findings, Row
from ppglib.reporting.outputs import REPORT, expanded, source_of
from ppglib.reporting.replacing import replace_together

_LONGEST = 50  # characters, which may take four bytes each of a name's 255


class Folder:
    """Replaces only what an earlier run wrote for the same recording, and never an input.

    `notes` gathers what the user should hear about where things went.
    """

    def __init__(self, path: Path, files: Sequence[str], other_inputs: Iterable[Path] = ()) -> None:
        self._path = path = expanded(path)
        self._inputs = {*map(source_of, files), *map(source_of, other_inputs)}
        self._claims = Counter(name.casefold() for file in set(files) for name in _names(file))
        self.notes: list[str] = []
        self.by_event: Path | None = None
        with self._writing():  # find out now, and not after the first long analysis
            path.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=path).close()
            Ledger.read(path)
            self._earlier = outputs.all_saved(path)

    def save(self, found: Findings) -> Path:
        """Write the report and the tables. Returns the report's path."""
        return self.put(found.file, outputs.render(found))

    def put(self, file: str, contents: Mapping[str, bytes]) -> Path:
        """Write what `outputs.render` gave, as one set. Returns the report's path."""
        with self._writing(), self._turn():
            name = next(n for n in self._candidates(file) if self._may_use(n, file, contents))
            files = {self._path / f"{name}_{ending}": data for ending, data in contents.items()}
            saved = outputs.saved_as(self._path, name)
            copies = {p: _spare_name(p) for p in files if saved and saved.is_edited(p)}
            replace_together(files | {copy: path.read_bytes() for path, copy in copies.items()})
        self.notes += [f"{path} was edited, and is kept as {c.name}." for path, c in copies.items()]
        return self._path / f"{name}_{REPORT}"

    def save_summary(self, rows: Sequence[Row]) -> Path:
        """Put these rows into the tables over all recordings. Returns the summary's path."""
        with self._writing(), self._turn():
            ledger = Ledger.read(self._path)
            had_events = {source for source, row in ledger.rows.items() if row.get("events")}
            ledger.update(rows)
            paths = ledger.save(self._inputs)
        self.by_event = paths.get(BY_EVENT)
        for kind, path in paths.items():
            if path.stem != kind:
                self.notes.append(f"{kind}.csv may hold your work, so the new table is {path}.")
        self.notes += [
            f"{self.by_event} no longer has rows for {row['file']}, which had no events this time."
            for row in rows
            if not row.get("events") and str(source_of(row["file"])) in had_events
        ]
        if earlier := len(ledger.rows) - len({source_of(row["file"]) for row in rows}):
            self.notes.append(f"{paths[SUMMARY]} also keeps {earlier} of its earlier rows.")
        return paths[SUMMARY]

    def save_unfinished(self, rows: Sequence[Row]) -> None:
        """After a run that was cut short: begin no summary, but leave none out of date."""
        with self._writing(), self._turn():
            ledger = Ledger.read(self._path)
            ledger.update(rows)
            ledger.save(self._inputs, tables=bool(ledger.hashes))

    def _candidates(self, file: str) -> Iterator[str]:
        mark, names = outputs.mark_of(file), _names(file)
        unique = [name for name in names if self._claims[name.casefold()] == 1]
        yield from (saved.name for saved in self._earlier if saved.mark == mark)
        yield from unique
        yield from (f"{names[0]}_{number}" for number in count(len(unique) + 1))

    def _may_use(self, name: str, file: str, endings: Iterable[str]) -> bool:
        """Whether none of the files is an input, and each is new or this recording's own."""
        saved = outputs.saved_as(self._path, name)
        own = saved.hashes if saved and saved.mark == outputs.mark_of(file) else {}
        return all(
            source_of(path) not in self._inputs
            and (not os.path.lexists(path) or (path in own and path.is_file()))
            for path in (self._path / f"{name}_{ending}" for ending in endings)
        )

    @contextmanager
    def _turn(self) -> Iterator[None]:
        with locked(self._path / "outputs"):  # several commands may share the folder
            yield

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise PPGError(
                f"cannot write to {self._path} ({error.strerror}). Pass another folder as --out."
            ) from None


def _spare_name(path: Path) -> Path:
    paths = (path.with_stem(f"{path.stem}_edited{'' if n == 1 else f'_{n}'}") for n in count(1))
    return next(spare for spare in paths if not os.path.lexists(spare))


def _names(file: str) -> list[str]:
    """Ever longer names for a recording's outputs: BVP, S1_BVP, day2_S1_BVP, then BVP_csv."""
    source = Path(os.path.normpath(expanded(file).absolute()))  # a link keeps its own name
    parts = [*source.parent.parts[1:], source.stem]
    names = ["_".join(parts[-depth:]) for depth in (1, 2, 3)] + [source.name]
    safe = (re.sub(r"[^\w-]+", "_", name)[-_LONGEST:].strip("_-") or "recording" for name in names)
    return list(dict.fromkeys(safe))
