"""Reference beats for a pulse signal, taken from an ECG or from a second, cleaner sensor.

Both are placed by averaging the pulse around the other signal's beats, so no peak detector that
is later scored decides where on the wave they fall.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import ndimage, signal

from ppglib.datasets.study_record import Record
from ppglib.signals import filters, peak_finding
from ppglib.signals.series import (
    divide,
    fill_gaps,
    mask_to_spans,
    moving_average,
    refine_peaks,
    resample,
    z_score,
)

FS = 64  # the Empatica E4's rate, to which every record is brought
SWING_FS = 8
AGREEMENT_S = 0.1  # two detections this close are one beat
LONGEST_PAUSE_S = 3


def with_reference(record: Record) -> Record:
    """Bring a loaded record to `FS`, and give it the reference that its data set allows.

    Parameters
    ----------
    record
        One of those that `loaders.load` or `simulated.load` gives.

    Returns
    -------
    The record without its ECG's samples, and with any of `peaks`, `ecg_beats`, `ecg_windows` and
    `unscored`. A MAUS wrist has no reference of its own: `from_finger` gives it one.

    Examples
    --------
    >>> from ppglib.datasets import simulated
    >>> record = with_reference(simulated.load("bidmc", people=1, seed=0)[0])
    >>> record.fs, len(record.peaks) == len(record.ecg_beats)
    (64, True)
    """
    if record.ecg is not None and record.dataset in ("bidmc", "spc2015"):
        return from_ecg(record)
    record = _resampled(record)
    if record.dataset == "bami1" and record.ecg_beats is not None:
        # Its ECG came from a separate recorder, so it gives rates and no pulse peaks.
        return replace(record, unscored=implausible_spans(record.ecg_beats, record.duration_s))
    if record.dataset in ("challenge2015", "mimic_af") and record.peaks is None:
        return _from_monitor(record)
    return record


def from_ecg(record: Record) -> Record:
    """The record at `FS`, with its ECG's R peaks, and those moved on to the pulse as `peaks`."""
    assert record.ecg is not None
    beats, record = r_peaks(record.ecg, record.fs), _resampled(record)
    peaks = on_pulse(beats, record.values, FS, earliest_s=0.15, latest_s=1.0)
    unscored = implausible_spans(peaks, record.duration_s)
    return replace(record, ecg_beats=beats, peaks=peaks, unscored=unscored)


def from_finger(wrist: Record, finger: Record, lag_s: float, finger_noise: np.ndarray) -> Record:
    """The wrist with the finger's beats as `peaks`, unscored in the spans of `finger_noise`.

    Both are at `FS`, and `lag_s` is their `clearest_lag`.
    """
    peaks = transfer(peak_finding.elgendi(finger.values, FS), lag_s, wrist.values, FS)
    unscored = np.r_[implausible_spans(peaks, wrist.duration_s), finger_noise + lag_s]
    return replace(wrist, peaks=peaks[(peaks >= 0) & (peaks < wrist.duration_s)], unscored=unscored)


def _from_monitor(record: Record) -> Record:
    """Move a bedside monitor's R peaks, and its `unscored` spans, on to the pulse.

    The monitor's own delay can exceed a beat, so it is found from the sharp upstrokes first.
    """
    assert record.ecg_beats is not None and record.unscored is not None
    values, beats = record.values, record.ecg_beats
    rises = on_pulse(beats, np.gradient(fill_gaps(values)), FS, earliest_s=0.2, latest_s=1.35)
    peaks = on_pulse(rises, values, FS, earliest_s=0.02, latest_s=0.3)
    moved = record.unscored + np.interp(record.unscored, beats, peaks - beats)
    moved[record.unscored == 0] = 0
    unscored = np.r_[moved, mask_to_spans(np.isnan(values), 1 / FS)]
    return replace(record, peaks=peaks, unscored=unscored)


def _resampled(record: Record) -> Record:
    channels = record.channels
    if channels is not None:
        channels = np.array([resample(row, record.fs, FS) for row in channels])
    values = resample(record.values, record.fs, FS)
    return replace(record, values=values, fs=FS, channels=channels, ecg=None)


def r_peaks(ecg: np.ndarray, fs: float) -> np.ndarray:
    """Times of an ECG's QRS complexes, of either polarity: bursts of slope at 8–30 Hz.

    After Pan and Tompkins 1985, with a running median in place of their adaptive thresholds.
    """
    slope = np.gradient(filters.butterworth(fill_gaps(ecg), fs, 8, 30))
    energy = np.sqrt(moving_average(slope**2, 0.08 * fs).clip(min=0))
    tallest = ndimage.maximum_filter1d(energy, round(1.5 * fs))
    threshold = 0.45 * ndimage.median_filter(tallest, round(8 * fs), mode="reflect")
    found = signal.find_peaks(energy, height=threshold, distance=0.28 * fs)[0]
    # The top of the energy is broad. The complex's own tip is timed more sharply.
    sharp = filters.butterworth(fill_gaps(ecg), fs, 3, 30)
    reach = np.arange(-round(0.06 * fs), round(0.06 * fs) + 1)
    around = np.clip(found[:, None] + reach, 0, len(ecg) - 1)
    if len(found) and np.median(sharp[around].max(axis=1) + sharp[around].min(axis=1)) < 0:
        sharp = -sharp
    return refine_peaks(sharp, around[np.arange(len(found)), sharp[around].argmax(axis=1)]) / fs


def level_pulse(values: np.ndarray, fs: float) -> np.ndarray:
    """The band-passed signal over its running size, so that no artifact outweighs the beats."""
    pulse = filters.elgendi(fill_gaps(values), fs)
    return divide(pulse, np.sqrt(moving_average(pulse**2, 3 * fs).clip(min=0)))


def pulse_after(beats: np.ndarray, values: np.ndarray, fs: float, lags_s: np.ndarray) -> np.ndarray:
    """The levelled pulse at each lag (columns) after each beat (rows)."""
    clock = np.arange(len(values)) / fs
    return np.interp(beats[:, None] + lags_s, clock, level_pulse(values, fs), left=0, right=0)


def on_pulse(
    beats: np.ndarray, values: np.ndarray, fs: float, earliest_s: float, latest_s: float
) -> np.ndarray:
    """`beats` moved on to the top of the mean pulse that follows them, between the two delays.

    The delay shortens as the heart speeds up, and clocks wobble, so it is taken over the 61 beats
    around and may stray 0.12 s from the recording's own. It is too smooth to follow single beats.
    """
    lags_s = np.arange(earliest_s, latest_s, 0.004)
    rows = pulse_after(beats, values, fs, lags_s)
    near = np.abs(lags_s - lags_s[rows.mean(axis=0).argmax()]) <= 0.12
    local = lags_s[near][moving_average(rows[:, near].T, 61).argmax(axis=0)]
    return beats + moving_average(ndimage.median_filter(local, 61, mode="reflect"), 31)


def interval_swings(beats: np.ndarray) -> np.ndarray:
    """How much longer the current interval is than those around it, at `SWING_FS`; 0 if absurd."""
    intervals = np.diff(beats)
    swings = intervals / ndimage.median_filter(intervals, 15, mode="reflect") - 1
    swings[np.abs(swings) > 0.2] = 0
    return np.interp(np.arange(0, beats[-1], 1 / SWING_FS), beats[1:], swings, left=0)


def lag_correlation(first: np.ndarray, second: np.ndarray, max_lag_s: float = 30) -> pd.Series:
    """The correlation of two devices' interval series, by how many seconds `second` is later.

    Every beat looks like the next, so only the uneven intervals tell which belongs to which.
    """
    one, two = z_score(interval_swings(first)), z_score(interval_swings(second))
    lags_s = signal.correlation_lags(len(two), len(one)) / SWING_FS
    correlation = pd.Series(signal.correlate(two, one) / np.sqrt(len(one) * len(two)), lags_s)
    return correlation.loc[-max_lag_s:max_lag_s]


def clearest_lag(correlation: pd.Series) -> tuple[float, float]:
    """The best lag, and by how much it beats every lag more than 2 s from it."""
    lag_s = float(correlation.idxmax())
    rival = correlation[np.abs(correlation.index - lag_s) > 2].max()
    return lag_s, float(correlation.max() - rival)


def transfer(beats: np.ndarray, lag_s: float, values: np.ndarray, fs: float) -> np.ndarray:
    """Another device's `beats` on the clock of `values`, given the lag to within half a beat.

    The two clocks may also drift apart, by up to 0.4 %.
    """
    drifts = np.linspace(-0.004, 0.004, 41)[:, None]
    candidates = beats + lag_s + drifts * (beats - beats.mean())
    reach = 0.5 * float(np.median(np.diff(beats)))
    rows = pulse_after(candidates.ravel(), values, fs, np.arange(-reach, reach, 0.02))
    fits = rows.reshape(*candidates.shape, -1).mean(axis=1).max(axis=1)
    return on_pulse(candidates[fits.argmax()], values, fs, -reach, reach)


def implausible_spans(beats: np.ndarray, duration_s: float) -> np.ndarray:
    """Where a reference says nothing or is likely wrong, as rows of start and end time.

    That is before its first and after its last beat, and over intervals more than 1.6 times
    shorter or longer than those around: a missed or false beat, or an ectopic one with no pulse.
    """
    intervals = np.diff(beats)
    usual = ndimage.median_filter(intervals, 15, mode="reflect")
    odd = np.abs(np.log(intervals / usual)) > np.log(1.6)
    spans = [[0, beats[0] - 0.2], *np.c_[beats[:-1], beats[1:]][odd], [beats[-1] + 0.2, duration_s]]
    return np.array([span for span in spans if span[0] < span[1]]).reshape(-1, 2)


def disputed(first: np.ndarray, second: np.ndarray, duration_s: float) -> np.ndarray:
    """Rows of start and end time, between beats of `first`, where two lists of beats differ."""
    if min(len(first), len(second)) < 2:
        return np.array([[0, duration_s]])
    shared = first[_distance(first, second) < AGREEMENT_S]
    lone = np.r_[np.setdiff1d(first, shared), second[_distance(second, first) >= AGREEMENT_S]]
    edges = np.r_[0, shared, duration_s]
    doubtful = np.diff(edges) > LONGEST_PAUSE_S
    doubtful[[0, -1, *np.searchsorted(shared, lone)]] = True  # type: ignore[misc]
    return np.c_[edges[:-1], edges[1:]][doubtful]


def _distance(times: np.ndarray, others: np.ndarray) -> np.ndarray:
    after = np.searchsorted(others, times).clip(1, len(others) - 1)
    return np.minimum(np.abs(times - others[after - 1]), np.abs(times - others[after]))
