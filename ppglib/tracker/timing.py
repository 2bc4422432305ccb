"""From the network's beats, which mark each upstroke, to the signal's own systolic peaks."""

import numpy as np
from scipy import linalg, ndimage

from ppglib.signals.series import divide, moving_average, z_score

NEIGHBOURS = 31  # beats in the mean pulse around each beat
UPSTROKE_S = 0.15  # on either side of its steepest point
FOOT_S, LATEST_TOP_S = 0.2, 0.32  # before and after it
FARTHEST_S = 0.07  # no fit moves a beat by more
BLEND_S = 0.004  # a fit that is less sure than this counts for less than the network
LEAST_RMSSD_S = 0.012
# Other ways to time a beat: by the network alone; by fitting its upstroke, its whole pulse, or the
# parts before and after the steepest point; and by its own top.
WAYS = ("network", "upstroke", "whole", "early", "late", "top")
ERRORS = ("network", "upstroke")  # these two say how far off they expect to be
_BATCH = 20_000


def on_peaks(
    times: np.ndarray, confidence: np.ndarray, jitter_s: np.ndarray, pulse: np.ndarray, fs: float
) -> np.ndarray:
    """Each beat fitted to the mean pulse of its neighbours, and moved to the top of that mean.

    A single beat's top is broad and shifts with any noise. Its whole upstroke times it better.
    """
    return timed(times, confidence, jitter_s, pulse, fs)[0]


def timed(
    times: np.ndarray, confidence: np.ndarray, jitter_s: np.ndarray, pulse: np.ndarray, fs: float
) -> tuple[np.ndarray, np.ndarray]:
    """`on_peaks`, and a row for each beat: how much later each of `WAYS` puts it, and `ERRORS`."""
    if len(times) < 4:
        return times, np.zeros((len(times), len(WAYS) + len(ERRORS)))
    spline = ndimage.spline_filter1d(pulse, 3, mode="mirror")
    parts = []
    for first in range(0, len(times), _BATCH):  # in batches, to bound the memory
        start = max(first - 2 * NEIGHBOURS, 0)
        part = slice(start, first + _BATCH + 2 * NEIGHBOURS)
        parts.append(
            _fit(times[part], confidence[part], spline, fs)[:, first - start :][:, :_BATCH]
        )
    *late_s, variance, top_s = np.concatenate(parts, axis=1)
    share = confidence * BLEND_S**2 / (BLEND_S**2 + variance)
    best = steadied(times + share * late_s[0].clip(-0.03, 0.03), (1 - share) * jitter_s)
    ways = np.array([np.zeros(len(times)), *late_s]).clip(-FARTHEST_S, FARTHEST_S) + times - best
    errors = np.array([jitter_s, np.sqrt(variance)]).clip(max=FARTHEST_S)
    return best + top_s, np.r_[ways, errors].T


def _fit(times: np.ndarray, confidence: np.ndarray, spline: np.ndarray, fs: float) -> np.ndarray:
    """Rows: how late each fit of `WAYS` finds each beat; the first's variance; the top's delay."""
    lags_s = np.arange(-round(FOOT_S * fs), round(LATEST_TOP_S * fs) + 3) / fs
    places = (times[:, None] + lags_s) * fs
    rows = z_score(ndimage.map_coordinates(spline, places[None], mode="mirror", prefilter=False))
    weights = confidence**4 + 1e-4
    mean = _around(rows.T, weights).T

    # Slopes ignore a drifting baseline, and the pulse itself suffers least from white noise.
    own, usual = np.gradient(rows, axis=1), np.gradient(mean, axis=1)
    slopes = np.array([own, usual, np.gradient(usual, axis=1) * fs])
    parts = np.abs(lags_s) <= UPSTROKE_S, lags_s <= 0.02, lags_s > 0.03
    (upstroke, variance), (early, _), (late, _) = (_delay(*slopes[..., part]) for part in parts)
    ramp = z_score(lags_s) / np.sqrt(len(lags_s))
    whole, _ = _delay(*(x - (x @ ramp)[:, None] * ramp for x in (rows, mean, usual * fs)))

    latest_s = (0.5 * moving_average(np.gradient(times), NEIGHBOURS)).clip(0.1, LATEST_TOP_S)
    top_s = _around(_top(mean, lags_s, (lags_s > 0) & (lags_s <= latest_s[:, None])), weights)
    own_top = _top(rows, lags_s, np.abs(lags_s - top_s[:, None]) < FARTHEST_S) - top_s
    return np.array([upstroke, whole, early, late, own_top, variance, top_s])


def _delay(own: np.ndarray, usual: np.ndarray, slope: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """By how much each row of `own` is later than `usual`, and the variance of that.

    To first order, a wave that is late by d is the usual one less d times its `slope`. This is the
    least-squares fit of the two and a constant.
    """
    own, usual, slope = (x - x.mean(axis=1, keepdims=True) for x in (own, usual, slope))
    uu, us, ss = np.vecdot(usual, usual), np.vecdot(usual, slope), np.vecdot(slope, slope)
    ou, os = np.vecdot(own, usual), np.vecdot(own, slope)
    determinant = (uu + 1e-9) * (ss + 1e-9) - us**2
    size, shift = (ou * ss - os * us) / determinant, (os * uu - ou * us) / determinant
    left = (np.vecdot(own, own) - size * ou - shift * os).clip(min=0) / own.shape[1]
    size = size.clip(min=0.3)
    return -shift / size, left * uu / determinant / size**2


def _top(rows: np.ndarray, lags_s: np.ndarray, allowed: np.ndarray) -> np.ndarray:
    top = np.where(allowed, rows, -np.inf)[:, 1:-1].argmax(axis=1) + 1
    before, at, after = (rows[np.arange(len(top)), top + k] for k in (-1, 0, 1))
    shift = divide(before - after, 2 * (before - 2 * at + after)).clip(-0.5, 0.5)
    return lags_s[top] + shift * (lags_s[1] - lags_s[0])


def steadied(times: np.ndarray, error_s: np.ndarray) -> np.ndarray:
    """The likeliest beat times, given each one's error and how evenly the heart beats around it.

    Errors of timing add to RMSSD. Here a doubtful beat gives way to its neighbours, while a sharp
    one stays where it is, and so does any beat of a heart that is irregular by more than the error.
    """
    variance = error_s.clip(1e-4, 0.05) ** 2
    changes = np.diff(times, 2)
    noise = np.convolve(variance, [1, 4, 1], "valid")
    weights = (np.abs(changes) < 1.5) / (noise + LEAST_RMSSD_S**2) ** 2 + 1e-9
    heart = _around(changes**2 - noise, weights, 2 * NEIGHBOURS).clip(min=LEAST_RMSSD_S**2)
    # A change far beyond both is a gap or a premature beat, and must not be evened out.
    heart = np.where(changes**2 > 9 * (heart + noise), 1e3 * changes**2, heart)
    # The errors that best explain the changes, from their covariance, which has three bands.
    bands = [
        variance[:-2],
        -2 * (variance[:-2] + variance[1:-1]),
        noise + heart,
    ]
    return times - variance * np.convolve(linalg.solveh_banded(bands, changes), [1, -2, 1])


def _around(values: np.ndarray, weights: np.ndarray, beats: int = NEIGHBOURS) -> np.ndarray:
    # Summed afresh for each beat: a running sum would carry the rounding of large weights along.
    total, weight = (ndimage.convolve1d(x, np.ones(beats | 1)) for x in (values * weights, weights))
    return total / weight
