"""`read`: from a file of any supported kind to one pulse channel on an even clock.

The readers of users' files live here. They may import `signals`.
"""

import os
import zipfile
from collections.abc import Callable
from pathlib import Path

from ppglib.errors import PPGError
from ppglib.readers import archive, avro, edf, limits, physionet, rate, text, workbook
from ppglib.readers.recording import Recording

Reader = Callable[[Path, float | None, str | None], Recording]
_SIGNED = {".zip": "zip", ".xlsx": "Excel", ".edf": "EDF", ".avro": "Avro"}


def read(
    path: str | os.PathLike[str], fs: float | None = None, column: str | None = None
) -> Recording:
    """The pulse in a file: `values` (NaN in gaps), `fs` in Hz, `column`, and `notes` on choices.

    `path` is delimited text, xlsx, an Empatica E4 session (zip, folder or BVP.csv), EmbracePlus
    Avro, EDF or a WFDB record. `fs` is needed where the file has no rate and no timestamps, and is
    checked against them where it has. `column` names the pulse, in any letter case.
    """
    if not isinstance(path, str | os.PathLike) or not os.fspath(path):
        raise PPGError(f"path is {path!r:.60}. Pass the name of a file.")
    if column is not None and not isinstance(column, str):
        raise PPGError(f"column is {column!r}. Pass a name, such as 'ppg' or 'column 2'.")
    fs = rate.check_argument(fs)
    try:
        file = _locate(Path(os.path.expanduser(path)))  # noqa: PTH111 - Path's raises on "~a.csv"
        limits.check_bytes(file.stat().st_size)
        return _reader_for(file)(file, fs, column)
    except PPGError as error:
        raise PPGError(f"{path}: {error}") from None
    except (FileNotFoundError, PermissionError) as error:
        raise PPGError(
            f"{path}: cannot open {Path(error.filename or path).name} ({error.strerror}). "
            "Check the path and its permissions."
        ) from None
    except MemoryError:
        raise PPGError(f"{path}: does not fit in memory. Split the recording.") from None
    except Exception as error:
        # The format libraries have no common error: damage surfaces as anything from KeyError on.
        cause = " ".join(f"{type(error).__name__}: {error}".split())
        raise PPGError(
            f"{path}: is damaged or cut short ({cause:.200}). Copy or export it again."
        ) from error


def _locate(path: Path) -> Path:
    """The file to open, for a path that may name a folder or a part of a WFDB record."""
    if path.is_dir():
        files = sorted(entry.name for entry in path.iterdir() if entry.is_file())
        return path / archive.choose(files, "folder")
    if header := physionet.header_of(path):
        return header
    if path.exists() and not path.is_file():
        raise PPGError("is not a regular file. Save the data to a file first.")
    return path


def _reader_for(path: Path) -> Reader:
    """Goes by content, because files get renamed."""
    with path.open("rb") as file:
        start = file.read(256)
    if start.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(path) as zipped:
            return workbook.read if "xl/workbook.xml" in zipped.namelist() else archive.read
    if start.startswith(avro.SIGNATURE):
        return avro.read
    if edf.SIGNATURE.match(start):
        return edf.read
    suffix = path.suffix.lower()
    if suffix in _SIGNED:
        raise PPGError(
            f"is not a valid {_SIGNED[suffix]} file: it is empty, damaged, locked with a password "
            "or misnamed. Export it again."
        )
    return physionet.read if suffix == ".hea" else _read_text


def _read_text(path: Path, fs: float | None, column: str | None) -> Recording:
    return text.read(lambda: path.open("rb"), path.stat().st_size, fs, column)
