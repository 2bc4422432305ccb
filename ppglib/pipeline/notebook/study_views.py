"""Notebook 08b's figures and tables over the stress studies."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ppglib.datasets.study_record import Record
from ppglib.pipeline.notebook import plots
from ppglib.stress.studies import PROTOCOLS
from ppglib.tracker.decode import Track
from ppglib.tracker.network import FRAME_S

Tables = Mapping[str, pd.DataFrame]  # each as `transfer.auroc` gives it
BASELINE_NAMES = {"none": "no baseline", "rest": "a marked rest", "session": "the session's median"}


def heart_rates(tracked: Sequence[tuple[Record, Track]], title: str) -> Figure:
    """A panel for each record: its heart rate, over its study's times of stress and calm."""
    figure, axes = plots.panels(len(tracked), 1, 1.9 * len(tracked), title, squeeze=False)
    for axis, (record, track) in zip(axes[:, 0], tracked, strict=True):
        assert record.conditions is not None
        protocol, minutes = PROTOCOLS[record.dataset], FRAME_S * np.arange(len(track.bpm)) / 60
        axis.plot(minutes, track.bpm, color=plots.INK, linewidth=0.7)
        is_stress = record.conditions["condition"].map(protocol.is_stress)
        for stress, colour, label in ((True, plots.RED, "stress"), (False, plots.BLUE, "calm")):
            spans = record.conditions.loc[is_stress == stress, ["start_s", "end_s"]]
            plots.shade(axis, spans.to_numpy() / 60, colour, label)
        axis.set(title=protocol.title, ylabel="bpm")
    axis.set_xlabel("time (min)")
    plots.legend(figure, axis)
    return figure


def counts(windows: pd.DataFrame, records: Mapping[str, Sequence[Record]]) -> pd.DataFrame:
    """How much each study has to score, and how many sittings of its `records` have no window."""
    by_study = windows.groupby("study", sort=False)
    table = by_study.agg(
        people=("person", "nunique"), sittings=("sitting", "nunique"), windows=("stress", "size")
    )
    every = {
        PROTOCOLS[name].title: len(set(map(PROTOCOLS[name].sitting, own)))
        for name, own in records.items()
    }
    table.insert(2, "left out, with no usable rest", pd.Series(every) - table["sittings"])
    table[["stress (%)", "answered (%)"]] = 100 * by_study[["stress", "usable"]].mean()
    return table


def beside_rival(ours: Tables, rival: Tables) -> Figure:
    """A panel for each baseline: our AUROC and heart rate's in each study, with their intervals."""
    title = "AUROC on the study left out"
    figure, axes = plots.panels(1, len(ours), 3.2, title, sharex=True, sharey=True)
    styles = (ours, -0.14, plots.GREEN, "our recipe"), (rival, 0.14, plots.PURPLE, "heart rate")
    for axis, baseline in zip(axes, ours, strict=True):
        rows = np.arange(len(ours[baseline]))
        for tables, shift, colour, label in styles:
            own = tables[baseline]
            axis.hlines(rows + shift, own["low"], own["high"], color=colour)
            axis.plot(own["mean"], rows + shift, "o", color=colour, label=label)
        axis.axvline(0.5, color=plots.PALE)
        axis.set(title=f"With {BASELINE_NAMES[baseline]}", xlabel="pooled AUROC")
        axis.set_yticks(rows, ours[baseline].index)
    axis.invert_yaxis()
    plots.legend(figure, axis)
    return figure


def as_text(tables: Tables, title: str, digits: int = 3, sign: str = "") -> pd.DataFrame:
    """A column of intervals for each table, with a dash for a study that it lacks."""
    text = {k: t.apply(plots.with_interval, axis=1, args=(digits, sign)) for k, t in tables.items()}
    rows = [*(protocol.title for protocol in PROTOCOLS.values()), "mean"]
    table = pd.DataFrame(text).reindex(rows).fillna("–").replace(["nan", "+nan"], "–")
    return table.rename_axis(columns=title)


def compared(gains: pd.DataFrame) -> str:
    """The words for the mean of a table of gains over heart rate."""
    gain = gains.loc["mean"].tolist()
    words = plots.verdict(gain, "better than", "worse than", "not clearly different from")
    return f"{words} heart rate alone, {plots.with_interval(gain, 3, '+')}"
