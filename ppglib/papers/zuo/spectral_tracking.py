"""What JOSS and WFPV share: from a recording to windows, and from their rates back."""

from collections.abc import Callable

import numpy as np

from ppglib.errors import PPGError
from ppglib.signals.series import fill_gaps, resample, window_starts, z_score

Follow = Callable[[np.ndarray, np.ndarray, float], np.ndarray]


def channel_windows(
    values: np.ndarray,
    fs: float,
    acc: np.ndarray | None,
    acc_fs: float | None,
    window_s: float,
    step_s: float,
    new_fs: float,
    prefilter: Callable[[np.ndarray, float], np.ndarray] = lambda channel, fs: channel,
) -> tuple[np.ndarray, np.ndarray]:
    """The input of a spectral tracker, and whether each window holds any PPG.

    The first is windows by channels (the PPG, then any axes) by samples at `new_fs`. Each has
    zero mean and unit variance, or is all zero where its channel does not move. Gaps are bridged.
    """
    values = np.asarray(values, float)
    if values.ndim != 1:
        raise PPGError(f"The PPG has shape {values.shape}. Pass one channel, as a 1-D array.")
    duration_s = len(values) / fs
    channels = [(values, fs)]
    if acc is not None:
        acc, acc_fs = np.asarray(acc, float), fs if acc_fs is None else acc_fs
        if acc.ndim != 2 or acc.shape[1] != 3:
            raise PPGError(f"acc has shape {acc.shape}. Pass samples by three axes.")
        if abs(len(acc) / acc_fs - duration_s) > window_s / 2:
            raise PPGError(
                f"acc lasts {len(acc) / acc_fs:.0f} s but the PPG {duration_s:.0f} s. "
                "Check acc_fs, and cut both to the same stretch."
            )
        channels += [(axis, acc_fs) for axis in acc.T]

    starts_s = window_starts(0, duration_s, window_s, step_s)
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


def spectral_tracker(
    new_fs: float,
    prefilter: Callable[[np.ndarray, float], np.ndarray] = lambda channel, fs: channel,
) -> Callable[[Follow], Callable[..., np.ndarray]]:
    """Make a function of a recording from `follow(frames, live, step_s)`, the live windows' bpm.

    It takes one raw PPG channel, and `acc`: samples by three axes in any unit, at `acc_fs` (by
    default `fs`). It gives each window's heart rate in bpm; NaN where it is flat or missing.
    """

    def decorate(follow: Follow) -> Callable[..., np.ndarray]:
        def rates(
            values: np.ndarray,
            fs: float,
            acc: np.ndarray | None = None,
            acc_fs: float | None = None,
            window_s: float = 8,
            step_s: float = 2,
        ) -> np.ndarray:
            frames, live = channel_windows(
                values, fs, acc, acc_fs, window_s, step_s, new_fs, prefilter
            )
            bpm = np.full(len(live), np.nan)
            if live.any():
                bpm[live] = follow(frames, live, step_s)
            return bpm

        # Not `wraps`, with which help() would show the arguments of `follow`.
        for name in ("__module__", "__name__", "__qualname__", "__doc__"):
            setattr(rates, name, getattr(follow, name))
        return rates

    return decorate
