"""The arms of the experiment: every denoiser followed by every detector."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ppglib.papers.rulpi import denoisers, detectors
from ppglib.signals import hrv
from ppglib.signals.series import mask_to_spans


def beat_tables(
    values: np.ndarray,
    noise: np.ndarray,
    names: Sequence[str] = denoisers.NAMES,
    *,
    fs: float,
    settings: denoisers.Settings,
    needed: int = 3,
    forwards: bool = False,
) -> tuple[dict[tuple[str, str], pd.DataFrame], dict[str, np.ndarray]]:
    """A beat table for each named denoiser with each detector, and each denoiser's gaps in s."""
    tables, gaps = {}, {}
    for name, result in denoisers.each(names, values, fs, noise, settings, forwards).items():
        gaps[name] = mask_to_spans(np.isnan(result), 1 / fs)
        for detector, times in detectors.find_beats(result, fs, needed=needed).items():
            tables[name, detector] = hrv.beat_table(times, gaps[name])
    return tables, gaps


def share_deleted(gaps: np.ndarray, spans: np.ndarray) -> float:
    """How much of the `spans` lies in `gaps`, from 0 to 1. Both hold rows of start and end."""
    deleted = sum(np.diff(gaps.clip(start, end)).sum() for start, end in spans)
    return float(deleted / np.diff(spans).sum())
