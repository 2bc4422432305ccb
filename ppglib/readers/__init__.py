"""`read`: from a file of any supported kind to its pulse on an even clock."""

import os
import re
import zipfile
from collections.abc import Callable
from pathlib import Path

from ppglib.errors import PPGError
from ppglib.readers import archive, arrays, empatica, instruments, rate, sheets, text
from ppglib.readers.archive import File
from ppglib.readers.recording import Draft, Recording

Reader = Callable[[Path, Draft], Recording]
_BY_START: dict[bytes, Reader] = {
    b"MATLAB ": arrays.read_matlab,
    b"\x93NUMPY": arrays.read_numpy,
    b"PAR1": arrays.read_parquet,
    b"\x89HDF": arrays.read_hdf5,
    b"XDF:": arrays.read_xdf,
    instruments.EDF_SIGNATURE: instruments.read_edf,
}
_BY_SUFFIX: dict[str, Reader] = {".hea": instruments.read_wfdb, ".acq": instruments.read_acq}
_SIGNED = (".zip", ".xlsx", ".edf", ".bdf", ".xdf", ".h5", ".avro", ".npy", ".npz", ".parquet")
_NOT_READ = {
    rb".{128}DICM": "DICOM. Export the waveform as CSV or EDF",
    rb".{8}\.FIT": "a FIT file, which holds heart rates and no waveform. Export the raw PPG signal",
    rb"SQLite format": "an SQLite database. Export the table as CSV",
    rb"\x80[\x02-\x05]": "a pickle, which is never loaded, since that can run code. Save it as CSV",
    rb"ARROW1": "a Feather file. Save it as Parquet or CSV",
    rb"TDSm": "LabVIEW's TDMS. Export it as CSV",
    rb"RIFF|.{4}ftyp": "sound or video. Save the signal or the frames' brightness as CSV",
    rb"%PDF|\x89PNG|\xff\xd8\xff": "a document or a picture. Export the samples as CSV",
    rb"7z\xbc\xaf|Rar!|BZh\d|\xfd7zXZ|\x28\xb5\x2f\xfd|.{257}ustar": "an archive. Unpack it",
    rb"\$FL[23]|RD[XA]\d|X\n\0\0": "a file of SPSS or R. Save it as CSV",
}


def read(
    path: str | os.PathLike[str], fs: float | None = None, column: str | None = None
) -> Recording:
    """Read the pulse in a file, and put it on an even clock.

    Parameters
    ----------
    path
        A table, a device's export, or a folder or zip with one recording. docs/reading.md lists
        the formats.
    fs
        The sampling rate in Hz. It is needed where the file doesn't settle it, and is checked
        against a rate that the file states.
    column
        The name of the pulse, in any letter case. It is needed where the file doesn't settle it.
        With it, the file's other channels of pulse are left out.

    Returns
    -------
    Recording
        `values` with NaN in gaps, `fs`, `column`, and `notes` on each choice that was made. It also
        has the pulse's other `channels` and the `accelerometer`, which `analyze` uses.

    Examples
    --------
    >>> import pathlib, tempfile, numpy as np, ppglib
    >>> path = pathlib.Path(tempfile.mkdtemp(), "pulse.csv")
    >>> np.savetxt(path, np.sin(np.arange(640) / 9), header="ppg")
    >>> len(ppglib.read(path, fs=64).values)
    640
    """
    if not isinstance(path, str | os.PathLike) or not os.fspath(path):
        raise PPGError(f"path is {path!r:.60}. Pass the name of a file.")
    if column is not None and not isinstance(column, str):
        raise PPGError(f"column is {column!r}. Pass a name, such as 'ppg' or 'column 2'.")
    draft = Draft(None if fs is None else rate.checked(fs), column, archive.expanded(path))
    with archive.explained(path):
        file = archive.locate(archive.expanded(path))
        return _read_folder(file, draft) if file.is_dir() else _read_file(file, draft)


def _read_folder(folder: File, draft: Draft) -> Recording:
    files = archive.choose(folder)
    if len(files) > 1:
        return empatica.read_avro(files, draft)
    place = "folder" if isinstance(folder, Path) else "archive"
    draft.notes.append(f"{archive.inside(folder, files[0])!r} in the {place}.")
    return _read_file(files[0], draft)


def _read_file(file: File, draft: Draft) -> Recording:
    """Goes by content where the format has a signature, because files get renamed."""
    draft.name = file.name
    with archive.opened(file) as stream:
        start = stream.read(512)
    suffix = Path(file.name.lower().removesuffix(".gz")).suffix
    if start.startswith(empatica.SIGNATURE):
        return empatica.read_avro([file], draft)
    if sheets.is_workbook(file):
        return text.read_workbook(file, draft)
    if start.startswith(b"PK\x03\x04"):
        with archive.on_disk(file) as path, zipfile.ZipFile(path) as zipped:
            if all(name.endswith(".npy") for name in zipped.namelist()):
                return arrays.read_numpy(path, draft)
            if not isinstance(file, Path):
                raise PPGError("is an archive that holds another. Unpack it first.")
            return _read_folder(zipfile.Path(zipped), draft)
    reader = next((r for signature, r in _BY_START.items() if re.match(signature, start)), None)
    # MATLAB's version 4 has no signature, and its save -ascii writes text.
    reader = reader or (
        arrays.read_matlab if suffix == ".mat" and b"\0" in start else _BY_SUFFIX.get(suffix)
    )
    if reader:
        with archive.on_disk(file) as path:
            return reader(path, draft)
    for signature, what in _NOT_READ.items():
        if re.match(signature, start, re.DOTALL):
            raise PPGError(f"is {what}.")
    if suffix == ".adicht":
        raise PPGError("is LabChart's own format. Export it as text.")
    if suffix in _SIGNED:
        raise PPGError(
            f"is not a valid {suffix} file: it is empty, damaged, locked with a password or "
            "misnamed. Export it again."
        )
    return text.read(file, draft)
