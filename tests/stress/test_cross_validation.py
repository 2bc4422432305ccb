import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn import metrics
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict
from sklearn.neighbors import KNeighborsClassifier

from ppglib import PPGError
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


@given(st.lists(st.tuples(st.booleans(), st.booleans(), st.integers(0, 4)), min_size=1))
def test_a_person_s_scores_are_scikit_learn_s_even_with_ties_or_one_class(rows):
    table = pd.DataFrame(rows, columns=["stress", "predicted", "score"]).assign(person="a")
    truth, predicted, both = table["stress"], table["predicted"], table["stress"].nunique() == 2
    expected = [
        metrics.accuracy_score(truth, predicted),
        metrics.f1_score(truth, predicted, zero_division=0),
        metrics.f1_score(truth, predicted, average="macro", zero_division=0),
        metrics.roc_auc_score(truth, table["score"]) if both else np.nan,
        metrics.balanced_accuracy_score(truth, predicted) if both else np.nan,
    ]
    found = cross_validation.score_people(table).drop(columns="person").iloc[0]
    np.testing.assert_allclose(found, 100 * np.array(expected))


def test_a_window_without_a_score_is_refused():
    with pytest.raises(PPGError, match="no finite score"):
        cross_validation.score_people(WINDOWS.assign(score=np.nan, predicted=False))


def test_each_table_s_scores_carry_its_key():
    right = WINDOWS.assign(score=0, predicted=WINDOWS["stress"])
    wrong = right.assign(predicted=~right["stress"])
    found = cross_validation.score_each({("x", 1): right, ("y", 2): wrong}, ["name", "number"])
    assert found.groupby(["name", "number"])["accuracy"].sum().to_dict() == {
        ("x", 1): 500,
        ("y", 2): 0,
    }
    assert set(cross_validation.score_each({"x": right}, "name")["name"]) == {"x"}
