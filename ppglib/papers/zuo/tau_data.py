"""Model-labelled training segments for TAU and its baselines (Zuo, Zhao and Ye 2025, 3.1).

Tensors have one segment to a row, and distances are in samples. A label with a `stride` has one
value for each cell of that many samples, for the coarse layers of a network.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional as F

from ppglib.datasets.study_record import Record
from ppglib.learning.batches import Pool, add_bursts
from ppglib.signals import filters, peak_finding
from ppglib.signals.series import fill_gaps, inside, runs, z_score

FS = 100
SIZE = 10 * FS
FARTHEST = 150  # keeps the label finite in a segment with no peak


def distance_labels(peaks: Tensor, stride: int = 1) -> Tensor:
    """Each sample's distance to the nearest peak of a boolean mask, up to FARTHEST (equation 1).

    A cell has the distance at its centre. The paper's equation 2 first moves each peak to a whole
    cell, which at the coarsest layer discards up to 80 ms of its timing.
    """
    index = torch.arange(peaks.shape[-1], device=peaks.device, dtype=torch.float32)
    previous = torch.where(peaks, index, -torch.inf).cummax(-1).values
    following = torch.where(peaks, index, torch.inf).flip(-1).cummin(-1).values.flip(-1)
    distance = torch.minimum(index - previous, following - index).clamp(max=FARTHEST)
    cells = distance.unflatten(-1, (-1, stride))
    return (cells[..., (stride - 1) // 2] + cells[..., stride // 2]) / 2


def hard_labels(peaks: Tensor, stride: int = 1, radius: int = 2) -> Tensor:
    """1 on the five samples around each peak and 0 elsewhere (Kazemi et al. 2022).

    A cell is 1 if any of its samples is.
    """
    return (distance_labels(peaks) <= radius).unflatten(-1, (-1, stride)).any(-1).float()


def label_loss(prediction: Tensor, peaks: Tensor, distance: bool) -> Tensor:
    """Smooth L1 on distances (equation 5), or cross-entropy of logits on hard labels."""
    stride = peaks.shape[-1] // prediction.shape[-1]
    if distance:
        return F.smooth_l1_loss(prediction.float(), distance_labels(peaks, stride))
    return F.binary_cross_entropy_with_logits(prediction.float(), hard_labels(peaks, stride))


def labelled_pieces(
    values: np.ndarray, fs: float, beats: np.ndarray, unscored: np.ndarray | None = None
) -> list[dict[str, np.ndarray]]:
    """The signal between its first and last beat, cut at the `unscored` spans.

    The channel `count` rises by 1 from each beat to the next. Unlike a list of times, it stays
    true when a window is played at another speed.
    """
    if len(beats) < 2:
        return []
    clock = np.arange(len(values)) / fs
    count = np.interp(clock, beats, np.arange(len(beats)))
    usable = (clock >= beats[0]) & (clock <= beats[-1])
    if unscored is not None:
        usable &= ~inside(clock, unscored)
    return [{"ppg": values[a:b], "count": count[a:b]} for a, b in runs(usable) if b - a >= 5 * fs]


def detected_pieces(values: np.ndarray, fs: float) -> list[dict[str, np.ndarray]]:
    """`labelled_pieces` of a clean signal that has no reference, with Elgendi's beats."""
    return labelled_pieces(values, fs, peak_finding.elgendi(values, fs))


def ecg_pool(records: Sequence[Record]) -> Pool:
    """The records' ECGs for CardioGAN, filtered so that mostly their spikes remain."""
    traces = [
        filters.butterworth(fill_gaps(r.ecg), r.fs, 3, 30) for r in records if r.ecg is not None
    ]
    return Pool([{"ppg": trace} for trace in traces], records[0].fs)


@dataclass(frozen=True)
class Source:
    """Labelled pieces, how often they are drawn, at what speeds, and how often with an artifact."""

    pool: Pool
    weight: float
    speeds: tuple[float, float]
    spoiled: float = 0.0


def batch(
    sources: Sequence[Source], artifacts: Pool, count: int, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    """Z-scored segments of 10 s (`ppg`), with a mask of their `peaks` and their rate (`bpm`)."""
    weights = np.array([source.weight for source in sources])
    rows, counts = [], []
    for source, number in zip(
        sources, rng.multinomial(count, weights / weights.sum()), strict=True
    ):
        drawn = source.pool.draw(number, SIZE, FS, rng, source.speeds)
        noise = artifacts.draw(number, SIZE, FS, rng, (0.8, 1.25))["ppg"]
        spoiled = rng.random((number, 1)) < source.spoiled
        rows.append(
            np.where(spoiled, add_bursts(drawn["ppg"], noise, (-15, 12), rng), drawn["ppg"])
        )
        counts.append(drawn["count"])
    beat = np.concatenate(counts)
    # A peak belongs to the sample nearest to where the count passes a whole number.
    edges = np.c_[beat[:, :1], (beat[:, 1:] + beat[:, :-1]) / 2, beat[:, -1:]]
    return {
        "ppg": z_score(np.concatenate(rows)),
        "peaks": np.diff(np.floor(edges)) > 0,
        "bpm": 60 * (beat[:, -1] - beat[:, 0]) * FS / (SIZE - 1),
    }
