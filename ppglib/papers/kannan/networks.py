"""The networks of Kannan et al., 4.3. Each takes scaled windows of 512 samples, one to a row."""

from collections.abc import Mapping
from copy import deepcopy
from itertools import pairwise

import numpy as np
from torch import Tensor, nn
from torch.nn import functional as F

SIZE = 512
CODE = 16


def sample(data: Mapping[str, np.ndarray], count: int, rng: np.random.Generator) -> dict:
    """A batch of random rows."""
    chosen = rng.integers(len(data["ppg"]), size=count)
    return {name: rows[chosen] for name, rows in data.items()}


def resume(model: nn.Module) -> nn.Module:
    """A copy of a trained network, ready to train on."""
    return deepcopy(model).train()


class CNN(nn.Module):
    """The paper's classifier, with 9,895 parameters. It gives the log-odds of stress."""

    def __init__(self, dropout: float = 0.1) -> None:
        super().__init__()
        self.convolutions = nn.Sequential()
        for inputs, outputs in pairwise((1, 10, 20, 30)):
            self.convolutions.extend([nn.Conv1d(inputs, outputs, 4, 2, 1), nn.ReLU()])
            self.convolutions.extend([nn.BatchNorm1d(outputs), nn.Dropout(dropout)])
        self.convolutions.extend([nn.Conv1d(30, 40, 4, 2, 1), nn.ReLU()])
        narrow = nn.Linear(10, 2)
        nn.init.ones_(narrow.bias)  # or both of its units may be dead from the start
        self.dense = nn.Sequential(
            nn.Linear(160, 10), nn.ReLU(), nn.Dropout(dropout), narrow, nn.ReLU(), nn.Linear(2, 1)
        )

    def forward(self, rows: Tensor) -> Tensor:
        patterns = self.convolutions(rows[:, None])  # 40 channels × 32 steps
        pooled = F.avg_pool1d(patterns, 8)  # 40 × 4: a mean for every 2 s
        return self.dense(pooled.flatten(1))[:, 0]

    def loss(self, batch: Mapping[str, Tensor]) -> Tensor:
        return F.binary_cross_entropy_with_logits(self(batch["ppg"]), batch["stress"].float())


class Bottleneck(nn.Module):
    """One block of ResNeXt: narrow the channels, convolve them in groups, and widen them."""

    def __init__(self, inputs: int, inner: int, stride: int) -> None:
        super().__init__()
        self.path = nn.Sequential(
            *(nn.Conv1d(inputs, inner, 1), nn.BatchNorm1d(inner), nn.ReLU()),
            nn.Conv1d(inner, inner, 3, stride, 1, groups=4),  # the paper has 32 groups
            *(nn.BatchNorm1d(inner), nn.ReLU(), nn.Conv1d(inner, 2 * inner, 1)),
        )
        nn.init.zeros_(self.path[-1].get_parameter("weight"))  # starts as its shortcut
        same = inputs == 2 * inner and stride == 1
        self.shortcut = nn.Identity() if same else nn.Conv1d(inputs, 2 * inner, stride, stride)

    def forward(self, x: Tensor) -> Tensor:
        return self.shortcut(x) + self.path(x)


class Autoencoder(nn.Module):
    """ResNeXt's stages of 3, 4, 6 and 3 blocks down to 16 numbers, and a small decoder."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.encoder, inputs = nn.Sequential(nn.Conv1d(1, 4 * width, 16, 8, 4)), 4 * width
        for level, blocks in enumerate((3, 4, 6, 3)):
            inner = 4 * width * 2 ** (level // 2)
            for block in range(blocks):
                self.encoder.append(Bottleneck(inputs, inner, 2 if level and not block else 1))
                inputs = 2 * inner
        self.encoder.extend([nn.Flatten(), nn.Linear(8 * inputs, CODE), nn.BatchNorm1d(CODE)])
        # Below 3.5 Hz, 8 s hold only 56 independent numbers, so the last layer can start from 64.
        self.decoder = nn.Sequential(
            *(nn.Linear(CODE, 20 * 16), nn.ReLU(), nn.Unflatten(1, (20, 16))),
            *(nn.ConvTranspose1d(20, 10, 4, 2, 1), nn.ConvTranspose1d(10, 1, 4, 2, 1)),
            *(nn.Flatten(), nn.Linear(64, SIZE)),
        )

    def forward(self, rows: Tensor) -> Tensor:
        code = self.encoder(rows[:, None])  # 16 numbers for each window
        return self.decoder(code)

    def loss(self, batch: Mapping[str, Tensor]) -> Tensor:
        return F.smooth_l1_loss(self(batch["ppg"]), batch["ppg"])
