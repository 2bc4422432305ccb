"""The detector of Elgendi et al. 2013, which nearly every study here leans on."""

from collections.abc import Callable

import numpy as np
from scipy import ndimage

from ppglib.signals import filters
from ppglib.signals.series import moving_average, refine_peaks, runs

REFRACTORY_S = 0.28  # no two beats are closer, up to 214 bpm


def mad(values: np.ndarray, fs: float) -> np.ndarray:
    """Moving averages with a dynamic threshold, with the constants of Elgendi et al. 2013.

    Their offset is a share of a 20 s recording's mean energy. We take the 20 s around, so that
    one large artifact does not hide weak beats an hour later.
    """
    energy = values.clip(min=0) ** 2
    threshold = moving_average(energy, 0.667 * fs) + 0.02 * moving_average(energy, 20 * fs)
    blocks = runs(moving_average(energy, 0.111 * fs) > threshold)
    peaks: list[int] = []
    for peak in tops(values, blocks[blocks[:, 1] - blocks[:, 0] >= round(0.111 * fs)]):
        if not peaks or peak - peaks[-1] >= REFRACTORY_S * fs:
            peaks.append(peak)
    return np.array(peaks, int)


def tops(values: np.ndarray, blocks: np.ndarray) -> np.ndarray:
    """The highest sample of each block, given as rows of start and stop."""
    return np.array([start + values[start:stop].argmax() for start, stop in blocks], int)


def beat_times(
    values: np.ndarray, fs: float, detector: Callable[[np.ndarray, float], np.ndarray] = mad
) -> np.ndarray:
    """A detector's beats on a filtered signal: in seconds, finer than a sample, never in a gap."""
    known = ~np.isnan(values)
    if not known.any():
        return np.empty(0)
    centred = np.where(known, values - values[known].mean(), 0.0)
    peaks = detector(centred, fs)
    whole = ndimage.binary_erosion(known)  # a peak needs a known sample on each side
    return refine_peaks(centred, peaks[whole[peaks]]) / fs


def elgendi(values: np.ndarray, fs: float) -> np.ndarray:
    """Beat times in seconds from a raw signal: `mad` behind the filter of Elgendi et al. 2013."""
    return beat_times(filters.elgendi(values, fs), fs)
