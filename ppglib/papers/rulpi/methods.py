"""Rulpi et al.'s denoisers and detectors, as methods for the benchmark."""

from functools import partial

import numpy as np
from scipy import signal

from ppglib.datasets.study_record import Record
from ppglib.methods import Denoiser, Detector, labelled
from ppglib.papers.rulpi import denoisers, detectors
from ppglib.papers.rulpi.denoisers import Settings
from ppglib.signals.series import fill_gaps, refine_peaks, z_score

ELIMINATING = ("two-step", denoisers.STRICT)
DENOISERS = (*(name for name in denoisers.NAMES if name != "raw"), denoisers.STRICT)
DETECTORS = (*detectors.DETECTORS, "ensemble")
SHIFTS_S = np.arange(-0.12, 0.3, 1 / 64)  # by which a pulse's top may follow the filtered one's
REACH_S = 0.06  # a beat that was moved back goes on to a peak this near


def with_settings(settings: Settings, votes: int = 3) -> dict[str, Denoiser | Detector]:
    """`DENOISERS` and `DETECTORS` by name. `votes` is how many the ensemble needs for a beat."""
    return {
        **{name: Denoiser(partial(_denoise, name, settings, False)) for name in DENOISERS},
        **{name: Detector(partial(_detect, name, votes)) for name in DETECTORS},
    }


def as_in_thesis(settings: Settings, votes: int = 3) -> dict[str, Denoiser | Detector]:
    """The same steps as the thesis joins them: the denoisers filter, and the detectors do not.

    The filter runs forwards and shifts every beat, so only the intervals can be scored.
    """
    return {
        **{n: Denoiser(partial(_denoise, n, settings, True)) for n in ("raw", *DENOISERS)},
        **{name: Detector(partial(_unfiltered, name, votes)) for name in DETECTORS},
    }


def _denoise(name: str, settings: Settings, forwards: bool, record: Record) -> np.ndarray:
    noise = labelled(record).noise if name in ELIMINATING else None
    return denoisers.denoise(name, record.values, record.fs, np.asarray(noise), settings, forwards)


def _unfiltered(name: str, votes: int, record: Record) -> np.ndarray:
    return detectors.find_beats(record.values, record.fs, name, votes)


def _detect(name: str, votes: int, record: Record) -> np.ndarray:
    """The detectors work behind Heo's forwards filter, which lowers the wave after each peak.

    It also shifts the peaks, so the beats are then moved back to those of the unshifted pulse.
    """
    values, fs = record.values, record.fs
    times = detectors.find_beats(denoisers.band_pass(values, fs, forwards=True), fs, name, votes)
    if not len(times):
        return times
    pulse = fill_gaps(denoisers.band_pass(values, fs))
    # Where a pulse has a shoulder before its top, the filter makes that the peak. One shift for
    # all beats, to the top of their mean pulse, keeps them from flipping between the two.
    around = np.interp((times[:, None] + SHIFTS_S) * fs, np.arange(len(pulse)), pulse)
    times = times + SHIFTS_S[z_score(around).mean(axis=0).argmax()]
    peaks = np.r_[-np.inf, refine_peaks(pulse, signal.find_peaks(pulse)[0]) / fs, np.inf]
    after = np.searchsorted(peaks, times)
    nearest = peaks[after - (times - peaks[after - 1] < peaks[after] - times)]
    times = np.unique(np.where(abs(nearest - times) < REACH_S, nearest, times))
    return times[(times >= 0) & (times < record.duration_s)]


METHODS = with_settings(Settings())
