"""The five peak detectors of Rulpi et al. 2022, 3.3, and their majority vote.

Each takes a signal with zero mean and no gaps, and gives sample numbers; `find_beats` prepares
the signal and gives times. The thesis names no constants beyond FDA's 2 s: the rest are ours.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import ndimage, signal

from ppglib.signals.peak_finding import REFRACTORY_S, beat_times, mad, tops
from ppglib.signals.series import moving_average, runs


def lmm(values: np.ndarray, fs: float) -> np.ndarray:
    """Local maxima method: every local maximum above the mean."""
    return signal.find_peaks(values, height=0)[0]


def bgm(values: np.ndarray, fs: float) -> np.ndarray:
    """Block generation method: the highest point of each stretch above the mean."""
    return tops(values, runs(values > 0))


def fda(values: np.ndarray, fs: float) -> np.ndarray:
    """First derivative: points of zero slope above the mean of their 5 s block's first 2 s."""
    block = round(5 * fs)
    levels = [
        values[start : start + round(2 * fs)].mean() for start in range(0, len(values), block)
    ]
    threshold = np.repeat(levels, block)[: len(values)]
    return signal.find_peaks(values, height=threshold, distance=REFRACTORY_S * fs)[0]


def sfa(values: np.ndarray, fs: float) -> np.ndarray:
    """Slope sum function: upstrokes at least half as steep as is usual in the 10 s around.

    Each is moved on to the peak that ends it, so that it can vote with the other detectors.
    """
    slope_sum = moving_average(np.diff(values, prepend=values[0]).clip(min=0), 0.128 * fs)
    steepest = ndimage.maximum_filter1d(slope_sum, round(1.5 * fs))
    threshold = 0.5 * ndimage.median_filter(steepest, round(10 * fs), mode="reflect")
    upstrokes = signal.find_peaks(slope_sum, height=threshold, distance=REFRACTORY_S * fs)[0]
    maxima = signal.find_peaks(values)[0]
    following = np.unique(np.searchsorted(maxima, upstrokes))
    return maxima[following[following < len(maxima)]]


DETECTORS: dict[str, Callable[[np.ndarray, float], np.ndarray]] = {
    detector.__name__: detector for detector in (lmm, bgm, fda, sfa, mad)
}


def vote(candidates: Sequence[np.ndarray], needed: int = 3) -> np.ndarray:
    """The samples on which `needed` detectors agree within one sample (Heo, Kwon and Lee 2021)."""
    proposed, exact = np.unique(np.concatenate(candidates), return_counts=True)
    votes = sum(np.isin(proposed, [peaks - 1, peaks, peaks + 1]) for peaks in candidates)
    winners, exact = proposed[votes >= needed], exact[votes >= needed]
    # Neighbouring winners are one beat: keep the sample that most detectors named.
    beat = np.cumsum(np.diff(winners, prepend=-9) > 2)
    order = np.lexsort((-exact, beat))
    return winners[order][np.unique(beat[order], return_index=True)[1]]


def find_beats(values: np.ndarray, fs: float, name: str = "ensemble", votes: int = 3) -> np.ndarray:
    """Beat times in seconds from a filtered signal, finer than a sample and never in a gap."""

    def ensemble(centred: np.ndarray, fs: float) -> np.ndarray:
        return vote([detector(centred, fs) for detector in DETECTORS.values()], votes)

    return beat_times(values, fs, ensemble if name == "ensemble" else DETECTORS[name])
