"""TAU and the spectral methods that Zuo, Zhao and Ye compare it with, for the benchmark."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ppglib.datasets.study_record import Record
from ppglib.learning import weight_files
from ppglib.methods import RATE_STEP_S, RATE_WINDOW_S, Detection, Detector, Spectra, rates
from ppglib.papers.zuo import cleaned_spectra, segments, tau


def peak_network(model: Any) -> Detector:
    """A trained TAU, or another network that finds peaks, run over the whole recording."""
    return Detector(lambda record: segments.find_beats(model, record.values, record.fs))


def _shipped(name: str) -> Detector:
    return Detector(lambda record: peak_network(weight_files.shipped(tau.TAU, name))(record))


def _spectral(spectra_of: Callable, record: Record) -> Detection:
    *spectra, bpm = spectra_of(record, record.channels)
    own = rates(RATE_STEP_S * np.arange(len(bpm)), RATE_WINDOW_S, bpm)
    return Detection(estimators={"bpm": own}, spectra=Spectra(*spectra))


METHODS = {
    "tau": _shipped("tau"),
    "tau-lite": _shipped("tau-lite"),
    "joss": Detector(partial(_spectral, cleaned_spectra.of_joss)),
    "wfpv": Detector(partial(_spectral, cleaned_spectra.of_wfpv)),
}
