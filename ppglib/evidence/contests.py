"""Comparing methods of which some were trained from several seeds, over several data sets."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from ppglib.benchmarking.claims import Estimate
from ppglib.errors import PPGError
from ppglib.evidence import metrics

RESAMPLES = 5000


def by_person(table: pd.DataFrame, measure: str) -> pd.DataFrame:
    """Each person's mean, by `dataset`, `person` and `repeat` (the seed), for each `method`.

    A method that has no such seed, as one that needs no training, stands there with its mean.
    """
    keys = ["dataset", "person", "repeat", "method"]
    wide = table.groupby(keys, observed=True)[measure].mean().unstack()
    return wide.fillna(wide.groupby(["dataset", "person"]).transform("mean"))


def mean(scores: pd.Series) -> Estimate:
    """The mean over people of a column of `by_person`, or of a difference between two."""
    if scores.isna().all():
        return Estimate()
    return Estimate(*metrics.interval_over_seeds(scores.unstack("repeat")))


def weakest(leads: Iterable[Estimate]) -> Estimate:
    """The least of several leads, with the least of their lower and of their upper limits.

    To beat every rival, a method must beat also the one whose interval is widest.
    """
    return Estimate(*np.min(list(leads), axis=0).tolist())


def over_sets(scores: pd.DataFrame, statistic: Callable[[pd.DataFrame], Any]) -> Estimate:
    """A statistic of the columns' means, in which each data set counts equally.

    `scores` is indexed as by `by_person`. `statistic` gets a row of means for each resample, and
    gives a value for each. People are resampled within their data set, and the seeds' part is
    added as in `metrics.interval_over_seeds`.
    """
    if scores.empty or scores.isna().any(axis=None):
        raise PPGError("Some person has no score. Score every method on the same people.")
    people = scores.groupby(["dataset", "person"]).mean()
    middle = float(np.asarray(statistic(people.groupby("dataset").mean().mean().to_frame().T))[0])
    sets = [own.to_numpy() for _, own in people.groupby("dataset")]
    if min(map(len, sets)) < 2:
        return Estimate(middle)
    rng = np.random.default_rng(0)
    drawn = sum(rng.choice(own, (RESAMPLES, len(own))).mean(axis=1) for own in sets) / len(sets)
    low, high = np.percentile(statistic(pd.DataFrame(drawn, columns=scores.columns)), [2.5, 97.5])
    seeds = np.asarray(
        statistic(scores.groupby(["repeat", "dataset"]).mean().groupby("repeat").mean())
    )
    luck = stats.t.ppf(0.975, len(seeds) - 1) * stats.sem(seeds) if len(seeds) > 1 else 0
    below, above = np.hypot(np.clip([middle - low, high - middle], 0, None), luck).tolist()
    return Estimate(middle, middle - below, middle + above)


def correlation(table: pd.DataFrame, by: list[str], first: str, second: str) -> Estimate:
    """The least Pearson's r between two columns among the groups `by`, with its interval.

    Every person weighs the same, however many rows they have.
    """
    table = table.dropna(subset=[first, second])
    x, y = table[first], table[second]
    moments = pd.DataFrame({"x": x, "y": y, "xx": x * x, "yy": y * y, "xy": x * y})
    keys = [table[key] for key in ("dataset", "person", "repeat", *by)]
    scores = moments.groupby(keys).mean().unstack(by).dropna()

    def least(m: pd.DataFrame) -> np.ndarray:
        spread = (m["xx"] - m["x"] ** 2) * (m["yy"] - m["y"] ** 2)
        r = (m["xy"] - m["x"] * m["y"]) / spread.where(spread > 0) ** 0.5
        return np.nan_to_num(r.to_numpy()).min(axis=1)  # with no spread, nothing correlates

    return over_sets(scores, least) if len(scores) else Estimate()
