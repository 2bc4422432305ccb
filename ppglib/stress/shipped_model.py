"""The small stress model behind `Analysis.stress`, and its file."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import special

from ppglib.errors import PPGError
from ppglib.files import atomic_path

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
