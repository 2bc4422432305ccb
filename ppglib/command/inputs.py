"""Telling recordings from the other files among them: outputs, events and corrections."""

import re
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from ppglib import annotations
from ppglib.command import stored
from ppglib.command.paths import absolute, real
from ppglib.command.staging import is_replaceable
from ppglib.errors import PPGError

_OF_ALL = re.compile(r"(summary|by_event)(_\d+)?\.csv|cohort(_\d+)?\.html|\.ppglib-.*")
_EDITED = re.compile(r"_edited(_\d+)?(?=\.\w+$)")


def recordings(files: Sequence[str], out: Path | None, events: Path | None) -> list[str]:
    """`files` less what else a wildcard caught, as in a second `analyze *.csv --out .`."""
    given = {real(file) for file in files}
    others = {path for path in given if path.name == annotations.FOLDER}
    others |= {real(path) for path in (out, events) if path and len(given) > 1}
    outputs = _outputs_in(real(out)) if out else {}
    # An output's name alone proves nothing: the user may have put a recording there.
    if any(outputs.get(path) and is_replaceable(path, outputs[path]) for path in given):
        others |= outputs.keys()
    return [file for file in files if real(file) not in others] or list(files)


@contextmanager
def readable(file: str, events: Path | None) -> Iterator[str]:
    """`file`, or if it is a folder that holds outputs or the events, a view of it without them."""
    folder = real(file)
    entries = set(folder.iterdir()) if file and folder.is_dir() else set()
    hidden = {*_outputs_in(folder), real(events) if events else None} if entries else set()
    hidden |= {entry for entry in entries if entry.is_dir() and _outputs_in(entry)}
    if not entries & hidden:
        yield file
        return
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as temporary:
        view = Path(temporary) / (absolute(file).name or "folder")
        view.mkdir()
        for entry in entries - hidden:
            try:
                (view / entry.name).symlink_to(entry, entry.is_dir())
            except OSError:  # Windows gives few users the right to make links
                (shutil.copytree if entry.is_dir() else shutil.copy)(entry, view / entry.name)
        try:
            yield str(view)
        except PPGError as error:
            raise PPGError(str(error).replace(str(view), file)) from None


def _outputs_in(folder: Path) -> dict[Path, str | None]:
    """Edited or not, with the hash that each recording's files had when they were written."""
    if not folder.is_dir():
        return {}
    written = {
        f"{name}_{ending}": checksum
        for name, result in (stored.load_ledger(folder)[0] | stored.load(folder)).items()
        for ending, checksum in {**result.files, stored.RESULT: None}.items()
    }
    return {
        path: written.get(path.name)
        for path in (folder.iterdir() if written else ())
        if _OF_ALL.fullmatch(path.name) or _EDITED.sub("", path.name) in written
    }
