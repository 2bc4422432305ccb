"""Working through the files, past any that fail."""

import sys
from collections.abc import Generator, Sequence
from contextlib import closing, redirect_stdout, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from ppglib.errors import PPGError
from ppglib.reporting import cohort_events, file_results, inputs, outputs, workers
from ppglib.reporting.console import Console
from ppglib.reporting.file_results import Row
from ppglib.reporting.folder import Folder
from ppglib.reporting.replacing import uninterrupted
from ppglib.reporting.wording import with_options

if TYPE_CHECKING:
    from ppglib.stress.judge import Rest

_FEW_FILES, _FEW_BYTES = 3, 500_000  # so little is done before a process has started


@dataclass(frozen=True)
class Request:
    fs: float | None
    column: str | None
    rest: "Rest"
    events: Path | None = None


@dataclass(frozen=True)
class _Job:
    file: str
    request: Request
    events: pd.DataFrame | None
    with_outputs: bool


@dataclass(frozen=True)
class _Outcome:
    row: Row
    contents: dict[str, bytes] = field(default_factory=dict)


def run(
    files: Sequence[str], request: Request, out: Path | None, as_json: bool, jobs: int | None = None
) -> bool:
    """Whether every file succeeded. `jobs` files are analysed at once; by default, one a core."""
    given, files = files, inputs.recordings(files, out, request.events)
    events, remarks = cohort_events.share_out(request.events, files) if request.events else ({}, [])
    folder = Folder(out, files, [request.events] if request.events else []) if out else None
    console = Console(files, as_json)
    if skipped := len(given) - len(files):
        console.remark(f"skipped {skipped} of the files, as the events or an earlier run's output.")
    for remark in remarks:
        console.remark(remark)
    todo = [_Job(file, request, events.get(file), bool(out)) for file in files]
    rows: list[Row] = []
    try:
        with closing(_outcomes(todo, jobs)) as done:
            for number, file in enumerate(files, 1):
                # A library's stray print must not land among the JSON.
                with console.progress(number, file), redirect_stdout(sys.stderr):
                    outcome = next(done)
                    with uninterrupted():  # the summary must hear of each set that is replaced
                        rows.append(row := _saved(outcome, folder))
                console.show(row)
                if request.rest and row.get("stress_note"):
                    console.complain(file, f"no stress estimate. {row['stress_note']}")
        summary = folder.save_summary(rows) if folder else None
    except (KeyboardInterrupt, BrokenPipeError):
        if folder and rows:
            with uninterrupted(), suppress(PPGError):
                folder.save_unfinished(rows)
        raise
    console.end_table(rows, summary, folder.by_event if folder else None)
    for note in folder.notes if folder else ():
        console.remark(note)
    return not any("error" in row for row in rows)


def _outcomes(todo: Sequence[_Job], jobs: int | None) -> Generator[_Outcome, None, None]:
    if jobs is None and len(todo) > 1 and not _is_little([job.file for job in todo]):
        from joblib import cpu_count  # which knows of a container's or a scheduler's limit

        jobs = cpu_count()
    if (count := min(jobs or 1, len(todo))) < 2:
        return (_attempt(job) for job in todo)
    cause = "its process was ended, most likely for want of memory. Try it with --jobs 1."
    return workers.in_order(_attempt, todo, count, lambda job: _Outcome(_failure(job.file, cause)))


def _is_little(files: Sequence[str]) -> bool:
    size = 0
    for path in map(outputs.expanded, files):
        with suppress(OSError):
            size += _FEW_BYTES if path.is_dir() else path.stat().st_size
    return len(files) <= _FEW_FILES and size < _FEW_BYTES


def _attempt(job: _Job) -> _Outcome:
    request = job.request
    try:
        with inputs.readable(job.file, request.events) as path:
            found = file_results.gather(
                job.file, request.fs, request.column, request.rest, path, job.events
            )
        return _Outcome(found.row(), outputs.render(found) if job.with_outputs else {})
    except PPGError as error:
        cause = with_options(str(error).removeprefix(f"{job.file}: "))
    except MemoryError:
        cause = "does not fit in memory. Split the recording."
    except Exception as error:  # one file's surprise must not cost the rest of a long run
        cause = f"failed unexpectedly ({type(error).__name__}: {error})."
    return _Outcome(_failure(job.file, cause))


def _saved(outcome: _Outcome, folder: Folder | None) -> Row:
    row = outcome.row
    if "error" in row:
        return row
    try:
        return {**row, "report": str(folder.put(row["file"], outcome.contents)) if folder else None}
    except PPGError as error:
        return _failure(row["file"], str(error))


def _failure(file: str, cause: str) -> Row:
    return {"file": file, "error": " ".join(cause.split())}
