"""The larger figures of notebook 07c."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from sklearn.metrics import precision_recall_curve, roc_curve

from ppglib.learning import training
from ppglib.pipeline.notebook import network_views, plots
from ppglib.pipeline.notebook.trained import Trained

MEASURES = {"auroc": "AUROC (%)", "balanced": "balanced accuracy (%)", "accuracy": "accuracy (%)"}


def examples(pulse: np.ndarray, fs: float, conditions: pd.DataFrame, window_s: float) -> Figure:
    """Three evenly spaced windows of the first baseline, beside three of the first stress."""
    spans = conditions.groupby("condition")[["start_s", "end_s"]].first()
    figure, axes = plots.panels(3, 2, 3.6, "As Figure 1: windows of one person", sharey=True)
    colours = {"baseline": plots.BLUE, "stress": plots.RED}
    for column, (name, color) in zip(axes.T, colours.items(), strict=True):
        column[0].set_title(name)
        first_s, last_s = spans.loc[name]
        for axis, start in zip(column, np.linspace(first_s, last_s, 5)[1:4], strict=True):
            plots.trace(axis, pulse[round(start * fs) :], fs, (0, window_s), color=color)
    return figure


def readings(scores: pd.DataFrame, published: pd.DataFrame) -> Figure:
    """The mean `MEASURES` of each `features` and `model`, with a marker for each `smote`.

    `published` has the paper's AUC, drawn beside the first two measures, and its accuracy.
    """
    figure, axes = plots.panels(1, 3, 4.2, "Table 1, read in each way", sharey=True)
    for axis, measure, theirs in zip(axes, MEASURES, published.columns[[0, 0, 1]], strict=True):
        for (way, own), marker in zip(scores.groupby("smote"), "ox", strict=True):
            means = own.groupby(["features", "model"], sort=False)[measure].mean()
            axis.plot(means, means.index.map(": ".join), marker, fillstyle="none", ms=7, label=way)
        axis.plot(published[theirs], published.index.map(": ".join), "k|", ms=14, label="paper")
        axis.set_xlabel(MEASURES[measure])
        axis.grid(axis="y", alpha=0.3)
    axes[0].invert_yaxis()
    axes[1].sharex(axes[0])
    axes[0].autoscale(axis="x")
    plots.legend(figure, axes[0])
    return figure


def copies(coders: Mapping[str, Trained], window: np.ndarray, fs: float) -> Figure:
    """Each autoencoder's learning curve, above its copy of a window."""
    title = "Learning to copy, and as Figure 3 an unseen window"
    figure, axes = plots.panels(2, len(coders), 4.6, title, squeeze=False)
    for (top, bottom), (name, (model, history)) in zip(axes.T, coders.items(), strict=True):
        network_views.learning_curve(top, history, name, "loss")
        plots.trace(bottom, window, fs, color=plots.PALE, linewidth=3.5)
        plots.trace(bottom, training.predict(model, window[None])[0], fs, color=plots.BLUE)
    axes[0, 0].legend()
    return figure


def folds(networks: Mapping[str, Trained], held_out: Mapping[str, pd.DataFrame]) -> Figure:
    """For each person, their network's learning, and the curves of their `score` and `stress`."""
    title = "The CNN, as Figure 6: a line for each held-out person"
    figure, (learning, roc, alarms) = plots.panels(1, 3, 3.4, title)
    style = {"color": plots.BLUE, "alpha": 0.5, "lw": 1}
    for person, own in held_out.items():
        history = networks[person].history
        learning.plot(history["step"], 1 - history["validation"], **style)
        roc.plot(*roc_curve(own["stress"], own["score"])[:2], **style)
        precision, recall, _ = precision_recall_curve(own["stress"], own["score"])
        alarms.plot(recall[:-1], precision[:-1], **style)  # the last point has no alarm at all
    roc.plot([0, 1], [0, 1], "--", color=plots.GREY)
    alarms.axhline(pd.concat(held_out.values())["stress"].mean(), linestyle="--", color=plots.GREY)
    learning.set(title="Learning", xlabel="training step", ylabel="validation AUROC")
    roc.set(title="ROC", xlabel="calm windows called stress", ylabel="stress found")
    alarms.set(title="Precision and recall", xlabel="stress found", ylabel="alarms that are right")
    return figure
