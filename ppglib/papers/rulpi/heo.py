"""The published feature tables of Heo, Kwon and Lee 2021, and the windows that they score.

The thesis follows their method. They cut out what two-step denoising eliminates before they lay
their windows, so that arm has fewer windows than the others.
"""

import io
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from ppglib.datasets.fetch import fetch
from ppglib.papers.rulpi.hrv_features import FEATURES
from ppglib.signals.series import window_starts

FILES = {
    "raw": "data_merged_ens.csv",
    "bandpass": "data_merged_bp_ens.csv",
    "two-step": "data_merged_bp_time_ens.csv",
}
CONDITIONS = {0: "amusement", 1: "baseline", 2: "stress"}
OUR_NAMES = {
    **{"HR_mean": "MeanHR", "HR_std": "StdHR", "meanNN": "MeanNN", "medianNN": "MedNN"},
    **{"meanSD": "MeanSD", "LFHF": "LF/HF", "total_power": "P", "lfp": "LF/P", "hfp": "HF/P"},
    "shanEn": "ShanEn",
}


def tables(folder: Path) -> dict[str, pd.DataFrame]:
    """By denoiser, each window's `person`, `condition`, `stress` and `FEATURES`.

    All come from their ensemble of detectors, and keep their units. The files are downloaded into
    `folder` if need be.
    """
    files = fetch("heo_features", folder)
    return {denoiser: _table(files[name]) for denoiser, name in FILES.items()}


def _table(content: bytes) -> pd.DataFrame:
    table = pd.read_csv(io.BytesIO(content)).rename(columns=OUR_NAMES)
    person, condition = "S" + table["subject"].astype(str), table["label"].map(CONDITIONS)
    labels = {"person": person, "condition": condition, "stress": condition == "stress"}
    return pd.DataFrame(labels).join(table[list(FEATURES)])


def joined_windows(
    start_s: float, end_s: float, gaps: np.ndarray, window_s: float, step_s: float
) -> np.ndarray:
    """Rows of start and end time, for windows laid as if the `gaps` had been cut out.

    `gaps` holds rows of start and end time, in order and apart.
    """
    gaps = np.reshape(gaps, (-1, 2)).clip(start_s, end_s)
    removed = np.r_[0, np.cumsum(gaps[:, 1] - gaps[:, 0])]
    joins = gaps[:, 0] - removed[:-1]  # where each gap is, on the clock that skips them
    starts = window_starts(start_s, end_s - removed[-1], window_s, step_s)
    ends = starts + window_s
    before_start, before_end = joins.searchsorted(starts, "right"), joins.searchsorted(ends)
    return np.column_stack([starts + removed[before_start], ends + removed[before_end]])


def charge_lost(predictions: pd.DataFrame, every_window: pd.DataFrame) -> pd.DataFrame:
    """`predictions`, with a verdict of calm for each window that it lacks against `every_window`.

    Windows are counted by person and condition, since the tables hold no times.
    """
    keys = ["person", "condition", "stress"]
    counts: Mapping = predictions.value_counts(keys).to_dict()
    answered = [counts.get(key, 0) for key in every_window[keys].itertuples(index=False, name=None)]
    lost = every_window.loc[every_window.groupby(keys).cumcount() >= answered, keys]
    lost = lost.assign(score=predictions["score"].min(), predicted=False)
    return pd.concat([predictions, lost], ignore_index=True)
