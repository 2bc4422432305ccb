"""Mixtures of clean stretches and real artifacts, in which the truth is known."""

from collections.abc import Sequence

import numpy as np
from scipy import signal

from ppglib.datasets.stretches import Stretch
from ppglib.errors import PPGError
from ppglib.signals.series import divide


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
