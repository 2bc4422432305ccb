"""The versions of a signal that Davies 2021 compares, and their HRV features (4.4 and 3.6.2)."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from ppglib.learning.training import Forward
from ppglib.papers.davies import dae
from ppglib.signals import filters, series
from ppglib.signals.heartpy_adapter import HEARTPY_FEATURES, heartpy_features


class Signal(NamedTuple):
    values: np.ndarray
    fs: float


def versions(values: np.ndarray, fs: float, networks: Mapping[str, Forward]) -> dict[str, Signal]:
    """`raw` at its own rate; and at 16 Hz `traditional`, the thesis's filter, and each network.

    All lose their slow drift first, which the thesis's wristband removes by itself.
    """
    slow = series.resample(values, fs, dae.FS)
    made = {"traditional": filters.davies(dae.prefilter(slow, dae.FS), dae.FS)}
    made |= {name: dae.denoise(network, slow, dae.FS) for name, network in networks.items()}
    raw = Signal(filters.wang(values, fs), fs)
    return {"raw": raw} | {name: Signal(result, dae.FS) for name, result in made.items()}


def features(signal: Signal, spans: pd.DataFrame, clock_hz: float | None = None) -> pd.DataFrame:
    """HeartPy's features from each span's `start_s` to its `end_s`; NaN where it gives up.

    Beats are timed at `clock_hz`; without it, at the signal's own rate, as in the thesis's code.
    """
    rows = [
        heartpy_features(series.cut(*signal, start_s, end_s), signal.fs, clock_hz or signal.fs)
        for start_s, end_s in spans[["start_s", "end_s"]].to_numpy()
    ]
    return pd.DataFrame(rows, spans.index, HEARTPY_FEATURES)
