"""The tracker's network: from a pulse signal to the heart's phase, its rate and a confidence."""

from collections.abc import Mapping

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional as F

from ppglib.learning.layers import Conv
from ppglib.signals.series import divide, moving_average

FS = 32
BAND_HZ = (0.5, 10)
FRAME_S = 2  # the rate is estimated this often
FRAME = FRAME_S * FS
BPM = np.arange(30.0, 220.0, 3)  # the rates that it chooses between
TOLERANCE_S = 0.04  # the confidence is the probability of a timing error below this
DILATIONS = (1, 2, 4, 7, 12, 20, 33, 1, 3, 6, 11, 2)
# Each spectrum's series (0 phase, 1 signal, 2 slope), window in seconds, and multiple of the rate.
# A pulse has a harmonic at twice its rate. Steps have the arm's swing at 0.5 and 1.5 times theirs.
SPECTRA = (
    *((0, 4, 1), (0, 10, 1), (1, 8, 1), (1, 16, 1), (1, 12, 0.5)),
    *((2, 8, 1), (2, 8, 1.5), (2, 6, 2)),
)


def features(pulse: np.ndarray, gaps: np.ndarray) -> np.ndarray:
    """Four channels for each row of band-passed signal, all free of its scale, and 0 in `gaps`."""

    def size(series: np.ndarray, seconds: float) -> np.ndarray:
        return moving_average(np.abs(series), seconds * FS).clip(min=0)

    pulse = np.where(gaps, 0, pulse)
    slope, now = np.gradient(pulse, axis=-1), size(pulse, 1.2)
    channels = (
        np.arcsinh(divide(pulse, size(pulse, 3))),
        np.arcsinh(divide(slope, size(slope, 2))),
        np.arcsinh(divide(pulse, now)),
        np.log(divide(now, size(pulse, 12)) + 0.02),
    )
    return (np.stack(channels, axis=-2) * ~gaps[..., None, :]).astype(np.float32)


class _Block(nn.Module):
    def __init__(self, width: int, dilation: int) -> None:
        super().__init__()
        self.path = nn.Sequential(
            nn.BatchNorm2d(width),
            Conv(width, width, 3, dilation),
            nn.ReLU(True),
            Conv(width, width),
        )

    def forward(self, x: Tensor) -> Tensor:
        return x + self.path(x)


class _Spectra(nn.Module):
    """The size of each of `SPECTRA` at every rate, as an image of frames by rates."""

    def __init__(self) -> None:
        super().__init__()
        for number, (_, seconds, multiple) in enumerate(SPECTRA):
            size = seconds * FS // 2
            turns = np.outer(np.arange(size) / (FS // 2), multiple * BPM / 60)
            waves = np.hanning(size)[:, None] * np.exp(-2j * np.pi * turns) * 2 / size
            bank = torch.from_numpy(np.c_[waves.real, waves.imag]).float()
            self.register_buffer(f"bank{number}", bank, persistent=False)

    @torch.no_grad()
    def forward(self, phase: Tensor, x: Tensor) -> Tensor:
        series = [F.avg_pool1d(rows, 2) for rows in (phase, x[:, 2:3], x[:, 1:2])]
        images = []
        for (source, _, _), bank in zip(SPECTRA, self.buffers(), strict=True):
            margin = (len(bank) - FRAME // 2) // 2
            windows = F.pad(series[source], (margin, margin)).unfold(-1, len(bank), FRAME // 2)
            real, imaginary = (windows @ bank).chunk(2, -1)
            if source == 0:  # a cosine and a sine: the two parts of one complex series
                real, imaginary = real[:, :1] - imaginary[:, 1:], imaginary[:, :1] + real[:, 1:]
            images.append(torch.hypot(real, imaginary))
        return torch.cat(images, 1)


class _RateHead(nn.Module):
    """Scores every rate from the spectra. It shares its weights between rates, so learns fast."""

    def __init__(self, width: int, trunk: int) -> None:
        super().__init__()
        self.spectra = _Spectra()
        self.vote = nn.Linear(trunk, len(BPM))
        self.first = nn.Conv2d(len(SPECTRA) + 2, width, (1, 5), padding=(0, 2))
        self.blocks = nn.ModuleList(
            nn.Sequential(
                nn.BatchNorm2d(width), nn.ReLU(True), nn.Conv2d(width, width, 3, 1, reach, reach)
            )
            for reach in ((1, 1), (2, 2), (4, 1))
        )
        self.rivals = nn.Conv2d(width, width, 1)
        self.last = nn.Sequential(nn.BatchNorm2d(width), nn.ReLU(), nn.Conv2d(width, 1, 1))

    def forward(self, phase: Tensor, x: Tensor, trunk: Tensor) -> Tensor:
        vote = self.vote(F.avg_pool2d(trunk, (1, FRAME // 4)).permute(0, 2, 3, 1))
        place = torch.linspace(-1, 1, len(BPM), dtype=x.dtype, device=x.device).expand_as(vote)
        image = torch.cat([3 * self.spectra(phase, x), 0.3 * vote, place], 1)
        image = self.first(image.contiguous(memory_format=torch.channels_last))
        for number, block in enumerate(self.blocks):
            image = image + block(image)
            if number == 1:  # tell each rate how strong the best one is
                image = image + self.rivals(image.amax(-1, keepdim=True))
        return self.last(image)[:, 0]


class Tracker(nn.Module):
    """Takes rows of `features`, a whole number of frames long."""

    def __init__(self, width: int = 48) -> None:
        super().__init__()
        fine = max(width // 3, 4)
        self.stem = nn.Sequential(Conv(4, fine, 7), nn.ReLU())
        self.trunk = nn.Sequential(
            Conv(fine, width, 7, stride=4),
            *(_Block(width, dilation) for dilation in DILATIONS),
            nn.BatchNorm2d(width),
        )
        self.up = Conv(width, 4 * fine)
        self.head = nn.Sequential(nn.ReLU(), Conv(fine, fine, 5), nn.ReLU(), Conv(fine, 4, 3))
        self.rate = _RateHead(fine, width)

    def forward(self, x: Tensor) -> tuple[Tensor, Tensor, Tensor, Tensor]:
        """The phase's cosine and sine, the confidence's logit, the jitter, and logits of `BPM`.

        The jitter is the expected error of timing, in seconds. The last is given for each frame.
        """
        fine = self.stem(x[:, :, None].contiguous(memory_format=torch.channels_last))
        trunk = self.trunk(fine)
        # Each coarse step's channels become four fine steps.
        up = self.up(trunk).permute(0, 2, 3, 1).reshape(len(x), 1, x.shape[-1], -1)
        out = self.head(fine + up.permute(0, 3, 1, 2))[:, :, 0]
        return out[:, :2], out[:, 2], 0.01 * out[:, 3].exp(), self.rate(out[:, :2], x, trunk)

    def loss(self, batch: Mapping[str, Tensor]) -> Tensor:
        """For what `mixer.batch` gives. Each part counts only where its label is known."""
        phase, logit, jitter, rates = self(batch["features"])
        found = phase.detach()
        turned = _turned_to_fit(batch, found)
        target = torch.where(batch["loose"][:, None, None], turned, batch["phase"])
        squared = ((phase - target) ** 2).sum(1)
        # Squared error all but ignores a few milliseconds. Where the phase is clear, they count.
        clear = (found**2).sum(1).clamp(max=1) ** 2
        timing = squared + 0.5 * clear * (squared + 1e-3).sqrt()

        radians = (_complex(found) * _complex(turned).conj()).angle()
        late_s = radians * 60 / (2 * torch.pi * batch["bpm"].repeat_interleave(FRAME, -1))
        right = (late_s.abs() < TOLERANCE_S) & (radians.abs() < 0.6) & ~batch["empty"][:, None]
        doubt = 0.3 * F.binary_cross_entropy_with_logits(logit, right.float(), reduction="none")
        usual_s = _usual(late_s, clear)
        # Intervals are read at the beats, and a steady delay moves none. Without this term a
        # smooth phase that cuts the corner at each uneven beat would cost almost nothing.
        at_beat = 5 * ((1 + turned[:, 0]) / 2) ** 8
        slip = (_complex(phase) * _complex(turned).conj()).imag / _complex(found).abs().clamp(0.5)
        slip = slip - _usual(slip.detach(), clear)
        timing = timing + 0.7 * at_beat * clear * (slip**2 + 2e-4).sqrt()
        laplace = (jitter / 0.01).log() + (late_s - usual_s).abs().clamp(max=0.08) / jitter
        doubt = doubt + 0.1 * laplace * clear.sqrt() * (turned[:, 0] > 0.5)

        grid = torch.as_tensor(BPM, dtype=rates.dtype, device=rates.device)
        wanted = (-0.5 * ((grid - batch["bpm"][..., None]) / 2) ** 2).softmax(-1)
        wanted = torch.where(batch["empty"][:, None, None], 1 / len(BPM), wanted)
        surprise = -(wanted * rates.log_softmax(-1)).sum(-1)
        return (batch["timed"] * (timing + doubt)).mean() + 0.2 * (batch["rated"] * surprise).mean()


def _usual(rows: Tensor, weights: Tensor) -> Tensor:
    """The weighted mean over the 5 s around each sample."""
    reach = 5 * FS // 2
    sums = F.pad(torch.stack([rows * weights, weights + 1e-6]), (reach + 1, reach)).double()
    sums = sums.cumsum(-1)
    total, weight = sums[..., 2 * reach + 1 :] - sums[..., : -2 * reach - 1]
    return (total / weight).float()


def _complex(rows: Tensor) -> Tensor:
    return torch.complex(rows[:, 0], rows[:, 1])


def _turned_to_fit(batch: Mapping[str, Tensor], phase: Tensor) -> Tensor:
    """Each row's target, turned as a whole to fit `phase`. A steady delay moves no interval."""
    target, found = _complex(batch["phase"]), _complex(phase)
    turn = (batch["timed"] * found * target.conj()).sum(-1, keepdim=True).angle()
    target = target * torch.exp(1j * turn)
    return torch.stack([target.real, target.imag], 1)
