"""The official WESAD and PPG-DaLiA archives, which users fetch themselves for their chest ECG.

Each holds one pickle per person, `SX/SX.pkl`. They are read one at a time, straight from the zip,
and only the wrist signals and the references are kept.
"""

import codecs
import pickle
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from ppglib.datasets.reference import r_peaks
from ppglib.datasets.study_record import Record
from ppglib.errors import PPGError
from ppglib.signals.series import mask_to_spans

E4_COUNTS_PER_G = 64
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
ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, NotImplementedError)


def load(name: str, folder: Path) -> list[Record]:
    """Every person in the archive of `SOURCES` that lies in `folder`, zipped or unpacked."""
    if (path := find_official(folder).get(name)) is None:
        raise PPGError(f"{name} is not in {folder}. Download {SOURCES[name]}, and put it there.")
    return dalia(path) if name == "dalia" else wesad_official(path, r_peaks)


def wesad_official(
    path: Path, find_r_peaks: Callable[[np.ndarray, float], np.ndarray]
) -> list[Record]:
    """Every person in the WESAD zip or its unpacked folder (Schmidt et al. 2018).

    `find_r_peaks(ecg, fs)` gives R-peak times in seconds from the 700 Hz chest ECG. Acceleration
    is converted to g. The clock is the synchronised one, which starts later than `loaders.wesad`'s.
    """

    def build(person: str, stored: Any) -> Record:
        record = _wrist("wesad_official", person, stored, E4_COUNTS_PER_G)
        ecg, labels = _array(stored, "signal/chest/ECG"), _array(stored, "label")
        _check_duration(record, "signal/chest/ECG", len(ecg) / CHEST_FS)
        _check_duration(record, "label", len(labels) / CHEST_FS)
        return replace(
            record,
            conditions=_conditions(labels, CHEST_FS, CONDITIONS),
            ecg_beats=np.asarray(find_r_peaks(ecg, CHEST_FS), float),
        )

    return _load("wesad_official", Path(path), build)


def dalia(path: Path) -> list[Record]:
    """Every person in the PPG-DaLiA zip or its unpacked folder (Reiss et al. 2019).

    `ecg_beats` are the published R-peaks in seconds, without their duplicates, and `ecg_windows`
    the published heart rate in bpm for 8 s windows every 2 s.
    """

    def build(person: str, stored: Any) -> Record:
        record = _wrist("dalia", person, stored, 1)
        beats = np.unique(_array(stored, "rpeaks")) / CHEST_FS
        activities, bpm = _array(stored, "activity"), _array(stored, "label")
        _check_duration(record, "activity", len(activities) / ACTIVITY_FS)
        _check_duration(record, "label", 2 * len(bpm) + 6)
        start_s = 2.0 * np.arange(len(bpm))
        return replace(
            record,
            conditions=_conditions(activities, ACTIVITY_FS, ACTIVITIES),
            ecg_beats=beats,
            ecg_windows=pd.DataFrame({"start_s": start_s, "end_s": start_s + 8, "bpm": bpm}),
        )

    return _load("dalia", Path(path), build)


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


def _load(dataset: str, path: Path, build: Callable[[str, Any], Record]) -> list[Record]:
    remedy = f"Download {SOURCES[dataset]} and pass the whole zip or its unpacked folder."
    if not path.exists():
        raise PPGError(f"{path} is missing. {remedy}")
    records: dict[str, Record] = {}
    try:
        for name, file in _person_files(path):
            try:
                records[Path(name).stem] = build(Path(name).stem, _unpickle(file))
            except PPGError as error:
                raise PPGError(f"{name} in {path} cannot be used: {error}. {remedy}") from error
    except ZIP_ERRORS as error:
        raise PPGError(f"{path} is truncated or damaged ({error}). {remedy}") from error
    if not records:
        raise PPGError(f"{path} holds no file like S2/S2.pkl. {remedy}")
    return sorted(records.values(), key=lambda record: int(record.person[1:]))


def _person_files(path: Path) -> Iterator[tuple[str, IO[bytes]]]:
    if not path.is_dir():
        yield from _zipped_person_files(path)
        return
    files = sorted(p for p in path.rglob("*.pkl") if PERSON_FILE.search(p.name))
    for file in files:
        with file.open("rb") as opened:
            yield file.relative_to(path).as_posix(), opened
    if not files and (path / INNER_ZIP).exists():
        yield from _zipped_person_files(path / INNER_ZIP)


def _zipped_person_files(source: Path | IO[bytes]) -> Iterator[tuple[str, IO[bytes]]]:
    with zipfile.ZipFile(source) as archive:
        # In stored order: each step back in a nested zip unpacks it again from its start.
        for member in sorted(archive.infolist(), key=lambda member: member.header_offset):
            if PERSON_FILE.search(member.filename):
                with archive.open(member) as opened:
                    yield member.filename, opened
            elif member.filename == INNER_ZIP and isinstance(source, Path):
                with archive.open(member) as opened:
                    yield from _zipped_person_files(opened)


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


def _check_duration(record: Record, keys: str, duration_s: float) -> None:
    """The files state no rates, so a wrong one shows only as a length that disagrees."""
    if abs(duration_s - record.duration_s) > max(4, 0.01 * record.duration_s):
        raise PPGError(f"{keys} lasts {duration_s:.0f} s but the PPG {record.duration_s:.0f} s")


def _wrist(dataset: str, person: str, stored: Any, counts_per_g: float) -> Record:
    bvp = _array(stored, "signal/wrist/BVP")
    acc = (_array(stored, "signal/wrist/ACC", 3) / counts_per_g).astype(np.float32)
    record = Record(dataset, person, person, "wrist", bvp, BVP_FS, acc=acc, acc_fs=ACC_FS)
    _check_duration(record, "signal/wrist/ACC", len(acc) / ACC_FS)
    return record


def _conditions(codes: np.ndarray, fs: float, names: tuple[str, ...]) -> pd.DataFrame:
    rows = [
        (start_s, end_s, name)
        for code, name in enumerate(names, start=1)
        for start_s, end_s in mask_to_spans(codes == code, 1 / fs)
    ]
    return pd.DataFrame(sorted(rows), columns=["start_s", "end_s", "condition"])
