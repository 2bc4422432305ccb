import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression

from ppglib.stress.shipped_model import Logistic, StressModel


def test_the_stress_model_is_scikit_learns_and_survives_its_file(tmp_path):
    rng = np.random.default_rng(0)
    features = pd.DataFrame(rng.normal([4, 0], [0.1, 3], (200, 2)), columns=["rate", "rmssd"])
    stress = features["rate"] + 0.1 * rng.normal(size=200) > 4.05
    fitted = Logistic.fit(features, stress)
    StressModel(fitted, fitted).save(tmp_path / "model.json")
    model = StressModel.load(tmp_path / "model.json").from_rest
    scaled = (features - features.mean()) / features.std()
    theirs = LogisticRegression(C=0.05, class_weight="balanced").fit(scaled, stress)
    assert model.probability(features) == pytest.approx(theirs.predict_proba(scaled)[:, 1])
    missing, usual = (features.assign(rmssd=x) for x in (np.nan, features["rmssd"].mean()))
    assert model.probability(missing) == pytest.approx(model.probability(usual))
