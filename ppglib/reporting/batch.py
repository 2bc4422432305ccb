"""Working through the files, past any that fail."""

import sys
from collections.abc import Sequence
from contextlib import redirect_stdout
from dataclasses import dataclass
from pathlib import Path

from ppglib.errors import PPGError
from ppglib.reporting import file_results
from ppglib.reporting.console import Console
from ppglib.reporting.folder import Folder
from ppglib.reporting.wording import with_options


@dataclass(frozen=True)
class Request:
    fs: float | None
    column: str | None
    rest: tuple[float, float] | None


def run(files: Sequence[str], request: Request, out: Path | None, as_json: bool) -> bool:
    """Whether every file succeeded."""
    folder = Folder(out, files) if out else None
    console = Console(files, as_json)
    rows = []
    for number, file in enumerate(files, 1):
        # A library's stray print must not land among the JSON.
        with console.progress(number, file), redirect_stdout(sys.stderr):
            row = _attempt(file, request, folder)
        rows.append(row)
        console.show(row)
        if request.rest and row.get("stress_note"):
            console.complain(file, f"no stress estimate. {row['stress_note']}")
    console.end_table(rows, folder.save_summary(rows) if folder else None)
    return not any("error" in row for row in rows)


def _attempt(file: str, request: Request, folder: Folder | None) -> file_results.Row:
    try:
        found = file_results.gather(file, request.fs, request.column, request.rest)
        return {**found.row(), "report": str(folder.save(found)) if folder else None}
    except PPGError as error:
        cause = with_options(str(error).removeprefix(f"{file}: "))
    except MemoryError:
        cause = "does not fit in memory. Split the recording."
    except Exception as error:  # one file's surprise must not cost the rest of a long run
        cause = f"failed unexpectedly ({type(error).__name__}: {error})."
    return {"file": file, "error": " ".join(cause.split())}
