"""Davies's autoencoder, and our convolutional variant, as methods for the benchmark."""

from functools import partial
from typing import Any

import numpy as np

from ppglib.datasets.study_record import Record
from ppglib.learning import weight_files
from ppglib.methods import Denoiser
from ppglib.papers.davies import dae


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
