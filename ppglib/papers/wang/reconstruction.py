"""Sliding a generator across noise (Wang 2022, 5.1.2), and the errors of the result (7.2)."""

from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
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
Keep = Literal["average", "prediction"]
SCALINGS, KEEPS = get_args(Scaling), get_args(Keep)
Job = Generator[np.ndarray, np.ndarray, None]  # hands out contexts, and is sent their predictions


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
    keep: Keep = "average",
    share: float = 0.5,
) -> np.ndarray:
    """Rows at 20 Hz, rebuilt from sample `start` to the end, 2.5 s at a time.

    Each prediction is averaged with the noisy signal, and that is the next step's input. The noisy
    signal's `share` is a half, as in the thesis, or with a `doubt` its `trust`, which is our idea.

    The thesis leaves two things open. It z-scores segments (5.2) but does not say whether before
    averaging, so `scaling` picks a meaning: both "pieces" of 2.5 s are z-scored, or the whole
    "segment" is, or the noise stays "unscaled" beside a prediction of its context's size. And the
    result may `keep` the "average" (5.1.2), or the "prediction" that it steers (the abstract, 5.2).
    """
    result = np.array(rows, float)
    _run(model, [_steps(result, start, doubt, scaling, keep, share)])
    return result


def _steps(
    rows: np.ndarray, start: int, doubt: float | None, scaling: Scaling, keep: Keep, share: float
) -> Job:
    """`slide`, in place."""
    if scaling not in SCALINGS:
        raise PPGError(f"There is no scaling {scaling!r}. Choose from {', '.join(SCALINGS)}.")
    if keep not in KEEPS:
        raise PPGError(f"There is no {keep!r} to keep. Choose from {', '.join(KEEPS)}.")
    if not 0 <= share <= 1:
        raise PPGError(f"The noisy signal's share is {share}. Choose one from 0 to 1.")
    fed = np.hstack([np.full((len(rows), CONTEXT), np.nan), rows])
    pulse_size = gan.standardise(fed[:, start : start + CONTEXT])[1]
    whole_size = rows.std(axis=1, keepdims=True)
    weights = np.full(rows.shape, share) if doubt is None else trust(rows, start, doubt)
    for at in range(start, rows.shape[1], STEP):
        context, size = gan.standardise(fed[:, at : at + CONTEXT])
        noisy, weight = rows[:, at : at + STEP], weights[:, at : at + STEP]
        made = yield context
        if doubt is not None:
            made = made * pulse_size  # an unsure one is small: scaled by its past, it would fade
        elif scaling == "pieces":
            noisy, made = z_score(noisy) * pulse_size, z_score(made) * pulse_size
        else:
            made = made * (whole_size if scaling == "segment" else size)
        made = made[:, : noisy.shape[1]]
        average = weight * noisy + (1 - weight) * made
        fed[:, CONTEXT + at : CONTEXT + at + STEP] = average
        rows[:, at : at + STEP] = average if keep == "average" else made


def _run(model: Predictor, jobs: Sequence[Job]) -> None:
    """Step the jobs together: a network takes little longer for many rows than for one."""
    asked = {job: context for job in jobs if (context := next(job, None)) is not None}
    while asked:
        made = np.split(predict(model, np.vstack(list(asked.values()))), len(asked))
        answered, asked = zip(asked, made, strict=True), {}
        for job, prediction in answered:
            with suppress(StopIteration):
                asked[job] = job.send(prediction)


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
    steps = partial(_steps, doubt=doubt, scaling=scaling, keep="average", share=0.5)
    _run(model, _sweeps(steps, slow[clean[0] :], marked[clean[0] :]))
    marked[clean[0] :] = False
    _run(model, _sweeps(steps, slow[::-1], marked[::-1]))

    marked = _per_sample(noisy, fs, len(values))
    baseline = fill_gaps(np.where(marked, np.nan, filled - pulse))
    rebuilt = baseline + resample(slow, FS, fs, len(values))
    fade = (2 * moving_average(marked.astype(float), 0.4 * fs) - 1).clip(0, 1)  # inside the span
    return np.where(marked, values + fade * (rebuilt - values), values)


def _per_sample(cells: np.ndarray, fs: float, length: int) -> np.ndarray:
    return cells[np.minimum((np.arange(length) / (fs * CELL_S)).astype(int), len(cells) - 1)]


def _sweeps(steps: Callable[..., Job], slow: np.ndarray, marked: np.ndarray) -> list[Job]:
    """Jobs that rebuild each marked run of `slow` in place.

    One repair is the next one's context, so runs less than a context apart share a job.
    """

    def sweep(spans: np.ndarray) -> Job:
        for start, stop in spans:
            first = max(start - CONTEXT, 0)
            yield from steps(slow[None, first:stop], start - first)

    spans = runs(marked)
    apart = np.flatnonzero(spans[1:, 0] - spans[:-1, 1] >= CONTEXT)
    return [sweep(chain) for chain in np.split(spans, apart + 1)]


def find_beats(rows: np.ndarray) -> list[np.ndarray]:
    """Each 20 Hz row's beat times in seconds, by Elgendi's detector at three times the rate.

    The thesis names no detector. Its group's E2E-PPG joins predictions at Elgendi's peaks.
    """
    fine = signal.resample_poly(rows, 3, 1, axis=1)
    fine = signal.sosfiltfilt(signal.butter(2, [0.5, 8], "bandpass", fs=3 * FS, output="sos"), fine)
    return [refine_peaks(row, peak_finding.mad(row, 3 * FS)) / (3 * FS) for row in fine]


def errors(found: np.ndarray, true: np.ndarray, start_s: float) -> dict[str, float]:
    """The errors of the worst `peak` (s), `rmssd` (s) and heart `rate` (bpm) of a whole segment.

    Beats are paired in time order. Where one list is shorter, its last beat is paired with each
    of the other's surplus. Before the noise at `start_s`, the true beats stand. The scored part
    begins and ends midway between two true beats, so that no edge parts a beat from its partner.
    """
    middles = (true[1:] + true[:-1]) / 2
    first, last = middles[max(np.searchsorted(middles, start_s) - 1, 0)], middles[-1]
    found, true = np.r_[true[true < first], found[(found >= first) & (found < last)]], true[:-1]
    order = np.arange(max(len(found), len(true)))
    apart = found.take(order, mode="clip") - true.take(order, mode="clip")
    return {
        "peak": np.abs(apart).max(),
        "rmssd": abs(_rmssd(found) - _rmssd(true)),
        "rate": abs(60 / np.diff(found).mean() - 60 / np.diff(true).mean()),
    }


def _rmssd(beats: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.diff(beats, 2) ** 2))) if len(beats) > 2 else 0.0
