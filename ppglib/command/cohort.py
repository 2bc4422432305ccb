"""The cohort's page: each measure by condition, who was left out, and the methods."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import stats

from ppglib.command import pages
from ppglib.command.events import is_of_people
from ppglib.command.stored import Method, Result
from ppglib.command.wording import printable

WHOLE = "whole recording"
MOST_CONDITIONS = 16
_BLUE, _INK, _GREY = "#0072B2", "#222222", "#BBBBBB"


@dataclass(frozen=True)
class Measure:
    column: str
    title: str
    unit: str
    digits: int
    is_outcome: bool = True  # or else it tells how far to believe the others
    scale: float = 1


MEASURES = (
    Measure("median_hr_bpm", "Heart rate", "bpm", 1),
    Measure("rmssd_ms", "RMSSD", "ms", 1),
    Measure("sdnn_ms", "SDNN", "ms", 1),
    Measure("pnn50_percent", "pNN50", "%", 1),
    Measure("lf_ms2", "LF power", "ms²", 0),
    Measure("hf_ms2", "HF power", "ms²", 0),
    Measure("lf_hf", "LF/HF", "ratio", 2),
    Measure("stress_probability", "Arousal", "0 to 1", 2),
    Measure("coverage", "Coverage", "%", 0, is_outcome=False, scale=100),
    Measure("movement_g", "Movement", "g", 3, is_outcome=False),
)


def page(results: Mapping[str, Result]) -> bytes:
    """`results` are by NAME, in the order of the tables."""
    used = Counter(result.method for result in results.values() if result.method)
    method = max(used, key=used.__getitem__, default=None)
    left_out = exclusions(results, method)
    kept = {name: result for name, result in results.items() if name not in left_out}
    events = _events(kept)
    rests = Counter(result.rest for result in kept.values() if result.rest)
    labels = list(events["label"].unique())
    named = [str(rest).casefold() for rest, _ in rests.most_common()]
    baseline = next((label for rest in named for label in labels if label.casefold() == rest), None)
    conditions = sorted(labels, key=lambda label: label != baseline)[:MOST_CONDITIONS]
    events = events[events["label"].isin(conditions)]
    values = {
        measure: by_condition(events, measure.column, conditions) * measure.scale
        for measure in MEASURES
        if events[measure.column].count()
        # Arousal against one baseline is not the same measure as against another.
        and (measure.column != "stress_probability" or len(rests) < 2)
    }
    return pages.render(
        "cohort.html",
        results=results,
        kept=kept,
        left_out=left_out,
        method=method,
        rests=rests,
        events=events,
        conditions=conditions,
        unshown=len(labels) - len(conditions),
        has_baseline=baseline is not None,
        summaries={measure: describe(table) for measure, table in values.items()},
        pictures={measure: _pictures(table, measure) for measure, table in values.items()},
    )


def exclusions(results: Mapping[str, Result], method: Method | None) -> dict[str, tuple[str, str]]:
    """For each result that can't be pooled with the others, the kind of cause and its details."""
    found = {}
    has_events = any(r.row.get("events") and r.method == method for r in results.values())
    later: dict[object, str] = {}
    for name, result in reversed(list(results.items())):
        row = result.row
        source = row["file"], row.get("duration_s")
        # Identical samples are one person, unless events give each its own part of them.
        content = result.samples, *(event["start_s"] for event in row.get("events", ()))
        if result.failed:
            found[name] = "could not be analysed", row["error"]
        elif result.method is None or result.method != method:
            found[name] = "came from another version or chain", "Analyse all with one command."
        elif has_events and not row["events"]:
            found[name] = "had no events", ""
        elif content in later:
            found[name] = "repeated another", f"It has the same samples as {later[content]}."
        elif source in later and results[later[source]].row["column"] != row["column"]:
            found[name] = "repeated another", f"{later[source]} is another column of its file."
        else:
            later[content] = later[source] = name
    return found


def by_condition(events: pd.DataFrame, column: str, conditions: list[str]) -> pd.DataFrame:
    """People by conditions. A person's repeats of a condition are averaged, so each counts once."""
    means = events[column].astype(float).groupby([events["person"], events["label"]]).mean()
    return means.unstack().reindex(columns=conditions)


def describe(values: pd.DataFrame) -> pd.DataFrame:
    """Each condition's level, and its paired change from the first with Student's interval."""
    changes = values.sub(values.iloc[:, 0], axis=0).iloc[:, 1:]
    reach = changes.sem() * stats.t.ppf(0.975, changes.count() - 1)
    columns = {"n": values.count(), "mean": values.mean(), "sd": values.std()}
    columns |= {"pairs": changes.count(), "change": changes.mean()}
    columns |= {"low": changes.mean() - reach, "high": changes.mean() + reach}
    return pd.DataFrame(columns, values.columns)


def _events(kept: Mapping[str, Result]) -> pd.DataFrame:
    """A recording without events stands as one."""
    rows = []
    for name, result in kept.items():
        row = result.row
        notes = (row[note] for note in ("hr_note", "hrv_note", "stress_note"))
        whole = {"label": WHOLE, "stress_probability": row["median_stress_probability"]}
        whole["note"] = " ".join(filter(None, notes))
        for event in row["events"] or [row | whole]:
            # One person may have several recordings, and must not count as several people.
            cells = (cell for column, cell in event.items() if is_of_people(column))
            person = next((cell for cell in cells if cell not in (None, "")), name)
            rows.append(event | {"name": name, "person": str(person)})
    columns = ["name", "person", "label", "note", *(measure.column for measure in MEASURES)]
    events = pd.DataFrame(rows, columns=columns)
    labels = events["label"].astype(str)  # "Rest" and "rest" are one condition
    return events.assign(label=labels.groupby(labels.str.casefold()).transform("first"))


def _pictures(values: pd.DataFrame, measure: Measure) -> list[str]:
    drawn = [_dots(values, f"{measure.title} ({measure.unit})")]
    changes = values.sub(values.iloc[:, 0], axis=0).iloc[:, 1:].reindex(columns=values.columns)
    if measure.is_outcome and changes.count().any():
        drawn.append(_dots(changes, f"Change ({measure.unit})", describe(values)))
    return [pages.as_uri(figure, vector=True) for figure in drawn]


def _dots(values: pd.DataFrame, label: str, intervals: pd.DataFrame | None = None) -> Figure:
    """A row for each condition, in which each person keeps one height. It fits a phone."""
    rows = np.arange(values.shape[1])
    figure = Figure((4.4, 0.7 + 0.36 * len(rows)), layout="constrained")
    axes = figure.subplots()
    heights = rows + np.linspace(-0.27, 0.27, len(values))[:, None]
    axes.plot(values.to_numpy().ravel(), heights.ravel(), "o", c=_BLUE, ms=4, alpha=0.5, mew=0)
    axes.plot(values.mean(), rows, "|", c=_INK, ms=14, mew=2)
    if intervals is not None:
        axes.hlines(rows, intervals["low"], intervals["high"], color=_INK, zorder=3)
        axes.axvline(0, color=_GREY, lw=1, zorder=0)
    names = [name if len(name) <= 20 else f"{name[:19]}…" for name in map(printable, values)]
    axes.set_yticks(rows, names, parse_math=False)
    axes.locator_params("x", nbins=5)
    axes.set(xlabel=label, ylim=(len(rows) - 0.5, -0.5))
    axes.spines[["top", "right"]].set_visible(False)
    return figure
