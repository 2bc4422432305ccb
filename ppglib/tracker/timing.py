"""From the network's beats, which mark each upstroke, to the signal's own systolic peaks."""

import numpy as np
from scipy import linalg, ndimage

from ppglib.signals.series import divide, moving_average

NEIGHBOURS = 31  # beats in the mean pulse around each beat
UPSTROKE_S = 0.15  # on either side of its steepest point
LATEST_TOP_S = 0.32
BLEND_S = 0.004  # a fit that is less sure than this counts for less than the network
LEAST_RMSSD_S = 0.012
_BATCH = 20_000


def on_peaks(
    times: np.ndarray, confidence: np.ndarray, jitter_s: np.ndarray, pulse: np.ndarray, fs: float
) -> np.ndarray:
    """Each beat fitted to the mean pulse of its neighbours, and moved to the top of that mean.

    A single beat's top is broad and shifts with any noise. Its whole upstroke times it better.
    """
    if len(times) < 4:
        return times
    spline = ndimage.spline_filter1d(pulse, 3, mode="mirror")
    parts = []
    for first in range(0, len(times), _BATCH):  # in batches, to bound the memory
        start = max(first - 2 * NEIGHBOURS, 0)
        part = slice(start, first + _BATCH + 2 * NEIGHBOURS)
        parts.append(
            _fit(times[part], confidence[part], spline, fs)[:, first - start :][:, :_BATCH]
        )
    late_s, variance, top_s = np.concatenate(parts, axis=1)
    share = confidence * BLEND_S**2 / (BLEND_S**2 + variance)
    return steadied(times + share * late_s, (1 - share) * jitter_s) + top_s


def _fit(times: np.ndarray, confidence: np.ndarray, spline: np.ndarray, fs: float) -> np.ndarray:
    """Three rows: how late each upstroke is, the variance of that, and the delay to the top."""
    lags_s = np.arange(-round((UPSTROKE_S + 0.03) * fs), round(LATEST_TOP_S * fs) + 2) / fs
    places = (times[:, None] + lags_s) * fs
    rows = ndimage.map_coordinates(spline, places[None], mode="mirror", prefilter=False)
    rows -= rows.mean(axis=1, keepdims=True)
    rows = divide(rows, rows.std(axis=1, keepdims=True))
    weights = confidence**4 + 1e-4
    mean = _around(rows.T, weights).T

    # To first order, a slope that is late by d is the usual slope less d times its own slope.
    own, usual = (np.gradient(x, axis=1)[:, np.abs(lags_s) <= UPSTROKE_S] for x in (rows, mean))
    basis = np.stack([usual, np.gradient(usual, axis=1) * fs, np.ones_like(usual)], axis=-1)
    inverse = np.linalg.inv(basis.mT @ basis + 1e-9 * np.eye(3))
    fit = inverse @ basis.mT @ own[..., None]
    size = fit[:, 0, 0].clip(min=0.3)
    late_s = (-fit[:, 1, 0] / size).clip(-0.03, 0.03)
    variance = (own - (basis @ fit)[..., 0]).var(axis=1) * inverse[:, 1, 1] / size**2

    latest_s = (0.5 * moving_average(np.gradient(times), NEIGHBOURS)).clip(0.1, LATEST_TOP_S)
    top = np.where((lags_s > 0) & (lags_s <= latest_s[:, None]), mean, -np.inf).argmax(axis=1)
    before, at, after = (mean[np.arange(len(top)), top + k] for k in (-1, 0, 1))
    top_s = lags_s[top] + divide(before - after, 2 * (before - 2 * at + after)).clip(-0.5, 0.5) / fs
    return np.array([late_s, variance, _around(top_s, weights)])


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
