"""A quality gate for any detector, so that the tracker is not the only one that may keep quiet.

A beat passes if its pulse looks like its neighbours' (after Orphanidou et al. 2015, whose limit is
0.86), and an interval if both its beats pass and it is near the median of those around it.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import ndimage

from ppglib.datasets.reference import pulse_after
from ppglib.signals import hrv
from ppglib.signals.series import moving_average, window_starts, z_score

FEWEST_PAIRS = 5  # for an RMSSD, as for the tracker's
_AROUND_S = np.arange(-0.3, 0.45, 1 / 32)  # the part of the pulse that is compared
_TEMPLATE_BEATS, _MEDIAN_BEATS = 31, 11


class Gate(NamedTuple):
    spread: float = 0.2  # the share by which an interval may differ from the local median
    likeness: float = 0.86  # the least correlation of a beat with the template
    smoothing: int = 1  # the heart rate is a median over this many windows, 2 s apart


GATES = [Gate(*pair) for pair in product((np.inf, 0.3, 0.2, 0.1), (-1, 0.7, 0.86, 0.93, 0.97))]
RATE_GATES = [gate._replace(smoothing=windows) for gate in GATES for windows in (1, 5, 15)]


def rated(beats: pd.DataFrame, values: np.ndarray, fs: float) -> pd.DataFrame:
    """A beat table with each beat's `likeness` and its interval's `spread`, for `passed`."""
    if beats.empty:
        return beats.assign(likeness=1.0, spread=0.0)
    pulses = z_score(pulse_after(beats["time_s"].to_numpy(), values, fs, _AROUND_S))
    template = z_score(moving_average(pulses.T, _TEMPLATE_BEATS).T)
    usual = beats["interval_s"].rolling(_MEDIAN_BEATS, 1, center=True).median()
    spread = (beats["interval_s"] / usual - 1).abs()
    return beats.assign(likeness=(pulses * template).mean(axis=1).clip(-1, 1), spread=spread)


def passed(beats: pd.DataFrame, gate: Gate) -> pd.DataFrame:
    """The `rated` beats as a beat table, with NaN for each interval that the gate stops."""
    alike = beats["likeness"].to_numpy() >= gate.likeness
    kept = alike & np.roll(alike, 1) & (beats["spread"].to_numpy() <= gate.spread)
    intervals = np.where(kept, beats["interval_s"], np.nan)
    return pd.DataFrame({"time_s": beats["time_s"].to_numpy(), "interval_s": intervals})


def heart_rate(beats: pd.DataFrame, gate: Gate, spans: pd.DataFrame) -> np.ndarray:
    """Each span's rate in bpm. As the tracker's is, it is carried across what the gate stops."""
    starts_s = window_starts(0, spans["end_s"].max() if len(spans) else 0, 8, 2)
    bpm = hrv.heart_rate(passed(beats, gate), starts_s, starts_s + 8)
    known = ~np.isnan(bpm)
    if not known.any():
        return np.full(len(spans), np.nan)
    steady = ndimage.median_filter(bpm[known], gate.smoothing, mode="nearest")
    return over_spans(np.interp(starts_s, starts_s[known], steady), spans)


def over_spans(bpm: np.ndarray, spans: pd.DataFrame) -> np.ndarray:
    """The mean rate in each span, from rates for windows of 8 s that start every 2 s."""
    first = np.round(spans["start_s"].to_numpy() / 2).astype(int)
    last = np.maximum(np.round(spans["end_s"].to_numpy() / 2).astype(int) - 4, first)
    total, count = (np.r_[0, np.cumsum(x)] for x in (np.nan_to_num(bpm), ~np.isnan(bpm)))
    total, count = (
        x.take(last + 1, mode="clip") - x.take(first, mode="clip") for x in (total, count)
    )
    return total / np.where(count > 0, count, np.nan)


def rmssd(beats: pd.DataFrame, gate: Gate, spans: pd.DataFrame) -> np.ndarray:
    """Each span's RMSSD in ms, from the neighbouring intervals that pass; NaN if they are few."""
    kept = passed(beats, gate)
    squares = (1000 * kept["interval_s"].diff().to_numpy()) ** 2
    first, stop = np.searchsorted(kept["time_s"], spans[["start_s", "end_s"]].to_numpy().T)
    first = np.minimum(first + 2, stop)  # a change takes three beats, all inside the span
    sums = (np.r_[0, np.cumsum(x)] for x in (np.nan_to_num(squares), ~np.isnan(squares)))
    total, count = (x[stop] - x[first] for x in sums)
    return np.sqrt(total / np.where(count >= FEWEST_PAIRS, count, np.nan))
