"""Methods side by side at each step of a setting, for where their curves would hide each other."""

from collections.abc import Mapping, Sequence
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ppglib.evidence.metrics import over_people
from ppglib.pipeline.notebook import plots


def points(
    axis: Axes,
    table: pd.DataFrame,
    x: str,
    measure: str,
    methods: Sequence[str],
    colours: Mapping[str, str] | None = None,
) -> None:
    """Each method's mean over people and its 95 % interval, in a band for each value of `x`."""
    summary = over_people(table[table["method"].isin(methods)], ["method", x], measure)
    steps = np.unique(table[x])
    gap = np.diff(steps).min() if len(steps) > 1 else 1
    shifts = 0.85 * gap * ((np.arange(len(methods)) + 0.5) / len(methods) - 0.5)
    for method, shift, marker in zip(methods, shifts, cycle("os^Dv")):
        own = summary.loc[method].sort_index()
        color, at = (colours or {}).get(method, plots.colour(method)), own.index + shift
        axis.vlines(at, own["low"], own["high"], color=color, linewidth=1)
        axis.plot(at, own["mean"], marker, markersize=4, color=color, label=method)
    for step in steps[::2]:
        axis.axvspan(step - gap / 2, step + gap / 2, color=plots.PALE, alpha=0.18, lw=0, zorder=0)
    axis.set_xticks(steps)
    axis.grid(axis="y", alpha=0.4)
