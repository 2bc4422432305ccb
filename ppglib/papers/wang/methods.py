"""Wang's GAN, as a method for the benchmark."""

from functools import partial
from typing import Any

import numpy as np

from ppglib.datasets.study_record import Record
from ppglib.learning import weight_files
from ppglib.methods import Denoiser, as_given, labelled
from ppglib.papers.wang import gan, reconstruction


def repairer(model: Any, **options: Any) -> Denoiser:
    """A denoiser that rebuilds the noisy spans alone. `options` go to `reconstruction.repair`."""
    return Denoiser(partial(_repair, model, **options), as_given=True)


def _repair(model: Any, record: Record, **options: Any) -> np.ndarray:
    values, fs, sign = as_given(record)
    noisy = np.asarray(labelled(record).noisy)
    return sign * reconstruction.repair(model, sign * values, fs, noisy, **options)


METHODS = {
    "gan": Denoiser(lambda r: _repair(weight_files.shipped(gan.Generator, "gan"), r), as_given=True)
}
