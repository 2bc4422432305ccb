"""Notebook 08's bookkeeping: the windows that all methods share, and tables of their errors."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ppglib.datasets.study_record import Record
from ppglib.evidence import gates, metrics
from ppglib.pipeline.notebook import plots
from ppglib.pipeline.notebook.inputs import TITLES
from ppglib.pipeline.notebook.stage import Stage
from ppglib.tracker import readout

SETS = ["WESAD", "WESAD, stress", "BAMI", "SPC 2015", "MAUS", "BIDMC", "CapnoBase"]


def who(record: Record) -> dict[str, str]:
    """The title of a record's data set, and a name for its person that no other set has."""
    data = TITLES.get(record.dataset, record.dataset)
    return {"data": data, "person": f"{record.dataset}/{record.person}"}


class Windows:
    """Each record's reference for "bpm", in 8 s, and for "rmssd_ms", in 60 s.

    WESAD has only its ECG table, whose windows last 60 s for both.
    """

    def __init__(self, records: Iterable[Record]) -> None:
        self._tables: dict[tuple[str, str], pd.DataFrame] = {}
        for record in records:
            minutes, beats = (
                metrics.reference_windows(record, 60, 30),
                metrics.reference_beats(record),
            )
            if beats is not None:
                minutes["rmssd_ms"] = readout.rmssd(beats, minutes).astype(float)
                minutes = minutes.dropna()
            self._tables[record.key, "bpm"] = metrics.reference_windows(record)
            self._tables[record.key, "rmssd_ms"] = minutes

    def of(self, record: Record, measure: str) -> pd.DataFrame:
        return self._tables[record.key, measure]

    def scored(
        self,
        record: Record,
        measure: str,
        method: str,
        readings: Mapping[str, np.ndarray],
        **beside: np.ndarray,
    ) -> pd.DataFrame:
        """A row for each reading and window, with what was `found` and its charged `error`.

        Each of `beside` is a further column, with a value for each window.
        """
        own = self.of(record, measure)
        found = np.array([np.asarray(answers, float) for answers in readings.values()])
        shared: dict[str, Any] = {**own.filter(["start_s", "condition", measure]), **beside}
        columns = {
            **{name: np.tile(values, len(found)) for name, values in shared.items()},
            "reading": np.repeat(list(readings), len(own)),
            "found": found.ravel(),
            "error": metrics.charged_error(found, own, measure).ravel(),
            "answered": 100.0 * ~np.isnan(found.ravel()),
        }
        return pd.DataFrame({**columns, "method": method, **who(record)})

    def by_gate(
        self, records: Sequence[Record], beats: Sequence[pd.DataFrame], measure: str
    ) -> pd.DataFrame:
        """For every gate, the mean over people of three scores of each record's rated `beats`.

        They are the charged `error`, the share `answered`, and the error `in those`.
        """
        tried = gates.RATE_GATES if measure == "bpm" else gates.GATES
        people: dict[str, list[np.ndarray]] = {}
        for record, table in zip(records, beats, strict=True):
            own = self.of(record, measure)
            found = _rates(table, own) if measure == "bpm" else _rmssds(table, own)
            charged, off = (
                metrics.charged_error(found, own, measure),
                found - own[measure].to_numpy(),
            )
            scores = np.stack([charged, 100 * ~np.isnan(found), np.abs(off)], axis=1)
            people.setdefault(who(record)["person"], []).append(scores)
        means = [_mean(np.concatenate(parts, axis=-1)) for parts in people.values()]
        index = pd.MultiIndex.from_tuples(tried, names=gates.Gate._fields)
        return pd.DataFrame(_mean(np.stack(means, -1)), index, ["error", "answered", "in those"])


def _mean(values: np.ndarray) -> np.ndarray:
    count = (~np.isnan(values)).sum(axis=-1)
    return np.nansum(values, axis=-1) / np.where(count > 0, count, np.nan)


def _rates(beats: pd.DataFrame, spans: pd.DataFrame) -> np.ndarray:
    return np.array([gates.heart_rate(beats, gate, spans) for gate in gates.RATE_GATES])


def _rmssds(beats: pd.DataFrame, spans: pd.DataFrame) -> np.ndarray:
    """`gates.rmssd` for all of `GATES` at once, which is over ten times as fast."""
    spread, likeness, _ = np.array(gates.GATES).T[..., None]
    alike = beats["likeness"].to_numpy() >= likeness
    kept = alike & np.roll(alike, 1, axis=1) & (beats["spread"].to_numpy() <= spread)
    intervals = np.where(kept, 1000 * beats["interval_s"].to_numpy(), np.nan)
    squares = np.diff(intervals, prepend=np.nan) ** 2
    first, stop = np.searchsorted(beats["time_s"], spans[["start_s", "end_s"]].to_numpy().T)
    first = np.minimum(first + 2, stop)
    sums = np.pad([np.nan_to_num(squares), ~np.isnan(squares)], [(0, 0), (0, 0), (1, 0)]).cumsum(-1)
    total, count = sums[..., stop] - sums[..., first]
    return np.sqrt(total / np.where(count >= gates.FEWEST_PAIRS, count, np.nan))


def joined(parts: Iterable[Iterable[pd.DataFrame]]) -> pd.DataFrame:
    """Each record's `scored` tables as one, in which WESAD's stress is also a set of its own."""
    table = pd.concat([rows for part in parts for rows in part if len(rows)], ignore_index=True)
    stressed = table[table["condition"] == "stress"].assign(data="WESAD, stress")
    return pd.concat([table, stressed], ignore_index=True)


def at_its_best(table: pd.DataFrame) -> pd.DataFrame:
    """Each method's rows from the reading that has the least error on each data set."""
    keys = ["data", "method", "reading"]
    error = table.groupby([*keys, "person"], sort=False)["error"].mean()
    best = error.groupby(keys, sort=False).mean().groupby(keys[:2]).idxmin()
    return table[pd.MultiIndex.from_frame(table[keys]).isin(best)]


def summarise(stage: Stage, table: pd.DataFrame, name: str, unit: str) -> pd.DataFrame:
    """Save and return each method's error on each of `SETS`, and show it with its interval."""
    keys, table = ["data", "method"], table[table["data"].isin(SETS)]
    people = table.groupby([*keys, "person"])[["error", "answered"]].mean().groupby(keys)
    bounds = metrics.over_people(table, keys, "error")
    summary = bounds.assign(
        reading=table.groupby(keys)["reading"].first(),
        answered=people["answered"].mean(),
        median=people["error"].median(),
    )
    stage.table(summary, name, show=False)
    shown = by_set(bounds.apply(plots.with_interval, axis=1))
    answered = table[table["data"] == "WESAD"].groupby("method")["answered"].mean()
    shown["answered on WESAD (%)"] = answered
    stage.table(shown.rename_axis(columns=f"error ({unit})"), f"{name}_table", digits=0)
    return summary


def by_set(values: pd.Series) -> pd.DataFrame:
    """Values by `data` and `method`, as a row for each method and a column for each of `SETS`."""
    wide = values.unstack("data").reindex(values.index.unique("method"))
    return wide[[data for data in SETS if data in wide]]


def leads(table: pd.DataFrame, unit: str) -> str:
    """A Markdown list of how the tracker stands against the best rival on each data set."""
    lines, sets = [], dict(iter(table.groupby("data")))
    for data in sorted(sets, key=lambda data: [*SETS, data].index(data)):
        people = sets[data].groupby(["person", "method"])["error"].mean().unstack()
        best = people.mean().drop("tracker").idxmin()
        gains = (people[best] - people["tracker"]).dropna()
        gain = metrics.interval(gains)
        words = plots.verdict(gain, "ahead of", "behind", "not clearly apart from")
        lines.append(
            f"- {data}: {words} `{best}`, by {plots.with_interval(gain, 2, '+')} {unit}. "
            f"It has less error in {(gains > 0).sum()} of {len(gains)} people."
        )
    return "Against each set's best rival, person by person, the tracker is:\n\n" + "\n".join(lines)


def beside_best(errors: pd.Series) -> pd.DataFrame:
    """From errors by `data` and `method`: the tracker's, the best rival's, and the constant's."""
    wide = by_set(errors)
    rivals = wide.drop(["tracker", "constant"])
    columns = {"tracker": wide.loc["tracker"], "best rival": rivals.min(), "which": rivals.idxmin()}
    return pd.DataFrame({**columns, "constant": wide.loc["constant"]})
