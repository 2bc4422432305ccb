"""The tracker's own last steps, lent to its rivals: its timing of beats, and its path of rates."""

import numpy as np
import pandas as pd
from scipy import ndimage

from ppglib.evidence import gates
from ppglib.signals import filters, hrv
from ppglib.signals.series import divide, fill_gaps, refine_peaks
from ppglib.tracker import decode, following, timing
from ppglib.tracker.network import BPM

# The first is as in `tracker.labels`. The others did best of a few tried on validation people.
RISE_S = 0.32  # a beat's steepest rise is sought this far before its peak
JITTER_S = 0.01  # stands in for the error of timing that the tracker's network predicts
REACH_BPM, SMOOTHING = 3, 5  # a rate is read this near the path, as a median of so many windows


def retimed(beats: pd.DataFrame, values: np.ndarray, fs: float) -> pd.DataFrame:
    """A detector's `gates.rated` beats, each timed by its upstroke as the tracker's are.

    No beat is added or dropped. Each keeps its likeness, and an unknown interval stays unknown.
    """
    if len(beats) < 4:
        return beats
    slope = np.gradient(filters.butterworth(fill_gaps(values), fs, 0.5, 4))
    peaks = np.round(beats["time_s"].to_numpy() * fs).astype(int)
    before = (peaks[:, None] - np.arange(round(RISE_S * fs))).clip(0, len(slope) - 1)
    rises = refine_peaks(slope, before[np.arange(len(peaks)), slope[before].argmax(axis=1)]) / fs
    likeness, pulse = beats["likeness"].to_numpy(), decode.prepare(values, fs)[0]
    jitter_s = np.full(len(rises), JITTER_S)
    times = timing.on_peaks(np.sort(rises), likeness.clip(min=0), jitter_s, pulse, decode.FINE_FS)
    found = hrv.beat_table(np.sort(times))
    # Two peaks on one upstroke become one moment, with no interval between them.
    known = beats["interval_s"].notna().to_numpy() & (found["interval_s"] > 0)
    found["interval_s"] = found["interval_s"].where(known)
    return gates.rated(found, values, fs).assign(likeness=likeness)


def followed(
    grid_bpm: np.ndarray, sizes: np.ndarray, bin_bpm: np.ndarray, power: float, drift_bpm: float
) -> np.ndarray:
    """Each window's rate along the tracker's path through a rival's spectra; NaN if it has none.

    `sizes` and `bin_bpm` are windows, 2 s apart, by the bins of `grid_bpm`. The sizes stand for
    probabilities once they are raised to the `power`. As in Temko's offline WFPV, the path only
    picks a bin, whose own rate is then smoothed.
    """
    if not len(sizes):
        return np.empty(0)
    sizes = sizes.clip(min=0)
    shares = (1 - np.abs(grid_bpm[:, None] - BPM) / (BPM[1] - BPM[0])).clip(min=0)
    coarse = sizes @ divide(shares, shares.sum(axis=0))
    rates = divide(coarse, coarse.max(axis=1, keepdims=True)) ** power + 1e-4
    path = following.follow(rates / rates.sum(axis=1, keepdims=True), drift_bpm)
    near = sizes * (np.abs(grid_bpm - path[:, None]) <= REACH_BPM)
    bpm = np.where(near.any(axis=1), bin_bpm[np.arange(len(near)), near.argmax(axis=1)], path)
    smooth = ndimage.median_filter(bpm, SMOOTHING, mode="nearest")
    return np.where(sizes.any(axis=1), smooth, np.nan)


def share_passed(beats: pd.DataFrame, gate: gates.Gate, spans: pd.DataFrame) -> np.ndarray:
    """The share of each span that lies in intervals that pass: a detector's confidence in it."""
    if beats.empty:
        return np.zeros(len(spans))
    total_s = np.nancumsum(gates.passed(beats, gate)["interval_s"])
    edges = spans[["start_s", "end_s"]].to_numpy().T
    before, after = np.interp(edges, beats["time_s"], total_s)
    return (after - before) / (edges[1] - edges[0])
