"""`read`: from a file of any supported kind to one pulse channel on an even clock."""

import os
import zipfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from ppglib.errors import PPGError
from ppglib.readers import archive, arrays, avro, instruments, limits, rate, text, workbook
from ppglib.readers.archive import File
from ppglib.readers.recording import Draft, Recording

_BY_START: dict[bytes, Callable[[Path, Draft], Recording]] = {
    b"MATLAB ": arrays.read_matlab,
    b"\x93NUMPY": arrays.read_numpy,
    b"PAR1": arrays.read_parquet,
}
_BY_SUFFIX = {
    ".hea": instruments.read_wfdb,
    ".acq": instruments.read_acq,
    ".mat": arrays.read_matlab,
}
_SIGNED = (".zip", ".xlsx", ".edf", ".avro", ".npy", ".npz", ".parquet")


def read(
    path: str | os.PathLike[str], fs: float | None = None, column: str | None = None
) -> Recording:
    """The pulse in a file: `values` (NaN in gaps), `fs` in Hz, `column`, and `notes` on choices.

    `path` is a table, a device's export, or a folder or zip with one recording; docs/reading.md
    lists the formats. `fs` is needed where the file has no rate and no timestamps. It overrules a
    guess, and is checked against what the file states. `column` names the pulse, in any case.
    """
    if not isinstance(path, str | os.PathLike) or not os.fspath(path):
        raise PPGError(f"path is {path!r:.60}. Pass the name of a file.")
    if column is not None and not isinstance(column, str):
        raise PPGError(f"column is {column!r}. Pass a name, such as 'ppg' or 'column 2'.")
    draft = Draft(rate.check_argument(fs), column)
    try:
        file = archive.locate(Path(os.path.expanduser(path)))  # noqa: PTH111 - Path's raises on "~a"
        found = _read_folder(file, draft, "folder") if file.is_dir() else _read_file(file, draft)
        return replace(found, path=Path(path))
    except PPGError as error:
        raise PPGError(f"{path}: {error}") from None
    except (FileNotFoundError, PermissionError) as error:
        raise PPGError(
            f"{path}: cannot open {Path(error.filename or path).name} ({error.strerror}). "
            "Check the path and its permissions."
        ) from None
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


def _read_folder(folder: File, draft: Draft, place: str) -> Recording:
    files = archive.choose(folder, place)
    if len(files) > 1:
        return avro.read(files, draft)
    draft.notes.append(f"{archive.inside(folder, files[0])!r} in the {place}.")
    return _read_file(files[0], draft)


def _read_file(file: File, draft: Draft) -> Recording:
    """Goes by content where the format has a signature, because files get renamed."""
    draft.name = file.name
    with archive.opened(file) as stream:
        start = stream.read(256)
    suffix = Path(file.name.lower().removesuffix(".gz")).suffix
    if start.startswith(avro.SIGNATURE):
        return avro.read([file], draft)
    reader = next((r for signature, r in _BY_START.items() if start.startswith(signature)), None)
    if start.startswith(b"PK\x03\x04"):
        reader = _read_zip
    elif instruments.EDF_SIGNATURE.match(start):
        reader = instruments.read_edf
    elif not reader and suffix in _SIGNED:
        raise PPGError(
            f"is not a valid {suffix} file: it is empty, damaged, locked with a password or "
            "misnamed. Export it again."
        )
    elif not reader and (suffix != ".mat" or b"\0" in start):  # MATLAB's save -ascii writes text
        reader = _BY_SUFFIX.get(suffix)
    if not reader:
        return text.read(file, draft)
    with archive.on_disk(file) as path:
        return reader(path, draft)


def _read_zip(path: Path, draft: Draft) -> Recording:
    with zipfile.ZipFile(path) as zipped:
        names, size = zipped.namelist(), sum(member.file_size for member in zipped.infolist())
        if "xl/workbook.xml" in names:
            limits.check_bytes(size, limits.WORKBOOK_BYTES, "unpacks to")
            return workbook.read(path, draft)
        if names and all(name.endswith(".npy") for name in names):
            limits.check_bytes(size, verb="unpacks to")
            return arrays.read_numpy(path, draft)
        if any(note.endswith("in the archive.") for note in draft.notes):
            raise PPGError("is an archive that holds another. Unpack it first.")
        return _read_folder(zipfile.Path(zipped), draft, "archive")
