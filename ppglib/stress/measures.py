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

QUALITY = ("support", "coverage", "size_spread")  # these follow movement, so none may be shipped


class Measures:
    """One recording's features: those of `stress_features` and of `PulseShapes`."""

    def __init__(self, track: Track, values: np.ndarray, fs: float) -> None:
        self._track, self._values, self._fs = track, values, fs

    def of(self, start_s: np.ndarray, window_s: float) -> pd.DataFrame:
        """A row for each window."""
        spans = pd.DataFrame({"start_s": start_s, "end_s": start_s + window_s})
        rhythm = track_features.stress_features(self._track, spans)
        return pd.concat([rhythm, self._shapes.features(spans)], axis=1)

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
