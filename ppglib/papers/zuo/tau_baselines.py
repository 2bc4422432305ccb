"""The networks that Zuo, Zhao and Ye 2025, 4.5, compare TAU with.

Inputs are z-scored segments at 100 Hz, one to a row, of 8 s or more. Each `width` that a docstring
calls full gives about the number of parameters in that paper's table 7.
"""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional as F

from ppglib.datasets.reference import r_peaks
from ppglib.learning.layers import Conv
from ppglib.learning.training import predict
from ppglib.papers.zuo.tau import LabelHead, PeakNetwork
from ppglib.papers.zuo.tau_data import FS, label_loss


class DilatedCNN(PeakNetwork):
    """1D-CNN (Kazemi et al. 2022), and with `distance` Zuo's 1D-CNN-DT. Full width is 4.

    Seven convolutions of three taps, with ELU between them and a dilation that doubles from 1 to
    64. Both use TAU's peak search. `spaced` is our stand-in for Kazemi's peak correction. The
    output starts at the labels' usual level.
    """

    def __init__(
        self,
        width: int = 4,
        distance: bool = False,
        threshold: float | None = None,
        spaced: bool = True,
    ) -> None:
        super().__init__(distance, threshold, spaced)
        self.layers = nn.Sequential()
        sizes = [1, *(width * factor for factor in (1, 2, 2, 4, 4, 8))]
        for level, (inputs, outputs) in enumerate(pairwise(sizes)):
            conv = Conv(inputs, outputs, 3, 2**level)
            nn.init.kaiming_normal_(conv.weight, nonlinearity="linear")  # there is no normalisation
            self.layers.extend([conv, nn.ELU(inplace=True)])
        self.layers.extend([Conv(sizes[-1], 1, 3, 64), LabelHead(1, distance)])
        nn.init.constant_(self.layers[-1].get_parameter("weight"), 0.5)

    def forward(self, ppg: Tensor) -> Tensor:
        return self.layers(ppg[:, None, None])

    def loss(self, batch: Mapping[str, Tensor]) -> Tensor:
        return label_loss(self(batch["ppg"]), batch["peaks"], self.distance)


class RateNetwork(nn.Module):
    """A regression from a segment's `features` to its heart rate, by absolute error."""

    def __init__(self, features: int) -> None:
        super().__init__()
        self.head = nn.Linear(features, 1)

    def features(self, ppg: Tensor) -> Tensor:
        raise NotImplementedError

    def forward(self, ppg: Tensor) -> Tensor:
        return 90 + 30 * self.head(self.features(ppg))[:, 0]

    def loss(self, batch: Mapping[str, Tensor]) -> Tensor:
        return F.l1_loss(self(batch["ppg"]), batch["bpm"].float())

    def heart_rate(self, ppg: Tensor | np.ndarray) -> np.ndarray:
        """Each row's heart rate in beats per minute."""
        return predict(self, ppg)


class DeepPPG(RateNetwork):
    """A CNN over z-scored spectra of 257 bins from 0 to 4 Hz (Reiss et al. 2019). Full width is 8.

    The original stacks the spectra of successive windows, of PPG and of acceleration. We have one
    window of PPG, and stack the spectra of all of it and of its first and last two thirds. We add
    batch normalisation and use less dropout, so that it learns in a short run.
    """

    def __init__(self, width: int = 8) -> None:
        super().__init__(64 * width)
        self.layers = nn.Sequential(Conv(3, width), nn.ELU())
        for inputs, outputs in pairwise(width * 2**level for level in range(8)):
            self.layers.extend(
                [Conv(inputs, outputs, 3), nn.BatchNorm2d(outputs), nn.ELU(), nn.MaxPool2d((1, 2))]
            )
        self.layers.extend([Conv(128 * width, 4 * width), nn.BatchNorm2d(4 * width), nn.ELU()])
        self.layers.extend([nn.Flatten(), nn.Linear(8 * width, 64 * width), nn.ELU()])
        self.layers.append(nn.Dropout(0.1))

    def features(self, ppg: Tensor) -> Tensor:
        part = 2 * ppg.shape[1] // 3
        pieces = ppg, ppg[:, :part], ppg[:, -part:]
        spectra = torch.stack(
            [torch.fft.rfft(x.float(), 64 * FS)[:, :257].abs() for x in pieces], 1
        )
        return self.layers(F.layer_norm(spectra, (257,))[:, :, None])


class CorNet(RateNetwork):
    """Two convolutions and two LSTM layers (Biswas et al. 2019). Full width is 32.

    The kernels have 40 taps and the pools 4, as in the original, which ran at 125 Hz. We average
    the LSTM's outputs instead of taking the last, which learns sooner and suits any length.
    """

    def __init__(self, width: int = 32) -> None:
        super().__init__(4 * width)
        self.layers = nn.Sequential()
        for inputs in (1, width):
            self.layers.extend([Conv(inputs, width, 40), nn.BatchNorm2d(width), nn.ReLU()])
            self.layers.extend([nn.MaxPool2d((1, 4)), nn.Dropout(0.1)])
        self.lstm = nn.LSTM(width, 4 * width, num_layers=2, batch_first=True)

    def features(self, ppg: Tensor) -> Tensor:
        return self.lstm(self.layers(ppg[:, None, None])[:, :, 0].mT)[0].mean(1)


class _Generator(nn.Module):
    """A U-Net of six strided convolutions whose skip connections pass through attention gates."""

    def __init__(self, width: int) -> None:
        super().__init__()
        sizes = [width * factor for factor in (1, 2, 4, 8, 8, 8)]
        self.down = nn.ModuleList(map(_halve, [1, *sizes], sizes))
        sizes.reverse()
        layers = [Conv(sizes[0], sizes[0], 15), *map(_double, sizes, sizes[1:])]
        self.up = nn.ModuleList(
            nn.Sequential(layer, nn.GroupNorm(1, size), nn.ReLU())
            for layer, size in zip(layers, sizes, strict=True)
        )
        self.gates = nn.ModuleList(
            nn.Sequential(Conv(2 * size, size), nn.ReLU(), Conv(size, 1), nn.Sigmoid())
            for size in sizes
        )
        self.last = _double(width, 1)

    def forward(self, rows: Tensor) -> Tensor:
        x, skips = F.pad(rows, (0, -rows.shape[1] % 64))[:, None, None], []
        for down in self.down:
            x = down(x)
            skips.append(x)
        for up, gate, skip in zip(self.up, self.gates, reversed(skips), strict=True):
            x = up(x)
            x = x + skip * gate(torch.cat([x, skip], 1))
        return self.last(x)[:, 0, 0, : rows.shape[1]].float()


class _Critic(nn.Module):
    """Two discriminators for one kind of signal: of its waveform, and of its log spectrogram."""

    def __init__(self, width: int) -> None:
        super().__init__()
        sizes = [width * factor for factor in (1, 2, 4, 8)]
        self.time = nn.Sequential(*map(_halve, [1, *sizes], sizes), Conv(sizes[-1], 1, 3))
        self.frequency = nn.Sequential()
        for inputs, outputs in pairwise([1, *sizes]):
            self.frequency.extend([nn.Conv2d(inputs, outputs, 3, 2, 1), nn.LeakyReLU(0.2)])
        self.frequency.append(nn.Conv2d(sizes[-1], 1, 1))

    def forward(self, rows: Tensor, real: bool) -> Tensor:
        """The cross-entropy of calling `rows` real, or generated; time counts three times."""
        window = torch.hann_window(64, dtype=rows.dtype, device=rows.device)
        spectrogram = torch.stft(rows, 64, 16, window=window, return_complex=True).abs()
        time = self.time(rows[:, None, None]).float()
        frequency = self.frequency(spectrogram.log1p()[:, None]).float()
        sign = -1 if real else 1
        return 3 * F.softplus(sign * time).mean() + F.softplus(sign * frequency).mean()


class CardioGAN(nn.Module):
    """A CycleGAN from PPG to ECG (Sarkar and Etemad 2021). At the full width of 64, each of its
    two generators has about 28 M parameters.

    As in the original it trains on 512 samples at a time, here at 100 Hz rather than 128, and
    makes no use of which ECG goes with which PPG. So it can learn the rate, but its R peaks may sit
    at any fixed delay from the pulse. Signals are z-scored rather than scaled to ±1, so the output
    has no tanh, and the spectrogram discriminators are smaller.
    """

    CROP = 512
    CYCLE_WEIGHT = 30

    def __init__(self, width: int = 8) -> None:
        super().__init__()
        self.ecg_from_ppg, self.ppg_from_ecg = _Generator(width), _Generator(width)
        self.critic = nn.ModuleDict({"ppg": _Critic(width), "ecg": _Critic(width)})

    def forward(self, ppg: Tensor) -> Tensor:
        return self.ecg_from_ppg(ppg)

    def loss(self, batch: Mapping[str, Tensor]) -> Tensor:
        """The generators' loss. It leaves no gradient in the discriminators."""
        ppg, ecg = self._crop(batch["ppg"]), self._crop(batch["ecg"])
        new_ecg, new_ppg = self.ecg_from_ppg(ppg), self.ppg_from_ecg(ecg)
        cycle = F.l1_loss(self.ppg_from_ecg(new_ecg), ppg)
        cycle = cycle + F.l1_loss(self.ecg_from_ppg(new_ppg), ecg)
        frozen = {name: value.detach() for name, value in self.critic.named_parameters()}

        def fooling(kind: str, rows: Tensor) -> Tensor:
            own = {name[4:]: value for name, value in frozen.items() if name.startswith(kind)}
            return torch.func.functional_call(self.critic[kind], own, (rows, True))

        return fooling("ecg", new_ecg) + fooling("ppg", new_ppg) + self.CYCLE_WEIGHT * cycle

    def critic_loss(self, batch: Mapping[str, Tensor]) -> Tensor:
        """The discriminators' loss. It leaves no gradient in the generators."""
        ppg, ecg = self._crop(batch["ppg"]), self._crop(batch["ecg"])
        with torch.no_grad():
            new_ecg, new_ppg = self.ecg_from_ppg(ppg), self.ppg_from_ecg(ecg)
        real = self.critic["ecg"](ecg, True) + self.critic["ppg"](ppg, True)
        return real + self.critic["ecg"](new_ecg, False) + self.critic["ppg"](new_ppg, False)

    def validation_loss(self, batch: Mapping[str, Tensor]) -> Tensor:
        """The error in bpm of the rate that its ECG gives; no answer counts as 0 bpm.

        The training loss moves with the discriminators' skill, and its cycle part is least for a
        generator that copies its input, so neither can choose a checkpoint.
        """
        bpm = _spike_rates(self(batch["ppg"]).detach().cpu().double().numpy())
        return (torch.from_numpy(np.nan_to_num(bpm)) - batch["bpm"].cpu()).abs().mean()

    def heart_rate(self, ppg: Tensor | np.ndarray) -> np.ndarray:
        """Each row's heart rate from the R peaks of its generated ECG; NaN with fewer than two."""
        return _spike_rates(self.to_ecg(ppg))

    def to_ecg(self, ppg: Tensor | np.ndarray) -> np.ndarray:
        """A generated ECG in the shape of `ppg`, in standard deviations."""
        return predict(self, ppg)

    def _crop(self, rows: Tensor) -> Tensor:
        start = int(torch.randint(max(rows.shape[1] - self.CROP, 0) + 1, ()))
        return _z_score(rows)[:, start : start + self.CROP]


def _z_score(rows: Tensor) -> Tensor:
    return F.layer_norm(rows.float(), rows.shape[1:])


def _spike_rates(ecgs: np.ndarray) -> np.ndarray:
    found = (r_peaks(ecg, FS) for ecg in ecgs)
    return np.array([60 / np.diff(times).mean() if len(times) > 1 else np.nan for times in found])


def _halve(inputs: int, outputs: int) -> nn.Sequential:
    norm = nn.GroupNorm(1, outputs) if inputs > 1 else nn.Identity()
    return nn.Sequential(Conv(inputs, outputs, 16, stride=2), norm, nn.LeakyReLU(0.2))


def _double(inputs: int, outputs: int) -> nn.ConvTranspose2d:
    return nn.ConvTranspose2d(inputs, outputs, (1, 16), (1, 2), (0, 7))
