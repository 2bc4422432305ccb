"""Model-labelled training segments for TAU and its baselines."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ppglib.learning.batches import Pool, add_bursts
from ppglib.papers.zuo.tau import FS
from ppglib.signals.series import inside, runs, z_score

SIZE = 10 * FS


def labelled_pieces(
    values: np.ndarray, fs: float, beats: np.ndarray, unscored: np.ndarray | None = None
) -> list[dict[str, np.ndarray]]:
    """The signal between its first and last beat, cut at the `unscored` spans.

    The channel `count` rises by 1 from each beat to the next. Unlike a list of times, it stays
    true when a window is played at another speed.
    """
    if len(beats) < 2:
        return []
    clock = np.arange(len(values)) / fs
    count = np.interp(clock, beats, np.arange(len(beats)))
    usable = (clock >= beats[0]) & (clock <= beats[-1])
    if unscored is not None:
        usable &= ~inside(clock, unscored)
    return [{"ppg": values[a:b], "count": count[a:b]} for a, b in runs(usable) if b - a >= 5 * fs]


@dataclass(frozen=True)
class Source:
    """Labelled pieces, how often they are drawn, at what speeds, and how often with an artifact."""

    pool: Pool
    weight: float
    speeds: tuple[float, float]
    spoiled: float = 0.0


def batch(
    sources: Sequence[Source], artifacts: Pool, count: int, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    """Z-scored segments of 10 s (`ppg`), with a mask of their `peaks` and their rate (`bpm`)."""
    weights = np.array([source.weight for source in sources])
    rows, counts = [], []
    for source, number in zip(
        sources, rng.multinomial(count, weights / weights.sum()), strict=True
    ):
        drawn = source.pool.draw(number, SIZE, FS, rng, source.speeds)
        noise = artifacts.draw(number, SIZE, FS, rng, (0.8, 1.25))["ppg"]
        spoiled = rng.random((number, 1)) < source.spoiled
        rows.append(
            np.where(spoiled, add_bursts(drawn["ppg"], noise, (-15, 12), rng), drawn["ppg"])
        )
        counts.append(drawn["count"])
    beat = np.concatenate(counts)
    # A peak belongs to the sample nearest to where the count passes a whole number.
    edges = np.c_[beat[:, :1], (beat[:, 1:] + beat[:, :-1]) / 2, beat[:, -1:]]
    return {
        "ppg": z_score(np.concatenate(rows)),
        "peaks": np.diff(np.floor(edges)) > 0,
        "bpm": 60 * (beat[:, -1] - beat[:, 0]) * FS / (SIZE - 1),
    }
