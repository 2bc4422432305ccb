"""The versions of a signal that Davies 2021 compares, and their HRV features (4.4 and 3.6.2)."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from ppglib.learning.training import Forward
from ppglib.papers.davies import dae
from ppglib.signals import filters, series
from ppglib.signals.heartpy_adapter import HEARTPY_FEATURES, heartpy_features

TITLES = {
    **{"bpm": "HR (bpm)", "sdnn": "SDNN (ms)", "rmssd": "RMSSD (ms)", "pnn50": "pNN50 (share)"},
    **{"lf": "LF (ms²)", "hf": "HF (ms²)", "lf/hf": "LF/HF"},
}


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


def relative(table: pd.DataFrame, rest: pd.DataFrame, scored: pd.DataFrame) -> pd.DataFrame:
    """The features of the `scored` windows over those of the same `person`'s one `rest` (3.6.2).

    pNN50, a share, has its resting value subtracted. Division by a resting 0 gives NaN.
    """
    now = table.loc[scored.index]
    usual = table.loc[rest.index].set_index(rest["person"]).loc[scored["person"]]
    usual = usual.set_index(now.index)
    return (now / usual.where(usual > 0)).assign(pnn50=now["pnn50"] - usual["pnn50"])
