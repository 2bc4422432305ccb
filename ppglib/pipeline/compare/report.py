"""`make compare`: a run against the published results, in the terminal and on a page."""

import base64
import csv
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import chdir
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

import jinja2

from ppglib.errors import PPGError
from ppglib.files import atomic_path
from ppglib.pipeline import layout, params, repro, sources
from ppglib.pipeline.compare import headlines, tables, tolerance
from ppglib.pipeline.compare.tables import Table
from ppglib.pipeline.compare.tolerance import Change

PAGE = "report/compare.html"
Files = dict[PurePosixPath, bytes]  # by their paths under a study's figures


@dataclass
class Comparison:
    """One study's. Tables are all there, and figures only if their bytes differ."""

    study: str
    numbers: list[headlines.Headline]
    notes: list[str]
    tables: dict[PurePosixPath, Table] = field(default_factory=dict)
    figures: dict[PurePosixPath, list[str]] = field(default_factory=dict)  # both, in base64
    verdicts: list[tuple[str, str, str]] = field(default_factory=list)

    @property
    def changed(self) -> bool:
        changes = [*(n.change for n in self.numbers), *(t.change for t in self.tables.values())]
        return Change.REAL in changes


def run(root: Path, only: str | None, stages: Sequence[str]) -> int:
    """Compare one study, or else each that has been run here. Return 1 after a real change."""
    (root / PAGE).unlink(missing_ok=True)  # an old page must not pass for this one
    asked = [only] if only else params.STUDIES
    done = [study for study in asked if _files(layout.results(root, study) / "figures", stages)]
    if not done:
        commands = " or ".join(map(layout.command_for, asked))
        raise PPGError(f"There is no run to compare yet. Run {commands} first.")
    comparisons = [_compare(root, study, stages) for study in done]
    changed = [comparison.study for comparison in comparisons if comparison.changed]
    conclusion = (
        f"{'Real changes' if changed else 'No real change'} in: {', '.join(changed or done)}."
    )
    template = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
    page = jinja2.Template(template, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    with atomic_path(root / PAGE) as temporary:
        text = page.render(comparisons=comparisons, conclusion=conclusion, rule=tolerance.STATED)
        temporary.write_text(text, encoding="utf-8")

    lines = [tolerance.STATED, *(line for one in comparisons for line in _lines(one))]
    lines += [f"\n{study}: not run here." for study in asked if study not in done]
    encoding = sys.stdout.encoding or "utf-8"  # a Windows pipe has no Greek letters
    print("\n".join(lines).encode(encoding, "replace").decode(encoding))
    print(f"\n{conclusion} See {PAGE}")
    return int(bool(changed))


def _compare(root: Path, study: str, stages: Sequence[str]) -> Comparison:
    old = _files(root / "figures" / study, stages)
    new = _files(layout.results(root, study) / "figures", stages)
    notes = _out_of_date(root, study, stages)
    if not old:
        old = _committed_metrics(root, study, stages)
        new = {path: content for path, content in new.items() if path.name == "metrics.json"}
        notes.append(
            "Only headline numbers are compared, with the last commit's. To see tables and "
            f"figures too, run `make publish STUDY={study}` before you change anything."
        )
    before, after = (
        headlines.parse({p.parent.name: side[p] for p in side if p.name == "metrics.json"})
        for side in (old, new)
    )
    found = Comparison(study, headlines.compare(before, after), notes)
    for path in sorted(old | new):
        both = old.get(path, b""), new.get(path, b"")
        if path.suffix == ".png" and both[0] != both[1]:
            found.figures[path] = [base64.b64encode(png).decode() for png in both]
        elif path.suffix == ".csv":
            try:
                found.tables[path] = tables.compare(*both)
            except (ValueError, csv.Error) as error:
                raise PPGError(f"The table {path} of {study} cannot be read ({error}).") from None
            if path.name == "claims.csv" and all(both):
                found.verdicts = tables.changed_verdicts(found.tables[path])
    return found


def _files(folder: Path, stages: Sequence[str]) -> Files:
    paths = (p for p in folder.rglob("[!.]*.*") if not stages or p.parent.name in stages)
    return {PurePosixPath(p.relative_to(folder).as_posix()): p.read_bytes() for p in paths}


def _committed_metrics(root: Path, study: str, stages: Sequence[str]) -> Files:
    files = {}
    for stage in stages or params.NOTEBOOKS:
        command = ["git", "show", f"HEAD:./metrics/{study}/{stage}.json"]
        if content := subprocess.run(command, cwd=root, capture_output=True).stdout:
            files[PurePosixPath(stage, "metrics.json")] = content
    if not files:
        raise PPGError(
            f"There is nothing to compare with: no figures/{study}, and no commit with its "
            f"metrics. Run `make publish STUDY={study}` before you change anything."
        )
    return files


def _out_of_date(root: Path, study: str, stages: Sequence[str]) -> list[str]:
    """A note on results that would look unchanged only because nothing has rebuilt them."""
    from dvc.repo import Repo

    sources.write(root, study, stages or params.NOTEBOOKS)
    with chdir(root), repro.study_chosen(root, study), Repo() as dvc:
        status = dvc.status()
    stale = [name for name in stages or params.NOTEBOOKS if f"{name}@{study}" in status]
    note = f"Out of date: {', '.join(stale)}. Run {layout.command_for(study)} first."
    return [note] if stale else []


def _lines(found: Comparison) -> Iterator[str]:
    moved = headlines.moved(found.numbers)
    changed = [path for path, table in found.tables.items() if table.change is Change.REAL]
    yield (
        f"\n{found.study}: {len(moved)} of {len(found.numbers)} headline numbers and "
        f"{len(changed)} of {len(found.tables)} tables changed. "
        f"Figures that are not identical: {len(found.figures)}."
    )
    yield from moved
    yield from (f"  verdict: {old} -> {new}. {claim}" for claim, old, new in found.verdicts)
    yield from (f"  {path}" for path in changed)
    yield from (f"  note: {note}" for note in found.notes)
