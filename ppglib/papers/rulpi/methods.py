"""Rulpi et al.'s denoisers and detectors, as methods for the benchmark."""

from functools import partial

import numpy as np
from scipy import signal

from ppglib.datasets.study_record import Record
from ppglib.methods import Denoiser, Detector, labelled
from ppglib.papers.rulpi import denoisers, detectors
from ppglib.papers.rulpi.denoisers import Settings
from ppglib.signals.series import fill_gaps, refine_peaks

ELIMINATING = ("two-step", denoisers.STRICT)
DENOISERS = (*(name for name in denoisers.NAMES if name != "raw"), denoisers.STRICT)
DETECTORS = (*detectors.DETECTORS, "ensemble")
SHIFT_S = 0.12  # the forwards filter moves no peak by more


def with_settings(settings: Settings, votes: int = 3) -> dict[str, Denoiser | Detector]:
    """`DENOISERS` and `DETECTORS` by name. `votes` is how many the ensemble needs for a beat."""
    return {
        **{name: Denoiser(partial(_denoise, name, settings, False)) for name in DENOISERS},
        **{name: Detector(partial(_detect, name, votes)) for name in DETECTORS},
    }


def as_in_thesis(
    settings: Settings, votes: int = 3, forwards: bool = True
) -> dict[str, Denoiser | Detector]:
    """The same steps as the thesis joins them: the denoisers filter, and the detectors do not.

    Run `forwards`, the filter leaves every beat shifted, so only the intervals can be scored.
    """
    return {
        **{n: Denoiser(partial(_denoise, n, settings, forwards)) for n in ("raw", *DENOISERS)},
        **{name: Detector(partial(_unfiltered, name, votes)) for name in DETECTORS},
    }


def _denoise(name: str, settings: Settings, forwards: bool, record: Record) -> np.ndarray:
    noise = labelled(record).noise if name in ELIMINATING else None
    return denoisers.denoise(name, record.values, record.fs, np.asarray(noise), settings, forwards)


def _unfiltered(name: str, votes: int, record: Record) -> np.ndarray:
    return detectors.find_beats(record.values, record.fs, name, votes)


def _detect(name: str, votes: int, record: Record) -> np.ndarray:
    """The detectors work behind Heo's forwards filter, which lowers the wave after each peak.

    It also shifts the pulse, so each beat is then moved back to the nearest unshifted peak.
    """
    values, fs = record.values, record.fs
    shifted = denoisers.band_pass(values, fs, forwards=True)
    times = detectors.find_beats(shifted, fs, name, votes)
    pulse = fill_gaps(denoisers.band_pass(values, fs))
    peaks = np.r_[-np.inf, refine_peaks(pulse, signal.find_peaks(pulse)[0]) / fs, np.inf]
    after = np.searchsorted(peaks, times)
    nearest = peaks[after - (times - peaks[after - 1] < peaks[after] - times)]
    return np.unique(np.where(abs(nearest - times) < SHIFT_S, nearest, times))


METHODS = with_settings(Settings())
