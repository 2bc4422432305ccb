"""The official WESAD and PPG-DaLiA archives, which users fetch themselves for their chest ECG.

Each holds one pickle per person, `SX/SX.pkl`. They are read one at a time, straight from the zip,
and only the wrist signals and the references are kept.
"""

import codecs
import pickle
import re
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from ppglib.datasets.fetch import ZIP_ERRORS
from ppglib.datasets.reference import r_peaks
from ppglib.datasets.study_record import E4_COUNTS_PER_G, Record
from ppglib.errors import PPGError
from ppglib.signals.series import mask_to_spans

BVP_FS, ACC_FS, CHEST_FS, ACTIVITY_FS = 64.0, 32.0, 700.0, 4.0
# Both count from 1. Code 0 is the time in between, and WESAD's 5 to 7 are not conditions.
CONDITIONS = ("baseline", "stress", "amusement", "meditation")
ACTIVITIES = (
    "sitting",
    "stairs",
    "table_soccer",
    "cycling",
    "driving",
    "lunch",
    "walking",
    "working",
)
SOURCES = {
    "wesad_official": "WESAD from https://uni-siegen.sciebo.de/s/HGdUkoNlW1Ub0Gx/download",
    "dalia": "PPG-DaLiA from https://archive.ics.uci.edu/static/public/495/ppg+dalia.zip",
}
NAME_HINTS = {"wesad_official": "wesad", "dalia": "dalia|fieldstudy"}
PERSON_FILE = re.compile(r"(^|/)S\d+\.pkl$")
INNER_ZIP = "data.zip"


def load(name: str, folder: Path) -> list[Record]:
    """Every person in the archive of `SOURCES` that lies in `folder`, zipped or unpacked."""
    remedy = f"Download {SOURCES[name]}, and put the whole zip or its unpacked folder in {folder}."
    if (path := find_official(folder).get(name)) is None:
        raise PPGError(f"{name} was not found. {remedy}")
    build, records, where = _dalia if name == "dalia" else _wesad, {}, path
    try:
        for member, file in _person_files(path):
            where = path / member
            records[where.stem] = build(where.stem, _unpickle(file))
    except PPGError as error:
        raise PPGError(f"{where} cannot be used: {error}. {remedy}") from error
    except ZIP_ERRORS as error:
        raise PPGError(f"{path} is truncated or damaged ({error}). {remedy}") from error
    if not records:
        raise PPGError(f"{path} holds no file like S2/S2.pkl. {remedy}")
    return sorted(records.values(), key=lambda record: int(record.person[1:]))


def _wesad(person: str, stored: Any) -> Record:
    """Schmidt et al. 2018, on the synchronised clock, which starts later than `loaders.wesad`'s."""
    record = _wrist("wesad_official", person, stored, E4_COUNTS_PER_G)
    ecg, labels = (
        _series(record, stored, keys, CHEST_FS) for keys in ("signal/chest/ECG", "label")
    )
    conditions = _conditions(labels, CHEST_FS, CONDITIONS)
    return replace(record, conditions=conditions, ecg_beats=r_peaks(ecg, CHEST_FS))


def _dalia(person: str, stored: Any) -> Record:
    """Reiss et al. 2019, with the published R peaks, less their duplicates, and heart rates."""
    record = _wrist("dalia", person, stored, 1)
    beats = np.unique(_array(stored, "rpeaks")) / CHEST_FS
    activities = _series(record, stored, "activity", ACTIVITY_FS)
    bpm = _series(record, stored, "label", 0.5)
    start_s = 2.0 * np.arange(len(bpm))
    windows = pd.DataFrame({"start_s": start_s, "end_s": start_s + 8, "bpm": bpm})
    conditions = _conditions(activities, ACTIVITY_FS, ACTIVITIES)
    return replace(record, conditions=conditions, ecg_beats=beats, ecg_windows=windows)


def find_official(folder: Path) -> dict[str, Path]:
    """The archives that lie directly in `folder`, under the keys "wesad_official" and "dalia".

    A damaged zip with the right name counts, so that loading it says what is wrong.
    """
    found: dict[str, Path] = {}
    for path in sorted(Path(folder).glob("*"), key=lambda p: (p.is_file(), p)):  # folders first
        try:
            if path.is_dir():
                names = [p.relative_to(path).as_posix() for p in path.rglob("*")]
            else:
                with zipfile.ZipFile(path) as archive:
                    names = archive.namelist()
            # The name is not enough: the wrist-only copy of WESAD lies in the same folder.
            if not any(PERSON_FILE.search(name) or name == INNER_ZIP for name in names):
                continue
        except ZIP_ERRORS:
            if path.suffix != ".zip":
                continue
            names = []
        for dataset, hint in NAME_HINTS.items():
            if re.search(hint, " ".join([path.name, *names]), re.IGNORECASE):
                found.setdefault(dataset, path)
    return found


class _ArrayUnpickler(pickle.Unpickler):
    """Builds arrays, NumPy scalars and plain containers, and imports nothing."""

    def find_class(self, module: str, name: str) -> Any:
        # NumPy's own reductions name its private functions, wherever this version keeps them.
        admitted = {
            "numpy.ndarray": np.ndarray,
            "numpy.dtype": np.dtype,
            "numpy.core.multiarray._reconstruct": np.zeros(1).__reduce__()[0],
            "numpy.core.multiarray.scalar": np.float64().__reduce__()[0],
            "numpy.core.numeric._frombuffer": np.zeros(1).__reduce_ex__(5)[0],
            "_codecs.encode": codecs.encode,  # how Python 3 writes bytes in the old protocols
        }
        key = f"{module}.{name}".replace("numpy._core.", "numpy.core.")
        if key not in admitted:
            raise PPGError(f"it holds a {module}.{name}, and only arrays are admitted")
        return admitted[key]


def _person_files(source: Path | IO[bytes]) -> Iterator[tuple[str, IO[bytes]]]:
    if isinstance(source, Path) and source.is_dir():
        files = sorted(p for p in source.rglob("*.pkl") if PERSON_FILE.search(p.name))
        for file in files:
            with file.open("rb") as opened:
                yield file.relative_to(source).as_posix(), opened
        if files:
            return
        source /= INNER_ZIP
    with zipfile.ZipFile(source) as archive:
        # In stored order: each step back in a nested zip unpacks it again from its start.
        for member in sorted(archive.infolist(), key=lambda member: member.header_offset):
            with archive.open(member) as opened:
                if PERSON_FILE.search(member.filename):
                    yield member.filename, opened
                elif member.filename == INNER_ZIP:
                    yield from _person_files(opened)


def _unpickle(file: IO[bytes]) -> Any:
    try:
        stored = _ArrayUnpickler(file, encoding="latin1").load()
        file.read()  # a zip checks its CRC at the end of a member
    except (PPGError, MemoryError):
        raise
    except Exception as error:  # a damaged pickle can raise almost anything
        raise PPGError(f"it is truncated or damaged ({error})") from error
    return stored


def _array(stored: Any, keys: str, columns: int = 1) -> np.ndarray:
    """The numbers at a path such as "signal/wrist/BVP". One column comes back flat."""
    try:
        for key in keys.split("/"):
            stored = stored[key]
        array = np.asarray(stored, float)
    except (LookupError, TypeError, ValueError) as error:
        raise PPGError(f"it has no array at {keys}") from error
    if array.ndim == 0 or array.size == 0 or array.size != len(array) * columns:
        raise PPGError(f"{keys} has shape {array.shape}, not samples by {columns}")
    return array.ravel() if columns == 1 else array


def _series(record: Record, stored: Any, keys: str, fs: float, columns: int = 1) -> np.ndarray:
    """The files state no rates, so a wrong one shows only as a length that is not the PPG's."""
    array = _array(stored, keys, columns)
    if abs(len(array) / fs - record.duration_s) > max(8, 0.01 * record.duration_s):
        raise PPGError(
            f"{keys} lasts {len(array) / fs:.0f} s but the PPG {record.duration_s:.0f} s"
        )
    return array


def _wrist(dataset: str, person: str, stored: Any, counts_per_g: float) -> Record:
    record = Record(dataset, person, person, "wrist", _array(stored, "signal/wrist/BVP"), BVP_FS)
    acc = _series(record, stored, "signal/wrist/ACC", ACC_FS, 3) / counts_per_g
    return replace(record, acc=acc.astype(np.float32), acc_fs=ACC_FS)


def _conditions(codes: np.ndarray, fs: float, names: tuple[str, ...]) -> pd.DataFrame:
    rows = [
        (start_s, end_s, name)
        for code, name in enumerate(names, start=1)
        for start_s, end_s in mask_to_spans(codes == code, 1 / fs)
    ]
    return pd.DataFrame(sorted(rows), columns=["start_s", "end_s", "condition"])
