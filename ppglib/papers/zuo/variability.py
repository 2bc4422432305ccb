"""The seven measures of heart-rate variability in table 5 of Zuo, Zhao and Ye 2025."""

import numpy as np
import pandas as pd

from ppglib.papers.zuo.segments import prepare
from ppglib.papers.zuo.tau import FS
from ppglib.signals import heartpy_adapter, hrv, series

TIME_DOMAIN = ["MeanNN", "RMSSD", "SDNN", "SDSD"]
FEATURES = [*TIME_DOMAIN, "LF", "HF", "LF/HF"]


def features(beats: pd.DataFrame, windows: pd.DataFrame, limit_ms: float) -> pd.DataFrame:
    """`FEATURES` in ms and ms² for each row of `windows`; NaN where it has too few intervals."""
    spans = windows[["start_s", "end_s"]].to_numpy()
    rows = [_measure(*hrv.window_intervals(beats, start, end, limit_ms)) for start, end in spans]
    return pd.DataFrame(rows, windows.index, FEATURES, float)


def heartpy_by_minute(values: np.ndarray, fs: float) -> np.ndarray:
    """HeartPy's beat times, found a minute at a time: it has one threshold for all it is given."""
    prepared, pieces = prepare(values, fs), [np.empty(0)]
    for start in range(0, len(prepared) // FS - 5, 60):
        first = max(start - 2, 0)
        minute = series.cut(prepared, FS, first, start + 62)
        times = first + heartpy_adapter.heartpy_beats(minute, FS)[0]
        pieces.append(times[(times >= start) & (times < start + 60)])
    return np.concatenate(pieces)


def _measure(times: np.ndarray, nn: np.ndarray) -> dict[str, float]:
    plain, known = hrv.time_domain(nn), ~np.isnan(nn)
    if np.isnan(plain["RMSSD"]):
        return {}
    power = hrv.band_powers(times[known], nn[known])
    ratio = power["LF"] / power["HF"] if power["HF"] else np.nan
    own = {"MeanNN": nn[known].mean(), "SDSD": np.nanstd(np.diff(nn), ddof=1), "LF/HF": ratio}
    return plain | power | own
