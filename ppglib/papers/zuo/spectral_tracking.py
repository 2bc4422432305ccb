"""What JOSS and WFPV share: from a record to windows, and from their rates to a detection."""

from collections.abc import Callable

import numpy as np

from ppglib.datasets.study_record import Record
from ppglib.errors import PPGError
from ppglib.methods import RATE_STEP_S, RATE_WINDOW_S, Detection, Spectra, rates
from ppglib.signals.channels import average
from ppglib.signals.series import fill_gaps, resample, window_starts, z_score


def channel_windows(
    record: Record,
    window_s: float,
    new_fs: float,
    prefilter: Callable[[np.ndarray, float], np.ndarray] = lambda channel, fs: channel,
    level_s: float | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """The input of a spectral method, and whether each window holds any PPG.

    The first is windows by channels (the PPG, then any axes) by samples at `new_fs`. Each has
    zero mean and unit variance, or is all zero where its channel does not move. Gaps are bridged.
    Several PPG channels become their `average`, each levelled over `level_s`.
    """
    fs, acc, acc_fs = record.fs, record.acc, record.acc_fs or record.fs
    values = record.values if record.channels is None else average(record.channels, fs, level_s)
    channels = [(values, fs)]
    if acc is not None:
        if acc.ndim != 2 or acc.shape[1] != 3:
            raise PPGError(f"acc has shape {acc.shape}. Pass samples by three axes.")
        if abs(len(acc) / acc_fs - record.duration_s) > window_s / 2:
            raise PPGError(
                f"acc lasts {len(acc) / acc_fs:.0f} s but the PPG {record.duration_s:.0f} s. "
                "Check acc_fs, and cut both to the same stretch."
            )
        channels += [(axis, acc_fs) for axis in acc.T.astype(float)]

    starts_s = window_starts(0, record.duration_s, window_s, RATE_STEP_S)
    frames = np.zeros((len(starts_s), len(channels), round(window_s * new_fs)))
    if len(starts_s):
        samples = np.round(starts_s * new_fs).astype(int)[:, None] + np.arange(frames.shape[2])
        for number, (channel, rate) in enumerate(channels):
            filtered = prefilter(fill_gaps(channel), rate)
            slow = resample(filtered, rate, new_fs, length=samples[-1, -1] + 1)
            # Scaling would blow ringing and rounding up into a signal where there is none.
            changes = np.r_[0, np.cumsum(np.abs(np.diff(channel)) > 0)]
            edges = np.round(np.array([starts_s, starts_s + window_s]) * rate).astype(int)
            before, after = changes.take(edges - [[0], [1]], mode="clip")
            frames[:, number] = z_score(slow[samples]) * (after > before)[:, None]
    return frames, np.count_nonzero(frames[:, 0], axis=1) > 0


def detection(bpm: np.ndarray, window_s: float, spectra: Spectra) -> Detection:
    """Each window's rate. The shared post-processing reads spectra only of the usual windows."""
    own = rates(RATE_STEP_S * np.arange(len(bpm)), window_s, bpm)
    usual = window_s == RATE_WINDOW_S
    return Detection(estimators={"bpm": own}, spectra=spectra if usual else None)
