"""The rate and rhythm of a track's spans, as the stress model reads them."""

import numpy as np
import pandas as pd

from ppglib.tracker.decode import Track
from ppglib.tracker.network import FRAME_S
from ppglib.tracker.readout import FOLLOWED
from ppglib.tracker.rmssd import FEWEST_PAIRS


def stress_features(track: Track, spans: pd.DataFrame) -> pd.DataFrame:
    """Logarithms of each span's rhythm, so that a change from rest is a ratio, and its quality.

    `rate` is the mean heart rate, `peak` its ninth decile over 8 s windows, `floor` its first, and
    `swing` their spread. `rmssd` and `sdnn` come from trusted beats, and are relative to the mean
    interval. `support` and `coverage` say how far to believe the rest, and no shipped model takes
    them as evidence of stress.
    """
    times, intervals_s = track.trusted_beats[["time_s", "interval_s"]].to_numpy(float).T
    log_bpm, rows = np.log(track.bpm), []
    for start_s, end_s in spans[["start_s", "end_s"]].to_numpy():
        frames = slice(int(start_s // FRAME_S), int(np.ceil(end_s / FRAME_S)))
        rate, peak, floor, swing = _rates(log_bpm[frames], track.support[frames] + 1e-6)
        first, stop = times.searchsorted((start_s, end_s))
        rmssd, sdnn, known_s = _variability(intervals_s[first + 1 : stop])
        quality = track.support[frames].mean(), known_s / (end_s - start_s)
        rows.append((rate, peak, floor, swing, rmssd + rate, *quality, sdnn + rate))
    columns = ["rate", "peak", "floor", "swing", "rmssd", "support", "coverage", "sdnn"]
    return pd.DataFrame(rows, spans.index, columns, float)


def usable(features: pd.DataFrame) -> pd.Series:
    """Which rows of `stress_features` show enough pulse for a verdict."""
    return (features["support"] >= FOLLOWED) & (features["coverage"] > 0)


def _rates(log_bpm: np.ndarray, weights: np.ndarray) -> tuple[float, float, float, float]:
    # By hand, since np.average and np.quantile take ten times as long on so few numbers.
    weights, order = weights / weights.sum(dtype=float), log_bpm.argsort()
    rate = weights @ log_bpm
    floor, peak = log_bpm[order[weights[order].cumsum().searchsorted((0.1, 0.9))]]
    return rate, peak, floor, np.log(np.sqrt(weights @ (log_bpm - rate) ** 2) + 0.01)


def _variability(intervals_s: np.ndarray) -> tuple[float, float, float]:
    """The logarithms of RMSSD and SDNN in ms, and the seconds that the known intervals fill."""
    steps = intervals_s[1:] - intervals_s[:-1]
    known, steps = intervals_s[~np.isnan(intervals_s)], steps[~np.isnan(steps)]
    total_s = known.sum()
    if len(steps) < FEWEST_PAIRS:
        return np.nan, np.nan, total_s
    apart = known - total_s / len(known)
    rmssd, sdnn = np.sqrt((steps @ steps / len(steps), apart @ apart / (len(known) - 1)))
    return np.log1p(1000 * rmssd), np.log1p(1000 * sdnn), total_s
