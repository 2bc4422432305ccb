"""The automatic labeller: how likely each half second of a recording is to be noise.

Four measures of how unlike a steady pulse the signal is go into a logistic model. None depends
on the signal's scale, offset or sampling rate, so one model serves every device.
"""

import json
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import ndimage, signal, special, stats

from ppglib.entropy import approximate_entropy, shannon_entropy
from ppglib.errors import PPGError
from ppglib.files import atomic_path
from ppglib.signals import filters
from ppglib.signals.series import (
    CELL_S,
    count_cells,
    divide,
    fill_gaps,
    moving_average,
    resample,
    z_score,
)

FORMAT_VERSION = 1
FEATURES = ("uneven_intervals", "uneven_feet", "uneven_rises", "ragged")

_FS = 64
_CELL = round(CELL_S * _FS)
_BEAT_LAGS = range(19, 112)  # samples per beat, from 200 down to 35 bpm


@dataclass(frozen=True)
class Labeller:
    """A logistic model over `FEATURES`."""

    weights: tuple[float, ...]
    bias: float

    @classmethod
    def fit(cls, features: pd.DataFrame, noisy: np.ndarray) -> "Labeller":
        from sklearn.linear_model import LogisticRegression  # slow to import

        usable = features.notna().all(axis=1).to_numpy()
        model = LogisticRegression(solver="newton-cholesky").fit(features[usable], noisy[usable])
        return cls(tuple(model.coef_[0].round(4).tolist()), round(float(model.intercept_[0]), 4))

    def score(self, features: pd.DataFrame) -> np.ndarray:
        """The probability of noise in each cell; 1 in gaps and flat stretches."""
        probability = special.expit(features.to_numpy() @ np.array(self.weights) + self.bias)
        return np.nan_to_num(probability, nan=1.0)

    def save(self, path: Path) -> None:
        with atomic_path(path) as temporary:
            stored = {"version": FORMAT_VERSION, "features": FEATURES, **asdict(self)}
            temporary.write_text(json.dumps(stored, indent=2) + "\n")

    @classmethod
    def load(cls, path: Path) -> "Labeller":
        stored = json.loads(path.read_text())
        if stored["version"] > FORMAT_VERSION:
            raise PPGError(f"{path.name} was written by a newer ppglib. Upgrade to read it.")
        return cls(tuple(stored["weights"]), stored["bias"])


def cell_features(values: np.ndarray, fs: float) -> pd.DataFrame:
    """One row of `FEATURES` per cell. Larger is noisier; NaN is a gap or a flat stretch."""
    cells = count_cells(len(values) / fs)
    pulse = filters.elgendi(resample(fill_gaps(values), fs, _FS), _FS)
    pulse = divide(pulse, np.abs(pulse).max())
    pulse = np.pad(pulse, (0, cells * _CELL - len(pulse)), mode="reflect")
    height = ndimage.maximum_filter1d(pulse, _FS + 1) - ndimage.minimum_filter1d(pulse, _FS + 1)
    height += 1e-12

    def spread(at: np.ndarray, measure: np.ndarray) -> np.ndarray:
        """A measure known at some samples, as a mean over the 1.5 s around every cell."""
        if len(at) == 0:
            return np.full(cells, np.nan)
        per_sample = np.interp(np.arange(len(pulse)), at, measure)
        return moving_average(per_sample.reshape(-1, _CELL).mean(axis=1), 3)

    peaks, feet = (
        signal.find_peaks(sign * pulse, prominence=0.3 * height, distance=_FS // 4, wlen=4 * _FS)[0]
        for sign in (1, -1)
    )
    turns = np.flatnonzero(np.diff(np.diff(pulse) > 0)) + 1
    swings = np.diff(pulse[turns])
    rises, rise_at = swings[swings > 0], _middles(turns)[swings > 0]

    intervals = spread(_middles(peaks), _unevenness(np.log(np.diff(peaks)), period=2))
    depths = spread(feet, _unevenness(pulse[feet], period=2) / height[feet])
    climbs = spread(rise_at, _unevenness(rises, period=3) / height[rise_at])
    small_steps = -np.log(spread(rise_at, rises / height[rise_at]) + 1e-3)
    table = pd.DataFrame(
        {
            "uneven_intervals": _smoothed(np.log(intervals + 0.02)),
            "uneven_feet": _smoothed(np.log(depths + 0.02)),
            "uneven_rises": np.log(climbs + 0.02),
            "ragged": small_steps * np.sqrt(_mismatch(np.gradient(pulse)).clip(min=0)),
        }
    )
    table.loc[_dead_cells(values, fs, cells)] = np.nan
    return table


def wang_features(segments: np.ndarray) -> pd.DataFrame:
    """The five features of Wang 2022, 5.2.3, for segments given one to a row."""
    segments = z_score(segments)
    power = signal.periodogram(segments)[1] + 1e-30
    return pd.DataFrame(
        {
            "spectral entropy": stats.entropy(power, base=2, axis=-1) / np.log2(power.shape[-1]),
            "Shannon entropy": [shannon_entropy(row, bins=16) for row in segments],
            "approximate entropy": [approximate_entropy(row) for row in segments],
            "kurtosis": (segments**4).mean(axis=-1),
            "skewness": (segments**3).mean(axis=-1),
        }
    )


def _middles(indices: np.ndarray) -> np.ndarray:
    return (indices[1:] + indices[:-1]) // 2


def _smoothed(per_cell: np.ndarray) -> np.ndarray:
    return moving_average(per_cell, 9)


def _unevenness(series: np.ndarray, period: int) -> np.ndarray:
    """How far each value is from those k places before and after, for the best k up to `period`.

    A strong dicrotic wave makes every second or third value alike, and that is not noise.
    """
    if len(series) < 2:
        return np.ones(len(series))
    padded = np.pad(series, period, mode="reflect")
    away = {
        k: np.abs(series - padded[period + k :][: len(series)]) for k in range(-period, period + 1)
    }
    return np.min([(away[k] + away[-k]) / 2 for k in range(1, period + 1)], axis=0)


def _mismatch(slope: np.ndarray) -> np.ndarray:
    """How far each cell is from its best match one beat earlier or later: 0 for a perfect copy."""
    slope = divide(slope, np.sqrt(np.abs(moving_average(slope**2, 1.5 * _FS))))
    here = slope.reshape(-1, _CELL)
    energy = np.einsum("ij,ij->i", here, here)
    padded = np.pad(slope, _BEAT_LAGS.stop)
    best = np.ones(len(here))
    for lag in (*_BEAT_LAGS, *(-lag for lag in _BEAT_LAGS)):
        there = padded[_BEAT_LAGS.stop + lag :][: len(slope)].reshape(-1, _CELL)
        both = energy + np.einsum("ij,ij->i", there, there)
        best = np.minimum(best, 1 - divide(2 * np.einsum("ij,ij->i", here, there), both))
    return best


def _dead_cells(values: np.ndarray, fs: float, cells: int) -> np.ndarray:
    """Cells that hold a gap, or in which the signal does not change at all."""
    starts = np.minimum(np.round(np.arange(cells) * CELL_S * fs).astype(int), len(values) - 2)
    return ~(np.maximum.reduceat(values, starts) > np.minimum.reduceat(values, starts))
