"""Davies's autoencoder and our variant, as methods and as the thesis compares them."""

from collections.abc import Mapping
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ppglib.datasets.study_record import Record
from ppglib.learning import weight_files
from ppglib.learning.training import Forward
from ppglib.methods import Denoiser, Detection, Detector
from ppglib.papers.davies import dae
from ppglib.signals import filters, series
from ppglib.signals.heartpy_adapter import HEARTPY_FEATURES, heartpy_features
from ppglib.signals.series import cut, resample

# The benchmark's names for `HEARTPY_FEATURES`.
QUANTITIES = ("bpm", "sdnn_ms", "rmssd_ms", "pnn50", "lf_ms2", "hf_ms2", "lf_hf")


def autoencoder(model: Any) -> Denoiser:
    """A trained autoencoder as a denoiser, whose output is brought back to the signal's units."""
    return Denoiser(partial(_denoise, model))


def _denoise(model: Any, record: Record) -> np.ndarray:
    return dae.usual_range(record.values, record.fs) * dae.denoise(model, record.values, record.fs)


def _version(name: str, record: Record) -> np.ndarray:
    signal = versions(record.values, record.fs, {})[name]
    return resample(*signal, record.fs, len(record.values))


def heartpy(clock_hz: float) -> Detector:
    """HeartPy as the thesis uses it: afresh on each window, with beats timed at `clock_hz`."""

    def run(record: Record) -> Detection:
        @cache
        def features(start_s: float, end_s: float) -> dict[str, float]:
            window = cut(record.values, record.fs, start_s, end_s)
            return heartpy_features(window, record.fs, clock_hz)

        def estimate(feature: str, start_s: np.ndarray, end_s: np.ndarray) -> np.ndarray:
            return np.array([own[feature] for own in map(features, start_s, end_s)])

        names = zip(QUANTITIES, HEARTPY_FEATURES, strict=True)
        return Detection(estimators={ours: partial(estimate, theirs) for ours, theirs in names})

    return Detector(run)


def _shipped(kind: type, name: str) -> Denoiser:
    return Denoiser(lambda record: _denoise(weight_files.shipped(kind, name), record))


RIVALS = {name: Denoiser(partial(_version, name)) for name in ("raw", "traditional")}
METHODS = {
    "dae": _shipped(dae.Autoencoder, "dae-both"),
    "conv-dae": _shipped(dae.ConvAutoencoder, "conv-dae"),
}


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
