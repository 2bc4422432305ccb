import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict
from sklearn.neighbors import KNeighborsClassifier

from ppglib.stress import cross_validation

RNG = np.random.default_rng(0)
WINDOWS = pd.DataFrame({"person": np.repeat(list("abcde"), 20), "stress": np.arange(100) % 20 < 8})


@pytest.mark.parametrize("name", cross_validation.seven_classifiers(0, 4, 9))
def test_loso_agrees_with_scikit_learn_and_counts_empty_windows(name):
    features = RNG.normal(size=(100, 3)) + 2 * WINDOWS[["stress"]].to_numpy()
    features[::17] = np.nan
    model = cross_validation.seven_classifiers(0, 4, 9)[name]
    ours = cross_validation.leave_one_out(model, features, WINDOWS)
    theirs = cross_val_predict(
        model, features, WINDOWS["stress"], groups=WINDOWS["person"], cv=LeaveOneGroupOut()
    )
    assert ours["predicted"].tolist() == theirs.tolist()
    assert cross_validation.score_people(ours)["auroc"].mean() > 80


def test_remembering_the_person_does_not_help():
    # Each person's stress windows have a tag of their own, which says nothing about anyone else.
    tags = (
        WINDOWS.groupby(["person", "stress"]).ngroup().to_numpy()[:, None] == np.arange(10)
    ) * 1.0
    scores = cross_validation.score_people(
        cross_validation.leave_one_out(KNeighborsClassifier(1), tags, WINDOWS)
    )
    assert scores["auroc"].tolist() == [50] * 5


def test_scores_of_a_worked_example():
    table = pd.DataFrame(
        {"person": "a", "stress": [True, True, False, False, False], "score": [3, -1, 1, -2, -3]}
    )
    scores = cross_validation.score_people(table.assign(predicted=table["score"] > 0)).iloc[0]
    expected = {
        "accuracy": 60,
        "f1": 50,
        "auroc": 500 / 6,
        "balanced": 350 / 6,
        "macro_f1": 350 / 6,
    }
    assert scores[list(expected)].to_dict() == pytest.approx(expected)
