"""Each beat checked against its neighbours, so that HRV rests on normal-to-normal intervals.

Every limit grows with the heart's own variability nearby. Deep breathing and atrial fibrillation
therefore pass, while one early, false or missed beat in an even rhythm does not.
"""

import numpy as np
import pandas as pd
from scipy import ndimage

from ppglib.signals.series import fill_gaps, moving_average

AROUND = 61  # intervals over which the heart's own variability is judged
STEPS = 5.0  # an odd interval is off by so many of the usual steps from one interval to the next
LEAST = 0.1  # and by at least this share of its length
LATEST_WAVE_S = 0.44  # a dicrotic wave follows its beat sooner than this, and an early beat later


def odd_intervals(interval_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return which intervals are not normal-to-normal, and which end in a premature beat.

    `interval_s` is each beat's time since the last, or NaN if that is unknown.
    """
    known = ~np.isnan(interval_s)
    if known.sum() < 7:
        return np.zeros(len(known), bool), np.zeros(len(known), bool)
    usual, step, sixth_step = np.full((3, len(known)), np.nan)
    usual[known] = ndimage.median_filter(interval_s[known], 5, mode="mirror")
    step[known], sixth_step[known] = (_usual_step(interval_s[known], lag) for lag in (1, 6))
    before, after = np.r_[np.nan, interval_s[:-1]], np.r_[interval_s[1:], np.nan]
    limit = np.maximum(STEPS * step, LEAST * usual)
    short = (usual - interval_s > limit) & ~(before - interval_s < limit)
    # A healthy heart can slow by half within one beat, though it speeds up only by degrees.
    missed = interval_s - usual > np.maximum(limit, 0.7 * usual)
    # Where every second or third beat is early, large steps are the rule, but six beats repeat.
    short |= (np.fmin(before, after) > 1.3 * interval_s) & (after - interval_s > 12 * sixth_step)
    premature = short & ~np.isnan(before) & (after >= usual)
    return short | missed | np.r_[False, short[:-1]], premature


def dicrotic_waves(beats: pd.DataFrame, values: np.ndarray, fs: float) -> np.ndarray:
    """Return which of the trusted `beats` are only the second wave of the beat before them.

    Such a wave comes soon, rises from halfway up the beat, and leaves an even rhythm if it goes.
    """
    times, interval_s = beats["time_s"].to_numpy(), beats["interval_s"].to_numpy()
    before, after = np.r_[np.nan, interval_s[:-1]], np.r_[interval_s[1:], np.nan]
    waves = (interval_s < LATEST_WAVE_S) & (interval_s < 0.85 * np.fmin(before, after))
    for beat in np.flatnonzero(waves):
        first, second = times[beat - 1 : beat + 1]
        waves[beat] = _rise(values, fs, second, first) < 0.7 * _rise(values, fs, first, first - 0.4)
    if not waves.any():
        return waves
    whole = np.where(np.r_[False, waves[:-1]], before + interval_s, interval_s)
    known = ~np.isnan(whole) & ~waves
    if known.sum() < 7:
        return np.zeros(len(waves), bool)
    usual = ndimage.median_filter(whole[known], 11, mode="mirror")
    even = np.abs(whole[known] / usual - 1) < 0.2
    even &= _usual_step(whole[known], 1) < 0.08 * usual
    fits = np.zeros(len(waves) + 1, bool)
    fits[:-1][known] = even
    return waves & fits[1:]


def _usual_step(intervals: np.ndarray, lag: int) -> np.ndarray:
    steps = ndimage.median_filter(np.abs(intervals[lag:] - intervals[:-lag]), AROUND, mode="mirror")
    return np.pad(steps, (lag // 2, lag - lag // 2), "edge")


def _rise(values: np.ndarray, fs: float, top_s: float, since_s: float) -> float:
    """How far the wave at `top_s` lies from the trough before it, whichever way it points."""
    part = values[max(round(since_s * fs), 0) : round(top_s * fs) + 1]
    part = moving_average(fill_gaps(part), 0.05 * fs)
    return float(np.abs(part - part[-1]).max())
