"""The output folder. Each recording has a set of files, and all else is built from those sets."""

import io
import json
import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd

from ppglib.command import paths, staging, stored, tables
from ppglib.command.paths import real
from ppglib.command.staging import is_replaceable, numbered
from ppglib.command.stored import LEDGER, REPORT, RESULT, Result, digest
from ppglib.errors import PPGError

COHORT = "cohort.html"
CHECKSUMS = ".ppglib-checksums.json"  # of the tables and the cohort's page, to notice an edit


class Folder:
    """Replaces only what an earlier run wrote for the same samples, and never an input.

    `remark` is told what the user should hear about where things went.
    """

    def __init__(
        self, out: Path, files: Sequence[str], inputs: Iterable[Path], remark: Callable[[str], None]
    ) -> None:
        self._path, self._remark = paths.absolute(out), remark
        self._out = self._path if str(out).startswith("~") else out
        self._inputs = {*map(real, files), *map(real, inputs)}
        self._shown = paths.shown(files, self._path)
        names = (name.casefold() for file in set(files) for name in paths.output_names(file))
        self._claims = Counter(names)
        self._absent: dict[str, Result] = {}  # a mistyped name is listed for this run only
        self._places: dict[str, Path] = {}
        self._saved: set[str] = set()
        with self._turn() as results:  # which fails now, and not after the first long analysis
            earlier, checksums = stored.load_ledger(self._path)
            if earlier:
                sets = {
                    f"{n}_{RESULT}": r.encoded() for n, r in earlier.items() if n not in results
                }
                self._commit(earlier | results, sets, checksums)
                (self._path / LEDGER).unlink()

    def put(self, file: str, result: Result, contents: Mapping[str, bytes]) -> Path:
        """Save a recording's result and files, by the endings of their names. Gives its report."""
        result = result.model_copy(update={"row": self._without_paths(file, result.row)})
        with self._turn() as results:
            here = {n: r for n, r in results.items() if r.row["file"] == result.row["file"]}
            if result.failed and (kept := [n for n, r in here.items() if not r.failed]):
                self._remark(f"{file} keeps the results of an earlier run, in {self._out}.")
                return self._out / f"{kept[0]}_{REPORT}"
            result.position = 1 + max((r.position for r in results.values()), default=0)
            for name in [n for n, r in here.items() if r.failed]:  # this run's outcome stands
                result.position = results.pop(name).position
                (self._path / f"{name}_{RESULT}").unlink(missing_ok=True)
            earlier = None if result.failed else self._earlier(result, contents, results)
            name = self._name(file, earlier, [*contents, RESULT], results)
            result.files = {ending: digest(data) for ending, data in contents.items()}
            files = {f"{name}_{ending}": data for ending, data in contents.items()}
            if old := results.pop(earlier or "", None):
                result.position = old.position
                files |= self._edited_copies(str(earlier), old)
            if result.failed and not os.path.lexists(paths.absolute(file)):
                self._absent[name] = result
            else:
                files[f"{name}_{RESULT}"] = result.encoded()
            self._commit(results | {name: result}, files)
            if earlier and earlier != name:
                (self._path / f"{earlier}_{RESULT}").unlink()
        self._saved.add(name)
        self._compare(file, name, result, old, results)
        return self._out / f"{name}_{REPORT}"

    def finish(self) -> dict[str, Path]:
        """Add the cohort's page. Gives where it and the tables went, by their usual names."""
        with self._turn() as results:
            self._commit(results, {}, with_cohort=True)
        for usual, place in self._places.items():
            if place.name != usual:
                self._remark(f"{usual} may hold your work, so the new one is {place}.")
        listed = self._listed(results)
        if earlier := len(listed.keys() - self._saved):
            self._remark(
                f"{self._places[tables.SUMMARY]} also keeps {earlier} of its earlier rows."
            )
        for name in results.keys() - listed.keys():
            self._remark(f"{name} is left out of the tables, since {name}_{REPORT} is gone.")
        return self._places

    def _earlier(
        self, new: Result, contents: Mapping[str, bytes], results: Mapping[str, Result]
    ) -> str | None:
        """The name of what the folder holds for this recording."""
        others = set(self._shown.values()) - {new.row["file"]}  # each of a run's files gets a row
        same = [
            name
            for name, old in results.items()
            if old.row["file"] not in others
            and not old.failed
            and (old.samples == new.samples or self._has_same_beats(name, old, new, contents))
        ]
        return max(same, key=lambda n: results[n].row["file"] == new.row["file"], default=None)

    def _has_same_beats(
        self, name: str, old: Result, new: Result, contents: Mapping[str, bytes]
    ) -> bool:
        """Version 1 kept no hash of the samples, so there a recording is known by its beats."""
        if old.samples or abs(old.row["duration_s"] - new.row["duration_s"]) > 1:
            return False
        sources = (self._path / f"{name}_beats.csv", io.BytesIO(contents["beats.csv"]))
        try:
            before, now = (pd.read_csv(source)["time_s"].to_numpy(float) for source in sources)
            nearest = now[np.interp(before, now, range(len(now))).round().astype(int)]
        except (OSError, LookupError, ValueError):  # the user removed or reshaped it
            return False
        # Two people's beats fall this close one time in ten.
        shared = int(np.sum(abs(nearest - before) < 0.04))
        return shared > 0.6 * max(len(before), len(now))

    def _name(
        self, file: str, earlier: str | None, endings: Sequence[str], results: Mapping[str, Result]
    ) -> str:
        def files(name: str) -> list[Path]:
            return [self._path / f"{name}_{ending}" for ending in endings]

        # After a kill, version 1 could leave a recording's files under a hidden name.
        if earlier and earlier[0] != "." and self._inputs.isdisjoint(map(real, files(earlier))):
            return earlier
        names = paths.output_names(file)
        unique = [name for name in names if self._claims[name.casefold()] == 1]
        if any(old.row["file"] == self._shown[file] for old in results.values()):
            unique = unique[:1]  # the folder in front would not tell the two apart
        taken = {name.casefold() for name in results}
        return next(
            name
            for name in chain(unique, numbered(names[0]))
            if name.casefold() not in taken and not any(map(os.path.lexists, files(name)))
        )

    def _edited_copies(self, name: str, old: Result) -> dict[str, bytes]:
        copies = {}
        for ending, written in (old.files | {RESULT: digest(old.encoded())}).items():
            if not is_replaceable(path := self._path / f"{name}_{ending}", written):
                spare = staging.spare_for(path).name
                copies[spare] = path.read_bytes()
                self._remark(f"{self._out / path.name} was edited, and is kept as {spare}.")
        return copies

    def _compare(
        self, file: str, name: str, new: Result, old: Result | None, others: Mapping[str, Result]
    ) -> None:
        if old and old.samples and old.row["file"] != new.row["file"]:
            self._remark(f"{file} has the samples of {old.row['file']}, and takes over its row.")
        if old and old.row.get("events") and not new.row.get("events"):
            self._remark(f"{tables.BY_EVENT} no longer has rows for {file}, which had no events.")
        before = [n for n, other in others.items() if other.row["file"] == new.row["file"]]
        if before and not old:
            self._remark(
                f"{file} gave other samples before. Those results stay as {', '.join(before)}, and "
                f"the new ones are {name}. To drop either from the tables, delete its files."
            )

    def _commit(
        self,
        results: Mapping[str, Result],
        files: Mapping[str, bytes],
        checksums: Mapping[str, str] | None = None,
        with_cohort: bool = False,
    ) -> None:
        """Write `files` together with the tables of `results`, so that the two always agree."""
        known = dict(checksums or stored.read_json(self._path / CHECKSUMS).get("files", {}))
        results = self._listed(results, files)
        # The folder may be passed on, so it holds no absolute path.
        prefix = Path() if self._out.is_absolute() else self._out
        rows = {
            name: r.row if r.failed else r.row | {"report": str(prefix / f"{name}_{REPORT}")}
            for name, r in results.items()
        }
        built = {tables.SUMMARY: tables.summary(rows)}
        if tables.BY_EVENT in known or any(row.get("events") for row in rows.values()):
            built[tables.BY_EVENT] = tables.by_event(rows)
        if with_cohort and len(results) > 1:
            from ppglib.command import cohort  # Matplotlib is slow to import

            built[COHORT] = cohort.page(results)
        places = {usual: self._place(usual, known) for usual in built}
        contents = {places[usual]: data for usual, data in built.items()}
        known |= {name: digest(data) for name, data in contents.items()}
        contents[CHECKSUMS] = json.dumps({"version": stored.VERSION, "files": known}).encode()
        # The page is too slow to draw after each file, and must not stay behind out of date.
        stale = None if COHORT in built else self._place(COHORT, known)
        staging.replace_together(self._path, {**files, **contents}, stale)
        self._places = {usual: self._out / name for usual, name in places.items()}

    def _listed(self, results: Mapping[str, Result], new: Iterable[str] = ()) -> dict[str, Result]:
        """In the tables' order, without those whose report the user has deleted."""
        present = {*new, *(path.name for path in self._path.iterdir())}
        ordered = sorted(results.items(), key=lambda item: item[1].position)
        return {name: r for name, r in ordered if r.failed or f"{name}_{REPORT}" in present}

    def _place(self, usual: str, known: Mapping[str, str]) -> str:
        return next(
            name
            for name in numbered(usual)
            if real(self._path / name) not in self._inputs
            and is_replaceable(self._path / name, known.get(name))
        )

    def _without_paths(self, file: str, row: stored.Row) -> stored.Row:
        row = row | {"file": self._shown[file]}
        if "error" in row:
            row["error"] = row["error"].replace(f"{paths.absolute(file).parent}{os.sep}", "")
        return row

    @contextmanager
    def _turn(self) -> Iterator[dict[str, Result]]:
        """The folder's results, which no other command changes meanwhile."""
        try:
            self._path.mkdir(parents=True, exist_ok=True)
            with staging.turn(self._path):
                yield stored.load(self._path) | self._absent
        except OSError as error:
            raise PPGError(
                f"cannot write {Path(error.filename or 'files').name} in {self._path.name} "
                f"({error.strerror}). Close it, free some space, or pass another --out."
            ) from None
