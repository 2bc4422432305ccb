"""Turning what a user passes into a signal that the methods can take, or saying why not."""

from numbers import Real

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, ndimage

from ppglib.errors import PPGError
from ppglib.signals import filters, gaps
from ppglib.signals.series import fill_gaps, runs, windows, z_score

LOWEST_FS, HIGHEST_FS = 16, 20_000
SHORTEST_S = 5
FLAT_S = 1.0  # no living pulse holds one value for this long
CLEAN = 0.7  # a clean pulse's slope has at least this correlation with itself a beat later
CLEAR = 0.5  # motion alone does not lean so far up or down


def as_pulse(
    values: ArrayLike | gaps.Shortened, fs: float, shortest_s: float = SHORTEST_S
) -> np.ndarray:
    """A new array of floats, with NaN for missing and infinite samples and for flat stretches."""
    if isinstance(values, gaps.Shortened):
        return values.restored(as_pulse(values.values, fs, shortest_s))
    if isinstance(fs, bool) or not isinstance(fs, Real) or not LOWEST_FS <= float(fs) <= HIGHEST_FS:
        raise PPGError(f"fs is {fs!r}. Pass the sampling rate in Hz, {LOWEST_FS} to {HIGHEST_FS}.")
    try:
        if np.asarray(values).dtype.kind in "cmM":
            raise TypeError("they are complex numbers or times")
        pulse = np.ma.filled(np.ma.array(values, dtype=float, copy=True), np.nan)
    except (TypeError, ValueError) as error:
        raise PPGError(f"values are not real numbers ({error}). Pass the pulse samples.") from None
    if pulse.ndim == 2 and 1 in pulse.shape:
        pulse = pulse.ravel()
    if pulse.ndim != 1:
        raise PPGError(f"values have shape {pulse.shape}. Pass one channel at a time.")
    if len(pulse) < round(shortest_s * fs):
        raise PPGError(
            f"The signal lasts {len(pulse) / fs:.3g} s, and this method needs {shortest_s:g} s "
            f"({round(shortest_s * fs)} samples). Pass more signal, or check fs."
        )
    known = 0
    for first, last in gaps.parts_to_keep(pulse, fs):
        part = pulse[first:last]
        part[np.isinf(part)] = np.nan
        still = runs(np.diff(part) == 0)
        for start, stop in still[still[:, 1] - still[:, 0] >= FLAT_S * fs]:
            part[start : stop + 1] = np.nan
        known += int(np.count_nonzero(~np.isnan(part)))
    if known < 2 * fs:
        raise PPGError("No pulse was found: the signal is flat or missing. Check the column.")
    return pulse


def without_jumps(pulse: np.ndarray, fs: float) -> np.ndarray:
    """The signal less its spikes and start-up values, which would ring through any filter.

    It starts at 0, and a line or a level stretch fills each gap.
    """
    filled = fill_gaps(pulse)
    steps = np.diff(filled, prepend=filled[0])
    size = min(round(5 * fs), len(steps))
    ranked = np.sort(np.abs(steps[: len(steps) // size * size]).reshape(-1, size))
    # In each 5 s, a step that is large but not rare: it belongs to the pulse. A coarse converter
    # leaves most steps at 0, and a square wave has only a few that matter.
    rank = np.maximum(np.count_nonzero(ranked, axis=1) // 30, 8)
    usual = ndimage.maximum_filter1d(ranked[np.arange(len(ranked)), -rank], 3)
    usual = np.maximum(usual, ndimage.median_filter(ranked[:, -3], 5) / 5)
    limit = 15 * np.pad(np.repeat(usual, size), (0, len(steps) % size), "edge")
    steps[np.abs(steps) > limit] = 0
    for start, stop in runs(np.isnan(pulse)):
        if stop - start > fs:  # the level may be another after a gap
            steps[start : stop + 1] = 0
    return np.cumsum(steps)


def polarity(pulse: np.ndarray, fs: float) -> int:
    """-1 if the pulse is seen to point down, and otherwise 1."""
    return -1 if uprightness(pulse, fs) < 0 else 1


def uprightness(pulse: np.ndarray, fs: float) -> float:
    """Above 0 if the pulse points up, about 1 if clearly so, and 0 if the signal does not tell.

    A pulse rises faster than it falls, which skews its slope. Some sensors filter that away and
    leave a narrow spike, so a strongly skewed signal counts too. Motion has a slight skew of its
    own, so the verdict is the median over those 4 s windows whose upstrokes repeat. An irregular
    heart has none, and then all the windows count, if they agree clearly.
    """
    filtered = filters.elgendi(fill_gaps(pulse), fs)
    whole = ~np.isnan(windows(pulse, fs, 4, 4)).any(axis=1)
    slopes, waves = (
        z_score(windows(series, fs, 4, 4)[whole if whole.any() else ~whole])
        for series in (np.gradient(filtered), filtered)
    )
    verdicts = (slopes**3).mean(axis=1) + 0.4 * (waves**3).mean(axis=1) ** 3
    size, lags = slopes.shape[1], np.arange(round(0.3 * fs), round(1.6 * fs))
    repeats = fft.irfft(np.abs(fft.rfft(slopes.astype(np.float32), 2 * size)) ** 2)[:, lags]
    clean = (repeats / (size - lags)).max(axis=1) > CLEAN
    if clean.sum() >= min(3, len(clean) / 4):  # one of many may repeat by luck
        return float(np.median(verdicts[clean]))
    lean = float(np.median(verdicts))
    return lean if abs(lean) > CLEAR else 0.0
