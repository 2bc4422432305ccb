import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

from ppglib.errors import PPGError
from ppglib.stress import in_use

WINDOWS = pd.DataFrame(
    {"study": list("BBBBAAA"), "person": list("ppqqrrs"), "stress": [False, True] * 3 + [False]}
)
SCORE = pd.Series([0.1, 0.2, 0.8, 0.9, 0.7, 0.6, 0.1])


def test_people_at_different_levels_rank_well_within_and_worse_pooled():
    table = in_use.beside_heart_rate(SCORE, -SCORE, WINDOWS)
    pooled = roc_auc_score(WINDOWS["stress"][:4], SCORE[:4])
    assert table.index.tolist() == ["B", "A"]
    assert table.loc["B"].tolist() == pytest.approx([pooled, 1 - pooled, 1, 0, 0.5, 0.5])
    assert table.loc["A"].tolist() == pytest.approx([0.5, 0.5, 0, 1, 1, 0.5])  # s has one class


class Scripted:
    """A judge that gives these probabilities in turn, and can use no marked rest."""

    def windows(self, start_s, window_s, rest):
        if isinstance(rest, tuple):
            raise PPGError("too little pulse")
        return pd.DataFrame({"probability": [0.9, np.nan, 0.2, 0.7][: len(start_s)]})


def test_verdicts_count_stress_among_the_answers_only():
    found = in_use.verdicts(Scripted(), (60, 210), 60, 30, None)
    assert found == pytest.approx({"called": 200 / 3, "answered": 75})
    assert in_use.verdicts(Scripted(), (60, 100), 60, 30, None) == {"called": 100, "answered": 100}


def test_an_unusable_rest_answers_nothing():
    found = in_use.verdicts(Scripted(), (60, 210), 60, 30, (0, 30))
    assert found["answered"] == 0
    assert np.isnan(found["called"])
