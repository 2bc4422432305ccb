"""The look that all figures share, and the few kinds of plot that recur."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ppglib.evidence.metrics import over_people

# Okabe and Ito's colours, and some of Paul Tol's, which stay apart under colour blindness.
INK, GREY, BLUE, SKY, GREEN = "#222222", "#8C8C8C", "#0072B2", "#56B4E9", "#009E73"
ORANGE, RED, PINK, PURPLE, OLIVE = "#E69F00", "#D55E00", "#CC79A7", "#332288", "#999933"
WINE, TEAL, SAND, PALE = "#882255", "#44AA99", "#B8A23A", "#BBBBBB"

# One colour for each method. Two share one only if they never meet in a figure.
COLOURS = {
    **{"reference": INK, "raw": GREY, "chance": PALE, "constant": PALE, "bandpass": BLUE},
    **{"two-step": GREEN, "fourier": ORANGE, "fourier-cycles": SAND},
    **{"wavelet": PURPLE, "wavelet-shrink": SKY},
    **{"lmm": PINK, "bgm": TEAL, "fda": OLIVE, "sfa": WINE, "mad": RED, "ensemble": PURPLE},
    **{"elgendi": RED, "heartpy": PINK, "adaptive": OLIVE, "hilbert": SAND},
    **{"traditional": TEAL, "dae": RED, "conv-dae": WINE, "dae-chosen": ORANGE},
    **{"rescaled": SKY, "sine": PALE, "finger": BLUE, "both": PURPLE, "combined": PINK},
    **{"gan": PINK, "gan-average": SKY, "no-adversary": GREEN, "repeat": INK},
    **{"kalman": ORANGE, "emd-dwt": OLIVE, "lstm": PURPLE, "wang": BLUE},
    **{"ours-weighted": PINK, "ours-no-adversary": GREEN, "ours-blind-kalman": SAND},
    **{"tau": BLUE, "tau-lite": SKY, "cnn": TEAL, "cnn-dt": GREEN, "cardiogan": WINE},
    **{"joss": ORANGE, "wfpv": PURPLE, "deepppg": INK, "cornet": GREY},
}


def colour(method: str) -> str:
    return COLOURS.get(method, BLUE)


def panels(
    rows: int = 1, columns: int = 1, height: float = 3.2, title: str = "", **options: Any
) -> tuple[Figure, Any]:
    """A figure of the page's width in the shared theme, and its axes. `height` is in inches."""
    sizes = {"axes.titlesize": 10.5, "figure.titlesize": 12, "legend.fontsize": 9}
    look = {"axes.spines.top": False, "axes.spines.right": False, "legend.frameon": False}
    theme = {**sizes, **look, "axes.titlelocation": "left", "lines.linewidth": 1.2}
    palette = [BLUE, ORANGE, GREEN, RED, PINK, SKY, PURPLE, OLIVE]
    sns.set_theme("notebook", "ticks", palette, "DejaVu Sans", font_scale=0.85, rc=theme)
    figure, axes = plt.subplots(
        rows, columns, figsize=(10, height), layout="constrained", **options
    )
    if title:
        figure.suptitle(title, x=0.005, ha="left", fontweight="bold")
    return figure, axes


def trace(
    axis: Axes, values: np.ndarray, fs: float, view: Sequence[float] | None = None, **style: Any
) -> None:
    """A signal against time, between the two times of `view`. Its units are arbitrary."""
    start_s, end_s = (0, len(values) / fs) if view is None else view
    samples = np.arange(max(round(start_s * fs), 0), min(round(end_s * fs), len(values)))
    axis.plot(samples / fs, values[samples], **{"color": INK, "linewidth": 1, **style})
    axis.set(xlim=(start_s, end_s), yticks=[])
    axis.spines["left"].set_visible(False)
    place = axis.get_subplotspec()
    if place is None or place.is_last_row():
        axis.set_xlabel("time (s)")


def shade(axis: Axes, spans: Iterable, color: str = ORANGE, label: str = "", **style: Any) -> None:
    """A band behind each span that is in view. Call it after `trace`."""
    left, right = axis.get_xlim()
    for start, end in spans:
        if start < right and end > left:
            axis.axvspan(start, end, color=color, lw=0, label=label, **{"alpha": 0.22, **style})
            label = ""


def mark(axis: Axes, times: np.ndarray, values: np.ndarray, fs: float, **style: Any) -> None:
    """A dot on the signal at each time that is in view. Call it after `trace`."""
    left, right = axis.get_xlim()
    times = times[(times >= left) & (times <= right)]
    heights = np.interp(times * fs, np.arange(len(values)), values)
    axis.plot(times, heights, **{"marker": "o", "linestyle": "", "markersize": 5, **style})


def rules(axis: Axes, times: np.ndarray) -> None:
    """A thin vertical line at each reference beat that is in view. Call it after `trace`."""
    left, right = axis.get_xlim()
    for time in times[(times >= left) & (times <= right)]:
        axis.axvline(time, color=PALE, linewidth=0.8, zorder=0)


def people(
    axis: Axes, table: pd.DataFrame, by: str, measure: str, label: str, colours: Mapping = COLOURS
) -> None:
    """For each group, a point for each person, and their mean with its 95 % interval."""
    summary = over_people(table, by, measure)
    each = table.groupby([by, "person"], observed=True)[measure].mean()
    for row, (group, (mean, low, high)) in enumerate(summary.iterrows()):
        color, values = colours.get(group, BLUE), each[group]
        heights = row + np.linspace(-0.22, 0.22, len(values))
        axis.scatter(values, heights, s=13, color=color, alpha=0.45, linewidths=0)
        axis.plot([low, high], [row, row], color=INK, linewidth=1.6)
        axis.plot(mean, row, "D", color=color, markeredgecolor=INK, markersize=6.5)
    axis.set(xlabel=label, ylim=(len(summary) - 0.5, -0.5))
    axis.set_yticks(range(len(summary)), [str(group) for group in summary.index])
    axis.grid(axis="x", alpha=0.4)


def curves(axis: Axes, table: pd.DataFrame, x: str, measure: str, by: str = "method") -> None:
    """For each method, its mean over people against `x`, with a band for the 95 % interval."""
    summary = over_people(table, [by, x], measure)
    for method in table[by].unique():
        own = summary.loc[method].sort_index()
        axis.plot(own.index, own["mean"], "o-", markersize=3.5, color=colour(method), label=method)
        axis.fill_between(own.index, own["low"], own["high"], color=colour(method), alpha=0.1, lw=0)
    axis.grid(alpha=0.4)


def heatmap(
    axis: Axes,
    table: pd.DataFrame,
    title: str,
    digits: int,
    lower_wins: bool = False,
    limits: tuple[float, float] | None = None,
) -> None:
    """A table of numbers in which darker is better. Colours span `limits`, or all but outliers."""
    low, high = limits or np.nanpercentile(table, [0, 85] if lower_wins else [15, 100])
    if low == high:
        low, high = table.min(axis=None), table.max(axis=None)
    colours = {"cmap": "crest_r" if lower_wins else "crest", "vmin": low, "vmax": high}
    text = {"annot": True, "fmt": f".{digits}f", "annot_kws": {"size": 8.5}}
    sns.heatmap(table, cbar=False, linewidths=1, ax=axis, **text, **colours)
    axis.set(title=title, xlabel="", ylabel="")
    axis.tick_params(length=0)
    axis.tick_params(axis="y", rotation=0)


def legend(figure: Figure, axis: Axes, columns: int = 8) -> None:
    """One legend under the whole figure, from one of its axes."""
    figure.legend(*axis.get_legend_handles_labels(), loc="outside lower center", ncols=columns)


def with_interval(numbers: Iterable[float], digits: int = 1, sign: str = "") -> str:
    """A mean and its interval as text, such as "4.2 (3.1 to 5.0)"."""
    mean, low, high = (f"{n:{sign}.{digits}f}".replace("-", "−") for n in numbers)
    return mean if low.endswith("nan") else f"{mean} ({low} to {high})"


def interval_table(
    table: pd.DataFrame, by: str | list[str], measures: Mapping[str, str], digits: int = 1
) -> pd.DataFrame:
    """`with_interval` over people for each group (rows) and measure, titled as in `measures`."""
    columns = {
        title: over_people(table, by, measure).apply(with_interval, axis=1, digits=digits)
        for measure, title in measures.items()
    }
    return pd.DataFrame(columns).replace("nan", "–")


def verdict(difference: Sequence[float], better: str, worse: str, unclear: str) -> str:
    """The words for a difference whose interval is above zero, below it, or around it."""
    _, low, high = difference
    return better if low > 0 else worse if high < 0 else unclear


def judged(gain: Sequence[float], digits: int = 1) -> str:
    """A paired gain with its interval, after the word for what that says of the claim."""
    word = verdict(gain, "holds", "reversed", "unclear")
    return f"{word}: {with_interval(gain, digits, '+')}"
