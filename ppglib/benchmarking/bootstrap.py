"""From a table of scores to estimates, with 95 % intervals by a bootstrap over people."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from ppglib.errors import PPGError

RESAMPLES = 5000
SLOW_RESAMPLES = 1000  # for a statistic that must be computed afresh on each
Statistic = Callable[[pd.DataFrame], float]


class Estimate(NamedTuple):
    """A mean over people and its 95 % interval. What is not known is NaN."""

    mean: float = math.nan
    low: float = math.nan
    high: float = math.nan


def interval(per_person: ArrayLike) -> Estimate:
    """`summarize` for a bare list with one value for each person."""
    values = np.asarray(per_person, float)
    rows = pd.DataFrame({"dataset": "", "person": range(len(values)), "seed": 0, "value": values})
    return _estimate([rows.dropna()], lambda own: own, None, False)


def summarize(
    scores: pd.DataFrame,
    against: str | None = None,
    postprocessing: str | None = None,
    *,
    by: Sequence[str] = ("dataset",),
    value: str = "value",
    statistic: Statistic | None = None,
    compare: Callable[[Any, Any], Any] = np.subtract,
    equal_sets: bool = False,
) -> pd.DataFrame:
    """Each method's mean over people, with its 95 % interval, and paired against another if asked.

    Parameters
    ----------
    scores
        What `benchmark` gave, or any table with a `person` and a `value` in each row.
    against
        A method. Each other is also compared with it, person by person.
    postprocessing
        "shared", the default, or "none" for the methods as found. One is summarized at a time.
    by
        The columns to keep apart, besides `measure` and `method`. Pass `()` to pool the data sets.
    value
        The column that holds the scores.
    statistic
        A function from the rows of some people to one number, such as a pooled AUROC. It takes
        the place of the mean of each person's mean.
    compare
        How a method's score and that of `against` make the `difference`.
    equal_sets
        Whether pooled data sets count equally, and not by their number of people.

    Returns
    -------
    pandas.DataFrame
        A row for each data set, measure and method, with `postprocessing`, `mean`, `low`, `high`
        and the number of `people`. With `against` it also has `difference`, `difference_low` and
        `difference_high`. Where a method has several seeds, the interval covers their spread too.

    Examples
    --------
    >>> scores = pd.DataFrame({"method": list("aabb"), "person": [1, 2] * 2, "value": [3, 5, 1, 2]})
    >>> summarize(scores, against="b")["difference"].tolist()
    [2.5, 0.0]
    """
    if missing := [name for name in ("person", value) if name not in scores]:
        raise PPGError(f"The scores have no column {missing[0]!r}. Pass what benchmark gave.")
    if "postprocessing" in scores:
        offered = scores["postprocessing"].unique().tolist()
        postprocessing = postprocessing or (offered[0] if len(offered) == 1 else "shared")
        _check("post-processing", postprocessing, offered)
        scores = scores[scores["postprocessing"] == postprocessing]
    if against is not None:
        _check("method", against, scores["method"].unique().tolist())
    wanted = dict.fromkeys([*by, "measure", "postprocessing"])
    keys = [name for name in wanted if name in scores and name != "method"]
    defaults = {"dataset": "", "seed": 0, "method": ""}
    rows = scores.assign(**{name: fill for name, fill in defaults.items() if name not in scores})
    rows = rows.assign(value=rows[value]).dropna(subset="value")
    found = []
    for key, group in rows.groupby(keys, sort=False, observed=True) if keys else [((), rows)]:
        methods = dict(iter(group.groupby("method", sort=False, observed=True)))
        for method, own in methods.items():
            row = {**dict(zip(keys, key, strict=True)), "method": method}
            row |= _estimate([own], lambda own: own, statistic, equal_sets)._asdict()
            row["people"] = len(_people(own))
            if against is not None:
                pair = [own, methods.get(against, own[:0])]
                paired = _estimate(pair, compare, statistic, equal_sets)
                row |= zip(("difference", "difference_low", "difference_high"), paired, strict=True)
            found.append(row)
    return pd.DataFrame(found).drop(columns=[] if "method" in scores else "method", errors="ignore")


def _check(kind: str, name: str, offered: list[str]) -> None:
    if name not in offered:
        listed = ", ".join(map(str, offered))
        raise PPGError(f"The scores have no {kind} {name!r}. Choose from: {listed}.")


def _people(rows: pd.DataFrame) -> pd.MultiIndex:
    return pd.MultiIndex.from_frame(rows[["dataset", "person"]].drop_duplicates())


def _estimate(
    sides: list[pd.DataFrame], combine: Callable, statistic: Statistic | None, equal_sets: bool
) -> Estimate:
    """What `combine` makes of each side's score, on the people whom all sides have."""
    people = _people(sides[0]).intersection(_people(sides[-1])).sort_values()
    if people.empty:
        return Estimate()
    strata = pd.factorize(people.get_level_values(0))[0] * equal_sets
    rng, count = np.random.default_rng(0), SLOW_RESAMPLES if statistic else RESAMPLES
    members = [np.flatnonzero(strata == stratum) for stratum in np.unique(strata)]
    # The first draw is the people as they are.
    draws = np.vstack(
        [range(len(people)), np.hstack([rng.choice(m, (count, len(m))) for m in members])]
    )
    weights = 1 / np.bincount(strata)[strata] / len(members)
    scored = [_scores(own, people, draws, weights, statistic) for own in sides]
    mean, *resampled = combine(*(own.mean(axis=1).to_numpy() for own in scored))
    if min(map(len, members)) < 2:
        return Estimate(float(mean))
    low, high = np.nanpercentile(resampled, [2.5, 97.5])
    # A bootstrap of three seeds would be far too narrow, so their part is Student's interval,
    # added in quadrature. A side that lacks a seed stands there with its mean.
    seeds = pd.concat([own.iloc[0] for own in scored], axis=1, ignore_index=True)
    by_seed = combine(*seeds.fillna(seeds.mean()).to_numpy().T)
    luck = stats.t.ppf(0.975, len(seeds) - 1) * stats.sem(by_seed) if len(seeds) > 1 else 0
    below, above = np.hypot(np.clip([mean - low, high - mean], 0, None), luck)
    return Estimate(float(mean), float(mean - below), float(mean + above))


def _scores(
    rows: pd.DataFrame,
    people: pd.MultiIndex,
    draws: np.ndarray,
    weights: np.ndarray,
    statistic: Statistic | None,
) -> pd.DataFrame:
    """One method's score, with a row for each draw of people and a column for each seed."""
    if statistic is None:
        means = rows.groupby(["dataset", "person", "seed"], observed=True)["value"].mean()
        means = means.unstack().reindex(people)
        means = means.mask(means.isna(), means.mean(axis=1), axis=0)
        return pd.DataFrame({seed: own.to_numpy()[draws] @ weights for seed, own in means.items()})
    found = {}
    for seed, own in rows.groupby("seed"):
        places = own.groupby(["dataset", "person"], observed=True).indices
        each = [places.get(person, np.empty(0, int)) for person in people]
        found[seed] = [statistic(own.take(np.concatenate([each[k] for k in row]))) for row in draws]
    return pd.DataFrame(found)
