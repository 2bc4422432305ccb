"""The figure of `Analysis.plot`, and its time axis."""

from typing import TYPE_CHECKING, Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ppglib.signals import filters
from ppglib.signals.series import inside

if TYPE_CHECKING:
    from ppglib.analysis import Analysis

INK, GREY, BLUE, ORANGE, GREEN = "#222222", "#8C8C8C", "#0072B2", "#E69F00", "#009E73"
BEATS_UP_TO_S = 180  # in a longer view, single beats cannot be told apart
LONG_GAP_S = 600
COLUMNS = 1500


class Timeline:
    """A time axis in seconds and clock time. Long gaps are drawn narrow if they would fill it."""

    def __init__(self, analysis: "Analysis", start_s: float, end_s: float) -> None:
        gaps = analysis.gaps.to_numpy().clip(start_s, end_s)
        gaps = gaps[np.diff(gaps)[:, 0] > LONG_GAP_S]
        self._start, self._edges = analysis.start, np.r_[start_s, gaps.ravel(), end_s]
        parts = self._edges.reshape(-1, 2)
        self.parts = parts[parts[:, 1] > parts[:, 0]]  # what lies between the long gaps
        widths = np.diff(self._edges)
        recorded_s = widths[::2].sum()
        self._narrowed = gaps if 0 < recorded_s < (end_s - start_s) / 2 else gaps[:0]
        if len(self._narrowed):
            widths[1::2] = recorded_s * min(0.04, 0.2 / len(gaps))
        self._places = np.r_[0, np.cumsum(widths)]
        self.shown_s = float(self._places[-1])

    def apply(self, *axes: Axes) -> None:
        """To panels that share their time, from top to bottom."""
        for axis in axes:
            if len(self._narrowed):
                axis.set_xscale("function", functions=(self._place, self._time))
                style: dict[str, Any] = {"facecolor": "white", "edgecolor": GREY, "hatch": "///"}
                _bars(axis, self._narrowed, (0, 1), linewidth=0, zorder=4, **style)
            axis.set_xlim(self._edges[0], self._edges[-1])
            axis.spines[["top", "right"]].set_visible(False)
        if len(self._narrowed):
            axes[-1].set_xticks(self._ticks())
        axes[-1].xaxis.set_major_formatter(lambda seconds, _: self._label(seconds))
        clock = f", and the {self._start.tzname() or 'file’s'} clock" if self._start else ""
        hatched = "; hatched gaps are not to scale" if len(self._narrowed) else ""
        axes[-1].set_xlabel(f"time (s){clock}{hatched}")

    def mark(self, axis: Axes, events: pd.DataFrame | None) -> None:
        """A strip along the top of the panel, with each event's number."""
        if events is None or events.empty:
            return
        spans = events[["start_s", "end_s"]].to_numpy().clip(self._edges[0], self._edges[-1])
        _bars(
            axis, spans, (1.01, 0.13), facecolor=GREEN, edgecolor="white", alpha=0.3, clip_on=False
        )
        if len(spans) <= 60:
            where = axis.get_xaxis_transform()
            axis.vlines(spans.ravel(), 0, 1, transform=where, color=GREEN, linewidth=0.4, zorder=0)
        taken: list[float] = []
        for number, (left, right) in enumerate(self._place(spans) / self.shown_s, 1):
            middle, room = (left + right) / 2, 0.011 * len(str(number))
            if right - left > room and all(abs(middle - other) > 2 * room for other in taken):
                taken.append(middle)
                style: dict[str, Any] = {"ha": "center", "va": "center_baseline", "size": 8}
                axis.text(middle, 1.075, str(number), transform=axis.transAxes, **style)
        axis.text(-0.005, 1.075, "event", transform=axis.transAxes, ha="right", va="center", size=8)

    def _place(self, seconds: Any) -> Any:
        beyond = seconds - np.clip(seconds, self._edges[0], self._edges[-1])
        return np.interp(seconds, self._edges, self._places) + beyond

    def _time(self, place: Any) -> Any:
        return np.interp(place, self._places, self._edges) + place - np.clip(place, 0, self.shown_s)

    def _ticks(self) -> list[float]:
        """The start of each part, and round times inside it, where there is room."""
        wanted = list(np.ceil(self.parts[:, 0]))
        for first, last in self.parts:
            count = max(int(8 * (last - first) / self.shown_s), 1)
            wanted += [t for t in MaxNLocator(count).tick_values(first, last) if first < t < last]
        ticks: list[float] = []
        for tick in wanted:
            if all(abs(self._place(tick) - self._place(t)) > 0.11 * self.shown_s for t in ticks):
                ticks.append(tick)
        return sorted(ticks)

    def _label(self, seconds: float) -> str:
        label = f"{round(seconds, 3):,.10g}"
        if not self._start:
            return label
        form = "%d %b %H:%M" if self._edges[-1] - self._edges[0] > 12 * 3600 else "%H:%M:%S"
        return f"{label}\n{pd.Timestamp(self._start) + pd.Timedelta(seconds=seconds):{form}}"


def draw(
    analysis: "Analysis", start_s: float, end_s: float, events: pd.DataFrame | None = None
) -> Figure:
    figure, axes = plt.subplots(
        3, figsize=(10, 5.2), sharex=True, layout="constrained", height_ratios=[3, 2, 1]
    )
    plt.close(figure)  # else a notebook shows it twice
    top, middle, bottom = axes
    timeline = Timeline(analysis, start_s, end_s)
    _signal(top, analysis, timeline)
    spans = analysis.artifacts.to_numpy().clip(start_s, end_s)
    _bars(top, spans, (0, 1), color=ORANGE, alpha=0.25, linewidth=0, label="artifact")
    top.set(ylabel="band-passed PPG", yticks=[])
    top.set_title("Pulse, heart rate and confidence", loc="left", fontweight="bold")

    window_s = max(8, timeline.shown_s / 400)
    rates = analysis.heart_rate(window_s, window_s / 4)
    near = timeline.parts + window_s * np.array([-2, 1])
    rates = rates[inside(rates["start_s"].to_numpy(), near)]
    rates = rates.assign(time_s=rates["start_s"] + window_s / 2)
    middle.plot(rates["time_s"], rates["bpm"], color=BLUE)
    if rates["bpm"].isna().all():
        middle.text(0.5, 0.5, "withheld", transform=middle.transAxes, ha="center", color=GREY)
        middle.set_yticks([])
    above: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0}
    top.legend(ncols=4, frameon=False, columnspacing=1, handletextpad=0.4, **above)
    middle.set_ylabel("heart rate (bpm)")
    bottom.fill_between(rates["time_s"], rates["confidence"], color=BLUE, alpha=0.4, linewidth=0)
    bottom.set(ylabel="its\nconfidence", ylim=(0, 1))
    timeline.mark(middle, events)
    timeline.apply(*axes)
    return figure


def _bars(axis: Axes, spans: np.ndarray, height: tuple[float, float], **style: Any) -> None:
    bars = [(first, last - first) for first, last in spans if last > first]
    axis.broken_barh(bars, height, transform=axis.get_xaxis_transform(), **style)


def _signal(axis: Axes, analysis: "Analysis", timeline: Timeline) -> None:
    fs, pulses = analysis.fs, {}
    for start_s, end_s in timeline.parts:
        first = max(int((start_s - 5) * fs), 0)
        pulses[first] = filters.elgendi(analysis.values[first : int((end_s + 5) * fs)], fs)
    heights = np.abs(np.concatenate([[np.nan], *pulses.values()]))
    if np.isnan(heights).all():
        return
    reach = 2.5 * np.nanpercentile(heights, 95) or 1  # one jolt must not flatten the pulse
    axis.set_ylim(-reach, reach)
    if timeline.shown_s > BEATS_UP_TO_S:
        size = max(len(heights) // COLUMNS, round(fs))
        for first, pulse in pulses.items():
            if len(pulse) >= size:
                columns = pd.DataFrame(pulse[: len(pulse) // size * size].reshape(-1, size).T)
                low, high = columns.quantile([0.03, 0.97]).to_numpy()
                middles_s = (first + size * (np.arange(len(low)) + 0.5)) / fs
                axis.fill_between(middles_s, low, high, color=INK, linewidth=0)
        return
    clock = np.concatenate([(first + np.arange(len(p))) / fs for first, p in pulses.items()])
    pulse = np.concatenate(list(pulses.values()))
    beats = analysis.beats
    draw_pulse(axis, clock, pulse, beats[inside(beats["time_s"].to_numpy(), timeline.parts)])


def draw_pulse(axis: Axes, clock: np.ndarray, pulse: np.ndarray, beats: pd.DataFrame) -> None:
    """The wave, with each of the `beats` marked as trusted or not."""
    axis.plot(clock, pulse, color=INK, linewidth=0.8)
    for trusted, style, colour, name in (True, "o", BLUE, "trusted"), (False, "x", INK, "other"):
        if len(at := beats["time_s"][beats["trusted"] == trusted]):
            axis.plot(at, np.interp(at, clock, pulse), style, c=colour, ms=4, label=f"{name} beat")
