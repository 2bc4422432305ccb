"""Davies's autoencoder, and our convolutional variant, as methods for the benchmark."""

from functools import cache, partial
from typing import Any

import numpy as np

from ppglib.datasets.study_record import Record
from ppglib.learning import weight_files
from ppglib.methods import Denoiser, Detection, Detector
from ppglib.papers.davies import comparison, dae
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
    signal = comparison.versions(record.values, record.fs, {})[name]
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
