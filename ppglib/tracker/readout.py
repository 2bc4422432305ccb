"""Heart rate and variability, as they are read off a track."""

import numpy as np
import pandas as pd

from ppglib.signals import hrv
from ppglib.tracker.decode import Track
from ppglib.tracker.network import FRAME_S
from ppglib.tracker.rmssd import FEWEST_PAIRS

RATE_WINDOW_S = 8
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
    every = (
        hrv.window_intervals(beats, *span)[1] for span in spans[["start_s", "end_s"]].to_numpy()
    )
    rows = (nn[~np.isnan(nn)] for nn in every)
    return np.array([60_000 / np.median(nn) if len(nn) else np.nan for nn in rows])


def rmssd(beats: pd.DataFrame, spans: pd.DataFrame, limit_ms: float = np.inf) -> np.ndarray:
    """Each span's RMSSD in ms, without intervals more than `limit_ms` from its mean."""
    return hrv.time_domain_table(beats, spans, limit_ms, FEWEST_PAIRS)["RMSSD"].to_numpy()
