"""Beat intervals, heart rate, and the usual measures of heart-rate variability (HRV)."""

import numpy as np
import pandas as pd

TIME_DOMAIN = ("MeanHR", "SDNN", "RMSSD", "pNN50")
BANDS_HZ = {"ULF": (0, 0.003), "VLF": (0.003, 0.04), "LF": (0.04, 0.15), "HF": (0.15, 0.4)}
FEWEST_PAIRS = 10  # of neighbouring intervals; with fewer, a window has no features


def beat_table(times: np.ndarray, gaps: np.ndarray | None = None) -> pd.DataFrame:
    """Each beat's `time_s`, and its `interval_s` since the last: NaN if a gap lies between."""
    intervals = np.diff(times, prepend=np.nan)
    if gaps is not None and len(times):
        intervals[1:][overlaps(times[:-1], times[1:], gaps)] = np.nan
    return pd.DataFrame({"time_s": times, "interval_s": intervals})


def overlaps(start_s: np.ndarray, end_s: np.ndarray, spans: np.ndarray) -> np.ndarray:
    """Whether each stretch shares any time with one of the spans."""
    spans = np.reshape(spans, (-1, 2))
    started = np.searchsorted(np.sort(spans[:, 0]), end_s, side="left")
    return started > np.searchsorted(np.sort(spans[:, 1]), start_s, side="right")


def heart_rate(beats: pd.DataFrame, start_s: np.ndarray, end_s: np.ndarray) -> np.ndarray:
    """Beats a minute in each window, from the mean of the intervals inside it; NaN if none."""
    times, intervals = beats["time_s"].to_numpy(), beats["interval_s"].to_numpy()
    stop = np.searchsorted(times, end_s)
    first = np.minimum(np.searchsorted(times, start_s) + 1, stop)
    seconds = np.r_[0, np.nancumsum(intervals)]
    counts = np.r_[0, np.cumsum(~np.isnan(intervals))]
    count = counts[stop] - counts[first]
    return 60 * count / np.where(count > 0, seconds[stop] - seconds[first], np.nan)


def window_intervals(
    beats: pd.DataFrame, start_s: float, end_s: float, limit_ms: float = np.inf
) -> tuple[np.ndarray, np.ndarray]:
    """The end times and lengths in ms of a window's intervals.

    One that spans a gap, or is more than `limit_ms` from the window's mean, is NaN. It keeps its
    place, so that the intervals on either side are not taken for neighbours.
    """
    times = beats["time_s"].to_numpy()
    first, stop = np.searchsorted(times, [start_s, end_s])
    nn = 1000 * beats["interval_s"].to_numpy()[first + 1 : stop]
    if not np.isnan(nn).all():
        nn[np.abs(nn - np.nanmean(nn)) > limit_ms] = np.nan
    return times[first + 1 : stop], nn


def interval_rows(
    beats: pd.DataFrame, start_s: np.ndarray, end_s: np.ndarray, limit_ms: float = np.inf
) -> np.ndarray:
    """The lengths that `window_intervals` gives, for many windows: a row each, padded with NaN."""
    first, stop = np.searchsorted(beats["time_s"].to_numpy(), [start_s, end_s])
    places = first[:, None] + np.arange(1, (stop - first).max(initial=3))
    lengths = np.append(1000 * beats["interval_s"].to_numpy(), np.nan).take(places, mode="clip")
    nn = np.where(places < stop[:, None], lengths, np.nan)
    means = np.nansum(nn, axis=1) / np.sum(~np.isnan(nn), axis=1).clip(min=1)
    return np.where(abs(nn - means[:, None]) > limit_ms, np.nan, nn)


def time_domain(nn: np.ndarray, fewest_pairs: int = FEWEST_PAIRS) -> dict[str, float]:
    """`MeanHR` in bpm, `SDNN` and `RMSSD` in ms and `pNN50` in per cent, from intervals in ms."""
    steps = np.diff(nn)
    nn, steps = nn[~np.isnan(nn)], steps[~np.isnan(steps)]
    if len(steps) < fewest_pairs:
        return dict.fromkeys(TIME_DOMAIN, np.nan)
    return {
        "MeanHR": np.mean(60_000 / nn),
        "SDNN": nn.std(ddof=1),
        "RMSSD": np.sqrt(np.mean(steps**2)),
        "pNN50": 100 * np.mean(np.abs(steps) > 50),
    }


def time_domain_table(
    beats: pd.DataFrame,
    windows: pd.DataFrame,
    limit_ms: float = np.inf,
    fewest_pairs: int = FEWEST_PAIRS,
) -> pd.DataFrame:
    """`time_domain` for each row of `windows`, which has `start_s` and `end_s`."""
    spans = windows[["start_s", "end_s"]].to_numpy()
    rows = [
        time_domain(window_intervals(beats, start, end, limit_ms)[1], fewest_pairs)
        for start, end in spans
    ]
    return pd.DataFrame(rows, windows.index, list(TIME_DOMAIN))
