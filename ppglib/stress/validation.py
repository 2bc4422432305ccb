"""Stress classification: one windowing, one leave-one-out, and scores that `summarize` takes."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.dummy import DummyClassifier
from sklearn.impute import SimpleImputer
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import GroupKFold
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler

from ppglib.benchmarking.measures import measure
from ppglib.benchmarking.postprocessing import BOTH, Postprocessing, postprocess
from ppglib.datasets.study_record import Record
from ppglib.errors import PPGError
from ppglib.methods import Detection, Detector
from ppglib.progress import in_batches
from ppglib.signals.series import joined_windows

IS_STRESS = {  # for each study, the conditions that are scored
    "wesad": {"baseline": False, "stress": True, "amusement": False},
    "stress_predict": {"baseline": False, "rest": False, "stroop": True, "interview": True},
    "maus": {"0-back": False, "3-back": True},
    "campanella": {
        **{"baseline": False, "break": False, "rest": False},
        **{"building": True, "subtraction": True},
    },
    "cogwear": {"baseline": False, "stroop": True},
}
CALIBRATION = "calibration"  # the condition that `set_rest_aside` makes
INTERVAL_LIMIT_MS = 300  # further from its window's mean, an interval is dropped, as Rulpi does

Scorer = Callable[[pd.DataFrame], np.ndarray]  # features to scores; above 0 means stress
Model: TypeAlias = BaseEstimator | Callable[[pd.DataFrame, pd.DataFrame], Scorer]  # see `fit`


def labelled_windows(
    records: Sequence[Record],
    window_s: float,
    step_s: float,
    is_stress: Mapping[str, bool] | None = None,
    gaps: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """Every whole window inside the conditions that `is_stress` names; by default the study's.

    With `gaps` (`record`, `start_s`, `end_s`), windows are laid as if those had been cut out.
    """
    rows = []
    for record in records:
        assert record.conditions is not None, f"{record.key} has no conditions"
        labels = is_stress or IS_STRESS[record.dataset]
        own = [] if gaps is None else gaps.loc[gaps["record"] == record.key, ["start_s", "end_s"]]
        for part in record.conditions[record.conditions["condition"].isin(labels)].itertuples():
            spans = joined_windows(part.start_s, part.end_s, window_s, step_s, np.asarray(own))
            names = record.dataset, record.key, record.person, part.condition
            rows += [(*names, labels[part.condition], *span) for span in spans]
    columns = ["dataset", "record", "person", "condition", "stress", "start_s", "end_s"]
    return pd.DataFrame(rows, columns=columns)


def set_rest_aside(
    records: Sequence[Record],
    rest_s: float,
    window_s: float,
    sitting: Callable[[Record], str] = lambda record: record.person,
) -> list[Record]:
    """The records, with the first `rest_s` of each sitting's baseline relabelled `CALIBRATION`.

    So no scored window touches it. A sitting with no baseline of a window's length is left out.
    """
    found, rested = [], set()
    for record in records:
        assert record.conditions is not None, f"{record.key} has no conditions"
        parts = []
        for start, end, name in record.conditions[["start_s", "end_s", "condition"]].to_numpy():
            if name == "baseline" and end - start >= window_s and sitting(record) not in rested:
                rested.add(sitting(record))
                parts.append((start, start := min(start + max(rest_s, window_s), end), CALIBRATION))
            parts.append((start, end, name))
        conditions = pd.DataFrame(parts, columns=["start_s", "end_s", "condition"])
        found.append(replace(record, conditions=conditions))
    return [record for record in found if sitting(record) in rested]


def rate_and_hrv(
    found: Detection, windows: pd.DataFrame, limit_ms: float = INTERVAL_LIMIT_MS
) -> pd.DataFrame:
    """Each window's heart rate, SDNN, RMSSD and pNN50, as the benchmark measures them."""
    names = ["bpm"] if found.beats is None else ["bpm", "sdnn_ms", "rmssd_ms", "pnn50"]
    values = {name: measure(found, name, windows, limit_ms) for name in names}
    return pd.DataFrame(values, windows.index)


def feature_tables(
    methods: Mapping[str, Detector],
    records: Sequence[Record],
    windows: pd.DataFrame,
    describe: Callable[[Detection, pd.DataFrame], pd.DataFrame] = rate_and_hrv,
    postprocessing: Mapping[str, Postprocessing | None] = BOTH,
) -> dict[tuple[str, str], pd.DataFrame]:
    """By method and post-processing, what `describe` makes of each of the `windows`."""

    def of_record(job: tuple[Record, pd.DataFrame, dict[str, Detection]]) -> dict:
        record, own, detections = job
        return {
            (method, name): describe(found, own)
            for method, detection in detections.items()
            for name, found in postprocess(detection, record, postprocessing).items()
        }

    parts = dict(iter(windows.groupby("record")))
    wanted = [record for record in records if record.key in parts]
    jobs = [(r, parts[r.key], {name: run(r) for name, run in methods.items()}) for r in wanted]
    tables = in_batches(of_record, jobs, "Features", 4)
    return {key: pd.concat([own[key] for own in tables]).loc[windows.index] for key in tables[0]}


def prepared(classifier: BaseEstimator) -> Pipeline:
    """The classifier behind an imputer and a scaler, which are thus fitted inside each fold.

    A window with no features gets the training median. Nothing tells the classifier that it was
    missing, since failing more often under stress is no measure of stress.
    """
    imputer = SimpleImputer(strategy="median", keep_empty_features=True)
    return make_pipeline(imputer, StandardScaler(), classifier)


LDA = prepared(LinearDiscriminantAnalysis())


def fit(model: Model, features: pd.DataFrame, windows: pd.DataFrame) -> Scorer:
    """Train on the rows of `windows`. The model is scikit-learn's, or a function like this one."""
    stress = windows["stress"].to_numpy()
    neighbours = getattr(model[-1] if isinstance(model, Pipeline) else model, "n_neighbors", 0)
    if len(stress) < neighbours:
        raise PPGError(
            f"kNN needs {neighbours} neighbours, but a fold has only {len(stress)} windows to "
            "train on. Lower `step_s`, or the number of neighbours."
        )
    if len(stress) < 3 or len(set(stress)) < 2:
        raise PPGError(
            f"A fold has only {stress.sum()} stressed and {(~stress).sum()} calm windows to train "
            "on. Lower `window_s` or `step_s`."
        )
    if not isinstance(model, BaseEstimator):
        return model(features.loc[windows.index], windows)
    values = features.loc[windows.index].to_numpy()
    if not (np.fmax.reduce(values) > np.fmin.reduce(values)).any():
        model = DummyClassifier()  # nothing varies, as after a detector that finds no beat
    return scorer(clone(model).fit(values, stress))


def scorer(fitted: BaseEstimator) -> Scorer:
    """A fitted classifier's scores, which are above 0 where it predicts stress."""
    if hasattr(fitted, "decision_function"):
        return lambda rows: fitted.decision_function(np.asarray(rows))
    return lambda rows: fitted.predict_proba(np.asarray(rows))[:, 1] - 0.5


def leave_one_out(
    model: Model, features: pd.DataFrame, windows: pd.DataFrame, unit: str = "person"
) -> pd.DataFrame:
    """`windows`, each with a `score` from a model that never saw its person, or other `unit`.

    `answered` says whether the window had all its features. Those without are scored too.
    """
    features, score = features.loc[windows.index], np.full(len(windows), np.nan)
    for group in windows[unit].unique():
        test = (windows[unit] == group).to_numpy()
        score[test] = fit(model, features, windows[~test])(features[test])
    return windows.assign(score=score, answered=features.notna().all(axis=1))


def most_accurate(
    models: Mapping[str, Model], features: pd.DataFrame, windows: pd.DataFrame
) -> str:
    """Nested validation's inner loop: the most accurate model in three folds of these people."""
    folds = np.zeros(len(windows), int)
    splitter = GroupKFold(min(3, windows["person"].nunique()))
    for number, (_, test) in enumerate(splitter.split(windows, groups=windows["person"])):
        folds[test] = number

    def accuracy(name: str) -> float:
        found = leave_one_out(models[name], features, windows.assign(fold=folds), "fold")
        return ((found["score"] > 0) == found["stress"]).groupby(folds).mean().mean()

    return max(models, key=accuracy)


def score_people(
    predictions: Mapping[Any, pd.DataFrame], keys: Sequence[str] = ("method",), percent: bool = True
) -> pd.DataFrame:
    """A long table of each person's scores, for tables of predictions that `keys` tell apart.

    `f1` is the stress class's. `balanced_accuracy` is the mean of the two recalls, which is also
    what an "AUC" comes to if it is computed from verdicts. `mcc` is never in per cent.
    """
    rows = []
    for key, table in predictions.items():
        if not np.isfinite(table["score"]).all():
            raise PPGError("A window has no finite score. Give each one, so that none is lost.")
        names, table = key if isinstance(key, tuple) else (key,), table.reset_index(drop=True)
        truth, score = table["stress"].to_numpy(bool), table["score"].to_numpy()
        for person, own in table.groupby(["dataset", "person"], sort=False).indices.items():
            found = _scores(truth[own], score[own])
            if "answered" in table:
                found["coverage"] = table["answered"].to_numpy()[own].mean()
            rows += [(*names, *person, *pair) for pair in found.items()]
    scores = pd.DataFrame(rows, columns=[*keys, "dataset", "person", "measure", "value"])
    scores.loc[scores["measure"] != "mcc", "value"] *= 100 if percent else 1
    return scores


def _scores(truth: np.ndarray, score: np.ndarray) -> dict[str, float]:
    """The counts are by hand, since scikit-learn's checks of its input take far longer."""
    counts = np.bincount(2 * truth + (score > 0), minlength=4).reshape(2, 2)
    right, actual, called = counts.diagonal(), counts.sum(axis=1), counts.sum(axis=0)
    f1, margins = (
        2 * right / np.maximum(actual + called, 1),
        np.prod([*actual, *called], dtype=float),
    )
    return {
        "accuracy": right.sum() / len(truth),
        "f1": f1[1],
        "macro_f1": f1[actual + called > 0].mean(),
        "auroc": roc_auc_score(truth, score) if actual.all() else np.nan,
        "balanced_accuracy": (right / actual).mean() if actual.all() else np.nan,
        "mcc": (right.prod() - counts[0, 1] * counts[1, 0]) / np.sqrt(max(margins, 1)),
        "precision": right[1] / called[1] if called[1] else np.nan,
        "called_stress": called[1] / len(truth),
    }


def benchmark_stress(
    methods: Mapping[str, Detector],
    records: Sequence[Record],
    postprocessing: Mapping[str, Postprocessing | None] = BOTH,
    window_s: float = 120,
    step_s: float = 30,
) -> pd.DataFrame:
    """Score how well each detector's beats tell stress, in a person whom the model has not seen.

    Every method gets the same windows, the four features of `rate_and_hrv`, and LDA.

    Parameters
    ----------
    methods
        Detectors by name, best as `benchmarking.detect` or `saved` gives them.
    records
        One study's records, with their conditions.
    postprocessing
        As for `benchmark`.
    window_s, step_s
        The windows' length and step.

    Returns
    -------
    pandas.DataFrame
        The columns of `benchmark`. The measures are those of `score_people` as shares, such as
        `stress_auroc`, `stress_accuracy`, `stress_f1` and `stress_coverage`.
    """
    windows = labelled_windows(records, window_s, step_s)
    features = feature_tables(methods, records, windows, rate_and_hrv, postprocessing)
    found = {key: leave_one_out(LDA, table, windows) for key, table in features.items()}
    scores = score_people(found, ["method", "postprocessing"], percent=False)
    return scores.assign(seed=0, window_s=window_s, measure="stress_" + scores["measure"])
