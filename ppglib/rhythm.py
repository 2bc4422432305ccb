"""Heart rate, variability and the stress model's features, from beat tables and tracks."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ppglib import hrv
from ppglib.tracker.decode import Track
from ppglib.tracker.network import FRAME_S

MEASURES = ("mean_hr_bpm", "sdnn_ms", "rmssd_ms", "pnn50_percent", "lf_ms2", "hf_ms2", "lf_hf")
FEWEST_PAIRS = 5  # of neighbouring trusted intervals; with fewer there is no variability
SPECTRUM_S, SPECTRUM_COVERAGE = 120, 0.8  # what LF and HF need
FOLLOWED = 0.35  # a rate with less support than this is a guess


def heart_rate(track: Track, start_s: np.ndarray, end_s: np.ndarray) -> pd.DataFrame:
    """Each window's `bpm`, from all its beats, and the mean support for it as `confidence`."""
    bpm = hrv.heart_rate(track.beats, start_s, end_s)
    edges, total = FRAME_S * np.arange(len(track.support) + 1), np.r_[0, np.cumsum(track.support)]
    support = np.interp(end_s, edges, total) - np.interp(start_s, edges, total)
    confidence = np.where(np.isnan(bpm), 0, support * FRAME_S / (end_s - start_s)).clip(0, 1)
    return pd.DataFrame({"start_s": start_s, "bpm": bpm, "confidence": confidence})


def median_rate(beats: pd.DataFrame, spans: pd.DataFrame) -> np.ndarray:
    """Each span's heart rate from its median interval, which a few wrong beats do not move."""
    rows = (nn[~np.isnan(nn)] for nn in _intervals(beats, spans))
    return np.array([60_000 / np.median(nn) if len(nn) else np.nan for nn in rows])


def rmssd(beats: pd.DataFrame, spans: pd.DataFrame, limit_ms: float = np.inf) -> np.ndarray:
    """Each span's RMSSD in ms, without intervals more than `limit_ms` from its mean."""
    rows = (_changes(nn) for nn in _intervals(beats, spans, limit_ms))
    return np.array([np.sqrt(np.mean(x**2)) if len(x) >= FEWEST_PAIRS else np.nan for x in rows])


def _intervals(
    beats: pd.DataFrame, spans: pd.DataFrame, limit_ms: float = np.inf
) -> Iterator[np.ndarray]:
    for start_s, end_s in spans[["start_s", "end_s"]].to_numpy():
        yield hrv.window_intervals(beats, start_s, end_s, limit_ms)[1]


def _changes(nn: np.ndarray) -> np.ndarray:
    """The differences between intervals that really are neighbours."""
    steps = np.diff(nn)
    return steps[~np.isnan(steps)]


def variability(track: Track, start_s: float, end_s: float) -> dict[str, float]:
    """`MEASURES` and `coverage`, the share of the time that lies between trusted neighbours."""
    times, nn = hrv.window_intervals(track.trusted_beats, start_s, end_s)
    known, steps = ~np.isnan(nn), _changes(nn)
    coverage = nn[known].sum() / 1000 / (end_s - start_s)
    found = dict.fromkeys(MEASURES, np.nan)
    if len(steps) >= FEWEST_PAIRS:
        # The heart is faster while the wrist moves, so trusted beats alone would read low.
        every = hrv.window_intervals(track.beats, start_s, end_s)[1]
        followed = known | (track.support[(times // FRAME_S).astype(int)] >= FOLLOWED)
        found["mean_hr_bpm"] = 60_000 / np.nanmean(every[followed])
        found["sdnn_ms"] = nn[known].std(ddof=1)
        found["rmssd_ms"] = np.sqrt(np.mean(steps**2))
        found["pnn50_percent"] = 100 * np.mean(np.abs(steps) > 50)
        if end_s - start_s >= SPECTRUM_S and coverage >= SPECTRUM_COVERAGE:
            power = hrv.band_powers(times[known], nn[known])
            found["lf_ms2"], found["hf_ms2"] = power["LF"], power["HF"]
            found["lf_hf"] = power["LF"] / power["HF"] if power["HF"] > 0 else np.nan
    return {name: float(value) for name, value in (found | {"coverage": coverage}).items()}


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
