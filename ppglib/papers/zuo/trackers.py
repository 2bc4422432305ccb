"""JOSS and WFPV on a study's record, with all that the record offers them."""

import numpy as np

from ppglib.datasets.study_record import Record
from ppglib.papers.zuo.joss import joss
from ppglib.papers.zuo.wfpv import wfpv
from ppglib.signals.channels import average

TRACKERS = {"joss": joss, "wfpv": wfpv}
STEP_S = 2  # both were designed for it


def rates(
    record: Record, starts_s: np.ndarray, window_s: float = 8, channels: np.ndarray | None = None
) -> dict[str, np.ndarray]:
    """Each tracker's heart rate in the windows that begin at `starts_s`; NaN where it has none.

    They follow the record from its beginning in steps of 2 s, with its accelerometer if it has
    one, and a window takes the nearest step's rate. Given the record's `channels`, JOSS gets their
    average. WFPV levels them window by window first, as Temko's script does.
    """
    steps = np.round(np.asarray(starts_s) / STEP_S).astype(int)
    found = {}
    for name, track in TRACKERS.items():
        level_s = window_s if name == "wfpv" else None
        values = record.values if channels is None else average(channels, record.fs, level_s)
        bpm = track(values, record.fs, record.acc, record.acc_fs, window_s, STEP_S)
        # The last step may fall just short of a window that fits the record.
        bpm = np.r_[bpm, bpm[-1:], np.nan]
        found[name] = bpm[np.where((steps >= 0) & (steps < len(bpm)), steps, -1)]
    return found
