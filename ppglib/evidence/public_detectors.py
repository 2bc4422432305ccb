"""The public detectors that notebook 08 and the benchmark compare with. Each gives a beat table."""

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from ppglib.signals import filters, heartpy_adapter, hrv
from ppglib.signals.series import cut, fill_gaps


def heartpy(values: np.ndarray, fs: float) -> pd.DataFrame:
    """HeartPy's accepted beats. It has one threshold for all that it is given, so gets a minute."""
    pulse, times, accepted = filters.rulpi(fill_gaps(values), fs), [], []
    for start in range(0, int(len(values) / fs) - 5, 60):
        first = max(start - 2, 0)
        found, good = heartpy_adapter.heartpy_beats(cut(pulse, fs, first, start + 62), fs)
        own = (first + found >= start) & (first + found < start + 60)
        # Where it gives up, a rejected beat keeps any interval from spanning that minute.
        times += [*(first + found[own])] if own.any() else [start]
        accepted += [*good[own]] if own.any() else [False]
    beats, kept = hrv.beat_table(np.array(times, float)), pd.Series(accepted)
    beats["interval_s"] = beats["interval_s"].where(kept.shift(fill_value=False))
    return beats[kept].reset_index(drop=True)


def neurokit(values: np.ndarray, fs: float, method: str) -> pd.DataFrame:
    """One of NeuroKit2's detectors, behind its default filter."""
    import neurokit2  # slow to import, and not installed with the library alone

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        cleaned = neurokit2.ppg_clean(fill_gaps(values), sampling_rate=fs)
        found = neurokit2.ppg_findpeaks(cleaned, sampling_rate=fs, method=method)
    return hrv.beat_table(np.unique(found["PPG_Peaks"]) / fs)


TOOLS: dict[str, Callable[[np.ndarray, float], pd.DataFrame]] = {
    "heartpy": heartpy,
    "nk-elgendi": partial(neurokit, method="elgendi"),
    "msptdfast": partial(neurokit, method="charlton"),
}
