"""Working through the files, past any that fail."""

import sys
from argparse import Namespace
from collections.abc import Iterable, Sequence
from contextlib import closing, redirect_stdout, suppress
from functools import partial

import pandas as pd
from joblib import cpu_count  # which knows of a container's or a scheduler's limit

from ppglib.command import console, events, inputs, paths
from ppglib.command.folder import Folder
from ppglib.command.pool import in_order
from ppglib.command.stored import Result, Row
from ppglib.command.wording import with_options
from ppglib.errors import PPGError

Outcome = tuple[Result, dict[str, bytes]]  # with the files to write, by the endings of their names
_FEW_FILES, _FEW_BYTES = 3, 500_000  # so little is done before a process has started


def run(options: Namespace) -> bool:
    """Do what `cli.parse` gave, and say whether every file succeeded."""
    files = inputs.recordings(options.files, options.out, options.events)
    designs, remarks = events.share_out(options.events, files) if options.events else ({}, [])
    _check_rest(options.rest, designs.values())
    if skipped := len(options.files) - len(files):
        remarks.append(f"skipped {skipped} of the files, as events, corrections or output.")
    folder = None
    if options.out:
        folder = Folder(options.out, files, filter(None, [options.events]), console.remark)
    for remark in remarks:
        console.remark(remark)
    jobs = [partial(_attempt, file, designs.get(file), options) for file in files]
    count = min(options.jobs or (1 if _is_little(files) else cpu_count()), len(files))
    rows = []
    with closing(in_order(jobs, count)) as outcomes:
        for number, file in enumerate(files, 1):
            with console.progress(number, len(files), file):
                outcome = next(outcomes)
            lost = "its process was ended, most likely for want of memory. Try it with --jobs 1."
            rows.append(_saved(file, outcome or _failure(file, lost), folder))
            console.show(rows[-1], options, alone=len(files) == 1)
    places = folder.finish() if folder else {}
    if not options.json:
        console.close(rows, places)
    return not any("error" in row for row in rows)


def _check_rest(rest: object, designs: Iterable[pd.DataFrame]) -> None:
    labels = list(dict.fromkeys(label for design in designs for label in design["label"]))
    is_label = isinstance(rest, str) and rest != "session"
    if labels and is_label and str(rest).strip().casefold() not in map(str.casefold, labels):
        raise PPGError(f"--rest is {rest!r}, but the events' labels are {events.some(labels)}.")


def _is_little(files: Sequence[str]) -> bool:
    size = 0
    for path in map(paths.absolute, files):
        with suppress(OSError):
            size += _FEW_BYTES if path.is_dir() else path.stat().st_size
    return len(files) <= _FEW_FILES and size < _FEW_BYTES


def _attempt(file: str, design: pd.DataFrame | None, options: Namespace) -> Outcome:
    from ppglib.command import report  # with a pool, only its processes need torch

    try:
        with redirect_stdout(sys.stderr):  # a library's stray print must not land among the JSON
            return report.analyse(file, design, options)
    except PPGError as error:
        return _failure(file, with_options(str(error).removeprefix(f"{file}: ")))
    except MemoryError:
        return _failure(file, "does not fit in memory. Split the recording.")
    except Exception as error:  # one file's surprise must not cost the rest of a long run
        return _failure(file, f"failed unexpectedly ({type(error).__name__}: {error}).")


def _saved(file: str, outcome: Outcome, folder: Folder | None) -> Row:
    result, contents = outcome
    try:
        report = str(folder.put(file, result, contents)) if folder else None
    except PPGError as error:
        return result.row if result.failed else _failure(file, str(error))[0].row
    return result.row if result.failed else result.row | {"report": report}


def _failure(file: str, cause: str) -> Outcome:
    return Result(row={"file": file, "error": " ".join(cause.split())}), {}
