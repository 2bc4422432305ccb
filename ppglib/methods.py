"""The two kinds of method, denoisers and detectors, and how they join into a chain.

A method is a function of a `Record` at `FS` with the pulse pointing up, so it may also read the
record's artifact labels, further channels and accelerometer. Each paper exports its `METHODS`.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ppglib.datasets.reference import FS
from ppglib.datasets.study_record import Record
from ppglib.errors import PPGError
from ppglib.labelling.labeller import Labeller, cell_features
from ppglib.signals import checks, hrv
from ppglib.signals.series import inside, mask_to_spans, resample

WEIGHTS = Path(__file__).with_name("weights")
RATE_WINDOW_S, RATE_STEP_S = 8, 2  # the usual windows for heart rate

Estimator = Callable[[np.ndarray, np.ndarray], np.ndarray]  # windows' starts and ends, to values


class Spectra(NamedTuple):
    """What a spectral method sees before it chooses a rate: a row for each of the usual windows."""

    grid_bpm: np.ndarray
    sizes: np.ndarray  # windows by bins, with the motion taken out; 0 where there is no PPG
    bin_bpm: np.ndarray  # windows by bins: the rate that the method reads from each


@dataclass(frozen=True, eq=False)
class Detection:
    """What a detector makes of one record."""

    beats: pd.DataFrame | None = None  # a `hrv.beat_table`; None if the method gives only rates
    # Quantities, such as "bpm", that the method gives itself. The rest come from its beats.
    estimators: Mapping[str, Estimator] = field(default_factory=dict)
    spectra: Spectra | None = None
    postprocessed: "Detection | None" = None  # if the method has such last steps of its own
    details: Any = None  # whatever else a notebook may want to show


@dataclass(frozen=True, eq=False)
class Denoiser:
    """Gives a signal as long as the record's, with NaN where it eliminates a stretch."""

    run: Callable[[Record], np.ndarray]
    as_given: bool = False  # whether `run` works on the samples `as_given`, and gives their like

    def __call__(self, record: Record) -> np.ndarray:
        if not self.as_given:
            return self.run(record)
        _, fs, sign = as_given(record)
        return sign * resample(self.run(record), fs, record.fs, len(record.values))


@dataclass(frozen=True, eq=False)
class Detector:
    """Gives a `Detection`. Its `run` may give just the beats' times in seconds."""

    run: Callable[[Record], Detection | np.ndarray]

    def __call__(self, record: Record) -> Detection:
        found = self.run(record)
        if isinstance(found, Detection):
            return found
        gaps = gaps_of(record)
        return Detection(hrv.beat_table(found[~inside(found, gaps)], gaps))


def gaps_of(record: Record) -> np.ndarray:
    """Rows of start and end time, where samples are missing or a denoiser eliminated them."""
    return mask_to_spans(np.isnan(record.values), 1 / record.fs)


def chain(denoiser: Denoiser | None, detector: Detector) -> Detector:
    """The detector, run on what the denoiser makes of the record."""
    return detector if denoiser is None else Detector(Chain(denoiser, detector))


@dataclass(frozen=True)
class Chain:
    """Its parts stay apart, so that a benchmark runs a denoiser once for many detectors."""

    denoiser: Denoiser
    detector: Detector

    def __call__(self, record: Record) -> Detection:
        return self.after(denoised(record, self.denoiser))

    def after(self, cleaned: Record) -> Detection:
        # A detector's own last steps would judge the denoiser's output, which always looks clean.
        return replace(self.detector(cleaned), postprocessed=None)


def denoised(record: Record, denoiser: Denoiser) -> Record:
    """The record with the denoiser's output as its only signal."""
    return replace(record, values=denoiser(record), channels=None, given=None)


def rates(starts_s: np.ndarray, window_s: float, bpm: np.ndarray) -> Estimator:
    """An estimator from a method's own windows: the mean of the rates of those within a window."""
    return partial(_mean_within, np.asarray(starts_s, float), window_s, np.asarray(bpm, float))


def _mean_within(
    starts_s: np.ndarray, window_s: float, bpm: np.ndarray, start_s: np.ndarray, end_s: np.ndarray
) -> np.ndarray:
    slack_s = RATE_STEP_S / 2  # so that a window between two steps takes the nearer
    first = np.searchsorted(starts_s, start_s - slack_s)
    stop = np.maximum(np.searchsorted(starts_s, end_s - window_s + slack_s), first)
    total, count = np.r_[0, np.nancumsum(bpm)], np.r_[0, np.cumsum(~np.isnan(bpm))]
    known = count[stop] - count[first]
    return (total[stop] - total[first]) / np.where(known > 0, known, np.nan)


def upright(pulse: np.ndarray, fs: float, **fields: Any) -> Record:
    """A user's checked samples as a record at `FS`, without spikes and with the pulse up."""
    level = np.where(np.isnan(pulse), np.nan, checks.without_jumps(pulse, fs))
    even = resample(level - np.nanmedian(level), fs, FS)
    sign = checks.polarity(even, FS)
    fields = dict.fromkeys(("dataset", "name", "person", "site"), "") | fields
    return Record(values=sign * even, fs=FS, given=(pulse, fs, sign), **fields)


def as_given(record: Record) -> tuple[np.ndarray, float, int]:
    """The samples and rate that the record was made from, and the sign that turned them up."""
    return record.given or (record.values, record.fs, 1)


def labelled(record: Record) -> Record:
    """The record with its artifact labels; the shipped labeller's, if it has none."""
    if record.noise is not None:
        return record
    noise = Labeller.load(WEIGHTS / "labeller.json").score(cell_features(record.values, record.fs))
    return replace(record, noise=noise, noisy=noise > 0.5)


def plain_detector(find_beats: Callable[[np.ndarray, float], ArrayLike]) -> Detector:
    """A detector from a function of samples and their rate that gives beat times in seconds."""

    def run(record: Record) -> np.ndarray:
        values, fs, _ = as_given(record)
        found = find_beats(values.copy(), fs)
        times = np.squeeze(np.asarray(found, float))
        if found is None or times.ndim > 1:
            raise PPGError(f"It gave {_described(found)}. Return the beats' times in seconds.")
        times = np.unique(times[np.isfinite(times)])
        if np.sum(times > record.duration_s) > max(len(times) / 2, 1):
            raise PPGError(
                f"Its last beat is at {times[-1]:g}, and the signal lasts {record.duration_s:g} s. "
                "Return times in seconds: divide sample numbers by fs."
            )
        return times[(times >= 0) & (times <= record.duration_s)]

    return Detector(run)


def plain_denoiser(denoise: Callable[[np.ndarray, float], ArrayLike]) -> Denoiser:
    """A denoiser from a function of samples and their rate that gives as many samples."""

    def run(record: Record) -> np.ndarray:
        values, fs, _ = as_given(record)
        found = denoise(values.copy(), fs)
        if np.shape(found) != values.shape:
            raise PPGError(f"The denoiser gave {_described(found)}. Return {len(values)} samples.")
        return np.where(np.isfinite(found), found, np.nan)

    return Denoiser(run, as_given=True)


def _described(result: Any) -> str:
    return "nothing" if result is None else f"an array of shape {np.shape(result)}"
