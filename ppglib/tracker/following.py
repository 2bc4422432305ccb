"""One smooth heart rate through the network's probabilities, by a hidden Markov model."""

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from ppglib.signals.series import divide
from ppglib.tracker.network import BPM, FRAME, FRAME_S, FS

EVIDENCE = 0.6  # frames overlap, so a clear one counts as this share of an independent one
RECENT_S = 600  # a person's usual rate is taken over this long on either side
BELOW = 0.03  # a vague frame's evidence against each bpm below that rate
DOUBLED_BPM = (140, 150)  # the fastest rates that a simulated dicrotic wave brings about
JUMP = 1e-12  # the chance of a leap to any rate; at 1e-7 the path leaps to a swinging arm
_STEP = BPM[1] - BPM[0]


def follow(rates: np.ndarray, drift_bpm: float) -> np.ndarray:
    """Each frame's rate in bpm, given `rates`: every frame's probability of each of `BPM`."""
    # A vague frame mostly shows the shape of the noise. Over minutes that would add up.
    sharp = clarity(rates)[:, None]
    evidence = (rates.astype(float) + 1e-6) ** (EVIDENCE * sharp)
    bpm = median_path(evidence, drift_bpm)
    # Noise comes with movement, and a moving person's heart is seldom slower than a still one's.
    clear = pd.Series(np.where(support(rates, bpm) > 0.7, bpm, np.nan))
    usual = clear.rolling(2 * RECENT_S // FRAME_S, 5, center=True).median()
    usual = np.minimum(usual, clear.interpolate(limit_direction="both")).to_numpy()
    below = np.nan_to_num(usual[:, None] - BPM).clip(0, 30)
    return median_path(evidence * np.exp(-BELOW * below * (1 - sharp)), drift_bpm)


def clarity(rates: np.ndarray) -> np.ndarray:
    """Each frame's probability of its likeliest three neighbouring rates."""
    return 3 * ndimage.uniform_filter1d(rates, 3, axis=1).max(axis=1)


def contradiction(pulse: np.ndarray, confidence: np.ndarray, frames: int) -> np.ndarray:
    """Evidence, frames by `BPM`, against each rate at which a clean pulse is its own opposite.

    A clipped pulse has two steep edges to a beat, and the network can count both.
    """
    clean = np.interp(_around(confidence, frames).mean(axis=1, keepdims=True), [0.7, 0.8], [0, 1])
    return clean * np.interp(_autocorrelation(pulse, frames), [-0.7, -0.5], [12, 0])


def out_of_phase(phase: np.ndarray, confidence: np.ndarray, frames: int) -> np.ndarray:
    """Evidence, frames by `BPM`, against each rate at which a sure phase makes half a turn a beat.

    A tall dicrotic wave can double a slow heart's rate while the phase still turns once a beat.
    Faster rates are spared: there the phase may be a runner's arm, at half the heart's rate.
    """
    sure = np.interp(_around(confidence, frames).mean(axis=1, keepdims=True), [0.6, 0.7], [0, 1])
    sure = sure * np.interp(BPM, DOUBLED_BPM, [1, 0])
    return sure * np.interp(_autocorrelation(phase.real, frames), [-0.6, -0.3], [12, 0])


def _around(series: np.ndarray, frames: int) -> np.ndarray:
    padded = np.pad(series.astype(np.float32), (3 * FRAME // 2, 4 * FRAME))
    return sliding_window_view(padded, 4 * FRAME)[::FRAME][:frames]


def _autocorrelation(wave: np.ndarray, frames: int) -> np.ndarray:
    """Around each frame, the wave's correlation with itself one beat later, at each of `BPM`."""
    rows = _around(divide(wave, np.abs(wave).max()), frames)
    products = fft.irfft(np.abs(fft.rfft(rows, 6 * FRAME)) ** 2)
    return divide(products[:, np.round(60 * FS / BPM).astype(int)], products[:, :1])


def support(rates: np.ndarray, bpm: np.ndarray) -> np.ndarray:
    """Each frame's probability of a rate within 5 bpm of `bpm`."""
    return (rates * ((5 - np.abs(BPM - bpm[:, None])) / _STEP + 0.5).clip(0, 1)).sum(axis=1)


def median_path(evidence: np.ndarray, drift_bpm: float) -> np.ndarray:
    """The median of each frame's belief given all frames, by the forward-backward algorithm."""
    moves = np.exp(-np.abs(BPM[:, None] - BPM) / drift_bpm) + JUMP
    moves /= moves.sum(axis=1).max()
    belief = np.empty_like(evidence)
    before, after = np.ones(len(BPM)), np.ones(len(BPM))
    for frame, row in enumerate(evidence):
        before = row * (moves @ before)
        before /= before.sum()
        belief[frame] = before
    for frame in reversed(range(len(evidence))):
        belief[frame] *= after
        after = moves @ (evidence[frame] * after)
        after /= after.sum()
    belief /= belief.sum(axis=1, keepdims=True)
    below = belief.cumsum(axis=1)
    frames, middle = np.arange(len(belief)), (below >= 0.5).argmax(axis=1)
    past = (below[frames, middle] - 0.5) / belief[frames, middle]
    return BPM[middle] + (0.5 - past) * _STEP
