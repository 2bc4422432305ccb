"""The test of Wang 2022, 5.3: clean segments of 30 s whose last seconds get a real artifact."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ppglib.datasets.stretches import Stretch
from ppglib.errors import PPGError
from ppglib.learning import mixing
from ppglib.papers.wang.gan import FS
from ppglib.papers.wang.reconstruction import find_beats
from ppglib.signals.series import resample

SEGMENT_S = 30
LENGTHS = (5, 10, 15)  # of the noise, in seconds
SNRS = range(-25, 31, 5)  # in dB


@dataclass(frozen=True, eq=False)
class Trials:
    """Segments at 20 Hz, one to a row: whose they are, their true beats, and their artifacts."""

    clean: np.ndarray
    people: np.ndarray
    beats: list[np.ndarray]
    artifacts: dict[int, np.ndarray]  # by their length in seconds

    def mix(self, seconds: int, snr_db: float) -> tuple[np.ndarray, int]:
        """Every segment with its artifact in the last `seconds`, and the sample it starts at."""
        start = (SEGMENT_S - seconds) * FS
        return mixing.mix(self.clean, self.artifacts[seconds], snr_db, start), start


def draw(
    clean: Sequence[Stretch], artifacts: Sequence[Stretch], fs: int, count: int, seed: int
) -> Trials:
    """`count` segments from the wrists among these stretches, shared evenly between the people.

    Scores are averaged over people, so a person with a single segment would make them a lottery.
    """
    rng = np.random.default_rng(seed)

    def pieces(source: Sequence[Stretch], number: int, seconds: int) -> np.ndarray:
        rows = mixing.draw(source, number, seconds * fs, rng)[0]
        return np.array([resample(row, fs, FS) for row in rows])

    owned: dict[str, list[Stretch]] = {}
    for stretch in clean:
        if stretch.site == "wrist" and len(stretch.values) >= SEGMENT_S * fs:
            owned.setdefault(f"{stretch.dataset}/{stretch.person}", []).append(stretch)
    if not owned:
        raise PPGError(
            f"No wrist has {SEGMENT_S} clean seconds in a row. "
            "Change annotate.threshold so that more signal qualifies."
        )
    people = np.resize(rng.permutation(list(owned)), count)
    rows = np.vstack([pieces(owned[person], 1, SEGMENT_S) for person in people])
    wrists = [stretch for stretch in artifacts if stretch.site == "wrist"]
    return Trials(rows, people, find_beats(rows), {n: pieces(wrists, count, n) for n in LENGTHS})
