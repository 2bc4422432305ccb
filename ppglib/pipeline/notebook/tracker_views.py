"""Notebook 08's larger figures. Each draws numbers that the notebook has worked out."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ppglib.datasets.study_record import Record
from ppglib.evidence import metrics
from ppglib.pipeline.notebook import plots
from ppglib.signals import filters, series
from ppglib.tracker.decode import Track
from ppglib.tracker.network import BPM, FRAME_S

COLOURS = plots.COLOURS | {
    **{"tracker": plots.GREEN, "nk-elgendi": plots.RED},
    **{"msptdfast": plots.SAND, "heartpy": plots.OLIVE},
}
SET_COLOURS = {
    **{"WESAD": plots.INK, "BAMI": plots.ORANGE},
    **{"SPC 2015": plots.PURPLE, "MAUS": plots.PINK},
}


def following(record: Record, track: Track) -> Figure:
    """A recording's spectrum over time, and below it the network's probability of each rate."""
    fs, title = round(record.fs), "Following a runner's heart"
    figure, (top, bottom) = plots.panels(2, 1, 5, title, sharex=True, sharey=True)
    rows = series.windows(filters.elgendi(record.values, fs), fs, 8, 2) * np.hanning(8 * fs)
    sizes = np.abs(np.fft.rfft(rows, 32 * fs))[:, np.fft.rfftfreq(32 * fs, 1 / fs) <= 4]
    look = {"cmap": "Greys", "origin": "lower", "aspect": "auto"}
    top.imshow(series.min_max(sizes).T, extent=(4, record.duration_s - 4, 0, 240), **look)
    extent = (0, FRAME_S * len(track.bpm), BPM[0] - 1.5, BPM[-1] + 1.5)
    bottom.imshow(np.sqrt(track.rates.T), extent=extent, **look)
    top.set(title="The signal's spectrum", ylabel="rate (bpm)", ylim=(30, 220))
    bottom.set(title="The network's probability of each rate", ylabel="rate (bpm)")
    bottom.set_xlabel("time (s)")
    return figure


def path(record: Record, likeliest: np.ndarray, bpm: np.ndarray) -> Figure:
    """Each frame's likeliest rate, and a path through the frames, over the reference's rate."""
    truth, clock = metrics.reference_windows(record), FRAME_S * (np.arange(len(bpm)) + 0.5)
    off = np.abs(np.interp(truth["start_s"] + 4, clock, bpm) - truth["bpm"]).mean()
    figure, axis = plots.panels(height=3, title=f"The path is off by {off:.1f} bpm")
    axis.plot(truth["start_s"] + 4, truth["bpm"], color=plots.PALE, lw=6, label="ECG")
    axis.plot(clock, likeliest, ".", color=plots.RED, markersize=3, label="each frame's likeliest")
    axis.plot(clock, bpm, color=plots.GREEN, label="the path")
    axis.set(xlabel="time (s)", ylabel="rate (bpm)")
    plots.legend(figure, axis)
    return figure


def beats_on(
    record: Record,
    view: Sequence[float],
    times: pd.Series,
    kept: pd.Series,
    labels: tuple[str, str],
    title: str,
) -> Figure:
    """A signal with any reference beats as lines, and dots for the `kept` beats and the others."""
    figure, axis = plots.panels(height=2.4, title=title)
    plots.trace(axis, record.values, record.fs, view)
    if record.peaks is not None:
        plots.rules(axis, record.peaks)
    styles = [(kept, plots.BLUE, "o"), (~kept, plots.RED, "X")]
    for label, (own, colour, marker) in zip(labels, styles, strict=True):
        style = {"color": colour, "marker": marker, "markersize": 6, "label": label}
        plots.mark(axis, times[own].to_numpy(), record.values, record.fs, **style)
    plots.legend(figure, axis)
    return figure


def errors(table: pd.DataFrame, sets: Sequence[str], title: str, unit: str) -> Figure:
    """Each method's error on each of the `sets`, person by person."""
    figure, axes = plots.panels(1, len(sets), 3.9, title, sharey=True)
    for axis, data in zip(axes, sets, strict=True):
        own = table[table["data"] == data]
        plots.people(axis, own, "method", "error", f"error ({unit})", COLOURS)
        axis.set(title=data, xlim=(0, None))
    return figure


def against_ecg(answers: Mapping[str, pd.DataFrame]) -> Figure:
    """For each method, the RMSSD that it `found` in each window against the ECG's."""
    title = "Does the wrist's RMSSD follow the ECG's?"
    figure, axes = plots.panels(1, len(answers), 3.7, title, sharex=True, sharey=True)
    for axis, (method, own) in zip(axes, answers.items(), strict=True):
        for stressed, label, colour in ((False, "calm", plots.BLUE), (True, "stress", plots.RED)):
            part = own[(own["condition"] == "stress") == stressed]
            axis.scatter(part["rmssd_ms"], part["found"], 5, colour, alpha=0.35, lw=0, label=label)
        axis.axline((10, 10), (100, 100), color=plots.INK, lw=0.8)
        name = f"{method}: r = {own['found'].corr(own['rmssd_ms']):.2f}"
        axis.set(title=name, xlabel="ECG (ms)", xscale="log", yscale="log")
        axis.set(xlim=(4, 400), ylim=(4, 400))
        for scale in (axis.xaxis, axis.yaxis):
            scale.set_major_formatter("{x:g}")
    axes[0].set_ylabel("wrist (ms)")
    for handle in axes[0].legend(loc="lower right", markerscale=3).legend_handles:
        handle.set_alpha(1)
    return figure


def ladder(minutes: pd.DataFrame) -> Figure:
    """At each level of `noise`, the `plain` RMSSD and the one `found`, from `low` to `high`."""
    title, rungs = "RMSSD under white noise", minutes.groupby("noise")
    figure, axes = plots.panels(1, len(rungs), 3.2, title, sharex=True, sharey=True, squeeze=False)
    for axis, (size, rung) in zip(axes[0], rungs, strict=True):
        ecg = rung["rmssd_ms"]
        axis.vlines(ecg, rung["low"], rung["high"], color=plots.GREEN, alpha=0.25, lw=0.8)
        axis.plot(ecg, rung["plain"], "x", color=plots.GREY, ms=3, label="plain RMSSD of its beats")
        axis.plot(ecg, rung["found"], ".", color=plots.GREEN, label="the answer, with its interval")
        axis.axline((0, 0), slope=1, color=plots.INK, lw=0.8)
        axis.set(title=f"noise {size:g}", xlabel="ECG (ms)")
    axes[0, 0].set(ylabel="finger (ms)", ylim=(0, 1.5 * minutes["rmssd_ms"].max()))
    plots.legend(figure, axes[0, 0])
    return figure


def surest_first(axis: Axes, windows: pd.DataFrame) -> None:
    """For each `data` and `method`, the mean `error` of the windows with the most `confidence`."""
    shares = np.linspace(0.2, 1, 17)
    for (data, method), own in windows.groupby(["data", "method"], sort=False):
        ranked = own.sort_values("confidence", ascending=False, kind="stable")["error"]
        means = [ranked.iloc[: round(share * len(ranked))].mean() for share in shares]
        line = "-" if method == "tracker" else "--"
        axis.plot(100 * shares, means, line, c=SET_COLOURS[str(data)], label=f"{data}, {method}")
    axis.set(title="Heart rate", xlabel="windows kept (%)", ylabel="error (bpm)", ylim=(0, None))


def by_coverage(
    axis: Axes, levels: pd.DataFrame, trusted: float, rivals: Mapping[str, pd.DataFrame], top: float
) -> None:
    """Error against coverage: the tracker's at its `levels` of trust, and the rivals' by gate."""
    for name, sweep in rivals.items():
        label = f"{name}, by gate"
        axis.plot(sweep["answered"], sweep["in those"], ".", color=COLOURS[name], label=label)
    axis.plot(*levels.T.to_numpy(), "o-", markersize=3, color=COLOURS["tracker"], label="tracker")
    label = f"trusted = {trusted:g}"
    axis.plot(*levels.loc[trusted], "o", color=plots.INK, fillstyle="none", ms=9, label=label)
    axis.set(title="RMSSD on WESAD", xlabel="windows answered (%)", ylabel="error in those (ms)")
    axis.set_ylim(0, top)


def reliability(axis: Axes, beats: pd.DataFrame) -> None:
    """For each `data`, how often a beat is `right` by its `confidence`, in bins of 30 or more."""
    for data, own in beats.groupby("data"):
        groups = own.groupby(np.digitize(own["confidence"], [0.6, 0.7, 0.8, 0.9, 0.95]))
        bins = groups[["confidence", "right"]].mean()[groups.size() >= 30]
        style = {"markersize": 3, "color": SET_COLOURS[str(data)], "label": data}
        axis.plot(bins["confidence"], bins["right"], "o-", **style)
    axis.plot([0, 1], [0, 1], color=plots.PALE, zorder=0)
    axis.set(title="Seen beats on the wrist", xlabel="confidence", ylabel="share within 50 ms")
