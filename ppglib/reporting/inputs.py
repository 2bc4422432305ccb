"""Telling recordings from the outputs that an earlier run left among them."""

import re
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from ppglib.errors import PPGError
from ppglib.reporting import cohort_tables, outputs
from ppglib.reporting.outputs import expanded, source_of


def recordings(files: Sequence[str], out: Path | None, events: Path | None) -> list[str]:
    """`files` less what else a wildcard caught, as in a second `analyze *.csv --out .`."""
    caught = _caught_outputs(files, out) if out else set()
    if events:
        caught.add(source_of(events))
    return [file for file in files if source_of(file) not in caught] or list(files)


def _caught_outputs(files: Sequence[str], out: Path) -> set[Path]:
    folder, marks = source_of(out), {outputs.mark_of(file) for file in files}
    sources = {source_of(file) for file in files}
    caught = {
        path
        for saved in outputs.all_saved(folder)
        if saved.mark in marks
        for path in saved.hashes.keys() & sources
        if not saved.is_edited(path)
    }
    return _outputs_in(folder) if caught else set()


@contextmanager
def readable(file: str, events: Path | None = None) -> Iterator[str]:
    """`file`, or if it is a folder that holds outputs or the events, a view of it without them."""
    folder = source_of(file)
    hidden = _outputs_in(folder) if file and folder.is_dir() else set()
    if events and source_of(events).parent == folder:
        hidden.add(source_of(events))
    if not hidden:
        yield file
        return
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as temporary:
        view = Path(temporary) / (expanded(file).name or folder.name or "folder")
        view.mkdir()
        for entry in set(folder.iterdir()) - hidden:
            try:
                (view / entry.name).symlink_to(entry, entry.is_dir())
            except OSError:  # Windows gives few users the right to make links
                (shutil.copytree if entry.is_dir() else shutil.copy)(entry, view / entry.name)
        try:
            yield str(view)
        except PPGError as error:
            raise PPGError(str(error).replace(str(view), file)) from None


def _outputs_in(folder: Path) -> set[Path]:
    """Edited or not."""
    found = {path for saved in outputs.all_saved(folder) for path in saved.hashes}
    if not found and not (folder / cohort_tables.LEDGER).exists():
        return set()
    return found | {
        path
        for path in folder.iterdir()
        if cohort_tables.NAMES.fullmatch(path.name)
        or path.with_name(re.sub(r"_edited(_\d+)?(?=\.\w+$)", "", path.name)) in found
    }
