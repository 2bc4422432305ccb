"""The small stress model behind `Analysis.stress`, and its file."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import special

from ppglib.errors import PPGError
from ppglib.files import atomic_path

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Logistic:
    """A logistic regression on named features. One that is missing adds nothing."""

    means: dict[str, float]
    weights: dict[str, float]
    bias: float

    @classmethod
    def fit(cls, features: pd.DataFrame, stress: pd.Series) -> "Logistic":
        """Stress and calm weigh the same, so 0.5 is no verdict either way."""
        from sklearn.linear_model import LogisticRegression  # slow to import, and only needed here

        means, spread = features.mean().fillna(0), features.std().replace(0, 1).fillna(1)
        scaled = ((features - means) / spread).fillna(0)
        # Overlapping windows are far from independent, hence the strong penalty.
        model = LogisticRegression(C=0.05, class_weight="balanced").fit(scaled, stress)
        return cls(means.to_dict(), (model.coef_[0] / spread).to_dict(), float(model.intercept_[0]))

    def probability(self, features: pd.DataFrame) -> np.ndarray:
        terms = (features[list(self.weights)] - pd.Series(self.means)) * pd.Series(self.weights)
        return special.expit(terms.sum(axis=1).to_numpy(float) + self.bias)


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
