"""Every feature of a recording's windows, and the levels that they are held against.

Training and `Analysis.stress` both measure with this, so that they cannot drift apart.
"""

from functools import cached_property

import numpy as np
import pandas as pd

from ppglib.signals.series import window_starts
from ppglib.stress import track_features
from ppglib.stress.pulse_shape import PulseShapes
from ppglib.tracker.decode import Track

FROM_BEATS = ["sdnn", "rmssd", "slope", "late_wave"]
LEAST_COVERAGE = 0.5  # with less, those describe the noise as much as the heart, and are NaN


class Measures:
    """One recording's features: those of `stress_features` and, with `shapes`, of `PulseShapes`."""

    def __init__(self, track: Track, values: np.ndarray, fs: float, shapes: bool = True) -> None:
        self._track, self._values, self._fs, self._with_shapes = track, values, fs, shapes

    def of(self, start_s: np.ndarray, window_s: float) -> pd.DataFrame:
        """A row for each window."""
        spans = pd.DataFrame({"start_s": start_s, "end_s": start_s + window_s})
        table = track_features.stress_features(self._track, spans)
        if self._with_shapes:
            table = table.join(self._shapes.features(spans))
        table.loc[table["coverage"] < LEAST_COVERAGE, table.columns.isin(FROM_BEATS)] = np.nan
        return table

    def between(self, start_s: float, end_s: float, window_s: float) -> pd.DataFrame:
        """A row for each of the overlapping windows that tile a stretch."""
        window_s = min(window_s, end_s - start_s)
        return self.of(window_starts(start_s, end_s, window_s, window_s / 4), window_s)

    @cached_property
    def _shapes(self) -> PulseShapes:
        return PulseShapes(self._track, self._values, self._fs)


def rest_level(windows: pd.DataFrame) -> pd.Series:
    """The mean of a rest's usable windows; NaN if it has none."""
    return windows[track_features.usable(windows)].mean()


def session_level(windows: pd.DataFrame) -> pd.Series:
    """The median of a session's usable windows; NaN if it has none."""
    return windows[track_features.usable(windows)].median()
