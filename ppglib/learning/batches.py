"""Random windows of clean signal and of real artifacts, and their mixtures."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import signal

from ppglib.datasets.stretches import Stretch
from ppglib.errors import PPGError
from ppglib.signals.series import divide, z_score


class Pool:
    """Pieces of signal laid end to end. Each piece has the same named channels, at `fs`."""

    def __init__(self, pieces: Sequence[Mapping[str, np.ndarray]], fs: float) -> None:
        if not pieces:
            raise PPGError(
                "No signal qualifies for training. Change annotate.threshold or "
                "annotate.artifact_ratio so that more does."
            )
        self.fs = fs
        self.channels = {name: np.concatenate([p[name] for p in pieces]) for name in pieces[0]}
        self.lengths = np.array([len(piece["ppg"]) for piece in pieces])

    @classmethod
    def of(cls, stretches: Sequence[Stretch], fs: float) -> "Pool":
        return cls([{"ppg": stretch.values} for stretch in stretches], fs)

    @property
    def hours(self) -> float:
        return float(self.lengths.sum() / self.fs / 3600)

    def draw(
        self,
        count: int,
        size: int,
        fs: float,
        rng: np.random.Generator,
        speeds: tuple[float, float] = (1, 1),
    ) -> dict[str, np.ndarray]:
        """Each channel of `count` windows of `size` samples at `fs`, none across two pieces.

        Each is played at a speed between the two `speeds`, which changes its heart rate by that
        factor. Nothing is filtered here, so the pieces should hold little above half of `fs`.
        """
        steps = np.exp(rng.uniform(np.log(speeds[0]), np.log(speeds[1]), count)) * self.fs / fs
        room = (self.lengths - 1 - (size - 1) * steps[:, None]).clip(min=0)
        ends = room.cumsum(axis=1)
        if not ends[:, -1].all():
            raise PPGError(
                f"No labelled stretch lasts the {size * speeds[1] / fs:.0f} s that training needs. "
                "Change annotate.threshold or annotate.artifact_ratio so that more qualifies."
            )
        chosen = (ends > rng.random((count, 1)) * ends[:, -1:]).argmax(axis=1)
        starts = (self.lengths.cumsum() - self.lengths)[chosen]
        starts = starts + rng.random(count) * room[np.arange(count), chosen]
        whole, part = np.divmod(starts[:, None] + steps[:, None] * np.arange(size), 1)
        at = whole.astype(int)
        return {k: (1 - part) * x[at] + part * x[at + 1] for k, x in self.channels.items()}


def add_bursts(
    clean: np.ndarray,
    artifacts: np.ndarray,
    snr_db: tuple[float, float],
    rng: np.random.Generator,
) -> np.ndarray:
    """Each row, z-scored, with its artifact over a random part or all of it, at a random SNR."""
    count, size = clean.shape
    middles, reaches = rng.random((count, 1)), rng.uniform(0.1, 1, (count, 1))
    envelope = ((reaches - np.abs(np.linspace(0, 1, size) - middles)) / 0.04).clip(0, 1)
    noise = z_score(artifacts) * envelope * rng.choice([-1, 1], (count, 1))
    size_there = np.sqrt((noise**2).sum(axis=1) / (envelope > 0).sum(axis=1))
    gains = divide(np.power(10, -rng.uniform(*snr_db, count) / 20), size_there)
    return z_score(clean) + gains[:, None] * noise


def draw(
    stretches: Sequence[Stretch], count: int, length: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """`count` random pieces of `length` samples, one to a row, and whose each one is.

    Every possible piece is equally likely, so pieces may overlap.
    """
    room = np.array([max(len(stretch.values) - length + 1, 0) for stretch in stretches])
    if not room.any():
        raise PPGError(
            f"No labelled stretch is {length} samples long. Use shorter windows, or change "
            "annotate.threshold or annotate.artifact_ratio so that more signal qualifies."
        )
    chosen = rng.choice(len(room), count, p=room / room.sum())
    starts = rng.integers(room[chosen])
    rows = [stretches[i].values[at : at + length] for i, at in zip(chosen, starts, strict=True)]
    return np.array(rows), np.array(
        [f"{stretches[i].dataset}/{stretches[i].person}" for i in chosen]
    )


def mix(
    clean: np.ndarray, artifacts: np.ndarray, snr_db: float | np.ndarray, start: int
) -> np.ndarray:
    """Each row of `clean` with its row of `artifacts` added from sample `start` on.

    `snr_db` is the ratio of the two variances over the samples that the artifact covers. The
    artifact fades in and out over a few samples, so that it brings no step of its own.
    """
    length = artifacts.shape[-1]
    noise = artifacts - artifacts.mean(axis=-1, keepdims=True)
    noise = noise * signal.windows.tukey(length, min(8 / length, 1))
    covered = np.s_[..., start : start + length]
    gain = divide(clean[covered].std(axis=-1), noise.std(axis=-1)) * 10 ** (
        -np.asarray(snr_db) / 20
    )
    mixed = clean.copy()
    mixed[covered] += gain[..., None] * noise
    return mixed
