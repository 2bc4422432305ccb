"""The size and shape of the pulse wave, from the beats that the tracker trusts."""

import numpy as np
import pandas as pd
from scipy import ndimage

from ppglib.signals.gaps import Shortened
from ppglib.tracker.decode import Track
from ppglib.tracker.inference import FINE_FS, prepare

SHAPES = ["size", "size_spread", "slope", "late_wave"]
FEWEST_CYCLES = 10
_POINTS = 48  # in a cycle
_LATE = np.arange(19, 30)  # points after the foot: 40 to 60 % of the cycle, where the echo comes


class PulseShapes:
    """Each cycle between two trusted beats, whatever the signal's rate and polarity.

    Whole cycles, since on a wrist the highest point can be the first wave or the echo.
    """

    def __init__(self, track: Track, values: np.ndarray, fs: float) -> None:
        beats = track.trusted_beats.dropna(subset="interval_s")
        times, intervals_s = beats[["time_s", "interval_s"]].to_numpy(float).T
        short = Shortened.of(values, fs)
        seconds = np.arange(len(short.values) / fs + 1)
        ends_s = np.interp(times, short.times(seconds), seconds)
        clock = ends_s[:, None] + intervals_s[:, None] * (np.arange(_POINTS) / _POINTS - 1)
        pulse, _ = prepare(short.values, fs)
        cycles = ndimage.map_coordinates(pulse, [clock * FINE_FS], order=1, mode="nearest")
        heights = np.ptp(cycles, axis=1)
        kept = heights > 0
        self._times, self._intervals_s = times[kept], intervals_s[kept]
        self._log_heights, self._cycles = np.log(heights[kept]), cycles[kept] / heights[kept, None]
        if (np.diff(self._cycles.sum(axis=0)) ** 3).sum() < 0:  # a pulse rises faster than it falls
            self._cycles *= -1

    def features(self, spans: pd.DataFrame) -> pd.DataFrame:
        """Each span's `size`, `size_spread`, `slope` and `late_wave`; NaN with too few cycles.

        `size` is the mean logarithm of the cycles' heights, and `size_spread` the logarithm of its
        standard deviation. The others describe the mean cycle, in which noise cancels: the
        logarithm of its steepest rise in heights a second, and its height where the echo comes.
        """
        rows = np.full((len(spans), 4), np.nan)
        edges = self._times.searchsorted(spans[["start_s", "end_s"]].to_numpy())
        for row, (first, stop) in zip(rows, edges, strict=True):
            if (count := stop - first) >= FEWEST_CYCLES:
                size = self._log_heights[first:stop].sum() / count
                apart = self._log_heights[first:stop] - size
                row[:2] = size, np.log(np.sqrt(apart @ apart / count) + 0.01)
                wave = self._cycles[first:stop].sum(axis=0)
                foot = wave.argmin()
                wave = (wave - wave[foot]) / (wave.max() - wave[foot])
                point_s = self._intervals_s[first:stop].sum() / count / _POINTS
                row[2] = np.log(max((wave[1:] - wave[:-1]).max(), 1 / _POINTS) / point_s)
                row[3] = wave[(foot + _LATE) % _POINTS].sum() / len(_LATE)
        return pd.DataFrame(rows, spans.index, SHAPES)
