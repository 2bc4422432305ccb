"""The Temporal Attentive U-Net of Zuo, Zhao and Ye 2025, 3.2 and 4.4.

Inputs are z-scored segments at 100 Hz, one to a row. Inside the networks a signal has the shape
(batch, channels, 1, samples) and lies channels-last in memory: on a CPU, narrow 2-D convolutions
in that layout train two to four times faster than 1-D ones.
"""

from collections.abc import Mapping
from operator import add
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional as F

from ppglib.errors import PPGError
from ppglib.learning.layers import Conv
from ppglib.papers.zuo.peak_search import THRESHOLD, drop_close, lowest_points, search_peaks
from ppglib.papers.zuo.tau_data import FS, label_loss
from ppglib.signals.peak_finding import REFRACTORY_S

# The paper gives no width for the bottom of the U: these reproduce its parameter counts.
FULL: Mapping[str, Any] = {"width": 8, "depth": 4, "bottom": 168, "kernel": 9, "embedding": 16}
LITE: Mapping[str, Any] = {
    "width": 4,
    "depth": 3,
    "bottom": 16,
    "kernel": 7,
    "embedding": 4,
    "convolutions": 1,
    "attention": False,
}
# Ours, for an ablation on a small budget.
NARROW: Mapping[str, Any] = {"width": 4, "bottom": 32, "embedding": 8, "pool_keys": True}


class LabelHead(nn.Linear):
    """Features to labels: distances in samples, or logits of hard labels.

    It starts at the labels' usual level and spread, so that no steps are spent on reaching them.
    """

    def __init__(self, inputs: int, distance: bool) -> None:
        super().__init__(inputs, 1)
        self.level, self.spread = (18.0, 10.0) if distance else (-2.5, 3.0)

    def forward(self, input: Tensor) -> Tensor:
        return self.level + self.spread * super().forward(_tokens(input))[..., 0]


class Attention(nn.Module):
    """Attention with two heads (Vaswani et al. 2017), added to its queries."""

    def __init__(self, channels: int) -> None:
        super().__init__()
        self.norm = nn.LayerNorm(channels)
        self.query, self.key, self.value, self.out = (
            nn.Linear(channels, channels) for _ in range(4)
        )
        nn.init.zeros_(self.out.weight)  # starts as the identity, so it cannot slow early learning

    def forward(self, queries: Tensor, keys: Tensor, valid: Tensor | None = None) -> Tensor:
        mask = None if valid is None else valid[:, None, None]
        mixed = F.scaled_dot_product_attention(*self._project(queries, keys), mask)
        return queries + self.out(mixed.transpose(1, 2).flatten(2))

    def weights(self, tokens: Tensor) -> Tensor:
        """The self-attention map, averaged over the heads. Each row sums to 1."""
        query, key, _ = self._project(tokens, tokens)
        return (query @ key.mT / query.shape[-1] ** 0.5).float().softmax(-1).mean(1)

    def _project(self, queries: Tensor, keys: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        queries, keys = self.norm(queries), self.norm(keys)
        query, key, value = (
            x.unflatten(-1, (2, -1)).transpose(1, 2)
            for x in (self.query(queries), self.key(keys), self.value(keys))
        )
        return query, key, value


class TimeModule(nn.Module):
    """How well each cell of `stride` samples keeps time with the encoder's peaks (3.2.2).

    Our choices: k is 4; peaks are placed between cells, and phases are embedded in steps of 40 ms;
    a query has its cell's position, and a key has that of the peak which opens its interval. With
    fewer than two peaks there is no cycle, and one extra embedding stands for every phase.
    """

    NEIGHBOURS = 4
    PHASE_STEP = 4
    UNKNOWN = 26  # after the phases up to 1 s, which is half a cycle at 30 bpm

    def __init__(self, embedding: int, stride: int) -> None:
        super().__init__()
        self.stride = stride
        self.phases = nn.Embedding(self.UNKNOWN + 1, embedding)
        self.attention = Attention(embedding)

    def forward(self, distances: Tensor, threshold: float) -> Tensor:
        """Embeddings (batch, cells, channels) from predictions that are lowest at the peaks."""
        peaks = self.locate(distances.detach(), threshold)
        cells = torch.arange(distances.shape[1], device=peaks.device)
        # Step 2. Slots with no peak are infinitely far away, so they sort last and get no phase.
        intervals = peaks.diff()
        cycle = intervals.where(intervals.isfinite(), torch.nan).nanquantile(0.5, 1, keepdim=True)
        to_peaks = (cells[:, None] - peaks[:, None]).abs().topk(self.NEIGHBOURS, largest=False)[0]
        # Steps 3 and 4.
        keys = self._embed(intervals, cycle, peaks[:, :-1].nan_to_num(posinf=0))
        queries = self._embed(to_peaks, cycle[..., None], cells[:, None])
        # Step 5. The first slot always counts, so that no row is left with nothing to average.
        valid_keys, valid_queries = intervals.isfinite(), to_peaks.isfinite()[..., None]
        valid_keys[:, 0] = valid_queries[:, :, 0] = True
        compared = self.attention(queries.flatten(1, 2), keys, valid_keys).view_as(queries)
        return (compared * valid_queries).sum(2) / valid_queries.sum(2)

    def locate(self, distances: Tensor, threshold: float) -> Tensor:
        """Step 1: each row's peaks in order, in cells, padded with infinity."""
        found = lowest_points(distances, threshold)
        padded = F.pad(distances, (1, 1), "replicate")
        before, after = padded[:, :-2], padded[:, 2:]
        # The tip of the V through three cells, which is exact for a distance transform.
        shift = (before - after) / (2 * (torch.maximum(before, after) - distances)).clamp(min=1e-6)
        positions = torch.arange(found.shape[1], device=found.device) + shift
        slots = max(int(found.sum(1).max()), self.NEIGHBOURS)
        positions = F.pad(positions.where(found, torch.inf), (0, slots), value=torch.inf)
        return positions.topk(slots, largest=False).values

    def _embed(self, distances: Tensor, cycle: Tensor, positions: Tensor) -> Tensor:
        remainder = distances % cycle
        phase = torch.minimum(remainder, cycle - remainder) * self.stride / self.PHASE_STEP
        index = phase.round().clamp(max=self.UNKNOWN - 1).nan_to_num(self.UNKNOWN).long()
        size = self.phases.embedding_dim
        angles = positions[..., None] / 1e4 ** (
            torch.arange(0, size, 2, dtype=torch.float32, device=index.device) / size
        )
        return self.phases(index) + torch.cat([angles.sin(), angles.cos()], -1)


class PeakNetwork(nn.Module):
    """A network whose output is each sample's `distance` to a peak, or else a hard label's logit.

    Peaks lie where distances fall below `threshold` (by default 7.5 samples), or where the
    probability of a hard label rises above it (by default 0.5). With `spaced`, the weaker of two
    peaks that are too close to be two beats is dropped.
    """

    def __init__(self, distance: bool, threshold: float | None, spaced: bool = False) -> None:
        super().__init__()
        self.distance, self.threshold = distance, threshold or (THRESHOLD if distance else 0.5)
        self.spaced = spaced

    def read_peaks(
        self, prediction: Tensor, threshold: float | None = None, spaced: bool | None = None
    ) -> list[np.ndarray]:
        threshold = threshold or self.threshold
        if not self.distance:
            prediction, threshold = -prediction, -float(torch.tensor(threshold).logit())
        found = search_peaks(prediction, threshold)
        if not (self.spaced if spaced is None else spaced):
            return found
        rows, reach = prediction.detach().cpu().numpy(), round(REFRACTORY_S * FS)
        return [drop_close(peaks, row, reach) for peaks, row in zip(found, rows, strict=True)]


class TAU(PeakNetwork):
    """A U-Net that predicts each sample's distance to the nearest systolic peak.

    Build the paper's two models as `TAU(**FULL)` and `TAU(**LITE)`. The encoder has `depth` blocks
    whose channels double from `width`, and then `bottom` channels. Turning off `time_module`, then
    `distance` (which leaves hard labels), then `attention` gives the paper's ablation.

    Where the paper is silent we chose: a dilation of 2; batch normalisation and ReLU after each
    convolution; residual, layer-normalised attention; `width` channels from each decoder block
    into the output layer; and, as the loss, the output's plus the mean of the inner predictions'.
    We depart from it in that predictions have no ReLU, which would flatten their minima, and the
    encoder is supervised in every variant. `pool_keys` is ours too: each decoder block then attends
    to averages over the coarsest cells, which saves much of a narrow model's training time.
    """

    def __init__(
        self,
        width: int = 8,
        depth: int = 4,
        bottom: int = 168,
        kernel: int = 9,
        embedding: int = 16,
        convolutions: int = 2,
        attention: bool = True,
        time_module: bool = True,
        distance: bool = True,
        pool_keys: bool = False,
        threshold: float | None = None,
        spaced: bool = False,
    ) -> None:
        super().__init__(distance, threshold, spaced)
        if min(width, depth, bottom, kernel, embedding, convolutions) < 1:
            raise PPGError("A size of TAU is zero or negative. Make them all positive.")
        if width % 2 or bottom % 2 or embedding % 2 or not kernel % 2:
            raise PPGError(
                "TAU needs an even `width`, `bottom` and `embedding`, and an odd `kernel`."
            )
        self.pool_keys, self.stride = pool_keys, 2**depth

        def block(
            inputs: int, outputs: int, count: int = convolutions, dilation: int = 2
        ) -> nn.Sequential:
            layers: list[nn.Module] = []
            for size in [inputs] + [outputs] * (count - 1):
                layers += [Conv(size, outputs, kernel, dilation), nn.BatchNorm2d(outputs)]
                layers.append(nn.ReLU(inplace=True))
            return nn.Sequential(*layers)

        down = [width * 2**level for level in range(depth)]
        self.encoder = nn.ModuleList(map(block, [1, *down], [*down, bottom]))
        self.encoder_head = LabelHead(bottom, distance)
        self.time = TimeModule(embedding, self.stride) if time_module else None
        if time_module:
            self.time_head = LabelHead(embedding, distance)
            self.time_block = block(embedding, bottom)
            self.merge = block(2 * bottom, bottom)
        up = [width, *down[:-1]][::-1]  # as wide as each encoder block's input, but never 1
        below = [bottom, *up[:-1]]
        self.attention = nn.ModuleList(map(Attention, below if attention else []))
        self.upsample = nn.ModuleList(map(block, below, below))
        self.decoder = nn.ModuleList(map(block, map(add, below, reversed(down)), up))
        self.decoder_heads = nn.ModuleList(LabelHead(size, distance) for size in up)
        self.gather = nn.ModuleList(block(size, width) for size in up)
        self.output = nn.Sequential(
            block(depth * width, 2 * width, 2, dilation=1), LabelHead(2 * width, distance)
        )

    def forward(self, ppg: Tensor) -> Tensor:
        """Predicted distances in samples, or logits of hard labels, in the shape of `ppg`."""
        return self.predict_all(ppg)[0]["decoder"][:, : ppg.shape[1]]

    def loss(self, batch: Mapping[str, Tensor]) -> Tensor:
        peaks = self._pad(batch["peaks"])
        predictions = self.predict_all(batch["ppg"])[0]
        losses = {name: label_loss(y, peaks, self.distance) for name, y in predictions.items()}
        return losses.pop("decoder") + sum(losses.values()) / len(losses)

    def _pad(self, rows: Tensor) -> Tensor:
        return F.pad(rows, (0, -rows.shape[1] % self.stride))

    def predict_all(self, ppg: Tensor) -> tuple[dict[str, Tensor], Tensor]:
        """Every supervised prediction at its own resolution, and the decoder's input.

        `_tokens` and `_signal` only reorder axes, and `_stretch` interpolates to a new length.
        """
        x = self._pad(ppg)[:, None, None]
        length, skips = x.shape[-1], []
        # 1. The encoder, and its first guess.
        for block in self.encoder[:-1]:
            skips.append(block(x))
            x = F.max_pool2d(skips[-1], (1, 2))
        x = self.encoder[-1](x)
        predictions = {"encoder": self.encoder_head(x)}
        # 2. The time module.
        if self.time:
            y = predictions["encoder"]
            # A peak can lie half a cell from the nearest centre. Logits are highest at the peaks.
            search = (y, THRESHOLD + self.stride / 2) if self.distance else (-y, 0.0)
            timing = _signal(self.time(*search))
            predictions["time"] = self.time_head(timing)
            x = self.merge(torch.cat([x, self.time_block(timing)], 1))
        # 3. The decoder.
        start, gathered = _tokens(x), []
        for level, skip in enumerate(reversed(skips)):
            if self.attention:
                keys = F.avg_pool2d(x, (1, 2**level)) if self.pool_keys else x
                x = _signal(self.attention[level](_tokens(x), _tokens(keys)))
            x = _stretch(self.upsample[level](x), skip.shape[-1])
            x = self.decoder[level](torch.cat([x, skip], 1))
            predictions[f"block {level}"] = self.decoder_heads[level](x)
            gathered.append(_stretch(self.gather[level](x), length))
        # 4. The output.
        predictions["decoder"] = self.output(torch.cat(gathered, 1))
        return predictions, start


def _tokens(signal: Tensor) -> Tensor:
    return signal[:, :, 0].mT


def _signal(tokens: Tensor) -> Tensor:
    return tokens[:, None].permute(0, 3, 1, 2)


def _stretch(signal: Tensor, length: int) -> Tensor:
    if signal.shape[-1] == length:
        return signal
    return F.interpolate(signal, (1, length), mode="bilinear")
