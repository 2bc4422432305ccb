"""The heart rate, as it is read off a track."""

import numpy as np
import pandas as pd

from ppglib.signals import hrv
from ppglib.tracker.decode import Track
from ppglib.tracker.network import FRAME_S

RATE_WINDOW_S = 8
FOLLOWED = 0.35  # a rate with less support than this is a guess


def heart_rate(track: Track, start_s: np.ndarray, end_s: np.ndarray) -> pd.DataFrame:
    """Each window's `bpm`, from all its beats, and the mean support for it as `confidence`."""
    bpm = hrv.heart_rate(track.beats, start_s, end_s)
    edges, total = FRAME_S * np.arange(len(track.support) + 1), np.r_[0, np.cumsum(track.support)]
    support = np.interp(end_s, edges, total) - np.interp(start_s, edges, total)
    confidence = np.where(np.isnan(bpm), 0, support * FRAME_S / (end_s - start_s)).clip(0, 1)
    return pd.DataFrame({"start_s": start_s, "bpm": bpm, "confidence": confidence})
