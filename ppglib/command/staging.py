"""Replacing several files as one, and never one that somebody has edited."""

import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import count
from pathlib import Path

from filelock import FileLock

from ppglib.command.stored import digest

# A set is written to the first folder. Renaming that to the second is the moment it counts.
_WRITING, _WRITTEN = ".ppglib-writing", ".ppglib-written"


@contextmanager
def turn(folder: Path) -> Iterator[None]:
    """Hold the folder against other commands, once any write that was killed is dealt with."""
    with FileLock(folder / ".ppglib-lock"):
        shutil.rmtree(folder / _WRITING, ignore_errors=True)
        for path in (folder / _WRITTEN).glob("[!.]*"):
            target = folder / path.name
            if target.exists() and target.stat().st_mtime > path.stat().st_mtime:  # edited since
                target.rename(spare_for(target))
        _move_into_place(folder)
        yield


def replace_together(folder: Path, contents: Mapping[str, bytes], stale: str | None = None) -> None:
    """Afterwards all the files are new and `stale` is gone, or else all are as they were.

    Call it during a `turn`.
    """
    writing = folder / _WRITING
    try:
        writing.mkdir()
        for name, data in contents.items():
            (writing / name).write_bytes(data)
            if (folder / name).exists():  # on Windows, a spreadsheet locks the table that it shows
                (folder / name).open("r+b").close()
        if stale:
            (folder / stale).unlink(missing_ok=True)
        writing.rename(folder / _WRITTEN)
        _move_into_place(folder)
    finally:
        shutil.rmtree(writing, ignore_errors=True)
        _move_into_place(folder)  # the rest of them, after Ctrl-C


def is_replaceable(path: Path, written: str | None) -> bool:
    """Whether nothing is there, or just what had the hash `written`."""
    return not os.path.lexists(path) or (path.is_file() and digest(path.read_bytes()) == written)


def numbered(name: str) -> Iterator[str]:
    """summary.csv, summary_2.csv, and so on."""
    yield name
    yield from (f"{Path(name).stem}_{number}{Path(name).suffix}" for number in count(2))


def spare_for(edited: Path) -> Path:
    spares = map(edited.with_name, numbered(f"{edited.stem}_edited{edited.suffix}"))
    return next(spare for spare in spares if not os.path.lexists(spare))


def _move_into_place(folder: Path) -> None:
    if (written := folder / _WRITTEN).exists():
        for path in sorted(written.iterdir()):
            path.replace(folder / path.name)
        written.rmdir()
