"""Telling a pulse waveform from heart rates, intervals and dead channels."""

import re

import numpy as np
from scipy import signal

from ppglib.errors import PPGError
from ppglib.readers import channels, rate
from ppglib.readers.channels import Channel
from ppglib.signals import divide, fill_gaps, zero_phase

_KINDS = (
    ("heart rates", channels.HEART_RATE, 25, 250),
    ("beat intervals", channels.INTERVAL, 0.25, 2.5),
    ("beat intervals", channels.INTERVAL, 250, 2500),
)
_ENOUGH = 1_000_000  # samples to judge by
REGULAR = 0.55  # noise scores about 0.3
_CLEAR = 0.65  # a clean stretch of pulse scores about 0.8


def regularity(values: np.ndarray, fs: float, quantile: float = 0.5) -> float:
    """How well the signal repeats at a heart's pace, up to 1: a quantile of thirty 8 s windows."""
    size = min(round(8 * fs), len(values))
    if size < 4 * fs:
        return 0.0
    starts = np.unique(np.linspace(0, len(values) - size, 30).astype(int))
    rows = np.array([fill_gaps(values[start : start + size]) for start in starts])
    band = signal.butter(2, [0.6, 5], "bandpass", fs=fs, output="sos")
    rows = zero_phase(band, rows - rows[:, :1], pad=size)
    lagged = np.fft.irfft(np.abs(np.fft.rfft(rows, 2 * size)) ** 2)
    best = lagged[:, round(0.3 * fs) : round(1.6 * fs)].max(axis=1)
    return float(np.quantile(divide(best, lagged[:, 0]), quantile))


def check(values: np.ndarray, fs: float | None, channel: Channel, timed: bool = True) -> None:
    """Refuse heart rates and intervals. `timed` says that the file's own rate is certain.

    A name is not enough, since HeartPy's waveforms are called "hr". Nor is a range, since a
    camera's brightness and a 10-bit converter's counts fall in the same ones.
    """
    known = values[np.isfinite(values)][:_ENOUGH]
    if not len(known):
        raise PPGError(f"{channel.name!r} has no values. Pass another column, or export again.")
    known = known[~np.isin(known, (0, -1))]  # what devices write until they have an estimate
    if len(known) < 2:
        return
    low, high = np.percentile(known, [2, 98])
    for kind, name, lowest, highest in _KINDS:
        if lowest <= low and high <= highest and _per_beat(known, fs, channel, name, timed):
            doubt = "" if timed or channel.says(name) else " If it is the signal, name it ppg."
            raise PPGError(
                f"{channel.name!r} looks like {kind} ({low:.4g} to {high:.4g}), not a pulse "
                f"waveform. Export the raw PPG signal, or pass its name as column.{doubt}"
            )


def resembles(values: np.ndarray) -> str | None:
    """What the values may be instead of a waveform, by their range alone."""
    known = values[:_ENOUGH][values[:_ENOUGH] > 0]
    if len(known) < 0.5 * len(values[:_ENOUGH]) or len(known) < 2:
        return None
    low, high = np.percentile(known, [2, 98])
    return next((kind for kind, _, least, most in _KINDS if least <= low and high <= most), None)


def _per_beat(
    known: np.ndarray, fs: float | None, channel: Channel, name: re.Pattern[str], timed: bool
) -> bool:
    if fs is None:
        return channel.says(name)
    if not rate.usable(fs):
        return channel.says(name) or (fs < 5 and not channel.says(channels.OTHER_SENSOR))
    holds = np.diff(np.flatnonzero(np.diff(known)))
    if len(holds) >= 5 and np.median(holds) >= 0.25 * fs:  # one value, repeated until the next beat
        return True
    if channel.says(name):
        return regularity(known, fs) < REGULAR
    if timed or channels.is_optical(channel) or known.std() < 0.01 * known.mean():
        return False
    # A bare list with one value a beat jumps about faster than a waveform at this rate could.
    rough = np.diff(known).var() > known.var() * 2 * (1 - np.cos(2 * np.pi * 4 / fs))
    # A smoothed list doesn't, but even a restless recording has some stretches of clear pulse.
    pulseless = len(known) >= 4 * fs and regularity(known, fs, quantile=0.9) < _CLEAR
    return bool(rough or pulseless) and regularity(known, fs) < REGULAR
