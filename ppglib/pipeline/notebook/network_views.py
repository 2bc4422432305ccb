"""A network's layers as a table, and its learning curve."""

import pandas as pd
import torch
from matplotlib.axes import Axes
from torch import nn

from ppglib.learning.training import count_parameters
from ppglib.pipeline.notebook import plots


def layers(model: nn.Module, size: int) -> pd.DataFrame:
    """The layers that have weight matrices, as a row of `size` samples passes through them."""
    rows = []

    def note(layer: nn.Module, _: object, output: torch.Tensor) -> None:
        shape = " × ".join(map(str, output.shape[1:]))
        rows.append((type(layer).__name__, shape, count_parameters(layer)))

    kinds = (nn.Linear, nn.Conv1d, nn.ConvTranspose1d)
    hooks = [m.register_forward_hook(note) for m in model.modules() if isinstance(m, kinds)]
    with torch.no_grad():
        model.eval()(torch.zeros(1, size))
    for hook in hooks:
        hook.remove()
    return pd.DataFrame(rows, range(1, len(rows) + 1), ["layer", "output", "parameters"])


def learning_curve(axis: Axes, history: pd.DataFrame, method: str, loss: str = "") -> None:
    """Training and validation loss, with a ring on the checkpoint that was kept."""
    axis.plot(history["step"], history["training"], color=plots.PALE, lw=2, label="training")
    axis.plot(history["step"], history["validation"], color=plots.INK, label="validation")
    kept = history.loc[history["validation"].idxmin(), ["step", "validation"]]
    axis.plot(*kept, "o", color=plots.RED, fillstyle="none", markersize=8, label="kept")
    axis.set(title=method, xlabel="training step", ylabel=loss)
    axis.locator_params(axis="x", nbins=4)
