"""Scores for methods that see a record one segment at a time."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ppglib.errors import PPGError
from ppglib.evidence import metrics
from ppglib.signals.series import inside, window_starts


def starts_within(windows: pd.DataFrame, duration_s: float, segment_s: float) -> np.ndarray:
    """Where the segments start, end to end from 0 s, whose middles lie in a reference window."""
    starts = window_starts(0, duration_s, segment_s, segment_s)
    return starts[inside(starts + segment_s / 2, windows[["start_s", "end_s"]].to_numpy())]


def rate_errors(bpm: pd.DataFrame, segment_s: float, windows: pd.DataFrame) -> pd.DataFrame:
    """A row for each reference window and each column of `bpm`, whose index is segments' starts.

    A window may hold several segments. Then `error` is that of their mean rate, in which their
    errors partly cancel, and `segment_error` the mean of theirs, to which the heart's own changes
    add. No answer is charged as `metrics.GUESS`, and `covered` is the per cent answered.
    """
    middles = bpm.index.to_numpy() + segment_s / 2
    first, last, true = windows[["start_s", "end_s", "bpm"]].to_numpy().T
    window, segment = np.nonzero((middles >= first[:, None]) & (middles < last[:, None]))
    counts = np.bincount(window, minlength=len(windows))
    if not counts.all():
        raise PPGError(f"No segment lies in the window at {first[counts.argmin()]:g} s.")

    def means(values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, counts.cumsum() - counts) / counts[:, None]

    found = bpm.to_numpy(float)[segment]
    charged = np.nan_to_num(found, nan=metrics.GUESS["bpm"]) - true[window, None]
    names = bpm.columns.repeat(len(windows)).to_frame(index=False)
    rows = windows.iloc[np.tile(np.arange(len(windows)), bpm.shape[1])].reset_index(drop=True)
    return pd.concat([names, rows], axis=1).assign(
        error=np.abs(means(charged)).T.ravel(),
        segment_error=means(np.abs(charged)).T.ravel(),
        covered=means(100.0 * ~np.isnan(found)).T.ravel(),
    )


def beat_f1(
    beats: Sequence[np.ndarray], windows: pd.DataFrame, reference: np.ndarray
) -> dict[str, float]:
    """`f1_50` and `f1_100` of each window's beats, timed from its start, but for its very edges."""
    between = np.c_[np.r_[-1, windows["end_s"]], np.r_[windows["start_s"], np.inf]]
    times = np.concatenate([at + own for at, own in zip(windows["start_s"], beats, strict=True)])
    return {f"f1_{ms}": metrics.beat_f1(times, reference, ms / 1000, between) for ms in (50, 100)}
