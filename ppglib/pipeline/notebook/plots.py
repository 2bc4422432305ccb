"""The look that all figures share, and the few kinds of plot that recur."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from pandas.io.formats.style import Styler

from ppglib.benchmarking import Estimate, summarize
from ppglib.errors import PPGError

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
    **{"dae-wrist": PURPLE, "finger": BLUE, "both": PURPLE, "gan": PINK, "repeat": INK},
    **{"kalman": ORANGE, "emd-dwt": OLIVE, "lstm": PURPLE, "wang": BLUE, "blind-kalman": SAND},
    **{"tau": BLUE, "tau-lite": SKY, "cnn": TEAL, "cnn-dt": GREEN, "cardiogan": WINE},
    **{"joss": ORANGE, "wfpv": PURPLE, "deepppg": INK, "cornet": GREY},
    **{"tracker": GREEN, "nk-elgendi": OLIVE, "msptdfast": TEAL},
}


# What a table calls the benchmark's measures. The saved files keep the names on the left.
MEASURES = {
    **{"hr_error_bpm": "heart-rate error (bpm)", "coverage": "share with a heart rate"},
    **{"rmssd_error_ms": "RMSSD error (ms)", "hrv_coverage": "share with an RMSSD"},
    **{"sdnn_error_ms": "SDNN error (ms)", "pnn50_error": "pNN50 error", "beat_f1": "beat F1"},
    **{"lf_error_ms2": "LF error (ms²)", "hf_error_ms2": "HF error (ms²)", "auroc": "AUROC"},
    **{"stress_auroc": "AUROC for stress", "stress_accuracy": "accuracy for stress"},
    "stress_coverage": "share with all features",
}


def colour(method: str) -> str:
    """A chain, such as "wavelet + tau", takes its denoiser's colour."""
    return COLOURS.get(str(method).split(" + ")[0], BLUE)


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


def stacked(
    axes: Sequence[Axes], curves: Mapping[str, np.ndarray], fs: float, beats: np.ndarray
) -> None:
    """A pulse in the first axis and a curve in each other, under their labels, with `rules`."""
    for axis, (label, values) in zip(axes, curves.items(), strict=True):
        if axis is axes[0]:
            trace(axis, values, fs)
        else:
            axis.plot(np.arange(len(values)) / fs, values, color=BLUE)
        axis.set(xlim=axes[0].get_xlim(), ylabel=label)
        axis.tick_params(labelbottom=axis is axes[-1])
        rules(axis, beats)
    axes[-1].set_xlabel("time (s)")


def people(
    axis: Axes, table: pd.DataFrame, by: str, measure: str, label: str, colours: Mapping = COLOURS
) -> None:
    """For each group, a point for each person, and their mean with its 95 % interval.

    `measure` is one of the benchmark's, or a column of the table.
    """
    rows = _rows(table, measure)
    summary = summarize(rows.assign(method=rows[by]), by=()).set_index("method")
    palette = {group: colours.get(group) or colour(group) for group in summary.index}
    each = rows.groupby([by, *rows.columns.intersection(["dataset", "person"]).drop(by, "ignore")])
    dots = {"palette": palette, "order": summary.index, "size": 3.6, "alpha": 0.45, "jitter": False}
    means = each["value"].mean().reset_index()
    sns.stripplot(means, x="value", y=by, hue=by, orient="h", legend=False, ax=axis, **dots)
    for points in axis.collections[-len(summary) :]:  # spread evenly, so alike in every run
        places = np.array(points.get_offsets())
        points.set_offsets(places + np.outer(np.linspace(-0.22, 0.22, len(places)), [0, 1]))
    places = np.arange(len(summary))
    axis.hlines(places, summary["low"], summary["high"], INK, linewidth=1.6, zorder=3)
    axis.scatter(summary["mean"], places, 42, list(palette.values()), marker="D", ec=INK, zorder=4)
    axis.set(xlabel=label, ylabel="", ylim=(len(summary) - 0.5, -0.5))
    axis.grid(axis="x", alpha=0.4)


def curves(axis: Axes, table: pd.DataFrame, x: str, measure: str, by: str = "method") -> None:
    """For each method, its mean over people against `x`, with a band for the 95 % interval."""
    rows = _rows(table, measure)
    summary = summarize(rows.assign(method=rows[by]), by=[x]).sort_values(x, kind="stable")
    for method, own in summary.groupby("method", sort=False):
        style = {"color": colour(method), "marker": "o", "markersize": 4, "label": method}
        sns.lineplot(own, x=x, y="mean", legend=False, ax=axis, **style)
        axis.fill_between(own[x], own["low"], own["high"], color=colour(method), alpha=0.1, lw=0)
    axis.set(xlabel="", ylabel="")
    axis.grid(alpha=0.4)


def _rows(table: pd.DataFrame, measure: str) -> pd.DataFrame:
    if measure in table:
        return table.assign(value=table[measure]).drop(columns="measure", errors="ignore")
    rows = table[table["measure"] == measure]
    if "postprocessing" in rows and rows["postprocessing"].nunique() > 1:
        raise PPGError("The scores hold several kinds of post-processing. Pick one to draw.")
    return rows


def shaded(table: pd.DataFrame, digits: int, lower_wins: bool) -> Styler:
    """A table of numbers in which darker is better. The shades span all but the worst outliers."""
    low, high = np.nanpercentile(table, [0, 85] if lower_wins else [15, 100])
    shades = table.style.background_gradient(
        "crest_r" if lower_wins else "crest", axis=None, vmin=low, vmax=high
    )
    return shades.highlight_null("white").format(precision=digits, na_rep="–")


def legend(figure: Figure, axis: Axes, columns: int = 8) -> None:
    """One legend under the whole figure, from one of its axes."""
    figure.legend(*axis.get_legend_handles_labels(), loc="outside lower center", ncols=columns)


def with_interval(numbers: Iterable[float], digits: int = 1, sign: str = "") -> str:
    """A mean and its interval as text, such as "4.2 (3.1 to 5.0)"."""
    mean, low, high = (f"{n:{sign}.{digits}f}".replace("-", "−") for n in numbers)
    return mean if low.endswith("nan") else f"{mean} ({low} to {high})"


def as_text(
    summary: pd.DataFrame,
    rows: str | list[str] = "method",
    columns: str | list[str] | None = "measure",
    digits: int | Mapping[str, int] = 1,
    paired: bool = False,
) -> pd.DataFrame:
    """What `summarize` gave, laid out for reading: each estimate `with_interval`.

    `digits` may be given for each of the `columns`. With `paired` it shows the differences.
    """
    numbers = (
        ["difference", "difference_low", "difference_high"] if paired else list(Estimate._fields)
    )

    def text(row: pd.Series) -> str:
        own = digits if isinstance(digits, int) else digits.get(row[columns], 1)
        return with_interval(row[numbers], own, "+" * paired)

    keys = [*np.atleast_1d(rows), *np.atleast_1d(columns or [])]
    texts = summary.assign(estimate=summary.apply(text, axis=1)).set_index(keys)["estimate"]
    if not columns:
        return texts.to_frame()
    order = [summary.set_index(key).index.unique() for key in (rows, columns)]
    table = texts.unstack(columns).reindex(index=order[0], columns=order[1])
    return table.fillna("–").rename(columns=MEASURES)


def verdict(difference: Sequence[float], better: str, worse: str, unclear: str) -> str:
    """The words for a difference whose interval is above zero, below it, or around it."""
    _, low, high = difference
    return better if low > 0 else worse if high < 0 else unclear


def judged(gain: Sequence[float], digits: int = 1) -> str:
    """A paired gain with its interval, after the word for what that says of the claim."""
    word = verdict(gain, "holds", "reversed", "unclear")
    return f"{word}: {with_interval(gain, digits, '+')}"
