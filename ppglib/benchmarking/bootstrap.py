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


class VectorizedStatistic(NamedTuple):
    """A statistic that scores all draws of people at once, where one by one would be too slow.

    `of` takes the rows, the number of each row's person, and how often each draw (a row) has each
    person (a column). It gives a number for each draw.
    """

    of: Callable[[pd.DataFrame, np.ndarray, np.ndarray], np.ndarray]


Statistic = Callable[[pd.DataFrame], float] | VectorizedStatistic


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
    >>> import pandas as pd, ppglib
    >>> scores = pd.DataFrame({"method": list("aabb"), "person": [1, 2] * 2, "value": [3, 5, 1, 2]})
    >>> ppglib.summarize(scores, against="b")["difference"].tolist()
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


def estimate(
    scores: pd.DataFrame,
    measure: str,
    method: str,
    against: str | None = None,
    column: str = "method",
) -> Estimate:
    """One number of `summarize`: a method's mean, or its paired lead over the one `against`.

    `column` names the methods. Whatever else tells a person's rows apart is averaged over.
    """
    rows = scores[scores["measure"] == measure]
    rows = rows.assign(**{k: fill for k, fill in (("dataset", ""), ("seed", 0)) if k not in rows})
    if "postprocessing" in rows and rows["postprocessing"].nunique() > 1:
        raise PPGError("The scores hold several kinds of post-processing. Pick one.")
    names = [method] if against is None else [method, against]
    sides = [rows[rows[column] == name].dropna(subset="value") for name in names]
    return _estimate(sides, (lambda own: own) if against is None else np.subtract, None, False)


def _check(kind: str, name: str, offered: list[str]) -> None:
    if name not in offered:
        listed = ", ".join(map(str, offered))
        raise PPGError(f"The scores have no {kind} {name!r}. Choose from: {listed}.")


def _people(rows: pd.DataFrame) -> dict[tuple, list[int]]:
    """The places of each person's rows. A report makes thousands of estimates, so no groupby."""
    places: dict[tuple, list[int]] = {}
    for place, person in enumerate(
        zip(rows["dataset"].tolist(), rows["person"].tolist(), strict=True)
    ):
        places.setdefault(person, []).append(place)
    return places


def _estimate(
    sides: list[pd.DataFrame], combine: Callable, statistic: Statistic | None, equal_sets: bool
) -> Estimate:
    """What `combine` makes of each side's score, on the people whom all sides have."""
    places = [_people(own) for own in sides]
    people = sorted(places[0].keys() & places[-1].keys())
    if not people:
        return Estimate()
    strata = np.unique([dataset for dataset, _ in people], return_inverse=True)[1] * equal_sets
    rng, count = np.random.default_rng(0), SLOW_RESAMPLES if statistic else RESAMPLES
    members = [np.flatnonzero(strata == stratum) for stratum in np.unique(strata)]
    # The first draw is the people as they are.
    draws = np.vstack(
        [range(len(people)), np.hstack([rng.choice(m, (count, len(m))) for m in members])]
    )
    weights = 1 / np.bincount(strata)[strata] / len(members)
    scored = [
        _scores(own, [at[person] for person in people], draws, weights, statistic)
        for own, at in zip(sides, places, strict=True)
    ]
    drawn = combine(
        *(np.ma.masked_invalid([*own.values()]).mean(0).filled(np.nan) for own in scored)
    )
    mean, resampled = drawn[0], drawn[1:]
    if min(map(len, members)) < 2:
        return Estimate(float(mean))
    low, high = np.nanpercentile(resampled, [2.5, 97.5])
    # A bootstrap of three seeds would be far too narrow, so their part is Student's interval,
    # added in quadrature. A side that lacks a seed stands there with its mean.
    seeds = sorted(scored[0].keys() | scored[-1].keys())
    each = np.array([[own.get(seed, [np.nan])[0] for seed in seeds] for own in scored])
    by_seed = combine(*np.where(np.isnan(each), np.ma.masked_invalid(each).mean(1)[:, None], each))
    luck = stats.t.ppf(0.975, len(seeds) - 1) * stats.sem(by_seed) if len(seeds) > 1 else 0
    below, above = np.hypot(np.clip([mean - low, high - mean], 0, None), luck)
    if len(sides) == 1 and statistic is None and (sides[0]["value"] >= 0).all():
        below = min(below, mean)  # one bad seed must not take an error's interval below zero
    return Estimate(float(mean), float(mean - below), float(mean + above))


def _scores(
    rows: pd.DataFrame,
    places: list[list[int]],
    draws: np.ndarray,
    weights: np.ndarray,
    statistic: Statistic | None,
) -> dict[Any, np.ndarray]:
    """For each of one method's seeds, its score on each draw of the people at `places`."""
    seeds, values = rows["seed"].to_numpy(), rows["value"].to_numpy()
    own = {seed: [np.compress(seeds[at] == seed, at) for at in places] for seed in np.unique(seeds)}
    if statistic is None:
        means = np.array(
            [[values[at].mean() if len(at) else np.nan for at in each] for each in own.values()]
        )
        means = np.where(np.isnan(means), np.nanmean(means, axis=0), means)
        return dict(zip(own, means[:, draws] @ weights, strict=True))
    if isinstance(statistic, VectorizedStatistic):
        counts = np.zeros(draws.shape)
        np.add.at(counts, (np.arange(len(draws))[:, None], draws), 1)
        return {
            seed: statistic.of(
                rows.take(np.concatenate(each)),
                np.repeat(np.arange(len(each)), list(map(len, each))),
                counts,
            )
            for seed, each in own.items()
        }
    return {
        seed: np.array(
            [statistic(rows.take(np.concatenate([each[k] for k in row]))) for row in draws]
        )
        for seed, each in own.items()
    }
