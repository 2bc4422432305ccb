"""A signal with its long gaps cut short, so that a method's cost does not grow with them."""

from dataclasses import dataclass

import numpy as np

from ppglib.signals.series import runs

KEPT_S = 16  # of a long gap on either side: further than any method looks
UNIT_S = 2  # what is cut is a whole number of these, so that frames and cells keep their places


def parts_to_keep(values: np.ndarray, fs: float) -> np.ndarray:
    """Rows of start and stop sample. It makes no array as long as `values`."""
    size = int(np.ceil(fs))
    blocks = values[: len(values) // size * size].reshape(-1, size)
    empty = size * runs(np.isnan(np.fmax.reduce(blocks, axis=1)))
    units = np.floor((np.diff(empty)[:, 0] / fs - 2 * KEPT_S) / UNIT_S)
    starts, units = empty[units > 0, 0] + round(KEPT_S * fs), units[units > 0]
    # Rounded as a running total, so that many gaps at an odd rate add up to no drift.
    lengths = np.diff(np.round(np.cumsum(units) * UNIT_S * fs), prepend=0).astype(int)
    return np.r_[0, np.c_[starts, starts + lengths].ravel(), len(values)].reshape(-1, 2)


@dataclass(frozen=True, eq=False)
class Shortened:
    """`values` is the signal less the middle of each long gap. The methods lead back from it."""

    values: np.ndarray
    fs: float
    parts: np.ndarray  # rows of start and stop: the samples of the whole signal that were kept

    @classmethod
    def of(cls, values: np.ndarray, fs: float) -> "Shortened":
        """Nothing is copied if no gap is long."""
        parts = parts_to_keep(values, fs)
        kept = np.concatenate([values[a:b] for a, b in parts]) if len(parts) > 1 else values
        return cls(kept, fs, parts)

    def times(self, seconds: np.ndarray) -> np.ndarray:
        """Times in `values`, on the clock of the whole signal."""
        lengths = np.diff(self.parts)[:, 0]
        firsts = np.cumsum(lengths) - lengths
        part = np.searchsorted(firsts[1:], seconds * self.fs, side="right")
        return seconds + (self.parts[:, 0] - firsts)[part] / self.fs

    def restored(self, values: np.ndarray) -> np.ndarray:
        """A series as long as `values`, with NaN where the gaps were cut."""
        if len(self.parts) == 1:
            return values
        whole, at = np.full(self.parts[-1, 1], np.nan), 0
        for start, stop in self.parts:
            whole[start:stop] = values[at : at + stop - start]
            at += stop - start
        return whole
