"""How much the wrist moves, and when the person walks or runs."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, ndimage

from ppglib.readers.recording import Recording
from ppglib.signals.series import divide, runs

CELL_S = 2  # movement is measured over so long
BLOCK = 4  # and its rhythm over so many cells
LASTING = 15  # a walk fills most of so many cells
RUNNING_G = 0.7  # most runners move more than this, and no gestures do for half a minute
STRONG_G = 0.3  # lively gestures move a wrist this much too, so it only keeps a walk going
GENTLE_G = 0.04  # a stroll moves a wrist by more, and is told from gestures by its rhythm
RHYTHM = 0.5  # the correlation with itself one step or stride later
WALKING = "The accelerometer shows walking or running, which would pass for arousal."


class Movement:
    """`walking` has a row of `start_s` and `end_s` for each lasting walk or run."""

    def __init__(self, recording: Recording) -> None:
        self.walking, self._middles_s, self._g = np.empty((0, 2)), np.empty(0), np.empty(0)
        axes, fs = recording.accelerometer, recording.accelerometer_fs
        if axes is None or not fs or len(axes) < (size := max(round(CELL_S * fs), 2)):
            return
        cells = axes[: len(axes) // size * size].reshape(-1, size, axes.shape[1])
        known = np.flatnonzero((~np.isnan(cells).any(axis=2)).mean(axis=1) > 0.5)
        spread = np.sqrt(np.nanvar(cells[known], axis=1).sum(axis=1), dtype=float)
        in_g = recording.accelerometer_unit == "g"
        walks = in_g & (spread > RUNNING_G)
        for block in np.unique(known[~walks & (spread > GENTLE_G * in_g)] // BLOCK):
            own = slice(*np.searchsorted(known, [BLOCK * block, BLOCK * (block + 1)]))
            walks[own] |= _rhythm(np.concatenate(cells[known[own]]), fs) > RHYTHM
        lively = walks | (in_g & (spread > STRONG_G))
        walks, lively = (ndimage.median_filter(cell, LASTING) for cell in (walks, lively))
        edges = runs(ndimage.binary_propagation(walks, mask=lively))
        middles_s = (known + 0.5) * size / fs
        self.walking = middles_s[edges - [0, 1]] + np.array([-0.45, 0.45]) * CELL_S
        if in_g:
            self._middles_s, self._g = middles_s, spread

    def __bool__(self) -> bool:
        return bool(len(self._g))

    def mean_g(self, start_s: ArrayLike, end_s: ArrayLike) -> np.ndarray:
        """Return each span's mean of the acceleration's standard deviation within `CELL_S`."""
        first, stop = np.searchsorted(self._middles_s, np.array([start_s, end_s]))
        total = np.r_[0, np.cumsum(self._g)]
        return (total[stop] - total[first]) / np.where(stop > first, stop - first, np.nan)


def _rhythm(axes: np.ndarray, fs: float) -> float:
    lag = max(round(0.2 * fs), 1)
    changes = np.nan_to_num(axes[lag:] - axes[:-lag])  # a slow turn of the arm also repeats itself
    lags = np.arange(round(0.35 * fs), min(round(1.5 * fs), len(changes) // 3))
    products = fft.irfft((np.abs(fft.rfft(changes.T, 2 * len(changes))) ** 2).sum(axis=0))
    return float(divide(products[lags] / (1 - lags / len(changes)), products[0]).max(initial=0))
