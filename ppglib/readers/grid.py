"""Samples on an even clock, with NaN where some are missing."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ppglib.errors import PPGError
from ppglib.readers import limits
from ppglib.readers.recording import Draft
from ppglib.signals.gaps import KEPT_S, UNIT_S, Shortened


@dataclass(frozen=True)
class Grid:
    """Rows are cut before `cuts`. The pieces start at `places`, or are resampled from `exact`."""

    fs: float
    cuts: np.ndarray
    places: np.ndarray
    exact: np.ndarray | None = None  # each row's place, in samples

    def seconds(self, rows: np.ndarray) -> np.ndarray:
        if self.exact is not None:
            return self.exact[rows] / self.fs
        skipped = self.places - np.r_[0, self.cuts]
        return (rows + skipped[np.searchsorted(self.cuts, rows, side="right")]) / self.fs

    def fill(self, values: np.ndarray) -> Shortened:
        pieces = np.split(values, self.cuts)
        if self.exact is not None:
            pieces = [
                np.interp(np.arange(place, max(round(at[-1]), place) + 1), at, piece)
                for place, at, piece in zip(
                    self.places, np.split(self.exact, self.cuts), pieces, strict=True
                )
            ]
        return _placed(pieces, self.places, self.fs)


def join(
    blocks: Sequence[np.ndarray], starts_s: Sequence[float], fs: float, draft: Draft
) -> Shortened:
    """Blocks of samples, each at its own start, with NaN between them."""
    places, end, gaps = [], 0, 0
    for block, start_s in zip(blocks, starts_s, strict=True):
        missing = (start_s - starts_s[0]) * fs - end
        if missing < -fs:
            raise PPGError(
                f"its parts overlap or are out of order {end / fs:.1f} s in. Pass them one by one."
            )
        places.append(end + round(missing) * (missing > 0.75))
        end, gaps = places[-1] + len(block), gaps + (missing > 0.75)
    limits.check_samples(end)
    if gaps:
        draft.notes.append(f"Jumps in time, filled with NaN: {gaps}.")
    return _placed(blocks, np.array(places), fs)


def _placed(pieces: Sequence[np.ndarray], places: np.ndarray, fs: float) -> Shortened:
    """The pieces at their places, less the middle of each long gap, which would only take room."""
    ends = places + [len(piece) for piece in pieces]
    units = np.maximum(((places[1:] - ends[:-1]) / fs - 2 * KEPT_S) // UNIT_S, 0)
    cut = np.r_[0, np.round(np.cumsum(units) * UNIT_S * fs)].astype(int)
    starts, lengths = ends[:-1][units > 0] + round(KEPT_S * fs), np.diff(cut)[units > 0]
    parts = np.r_[0, np.c_[starts, starts + lengths].ravel(), ends[-1]].reshape(-1, 2)
    if len(pieces) == 1:
        return Shortened(np.asarray(pieces[0], float), fs, parts)
    values = np.full(ends[-1] - cut[-1], np.nan)
    for place, piece in zip(places - cut, pieces, strict=True):
        values[place : place + len(piece)] = piece
    return Shortened(values, fs, parts)
