"""Davies's autoencoder and our variant, as methods and as the thesis compares them."""

from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from ppglib.datasets.study_record import Record
from ppglib.learning import weight_files
from ppglib.methods import Denoiser, Detection, Detector
from ppglib.papers.davies import dae
from ppglib.signals import filters
from ppglib.signals.heartpy_adapter import HEARTPY_FEATURES, heartpy_features
from ppglib.signals.series import cut, resample

# The benchmark's names for `HEARTPY_FEATURES`.
QUANTITIES = ("bpm", "sdnn_ms", "rmssd_ms", "pnn50", "lf_ms2", "hf_ms2", "lf_hf")


def autoencoder(model: Any) -> Denoiser:
    """A trained autoencoder as a denoiser, whose output is brought back to the signal's units."""
    return Denoiser(partial(_denoise, model))


def _denoise(model: Any, record: Record) -> np.ndarray:
    return dae.usual_range(record.values, record.fs) * dae.denoise(model, record.values, record.fs)


def _shipped(kind: type, name: str) -> Denoiser:
    return Denoiser(lambda record: _denoise(weight_files.shipped(kind, name), record))


METHODS = {
    "dae": _shipped(dae.Autoencoder, "dae-both"),
    "conv-dae": _shipped(dae.ConvAutoencoder, "conv-dae"),
}
# The thesis's rivals. Both lose their slow drift, which its wristband removes by itself.
RAW = Denoiser(lambda r: filters.wang(r.values, r.fs))
TRADITIONAL = Denoiser(lambda r: filters.davies(dae.prefilter(r.values, r.fs), r.fs))


def heartpy(denoiser: Denoiser, fs: float = dae.FS, clock_hz: float | None = None) -> Detector:
    """The thesis's chain: resample to `fs`, denoise, and run HeartPy afresh on each window.

    Beats are timed at `clock_hz`; without it, at `fs`, as in the thesis's code.
    """

    def run(record: Record) -> Detection:
        values = denoiser(replace(record, values=resample(record.values, record.fs, fs), fs=fs))

        @cache
        def in_window(start_s: float, end_s: float) -> dict[str, float]:
            return heartpy_features(cut(values, fs, start_s, end_s), fs, clock_hz or fs)

        def estimate(feature: str, start_s: np.ndarray, end_s: np.ndarray) -> np.ndarray:
            return np.array([own[feature] for own in map(in_window, start_s, end_s)])

        names = zip(QUANTITIES, HEARTPY_FEATURES, strict=True)
        return Detection(estimators={ours: partial(estimate, theirs) for ours, theirs in names})

    return Detector(run)


def features(found: Detection, windows: pd.DataFrame) -> pd.DataFrame:
    """The `QUANTITIES` that `heartpy` found in each window; NaN where it gives up."""
    spans = windows["start_s"].to_numpy(), windows["end_s"].to_numpy()
    return pd.DataFrame({k: own(*spans) for k, own in found.estimators.items()}, windows.index)


def relative(table: pd.DataFrame, rest: pd.DataFrame, scored: pd.DataFrame) -> pd.DataFrame:
    """The features of the `scored` windows over those of the same `person`'s one `rest` (3.6.2).

    pNN50, a share, has its resting value subtracted. Division by a resting 0 gives NaN.
    """
    now = table.loc[scored.index]
    usual = table.loc[rest.index].set_index(rest["person"]).loc[scored["person"]]
    usual = usual.set_index(now.index)
    return (now / usual.where(usual > 0)).assign(pnn50=now["pnn50"] - usual["pnn50"])
