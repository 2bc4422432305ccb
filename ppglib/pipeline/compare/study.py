"""One study's results against their baseline."""

import csv
import json
import math
import subprocess
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ppglib.errors import PPGError
from ppglib.pipeline import params
from ppglib.pipeline.compare import baseline, figures, tables, tolerance
from ppglib.pipeline.compare.tolerance import Change

Numbers = dict[tuple[str, str], float | None]


@dataclass(frozen=True)
class Number:
    """A headline number. Its values are text, since one may be "absent" or "no value"."""

    stage: str
    name: str
    old: str
    new: str
    change: Change
    own_old: str = ""  # what the last commit's files gave on this machine, if that was not `old`
    inherited: bool = False  # it is still that, so the user's change did not move it


@dataclass
class Comparison:
    study: str
    numbers: list[Number] = field(default_factory=list)
    verdicts: list[tables.Verdict] = field(default_factory=list)
    changed_tables: dict[str, tables.Table] = field(default_factory=dict)
    changed_figures: dict[str, tuple[bytes | None, bytes | None]] = field(default_factory=dict)
    files: dict[str, Change] = field(default_factory=dict)  # every table and figure
    doubts: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def change(self) -> Change:
        return tolerance.worst([*self.files.values(), *(n.change for n in self.numbers)])


def compare(root: Path, study: str) -> Comparison | None:
    """None if the study has not been run here, so that its files are merely the commit's."""
    old, new = baseline.committed(root, study), baseline.current(root, study)
    if not old:
        raise PPGError(
            f"The last commit holds nothing of figures/{study} to compare with. Work in a "
            "`git clone` of the bundle, or commit a run before you change anything."
        )
    if old == new and not any((root / "data" / study).glob("*/*")):
        return None
    result = Comparison(study, doubts=_doubts(root, study))
    own = baseline.kept_demo_run(root) if study == "demo" else {}
    result.numbers = _compare_numbers(*(_numbers(study, files) for files in (old, new, own)))
    if own:
        result.notes.append(
            "Git holds only the demo's headline numbers. Its verdicts, tables and figures are "
            "compared with your own run of the last commit."
        )
    elif study == "demo":
        new = {path: content for path, content in new.items() if path in old}
        result.notes.append(
            "Only headline numbers are compared, since git holds no more of the demo. To see "
            "verdicts, tables and figures too, run it once without your change: "
            "git stash && make && git stash pop && make"
        )
    old = own | old
    for path in sorted(old | new):
        with _readable(study, path):
            _compare_file(result, path, old.get(path), new.get(path))
    return result


def _compare_file(result: Comparison, path: str, old: bytes | None, new: bytes | None) -> None:
    if path.endswith("metrics.json"):
        return
    if old == new:
        result.files[path] = Change.NONE
    elif path.endswith(".png"):
        result.files[path] = figures.compare(old, new) if old and new else Change.REAL
        if result.files[path] is Change.REAL:
            result.changed_figures[path] = old, new
    else:
        table = tables.compare(old or b"", new or b"")
        result.files[path] = table.change
        if table.change is Change.REAL:
            result.changed_tables[path] = table
        if path == "claims.csv" and new:  # a run that stopped early has changed no verdict
            result.verdicts = tables.changed_verdicts(table)


def _numbers(study: str, files: baseline.Files) -> Numbers:
    numbers: Numbers = {}
    for path in sorted(path for path in files if path.endswith("metrics.json")):
        with _readable(study, path):
            for name, value in json.loads(files[path]).items():
                known = value is not None and not math.isnan(value)
                numbers[path.rpartition("/")[0], name] = value if known else None
    return numbers


def _compare_numbers(old: Numbers, new: Numbers, own: Numbers) -> list[Number]:
    def between(first: Numbers, second: Numbers, key: tuple[str, str]) -> Change:
        if (key in first) != (key in second):
            return Change.REAL
        return tolerance.between_numbers(first.get(key), second.get(key))

    def text(numbers: Numbers, key: tuple[str, str]) -> str:
        if key not in numbers:
            return "absent"
        return "no value" if numbers[key] is None else f"{numbers[key]:.12g}"

    numbers = []
    for key in sorted(new | old, key=lambda key: key[0]):
        differed = bool(own) and between(old, own, key) is Change.REAL
        own_old = text(own, key) if differed else ""
        inherited = differed and between(own, new, key) is not Change.REAL
        values = text(old, key), text(new, key)
        numbers.append(Number(*key, *values, between(old, new, key), own_old, inherited))
    return numbers


@contextmanager
def _readable(study: str, path: str) -> Iterator[None]:
    try:
        yield
    except (ValueError, TypeError, AttributeError, OSError, SyntaxError, csv.Error) as error:
        raise PPGError(
            f"figures/{study}/{path} cannot be read ({error}). Run {command_for(study)} again."
        ) from error


def command_for(study: str) -> str:
    return "`make paper`" if study == "paper" else "`make`"


def _doubts(root: Path, study: str) -> list[str]:
    """Results that would look unchanged only because nothing has rebuilt them."""
    doubts = []
    started = min(
        (path.stat().st_mtime for path in (root / "data" / study).glob("*/*")), default=math.inf
    )
    results = sorted((root / "figures" / study).glob("*/metrics.json"))
    if untouched := [path.parent.name for path in results if path.stat().st_mtime < started]:
        doubts.append(f"Not rebuilt on this machine, so not checked: {', '.join(untouched)}.")
    status = _dvc_status(root, study)
    if stale := [n for n in params.NOTEBOOKS if f"{n}@{study}" in status and n not in untouched]:
        doubts.append(f"Out of date: {', '.join(stale)}. Run {command_for(study)} first.")
    return doubts


def _dvc_status(root: Path, study: str) -> Mapping[str, Any]:
    """The stages that DVC would run. It knows only those of the study named in params.yaml."""
    with suppress(ValueError, OSError):
        if params.read(root).get("study") == study and (root / ".dvc").is_dir():
            command = [sys.executable, "-m", "dvc", "status", "--json"]
            return dict(json.loads(subprocess.run(command, cwd=root, capture_output=True).stdout))
    return {}
