"""Reasons to doubt a track, as sentences. They describe the signal, and diagnose nothing."""

import numpy as np
from scipy import ndimage, signal

from ppglib.signals.gaps import Shortened
from ppglib.signals.series import cut, divide, fill_gaps, moving_average, resample
from ppglib.tracker.decode import Track
from ppglib.tracker.network import BPM, FRAME_S

RANGE = f"{BPM[0]:.0f}–{BPM[-1]:.0f} bpm"
STRETCH_S, STRETCHES = 20, 16  # the wave is judged on a sample, so that a day costs no more
_FS = 64
_MEANINGLESS = "If it is no pulse, HRV and stress mean nothing. Check the column and fs."


def warnings(track: Track, values: np.ndarray, fs: float) -> list[str]:
    """What a reader should know before believing `track`, which was made from `values`."""
    return list(by_kind(track, values, fs).values())


def by_kind(track: Track, values: np.ndarray, fs: float) -> dict[str, str]:
    """`warnings`, under "rate", "wave" and "rhythm"."""
    found = {"rate": _rate(track, values, fs)}
    return {kind: sentence for kind, sentence in found.items() if sentence}


def rate_beyond_range(values: np.ndarray, fs: float) -> str | None:
    """A sentence, if the signal plainly repeats faster or slower than the tracker can follow."""
    values = Shortened.of(values, fs).values
    starts = _spread(np.arange(0, max(len(values) / fs - STRETCH_S, 1), STRETCH_S / 2))
    return _beyond(np.array([_counted(_stretch(values, fs, start)) for start in starts]))


def _spread(times: np.ndarray) -> np.ndarray:
    return times[np.linspace(0, len(times) - 1, min(len(times), STRETCHES)).astype(int)]


def _starts(beats: np.ndarray) -> np.ndarray:
    """Where stretches begin that together stand for these beats."""
    return _spread(np.unique(beats // STRETCH_S)) * STRETCH_S


def _stretch(values: np.ndarray, fs: float, start_s: float) -> np.ndarray:
    part = fill_gaps(cut(values, fs, start_s, start_s + STRETCH_S))
    if len(part) < 4 * fs:
        return np.zeros(STRETCH_S * _FS)
    return resample(divide(part - part[0], np.ptp(part)), fs, _FS)


def _counted(wave: np.ndarray) -> float:
    """The rate of the wave's steep edges, with no network; NaN unless they come evenly."""
    smooth = moving_average(moving_average(wave, 3), 5)
    slope = np.gradient(smooth - moving_average(smooth, 1.5 * _FS))
    slope = slope if slope.max() > -slope.min() else -slope
    steep = np.percentile(ndimage.maximum_filter1d(slope, 5 * _FS), 50)
    intervals = np.diff(signal.find_peaks(slope, 0.6 * steep, prominence=0.6 * steep)[0])
    if len(intervals) < 3 or intervals.sum() < 0.6 * len(wave):
        return np.nan
    even = np.abs(np.log(intervals / np.median(intervals))) < 0.25
    return 60 * _FS / intervals[even].mean() if even.mean() > 0.9 else np.nan


def _often(flags: np.ndarray) -> bool:
    return bool(flags.any() and flags.mean() >= 0.25)


def _beyond(counted: np.ndarray) -> str | None:
    for outside in (counted < BPM[0] - 0.5, counted > BPM[-1] + 1):
        if _often(outside):
            bpm = np.median(counted[outside])
            cause = "This may be breathing, or the" if bpm < BPM[0] else "The"
            return (
                f"The signal repeats about {bpm:.0f} times a minute, outside the range of {RANGE} "
                f"that can be followed. {cause} sampling rate may be wrong."
            )
    return None


def _rate(track: Track, values: np.ndarray, fs: float) -> str | None:
    starts = _starts(track.times)
    waves = [_stretch(values, fs, start) for start in starts]
    counted = np.array([_counted(wave) for wave in waves])
    if sentence := _beyond(counted):
        return f"{sentence} Where it does, the rate given is not the true one."
    frames = (starts // FRAME_S).astype(int)
    followed = np.array([np.median(track.bpm[at : at + STRETCH_S // FRAME_S]) for at in frames])
    if _often(apart := np.abs(np.log(counted / followed)) > np.log(1.7)):
        return (
            f"The signal repeats about {np.median(counted[apart]):.0f} times a minute where the "
            f"rate given is {np.median(followed[apart]):.0f} bpm. That may be a harmonic: a "
            "multiple or a fraction of the true rate."
        )
    beats = (track.times[(track.times > s) & (track.times < s + STRETCH_S)] - s for s in starts)
    if _often(np.array([_alternates(*pair) for pair in zip(waves, beats, strict=True)])):
        return (
            "Only every second or third beat looks alike. The rate may be locked on a harmonic, "
            f"and the true one be a half or a third of it, perhaps outside {RANGE}."
        )
    sure = track.bpm[track.support > 0.5]
    if _often((sure < BPM[0] + 1.5) | (sure > BPM[-1] - 3)):
        return f"The rate lies at the edge of the range of {RANGE}, and may be outside it."
    return None


def _cycles(wave: np.ndarray, first: np.ndarray, last: np.ndarray, points: int = 48) -> np.ndarray:
    """The wave from each `first` to each `last` time, as rows with level ends and a mean of 0."""
    part = np.linspace(0, 1, points + 1)
    places = _FS * (first[:, None] + (last - first)[:, None] * part)
    rows = np.interp(places, np.arange(len(wave)), wave)
    rows = (rows - (rows[:, -1:] - rows[:, :1]) * part)[:, :-1]
    return rows - rows.sum(axis=1, keepdims=True) / points


def _alternates(wave: np.ndarray, beats: np.ndarray) -> bool:
    if len(beats) < 9:
        return False
    rows = _cycles(wave, beats - 0.5 * np.median(np.diff(beats)), beats + 0.1)
    one, two, three = (
        divide((rows[lag:] * rows[:-lag]).mean(), (rows**2).mean()) for lag in (1, 2, 3)
    )
    return bool(max(two, three) > 0.65 and one < 0.4 * max(two, three))
