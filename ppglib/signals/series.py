"""Resampling, windows, normalisation, and spans of time. NaN marks a gap throughout."""

from collections.abc import Callable

import numpy as np
from scipy import ndimage, signal

CELL_S = 0.5  # signal is labelled clean or noisy in cells of this length


def resample(values: np.ndarray, fs: float, new_fs: float, length: int | None = None) -> np.ndarray:
    """The signal at `new_fs`, free of aliasing, on the same clock for any pair of rates.

    Gaps stay gaps. `length` fixes the number of samples, for going back to an original rate.
    """
    length = round(len(values) * new_fs / fs) if length is None else length
    if fs == new_fs and length == len(values):
        return np.array(values, float)
    positions = np.arange(length) * (fs / new_fs)
    gaps = np.isnan(values)
    filled = fill_gaps(values)
    if new_fs < fs:
        filled = zero_phase(signal.butter(10, 0.45 * new_fs, fs=fs, output="sos"), filled)
    resampled = ndimage.map_coordinates(filled, [positions], order=5, mode="nearest")
    if gaps.any():
        resampled[np.interp(positions, np.arange(len(values)), gaps) >= 0.5] = np.nan
    return resampled


def zero_phase(sos: np.ndarray, values: np.ndarray, pad: int = 200) -> np.ndarray:
    """Filter forwards and backwards, however short the signal is."""
    return signal.sosfiltfilt(sos, values, padlen=min(pad, values.shape[-1] - 1))


def fill_gaps(values: np.ndarray) -> np.ndarray:
    """A copy with a straight line across each gap."""
    known = np.flatnonzero(~np.isnan(values))
    if len(known) in (0, len(values)):
        return np.nan_to_num(np.array(values, float))
    return np.interp(np.arange(len(values)), known, values[known])


def across_gaps(method: Callable[[np.ndarray], np.ndarray], values: np.ndarray) -> np.ndarray:
    """Apply a method that cannot take NaN, and put the gaps back afterwards."""
    return np.where(np.isnan(values), np.nan, method(fill_gaps(values)))


def moving_average(values: np.ndarray, samples: float) -> np.ndarray:
    """A centred mean over the nearest odd number of samples, so that nothing is delayed."""
    return ndimage.uniform_filter1d(values, 2 * int(samples / 2) + 1, axis=-1, mode="nearest")


def cut(values: np.ndarray, fs: float, start_s: float, end_s: float) -> np.ndarray:
    return values[max(round(start_s * fs), 0) : max(round(end_s * fs), 0)]


def window_starts(start_s: float, end_s: float, window_s: float, step_s: float) -> np.ndarray:
    """Where each whole window inside [start_s, end_s] starts."""
    count = int(np.floor((end_s - start_s - window_s) / step_s + 1e-9)) + 1
    return start_s + step_s * np.arange(max(count, 0))


def joined_windows(
    start_s: float, end_s: float, window_s: float, step_s: float, gaps: np.ndarray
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


def windows(values: np.ndarray, fs: float, window_s: float, step_s: float) -> np.ndarray:
    """Every whole window of the signal, one to a row."""
    size = round(window_s * fs)
    starts = np.round(window_starts(0, len(values) / fs, window_s, step_s) * fs).astype(int)
    return values[np.minimum(starts, len(values) - size)[:, None] + np.arange(size)]


def overlap_add(
    method: Callable[[np.ndarray], np.ndarray], values: np.ndarray, step: int, taper: np.ndarray
) -> np.ndarray:
    """Run `method` on windows as long as `taper` (one to a row), and average the overlaps.

    A last window is laid against the end, so the tail is covered too.
    """
    size = len(taper)
    starts = np.unique([*range(0, len(values) - size, step), len(values) - size])
    total, weight = np.zeros(len(values)), np.zeros(len(values))
    for first in range(0, len(starts), 2048):  # in batches, to bound the memory
        batch = starts[first : first + 2048]
        for start, row in zip(batch, method(values[batch[:, None] + np.arange(size)]), strict=True):
            total[start : start + size] += taper * row
            weight[start : start + size] += taper
    return total / weight


def min_max(values: np.ndarray) -> np.ndarray:
    """Each row scaled to run from 0 to 1. A flat row becomes zeros."""
    shifted = values - values.min(axis=-1, keepdims=True)
    return divide(shifted, shifted.max(axis=-1, keepdims=True))


def z_score(values: np.ndarray) -> np.ndarray:
    """Each row with mean 0 and standard deviation 1. A flat row becomes zeros."""
    centred = values - values.mean(axis=-1, keepdims=True)
    return divide(centred, centred.std(axis=-1, keepdims=True))


def divide(numerator: np.ndarray, denominator: np.ndarray) -> np.ndarray:
    """The quotient, and 0 where the denominator is 0."""
    return numerator / np.where(denominator == 0, np.inf, denominator)


def runs(mask: np.ndarray) -> np.ndarray:
    """Rows of start and stop index, one for each run of True."""
    return np.flatnonzero(np.diff(np.asarray(mask, bool), prepend=False, append=False)).reshape(
        -1, 2
    )


def mask_to_spans(mask: np.ndarray, step_s: float) -> np.ndarray:
    """Rows of start and end time, one for each run of True."""
    return runs(mask) * step_s


def inside(times: np.ndarray, spans: np.ndarray) -> np.ndarray:
    """Whether each time lies in one of the spans, which may overlap."""
    spans = np.reshape(spans, (-1, 2))
    started = np.searchsorted(np.sort(spans[:, 0]), times, side="right")
    return started > np.searchsorted(np.sort(spans[:, 1]), times, side="right")


def count_cells(duration_s: float, cell_s: float = CELL_S) -> int:
    """How many cells cover `duration_s`. The last may be a part of one."""
    return int(np.ceil(duration_s / cell_s - 1e-9))


def cells_in(spans: np.ndarray, duration_s: float) -> np.ndarray:
    """Whether the middle of each cell lies in one of the spans."""
    return inside((np.arange(count_cells(duration_s)) + 0.5) * CELL_S, spans)


def refine_peaks(values: np.ndarray, peaks: np.ndarray) -> np.ndarray:
    """Peak positions finer than a sample: the top of the parabola through three samples."""
    before, at, after = (values[np.clip(peaks + k, 0, len(values) - 1)] for k in (-1, 0, 1))
    shift = np.nan_to_num(divide(before - after, 2 * (before - 2 * at + after)))
    return np.clip(peaks + np.clip(shift, -0.5, 0.5), 0, len(values) - 1)
