"""The networks of Wang 2022, 5.1: from 15 s of pulse at 20 Hz, predict the next 2.5 s.

The numbers of convolutions are the thesis's. Their sizes, and the dense code between encoder and
decoder, are ours. The generator in its group's E2E-PPG is wider (32 to 128 channels).
"""

from collections.abc import Mapping
from functools import partial
from itertools import pairwise

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional as F

from ppglib.learning.batches import Pool
from ppglib.signals import filters
from ppglib.signals.series import divide

FS = 20
CONTEXT, STEP = 300, 50  # samples in and out
SHORTEST_CONTEXT = 60
prefilter = partial(filters.for_rate, new_fs=FS)  # its high-pass is the thesis's


def _stack(sizes: list[int], kernel: int, dropout: float = 0.0) -> nn.Sequential:
    """Convolutions that each halve the length."""
    layers = nn.Sequential()
    for inputs, outputs in pairwise(sizes):
        layers.append(nn.Conv1d(inputs, outputs, kernel, 2, kernel // 2, bias=False))
        layers.extend([nn.BatchNorm1d(outputs), nn.ReLU(), nn.Dropout(dropout)])
    return layers


class Generator(nn.Module):
    """Five convolutions, a code, three transposed convolutions and a dense layer."""

    def __init__(self, width: int = 16, dropout: float = 0.0) -> None:
        super().__init__()
        self.encoder = _stack([1, width, width, 2 * width, 2 * width, 2 * width], 9, dropout)
        code = 8 * width
        self.code = nn.Sequential(
            nn.Flatten(), nn.Linear(20 * width, code), nn.BatchNorm1d(code), nn.ReLU()
        )
        self.decoder = nn.Sequential(nn.Unflatten(1, (code, 1)))
        # Lengths 6, 12 and 24.
        for shape in [
            (code, 2 * width, 6, 1, 0),
            (2 * width, 2 * width, 4, 2, 1),
            (2 * width, width, 4, 2, 1),
        ]:
            self.decoder.append(nn.ConvTranspose1d(*shape, bias=False))
            self.decoder.extend([nn.BatchNorm1d(shape[1]), nn.ReLU(), nn.Dropout(dropout)])
        self.decoder.extend([nn.Flatten(), nn.Linear(24 * width, STEP)])

    def forward(self, context: Tensor) -> Tensor:
        return self.decoder(self.code(self.encoder(context[:, None])))

    def loss(self, batch: Mapping[str, Tensor]) -> Tensor:
        """The contextual loss (equation 5.2), by which the checkpoint is chosen."""
        return F.l1_loss(self(batch["context"]), batch["next"])


def _feature_encoder(width: int) -> nn.Sequential:
    layers = _stack([1, width // 2, width, width, width], 5)
    return layers.extend([nn.Flatten(), nn.Linear(4 * width, width)])


class GAN(nn.Module):
    """The generator, the feature encoder and the discriminator (`critic`), with the three losses.

    The thesis gives no weights for the losses. GANomaly's, which it follows, are 50 to 1 to 1.
    """

    ENCODER_WEIGHT = 0.02

    def __init__(
        self, width: int = 16, dropout: float = 0.0, adversarial_weight: float = 0.02
    ) -> None:
        super().__init__()
        self.generator = Generator(width, dropout)
        # Normalised, or the encoder could meet its loss by giving every signal the same features.
        self.encoder = _feature_encoder(width).append(nn.BatchNorm1d(width, affine=False))
        self.critic = _feature_encoder(width).extend([nn.ReLU(), nn.Linear(width, 1)])
        self.adversarial_weight = adversarial_weight

    def losses(self, batch: Mapping[str, Tensor]) -> dict[str, Tensor]:
        made, real = self.generator(batch["context"]), batch["next"]
        # In one batch, so that normalising it tells nothing about which half is which.
        both = torch.cat([made, real])[:, None]
        losses = {
            "contextual": F.l1_loss(made, real),
            "encoder": F.mse_loss(*self.encoder(both).chunk(2)),
        }
        if self.adversarial_weight:
            losses["adversarial"] = F.softplus(-self.critic(both).chunk(2)[0]).mean()
        return losses

    def loss(self, batch: Mapping[str, Tensor]) -> Tensor:
        weights = {"encoder": self.ENCODER_WEIGHT, "adversarial": self.adversarial_weight}
        return torch.stack([weights.get(k, 1) * v for k, v in self.losses(batch).items()]).sum()

    def critic_loss(self, batch: Mapping[str, Tensor]) -> Tensor:
        """Binary cross-entropy of telling generated from real."""
        with torch.no_grad():
            made = self.generator(batch["context"])
        on_made, on_real = self.critic(torch.cat([made, batch["next"]])[:, None]).chunk(2)
        return (F.softplus(on_made) + F.softplus(-on_real)).mean() / 2

    def validation_loss(self, batch: Mapping[str, Tensor]) -> Tensor:
        return self.generator.loss(batch)


def standardise(context: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Rows in units of their own size, with zeros for a missing (NaN) start; and that size."""
    size = np.nanstd(context, axis=1, keepdims=True)
    return np.nan_to_num(divide(context, size)), size


def batch(clean: Pool, count: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """Clean contexts and what follows them, at a range of speeds.

    Some run backwards, and some lack their start, because noise at the very start of a recording
    has to be predicted from what little clean signal follows it.
    """
    rows = clean.draw(count, CONTEXT + STEP, FS, rng, speeds=(0.75, 1.5))["ppg"]
    rows = np.where(rng.random((count, 1)) < 0.15, rows[:, ::-1], rows)
    missing = rng.integers(CONTEXT - SHORTEST_CONTEXT, size=count) * (rng.random(count) < 0.15)
    rows[np.arange(CONTEXT + STEP) < missing[:, None]] = np.nan
    context, size = standardise(rows[:, :CONTEXT])
    return {"context": context, "next": divide(rows[:, CONTEXT:], size)}
