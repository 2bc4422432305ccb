"""Two intensive-care data sets with irregular hearts, and reference beats that assume no rhythm."""

import io
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from ppglib.datasets import reference
from ppglib.datasets.study_record import Record
from ppglib.signals.series import fill_gaps

AGREEMENT_S = 0.1  # two detections this close are one beat
LONGEST_PAUSE_S = 3


def challenge2015(files: dict[str, bytes]) -> Iterator[Record]:
    """Beats that both ECG leads show. There are no patient numbers, so a record is a `person`."""
    fs = 250.0
    for path in sorted(files):
        table = pd.read_csv(io.BytesIO(files[path]), dtype=float).replace(-32768, np.nan)
        name, leads = path.removesuffix(".csv"), table.to_numpy().T[:2]
        record = Record("challenge2015", name, name, "finger", table["PLETH"].to_numpy(), fs)
        yield _agreed(record, *(reference.r_peaks(lead, fs) for lead in leads))


def mimic_af(files: dict[str, bytes]) -> Iterator[Record]:
    """Beats that two detectors find in the one lead. The condition is "AF" or "sinus"."""
    import wfdb  # slow to import, and needed here only

    with tempfile.TemporaryDirectory() as folder:
        for path, content in files.items():
            (Path(folder) / path).write_bytes(content)
        for stem in sorted({Path(path).stem for path in files}):
            stored = wfdb.rdrecord(str(Path(folder) / stem))
            names, fs = [channel[:3] for channel in stored.sig_name], float(stored.fs)
            pulse, ecg = (stored.p_signal[:, names.index(c)].copy() for c in ("PPG", "ECG"))
            name = stem.removeprefix("mimic_perform_")
            rhythm = {"condition": ["sinus" if name.startswith("non") else "AF"]}
            conditions = pd.DataFrame({"start_s": 0.0, "end_s": len(pulse) / fs} | rhythm)
            record = Record("mimic_af", name, name, "finger", pulse, fs, conditions=conditions)
            yield _agreed(record, reference.r_peaks(ecg, fs), _second_opinion(ecg, fs))


def _second_opinion(ecg: np.ndarray, fs: float) -> np.ndarray:
    import neurokit2  # slow to import, and needed here only

    clean = neurokit2.ecg_clean(fill_gaps(ecg), round(fs))
    found = neurokit2.ecg_findpeaks(clean, round(fs), mindelay=0.25)
    return np.asarray(found["ECG_R_Peaks"]) / fs


def _agreed(record: Record, first: np.ndarray, second: np.ndarray) -> Record:
    return replace(record, ecg_beats=first, unscored=disputed(first, second, record.duration_s))


def disputed(first: np.ndarray, second: np.ndarray, duration_s: float) -> np.ndarray:
    """Rows of start and end time, between beats of `first`, where two lists of beats differ."""
    if min(len(first), len(second)) < 2:
        return np.array([[0, duration_s]])
    shared = first[_distance(first, second) < AGREEMENT_S]
    lone = np.r_[np.setdiff1d(first, shared), second[_distance(second, first) >= AGREEMENT_S]]
    edges = np.r_[0, shared, duration_s]
    doubtful = np.diff(edges) > LONGEST_PAUSE_S
    doubtful[[0, -1, *np.searchsorted(shared, lone)]] = True  # type: ignore[misc]
    return np.c_[edges[:-1], edges[1:]][doubtful]


def _distance(times: np.ndarray, others: np.ndarray) -> np.ndarray:
    after = np.searchsorted(others, times).clip(1, len(others) - 1)
    return np.minimum(np.abs(times - others[after - 1]), np.abs(times - others[after]))
