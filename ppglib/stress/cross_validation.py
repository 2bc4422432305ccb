"""Stress classification, always scored on a person whom the classifier has not seen."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.base import BaseEstimator, clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import AdaBoostClassifier, GradientBoostingClassifier, RandomForestClassifier
from sklearn.impute import SimpleImputer
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier

from ppglib.datasets.study_record import Record
from ppglib.errors import PPGError
from ppglib.signals.series import window_starts

WESAD_STRESS = {"baseline": False, "stress": True, "amusement": False}


def labelled_windows(
    records: Sequence[Record], is_stress: Mapping[str, bool], window_s: float, step_s: float
) -> pd.DataFrame:
    """Every whole window inside the conditions that `is_stress` names."""
    rows = [
        (
            record.name,
            record.person,
            start,
            start + window_s,
            part.condition,
            is_stress[part.condition],
        )
        for record in records
        if record.conditions is not None
        for part in record.conditions.itertuples()
        if part.condition in is_stress
        for start in window_starts(part.start_s, part.end_s, window_s, step_s)
    ]
    columns = ["record", "person", "start_s", "end_s", "condition", "stress"]
    return pd.DataFrame(rows, columns=columns)


def prepared(classifier: BaseEstimator) -> Pipeline:
    """The classifier behind an imputer and a scaler, which are thus fitted inside each fold.

    A window with no features gets the training median. Nothing tells the classifier that it was
    missing, since failing more often under stress is no measure of stress.
    """
    imputer = SimpleImputer(strategy="median", keep_empty_features=True)
    return make_pipeline(imputer, StandardScaler(), classifier)


def seven_classifiers(
    seed: int, forest_depth: int, neighbours: int, trees: int = 100
) -> dict[str, Pipeline]:
    """Those of Rulpi et al. 2022, with scikit-learn's defaults where the thesis gives none.

    Boosting looks at a random few features for each split, as the forest does: it is much faster.
    """
    classifiers = {
        "decision tree": DecisionTreeClassifier(random_state=seed),
        "random forest": RandomForestClassifier(trees, max_depth=forest_depth, random_state=seed),
        "AdaBoost": AdaBoostClassifier(n_estimators=trees // 2, random_state=seed),
        "kNN": KNeighborsClassifier(neighbours),
        "LDA": LinearDiscriminantAnalysis(),
        "SVM": SVC(),
        "gradient boosting": GradientBoostingClassifier(
            n_estimators=trees, max_features="sqrt", random_state=seed
        ),
    }
    return {name: prepared(classifier) for name, classifier in classifiers.items()}


def predict(model: BaseEstimator, features: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A fitted model's scores, higher for stress, and its verdicts."""
    if hasattr(model, "decision_function"):
        return model.decision_function(features), model.predict(features)
    return model.predict_proba(features)[:, 1], model.predict(features)


def leave_one_out(
    model: BaseEstimator,
    features: pd.DataFrame | np.ndarray,
    windows: pd.DataFrame,
    subsample: Callable[[np.ndarray], np.ndarray] = lambda rows: rows,
) -> pd.DataFrame:
    """`windows` with a `score` and a verdict (`predicted`), each from the other people's model.

    `subsample` picks the row numbers to train on from the other people's.
    """
    values = features if isinstance(features, np.ndarray) else np.asarray(features, float)
    stress = windows["stress"].to_numpy()
    score, predicted = np.zeros(len(windows)), np.zeros(len(windows), bool)
    for person in windows["person"].unique():
        test = (windows["person"] == person).to_numpy()
        train = subsample(np.flatnonzero(~test))
        fitted = clone(model).fit(values[train], stress[train])
        score[test], predicted[test] = predict(fitted, values[test])
    return windows.assign(score=score, predicted=predicted)


def score_people(predictions: pd.DataFrame) -> pd.DataFrame:
    """One row of scores for each person, in per cent.

    `f1` is the stress class's. `balanced` is the mean of the two recalls, which is also what an
    "AUC" computed from verdicts, and not from scores, comes to.
    """
    rows = []
    for person, own in predictions.groupby("person", sort=False):
        truth, predicted = own[["stress", "predicted"]].to_numpy(bool).T
        scores = _scores(truth, predicted, own["score"].to_numpy())
        rows.append({"person": person, **{name: 100 * value for name, value in scores.items()}})
    return pd.DataFrame(rows)


def _scores(truth: np.ndarray, predicted: np.ndarray, score: np.ndarray) -> dict[str, float]:
    """As scikit-learn's metrics, whose checks of their input take far longer than the counting."""
    if not np.isfinite(score).all():
        raise PPGError("A window has no finite score. Give every window one, so that none is lost.")
    counts = np.bincount(2 * truth + predicted, minlength=4).reshape(2, 2)
    right, actual, named = counts.diagonal(), counts.sum(axis=1), counts.sum(axis=0)
    f1, (calm, tense) = 2 * right / np.maximum(actual + named, 1), actual
    wins = stats.rankdata(score)[truth].sum() - tense * (tense + 1) / 2
    return {
        "accuracy": right.sum() / len(truth),
        "f1": f1[1],
        "macro_f1": f1[actual + named > 0].mean(),
        "auroc": wins / (calm * tense) if actual.all() else np.nan,
        "balanced": (right / actual).mean() if actual.all() else np.nan,
    }


def score_each(predictions: Mapping[Any, pd.DataFrame], by: str | list[str]) -> pd.DataFrame:
    """`score_people` for each table. Its key goes in the column `by`, or a tuple in several."""
    tables = [
        score_people(table).assign(
            **({by: key} if isinstance(by, str) else dict(zip(by, key, strict=True)))
        )
        for key, table in predictions.items()
    ]
    return pd.concat(tables, ignore_index=True)
