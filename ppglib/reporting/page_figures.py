"""The report's pictures. They are bitmaps, so their size doesn't grow with the recording."""

import base64
import io

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ppglib.analysis.plot import BLUE, INK, ORANGE
from ppglib.reporting import window_figures
from ppglib.reporting.file_results import HRV_WINDOW_S, STRESS_WINDOW_S, Findings

CLOSE_UP_S = 12


def as_uri(figure: Figure) -> str:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=130)
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()


def overview(found: Findings) -> Figure:
    matplotlib.use("agg")  # or pyplot would start a window system
    return found.analysis.plot(events=found.events)


def close_ups(found: Findings) -> Figure:
    """The signal beat by beat, at its best, as it mostly is, and at its worst."""
    stretches = _stretches(found)
    figure = Figure((10, 0.5 + 1.7 * len(stretches)), layout="constrained")
    panels = figure.subplots(len(stretches), squeeze=False)[:, 0]
    for axes, (title, start_s) in zip(panels, stretches.items(), strict=True):
        _draw_stretch(axes, found, start_s, min(start_s + CLOSE_UP_S, found.analysis.duration_s))
        axes.set_title(title, loc="left", fontsize=10.5)
    panels[-1].set_xlabel("time (s)")
    window_figures.legend(figure)
    return figure


def variability(found: Findings) -> Figure:
    return window_figures.variability(found.analysis, found.hrv_windows, HRV_WINDOW_S, found.events)


def stress(found: Findings) -> Figure:
    views = {found.rest: found.stress}
    if found.session_view is not None:
        views["session"] = found.session_view
    return window_figures.stress(found.analysis, views, STRESS_WINDOW_S, found.events)


def _stretches(found: Findings) -> dict[str, float]:
    """Titles and starts, by the beats' mean confidence. Gaps have no beats, and nothing to show."""
    beats = found.analysis.beats
    last = max(int(found.analysis.duration_s // CLOSE_UP_S) - 1, 0)
    by_stretch = beats["confidence"].groupby((beats["time_s"] // CLOSE_UP_S).clip(upper=last))
    # A lone beat at the edge of a gap says little about its stretch.
    sureness = by_stretch.mean()[by_stretch.size() >= by_stretch.size().median() / 2]
    starts = sureness.sort_values(ascending=False).index * CLOSE_UP_S
    if len(starts) < 2:
        return {"The signal": starts[0] if len(starts) else 0}
    typical = {"A typical stretch": starts[len(starts) // 2]} if len(starts) > 2 else {}
    return {"The surest stretch": starts[0], **typical, "The least sure stretch": starts[-1]}


def _draw_stretch(axes: Axes, found: Findings, start_s: float, end_s: float) -> None:
    analysis = found.analysis
    first = round(start_s * analysis.fs)
    values = analysis.values[first : round(end_s * analysis.fs)]
    times = (first + np.arange(len(values))) / analysis.fs
    axes.plot(times, values, color=INK, lw=0.9)
    beats = analysis.beats[analysis.beats["time_s"].between(start_s, end_s)]
    for trusted, style, colour, name in (True, "o", BLUE, "trusted"), (False, "x", INK, "other"):
        at = beats["time_s"][beats["trusted"] == trusted]
        if len(at):
            axes.plot(at, np.interp(at, times, values), style, c=colour, ms=5, label=f"{name} beat")
    spans = analysis.artifacts
    for span in spans[(spans["end_s"] > start_s) & (spans["start_s"] < end_s)].itertuples():
        axes.axvspan(span.start_s, span.end_s, color=ORANGE, alpha=0.2, lw=0, label="artifact")
    axes.set(xlim=(start_s, end_s), yticks=[], ylabel="PPG")
    axes.ticklabel_format(axis="x", style="plain", useOffset=False)
    axes.spines[["top", "right"]].set_visible(False)
