"""Tables of scores over data sets, people and seeds. `evidence.contests` gives the intervals."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ppglib.evidence import contests
from ppglib.pipeline.notebook import inputs, plots

# The seeds' part of an interval knows no bounds, so a score's own are given.
Bounds = tuple[float, float]
ANY, ERROR, SHARE = (-np.inf, np.inf), (0, np.inf), (0, 1)
_ORDER = [inputs.TITLES[name] for name in inputs.REFERENCED]


def people(table: pd.DataFrame, measure: str, methods: Sequence[str]) -> pd.DataFrame:
    """A column for each of the methods, and a row for each person and seed."""
    own = table[table["method"].isin(methods)]
    return contests.by_person(own, measure).reindex(columns=list(methods))


def grid(scores: pd.DataFrame, average: str = "mean") -> pd.DataFrame:
    """From `people`: the average person of each data set (columns, fingers first), by method."""
    each = scores.groupby(["dataset", "person"]).mean().groupby("dataset").agg(average).T
    return each[[title for title in dict.fromkeys([*_ORDER, *each]) if title in each]]


def intervals(scores: pd.DataFrame, digits: int = 1, bounds: Bounds = ANY) -> pd.Series:
    """From `people`: each method's mean and interval, as text."""
    text = {
        name: plots.with_interval(np.clip(contests.mean(scores[name]), *bounds), digits)
        for name in scores
    }
    return pd.Series(text).rename_axis("method")


def by_set(scores: pd.DataFrame, digits: int, bounds: Bounds = ANY) -> pd.Series:
    """`intervals` within each data set."""
    each = {title: intervals(own, digits, bounds) for title, own in scores.groupby("dataset")}
    return pd.concat(each, names=["dataset"])


def rate_summary(table: pd.DataFrame, methods: Sequence[str]) -> pd.DataFrame:
    """By data set and method: the mean and the median person's `error`, and the share `covered`."""
    errors, covered = (people(table, measure, methods) for measure in ("error", "covered"))
    columns = {"error (bpm)": by_set(errors, 2, ERROR), "coverage (%)": by_set(covered, 2)}
    return pd.DataFrame(columns).assign(**{"median error (bpm)": grid(errors, "median").T.stack()})


def agreement(table: pd.DataFrame, methods: Sequence[str]) -> pd.DataFrame:
    """By data set and method: each `feature`'s mean `error`, and r between `found` and `true`."""
    columns = {}
    for feature, own in table.groupby("feature", sort=False):
        error = grid(people(own, "error", methods)).T.stack()
        pairs = own.groupby(["dataset", "method"])[["found", "true"]]
        r = pairs.apply(lambda pair: pair.corr().iloc[0, 1]).reindex(error.index)
        columns[feature] = error.map("{:.1f}".format) + r.map(" ({:.2f})".format).mask(r.isna(), "")
    covered = table["found"].notna().groupby([table["dataset"], table["method"]]).mean()
    return pd.DataFrame(columns).assign(**{"coverage (%)": 100 * covered})
