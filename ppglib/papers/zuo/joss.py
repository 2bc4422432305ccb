"""Heart rate by joint sparse spectrum reconstruction (JOSS; Zhang 2015)."""

from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, signal, stats

from ppglib.datasets.study_record import Record
from ppglib.methods import RATE_WINDOW_S, Detection, Spectra
from ppglib.papers.zuo.spectral_tracking import channel_windows, detection
from ppglib.signals.filters import butterworth
from ppglib.signals.series import divide

FS, GRID = 12.5, 512  # the bins of 1,024 points at 25 Hz, without those far above the band
BIN_BPM = 60 * FS / GRID
BPM = BIN_BPM * np.arange(GRID // 2 + 1)
BAND = (BPM >= 24) & (BPM <= 240)
RESTING = (BPM >= 48) & (BPM <= 150)  # where the track may start

NORM, ITERATIONS, RIDGE = 0.8, 4, 1e-10  # M-FOCUSS's p, its rounds and its λ
START_KURTOSIS = 10
NEAR, FAR, DISCOVERY = 15, 25, 30  # half-widths of the three searches, in bins
MAX_JUMP_BPM = 12
MAX_STALLS = 2
HISTORY, SMOOTHING = 30, 20  # of the trend that guides discovery


def joss(record: Record, window_s: float = RATE_WINDOW_S) -> Detection:
    """The heart rate in windows 2 s apart; NaN where the PPG is flat or missing.

    The PPG and the axes of the accelerometer get sparse spectra on shared bins, the motion is
    subtracted, and one peak is followed: chosen near the last, refused if it jumps, and sought
    along the trend if it stalls. Without an accelerometer nothing is subtracted. Rates lie on a
    grid of 1.46 bpm.

    After Zhang 2015. It departs in solving at 12.5 Hz, not 25 Hz, on the same bins; in filtering
    the whole recording without delay; and in answering with the highest peak, not with nothing,
    until a spectrum is clear enough to start the track. The constants were not checked against
    the paper's full text. Discovery takes the peak nearest the trend, a choice made on SPC 2015:
    taking the highest lost a runner there.
    """
    band_pass = partial(butterworth, low_hz=0.4, high_hz=4)
    frames, live = channel_windows(record, window_s, FS, band_pass)
    sizes, bpm = np.zeros((len(live), len(BPM))), np.full(len(live), np.nan)
    if live.any():
        for batch in np.array_split(np.flatnonzero(live), -(-live.sum() // 64)):  # bounds memory
            sizes[batch] = _subtract(sparse_spectra(frames[batch]))
        bpm[live] = _track(sizes[live])
    return detection(bpm, window_s, Spectra(BPM, sizes, np.broadcast_to(BPM, sizes.shape)))


def sparse_spectra(frames: np.ndarray) -> np.ndarray:
    """Power at each rate in `BPM`, from windows by channels by samples at `FS`.

    Regularised M-FOCUSS (Cotter et al. 2005) makes the channels of a window share few bins. With
    a Fourier dictionary each round's matrix is real and Toeplitz, and one inverse FFT gives it.
    It stays in float64, where so small a λ still counts.
    """
    size = frames.shape[2]
    power = np.abs(fft.rfft(frames, GRID) / GRID) ** 2  # round one has equal weights
    for _ in range(ITERATIONS - 1):
        weights = power.sum(axis=1) ** (1 - NORM / 2)
        lags = GRID * fft.irfft(weights)[:, np.abs(np.arange(1 - size, size))]
        lags[:, size - 1] += RIDGE
        gram = sliding_window_view(lags, size, axis=1)[:, ::-1]
        solved = np.linalg.solve(gram, frames.mT).mT
        power = np.abs(weights[:, None] * fft.rfft(solved, GRID)) ** 2
    return power


def _subtract(power: np.ndarray) -> np.ndarray:
    """The PPG's spectrum less the strongest axis in each bin, without its weak remains."""
    power = power * BAND
    power = divide(power, power.sum(axis=2, keepdims=True))
    cleaned = power[:, 0] - power[:, 1:].max(axis=1, initial=0)
    return np.where(cleaned >= cleaned.max(axis=1, keepdims=True) / 4, cleaned, 0)


def _track(spectra: np.ndarray) -> np.ndarray:
    """The rate in bpm of one peak, followed through the cleaned spectra."""
    track: list[int] = []
    started, stalls = False, 0
    for spectrum in spectra:
        if not started:
            resting = spectrum[RESTING]
            started = resting.any() and stats.kurtosis(resting, fisher=False) > START_KURTOSIS
            track.append(int((spectrum * RESTING if resting.any() else spectrum).argmax()))
            continue
        peaks = signal.find_peaks(spectrum)[0]
        peaks = peaks[np.argsort(-spectrum[peaks])]
        last = track[-1]
        chosen = _select(peaks, last)
        if abs(chosen - last) * BIN_BPM > MAX_JUMP_BPM:
            chosen = last
        stalls = stalls + 1 if chosen == last else 0
        if stalls > MAX_STALLS:
            chosen = _discover(peaks, track[-HISTORY:])
        track.append(chosen)
    return BPM[track]


def _select(peaks: np.ndarray, last: int) -> int:
    """Of peaks in order of height: the closest of three near ones, else the highest far one."""
    near = peaks[np.abs(peaks - last) <= NEAR][:3]
    if len(near):
        return near[np.abs(near - last).argmin()]
    return next(iter(peaks[np.abs(peaks - last) <= FAR]), last)


def _discover(peaks: np.ndarray, history: list[int]) -> int:
    """The peak nearest to where a Whittaker smoother says that the track was heading."""
    identity = np.eye(len(history))
    bends = np.diff(identity, 2, axis=0)
    trend = np.linalg.solve(identity + SMOOTHING * bends.T @ bends, history)
    expected = 2 * trend[-1] - trend[-2]
    found = peaks[np.abs(peaks - expected) <= DISCOVERY]
    return found[np.abs(found - expected).argmin()] if len(found) else history[-1]
