"""What the shipped stress model reads from a track."""

import numpy as np
import pandas as pd

from ppglib.tracker.decode import Track
from ppglib.tracker.network import FRAME_S
from ppglib.tracker.readout import FOLLOWED, variability


def stress_features(track: Track, spans: pd.DataFrame) -> pd.DataFrame:
    """Logarithms of each span's rhythm, so that a change from rest is a ratio, and its quality.

    `rate` is the mean heart rate, `peak` its ninth decile over 8 s windows, `floor` its first, and
    `swing` their spread. `rmssd` is relative to the mean interval. `support` and `coverage` say
    how far to believe the rest, and no shipped model takes them as evidence of stress.
    """
    rows = []
    for start_s, end_s in spans[["start_s", "end_s"]].to_numpy():
        first, stop = int(start_s // FRAME_S), int(np.ceil(end_s / FRAME_S))
        bpm, support = np.log(track.bpm[first:stop]), track.support[first:stop]
        weights = {"weights": support + 1e-6}
        rate = np.average(bpm, **weights)
        floor, peak = np.quantile(bpm, [0.1, 0.9], method="inverted_cdf", **weights)
        swing = np.log(np.sqrt(np.average((bpm - rate) ** 2, **weights)) + 0.01)
        found = variability(track, start_s, end_s)
        rmssd = np.log(found["rmssd_ms"] + 1) + rate
        rows.append((rate, peak, floor, swing, rmssd, support.mean(), found["coverage"]))
    columns = ["rate", "peak", "floor", "swing", "rmssd", "support", "coverage"]
    return pd.DataFrame(rows, spans.index, columns)


def usable(features: pd.DataFrame) -> pd.Series:
    """Which rows of `stress_features` show enough pulse for a verdict."""
    return (features["support"] >= FOLLOWED) & (features["coverage"] > 0)
