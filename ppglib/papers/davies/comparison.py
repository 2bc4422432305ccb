"""The versions of a signal that Davies 2021 compares, and their HRV features (4.4 and 3.6.2)."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from ppglib.learning.training import Forward, predict
from ppglib.papers.davies import dae
from ppglib.signals import filters, series
from ppglib.signals.heartpy_adapter import HEARTPY_FEATURES, heartpy_features

# The thesis's RMSEs. Its autoencoder's LF and HF errors, above 1e18, are left out.
TABLE_4_1 = pd.DataFrame(
    [
        [27.0, 47.2, 89.3, 0.28, 487, 2330, 2.29],
        [3.6, 29.4, 51.2, 0.47, 1050, 1250, 3.01],
        [1.8, 18.6, 40.6, 0.50, np.nan, np.nan, 3.24],
    ],
    ["raw", "traditional", "dae"],
    HEARTPY_FEATURES,
)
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


def sine(duration_s: float) -> Signal:
    """A steady wave of 72 bpm: the denoiser that ignores its input."""
    return Signal(np.sin(2 * np.pi * 1.2 * np.arange(0, duration_s, 1 / dae.FS)), dae.FS)


def unaveraged(values: np.ndarray, fs: float, networks: Mapping[str, Forward]) -> dict[str, Signal]:
    """`versions` as the thesis's code takes them for its pSQI (4.2), all at 16 Hz, and `sine`.

    Each network's 8 s outputs are laid end to end. `recorded` is `raw` with its drift left in.
    """
    slow = series.resample(dae.prefilter(values, fs), fs, dae.FS)
    rows = series.min_max(series.windows(series.fill_gaps(slow), dae.FS, 8, 8))
    made = {"recorded": series.resample(values, fs, dae.FS), "raw": slow}
    made["traditional"] = versions(values, fs, {})["traditional"].values
    made |= {name: predict(network, rows).ravel() for name, network in networks.items()}
    made["sine"] = sine(len(values) / fs).values
    return {name: Signal(result, dae.FS) for name, result in made.items()}


def features(signal: Signal, spans: pd.DataFrame, clock_hz: float | None = None) -> pd.DataFrame:
    """HeartPy's features from each span's `start_s` to its `end_s`; NaN where it gives up.

    Beats are timed at `clock_hz`; without it, at the signal's own rate, as in the thesis's code.
    """
    rows = [
        heartpy_features(series.cut(*signal, start_s, end_s), signal.fs, clock_hz or signal.fs)
        for start_s, end_s in spans[["start_s", "end_s"]].to_numpy()
    ]
    return pd.DataFrame(rows, spans.index, HEARTPY_FEATURES)


def feature_errors(
    signal: Signal | None,
    spans: pd.DataFrame,
    truth: pd.DataFrame,
    guess: pd.Series,
    clock_hz: float | None = None,
) -> pd.DataFrame:
    """`features` less the `truth`, for the features that it has, and whether HeartPy `failed`.

    A missing feature is charged the `guess`. With no signal, every feature is.
    """
    found = truth * np.nan if signal is None else features(signal, spans, clock_hz)[truth.columns]
    return (found.fillna(guess) - truth).assign(failed=found.isna().any(axis=1))


def relative(table: pd.DataFrame, rest: pd.DataFrame, scored: pd.DataFrame) -> pd.DataFrame:
    """The features of the `scored` windows over those of the same `person`'s one `rest` (3.6.2).

    pNN50, a share, has its resting value subtracted. Division by a resting 0 gives NaN.
    """
    now = table.loc[scored.index]
    usual = table.loc[rest.index].set_index(rest["person"]).loc[scored["person"]]
    usual = usual.set_index(now.index)
    return (now / usual.where(usual > 0)).assign(pnn50=now["pnn50"] - usual["pnn50"])
