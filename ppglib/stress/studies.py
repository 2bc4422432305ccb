"""The five stress studies: the features of their windows, our regression, and the pooled AUROC."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score

from ppglib.benchmarking.bootstrap import VectorizedStatistic, summarize
from ppglib.datasets.study_record import Record
from ppglib.stress import measures, track_features, validation
from ppglib.stress.shipped_model import Logistic
from ppglib.tracker.decode import Track

BASELINES = {"none": "no baseline", "rest": "a marked rest", "session": "the session's median"}


@dataclass(frozen=True)
class Study:
    """How a study is scored. The limits leave it some calm windows outside the rest."""

    title: str
    longest_window_s: float = np.inf
    longest_rest_s: float = np.inf
    sitting: Callable[[Record], str] = lambda record: record.person  # one visit, on one device


STUDIES = {
    "wesad": Study("WESAD"),
    "stress_predict": Study("Stress-Predict"),
    "maus": Study("MAUS"),
    "campanella": Study("Campanella", longest_window_s=60),
    "cogwear": Study("CogWear", 60, 90, lambda record: record.name.rsplit("_", 1)[0]),
}


def measure(
    records: Sequence[Record],
    tracks: Mapping[str, Track],
    window_s: float,
    step_s: float,
    rest_s: float,
) -> pd.DataFrame:
    """A row for each of one study's labelled windows outside the rest. `tracks` go by `key`.

    The columns come in groups. "window" describes it, and each of `BASELINES` has its features:
    as measured, less those of the rest, and less the median of the whole sitting, whose records
    must come in the order of time. A sitting with no usable rest is left out.
    """
    study, sittings = STUDIES[records[0].dataset], dict[str, list[Record]]()
    window_s, rest_s = min(window_s, study.longest_window_s), min(rest_s, study.longest_rest_s)
    for record in validation.set_rest_aside(records, rest_s, window_s, study.sitting):
        sittings.setdefault(study.sitting(record), []).append(record)
    tables = (_sitting(study, own, tracks, window_s, step_s) for own in sittings.values())
    return pd.concat([table for table in tables if table is not None], ignore_index=True)


def _sitting(
    study: Study, records: list[Record], tracks: Mapping[str, Track], window_s: float, step_s: float
) -> pd.DataFrame | None:
    windows = validation.labelled_windows(records, window_s, step_s)
    whole, scored, before_s = [], [], 0.0
    for record in records:
        assert record.conditions is not None
        own = measures.Measures(tracks[record.key], record.values, record.fs)
        whole.append(own.between(0, record.duration_s, window_s))
        for part in record.conditions.query("condition == @validation.CALIBRATION").itertuples():
            rest = own.between(part.start_s, part.end_s, window_s)
        if len(start_s := windows.loc[windows["record"] == record.key, "start_s"]):
            scored.append(own.of(start_s.to_numpy(), window_s))
            windows.loc[start_s.index, "elapsed_s"] = before_s + start_s
        before_s += record.duration_s
    if not scored or not track_features.usable(rest).any():
        return None
    features = pd.concat(scored, ignore_index=True)
    usable, sitting = track_features.usable(features), study.sitting(records[0])
    groups = {
        "window": windows.assign(dataset=study.title, sitting=sitting, usable=usable),
        "none": features,
        "rest": features - measures.rest_level(rest),
        "session": features - measures.session_level(pd.concat(whole)),
    }
    return pd.concat(groups, axis=1)


def regression(features: pd.DataFrame, windows: pd.DataFrame) -> Logistic:
    """Fitted on the rows of `windows`, so that every study and class weighs the same."""
    sizes = windows.groupby(["dataset", "stress"])["stress"].transform("size")
    return Logistic.fit_weighted(features.loc[windows.index], windows["stress"], 1 / sizes)


def left_out(features: pd.DataFrame, windows: pd.DataFrame, unit: str = "dataset") -> pd.Series:
    """Each window's probability, from a `regression` that never saw its study, or its person."""
    found = validation.leave_one_out(
        lambda *training: regression(*training).probability, features, windows, unit
    )
    return found["score"]


def by_study(score: pd.Series, windows: pd.DataFrame) -> pd.Series:
    """Each study's AUROC, pooled over all its people's windows."""
    labels = windows.groupby("dataset", sort=False)["stress"]
    return labels.apply(lambda stress: roc_auc_score(stress, score[stress.index]))


def aurocs(
    scores: Mapping[str, pd.Series], windows: pd.DataFrame, against: str | None = None
) -> pd.DataFrame:
    """What `summarize` makes of each method's `by_study`, and of its mean, the data set "mean".

    People are drawn anew within each study, so the interval is for these studies, and not for
    another. A study of one class is left out.
    """
    both = windows.groupby("dataset")["stress"].transform("nunique") == 2
    labels = windows.loc[both, ["dataset", "person", "stress"]]
    rows = pd.concat(
        labels.assign(method=name, value=own.loc[labels.index]) for name, own in scores.items()
    )
    if rows["value"].isna().any():
        raise ValueError("Every window needs a score.")
    statistic = VectorizedStatistic(_mean_auroc)
    mean = summarize(rows, against, by=(), statistic=statistic, equal_sets=True)
    each = summarize(rows, against, statistic=statistic)
    return pd.concat([each, mean.assign(dataset="mean")], ignore_index=True)


def _mean_auroc(rows: pd.DataFrame, person: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The mean of `by_study` in every draw. scikit-learn would take seconds for each interval."""
    found = []
    for own in rows.groupby("dataset").indices.values():
        score, stress = rows["value"].to_numpy()[own], rows["stress"].to_numpy(bool)[own]
        people, number = np.unique(person[own], return_inverse=True)
        member, drawn, order = (
            np.eye(len(people))[number],
            counts[:, people],
            score[~stress].argsort(),
        )
        calm = score[~stress][order]
        below = np.vstack([np.zeros(len(people)), member[~stress][order].cumsum(axis=0)])
        # How many of one person's stressed windows outrank another's calm ones; a tie is a half.
        beaten = sum(below[calm.searchsorted(score[stress], side)] for side in ("left", "right"))
        wins = member[stress].T @ beaten / 2
        pairs = (drawn @ member[stress].sum(axis=0)) * (drawn @ member[~stress].sum(axis=0))
        found.append(((drawn @ wins) * drawn).sum(axis=1) / np.where(pairs, pairs, np.nan))
    return np.mean(found, axis=0)
