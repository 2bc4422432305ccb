"""The part of a user's recording that notebook 09 gives to each method, and a close-up of it."""

from collections.abc import Callable, Collection, Iterable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ppglib.analysis import Analysis
from ppglib.errors import PPGError
from ppglib.pipeline.notebook import plots
from ppglib.pipeline.notebook.stage import say

LENGTH_S, VIEW_S = 120, 20


class Excerpt:
    """Two minutes around a close-up of 20 s, both kept inside the recording.

    `view`, `beats` and `artifacts` count from the excerpt's start, which is `offset_s`.
    """

    def __init__(self, values: np.ndarray, analysis: Analysis, view_start_s: float) -> None:
        self.fs, whole_s = analysis.fs, analysis.duration_s
        view_s = min(view_start_s, max(whole_s - VIEW_S, 0))
        first = round(max(min(view_s - (LENGTH_S - VIEW_S) / 2, whole_s - LENGTH_S), 0) * self.fs)
        self.values = values[first : first + round(LENGTH_S * self.fs)]
        self.offset_s, self.duration_s = first / self.fs, len(self.values) / self.fs
        self.view = (view_s - self.offset_s, min(view_s + VIEW_S, whole_s) - self.offset_s)
        beats = analysis.beats.assign(time_s=analysis.beats["time_s"] - self.offset_s)
        self.beats = beats[beats["time_s"].between(0, self.duration_s)]
        self.artifacts = analysis.artifacts.to_numpy() - self.offset_s

    def through(
        self, call: Callable[[np.ndarray, float, str], np.ndarray], methods: Iterable[str]
    ) -> dict[str, np.ndarray]:
        """Each method's answer. One that has none is left out, and the notebook says why."""
        answers = {}
        for method in methods:
            try:
                answers[method] = call(self.values, self.fs, method)
            except PPGError as error:
                say(f"`{method}` gave no answer. {error}")
        return answers

    def panels(self, names: Collection[str], title: str) -> tuple[Figure, dict[str, Axes]]:
        """A close-up for each name, on the recording's clock, with a line at each trusted beat."""
        height = 0.8 + 0.8 * len(names)
        figure, grid = plots.panels(len(names), 1, height, title, sharex=True, squeeze=False)
        axes = dict(zip(names, grid[:, 0], strict=True))
        for name, axis in axes.items():
            axis.set_xlim(self.view)
            plots.rules(axis, self.beats.loc[self.beats["trusted"], "time_s"].to_numpy())
            axis.set_ylabel(name, rotation=0, ha="right", va="center")
        axis.set_xticks(np.arange(self.view[0], self.view[1] + 0.01, 2))
        axis.xaxis.set_major_formatter(lambda x, _: f"{x + self.offset_s:.0f}")
        return figure, axes
