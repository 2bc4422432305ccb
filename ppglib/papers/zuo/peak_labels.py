"""From peaks to training labels and back (Zuo, Zhao and Ye 2025, 3.1).

Tensors have one segment to a row, and distances are in samples. A label with a `stride` has one
value for each cell of that many samples, for the coarse layers of a network.
"""

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional as F

from ppglib.signals.series import refine_peaks

THRESHOLD = 7.5  # the paper's choice on its validation set: 75 ms at 100 Hz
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


def lowest_points(values: Tensor, threshold: float) -> Tensor:
    """A mask of the lowest point in each run of values below `threshold`; the first, in a tie."""
    below = values < threshold
    starts = below & ~F.pad(below, (1, -1))
    run = starts.cumsum(-1) * below  # runs count from 1, and 0 collects everything else

    def least_in_run(x: Tensor) -> Tensor:
        least = x.new_zeros(len(x), x.shape[-1] + 1)
        return least.scatter_reduce(1, run, x, "amin", include_self=False).gather(1, run)

    index = torch.arange(values.shape[-1], device=values.device)
    candidates = torch.where(values == least_in_run(values), index, len(index))
    return below & (index == least_in_run(candidates))


def search_peaks(prediction: Tensor, threshold: float = THRESHOLD) -> list[np.ndarray]:
    """The paper's peak search: where each run of predicted distances below `threshold` is lowest.

    We add a parabola through that point, so that positions are finer than a sample.
    """
    values = prediction.detach().float().cpu()
    rows, at = lowest_points(values, threshold).numpy().nonzero()
    # All rows at once, laid end to end. Repeating each end keeps a row from seeing the next.
    padded = np.pad(-values.double().numpy(), [(0, 0), (1, 1)], "edge")
    offsets = rows * padded.shape[1] + 1
    fine = (refine_peaks(padded.ravel(), offsets + at) - offsets).clip(0, values.shape[1] - 1)
    return np.split(fine, np.searchsorted(rows, np.arange(1, len(values))))


def drop_close(peaks: np.ndarray, prediction: np.ndarray, reach: int) -> np.ndarray:
    """Of two peaks under `reach` samples apart, keep the one whose prediction is lower."""
    at = peaks.round().astype(int)
    if (np.diff(at) >= reach).all():
        return peaks
    kept, taken = np.zeros(len(peaks), bool), np.zeros(len(prediction), bool)
    for index in np.argsort(prediction[at], kind="stable"):
        if not taken[at[index]]:
            kept[index] = taken[max(at[index] - reach + 1, 0) : at[index] + reach] = True
    return peaks[kept]
