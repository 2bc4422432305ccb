"""Notebook 02's figures of how the reference beats are made, and of signal quality."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ppglib.datasets import reference
from ppglib.datasets.study_record import Record
from ppglib.pipeline.notebook import plots
from ppglib.signals import filters, hrv


def ecg_steps(record: Record, original: Record, view: tuple[float, float] = (10, 14)) -> Figure:
    """How the ECG of `original` gave `record` its `ecg_beats` and its `peaks`."""
    assert original.ecg is not None and record.ecg_beats is not None and record.peaks is not None
    title = "From R peaks to reference beats, for a runner"
    figure, (left, middle, right) = plots.panels(1, 3, 2.8, title)
    ecg = filters.butterworth(original.ecg, original.fs, 1)
    plots.trace(left, ecg, original.fs, view)
    plots.mark(left, record.ecg_beats, ecg, original.fs, color=plots.RED)
    left.set_title("1. Find the ECG's spikes")

    lags_s = np.arange(0, 1, 0.01)
    after = reference.pulse_after(record.ecg_beats, record.values, record.fs, lags_s)
    middle.plot(lags_s, after[::12].T, color=plots.PALE, linewidth=0.4)
    middle.plot(lags_s, after.mean(axis=0), color=plots.BLUE, linewidth=2.5)
    middle.set(xlabel="time after the R peak (s)", yticks=[], title="2. Average the PPG after them")

    pulse = filters.zuo(record.values, record.fs)
    plots.trace(right, pulse, record.fs, view)
    plots.mark(right, record.peaks, pulse, record.fs, color=plots.RED)
    right.set_title("3. Move them by the delay")
    return figure


def alignment(
    finger: np.ndarray, wrist: np.ndarray, correlation: pd.Series, trials: pd.DataFrame, need: float
) -> Figure:
    """One trial's beats and their `lag_correlation`, and each trial's `lag_s` and `margin`."""
    title = "Aligning wrist and finger"
    figure, (left, middle, right) = plots.panels(1, 3, 3.1, title, width_ratios=[1.5, 1, 1])
    sites = {
        "finger, moved": (finger + correlation.idxmax(), {"color": plots.SKY, "linewidth": 3.5}),
        "wrist": (wrist, {"color": plots.INK, "linewidth": 0.9}),
    }
    for label, (beats, style) in sites.items():
        shown = hrv.beat_table(beats).query("40 < time_s < 90")
        left.plot(shown["time_s"], 1000 * shown["interval_s"], label=label, **style)
    left.set(title="The clearest trial's intervals", xlabel="time (s)", ylabel="interval (ms)")
    left.legend(loc="upper right", ncols=2)
    left.margins(y=0.25)

    middle.plot(correlation, color=plots.INK)
    middle.set(title="Their match at each lag", xlabel="lag (s)", ylabel="correlation")

    colours = np.where(trials["margin"] >= need, plots.BLUE, plots.PALE)
    right.scatter(trials["lag_s"], trials["margin"], 12, colours)
    right.axhline(need, color=plots.GREY, linestyle="--")
    right.set(title="All trials; grey are dropped", xlabel="best lag (s)")
    right.set_ylabel("its lead in correlation")
    return figure


def quality_measures(clean: pd.DataFrame, noisy: pd.DataFrame) -> Figure:
    """The `psqi` and `snr` of two kinds of window, and the clean ones' `psqi` against `bpm`."""
    title = "Quality of 8 s wrist windows (MAUS, SPC 2015, BAMI)"
    figure, (left, middle, right) = plots.panels(1, 3, 3, title)
    for label, part in (("clean", clean), ("mostly noisy", noisy)):
        left.hist(part["psqi"], np.linspace(0, 1, 30), histtype="step", label=label)
        middle.hist(part["snr"], np.linspace(-25, 12, 30), histtype="step")
    right.scatter(clean["bpm"], clean["psqi"], 3, alpha=0.3, linewidths=0)
    left.set(xlabel="pSQI", ylabel="windows")
    middle.set(xlabel="SNR (dB)", ylabel="windows")
    right.set(xlabel="true heart rate (bpm)", ylabel="pSQI of clean windows")
    plots.legend(figure, left)
    return figure
