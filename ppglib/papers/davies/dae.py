"""The denoising autoencoder of Davies 2021, chapter 3, and a convolutional one of our own.

Both map a min-max scaled window of 8 s at 16 Hz to a window from 0 to 1.
"""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional as F

from ppglib.learning.batches import Pool, add_bursts
from ppglib.learning.training import predict
from ppglib.signals import filters
from ppglib.signals.series import fill_gaps, min_max, overlap_add, resample, windows

FS = 16
SIZE = 128
prefilter = partial(filters.for_rate, new_fs=FS)  # the thesis's wristband gives no drift


class Autoencoder(nn.Module):
    """One hidden layer with ReLU and a sigmoid output, trained by absolute error (3.4)."""

    def __init__(self, bottleneck: int = 8) -> None:
        super().__init__()
        self.encoder, self.decoder = nn.Linear(SIZE, bottleneck), nn.Linear(bottleneck, SIZE)
        nn.init.constant_(self.encoder.bias, 1.0)  # or some of the few units die at the start

    def forward(self, rows: Tensor) -> Tensor:
        # The offset could be folded into the bias: it only makes the start of training easier.
        return self.decoder(self.encoder(rows - 0.5).relu()).sigmoid()

    def loss(self, batch: Mapping[str, Tensor]) -> Tensor:
        return F.l1_loss(self(batch["input"]), batch["clean"])


class ConvAutoencoder(nn.Module):
    """Halves the rate, looks across the whole window with dilated convolutions, and decodes."""

    def __init__(self, width: int = 32) -> None:
        super().__init__()
        self.encoder = nn.Conv1d(2, width, 8, stride=2, padding=3)
        self.blocks = nn.ModuleList(
            nn.Sequential(
                nn.BatchNorm1d(width),
                nn.ReLU(),
                nn.Conv1d(width, width, 5, dilation=dilation, padding=2 * dilation),
            )
            for dilation in (1, 2, 4, 8, 2, 1)
        )
        self.decoder = nn.ConvTranspose1d(width, 1, 8, stride=2, padding=3)

    def forward(self, rows: Tensor) -> Tensor:
        # Over its running size, so that the beats beside a large artifact are not lost.
        centred = (rows - rows.mean(1, keepdim=True))[:, None]
        size = F.avg_pool1d(centred**2, 25, 1, 12, count_include_pad=False).sqrt() + 1e-4
        level = size.log()
        x = self.encoder(torch.cat([centred / size, level - level.mean(2, keepdim=True)], 1))
        for block in self.blocks:
            x = x + block(x)
        return self.decoder(x.relu())[:, 0].sigmoid()

    def loss(self, batch: Mapping[str, Tensor]) -> Tensor:
        return F.l1_loss(self(batch["input"]), batch["clean"])


def clean_batch(clean: Pool, count: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """The thesis's task: copy a clean window."""
    rows = min_max(clean.draw(count, SIZE, FS, rng)["ppg"])
    return {"input": rows, "clean": rows}


def noisy_batch(
    clean: Pool, artifacts: Pool, count: int, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    """Our task: recover a clean window, slowed or sped up, from under a real artifact."""
    rows = clean.draw(count, SIZE, FS, rng, speeds=(0.65, 2.0))["ppg"]
    noise = artifacts.draw(count, SIZE, FS, rng, speeds=(0.8, 1.25))["ppg"]
    return {"input": min_max(add_bursts(rows, noise, (-18, 18), rng)), "clean": min_max(rows)}


def denoise(model: Callable[[Tensor], Tensor], values: np.ndarray, fs: float) -> np.ndarray:
    """The mean of the model's outputs for windows 1 s apart (3.5), at the input's length and rate.

    Every window is scaled on its own, so the result is of about size 1 throughout. It needs 8 s.
    """
    length = max(round(len(values) * FS / fs), SIZE)
    slow = resample(prefilter(fill_gaps(values), fs), fs, FS, length)
    network = partial(predict, model)
    averaged = overlap_add(lambda rows: network(min_max(rows)), slow, FS, np.ones(SIZE))
    result = resample(averaged - averaged.mean(), FS, fs, len(values))
    return np.where(np.isnan(values), np.nan, result)


def usual_range(values: np.ndarray, fs: float) -> float:
    """What brings `denoise`'s result back to the signal's units: a window's median range."""
    ranges = np.ptp(windows(prefilter(values, fs), fs, 2, 2), axis=1)
    if np.isnan(ranges).all():
        ranges = np.ptp(windows(prefilter(fill_gaps(values), fs), fs, 2, 2), axis=1)
    return float(np.nanmedian(ranges))
