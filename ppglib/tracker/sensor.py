"""What the sensor adds to a pulse: mains hum, jumps of level, and the steps of a slow converter."""

import numpy as np
from scipy import fft, ndimage, signal

from ppglib.signals.gaps import Shortened
from ppglib.signals.series import fill_gaps, moving_average

MAINS_HZ = (50, 60)
DRIFT_HZ = 0.12  # of the mains and the sensor's clock together
SLOWEST_HZ = 15.5  # a slower sensor can't time a beat well enough for HRV
FASTEST_HEART_HZ = 3.7  # a faster line can only be a harmonic of the pulse
_EXCERPT_S = 120


def without_hum(values: np.ndarray, fs: float) -> np.ndarray:
    """Return the signal less any mains hum that sampling has folded down among the pulse's waves.

    Without such hum, the result is `values` itself.
    """
    for mains_hz in MAINS_HZ:
        folded_hz = abs(mains_hz - fs * round(mains_hz / fs))
        if not 0.5 < folded_hz < 10:
            continue
        short = Shortened.of(values, fs)
        middle = max(len(short.values) - round(_EXCERPT_S * fs), 0) // 2
        excerpt = fill_gaps(short.values[middle:][: round(_EXCERPT_S * fs)])
        if hum_hz := _lone_line(excerpt, fs, folded_hz):
            turns = np.exp(2j * np.pi * hum_hz * np.arange(len(short.values)) / fs)
            level = fill_gaps(short.values)
            size, weight = (level - moving_average(level, 4 * fs)) / turns, np.ones(len(level))
            for _ in range(2):  # twice, so that little of the pulse leaks through
                size, weight = (moving_average(np.pad(x, 1), 10 * fs)[1:-1] for x in (size, weight))
            size /= weight  # near either end, fewer samples have a say
            values = short.restored(short.values - 2 * (size * turns).real)
    return values


def _lone_line(values: np.ndarray, fs: float, near_hz: float) -> float | None:
    """The frequency of a sharp line in the spectrum, unless it has harmonics, as a pulse has."""
    seconds = len(values) / fs
    if seconds < 19:  # too short to tell a line from a steady heart
        return None
    hz, power = signal.periodogram(values, fs, "hann", 4 * len(values), "linear")

    def share(line_hz: float) -> float:
        """How much of the power nearby lies in a line at that frequency."""
        away = np.abs(hz - line_hz)
        return power[away < 1.5 / seconds].sum() / (power[away < 2 * DRIFT_HZ].sum() + 1e-300)

    def top(around_hz: float) -> float:
        return hz[np.argmax(power * (np.abs(hz - around_hz) < DRIFT_HZ))]

    top_hz = top(near_hz)
    # A fundamental is at least as sharp as its harmonics, so a broader line can't be this one's.
    most = dict.fromkeys(top_hz / np.array([4, 3, 2]), max(0.3, share(top_hz) - 0.2))
    if top_hz < FASTEST_HEART_HZ:
        most[2 * top_hz] = 0.3
    family = [own for own in most if 0.7 < own < fs / 2]
    if seconds >= 50:  # long enough to tell a harmonic from a line beside it
        family = [own for own in family if abs(top(own) - own) < 1 / seconds]
    return top_hz if share(top_hz) > 0.6 and all(share(own) < most[own] for own in family) else None


def slow_rate(values: np.ndarray, fs: float, beats: np.ndarray) -> float | None:
    """Return the rate of a slow sensor, whose samples may have been held or joined to make `fs`.

    The signal then steps or bends in time with that sensor, more than in time with the `beats`.
    """
    if fs < SLOWEST_HZ:
        return fs
    middle = np.median(beats) if len(beats) else 0
    beats = beats[np.abs(beats - middle) < 15]
    if len(beats) < 8:
        return None
    part = fill_gaps(values[round(beats[0] * fs) : round(beats[-1] * fs)])
    # Steps, lines and cubic splines. A monitor's own faint ripple can pass for a fast spline.
    for order, most_hz, least in ((1, SLOWEST_HZ, 0.3), (2, SLOWEST_HZ, 0.3), (4, 9, 0.5)):
        change = np.abs(np.diff(part, order))
        if order > 2:  # or a few jumps would decide
            change = change.clip(max=np.sort(change)[-2 * len(beats)])
        hz = fft.rfftfreq(8 * len(change), 1 / fs)
        sizes = np.abs(fft.rfft(change - change.mean(), 8 * len(change))) * (hz > 3)
        top_hz = hz[sizes.argmax()]
        # Of a train of steps, every harmonic is as strong as the first.
        top_hz = min(hz[sizes > 0.9 * sizes.max()], default=top_hz)
        counts = np.interp(beats[0] + np.arange(len(change)) / fs, beats, np.arange(len(beats)))
        harmonic = round(top_hz * np.mean(np.diff(beats)))
        with_beats = np.abs(change @ np.exp(2j * np.pi * harmonic * counts))
        if 3 < top_hz < most_hz and sizes.max() > max(least * change.sum(), 1.1 * with_beats):
            return float(top_hz)
    return None


def jumps(values: np.ndarray, fs: float) -> np.ndarray:
    """Return the times at which the level jumps within one sample, as at a join or a new gain."""
    short = Shortened.of(values, fs)
    steps, size = np.diff(short.values.astype(float)), round(2 * fs)
    excess = np.nan_to_num(np.abs(steps[1:-1] - (steps[:-2] + steps[2:]) / 2))
    blocks = np.pad(excess, (0, -len(excess) % size)).reshape(-1, size)
    tops = blocks.max(axis=1)
    rare = np.flatnonzero(tops > 3 * ndimage.median_filter(tops, 15, mode="mirror"))
    at = size * rare + blocks[rare].argmax(axis=1) + 1
    at = at[np.abs(steps[at]) > np.abs(steps[at - 1]) + np.abs(steps[at + 1])]
    return short.times((at + 0.5) / fs)
