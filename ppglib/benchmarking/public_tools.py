"""The detectors that most people use today, as methods for the benchmark."""

import warnings
from functools import partial

import numpy as np
import pandas as pd

from ppglib.datasets.study_record import Record
from ppglib.errors import PPGError
from ppglib.methods import Detection, Detector, gaps_of
from ppglib.signals import filters, heartpy_adapter, hrv, peak_finding
from ppglib.signals.series import cut, fill_gaps, inside


def _heartpy(record: Record) -> Detection:
    """HeartPy's accepted beats. It has one threshold for all that it is given, so gets a minute."""
    fs, times, accepted = record.fs, [], []
    pulse = filters.rulpi(fill_gaps(record.values), fs)
    for start in range(0, max(int(record.duration_s) - 5, 1), 60):
        first = max(start - 2, 0)
        found, good = heartpy_adapter.heartpy_beats(cut(pulse, fs, first, start + 62), fs)
        own = (first + found >= start) & (first + found < start + 60)
        # Where it gives up, a rejected beat keeps any interval from spanning that minute.
        times += [*(first + found[own])] if own.any() else [start]
        accepted += [*good[own]] if own.any() else [False]
    beats = hrv.beat_table(np.array(times, float), gaps_of(record))
    kept = pd.Series(accepted) & ~inside(beats["time_s"].to_numpy(), gaps_of(record))
    beats["interval_s"] = beats["interval_s"].where(kept.shift(fill_value=False))
    return Detection(beats[kept].reset_index(drop=True))


def _neurokit(method: str, record: Record) -> np.ndarray:
    """One of NeuroKit2's detectors, behind its default filter."""
    try:
        import neurokit2  # slow to import
    except ImportError:
        raise PPGError("This method is NeuroKit2's. Run `pip install neurokit2` first.") from None
    with warnings.catch_warnings(action="ignore"):
        cleaned = neurokit2.ppg_clean(fill_gaps(record.values), sampling_rate=record.fs)
        found = neurokit2.ppg_findpeaks(cleaned, sampling_rate=record.fs, method=method)
    return np.unique(found["PPG_Peaks"]) / record.fs


METHODS = {
    "elgendi": Detector(lambda record: peak_finding.elgendi(record.values, record.fs)),
    "heartpy": Detector(_heartpy),
    "nk-elgendi": Detector(partial(_neurokit, "elgendi")),
    "msptdfast": Detector(partial(_neurokit, "msptdfastv2")),
}
