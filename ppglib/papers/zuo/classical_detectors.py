"""Two classical peak detectors that Zuo, Zhao and Ye 2025 use as baselines.

Each takes a band-passed signal with no gaps and the pulse up, and gives beat times in seconds.
"""

import numpy as np
from scipy import fft, ndimage, signal

from ppglib.signals.series import moving_average, refine_peaks

RISE_SHARE = 0.7  # of the mean rise of a peak and its two neighbours
UPSTROKE_SHARE = 0.5  # of the strongest upstroke nearby
NEARBY_S = 2.0  # always holds a true upstroke, down to 30 bpm


def adaptive_threshold(values: np.ndarray, fs: float) -> np.ndarray:
    """Systolic peaks in seconds, by the valley-to-peak rule of Kuntamalla and Reddy 2014.

    After a three-sample average forwards and backwards, each local maximum has a rise from the
    valley before it. Peaks that rise less than 0.7 of the mean over themselves and their two
    neighbours are dropped, again and again until none is.

    The constants come from a second-hand account of the paper. We add two rules for the ends: the
    first and last peak count their one neighbour twice, and a peak with no valley before it rises
    from the first sample.
    """
    smooth = moving_average(moving_average(np.asarray(values, float), 3), 3)
    peaks = _maxima(smooth)
    if len(peaks) == 0:
        return np.empty(0)
    rises = smooth[peaks] - np.minimum.reduceat(smooth, np.r_[0, peaks])[:-1]
    while True:
        kept = rises >= RISE_SHARE * ndimage.convolve1d(rises, np.ones(3) / 3, mode="mirror")
        if kept.all():
            return refine_peaks(smooth, peaks) / fs
        peaks, rises = peaks[kept], rises[kept]


def hilbert(values: np.ndarray, fs: float) -> np.ndarray:
    """Systolic peaks in seconds, after Chakraborty, Sadhukhan and Mitra 2020.

    The Hilbert transform of the second derivative is large on each upstroke. A region of interest
    opens where it passes a threshold, and the beat is the local maximum that ends that upstroke.

    This follows the outline in Zuo, Zhao and Ye, not the full paper. The threshold (half the
    largest value in the 2 s around) and the 0.1 s smoothing are ours. Onsets are not marked.

    Under about 55 bpm, at 64 Hz or less, noise can make a dicrotic wave count as a beat. More
    smoothing mostly cures that, but costs more on the validation people's runs.
    """
    values = np.asarray(values, float)
    peaks = _maxima(values)
    if len(peaks) == 0:
        return np.empty(0)
    # Differentiating twice magnifies whatever noise the band-pass left.
    curvature = moving_average(np.pad(np.diff(values, 2), 1), 0.1 * fs)
    padded = fft.next_fast_len(len(values) + round(fs))  # so that the end doesn't wrap to the start
    strength = signal.hilbert(curvature, padded).imag[: len(values)]
    threshold = UPSTROKE_SHARE * ndimage.maximum_filter1d(strength, round(NEARBY_S * fs))
    upstrokes = np.flatnonzero((strength > threshold) & (np.gradient(values) > 0))
    following = np.unique(np.searchsorted(peaks, upstrokes))
    return refine_peaks(values, peaks[following[following < len(peaks)]]) / fs


def _maxima(values: np.ndarray) -> np.ndarray:
    """Local maxima. A signal that is flat but for rounding has none."""
    if len(values) == 0 or np.ptp(values) <= 1e-12 * np.abs(values).max():
        return np.empty(0, int)
    return signal.find_peaks(values)[0]
