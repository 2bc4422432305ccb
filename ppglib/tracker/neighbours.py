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
LATEST_WAVE_S = 0.48  # a dicrotic wave follows its beat sooner than this, and an early beat later


def odd_intervals(interval_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return which intervals are not normal-to-normal, and which end in a premature beat.

    `interval_s` is each beat's time since the last, or NaN if that is unknown.
    """
    known = ~np.isnan(interval_s)
    if known.sum() < 7:
        return np.zeros(len(known), bool), np.zeros(len(known), bool)
    before, after = _previous(interval_s), _next(interval_s)
    usual, step = _rhythm(interval_s)
    limit = np.maximum(STEPS * step, LEAST * usual)
    early_s, late_s = usual - interval_s, interval_s - usual
    short = (early_s > limit) & ~(before - interval_s < limit)
    # The pause that follows an early beat gives away one that is only a little early.
    drop_s, pause_s = np.minimum(early_s, before - interval_s), after - interval_s
    short |= (drop_s > np.maximum(0.6 * limit, 1.2 * LEAST * usual)) & (pause_s > 1.3 * limit)
    # Where every second beat is early, large steps are the rule, but six beats repeat.
    sixth_step = np.full(len(known), np.nan)
    sixth_step[known] = _usual_step(interval_s[known], 6)
    short |= (np.fmin(before, after) > 1.3 * interval_s) & (pause_s > 8 * sixth_step)
    # A healthy heart can slow by half within one beat, but it speeds up again only by degrees.
    alone = (interval_s - np.fmax(before, after) > limit) | np.r_[short[1:], False]
    long = (late_s > limit) & (alone | (late_s > 0.7 * usual))
    premature = short & ~np.isnan(before) & (after > usual - 0.5 * limit) & ~np.r_[False, long[:-1]]
    return short | long | np.r_[False, short[:-1]], premature


def missed_beats(interval_s: np.ndarray) -> np.ndarray:
    """Return which intervals last just two beats, as when an early one is too weak to show."""
    odd = odd_intervals(interval_s)[0]
    return odd & (np.abs(interval_s / _rhythm(interval_s)[0] - 2) < 0.2) if odd.any() else odd


def dicrotic_waves(beats: pd.DataFrame, values: np.ndarray, fs: float) -> np.ndarray:
    """Return which of a track's `beats` are only the second wave of the beat before them.

    Such a wave comes soon, has no second wave of its own, and leaves an even rhythm if it goes.
    Among many of them, a beat that was carried and not seen stands for one too.
    """
    times, interval_s = beats["time_s"].to_numpy(), beats["interval_s"].to_numpy()
    seen = beats["confidence"].to_numpy() > 0.3
    before, after = _previous(interval_s), _next(interval_s)
    waves = (interval_s < LATEST_WAVE_S) & (interval_s < 0.85 * np.fmin(before, after))
    waves &= seen & np.roll(seen, 1) & ~np.isnan(after)
    for beat in np.flatnonzero(waves):
        waves[beat] = _is_wave(values, fs, *times[beat - 1 : beat + 2])
    if not waves.any():
        return waves
    common = moving_average(1.0 * waves, AROUND) > 0.05
    waves |= common & ~seen & np.roll(seen, 1) & np.roll(seen, -1)
    whole = np.where(np.r_[False, waves[:-1]], before + interval_s, interval_s)
    known = ~np.isnan(whole) & ~waves & seen
    if known.sum() < 7:
        return np.zeros(len(waves), bool)
    usual = ndimage.median_filter(whole[known], 11, mode="mirror")
    even = np.abs(whole[known] / usual - 1) < 0.2
    even &= _usual_step(whole[known], 1) < 0.08 * usual
    fits = np.zeros(len(waves) + 1, bool)
    fits[:-1][known] = even
    return waves & fits[1:]


def _rhythm(interval_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Around each beat, the usual interval and step. Suspects have no say, as they may be many."""
    before, after, known = _previous(interval_s), _next(interval_s), ~np.isnan(interval_s)
    dips = np.fmin(before, after) > 1.25 * interval_s
    plain = known & ~(dips | np.roll(dips, 1) | (interval_s > 1.7 * np.fmax(before, after)))
    at = np.flatnonzero(plain if plain.sum() >= max(7, 0.2 * known.sum()) else known)
    usual = ndimage.median_filter(interval_s[at], 5, mode="mirror")
    step, every = _usual_step(interval_s[at], 1), np.arange(len(known))
    return np.interp(every, at, usual), np.interp(every, at, step)


def _previous(series: np.ndarray) -> np.ndarray:
    return np.r_[np.nan, series[:-1]]


def _next(series: np.ndarray) -> np.ndarray:
    return np.r_[series[1:], np.nan]


def _usual_step(intervals: np.ndarray, lag: int) -> np.ndarray:
    steps = ndimage.median_filter(np.abs(intervals[lag:] - intervals[:-lag]), AROUND, mode="mirror")
    return np.pad(steps, (lag // 2, lag - lag // 2), "edge")


def _is_wave(values: np.ndarray, fs: float, beat_s: float, wave_s: float, next_s: float) -> bool:
    """Whether a peak rises from partway up its beat, and then falls right down to the floor."""
    first = max(round((beat_s - 0.4) * fs), 0)
    part = moving_average(fill_gaps(values[first : round(next_s * fs) + 1]), 0.05 * fs)
    beat, wave, later = (round(t * fs) - first for t in (beat_s, wave_s, wave_s + 0.3))
    part *= np.sign(part[beat] - np.median(part[: beat + 1]))  # it may point down
    rise, height = part[wave] - part[beat : wave + 1].min(), part[beat] - part[: beat + 1].min()
    floor = part[wave:].min()
    # The later the peak, the likelier it is an early beat, and the less may be left of it.
    most = np.interp(wave_s - beat_s, (0.36, 0.44), (0.5, 0.15)) * (part[wave] - floor)
    return bool(rise < 0.95 * height and part[wave : later + 1].min() - floor < most)
