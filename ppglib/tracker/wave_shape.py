"""Measures of a short stretch of signal that need no network, for `doubts`."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal

from ppglib.signals.series import cut, divide, fill_gaps, moving_average, resample

FS, STRETCH_S = 64, 20


class Shape(NamedTuple):
    overtones: float  # their size in the mean beat, against the fundamental's
    lopsided: float  # its steeper edge against its gentler one
    edge_s: float  # how long the steeper edge would take over the beat's height
    spikes: float  # the share of the wave's height that is narrower than a tenth of a second
    rarity: float  # those spikes against the usual roughness; noise gives about 4
    bpm: float


def stretch(values: np.ndarray, fs: float, start_s: float) -> np.ndarray:
    """`STRETCH_S` of the signal at `FS`, with a height of 1."""
    part = fill_gaps(cut(values, fs, start_s, start_s + STRETCH_S))
    if len(part) < 4 * fs:
        return np.zeros(STRETCH_S * FS)
    return resample(divide(part - part[0], np.ptp(part)), fs, FS)


def counted(wave: np.ndarray) -> float:
    """The rate of the wave's steep edges; NaN unless they come evenly."""
    smooth = moving_average(moving_average(wave, 3), 5)
    slope = np.gradient(smooth - moving_average(smooth, 1.5 * FS))
    slope = slope if slope.max() > -slope.min() else -slope
    steep = np.median(ndimage.maximum_filter1d(slope, 5 * FS))
    intervals = np.diff(signal.find_peaks(slope, 0.6 * steep, prominence=0.6 * steep)[0])
    if len(intervals) < 3 or intervals.sum() < 0.6 * len(wave):
        return np.nan
    even = np.abs(np.log(intervals / np.median(intervals))) < 0.25
    return 60 * FS / intervals[even].mean() if even.mean() > 0.9 else np.nan


def alternates(wave: np.ndarray, beats: np.ndarray) -> bool:
    """Whether each beat is like the second or third after it, and unlike the next."""
    if len(beats) < 9:
        return False
    rows = _cycles(wave, beats - 0.5 * np.median(np.diff(beats)), beats + 0.1)
    one, two, three = (
        divide((rows[lag:] * rows[:-lag]).mean(), (rows**2).mean()) for lag in (1, 2, 3)
    )
    return bool(max(two, three) > 0.65 and one < 0.4 * max(two, three))


def late_wave(wave: np.ndarray, beats: np.ndarray) -> float:
    """The steepest rise that follows each beat too late for its dicrotic wave, against its own."""
    beats = beats[(beats > 0.3) & (beats < len(wave) / FS - 1.1)]
    if len(beats) < 6:
        return 0.0
    lags_s = np.arange(-0.3, min(np.median(np.diff(beats)) - 0.35, 1), 1 / FS)
    slope = np.gradient(moving_average(moving_average(wave, 3), 3))
    rows = np.interp(FS * (beats[:, None] + lags_s), np.arange(len(wave)), slope)
    usual = np.median(rows, axis=0)
    upstroke = usual[np.abs(usual * (lags_s < -0.02)).argmax()]
    chance = 6 * np.median(np.abs(rows - usual)) / np.sqrt(len(rows))
    at, found = signal.find_peaks(divide(usual, upstroke), prominence=divide(chance, abs(upstroke)))
    return float(found["prominences"][lags_s[at] > 0.385].max(initial=0))


def shape(wave: np.ndarray, first: np.ndarray, last: np.ndarray) -> Shape:
    """Of the beats that run from each `first` to each `last` time."""
    harmonics = np.fft.rfft(_cycles(wave, first, last).mean(axis=0))[:7]
    power, interval_s = np.abs(harmonics[1:]) ** 2, np.mean(last - first)
    slope = np.fft.irfft(2j * np.pi * np.arange(7) * harmonics, 96)
    gentler, steeper = sorted([slope.max(), -slope.min()])
    narrow, size = wave - ndimage.median_filter(wave, 11), len(wave) // (2 * FS) * 2 * FS
    spikes, whole = (np.median(np.ptp(x[:size].reshape(-1, 2 * FS), 1)) for x in (narrow, wave))
    above = [np.sqrt(power[1:].sum()), steeper, np.ptp(np.fft.irfft(harmonics, 96)), spikes, spikes]
    rough = np.percentile(np.abs(narrow), 80)
    below = [np.sqrt(power[0]), gentler, steeper / interval_s, whole, rough]
    return Shape._make([*np.array(above) / (np.array(below) + 1e-12), 60 / interval_s])


def _cycles(wave: np.ndarray, first: np.ndarray, last: np.ndarray, points: int = 48) -> np.ndarray:
    """The wave from each `first` to each `last` time, as rows with level ends and a mean of 0."""
    part = np.linspace(0, 1, points + 1)
    places = FS * (first[:, None] + (last - first)[:, None] * part)
    rows = np.interp(places, np.arange(len(wave)), wave)
    rows = (rows - (rows[:, -1:] - rows[:, :1]) * part)[:, :-1]
    return rows - rows.mean(axis=1, keepdims=True)
