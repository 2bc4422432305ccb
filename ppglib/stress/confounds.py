"""Telling a detector of stress from a detector of movement, and testing it on another study."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd
from scipy import optimize
from sklearn.base import BaseEstimator, clone
from sklearn.model_selection import GroupKFold, cross_val_score

from ppglib.datasets.study_record import Record
from ppglib.signals import filters
from ppglib.signals.series import CELL_S, cut, windows
from ppglib.stress import cross_validation

IS_STRESS: dict[str, dict[str, bool]] = {
    "wesad": cross_validation.WESAD_STRESS,
    "stress_predict": {"baseline": False, "rest": False, "stroop": True, "interview": True},
    "maus": {"0-back": False, "3-back": True},
}


def movement(record: Record, spans: pd.DataFrame) -> pd.DataFrame:
    """How much the wrist moves in each span, from the accelerometer alone and not its posture."""
    assert record.acc is not None
    assert record.acc_fs is not None
    jerk = np.linalg.norm(np.diff(record.acc, axis=0), axis=1)
    per_second = np.log(windows(jerk, record.acc_fs, 1, 1).mean(axis=1) + 1e-3)
    return _summaries({"jerk": per_second}, 1, spans)


def signal_quality(record: Record, noise_score: np.ndarray, spans: pd.DataFrame) -> pd.DataFrame:
    """How noisy and how uneven in size the pulse is in each span."""
    size = np.log(
        windows(filters.elgendi(record.values, record.fs), record.fs, 2, CELL_S).std(axis=1) + 1e-9
    )
    table = _summaries({"noise": noise_score, "size": size}, 1 / CELL_S, spans)
    return table[["noise mean", "noise median", "noise spread", "size spread"]]


def _summaries(series: Mapping[str, np.ndarray], fs: float, spans: pd.DataFrame) -> pd.DataFrame:
    measures: dict[str, Callable] = {"mean": np.mean, "median": np.median, "spread": np.std}
    rows = [
        {
            f"{name} {word}": measure(cut(values, fs, start, end))
            for name, values in series.items()
            for word, measure in measures.items()
        }
        for start, end in spans[["start_s", "end_s"]].to_numpy()
    ]
    return pd.DataFrame(rows, spans.index)


def shuffled(spans: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """`spans` with each person's labels in a random order."""
    return spans.assign(stress=spans.groupby("person")["stress"].transform(rng.permutation))


def matched(spans: pd.DataFrame, covariate: pd.Series, caliper: float, fewest: int = 5) -> pd.Index:
    """The rows that pair off, one stressed and one calm of the same person, on `covariate`.

    A pair differs by at most `caliper` standard deviations, and no row is used twice. A person
    with fewer than `fewest` pairs is left out.
    """
    limit, kept = caliper * covariate.std(), []
    for _, own in spans.groupby("person", sort=False):
        tense, calm = own.index[own["stress"]], own.index[~own["stress"]]
        apart = np.abs(covariate[tense].to_numpy()[:, None] - covariate[calm].to_numpy())
        rows, columns = optimize.linear_sum_assignment(np.where(apart <= limit, apart, 1e6))
        close = apart[rows, columns] <= limit
        if close.sum() >= fewest:
            kept += [*tense[rows[close]], *calm[columns[close]]]
    return spans.index[spans.index.isin(kept)]


def set_rest_aside(
    records: Sequence[Record],
    is_stress: Mapping[str, bool],
    rest_s: float,
    window_s: float,
    step_s: float,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The windows in each person's first `rest_s` of baseline, and the labelled ones outside it.

    People with no whole window of rest are in neither.
    """
    every = cross_validation.labelled_windows(
        records, {"baseline": False, **is_stress}, window_s, step_s
    )
    first = every[every["condition"] == "baseline"].groupby("person").first()
    every = every[every["person"].isin(first.index)]
    same = every["record"] == every["person"].map(first["record"])
    ends_s = every["person"].map(first["start_s"]) + rest_s
    rest = every[same & (every["condition"] == "baseline") & (every["end_s"] <= ends_s)]
    clear = ~same | (every["start_s"] >= every["person"].map(rest.groupby("person")["end_s"].max()))
    return rest, every[
        clear & every["condition"].isin(is_stress) & every["person"].isin(rest["person"])
    ]


def calibrated(features: pd.DataFrame, spans: pd.DataFrame, rest: pd.DataFrame) -> pd.DataFrame:
    """The features of `spans`, less the mean of the same person's `rest` rows."""
    usual = features.loc[rest.index].groupby(rest["person"]).mean()
    return features.loc[spans.index] - usual.loc[spans["person"]].to_numpy()


def transferred(
    model: BaseEstimator,
    source: tuple[pd.DataFrame, pd.DataFrame],
    target: tuple[pd.DataFrame, pd.DataFrame],
) -> pd.DataFrame:
    """As `leave_one_out`, but fitted on one study's features and spans, for another's."""
    fitted = clone(model).fit(source[0].to_numpy(), source[1]["stress"])
    score, predicted = cross_validation.predict(fitted, target[0].to_numpy())
    return target[1].assign(score=score, predicted=predicted)


def choose_without(
    person: str, models: Mapping[str, BaseEstimator], features: pd.DataFrame, spans: pd.DataFrame
) -> str:
    """Nested validation's inner loop: the most accurate model in three folds of the others."""
    others = spans[spans["person"] != person]
    data = (features.loc[others.index].to_numpy(), others["stress"])

    def accuracy(name: str) -> float:
        return cross_val_score(
            models[name], *data, groups=others["person"], cv=GroupKFold(3)
        ).mean()

    return max(models, key=accuracy)
