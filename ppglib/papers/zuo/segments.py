"""Running TAU and its baselines: on segments, as Zuo, Zhao and Ye 2025 do, or on a whole signal."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import torch

from ppglib.learning.training import predict
from ppglib.papers.zuo import classical_detectors
from ppglib.papers.zuo.tau import FS
from ppglib.signals import filters, heartpy_adapter, peak_finding
from ppglib.signals.series import fill_gaps, overlap_add, resample, z_score

THRESHOLDS = {  # as many for distances, in samples, as for the probabilities of hard labels
    True: (2.5, 5, 7.5, 10, 12.5, 15, 17.5, 20),
    False: (0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5),
}


class Answer(NamedTuple):
    """For each segment, the heart rate (NaN for none) and, from a detector, the beats' times."""

    bpm: np.ndarray
    beats: Sequence[np.ndarray] | None = None


class Reading(NamedTuple):
    """How peaks are read from a prediction; `PeakNetwork` explains the two."""

    threshold: float
    spaced: bool


def prepare(values: np.ndarray, fs: float) -> np.ndarray:
    """The paper's band-pass, at 100 Hz."""
    return resample(filters.zuo(fill_gaps(values), fs), fs, FS)


def cut_segments(prepared: np.ndarray, starts_s: np.ndarray, window_s: float) -> np.ndarray:
    """Z-scored segments, one to a row."""
    at = np.round(starts_s * FS).astype(int)[:, None] + np.arange(round(window_s * FS))
    return z_score(prepared.take(at, mode="clip"))


def from_beats(beats: Sequence[np.ndarray]) -> Answer:
    bpm = [60 * (len(t) - 1) / (t[-1] - t[0]) if len(t) > 1 else np.nan for t in beats]
    return Answer(np.array(bpm), beats)


def _detector(find: Callable[[np.ndarray, float], np.ndarray], rows: np.ndarray) -> Answer:
    return from_beats([find(row, FS) for row in rows])


def _heartpy(rows: np.ndarray) -> Answer:
    """As HeartPy itself does, take the rate from intervals whose two peaks it accepts."""
    found = [heartpy_adapter.heartpy_beats(row, FS) for row in rows]
    kept = [np.diff(times)[good[1:] & good[:-1]] for times, good in found]
    bpm = [60 / intervals.mean() if len(intervals) else np.nan for intervals in kept]
    return Answer(np.array(bpm), [times[good] for times, good in found])


CLASSICAL: dict[str, Callable[[np.ndarray], Answer]] = {
    "adaptive": partial(_detector, classical_detectors.adaptive_threshold),
    "hilbert": partial(_detector, classical_detectors.hilbert),
    "heartpy": _heartpy,
    "elgendi": partial(_detector, peak_finding.beat_times),
}


def answer(model: Any, rows: np.ndarray) -> Answer:
    """What a trained network makes of each segment."""
    if hasattr(model, "read_peaks"):
        return from_beats([peaks / FS for peaks in model.find_peaks(rows)])
    return Answer(model.heart_rate(rows))


def readings(model: Any, rows: np.ndarray, settings: Sequence[Reading]) -> list[Answer]:
    """A peak network's answer under each way to read its prediction, which is made once."""
    prediction = torch.from_numpy(predict(model, rows))
    found = (model.read_peaks(prediction, *setting) for setting in settings)
    return [from_beats([peaks / FS for peaks in each]) for each in found]


def reading_errors(model: Any, rows: np.ndarray, bpm: np.ndarray) -> dict[Reading, float]:
    """The heart-rate error of every threshold, plain and spaced; no answer counts as 0 bpm."""
    settings = [Reading(t, spaced) for spaced in (False, True) for t in THRESHOLDS[model.distance]]
    errors = [np.abs(np.nan_to_num(a.bpm) - bpm).mean() for a in readings(model, rows, settings)]
    return dict(zip(settings, errors, strict=True))


def best_threshold(model: Any, rows: np.ndarray, bpm: np.ndarray) -> float:
    """The threshold with the least heart-rate error, with the network's own spacing."""
    errors = reading_errors(model, rows, bpm)
    return min((r for r in errors if r.spaced == model.spaced), key=errors.__getitem__).threshold


def find_beats(model: Any, values: np.ndarray, fs: float) -> np.ndarray:
    """Beat times in seconds for a signal of any length.

    The predictions of overlapping segments are faded into one curve, which is searched once, so a
    join can neither lose nor double a beat. A segment's blind ends count for next to nothing.
    """
    prepared = prepare(values, fs)
    size = min(10 * FS, len(prepared))
    from_end_s = np.minimum(np.arange(size), np.arange(size)[::-1]) / FS
    taper = (2 * (from_end_s - 1.25)).clip(1e-4, 1)
    curve = overlap_add(lambda x: predict(model, z_score(x)), prepared, 7 * FS, taper)
    return model.read_peaks(torch.from_numpy(curve)[None])[0] / FS


def tuning(model: Any, rows: np.ndarray, bpm: np.ndarray) -> dict[str, float]:
    """A network's heart-rate `error` on these segments; no answer counts as 0 bpm.

    For a peak network it is that of the best `threshold` and `spaced`, which are given too, as
    are the best "plain threshold" and "spaced threshold". A tie goes to plain, then to the lowest.
    """
    if not hasattr(model, "read_peaks"):
        return {"error": np.abs(np.nan_to_num(model.heart_rate(rows)) - bpm).mean()}
    errors = reading_errors(model, rows, bpm)
    ranked = sorted(errors, key=errors.__getitem__)
    found = {"error": errors[ranked[0]], **ranked[0]._asdict()}
    for name, spaced in {"plain threshold": False, "spaced threshold": True}.items():
        found[name] = next(reading.threshold for reading in ranked if reading.spaced == spaced)
    return found
