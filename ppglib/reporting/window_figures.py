"""Variability and stress over time, for the report and for notebook 09."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ppglib.analysis.plot import BLUE, Timeline
from ppglib.reporting.methods import basis

if TYPE_CHECKING:
    from ppglib.analysis import Analysis
    from ppglib.stress.judge import Rest

RED, PALE = "#D55E00", "#AAAAAA"
LOW_COVERAGE = 0.5  # a window with less is drawn in grey


def variability(
    analysis: "Analysis", windows: pd.DataFrame, window_s: float, events: pd.DataFrame
) -> Figure:
    """`windows` is from `Analysis.hrv_windows`, and `events` from `Analysis.by_event`."""
    figure = Figure((10, 3.9), layout="constrained")
    top, bottom = figure.subplots(2, sharex=True, height_ratios=[3, 2])
    middles = windows["start_s"] + window_s / 2
    interval = windows["rmssd_low_ms"], windows["rmssd_high_ms"]
    if len(windows) > 200:
        top.fill_between(middles, *interval, color=BLUE, alpha=0.2, lw=0, label="90 % interval")
    else:  # a band would not show for a window that stands alone
        colours = np.where(windows["coverage"] < LOW_COVERAGE, PALE, BLUE).tolist()
        top.vlines(middles, *interval, color=colours, alpha=0.3, lw=3, label="90 % interval")
    for axes, name, label in (top, "rmssd_ms", "RMSSD (ms)"), (bottom, "sdnn_ms", "SDNN (ms)"):
        _draw_windows(axes, middles, windows[name], windows["coverage"], BLUE)
        axes.set(ylabel=label, ylim=(0, 1.05 * axes.get_ylim()[1]))
    _title(top, f"Variability in windows of {window_s:g} s", len(events) > 0)
    return _finished(figure, analysis, events)


def stress(
    analysis: "Analysis",
    views: Mapping["Rest", pd.DataFrame],
    window_s: float,
    events: pd.DataFrame,
) -> Figure:
    """A panel for each `rest` in `views`, with what `Analysis.stress` gave for it."""
    figure = Figure((10, 0.8 + 1.9 * len(views)), layout="constrained")
    panels = figure.subplots(len(views), sharex=True, squeeze=False)[:, 0]
    for axes, (rest, table) in zip(panels, views.items(), strict=True):
        middles = table["start_s"] + window_s / 2
        _draw_windows(axes, middles, table["probability"], table["coverage"], RED)
        axes.set(ylim=(-0.03, 1.03), ylabel="probability")
        _title(axes, f"Stress {basis(rest)}", axes is panels[0] and len(events) > 0)
        if isinstance(rest, tuple):
            axes.axvspan(*rest, color=BLUE, alpha=0.12, lw=0, label="rest")
    return _finished(figure, analysis, events)


def legend(figure: Figure) -> None:
    """One for all the panels, with each name once."""
    pairs = (zip(*axes.get_legend_handles_labels(), strict=True) for axes in figure.axes)
    if named := {name: handle for panel in pairs for handle, name in panel}:
        figure.legend(named.values(), named, loc="outside upper left", ncols=3, frameon=False)


def _title(axes: Axes, title: str, above_events: bool) -> None:
    axes.set_title(title, loc="left", fontsize=10.5, y=1.13 if above_events else 1)


def _draw_windows(
    axes: Axes, middles: pd.Series, values: pd.Series, coverage: pd.Series, colour: str
) -> None:
    style, size = (".-", 5) if len(middles) < 500 else (".", 1.5)
    low = (coverage < LOW_COVERAGE) & values.notna()
    axes.plot(middles, values.mask(low), style, c=colour, ms=size, zorder=3)
    if low.any():
        label = f"coverage under {100 * LOW_COVERAGE:.0f} %"
        axes.plot(middles, values.where(low), ".", c=PALE, ms=size, label=label)


def _finished(figure: Figure, analysis: "Analysis", events: pd.DataFrame) -> Figure:
    """With the recording's time axis, its events and a legend."""
    timeline = Timeline(analysis, 0, analysis.duration_s)
    timeline.mark(figure.axes[0], events)
    timeline.apply(*figure.axes)
    legend(figure)
    return figure
