"""The tables and the examples by which notebooks 01 and 02 show the cohorts."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy import signal

from ppglib.datasets.study_record import Record
from ppglib.errors import PPGError
from ppglib.evidence import metrics
from ppglib.pipeline.notebook.inputs import TITLES
from ppglib.signals import filters, quality, series
from ppglib.signals.series import CELL_S

ROLES = {
    "wesad": "stress, and ECG heart rate; never trained on",
    "stress_predict": "hours of everyday wrist signal and artifacts",
    "maus": "a cheap wrist sensor beside a clinical finger one",
    "bidmc": "clean hospital signal, with ECG",
    "capnobase": "a person's marks of peaks and artifacts; never trained on",
    "spc2015": "running, with ECG",
    "bami1": "treadmill, with ECG beat times",
    "troika_masks": "30 s pieces of SPC 2015, with people's artifact masks",
}
_BEAT_S = (0.3, 1.7)  # from 200 down to 35 bpm
_SETTLING_S = 10  # a sensor's start and stop are not motion


def overview(cohorts: Mapping[str, Sequence[Record]]) -> pd.DataFrame:
    """A row for each data set: its size, its sensors and its role."""
    rows = {
        TITLES[name]: {
            "people": len({r.person for r in records}),
            "hours": round(sum(r.duration_s for r in records) / 3600, 1),
            "site": ", ".join(sorted({r.site for r in records})),
            "rate (Hz)": ", ".join(f"{fs:g}" for fs in sorted({r.fs for r in records})),
            "role": ROLES[name],
        }
        for name, records in cohorts.items()
    }
    return pd.DataFrame.from_dict(rows, orient="index")


def cleanest(
    records: Sequence[Record], length_s: float, start_s: float = 0, end_s: float = np.inf
) -> tuple[Record, float]:
    """The record and the start of the unclipped window that is most like itself a beat later.

    A sensor clips at its limits, so a window that reaches its record's lowest or highest value
    is taken only if all do. The slope is compared, since a slow drift also resembles itself.
    """
    found = []
    for record in records:
        part = series.cut(record.values, record.fs, start_s, min(end_s, record.duration_s))
        limits = np.nanmin(record.values), np.nanmax(record.values)
        for at, row in enumerate(series.windows(part, record.fs, length_s, length_s)):
            if np.ptp(row) > 0:  # neither flat nor with a gap
                rank = (not np.isin(row, limits).any(), _repetition(np.diff(row), record.fs))
                found.append((rank, record, start_s + at * length_s))
    if not found:
        raise PPGError(f"No record has {length_s:g} s of unbroken signal. Take a shorter window.")
    return max(found, key=lambda entry: entry[0])[1:]


def _repetition(row: np.ndarray, fs: float) -> float:
    """The highest correlation of a row with itself one beat later."""
    lags = np.arange(round(_BEAT_S[0] * fs), round(_BEAT_S[1] * fs))
    products = signal.correlate(row, row)[len(row) - 1 + lags]
    energy = np.cumsum(row**2)
    both = energy[-1 - lags] * (energy[-1] - energy[lags - 1])
    return float(series.divide(products, np.sqrt(both)).max())


def with_artifact(records: Sequence[Record], length_s: float, ratio: float) -> tuple[Record, float]:
    """The record whose largest window is nearest `ratio` times its usual one, and that start."""
    found = []
    for record in records:
        pulse = filters.zuo(record.values, record.fs)
        inner = series.cut(pulse, record.fs, _SETTLING_S, record.duration_s - _SETTLING_S)
        sizes = series.windows(inner, record.fs, length_s, 1).std(axis=1)
        miss = abs(np.nanmax(sizes) / np.nanmedian(sizes) - ratio)
        found.append((miss, record, _SETTLING_S + float(np.nanargmax(sizes))))
    return min(found, key=lambda entry: entry[0])[1:]


def by_sample(record: Record, noisy: np.ndarray) -> pd.DataFrame:
    """For each sample its `person`, the reference mask as `truth`, and its cell's as `ours`."""
    assert record.artifacts is not None
    times = np.arange(len(record.values)) / record.fs
    ours = noisy[(times / CELL_S).astype(int)]
    truth = series.inside(times, record.artifacts)
    return pd.DataFrame({"person": record.person, "truth": truth, "ours": ours})


def noisy_by_cohort(labelled: Sequence[tuple[Record, np.ndarray]]) -> pd.DataFrame:
    """Each record's `group`, `person` and percentage of `noisy` cells, the cleanest group first."""
    rows = [(f"{TITLES[r.dataset]}, {r.site}", r.person, 100 * own.mean()) for r, own in labelled]
    table = pd.DataFrame(rows, columns=["group", "person", "noisy"])
    return table.iloc[np.argsort(table.groupby("group")["noisy"].transform("mean"), kind="stable")]


def noisy_by_condition(labelled: Sequence[tuple[Record, np.ndarray]]) -> pd.DataFrame:
    """Each condition's name as `group`, with its `person` and its percentage of `noisy` cells."""
    rows = [
        (name, r.person, 100 * series.cut(own, 1 / CELL_S, start_s, end_s).mean())
        for r, own in labelled
        if r.conditions is not None
        for start_s, end_s, name in r.conditions[["start_s", "end_s", "condition"]].to_numpy()
    ]
    table = pd.DataFrame(rows, columns=["group", "person", "noisy"])
    return table.sort_values("group", kind="stable")


def window_quality(record: Record, noisy: np.ndarray, window_s: float) -> pd.DataFrame:
    """Each window that has a reference `bpm`, with its `psqi`, `snr` and `share` of noisy cells."""
    windows, fs = metrics.reference_windows(record, window_s, window_s), record.fs
    rows = series.windows(filters.zuo(record.values, fs), fs, window_s, window_s)[windows.index]
    share = series.windows(noisy, 1 / CELL_S, window_s, window_s).mean(axis=1)[windows.index]
    snr = quality.snr_db(rows, fs, windows["bpm"].to_numpy())
    return windows.assign(psqi=quality.psqi(rows, fs), snr=snr, share=share)
