"""The last steps that every method gets alike: a quality gate, a finer timing, a smoothed rate.

They are the tracker's own, lent to the rest. All of them read the recording as it was, and never
a denoiser's output. Notebook 08 shows the search on validation people that chose the settings.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import ndimage

from ppglib.datasets.reference import pulse_after
from ppglib.datasets.study_record import Record
from ppglib.methods import RATE_STEP_S, RATE_WINDOW_S, Detection, Spectra, rates
from ppglib.signals import filters, hrv
from ppglib.signals.series import (
    divide,
    fill_gaps,
    moving_average,
    refine_peaks,
    window_starts,
    z_score,
)

AROUND_S = np.arange(-0.3, 0.45, 1 / 32)  # the part of the pulse that is compared
TEMPLATE_BEATS, MEDIAN_BEATS = 31, 11
RISE_S = 0.32  # a beat's steepest rise is sought this far before its peak, as in `tracker.labels`
JITTER_S = 0.01  # stands in for the error of timing that the tracker's network predicts
REACH_BPM, PATH_SMOOTHING = 3, 5  # a rate is read this near the path, as a median of so many


class Gate(NamedTuple):
    """Which intervals count, after Orphanidou et al. 2015."""

    spread: float  # the share by which an interval may differ from the median of its neighbours
    correlation: float  # the least correlation of both its beats with the mean pulse around them


class Postprocessing(NamedTuple):
    rate_gate: Gate = Gate(0.1, 0.7)
    smoothing: int = 15  # the rate is a running median of so many windows
    hrv_gate: Gate = Gate(0.2, 0.7)
    retime: bool = True  # whether each beat is timed by its upstroke
    path_power: float = 2.0  # a spectral method's sizes, raised to this, stand for probabilities


AS_FOUND: Mapping[str, Postprocessing | None] = {"none": None}
SHARED: Mapping[str, Postprocessing | None] = {"shared": Postprocessing()}
BOTH = {**AS_FOUND, **SHARED}


def postprocess(
    found: Detection, record: Record, settings: Mapping[str, Postprocessing | None] = SHARED
) -> dict[str, Detection]:
    """The detection under each of the named settings, which share the costly steps."""
    starts_s = window_starts(0, record.duration_s, RATE_WINDOW_S, RATE_STEP_S)

    @cache
    def beats(retime: bool) -> pd.DataFrame:
        assert found.beats is not None
        return retimed(beats(False), record) if retime else rated(found.beats, record)

    def under(own: Postprocessing) -> Detection:
        if found.spectra is not None:
            bpm = along_path(found.spectra, own.path_power)
            steps_s = RATE_STEP_S * np.arange(len(bpm))
            return Detection(estimators={"bpm": rates(steps_s, RATE_WINDOW_S, bpm)})
        if found.beats is None:
            bpm = found.estimators["bpm"](starts_s, starts_s + RATE_WINDOW_S)
        else:
            kept = passed(beats(False), own.rate_gate)
            bpm = hrv.heart_rate(kept, starts_s, starts_s + RATE_WINDOW_S)
        table = None if found.beats is None else passed(beats(own.retime), own.hrv_gate)
        return Detection(
            table, {"bpm": rates(starts_s, RATE_WINDOW_S, smoothed(bpm, own.smoothing))}
        )

    return {
        name: replace(found, postprocessed=None)
        if own is None
        else found.postprocessed or under(own)
        for name, own in settings.items()
    }


def rated(beats: pd.DataFrame, record: Record) -> pd.DataFrame:
    """A beat table with each beat's template `correlation` and its interval's `spread`."""
    if beats.empty:
        return beats.assign(correlation=1.0, spread=0.0)
    pulses = z_score(pulse_after(beats["time_s"].to_numpy(), record.values, record.fs, AROUND_S))
    template = z_score(moving_average(pulses.T, TEMPLATE_BEATS).T)
    correlation = (pulses * template).mean(axis=1).clip(-1, 1)
    return beats.assign(correlation=correlation, spread=_spread(beats["interval_s"]))


def _spread(intervals: pd.Series) -> pd.Series:
    return (intervals / intervals.rolling(MEDIAN_BEATS, 1, center=True).median() - 1).abs()


def passed(beats: pd.DataFrame, gate: Gate) -> pd.DataFrame:
    """The `rated` beats as a beat table, with NaN for each interval that the gate stops."""
    alike = beats["correlation"].to_numpy() >= gate.correlation
    kept = alike & np.roll(alike, 1) & (beats["spread"].to_numpy() <= gate.spread)
    intervals = np.where(kept, beats["interval_s"], np.nan)
    return pd.DataFrame({"time_s": beats["time_s"].to_numpy(), "interval_s": intervals})


def smoothed(bpm: np.ndarray, windows: int) -> np.ndarray:
    """A running median of the rates, carried across the windows that have none."""
    known = np.flatnonzero(~np.isnan(bpm))
    if not len(known):
        return bpm
    steady = ndimage.median_filter(bpm[known], windows, mode="nearest")
    return np.interp(np.arange(len(bpm)), known, steady)


def retimed(beats: pd.DataFrame, record: Record) -> pd.DataFrame:
    """The `rated` beats, each timed by its upstroke. None is added or dropped."""
    from ppglib.tracker import inference, timing  # torch is slow to import

    if len(beats) < 4:
        return beats
    values, fs = record.values, record.fs
    slope = np.gradient(filters.butterworth(fill_gaps(values), fs, 0.5, 4))
    peaks = np.round(beats["time_s"].to_numpy() * fs).astype(int)
    before = (peaks[:, None] - np.arange(round(RISE_S * fs))).clip(0, len(slope) - 1)
    rises = refine_peaks(slope, before[np.arange(len(peaks)), slope[before].argmax(axis=1)]) / fs
    correlation, pulse = beats["correlation"].to_numpy(), inference.prepare(values, fs)[0]
    sureness = correlation.clip(min=0), np.full(len(rises), JITTER_S)
    found = hrv.beat_table(
        np.sort(timing.on_peaks(np.sort(rises), *sureness, pulse, inference.FINE_FS))
    )
    # Two peaks on one upstroke become one moment, with no interval between them.
    known = beats["interval_s"].notna().to_numpy() & (found["interval_s"] > 0)
    intervals = found["interval_s"].where(known)
    return found.assign(interval_s=intervals, correlation=correlation, spread=_spread(intervals))


def along_path(spectra: Spectra, power: float) -> np.ndarray:
    """Each window's rate along the tracker's path through the spectra; NaN if it has none.

    As in Temko's offline WFPV, the path only picks a bin, whose own rate is then smoothed.
    """
    from ppglib.tracker import decode, following
    from ppglib.tracker.network import BPM

    grid_bpm, sizes = spectra.grid_bpm, spectra.sizes.clip(min=0)
    if not len(sizes):
        return np.empty(0)
    shares = (1 - np.abs(grid_bpm[:, None] - BPM) / (BPM[1] - BPM[0])).clip(min=0)
    coarse = sizes @ divide(shares, shares.sum(axis=0))
    chances = divide(coarse, coarse.max(axis=1, keepdims=True)) ** power + 1e-4
    path = following.follow(chances / chances.sum(axis=1, keepdims=True), decode.DEFAULTS.drift_bpm)
    near = sizes * (np.abs(grid_bpm - path[:, None]) <= REACH_BPM)
    bpm = np.where(
        near.any(axis=1), spectra.bin_bpm[np.arange(len(near)), near.argmax(axis=1)], path
    )
    smooth = ndimage.median_filter(bpm, PATH_SMOOTHING, mode="nearest")
    return np.where(sizes.any(axis=1), smooth, np.nan)
