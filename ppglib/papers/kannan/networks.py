"""The networks of Kannan et al., 4.3. Each takes scaled windows of 512 samples, one to a row."""

from collections.abc import Mapping
from copy import deepcopy
from itertools import pairwise

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional as F

SIZE = 512
CODE = 16


def sample(data: Mapping[str, np.ndarray], count: int, rng: np.random.Generator) -> dict:
    """A batch of random rows."""
    chosen = rng.integers(len(data["ppg"]), size=count)
    return {name: rows[chosen] for name, rows in data.items()}


def by_turns(data: Mapping[str, np.ndarray], count: int, rng: np.random.Generator) -> dict:
    """Random rows, calm and stressed by turns, so that any part of the batch has an AUROC."""
    kinds = [rng.choice(np.flatnonzero(data["stress"] == kind), count) for kind in (False, True)]
    chosen = np.column_stack(kinds).ravel()[:count]
    return {name: rows[chosen] for name, rows in data.items()}


def copy_scores(copies: np.ndarray, rows: np.ndarray) -> dict[str, float]:
    """An autoencoder's smooth L1 `loss`, and the share of the rows' power that is `explained`."""
    loss = F.smooth_l1_loss(torch.as_tensor(copies).double(), torch.as_tensor(rows).double())
    return {"loss": loss.item(), "explained": 1 - np.sum((copies - rows) ** 2) / np.sum(rows**2)}


class Classifier(nn.Module):
    """`layers` from a window to the log-odds of stress."""

    def __init__(self, layers: nn.Module) -> None:
        super().__init__()
        self.layers = layers

    def forward(self, rows: Tensor) -> Tensor:
        return self.layers(rows[:, None])[:, 0]

    def loss(self, batch: Mapping[str, Tensor]) -> Tensor:
        return F.binary_cross_entropy_with_logits(self(batch["ppg"]), batch["stress"].float())

    def validation_loss(self, batch: Mapping[str, Tensor]) -> Tensor:
        """1 - AUROC, by which the paper chooses its checkpoint. A batch needs both classes."""
        scores, stress = self(batch["ppg"]), batch["stress"]
        return (1 - (scores[stress][:, None] - scores[~stress]).sign().mean()) / 2


def cnn(dropout: float = 0.1) -> Classifier:
    """The 9,895 parameters of the paper's figure 5."""
    layers = nn.Sequential()
    for inputs, outputs in pairwise((1, 10, 20, 30)):
        layers.extend([nn.Conv1d(inputs, outputs, 4, 2, 1), nn.ReLU(), nn.BatchNorm1d(outputs)])
        layers.append(nn.Dropout(dropout))
    layers.extend([nn.Conv1d(30, 40, 4, 2, 1), nn.ReLU(), nn.AvgPool1d(8), nn.Flatten()])
    narrow = nn.Linear(10, 2)
    nn.init.ones_(narrow.bias)  # or both of its units may be dead from the start
    layers.extend([nn.Linear(160, 10), nn.ReLU(), nn.Dropout(dropout), narrow, nn.ReLU()])
    return Classifier(layers.append(nn.Linear(2, 1)))


class _Frozen(nn.Module):
    """Keeps a network's weights, and its batch statistics, as they are."""

    def __init__(self, inner: nn.Module) -> None:
        super().__init__()
        self.inner = inner

    def forward(self, x: Tensor) -> Tensor:
        with torch.no_grad():
            return self.inner.eval()(x)


def on_encoder(encoder: nn.Module, frozen: bool) -> Classifier:
    """Two dense layers after a copy of a ResNeXt encoder."""
    copy = _Frozen(deepcopy(encoder)) if frozen else deepcopy(encoder).train()
    return Classifier(nn.Sequential(copy, nn.Linear(CODE, CODE), nn.ReLU(), nn.Linear(CODE, 1)))


class Autoencoder(nn.Module):
    """An encoder and a decoder, trained by the smooth L1 loss."""

    def __init__(self, encoder: nn.Module, decoder: nn.Module) -> None:
        super().__init__()
        self.encoder, self.decoder = encoder, decoder

    def encode(self, rows: Tensor) -> Tensor:
        return self.encoder(rows[:, None])

    def forward(self, rows: Tensor) -> Tensor:
        return self.decoder(self.encode(rows)).flatten(1)

    def loss(self, batch: Mapping[str, Tensor]) -> Tensor:
        return F.smooth_l1_loss(self(batch["ppg"]), batch["ppg"])


def _down() -> nn.Sequential:
    return nn.Sequential(
        nn.Conv1d(1, 10, 4, 2, 1), nn.ReLU(), nn.Conv1d(10, 20, 4, 2, 1), nn.ReLU()
    )


def _up(code: int | None = None) -> nn.Sequential:
    dense = [nn.Linear(code, 20 * 128), nn.ReLU(), nn.Unflatten(1, (20, 128))] if code else []
    return nn.Sequential(
        *dense, nn.ConvTranspose1d(20, 10, 4, 2, 1), nn.ConvTranspose1d(10, 1, 4, 2, 1)
    )


def convolutional() -> Autoencoder:
    """The paper's plain autoencoder, whose code is five times as long as its input."""
    return Autoencoder(_down(), _up())


class VAE(Autoencoder):
    """Ten Gaussian latent numbers, trained as in the paper by cross-entropy and the KL divergence.

    Cross-entropy needs targets from 0 to 1. The paper does not say how it got them: we squash.
    """

    def __init__(self) -> None:
        super().__init__(_down().extend([nn.Flatten(), nn.Linear(20 * 128, 20)]), _up(10))

    def encode(self, rows: Tensor) -> Tensor:
        return super().encode(rows)[:, :10]

    def divergence(self, rows: Tensor) -> Tensor:
        """How far each latent number is from the prior, in nats. Near 0, it carries nothing."""
        mean, log_variance = self.encoder(rows[:, None]).chunk(2, 1)
        return (mean**2 + log_variance.exp() - 1 - log_variance) / 2

    def loss(self, batch: Mapping[str, Tensor]) -> Tensor:
        rows = batch["ppg"].clamp(-8, 8)
        mean, log_variance = self.encoder(rows[:, None]).chunk(2, 1)
        made = self.decoder(mean + torch.randn_like(mean) * (log_variance / 2).exp()).flatten(1)
        error = F.binary_cross_entropy_with_logits(made, rows.sigmoid())
        return error + self.divergence(rows).sum(1).mean() / SIZE


class _Bottleneck(nn.Module):
    def __init__(self, inputs: int, inner: int, stride: int, cardinality: int) -> None:
        super().__init__()
        self.path = nn.Sequential(
            *(nn.Conv1d(inputs, inner, 1), nn.BatchNorm1d(inner), nn.ReLU()),
            nn.Conv1d(inner, inner, 3, stride, 1, groups=cardinality),
            *(nn.BatchNorm1d(inner), nn.ReLU(), nn.Conv1d(inner, 2 * inner, 1)),
        )
        nn.init.zeros_(self.path[-1].get_parameter("weight"))  # starts as its shortcut
        same = inputs == 2 * inner and stride == 1
        self.shortcut = nn.Identity() if same else nn.Conv1d(inputs, 2 * inner, stride, stride)

    def forward(self, x: Tensor) -> Tensor:
        return self.shortcut(x) + self.path(x)


def resnext(width: int) -> Autoencoder:
    """Stages of 3, 4, 6 and 3 blocks down to 16 numbers, with 4 groups where the paper has 32."""
    encoder, inputs = nn.Sequential(nn.Conv1d(1, 4 * width, 16, 8, 4)), 4 * width
    for level, blocks in enumerate((3, 4, 6, 3)):
        inner, stage = 4 * width * 2 ** (level // 2), nn.Sequential()
        for block in range(blocks):
            stage.append(_Bottleneck(inputs, inner, 2 if level and not block else 1, 4))
            inputs = 2 * inner
        encoder.append(stage)
    encoder.extend([nn.Flatten(), nn.Linear(8 * inputs, CODE), nn.BatchNorm1d(CODE)])
    return Autoencoder(encoder, _up(CODE).extend([nn.Flatten(), nn.Linear(SIZE, SIZE)]))


def resnext_parts(model: Autoencoder) -> dict[str, nn.Module]:
    """A ResNeXt autoencoder's layers by name, with each stage of blocks as one, for a diagram."""
    stem, *stages, _, code, _ = model.encoder.children()
    widen, _, _, first, second, _, last = model.decoder.children()
    blocks = {f"stage {n}, {len([*s.children()])} blocks": s for n, s in enumerate(stages, 1)}
    decoder = {"dense 2": widen, "up-conv 1": first, "up-conv 2": second, "dense 3": last}
    return {"conv": stem, **blocks, "dense 1": code, **decoder}
