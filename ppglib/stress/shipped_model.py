"""The shipped stress model, its file, and its verdicts on one recording."""

import json
from dataclasses import asdict, dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
from scipy import special

from ppglib.errors import PPGError
from ppglib.files import atomic_path
from ppglib.stress import measures, track_features
from ppglib.stress.pulse_shape import SHAPES
from ppglib.tracker.decode import Track

FORMAT_VERSION = 2  # 1 had no `limits`


@dataclass(frozen=True)
class Logistic:
    """A logistic regression on named features. One that is missing adds nothing.

    One beyond its `limits` counts as if it lay on them, so a wild value cannot outvote the rest.
    """

    means: dict[str, float]
    weights: dict[str, float]
    bias: float
    limits: dict[str, list[float]] = field(default_factory=dict)

    @classmethod
    def fit_weighted(
        cls, features: pd.DataFrame, stress: pd.Series, weights: pd.Series
    ) -> "Logistic":
        """Fit with a weight for each row. The first and last percentile become the `limits`."""
        from sklearn.linear_model import LogisticRegression  # slow to import, and only needed here

        values, shares = features.to_numpy(float), weights.to_numpy() / weights.sum()
        values = np.where(np.isnan(values).all(axis=0), 0, values)
        limits = np.nanpercentile(values, [1, 99], axis=0)
        values, known = values.clip(*limits), shares @ ~np.isnan(values)
        means = shares @ np.nan_to_num(values) / known
        apart = np.nan_to_num(values - means)
        spread = np.where(limits[0] < limits[1], np.sqrt(shares @ apart**2 / known), 1)
        # Overlapping windows are far from independent, so they count as a thousand rows in all.
        model = LogisticRegression(C=0.05, solver="newton-cholesky")
        model.fit(apart / spread, stress.to_numpy(), 1000 * shares)

        def named(numbers: np.ndarray) -> dict:
            return dict(zip(features.columns, numbers.tolist(), strict=True))

        bias = float(model.intercept_[0])
        return cls(named(means), named(model.coef_[0] / spread), bias, named(limits.T))

    def probability(self, features: pd.DataFrame) -> np.ndarray:
        total = np.full(len(features), self.bias, float)
        for name, weight in self.weights.items():
            values = features[name].to_numpy(float).clip(*self.limits.get(name, (-np.inf, np.inf)))
            total += weight * np.nan_to_num(values - self.means[name])
        return special.expit(total)


@dataclass(frozen=True)
class StressModel:
    """One regression for features as measured, and one for their change from the person's rest."""

    absolute: Logistic
    from_rest: Logistic

    def save(self, path: Path) -> None:
        with atomic_path(path) as temporary:
            text = json.dumps({"version": FORMAT_VERSION, **asdict(self)}, indent=2)
            temporary.write_text(text + "\n", newline="\n")

    @classmethod
    def load(cls, path: Path) -> "StressModel":
        stored = json.loads(path.read_text())
        if stored["version"] > FORMAT_VERSION:
            raise PPGError(f"{path.name} was written by a newer ppglib. Upgrade to read it.")
        return cls(Logistic(**stored["absolute"]), Logistic(**stored["from_rest"]))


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
