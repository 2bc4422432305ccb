"""The figures of a recording's beats, variability and arousal."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ppglib.analysis.description import baseline
from ppglib.analysis.events import as_spans
from ppglib.analysis.plot import BLUE, ORANGE, Timeline, draw_pulse

if TYPE_CHECKING:
    from ppglib.analysis import Analysis

RED, PALE = "#D55E00", "#AAAAAA"
LOW_COVERAGE = 0.5  # a window with less is drawn in grey
CLOSE_UP_S = 12


def close_ups(analysis: "Analysis") -> Figure:
    """The signal beat by beat, at its best, as it mostly is, and at its worst."""
    stretches = _stretches(analysis)
    figure = Figure((10, 0.5 + 1.7 * len(stretches)), layout="constrained")
    panels = figure.subplots(len(stretches), squeeze=False)[:, 0]
    for axes, (title, start_s) in zip(panels, stretches.items(), strict=True):
        _draw_stretch(axes, analysis, start_s, min(start_s + CLOSE_UP_S, analysis.duration_s))
        axes.set_title(title, loc="left", fontsize=10.5)
    panels[-1].set_xlabel("time (s)")
    _legend(figure)
    return figure


def tachogram(analysis: "Analysis") -> Figure:
    """Each interval that counts for HRV."""
    figure = Figure((10, 2.8), layout="constrained")
    axes, beats = figure.subplots(), analysis.beats
    style, size = (".-", 4) if len(beats) < 1000 else (".", 1.5)
    axes.plot(beats["time_s"], beats["interval_ms"], style, c=BLUE, ms=size, lw=0.6)
    if len(early := beats.loc[beats["premature"], "time_s"]):
        bottom = axes.get_xaxis_transform()
        axes.plot(
            early, 0 * early + 0.03, "^", c=RED, ms=4, transform=bottom, label="premature beat"
        )
    axes.set_ylabel("interval (ms)")
    return _finished(figure, analysis, "Intervals between trusted beats")


def variability(analysis: "Analysis", windows: pd.DataFrame, window_s: float) -> Figure:
    """`windows` is from `Analysis.hrv_windows`."""
    labels = {"rmssd_ms": "RMSSD (ms)", "sdnn_ms": "SDNN (ms)"}
    if windows["lf_ms2"].count():
        labels |= {"lf_ms2": "LF (ms²)", "hf_ms2": "HF (ms²)"}
    figure = Figure((10, 1.1 + 1.3 * len(labels)), layout="constrained")
    top, *_ = figure.subplots(len(labels), sharex=True)
    middles = windows["start_s"] + window_s / 2
    interval = windows["rmssd_low_ms"], windows["rmssd_high_ms"]
    name = "90 % interval" if interval[0].count() else ""  # only the tracker's own beats have one
    if len(windows) > 200:
        top.fill_between(middles, *interval, color=BLUE, alpha=0.2, lw=0, label=name)
    else:  # a band would not show for a window that stands alone
        colours = np.where(windows["coverage"] < LOW_COVERAGE, PALE, BLUE).tolist()
        top.vlines(middles, *interval, color=colours, alpha=0.3, lw=3, label=name)
    for axes, (name, label) in zip(figure.axes, labels.items(), strict=True):
        _draw_windows(axes, middles, windows[name], windows["coverage"], BLUE)
        axes.set(ylabel=label, ylim=(0, 1.05 * axes.get_ylim()[1]))
    return _finished(figure, analysis, f"Variability in windows of {window_s:g} s")


def stress(
    analysis: "Analysis", windows: pd.DataFrame, window_s: float, rest: str | tuple[float, float]
) -> Figure:
    """`windows` is what `Analysis.stress` gave for this `rest`."""
    figure = Figure((10, 2.7), layout="constrained")
    axes, middles = figure.subplots(), windows["start_s"] + window_s / 2
    _draw_windows(axes, middles, windows["probability"], windows["coverage"], RED)
    axes.set(ylim=(-0.03, 1.03), ylabel="arousal (0 to 1)")
    if isinstance(rest, tuple):
        axes.axvspan(*rest, color=BLUE, alpha=0.12, lw=0, label="rest")
    return _finished(figure, analysis, f"Arousal, as heart rate above {baseline(rest)}")


def _legend(figure: Figure) -> None:
    """One for all the panels, with each name once."""
    pairs = (zip(*axes.get_legend_handles_labels(), strict=True) for axes in figure.axes)
    if named := {name: handle for panel in pairs for handle, name in panel}:
        figure.legend(named.values(), named, loc="outside upper left", ncols=3, frameon=False)


def _draw_windows(
    axes: Axes, middles: pd.Series, values: pd.Series, coverage: pd.Series, colour: str
) -> None:
    style, size = (".-", 5) if len(middles) < 500 else (".", 1.5)
    low = (coverage < LOW_COVERAGE) & values.notna()
    axes.plot(middles, values.mask(low), style, c=colour, ms=size, zorder=3)
    if low.any():
        label = f"coverage under {100 * LOW_COVERAGE:.0f} %"
        axes.plot(middles, values.where(low), ".", c=PALE, ms=size, label=label)


def _finished(figure: Figure, analysis: "Analysis", title: str) -> Figure:
    """With the recording's time axis, its events and a legend."""
    events = as_spans(analysis.events, analysis.duration_s, analysis.start)[0]
    height = 1.13 if len(events) else 1
    figure.axes[0].set_title(title, loc="left", fontsize=10.5, y=height, parse_math=False)
    timeline = Timeline(analysis, 0, analysis.duration_s)
    timeline.mark(figure.axes[0], events)
    timeline.apply(*figure.axes)
    _legend(figure)
    return figure


def _stretches(analysis: "Analysis") -> dict[str, float]:
    """Titles and starts, by the beats' mean confidence. Gaps have no beats, and nothing to show."""
    beats = analysis.beats
    last = max(int(analysis.duration_s // CLOSE_UP_S) - 1, 0)
    by_stretch = beats["confidence"].groupby((beats["time_s"] // CLOSE_UP_S).clip(upper=last))
    # A lone beat at the edge of a gap says little about its stretch.
    sureness = by_stretch.mean()[by_stretch.size() >= by_stretch.size().median() / 2]
    starts = sureness.sort_values(ascending=False).index * CLOSE_UP_S
    if len(starts) < 2:
        return {"The signal": starts[0] if len(starts) else 0}
    typical = {"A typical stretch": starts[len(starts) // 2]} if len(starts) > 2 else {}
    return {"The surest stretch": starts[0], **typical, "The least sure stretch": starts[-1]}


def _draw_stretch(axes: Axes, analysis: "Analysis", start_s: float, end_s: float) -> None:
    first = round(start_s * analysis.fs)
    values = analysis.values[first : round(end_s * analysis.fs)]
    times = (first + np.arange(len(values))) / analysis.fs
    beats = analysis.beats
    draw_pulse(axes, times, values, beats[beats["time_s"].between(start_s, end_s)])
    spans = analysis.artifacts
    for span in spans[(spans["end_s"] > start_s) & (spans["start_s"] < end_s)].itertuples():
        axes.axvspan(span.start_s, span.end_s, color=ORANGE, alpha=0.2, lw=0, label="artifact")
    axes.set(xlim=(start_s, end_s), yticks=[], ylabel="PPG")
    axes.ticklabel_format(axis="x", style="plain", useOffset=False)
    axes.spines[["top", "right"]].set_visible(False)
