"""Sliding a generator across noise (Wang 2022, 5.1.2), and the thesis's two errors (7.2)."""

from collections.abc import Callable
from functools import partial
from typing import Literal, get_args

import numpy as np
from scipy import ndimage, signal
from torch import Tensor

from ppglib.errors import PPGError
from ppglib.learning.training import predict
from ppglib.papers.wang import gan
from ppglib.papers.wang.gan import CONTEXT, FS, SHORTEST_CONTEXT, STEP
from ppglib.signals import peak_finding
from ppglib.signals.series import (
    CELL_S,
    divide,
    fill_gaps,
    moving_average,
    refine_peaks,
    resample,
    runs,
    z_score,
)

DOUBT = 0.1  # params.yaml explains it under `gan`
LEAST_NOISE = 0.05  # of the pulse's power: a span was marked noisy for a reason
Predictor = Callable[[Tensor], Tensor]
Scaling = Literal["pieces", "segment", "unscaled"]
SCALINGS = get_args(Scaling)


def trust(rows: np.ndarray, start: int, doubt: float) -> np.ndarray:
    """The weight of each sample beside a prediction, from 0 to 1, for noise from `start` on.

    Power beyond what the clean signal usually reaches is taken as noise, and the prediction's
    error as `doubt` times that power. Two guesses are best weighted by each other's error.
    """
    power = ndimage.maximum_filter1d(moving_average(rows**2, FS), FS // 2, axis=-1)
    # Short of `start` by the two filters' reach, so that no noise counts as usual.
    usual = np.quantile(power[:, max(start - CONTEXT, 0) : start - FS], 0.75, 1, keepdims=True)
    return doubt / (doubt + (divide(power, usual) - 1).clip(min=LEAST_NOISE))


def slide(
    model: Predictor,
    rows: np.ndarray,
    start: int,
    doubt: float | None = None,
    scaling: Scaling = "unscaled",
) -> np.ndarray:
    """Rows at 20 Hz, rebuilt from sample `start` to the end, 2.5 s at a time.

    With a `doubt`, each prediction and the noisy signal are weighted by `trust`, which is our idea.
    Without, they are averaged, as in the thesis. It z-scores segments (5.2) but does not say
    whether before averaging, so `scaling` picks a reading: both "pieces" of 2.5 s are z-scored, or
    the whole "segment" is, or the noise stays "unscaled" beside a prediction of its context's size.
    """
    if scaling not in SCALINGS:
        raise PPGError(f"There is no scaling {scaling!r}. Choose from {', '.join(SCALINGS)}.")
    result = np.pad(rows, [(0, 0), (CONTEXT, 0)], constant_values=np.nan)
    pulse_size = gan.standardise(result[:, start : start + CONTEXT])[1]
    weights = np.full(rows.shape, 0.5) if doubt is None else trust(rows, start, doubt)
    for at in range(start, rows.shape[1], STEP):
        context, size = gan.standardise(result[:, at : at + CONTEXT])
        noisy, weight = rows[:, at : at + STEP], weights[:, at : at + STEP]
        made = predict(model, context)
        if doubt is not None:
            made = made * pulse_size  # an unsure one is small: scaled by its past, it would fade
        elif scaling == "pieces":
            noisy, made = z_score(noisy) * pulse_size, z_score(made) * pulse_size
        else:
            made = made * (rows.std(axis=1, keepdims=True) if scaling == "segment" else size)
        blend = weight * noisy + (1 - weight) * made[:, : noisy.shape[1]]
        result[:, CONTEXT + at : CONTEXT + at + STEP] = blend
    return result[:, CONTEXT:]


def repair(
    model: Predictor,
    values: np.ndarray,
    fs: float,
    noisy: np.ndarray,
    doubt: float | None = DOUBT,
    scaling: Scaling = "unscaled",
) -> np.ndarray:
    """A recording with its `noisy` cells rebuilt by `slide`, and every other sample as it was.

    Noise before the first 3 s of clean signal is rebuilt backwards from there. Gaps stay NaN.
    """
    filled = fill_gaps(values)
    pulse = gan.prefilter(filled, fs)
    slow = resample(pulse, fs, FS)
    marked = _per_sample(noisy, FS, len(slow))
    clean = [first for first, stop in runs(~marked) if stop - first >= SHORTEST_CONTEXT]
    if not clean:
        raise PPGError(
            f"The GAN predicts from clean signal, and no {SHORTEST_CONTEXT / FS:g} s of this is "
            "clean. Pass a longer recording, or choose another method."
        )
    rebuild = partial(slide, model, doubt=doubt, scaling=scaling)
    _sweep(rebuild, slow[clean[0] :], marked[clean[0] :])
    marked[clean[0] :] = False
    _sweep(rebuild, slow[::-1], marked[::-1])

    marked = _per_sample(noisy, fs, len(values))
    baseline = fill_gaps(np.where(marked, np.nan, filled - pulse))
    rebuilt = baseline + resample(slow, FS, fs, len(values))
    fade = (2 * moving_average(marked.astype(float), 0.4 * fs) - 1).clip(0, 1)  # inside the span
    return np.where(marked, values + fade * (rebuilt - values), values)


def _per_sample(cells: np.ndarray, fs: float, length: int) -> np.ndarray:
    return cells[np.minimum((np.arange(length) / (fs * CELL_S)).astype(int), len(cells) - 1)]


def _sweep(rebuild: Callable, slow: np.ndarray, marked: np.ndarray) -> None:
    """Rebuild each marked run of `slow` in place, so that one repair is the next one's context."""
    for start, stop in runs(marked):
        first = max(start - CONTEXT, 0)
        slow[first:stop] = rebuild(slow[None, first:stop], start - first)[0]


def find_beats(rows: np.ndarray) -> list[np.ndarray]:
    """Each 20 Hz row's beat times in seconds, by Elgendi's detector at three times the rate."""
    fine = signal.resample_poly(rows, 3, 1, axis=1)
    fine = signal.sosfiltfilt(signal.butter(2, [0.5, 8], "bandpass", fs=3 * FS, output="sos"), fine)
    return [refine_peaks(row, peak_finding.mad(row, 3 * FS)) / (3 * FS) for row in fine]


def errors(found: np.ndarray, true: np.ndarray, start_s: float) -> tuple[float, float]:
    """The maximum peak error and the RMSSD error, in seconds, for noise from `start_s` to the end.

    Beats are paired in time order. Where one list is shorter, its last beat is paired with each
    of the other's surplus. The stretch that is scored begins and ends midway between two true
    beats, so that an edge does not part a beat from its partner; before it, the true beats stand.
    """
    middles = (true[1:] + true[:-1]) / 2
    first, last = middles[max(np.searchsorted(middles, start_s) - 1, 0)], middles[-1]
    found, true = np.r_[true[true < first], found[(found >= first) & (found < last)]], true[:-1]
    order = np.arange(max(len(found), len(true)))
    apart = found.take(order, mode="clip") - true.take(order, mode="clip")
    return float(np.abs(apart).max()), abs(_rmssd(found) - _rmssd(true))


def _rmssd(beats: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.diff(beats, 2) ** 2))) if len(beats) > 2 else 0.0
