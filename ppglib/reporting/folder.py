"""The output folder: what each file in it is called, and what may be replaced."""

import csv
import hashlib
import os
import re
import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import IO

from ppglib.errors import PPGError
from ppglib.files import atomic_path
from ppglib.reporting.file_results import COLUMNS, Findings, Row

_REPORT = "report.html"
_TABLES = ("beats", "artifacts", "heart_rate", "stress")
_LONGEST = 50  # characters, which may take four bytes each of a name's 255


class Folder:
    """Replaces only what an earlier run wrote for the same recording, and never an input."""

    def __init__(self, path: Path, files: Sequence[str]) -> None:
        self._path = path = _expanded(path)
        self._inputs = {_source(file) for file in files}
        self._claims = Counter(name.casefold() for file in set(files) for name in _names(file))
        with self._writing():  # find out now, and not after the first long analysis
            path.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=path).close()

    def save(self, found: Findings) -> Path:
        """Write the report and the tables. Returns the report's path."""
        from ppglib.reporting import page  # Matplotlib is slow to import

        mark = hashlib.sha256(os.fsencode(_source(found.file))).hexdigest()[:16]
        report, *paths = next(self._free_paths(found.file, mark))
        text = page.render(found, mark)
        # The report goes first, since its mark is what lets a later run replace the tables.
        with self._open(report) as file:
            file.write(text)
        tables = found.analysis.beats, found.analysis.artifacts, found.heart_rate, found.stress
        for path, table in zip(paths, tables, strict=True):
            with self._open(path) as file:
                table.round(4).to_csv(file, index=False, lineterminator="\n")
        return report

    def save_summary(self, rows: Sequence[Row]) -> Path:
        paths = (self._path / f"summary{'' if n == 1 else f'_{n}'}.csv" for n in count(1))
        path = next(p for p in paths if self._may_write([p], ",".join(COLUMNS[:4])))
        with self._open(path) as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(COLUMNS)
            writer.writerows([_inert(row.get(name)) for name in COLUMNS] for row in rows)
        return path

    def _free_paths(self, file: str, mark: str) -> Iterator[list[Path]]:
        names = _names(file)
        unique = [name for name in names if self._claims[name.casefold()] == 1]
        endings = (_REPORT, *(f"{table}.csv" for table in _TABLES))
        for number in count():
            name = unique[number] if number < len(unique) else f"{names[0]}_{number + 1}"
            paths = [self._path / f"{name}_{ending}" for ending in endings]
            if self._may_write(paths, mark):
                yield paths

    def _may_write(self, paths: Sequence[Path], mark: str) -> bool:
        """Whether none is an input, and they are all new or the first starts with `mark`."""
        if any(_source(path) in self._inputs for path in paths):
            return False
        if not paths[0].is_file():
            return not any(map(os.path.lexists, paths))
        with self._writing(), paths[0].open("rb") as file:
            return mark.encode() in file.read(256)

    @contextmanager
    def _open(self, path: Path) -> Iterator[IO[str]]:
        with (
            self._writing(),
            atomic_path(path) as temporary,
            temporary.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file,
        ):
            yield file

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise PPGError(
                f"cannot write to {self._path} ({error.strerror}). Pass another folder as --out."
            ) from None


def _expanded(path: str | Path) -> Path:
    return Path(os.path.expanduser(path))  # noqa: PTH111 - Path's own raises on "~$book.xlsx"


def _source(file: str | Path) -> Path:
    return Path(os.path.realpath(_expanded(file)))  # resolve() raises on a loop of links


def _names(file: str) -> list[str]:
    """Ever longer names for a recording's outputs: BVP, S1_BVP, day2_S1_BVP, then BVP_csv."""
    source = Path(os.path.normpath(_expanded(file).absolute()))  # a link keeps its own name
    parts = [*source.parent.parts[1:], source.stem]
    names = ["_".join(parts[-depth:]) for depth in (1, 2, 3)] + [source.name]
    safe = (re.sub(r"[^\w-]+", "_", name)[-_LONGEST:].strip("_-") or "recording" for name in names)
    return list(dict.fromkeys(safe))


def _inert(cell: object) -> object:
    """Text that a spreadsheet would run as a formula gets the apostrophe that marks it as text."""
    if isinstance(cell, str) and re.match(r"\s*[-+=@]|[\t\r]", cell):
        return f"'{cell}"
    return cell
