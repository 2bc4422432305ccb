"""What notebook 08a shows of the tracker's training data and of its network."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import torch
from matplotlib.figure import Figure

from ppglib.pipeline.notebook import diagrams, plots
from ppglib.tracker import mixer, network
from ppglib.tracker.network import FS

Crop = Mapping[str, np.ndarray]
VIEW_S = 20


def shrinking(
    clock: np.ndarray, true: np.ndarray, average: np.ndarray, view: tuple[float, float]
) -> Figure:
    """The cosines of two hands, which are complex series on `clock`, and the second's length."""
    seen = (clock >= view[0]) & (clock <= view[1])
    clock, true, average = clock[seen], true[seen], average[seen]
    length = np.abs(average)
    title = f"The average of unsure hands has a length of {length.mean():.2f}"
    figure, axis = plots.panels(height=2.6, title=title)
    axis.fill_between(clock, -length, length, color=plots.SKY, alpha=0.25, lw=0, label="its length")
    axis.plot(clock, true.real, color=plots.PALE, lw=3, label="the true hand")
    axis.plot(clock, average.real, color=plots.BLUE, label="the average")
    axis.set(xlim=view, xlabel="time (s)", ylabel="cosine of the phase")
    plots.legend(figure, axis)
    return figure


def sources_table(
    train: Mapping[str, mixer.Source], validation: Mapping[str, mixer.Source]
) -> pd.DataFrame:
    """How much there is of each source, and what is done to it."""
    rows = {
        name: {
            "training (hours)": source.pool.hours,
            "validation (hours)": validation[name].pool.hours,
            "weight": source.weight,
            "speeds": "{} to {}".format(*source.speeds),
            "share with added motion": source.spoiled,
            "share with added swings": source.swinging,
        }
        for name, source in train.items()
    }
    return pd.DataFrame.from_dict(rows, orient="index")


def three_crops(batch: Mapping[str, np.ndarray]) -> dict[str, Crop]:
    """Crops of a `mixer.batch` whose signal resembles its own label most, less, and least.

    Each has known beats throughout the view, and is slow enough for them to be told apart.
    """
    known = batch["timed"][:, : VIEW_S * FS].min(axis=1) > 0.5
    fit = np.flatnonzero(~batch["empty"] & known & (batch["bpm"].mean(axis=1) < 130))
    likeness = np.hypot(*(batch["phase"] * batch["features"][:, :1]).mean(axis=2).T)
    ranked = sorted(fit, key=lambda at: -likeness[at])
    places = {"Easy": ranked[0], "Harder": ranked[len(ranked) * 2 // 3], "Hardest": ranked[-1]}
    return {title: {key: rows[at] for key, rows in batch.items()} for title, at in places.items()}


def crops(examples: Mapping[str, Crop]) -> Figure:
    """Each crop's signal, with a line at each beat."""
    title = "Three crops as the network sees them"
    figure, axes = plots.panels(len(examples), 1, 4.4, title, sharex=True)
    for axis, (name, crop) in zip(axes, examples.items(), strict=True):
        plots.trace(axis, crop["features"][0], FS, (0, VIEW_S))
        plots.rules(axis, np.flatnonzero(np.diff(np.sign(crop["phase"][1])) > 0) / FS)
        axis.set_ylabel(name)
    return figure


@torch.no_grad()
def hands(model: network.Tracker, examples: Mapping[str, Crop]) -> Figure:
    """For each crop, the phase that was wanted, the one that is found, and the confidence."""
    title, clock = "The cosine of the phase: wanted and found", np.arange(mixer.CROP) / FS
    figure, axes = plots.panels(len(examples), 1, 4.8, title, sharex=True, sharey=True)
    for axis, (name, crop) in zip(axes, examples.items(), strict=True):
        phase, logit, _, _ = model(torch.from_numpy(crop["features"][None]))
        length, band = phase[0].norm(dim=0).numpy(), {"color": plots.SKY, "alpha": 0.25, "lw": 0}
        axis.fill_between(clock, -length, length, label="length of the hand", **band)
        axis.plot(clock, crop["phase"][0], color=plots.PALE, lw=2, label="wanted")
        axis.plot(clock, phase[0, 0].numpy(), color=plots.BLUE, label="found")
        axis.plot(clock, logit[0].sigmoid().numpy(), color=plots.RED, label="confidence")
        axis.set(xlim=(0, VIEW_S), ylabel=name)
    axes[-1].set_xlabel("time (s)")
    plots.legend(figure, axes[0])
    return figure


def boxes(model: network.Tracker) -> list[diagrams.Box]:
    """The network's five parts, as one crop of its four `features` passes through them."""
    parts = {"stem": model.stem, "trunk": model.trunk, "up": model.up}
    named = {**parts, "timing head": model.head, "rate head": model.rate}
    found = diagrams.measure(model, mixer.CROP, named, lambda row: model(row.expand(1, 4, -1)))
    return [found[0]._replace(shape=(4, mixer.CROP)), *found[1:]]
