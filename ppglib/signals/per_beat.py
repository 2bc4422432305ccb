"""Telling a pulse waveform from a list with one value a beat: heart rates or intervals."""

import numpy as np
from scipy import signal

from ppglib.signals.series import divide, fill_gaps, zero_phase

HEART_RATES, INTERVALS = "heart rates", "beat intervals"
_RANGES = ((HEART_RATES, 25, 250), (INTERVALS, 0.25, 2.5), (INTERVALS, 250, 2500))
_ENOUGH = 1_000_000  # samples to judge by
REGULAR = 0.55  # noise scores about 0.3
_CLEAR = 0.65  # a clean stretch of pulse scores about 0.8


def regularity(values: np.ndarray, fs: float, quantile: float = 0.5) -> float:
    """How well the signal repeats at a heart's pace, up to 1: a quantile of thirty 8 s windows."""
    if len(values) < 4 * fs:
        return 0.0
    best = _repeats(values, fs)[:, round(0.3 * fs) :].max(axis=1)
    return float(np.quantile(best, quantile))


def rates(values: np.ndarray, fs: float) -> np.ndarray:
    """How often a minute each of those windows repeats, however fast, or NaN if it doesn't."""
    found = []
    for row in _repeats(values, fs) if len(values) >= 4 * fs else ():
        lags, _ = signal.find_peaks(row, height=max(REGULAR, 0.8 * row[round(0.3 * fs) :].max()))
        found.append(60 * fs / lags[0] if len(lags) else np.nan)
    return np.array(found or [np.nan])


def excerpts(values: np.ndarray, fs: float, band: tuple[float, float] = (0.6, 5)) -> np.ndarray:
    """Up to thirty windows of 8 s from all over the signal, filtered to a band in Hz."""
    size = min(round(8 * fs), len(values))
    starts = np.unique(np.linspace(0, len(values) - size, 30).astype(int))
    rows = np.array([fill_gaps(values[start : start + size]) for start in starts])
    sections = signal.butter(2, band, "bandpass", fs=fs, output="sos")
    return zero_phase(sections, rows - rows[:, :1], pad=size)


def _repeats(values: np.ndarray, fs: float) -> np.ndarray:
    """Each excerpt's correlation with itself, up to the longest beat."""
    rows = excerpts(values, fs)
    lagged = np.fft.irfft(np.abs(np.fft.rfft(rows, 2 * rows.shape[1])) ** 2)
    return divide(lagged[:, : round(1.6 * fs)], lagged[:, :1])


def resembles(values: np.ndarray) -> str | None:
    """What the values may be instead of a waveform, by their range alone."""
    known = values[:_ENOUGH][values[:_ENOUGH] > 0]
    return kind_of(known) if len(known) >= 0.5 * len(values[:_ENOUGH]) else None


def estimates(values: np.ndarray) -> np.ndarray:
    """The values to judge by: without gaps, and what devices write until they have an estimate."""
    known = values[np.isfinite(values)][:_ENOUGH]
    return known[~np.isin(known, (0, -1))]


def kind_of(known: np.ndarray) -> str | None:
    """The kind of list in whose range all but the outliers of `estimates` lie."""
    if len(known) < 2:
        return None
    low, high = np.percentile(known, [2, 98])
    return next((kind for kind, least, most in _RANGES if least <= low and high <= most), None)


def is_held(known: np.ndarray, fs: float) -> bool:
    """Whether one value is repeated until the next beat."""
    holds = np.diff(np.flatnonzero(np.diff(known)))
    return bool(len(holds) >= 5 and np.median(holds) >= 0.25 * fs)


def is_bare_list(known: np.ndarray, fs: float) -> bool:
    """Whether the values move like a list with one value a beat, and not like a wave at `fs`."""
    if known.std() < 0.01 * known.mean():
        return False
    # Such a list jumps about faster than a waveform at this rate could.
    rough = np.diff(known).var() > known.var() * 2 * (1 - np.cos(2 * np.pi * 4 / fs))
    # A smoothed list doesn't, but even a restless recording has some stretches of clear pulse.
    pulseless = len(known) >= 4 * fs and regularity(known, fs, quantile=0.9) < _CLEAR
    return bool(rough or pulseless) and regularity(known, fs) < REGULAR
