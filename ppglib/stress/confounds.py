"""Controls that tell a detector of stress from a detector of movement."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd
from scipy import optimize

from ppglib.datasets.study_record import Record
from ppglib.signals import filters
from ppglib.signals.series import CELL_S, cut, windows


def movement(record: Record, spans: pd.DataFrame) -> pd.DataFrame:
    """How much the wrist moves in each span, from the accelerometer alone and not its posture."""
    assert record.acc is not None
    assert record.acc_fs is not None
    jerk = np.linalg.norm(np.diff(record.acc, axis=0), axis=1)
    per_second = np.log(windows(jerk, record.acc_fs, 1, 1).mean(axis=1) + 1e-3)
    return _summaries({"jerk": per_second}, 1, spans)


def signal_quality(record: Record, spans: pd.DataFrame) -> pd.DataFrame:
    """How noisy and how uneven in size the pulse is in each span."""
    assert record.noise is not None
    size = np.log(
        windows(filters.elgendi(record.values, record.fs), record.fs, 2, CELL_S).std(axis=1) + 1e-9
    )
    table = _summaries({"noise": record.noise, "size": size}, 1 / CELL_S, spans)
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


def of_records(
    describe: Callable[[Record, pd.DataFrame], pd.DataFrame],
    records: Sequence[Record],
    spans: pd.DataFrame,
) -> pd.DataFrame:
    """`movement` or `signal_quality` for the spans of many records."""
    by_key = {record.key: record for record in records}
    tables = [describe(by_key[key], own) for key, own in spans.groupby("record")]
    return pd.concat(tables).loc[spans.index]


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
