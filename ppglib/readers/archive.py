"""Finding and opening a recording's file: alone, packed with gzip, or in a folder or a zip."""

import gzip
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, cast

from ppglib.errors import PPGError
from ppglib.readers import limits
from ppglib.readers.channels import OTHER_SENSOR, PULSE, words

File = Path | zipfile.Path
_GZIP = b"\x1f\x8b"
_TEXT = (".csv", ".tsv", ".txt")
# Logs and JSON mostly describe another file, so they count only where there is no other.
_KINDS = (
    (*_TEXT, ".xlsx", ".edf", ".hea", ".zip", ".acq", ".puls", "puls.log"),
    (".mat", ".npy", ".npz", ".parquet"),
    (".log", ".json"),
)
_ASIDE = words("readme|licen[cs]e|info|markers?|hr|ppi|rr|ibi|magn", OTHER_SENSOR.pattern)


def locate(path: Path) -> Path:
    """The file or folder to read, for a path that may name a part of a WFDB or BIDS recording."""
    leads = [] if path.exists() else [Path(f"{path}.hea")]
    if path.suffix.lower() in (".dat", ".mat"):
        leads.append(path.with_suffix(".hea"))
    elif path.suffix.lower() == ".json":
        leads += [path.with_suffix(".tsv.gz"), path.with_suffix(".tsv")]
    path = next(filter(Path.is_file, leads), path)
    if path.exists() and not (path.is_file() or path.is_dir()):
        raise PPGError("is not a regular file. Save the data to a file first.")
    return path


def choose(folder: File, place: str) -> list[File]:
    """The E4's pulse file, or all EmbracePlus files, or else the only recording."""
    below = _files(folder, depth=8)
    near = below if place == "archive" else _files(folder, depth=0)
    found = [file for file in near if file.name.lower() == "bvp.csv"]
    parts = [file for file in below if file.name.lower().endswith(".avro")]
    if not found and parts and (parts[0] in near or not _ending(near, _KINDS[0])):
        return parts
    for endings in _KINDS:
        found = found or _ending(near, endings)
    plain = [file for file in found if not _ASIDE.search(file.name) or PULSE.search(file.name)]
    if len(found := plain or found) == 1:
        return found
    shown = ", ".join(inside(folder, file) for file in (found or below)[:10]) or "no files"
    remedy = "Unpack it, and pass" if place == "archive" else "Pass"
    raise PPGError(f"the {place} has no single BVP.csv or table, but {shown}. {remedy} one file.")


def folder_of(file: File) -> File:
    return file.absolute().parent if isinstance(file, Path) else cast(File, file.parent)


def inside(folder: File, file: File) -> str:
    return str(file).removeprefix(str(folder)).lstrip("/\\")


@contextmanager
def opened(file: File) -> Iterator[IO[bytes]]:
    """The file's bytes, unpacked as they are read."""
    if isinstance(file, Path):
        limits.check_bytes(file.stat().st_size)
    elif (member := file.root.getinfo(file.at)).flag_bits & 1:
        raise PPGError("is locked with a password. Unpack it first.")
    else:  # zipfile never yields more than the declared size, so a false one gains nothing
        limits.check_bytes(member.file_size, verb="unpacks to")
    with file.open("rb") as stream:
        packed = stream.read(2) == _GZIP
        stream.seek(0)
        yield cast(IO[bytes], gzip.GzipFile(fileobj=stream)) if packed else stream


@contextmanager
def on_disk(file: File) -> Iterator[Path]:
    """The file itself, or an unpacked copy for a library that takes only a path."""
    with opened(file) as stream:
        if isinstance(file, Path) and not isinstance(stream, gzip.GzipFile):
            yield file
            return
        if file.name.lower().endswith(".hea"):
            raise PPGError("is a packed WFDB record. Unpack it first.")
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            with (Path(folder) / "unpacked").open("wb") as copy:
                while copy.write(stream.read(2**20)):
                    limits.check_bytes(copy.tell(), verb="unpacks to")
            yield Path(copy.name)


def _files(folder: File, depth: int) -> list[File]:
    found: list[File] = []
    entries: list[File] = list(folder.iterdir())
    for entry in sorted(entries, key=str):
        if not entry.name.startswith((".", "~$")) and entry.is_file():
            found.append(entry)
        elif depth and entry.is_dir() and not entry.name.startswith("."):
            found += _files(entry, depth - 1)
    return found


def _ending(files: list[File], endings: tuple[str, ...]) -> list[File]:
    names = ((file, file.name.lower().removesuffix(".gz")) for file in files)
    return [f for f, name in names if name.endswith(endings) and not name.endswith("events.tsv")]
