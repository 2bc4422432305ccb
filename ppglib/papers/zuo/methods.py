"""Running TAU and its baselines: on a whole recording, or on segments as Zuo, Zhao and Ye do."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import torch
from torch import nn

from ppglib.datasets.study_record import Record
from ppglib.learning import weight_files
from ppglib.learning.training import predict
from ppglib.methods import RATE_STEP_S, WEIGHTS, Detection, Detector, rates
from ppglib.papers.zuo import classical_detectors, tau, tau_baselines
from ppglib.papers.zuo.joss import joss
from ppglib.papers.zuo.tau_data import FS
from ppglib.papers.zuo.wfpv import wfpv
from ppglib.signals import channels, filters, heartpy_adapter, peak_finding
from ppglib.signals.series import fill_gaps, inside, overlap_add, resample, window_starts, z_score

THRESHOLDS = {  # as many for distances, in samples, as for the probabilities of hard labels
    True: (2.5, 5, 7.5, 10, 12.5, 15, 17.5, 20),
    False: (0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5),
}


class Answer(NamedTuple):
    """For each segment, the heart rate (NaN for none) and, from a detector, the beats' times."""

    bpm: np.ndarray
    beats: Sequence[np.ndarray] | None = None
    others: Mapping[Any, "Answer"] = {}  # what other peak searches find in the same prediction


class Search(NamedTuple):
    """How peaks are found in a prediction; `tau.PeakNetwork` explains the two settings."""

    threshold: float
    spaced: bool


SegmentMethod = Callable[[np.ndarray], Answer]  # it takes z-scored segments, one to a row


def load_network(path: Path, kind: str = "TAU") -> Any:
    """A trained TAU, or the class of `tau_baselines` that `kind` names, ready to run."""
    build = tau.TAU if kind == "TAU" else getattr(tau_baselines, kind)
    return fuse_batch_norm(weight_files.load(build, path))


def fuse_batch_norm(model: nn.Module) -> nn.Module:
    """The network itself, made faster to run and unfit to train or save.

    Each batch normalisation is merged into the convolution before it. Only the rounding changes.
    """
    for block in [part for part in model.eval().modules() if isinstance(part, nn.Sequential)]:
        for at, (layer, norm) in enumerate(pairwise(list(block))):
            if isinstance(layer, nn.Conv2d) and isinstance(norm, nn.BatchNorm2d):
                block[at], block[at + 1] = nn.utils.fuse_conv_bn_eval(layer, norm), nn.Identity()
    return model.to(memory_format=torch.channels_last)  # type: ignore[call-overload]


def _prepare(values: np.ndarray, fs: float) -> np.ndarray:
    """The paper's band-pass, at 100 Hz."""
    return resample(filters.zuo(fill_gaps(values), fs), fs, FS)


def peak_network(model: tau.PeakNetwork) -> Detector:
    """A trained TAU, or another network that finds peaks, run over the whole recording.

    The predictions of overlapping segments are faded into one curve, which is searched once, so a
    join can neither lose nor double a beat. A segment's blind ends count for next to nothing.
    """

    def run(record: Record) -> np.ndarray:
        prepared = _prepare(record.values, record.fs)
        size = min(10 * FS, len(prepared))
        from_end_s = np.minimum(np.arange(size), np.arange(size)[::-1]) / FS
        taper = (2 * (from_end_s - 1.25)).clip(1e-4, 1)
        curve = overlap_add(lambda x: predict(model, z_score(x)), prepared, 7 * FS, taper)
        return model.read_peaks(torch.from_numpy(curve)[None])[0] / FS

    return Detector(run)


def cut(record: Record, starts_s: Any, window_s: float) -> np.ndarray:
    """Band-passed, z-scored segments at 100 Hz, one to a row. Several channels are averaged."""
    values = (
        record.values if record.channels is None else channels.average(record.channels, record.fs)
    )
    first = np.round(np.asarray(starts_s) * FS).astype(int)
    at = first[:, None] + np.arange(round(window_s * FS))
    return z_score(_prepare(values, record.fs).take(at, mode="clip"))


def on_segments(method: SegmentMethod, window_s: float) -> Detector:
    """The paper's protocol: the method sees each segment alone.

    Segments lie end to end, and a window's rate is the mean of those whose middles it holds. Where
    the reference is a table of windows, only the segments that it can score are cut. `details` has
    the detections of `Answer.others`.
    """

    def run(record: Record) -> Detection:
        starts_s = window_starts(0, record.duration_s, window_s, window_s)
        if record.ecg_windows is not None and record.ecg_beats is None:
            spans = record.ecg_windows[["start_s", "end_s"]].to_numpy()
            starts_s = starts_s[inside(starts_s + window_s / 2, spans)]
        found = method(cut(record, starts_s, window_s)) if len(starts_s) else Answer(np.empty(0))
        return _joined(found, starts_s, window_s)

    return Detector(run)


def _joined(found: Answer, starts_s: np.ndarray, window_s: float) -> Detection:
    beats = None
    if found.beats is not None:
        times = np.concatenate([at + own for at, own in zip(starts_s, found.beats, strict=True)])
        intervals = np.concatenate([np.diff(own, prepend=np.nan) for own in found.beats])
        beats = pd.DataFrame({"time_s": times, "interval_s": intervals})
    bpm = rates(starts_s + (window_s - RATE_STEP_S) / 2, RATE_STEP_S, found.bpm)
    others = {name: _joined(other, starts_s, window_s) for name, other in found.others.items()}
    return Detection(beats, {"bpm": bpm}, details=others)


def _from_beats(beats: Sequence[np.ndarray]) -> Answer:
    bpm = [60 * (len(t) - 1) / (t[-1] - t[0]) if len(t) > 1 else np.nan for t in beats]
    return Answer(np.array(bpm), beats)


def _detector(find: Callable[[np.ndarray, float], np.ndarray], rows: np.ndarray) -> Answer:
    return _from_beats([find(row, FS) for row in rows])


def _heartpy(rows: np.ndarray) -> Answer:
    """As HeartPy itself does, take the rate from intervals whose two peaks it accepts."""
    found = [heartpy_adapter.heartpy_beats(row, FS) for row in rows]
    kept = [np.diff(times)[good[1:] & good[:-1]] for times, good in found]
    bpm = [60 / intervals.mean() if len(intervals) else np.nan for intervals in kept]
    return Answer(np.array(bpm), [times[good] for times, good in found])


def search(model: tau.PeakNetwork, prediction: np.ndarray, *settings: Any) -> Answer:
    """The beats in a peak network's prediction, by a `Search`'s settings or else by its own."""
    found = model.read_peaks(torch.from_numpy(prediction), *settings)
    return _from_beats([peaks / FS for peaks in found])


def answer(model: Any, rows: np.ndarray, searches: Mapping[Any, Search] = {}) -> Answer:
    """What a trained network makes of each segment, and as `others` what each search would."""
    if not isinstance(model, tau.PeakNetwork):
        return Answer(model.heart_rate(rows))
    prediction = predict(model, rows)
    others = {name: search(model, prediction, *settings) for name, settings in searches.items()}
    return search(model, prediction)._replace(others=others)


def tune(model: Any, rows: np.ndarray, bpm: np.ndarray) -> dict[str, float]:
    """A network's heart-rate `error` on these segments; no answer counts as 0 bpm.

    A peak network also gets its best threshold for the "plain" and for the "spaced" search, and
    its error is that of its own search at that threshold. A tie goes to the lowest.
    """

    def error(found: Answer) -> float:
        return np.abs(np.nan_to_num(found.bpm) - bpm).mean()

    if not isinstance(model, tau.PeakNetwork):
        return {"error": error(answer(model, rows))}
    prediction, best = predict(model, rows), {}
    for name, spaced in {"plain": False, "spaced": True}.items():
        errors = {
            t: error(search(model, prediction, t, spaced)) for t in THRESHOLDS[model.distance]
        }
        best[name] = min(errors, key=errors.__getitem__)
        if spaced == model.spaced:
            best["error"] = errors[best[name]]
    return best


@cache
def _shipped(name: str) -> Detector:
    return peak_network(load_network(WEIGHTS / f"{name}.safetensors"))


CLASSICAL: dict[str, SegmentMethod] = {
    "adaptive": partial(_detector, classical_detectors.adaptive_threshold),
    "hilbert": partial(_detector, classical_detectors.hilbert),
    "heartpy": _heartpy,
    "elgendi": partial(_detector, peak_finding.beat_times),
}
SPECTRAL = {"joss": joss, "wfpv": wfpv}
METHODS = {
    "tau": Detector(lambda record: _shipped("tau")(record)),
    "tau-lite": Detector(lambda record: _shipped("tau-lite")(record)),
    **{name: Detector(track) for name, track in SPECTRAL.items()},
}
