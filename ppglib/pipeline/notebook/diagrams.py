"""Pictures of a network: its learning curve, and a row of boxes measured with a real signal."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import torch
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle
from torch import nn

from ppglib.errors import PPGError
from ppglib.learning.training import count_parameters
from ppglib.pipeline.notebook import plots

Parts = Mapping[str, nn.Module | list[nn.Module]]  # of a list, the first gives the output
_WIDTH = 0.62  # of a box, where the boxes stand 1 apart


class Box(NamedTuple):
    label: str
    shape: tuple[int, ...]  # of the output, for one segment
    parameters: int


def weighted_layers(model: nn.Module) -> dict[str, nn.Module]:
    """The convolutions, dense and recurrent layers of a network, each under a plain name."""
    words = {
        (nn.ConvTranspose1d, nn.ConvTranspose2d): "up-conv",
        (nn.Conv1d, nn.Conv2d): "conv",
        nn.Linear: "dense",
        nn.LSTM: "LSTM",
    }
    found: dict[str, nn.Module] = {}
    for layer in model.modules():
        for kinds, word in words.items():
            if isinstance(layer, kinds):  # type: ignore[arg-type]
                found[f"{word} {1 + sum(name.startswith(word) for name in found)}"] = layer
    return found


def measure(
    model: nn.Module, size: int, parts: Parts | None = None, run: Callable | None = None
) -> list[Box]:
    """The input and the `parts`, in the order in which a row of `size` samples reaches them.

    `run` takes the place of `model(row)`. The network is left as it was.
    """
    parts = weighted_layers(model) if parts is None else parts
    groups = {k: nn.ModuleList(own if isinstance(own, list) else [own]) for k, own in parts.items()}
    boxes = {"input": Box("input", (size,), 0)}

    def note(label: str, layer: nn.Module, _: object, output: Any) -> None:
        first = output[0] if isinstance(output, tuple) else output
        shape = tuple(n for n in first.shape[1:] if n > 1) or (1,)
        boxes.setdefault(label, Box(label, shape, count_parameters(groups[label])))

    hooks = [own[0].register_forward_hook(partial(note, label)) for label, own in groups.items()]
    was_training = model.training
    try:
        with torch.no_grad():
            model.eval()
            (run or model)(torch.sin(torch.arange(size) / 10)[None])
    finally:
        model.train(was_training)
        for hook in hooks:
            hook.remove()
    if len(boxes) == 1:
        raise PPGError("The signal passed through none of these parts. Name parts of this network.")
    return list(boxes.values())


def draw(
    axis: Axes, boxes: list[Box], title: str = "", skips: Iterable[tuple[str, str]] = ()
) -> None:
    """A box is taller the longer its output's last axis. `skips` are arrows over the others."""
    lengths = np.log2([box.shape[-1] + 1 for box in boxes])
    halves, size = 0.1 + 0.9 * lengths / lengths.max(), 8.5 if len(boxes) < 11 else 7
    arrow = {"arrowstyle": "-|>", "color": plots.GREY, "shrinkA": 0, "shrinkB": 0}
    for at, (box, half) in enumerate(zip(boxes, halves, strict=True)):
        colour = plots.SKY if box.parameters else plots.PALE
        axis.add_patch(Rectangle((at - _WIDTH / 2, -half), _WIDTH, 2 * half, fc=colour, alpha=0.55))
        count = f"\n{box.parameters:,}" if box.parameters else ""
        text: dict[str, Any] = {"ha": "center", "size": size}
        axis.text(at, -1.1, box.label.replace(", ", "\n") + count, va="top", **text)
        axis.text(at, 0, "\n×".join(map(str, box.shape)), va="center", **text)
        if at:
            axis.annotate("", (at - _WIDTH / 2, 0), (at - 1 + _WIDTH / 2, 0), arrowprops=arrow)
    places, top = {box.label: at for at, box in enumerate(boxes)}, 1.05
    for level, ends in enumerate(sorted(skips, key=lambda ends: places[ends[1]] - places[ends[0]])):
        (start, end), top = (places[label] for label in ends), 1.2 + 0.13 * level
        axis.plot([start, start, end], [halves[start], top, top], color=plots.GREY, lw=1)
        axis.annotate("", (end, halves[end]), (end, top), arrowprops=arrow)
    axis.set(title=title, xlim=(-0.6, len(boxes) - 0.4), ylim=(-1.8, top + 0.05))
    axis.axis("off")


def learning_curve(axis: Axes, history: pd.DataFrame, method: str, loss: str = "") -> None:
    """Training and validation loss, with a ring on the checkpoint that was kept."""
    axis.plot(history["step"], history["training"], color=plots.PALE, lw=2, label="training")
    axis.plot(history["step"], history["validation"], color=plots.INK, label="validation")
    kept = history.loc[history["validation"].idxmin(), ["step", "validation"]]
    axis.plot(*kept, "o", color=plots.RED, fillstyle="none", markersize=8, label="kept")
    axis.set(title=method, xlabel="training step", ylabel=loss)
    axis.locator_params(axis="x", nbins=4)
