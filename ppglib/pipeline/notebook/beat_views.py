"""Pictures of beats in a segment, of the curves that they are read from, and of their errors."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ppglib.pipeline.notebook import plots


def curves(
    axes: Sequence[Axes],
    pulse: np.ndarray,
    below: Mapping[str, np.ndarray],
    fs: float,
    beats: np.ndarray,
    threshold: float | None = None,
) -> None:
    """A pulse, and a labelled curve in each further axis. The last gets the dashed `threshold`."""
    plots.trace(axes[0], pulse, fs)
    axes[0].set_ylabel("PPG")
    for axis, (label, values) in zip(axes[1:], below.items(), strict=True):
        axis.plot(np.arange(len(values)) / fs, values, color=plots.BLUE)
        axis.set(xlim=axes[0].get_xlim(), ylabel=label)
    if threshold is not None:
        axes[-1].axhline(threshold, color=plots.RED, linestyle="--", lw=0.8)
    for axis in axes:
        plots.rules(axis, beats)
        axis.tick_params(labelbottom=axis is axes[-1])
    axes[-1].set_xlabel("time (s)")


def rows(
    axes: Sequence[Axes],
    pulse: np.ndarray,
    found: Mapping[str, tuple[Any, Any]],
    fs: float,
    beats: np.ndarray,
) -> None:
    """A pulse, and in a second axis a row of dots for each method.

    Each method has its rates and its beat times, both for a batch of this one segment.
    """
    top, bottom = axes
    plots.trace(top, pulse, fs)
    for place, (name, (_, (times,))) in enumerate(found.items()):
        bottom.plot(times, np.full(len(times), place), "o", markersize=4, color=plots.colour(name))
    labels = [f"{name}, {bpm[0]:.0f}".replace(", nan", ", –") for name, (bpm, _) in found.items()]
    bottom.set(yticks=range(len(found)), yticklabels=labels, ylim=(len(found) - 0.4, -0.6))
    bottom.set(xlim=top.get_xlim(), xlabel="time (s)")
    for axis in axes:
        plots.rules(axis, beats)


def attention(column: Sequence[Axes], weights: np.ndarray, duration_s: float) -> None:
    """An attention map, in place of the axes of a figure's last column."""
    place = column[0].get_subplotspec()
    assert place is not None
    figure = column[0].figure
    for axis in column:
        axis.remove()
    square = figure.add_subplot(place.get_gridspec()[:, -1])
    image = square.imshow(weights, extent=(0, duration_s, duration_s, 0), cmap="mako")
    square.set(xlabel="attended to (s)", ylabel="attending (s)")
    figure.colorbar(image, label="weight", shrink=0.6)


def bland_altman(axis: Axes, table: pd.DataFrame) -> None:
    """`found` minus `true` against their mean, by `dataset`, with the 95 % limits of agreement."""
    table = table.eval("difference = found - true").eval("middle = (found + true) / 2")
    for dataset, own in table.groupby("dataset", sort=False):
        axis.scatter(own["middle"], own["difference"], 9, alpha=0.7, lw=0, label=dataset)
    bias, spread = table["difference"].agg(["mean", "std"])
    for k, style in {-1.96: "--", 0: "-", 1.96: "--"}.items():
        axis.axhline(bias + k * spread, color=plots.INK, lw=0.8, ls=style)
    axis.set_xlabel("mean of the two")
