"""From a network's predicted distances to peaks (Zuo, Zhao and Ye 2025, 3.1).

Tensors have one segment to a row, and distances are in samples.
"""

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional as F

from ppglib.signals.series import refine_peaks

THRESHOLD = 7.5  # the paper's choice on its validation set: 75 ms at 100 Hz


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
