"""The scores of a signal's versions in one tidy table, with a `method`, `seed` and `person`."""

from collections.abc import Callable, Mapping, Sequence

import pandas as pd

from ppglib.datasets.study_record import Record
from ppglib.progress import in_parallel


def score(
    test: Callable[..., pd.DataFrame],
    pairs: Sequence[tuple[Record, Mapping[str, object]]],
    seeds: Mapping[str, int],
    titles: Mapping[str, str],
) -> pd.DataFrame:
    """The rows of `test(record, signal)` for each record and each of its named signals.

    The names in `seeds` count as one `method`, "dae". `titles` names each data set, in `data`.
    """

    def one(pair: tuple[Record, Mapping[str, object]]) -> pd.DataFrame:
        record, signals = pair
        parts = [test(record, signal).assign(name=name) for name, signal in signals.items()]
        who = {"key": record.key, "record": record.name, "person": record.person}
        return pd.concat(parts).assign(data=titles[record.dataset], site=record.site, **who)

    table = pd.concat(in_parallel(one, pairs, "Scoring"), ignore_index=True)
    method = table["name"].replace(dict.fromkeys(seeds, "dae"))
    return table.assign(method=method, seed=table["name"].map(lambda name: seeds.get(name, 0)))


def rmse(errors: pd.DataFrame, by: Sequence[str], measures: Sequence[str]) -> pd.DataFrame:
    """The root mean square of each measure, for each `method` and `seed` in each group."""
    keys = [errors[column] for column in (*by, "method", "seed")]
    return ((errors[list(measures)] ** 2).groupby(keys, sort=False).mean() ** 0.5).reset_index()


def by_seed(table: pd.DataFrame, method: str, measure: str) -> pd.DataFrame:
    """A method's mean score, with a row for each person and a column for each seed."""
    return table[table["method"] == method].pivot_table(measure, "person", "seed")


def difference(table: pd.DataFrame, first: str, second: str, measure: str) -> pd.DataFrame:
    """`by_seed` of the first method less the second's. One with a single seed meets every seed."""
    ours, theirs = by_seed(table, first, measure), by_seed(table, second, measure)
    if theirs.shape[1] == 1:
        return ours.sub(theirs.iloc[:, 0], axis=0)
    return theirs.rsub(ours.iloc[:, 0], axis=0) if ours.shape[1] == 1 else ours - theirs
