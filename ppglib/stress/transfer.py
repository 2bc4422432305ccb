"""Leaving one study out. `windows` has a `study`, a `person` and a `stress` for each row."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy import stats

from ppglib.stress.shipped_model import Logistic

Candidates = Mapping[str, Sequence[str]]  # named sets of features, the simplest first


def fit(features: pd.DataFrame, windows: pd.DataFrame) -> Logistic:
    """A regression on the rows of `windows`, in which every study and class weighs the same."""
    sizes = windows.groupby(["study", "stress"])["stress"].transform("size")
    return Logistic.fit_weighted(features.loc[windows.index], windows["stress"], 1 / sizes)


def left_out(features: pd.DataFrame, windows: pd.DataFrame, unit: str = "study") -> pd.Series:
    """Each window's probability, from a regression that never saw its study, or its person."""
    groups, windows = windows[unit].to_numpy(), windows[["study", "stress"]]
    features, found = features.loc[windows.index], np.full(len(windows), np.nan)
    for test in (groups == group for group in pd.unique(groups)):
        found[test] = fit(features, windows[~test]).probability(features[test])
    return pd.Series(found, windows.index)


def choose(candidates: Candidates, features: pd.DataFrame, windows: pd.DataFrame) -> str:
    """The candidate with the best mean AUROC when each study of `windows` is left out in turn."""

    def mean_auroc(name: str) -> float:
        score = left_out(features[list(candidates[name])], windows)
        return by_study(score, windows).mean()

    return max(candidates, key=mean_auroc)


def by_study(score: pd.Series, windows: pd.DataFrame) -> pd.Series:
    """Each study's AUROC, pooled over all its people's windows."""
    found = {}
    for study, stress in windows.groupby("study", sort=False)["stress"]:
        ranks, count = stats.rankdata(score[stress.index]), stress.sum()
        pairs = count * (len(stress) - count)
        found[study] = (ranks[stress].sum() - count * (count + 1) / 2) / pairs if pairs else np.nan
    return pd.Series(found, dtype=float)


def auroc(
    score: pd.Series, windows: pd.DataFrame, less: pd.Series | None = None, seed: int = 0
) -> pd.DataFrame:
    """`by_study` and its mean (rows), as `mean` with the `low` and `high` of a 95 % interval.

    People are drawn anew within each study, so the interval is for these studies, and not for
    another. With `less`, it is the paired gain over that score. A study of one class is left out.
    """
    rng, draws = np.random.default_rng(seed), {}
    for study, own in windows.groupby("study", sort=False):
        if own["stress"].nunique() < 2:
            continue
        person, people = pd.factorize(own["person"])
        member, stress = np.eye(len(people))[person], own["stress"].to_numpy()
        counts = rng.multinomial(len(people), np.full(len(people), 1 / len(people)), 2000)
        counts[0] = 1  # the people as they are
        wins = _wins(score[own.index].to_numpy(), stress, member)
        if less is not None:
            wins -= _wins(less[own.index].to_numpy(), stress, member)
        pairs = (counts @ member[stress].sum(axis=0)) * (counts @ member[~stress].sum(axis=0))
        draws[study] = ((counts @ wins) * counts).sum(axis=1) / np.where(pairs, pairs, np.nan)
    table = pd.DataFrame(draws, range(2000), dtype=float)
    table["mean"] = table.mean(axis=1, skipna=False)
    low, high = (table.quantile(share) for share in (0.025, 0.975))
    return pd.DataFrame({"mean": table.iloc[0], "low": low, "high": high})


def _wins(score: np.ndarray, stress: np.ndarray, member: np.ndarray) -> np.ndarray:
    """How many of one person's stressed windows (rows) outrank another's calm ones; a tie is ½."""
    if np.isnan(score).any():
        raise ValueError("Every window needs a score.")
    order = score[~stress].argsort()
    calm = score[~stress][order]
    below = np.vstack([np.zeros(member.shape[1]), member[~stress][order].cumsum(axis=0)])
    beaten = sum(below[calm.searchsorted(score[stress], side)] for side in ("left", "right"))
    return member[stress].T @ beaten / 2
