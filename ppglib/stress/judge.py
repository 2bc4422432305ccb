"""Stress in one recording: against nothing, a marked rest, or the session's own usual level."""

from functools import lru_cache
from typing import Literal

import numpy as np
import pandas as pd

from ppglib.errors import PPGError
from ppglib.stress import measures, session, track_features
from ppglib.stress.pulse_shape import SHAPES
from ppglib.stress.shipped_model import StressModel
from ppglib.tracker.decode import Track

Rest = tuple[float, float] | Literal["session"] | None

SHORTEST_S = 30  # of a window, and of the rest
WINDOW_S = 120
_TILES_S = (WINDOW_S, 60, SHORTEST_S)


class Judge:
    """Applies a stress model to a recording. Times are seconds, and lie inside the recording."""

    def __init__(self, model: StressModel, track: Track, values: np.ndarray, fs: float) -> None:
        shapes = not {*model.absolute.weights, *model.from_rest.weights}.isdisjoint(SHAPES)
        self._model, self._fs = model, fs
        self._measures = measures.Measures(track, values, fs, shapes)
        self._duration_s = len(values) / fs
        self._between = lru_cache(maxsize=8)(self._measures.between)

    def windows(self, start_s: np.ndarray, window_s: float, rest: Rest) -> pd.DataFrame:
        """Each window's `start_s`, `probability` and `coverage`."""
        features = self._measures.of(start_s, window_s)
        probability = self._probability(features, window_s, rest)
        return pd.DataFrame(
            {
                "start_s": start_s,
                "probability": np.where(track_features.usable(features), probability, np.nan),
                "coverage": features["coverage"],
            }
        )

    def spans(self, spans: pd.DataFrame, rest: Rest) -> pd.DataFrame:
        """Each span's `probability` and `coverage`: the mean over windows that tile it.

        Only its part inside the recording counts. Both are NaN if that is under `SHORTEST_S`.
        """
        found = np.full((len(spans), 2), np.nan)
        edges = spans[["start_s", "end_s"]].to_numpy(float).clip(0, self._duration_s)
        for row, (start_s, end_s) in enumerate(edges):
            # A spread grows with the span, so spans of any length are judged in a few sizes.
            size_s = next((s for s in _TILES_S if s <= end_s - start_s + 1 / self._fs), None)
            if size_s is not None:
                room_s = max(end_s - start_s - size_s, 0)
                count = int(np.ceil(4 * room_s / size_s - 1e-9)) + 1
                tiles = self.windows(start_s + np.linspace(0, room_s, count), size_s, rest)
                found[row] = tiles[["probability", "coverage"]].mean()
        return pd.DataFrame(found, spans.index, ["probability", "coverage"])

    def warnings(self, rest: Rest, window_s: float = WINDOW_S) -> list[str]:
        """Sentences on why judging against `rest` may mislead in this recording."""
        if rest is None:
            return []
        if rest != "session":
            coverage = self._between(*rest, window_s)["coverage"].mean()
            thin = (
                f"Trusted beats cover only {100 * coverage:.0f} % of the rest, so the level that "
                "stress is judged against is unsure. Choose a stiller time."
            )
            return [thin] if coverage < measures.LEAST_COVERAGE else []
        windows = self._session(window_s)
        usable = track_features.usable(windows)
        return session.doubts(windows.assign(usable=usable), self._duration_s)

    def _probability(self, features: pd.DataFrame, window_s: float, rest: Rest) -> np.ndarray:
        if rest is None:
            return self._model.absolute.probability(features)
        if rest == "session":
            level = measures.session_level(self._session(window_s))
        else:
            level = self._at_rest(*rest, window_s)
        return self._model.from_rest.probability(features - level)

    def _session(self, window_s: float) -> pd.DataFrame:
        return self._between(0, self._duration_s, window_s)

    def _at_rest(self, start_s: float, end_s: float, window_s: float) -> pd.Series:
        level = measures.rest_level(self._between(start_s, end_s, window_s))
        if level.isna().all():
            raise PPGError(
                f"rest is ({start_s:g}, {end_s:g}), where too little pulse shows. "
                "Choose a stiller time."
            )
        return level
