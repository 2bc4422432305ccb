"""Stress in one recording: against nothing, a marked rest, or the session's own usual level."""

from functools import lru_cache
from typing import Literal

import numpy as np
import pandas as pd

from ppglib.errors import PPGError
from ppglib.stress import measures, track_features
from ppglib.stress.pulse_shape import SHAPES
from ppglib.stress.shipped_model import StressModel
from ppglib.tracker.decode import Track

Span = tuple[float, float]
Rest = Span | tuple[Span, ...] | Literal["session"] | None

SHORTEST_S = 30  # of a window, and of the rest
WINDOW_S = 120
SHORTEST_SESSION_S = 300  # of usable pulse
RAISED = 0.25  # a session's median heart rate may lie this share above that of its calmest windows
FAST_BPM = 100  # an adult's heart is seldom faster at rest


class Judge:
    """Applies a stress model to a recording. Times are seconds, and lie inside the recording."""

    def __init__(self, model: StressModel, track: Track, values: np.ndarray, fs: float) -> None:
        shapes = not {*model.absolute.weights, *model.from_rest.weights}.isdisjoint(SHAPES)
        self._model, self._duration_s = model, len(values) / fs
        self._measures = measures.Measures(track, values, fs, shapes)
        self._between = lru_cache(maxsize=32)(self._measures.between)

    def windows(self, start_s: np.ndarray, window_s: float, rest: Rest) -> pd.DataFrame:
        """Each window's `start_s`, `probability` and `coverage`."""
        features = self._measures.of(start_s, window_s)
        if rest is None:
            probability = self._model.absolute.probability(features)
        else:
            probability = self._model.from_rest.probability(features - self._level(rest, window_s))
        return pd.DataFrame(
            {
                "start_s": start_s,
                "probability": np.where(track_features.usable(features), probability, np.nan),
                "coverage": features["coverage"],
            }
        )

    def session_doubt(self) -> str | None:
        """Return why the recording's median heart rate can't stand in for a rest, if it can't."""
        windows = self._between(0, self._duration_s, WINDOW_S)
        usable = track_features.usable(windows)
        calmest, usual = np.exp(windows.loc[usable, "rate"].quantile([0.05, 0.5]))
        if (usable_s := self._duration_s * usable.mean()) < SHORTEST_SESSION_S - 1:
            fault = f"shows a pulse for {usable_s:.0f} s, and its median needs {SHORTEST_SESSION_S}"
        elif usual > (1 + RAISED) * calmest:
            fault = f"is mostly at {usual:.0f} bpm, well above its calmest {calmest:.0f}"
        elif usual > FAST_BPM:
            fault = f"is mostly at {usual:.0f} bpm, which is high for a calm adult"
        else:
            return None
        return f"The session is no baseline: it {fault}. Mark a calm stretch as the rest."

    def _level(self, rest: Span | tuple[Span, ...] | str, window_s: float) -> pd.Series:
        if isinstance(rest, str):
            return measures.session_level(self._between(0, self._duration_s, window_s))
        spans = np.reshape(rest, (-1, 2)).tolist()
        level = measures.rest_level(pd.concat([self._between(*span, window_s) for span in spans]))
        if level.isna().all():
            raise PPGError("Too little pulse shows in the rest. Choose a stiller time.")
        return level
