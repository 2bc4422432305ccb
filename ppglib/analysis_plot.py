"""The figure of `Analysis.plot`. It needs matplotlib alone, as a plain install has."""

from typing import Any, Protocol

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ppglib.signals import filters
from ppglib.tracker.readout import FOLLOWED

INK, GREY, BLUE, ORANGE = "#222222", "#8C8C8C", "#0072B2", "#E69F00"
BEATS_UP_TO_S = 180  # in a longer view, single beats cannot be told apart
COLUMNS = 1500


class Drawable(Protocol):
    """What the figure needs of an `Analysis`."""

    values: np.ndarray
    fs: float

    @property
    def beats(self) -> pd.DataFrame: ...
    @property
    def artifacts(self) -> pd.DataFrame: ...
    def heart_rate(self, window_s: float, step_s: float) -> pd.DataFrame: ...


def draw(analysis: Drawable, start_s: float, end_s: float) -> Figure:
    figure, axes = plt.subplots(
        3, figsize=(10, 5.2), sharex=True, layout="constrained", height_ratios=[3, 2, 1]
    )
    plt.close(figure)  # else a notebook shows it twice
    top, middle, bottom = axes
    _signal(top, analysis, start_s, end_s)
    spans = analysis.artifacts.to_numpy()
    bars = [(first, last - first) for first, last in spans if first < end_s and last > start_s]
    style: dict[str, Any] = {"color": ORANGE, "alpha": 0.25, "linewidth": 0, "label": "artifact"}
    top.broken_barh(bars, (0, 1), transform=top.get_xaxis_transform(), **style)
    top.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False, borderaxespad=0)
    top.set(ylabel="band-passed PPG", yticks=[], xlim=(start_s, end_s))
    top.set_title("Pulse, heart rate and confidence", loc="left", fontweight="bold")

    window_s = max(8, (end_s - start_s) / 400)
    rates = analysis.heart_rate(window_s, window_s / 4)
    rates["time_s"] = rates["start_s"] + window_s / 2
    rates = rates[rates["time_s"].between(start_s - window_s, end_s + window_s)]
    middle.plot(rates["time_s"], rates["bpm"], ":", color=GREY, label="a guess")
    middle.plot(rates["time_s"], rates["bpm"].where(rates["confidence"] >= FOLLOWED), color=BLUE)
    if (rates["confidence"] < FOLLOWED).any():
        middle.legend(frameon=False, loc="upper right")
    middle.set_ylabel("heart rate (bpm)")
    bottom.fill_between(rates["time_s"], rates["confidence"], color=BLUE, alpha=0.4, linewidth=0)
    bottom.set(ylabel="its\nconfidence", ylim=(0, 1), xlabel="time (s)")
    for axis in axes:
        axis.spines[["top", "right"]].set_visible(False)
    return figure


def _signal(axis: Axes, analysis: Drawable, start_s: float, end_s: float) -> None:
    fs = analysis.fs
    first = max(int((start_s - 5) * fs), 0)
    pulse = filters.elgendi(analysis.values[first : int((end_s + 5) * fs)], fs)
    if np.isnan(pulse).all():
        return
    reach = 2.5 * np.nanpercentile(np.abs(pulse), 95) or 1  # one jolt must not flatten the pulse
    axis.set_ylim(-reach, reach)
    if end_s - start_s > BEATS_UP_TO_S:
        size = max(len(pulse) // COLUMNS, round(fs))
        columns = pd.DataFrame(pulse[: len(pulse) // size * size].reshape(-1, size).T)
        low, high = columns.quantile([0.03, 0.97]).to_numpy()
        middles_s = (first + size * (np.arange(len(low)) + 0.5)) / fs
        axis.fill_between(middles_s, low, high, color=INK, linewidth=0)
        return
    clock = (first + np.arange(len(pulse))) / fs
    axis.plot(clock, pulse, color=INK, linewidth=0.8)
    beats = analysis.beats
    beats = beats[beats["time_s"].between(start_s, end_s)]
    for trusted, marker, colour, label in (
        (True, "o", BLUE, "trusted beat"),
        (False, "x", GREY, "other beat"),
    ):
        times = beats.loc[beats["trusted"] == trusted, "time_s"]
        heights = np.interp(times, clock, pulse)
        axis.plot(times, heights, marker, color=colour, markersize=4, label=label)
