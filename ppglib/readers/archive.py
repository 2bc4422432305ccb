"""Finding and opening a recording's file: alone, packed with gzip, or in a folder or a zip."""

import gzip
import json
import os
import re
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
_DEPTH = 8  # of folders on disk, since the one that was passed may hold a whole drive
_TEXT = (".csv", ".tsv", ".txt")
# Logs and JSON mostly describe another file, so they count only where there is no other.
_KINDS = (
    (*_TEXT, ".xlsx", ".edf", ".bdf", ".xdf", ".hea", ".zip", ".acq", ".puls", "puls.log"),
    (".mat", ".npy", ".npz", ".parquet", ".h5", ".hdf5", ".xls", ".ods"),
    (".log", ".json"),
)
_ASIDE = words("readme|licen[cs]e|info|markers?|hr|ppi|rr|ibi|magn", OTHER_SENSOR.pattern)


@contextmanager
def explained(path: object) -> Iterator[None]:
    """Turn whatever goes wrong in reading into a PPGError that names the file."""
    try:
        yield
    except PPGError as error:
        raise PPGError(f"{path}: {error}") from None
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        raise PPGError(
            f"{path}: cannot open {Path(error.filename or str(path)).name} ({error.strerror}). "
            "Check the path and its permissions."
        ) from None
    except json.JSONDecodeError as error:
        raise PPGError(f"{path}: is not valid JSON ({error}). Export it again.") from None
    except MemoryError:
        raise PPGError(f"{path}: does not fit in memory. Split the recording.") from None
    except ImportError as error:
        raise PPGError(f"{path}: needs a library ({error}). Install ppglib again.") from error
    except Exception as error:
        # The format libraries have no common error: damage surfaces as anything from KeyError on.
        cause = " ".join(f"{type(error).__name__}: {error}".split())
        raise PPGError(
            f"{path}: is damaged or cut short ({cause:.200}). Copy or export it again."
        ) from error


def expanded(path: str | os.PathLike[str]) -> Path:
    return Path(os.path.expanduser(path))  # noqa: PTH111 - Path's own raises on "~a"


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


def choose(folder: File) -> list[File]:
    """The E4's pulse file, or all EmbracePlus files, or else the only recording."""
    below: list[File]
    if isinstance(folder, Path):
        below = sorted(_files(folder, _DEPTH), key=str)
        near = [file for file in below if file.parent == folder]
    else:
        names = (
            name for name in folder.root.namelist() if not re.search(r"(^|/)(\.|~\$)|/$", name)
        )
        below = near = [zipfile.Path(folder.root, name) for name in sorted(names)]
    found = [file for file in near if file.name.lower() == "bvp.csv"]
    if (folder / "dataset_description.json").exists():
        found = _ending(below, ("_physio.tsv",))
    parts = [file for file in below if file.name.lower().endswith(".avro")]
    if not found and parts and (parts[0] in near or not _ending(near, _KINDS[0])):
        return parts
    for endings in _KINDS:
        found = found or _ending(near, endings)
    plain = [file for file in found if not _ASIDE.search(file.name) or PULSE.search(file.name)]
    if len(found := plain or found) == 1:
        return found
    shown = ", ".join(inside(folder, file) for file in (found or below)[:10])
    if isinstance(folder, Path):
        shown = shown or f"no files down to the limit of {_DEPTH} folders deep"
        raise PPGError(f"the folder has no single BVP.csv or table, but {shown}. Pass one file.")
    raise PPGError(
        f"the archive has no single BVP.csv or table, but {shown or 'no files'}. "
        "Unpack it, and pass one file."
    )


def folder_of(file: File) -> File:
    return file.absolute().parent.resolve() if isinstance(file, Path) else cast(File, file.parent)


def unpacked_size(path: Path) -> int:
    if not zipfile.is_zipfile(path):
        return path.stat().st_size
    with zipfile.ZipFile(path) as zipped:
        return sum(member.file_size for member in zipped.infolist())


def check_size(file: File, limit: int) -> None:
    """For a format that is parsed in one piece. A packed file is unpacked only up to the limit."""
    with opened(file) as stream:
        stream.seek(limit)
        limits.check_bytes(limit + len(stream.read(1)), limit)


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


def _files(folder: Path, depth: int) -> Iterator[Path]:
    for entry in folder.iterdir():
        if not entry.name.startswith((".", "~$")):
            if entry.is_file():
                yield entry
            elif depth and entry.is_dir():
                yield from _files(entry, depth - 1)


def _ending(files: list[File], endings: tuple[str, ...]) -> list[File]:
    names = ((file, file.name.lower().removesuffix(".gz")) for file in files)
    return [f for f, name in names if name.endswith(endings) and not name.endswith("events.tsv")]
