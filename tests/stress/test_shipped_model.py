from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression

from ppglib.stress.shipped_model import Logistic, StressModel

FIXTURES = Path(__file__).parents[1] / "fixtures"


def test_the_stress_model_is_scikit_learns_and_survives_its_file(tmp_path):
    rng = np.random.default_rng(0)
    features = pd.DataFrame(rng.normal([4, 0], [0.1, 3], (200, 2)), columns=["rate", "rmssd"])
    stress = features["rate"] + 0.1 * rng.normal(size=200) > 4.05
    features = features.clip(*features.quantile([0.02, 0.98]).to_numpy(), axis=1)
    fitted = Logistic.fit_weighted(features, stress, pd.Series(np.ones(200)))
    StressModel(fitted, fitted).save(tmp_path / "model.json")
    model = StressModel.load(tmp_path / "model.json").from_rest
    scaled = (features - features.mean()) / features.std(ddof=0)
    theirs = LogisticRegression(C=0.05 * 1000 / 200, tol=1e-9).fit(scaled, stress)
    assert model.probability(features) == pytest.approx(
        theirs.predict_proba(scaled)[:, 1], abs=1e-3
    )
    missing, usual = (features.assign(rmssd=x) for x in (np.nan, features["rmssd"].mean()))
    assert model.probability(missing) == pytest.approx(model.probability(usual))


def test_the_released_file_still_gives_its_answers():
    model = StressModel.load(FIXTURES / "stress_v1.json")
    unchanged = pd.DataFrame({"rate": [0.0], "peak": 0.0, "floor": 0.0})
    # 1 / (1 + exp(3.7268 × 0.10072 + 6.6493 × 0.11271 + 0.1519 × 0.08593 − 0.0014))
    assert model.from_rest.probability(unchanged) == pytest.approx([0.2430], abs=1e-4)


def test_a_file_of_version_2_has_limits(tmp_path):
    frozen = FIXTURES / "stress_v2.json"
    model = StressModel.load(frozen)
    features = pd.DataFrame({"rate": [0.1, 0.3, 50, np.inf, np.nan]})
    odds = np.exp([0, 1, 2, 2, 0])
    assert model.from_rest.probability(features) == pytest.approx(odds / (1 + odds))
    model.save(tmp_path / "again.json")
    assert StressModel.load(tmp_path / "again.json") == model


def test_a_feature_that_is_constant_or_always_missing_gets_no_weight():
    rate = np.linspace(0, 1, 50)
    features = pd.DataFrame({"rate": rate, "size": 3.0, "sdnn": np.nan})
    model = Logistic.fit_weighted(features, pd.Series(rate > 0.5), pd.Series(np.ones(50)))
    assert model.weights["rate"] > 1
    assert [model.weights["size"], model.weights["sdnn"]] == pytest.approx([0, 0])
